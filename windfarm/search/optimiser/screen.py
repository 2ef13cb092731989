"""A cheap estimate of what a move does to the wake loss, so that hopeless moves never reach the wake model.

A move edits the *accepted* layout into a *proposal*. The estimate adds up what each pair of turbines would lose if it
were alone, and those losses are cached by site. Real wakes merge and lose less, so a running regression of the true
changes on the estimated ones supplies a slope and an error. Whatever passes the screen is then scored exactly. The
search's state holds power in fixed point: the integer `MW` stands for one megawatt.

`state.nodes` and `state.totals` are the proposal's turbines and its sums over them. `accepted_nodes` and
`accepted_totals` are the accepted layout's. A node whose site is NONE holds no turbine. The first `touched_count`
entries of `state.touched` are the nodes that the move may have changed. The proposal's `totals.power` is the power
after wakes, and is out of date until the wakes are worked out.
"""

import math

from windfarm.model.arrays import Ints
from windfarm.search.core.compiler import njit_inlined, njit_inner, njit_merged
from windfarm.search.core.flow import update_flow
from windfarm.search.core.records import Record
from windfarm.search.core.score import total_cost
from windfarm.search.core.state import MW, NONE, State
from windfarm.search.core.wakes.sums import LinkedWakes, pair_loss

WARM_UP_SAMPLES = 50  # that the regression needs before it is trusted
FORGETTING = 0.002  # the newest sample's weight in the moving averages


class Screen(Record):
    """One annealing run's regression of the true change in wake loss on the estimated change, both in MW."""

    margin: float  # standard errors by which a proposal may beat its estimate; infinite for no screen
    estimate: float  # of the latest proposal
    samples: int
    mean_square: float  # a moving average of estimate²
    mean_product: float  # of estimate × truth
    mean_square_error: float  # and of the squared residual
    slope: float


@njit_merged
def optimistic_objective(
    state: State, wakes: LinkedWakes, pair_losses: Ints, screen: Screen, turbines_moved: bool
) -> float:
    """Size the proposal's cables, and return an objective that it is unlikely to beat once its wakes are known.

    The annealer rejects the proposal at once if even this is too high. If turbines moved, the estimate is also stored
    in `screen` for `update_regression`, and new turbines are given a provisional power. `pair_losses` is the cache of
    each pair of sites' loss.
    """
    power = state.totals.power / MW
    if turbines_moved:
        is_screening = screen.margin < math.inf
        screen.estimate = _estimate_change(state, wakes, pair_losses) if is_screening else 0.0
        if is_screening and screen.samples >= WARM_UP_SAMPLES:
            power += _gross_power_added(state)
            power -= screen.slope * screen.estimate - screen.margin * math.sqrt(screen.mean_square_error)
        else:
            power = math.inf  # nothing is known, so the cost per MW is 0 and nothing is ruled out
        _give_new_turbines_average_power(state)
    if state.modes.lays_cables:
        update_flow(state)  # work out each changed cable's load, type, cost and loss
    if state.weights.is_per_mw:  # the objective is cost ÷ net power, unless only the cost of the cables is minimised
        return total_cost(state) / max(power - state.totals.cable_loss / MW, 1e-9)
    return total_cost(state)


@njit_inlined
def _give_new_turbines_average_power(state: State) -> None:
    """Let each turbine that the proposal adds load its cables like an average one, until its wakes are known.

    The cables are sized and priced before the wakes are worked out, and their loads and losses depend on each turbine's
    power.
    """
    for position in range(state.touched_count):
        index = state.touched[position]
        node = state.nodes[index]
        if state.accepted_nodes[index].site == NONE and node.site != NONE:
            node.power = state.accepted_totals.power // state.accepted_totals.turbine_count
            state.totals.power += node.power


@njit_inlined
def _gross_power_added(state: State) -> float:
    """Return the MW that the proposal would gain, without wakes, from having more turbines; negative for fewer.

    `state.gross_mw` is one turbine's power without wakes. The screen is used only where all turbines are of one type.
    This gain is kept apart from the change in wake loss, which is all that the regression predicts.
    """
    return (state.totals.turbine_count - state.accepted_totals.turbine_count) * state.gross_mw


@njit_inner
def update_regression(state: State, screen: Screen) -> None:
    """Add the proposal to the regression, now that its wakes are known."""
    truth = _gross_power_added(state) - (state.totals.power - state.accepted_totals.power) / MW  # the added wake loss
    screen.samples += 1
    weight = max(1 / screen.samples, FORGETTING)
    screen.mean_square += weight * (screen.estimate**2 - screen.mean_square)
    screen.mean_product += weight * (screen.estimate * truth - screen.mean_product)
    screen.slope = screen.mean_product / screen.mean_square if screen.mean_square > 1e-18 else 1.0
    residual = truth - screen.slope * screen.estimate
    screen.mean_square_error += weight * (residual**2 - screen.mean_square_error)


@njit_merged
def _estimate_change(state: State, wakes: LinkedWakes, pair_losses: Ints) -> float:
    """Return the change, in MW, that the proposal makes to the sum of the losses of all pairs of turbines."""
    change = 0
    for position in range(state.touched_count):
        index = state.touched[position]
        new_site, old_site = state.nodes[index].site, state.accepted_nodes[index].site
        if new_site == old_site:
            continue
        for other in range(state.first_turbine, state.end):
            others_new_site, others_old_site = state.nodes[other].site, state.accepted_nodes[other].site
            if other < index or others_new_site == others_old_site:  # two turbines that both moved count once
                change += _cached_pair_loss(state, wakes, pair_losses, new_site, others_new_site)
                change -= _cached_pair_loss(state, wakes, pair_losses, old_site, others_old_site)
    return change / MW


@njit_inlined
def _cached_pair_loss(state: State, wakes: LinkedWakes, pair_losses: Ints, first_site: int, second_site: int) -> int:
    """Return the fixed-point MW that turbines on two sites would take from each other; 0 if either is NONE.

    The cache holds twice the loss plus 1, so that 0 can mean "not yet known". Threads share it. They may race to fill
    in an entry, but all write the same number.
    """
    if first_site == NONE or second_site == NONE:
        return 0
    if pair_losses[first_site, second_site] == 0:
        entry = 2 * pair_loss(state, wakes, first_site, second_site) + 1
        pair_losses[first_site, second_site] = entry
        pair_losses[second_site, first_site] = entry
    return pair_losses[first_site, second_site] >> 1
