"""A cheap estimate of what a move does to the wake loss, so that hopeless moves never reach the wake model.

The estimate adds up what each pair of turbines would lose if it were alone. Real wakes merge and lose less, so a
running regression of true changes on estimated ones supplies a slope and an error. Whatever passes is scored exactly.
"""

import math
from typing import Any

from windfarm.search.core.compiler import inlined, inner
from windfarm.search.core.state import MW, NONE, State, Wakes, record
from windfarm.search.core.wakes.sums import pair_loss

Fit = Any  # a record of dtype FIT
FIT = record("samples", "xx xy error")  # moving averages of estimate², estimate × truth and residual²
WARM_UP = 50
FORGETTING = 0.002

MOST_SITES = 1200  # with more, a pair of sites recurs too seldom for remembering it to pay


@inner
def estimate_change(s: State, w: Wakes) -> float:
    """The change in the sum of pairwise losses, in MW, from the turbines that the proposal moves."""
    change = 0
    for position in range(s.touches):
        index = s.touched[position]
        node = s.nodes[index]
        if node.site == node.waked_at:
            continue
        for number in range(s.rules.stations, s.end):
            other = s.nodes[number]
            if number < index or other.site == other.waked_at:  # each pair once
                change += _remembered(s, w, node.site, other.site) - _remembered(s, w, node.waked_at, other.waked_at)
    return change / MW


@inlined
def _remembered(s: State, w: Wakes, first: int, second: int) -> int:
    if first == NONE or second == NONE:
        return 0
    if w.pairs[first, second] == 0:  # threads may race here, but all write the same word
        w.pairs[first, second] = w.pairs[second, first] = 2 * pair_loss(s, w, first, second) + 1
    return w.pairs[first, second] >> 1


@inner
def least_change(fit: Fit, estimate: float, errors: float) -> float:
    """A hopeful value of the true change: the fitted one, less so many standard errors."""
    if fit.samples < WARM_UP or errors == math.inf:
        return -math.inf
    return _slope(fit) * estimate - errors * math.sqrt(fit.error)


@inner
def update_fit(fit: Fit, estimate: float, truth: float) -> None:
    fit.samples += 1
    weight = max(1 / fit.samples, FORGETTING)
    fit.xx += weight * (estimate**2 - fit.xx)
    fit.xy += weight * (estimate * truth - fit.xy)
    fit.error += weight * ((truth - _slope(fit) * estimate) ** 2 - fit.error)


@inner
def _slope(fit: Fit) -> float:
    return fit.xy / fit.xx if fit.xx > 1e-18 else 1.0
