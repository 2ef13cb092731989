"""The paper's acceptance rules (§4.4): whether a feasible candidate replaces the current layout."""

import math
from typing import Any

from windfarm.search.core.compiler import entry, inner
from windfarm.search.core.rng import uniform
from windfarm.search.core.state import INT, REAL, State, record

ACCEPTANCES = ("OI", "IE", "GD", "SA")  # only improving, improving or equal, great deluge, simulated annealing
OI, IE, GD, SA = range(4)

Status = Any  # a record of dtype STATUS: where a run stands
STATUS = record(
    iteration=INT,  # how many are done
    iterations=INT,  # of how many
    initial=REAL,  # the objective at the start
    current=REAL,  # that of the current layout
    best=REAL,  # the lowest so far
    deluge_end=REAL,  # the last water level, as a share of `initial`
    annealing_unit=REAL,  # the unit of SA's differences, as a share of `initial`
)


@entry
def accepts(s: State, status: Status, rule: int, candidate: float) -> bool:
    """Every rule takes a better layout. They differ in what else they take."""
    if candidate < status.current or rule == OI:
        return candidate < status.current
    if rule == IE:
        return candidate == status.current
    if rule == GD:
        return candidate <= water_level(status)
    worsening = (candidate - status.current) / (status.annealing_unit * status.initial)
    return uniform(s) < math.exp(-worsening / temperature(status))  # Eq. 13


@inner
def water_level(status: Status) -> float:
    """Eq. 12: the great deluge's level falls in a straight line from the initial objective."""
    last_level = status.deluge_end * status.initial
    return last_level + (status.initial - last_level) * (1 - status.iteration / max(status.iterations, 1))


@inner
def temperature(status: Status) -> float:
    """The t of Eq. 13, which falls in a straight line from 1."""
    return max(1 - status.iteration / max(status.iterations, 1), 0.01)
