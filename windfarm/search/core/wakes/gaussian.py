"""The Gaussian wake (Eq. 9, 10). Its loop over the speeds compiles to vector instructions."""

import math
from typing import Any, Self

import numpy as np

from windfarm.limits import MAX_SPEEDS
from windfarm.model.arrays import Floats
from windfarm.search.core.state import REAL, State, fill, record
from windfarm.search.core.wakes.binned import SOURCE, BinnedKernel
from windfarm.search.core.wakes.cells import set_cones
from windfarm.search.core.wakes.numerics import exp_negative

SIGMAS = 5  # further to the side, a deficit is below 4e-6 of that on the axis
GAUSSIAN_SOURCE = record(
    **SOURCE,
    growth=(REAL, MAX_SPEEDS),  # k*
    width=(REAL, MAX_SPEEDS),  # ε
)


class GaussianKernel(BinnedKernel):
    @classmethod
    def of(cls, farm: Any, rows: Floats, wind: State) -> Self:
        kernel = cls.blank(GAUSSIAN_SOURCE, farm, rows, wind)
        growth = farm.wake.growth(np.resize(farm.cases.turbulence, MAX_SPEEDS))
        sources = kernel.sources
        fill(sources, growth=growth, width=farm.wake.initial_width(sources["thrust"]))
        radius = SIGMAS * sources["width"].max(axis=2) * sources["diameter"]
        set_cones(wind, np.dstack([radius, np.full_like(radius, SIGMAS * growth.max())]))
        return kernel

    def add_speeds(self, source: State, squares: np.ndarray, downstream: float, crosswind: float, sign: int) -> None:
        x, off_axis = downstream / source.diameter, (crosswind**2 + source.rise**2) / source.diameter**2
        unit = source.unit
        for speed in range(len(squares)):
            inverse = 1 / (source.growth[speed] * x + source.width[speed]) ** 2  # of σ², in diameters
            root = 1 - source.thrust[speed] / 8 * inverse
            centre = 1 - math.sqrt(root if root > 0 else 0.0)
            squares[speed] += sign * int(centre**2 * exp_negative(off_axis * inverse) * unit)
