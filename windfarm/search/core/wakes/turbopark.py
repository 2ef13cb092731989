"""Ørsted's TurbOPark wake, as `model.wakes.TurbOPark` has it."""

import math
from typing import Any, Self

import numpy as np

from windfarm.limits import MAX_SPEEDS
from windfarm.model.arrays import Floats
from windfarm.model.fleet import rotor_of
from windfarm.search.core.compiler import inner
from windfarm.search.core.state import REAL, State, fill, record
from windfarm.search.core.wakes.binned import SOURCE, BinnedKernel
from windfarm.search.core.wakes.cells import set_cones

SIGMAS = 5  # further from a rotor's edge, a deficit is below 4e-6 of that on the axis
TOUCH = 30  # diameters downstream at which the cone touches the wake, which widens ever more slowly
TURBOPARK_SOURCE = record(
    **SOURCE,
    depth=REAL,  # m from the hub height of the target down to its image
    target_radius=REAL,  # m, of the target's rotor
    width=(REAL, MAX_SPEEDS),  # ε
    growth=(REAL, MAX_SPEEDS),  # the decay × the ambient turbulence
    alpha=(REAL, MAX_SPEEDS),
    beta=(REAL, MAX_SPEEDS),
)


class TurbOParkKernel(BinnedKernel):
    @classmethod
    def of(cls, farm: Any, rows: Floats, wind: State) -> Self:
        kernel, wake = cls.blank(TURBOPARK_SOURCE, farm, rows, wind), farm.wake
        turbulence, cones = np.resize(farm.cases.turbulence, MAX_SPEEDS), np.zeros((*kernel.sources.shape, 2))
        for kinds in np.ndindex(kernel.sources.shape):
            source, target = kernel.sources[kinds], rotor_of(farm.turbine_kinds[kinds[1]])
            thrust, diameter = source["thrust"], source["diameter"]
            alpha, beta = wake.frandsen(thrust, turbulence)
            fill(source, depth=2 * target.height + source["rise"], target_radius=target.diameter / 2)
            fill(source, width=wake.initial_width(thrust), growth=wake.decay * turbulence, alpha=alpha, beta=beta)
            near, far = SIGMAS * wake.sigma([TOUCH, TOUCH + 0.01], 1, thrust.max(), turbulence.max())
            slope = (far - near) / 0.01
            cones[kinds] = (near - slope * TOUCH) * diameter + target.diameter / 2, slope
        set_cones(wind, cones)
        return kernel

    def add_speeds(self, source: State, squares: np.ndarray, downstream: float, crosswind: float, sign: int) -> None:
        direct, image = math.hypot(crosswind, source.rise), math.hypot(crosswind, source.depth)
        for speed in range(len(squares)):
            alpha, beta = source.alpha[speed], source.beta[speed]
            far = alpha + beta * downstream / source.diameter
            here, start = math.sqrt(far**2 + 1), math.sqrt(alpha**2 + 1)
            integral = (here - start - math.log((here + 1) * alpha / ((start + 1) * far))) / beta
            width = source.width[speed] + source.growth[speed] * integral
            centre = 1 - math.sqrt(max(1 - source.thrust[speed] / 8 / width**2, 0.0))
            sigma, profile = width * source.diameter, 0.0
            for off_axis in (direct, image):
                profile += _mean_over_disc(off_axis / sigma, source.target_radius / sigma) ** 2
            squares[speed] += sign * int(centre**2 * profile * source.unit)


@inner
def _mean_over_disc(offset: float, radius: float) -> float:
    """The series of `model.wakes.mean_over_disc`, until a term can add no more than 1e-9."""
    if offset > radius + SIGMAS:
        return 0.0
    a, b, j = offset**2 / 2, radius**2 / 2, 1
    outer, term = math.exp(-b), math.exp(-a)
    partial, total = term, outer * term
    while outer > 1e-9 or j < b:
        outer, term = outer * b / (j + 1), term * a / j
        partial += term
        total, j = total + outer * partial, j + 1
    return total
