"""A fast approximation of any wake model whose shape changes with the wind speed. The optimiser ends on the real one.

The surrogate forces the deficit to factor as a(wind speed) × g(place in the wake), so that one sum of g² for each
turbine and direction, a *cell*, serves all speeds. g is the deficit of the *plain model*, the uncompiled one in
`windfarm.model`, averaged over the speeds, each weighted by the power that a wake costs at that speed. That is exact
where neither thrust nor turbulence varies with the speed.

It also sums over fewer directions, since a smooth wake is integrated well by steps as wide as its standard deviation.

A place in the wake is given relative to a *cone* that encloses it. The *narrowing* is the cone's radius at the rotor ÷
its radius here, and *across* runs from the cone's axis (0) to its edge (1).

A wake falls from a *source* turbine on a *target*, and its *deficit* is the share of the wind speed that it takes away.
Each row of `speed_distributions` gives the probabilities of the wind speeds in some of the wind directions.

A `Pair` is a source and a target, with their types and the offset between them. `Wakes` holds a search's cells, which
are passed by number, and `State` holds the rest of that search. A *top hat* is a wake with sharp edges, as Jensen's is.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from windfarm.model.arrays import Floats
from windfarm.model.design_wakes import Interference
from windfarm.model.farm import Farm
from windfarm.model.fleet import rotor_of, shear_ratios
from windfarm.model.turbine import Turbine
from windfarm.model.wind import Cases
from windfarm.search.core.compiler import uint64
from windfarm.search.core.state import Cone, State, WindTable
from windfarm.search.core.wakes import factored
from windfarm.search.core.wakes.kernel import Pair, Wakes, set_cones

TABLE_BITS = 5  # the table of losses has only 2**5 steps in each doubling, so that it stays in the processor's cache
NARROWING_STEPS = 48  # in the table of profiles
ACROSS_STEPS = 128
TYPICAL_DEFICIT = 0.08  # by which the wind speeds are weighted
NEAR_DIAMETERS = 8  # the cone is fitted to the wake at these two distances downstream
FAR_DIAMETERS = 40
WIDEST_STEP = 1.4  # between wind directions, in standard deviations of a far wake
EDGE_DEFICIT = 1e-3  # the deficit at the cone's edge, as a share of that on its axis

MeanDeficit = Callable[[ArrayLike, ArrayLike], Floats]  # g, given the metres downstream and to the side


class SurrogateKernel(NamedTuple):
    """A `WakeKernel` that reads both the shape of a wake and the power that it costs from tables."""

    losses: NDArray[np.float32]  # MW, as [target's type, distribution of speeds, sum of g²]
    profiles: NDArray[np.float32]  # squared, as [source's type, target's type, narrowing, across]

    @classmethod
    def of(cls, farm: Farm, speed_distributions: Floats, wind: WindTable) -> Self:
        """Fit the kernel to a farm's plain wake model, and store in `wind` the cone of each type's wake.

        `wind` is the compiled search's table of wind directions. The farm must not have an `Interference` for its wake
        model, since that is only a matrix of losses between sites, with no shape to fit.
        """
        assert not isinstance(farm.wake, Interference)
        fleet = farm.fleet(np.empty((0, 2)))  # for its types: the farm's own, and then each neighbouring farm's
        sources, targets = fleet.types, fleet.types[: fleet.own_type_count]
        wind_ratios = shear_ratios(fleet, farm.wake)
        mean_deficits: dict[tuple[int, int], MeanDeficit] = {}
        cones = np.zeros((len(sources), len(targets), 2))
        for source, target in np.ndindex(len(sources), len(targets)):
            # Where hub heights differ, the ratio makes a deficit a share of the free wind at the target's hub.
            weights = _speed_weights(farm, targets[target]) * wind_ratios[source, target]
            mean_deficits[source, target] = partial(_mean_deficit, farm, sources[source], targets[target], weights)
            cones[source, target] = _fit_cone(mean_deficits[source, target], sources[source].diameter)
        set_cones(wind, cones)
        profiles = np.zeros((len(sources), len(targets), NARROWING_STEPS + 2, ACROSS_STEPS + 2), np.float32)
        for (source, target), mean_deficit in mean_deficits.items():
            profiles[source, target] = _profile_table(mean_deficit, wind["cones"][source])
        return cls(np.array([_loss_table(farm, turbine, speed_distributions) for turbine in targets]), profiles)

    def add_pair(self, state: State, wakes: Wakes, pair: Pair, sign: int) -> None:
        """Add the wakes between two turbines to their sums of g² (sign 1), or take them out (−1)."""
        factored.add_pair(self, state, wakes, pair, sign)

    def squared_profile(self, pair: Pair, narrowing: float, across: float) -> float:
        """Return (g ÷ narrowing²)² at a place in the wake, by bilinear interpolation in the pair's table.

        `factored.add_pair` multiplies the result by narrowing⁴ to get g². The table is that of the pair's two turbine
        types.
        """
        table = self.profiles[uint64(pair.source_type), uint64(pair.target_type)]
        row_position = narrowing * NARROWING_STEPS
        column_position = across * ACROSS_STEPS
        row, column = uint64(int(row_position)), uint64(int(column_position))
        next_row, next_column = row + uint64(1), column + uint64(1)
        row_share = row_position - int(row_position)
        column_share = column_position - int(column_position)
        in_row = table[row, column] + column_share * (table[row, next_column] - table[row, column])
        in_next_row = table[next_row, column] + column_share * (table[next_row, next_column] - table[next_row, column])
        return in_row + row_share * (in_next_row - in_row)

    def power_lost(self, state: State, wakes: Wakes, cell: int, direction: int, type_index: int) -> float:
        """Return the mean MW that the wakes on one turbine take from it while the wind has this direction."""
        return factored.look_up_loss(state, wakes, self.losses[type_index], cell, direction, TABLE_BITS)


def coarse_cases(farm: Farm) -> Cases:
    """Keep only every so many of the farm's wind directions, and give each the wind of the directions about it.

    The step is the widest that a far wake still spans, and that leaves every direction an opposite, so that one pass
    can add the wakes of two like turbines both ways. The result is the grid of directions and speeds over which the
    surrogate sums energy, with each direction's `frequency` and each speed's `probability` in that direction.
    """
    cases, count = farm.cases, farm.directions
    if not hasattr(farm.wake, "sigma"):  # a top hat has edges, so it needs every direction
        return cases
    turbine = farm.turbine_curves[0]
    sigmas = farm.wake.sigma(FAR_DIAMETERS, 1, turbine.thrust_coefficient(cases.speeds), cases.turbulence)
    mean_sigma = sigmas @ _speed_weights(farm, turbine)  # in diameters
    widest_step = WIDEST_STEP * mean_sigma / FAR_DIAMETERS * count / (2 * np.pi)
    step = max((step for step in range(2, int(widest_step) + 1) if count % (2 * step) == 0), default=1)

    kept = np.arange(0, count, step)[:, None]
    steps_apart = np.abs((np.arange(count) - kept + count / 2) % count - count / 2)
    shares = np.clip((step + 1) / 2 - steps_apart, 0, 1)  # [kept, original]; one that lies midway is split in half
    frequency = shares @ cases.frequency
    probability = shares @ cases.weights / np.maximum(frequency, 1e-300)[:, None]
    # Rounding makes the distributions of speeds within one sector exactly equal, so that they share a table of losses.
    return cases._replace(directions=cases.directions[::step], frequency=frequency, probability=probability.round(12))


def _speed_weights(farm: Farm, turbine: Turbine) -> Floats:
    """Return each wind speed's share of the power that a typical wake takes from a turbine over the year.

    These are the weights with which g averages the deficits. The 1e-9 keeps their sum above zero even if a wake would
    cost nothing.
    """
    speeds = farm.cases.speeds
    lost_mw = np.abs(turbine.power(speeds) - turbine.power(speeds * (1 - TYPICAL_DEFICIT)))
    weights = farm.cases.weights.sum(axis=0) * (np.where(turbine.runs(speeds), lost_mw, 0) + 1e-9)
    return weights / weights.sum()


def _loss_table(farm: Farm, turbine: Turbine, speed_distributions: Floats) -> NDArray[np.float32]:
    """Tabulate the MW that wakes take from a turbine, for each distribution of speeds and each sum of g².

    a(wind speed) is taken from a cross-section of the wake of a turbine like itself, and scaled to a mean of 1.
    """
    crosswind = np.linspace(0, 4, 80) * turbine.diameter
    speed_factors = _deficits(farm, turbine, turbine, NEAR_DIAMETERS * turbine.diameter, crosswind).sum(axis=0)
    speed_factors = speed_factors / (speed_factors @ _speed_weights(farm, turbine) or 1)
    return factored.loss_table(turbine, farm.cases.speeds, speed_factors, speed_distributions, TABLE_BITS)


def _fit_cone(mean_deficit: MeanDeficit, diameter: float) -> tuple[float, float]:
    """Return the radius at the rotor, and the slope, of a cone through the wake's edge at a near and a far distance.

    The radius is in metres, and is at least that of the source's rotor, whose `diameter` is given. The slope is kept
    above zero, since `_profile_table` divides by it.
    """
    near_radius = _half_width(mean_deficit, NEAR_DIAMETERS * diameter)
    far_radius = _half_width(mean_deficit, FAR_DIAMETERS * diameter)
    slope = max((far_radius - near_radius) / (FAR_DIAMETERS - NEAR_DIAMETERS) / diameter, 1e-3)
    return max(near_radius - slope * NEAR_DIAMETERS * diameter, diameter / 2), slope


def _half_width(mean_deficit: MeanDeficit, downstream: float) -> float:
    """Return the metres from a wake's axis to where it has faded, by bisection, which finds a top hat's edge too."""
    faded = EDGE_DEFICIT * mean_deficit(downstream, 0)
    inside = 0.0
    outside = 2 * downstream
    for _ in range(40):
        middle = (inside + outside) / 2
        if mean_deficit(downstream, middle) > faded:
            inside = middle
        else:
            outside = middle
    return inside


def _profile_table(mean_deficit: MeanDeficit, cone: Cone) -> Floats:
    """Tabulate (g ÷ narrowing²)² within a cone, as [narrowing, across], with a spare row and column at the end.

    `factored.add_pair` takes g to be narrowing² × a profile across the wake, so the table holds that profile, squared.
    `squared_profile` interpolates towards the next row and column, so it needs the spare ones. The narrowing is kept
    above 0, which lies infinitely far downstream, and both coordinates are kept just inside the cone.
    """
    radius, slope = cone["radius"], cone["slope"]
    narrowing = np.clip(np.arange(NARROWING_STEPS + 2) / NARROWING_STEPS, 0.5 / NARROWING_STEPS, 1 - 1e-6)[:, None]
    across = np.minimum(np.arange(ACROSS_STEPS + 2) / ACROSS_STEPS, 1 - 1e-6)
    downstream = radius * (1 / narrowing - 1) / slope
    crosswind = across * radius / narrowing
    return (mean_deficit(downstream, crosswind) / narrowing**2) ** 2


def _deficits(farm: Farm, source: Turbine, target: Turbine, downstream: ArrayLike, crosswind: ArrayLike) -> Floats:
    """Return the plain model's deficits at places in the wake of `source`, with a last axis for the wind speeds.

    Each is the share of the wind speed that a turbine like `target` would lose, if it stood `downstream` metres behind
    the source and `crosswind` metres to the side. The target matters through its hub height and the size of its rotor.
    A source that stands still casts no wake.
    """
    assert not isinstance(farm.wake, Interference)
    downstream, crosswind = (metres[..., None] for metres in np.broadcast_arrays(downstream, crosswind))
    speeds = farm.cases.speeds
    thrust = np.where(source.runs(speeds), source.thrust_coefficient(speeds), 0)
    return farm.wake.on_rotor(downstream, crosswind, rotor_of(source), rotor_of(target), thrust, farm.cases.turbulence)


def _mean_deficit(
    farm: Farm, source: Turbine, target: Turbine, weights: Floats, downstream: ArrayLike, crosswind: ArrayLike
) -> Floats:
    """Return g: the plain model's deficits at places in a wake, averaged over the wind speeds with these weights."""
    return _deficits(farm, source, target, downstream, crosswind) @ weights
