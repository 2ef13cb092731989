"""One chain of simulated annealing, at one temperature.

An iteration applies a move, screens it (`screen`), adds `penalties` for what it breaks, and puts that to Metropolis's
test. Only feasible layouts are remembered as best.
"""

import math
from typing import Any

from windfarm.search.core.compiler import entry, inner, merged
from windfarm.search.core.conflicts import recount_conflicts
from windfarm.search.core.flow import update_flow
from windfarm.search.core.rng import uniform
from windfarm.search.core.score import in_cable_euros, is_feasible, keep, objective, remember_best, turbines_moved, undo
from windfarm.search.core.state import INT, NONE, REAL, State, record
from windfarm.search.core.tree import remove_any
from windfarm.search.core.wakes.cells import Wakes
from windfarm.search.core.wakes.sums import update_wakes
from windfarm.search.optimiser import cable_moves, penalties, screen, turbine_moves
from windfarm.search.optimiser.substations import resite
from windfarm.search.result import ACCEPTED, IMPROVED, INAPPLICABLE, INFEASIBLE, OUTCOMES, REJECTED

MOVES = ("rehang", "eject", "ruin", "shift", "jump", "slide", "grow", "shrink", "relay", "retype", "resite")
SHIFT = MOVES.index("shift")
STEP_ACCEPTANCE, STEP_GAIN = 0.3, 0.02  # the step adapts, this fast, until this share of shifts is accepted
SHORTEST_STEP = 0.01  # m
ADAPT_EVERY = 256  # iterations between changes to the penalties' weights

Chain = Any  # a record of dtype CHAIN: all that a chain carries from one stage to the next, but for its layout
CHAIN = record(
    iteration=INT,  # how many are done
    temperature=REAL,  # in the objective's unit
    penalised=REAL,  # the current layout's objective plus its penalties
    penalised_sum=REAL,  # that, summed over this stage's iterations
    best=REAL,  # the lowest objective of a feasible layout
    step=REAL,  # m: the typical step of a freely placed turbine
    stride=REAL,  # m: the typical distance between turbines, which a step does not exceed
    shares=(REAL, len(MOVES)),  # the cumulative chance of each move
    penalties=penalties.PENALTIES,
    screen=screen.SCREEN,
    outcomes=(INT, (len(MOVES), len(OUTCOMES))),  # how often each move had each outcome
)


@entry
def anneal(s: State, w: Wakes, chain: Chain, count: int) -> None:
    chain.penalised = _penalised(s, chain)
    for _ in range(count):
        draw, move = uniform(s), 0
        for earlier in range(len(MOVES) - 1):
            move += draw >= chain.shares[earlier]
        outcome = _metropolis(s, w, chain) if _apply(s, chain, move) else INAPPLICABLE
        chain.outcomes[move, outcome] += 1
        if outcome == ACCEPTED:
            _accept(s, chain, move)
        else:
            undo(s, w)
        if move == SHIFT and outcome != INAPPLICABLE:
            factor = 1 + STEP_GAIN * ((outcome == ACCEPTED) - STEP_ACCEPTANCE)
            chain.step = min(max(chain.step * factor, SHORTEST_STEP), chain.stride)
        chain.iteration += 1
        chain.penalised_sum += chain.penalised
        if chain.iteration % ADAPT_EVERY == 0:
            penalties.adapt(s, chain.penalties)
            chain.penalised = _penalised(s, chain)


@merged
def _apply(s: State, chain: Chain, move: int) -> bool:
    match move:
        case 0:
            return cable_moves.rehang(s) != NONE
        case 1:
            return cable_moves.eject(s)
        case 2:
            return cable_moves.ruin_and_recreate(s)
        case 3:
            return turbine_moves.shift(s, chain.step)
        case 4:
            return turbine_moves.jump(s, chain.stride)
        case 5:
            return turbine_moves.slide_string(s, chain.step)
        case 6:
            return turbine_moves.grow(s)
        case 7:
            return remove_any(s)
        case 8:
            return cable_moves.relay(s)
        case 9:
            return turbine_moves.retype(s)
    return resite(s)


@merged
def _metropolis(s: State, w: Wakes, chain: Chain) -> int:
    """The acceptance test. Its threshold is drawn first, so that each step, cheapest first, can end the proposal."""
    threshold = chain.penalised - chain.temperature * math.log(1 - uniform(s))
    moved = turbines_moved(s)
    slack = threshold - screen.optimistic_objective(s, w, chain.screen, moved)
    affordable = penalties.affordable_conflicts(s, chain.penalties, slack)
    if affordable < 0:
        return REJECTED
    if s.rules.cabled and not w.ways.lay(s, in_cable_euros(s, slack - penalties.of_loads(s, chain.penalties))):
        return REJECTED
    if s.rules.geometric and not recount_conflicts(s, w.ways, affordable):
        return INFEASIBLE
    if moved:
        update_wakes(s, w)
        screen.learn(s, chain.screen)
        if s.rules.cabled:
            update_flow(s)
    return ACCEPTED if _penalised(s, chain) <= threshold else REJECTED


@merged
def _accept(s: State, chain: Chain, move: int) -> None:
    keep(s)
    value, penalised = objective(s), _penalised(s, chain)
    chain.outcomes[move, IMPROVED] += penalised < chain.penalised
    chain.penalised = penalised
    if value < chain.best and is_feasible(s):
        chain.best = value
        remember_best(s)


@inner
def _penalised(s: State, chain: Chain) -> float:
    return objective(s) + penalties.total(s, chain.penalties)
