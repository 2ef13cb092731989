"""Soft constraints: a chain may overload a cable or cross two on its way between feasible layouts, at a penalty.

A *chain* is one run of simulated annealing, and a *proposal* the layout that a move offers it. There are four kinds of
violation. *Overload* is the turbines too many on the cables. *Excess feeders* are cables into a substation or turbine
beyond its limit. *Conflicts* are crossings, and breaches of a clearance or spacing. The *power shortfall* is by how
much the limits on power are missed, measured in turbines. `state.totals` holds the first three as counts for the
proposal, which between two moves is the chain's current layout.

Each kind has a weight, which rises while its constraint is broken and falls while it holds. That is also how a chain
finds its first feasible layout.
"""

from windfarm.search.core.compiler import njit_inlined, njit_inner
from windfarm.search.core.records import Array, Record, shape
from windfarm.search.core.score import power_shortfall
from windfarm.search.core.state import UNLIMITED, State

OVERLOAD, EXCESS_FEEDERS, CONFLICTS, POWER_SHORTFALL = range(4)  # the order of the weights


class Penalties(Record):
    """What one chain charges for each kind of violation, in the objective's unit."""

    weights: Array[float] = shape(4)
    min_weight: float
    max_weight: float
    rise: float  # the factor on the weight of a broken constraint
    fall: float  # and on the weight of one that holds


@njit_inner
def total_penalty(state: State, penalties: Penalties) -> float:
    """Return the penalty for all that the proposed layout breaks."""
    amounts = _violations(state)
    penalty = 0.0
    for constraint in range(len(amounts)):
        penalty += penalties.weights[constraint] * amounts[constraint]
    return penalty


@njit_inlined
def load_penalty(state: State, penalties: Penalties) -> float:
    """Return the penalty for excess feeders and overloaded cables, which are known before the other violations.

    The annealer can thus reject a proposal before it counts conflicts or works out wakes.
    """
    totals = state.totals
    return penalties.weights[EXCESS_FEEDERS] * totals.excess_feeders + penalties.weights[OVERLOAD] * totals.overload


@njit_inlined
def affordable_conflicts(penalties: Penalties, slack: float) -> int:
    """Return how many conflicts a proposal can pay for, if it is `slack` away from being rejected.

    `slack` is in the objective's unit, and is never negative. The annealer stops counting conflicts beyond the number
    returned. The cap, `UNLIMITED`, is a count that no layout reaches, and keeps the conversion to an integer from
    overflowing.
    """
    return int(min(slack / penalties.weights[CONFLICTS], UNLIMITED))


@njit_inner
def adapt_weights(state: State, penalties: Penalties) -> None:
    """Raise the weight of each constraint that the current layout breaks, and lower the others.

    The annealer calls this at a fixed interval of moves. Every weight stays between `min_weight` and `max_weight`.
    """
    amounts = _violations(state)
    for constraint in range(len(amounts)):
        factor = penalties.rise if amounts[constraint] else penalties.fall
        weight = penalties.weights[constraint] * factor
        penalties.weights[constraint] = min(max(weight, penalties.min_weight), penalties.max_weight)


@njit_inner
def _violations(state: State) -> tuple[float, float, float, float]:
    """Return by how much the layout breaks each kind of constraint, in the order of the weights."""
    totals = state.totals
    return float(totals.overload), float(totals.excess_feeders), float(totals.conflicts), power_shortfall(state)
