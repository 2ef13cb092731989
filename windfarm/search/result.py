"""What a search returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from windfarm.model.evaluation import Evaluation
from windfarm.model.farm import Farm
from windfarm.model.layout import Layout

OUTCOMES = ("inapplicable", "infeasible", "rejected", "accepted", "improved")
INAPPLICABLE, INFEASIBLE, REJECTED, ACCEPTED, IMPROVED = range(5)


@dataclass(frozen=True)
class Bound:
    """What the exact router established about the cable cost."""

    lower_bound: float  # euros
    gap: float  # (cost − lower_bound) ÷ cost
    pruned: bool  # the bound holds only among a set of candidate cables, and so proves nothing

    @property
    def proven_optimal(self) -> bool:
        return not self.pruned and self.gap <= 1e-6


@dataclass(frozen=True, eq=False)
class Result:
    """A finished search. Its layouts are re-scored by `evaluate`.

    `trace` has the columns iteration, objective, best and control (the temperature or water level; NaN where there is
    none). `heuristics` has a row per move, with the columns uses, inapplicable, infeasible, rejected, accepted and
    improved; the middle four add up to `uses`, and `improved` is a part of `accepted`.
    """

    method: str
    seed: int
    iterations: int
    seconds: float
    initial: Evaluation = field(repr=False)
    final: Evaluation = field(repr=False)
    best: Evaluation
    trace: pd.DataFrame = field(repr=False)
    heuristics: pd.DataFrame = field(repr=False)
    interrupted: bool = False
    bound: Bound | None = None

    @property
    def farm(self) -> Farm:
        return self.best.farm

    @property
    def layout(self) -> Layout:
        """The best layout."""
        return self.best.layout

    @property
    def objective(self) -> float:
        """The best layout's objective."""
        assert self.best.objective is not None
        return self.best.objective

    def _repr_html_(self) -> str:
        from windfarm.report.design import summary_html

        return summary_html(self)


@dataclass(frozen=True)
class Progress:
    """What `optimise` and `route` tell a callback while they run."""

    fraction: float  # of the budget that is spent
    iterations: int
    objective: float | None  # of the best feasible layout so far
    layout: Layout | None


def outcome_table(moves: Sequence[str], counts: np.ndarray) -> pd.DataFrame:
    """`Result.heuristics`, from counts given as [move, outcome]."""
    counts = counts[: len(moves)]
    with_uses = np.column_stack([counts[:, :IMPROVED].sum(axis=1), counts])
    return pd.DataFrame(with_uses, pd.Index(moves, name="move"), ["uses", *OUTCOMES])
