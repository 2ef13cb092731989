"""The paper's ten low-level heuristics (§4.1, Figure 7). Each edits the layout, or returns False if it cannot apply.

A turbine's *parent* is the node that its cable feeds, and its *subtree* is the turbine with all that feed through it.
An *endpoint* is a turbine that nothing feeds. A *branch* is all that hangs from one cable into a substation, and its
*feeder root* is the turbine with that cable. Turbines go by their slot in `state.nodes`; a vacant slot's site is NONE.
The slots run from `state.first_turbine` up to `state.end`, and the nodes before them are the substations.
A *fixed* turbine may not be moved or removed. No heuristic checks crossings, loads or spacing: the loop does so
afterwards. LLH5 to LLH10 need cables that form trees, so that there is always an endpoint and a feeder root to draw.
*The paper* is Butterwick et al. (2023).
"""

import math

import numpy as np

from windfarm.search.core import edits
from windfarm.search.core.compiler import njit_entry, njit_inner
from windfarm.search.core.state import NONE, State, random_index

LLHS = tuple(f"LLH{number}" for number in range(1, 11))
LLH1, LLH2, LLH3, LLH4, LLH5, LLH6, LLH7, LLH8, LLH9, LLH10 = range(1, 11)

ENDPOINTS, FEEDER_ROOTS, INNER_TURBINES = range(3)  # groups to draw from; an inner turbine feeds another turbine
SITE_GUESSES = 64  # that LLH1 makes before it looks at every site in range


@njit_entry
def apply_llh(state: State, number: int, radius: float) -> bool:
    """Apply the low-level heuristic with this number, and return whether it could. `radius` is for LLH1, in metres."""
    if number == LLH1:
        return move_turbine(state, radius)
    if number == LLH2:
        return replace_turbine(state)
    if number == LLH3:
        return remove_turbine(state)
    if number == LLH4:
        return add_turbine(state)
    if number == LLH5:
        return join_endpoints(state)
    if number == LLH6:
        return reconnect_endpoint(state)
    if number == LLH7:
        return swap_end_cables(state)
    if number == LLH8:
        return reconnect_subtree(state)
    if number == LLH9:
        return split_branch(state)
    return reroot_branch(state)


@njit_inner
def move_turbine(state: State, radius: float) -> bool:
    """LLH1: move a turbine to an empty site within `radius` metres; its cables follow."""
    turbine = edits.random_turbine(state)
    if edits.is_fixed(state, turbine):
        return False
    site = _empty_site_near(state, turbine, radius)
    if site == NONE:
        return False
    edits.relocate(state, turbine, site)
    return True


@njit_inner
def replace_turbine(state: State) -> bool:
    """LLH2: do LLH3 and LLH4 as one move, so that it applies at either limit on the number of turbines."""
    turbine = edits.random_turbine(state)
    site = edits.random_empty_site(state)
    if site == NONE or edits.is_fixed(state, turbine):
        return False
    edits.remove(state, turbine)
    _add_and_connect(state, site)
    return True


@njit_inner
def remove_turbine(state: State) -> bool:
    """LLH3: remove a random turbine; those that fed it now feed its parent.

    The move cannot apply if that turbine is fixed, or if the farm has its fewest turbines already.
    """
    return edits.remove_random_turbine(state)


@njit_inner
def add_turbine(state: State) -> bool:
    """LLH4: add a turbine on any empty site, feeding the nearest turbine."""
    if state.totals.turbine_count >= state.limits.max_turbines:  # a limit that never exceeds the number of sites
        return False
    _add_and_connect(state, edits.random_empty_site(state))
    return True


@njit_inner
def join_endpoints(state: State) -> bool:
    """LLH5: let an endpoint feed the nearest other endpoint."""
    endpoint = _random_member(state, ENDPOINTS)
    return _reconnect(state, endpoint, _nearest_turbine(state, endpoint, other_than=NONE, endpoints_only=True))


@njit_inner
def reconnect_endpoint(state: State) -> bool:
    """LLH6: let an endpoint feed the nearest turbine other than its parent."""
    endpoint = _random_member(state, ENDPOINTS)
    parent = state.nodes[endpoint].parent
    return _reconnect(state, endpoint, _nearest_turbine(state, endpoint, other_than=parent, endpoints_only=False))


@njit_inner
def swap_end_cables(state: State) -> bool:
    """LLH7: swap the order of an endpoint e and its parent p, so that e → p → g becomes p → e → g."""
    endpoint = _random_member(state, ENDPOINTS)
    parent = state.nodes[endpoint].parent
    if not edits.is_turbine(state, parent):
        return False
    edits.reroot(state, old_root=parent, new_root=endpoint, parent=state.nodes[parent].parent)
    return True


@njit_inner
def reconnect_subtree(state: State) -> bool:
    """LLH8: let any turbine, with its subtree, feed any turbine outside that subtree."""
    turbine = edits.random_turbine(state)
    if state.nodes[turbine].subtree_size == state.totals.turbine_count:  # its subtree is the whole farm
        return False
    parent = edits.random_turbine(state)
    while edits.is_in_subtree(state, parent, root=turbine):  # draw again until it lies outside
        parent = edits.random_turbine(state)
    return _reconnect(state, turbine, parent)


@njit_inner
def split_branch(state: State) -> bool:
    """LLH9: let a turbine inside a branch feed the substation, taking its subtree along."""
    turbine = _random_member(state, INNER_TURBINES)
    return turbine != NONE and _reconnect(state, turbine, edits.nearest_substation(state, turbine))


@njit_inner
def reroot_branch(state: State) -> bool:
    """LLH10: move a branch's substation cable to its turbine that is nearest the substation."""
    root = _random_member(state, FEEDER_ROOTS)
    substation = state.nodes[root].parent
    nearest = root
    for turbine in range(state.first_turbine, state.end):
        if state.nodes[turbine].site == NONE:
            continue
        is_nearer = edits.distance(state, turbine, substation) < edits.distance(state, nearest, substation)
        if is_nearer and edits.feeder_root(state, turbine) == root:
            nearest = turbine
    if nearest == root:
        return False
    edits.reroot(state, old_root=root, new_root=nearest, parent=substation)
    return True


@njit_inner
def _reconnect(state: State, turbine: int, parent: int) -> bool:
    """Give a turbine a new parent. Return False if `parent` is NONE, or is what the turbine feeds already."""
    if parent == NONE or parent == state.nodes[turbine].parent:
        return False
    edits.connect(state, turbine, parent)
    return True


@njit_inner
def _add_and_connect(state: State, site: int) -> None:
    """Add a turbine on a site. It feeds the nearest turbine or, if the farm has no other, the nearest substation."""
    turbine = edits.add(state, site)
    parent = _nearest_turbine(state, turbine, other_than=NONE, endpoints_only=False)
    if parent == NONE:
        parent = edits.nearest_substation(state, turbine)
    edits.connect(state, turbine, parent)


@njit_inner
def _random_member(state: State, group: int) -> int:
    """Draw one of the ENDPOINTS, FEEDER_ROOTS or INNER_TURBINES, or return NONE if that group is empty."""
    members = state.scratch.candidates  # a spare array, since compiled code cannot allocate one
    count = 0
    for turbine in range(state.first_turbine, state.end):
        node = state.nodes[turbine]
        if group == ENDPOINTS:
            is_member = node.in_degree == 0  # no cable enters it
        elif group == INNER_TURBINES:
            is_member = edits.is_turbine(state, node.parent)
        else:
            is_member = not edits.is_turbine(state, node.parent)
        members[count] = turbine  # it is overwritten unless the count rises, which is quicker than an `if`
        count += is_member & (node.site != NONE)
    return members[random_index(state, count)] if count else NONE


@njit_inner
def _nearest_turbine(state: State, turbine: int, other_than: int, endpoints_only: bool) -> int:
    """Return the turbine, or endpoint, that is nearest to `turbine` and is not `other_than`; NONE if there is none."""
    x, y = state.nodes[turbine].x, state.nodes[turbine].y
    nearest = NONE
    least = math.inf
    for other in range(state.first_turbine, state.end):
        node = state.nodes[other]
        squared_distance = (node.x - x) ** 2 + (node.y - y) ** 2
        is_another = (node.site != NONE) & (other != turbine) & (other != other_than)
        is_allowed = is_another & ((node.in_degree == 0) | (not endpoints_only))
        if is_allowed & (squared_distance < least):
            nearest = other
            least = squared_distance
    return nearest


@njit_inner
def _empty_site_near(state: State, turbine: int, radius: float) -> int:
    """Draw one of the empty sites within `radius` metres of a turbine, or return NONE if there is none.

    The sites are sorted by easting, so those in range lie in one strip of them. Guessing there usually finds one soon.
    """
    x = state.nodes[turbine].x
    eastings = state.sites["x"][: state.site_count]
    first = int(np.searchsorted(eastings, x - radius))
    end = int(np.searchsorted(eastings, x + radius + 1))  # the extra metre takes in a site at exactly `radius`
    for _ in range(SITE_GUESSES):
        site = first + random_index(state, end - first)
        if _is_empty_and_near(state, site, turbine, radius):
            return site
    chosen = NONE
    count = 0
    for site in range(first, end):
        if _is_empty_and_near(state, site, turbine, radius):
            count += 1
            if random_index(state, count) == 0:  # this leaves every such site the same chance
                chosen = site
    return chosen


@njit_inner
def _is_empty_and_near(state: State, site: int, turbine: int, radius: float) -> bool:
    """Test whether LLH1 may move a turbine to a site: the site has no turbine, and is within `radius` metres."""
    node, place = state.nodes[turbine], state.sites[site]
    return (place.x - node.x) ** 2 + (place.y - node.y) ** 2 <= radius**2 and edits.is_empty(state, site)
