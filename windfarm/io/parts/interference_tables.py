"""Read an interference matrix, which a user may give in place of a wake model.

Entry (i, j) of the matrix is the power, in MW, that a turbine on site i takes from a turbine on site j.
`windfarm.io.instance` calls `read_interference`. A file holds either the square matrix or a list of pairs of sites.
A *square* is a table with a row and a column for each site. It is *labelled* if the sites' names run along its top and
down its side, and *bare* if it holds only numbers. A row of a `Sheet` has its number in the file, from 1.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from windfarm.errors import InputError, unknown
from windfarm.io.formats.input_file import InputFile
from windfarm.io.formats.tables import grids
from windfarm.io.formats.tables.columns import Column
from windfarm.io.formats.tables.header import header_scores
from windfarm.io.formats.tables.rows import Sheet, SheetRow, as_text
from windfarm.io.formats.tables.sheets import TableSource, read_sheet
from windfarm.io.formats.tables.table import InputTable, read_table
from windfarm.io.formats.tables.units import POWER_UNITS, label_words, normalise_label, unit_text
from windfarm.io.messages import current_log, locate_errors
from windfarm.limits import MAX_MATRIX_SITES
from windfarm.model.arrays import Floats
from windfarm.model.design_wakes import Interference

# The columns of a list of pairs, each with the patterns that its header may match.
UPWIND_SITE = Column("from", ("from(site)?|source|upwind|upstream|i",))
DOWNWIND_SITE = Column("to", ("to(site)?|target|downwind|downstream|j",))
WAKE_LOSS = Column("loss_mw", ("(power|wake)?loss|interference",), POWER_UNITS, high=100)
PAIR_COLUMNS = (UPWIND_SITE, DOWNWIND_SITE, WAKE_LOSS)

PAIR_HEADER_WIDTH = 10  # cells of each row that are searched for those headers; a square's rows may hold thousands
NON_POWER_UNITS = ("pct", "mwh", "gwh")  # recognised so that they are refused, and not silently taken as MW


def read_interference(source: TableSource, sites: Sequence[str]) -> Interference:
    """Read the interference matrix of the sites whose names are `sites`.

    The source is a square table with the sites' names along both edges, a bare square in the order of `sites`, or
    a list of pairs with the columns from, to and loss_mw. More than `MAX_MATRIX_SITES` sites raise InputError.
    """
    if len(sites) > MAX_MATRIX_SITES:
        raise InputError(f"an interference matrix may cover {MAX_MATRIX_SITES:,} sites at most, not {len(sites):,}")
    square = (len(sites), len(sites))
    # A list of pairs may be square by chance, and is told apart by its column of losses.
    if isinstance(source, pd.DataFrame) and WAKE_LOSS.name not in source and source.shape == square:
        source = _bare_or_labelled(source)
    if isinstance(source, np.ndarray):
        return Interference(source)
    sheet = read_sheet(source, "interference", PAIR_COLUMNS)
    with locate_errors(sheet.name):
        if _lists_pairs(sheet):
            return Interference(_matrix_of_pairs(read_table(sheet, "interference", PAIR_COLUMNS), sites))
        return Interference(_matrix_of_square(grids.without_title(sheet), sites))


def _bare_or_labelled(square: pd.DataFrame) -> pd.DataFrame | np.ndarray:
    """Return a square frame as a bare array if neither axis has labels, or else with text labels on its rows.

    The table reader drops an unnamed index of integers, so sites that are named by numbers would lose their labels
    unless those are text. Rows that have only pandas' default numbers take the labels of the columns.
    """
    if not isinstance(square.index, pd.RangeIndex):
        return square.set_axis(square.index.map(str))
    if not isinstance(square.columns, pd.RangeIndex):
        return square.set_axis(square.columns.map(str))
    return square.to_numpy()


def _lists_pairs(sheet: Sheet) -> bool:
    """Return whether a sheet is a list of pairs, and not a square.

    It is if some row has headers for all three `PAIR_COLUMNS`, or if the user gave the file the option `columns`, which
    says under which header each of those columns is. `header_scores` counts the columns that each row names.
    """
    row_starts = [SheetRow(number, cells[:PAIR_HEADER_WIDTH]) for number, cells in sheet.rows]
    has_pair_header = max(header_scores(row_starts, PAIR_COLUMNS, sheet.file)) >= len(PAIR_COLUMNS)
    return has_pair_header or bool(sheet.file and sheet.file.columns)


def _matrix_of_pairs(table: InputTable, sites: Sequence[str]) -> Floats:
    """Build the matrix from a list of pairs. A pair that is not listed has no loss, and none may be listed twice."""
    upwind = table.site_indices(UPWIND_SITE, sites)
    downwind = table.site_indices(DOWNWIND_SITE, sites)
    table.check_distinct(zip(upwind, downwind, strict=True), DOWNWIND_SITE)
    loss_mw = np.zeros((len(sites), len(sites)))
    loss_mw[upwind, downwind] = table.numbers(WAKE_LOSS)
    return loss_mw


def _matrix_of_square(sheet: Sheet, sites: Sequence[str]) -> Floats:
    """Build the matrix from a labelled or bare square, with its rows and columns put into the order of `sites`."""
    count = len(sites)
    # Row number 0 is a header that no file holds, such as a DataFrame's. It counts only if it is wide enough to be a
    # row of site labels.
    rows = [row for row in sheet.rows if row.number or len(row.cells) > count]
    height = len(rows)
    width = len(rows[0].cells) if rows else 0
    if height == width == count:
        rows = _with_site_labels(rows, sites)
    # The table takes its row 0 as the header, and so needs a row. If none is left, the sheet's own rows stand in, and
    # the check below refuses their size.
    table = InputTable(sheet._replace(rows=rows or sheet.rows), 0)
    column_labels = grids.column_labels(table)  # the header, as a table of one column
    if not len(table) == len(column_labels) == count:
        raise InputError(f"{count} sites need {count} × {count} losses, and the table is {height} × {width}")

    upwind = _labelled_sites(table, sites)
    downwind = _labelled_sites(column_labels, sites)
    unit = _loss_unit(as_text(table.header[0]), sheet.file)
    current_log().note(
        f"a square of losses in {unit_text(unit or 'mw')}, which each row's site takes from each column's"
    )
    loss_mw = np.zeros((count, count))
    loss_mw[np.ix_(upwind, downwind)] = grids.grid_values(table, WAKE_LOSS, unit)
    return loss_mw


def _with_site_labels(rows: list[SheetRow], sites: Sequence[str]) -> list[SheetRow]:
    """Add the sites' names to a bare square of numbers, as a header and as a first column."""
    header = SheetRow(0, ["", *sites])
    labelled = [SheetRow(row.number, [site, *row.cells]) for site, row in zip(sites, rows, strict=True)]
    return [header, *labelled]


def _labelled_sites(table: InputTable, sites: Sequence[str]) -> list[int]:
    """Return the index in `sites` of each name in the table's first column. No site may be named twice."""
    indices = table.site_indices(0, sites)
    table.check_distinct(indices, 0)
    return indices


def _loss_unit(corner_cell: str, file: InputFile | None) -> str:
    """Return the unit of a square's losses, or "" if none is stated.

    The top left cell may state the unit, and the user's `units` option for the file overrules that cell. That
    option raises InputError if it names any column but the loss.
    """
    unit = next((word for word in label_words(corner_cell) if word in POWER_UNITS or word in NON_POWER_UNITS), "")
    if file is not None:
        for column_name, stated_unit in file.units.items():
            if not WAKE_LOSS.match(column_name):
                raise unknown("column", column_name, [WAKE_LOSS.name])
            unit = normalise_label(stated_unit)
    return unit
