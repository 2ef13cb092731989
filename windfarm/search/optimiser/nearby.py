"""Picking something nearby. Good cables are short and good steps are small, so most moves stay local."""

import math

from windfarm.search.core.compiler import inner
from windfarm.search.core.rng import random_index, uniform
from windfarm.search.core.state import NEAR_TURBINES, NONE, State
from windfarm.search.core.tree import any_turbine, nearest_station


@inner
def list_near_turbines(s: State, turbine: int) -> int:
    """Make sure that `s.near_turbines[turbine]` is up to date, nearest first, and return its length.

    The list is of the accepted layout, and lasts until a turbine moves in that.
    """
    length = min(s.before.turbines - 1, NEAR_TURBINES)
    if s.near_version[turbine] == s.version or not length:
        return length
    s.near_version[turbine] = s.version
    for rank in range(length):
        s.distance[rank] = math.inf
    for other in range(s.rules.stations, s.end):
        apart = (s.kept[other].x - s.kept[turbine].x) ** 2 + (s.kept[other].y - s.kept[turbine].y) ** 2
        rank = length - 1
        if apart >= s.distance[rank] or other == turbine or s.kept[other].site == NONE:
            continue
        while rank and s.distance[rank - 1] > apart:
            s.distance[rank], s.near_turbines[turbine, rank] = s.distance[rank - 1], s.near_turbines[turbine, rank - 1]
            rank -= 1
        s.distance[rank], s.near_turbines[turbine, rank] = apart, other
    return length


@inner
def near_turbine(s: State, turbine: int) -> int:
    """Usually one of the nearest; now and then any, since the way round an obstacle may be long. May be `turbine`."""
    length = list_near_turbines(s, turbine)
    if not length or uniform(s) < 0.03:
        return any_turbine(s)
    return s.near_turbines[turbine, int(uniform(s) ** 2 * length)]


@inner
def near_node(s: State, turbine: int) -> int:
    """A near turbine, or a substation."""
    draw = uniform(s)
    if draw > 0.12:
        return near_turbine(s, turbine)
    return nearest_station(s, turbine) if draw > 0.04 else random_index(s, s.rules.stations)
