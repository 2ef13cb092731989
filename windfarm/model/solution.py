"""The layouts that a search found, and its record. Plots and reports take this, and so need not import the search.

The search `optimise` places turbines and routes their cables. `route` finds cables for turbines that stay in place.
"""

from dataclasses import dataclass, field

import pandas as pd

from windfarm.model.evaluation import Evaluation
from windfarm.model.farm import Farm
from windfarm.model.layout import Layout

OPTIMAL_GAP = 1e-6  # a gap this small is only the solver's rounding


@dataclass(frozen=True)
class Bound:
    """What an exact solver established: about the objective for `optimise`, and the cost of all cables for `route`."""

    lower_bound: float  # in the objective's unit; for `route`, euros, with any export cable
    gap: float  # (best − lower_bound) ÷ best
    pruned: bool  # the solver saw only a shortlist of the possible cables, so the bound proves nothing
    paths: str = "straight"  # the cables that it covers: only "straight" ones, or those of "any" path

    def __str__(self) -> str:
        """Say what the bound is, which cables it holds for, and how near the best layout comes to it."""
        cables = "candidate cables" if self.pruned else "cables"
        scope = f"straight {cables}" if self.paths == "straight" else f"{cables} of any path"
        verdict = "proven optimal" if self.proven_optimal else f"a gap of {self.gap:.2%}"
        return f"at least {self.lower_bound:,.2f} with {scope}: {verdict}"

    @property
    def proven_optimal(self) -> bool:
        """Whether no layout beats the best one found. If `paths` is "straight", one with bent cables still might."""
        return not self.pruned and self.gap <= OPTIMAL_GAP


@dataclass(frozen=True, eq=False)
class Solution:
    """A finished search. Its layouts are re-scored by `evaluate`.

    Attributes
    ----------
    method : str
        The name of the search that ran.
    seed : int
        The seed of its random numbers.
    iterations : int
        The number of moves that it tried.
    seconds : float
        How long it ran.
    initial, final, best : Evaluation
        The layout that it began with, the one that it ended on, and the best that it met.
    trace : DataFrame
        The columns are iteration, objective, best and control. The last is the temperature of simulated annealing or
        the water level of the great deluge, or NaN for a search that has neither.
    heuristics : DataFrame
        A row for each move, with the columns uses, inapplicable, infeasible, rejected, accepted and improved. The
        middle four add up to `uses`, and `improved` is a part of `accepted`.
    interrupted : bool
        Whether it was stopped before its budget was spent.
    bound : Bound or None
        What an exact solver established, if one ran.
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
        """The farm that was searched."""
        return self.best.farm

    @property
    def layout(self) -> Layout:
        """The best layout."""
        return self.best.layout

    @property
    def objective(self) -> float:
        """The best layout's objective, in `farm.objective_unit`. Lower is better, except for an energy.

        An evaluation has no objective if prices are missing or no power is delivered. A search is expected never to
        return such a layout as its best.
        """
        assert self.best.objective is not None
        return self.best.objective
