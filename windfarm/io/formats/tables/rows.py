"""Rows of cells, wherever they came from."""

from collections.abc import Iterable, Iterator, Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from windfarm.io.formats.files import File
from windfarm.io.formats.tables.cells import Cell
from windfarm.io.formats.text import plain


class Row(NamedTuple):
    number: int  # that its owner sees; 0 for a header that no file holds
    cells: list[Cell]


class Sheet(NamedTuple):
    """The rows that hold anything. `decimal` is the mark that the format itself implies, if any."""

    name: str
    rows: list[Row]
    decimal: str | None = None
    row_word: str = "row"
    file: File | None = None

    @classmethod
    def of(cls, file: File, header: Sequence[str], values: Iterable[Iterable[object]], row_word: str) -> "Sheet":
        """A table made from a format that is none, so that one reader serves both."""
        return cls(str(file), [Row(0, list(header)), *filled_rows(enumerate(values, 1))], ".", row_word, file)


def as_cell(value: object) -> Cell:
    if isinstance(value, str):
        return value.strip() if value.isascii() else plain(value).strip()
    if isinstance(value, bool | np.bool_):
        return str(value)
    if value is None or value is pd.NA or (isinstance(value, float | np.floating) and value != value):
        return ""
    if isinstance(value, Real) and not (isinstance(value, int) and abs(value) > 1e300):
        return float(value)
    return "" if value is pd.NaT else str(value)


def filled_rows(numbered: Iterable[tuple[int, Iterable[object]]]) -> Iterator[Row]:
    """Without empty rows and comments."""
    for number, values in numbered:
        cells = [as_cell(value) for value in values]
        filled = len(cells) - cells.count("")
        if filled > 1 or (filled == 1 and not str(cells[0]).startswith(("#", "```"))):
            yield Row(number, cells)
