"""Ørsted's TurbOPark wake (Nygaard et al. 2022) in compiled form, with a bin for each wind speed.

It is a Gaussian wake that is averaged over the target's rotor, and has a mirror image below the sea. The plain form,
which this one is tested against, is the class `TurbOPark` in `windfarm.model`.

The search calls `add_to_bins` for each pair of turbines and each direction in which one, the *source*, wakes the other,
the *target*. A *bin* holds the sum of squared deficits on the target at one speed, in *fixed point*: as an integer,
after scaling, so that a wake can be taken out exactly as it was added.
"""

import math
from typing import Self

import numpy as np

from windfarm.limits import MAX_SPEEDS
from windfarm.model.arrays import Floats
from windfarm.model.design_wakes import TurbOPark
from windfarm.model.farm import Farm
from windfarm.model.fleet import rotor_of
from windfarm.search.core.compiler import njit_inner
from windfarm.search.core.records import Array, fill, shape
from windfarm.search.core.state import WindTable
from windfarm.search.core.wakes.binned import BinnedKernel, WakeSource
from windfarm.search.core.wakes.kernel import set_cones

CONE_SIGMAS = 5  # standard deviations from a rotor's edge, beyond which a deficit is below 4e-6 of that on the axis
TANGENT_DIAMETERS = 30  # the wake widens ever more slowly, so its tangent this far downstream encloses all of it


class TurbOParkSource(WakeSource):
    """The wake of one turbine type on another."""

    image_depth: float  # m, from the target's hub height down to the hub of the source's mirror image
    target_radius: float  # m, of the target's rotor
    initial_width: Array[float] = shape(MAX_SPEEDS)  # ε, in diameters, at each speed
    growth: Array[float] = shape(MAX_SPEEDS)  # the decay × the ambient turbulence
    alpha: Array[float] = shape(MAX_SPEEDS)  # the wake's own turbulence is the ambient ÷ (α + β × diameters downstream)
    beta: Array[float] = shape(MAX_SPEEDS)


class TurbOParkKernel(BinnedKernel):
    """The tables and the formula by which the compiled search computes TurbOPark wakes.

    `BinnedKernel` supplies what does not depend on the wake model. Its `prepare` makes `sources`, which has a record
    for each [source type, target type], and fills in the fields that those records inherit from `WakeSource`.
    """

    @classmethod
    def of(cls, farm: Farm, speed_distributions: Floats, wind: WindTable) -> Self:
        """Make the kernel for a farm, and store in `wind` the cone within which each type's wake is felt.

        Each row of `speed_distributions` gives the probabilities of the wind speeds in some of the wind directions.
        `wind` is the search's table of wind directions. A cone is given by its radius at the rotor and its slope, and
        the search skips any turbine outside it. The cone is a tangent to the edge of the widest wake, moved out by the
        radius of the target's rotor.
        """
        wake = farm.wake
        assert isinstance(wake, TurbOPark)
        kernel = cls.prepare(TurbOParkSource, farm, speed_distributions, wind)
        turbulence = np.resize(farm.cases.turbulence, MAX_SPEEDS)
        cones = np.zeros((*kernel.sources.shape, 2))
        for source_type, target_type in np.ndindex(kernel.sources.shape):
            source = kernel.sources[source_type, target_type]
            target = rotor_of(farm.turbine_curves[target_type])
            thrust = source["thrust"]
            alpha, beta = wake.frandsen(thrust, turbulence)
            fill(
                source,
                image_depth=2 * target.height + source["rise"],
                target_radius=target.diameter / 2,
                initial_width=wake.initial_width(thrust),
                growth=wake.decay * turbulence,
                alpha=alpha,
                beta=beta,
            )
            step = 0.01  # diameters, for the slope of the widest wake
            distances = [TANGENT_DIAMETERS, TANGENT_DIAMETERS + step]
            reach, next_reach = CONE_SIGMAS * wake.sigma(distances, 1, thrust.max(), turbulence.max())
            slope = (next_reach - reach) / step
            radius = (reach - slope * TANGENT_DIAMETERS) * source["diameter"] + target.diameter / 2
            cones[source_type, target_type] = radius, slope
        set_cones(wind, cones)
        return kernel

    def add_to_bins(
        self, source: TurbOParkSource, bins: np.ndarray, downstream: float, crosswind: float, sign: int
    ) -> None:
        """Add `sign` × the squared deficit at each speed to the bins, in fixed point, for the wake and its image.

        `source` describes the wake of the source's type on the target's, and the target stands `downstream` metres
        behind the source and `crosswind` metres to the side. `sign` is 1 to add the wake, and −1 to take it out. From
        `WakeSource` come `thrust`, the thrust coefficient at each speed; `rise`, the metres from the target's hub
        height up to the source's; and `scale`, what a squared deficit of 1 adds to a bin.
        """
        # The search calls this only for a target inside the wake's cone, so `downstream` is above zero.
        from_axis = math.hypot(crosswind, source.rise)
        from_image_axis = math.hypot(crosswind, source.image_depth)
        for speed in range(len(bins)):
            # The wake widens at a rate that follows the turbulence. This is the integral of that rate, in closed form.
            alpha, beta = source.alpha[speed], source.beta[speed]
            alpha_here = alpha + beta * downstream / source.diameter
            root_here = math.sqrt(alpha_here**2 + 1)
            root_at_rotor = math.sqrt(alpha**2 + 1)
            logarithm = math.log((root_here + 1) * alpha / ((root_at_rotor + 1) * alpha_here))
            integral = (root_here - root_at_rotor - logarithm) / beta
            width = source.initial_width[speed] + source.growth[speed] * integral  # σ, in diameters

            deficit_on_axis = 1 - math.sqrt(max(1 - source.thrust[speed] / 8 / width**2, 0.0))
            sigma = width * source.diameter
            squared_profile = 0.0
            for offset in (from_axis, from_image_axis):
                squared_profile += _mean_over_disc(offset / sigma, source.target_radius / sigma) ** 2
            bins[speed] += sign * int(deficit_on_axis**2 * squared_profile * source.scale)


@njit_inner
def _mean_over_disc(offset: float, radius: float) -> float:
    """Return the mean of exp(−r²/2) over a disc whose centre is at r = `offset`. This averages a wake over a rotor.

    With a = offset²/2 and b = radius²/2 it is Σⱼ exp(−b) bʲ/(j + 1)! × Σₖ≤ⱼ exp(−a) aᵏ/k!, which is summed until a term
    can add no more than 1e-9. `offset` and the disc's `radius` are in standard deviations of the wake.
    """
    if offset > radius + CONE_SIGMAS:
        return 0.0
    a = offset**2 / 2
    b = radius**2 / 2
    outer_term = math.exp(-b)
    inner_term = math.exp(-a)
    inner_sum = inner_term
    total = outer_term * inner_term
    j = 1
    while outer_term > 1e-9 or j < b:
        outer_term = outer_term * b / (j + 1)
        inner_term = inner_term * a / j
        inner_sum += inner_term
        total += outer_term * inner_sum
        j += 1
    return total
