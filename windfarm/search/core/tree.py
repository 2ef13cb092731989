"""The layout as a parent array: questions about it, and the edits that every move is made of.

An edit changes only places, types and parents, and marks the nodes as touched. Scoring then brings the rest up to date.
"""

import math
from typing import NamedTuple

import numpy as np

from windfarm.search.core.compiler import entry, inlined, inner, uint64
from windfarm.search.core.rng import random_index
from windfarm.search.core.state import NONE, State


class Spot(NamedTuple):
    """A place for a turbine."""

    site: int  # or OFF_SITE
    x: float
    y: float
    cost: int  # of a foundation there, in fixed point


@inlined
def on_site(s: State, site: int) -> Spot:
    return Spot(np.int64(site), s.sites[site].x, s.sites[site].y, s.sites[site].cost)  # type: ignore[arg-type]


@inlined
def has_moved(s: State, node: int) -> bool:
    """Whether the proposal moves this node, or adds, removes or changes a turbine in its slot."""
    new, old = s.nodes[node], s.kept[node]
    return (new.site != old.site) | (new.x != old.x) | (new.y != old.y) | (new.kind != old.kind)


@inner
def touch(s: State, node: int) -> None:
    if not s.is_touched[node]:
        s.is_touched[node] = 1
        s.touched[s.touches] = node
        s.touches += 1


@entry
def connect(s: State, turbine: int, parent: int) -> None:
    touch(s, turbine)
    s.nodes[turbine].parent = parent


@inner
def place(s: State, turbine: int, spot: Spot) -> None:
    """Put a turbine or a substation somewhere else; its cables follow."""
    touch(s, turbine)
    node = s.nodes[turbine]
    s.now.site_cost += spot.cost - node.site_cost
    node.site, node.x, node.y, node.site_cost, node.checked = spot.site, spot.x, spot.y, spot.cost, False
    for other in range(s.rules.stations, s.end):
        if s.nodes[other].parent == turbine:
            touch(s, other)


@entry
def relocate(s: State, turbine: int, site: int) -> None:
    place(s, turbine, on_site(s, site))


@inner
def add_at(s: State, spot: Spot) -> int:
    """Put a turbine, as yet without a cable, in the first vacant slot."""
    turbine = s.rules.stations
    while s.nodes[turbine].site != NONE:
        turbine += 1
    s.end = max(s.end, turbine + 1)
    s.now.turbines += 1
    s.nodes[turbine].kind = 0
    _count_kind(s, turbine, 1)
    place(s, turbine, spot)
    return turbine


@entry
def add(s: State, site: int) -> int:
    return add_at(s, on_site(s, site))


@inner
def bypass(s: State, turbine: int) -> None:
    """Leave a turbine without cables; those that fed it now feed its parent."""
    for other in range(s.rules.stations, s.end):
        if s.nodes[other].parent == turbine:
            connect(s, other, s.nodes[turbine].parent)
    connect(s, turbine, NONE)


@entry
def remove(s: State, turbine: int) -> None:
    bypass(s, turbine)
    s.now.turbines -= 1
    _count_kind(s, turbine, -1)
    s.now.site_cost -= s.nodes[turbine].site_cost
    s.nodes[turbine].site, s.nodes[turbine].site_cost = NONE, 0


@inner
def set_kind(s: State, turbine: int, kind: int) -> None:
    touch(s, turbine)
    _count_kind(s, turbine, -1)
    s.nodes[turbine].kind = kind
    _count_kind(s, turbine, 1)


@inlined
def _count_kind(s: State, turbine: int, sign: int) -> None:
    kind = s.kinds[s.nodes[turbine].kind]
    s.now.site_cost += sign * kind.extra_cost
    s.now.size += sign * kind.size


@inner
def remove_any(s: State) -> bool:
    """Remove a random turbine, unless it is fixed or there are too few."""
    turbine = any_turbine(s)
    allowed = s.now.turbines > s.rules.min_turbines and not is_fixed(s, turbine)
    if allowed:
        remove(s, turbine)
    return allowed


@inner
def reroot(s: State, top: int, turbine: int, parent: int) -> None:
    """Cut the cable of `top` and hang its subtree on `parent` by `turbine`. The path between the two reverses."""
    while True:
        above = s.nodes[turbine].parent
        connect(s, turbine, parent)
        if turbine == top:
            return
        turbine, parent = above, turbine


@inner
def is_turbine(s: State, node: int) -> bool:
    return node >= s.rules.stations


@inner
def is_fixed(s: State, turbine: int) -> bool:
    return s.sites[s.nodes[turbine].site].fixed != 0


@inner
def is_free(s: State, site: int) -> bool:
    taken = 0
    for turbine in range(s.rules.stations, s.end):
        taken += s.nodes[turbine].site == site
    return taken == 0


@inner
def has_room(s: State, spot: Spot, mover: int) -> bool:
    """Whether a spot is empty, and far enough from every turbine but `mover`."""
    for turbine in range(s.rules.stations, s.end):
        node = s.nodes[turbine]
        apart = (node.x - spot.x) ** 2 + (node.y - spot.y) ** 2
        if apart < s.rules.spacing**2 and node.site != NONE and (turbine != mover or apart == 0):
            return False
    return True


@inner
def feeds_through(s: State, turbine: int, top: int) -> bool:
    """Whether `turbine` is in the subtree of `top`."""
    while turbine != top and is_turbine(s, turbine):
        turbine = s.nodes[turbine].parent
    return turbine == top


@inner
def head_of(s: State, turbine: int) -> int:
    """The turbine of this branch that has the substation cable."""
    while is_turbine(s, s.nodes[turbine].parent):
        turbine = s.nodes[turbine].parent
    return turbine


@inner
def list_heads(s: State) -> None:
    """`head_of` for all, into `s.heads`. Each pass jumps twice as far, with no branch that is hard to predict."""
    for node in range(uint64(s.end)):
        parent = s.nodes[node].parent
        s.heads[node] = uint64(parent) if is_turbine(s, parent) else node
    moved = True
    while moved:
        moved = False
        for node in range(uint64(s.end)):
            further = s.heads[s.heads[node]]
            moved |= further != s.heads[node]
            s.heads[node] = further


@inner
def distance(s: State, first: int, second: int) -> float:
    return math.sqrt((s.nodes[first].x - s.nodes[second].x) ** 2 + (s.nodes[first].y - s.nodes[second].y) ** 2)


@inner
def nearest_station(s: State, turbine: int) -> int:
    nearest = 0
    for station in range(1, s.rules.stations):
        if distance(s, turbine, station) < distance(s, turbine, nearest):
            nearest = station
    return nearest


@inner
def any_turbine(s: State) -> int:
    while True:
        turbine = s.rules.stations + random_index(s, s.end - s.rules.stations)
        if s.nodes[turbine].site != NONE:
            return turbine


@inner
def any_free_site(s: State) -> int:
    while s.now.turbines < s.rules.sites:
        site = random_index(s, s.rules.sites)
        if is_free(s, site):
            return site
    return NONE
