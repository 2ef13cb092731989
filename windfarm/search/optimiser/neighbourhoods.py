"""How the optimiser's moves draw a node to connect to, or a spot to move a turbine to.

Good cables are short and good steps are small, so most draws stay nearby. A *spot* is a candidate site, or under free
placement any point of the area. Squaring a uniform number makes a draw from a sorted list favour the nearest entries.

`state.nodes` holds the layout that a move edits. The substations come first, so `state.first_turbine` is also their
number. Each later node, up to `state.end`, is a turbine, or is vacant and has the site NONE. `state.accepted_nodes` is
the layout before the move. `state.near.sites` lists each site's `NEAR_SITES` nearest sites, nearest first, and
repeats them if there are too few. A `Spot` holds a site's number (OFF_SITE under free placement), a position, and the
cost of a foundation there.

A search keeps `ROUNDING_MARGIN` (2 mm) clear of a limit, so that its layout stays feasible when coordinates are
rounded.
"""

import math

from windfarm.model.shapes import ROUNDING_MARGIN
from windfarm.search.core.compiler import njit_inner, njit_merged
from windfarm.search.core.edits import Spot, nearest_substation, random_turbine, spot_of_site
from windfarm.search.core.state import NEAR_SITES, NEAR_TURBINES, NONE, OFF_SITE, State, random_index, uniform
from windfarm.search.optimiser.area import foundation_cost, pull_inside

FAR_TURBINE_PROBABILITY = 0.03  # that any turbine is drawn, since the way round an obstacle may be long
SUBSTATION_PROBABILITY = 0.12  # that a substation is drawn to connect to
ANY_SUBSTATION_PROBABILITY = 0.04  # the part of that in which it need not be the nearest
WALK_END_PROBABILITY = 0.7  # that a random walk over the sites ends after each step
STEP_LOG_RANGE = 1.5  # a free step is the typical one times e to a power of up to this, either way
MAX_PUSHES = 3  # tries at sliding a free turbine off those that it comes too near


# Nodes to connect to.


@njit_merged
def near_node(state: State, turbine: int) -> int:
    """Draw a node to which a turbine's cable might run: usually a turbine nearby, and sometimes a substation.

    The draw may be the turbine itself, so the caller must check that the cable is possible.
    """
    draw = uniform(state)
    if draw > SUBSTATION_PROBABILITY:
        return near_turbine(state, turbine)
    if draw > ANY_SUBSTATION_PROBABILITY:
        return nearest_substation(state, turbine)
    return random_index(state, state.first_turbine)  # any substation


@njit_inner
def near_turbine(state: State, turbine: int) -> int:
    """Draw one of the turbines nearest to a turbine, or now and then any turbine, which may be that one itself."""
    length = list_near_turbines(state, turbine)
    if length == 0 or uniform(state) < FAR_TURBINE_PROBABILITY:
        return random_turbine(state)
    return state.near.turbines[turbine, int(uniform(state) ** 2 * length)]


@njit_inner
def list_near_turbines(state: State, turbine: int) -> int:
    """Make sure that `state.near.turbines[turbine]` lists the turbines nearest to this one, and return its length.

    The list has the nearest first, and gives the cable moves their candidates. It is of the layout that was last
    accepted, and it is kept until a turbine moves in that layout. `placement_version` rises at each such move, and
    `listed_version` is its value when the list was made.
    """
    length = min(state.accepted_totals.turbine_count - 1, NEAR_TURBINES)
    if state.near.listed_version[turbine] == state.placement_version or length == 0:
        return length
    state.near.listed_version[turbine] = state.placement_version
    nearest, distances = state.near.turbines, state.scratch.squared_distances
    for rank in range(length):
        distances[rank] = math.inf
    here = state.accepted_nodes[turbine]
    for other in range(state.first_turbine, state.end):  # an insertion sort that keeps only the nearest
        node = state.accepted_nodes[other]
        squared_distance = (node.x - here.x) ** 2 + (node.y - here.y) ** 2
        rank = length - 1
        if squared_distance >= distances[rank] or other == turbine or node.site == NONE:
            continue
        while rank > 0 and distances[rank - 1] > squared_distance:
            distances[rank] = distances[rank - 1]
            nearest[turbine, rank] = nearest[turbine, rank - 1]
            rank -= 1
        distances[rank] = squared_distance
        nearest[turbine, rank] = other
    return length


# Spots to move to. The caller must still check that a spot has room.


@njit_inner
def spot_near(state: State, turbine: int, step: float) -> Spot:
    """Draw a spot near a turbine: the end of a short random walk over the sites, or a step of about `step` m."""
    node = state.nodes[turbine]
    if state.modes.free_placement:
        east, north = random_step(state, step)
        return _free_spot(state, node.x + east, node.y + north, turbine)
    site = node.site
    while True:
        site = state.near.sites[site, int(uniform(state) ** 2 * NEAR_SITES)]
        if uniform(state) < WALK_END_PROBABILITY:
            return spot_of_site(state, site)


@njit_inner
def spot_anywhere(state: State, mover: int) -> Spot:
    """Draw any spot for the turbine `mover`, or for a new turbine if that is NONE.

    A free spot is drawn in the box round the area and then pulled inside. That favours the edge, as good layouts do.
    """
    if not state.modes.free_placement:
        return spot_of_site(state, random_index(state, state.site_count))
    extent = state.area.extent
    west, south, east, north = extent[0], extent[1], extent[2], extent[3]
    x = west + uniform(state) * (east - west)
    y = south + uniform(state) * (north - south)
    return _free_spot(state, x, y, mover)


@njit_merged
def spot_towards(state: State, turbine: int, east: float, north: float) -> Spot:
    """Return the spot that comes closest to lying this many metres east and north of a turbine.

    This lets several turbines slide by about the same step. Of sites, only the turbine's nearest are considered.
    Those never include its own site, unless the farm has no other.
    """
    node = state.nodes[turbine]
    if state.modes.free_placement:
        return _free_spot(state, node.x + east, node.y + north, turbine)
    nearest = NONE
    least = math.inf
    for rank in range(NEAR_SITES):
        site = state.near.sites[node.site, rank]
        squared_miss = (state.sites[site].x - node.x - east) ** 2 + (state.sites[site].y - node.y - north) ** 2
        if squared_miss < least:
            nearest = site
            least = squared_miss
    return spot_of_site(state, nearest)


@njit_inner
def random_step(state: State, typical_length: float) -> tuple[float, float]:
    """Draw a step in any direction, as metres east and north. Its length is log-uniform about the typical one."""
    length = typical_length * math.exp(STEP_LOG_RANGE * (2 * uniform(state) - 1))
    angle = 2 * math.pi * uniform(state)
    return length * math.cos(angle), length * math.sin(angle)


@njit_inner
def _free_spot(state: State, x: float, y: float, mover: int) -> Spot:
    """Return a spot near (x, y) for a freely placed turbine.

    The spot is in the area, and keeps the minimum spacing from every turbine but `mover`, which is the one that will
    move there, or NONE for a new one. If no clear spot is found, the spot is that of another turbine, so that the
    caller's check for room fails.
    """
    x, y, is_clear = clear_point(state, x, y, mover, state.limits.spacing)
    return Spot(OFF_SITE, x, y, foundation_cost(state, x, y) if is_clear else 0)


@njit_inner
def clear_point(state: State, x: float, y: float, mover: int, spacing: float) -> tuple[float, float, bool]:
    """Pull a point into the area, and push it out to `spacing` metres from every turbine but `mover`.

    `mover` is the turbine that will stand at the point, or NONE if the point is for a new turbine or a substation.
    Return the new point and True. If a few pushes do not free it, return the position of a turbine and False.
    """
    least_distance = spacing + ROUNDING_MARGIN
    for _ in range(MAX_PUSHES):
        x, y = pull_inside(state, x, y)
        blocker = NONE
        for other in range(state.first_turbine, state.end):
            node = state.nodes[other]
            if (node.x - x) ** 2 + (node.y - y) ** 2 < least_distance**2 and node.site != NONE and other != mover:
                blocker = other
                break
        if blocker == NONE:
            return x, y, True
        node = state.nodes[blocker]
        # The second margin keeps the point clear when `pull_inside` rounds it to whole millimetres.
        stretch = (least_distance + ROUNDING_MARGIN) / (math.hypot(x - node.x, y - node.y) + 1e-9)
        x, y = node.x + stretch * (x - node.x), node.y + stretch * (y - node.y)
    return node.x, node.y, False
