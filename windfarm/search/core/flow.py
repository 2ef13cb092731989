"""The compiled power flow: each cable's load, type, cost and loss, updated only where a move has had an effect.

A turbine's *parent* is the node that its cable feeds, and its *subtree* is the turbine with all that feed through it.
To *size* a cable is to work out its load, type, cost and loss. Under *the paper's conventions* the load is the power
that reaches the cable, and otherwise the nameplate output of the subtree. *Excess feeders* are the cables into a node
beyond its limit.

A move marks the nodes that it changes as touched. Their cables, and every cable between them and a substation, are then
sized again. Each node keeps sums over the cables that arrive at it, so its untouched inputs need not be visited. Power
and cost are in fixed point: `MW` and `EURO` are the integers that stand for one of each.
*The paper* is Butterwick et al. (2023).

`LOAD_TOLERANCE_MW` (1 W) keeps rounding errors from rejecting a power that is exactly at its limit. A search keeps
`ZONE_MARGIN` (1 cm) clear of an exclusion zone, so that rounding puts nothing inside.
"""

import math

from windfarm.model.paper_cables import LOAD_TOLERANCE_MW
from windfarm.model.shapes import ZONE_MARGIN
from windfarm.search.core.compiler import njit_inlined, njit_inner, njit_merged
from windfarm.search.core.edits import touch
from windfarm.search.core.geometry import enters
from windfarm.search.core.state import EURO, MW, NAMEPLATE_SCALE, NONE, CableTypeRow, Node, State

SIZED = -1  # in place of a node's count of unsized inputs, once its own cable is sized


@njit_inner
def cable_for(state: State, load: float) -> CableTypeRow:
    """Return the cheapest cable type that carries a load in MW, or the largest if none does."""
    too_small = 0  # the types rise in capacity and in price, so the answer follows those that are too small
    for row in range(state.cable_type_count - 1):
        too_small += load > state.cable_types[row].capacity + LOAD_TOLERANCE_MW
    return state.cable_types[too_small]


@njit_inner
def overload(state: State, load: float) -> int:
    """Return by how many turbines a load in MW exceeds the capacity of the largest cable type (the paper's C2).

    The excess is counted in the farm's largest turbines, whose nameplate output is `state.rated_mw`, and is rounded
    up. A feasible layout has none, and the annealer pays a penalty for each.
    """
    excess = load - state.cable_types[state.cable_type_count - 1].capacity - LOAD_TOLERANCE_MW
    return math.ceil(excess / state.rated_mw) if excess > 0 else 0


@njit_inner
def update_flow(state: State) -> bool:
    """Size the cable of each touched node, and every cable on its old and new way to a substation.

    The nodes on those ways become touched too, and the layout's totals are updated. Return False if the cables form a
    loop, which breaks the paper's constraint C3. The totals then mean nothing.
    """
    unsized_inputs = state.scratch.unsized_inputs  # for each node, the arriving cables still to size; 0 between calls

    # Touch each touched node's old and new parent, so that the list grows until it holds all those ways.
    position = 0
    while position < state.touched_count:
        node = state.nodes[state.touched[position]]
        position += 1
        if node.counted_in != NONE:  # its old parent, whose sums still include this node's cable
            touch(state, node.counted_in)
            _take_out_of_sums(node, state.nodes[node.counted_in])
        if node.parent != NONE:
            touch(state, node.parent)
            unsized_inputs[node.parent] += 1

    # Work inward from the far ends: a cable can be sized once all those that feed it are. In a loop, none ever can.
    sized_count = 0
    for position in range(state.touched_count):
        index = state.touched[position]
        while index != NONE and unsized_inputs[index] == 0:
            _size_cable(state, index)
            sized_count += 1
            unsized_inputs[index] = SIZED
            index = state.nodes[index].parent
            if index != NONE:
                unsized_inputs[index] -= 1

    for position in range(state.touched_count):
        unsized_inputs[state.touched[position]] = 0
    return sized_count == state.touched_count


@njit_merged
def _size_cable(state: State, index: int) -> None:
    """Work out the load, type, cost and loss of a node's cable, and update its parent's sums and the totals.

    The fields that end in `_in` are the node's sums over the cables that arrive, which must be sized already. Nameplate
    output is in fixed point, where `NAMEPLATE_SCALE` stands for one turbine of the largest type. A substation has no
    cable, and nor has a node that holds no turbine at present, so only their excess feeders are counted.

    `node.power` is the turbine's own output after wakes. `cable.loss` is in MW/m under the paper's conventions, and
    otherwise in MW/m for each MW² of load.
    """
    node = state.nodes[index]
    cost = 0
    loss = 0
    turbines_too_many = 0
    if node.parent != NONE:
        parent = state.nodes[node.parent]
        if state.modes.has_obstacles:
            _check_path(state, node, parent)
        node.parent_x, node.parent_y = parent.x, parent.y
        # The detour is the metres that any bends add to the straight line.
        node.length = math.sqrt((node.x - parent.x) ** 2 + (node.y - parent.y) ** 2) + node.path.detour
        node.subtree_size = node.turbines_in + 1
        node.subtree_nameplate = node.nameplate_in + state.turbine_types[node.type_index].nameplate
        node.power_out = node.power_in + node.power
        if state.modes.paper_conventions:
            node.load = node.power_out / MW
            cable = cable_for(state, node.load)
            loss = int(cable.loss * node.length * MW)  # Eq. 2
            node.power_out -= loss
        else:
            full_size_turbines = node.subtree_nameplate / NAMEPLATE_SCALE
            node.load = full_size_turbines * state.rated_mw
            cable = cable_for(state, node.load)
            # The loss follows the mean square of the load over the year. A fitted line estimates its root, in MW, from
            # the number of turbines and their mean output.
            rms_load = state.rms_load.per_turbine * full_size_turbines + state.rms_load.per_mw * node.power_out / MW
            loss = int(cable.loss * node.length * rms_load**2 * MW)
        node.price = cable.price
        cost = int(cable.price * node.length * EURO)
        # A blocked cable, one that enters an obstacle, may carry nothing. Each turbine that is led away from it thus
        # counts as progress.
        turbines_too_many = node.subtree_size if node.path.is_blocked else overload(state, node.load)
        _add_to_sums(node, parent)
    excess_feeders = max(node.in_degree - node.max_in_degree, 0)

    totals = state.totals
    totals.cable_cost += cost - node.cable_cost
    totals.cable_loss += loss - node.cable_loss
    totals.overload += turbines_too_many - node.overload
    totals.excess_feeders += excess_feeders - node.excess_feeders
    node.cable_cost = cost
    node.cable_loss = loss
    node.overload = turbines_too_many
    node.excess_feeders = excess_feeders


@njit_inlined
def _check_path(state: State, node: Node, parent: Node) -> None:
    """Straighten a node's cable if one of its ends has moved, and note whether it then enters an obstacle.

    The obstacles are the exclusion zones, whatever lies outside the area allowed for cables, and the clearance round
    other farms' turbines.

    `path.is_checked` is cleared when the node itself moves, or when a move wants its cable laid again. `parent_x` and
    `parent_y` still hold the far end as it was last sized. If the search bends cables, `state.obstacles` is empty, and
    clearing `is_laid` asks `bends.laying` to find the cable a new path.
    """
    path = node.path
    if path.is_checked and node.parent_x == parent.x and node.parent_y == parent.y:
        return
    path.detour = 0.0
    path.bulge = 0.0  # how far any bends stick out of the box round the cable's two ends
    path.bend_count = 0
    path.is_checked = True
    path.is_laid = False
    path.is_blocked = enters(state.obstacles, (node.x, node.y, parent.x, parent.y), ZONE_MARGIN)


@njit_inlined
def _add_to_sums(node: Node, parent: Node) -> None:
    """Count a node's cable in the sums that its parent keeps over the cables that arrive."""
    parent.in_degree += 1
    parent.turbines_in += node.subtree_size
    parent.nameplate_in += node.subtree_nameplate
    parent.power_in += node.power_out
    node.counted_in = node.parent


@njit_inlined
def _take_out_of_sums(node: Node, old_parent: Node) -> None:
    """Undo `_add_to_sums`, before the node's cable is sized again."""
    old_parent.in_degree -= 1
    old_parent.turbines_in -= node.subtree_size
    old_parent.nameplate_in -= node.subtree_nameplate
    old_parent.power_in -= node.power_out
    node.counted_in = NONE
