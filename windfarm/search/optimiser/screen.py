"""A cheap estimate of what a move does to the wake loss, so that hopeless moves never reach the wake model.

The estimate adds up what each pair of turbines would lose if it were alone. Real wakes merge and lose less, so a
running regression of true changes on estimated ones supplies a slope and an error. Whatever passes is scored exactly.
"""

import math
from typing import Any

from windfarm.search.core.compiler import inlined, inner, merged
from windfarm.search.core.flow import update_flow
from windfarm.search.core.score import spending
from windfarm.search.core.state import INT, MW, NONE, REAL, State, record
from windfarm.search.core.wakes.cells import Wakes
from windfarm.search.core.wakes.sums import pair_loss

Screen = Any  # a record of dtype SCREEN
SCREEN = record(
    margin=REAL,  # standard errors of benefit of the doubt; infinite for no screen
    estimate=REAL,  # MW: the proposal's estimated change in wake loss
    samples=INT,  # proposals that the regression has seen
    xx=REAL,  # MW²: a moving average of estimate²
    xy=REAL,  # of estimate × truth
    error=REAL,  # and of residual²
    slope=REAL,  # of truth on estimate
)
WARM_UP = 50  # samples
FORGETTING = 0.002  # the newest sample's weight in the averages


@merged
def optimistic_objective(s: State, w: Wakes, screen: Screen, moved: bool) -> float:
    """Size the proposal's cables, and return an objective that it is unlikely to beat once its wakes are known."""
    power = s.now.power / MW
    if moved:
        screen.estimate = _estimate(s, w) if screen.margin < math.inf else 0.0
        trusted = screen.samples >= WARM_UP and screen.margin < math.inf
        power += (s.now.turbines - s.before.turbines) * s.rules.lone_mw
        power -= screen.slope * screen.estimate - screen.margin * math.sqrt(screen.error) if trusted else -math.inf
        for position in range(s.touches):  # meanwhile, a new turbine loads its cables like an average one
            node = s.nodes[s.touched[position]]
            if s.kept[s.touched[position]].site == NONE and node.site != NONE:
                node.power = s.before.power // s.before.turbines
                s.now.power += node.power
    if s.rules.cabled:
        update_flow(s)
    return spending(s) / max(power - s.now.loss / MW, 1e-9) if s.rules.per_power else spending(s)


@inner
def learn(s: State, screen: Screen) -> None:
    """Add a proposal to the regression, once its wakes are known."""
    truth = (s.now.turbines - s.before.turbines) * s.rules.lone_mw - (s.now.power - s.before.power) / MW
    screen.samples += 1
    weight = max(1 / screen.samples, FORGETTING)
    screen.xx += weight * (screen.estimate**2 - screen.xx)
    screen.xy += weight * (screen.estimate * truth - screen.xy)
    screen.slope = screen.xy / screen.xx if screen.xx > 1e-18 else 1.0
    screen.error += weight * ((truth - screen.slope * screen.estimate) ** 2 - screen.error)


@merged
def _estimate(s: State, w: Wakes) -> float:
    """The change in the sum of pairwise losses, in MW, from the turbines that the proposal moves."""
    change = 0
    for position in range(s.touches):
        index = s.touched[position]
        new, old = s.nodes[index].site, s.kept[index].site
        if new == old:
            continue
        for number in range(s.rules.stations, s.end):
            other, was = s.nodes[number].site, s.kept[number].site
            if number < index or other == was:  # each pair once
                change += _remembered(s, w, new, other) - _remembered(s, w, old, was)
    return change / MW


@inlined
def _remembered(s: State, w: Wakes, first: int, second: int) -> int:
    if first == NONE or second == NONE:
        return 0
    if w.pairs[first, second] == 0:  # threads may race here, but all write the same word
        w.pairs[first, second] = w.pairs[second, first] = 2 * pair_loss(s, w, first, second) + 1
    return w.pairs[first, second] >> 1
