"""The optimiser's moves on cables. Each edits the layout, or returns False if it cannot apply."""

import math

from windfarm.model.farm import ZONE_MARGIN
from windfarm.search.core import tree
from windfarm.search.core.compiler import inner
from windfarm.search.core.flow import cable_for, overload, update_flow
from windfarm.search.core.geometry import enters
from windfarm.search.core.rng import random_index, uniform
from windfarm.search.core.state import MW, NONE, WHOLE, State
from windfarm.search.core.tree import connect, distance, head_of, is_turbine
from windfarm.search.optimiser.nearby import list_near_turbines, near_node, near_turbine

BIG_M = 1e9  # euros: more than any cable, so that a greedy choice breaks a limit only if every choice does
MOST_RUINED = 8
NEIGHBOURHOOD = 10  # near turbines that a ruined one may join, where cables bend and so no long way round is needed
SKIP_CHANCE = 0.1  # how often a greedy choice overlooks its best option; it cannot see crossings, so must not insist


@inner
def rehang(s: State) -> int:
    """Lay a cable from a turbine to a node nearby, and cut one on its old way. Returns that turbine, or NONE."""
    turbine = top = tree.any_turbine(s)
    parent = near_node(s, turbine)
    if parent == s.nodes[turbine].parent or tree.feeds_through(s, parent, turbine):
        return NONE
    climbing = 0.5 if is_turbine(s, parent) else 0.8
    while uniform(s) < climbing:
        above = s.nodes[top].parent
        if not is_turbine(s, above) or tree.feeds_through(s, parent, above):
            break
        top = above
    tree.reroot(s, top, turbine, parent)
    return turbine


@inner
def eject(s: State) -> bool:
    """`rehang`; then, while that overfills a branch or a substation, pass part of the load on to the next."""
    turbine = rehang(s)
    if turbine == NONE:
        return False
    for link in range(3):
        update_flow(s)
        head = head_of(s, turbine)
        station, excess = s.nodes[head].parent, s.nodes[head].overload
        if s.nodes[station].surplus:
            head = head_of(s, near_turbine(s, turbine))
            excess = s.nodes[head].carried
        if link and not excess:
            break
        turbine = _hand_over(s, head, excess, turbine)
        if turbine == NONE:
            return link > 0
    return True


@inner
def ruin_and_recreate(s: State) -> bool:
    """Take a cluster of turbines out of the tree, and put them back one by one where each costs least."""
    centre = tree.any_turbine(s)
    wanted, count = 1 + random_index(s, MOST_RUINED), 1
    s.pool[0] = centre
    for rank in range(list_near_turbines(s, centre)):
        if count < wanted and uniform(s) < 0.75:
            s.pool[count] = s.near_turbines[centre, rank]
            count += 1
    for position in range(count):
        tree.bypass(s, s.pool[position])
    for left in range(count, 0, -1):
        position = random_index(s, left)
        turbine, within = s.pool[position], math.inf
        if s.rules.bent and list_near_turbines(s, turbine) > NEIGHBOURHOOD:
            within = distance(s, turbine, s.near_turbines[turbine, NEIGHBOURHOOD])
        insert_cheaply(s, turbine, within)
        s.pool[position] = s.pool[left - 1]
    return True


@inner
def relay(s: State) -> bool:
    """Have a cable's path found afresh: one that bends or is blocked, or any while there are conflicts."""
    count = 0
    for turbine in range(s.rules.stations, s.end):
        node = s.nodes[turbine]
        s.pool[count] = turbine
        count += (node.site != NONE) & (node.bends + node.blocked + s.now.conflicts > 0)
    if count:
        turbine = s.pool[random_index(s, count)]
        tree.touch(s, turbine)
        s.nodes[turbine].checked = False
    return count > 0


@inner
def insert_cheaply(s: State, turbine: int, within: float) -> None:
    """Cable a loose turbine where that costs least: as a new endpoint, or spliced into a cable.

    Turbines further than `within` metres are passed over, unless they have a feeder.
    """
    update_flow(s)
    extra = _load_of_one(s) * (s.kinds[s.nodes[turbine].kind].size / WHOLE)
    thinnest = cable_for(s, extra).price
    least, chosen, spliced = math.inf, 0, False
    for other in range(s.end):
        node = s.nodes[other]
        squared = (s.nodes[turbine].x - node.x) ** 2 + (s.nodes[turbine].y - node.y) ** 2
        if ((squared > within**2) & is_turbine(s, node.parent)) | ((node.parent == NONE) & is_turbine(s, other)):
            continue
        reach = math.sqrt(squared)
        cost = reach * thinnest + BIG_M * (node.inputs >= node.max_inputs)
        if cost < least:
            cost += _upgrade_cost(s, other, extra) + _zone_penalty(s, turbine, other)
            if cost < least and uniform(s) > SKIP_CHANCE:
                least, chosen, spliced = cost, other, False
        if node.parent == NONE or 2 * (reach - node.length) * node.price > least:
            continue
        onward = distance(s, turbine, node.parent) * cable_for(s, node.load + extra).price
        cost = (reach - node.length) * node.price + onward + BIG_M * overload(s, node.load + extra)
        if cost < least:
            cost += (
                _upgrade_cost(s, node.parent, extra)
                + _zone_penalty(s, turbine, other)
                + _zone_penalty(s, turbine, node.parent)
            )
            if cost < least and uniform(s) > SKIP_CHANCE:
                least, chosen, spliced = cost, other, True
    if spliced:
        connect(s, turbine, s.nodes[chosen].parent)
        connect(s, chosen, turbine)
    else:
        connect(s, turbine, chosen)


@inner
def _hand_over(s: State, head: int, excess: int, newcomer: int) -> int:
    """Hand at least `excess` turbines of a branch to another, cheaply. Returns the turbine with the new cable."""
    least, best_top, best_turbine, best_parent = math.inf, NONE, NONE, NONE
    one, station = _load_of_one(s), s.nodes[head].parent
    tree.list_heads(s)
    for turbine in range(s.rules.stations, s.end):
        if s.heads[turbine] != s.heads[head]:
            continue
        top = turbine
        while s.nodes[top].carried < excess and top != head:
            top = s.nodes[top].parent
        if top == newcomer:
            continue
        length = min(list_near_turbines(s, turbine), 8)
        for rank in range(length + 1):
            parent = s.near_turbines[turbine, rank] if rank < length else station
            cost = (distance(s, turbine, parent) - s.nodes[top].length) * s.nodes[top].price
            full = s.nodes[parent].inputs >= s.nodes[parent].max_inputs
            if cost >= least or full or (s.heads[parent] == s.heads[head] if rank < length else top == head):
                continue
            cost += _upgrade_cost(s, parent, s.nodes[top].size / WHOLE * one) + _zone_penalty(s, turbine, parent)
            if cost < least and uniform(s) > 2 * SKIP_CHANCE:
                least, best_top, best_turbine, best_parent = cost, top, turbine, parent
    if best_top != NONE:
        tree.reroot(s, best_top, best_turbine, best_parent)
    return best_turbine


@inner
def _load_of_one(s: State) -> float:
    """Of the largest type."""
    return s.before.power / MW / (s.before.size / WHOLE) if s.rules.paper else s.rules.rated_mw


@inner
def _zone_penalty(s: State, first: int, second: int) -> float:
    start, end = s.nodes[first], s.nodes[second]
    return BIG_M if s.zones.count and enters(s.zones, (start.x, start.y, end.x, end.y), ZONE_MARGIN) else 0.0


@inner
def _upgrade_cost(s: State, start: int, extra: float) -> float:
    """What it costs to carry `extra` MW more from a node to its substation."""
    cost, load = 0.0, 0.0
    while is_turbine(s, start):
        node = s.nodes[start]
        load = node.load + extra
        cost += (cable_for(s, load).price - node.price) * node.length + BIG_M * node.blocked
        start = node.parent
    return cost + BIG_M * overload(s, load)
