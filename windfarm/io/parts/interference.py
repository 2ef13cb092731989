"""Interference matrices: the MW that a turbine on each site takes from one on each other site."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from windfarm.errors import InputError, unknown
from windfarm.io.formats.tables import matrix
from windfarm.io.formats.tables.cells import as_text
from windfarm.io.formats.tables.columns import MEGAWATTS, Column, squash, unit_text, words
from windfarm.io.formats.tables.header import named
from windfarm.io.formats.tables.rows import Row, Sheet
from windfarm.io.formats.tables.sheets import read_sheet
from windfarm.io.formats.tables.table import Table, read_table
from windfarm.io.messages import reading, record
from windfarm.limits import MAX_MATRIX_SITES
from windfarm.model.arrays import Floats
from windfarm.model.wakes import Interference

UPWIND = Column("from", ("from(site)?|source|upwind|upstream|i",))
DOWNWIND = Column("to", ("to(site)?|target|downwind|downstream|j",))
LOSS = Column("loss_mw", ("(power|wake)?loss|interference",), MEGAWATTS, high=100)
PAIRS = (UPWIND, DOWNWIND, LOSS)


def read_interference(source: Any, sites: Sequence[str]) -> Interference:
    """A square table, labelled by site or bare and in the sites' order, or a list of from, to and loss."""
    if len(sites) > MAX_MATRIX_SITES:
        raise InputError(f"an interference matrix may cover {MAX_MATRIX_SITES:,} sites at most, not {len(sites):,}")
    if isinstance(source, pd.DataFrame) and LOSS.name not in source and source.shape == (len(sites), len(sites)):
        unlabelled = isinstance(source.columns, pd.RangeIndex) and isinstance(source.index, pd.RangeIndex)
        labels = source.columns if isinstance(source.index, pd.RangeIndex) else source.index
        source = source.to_numpy() if unlabelled else source.set_axis(labels.map(str))
    if isinstance(source, np.ndarray):
        return Interference(source)
    sheet = read_sheet(source, "interference", PAIRS)
    with reading(sheet.name):
        heads = [Row(number, cells[:10]) for number, cells in sheet.rows]
        if max(named(heads, PAIRS, sheet.file)) >= len(PAIRS) or (sheet.file and sheet.file.columns):
            return Interference(_from_pairs(read_table(sheet, "interference", PAIRS), sites))
        return Interference(_from_square(matrix.without_title(sheet), sites))


def _from_pairs(table: Table, sites: Sequence[str]) -> Floats:
    rows, columns = table.indices(UPWIND, sites), table.indices(DOWNWIND, sites)
    table.check_distinct(zip(rows, columns, strict=True), DOWNWIND)
    loss = np.zeros((len(sites), len(sites)))
    loss[rows, columns] = table.numbers(LOSS)
    return loss


def _from_square(sheet: Sheet, sites: Sequence[str]) -> Floats:
    count, rows = len(sites), [row for row in sheet.rows if row.number or len(row.cells) > len(sites)]
    shape = len(rows), len(rows[0].cells) if rows else 0
    if shape == (count, count):
        rows = [Row(0, ["", *sites]), *(Row(at, [site, *cells]) for site, (at, cells) in zip(sites, rows, strict=True))]
    table = Table(sheet._replace(rows=rows or sheet.rows), 0)
    labels = matrix.column_labels(table)
    if not len(table) == len(labels) == count:
        raise InputError(f"{count} sites need {count} × {count} losses, and the table is {shape[0]} × {shape[1]}")
    for axis in (table, labels):
        axis.check_distinct(axis.indices(0, sites), 0)
    unit = next((word for word in words(as_text(table.header[0])) if word in (*MEGAWATTS, "pct", "mwh", "gwh")), "")
    for name, own in sheet.file.units.items() if sheet.file else ():
        if not LOSS.match(name):
            raise unknown("column", name, [LOSS.name])
        unit = squash(own)
    record().note(f"a square of losses in {unit_text(unit or 'mw')}, which each row's site takes from each column's")
    loss = np.zeros((count, count))
    loss[np.ix_(table.indices(0, sites), labels.indices(0, sites))] = matrix.values(table, LOSS, unit)
    return loss
