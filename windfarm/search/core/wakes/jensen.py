"""Jensen's wake (Eq. 4, 6 and 7) among turbines of one type, in compiled form.

Its deficit is the product of two factors: one depends on the wind speed, and the other on the place in the wake. So
`factored` needs only one sum of squared deficits, a *cell*, for each turbine and wind direction. That makes this the
fastest *kernel*, or compiled wake model. The search calls `add_pair` when a turbine moves, and then `power_lost` for
each cell that changed. Equation numbers are those of Butterwick et al. (2023).
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from windfarm.model.arrays import Floats
from windfarm.model.farm import Farm
from windfarm.model.paper_wakes import Jensen
from windfarm.search.core.state import State, WindTable
from windfarm.search.core.wakes import factored
from windfarm.search.core.wakes.kernel import Pair, Wakes, set_cones

TABLE_BITS = 9  # the table has 2**9 steps in each doubling; interpolating it errs by under 1e-7 of a farm's power


class JensenKernel(NamedTuple):
    """A `WakeKernel`. Its one table gives the MW lost for each distribution of speeds and each sum of squares."""

    losses: NDArray[np.float32]

    @classmethod
    def of(cls, farm: Farm, speed_distributions: Floats, wind: WindTable) -> Self:
        """Make the kernel for a farm, and store in `wind` the cone within which its wake is felt.

        Each row of `speed_distributions` gives the probabilities of the wind speeds in a wind direction, and directions
        with the same probabilities share a row. `wind` is the search's table of wind directions. The cone starts at the
        rotor's radius, and widens by `decay` metres for each metre downstream.
        """
        assert isinstance(farm.wake, Jensen)
        (turbine,) = farm.turbine_curves
        set_cones(wind, np.dstack([turbine.diameter / 2, farm.wake.decay]))  # radius and slope, for one pair of types
        speeds = farm.cases.speeds
        deficit_at_rotor = 1 - np.sqrt(1 - turbine.thrust_coefficient(speeds))  # Eq. 4
        return cls(factored.loss_table(turbine, speeds, deficit_at_rotor, speed_distributions, TABLE_BITS))

    def add_pair(self, state: State, wakes: Wakes, pair: Pair, sign: int) -> None:
        """Add the wakes between two turbines to their sums of squared deficits (sign 1), or take them out (−1).

        `pair` names the two turbines and gives their offset. `wakes` holds the sums, and `state` the layout.
        """
        factored.add_pair(self, state, wakes, pair, sign)

    def squared_profile(self, pair: Pair, narrowing: float, across: float) -> float:
        """Return 1, since Jensen's wake is a top hat: its deficit is the same from its axis to its edge.

        `factored.add_pair` multiplies a squared deficit by this factor. The arguments are for the kernels whose profile
        varies: `narrowing` is the wake's radius at the rotor ÷ its radius here, and `across` is the distance from its
        axis as a share of its radius here.
        """
        return 1.0

    def power_lost(self, state: State, wakes: Wakes, cell: int, direction: int, type_index: int) -> float:
        """Return the mean MW that the wakes on one turbine take from it while the wind has this direction.

        `cell` is the row that holds the turbine's sum for that direction. `type_index` is unused, since there is one
        type.
        """
        return factored.look_up_loss(state, wakes, self.losses, cell, direction, TABLE_BITS)
