"""Reading an Excel workbook's cells as a person sees them, which is not always what they store.

A cell that stores 0.07 may show 7%, a merged cell serves several rows, and a hidden or struck-through
row is not meant to count. The module `sheets` calls `read_worksheets` for the rows with all that applied.

openpyxl streams the values, which keeps a large workbook out of memory. In that mode it does not tell
what is hidden or merged, so this module also scans the XML inside the workbook, which is a zip archive.
Rows and columns count from 1, as in Excel.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import IO, Any, NamedTuple
from xml.etree.ElementTree import iterparse

from windfarm.io.formats.input_file import InputFile
from windfarm.io.formats.tables.rows import UNCALCULATED_MARK, SheetRow, filled_rows
from windfarm.io.formats.tables.units import (
    COST_PER_LENGTH_UNITS,
    MONEY_UNITS,
    UNIT_WORDS,
    label_words,
    normalise_label,
)
from windfarm.io.formats.text import open_archive, read_bytes
from windfarm.io.messages import LocatedError, error_at

_EXCEL_MAX_ROWS = 1_048_576
_EXCEL_MAX_COLUMNS = 16_384
# In a number format, text that is shown beside the number is quoted, or escaped with a backslash.
_FORMAT_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
# All in a number format that does not shape the digits: such text, padding, and colours like [Red].
_FORMAT_DECORATION = re.compile(r'"[^"]*"|\\.|[_*].|\[[^]]*]')


class Worksheet(NamedTuple):
    """The content of one sheet of a workbook."""

    rows: list[SheetRow]  # those that show and hold anything, padded to one width
    visible: bool  # whether the sheet itself shows
    hidden_parts: list[str]  # such as "row 3": what holds something, but is hidden or struck through


@dataclass
class _SheetFormatting:
    """What openpyxl's streaming reader does not tell about a worksheet."""

    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    # The last row of each merged range, by the row and column of its top left cell.
    merged_until: dict[tuple[int, int], int] = field(default_factory=dict)
    uncalculated: set[str] = field(default_factory=set)  # addresses, such as A4, of formulas without a result


def read_worksheets(file: InputFile, row_limit: int) -> dict[str, Worksheet]:
    """Return each sheet of a workbook by its title, with at most `row_limit` rows of each.

    Further rows are dropped without a word, so the caller must refuse a sheet that reaches the limit. Hidden sheets are
    included, and marked as such. A workbook that is damaged, or too large once unpacked, raises an `InputError`.
    """
    import openpyxl

    data = read_bytes(file.path)
    try:
        # openpyxl warns about styles and extensions that it does not know, which hold no values.
        with warnings.catch_warnings(action="ignore"):
            archive = open_archive(data, file)
            workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return {sheet.title: _read_worksheet(sheet, archive, row_limit) for sheet in workbook.worksheets}
    except LocatedError:  # `open_archive`'s refusal of a large workbook already names the file and the cause.
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in the zip and XML libraries.
        raise error_at(file, f"this is not a workbook that can be read: {error}") from None


def _read_worksheet(sheet: Any, archive: zipfile.ZipFile, row_limit: int) -> Worksheet:
    """Read up to `row_limit` rows from one of openpyxl's sheets. `archive` is its workbook's file."""
    sheet.reset_dimensions()  # The size that a file states for a sheet may be wrong.
    xml = archive.open(sheet._worksheet_path)
    formatting = _read_formatting(xml, recalculates_on_load=_recalculates_on_load(archive))
    hidden_parts: dict[str, None] = {}
    rows = list(islice(filled_rows(_visible_rows(sheet, formatting, hidden_parts)), row_limit))
    width = max((len(row.cells) for row in rows), default=0)
    padded_rows = [SheetRow(number, cells + [""] * (width - len(cells))) for number, cells in rows]
    return Worksheet(padded_rows, sheet.sheet_state == "visible", list(hidden_parts))


def _recalculates_on_load(archive: zipfile.ZipFile) -> bool:
    """Return whether a workbook asks Excel to calculate all its formulas when it is opened."""
    return "xl/workbook.xml" in archive.namelist() and b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")


def _read_formatting(xml: IO[bytes], *, recalculates_on_load: bool) -> _SheetFormatting:
    """Scan a worksheet's XML for hidden rows and columns, merged cells and uncalculated formulas."""
    from openpyxl.utils import range_boundaries

    formatting = _SheetFormatting()
    formula_results = {}  # by the cell's address
    row = 0
    for _, element in iterparse(xml):
        tag = element.tag.rpartition("}")[2]  # without its namespace
        is_hidden = element.get("hidden") in ("1", "true")
        # A cell <c> at the address r may hold a formula <f> and its result <v>. A result of the type
        # t="str" is text, which may rightly be empty.
        if tag == "c" and element.find("{*}f") is not None and element.get("t") != "str":
            formula_results[element.get("r", "")] = element.findtext("{*}v")
        elif tag == "row":
            row = int(element.get("r", row + 1))
            if is_hidden:
                formatting.hidden_rows.add(row)
            element.clear()  # frees the row's cells
        elif tag == "col" and is_hidden:
            first = _clamp_column(int(element.attrib["min"]))
            last = _clamp_column(int(element.attrib["max"]))
            formatting.hidden_columns.update(range(first, last + 1))
        elif tag == "mergeCell":
            left, top, _, bottom = range_boundaries(element.attrib["ref"])
            formatting.merged_until[top, left] = bottom

    # The library XlsxWriter stores 0 for every formula, and leaves the calculation to Excel.
    are_placeholders = recalculates_on_load and set(formula_results.values()) == {"0"}
    formatting.uncalculated = {address for address, result in formula_results.items() if are_placeholders or not result}
    return formatting


def _clamp_column(column: int) -> int:
    """Limit a column's number to Excel's range, so that a damaged file cannot claim a huge range."""
    return min(max(column, 1), _EXCEL_MAX_COLUMNS)


def _visible_rows(
    sheet: Any, formatting: _SheetFormatting, hidden_parts: dict[str, None]
) -> Iterator[tuple[int, list[object]]]:
    """Yield the number and the values of each row that shows, with None for a hidden or empty cell.

    A row whose cells are all struck through counts as hidden. A cell that is merged over several rows
    gives its value to each of those rows, unless the row is otherwise empty. Each row or column that
    is left out is added to `hidden_parts`, a dictionary that serves as an ordered set.
    """
    merged_by_column: dict[int, tuple[int, object]] = {}  # the latest merged cell's last row and value
    for row, cells in enumerate(islice(sheet.iter_rows(), _EXCEL_MAX_ROWS), 1):
        values = [_displayed_value(cell, formatting) for cell in cells]
        filled_cells = [cell for cell, value in zip(cells, values, strict=True) if value is not None]

        for column, (last_row, value) in merged_by_column.items():
            if filled_cells and row <= last_row:
                values += [None] * (column - len(values))
                values[column - 1] = value

        for column, value in enumerate(values, 1):
            if (row, column) in formatting.merged_until:
                merged_by_column[column] = formatting.merged_until[row, column], value
            if column in formatting.hidden_columns and value is not None:
                hidden_parts[f"column {column}"] = None
                values[column - 1] = None

        if filled_cells and (row in formatting.hidden_rows or all(cell.font.strike for cell in filled_cells)):
            hidden_parts[f"row {row}"] = None
        else:
            yield row, values


def _displayed_value(cell: Any, formatting: _SheetFormatting) -> object:
    """Return the value of one of openpyxl's cells as it shows, or a mark if it was never calculated.

    A formula without a result would otherwise pass for an empty cell or a zero. The table reader refuses the
    mark, but only in a column that it reads.
    """
    if formatting.uncalculated and getattr(cell, "coordinate", None) in formatting.uncalculated:
        return UNCALCULATED_MARK + cell.coordinate
    if type(cell.value) not in (int, float) or cell.number_format in (None, "General"):
        return cell.value
    return _apply_number_format(cell.value, cell.number_format)


def _apply_number_format(value: float, number_format: str) -> float | str:
    """Return a number as text if its Excel format changes what it means, and otherwise unchanged.

    A format may show 0.07 as 7%, the name 7 as 007, or 500 as 500 kW. Its rounding is not applied.
    The table reader parses the text as if the user had typed it. The text of a percentage or a quantity has an
    exponent, so that its decimal point cannot be mistaken for a thousands separator.
    """
    positive_format = number_format.partition(";")[0]  # Later sections are for negatives, zero and text.
    digit_format = _FORMAT_DECORATION.sub("", positive_format).strip()
    if "%" in digit_format:
        return f"{value * 100:.14e}%"
    if re.fullmatch("00+", digit_format) and value % 1 == 0:
        return f"{int(value):0{len(digit_format)}}"
    unit = "".join(quoted + escaped for quoted, escaped in _FORMAT_LITERAL.findall(positive_format)).strip()
    trailing_commas = len(digit_format) - len(digit_format.rstrip(","))  # Each divides the number shown by 1,000.
    if _gives_the_unit(unit, is_divided=trailing_commas > 0):
        return f"{value / 1000**trailing_commas:.16e} {unit}"
    return value


def _gives_the_unit(text: str, *, is_divided: bool) -> bool:
    """Return whether the `text` that an Excel format shows beside a number is a unit that the reader must know.

    Money is a special case. A bare € is Excel's usual format for any price, so it says nothing of the scale. And if the
    number `is_divided` for display, as when 5000 is shown as "5 k€", the cell's own value is already in euros.
    """
    label = normalise_label(text)
    if label in MONEY_UNITS or label in COST_PER_LENGTH_UNITS:
        return label != "eur" and not is_divided
    words = set(label_words(text))
    return bool(words) and words <= UNIT_WORDS - {"eur"}
