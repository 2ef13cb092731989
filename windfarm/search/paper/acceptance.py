"""The paper's acceptance rules (§4.4, Eq. 12 and 13): whether a feasible candidate replaces the current layout.

*The paper* is Butterwick et al. (2023).
"""

import math

from windfarm.search.core.compiler import njit_entry, njit_inner
from windfarm.search.core.records import Record
from windfarm.search.core.state import State, uniform

ACCEPTANCES = ("OI", "IE", "GD", "SA")  # only improving, improving or equal, great deluge, simulated annealing
OI, IE, GD, SA = range(len(ACCEPTANCES))


class Status(Record):
    """Where a run stands. A lower objective is better."""

    iteration: int  # how many are done
    iterations: int  # of how many
    initial: float  # the objective at the start
    current: float  # that of the current layout
    best: float  # the lowest so far
    deluge_end: float  # the last water level, as a share of `initial`
    annealing_unit: float  # the unit in which SA measures a worsening, as a share of `initial`


@njit_entry
def accepts(state: State, status: Status, rule: int, candidate: float) -> bool:
    """Decide whether a rule takes a layout whose objective is `candidate`. Every rule takes a better layout.

    `rule` is OI, IE, GD or SA. The search's `state` serves only as the source of SA's random number.
    """
    if candidate < status.current:
        return True
    if rule == OI:
        return False
    if rule == IE:
        return candidate == status.current
    if rule == GD:
        return candidate <= water_level(status)
    # The temperature has no unit, so the worsening is made a pure number too, whatever the size of the objective.
    worsening = (candidate - status.current) / (status.annealing_unit * status.initial)
    return uniform(state) < math.exp(-worsening / temperature(status))  # Eq. 13


@njit_inner
def water_level(status: Status) -> float:
    """Return the great deluge's level (Eq. 12), the highest objective at which it takes a worse layout."""
    last_level = status.deluge_end * status.initial  # the level falls to this in a straight line
    return last_level + (status.initial - last_level) * (1 - status.iteration / max(status.iterations, 1))


@njit_inner
def temperature(status: Status) -> float:
    """Return SA's temperature t (Eq. 13), which falls linearly from 1 to 0.01 so that worse layouts pass less often."""
    return max(1 - status.iteration / max(status.iterations, 1), 0.01)
