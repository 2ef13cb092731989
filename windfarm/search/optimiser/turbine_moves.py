"""The optimiser's moves on turbines. Each edits the layout, or returns False if it cannot apply.

`step` is the typical length of a freely placed turbine's step, in metres.
"""

import math

from windfarm.search.core.compiler import inner
from windfarm.search.core.rng import random_index, uniform
from windfarm.search.core.state import NONE, WHOLE, State
from windfarm.search.core.tree import (
    Spot,
    add_at,
    any_turbine,
    bypass,
    connect,
    has_room,
    is_fixed,
    is_turbine,
    place,
    remove_any,
    set_kind,
)
from windfarm.search.optimiser import spots
from windfarm.search.optimiser.cable_moves import insert_cheaply


@inner
def shift(s: State, step: float) -> bool:
    """Move a turbine a little; its cables follow."""
    turbine = any_turbine(s)
    return _move(s, turbine, spots.near(s, turbine, step))


@inner
def jump(s: State, stride: float) -> bool:
    """Move a turbine by about a `stride`, or to anywhere, and cable it afresh."""
    turbine = any_turbine(s)
    if not _move(s, turbine, spots.near(s, turbine, stride) if uniform(s) < 0.3 else spots.anywhere(s, turbine)):
        return False
    if s.rules.cabled:
        bypass(s, turbine)
        insert_cheaply(s, turbine, math.inf)
    return True


@inner
def slide_string(s: State, step: float) -> bool:
    """Move a turbine and the next few on its way to the substation by about the same small step."""
    turbine = any_turbine(s)
    if s.rules.free:
        east, north = spots.random_step(s, step)
    else:
        site = s.near_sites[s.nodes[turbine].site, random_index(s, 8)]
        east, north = s.sites[site].x - s.nodes[turbine].x, s.sites[site].y - s.nodes[turbine].y
    moved = 0
    while is_turbine(s, turbine) and (moved < 2 or uniform(s) < 0.5):
        if not _move(s, turbine, spots.towards(s, turbine, east, north)):
            break
        turbine, moved = s.nodes[turbine].parent, moved + 1
    return moved > 1


@inner
def grow(s: State) -> bool:
    """Add a turbine anywhere, cabled where that costs least."""
    spot = spots.anywhere(s, NONE)
    if s.now.turbines >= s.rules.max_turbines or not has_room(s, spot, NONE):
        return False
    turbine = add_at(s, spot)
    if s.rules.kinds > 1:
        set_kind(s, turbine, random_index(s, s.rules.kinds))
        if _is_oversized(s):
            return False
    if s.rules.cabled:
        insert_cheaply(s, turbine, math.inf)
    elif not s.rules.geometric:
        connect(s, turbine, 0)
    return True


@inner
def retype(s: State) -> bool:
    """Give a turbine or a few another type. Under a limit on nameplate output, others may go or come to suit."""
    turbine = any_turbine(s)
    old = s.nodes[turbine].kind
    new = (old + 1 + random_index(s, s.rules.kinds - 1)) % s.rules.kinds
    while True:
        if not s.sites[s.nodes[turbine].site].typed:
            set_kind(s, turbine, new)
        if uniform(s) < 0.5:
            break
        turbine, new = any_turbine(s), old if uniform(s) < 0.5 else random_index(s, s.rules.kinds)
    while _is_oversized(s) and remove_any(s):
        pass
    if s.rules.max_size and s.now.size < s.before.size and s.now.turbines < s.rules.max_turbines and uniform(s) < 0.3:
        return grow(s)
    return s.touches > 0 and not _is_oversized(s)


@inner
def _is_oversized(s: State) -> bool:
    """Whether the proposal adds nameplate output beyond the limit. A penalty would be too slow to stop that."""
    return s.now.size > s.before.size and 0 < s.rules.max_size < s.now.size / WHOLE


@inner
def _move(s: State, turbine: int, spot: Spot) -> bool:
    if is_fixed(s, turbine) or not has_room(s, spot, turbine):
        return False
    place(s, turbine, spot)
    return True
