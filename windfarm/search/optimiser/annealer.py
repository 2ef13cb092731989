"""One chain of simulated annealing, at one temperature.

Limits are priced, not enforced: a chain may overload a cable or cross two on its way between feasible layouts, and
each price rises while its limit is broken and falls while it holds. That is also how the first feasible layout is
found. Only feasible layouts are remembered as best.
"""

import math
from typing import Any

from windfarm.search.core.compiler import entry, inner
from windfarm.search.core.flow import settle
from windfarm.search.core.geometry import recount_conflicts
from windfarm.search.core.rng import uniform
from windfarm.search.core.score import (
    is_feasible,
    keep,
    objective,
    remember_best,
    shortfall,
    spending,
    turbines_moved,
    undo,
)
from windfarm.search.core.state import MW, NONE, UNLIMITED, State, Wakes, record
from windfarm.search.core.wakes.sums import update_wakes
from windfarm.search.optimiser import cable_moves, turbine_moves
from windfarm.search.optimiser.screen import FIT, estimate_change, least_change, update_fit
from windfarm.search.paper.llh import remove_turbine
from windfarm.search.result import ACCEPTED, IMPROVED, INAPPLICABLE, INFEASIBLE, OUTCOMES, REJECTED

MOVES = ("rehang", "eject", "ruin", "shift", "jump", "slide", "grow", "shrink")
OVERLOAD, SURPLUS, CONFLICTS, SHORTFALL = range(4)
REPRICE_EVERY = 256  # iterations

Chain = Any  # a record of dtype CHAIN: all that a chain carries from one stage to the next, but for its layout
CHAIN = record(
    "iteration",
    "temperature energy energy_sum best"  # energy is the objective plus the priced breaches
    " lowest_price highest_price price_rise price_fall screen_errors",
    prices=("f8", 4),
    shares=("f8", len(MOVES)),  # cumulative
    fit=FIT,
    outcomes=("i8", (len(MOVES), len(OUTCOMES))),
)


@entry
def anneal(s: State, w: Wakes, chain: Chain, count: int) -> None:
    chain.energy = objective(s) + _penalty(s, chain)
    for _ in range(count):
        draw, move = uniform(s), 0
        for earlier in range(len(MOVES) - 1):
            move += draw >= chain.shares[earlier]
        outcome = _judge(s, w, chain) if _apply(s, move) else INAPPLICABLE
        chain.outcomes[move, outcome] += 1
        if outcome == ACCEPTED:
            _accept(s, chain, move)
        else:
            undo(s, w)
        chain.iteration += 1
        chain.energy_sum += chain.energy
        if chain.iteration % REPRICE_EVERY == 0:
            _reprice(s, chain)


@inner
def _apply(s: State, move: int) -> bool:
    match move:
        case 0:
            return cable_moves.rehang(s)
        case 1:
            return cable_moves.eject(s)
        case 2:
            return cable_moves.ruin_and_recreate(s)
        case 3:
            return turbine_moves.shift(s)
        case 4:
            return turbine_moves.jump(s)
        case 5:
            return turbine_moves.slide_string(s)
        case 6:
            return turbine_moves.grow(s)
    return remove_turbine(s)


@inner
def _judge(s: State, w: Wakes, chain: Chain) -> int:
    """Metropolis's rule with the threshold drawn first, so that each test, cheapest first, can end the proposal."""
    threshold = chain.energy - chain.temperature * math.log(1 - uniform(s))
    moved = turbines_moved(s)
    estimate = estimate_change(s, w) if moved and chain.screen_errors < math.inf else 0.0
    power = s.now.power / MW
    if moved:
        power += (s.now.turbines - s.before.turbines) * s.rules.lone
        power -= least_change(chain.fit, estimate, chain.screen_errors)
        _guess_new_powers(s)
    if s.rules.cabled:
        settle(s)
    hope = spending(s) / max(power - s.now.loss / MW, 1e-9) if s.rules.per_power else spending(s)
    slack = threshold - hope - chain.prices[SURPLUS] * s.now.surplus - chain.prices[OVERLOAD] * s.now.overload
    if slack < 0:
        return REJECTED
    if s.rules.cabled and not recount_conflicts(s, int(min(slack / chain.prices[CONFLICTS], UNLIMITED))):
        return INFEASIBLE
    if moved:
        update_wakes(s, w)
        truth = (s.now.turbines - s.before.turbines) * s.rules.lone - (s.now.power - s.before.power) / MW
        update_fit(chain.fit, estimate, truth)
        if s.rules.cabled:
            settle(s)
    return ACCEPTED if objective(s) + _penalty(s, chain) <= threshold else REJECTED


@inner
def _guess_new_powers(s: State) -> None:
    """Until the wakes are worked out, a new turbine loads its cables like an average one."""
    for position in range(s.touches):
        node = s.nodes[s.touched[position]]
        if node.waked_at == NONE and node.site != NONE:
            node.power = s.before.power // s.before.turbines
            s.now.power += node.power


@inner
def _accept(s: State, chain: Chain, move: int) -> None:
    keep(s)
    value = objective(s)
    energy = value + _penalty(s, chain)
    chain.outcomes[move, IMPROVED] += energy < chain.energy
    chain.energy = energy
    if value < chain.best and is_feasible(s):
        chain.best = value
        remember_best(s)


@inner
def _breaches(s: State) -> tuple[float, float, float, float]:
    return float(s.now.overload), float(s.now.surplus), float(s.now.conflicts), shortfall(s)


@inner
def _penalty(s: State, chain: Chain) -> float:
    breaches, total = _breaches(s), 0.0
    for kind in range(len(breaches)):
        total += chain.prices[kind] * breaches[kind]
    return total


@inner
def _reprice(s: State, chain: Chain) -> None:
    breaches = _breaches(s)
    for kind in range(len(breaches)):
        price = chain.prices[kind] * (chain.price_rise if breaches[kind] else chain.price_fall)
        chain.prices[kind] = min(max(price, chain.lowest_price), chain.highest_price)
    chain.energy = objective(s) + _penalty(s, chain)
