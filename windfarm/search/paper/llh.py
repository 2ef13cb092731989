"""The paper's ten low-level heuristics (§4.1, Figure 7). Each edits the layout, or returns False if it cannot apply."""

import math

import numpy as np

from windfarm.search.core import tree
from windfarm.search.core.compiler import entry, inner
from windfarm.search.core.rng import random_index
from windfarm.search.core.state import NONE, State

LLHS = tuple(f"LLH{number}" for number in range(1, 11))
ENDPOINTS, HEADS, INNER_TURBINES = range(3)


@entry
def apply_llh(s: State, number: int, radius: float) -> bool:
    match number:
        case 1:
            return move_turbine(s, radius)
        case 2:
            return replace_turbine(s)
        case 3:
            return remove_turbine(s)
        case 4:
            return add_turbine(s)
        case 5:
            return join_endpoints(s)
        case 6:
            return reconnect_endpoint(s)
        case 7:
            return swap_end_cables(s)
        case 8:
            return reconnect_subtree(s)
        case 9:
            return split_branch(s)
    return reroot_branch(s)


@inner
def move_turbine(s: State, radius: float) -> bool:
    """LLH1: move a turbine to a free site within `radius` metres; its cables follow."""
    turbine = tree.any_turbine(s)
    site = NONE if tree.is_fixed(s, turbine) else _free_site_near(s, turbine, radius)
    if site != NONE:
        tree.relocate(s, turbine, site)
    return site != NONE


@inner
def replace_turbine(s: State) -> bool:
    """LLH2: LLH3 and LLH4 as one move, so that it applies at either limit on the count."""
    turbine, site = tree.any_turbine(s), tree.any_free_site(s)
    if site == NONE or tree.is_fixed(s, turbine):
        return False
    tree.remove(s, turbine)
    _add_to_nearest(s, site)
    return True


@inner
def remove_turbine(s: State) -> bool:
    """LLH3: remove a turbine; those that fed it now feed its parent."""
    return tree.remove_any(s)


@inner
def add_turbine(s: State) -> bool:
    """LLH4: add a turbine on any free site, feeding the nearest turbine."""
    if s.now.turbines >= s.rules.max_turbines:
        return False
    _add_to_nearest(s, tree.any_free_site(s))
    return True


@inner
def join_endpoints(s: State) -> bool:
    """LLH5: an endpoint now feeds the nearest other endpoint."""
    endpoint = _any_of(s, ENDPOINTS)
    return _reconnect(s, endpoint, _nearest_turbine(s, endpoint, NONE, True))


@inner
def reconnect_endpoint(s: State) -> bool:
    """LLH6: an endpoint now feeds the nearest turbine other than its parent."""
    endpoint = _any_of(s, ENDPOINTS)
    return _reconnect(s, endpoint, _nearest_turbine(s, endpoint, s.nodes[endpoint].parent, False))


@inner
def swap_end_cables(s: State) -> bool:
    """LLH7: an endpoint and its parent swap order, so that e → p → g becomes p → e → g."""
    endpoint = _any_of(s, ENDPOINTS)
    parent = s.nodes[endpoint].parent
    if not tree.is_turbine(s, parent):
        return False
    tree.reroot(s, parent, endpoint, s.nodes[parent].parent)
    return True


@inner
def reconnect_subtree(s: State) -> bool:
    """LLH8: any turbine, with its subtree, now feeds any turbine outside that subtree."""
    turbine = tree.any_turbine(s)
    if s.nodes[turbine].carried == s.now.turbines:  # its subtree is the whole farm
        return False
    parent = tree.any_turbine(s)
    while tree.feeds_through(s, parent, top=turbine):  # draw again until it lies outside
        parent = tree.any_turbine(s)
    return _reconnect(s, turbine, parent)


@inner
def split_branch(s: State) -> bool:
    """LLH9: a turbine inside a branch now feeds the substation, taking its subtree along."""
    turbine = _any_of(s, INNER_TURBINES)
    return turbine != NONE and _reconnect(s, turbine, tree.nearest_station(s, turbine))


@inner
def reroot_branch(s: State) -> bool:
    """LLH10: the turbine of a branch that is nearest the substation takes the cable to it; the path reverses."""
    head = nearest = _any_of(s, HEADS)
    station = s.nodes[head].parent
    for turbine in range(s.rules.stations, s.end):
        nearer = s.nodes[turbine].site != NONE and tree.distance(s, turbine, station) < tree.distance(
            s, nearest, station
        )
        if nearer and tree.head_of(s, turbine) == head:
            nearest = turbine
    if nearest != head:
        tree.reroot(s, head, nearest, station)
    return nearest != head


@inner
def _reconnect(s: State, turbine: int, parent: int) -> bool:
    if parent == NONE or parent == s.nodes[turbine].parent:
        return False
    tree.connect(s, turbine, parent)
    return True


@inner
def _add_to_nearest(s: State, site: int) -> None:
    turbine = tree.add(s, site)
    nearest = _nearest_turbine(s, turbine, NONE, False)
    tree.connect(s, turbine, nearest if nearest != NONE else tree.nearest_station(s, turbine))


@inner
def _any_of(s: State, kind: int) -> int:
    count = 0
    for turbine in range(s.rules.stations, s.end):
        node = s.nodes[turbine]
        wanted = node.inputs == 0 if kind == ENDPOINTS else tree.is_turbine(s, node.parent) == (kind == INNER_TURBINES)
        s.pool[count] = turbine
        count += wanted & (node.site != NONE)
    return s.pool[random_index(s, count)] if count else NONE


@inner
def _nearest_turbine(s: State, turbine: int, other_than: int, endpoints_only: bool) -> int:
    nearest, least, x, y = NONE, math.inf, s.nodes[turbine].x, s.nodes[turbine].y
    for other in range(s.rules.stations, s.end):
        node = s.nodes[other]
        apart = (node.x - x) ** 2 + (node.y - y) ** 2
        allowed = (node.site != NONE) & (other != turbine) & (other != other_than)
        if (apart < least) & allowed & ((node.inputs == 0) | (not endpoints_only)):
            nearest, least = other, apart
    return nearest


@inner
def _free_site_near(s: State, turbine: int, radius: float) -> int:
    """Uniform over the free sites in range. They lie in one strip of the sorted sites: guess there, then count."""
    x, eastings = s.nodes[turbine].x, s.sites.x[: s.rules.sites]
    first, end = int(np.searchsorted(eastings, x - radius)), int(np.searchsorted(eastings, x + radius + 1))
    for _ in range(64):
        site = first + random_index(s, end - first)
        if _is_free_within(s, site, turbine, radius):
            return site
    chosen, count = NONE, 0
    for site in range(first, end):
        if _is_free_within(s, site, turbine, radius):
            count += 1
            chosen = site if random_index(s, count) == 0 else chosen
    return chosen


@inner
def _is_free_within(s: State, site: int, turbine: int, radius: float) -> bool:
    node, place = s.nodes[turbine], s.sites[site]
    return (place.x - node.x) ** 2 + (place.y - node.y) ** 2 <= radius**2 and tree.is_free(s, site)
