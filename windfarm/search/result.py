"""What a search returns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windfarm.model.layout import Layout
from windfarm.model.solution import Solution

OUTCOMES = ("inapplicable", "infeasible", "rejected", "accepted", "improved")
INAPPLICABLE, INFEASIBLE, REJECTED, ACCEPTED, IMPROVED = range(5)


class Result(Solution):
    """What `solve`, `optimise` and `route` return: a `Solution` that draws itself in a notebook."""

    def _repr_html_(self) -> str:
        from windfarm.report.design import summary_html  # late, since matplotlib is slow to load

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
