"""The Gaussian wake. Its shape changes with the wind speed, so a cell has a bin for each, filled by a vector loop."""

import math
from typing import NamedTuple

import numpy as np

from windfarm.limits import MAX_SPEEDS
from windfarm.model.arrays import Floats
from windfarm.model.turbine import Turbine
from windfarm.model.wakes import Gaussian
from windfarm.model.wind import Cases
from windfarm.search.core.compiler import inner, uint64
from windfarm.search.core.state import INT, NONE, REAL, State, fill, record
from windfarm.search.core.wakes.cells import SQUARE, SQUARES, Pair, Wakes, in_cone, journal_cell, reverse
from windfarm.search.core.wakes.numerics import exp_negative

SIGMAS = 5  # further to the side, a deficit is below 4e-6 of that on the axis
PER_SPEED = 32  # entries of `segment` for each m/s
TABLES = record(
    diameter=REAL,  # m
    speed=(REAL, MAX_SPEEDS),  # m/s, of each bin
    free_power=(REAL, MAX_SPEEDS),  # MW at that speed
    thrust=(REAL, MAX_SPEEDS),  # C_T
    growth=(REAL, MAX_SPEEDS),  # k*
    width=(REAL, MAX_SPEEDS),  # ε
    segment=(INT, 101 * PER_SPEED),  # the row of the power curve at or below a speed
)


class GaussianKernel(NamedTuple):
    tables: State  # a record of dtype TABLES
    probability: Floats  # [row, bin]
    curve: Floats  # the power curve, as rows of m/s, MW and the slope up to the next

    @classmethod
    def of(cls, wake: Gaussian, turbine: Turbine, cases: Cases, rows: Floats, wind: State) -> "GaussianKernel":
        speeds, knots = np.resize(cases.speeds, MAX_SPEEDS), np.unique([0, *turbine.speeds, 101])
        thrust, power = turbine.thrust_coefficient(speeds), turbine.power(knots)
        width, growth = wake.initial_width(thrust), np.resize(wake.growth(cases.turbulence), MAX_SPEEDS)
        fill(wind, bins=len(cases.speeds), cone_radius=SIGMAS * width.max() * turbine.diameter)
        fill(wind, cone_slope=SIGMAS * growth.max())
        tables = fill(TABLES, diameter=turbine.diameter, speed=speeds, thrust=thrust, growth=growth, width=width)
        segment = np.searchsorted(knots, np.arange(101 * PER_SPEED) / PER_SPEED, side="right") - 1
        curve = np.column_stack([knots, power, [*np.diff(power) / np.diff(knots), 0]])
        return cls(fill(tables, free_power=turbine.power(speeds), segment=segment), rows, curve)

    def add_pair(self, s: State, w: Wakes, pair: Pair, sign: int) -> None:
        for back in range(1 + (pair.source != NONE)):
            _add(s, w, self.tables, reverse(s, pair) if back else pair, sign)

    def power_lost(self, s: State, w: Wakes, cell: int, direction: int) -> float:
        tables, curve, row, loss = self.tables, self.curve, uint64(s.wind.row[direction]), 0.0
        for speed in range(s.wind.bins):
            if w.cells[cell, SQUARES + speed]:
                inflow = max(tables.speed[speed] * (1 - math.sqrt(w.cells[cell, SQUARES + speed] / SQUARE)), 0.0)
                point = uint64(tables.segment[int(inflow * PER_SPEED)])
                while inflow > curve[point + uint64(1), 0]:
                    point += uint64(1)
                power = curve[point, 1] + curve[point, 2] * (inflow - curve[point, 0])
                loss += self.probability[row, speed] * (tables.free_power[speed] - power)
        return loss


@inner
def _add(s: State, w: Wakes, tables: State, pair: Pair, sign: int) -> None:
    """Eq. 9 and 10 at every speed, with lengths in rotor diameters."""
    wind = s.wind
    for turn in range(pair.window[0], pair.window[1] + 1):
        direction = turn + wind.directions * (turn < 0)
        downstream, crosswind, _, inside = in_cone(s, pair.offset, uint64(direction))
        if inside:
            cell = uint64(pair.target * wind.directions + direction)
            s.journalled = journal_cell(w, cell, s.journalled, s.stamp, wind.bins)
            x, y, squares = downstream / tables.diameter, crosswind / tables.diameter, w.cells[cell, SQUARES:]
            for speed in range(wind.bins):
                inverse = 1 / (tables.growth[speed] * x + tables.width[speed]) ** 2  # of σ²
                root = 1 - tables.thrust[speed] / 8 * inverse
                centre = 1 - math.sqrt(root if root > 0 else 0.0)
                squares[speed] += sign * int(centre**2 * exp_negative(y**2 * inverse) * SQUARE)
