"""Reading a table's rows of cells from delimited text, an Excel workbook or Python data.

This is the table reader's first step. Its result is a `Sheet`: the rows that hold anything, each with
the number by which the user would find it, and with the header not yet picked out. Where there is a
choice of delimiter or of worksheet, the best is the one that gives a row of headers for the `columns`
that the caller looks for.

The user can name a worksheet with the file's option `sheet`. The *log* records how an input was read,
for `windfarm check` to show.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from os import PathLike
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from windfarm.errors import abridged_list, unknown
from windfarm.io.formats.input_file import InputFile, is_file_source
from windfarm.io.formats.tables.columns import Column
from windfarm.io.formats.tables.header import HEADER_SEARCH_ROWS, LOGGER_SEARCH_ROWS, header_scores, sheet_score
from windfarm.io.formats.tables.rows import Sheet, SheetRow, filled_rows
from windfarm.io.formats.tables.workbook import read_worksheets
from windfarm.io.formats.text import read_text, suffix
from windfarm.io.messages import current_log, error_at, warn_at
from windfarm.limits import MAX_ROWS

TableSource: TypeAlias = str | PathLike[str] | pd.DataFrame | Sequence[Any] | Mapping[str, Any] | np.ndarray

_DELIMITERS = ("\t", ";", ",", "|", " ")  # Of two that fit equally well, the earlier is taken.
_DELIMITER_SAMPLE_CHARACTERS = 120_000
_EXCEL_DELIMITER_LINE = re.compile(r'\A"?sep=."?.*')  # a first line such as "sep=;"
_MAX_HIDDEN_PARTS_LISTED = 8
_GIVE_ONE_CLIMATE = "give one point's direction, frequency, weibull_a and weibull_k as a table, or a WAsP .tab file"
# Files that users may mistake for tables. For each group of extensions: what it is, and what to do.
_NOT_TABLES = {
    ".wrg .rsf": f"a WAsP resource grid, and windfarm takes one climate for the whole site; {_GIVE_ONE_CLIMATE}",
    ".lib .gwc": (
        f"a WAsP generalised climate (Global Wind Atlas), for several heights and roughnesses; {_GIVE_ONE_CLIMATE}"
    ),
    ".xls .xlsb .ods .numbers": "a kind of workbook that is not read; save it as CSV or .xlsx",
    ".rld .rwd .ndf .windog": "a logger's or Windographer's own file; export its time series as text",
    ".grib .grb .grb2 .parquet .h5 .mat": "a binary data set that is not read; save one table of it as CSV",
    ".dxf .dwg .gdb .tif .tiff": "a drawing or a map that is not read; export its shapes as GeoJSON or GeoPackage",
    ".shp .gpkg .kml .kmz .geojson": "a map, which can only give positions and areas",
    ".wtg": "a WAsP turbine; give it as turbine",
    ".yaml .yml .nc": "no table; a windIO plant is given as base, its turbine as turbine and its resource as wind",
}


def read_sheet(source: TableSource, key: str, columns: Sequence[Column], max_rows: int = MAX_ROWS) -> Sheet:
    """Read the rows of a table from a file, or from anything that pandas can make a DataFrame of.

    `key` is what messages call the input, such as "wind". Raises an `InputError` if the table is empty,
    or as soon as it has more rows than `max_rows` and a margin for titles. A caller that needs an exact
    limit must check it too.
    """
    row_limit = max_rows + 2 * HEADER_SEARCH_ROWS  # room for a title, and for substations among turbines
    if is_file_source(source):
        sheet = _read_file(InputFile.of(source, key), columns, row_limit)
    else:
        sheet = _read_python_data(source, f"the {key} table", row_limit)
    if not sheet.rows:
        raise error_at(sheet.name, "the table is empty")
    if len(sheet.rows) == row_limit:
        raise error_at(sheet.name, f"there are more rows than the limit of {max_rows:,}")
    return sheet


def read_headerless(file: InputFile, header: Sequence[str]) -> Sheet:
    """Read a file that holds only numbers between spaces or tabs, and put `header` above them.

    This serves formats whose columns are fixed, such as a routing benchmark's .turb and .cbl files.
    """
    rows = _split_rows(file, read_text(file.path), " ")
    return Sheet(str(file), [SheetRow(0, list(header)), *rows], decimal=".", file=file)


def choose_sheet(file: InputFile, suitable: Sequence[str], titles: Sequence[str], noun: str = "sheet") -> str:
    """Choose which of a file's worksheets or map layers to read, and log and return its title.

    `titles` lists them all. The choice is the one that the user names, or else the only `suitable` one.
    Raises an `InputError` if the named one does not exist, or if none is named and the suitable ones
    are several or none. A hidden worksheet is never suitable. `noun` is what messages call them.
    """
    if file.sheet is not None:
        if file.sheet not in titles:
            raise error_at(file, unknown(noun, file.sheet, titles))
        title = file.sheet
    elif len(suitable) == 1:
        title = suitable[0]
    elif suitable:
        cause = f"any of the {noun}s {', '.join(suitable)} may be meant; name one: {file.path.name}#{suitable[0]}"
        raise error_at(file, cause + file.advice(sheet=suitable[0]))
    else:
        raise error_at(file, f"no {noun} that shows holds anything of use")
    current_log().sheet = title
    return title


def _read_python_data(source: Any, name: str, row_limit: int) -> Sheet:
    """Read up to `row_limit` rows from a DataFrame, or from anything that pandas can make one of.

    An index that is more than a count of the rows, such as the sites' names, becomes a column.
    """
    try:
        frame = pd.DataFrame(source)
    except (TypeError, ValueError):
        raise error_at(name, f"expected a file name, a DataFrame or a list of rows, not {source!r:.60}") from None
    index_holds_data = any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)
    if index_holds_data and frame.index.name not in frame.columns:
        frame = frame.reset_index(allow_duplicates=True)
    header_and_data = chain([frame.columns], frame.itertuples(index=False, name=None))
    rows = filled_rows(enumerate(header_and_data))
    return Sheet(name, list(islice(rows, row_limit)), decimal=".")


def _read_file(file: InputFile, columns: Sequence[Column], row_limit: int) -> Sheet:
    """Read up to `row_limit` rows from a workbook or from text, as the file's extension says.

    An extension in `_NOT_TABLES` raises an `InputError` that says what to give instead.
    """
    extension = suffix(file)
    for extensions, explanation in _NOT_TABLES.items():
        if extension in extensions.split():
            raise error_at(file, f"this is {explanation}")
    if extension in (".xlsx", ".xlsm"):
        return _read_workbook(file, columns, row_limit)
    return _read_delimited_text(file, columns, row_limit)


def _read_delimited_text(file: InputFile, columns: Sequence[Column], row_limit: int) -> Sheet:
    """Read up to `row_limit` rows from a text file, split by whichever delimiter fits it best."""
    file.allow_only_options("columns", "units", "missing")  # This refuses `sheet`, since text has no worksheets.
    text = _EXCEL_DELIMITER_LINE.sub("", read_text(file.path))
    sample = text[:_DELIMITER_SAMPLE_CHARACTERS]
    delimiter = max(_DELIMITERS, key=lambda delimiter: _delimiter_fit(file, sample, delimiter, columns))
    rows = list(islice(_split_rows(file, text, delimiter), row_limit))
    # A quotation mark that is left open draws all the remaining lines into one last cell.
    has_odd_quote = text.count('"') % 2 == 1
    if has_odd_quote and rows and "\n" in str(rows[-1].cells[-1]):
        raise error_at(f"{file}, row {rows[-1].number}", "a quotation mark is never closed")
    # Semicolons, tabs and bars are used with decimal commas as well as with points. None leaves the mark
    # to be inferred later, from the cells.
    decimal_mark = "." if delimiter in (",", " ") else None
    return Sheet(str(file), rows, decimal_mark, file=file)


class _DelimiterFit(NamedTuple):
    """How well a delimiter splits a text. Higher is better, and an earlier field outranks a later one."""

    header_score: int  # how many of the wanted columns the best row names
    splits_without_spaces: bool  # Spaces occur inside cells too, so any other delimiter is likelier.
    rows_of_equal_width: int  # how many rows have the commonest number of cells, above one


def _delimiter_fit(file: InputFile, sample: str, delimiter: str, columns: Sequence[Column]) -> _DelimiterFit:
    """Measure how well `delimiter` splits `sample`, the start of a file, into a table of `columns`."""
    # The header is never looked for below these rows, which leave room for a data logger's long preamble.
    rows = list(islice(_split_rows(file, sample, delimiter), LOGGER_SEARCH_ROWS))
    rows_by_width = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    if delimiter == " " and rows_by_width.total() <= len(rows) / 2:  # Only a header's words were split.
        return _DelimiterFit(header_score=-1, splits_without_spaces=False, rows_of_equal_width=0)
    return _DelimiterFit(
        header_score=max(header_scores(rows, columns, file), default=0),
        splits_without_spaces=bool(rows_by_width) and delimiter != " ",
        rows_of_equal_width=max(rows_by_width.values(), default=0),
    )


def _split_rows(file: InputFile, text: str, delimiter: str) -> Iterator[SheetRow]:
    """Yield the filled rows of a file's `text`. The delimiter " " stands for any run of spaces and tabs."""
    if delimiter == " ":
        text = text.replace("\t", " ")
    # Lines are found one at a time, so that a caller who stops early does not pay for the rest.
    lines = (line[0].rstrip(" \n") + "\n" for line in re.finditer(r".*\n|.+", text))
    try:
        yield from filled_rows(enumerate(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1))
    except csv.Error as error:
        raise error_at(file, f"this is not a table ({error}); is a quotation mark left open?") from None


def _read_workbook(file: InputFile, columns: Sequence[Column], row_limit: int) -> Sheet:
    """Read the worksheet that the user names, or else the visible one that suits `columns` best.

    Its hidden rows and columns, and rows that are struck through, are left out with a warning. All
    sheets that have enough of the columns get the same score, so if there are several, an error asks the
    user to name one.
    """
    worksheets = read_worksheets(file, row_limit)
    scores = {
        title: sheet_score(worksheet.rows, columns, file)
        for title, worksheet in worksheets.items()
        if worksheet.rows and worksheet.visible
    }
    best_titles = [title for title, score in scores.items() if score == max(scores.values())]
    title = choose_sheet(file, best_titles, list(worksheets))
    name = f"{file}, sheet '{title}'"
    hidden_parts = worksheets[title].hidden_parts
    if hidden_parts:
        listed = abridged_list(hidden_parts, _MAX_HIDDEN_PARTS_LISTED)
        warn_at(name, f"what is hidden or struck through is left out: {listed}")
    return Sheet(name, worksheets[title].rows, file=file)
