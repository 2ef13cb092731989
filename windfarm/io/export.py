"""Results as tables."""

import numpy as np
import pandas as pd

from windfarm.io.formats.tables.cells import guard
from windfarm.io.messages import warn_at
from windfarm.model.evaluation import Evaluation

EXCEL_CELL = 32_767  # characters
SUMMED = ("length_m", "loss_mw", "cost")
DECIMALS = {"length_m": 3, "load_mw": 4, "power_mw": 4, "loss_mw": 6, "cable_cost": 2, "cost": 2}


def csv_text(frame: pd.DataFrame) -> str:
    """A table without its index. Text that a spreadsheet would run or alter gets an apostrophe, which reading drops."""

    def safe(value: object) -> object:
        return guard(value) if isinstance(value, str) else value

    guarded = frame.round(DECIMALS).apply(
        lambda column: column if pd.api.types.is_numeric_dtype(column) else column.map(safe)
    )
    return guarded.rename(columns=safe).to_csv(index=False, lineterminator="\n")


def layout_csv(evaluation: Evaluation) -> str:
    """Positions and paths are written in full, so that the layout reads back to the same score."""
    frame = evaluation.to_frame()
    movable = {each.name: evaluation.substations[each.name] for each in evaluation.farm.substations if each.movable}
    if movable and evaluation.farm.cabled:
        places = np.array([movable.get(name, (np.nan, np.nan)) for name in frame["feeds"]])
        frame["substation_easting"], frame["substation_northing"] = places.T
    if "path" in frame:
        frame["path"] = frame.pop("path")  # last, as it is long
        for site in frame["site"][frame["path"].str.len() > EXCEL_CELL][:1]:
            doubt = f"the path from {site} is too long for a cell in Excel, which would cut it; edit the file elsewhere"
            warn_at("layout.csv", doubt)
    return csv_text(frame)


def cable_schedule(evaluation: Evaluation) -> pd.DataFrame:
    """A row per cable: substation by substation, feeder by feeder, and from the substation outward."""
    frame = evaluation.to_frame().rename(columns={"site": "from", "feeds": "to", "cable_cost": "cost"})
    frame = frame[frame["cable"] != ""].drop(columns=["easting", "northing", "type", "power_mw"], errors="ignore")
    feeding = frame.groupby("to").groups
    turbines = set(evaluation.layout.sites)
    feeders = [row for end in sorted(feeding) if end not in turbines for row in feeding[end]]
    feeder_of: dict[int, int] = {}
    for number, first in enumerate(feeders, 1):
        waiting = [first]
        while waiting:
            feeder_of[row := waiting.pop()] = number
            waiting.extend(feeding.get(frame.at[row, "from"], ()))
    frame.insert(0, "feeder", pd.Series(feeder_of, dtype="Int64"))  # empty where no path reaches a substation
    return frame.loc[[*feeder_of, *frame.index.difference(list(feeder_of))]].reset_index(drop=True)


def cable_totals(evaluation: Evaluation) -> pd.DataFrame:
    """A row per cable type in use, in the order of the farm's list."""
    schedule = cable_schedule(evaluation)
    types = schedule.groupby("cable")
    totals = types[[column for column in SUMMED if column in schedule]].sum()
    totals.insert(0, "cables", types.size())
    used = dict.fromkeys(cable.name for cable in evaluation.farm.cables if cable.name in totals.index)
    return totals.loc[list(used)].reset_index()
