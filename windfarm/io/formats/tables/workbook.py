"""A workbook's cells as a person sees them: per cent as shown, merged cells filled, and nothing that is hidden."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import IO, Any, NamedTuple
from xml.etree.ElementTree import iterparse

from windfarm.io.formats.files import File
from windfarm.io.formats.tables.cells import UNCALCULATED
from windfarm.io.formats.tables.columns import UNIT_WORDS, words
from windfarm.io.formats.tables.rows import Row, filled_rows
from windfarm.io.formats.text import open_archive, read_bytes
from windfarm.io.messages import PlacedError, error_at

MOST_ROWS, MOST_COLUMNS = 1_048_576, 16_384  # in Excel


class Worksheet(NamedTuple):
    rows: list[Row]
    visible: bool
    unseen: list[str]  # rows and columns that hold something, but are hidden or struck through


@dataclass
class _Looks:
    """What openpyxl's streaming reader does not tell. Rows and columns count from 1."""

    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merged: dict[tuple[int, int], int] = field(default_factory=dict)  # the last row, by the first row and column
    uncalculated: set[str] = field(default_factory=set)  # such as A4


def worksheets(file: File, stop: int) -> dict[str, Worksheet]:
    """Each worksheet by its title, up to `stop` rows."""
    import openpyxl

    data, sheets = read_bytes(file.path), {}
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no values
            archive = open_archive(data, file)
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()
                looks = _looks(archive.open(sheet._worksheet_path), _asks_for_calculation(archive))
                unseen: dict[str, None] = {}
                rows = list(islice(filled_rows(_seen_rows(sheet, looks, unseen)), stop))
                width = max((len(row.cells) for row in rows), default=0)
                rows = [Row(number, cells + [""] * (width - len(cells))) for number, cells in rows]
                sheets[sheet.title] = Worksheet(rows, sheet.sheet_state == "visible", list(unseen))
    except PlacedError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in the zip and XML libraries
        raise error_at(file, f"this is not a workbook that can be read: {error}") from None
    return sheets


def _asks_for_calculation(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist() and b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")


def _looks(xml: IO[bytes], asks_for_calculation: bool) -> _Looks:
    from openpyxl.utils import range_boundaries

    looks, results, row = _Looks(), {}, 0
    for _, element in iterparse(xml):
        tag, hidden = element.tag.rpartition("}")[2], element.get("hidden") in ("1", "true")
        if tag == "c" and element.find("{*}f") is not None and element.get("t") != "str":
            results[element.get("r", "")] = element.findtext("{*}v")
        elif tag == "row":
            row = int(element.get("r", row + 1))
            looks.hidden_rows.update([row] * hidden)
            element.clear()
        elif tag == "col" and hidden:
            first, last = (min(max(int(element.attrib[end]), 1), MOST_COLUMNS) for end in ("min", "max"))
            looks.hidden_columns.update(range(first, last + 1))
        elif tag == "mergeCell":
            left, top, _, bottom = range_boundaries(element.attrib["ref"])
            looks.merged[top, left] = bottom
    placeholders = asks_for_calculation and set(results.values()) == {"0"}  # as XlsxWriter leaves them
    looks.uncalculated = {cell for cell, result in results.items() if placeholders or not result}
    return looks


def _seen_rows(sheet: Any, looks: _Looks, unseen: dict[str, None]) -> Iterator[tuple[int, list[object]]]:
    """Each row that shows, with its number. What does not show is added to `unseen`."""
    spanning: dict[int, tuple[int, object]] = {}  # by column: a merged cell's last row and its value
    for number, cells in enumerate(islice(sheet.iter_rows(), MOST_ROWS), 1):
        values = [_shown(cell, looks) for cell in cells]
        filled = [cell for cell, value in zip(cells, values, strict=True) if value is not None]
        for column, (last, value) in spanning.items():
            if filled and number <= last:
                values += [None] * (column - len(values))
                values[column - 1] = value
        for column, value in enumerate(values, 1):
            if (number, column) in looks.merged:
                spanning[column] = looks.merged[number, column], value
            if column in looks.hidden_columns and value is not None:
                unseen[f"column {column}"] = values[column - 1] = None
        if filled and (number in looks.hidden_rows or all(cell.font.strike for cell in filled)):
            unseen[f"row {number}"] = None
        else:
            yield number, values


def _shown(cell: Any, looks: _Looks) -> object:
    """A cell may hold 0.07 and show 7%, or hold 500 and show 500 kW."""
    if looks.uncalculated and getattr(cell, "coordinate", None) in looks.uncalculated:
        return UNCALCULATED + cell.coordinate
    if type(cell.value) not in (int, float) or cell.number_format in (None, "General"):
        return cell.value
    form = cell.number_format.partition(";")[0]
    bare = re.sub(r'"[^"]*"|\\.|[_*].|\[[^]]*]', "", form).strip()
    if "%" in bare:
        return f"{cell.value * 100:.14e}%"
    if re.fullmatch("00+", bare) and cell.value % 1 == 0:  # a name such as 007
        return f"{int(cell.value):0{len(bare)}}"
    unit = "".join(map("".join, re.findall(r'"([^"]*)"|\\(.)', form))).strip()
    if words(unit) and set(words(unit)) <= UNIT_WORDS - {"eur"}:
        thousands = len(bare) - len(bare.rstrip(","))  # each comma at the end divides by 1,000
        return f"{cell.value / 1000**thousands:.16e} {unit}"
    return cell.value
