"""The edits that every move is made of, and the questions that moves ask about the layout.

The cables form a forest. Each turbine names its *parent*, the one node that it feeds, so the paper's constraint C4, one
cable out of each turbine, holds by construction. A turbine's *subtree* is the turbine and all that feed through it. A
*feeder* is a cable into a substation, and the turbine at its far end is the *feeder root* of a whole *branch*.

A move edits the *proposal*, which is a copy of the layout that the search last accepted. Turbines and substations go by
their index in its array, `state.nodes`. The substations come first. Each later node is a *slot*, which holds a turbine
or is vacant and has the site NONE. An edit changes places, types and parents, with the totals that follow at once from
those, and marks each node that it changes as *touched*. Scoring then updates the cables and the wakes.
An edit does not check that its result is allowed. A move can ask first, with questions such as `has_room`.
*The paper* is Butterwick et al. (2023).
"""

import math
from typing import NamedTuple

from windfarm.search.core.compiler import int64, njit_entry, njit_inlined, njit_inner, uint64
from windfarm.search.core.state import NONE, State, random_index


class Spot(NamedTuple):
    """A place where a turbine or a substation could stand.

    An *export cable* runs from a substation to the shore. Costs are integers, in which `EURO` stands for one euro.
    """

    site: int  # the number of a candidate site, or OFF_SITE for a freely placed turbine, or SUBSTATION for a substation
    x: float
    y: float
    cost: int  # of a foundation there, or of a substation's export cable


# Edits.


@njit_inner
def touch(state: State, node: int) -> None:
    """Add a node to the list of those that the proposal may have changed, unless it is listed already.

    Scoring, committing and rolling back visit only the listed nodes. A change to a node that is not listed would be
    left out of the score, and would survive a rollback.
    """
    if not state.is_touched[node]:
        state.is_touched[node] = True
        state.touched[state.touched_count] = node
        state.touched_count += 1


@njit_entry
def connect(state: State, turbine: int, parent: int) -> None:
    """Let a turbine, with its subtree, feed `parent`. NONE leaves it without a cable."""
    touch(state, turbine)
    state.nodes[turbine].parent = parent


@njit_inner
def bypass(state: State, turbine: int) -> None:
    """Leave a turbine without any cable. The turbines that fed it now feed its parent.

    The other turbines thus stay connected while this one is removed, or is cabled afresh somewhere else.
    """
    for other in range(state.first_turbine, state.end):
        if state.nodes[other].parent == turbine:
            connect(state, other, state.nodes[turbine].parent)
    connect(state, turbine, NONE)


@njit_inner
def reroot(state: State, old_root: int, new_root: int, parent: int) -> None:
    """Cut the cable of `old_root`, and let its subtree feed `parent` from `new_root`, a turbine of that subtree.

    The cables on the path from the new root to the old one reverse their direction. A move can thus reconnect a subtree
    by whichever of its turbines it likes.
    """
    turbine = new_root
    while True:
        old_parent = state.nodes[turbine].parent
        connect(state, turbine, parent)
        if turbine == old_root:
            return
        parent = turbine
        turbine = old_parent


@njit_inner
def move_to(state: State, index: int, spot: Spot) -> None:
    """Put a turbine or a substation on another spot. Its cables follow.

    The spot's cost replaces the node's old one in `totals.site_cost`, the layout's total cost of foundations, export
    cables and dearer turbine types.
    """
    touch(state, index)
    node = state.nodes[index]
    state.totals.site_cost += spot.cost - node.site_cost
    node.site = spot.site
    node.x, node.y = spot.x, spot.y
    node.site_cost = spot.cost
    node.path.is_checked = False  # so that scoring drops the bends of its cable, and tests it for obstacles again
    for other in range(state.first_turbine, state.end):
        if state.nodes[other].parent == index:  # the cables that arrive here change their lengths too
            touch(state, other)


@njit_entry
def relocate(state: State, turbine: int, site: int) -> None:
    """Move a turbine to a candidate site. Its cables follow."""
    move_to(state, turbine, spot_of_site(state, site))


@njit_inner
def add_at(state: State, spot: Spot) -> int:
    """Add a turbine of the first type, as yet without a cable, and return its slot: the first vacant one.

    The caller must see to it that the farm has fewer than its most turbines, so that a slot is vacant.
    """
    turbine = state.first_turbine
    while state.nodes[turbine].site != NONE:
        turbine += 1
    state.end = max(state.end, turbine + 1)  # loops over the nodes stop before `end`
    state.totals.turbine_count += 1
    state.nodes[turbine].type_index = 0
    _count_type(state, turbine, 1)
    move_to(state, turbine, spot)
    return turbine


@njit_entry
def add(state: State, site: int) -> int:
    """Add a turbine on a candidate site, as yet without a cable, and return its slot."""
    return add_at(state, spot_of_site(state, site))


@njit_entry
def remove(state: State, turbine: int) -> None:
    """Remove a turbine, which leaves its slot vacant. The turbines that fed it now feed its parent."""
    bypass(state, turbine)
    state.totals.turbine_count -= 1
    _count_type(state, turbine, -1)
    state.totals.site_cost -= state.nodes[turbine].site_cost
    state.nodes[turbine].site = NONE
    state.nodes[turbine].site_cost = 0


@njit_inner
def remove_random_turbine(state: State) -> bool:
    """Draw a turbine and remove it, as the move by which a search tries a smaller farm. Return whether it did so.

    Nothing changes if the drawn turbine is fixed, or if the farm has its fewest turbines already.
    """
    turbine = random_turbine(state)
    if state.totals.turbine_count <= state.limits.min_turbines or is_fixed(state, turbine):
        return False
    remove(state, turbine)
    return True


@njit_inner
def set_type(state: State, turbine: int, type_index: int) -> None:
    """Change a turbine's type, and with it the farm's total cost and nameplate output."""
    touch(state, turbine)
    _count_type(state, turbine, -1)
    state.nodes[turbine].type_index = type_index
    _count_type(state, turbine, 1)


@njit_inlined
def _count_type(state: State, turbine: int, sign: int) -> None:
    """Add the extra cost and the nameplate output of a turbine's type to the totals (1), or take them out (−1).

    The objective charges every turbine one base price. A type's *extra cost* is its own price less that one, and is
    summed in `totals.site_cost` together with the foundations. The total nameplate output is kept because a farm may
    limit it.
    """
    turbine_type = state.turbine_types[state.nodes[turbine].type_index]
    state.totals.site_cost += sign * turbine_type.extra_cost
    state.totals.nameplate += sign * turbine_type.nameplate


# Questions.


@njit_inlined
def spot_of_site(state: State, site: int) -> Spot:
    """Return the position and the foundation cost of a candidate site."""
    return Spot(int64(site), state.sites[site].x, state.sites[site].y, state.sites[site].cost)


@njit_inlined
def has_moved(state: State, node: int) -> bool:
    """Test whether the proposal moves a node, or adds, removes or changes the type of a turbine in its slot.

    Scoring works out wakes and spacing again only for such nodes.
    """
    new, old = state.nodes[node], state.accepted_nodes[node]
    return (new.site != old.site) | (new.x != old.x) | (new.y != old.y) | (new.type_index != old.type_index)


@njit_inner
def is_turbine(state: State, node: int) -> bool:
    """Test whether a node is a turbine's slot, and not a substation or NONE."""
    return node >= state.first_turbine


@njit_inner
def is_fixed(state: State, turbine: int) -> bool:
    """Test whether a turbine must stay where it is.

    The user fixes a turbine by marking its site. A freely placed turbine has the site OFF_SITE, a spare row of
    `state.sites` that is never marked.
    """
    return state.sites[state.nodes[turbine].site].is_fixed


@njit_inner
def is_empty(state: State, site: int) -> bool:
    """Test whether no turbine stands on a site. Checking every turbine is quicker than stopping at a match."""
    occupants = 0
    for turbine in range(state.first_turbine, state.end):
        occupants += state.nodes[turbine].site == site
    return occupants == 0


@njit_inner
def has_room(state: State, spot: Spot, mover: int) -> bool:
    """Test whether a spot is empty, and keeps the spacing from every turbine but `mover`, which may be NONE.

    `mover` is the turbine that would move to the spot, and is NONE for a turbine that would be added. The exact
    position at which the mover stands now counts as taken.
    """
    for turbine in range(state.first_turbine, state.end):
        node = state.nodes[turbine]
        squared_distance = (node.x - spot.x) ** 2 + (node.y - spot.y) ** 2
        is_too_close = squared_distance < state.limits.spacing**2 and node.site != NONE
        if is_too_close and (turbine != mover or squared_distance == 0):
            return False
    return True


@njit_inner
def is_in_subtree(state: State, node: int, root: int) -> bool:
    """Test whether a node is the turbine `root`, or sends its power through that turbine.

    A move asks this before it lets `root` feed the node, since such a cable would close a loop.
    """
    while node != root and is_turbine(state, node):
        node = state.nodes[node].parent
    return node == root


@njit_inner
def feeder_root(state: State, turbine: int) -> int:
    """Return the turbine of this turbine's branch that has the cable to the substation."""
    while is_turbine(state, state.nodes[turbine].parent):
        turbine = state.nodes[turbine].parent
    return turbine


@njit_inner
def list_feeder_roots(state: State) -> None:
    """Write the `feeder_root` of every turbine to `state.scratch.feeder_roots`. Any other node is its own root.

    A move that compares many turbines' branches calls this once. It uses pointer jumping: each pass reaches twice as
    far towards the root, with no `if` that is hard to predict.
    """
    roots = state.scratch.feeder_roots
    for node in range(uint64(state.end)):
        parent = state.nodes[node].parent
        roots[node] = uint64(parent) if is_turbine(state, parent) else node
    any_changed = True
    while any_changed:
        any_changed = False
        for node in range(uint64(state.end)):
            further = roots[roots[node]]
            any_changed |= further != roots[node]
            roots[node] = further


@njit_inner
def distance(state: State, first: int, second: int) -> float:
    """Return the metres between two nodes."""
    one, other = state.nodes[first], state.nodes[second]
    return math.sqrt((one.x - other.x) ** 2 + (one.y - other.y) ** 2)


@njit_inner
def nearest_substation(state: State, turbine: int) -> int:
    """Return the substation that is nearest to a turbine."""
    nearest = 0
    for substation in range(1, state.first_turbine):
        if distance(state, turbine, substation) < distance(state, turbine, nearest):
            nearest = substation
    return nearest


@njit_inner
def random_turbine(state: State) -> int:
    """Draw one of the turbines, by drawing slots until one is not vacant."""
    while True:
        turbine = state.first_turbine + random_index(state, state.end - state.first_turbine)
        if state.nodes[turbine].site != NONE:
            return turbine


@njit_inner
def random_empty_site(state: State) -> int:
    """Draw one of the sites that have no turbine, or return NONE if all are taken."""
    if state.totals.turbine_count >= state.site_count:
        return NONE
    while True:
        site = random_index(state, state.site_count)
        if is_empty(state, site):
            return site
