"""What turbines yield: a bound on what each takes from each other one, and the exact output of a set of them.

A power curve may fall at high wind, where a wake then adds power. The bounds therefore use its envelope, the most
that the turbine gives at a speed or any lower one. Output under the envelope never rises as turbines are added.
"""

import math
from typing import NamedTuple

import numpy as np

from windfarm.model.arrays import Floats, Ints
from windfarm.model.energy import wind_frame
from windfarm.model.farm import Farm
from windfarm.model.turbine import Turbine
from windfarm.model.wakes import MIN_DOWNSTREAM, Interference
from windfarm.search.core.compiler import inner

EDGE = 1e-9  # metres: rounding decides whether a hub this near the edge of a wake is in it, so the proof says not


class Hits(NamedTuple):
    """A hit is one site's wake on another in one direction. A turbine loses at least its worst hit in each direction.

    The losses of an interference matrix add up, so there each source counts as a direction of its own.
    """

    first: Ints  # at source × sites + target, where that pair's hits begin
    direction: Ints
    loss: Floats  # MW of the target's mean output, were this the only wake on it
    sites: int
    directions: int


class Yields(NamedTuple):
    """The search model's inputs. Power is in MW."""

    squares: Floats  # [hit, speed]: the square of the deficit
    matrix: Floats  # [source, target] of an interference matrix; else empty
    speeds: Floats
    weights: Floats  # [direction, speed]: the share of the year
    curve_speeds: Floats
    curve_power: Floats
    alone: Floats  # [speed]: the output of a turbine in no wake
    lone: float  # what that turbine counts for
    scale: float  # what a turbine counts for, per MW of mean output
    ideal: float  # what a turbine counts for under the envelope, in no wake; none counts for more
    ideal_square: float  # the mean square of that turbine's output


def envelope(turbine: Turbine, speeds: Floats) -> Floats:
    below = np.maximum(np.searchsorted(turbine.speeds, speeds, side="right") - 1, 0)
    return np.maximum(turbine.power(speeds), np.maximum.accumulate(turbine.power_mw)[below])


def yields_of(farm: Farm, index: Ints) -> tuple[Hits, Yields]:
    """The tables for the farm's sites `index`, in that order."""
    turbine, cases, scale = farm.turbine_kinds[0], farm.cases, farm.lone_mw / farm.mean_mw
    alone = top = turbine.power(cases.speeds)
    if isinstance(farm.wake, Interference):
        matrix, squares = np.ascontiguousarray(farm.wake.loss_mw[np.ix_(index, index)]), np.empty((0, 0))
        hits, weights = _matrix_hits(farm, matrix), cases.weights.sum(axis=0, keepdims=True)
    else:
        hits, squares = _wake_hits(farm, farm.sites.xy[index])
        matrix, weights, top = np.empty((0, 0)), cases.weights, envelope(turbine, cases.speeds)
    curve = np.array(turbine.speeds), np.array(turbine.power_mw)
    ideal, square = float((weights * top).sum()) * scale, float((weights * top**2).sum())
    speeds, weights = np.array(cases.speeds, float), np.ascontiguousarray(weights)
    return hits, Yields(squares, matrix, speeds, weights, *curve, alone, float(farm.lone_mw), scale, ideal, square)


def _wake_hits(farm: Farm, xy: Floats) -> tuple[Hits, Floats]:
    turbine, cases, wake = farm.turbine_kinds[0], farm.cases, farm.wake
    assert not isinstance(wake, Interference)
    along, across = (each.T for each in wind_frame(xy, cases.directions))
    thrust, top = turbine.thrust_coefficient(cases.speeds), envelope(turbine, cases.speeds)
    found = []
    for source in range(len(xy)):
        downstream, crosswind = along - along[source], across - across[source]
        reach = wake.reach(downstream, turbine.diameter, thrust.max(), cases.turbulence.max())
        hit = (downstream > MIN_DOWNSTREAM) & (np.abs(crosswind) + EDGE < reach)
        deficit = wake.deficit(downstream[hit, None], crosswind[hit, None], turbine.diameter, thrust, cases.turbulence)
        direction = np.nonzero(hit)[1]
        loss = (cases.weights[direction] * (top - envelope(turbine, cases.speeds * (1 - deficit)))).sum(axis=1)
        found.append((hit.sum(axis=1), direction, loss * (farm.lone_mw / farm.mean_mw), deficit**2))
    counts, direction, loss, squares = (np.concatenate(each) for each in zip(*found, strict=True))
    return Hits(np.append(0, np.cumsum(counts)), direction, loss, len(xy), len(cases.directions)), squares


def _matrix_hits(farm: Farm, matrix: Floats) -> Hits:
    """A turbine cannot lose more than it has. Where its losses could add up to more, the bound scales them down."""
    most = np.sort(matrix, axis=0)[::-1][: farm.turbines[1] - 1].sum(axis=0)
    loss, count = matrix * (farm.lone_mw / np.maximum(most, farm.lone_mw)), len(matrix)
    return Hits(np.arange(count**2 + 1), np.repeat(np.arange(count), count), loss.ravel(), count, count)


@inner
def _power_at(yields: Yields, speed: float) -> float:
    speeds, power = yields.curve_speeds, yields.curve_power
    if speed <= speeds[0]:
        return power[0]
    low, high = 0, len(speeds) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if speeds[middle] <= speed else (low, middle)
    return power[low] + (power[high] - power[low]) * (speed - speeds[low]) / (speeds[high] - speeds[low])


@inner
def _under_wakes(hits: Hits, yields: Yields, sites: Ints, target: int, output: Floats) -> None:
    for direction in range(len(output)):
        for speed in range(len(yields.speeds)):
            output[direction, speed] = 0
    for source in sites:
        pair = source * hits.sites + target
        for hit in range(hits.first[pair], hits.first[pair + 1]):
            for speed in range(len(yields.speeds)):
                output[hits.direction[hit], speed] += yields.squares[hit, speed]  # Eq. 11
    for direction in range(len(output)):
        for speed in range(len(yields.speeds)):
            square = output[direction, speed]
            if square:
                output[direction, speed] = _power_at(yields, yields.speeds[speed] * (1 - math.sqrt(square)))
            else:
                output[direction, speed] = yields.alone[speed]


@inner
def _under_matrix(yields: Yields, sites: Ints, target: int, output: Floats) -> None:
    share = 1.0
    for source in sites:
        share -= yields.matrix[source, target] / yields.lone
    for speed in range(len(yields.speeds)):
        output[0, speed] = yields.alone[speed] * max(share, 0.0)


@inner
def power_of(hits: Hits, yields: Yields, sites: Ints, target: int, output: Floats) -> float:
    """What the turbine on `target` counts for among `sites`. Its MW are left in `output`, as [direction, speed]."""
    if len(yields.matrix):
        _under_matrix(yields, sites, target, output)
    else:
        _under_wakes(hits, yields, sites, target, output)
    mean = 0.0
    for direction in range(len(output)):
        for speed in range(len(yields.speeds)):
            mean += yields.weights[direction, speed] * output[direction, speed]
    return mean * yields.scale


@inner
def mean_product(yields: Yields, first: Floats, second: Floats) -> float:
    """The mean over the year of the product of two outputs."""
    mean = 0.0
    for direction in range(len(first)):
        for speed in range(len(yields.speeds)):
            mean += yields.weights[direction, speed] * first[direction, speed] * second[direction, speed]
    return mean
