"""The optimiser's moves on turbines. Each edits the layout, or returns False if it cannot apply.

A turbine moves to a *spot*: a candidate site, or under free placement any point of the area. `step` is the typical
length of a freely placed turbine's step, in metres. Turbines on sites ignore it. A *string* is a run of turbines that
are cabled one to the next, towards a substation. The annealer undoes whatever a move edited before it returned False.

A turbine goes by its index in `state.nodes`, and its `parent` is the node that its cable feeds. `state.totals` holds
sums over the layout as the move has edited it, and `state.accepted_totals` those from before the move. A spot *has
room* if it keeps the minimum spacing from the other turbines. `state.modes.lays_cables` is False in a search that only
places turbines.

A name in quotes, such as "grow", is the one by which the optimiser's parameters refer to a move. A *fixed* turbine is
one that the user has tied to its site. *Nameplate output* is a turbine's rated power.
"""

import math

from windfarm.search.core import edits
from windfarm.search.core.compiler import int64, njit_inner
from windfarm.search.core.edits import Spot
from windfarm.search.core.state import NAMEPLATE_SCALE, NONE, State, random_index, uniform
from windfarm.search.optimiser.cable_moves import insert_cheapest
from windfarm.search.optimiser.neighbourhoods import random_step, spot_anywhere, spot_near, spot_towards

NEAR_JUMP_PROBABILITY = 0.3  # that a jump goes about one turbine's distance, and not to anywhere
SLIDE_NEIGHBOURS = 8  # near sites, towards one of which a string slides
ONE_MORE_PROBABILITY = 0.5  # that a slide, or a change of type, takes in one more turbine
SWAP_TYPE_PROBABILITY = 0.5  # that such a turbine takes the type which the first gave up
REFILL_PROBABILITY = 0.3  # that a turbine is added when smaller types have freed some nameplate output


@njit_inner
def shift(state: State, step: float) -> bool:
    """Move a random turbine a little, keeping its connections. This is the move that fine-tunes a placement."""
    turbine = edits.random_turbine(state)
    return _move(state, turbine, spot_near(state, turbine, step))


@njit_inner
def jump(state: State, turbine_pitch: float) -> bool:
    """Move a turbine to anywhere, or by about the typical distance between turbines, and cable it afresh.

    That typical distance is `turbine_pitch`, in metres. For a turbine on a site, the shorter jump is to a site nearby.
    The old connections would make long cables after a jump, which is why they are not kept as in `shift`.
    """
    turbine = edits.random_turbine(state)
    if uniform(state) < NEAR_JUMP_PROBABILITY:
        spot = spot_near(state, turbine, turbine_pitch)
    else:
        spot = spot_anywhere(state, turbine)
    if not _move(state, turbine, spot):
        return False
    if state.modes.lays_cables:
        edits.bypass(state, turbine)  # take off its cables; the turbines that fed it now feed its parent
        insert_cheapest(state, turbine, math.inf)  # with no limit on the distance
    return True


@njit_inner
def slide_string(state: State, step: float) -> bool:
    """Move a turbine, and the next one or more on its way to the substation, by about the same small step.

    The cables between those turbines keep about their lengths, which shifting one turbine at a time would change. The
    slide stops at a turbine that cannot move, and applies only if at least two have moved.
    """
    turbine = edits.random_turbine(state)
    if state.modes.free_placement:
        east, north = random_step(state, step)
    else:
        node = state.nodes[turbine]
        site = state.sites[state.near.sites[node.site, random_index(state, SLIDE_NEIGHBOURS)]]
        east, north = site.x - node.x, site.y - node.y
    moved = 0
    while edits.is_turbine(state, turbine) and (moved < 2 or uniform(state) < ONE_MORE_PROBABILITY):
        if not _move(state, turbine, spot_towards(state, turbine, east, north)):
            break
        moved += 1
        turbine = state.nodes[turbine].parent
    return moved >= 2


@njit_inner
def add_anywhere(state: State) -> bool:
    """Add a turbine of any type on any spot, cabled where that costs least (move "grow").

    The move does not apply if the spot has no room, or the farm would exceed its limit on turbines or nameplate output.
    A search that lays no cables and has no provisional ones leaves the new turbine without a cable.
    """
    mover = int64(NONE)  # no existing turbine moves; for a plain constant, numba would compile the callees again
    spot = spot_anywhere(state, mover)
    if state.totals.turbine_count >= state.limits.max_turbines or not edits.has_room(state, spot, mover):
        return False
    turbine = edits.add_at(state, spot)
    if state.turbine_type_count > 1:
        edits.set_type(state, turbine, random_index(state, state.turbine_type_count))
        if _exceeds_max_nameplate(state):
            return False
    if state.modes.lays_cables:
        insert_cheapest(state, turbine, math.inf)
    elif not state.modes.counts_conflicts:  # such as crossings of cables
        # Turbines on sites are being placed before their cables are routed. Their provisional cables cost nothing and
        # may cross, but `slide_string` still follows them, so the new turbine feeds node 0, the first substation.
        edits.connect(state, turbine, 0)
    return True


@njit_inner
def change_types(state: State) -> bool:
    """Give one or a few turbines another type (move "retype").

    Under a limit on nameplate output, turbines are removed to make room for larger ones, and one may be added where
    smaller ones have left room. The farm must have at least two types. A turbine whose site fixes its type keeps it.
    """
    type_count = state.turbine_type_count
    turbine = edits.random_turbine(state)
    first_old_type = state.nodes[turbine].type_index
    new_type = (first_old_type + 1 + random_index(state, type_count - 1)) % type_count  # any other type
    while True:
        if not state.sites[state.nodes[turbine].site].has_fixed_type:
            edits.set_type(state, turbine, new_type)
        if uniform(state) < 1 - ONE_MORE_PROBABILITY:
            break
        turbine = edits.random_turbine(state)
        new_type = first_old_type if uniform(state) < SWAP_TYPE_PROBABILITY else random_index(state, type_count)

    while _exceeds_max_nameplate(state):
        if not edits.remove_random_turbine(state):
            break
    has_freed_room = state.limits.max_nameplate > 0 and state.totals.nameplate < state.accepted_totals.nameplate
    has_free_slot = state.totals.turbine_count < state.limits.max_turbines
    if has_freed_room and has_free_slot and uniform(state) < REFILL_PROBABILITY:
        return add_anywhere(state)
    # No node is touched, or edited, if every turbine that was drawn has a fixed type and none was removed.
    return state.touched_count > 0 and not _exceeds_max_nameplate(state)


@njit_inner
def _exceeds_max_nameplate(state: State) -> bool:
    """Test whether the move has added nameplate output beyond the farm's limit.

    Such a move is refused outright, since a penalty would be too slow to stop it. A layout that is over the limit
    already may still make moves that add nothing. `max_nameplate` is in turbines of the largest type, and 0 means no
    limit. The totals are integers, in which `NAMEPLATE_SCALE` stands for one such turbine.
    """
    has_grown = state.totals.nameplate > state.accepted_totals.nameplate
    return has_grown and 0 < state.limits.max_nameplate < state.totals.nameplate / NAMEPLATE_SCALE


@njit_inner
def _move(state: State, turbine: int, spot: Spot) -> bool:
    """Move a turbine to a spot. Return False, and do nothing, if it is fixed or the spot has no room."""
    if edits.is_fixed(state, turbine) or not edits.has_room(state, spot, turbine):
        return False
    edits.move_to(state, turbine, spot)
    return True
