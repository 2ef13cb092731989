"""A cheap estimate of what a move does to the wake loss, so that hopeless moves never reach the wake model.

The estimate adds up what each pair of turbines would lose if it were alone. Real wakes merge and lose less, so a
running regression of true changes on estimated ones supplies a slope and an error. Whatever passes is scored exactly.
"""

import math
from typing import Any

from windfarm.search.compiler import inner
from windfarm.search.state import MW, NONE, State, Wakes, record
from windfarm.search.wake_sums import pair_loss

Fit = Any  # a record of dtype FIT
FIT = record("samples", "xx xy error")  # moving averages of estimate², estimate × truth and residual²
WARM_UP = 50
FORGETTING = 0.002

PAIR_BITS = 22  # a remembered pair's place in `Wakes.pairs` is this many low bits of its number
TAG_BITS = 13  # the rest of the number is stored with the loss, in one word, so that threads can share the table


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


@inner
def _remembered(s: State, w: Wakes, first: int, second: int) -> int:
    if first == NONE or second == NONE:
        return 0
    number = first * s.rules.sites + second
    place, tag = number & ((1 << PAIR_BITS) - 1), (number >> PAIR_BITS) + 1
    word = w.pairs[place]
    if word & ((1 << TAG_BITS) - 1) != tag:
        word = w.pairs[place] = pair_loss(s, w, first, second) << TAG_BITS | tag
    return word >> TAG_BITS


@inner
def least_change(fit: Fit, estimate: float, errors: float) -> float:
    """A hopeful value of the true change: the fitted one, less so many standard errors."""
    if fit.samples < WARM_UP:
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
