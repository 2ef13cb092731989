"""Where a move puts a turbine: on a site, or under free placement anywhere in the area."""

import math

from windfarm.search.core.area import MARGIN, foundation_cost, pull_inside
from windfarm.search.core.compiler import inner
from windfarm.search.core.rng import random_index, uniform
from windfarm.search.core.state import NEAR_SITES, NONE, OFF_SITE, State
from windfarm.search.core.tree import Spot, on_site

STEP_RANGE = 1.5  # a free step is the typical one times e to a power of up to this, either way
PUSHES = 3  # tries at sliding a free turbine off those that it comes too near


@inner
def near(s: State, turbine: int, step: float) -> Spot:
    """The end of a short random walk over the sites, or of a free step of about `step` metres."""
    if s.rules.free:
        east, north = random_step(s, step)
        return _free(s, s.nodes[turbine].x + east, s.nodes[turbine].y + north, turbine)
    site = s.nodes[turbine].site
    while True:
        site = s.near_sites[site, int(uniform(s) ** 2 * NEAR_SITES)]
        if uniform(s) < 0.7:
            return on_site(s, site)


@inner
def anywhere(s: State, mover: int) -> Spot:
    """Free spots favour the edge of the area, as good layouts do."""
    if not s.rules.free:
        return on_site(s, random_index(s, s.rules.sites))
    west, south, east, north = s.extent[0], s.extent[1], s.extent[2], s.extent[3]
    return _free(s, west + uniform(s) * (east - west), south + uniform(s) * (north - south), mover)


@inner
def towards(s: State, turbine: int, east: float, north: float) -> Spot:
    """As near as can be to so many metres east and north of a turbine."""
    node, least, nearest = s.nodes[turbine], math.inf, NONE
    if s.rules.free:
        return _free(s, node.x + east, node.y + north, turbine)
    for rank in range(NEAR_SITES):
        site = s.near_sites[node.site, rank]
        apart = (s.sites[site].x - node.x - east) ** 2 + (s.sites[site].y - node.y - north) ** 2
        if apart < least:
            least, nearest = apart, site
    return on_site(s, nearest)


@inner
def random_step(s: State, typical: float) -> tuple[float, float]:
    length, angle = typical * math.exp(STEP_RANGE * (2 * uniform(s) - 1)), 2 * math.pi * uniform(s)
    return length * math.cos(angle), length * math.sin(angle)


@inner
def _free(s: State, x: float, y: float, mover: int) -> Spot:
    x, y, clear = clear_point(s, x, y, mover, s.rules.spacing)
    return Spot(OFF_SITE, x, y, foundation_cost(s, x, y) if clear else 0)


@inner
def clear_point(s: State, x: float, y: float, mover: int, spacing: float) -> tuple[float, float, bool]:
    """A point, pulled into the area and pushed out to `spacing` from the turbines. If that fails, it is on one."""
    least = spacing + MARGIN
    for _ in range(PUSHES):
        x, y = pull_inside(s, x, y)
        other = s.rules.stations
        while other < s.end:
            node = s.nodes[other]
            if (node.x - x) ** 2 + (node.y - y) ** 2 < least**2 and node.site != NONE and other != mover:
                break
            other += 1
        if other == s.end:
            return x, y, True
        node = s.nodes[other]
        stretch = (least + MARGIN) / (math.hypot(x - node.x, y - node.y) + 1e-9)
        x, y = node.x + stretch * (x - node.x), node.y + stretch * (y - node.y)
    return node.x, node.y, False
