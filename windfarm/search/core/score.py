"""The life of a proposal: a move edits the layout in place, it is scored, and then it is kept or undone."""

import math

from windfarm.search.core.compiler import entry, inlined, inner
from windfarm.search.core.conflicts import recount_conflicts
from windfarm.search.core.flow import update_flow
from windfarm.search.core.state import EURO, MW, NONE, UNLIMITED, WHOLE, State
from windfarm.search.core.tree import has_moved, is_turbine
from windfarm.search.core.wakes.cells import Wakes
from windfarm.search.core.wakes.sums import restore_wakes, update_wakes

LOSS_MARGIN = 0.05  # engineering losses are estimated here, so a minimum net power is met with this share of them spare
WEAKNESS = 30  # a turbine that lacks one part in so many of its least output counts as a whole turbine too few


@inner
def net_power(s: State) -> float:
    return max((s.now.power - s.now.loss) / MW, 1e-9)


@inner
def spending(s: State) -> float:
    """The numerator of Eq. 3, or of the cost of energy."""
    rules, now = s.rules, s.now
    variable = rules.per_cable_euro * now.cable_cost + rules.per_site_euro * now.site_cost
    return rules.constant + rules.per_turbine * now.turbines + variable / EURO


@entry
def objective(s: State) -> float:
    return spending(s) / net_power(s) if s.rules.per_power else spending(s)


@inlined
def in_cable_euros(s: State, change: float) -> float:
    """What spent on cables would change the objective by so much."""
    return change * (net_power(s) if s.rules.per_power else 1.0) / s.rules.per_cable_euro


@inner
def shortfall(s: State) -> float:
    """By how many turbines' worth the limits on power are missed: net, nameplate, and each turbine's own."""
    rules, missed = s.rules, 0.0
    if rules.min_net_power:
        margin = 0.0 if rules.paper else LOSS_MARGIN * s.now.loss / MW
        missed += max(rules.min_net_power + margin - net_power(s), 0.0) / rules.lone_mw
    if rules.max_size:
        missed += max(s.now.size / WHOLE - rules.max_size, 0.0)
    for turbine in range(rules.stations, s.end if s.kinds[0].least_mw else 0):
        node = s.nodes[turbine]
        lacking = s.kinds[node.kind].least_mw - node.power / MW
        if lacking > 0 and node.site != NONE:
            missed += 0.1 + WEAKNESS * lacking / rules.lone_mw
    return missed


@entry
def is_feasible(s: State) -> bool:
    in_range = s.rules.min_turbines <= s.now.turbines <= s.rules.max_turbines
    return in_range and s.now.overload + s.now.surplus + s.now.conflicts == 0 and shortfall(s) == 0


@inner
def turbines_moved(s: State) -> bool:
    moved = False
    for position in range(s.touches):
        moved |= has_moved(s, s.touched[position]) & is_turbine(s, s.touched[position])
    return moved


@entry
def rescore(s: State, w: Wakes, strict: bool) -> float:
    """Bring every total up to date, and return the objective. If `strict`, it is infinite for an infeasible layout."""
    moved = turbines_moved(s)
    if s.rules.cabled and (not update_flow(s) or (strict and (s.now.surplus or (s.now.overload and not moved)))):
        return math.inf  # the cheapest tests first; an overload is not certain until the wakes are known
    if s.rules.geometric and not recount_conflicts(s, w.ways, 0 if strict else UNLIMITED):
        return math.inf
    if moved:
        update_wakes(s, w)
        if s.rules.cabled:
            update_flow(s)
    return objective(s) if is_feasible(s) or not strict else math.inf


@entry
def keep(s: State) -> None:
    for position in range(s.touches):
        index = s.touched[position]
        s.version += has_moved(s, index)
        s.kept[index] = s.nodes[index]
        s.is_touched[index] = 0
    s.before = s.now
    s.journalled, s.stamp = 0, s.stamp + 1
    _close(s)


@entry
def undo(s: State, w: Wakes) -> None:
    for position in range(s.touches):
        index = s.touched[position]
        s.nodes[index] = s.kept[index]
        s.is_touched[index] = 0
    s.now = s.before
    if s.journalled:
        restore_wakes(s, w)
    _close(s)


@inner
def _close(s: State) -> None:
    s.touches = 0
    while s.nodes[s.end - 1].site == NONE:
        s.end -= 1


@entry
def remember_best(s: State) -> None:
    for index in range(s.rules.stations + s.rules.max_turbines):
        best, node = s.best[index], s.nodes[index]
        best.site, best.parent, best.kind, best.x, best.y = node.site, node.parent, node.kind, node.x, node.y
        best.bends = node.bends
        for bend in range(node.bends):
            for axis in range(2):
                s.best_bends[index, bend, axis] = s.bends[index, node.buffer, bend, axis]
