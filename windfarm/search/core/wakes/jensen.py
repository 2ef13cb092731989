"""Jensen's wake. Its deficit is a(speed) × g(pair, direction), so a cell is one number, Σg², with a table of losses."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windfarm.model.arrays import Floats
from windfarm.model.turbine import Turbine
from windfarm.model.wakes import Jensen
from windfarm.model.wind import Cases
from windfarm.search.core.compiler import inlined, uint64
from windfarm.search.core.state import NONE, State, fill
from windfarm.search.core.wakes.cells import SQUARE, SQUARES, Pair, Wakes, in_cone, journal_cell, reverse
from windfarm.search.core.wakes.numerics import log_grid, place_on_log_grid


class JensenKernel(NamedTuple):
    losses: NDArray[np.float32]  # MW, as [row, step of Σg²]; interpolation errs by under 1e-7 of a farm's power

    @classmethod
    def of(cls, wake: Jensen, turbine: Turbine, cases: Cases, rows: Floats, wind: State) -> "JensenKernel":
        fill(wind, cone_radius=turbine.diameter / 2, cone_slope=wake.decay)
        speeds = cases.speeds[:, None]
        at_rotor = 1 - np.sqrt(1 - turbine.thrust_coefficient(speeds))  # Eq. 4
        lost = turbine.power(speeds) - turbine.power(speeds * (1 - at_rotor * np.sqrt(log_grid() / SQUARE)))
        return cls((rows @ lost).astype(np.float32))

    def add_pair(self, s: State, w: Wakes, pair: Pair, sign: int) -> None:
        opposed = s.wind.directions % 2 == 0  # each direction has an opposite, so one sum serves both turbines
        for back in range(1 + ((pair.source != NONE) & (not opposed))):
            _add(s, w, reverse(s, pair) if back else pair, sign, opposed & (pair.source != NONE))

    def power_lost(self, s: State, w: Wakes, cell: int, direction: int) -> float:
        row, (step, share) = uint64(s.wind.row[direction]), place_on_log_grid(w.cells[cell, SQUARES])
        below, above = np.float64(self.losses[row, uint64(step)]), np.float64(self.losses[row, uint64(step + 1)])
        return float(below + share * (above - below))


@inlined
def _add(s: State, w: Wakes, pair: Pair, sign: int, both_ways: bool) -> None:
    directions, line, stamp = s.wind.directions, s.journalled, s.stamp
    for turn in range(pair.window[0], pair.window[1] + 1):
        direction = turn + directions * (turn < 0)
        _, _, radius, inside = in_cone(s, pair.offset, uint64(direction))
        g = (s.wind.cone_radius / (radius if inside else s.wind.cone_radius)) ** 2  # Eq. 6 and 7
        share, cell = sign * inside * int(g * g * SQUARE), uint64(pair.target * directions + direction)
        line = journal_cell(w, cell, line, stamp, 1)
        w.cells[cell, SQUARES] += share
        if both_ways:
            opposite = turn + directions // 2
            opposite += directions * ((opposite < 0) - (opposite >= directions))
            cell = uint64(pair.source * directions + opposite)
            line = journal_cell(w, cell, line, stamp, 1)
            w.cells[cell, SQUARES] += share
    s.journalled = line
