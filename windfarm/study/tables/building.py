"""Builds a `markup.Table` from a frame, in one of the three shapes that the study's tables have.

A table has a row for each row of its data, or else a row for each algorithm, with its instances side
by side. In every builder, `data` is what is saved as the table's CSV file. `text` has the same rows as
they are to be shown, and `bold` gives a mask of the rows to set in bold for some of the columns.
An *algorithm* is a selection method with an acceptance rule, and is named as in "SR:IE". An *instance* is a
numbered farm that the algorithms run on, and a *model* (M1 to M3) is one way to search for turbines and cables.
A `Table` can be written as Markdown, LaTeX or HTML.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from windfarm.study.markup import Table
from windfarm.study.statistics import algorithm_names

EUROS = ",.0f"  # the format of a cost: whole euros, with commas between the thousands


class TableColumn(NamedTuple):
    """How one column of a frame is shown."""

    heading: str
    format: str = ""  # as `format` takes it; "s" is for a number that is already text, and "" for words


TableColumns = Mapping[str, TableColumn]  # the columns to show, in order, by their names in the frame


def plain_table(
    caption: str,
    data: pd.DataFrame,
    columns: TableColumns,
    *,
    bold: Mapping[str, pd.Series] | None = None,
    text: pd.DataFrame | None = None,
) -> Table:
    """Build a table that shows the given `columns` of each row of `text`, or of `data` if there is no `text`.

    A column `algorithm` is made from the selection method and acceptance rule if the rows lack it.
    """
    rows = data if text is None else text
    if "algorithm" in columns and "algorithm" not in rows:
        rows = rows.assign(algorithm=algorithm_names(rows))
    shown = pd.DataFrame({column.heading: rows[name] for name, column in columns.items()})
    formats = {column.heading: column.format for column in columns.values() if column.format}
    # The mask needs every shown column, in order. A column that `bold` does not name has no bold cell.
    is_bold = pd.DataFrame(bold or {}, rows.index).reindex(columns=list(columns), fill_value=False)
    return Table(caption, data, shown, formats, is_bold.to_numpy(bool))


def table_by_instance(
    caption: str, data: pd.DataFrame, columns: TableColumns, *, bold: Mapping[str, pd.Series], text: pd.DataFrame
) -> Table:
    """Build a table with a row for each algorithm, which repeats `columns` under a heading for each instance."""
    algorithms = algorithm_names(text)
    cells = {}
    bold_cells = {}
    formats = []
    for instance, rows in text.groupby("instance"):
        row_labels = algorithms[rows.index]
        for name, column in columns.items():
            headings = (f"Instance {instance}", column.heading)
            cells[headings] = rows[name].set_axis(row_labels)
            bold_cells[headings] = bold[name][rows.index].set_axis(row_labels) if name in bold else False
            formats.append(column.format)
    wide = pd.DataFrame(cells, index=algorithms.unique())
    # An algorithm that was not run on an instance leaves a missing value, which must not count as true.
    is_bold = pd.DataFrame(bold_cells, index=wide.index).eq(other=True)
    return _table_of_algorithms(caption, data, wide, formats, is_bold)


def table_by_model_and_instance(
    caption: str, data: pd.DataFrame, wide: pd.DataFrame, cell_format: str, *, is_bold: pd.DataFrame
) -> Table:
    """Build a table from `wide`, which has a row for each algorithm and a column for each model and instance.

    `cell_format` is the format of every cell, such as ".2f". The mask `is_bold` has the shape of `wide`.
    """
    headings = [(model, f"Instance {instance}") for model, instance in wide.columns]
    formats = [cell_format] * len(headings)
    return _table_of_algorithms(caption, data, wide.set_axis(headings, axis="columns"), formats, is_bold)


def _table_of_algorithms(
    caption: str, data: pd.DataFrame, wide: pd.DataFrame, formats: list[str], is_bold: pd.DataFrame
) -> Table:
    """Build a table from `wide`, and put its index, the names of the algorithms, in a first column.

    Each column of `wide` is labelled with a pair of headings, and has an entry in `formats`. The mask `is_bold` has the
    shape of `wide`.
    """
    shown = pd.DataFrame({("", "Algorithm"): wide.index.to_series(), **dict(wide.items())})
    names_are_bold = np.zeros((len(wide), 1), bool)
    bold = np.hstack([names_are_bold, is_bold.to_numpy(bool)])
    return Table(caption, data, shown, dict(zip(wide.columns, formats, strict=True)), bold)
