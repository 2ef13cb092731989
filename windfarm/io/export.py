"""Turn an evaluated layout into tables: the layout itself, a schedule of its cables, and totals by cable type.

`windfarm.report` shows these tables and writes them to a results folder, and the notebooks use `csv_text`. Each turbine
has one cable, to the turbine or substation that it *feeds*. A *feeder* is a cable into a substation, together with all
the cables whose power flows through it. An `Evaluation` is a layout that has been scored on its farm. A *path* is the
line of a cable that bends, written as text, and a *movable* substation is one that a search may place.
"""

import numpy as np
import pandas as pd

from windfarm.io.formats.tables.rows import escape_for_spreadsheet
from windfarm.io.messages import warn_at
from windfarm.model.evaluation import Evaluation
from windfarm.model.farm import movable_substation_names

EXCEL_CELL_CHARACTERS = 32_767  # the most that Excel keeps in one cell
TOTALLED_COLUMNS = ("length_m", "loss_mw", "cost")
CSV_DECIMALS = {"length_m": 3, "load_mw": 4, "power_mw": 4, "loss_mw": 6, "cable_cost": 2, "cost": 2}


def csv_text(frame: pd.DataFrame) -> str:
    """Return a table as CSV text that is safe to open in a spreadsheet, without its index.

    Text that a spreadsheet would run as a formula, or alter, gets a leading apostrophe, which windfarm drops when it
    reads the file. The columns in `CSV_DECIMALS` are rounded, and all others are written in full.
    """
    guarded = frame.round(CSV_DECIMALS).apply(_guard_column).rename(columns=_guard_if_text)
    return guarded.to_csv(index=False, lineterminator="\n")


def _guard_column(column: pd.Series) -> pd.Series:
    """Return a column with all its text protected from a spreadsheet. A column of numbers is returned as it is."""
    return column if pd.api.types.is_numeric_dtype(column) else column.map(_guard_if_text)


def _guard_if_text(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run or alter. Any other value is returned as it is."""
    return escape_for_spreadsheet(value) if isinstance(value, str) else value


def layout_csv(evaluation: Evaluation) -> str:
    """Return the text of layout.csv, which has a row for each turbine and its cable.

    Positions and paths are written in full, so that the layout reads back to the same score. For the same reason, a row
    that feeds a movable substation also says where that substation stands. A path that is too long for a cell in Excel
    draws a warning.
    """
    frame = evaluation.to_frame()
    movable_positions = {name: evaluation.substations[name] for name in movable_substation_names(evaluation.farm)}
    if movable_positions:
        positions = np.array([movable_positions.get(name, (np.nan, np.nan)) for name in frame["feeds"]])
        frame["substation_easting"], frame["substation_northing"] = positions.T
    if "path" in frame:
        frame["path"] = frame.pop("path")  # moves the column to the end, as its cells are long
        too_long = frame["site"][frame["path"].str.len() > EXCEL_CELL_CHARACTERS]
        if len(too_long):
            site = too_long.iloc[0]
            warn_at(
                "layout.csv",
                f"the path from {site} is too long for a cell in Excel, which would cut it; edit the file elsewhere",
            )
    return csv_text(frame)


def cable_schedule(evaluation: Evaluation) -> pd.DataFrame:
    """Return a table with a row for each cable, and the number of its feeder in the first column.

    The rows go substation by substation, feeder by feeder, and from the substation outward. Cables that reach no
    substation come last, and have no feeder number.
    """
    frame = evaluation.to_frame().rename(columns={"site": "from", "feeds": "to", "cable_cost": "cost"})
    turbine_columns = ["easting", "northing", "type", "power_mw"]
    # The column "cable" names the cable's type, and is empty for a turbine that has no cable.
    cables = frame[frame["cable"] != ""].drop(columns=turbine_columns, errors="ignore")
    feeder_of_row = _feeder_number_of_each_row(cables, set(evaluation.layout.sites))
    cables.insert(0, "feeder", pd.Series(feeder_of_row, dtype="Int64"))
    connected_rows = list(feeder_of_row)
    unconnected_rows = cables.index.difference(connected_rows)
    return cables.loc[[*connected_rows, *unconnected_rows]].reset_index(drop=True)


def _feeder_number_of_each_row(cables: pd.DataFrame, turbine_names: set[str]) -> dict[int, int]:
    """Return, by the label of each row of `cables`, which feeder that cable belongs to: 1, 2, 3 and so on.

    `cables` has the columns "from" and "to", and a name that is not in `turbine_names` is a substation's. A cable that
    leads to no substation is left out. The result is in the order of a depth-first walk outward from each substation in
    turn, which is the order in which the schedule lists the cables.
    """
    rows_into = cables.groupby("to").groups
    substation_names = [name for name in sorted(rows_into) if name not in turbine_names]
    rows_into_substations = [row for name in substation_names for row in rows_into[name]]
    feeder_of_row = {}
    for feeder, first_row in enumerate(rows_into_substations, start=1):
        stack = [first_row]
        while stack:
            row = stack.pop()
            feeder_of_row[row] = feeder
            stack.extend(rows_into.get(cables.at[row, "from"], ()))
    return feeder_of_row


def cable_totals(evaluation: Evaluation) -> pd.DataFrame:
    """Return a table with a row for each cable type in use: the number of cables, and their length, loss and cost.

    The loss is left out if the farm has no wind, and the cost if its cables have no prices, since the schedule then
    lacks those columns. The rows are in the order of the farm's list of cable types.
    """
    schedule = cable_schedule(evaluation)
    by_type = schedule.groupby("cable")
    totals = by_type[[column for column in TOTALLED_COLUMNS if column in schedule]].sum()
    totals.insert(0, "cables", by_type.size())
    types_in_use = dict.fromkeys(cable.name for cable in evaluation.farm.cables if cable.name in totals.index)
    return totals.loc[list(types_in_use)].reset_index()
