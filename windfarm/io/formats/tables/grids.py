"""Reading grids: tables in which both the header and the first column hold labels, and the rest values.

One example is a wind's frequencies, with directions down the side and speeds along the top. Another
is an interference matrix, with the names of sites on both. The readers of those two use this module.

A `Sheet` holds a source's rows as they were read, less the empty ones, so every row has a filled cell. An
`InputTable` is a sheet whose header is known, and whose columns can be read as numbers.
"""

from collections import Counter

import numpy as np

from windfarm.io.formats.tables.columns import Column
from windfarm.io.formats.tables.header import HEADER_SEARCH_ROWS, TOTALS_LABEL
from windfarm.io.formats.tables.rows import Sheet, SheetRow
from windfarm.io.formats.tables.table import InputTable
from windfarm.model.arrays import Floats


def without_title(sheet: Sheet) -> Sheet:
    """Return the sheet cut down to its grid, without a title above it or empty columns on its sides.

    The grid begins at the first row that is as wide as the rows usually are, which is judged from the first
    `HEADER_SEARCH_ROWS` of them. The sheet must have at least one row.
    """
    # The rows are counted from the bottom, so that the grid's width wins a tie with a title's.
    width_counts = Counter(_row_width(row) for row in reversed(sheet.rows[:HEADER_SEARCH_ROWS]))
    [(usual_width, _)] = width_counts.most_common(1)
    start = next(index for index, row in enumerate(sheet.rows) if _row_width(row) >= usual_width)
    rows = sheet.rows[start:]
    left = min(_left_margin(row) for row in rows)
    right = max(_row_width(row) for row in rows)
    return sheet._replace(rows=[SheetRow(row.number, row.cells[left:right]) for row in rows])


def column_labels(table: InputTable) -> InputTable:
    """Return the labels along the top of a grid as a table of one column.

    They can then be parsed and checked in the same way as the labels down the side. The top left cell
    and the label of any column of totals are left out. Each row is numbered as the label's column is, so
    that an error about a label names that column.
    """
    rows = [SheetRow(position + 1, [table.header[position]]) for position in _value_positions(table)]
    empty_header = SheetRow(0, [""])
    sheet = Sheet(f"{table.name}, header", [empty_header, *rows], table.sheet.decimal, row_word="column")
    return InputTable(sheet, header_index=0)


def grid_values(table: InputTable, quantity: Column, unit: str = "") -> Floats:
    """Return a grid's values as a matrix, converted from `unit` and checked as values of `quantity`.

    `quantity` describes a kind of value, such as a frequency, with its units and its valid range. A `unit` of "" means
    that none is stated. The first column, which holds labels, and any column of totals are left out.
    """
    return np.column_stack([table.numbers(quantity, at=position, unit=unit) for position in _value_positions(table)])


def _value_positions(table: InputTable) -> list[int]:
    """Return the positions of a grid's columns of values: all but the first, and any of totals."""
    return [
        position for position in range(1, len(table.header)) if not TOTALS_LABEL.fullmatch(str(table.header[position]))
    ]


def _row_width(row: SheetRow) -> int:
    """Return how many cells a row has, up to its last one that is not empty."""
    return max(position for position, cell in enumerate(row.cells) if cell != "") + 1


def _left_margin(row: SheetRow) -> int:
    """Return how many empty cells a row begins with."""
    return next(position for position, cell in enumerate(row.cells) if cell != "")
