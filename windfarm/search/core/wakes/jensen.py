"""Jensen's wake (Eq. 6, 7). Among turbines of one type it factors, which makes it the fastest."""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from windfarm.model.arrays import Floats
from windfarm.search.core.state import REAL, State, record
from windfarm.search.core.wakes import factored
from windfarm.search.core.wakes.binned import SOURCE, BinnedKernel
from windfarm.search.core.wakes.cells import Pair, Wakes, set_cones

BITS = 9  # of the table of losses; interpolating it then errs by under 1e-7 of a farm's power


class JensenKernel(NamedTuple):
    losses: NDArray[np.float32]

    @classmethod
    def of(cls, farm: Any, rows: Floats, wind: State) -> "JensenKernel | MixedJensenKernel":
        turbine, *others = farm.turbine_kinds
        if others:
            return MixedJensenKernel.of(farm, rows, wind)
        set_cones(wind, np.dstack([turbine.diameter / 2, farm.wake.decay]))
        at_rotor = 1 - np.sqrt(1 - turbine.thrust_coefficient(farm.cases.speeds))  # Eq. 4
        return cls(factored.loss_table(turbine, farm.cases.speeds, at_rotor, rows, BITS))

    def add_pair(self, s: State, w: Wakes, pair: Pair, sign: int) -> None:
        factored.add_pair(s, w, pair, sign)

    def squared_profile(self, pair: Pair, narrowing: float, across: float) -> float:
        return 1.0  # a top hat

    def power_lost(self, s: State, w: Wakes, cell: int, direction: int, kind: int) -> float:
        return factored.look_up_loss(s, w, self.losses, cell, direction, BITS)


class MixedJensenKernel(BinnedKernel):
    """For turbines whose thrust curves differ."""

    @classmethod
    def of(cls, farm: Any, rows: Floats, wind: State) -> Self:
        kernel = cls.blank(record(**SOURCE, decay=REAL), farm, rows, wind)
        kernel.sources["decay"] = farm.wake.decay
        set_cones(wind, np.dstack([kernel.sources["diameter"] / 2, kernel.sources["decay"]]))
        return kernel

    def add_speeds(self, source: State, squares: np.ndarray, downstream: float, crosswind: float, sign: int) -> None:
        radius = source.diameter / 2 + source.decay * downstream
        if math.hypot(crosswind, source.rise) < radius:
            g, unit = (source.diameter / 2 / radius) ** 2, source.unit
            for speed in range(len(squares)):
                squares[speed] += sign * int(((1 - math.sqrt(1 - source.thrust[speed])) * g) ** 2 * unit)
