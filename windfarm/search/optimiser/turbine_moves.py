"""The optimiser's moves on turbines. Each edits the layout, or returns False if it cannot apply."""

import math

from windfarm.search.core.compiler import inner
from windfarm.search.core.rng import random_index, uniform
from windfarm.search.core.state import NEAR_SITES, NONE, State
from windfarm.search.core.tree import add, any_turbine, bypass, connect, has_room, is_fixed, is_turbine, relocate
from windfarm.search.optimiser.cable_moves import insert_cheaply
from windfarm.search.optimiser.nearby import near_site


@inner
def shift(s: State) -> bool:
    """Move a turbine to a site nearby; its cables follow."""
    turbine = any_turbine(s)
    return _move(s, turbine, near_site(s, s.nodes[turbine].site))


@inner
def jump(s: State) -> bool:
    """Move a turbine to a site nearby or anywhere, and cable it afresh."""
    turbine = any_turbine(s)
    site = near_site(s, s.nodes[turbine].site) if uniform(s) < 0.3 else random_index(s, s.rules.sites)
    if not _move(s, turbine, site):
        return False
    if s.rules.cabled:
        bypass(s, turbine)
        insert_cheaply(s, turbine)
    return True


@inner
def slide_string(s: State) -> bool:
    """Move a turbine and the next few on its way to the substation by about the same small step."""
    turbine = any_turbine(s)
    site = s.near_sites[s.nodes[turbine].site, random_index(s, 8)]
    east, north = s.sites[site].x - s.nodes[turbine].x, s.sites[site].y - s.nodes[turbine].y
    moved = 0
    while is_turbine(s, turbine) and (moved < 2 or uniform(s) < 0.5):
        if not _move(s, turbine, _site_towards(s, turbine, east, north)):
            break
        turbine, moved = s.nodes[turbine].parent, moved + 1
    return moved > 1


@inner
def grow(s: State) -> bool:
    """Add a turbine anywhere, cabled where that costs least."""
    site = random_index(s, s.rules.sites)
    if s.now.turbines >= s.rules.max_turbines or not has_room(s, site, NONE):
        return False
    turbine = add(s, site)
    if s.rules.cabled:
        insert_cheaply(s, turbine)
    else:
        connect(s, turbine, 0)
    return True


@inner
def _move(s: State, turbine: int, site: int) -> bool:
    if is_fixed(s, turbine) or not has_room(s, site, turbine):
        return False
    relocate(s, turbine, site)
    return True


@inner
def _site_towards(s: State, turbine: int, east: float, north: float) -> int:
    node, least, nearest = s.nodes[turbine], math.inf, NONE
    for rank in range(NEAR_SITES):
        site = s.near_sites[node.site, rank]
        apart = (s.sites[site].x - node.x - east) ** 2 + (s.sites[site].y - node.y - north) ** 2
        if apart < least:
            least, nearest = apart, site
    return nearest
