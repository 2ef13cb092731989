"""A stand-in for any wake that needs a bin for each speed, many times faster. The optimiser ends on the real one.

It forces the deficit to factor as a(speed) × g(place), by averaging the plain model's over the speeds, each weighted by
the power that a wake costs there. That is exact where neither thrust nor turbulence varies with the speed. And it sums
over fewer directions, since a smooth wake is integrated well by steps as wide as its standard deviation.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windfarm.model.arrays import Floats
from windfarm.model.fleet import rotor_of
from windfarm.model.turbine import Turbine
from windfarm.model.wind import Cases
from windfarm.search.core.compiler import uint64
from windfarm.search.core.state import State
from windfarm.search.core.wakes import factored
from windfarm.search.core.wakes.cells import Pair, Wakes, set_cone

BITS = 5  # of the table of losses, which is coarse so that it stays in the processor's cache
ALONG, ACROSS = 48, 128  # steps in the table of profiles
TYPICAL_DEFICIT = 0.08
NEAR, FAR = 8, 40  # diameters downstream at which the cone is fitted to the wake
WIDEST_STEP = 1.4  # between directions, in standard deviations of a far wake
FAINT = 1e-3  # the deficit at the cone's edge, as a share of the strongest across the wake


class SurrogateKernel(NamedTuple):
    losses: NDArray[np.float32]
    profiles: NDArray[np.float32]  # [kind, narrowing, across]

    @classmethod
    def of(cls, farm: Any, rows: Floats, wind: State) -> "SurrogateKernel":
        own, speeds = farm.turbine, farm.cases.speeds
        weights = _at_stake(farm)
        a = _deficits(farm, own, NEAR * own.diameter, np.linspace(0, 4, 80) * own.diameter).sum(axis=0)
        profiles = np.zeros((len(farm.turbine_kinds), ALONG + 2, ACROSS + 2), np.float32)
        for kind, turbine in enumerate(farm.turbine_kinds):
            mean = partial(_mean_deficit, farm, turbine, weights)
            near, far = (_half_width(mean, diameters * turbine.diameter) for diameters in (NEAR, FAR))
            slope = max((far - near) / (FAR - NEAR) / turbine.diameter, 1e-3)
            radius = max(near - slope * NEAR * turbine.diameter, turbine.diameter / 2)
            set_cone(wind, kind, radius, slope)
            narrowing = np.clip(np.arange(ALONG + 2) / ALONG, 0.5 / ALONG, 1 - 1e-6)[:, None]
            across = np.minimum(np.arange(ACROSS + 2) / ACROSS, 1 - 1e-6)
            profiles[kind] = (
                mean(radius * (1 / narrowing - 1) / slope, across * radius / narrowing) / narrowing**2
            ) ** 2
        return cls(factored.loss_table(own, speeds, a / (a @ weights or 1), rows, BITS), profiles)

    def add_pair(self, s: State, w: Wakes, pair: Pair, sign: int) -> None:
        factored.add_pair(s, w, pair, sign)

    def squared_profile(self, kind: int, narrowing: float, across: float) -> float:
        table, v, u = self.profiles, narrowing * ALONG, across * ACROSS
        row, column, one, kind = uint64(int(v)), uint64(int(u)), uint64(1), uint64(kind)
        down, right = v - int(v), u - int(u)
        first = table[kind, row, column] + right * (table[kind, row, column + one] - table[kind, row, column])
        row += one
        second = table[kind, row, column] + right * (table[kind, row, column + one] - table[kind, row, column])
        return first + down * (second - first)

    def power_lost(self, s: State, w: Wakes, cell: int, direction: int) -> float:
        return factored.look_up_loss(s, w, self.losses, cell, direction, BITS)


def coarse_cases(farm: Any) -> Cases:
    """Every so many of the farm's directions, each with the wind of those about it."""
    cases, count = farm.cases, farm.directions
    if not hasattr(farm.wake, "sigma"):  # a top hat has edges
        return cases
    sigma = farm.wake.sigma(FAR, 1, farm.turbine.thrust_coefficient(cases.speeds), cases.turbulence) @ _at_stake(farm)
    widest = WIDEST_STEP * sigma / FAR * count / (2 * np.pi)
    step = max((step for step in range(2, int(widest) + 1) if count % (2 * step) == 0), default=1)
    apart = np.abs((np.arange(count) - np.arange(0, count, step)[:, None] + count / 2) % count - count / 2)
    gather = np.clip((step + 1) / 2 - apart, 0, 1)  # [coarse, fine]
    frequency = gather @ cases.frequency
    probability = gather @ cases.weights / np.maximum(frequency, 1e-300)[:, None]
    return cases._replace(directions=cases.directions[::step], frequency=frequency, probability=probability.round(12))


def _at_stake(farm: Any) -> Floats:
    """Each speed's share of the power that a typical wake takes."""
    turbine, speeds = farm.turbine, farm.cases.speeds
    lost = np.abs(turbine.power(speeds) - turbine.power(speeds * (1 - TYPICAL_DEFICIT)))
    weights = farm.cases.weights.sum(axis=0) * (lost + 1e-9)
    return weights / weights.sum()


def _deficits(farm: Any, source: Turbine, downstream: Any, crosswind: Any) -> Floats:
    """The plain model's, with a last axis for the speeds."""
    x, y = (each[..., None] for each in np.broadcast_arrays(downstream, crosswind))
    thrust = source.thrust_coefficient(farm.cases.speeds) * source.runs(farm.cases.speeds)
    return farm.wake.on_rotor(x, y, rotor_of(source), rotor_of(farm.turbine), thrust, farm.cases.turbulence)


def _mean_deficit(farm: Any, source: Turbine, weights: Floats, downstream: Any, crosswind: Any) -> Floats:
    return _deficits(farm, source, downstream, crosswind) @ weights


def _half_width(deficit: Callable[[float, float], Floats], downstream: float) -> float:
    """By bisection, which finds a top hat's edge too."""
    inside, outside, least = 0.0, 2 * downstream, FAINT * deficit(downstream, 0)
    for _ in range(40):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if deficit(downstream, middle) > least else (inside, middle)
    return inside
