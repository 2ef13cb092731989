"""The Gaussian wake (Eq. 9 and 10) in compiled form, with a bin for each wind speed.

The search calls `add_to_bins` for each pair of turbines and each direction in which one, the *source*, wakes the other,
the *target*. A *bin* holds the sum of squared deficits on the target at one speed, in *fixed point*: as an integer,
after scaling, so that a wake can be taken out exactly as it was added.
Equation numbers are those of Butterwick et al. (2023).
"""

import math
from typing import Self

import numpy as np

from windfarm.limits import MAX_SPEEDS
from windfarm.model.arrays import Floats
from windfarm.model.farm import Farm
from windfarm.model.paper_wakes import Gaussian
from windfarm.search.core.compiler import njit_inlined
from windfarm.search.core.records import Array, fill, shape
from windfarm.search.core.state import WindTable
from windfarm.search.core.wakes.binned import BinnedKernel, WakeSource
from windfarm.search.core.wakes.kernel import set_cones

CONE_SIGMAS = 5  # standard deviations to the side, beyond which a deficit is below 4e-6 of that on the axis


class GaussianSource(WakeSource):
    """The wake of one turbine type on another. Its standard deviation is σ = k* × distance + ε × diameter."""

    growth: Array[float] = shape(MAX_SPEEDS)  # k* at each speed
    initial_width: Array[float] = shape(MAX_SPEEDS)  # ε at each speed


class GaussianKernel(BinnedKernel):
    """The wake of Bastankhah and Porté-Agel."""

    @classmethod
    def of(cls, farm: Farm, speed_distributions: Floats, wind: WindTable) -> Self:
        """Make the kernel for a farm, and store in `wind` the cone within which each type's wake is felt.

        Each row of `speed_distributions` gives the probabilities of the wind speeds in some of the wind directions.
        `wind` is the search's table of wind directions. A cone is given by its radius at the rotor and its slope, and
        the search skips any turbine outside it. The cone reaches at least `CONE_SIGMAS` standard deviations to the side
        at every wind speed.
        """
        assert isinstance(farm.wake, Gaussian)
        # `prepare` fills in all but this model's own fields. Its `sources` are indexed by [source type, target type].
        kernel = cls.prepare(GaussianSource, farm, speed_distributions, wind)
        sources = kernel.sources
        # A record always has `MAX_SPEEDS` places, so the turbulence intensities of the farm's speeds repeat to fill it.
        growth = farm.wake.growth(np.resize(farm.cases.turbulence, MAX_SPEEDS))
        fill(sources, growth=growth, initial_width=farm.wake.initial_width(sources["thrust"]))
        radius = CONE_SIGMAS * sources["initial_width"].max(axis=2) * sources["diameter"]
        set_cones(wind, np.dstack([radius, np.full_like(radius, CONE_SIGMAS * growth.max())]))
        return kernel

    def add_to_bins(
        self, source: GaussianSource, bins: np.ndarray, downstream: float, crosswind: float, sign: int
    ) -> None:
        """Add `sign` × the squared deficit at each speed to the bins, in fixed point.

        Lengths are converted to rotor diameters. The loop calls no library function, so it compiles to vector code.

        `source` describes the wake of the source's type on the target's, and the target stands `downstream` metres
        behind the source and `crosswind` metres to the side. `sign` is 1 to add the wake, and −1 to take it out. From
        `WakeSource` come `thrust`, the thrust coefficient at each speed; `rise`, the metres from the target's hub
        height up to the source's; and `scale`, what a squared deficit of 1 adds to a bin.
        """
        distance = downstream / source.diameter
        squared_offset = (crosswind**2 + source.rise**2) / source.diameter**2  # from the wake's axis
        scale = source.scale
        for speed in range(len(bins)):
            inverse_variance = 1 / (source.growth[speed] * distance + source.initial_width[speed]) ** 2  # Eq. 10
            radicand = 1 - source.thrust[speed] / 8 * inverse_variance
            deficit_on_axis = 1 - math.sqrt(radicand if radicand > 0 else 0.0)  # Eq. 9
            squared_profile = exp_negative(squared_offset * inverse_variance)
            bins[speed] += sign * int(deficit_on_axis**2 * squared_profile * scale)


@njit_inlined
def exp_negative(z: float) -> float:
    """Return exp(−z) for z ≥ 0, to within 1e-9. Unlike the library's function, it compiles to vector instructions.

    The Gaussian wake calls this for every wind speed. The series is accurate only for a small argument, so it is taken
    at z ÷ 256, and the result is raised to the power 256.
    """
    x = z / 256
    exp_x = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120)))))  # Taylor's series
    return (1 / exp_x) ** 256
