"""Soft constraints: a chain may overload a cable or cross two on its way between feasible layouts, at a penalty.

Each weight rises while its constraint is broken and falls while it holds, which also finds the first feasible layout.
"""

from typing import Any

from windfarm.search.core.compiler import inlined, inner
from windfarm.search.core.score import shortfall
from windfarm.search.core.state import REAL, UNLIMITED, State, record

OVERLOAD, SURPLUS, CONFLICTS, SHORTFALL = range(4)

Penalties = Any  # a record of dtype PENALTIES
PENALTIES = record(
    weights=(REAL, 4),  # for one violation of each kind, in the objective's unit
    lowest=REAL,  # that a weight may fall to
    highest=REAL,  # or rise to
    rise=REAL,  # the factor on the weight of a broken constraint
    fall=REAL,  # and on that of one which holds
)


@inner
def total(s: State, penalties: Penalties) -> float:
    amounts, penalty = _violations(s), 0.0
    for kind in range(len(amounts)):
        penalty += penalties.weights[kind] * amounts[kind]
    return penalty


@inlined
def of_loads(s: State, penalties: Penalties) -> float:
    return penalties.weights[SURPLUS] * s.now.surplus + penalties.weights[OVERLOAD] * s.now.overload


@inner
def affordable_conflicts(s: State, penalties: Penalties, slack: float) -> int:
    """How many conflicts `slack` pays for, once it has paid for the loads; −1 if it cannot even do that."""
    left = slack - of_loads(s, penalties)
    return -1 if left < 0 else int(min(left / penalties.weights[CONFLICTS], UNLIMITED))


@inner
def adapt(s: State, penalties: Penalties) -> None:
    amounts = _violations(s)
    for kind in range(len(amounts)):
        weight = penalties.weights[kind] * (penalties.rise if amounts[kind] else penalties.fall)
        penalties.weights[kind] = min(max(weight, penalties.lowest), penalties.highest)


@inner
def _violations(s: State) -> tuple[float, float, float, float]:
    return float(s.now.overload), float(s.now.surplus), float(s.now.conflicts), shortfall(s)
