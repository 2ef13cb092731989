"""Tables whose columns are headed by values, such as speeds or site names."""

from collections import Counter

import numpy as np

from windfarm.io.formats.tables.columns import Column
from windfarm.io.formats.tables.header import HEAD, TOTAL
from windfarm.io.formats.tables.rows import Row, Sheet
from windfarm.io.formats.tables.table import Table
from windfarm.model.arrays import Floats


def _width(row: Row) -> int:
    return max(position for position, cell in enumerate(row.cells) if cell != "") + 1


def without_title(sheet: Sheet) -> Sheet:
    """The sheet from its first row of full width, with no empty column before or after it."""
    width = Counter(map(_width, reversed(sheet.rows[:HEAD]))).most_common(1)[0][0]
    start = next(index for index, row in enumerate(sheet.rows) if _width(row) >= width)
    width = max(map(_width, sheet.rows[start:]))
    margin = min(next(at for at, cell in enumerate(row.cells) if cell != "") for row in sheet.rows[start:])
    return sheet._replace(rows=[Row(number, cells[margin:width]) for number, cells in sheet.rows[start:]])


def value_positions(table: Table) -> list[int]:
    """The columns after the first, but for one of totals."""
    return [at for at, cell in enumerate(table.header) if at and not TOTAL.fullmatch(str(cell))]


def column_labels(table: Table) -> Table:
    """The header turned on its side, so that its values are read as any column's are."""
    rows = [Row(at + 1, [table.header[at]]) for at in value_positions(table)]
    return Table(Sheet(f"{table.name}, header", [Row(0, [""]), *rows], table.sheet.decimal, "column"), 0)


def values(table: Table, kind: Column, unit: str = "") -> Floats:
    return np.column_stack([table.numbers(kind, at=at, unit=unit) for at in value_positions(table)])
