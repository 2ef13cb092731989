"""Wakes for the branch and bound: a lower bound on wake losses, and the exact power of a set of sites.

A turbine's *output* is its MW in one wind direction and speed. Its *power* is what it adds to the
objective's denominator: its mean output, which the paper's conventions scale so that an unwaked
turbine gives its nameplate. *Gross* power is that of an unwaked turbine.

The bound. A *hit* is the wake of a source site on a target site in one wind direction. Deficits
merge as a root sum of squares (Eq. 11), so the wind at a rotor is no faster than in any one of the
wakes on it. In each direction a turbine therefore loses at least what its worst hit alone would
take, and adding turbines can only raise this bound. That is why it holds for every completion of a
partial layout.

The argument needs output to rise with wind speed, but a power curve may fall in a storm, where a
wake then adds power. The bound therefore uses the curve's *envelope*: the most that the turbine
gives at a speed or at any lower one. The envelope never falls, and is never below the curve.

The exact power, `exact_turbine_power`, uses the true curve. It agrees with the power that `evaluate`
puts in the objective, for which a turbine's thrust is taken at the free-stream speed and not at its
waked one. *The paper* is Butterwick et al. (2023).

A *deficit* is the share of the wind speed that a wake takes away. `farm.cases` holds the wind directions
and speeds, with `weights`, the share of the year of each pair. `farm.gross_mw` is a turbine's gross
power, and `farm.mean_mw` its mean output without wakes.
"""

import math
from typing import NamedTuple

import numpy as np

from windfarm.model.arrays import Floats, Ints
from windfarm.model.design_wakes import Interference
from windfarm.model.farm import Farm
from windfarm.model.fleet import MIN_DOWNSTREAM, wind_frame
from windfarm.model.turbine import Turbine
from windfarm.search.core.compiler import njit_inner

# Rounding decides whether a hub within so many metres of a wake's edge is in the wake. These tables
# count it as outside.
WAKE_EDGE_MARGIN = 1e-9


class WakeHits(NamedTuple):
    """Every hit, grouped by pair of sites as in a compressed sparse row matrix.

    With pair = source × site_count + target, the hits of a pair are those from `first_hit[pair]` up
    to `first_hit[pair + 1]`.
    """

    first_hit: Ints
    direction: Ints  # [hit]
    loss: Floats  # [hit]: MW of the target's power under the envelope, were this its only wake
    site_count: int
    direction_count: int


class PowerModel(NamedTuple):
    """The inputs of `exact_turbine_power`, and upper bounds on what one turbine gives. Power is in MW."""

    squared_deficit: Floats  # [hit, speed]; empty if the farm has an interference matrix
    interference: Floats  # [source, target]: MW lost; empty if the farm has a wake model
    speeds: Floats  # of the free wind, m/s
    probability: Floats  # [direction, speed]: the share of the year
    curve_speeds: Floats  # this and the next are the points of the power curve
    curve_output: Floats
    unwaked_output: Floats  # [speed]
    gross_power: float
    power_per_output: float  # a turbine's power for each MW of its mean output
    max_power: float  # gross power under the envelope, which no turbine's power exceeds
    max_mean_square: float  # the mean square of the unwaked output under the envelope, MW²


def tabulate_wakes(farm: Farm, farm_index: Ints) -> tuple[WakeHits, PowerModel]:
    """Return the wake tables of the farm's sites `farm_index`, which are renumbered in that order.

    The hits give the bound, and the `PowerModel` the exact power. A farm may have an *interference
    matrix* in place of a wake model: the mean MW that a turbine on each site takes from one on each
    other site.

    The farm must have one type of turbine and no neighbouring farms, and its wake must not be
    TurbOPark, since deficits are taken at the hub. `layout_solver` refuses any other farm.
    """
    turbine = farm.turbine_curves[0]
    cases = farm.cases
    unwaked_output = turbine.power(cases.speeds)
    if isinstance(farm.wake, Interference):
        interference = np.ascontiguousarray(farm.wake.loss_mw[np.ix_(farm_index, farm_index)])
        hits = _interference_hits(farm, interference)
        squared_deficit = np.empty((0, 0))
        probability = cases.weights.sum(axis=0, keepdims=True)  # a matrix knows no directions
        max_output = unwaked_output
    else:
        interference = np.empty((0, 0))
        hits, squared_deficit = _wake_model_hits(farm, farm.sites.xy[farm_index])
        probability = cases.weights
        max_output = _power_envelope(turbine, cases.speeds)
    power_per_output = farm.gross_mw / farm.mean_mw
    return hits, PowerModel(
        squared_deficit=squared_deficit,
        interference=interference,
        speeds=np.array(cases.speeds, float),
        probability=np.ascontiguousarray(probability),
        curve_speeds=np.array(turbine.speeds),
        curve_output=np.array(turbine.power_mw),
        unwaked_output=unwaked_output,
        gross_power=float(farm.gross_mw),
        power_per_output=power_per_output,
        max_power=float((probability * max_output).sum()) * power_per_output,
        max_mean_square=float((probability * max_output**2).sum()),
    )


def _power_envelope(turbine: Turbine, speeds: Floats) -> Floats:
    """Return, for each wind speed, the most MW that the turbine gives at that speed or below."""
    point_below = np.maximum(np.searchsorted(turbine.speeds, speeds, side="right") - 1, 0)
    running_maximum = np.maximum.accumulate(turbine.power_mw)
    return np.maximum(turbine.power(speeds), running_maximum[point_below])


def _wake_model_hits(farm: Farm, xy: Floats) -> tuple[WakeHits, Floats]:
    """Return the hits among the sites at `xy`, and their squared deficits as [hit, speed]."""
    wake = farm.wake
    assert not isinstance(wake, Interference)
    turbine = farm.turbine_curves[0]
    cases = farm.cases
    along, across = (axis.T for axis in wind_frame(xy, cases.directions))  # [site, direction]
    thrust = turbine.thrust_coefficient(cases.speeds)
    max_output = _power_envelope(turbine, cases.speeds)
    power_per_output = farm.gross_mw / farm.mean_mw

    hits_per_pair = []
    directions = []
    losses = []
    squared_deficits = []
    for source in range(len(xy)):
        downstream = along - along[source]
        crosswind = across - across[source]
        # `reach` is how far to the side the wake is felt. A hub must be `MIN_DOWNSTREAM` (1 µm) behind the
        # source, so that turbines abreast do not interact.
        half_width = wake.reach(downstream, turbine.diameter, thrust.max(), cases.turbulence.max())
        is_hit = (downstream > MIN_DOWNSTREAM) & (np.abs(crosswind) + WAKE_EDGE_MARGIN < half_width)
        _, direction = np.nonzero(is_hit)
        deficit = wake.deficit(
            downstream[is_hit, None], crosswind[is_hit, None], turbine.diameter, thrust, cases.turbulence
        )
        lost_output = max_output - _power_envelope(turbine, cases.speeds * (1 - deficit))
        hits_per_pair.append(is_hit.sum(axis=1))
        directions.append(direction)
        losses.append((cases.weights[direction] * lost_output).sum(axis=1) * power_per_output)
        squared_deficits.append(deficit**2)

    hits = WakeHits(
        first_hit=np.append(0, np.cumsum(np.concatenate(hits_per_pair))),
        direction=np.concatenate(directions),
        loss=np.concatenate(losses),
        site_count=len(xy),
        direction_count=len(cases.directions),
    )
    return hits, np.concatenate(squared_deficits)


def _interference_hits(farm: Farm, interference: Floats) -> WakeHits:
    """Return one hit for each entry of an interference matrix, [source, target] in MW.

    A matrix's losses add up, so each source counts as a direction of its own: the sum of the worst
    hits over all directions is then the sum over all sources. But a turbine cannot lose more than
    its gross power. Where a target's losses could add up to more, they are scaled down, so that
    their sum stays a lower bound.
    """
    site_count = len(interference)
    max_sources = farm.turbines[1] - 1  # the most turbines that the farm may have, less the target
    largest_first = np.sort(interference, axis=0)[::-1]
    max_total_loss = largest_first[:max_sources].sum(axis=0)
    loss = interference * (farm.gross_mw / np.maximum(max_total_loss, farm.gross_mw))
    return WakeHits(
        first_hit=np.arange(site_count**2 + 1),
        direction=np.repeat(np.arange(site_count), site_count),
        loss=loss.ravel(),
        site_count=site_count,
        direction_count=site_count,
    )


@njit_inner
def _output_at(model: PowerModel, speed: float) -> float:
    """Return the MW at a wind speed, by binary search and linear interpolation in the power curve.

    Below the curve, the result is that of its first point. No speed lies above the curve, since
    `model.speeds` are those at which the turbine runs, and a wake only slows the wind.
    """
    speeds = model.curve_speeds
    output = model.curve_output
    if speed <= speeds[0]:
        return output[0]
    low, high = 0, len(speeds) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if speeds[middle] <= speed:
            low = middle
        else:
            high = middle
    rise = output[high] - output[low]
    return output[low] + rise * (speed - speeds[low]) / (speeds[high] - speeds[low])


@njit_inner
def _fill_wake_model_output(hits: WakeHits, model: PowerModel, sources: Ints, target: int, output: Floats) -> None:
    """Fill `output`, [direction, speed], with the MW at site `target` in the wakes of `sources`.

    Compiled code cannot allocate, so `output` first serves to sum the squared deficits (Eq. 11).
    """
    for direction in range(len(output)):
        for speed in range(len(model.speeds)):
            output[direction, speed] = 0
    for source in sources:
        pair = source * hits.site_count + target
        for hit in range(hits.first_hit[pair], hits.first_hit[pair + 1]):
            for speed in range(len(model.speeds)):
                output[hits.direction[hit], speed] += model.squared_deficit[hit, speed]
    for direction in range(len(output)):
        for speed in range(len(model.speeds)):
            sum_of_squares = output[direction, speed]
            if sum_of_squares:
                waked_speed = model.speeds[speed] * (1 - math.sqrt(sum_of_squares))
                output[direction, speed] = _output_at(model, waked_speed)
            else:
                output[direction, speed] = model.unwaked_output[speed]


@njit_inner
def _fill_interference_output(model: PowerModel, sources: Ints, target: int, output: Floats) -> None:
    """Fill the one row of `output` with the MW at site `target`, less the matrix's losses to `sources`.

    The matrix's losses come off the gross power, as in `evaluate`. They do not depend on the wind, so
    the turbine keeps the same share of its output at every speed.
    """
    share_kept = 1.0
    for source in sources:
        share_kept -= model.interference[source, target] / model.gross_power
    for speed in range(len(model.speeds)):
        output[0, speed] = model.unwaked_output[speed] * max(share_kept, 0.0)


@njit_inner
def exact_turbine_power(hits: WakeHits, model: PowerModel, sources: Ints, target: int, output: Floats) -> float:
    """Return the exact power of the turbine on site `target`, with turbines on the sites `sources`.

    `sources` may include `target`, since a turbine takes nothing from itself. The turbine's MW in each
    wind case are left in `output`, which has the shape of `model.probability`: [direction, speed].
    """
    if len(model.interference):
        _fill_interference_output(model, sources, target, output)
    else:
        _fill_wake_model_output(hits, model, sources, target, output)
    mean_output = 0.0
    for direction in range(len(output)):
        for speed in range(len(model.speeds)):
            mean_output += model.probability[direction, speed] * output[direction, speed]
    return mean_output * model.power_per_output


@njit_inner
def mean_product(model: PowerModel, first: Floats, second: Floats) -> float:
    """Return the yearly mean of the product of two turbines' outputs, each [direction, speed].

    A cable's mean square load, which sets its loss, is the sum of these over the turbines carried.
    """
    mean = 0.0
    for direction in range(len(first)):
        for speed in range(len(model.speeds)):
            probability = model.probability[direction, speed]
            mean += probability * first[direction, speed] * second[direction, speed]
    return mean
