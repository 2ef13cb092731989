"""The layouts that a search found, and its record. Plots and reports take this, and so need nothing of the search."""

from dataclasses import dataclass, field

import pandas as pd

from windfarm.model.evaluation import Evaluation
from windfarm.model.farm import Farm
from windfarm.model.layout import Layout


@dataclass(frozen=True)
class Bound:
    """What an exact solver established: about the objective for `optimise`, and the cost of all cables for `route`."""

    lower_bound: float  # in the objective's unit; for `route`, euros, with any export cable
    gap: float  # (best − lower_bound) ÷ best
    pruned: bool  # the bound holds only among a set of candidate cables, and so proves nothing
    paths: str = "straight"  # the cables that it covers: only "straight" ones, or those of "any" path

    def __str__(self) -> str:
        among = "candidate cables" if self.pruned else "cables"
        among = f"straight {among}" if self.paths == "straight" else f"{among} of any path"
        found = "proven optimal" if self.proven_optimal else f"a gap of {self.gap:.2%}"
        return f"at least {self.lower_bound:,.2f} with {among}: {found}"

    @property
    def proven_optimal(self) -> bool:
        return not self.pruned and self.gap <= 1e-6


@dataclass(frozen=True, eq=False)
class Solution:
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
