"""The paper's acceptance rules (§4.4): whether a feasible candidate replaces the current layout."""

import math
from typing import Any

from windfarm.search.core.compiler import entry
from windfarm.search.core.rng import uniform
from windfarm.search.core.state import State, record

ACCEPTANCES = ("OI", "IE", "GD", "SA")
OI, IE, GD, SA = range(4)

Course = Any  # a record of dtype COURSE: where a run stands
COURSE = record("iteration iterations", "initial current best deluge_end annealing_unit")


@entry
def control(course: Course, rule: int, iteration: int) -> float:
    """The water level of GD, or the temperature of SA."""
    left = 1 - iteration / max(course.iterations, 1)
    if rule == GD:
        end = course.deluge_end * course.initial
        return end + (course.initial - end) * left  # Eq. 12
    return max(left, 0.01) if rule == SA else math.nan


@entry
def accepts(s: State, course: Course, rule: int, candidate: float) -> bool:
    if candidate < course.current or rule == OI:
        return candidate < course.current
    if rule == IE:
        return candidate == course.current
    if rule == GD:
        return candidate <= control(course, rule, course.iteration)
    worsening = (candidate - course.current) / (course.annealing_unit * course.initial)
    return uniform(s) < math.exp(-worsening / control(course, rule, course.iteration))  # Eq. 13
