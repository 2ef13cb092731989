"""One chain of simulated annealing at one temperature, in compiled code.

An iteration draws a move, which edits the layout into a *proposal*. The proposal may break constraints, and pays
`penalties` for those. The Metropolis test is applied to its objective plus its penalties, and the proposal is then
committed or rolled back. A `screen`, a cheap estimate of the change in wakes, rejects hopeless proposals before their
wakes are worked out. Only feasible layouts are remembered as the best.

The `state` holds the proposal and the layout that was last accepted: `commit` copies the first over the second, and
`rollback` does the reverse. `wakes` holds the wake model with each turbine's sums of deficits. `laying` is the way that
cables run, straight or bent round obstacles. `pair_losses` is the screen's cache of the wake loss of each pair of
sites. The objective is always minimised.
"""

import math

from windfarm.model.arrays import Ints
from windfarm.search.core.compiler import njit_entry, njit_inner, njit_merged
from windfarm.search.core.conflicts import LinkedLaying, lay_cables, recount_conflicts
from windfarm.search.core.edits import remove_random_turbine
from windfarm.search.core.flow import update_flow
from windfarm.search.core.records import Array, Record, shape
from windfarm.search.core.score import (
    as_cable_euros,
    commit,
    is_feasible,
    objective,
    remember_best,
    rollback,
    turbines_moved,
)
from windfarm.search.core.state import NONE, State, uniform
from windfarm.search.core.wakes.sums import LinkedWakes, update_wakes
from windfarm.search.optimiser import cable_moves, penalties, screen, substation_moves, turbine_moves
from windfarm.search.optimiser.penalties import Penalties
from windfarm.search.optimiser.screen import Screen
from windfarm.search.result import ACCEPTED, IMPROVED, INAPPLICABLE, INFEASIBLE, OUTCOMES, REJECTED

# The moves, under the names that `Result.heuristics` shows. `_apply` says which function each one is.
# - Cables: "rehang" reconnects a turbine nearby, "eject" also passes on any load that no longer fits, "ruin" recables
#   a cluster of turbines, and "relay" finds a bent cable's path afresh.
# - Positions: "shift" moves a turbine a little, "jump" moves it far and recables it, "slide" moves several turbines
#   of one string together, and "resite" moves a substation.
# - Turbines: "grow" adds one, "shrink" removes one, and "retype" changes the type of one or a few.
MOVES = ("rehang", "eject", "ruin", "shift", "jump", "slide", "grow", "shrink", "relay", "retype", "resite")
REHANG, EJECT, RUIN, SHIFT, JUMP, SLIDE, GROW, SHRINK, RELAY, RETYPE, RESITE = range(len(MOVES))

TARGET_ACCEPTANCE = 0.3  # a free turbine's step adapts until this share of shifts is accepted
STEP_ADAPTATION = 0.02  # how fast it does so
MIN_STEP = 0.01  # m
ADAPT_PENALTIES_EVERY = 256  # iterations


class Chain(Record):
    """All that a chain carries from one temperature to the next, apart from its layout."""

    iteration: int  # how many are done
    temperature: float  # in the objective's unit
    penalised: float  # the current layout's objective plus its penalties
    penalised_sum: float  # that, summed over the iterations at this temperature
    best: float  # the lowest objective of a feasible layout
    step: float  # m: the typical step of a freely placed turbine
    turbine_pitch: float  # m: the typical distance between such turbines, which the step does not exceed
    cumulative_chances: Array[float] = shape(len(MOVES))  # of drawing each move, or one before it
    penalties: Penalties
    screen: Screen
    outcomes: Array[int] = shape(len(MOVES), len(OUTCOMES))  # how often each move had each outcome


@njit_entry
def anneal(state: State, wakes: LinkedWakes, laying: LinkedLaying, pair_losses: Ints, chain: Chain, count: int) -> None:
    """Run `count` iterations of a chain at its temperature, from the layout that the state holds.

    On the way the chain counts each move's outcomes, and adapts its penalties and the step of freely placed turbines.
    """
    chain.penalised = _penalised_objective(state, chain)
    for _ in range(count):
        draw = uniform(state)
        move = 0
        for earlier in range(len(MOVES) - 1):  # counting is quicker than a search with unpredictable branches
            move += draw >= chain.cumulative_chances[earlier]
        outcome = INAPPLICABLE
        if _apply(state, chain, move):
            outcome = _metropolis_test(state, wakes, laying, pair_losses, chain)
        chain.outcomes[move, outcome] += 1
        if outcome == ACCEPTED:
            _accept(state, chain, move)
        else:
            rollback(state, wakes)

        # Lengthen the step after an accepted shift, and shorten it after any other.
        if move == SHIFT and outcome != INAPPLICABLE:
            acceptance = 1.0 if outcome == ACCEPTED else 0.0
            factor = 1 + STEP_ADAPTATION * (acceptance - TARGET_ACCEPTANCE)
            chain.step = min(max(chain.step * factor, MIN_STEP), chain.turbine_pitch)
        chain.iteration += 1
        chain.penalised_sum += chain.penalised
        if chain.iteration % ADAPT_PENALTIES_EVERY == 0:
            penalties.adapt_weights(state, chain.penalties)
            chain.penalised = _penalised_objective(state, chain)


@njit_merged
def _apply(state: State, chain: Chain, move: int) -> bool:
    """Edit the layout by one of the MOVES, and return whether that move could apply.

    The edited layout is the proposal, which is not yet scored. After False it may be partly edited, and the caller
    rolls it back.
    """
    if move == REHANG:
        return cable_moves.reconnect_nearby(state) != NONE
    if move == EJECT:
        return cable_moves.ejection_chain(state)
    if move == RUIN:
        return cable_moves.ruin_and_recreate(state)
    if move == SHIFT:
        return turbine_moves.shift(state, chain.step)
    if move == JUMP:
        return turbine_moves.jump(state, chain.turbine_pitch)
    if move == SLIDE:
        return turbine_moves.slide_string(state, chain.step)
    if move == GROW:
        return turbine_moves.add_anywhere(state)
    if move == SHRINK:
        return remove_random_turbine(state)
    if move == RELAY:
        return cable_moves.reroute(state)
    if move == RETYPE:
        return turbine_moves.change_types(state)
    return substation_moves.move_substation(state)


@njit_merged
def _metropolis_test(state: State, wakes: LinkedWakes, laying: LinkedLaying, pair_losses: Ints, chain: Chain) -> int:
    """Score the proposal as far as is needed, and return its outcome: ACCEPTED, REJECTED or INFEASIBLE.

    The highest penalised objective that the test will accept is drawn first. The parts of the score are then worked out
    from the cheapest to the dearest, and each can end the test by showing that the proposal cannot get below that
    threshold. INFEASIBLE means that it has more *conflicts* (crossings, and breaches of a clearance or spacing) than it
    could pay the penalty for.
    """
    # A proposal that is worse by Δ stays below this threshold with the Metropolis probability, exp(−Δ ÷ temperature).
    threshold = chain.penalised - chain.temperature * math.log(1 - uniform(state))
    moved = turbines_moved(state)
    # The slack is what the proposal can still afford, in the objective's unit, for detours and conflicts.
    slack = threshold - screen.optimistic_objective(state, wakes, pair_losses, chain.screen, moved)
    slack -= penalties.load_penalty(state, chain.penalties)  # for overloaded cables and excess feeders
    if slack < 0:
        return REJECTED
    # Find paths for the changed cables. That fails if their detours would cost more euros than the slack is worth.
    if state.modes.lays_cables and not lay_cables(state, laying, as_cable_euros(state, slack)):
        return REJECTED
    affordable_conflicts = penalties.affordable_conflicts(chain.penalties, slack)
    if state.modes.counts_conflicts and not recount_conflicts(state, laying, affordable_conflicts):
        return INFEASIBLE
    if moved:
        update_wakes(state, wakes)
        screen.update_regression(state, chain.screen)  # calibrate the screen's estimate against the true wakes
        if state.modes.lays_cables:
            update_flow(state)  # the new wakes change the power in the cables, and so their losses and perhaps types
    return ACCEPTED if _penalised_objective(state, chain) <= threshold else REJECTED


@njit_merged
def _accept(state: State, chain: Chain, move: int) -> None:
    """Commit the proposal, credit the move if it improved on the last layout, and save a new best feasible layout."""
    commit(state)
    penalised = _penalised_objective(state, chain)
    if penalised < chain.penalised:
        chain.outcomes[move, IMPROVED] += 1
    chain.penalised = penalised
    value = objective(state)
    if value < chain.best and is_feasible(state):
        chain.best = value
        remember_best(state)  # in the state, from which Python reads it after the chain has run


@njit_inner
def _penalised_objective(state: State, chain: Chain) -> float:
    """Return the proposal's objective plus its penalties, which is the value that the Metropolis test compares."""
    return objective(state) + penalties.total_penalty(state, chain.penalties)
