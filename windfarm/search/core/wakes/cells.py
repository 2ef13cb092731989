"""What wake kernels share: their interface, and the cells that they add to.

A cell holds Σ deficit² (Eq. 11) for one turbine and direction, and the power that this takes from the turbine.
"""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from windfarm.model.arrays import Floats
from windfarm.model.wakes import MIN_DOWNSTREAM
from windfarm.search.core.compiler import inlined, methods, uint64
from windfarm.search.core.state import State, fill
from windfarm.search.core.wakes.numerics import BEARING_ERROR, arcsin_above, fast_bearing

STAMP, LOST, SQUARES = range(3)  # the columns of a cell; in the journal, the cell's number takes the place of STAMP
SQUARE = 2.0**52  # a deficit² of 1, in fixed point


class Pair(NamedTuple):
    """Two turbines. The wake of `source` on `target` counts; so does the reverse, unless `source` is NONE."""

    source: int  # nodes
    target: int
    kind: int  # of the source: one of the farm's own types, or after them a neighbour's
    target_kind: int
    source_site: int
    target_site: int
    offset: tuple[float, float]  # metres that the source lies east and north of the target
    window: tuple[int, int]  # the first and last direction in which it may wake the target


class Kernel(Protocol):
    """A wake model: a NamedTuple of its own tables, with these two methods, which are compiled."""

    def add_pair(self, s: State, w: "Wakes", pair: Pair, sign: int) -> None:
        """Journal the cells in which a pair interacts, and add its wakes to them (sign 1) or take them out (−1)."""

    def power_lost(self, s: State, w: "Wakes", cell: int, direction: int, kind: int) -> float:
        """The mean MW that a cell's wakes take from a turbine of this kind while the wind is in that direction."""


methods(Kernel.add_pair, Kernel.power_lost)


class Wakes(NamedTuple):
    """The arrays whose size depends on the farm."""

    cells: NDArray[np.int64]  # a row per node and direction: when last changed, power lost, Σ deficit² in each bin
    journal: NDArray[np.int64]  # cells as they were before the proposal
    pairs: NDArray[np.int64]  # twice the loss of a lone pair of sites, plus 1; or 0 if unknown. Shared by threads.
    kernel: Kernel
    ways: Any = None  # how cables are laid


@inlined
def journal_cell(w: Wakes, cell: int, line: int, stamp: int, bins: int) -> int:
    """Journal a cell at `line`, and return the next free line: the same one, if the cell was journalled before."""
    fresh = w.cells[cell, STAMP] != stamp
    if bins == 1 or fresh:  # copying one bin is quicker than a mispredicted branch
        w.cells[cell, STAMP], w.journal[uint64(line), STAMP] = stamp, cell
        copy_cell(w.cells, cell, w.journal, uint64(line), bins)
    return line + fresh


@inlined
def copy_cell(source: np.ndarray, row: int, target: np.ndarray, target_row: int, bins: int) -> None:
    target[target_row, LOST], target[target_row, SQUARES] = source[row, LOST], source[row, SQUARES]
    if bins > 1:
        for column in range(uint64(SQUARES + 1), uint64(SQUARES + bins)):
            target[target_row, column] = source[row, column]


@inlined
def in_cone(s: State, pair: Pair, direction: int) -> tuple[float, float, float, bool]:
    """How far downstream and to the side a turbine is, the wake's radius there, and whether it is within that."""
    wind, cone, (east, north) = s.wind, s.wind.cones[uint64(pair.kind)], pair.offset
    downstream = east * wind.sin[direction] + north * wind.cos[direction]
    crosswind = east * wind.cos[direction] - north * wind.sin[direction]
    radius = cone.radius + cone.slope * downstream
    return downstream, crosswind, radius, (downstream > MIN_DOWNSTREAM) & (abs(crosswind) < radius)


@inlined
def window_of(s: State, kind: int, east: float, north: float) -> tuple[int, int]:
    """The first and last direction in which a source this far east and north may wake a turbine. Errs wide."""
    cone = s.wind.cones[uint64(kind)]
    bearing, sine = fast_bearing(east, north), cone.radius / math.sqrt(east * east + north * north + 1e-30)
    half = min(cone.angle + arcsin_above(sine), math.pi / 2) + BEARING_ERROR
    per_radian = s.wind.directions * (0.5 / math.pi)
    return math.ceil((bearing - half) * per_radian), math.floor((bearing + half) * per_radian)


@inlined
def reverse(s: State, pair: Pair) -> Pair:
    """The same two turbines, the other way round."""
    offset = -pair.offset[0], -pair.offset[1]
    window = window_of(s, pair.target_kind, *offset)
    return Pair(
        pair.target, pair.source, pair.target_kind, pair.kind, pair.target_site, pair.source_site, offset, window
    )


def set_cones(wind: State, cones: Floats) -> None:
    """From the radius and slope that each [source's kind, target's kind] needs.

    The farm's own types share one cone, so that two turbines that are outside it one way are so the other way too.
    """
    widest, own = cones.max(axis=1), cones.shape[1]
    widest[:own] = widest[:own].max(axis=0)
    for kind, (radius, slope) in enumerate(widest):
        fill(wind["cones"][kind], radius=radius, slope=slope, angle=np.arctan(slope))
