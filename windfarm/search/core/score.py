"""The compiled objective, and the life of a proposal: it is scored, and then committed or rolled back.

The state holds the layout that was last accepted, and a copy of it, the proposal, which a move edits in place. The move
lists the nodes (turbines and substations) that it touched, so that each step here visits only those. Power and cost are
in fixed point: `MW` and `EURO` are the integers that stand for one of each.

Three counts say which constraints a layout breaks. *Overload* is the turbines too many on its cables. *Excess feeders*
are the cables into a node beyond its limit. *Conflicts* are crossings, and breaches of a clearance or spacing.
Equation numbers are those of Butterwick et al. (2023).
"""

import math

from windfarm.search.core.compiler import njit_entry, njit_inlined, njit_inner
from windfarm.search.core.conflicts import LinkedLaying, recount_conflicts
from windfarm.search.core.edits import has_moved, is_turbine
from windfarm.search.core.flow import update_flow
from windfarm.search.core.state import EURO, MW, NAMEPLATE_SCALE, NONE, UNLIMITED, State
from windfarm.search.core.wakes.sums import LinkedWakes, restore_wakes, update_wakes

LOSS_MARGIN = 0.05  # engineering losses are estimated here, so a minimum net power is met with this share of them spare

# A turbine below its minimum power counts as this many missing turbines: a fixed part, plus a factor on the share of
# its gross power that it lacks.
WEAK_TURBINE_PENALTY = 0.1
WEAK_TURBINE_FACTOR = 30


@njit_entry
def objective(state: State) -> float:
    """Return the proposal's objective: cost ÷ net power (Eq. 3), or the cost alone where only cables are routed."""
    if state.weights.is_per_mw:
        return total_cost(state) / net_power(state)
    return total_cost(state)


@njit_inner
def total_cost(state: State) -> float:
    """Return the weighted sum of the proposal's costs, which is the numerator of Eq. 3 or of the cost of energy.

    The site cost is that of the foundations, the export cables, and whatever a turbine's type costs beyond the base
    price. Under the paper's conventions a euro has the weight 1. For the cost of energy, the weights turn capital and
    running costs into euros an hour.
    """
    weights, totals = state.weights, state.totals
    cables_and_sites = weights.per_cable_euro * totals.cable_cost + weights.per_site_euro * totals.site_cost
    return weights.constant + weights.per_turbine * totals.turbine_count + cables_and_sites / EURO


@njit_inner
def net_power(state: State) -> float:
    """Return the MW that reach the substations. It is kept above zero, since the objective divides by it."""
    return max((state.totals.power - state.totals.cable_loss) / MW, 1e-9)


@njit_inlined
def as_cable_euros(state: State, change: float) -> float:
    """Convert a change in the objective to the cable cost, in euros, that would cause it.

    The annealer uses this to tell how much a proposal may spend on detours before it is sure to be rejected.
    """
    denominator = net_power(state) if state.weights.is_per_mw else 1.0
    return change * denominator / state.weights.per_cable_euro


@njit_entry
def is_feasible(state: State) -> bool:
    """Test whether the proposal, once it is scored, meets every constraint."""
    totals = state.totals
    count_in_range = state.limits.min_turbines <= totals.turbine_count <= state.limits.max_turbines
    violations = totals.overload + totals.excess_feeders + totals.conflicts
    return count_in_range and violations == 0 and power_shortfall(state) == 0


@njit_inner
def power_shortfall(state: State) -> float:
    """Return by how much the proposal misses the limits on power, measured in turbines so that they can be added.

    The limits are a minimum net power, a maximum nameplate output, and a minimum power for each turbine. A limit of 0
    is no limit. Megawatts are converted to turbines by `state.gross_mw`, the most power that one turbine has without
    wakes. The nameplate output and its limit are counted in turbines of the largest type. The annealer penalises the
    result, and a feasible layout has 0.
    """
    limits = state.limits
    missed = 0.0
    if limits.min_net_power:
        margin = 0.0 if state.modes.paper_conventions else LOSS_MARGIN * state.totals.cable_loss / MW
        missed += max(limits.min_net_power + margin - net_power(state), 0.0) / state.gross_mw
    if limits.max_nameplate:
        missed += max(state.totals.nameplate / NAMEPLATE_SCALE - limits.max_nameplate, 0.0)
    if state.turbine_types[0].min_mw:  # either every type has a minimum, or none has
        for turbine in range(state.first_turbine, state.end):
            node = state.nodes[turbine]
            lacking_mw = state.turbine_types[node.type_index].min_mw - node.power / MW
            if lacking_mw > 0 and node.site != NONE:
                missed += WEAK_TURBINE_PENALTY + WEAK_TURBINE_FACTOR * lacking_mw / state.gross_mw
    return missed


@njit_inner
def turbines_moved(state: State) -> bool:
    """Test whether the proposal adds, removes, moves or changes any turbine, so that the wakes must be updated."""
    moved = False
    for position in range(state.touched_count):
        node = state.touched[position]
        moved |= has_moved(state, node) & is_turbine(state, node)
    return moved


@njit_entry
def rescore(state: State, wakes: LinkedWakes, laying: LinkedLaying, strict: bool) -> float:
    """Bring the proposal's totals up to date, and return its objective. A loop of cables makes that infinite.

    If `strict`, any other broken constraint makes it infinite too. The cheapest tests then come first, and the first
    that fails ends the work, so such a proposal can only be rolled back.

    `wakes` holds the sums of wake deficits, which are updated too. `laying` says whether cables are straight or bent,
    for counting their conflicts; no path is sought here.
    """
    moved = turbines_moved(state)
    if state.modes.lays_cables:
        if not update_flow(state):  # this sizes the cables, and fails if they form a loop
            return math.inf
        is_surely_overloaded = state.totals.overload > 0 and not moved  # new wakes could still lighten a load
        if strict and (state.totals.excess_feeders > 0 or is_surely_overloaded):
            return math.inf
    allowed_conflicts = 0 if strict else UNLIMITED
    # Conflicts are not counted while turbines are placed on sites and their cables are left for later.
    if state.modes.counts_conflicts and not recount_conflicts(state, laying, allowed_conflicts):
        return math.inf
    if moved:
        update_wakes(state, wakes)
        if state.modes.lays_cables:
            update_flow(state)  # again, since the turbines' new powers change the cables' loads and losses
    if strict and not is_feasible(state):
        return math.inf
    return objective(state)


@njit_entry
def commit(state: State) -> None:
    """Make the scored proposal the accepted layout."""
    for position in range(state.touched_count):
        index = state.touched[position]
        if has_moved(state, index):
            state.placement_version += 1  # the optimiser's lists of each turbine's nearest turbines are now out of date
        state.accepted_nodes[index] = state.nodes[index]
        state.is_touched[index] = False
    state.accepted_totals = state.totals
    state.journal_length = 0  # the saved wake sums are no longer needed for a rollback
    state.proposal_number += 1  # a wake sum is saved once for each number, so the next proposal needs a new one
    _end_proposal(state)


@njit_entry
def rollback(state: State, wakes: LinkedWakes) -> None:
    """Discard the proposal, so that it is a copy of the accepted layout again."""
    for position in range(state.touched_count):
        index = state.touched[position]
        state.nodes[index] = state.accepted_nodes[index]
        state.is_touched[index] = False
    state.totals = state.accepted_totals
    if state.journal_length:  # the proposal changed some wake sums, whose old values the journal holds
        restore_wakes(state, wakes)  # like `commit`, this also empties the journal and advances `proposal_number`
    _end_proposal(state)


@njit_inner
def _end_proposal(state: State) -> None:
    """Empty the list of touched nodes, and drop the vacant slots at the end so that loops need not visit them."""
    state.touched_count = 0
    while state.nodes[state.end - 1].site == NONE:
        state.end -= 1


@njit_entry
def remember_best(state: State) -> None:
    """Save the proposal, with the bends of its cables, as the best layout so far. The caller has judged it so.

    `Workspace.best` reads the copy back. Each node has two buffers for its bends, and `path.buffer` says which is in
    use.
    """
    for index in range(state.first_turbine + state.limits.max_turbines):
        saved, node = state.best_nodes[index], state.nodes[index]
        saved.site = node.site
        saved.parent = node.parent
        saved.type_index = node.type_index
        saved.x, saved.y = node.x, node.y
        saved.bend_count = node.path.bend_count
        for bend in range(node.path.bend_count):
            for axis in range(2):
                state.best_bends[index, bend, axis] = state.bends[index, node.path.buffer, bend, axis]
