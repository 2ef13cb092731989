"""Loads, cable types, costs and losses, brought up to date along the paths that a move has touched."""

import math

from windfarm.model.cables import LOAD_TOLERANCE_MW
from windfarm.model.farm import ZONE_MARGIN
from windfarm.search.core.compiler import inlined, inner
from windfarm.search.core.geometry import enters
from windfarm.search.core.state import EURO, MW, NONE, WHOLE, State
from windfarm.search.core.tree import touch


@inner
def cable_for(s: State, load: float) -> State:
    """The cheapest type that carries a load in MW, or else the largest."""
    kind = 0
    for smaller in range(s.rules.cable_types - 1):
        kind += load > s.cables[smaller].capacity + LOAD_TOLERANCE_MW
    return s.cables[kind]


@inner
def overload(s: State, load: float) -> int:
    """By how many turbines a load exceeds the largest cable."""
    excess = load - s.cables[s.rules.cable_types - 1].capacity - LOAD_TOLERANCE_MW
    return math.ceil(excess / s.rules.rated_mw) if excess > 0 else 0


@inner
def update_flow(s: State) -> bool:
    """Resize each touched cable and all below it, from the far ends inward. False if the cables form a loop."""
    position = 0
    while position < s.touches:  # the list grows until it holds every old and new path to a substation
        node = s.nodes[s.touched[position]]
        position += 1
        if node.linked != NONE:
            touch(s, node.linked)
            old = s.nodes[node.linked]
            old.inputs -= 1
            old.carried_in -= node.carried
            old.size_in -= node.size
            old.flow_in -= node.flow_out
            node.linked = NONE
        if node.parent != NONE:
            touch(s, node.parent)
            s.waiting[node.parent] += 1
    settled = 0
    for position in range(s.touches):
        ready = s.touched[position]
        while ready != NONE and s.waiting[ready] == 0:
            _size_cable(s, ready)
            settled += 1
            s.waiting[ready] = -1
            ready = s.nodes[ready].parent
            if ready != NONE:
                s.waiting[ready] -= 1
    for position in range(s.touches):
        s.waiting[s.touched[position]] = 0
    return settled == s.touches


@inlined
def _size_cable(s: State, index: int) -> None:
    node, rules, totals = s.nodes[index], s.rules, s.now
    cost = loss = too_many = 0
    if node.parent != NONE:
        parent = s.nodes[node.parent]
        if s.rules.obstacles and not (node.checked and (node.parent_x, node.parent_y) == (parent.x, parent.y)):
            node.detour, node.bulge, node.bends, node.checked, node.laid = 0.0, 0.0, 0, True, False
            node.blocked = enters(s.zones, (node.x, node.y, parent.x, parent.y), ZONE_MARGIN)
        node.parent_x, node.parent_y = parent.x, parent.y
        node.length = math.sqrt((node.x - parent.x) ** 2 + (node.y - parent.y) ** 2) + node.detour
        node.carried, node.size = node.carried_in + 1, node.size_in + s.kinds[node.kind].size
        node.flow_out = node.flow_in + node.power
        node.load = node.flow_out / MW if rules.paper else node.size / WHOLE * rules.rated_mw
        cable = cable_for(s, node.load)
        node.price = cable.price
        cost = int(cable.price * node.length * EURO)
        too_many = node.carried if node.blocked else overload(s, node.load)  # so that each turbine led away counts
        if rules.paper:
            loss = int(cable.loss * node.length * MW)  # Eq. 2
            node.flow_out -= loss
        else:
            rms_load = rules.rms_per_turbine * (node.size / WHOLE) + rules.rms_per_mw * node.flow_out / MW
            loss = int(cable.loss * node.length * rms_load**2 * MW)
        node.linked = node.parent
        parent.inputs += 1
        parent.carried_in += node.carried
        parent.size_in += node.size
        parent.flow_in += node.flow_out
    surplus = max(node.inputs - node.max_inputs, 0)
    totals.cable_cost += cost - node.cost
    totals.loss += loss - node.loss
    totals.overload += too_many - node.overload
    totals.surplus += surplus - node.surplus
    node.cost, node.loss, node.overload, node.surplus = cost, loss, too_many, surplus
