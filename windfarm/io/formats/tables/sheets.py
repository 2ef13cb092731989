"""Cells from delimited text, a workbook or a DataFrame, each row with the number that its owner sees."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from windfarm.errors import unknown
from windfarm.io.formats.tables.cells import Cell
from windfarm.io.formats.text import plain, read_bytes, read_text, suffix
from windfarm.io.messages import error_at
from windfarm.limits import MAX_FILE_BYTES, MAX_ROWS

Source: TypeAlias = str | PathLike[str] | pd.DataFrame | Sequence[Any] | Mapping[str, Any] | np.ndarray
HEAD = 60  # the header is among this many rows
DELIMITERS = "\t;,| "
WORKBOOK = re.compile(r"(.*\.xls[xm])(?:#(.+))?", re.IGNORECASE)


class Row(NamedTuple):
    number: int
    cells: list[Cell]


class Sheet(NamedTuple):
    """The rows that hold anything. `decimal` is the mark that the format itself implies, if any."""

    name: str
    rows: list[Row]
    decimal: str | None = None
    row_word: str = "row"


Score = Callable[[Sequence[Row]], int]  # how many of the wanted columns some rows have a header for


def read_sheet(source: Source, what: str, score: Score, most: int = MAX_ROWS) -> Sheet:
    """`score` chooses among delimiters and among a workbook's sheets. `what` names a table that is not a file.

    Reading stops as soon as there are plainly more than `most` rows of data.
    """
    stop = most + 2 * HEAD  # room for a title, and for substations among the turbines
    if not isinstance(source, str | PathLike):
        sheet = _from_python(source, f"the {what} table", stop)
    elif workbook := WORKBOOK.fullmatch(str(source)):
        sheet = _from_workbook(Path(workbook[1]), workbook[2], score, stop)
    elif suffix(source) in (".xls", ".ods", ".numbers", ".shp", ".kml", ".gpkg"):
        raise error_at(source, "this format is not read; save it as CSV, .xlsx or GeoJSON")
    else:
        sheet = _from_text(Path(source), score, stop)
    if not sheet.rows:
        raise error_at(sheet.name, "the table is empty")
    if len(sheet.rows) == stop:
        raise error_at(sheet.name, f"there are more rows than the limit of {most:,}")
    return sheet


def read_fields(path: Path, header: Sequence[str]) -> Sheet:
    """A file of numbers between spaces and tabs, which has no header of its own."""
    return Sheet(str(path), [Row(0, list(header)), *_split(read_text(path), " ")], ".")


def as_cell(value: object) -> Cell:
    if isinstance(value, str):
        return value.strip() if value.isascii() else plain(value).strip()
    if isinstance(value, bool | np.bool_):
        return str(value)
    if value is None or value is pd.NA or value != value:
        return ""
    return float(value) if isinstance(value, Real) else str(value)


def _rows(numbered: Iterable[tuple[int, Iterable[object]]]) -> Iterator[Row]:
    for number, values in numbered:
        cells = [as_cell(value) for value in values]
        filled = len(cells) - cells.count("")
        if filled > 1 or (filled == 1 and not str(cells[0]).startswith(("#", "```"))):
            yield Row(number, cells)


def _from_python(source: Any, name: str, stop: int) -> Sheet:
    try:
        frame = pd.DataFrame(source)
    except (TypeError, ValueError):
        raise error_at(name, f"expected a file name, a DataFrame or a list of rows, not {source!r:.60}") from None
    indexed = any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)
    if indexed and frame.index.name not in frame.columns:
        frame = frame.reset_index(allow_duplicates=True)
    rows = _rows(enumerate(chain([frame.columns], frame.itertuples(index=False, name=None))))
    return Sheet(name, list(islice(rows, stop)), ".")


def _split(text: str, delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        text = text.replace("\t", " ")
    lines = (line[0].rstrip(" \n") + "\n" for line in re.finditer(r".*\n|.+", text))
    return _rows(enumerate(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1))


def _from_text(path: Path, score: Score, stop: int) -> Sheet:
    text = re.sub(r'\A"?sep=."?.*', "", read_text(path))

    def merit(delimiter: str) -> tuple[int, bool, int]:
        head = list(islice(_split(text[:100_000], delimiter), HEAD))
        widths = Counter(len(row.cells) for row in head if len(row.cells) > 1)
        if delimiter == " " and widths.total() <= len(head) / 2:  # only a header's words were split
            return -1, False, 0
        return score(head), bool(widths) and delimiter != " ", max(widths.values(), default=0)

    try:
        delimiter = max(DELIMITERS, key=merit)
        rows = list(islice(_split(text, delimiter), stop))
    except csv.Error as error:
        raise error_at(path, f"this is not a table ({error}); is a quotation mark left open?") from None
    if text.count('"') % 2 and rows and "\n" in str(rows[-1].cells[-1]):
        raise error_at(f"{path}, row {rows[-1].number}", "a quotation mark is never closed")
    return Sheet(str(path), rows, "." if delimiter in ", " else None)


def _from_workbook(path: Path, title: str | None, score: Score, stop: int) -> Sheet:
    sheets = _worksheets(path, stop)
    if title is not None:
        if title not in sheets:
            raise error_at(path, unknown("sheet", title, sheets))
    else:
        merit = {name: score(rows[:HEAD]) for name, rows in sheets.items() if rows}
        best = [name for name in merit if merit[name] == max(merit.values())]
        if not best:
            raise error_at(path, "the workbook is empty")
        if len(best) > 1:
            raise error_at(path, f"any of the sheets {', '.join(best)} may be meant; name one: {path.name}#{best[0]}")
        title = best[0]
    return Sheet(f"{path}, sheet '{title}'", sheets[title])


def _worksheets(path: Path, stop: int) -> dict[str, list[Row]]:
    import openpyxl

    data, sheets = io.BytesIO(read_bytes(path)), {}
    try:
        if sum(part.file_size for part in zipfile.ZipFile(data).infolist()) > MAX_FILE_BYTES:
            raise ValueError(f"unpacked, it is larger than the limit of {MAX_FILE_BYTES / 1e6:g} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no values
            for sheet in openpyxl.load_workbook(data, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()
                rows = list(islice(_rows(enumerate((map(_shown, row) for row in sheet.iter_rows()), 1)), stop))
                width = max((len(row.cells) for row in rows), default=0)
                sheets[sheet.title] = [Row(number, cells + [""] * (width - len(cells))) for number, cells in rows]
    except Exception as error:  # a damaged workbook can fail anywhere in the zip and XML libraries
        raise error_at(path, f"this is not a workbook that can be read: {error}") from None
    return sheets


def _shown(cell: Any) -> object:
    """A cell that is formatted as a percentage holds 0.07 and shows 7%, perhaps under a header that says %."""
    if isinstance(cell.value, int | float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return f"{cell.value * 100:.14e}%"
    return cell.value
