"""The optimiser's moves on cables. Each edits the layout, or returns False if it cannot apply.

The optimiser is simulated annealing, which draws a move at random, scores the edited layout, and keeps or undoes the
edit. A name in quotes, such as "rehang", is the move's key in the annealer's `move_weights`.

A turbine's *parent* is the node that its cable feeds, and its *subtree* is the turbine with all that feed through it. A
*feeder* is a cable into a substation. A *branch* is all that hangs from one feeder, and its *feeder root* is the
turbine that has that cable. An *endpoint* is a turbine that nothing feeds.

The greedy choices here estimate costs in euros, and cannot see whether cables cross. They read the cables' loads and
prices, which `update_flow` brings up to date after an edit. `reroot` cuts one turbine's cable, and lets its subtree
feed a new parent from another of its turbines. *The paper* is Butterwick et al. (2023).

`state.nodes` holds the layout that a move edits. The substations come first, so `state.first_turbine` is also their
number. Each later node, up to `state.end`, is a turbine, or is vacant and has the site NONE. A turbine's `length` (m),
`price` (€/m) and `load` (MW) are those of the cable that leaves it, and its `overload` is the number of turbines too
many for the largest cable type. A node's `in_degree` counts the cables that arrive, and its `excess_feeders` those
beyond `max_in_degree`. A cable is *blocked* if it enters an obstacle. Nameplate outputs are integers, in which
`NAMEPLATE_SCALE` stands for one turbine of the largest type, as `MW` does for a megawatt of power.

`list_near_turbines` fills a turbine's row of `state.near.turbines`, nearest first, and returns the row's length.
`state.scratch` holds working arrays, since compiled code cannot allocate its own.

A search keeps `ZONE_MARGIN` (1 cm) clear of an exclusion zone, so that rounding puts nothing inside.
"""

import math

from windfarm.model.shapes import ZONE_MARGIN
from windfarm.search.core import edits
from windfarm.search.core.compiler import njit_inner, njit_merged
from windfarm.search.core.edits import connect, distance, feeder_root, is_turbine
from windfarm.search.core.flow import cable_for, overload, update_flow
from windfarm.search.core.geometry import enters
from windfarm.search.core.state import MW, NAMEPLATE_SCALE, NONE, State, random_index, uniform
from windfarm.search.optimiser.neighbourhoods import list_near_turbines, near_node, near_turbine

BIG_M = 1e9  # euros: more than any cable, so that a greedy choice breaks a limit only if every choice does
SKIP_PROBABILITY = 0.1  # that a greedy choice overlooks an option; it cannot see crossings, so it must not insist

# The chance that a reconnection cuts the old way one cable nearer to the substation, if the new cable goes to:
CLIMB_PROBABILITY_TO_TURBINE = 0.5
CLIMB_PROBABILITY_TO_SUBSTATION = 0.8

MAX_EJECTIONS = 3  # in one chain
EJECTION_NEIGHBOURS = 8  # near turbines to which an ejected part may be handed
MAX_RUINED = 8  # turbines
RUIN_PROBABILITY = 0.75  # that each near turbine is ruined, until there are enough
RECREATE_NEIGHBOURS = 10  # near turbines that a ruined one may join, where cables bend and so need no long way round


@njit_inner
def reconnect_nearby(state: State) -> int:
    """Lay a new cable from a turbine to a node nearby, and cut one cable on its old way to the substation.

    This is the move "rehang". Return the turbine, or NONE if the move cannot apply.
    """
    turbine = edits.random_turbine(state)
    parent = near_node(state, turbine)
    # A new parent within the part that is cut off, here or in the climb below, would close a loop of cables.
    if parent == state.nodes[turbine].parent or edits.is_in_subtree(state, parent, turbine):
        return NONE
    climb_probability = CLIMB_PROBABILITY_TO_TURBINE if is_turbine(state, parent) else CLIMB_PROBABILITY_TO_SUBSTATION
    cut = turbine  # the turbine whose cable is cut
    while uniform(state) < climb_probability:
        above = state.nodes[cut].parent
        if not is_turbine(state, above) or edits.is_in_subtree(state, parent, above):
            break
        cut = above
    edits.reroot(state, cut, turbine, parent)
    return turbine


@njit_inner
def ejection_chain(state: State) -> bool:
    """Reconnect a subtree; then, while that overfills a branch or a substation, pass part of the load on to the next.

    This is the move "eject". It is how turbines change between branches when all feeders are full.
    """
    turbine = reconnect_nearby(state)
    if turbine == NONE:
        return False
    for ejection in range(MAX_EJECTIONS):
        update_flow(state)
        root = feeder_root(state, turbine)
        excess = state.nodes[root].overload
        substation = state.nodes[root].parent
        if state.nodes[substation].excess_feeders:  # then a whole branch nearby must give up its feeder
            root = feeder_root(state, near_turbine(state, turbine))
            excess = state.nodes[root].subtree_size
        if ejection > 0 and excess == 0:  # the first hand-over is tried even if nothing is overfull
            break
        turbine = _hand_over(state, root, excess, turbine)
        if turbine == NONE:
            return ejection > 0  # without any hand-over, the move counts as inapplicable
    return True


@njit_inner
def ruin_and_recreate(state: State) -> bool:
    """Take the cables off a cluster of turbines, and put them back one by one where each costs least (move "ruin")."""
    ruined = state.scratch.candidates
    centre = edits.random_turbine(state)
    wanted = 1 + random_index(state, MAX_RUINED)
    ruined[0] = centre
    count = 1
    for rank in range(list_near_turbines(state, centre)):
        if count < wanted and uniform(state) < RUIN_PROBABILITY:
            ruined[count] = state.near.turbines[centre, rank]
            count += 1
    for position in range(count):
        edits.bypass(state, ruined[position])  # the turbines that fed it now feed its parent

    for remaining in range(count, 0, -1):  # in a random order
        position = random_index(state, remaining)
        turbine = ruined[position]
        max_distance = math.inf
        if state.modes.bent_cables and list_near_turbines(state, turbine) > RECREATE_NEIGHBOURS:
            max_distance = distance(state, turbine, state.near.turbines[turbine, RECREATE_NEIGHBOURS])
        insert_cheapest(state, turbine, max_distance)
        ruined[position] = ruined[remaining - 1]
    return True


@njit_inner
def reroute(state: State) -> bool:
    """Have a bent cable's path found afresh, between the same two ends (move "relay").

    The cable is one that bends or is blocked, or any cable while the layout has *conflicts*: crossings, or breaches of
    a clearance or spacing. The search for a path is partly random, and other cables may have moved since the last one,
    so the new path may be shorter or clear of conflicts.
    """
    candidates = state.scratch.candidates
    count = 0
    for turbine in range(state.first_turbine, state.end):
        node = state.nodes[turbine]
        if node.site != NONE and (node.path.bend_count > 0 or node.path.is_blocked or state.totals.conflicts > 0):
            candidates[count] = turbine
            count += 1
    if count == 0:
        return False
    turbine = candidates[random_index(state, count)]
    edits.touch(state, turbine)  # scoring and undoing a move visit only the nodes that are marked as touched
    state.nodes[turbine].path.is_checked = False  # scoring then straightens the cable, and lays it again
    return True


@njit_inner
def insert_cheapest(state: State, turbine: int, max_distance: float) -> None:
    """Cable a turbine that has no cables where that costs least: as a new endpoint, or spliced into a cable.

    Turbines further than `max_distance` metres away are passed over, unless they have a feeder. Each option is also
    overlooked with a small chance, so the choice is not always the cheapest. If every option is overlooked, the turbine
    feeds the first substation.
    """
    update_flow(state)
    here = state.nodes[turbine]
    added_load = _load_per_turbine(state) * (state.turbine_types[here.type_index].nameplate / NAMEPLATE_SCALE)
    endpoint_price = cable_for(state, added_load).price  # of the cheapest cable type that carries this turbine
    least_cost = math.inf
    chosen = 0
    is_spliced = False
    for other in range(state.end):
        node = state.nodes[other]
        squared_distance = (here.x - node.x) ** 2 + (here.y - node.y) ** 2
        is_too_far = (squared_distance > max_distance**2) & is_turbine(state, node.parent)
        is_uncabled = (node.parent == NONE) & is_turbine(state, other)
        if is_too_far | is_uncabled:  # vacant nodes and the turbine itself are uncabled too
            continue
        length = math.sqrt(squared_distance)

        # As an endpoint: turbine → other.
        cost = length * endpoint_price
        if node.in_degree >= node.max_in_degree:
            cost += BIG_M
        if cost < least_cost:
            cost += _upgrade_cost(state, other, added_load) + _obstacle_penalty(state, turbine, other)
            if cost < least_cost and uniform(state) > SKIP_PROBABILITY:
                least_cost = cost
                chosen = other
                is_spliced = False

        # Spliced in: other → turbine → other's parent. That adds at least twice (length − the old length).
        if node.parent == NONE or 2 * (length - node.length) * node.price > least_cost:
            continue
        onward_load = node.load + added_load
        onward_cost = distance(state, turbine, node.parent) * cable_for(state, onward_load).price
        cost = (length - node.length) * node.price + onward_cost + BIG_M * overload(state, onward_load)
        if cost < least_cost:
            cost += (
                _upgrade_cost(state, node.parent, added_load)
                + _obstacle_penalty(state, turbine, other)
                + _obstacle_penalty(state, turbine, node.parent)
            )
            if cost < least_cost and uniform(state) > SKIP_PROBABILITY:
                least_cost = cost
                chosen = other
                is_spliced = True
    if is_spliced:
        connect(state, turbine, state.nodes[chosen].parent)
        connect(state, chosen, turbine)
    else:
        connect(state, turbine, chosen)


@njit_merged
def _hand_over(state: State, root: int, excess: int, newcomer: int) -> int:
    """Cut at least `excess` turbines off the branch whose feeder root is `root`, and cable them elsewhere cheaply.

    Each turbine of the branch is tried as the one with the new cable, which goes to a near turbine of another branch or
    to the substation. The subtree of `newcomer` has just joined the branch, so it is not sent back. Return the turbine
    that has the new cable, or NONE if there was no way. Each option is overlooked with twice `SKIP_PROBABILITY`, so
    that a repeated move does not always propose the same cable, which may cross another.
    """
    roots = state.scratch.feeder_roots
    edits.list_feeder_roots(state)  # this fills `roots` with each turbine's feeder root
    substation = state.nodes[root].parent
    load_per_turbine = _load_per_turbine(state)
    least_cost = math.inf
    best_cut = NONE
    best_turbine = NONE
    best_parent = NONE
    for turbine in range(state.first_turbine, state.end):
        if roots[turbine] != roots[root]:
            continue
        cut = turbine  # the first turbine on its way to the substation whose subtree is large enough
        while state.nodes[cut].subtree_size < excess and cut != root:
            cut = state.nodes[cut].parent
        if cut == newcomer:
            continue
        old_cable = state.nodes[cut]
        near_count = min(list_near_turbines(state, turbine), EJECTION_NEIGHBOURS)
        for rank in range(near_count + 1):  # the near turbines, and last the substation
            if rank < near_count:
                parent = state.near.turbines[turbine, rank]
                is_same_branch = roots[parent] == roots[root]
            else:
                parent = substation
                is_same_branch = cut == root
            cost = (distance(state, turbine, parent) - old_cable.length) * old_cable.price
            is_full = state.nodes[parent].in_degree >= state.nodes[parent].max_in_degree
            if cost >= least_cost or is_full or is_same_branch:
                continue
            moved_load = old_cable.subtree_nameplate / NAMEPLATE_SCALE * load_per_turbine
            cost += _upgrade_cost(state, parent, moved_load) + _obstacle_penalty(state, turbine, parent)
            if cost < least_cost and uniform(state) > 2 * SKIP_PROBABILITY:
                least_cost = cost
                best_cut = cut
                best_turbine = turbine
                best_parent = parent
    if best_turbine != NONE:
        edits.reroot(state, best_cut, best_turbine, best_parent)
    return best_turbine


@njit_inner
def _load_per_turbine(state: State) -> float:
    """Return the MW that one turbine of the largest type adds to a cable's load.

    That is its nameplate output. On a farm that sizes cables for the power after wakes, as the paper does, it is the
    mean of that power over the turbines, scaled to the largest type. The greedy choices use it to estimate the load
    that they would add to a cable. `accepted_totals` are the sums for the layout before this move, since the wakes of
    the edited layout are not yet known.
    """
    if state.modes.paper_conventions:
        return state.accepted_totals.power / MW / (state.accepted_totals.nameplate / NAMEPLATE_SCALE)
    return state.rated_mw


@njit_inner
def _obstacle_penalty(state: State, first: int, second: int) -> float:
    """Return BIG_M if a straight cable between two nodes would enter an obstacle, and otherwise 0.

    This steers a greedy choice away from blocked cables. Where cables may bend round obstacles, `state.obstacles` is
    empty and nothing is charged.
    """
    start, end = state.nodes[first], state.nodes[second]
    if state.obstacles.edge_count and enters(state.obstacles, (start.x, start.y, end.x, end.y), ZONE_MARGIN):
        return BIG_M
    return 0.0


@njit_inner
def _upgrade_cost(state: State, start: int, added_load: float) -> float:
    """Return the euros of thicker cable that it takes to carry `added_load` MW more from a node to its substation.

    BIG_M is added for each blocked cable on the way, and for each turbine by which the feeder would be overloaded.
    """
    cost = 0.0
    load = 0.0
    index = start
    while is_turbine(state, index):
        node = state.nodes[index]
        load = node.load + added_load
        blocked_penalty = BIG_M if node.path.is_blocked else 0.0
        cost += (cable_for(state, load).price - node.price) * node.length + blocked_penalty
        index = node.parent
    return cost + BIG_M * overload(state, load)
