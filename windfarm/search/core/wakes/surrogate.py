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
from windfarm.model.energy import shear_ratios
from windfarm.model.fleet import rotor_of
from windfarm.model.turbine import Turbine
from windfarm.model.wind import Cases
from windfarm.search.core.compiler import uint64
from windfarm.search.core.state import State
from windfarm.search.core.wakes import factored
from windfarm.search.core.wakes.cells import Pair, Wakes, set_cones

BITS = 5  # of the table of losses, which is coarse so that it stays in the processor's cache
ALONG, ACROSS = 48, 128  # steps in the table of profiles
TYPICAL_DEFICIT = 0.08
NEAR, FAR = 8, 40  # diameters downstream at which the cone is fitted to the wake
WIDEST_STEP = 1.4  # between directions, in standard deviations of a far wake
FAINT = 1e-3  # the deficit at the cone's edge, as a share of the strongest across the wake

Deficit = Callable[[Any, Any], Floats]  # at so many metres downstream and to the side


class SurrogateKernel(NamedTuple):
    losses: NDArray[np.float32]  # [target's kind, row, Σg²]
    profiles: NDArray[np.float32]  # [source's kind, target's kind, narrowing, across]

    @classmethod
    def of(cls, farm: Any, rows: Floats, wind: State) -> "SurrogateKernel":
        fleet = farm.fleet(np.empty((0, 2)))
        own, ratios = fleet.types[: fleet.own_types], shear_ratios(fleet, farm.wake)
        weights = [_at_stake(farm, target) for target in own]
        means = [
            [
                partial(_mean_deficit, farm, source, *each)
                for each in zip(own, weights * ratio[: len(own), None], strict=True)
            ]
            for source, ratio in zip(fleet.types, ratios, strict=True)
        ]
        set_cones(
            wind,
            np.array(
                [[_cone(mean, source.diameter) for mean in row] for source, row in zip(fleet.types, means, strict=True)]
            ),
        )
        profiles = [[_profile(mean, cone) for mean in row] for cone, row in zip(wind["cones"], means, strict=False)]
        return cls(np.array([_losses(farm, target, rows) for target in own]), np.array(profiles, np.float32))

    def add_pair(self, s: State, w: Wakes, pair: Pair, sign: int) -> None:
        factored.add_pair(s, w, pair, sign)

    def squared_profile(self, pair: Pair, narrowing: float, across: float) -> float:
        table, v, u = self.profiles[uint64(pair.kind), uint64(pair.target_kind)], narrowing * ALONG, across * ACROSS
        row, column, one = uint64(int(v)), uint64(int(u)), uint64(1)
        down, right = v - int(v), u - int(u)
        first = table[row, column] + right * (table[row, column + one] - table[row, column])
        row += one
        second = table[row, column] + right * (table[row, column + one] - table[row, column])
        return first + down * (second - first)

    def power_lost(self, s: State, w: Wakes, cell: int, direction: int, kind: int) -> float:
        return factored.look_up_loss(s, w, self.losses[kind], cell, direction, BITS)


def coarse_cases(farm: Any) -> Cases:
    """Every so many of the farm's directions, each with the wind of those about it."""
    cases, count = farm.cases, farm.directions
    if not hasattr(farm.wake, "sigma"):  # a top hat has edges
        return cases
    turbine = farm.turbine_kinds[0]
    sigma = farm.wake.sigma(FAR, 1, turbine.thrust_coefficient(cases.speeds), cases.turbulence) @ _at_stake(
        farm, turbine
    )
    widest = WIDEST_STEP * sigma / FAR * count / (2 * np.pi)
    step = max((step for step in range(2, int(widest) + 1) if count % (2 * step) == 0), default=1)
    apart = np.abs((np.arange(count) - np.arange(0, count, step)[:, None] + count / 2) % count - count / 2)
    gather = np.clip((step + 1) / 2 - apart, 0, 1)  # [coarse, fine]
    frequency = gather @ cases.frequency
    probability = gather @ cases.weights / np.maximum(frequency, 1e-300)[:, None]
    return cases._replace(directions=cases.directions[::step], frequency=frequency, probability=probability.round(12))


def _at_stake(farm: Any, turbine: Turbine) -> Floats:
    """Each speed's share of the power that a typical wake takes from a turbine."""
    speeds = farm.cases.speeds
    lost = np.abs(turbine.power(speeds) - turbine.power(speeds * (1 - TYPICAL_DEFICIT))) * turbine.runs(speeds)
    weights = farm.cases.weights.sum(axis=0) * (lost + 1e-9)
    return weights / weights.sum()


def _losses(farm: Any, target: Turbine, rows: Floats) -> NDArray[np.float32]:
    """With a(speed) as in the wake of a turbine like itself."""
    a = _deficits(farm, target, target, NEAR * target.diameter, np.linspace(0, 4, 80) * target.diameter).sum(axis=0)
    return factored.loss_table(target, farm.cases.speeds, a / (a @ _at_stake(farm, target) or 1), rows, BITS)


def _cone(deficit: Deficit, diameter: float) -> tuple[float, float]:
    """The radius at the rotor, and the slope."""
    near, far = (_half_width(deficit, diameters * diameter) for diameters in (NEAR, FAR))
    slope = max((far - near) / (FAR - NEAR) / diameter, 1e-3)
    return max(near - slope * NEAR * diameter, diameter / 2), slope


def _profile(deficit: Deficit, cone: State) -> Floats:
    """The square of g ÷ narrowing², as [narrowing, across]."""
    radius, slope = cone["radius"], cone["slope"]
    narrowing = np.clip(np.arange(ALONG + 2) / ALONG, 0.5 / ALONG, 1 - 1e-6)[:, None]
    across = np.minimum(np.arange(ACROSS + 2) / ACROSS, 1 - 1e-6)
    return (deficit(radius * (1 / narrowing - 1) / slope, across * radius / narrowing) / narrowing**2) ** 2


def _deficits(farm: Any, source: Turbine, target: Turbine, downstream: Any, crosswind: Any) -> Floats:
    """The plain model's, with a last axis for the speeds."""
    x, y = (each[..., None] for each in np.broadcast_arrays(downstream, crosswind))
    thrust = source.thrust_coefficient(farm.cases.speeds) * source.runs(farm.cases.speeds)
    return farm.wake.on_rotor(x, y, rotor_of(source), rotor_of(target), thrust, farm.cases.turbulence)


def _mean_deficit(
    farm: Any, source: Turbine, target: Turbine, weights: Floats, downstream: Any, crosswind: Any
) -> Floats:
    return _deficits(farm, source, target, downstream, crosswind) @ weights


def _half_width(deficit: Deficit, downstream: float) -> float:
    """By bisection, which finds a top hat's edge too."""
    inside, outside, least = 0.0, 2 * downstream, FAINT * deficit(downstream, 0)
    for _ in range(40):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if deficit(downstream, middle) > least else (inside, middle)
    return inside
