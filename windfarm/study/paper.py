"""The paper's printed results, and the lowest objective that its model allows."""

import pandas as pd

from windfarm.resources import DATA
from windfarm.study.plan import WHOLE_FARM, Pairing, borssele

TABLE_OF = {"M1": 3, "M2": 4, "M3": 5}


def short_results() -> pd.DataFrame:
    """Tables 3–5."""
    return pd.read_csv(DATA / "paper" / "tables_3_to_5.csv")


def long_results() -> pd.DataFrame:
    """Table 6."""
    return pd.read_csv(DATA / "paper" / "table_6.csv")


def pairings() -> list[Pairing]:
    """The seven of Table 6."""
    return [Pairing(*row) for row in long_results()[list(Pairing._fields)].drop_duplicates().to_numpy()]


def turbine_mw() -> float:
    return borssele(WHOLE_FARM).rated_mw


def objective_floor() -> float:
    """The objective of a farm with free cables and no loss of any kind, in €/MW."""
    farm = borssele(WHOLE_FARM)
    assert farm.economics is not None
    return farm.economics.turbine_cost / turbine_mw()
