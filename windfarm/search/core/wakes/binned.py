"""The base of kernels whose wake changes shape with the wind speed: a cell has a bin for each speed.

A kernel supplies `add_speeds`, and `sources`: a record of its own for each kind of turbine.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from windfarm.limits import MAX_SPEEDS
from windfarm.model.arrays import Floats
from windfarm.model.farm import Farm
from windfarm.model.fleet import rotor_of
from windfarm.search.core.compiler import inner, methods, uint64
from windfarm.search.core.state import INT, NONE, REAL, State, fill, record
from windfarm.search.core.wakes.cells import SQUARE, SQUARES, Pair, Wakes, in_cone, journal_cell, reverse

PER_SPEED = 32  # entries of `segment` for each m/s
BINS = record(
    speed=(REAL, MAX_SPEEDS),  # m/s, of each bin
    free_power=(REAL, MAX_SPEEDS),  # MW at that speed
    segment=(INT, 101 * PER_SPEED),  # the row of the power curve at or below a speed
)
SOURCE: dict[str, Any] = {  # the fields that every kernel's `sources` begin with
    "diameter": REAL,  # m
    "rise": REAL,  # m from the hub height of the farm's own turbines up to its own
    "thrust": (REAL, MAX_SPEEDS),  # C_T in each bin
}


class BinnedKernel(NamedTuple):
    sources: np.ndarray
    bins: State  # a record of dtype BINS
    probability: Floats  # [row, bin]
    curve: Floats  # the power curve, as rows of m/s, MW and the slope up to the next

    @classmethod
    def blank(cls, source: np.dtype[np.void], farm: Farm, rows: Floats, wind: State) -> Self:
        """A kernel whose sources have only the fields of SOURCE filled in. Its speeds repeat, to fill MAX_SPEEDS."""
        types, speeds = farm.turbine_kinds, np.resize(farm.cases.speeds, MAX_SPEEDS)
        sources, wind["bins"] = np.zeros(len(types), source), len(farm.cases.speeds)
        for each, turbine in zip(sources, types, strict=True):
            fill(each, diameter=turbine.diameter, rise=rotor_of(turbine).height - rotor_of(types[0]).height)
            fill(each, thrust=turbine.thrust_coefficient(speeds) * turbine.runs(speeds))
        knots = np.unique([0, *types[0].speeds, 101])
        power, segment = types[0].power(knots), np.searchsorted(knots, np.arange(101 * PER_SPEED) / PER_SPEED, "right")
        bins = fill(BINS, speed=speeds, free_power=types[0].power(speeds), segment=segment - 1)
        return cls(sources, bins, rows, np.column_stack([knots, power, [*np.diff(power) / np.diff(knots), 0]]))

    def add_speeds(self, source: State, squares: np.ndarray, downstream: float, crosswind: float, sign: int) -> None:
        """Add `sign` × the squared deficit, in fixed point, to each of a cell's bins. Lengths are in metres."""

    def add_pair(self, s: State, w: Wakes, pair: Pair, sign: int) -> None:
        for back in range(1 + (pair.source != NONE)):
            _add(s, w, reverse(s, pair) if back else pair, sign)

    def power_lost(self, s: State, w: Wakes, cell: int, direction: int) -> float:
        bins, curve, row, loss = self.bins, self.curve, uint64(s.wind.row[direction]), 0.0
        for speed in range(s.wind.bins):
            if w.cells[cell, SQUARES + speed]:
                inflow = max(bins.speed[speed] * (1 - math.sqrt(w.cells[cell, SQUARES + speed] / SQUARE)), 0.0)
                point = uint64(bins.segment[int(inflow * PER_SPEED)])
                while inflow > curve[point + uint64(1), 0]:
                    point += uint64(1)
                power = curve[point, 1] + curve[point, 2] * (inflow - curve[point, 0])
                loss += self.probability[row, speed] * (bins.free_power[speed] - power)
        return loss


methods(BinnedKernel.add_speeds)


@inner
def _add(s: State, w: Any, pair: Pair, sign: int) -> None:
    wind, source = s.wind, w.kernel.sources[pair.kind]
    for turn in range(pair.window[0], pair.window[1] + 1):
        direction = turn + wind.directions * (turn < 0)
        downstream, crosswind, _, inside = in_cone(s, pair, uint64(direction))
        if inside:
            cell = uint64(pair.target * wind.directions + direction)
            s.journalled = journal_cell(w, cell, s.journalled, s.stamp, wind.bins)
            w.kernel.add_speeds(source, w.cells[cell, SQUARES:], downstream, crosswind, sign)
