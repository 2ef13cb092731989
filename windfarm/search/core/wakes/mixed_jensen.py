"""Jensen's wake (Eq. 4, 6 and 7) in compiled form, for turbines of several types or beside a neighbouring farm.

Their thrust curves differ, so the sum of the squared deficits on a turbine must be kept in a separate *bin* for each
wind speed. A bin is in *fixed point*: it holds an integer, after scaling, so that a wake can be taken out exactly as it
was added.

The search calls `add_to_bins` for each pair of turbines and each direction in which one, the *source*, wakes the other,
the *target*. Equation numbers are those of Butterwick et al. (2023).
"""

import math
from typing import Self

import numpy as np

from windfarm.model.arrays import Floats
from windfarm.model.farm import Farm
from windfarm.model.paper_wakes import Jensen
from windfarm.search.core.state import WindTable
from windfarm.search.core.wakes.binned import BinnedKernel, WakeSource
from windfarm.search.core.wakes.kernel import set_cones


class JensenSource(WakeSource):
    """The wake of one turbine type on another."""

    decay: float  # metres that the wake's radius grows for each metre downstream


class MixedJensenKernel(BinnedKernel):
    """Jensen's wake, with a bin for each wind speed."""

    @classmethod
    def of(cls, farm: Farm, speed_distributions: Floats, wind: WindTable) -> Self:
        """Make the kernel for a farm, and store in `wind` the cone within which each type's wake is felt.

        A *kernel* holds the tables from which the search computes wakes. `prepare` builds all of them but the `decay`
        in `sources`, which has a `JensenSource` for each [source type, target type].

        Each row of `speed_distributions` gives the probabilities of the wind speeds, and directions with the same
        probabilities share a row. `wind` is the search's table of wind directions. A cone is given by its radius at the
        rotor and its slope, and the search skips any turbine outside it.
        """
        assert isinstance(farm.wake, Jensen)
        kernel = cls.prepare(JensenSource, farm, speed_distributions, wind)
        kernel.sources["decay"] = farm.wake.decay
        set_cones(wind, np.dstack([kernel.sources["diameter"] / 2, kernel.sources["decay"]]))
        return kernel

    def add_to_bins(
        self, source: JensenSource, bins: np.ndarray, downstream: float, crosswind: float, sign: int
    ) -> None:
        """Add `sign` × the squared deficit at each speed, in fixed point, if the target's hub is inside the wake.

        `source` describes the wake of the source's type on the target's, and the target stands `downstream` metres
        behind the source and `crosswind` metres to the side. `sign` is 1 to add the wake, and −1 to take it out. From
        `WakeSource` come `thrust`, the thrust coefficient at each speed; `rise`, the metres from the target's hub
        height up to the source's; and `scale`, what a squared deficit of 1 adds to a bin.
        """
        radius = source.diameter / 2 + source.decay * downstream  # Eq. 7
        if math.hypot(crosswind, source.rise) < radius:
            dilution = (source.diameter / 2 / radius) ** 2
            scale = source.scale
            for speed in range(len(bins)):
                deficit = (1 - math.sqrt(1 - source.thrust[speed])) * dilution  # Eq. 6
                bins[speed] += sign * int(deficit**2 * scale)
