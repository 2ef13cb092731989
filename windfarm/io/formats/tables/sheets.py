"""Cells from delimited text, a workbook or a DataFrame, each row with the number that its owner sees."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from windfarm.errors import unknown
from windfarm.io.formats.files import File, names_file
from windfarm.io.formats.tables.columns import Column
from windfarm.io.formats.tables.header import HEAD, PREAMBLE, fits, named
from windfarm.io.formats.tables.rows import Row, Sheet, filled_rows
from windfarm.io.formats.tables.workbook import worksheets
from windfarm.io.formats.text import read_text, suffix
from windfarm.io.messages import error_at, record, warn_at
from windfarm.limits import MAX_ROWS

Source: TypeAlias = str | PathLike[str] | pd.DataFrame | Sequence[Any] | Mapping[str, Any] | np.ndarray
DELIMITERS = "\t;,| "
_ROSE = "give one point's direction, frequency, weibull_a and weibull_k as a table, or a WAsP .tab file"
NOT_TABLES = {  # what each is, and what to do
    ".wrg .rsf": f"a WAsP resource grid, and windfarm takes one climate for the whole site; {_ROSE}",
    ".lib .gwc": f"a WAsP generalised climate (Global Wind Atlas), for several heights and roughnesses; {_ROSE}",
    ".xls .xlsb .ods .numbers": "a kind of workbook that is not read; save it as CSV or .xlsx",
    ".rld .rwd .ndf .windog": "a logger's or Windographer's own file; export its time series as text",
    ".grib .grb .grb2 .parquet .h5 .mat": "a binary data set that is not read; save one table of it as CSV",
    ".dxf .dwg .gdb .tif .tiff": "a drawing or a map that is not read; export its shapes as GeoJSON or GeoPackage",
    ".shp .gpkg .kml .kmz .geojson": "a map, which can only give positions and areas",
    ".wtg": "a WAsP turbine; give it as turbine",
    ".yaml .yml .nc": "no table; a windIO plant is given as base, its turbine as turbine and its resource as wind",
}


def read_sheet(source: Source, what: str, columns: Sequence[Column], most: int = MAX_ROWS) -> Sheet:
    """`columns` choose among delimiters and among a workbook's sheets. `what` names a table that is not a file.

    Reading stops as soon as there are plainly more than `most` rows of data.
    """
    stop = most + 2 * HEAD  # room for a title, and for substations among the turbines
    if not names_file(source):
        sheet = _from_python(source, f"the {what} table", stop)
    else:
        file = File.of(source, what)
        for suffixes, nature in NOT_TABLES.items():
            if suffix(file) in suffixes.split():
                raise error_at(file, f"this is {nature}")
        sheet = (_from_workbook if suffix(file) in (".xlsx", ".xlsm") else _from_text)(file, columns, stop)
    if not sheet.rows:
        raise error_at(sheet.name, "the table is empty")
    if len(sheet.rows) == stop:
        raise error_at(sheet.name, f"there are more rows than the limit of {most:,}")
    return sheet


def read_fields(file: File, header: Sequence[str]) -> Sheet:
    """A file of numbers between spaces and tabs, which has no header of its own."""
    return Sheet(str(file), [Row(0, list(header)), *split(file, read_text(file.path), " ")], ".", file=file)


def split(file: File, text: str, delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        text = text.replace("\t", " ")
    lines = (line[0].rstrip(" \n") + "\n" for line in re.finditer(r".*\n|.+", text))
    try:
        yield from filled_rows(enumerate(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1))
    except csv.Error as error:
        raise error_at(file, f"this is not a table ({error}); is a quotation mark left open?") from None


def chosen_sheet(file: File, fitting: Sequence[str], titles: Sequence[str], word: str = "sheet") -> str:
    """The sheet or layer that the user names, or else the only one that fits."""
    if file.sheet is not None and file.sheet not in titles:
        raise error_at(file, unknown(word, file.sheet, titles))
    if file.sheet is None and len(fitting) > 1:
        cause = f"any of the {word}s {', '.join(fitting)} may be meant; name one: {file.path.name}#{fitting[0]}"
        raise error_at(file, cause + file.advice(sheet=fitting[0]))
    if file.sheet is None and not fitting:
        raise error_at(file, f"no {word} that shows holds anything of use")
    title = record().sheet = fitting[0] if file.sheet is None else file.sheet
    return title


def _from_python(source: Any, name: str, stop: int) -> Sheet:
    try:
        frame = pd.DataFrame(source)
    except (TypeError, ValueError):
        raise error_at(name, f"expected a file name, a DataFrame or a list of rows, not {source!r:.60}") from None
    indexed = any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)
    if indexed and frame.index.name not in frame.columns:
        frame = frame.reset_index(allow_duplicates=True)
    rows = filled_rows(enumerate(chain([frame.columns], frame.itertuples(index=False, name=None))))
    return Sheet(name, list(islice(rows, stop)), ".")


def _from_text(file: File, columns: Sequence[Column], stop: int) -> Sheet:
    file.takes_only("columns", "units", "missing")
    text = re.sub(r'\A"?sep=."?.*', "", read_text(file.path))

    def merit(delimiter: str) -> tuple[int, bool, int]:
        head = list(islice(split(file, text[:120_000], delimiter), PREAMBLE))
        widths = Counter(len(row.cells) for row in head if len(row.cells) > 1)
        if delimiter == " " and widths.total() <= len(head) / 2:  # only a header's words were split
            return -1, False, 0
        score = max(named(head, columns, file), default=0)
        return score, bool(widths) and delimiter != " ", max(widths.values(), default=0)

    delimiter = max(DELIMITERS, key=merit)
    rows = list(islice(split(file, text, delimiter), stop))
    if text.count('"') % 2 and rows and "\n" in str(rows[-1].cells[-1]):
        raise error_at(f"{file}, row {rows[-1].number}", "a quotation mark is never closed")
    return Sheet(str(file), rows, "." if delimiter in ", " else None, file=file)


def _from_workbook(file: File, columns: Sequence[Column], stop: int) -> Sheet:
    sheets = worksheets(file, stop)
    merit = {title: fits(each.rows, columns, file) for title, each in sheets.items() if each.rows and each.visible}
    title = chosen_sheet(file, [title for title in merit if merit[title] == max(merit.values())], list(sheets))
    name, (rows, _, unseen) = f"{file}, sheet '{title}'", sheets[title]
    if unseen:
        listed = ", ".join(unseen[:8]) + f" and {len(unseen) - 8:,} more" * (len(unseen) > 8)
        warn_at(name, f"what is hidden or struck through is left out: {listed}")
    return Sheet(name, rows, file=file)
