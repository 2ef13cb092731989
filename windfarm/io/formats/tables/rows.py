"""Cells, rows and sheets: the raw content of a table, before its header is found.

Every source of tables, be it text, a workbook, a DataFrame or a map's properties, is first brought
into this one form. A *cell* is text or a float, and an empty cell is "". A *sheet* is the rows of
one source, each with the number by which the user would find it.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from windfarm.io.formats.input_file import InputFile
from windfarm.io.formats.text import normalise_unicode

Cell = str | float

# The cell of a workbook's formula that has no stored result is this mark and then the cell's address,
# such as A4. No real text holds this character.
UNCALCULATED_MARK = "\0"

# What a cell in a column of yes and no may say, in lower case.
YES_WORDS = {"1", "1.0", "true", "t", "yes", "y", "x", "fixed", "ja", "oui", "wahr", "waar", "vrai"}
NO_WORDS = {"0", "0.0", "false", "f", "no", "n", "", "-", "free", "nein", "nee", "non", "falsch", "onwaar", "faux"}

# Text that a spreadsheet would run as a formula (=A1) or rewrite as a number (007, 1e5), after any
# number of apostrophes.
_ALTERED_BY_SPREADSHEETS = re.compile(r"'*([=+\-@\t\r]|(0\d+|\d+[eE]\d+)\Z)")
_COMMENT_STARTS = ("#", "```")


class SheetRow(NamedTuple):
    """A row's cells, with its number in the source. A header that no file holds is row 0."""

    number: int
    cells: list[Cell]

    @property
    def filled_cells(self) -> list[Cell]:
        """The cells that are not empty."""
        return [cell for cell in self.cells if cell != ""]


class Sheet(NamedTuple):
    """The rows of one source that hold anything, including any title, header and notes."""

    name: str  # for messages, such as "book.xlsx, sheet 'Sites'"
    rows: list[SheetRow]
    decimal: str | None = None  # the decimal mark that the format implies, such as "." between commas
    row_word: str = "row"  # what messages call a row, such as "feature" for a map
    file: InputFile | None = None  # with the user's options; None for a table that was given directly

    @classmethod
    def of(cls, file: InputFile, header: Sequence[str], values: Iterable[Iterable[object]], row_word: str) -> "Sheet":
        """Make a sheet from a header and rows of values that were taken from a file which is no table.

        The table reader can then check and convert those values as it does any others.
        """
        rows = [SheetRow(0, list(header)), *filled_rows(enumerate(values, 1))]
        return cls(str(file), rows, decimal=".", row_word=row_word, file=file)

    @property
    def has_supplied_header(self) -> bool:
        """Whether the first row is known to be the header, as a DataFrame's is, so that none need be searched for.

        Such a header is no row of a file, and has the number 0. The sheet must have at least one row.
        """
        return self.rows[0].number == 0


def as_cell(value: object) -> Cell:
    """Convert any Python value to a cell: a number to a float, a missing value to "", the rest to text."""
    if isinstance(value, str):
        return value.strip() if value.isascii() else normalise_unicode(value).strip()
    if isinstance(value, bool | np.bool_):  # Python counts True as the number 1, but its cell is to say "True".
        return str(value)
    is_nan = isinstance(value, float | np.floating) and value != value
    if is_nan or value is None or value is pd.NA or value is pd.NaT:
        return ""
    may_overflow_a_float = isinstance(value, int) and abs(value) > 1e300
    if isinstance(value, Real) and not may_overflow_a_float:
        return float(value)
    return str(value)


def filled_rows(numbered_rows: Iterable[tuple[int, Iterable[object]]]) -> Iterator[SheetRow]:
    """Convert pairs of a row's number and values to rows of cells, skipping empty rows and comments.

    A comment is a row whose only text is in its first cell, and begins with # or a Markdown fence.
    """
    for number, values in numbered_rows:
        cells = [as_cell(value) for value in values]
        filled_count = len(cells) - cells.count("")
        is_comment = filled_count == 1 and str(cells[0]).startswith(_COMMENT_STARTS)
        if filled_count and not is_comment:
            yield SheetRow(number, cells)


def escape_for_spreadsheet(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula or rewrite as a number.

    Names are escaped when a table is written, so that they survive being opened in Excel. `as_text`
    undoes the escape when the table is read.
    """
    return f"'{text}" if _ALTERED_BY_SPREADSHEETS.match(text) else text


def as_text(cell: Cell) -> str:
    """Return a cell as text, for use as a name. The number 7.0 gives "7".

    An apostrophe that `escape_for_spreadsheet` added is removed.
    """
    if not isinstance(cell, str):
        return str(cell).removesuffix(".0")
    is_escaped = cell.startswith("'") and _ALTERED_BY_SPREADSHEETS.match(cell)
    return cell[1:] if is_escaped else cell
