"""The results that Butterwick et al. (2023) print, and the lowest objective that their model allows.

The study's tables, figures and verdicts compare our runs with these. *Short runs* are the paper's
repeated runs on Instances 1 to 3, and *long runs* are its single runs on the whole farm. The
*models* M1 to M3 are its three ways to search, and an *algorithm* is a selection method with an acceptance rule.
`borssele(WHOLE_FARM)` loads the paper's Instance 4, which is the whole Borssele wind farm.
"""

import pandas as pd

from windfarm.resources import DATA
from windfarm.study.plan import WHOLE_FARM, Pairing, borssele

TABLE_OF = {"M1": 3, "M2": 4, "M3": 5}  # the number of the paper's table for each model's short runs


def short_results() -> pd.DataFrame:
    """Return the paper's Tables 3–5, with a row for each model, instance and algorithm.

    The columns `avg`, `std` and `min` are the mean, standard deviation and minimum of the runs' objectives, in €/MW.
    """
    return pd.read_csv(DATA / "paper" / "tables_3_to_5.csv")


def long_results() -> pd.DataFrame:
    """Return the paper's Table 6, with a row for the initial and for the final layout of each long run.

    The column `stage` says which of the two a row is. `objective` is in €/MW, and `initial_power_mw` is the power
    without wakes, at either stage.
    """
    return pd.read_csv(DATA / "paper" / "table_6.csv")


def pairings() -> list[Pairing]:
    """Return the model and algorithm of each of the seven long runs in Table 6, which the study repeats."""
    rows = long_results()[list(Pairing._fields)].drop_duplicates()
    return [Pairing(*row) for row in rows.to_numpy()]


def turbine_mw() -> float:
    """Return the rated power of the paper's turbine, in MW. It turns Table 6's power into a number of turbines.

    Table 6 does not print how many turbines a layout has, but its power without wakes is that number times this one.
    """
    return borssele(WHOLE_FARM).rated_mw


def objective_floor() -> float:
    """Return a lower bound on the paper's objective (Eq. 3), in €/MW.

    The objective is the cost of the turbines and cables, divided by the net power. With free cables and no loss of any
    kind, that is the price of one turbine divided by its rated power. The report calls this bound the theoretical
    minimum, and uses it to find printed results that no run can reach.
    """
    farm = borssele(WHOLE_FARM)
    assert farm.economics is not None
    return farm.economics.turbine_cost / turbine_mw()


def entries_below_lower_bound() -> pd.DataFrame:
    """Return the rows of Tables 3–5 whose best run costs less than the paper's own objective allows.

    No correct run can reproduce these entries, so the report marks them and leaves them out of its comparisons.
    """
    printed = short_results()
    return printed[printed["min"] < objective_floor()]
