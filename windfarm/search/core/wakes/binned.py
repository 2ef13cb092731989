"""The base of kernels whose wake changes shape with the wind speed: a cell has a bin for each speed.

A kernel supplies `add_speeds`, and `sources`: a record of its own for each kind of turbine's wake on each of the farm's
own types.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from windfarm.limits import MAX_SPEEDS
from windfarm.model.arrays import Floats
from windfarm.model.energy import shear_ratios
from windfarm.model.fleet import rotor_of
from windfarm.search.core.compiler import inner, methods, uint64
from windfarm.search.core.state import INT, NONE, REAL, State, fill, record
from windfarm.search.core.wakes.cells import SQUARE, SQUARES, Pair, Wakes, in_cone, journal_cell, reverse

PER_SPEED = 32  # entries of `segment` for each m/s
BINS = record(
    speed=(REAL, MAX_SPEEDS),  # m/s, of each bin; 0 where the turbine stands still
    free_power=(REAL, MAX_SPEEDS),  # MW at that speed
    segment=(INT, 101 * PER_SPEED),  # the row of the power curve at or below a speed
)
SOURCE: dict[str, Any] = {  # the fields that every kernel's `sources` begin with
    "diameter": REAL,  # m
    "rise": REAL,  # m from the hub height of the target up to its own
    "unit": REAL,  # what a deficit² of 1 adds to a cell: SQUARE, unless the two hubs stand in unlike winds
    "thrust": (REAL, MAX_SPEEDS),  # C_T in each bin
}


class BinnedKernel(NamedTuple):
    sources: np.ndarray  # [source's kind, target's kind]
    bins: np.ndarray  # a record of dtype BINS for each target's kind
    probability: Floats  # [row, bin]
    curve: Floats  # their power curves, one after another, as rows of m/s, MW and the slope up to the next

    @classmethod
    def blank(cls, source: np.dtype[np.void], farm: Any, rows: Floats, wind: State) -> Self:
        """A kernel whose sources have only the fields of SOURCE filled in. Its speeds repeat, to fill MAX_SPEEDS."""
        fleet, speeds = farm.fleet(np.empty((0, 2))), np.resize(farm.cases.speeds, MAX_SPEEDS)
        sources, wind["bins"] = np.zeros((len(fleet.types), fleet.own_types), source), len(farm.cases.speeds)
        heights = np.array([rotor_of(turbine).height for turbine in fleet.types])
        for row, turbine, height, ratios in zip(
            sources, fleet.types, heights, shear_ratios(fleet, farm.wake), strict=True
        ):
            fill(
                row, diameter=turbine.diameter, rise=height - heights[: len(row)], unit=SQUARE * ratios[: len(row)] ** 2
            )
            fill(row, thrust=turbine.thrust_coefficient(speeds) * turbine.runs(speeds))
        bins, curve = np.zeros(fleet.own_types, BINS), np.empty((0, 3))
        for each, turbine in zip(bins, fleet.types, strict=False):
            knots, running = np.unique([0, *turbine.speeds, 101]), speeds * turbine.runs(speeds)
            power, segment = (
                turbine.power(knots),
                np.searchsorted(knots, np.arange(101 * PER_SPEED) / PER_SPEED, "right"),
            )
            fill(each, speed=running, free_power=turbine.power(running), segment=len(curve) + segment - 1)
            curve = np.vstack([curve, np.column_stack([knots, power, [*np.diff(power) / np.diff(knots), 0]])])
        return cls(sources, bins, rows, curve)

    def add_speeds(self, source: State, squares: np.ndarray, downstream: float, crosswind: float, sign: int) -> None:
        """Add `sign` × the squared deficit × `source.unit` to each of a cell's bins. Lengths are in metres."""

    def add_pair(self, s: State, w: Wakes, pair: Pair, sign: int) -> None:
        for back in range(1 + (pair.source != NONE)):
            _add(s, w, reverse(s, pair) if back else pair, sign)

    def power_lost(self, s: State, w: Wakes, cell: int, direction: int, kind: int) -> float:
        bins, curve, row, loss = self.bins[kind], self.curve, uint64(s.wind.row[direction]), 0.0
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
    wind, source = s.wind, w.kernel.sources[pair.kind, pair.target_kind]
    for turn in range(pair.window[0], pair.window[1] + 1):
        direction = turn + wind.directions * (turn < 0)
        downstream, crosswind, _, inside = in_cone(s, pair, uint64(direction))
        if inside:
            cell = uint64(pair.target * wind.directions + direction)
            s.journalled = journal_cell(w, cell, s.journalled, s.stamp, wind.bins)
            w.kernel.add_speeds(source, w.cells[cell, SQUARES:], downstream, crosswind, sign)
