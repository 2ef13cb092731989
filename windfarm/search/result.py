"""What a search returns when it ends, and what it reports while it runs.

`solve` runs one of the hyper-heuristics of Butterwick et al. (2023). `optimise` is our own search for turbines and
cables, and `route` finds cables for turbines that stay in place. A *move* is a kind of small change to a layout.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windfarm.model.evaluation import Solution
from windfarm.model.layout import Layout

# What can become of one use of a move. Each use has one of the first four outcomes; "improved" is a part of "accepted".
OUTCOMES = ("inapplicable", "infeasible", "rejected", "accepted", "improved")
INAPPLICABLE, INFEASIBLE, REJECTED, ACCEPTED, IMPROVED = range(len(OUTCOMES))


class Result(Solution):
    """What `solve`, `optimise` and `route` return. In a notebook it shows itself as a map with its main figures.

    Attributes
    ----------
    farm, layout, objective
        The farm, the best layout that was found, and that layout's objective.
    initial, final, best
        The `Evaluation` of the first, the last and the best layout. `evaluate` has scored each afresh.
    method, seed, iterations, seconds
        Which search it was, and how long it ran.
    trace
        A DataFrame of the search's course. Its columns are iteration, objective, best, and control, which is the
        temperature of simulated annealing or the water level of the great deluge, or NaN where there is neither.
    heuristics
        A DataFrame with a row for each move. It counts the move's uses, and how many of those were inapplicable,
        infeasible, rejected or accepted. Its last column, improved, is a part of accepted.
    interrupted
        Whether the search was stopped before its budget was spent.
    bound
        What an exact solver established, with `lower_bound`, `gap` and `proven_optimal`; None if none was asked for.

    Examples
    --------
    >>> import windfarm as wf
    >>> result = wf.solve(wf.load("borssele-1").with_options(directions=12), iterations=500)
    >>> result.best.feasible, result.objective < result.initial.objective
    (True, True)
    >>> int(result.heuristics["uses"].sum())
    500
    """

    def _repr_html_(self) -> str:
        """Return the HTML that a notebook shows for this result."""
        from windfarm.report.design import summary_html  # late, since matplotlib is slow to load

        return summary_html(self)


@dataclass(frozen=True)
class Progress:
    """What `optimise` and `route` pass to a `progress` function while they run."""

    fraction: float  # of the budget that is spent
    iterations: int
    objective: float | None  # of the best feasible layout so far; None until there is one
    layout: Layout | None


def outcome_table(moves: Sequence[str], counts: np.ndarray) -> pd.DataFrame:
    """Make the table `Result.heuristics` from counts given as [move, outcome].

    `counts` may have more rows than there are `moves`, since the compiled search of `solve` keeps room for a fixed
    number of moves. The spare rows are ignored.
    """
    counts = counts[: len(moves)]
    uses = counts[:, :IMPROVED].sum(axis=1)  # the first four outcomes; an improvement is counted as accepted too
    return pd.DataFrame(np.column_stack([uses, counts]), pd.Index(moves, name="move"), ["uses", *OUTCOMES])
