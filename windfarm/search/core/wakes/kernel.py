"""What every compiled wake model, or *kernel*, has in common: its interface, and the cells that it adds to.

A *cell* belongs to one turbine and one wind direction. It holds the sum of the squared deficits of all wakes on that
turbine (Eq. 11), and the power that they take from it. The sum is in fixed point, so that a wake can be taken out of it
exactly as it was added. A move edits the layout into a *proposal*. Before that changes a cell, the old contents are
copied to the *journal*, from which a rejected proposal is rolled back.

A wake is felt only within a *cone* downstream of its turbine. So one turbine wakes another in only a narrow *window*
of wind directions. Equation numbers are those of Butterwick et al. (2023).

`state` is the search's memory, in which a *node* is the numbered slot of a turbine or a substation. The constant NONE
(−1) stands for no node. `state.wind` is the table of wind directions, which also holds each turbine type's cone.

The wind directions are evenly spaced, and numbered clockwise from north. `wind.sin` and `wind.cos` belong to the
bearing that the wind comes from. `bins` is how many sums of squares a cell has: one, or one for each wind speed.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from windfarm.model.arrays import Floats
from windfarm.model.fleet import MIN_DOWNSTREAM
from windfarm.search.core.compiler import njit_inlined, njit_methods, uint64
from windfarm.search.core.records import fill
from windfarm.search.core.state import State, WindTable

# The columns of a cell.
STAMP = 0  # the number of the proposal that last journalled it; in the journal, the number of the cell
LOST = 1  # the power that its wakes take, in fixed point
SQUARES = 2  # the sum of squared deficits; a kernel with a bin for each wind speed has further such columns

SQUARE_SCALE = 2.0**52  # a squared deficit of 1, in fixed point
BEARING_ERROR = 0.0007  # radians, of `fast_bearing`


class Pair(NamedTuple):
    """Two turbines. The wake of `source` on `target` counts, and so does the reverse unless `source` is NONE."""

    source: int  # a node; NONE for a neighbouring farm's turbine, or for one that is being removed
    target: int
    source_type: int  # one of the farm's own types, or after them a neighbouring farm's
    target_type: int
    source_site: int
    target_site: int
    offset: tuple[float, float]  # metres that the source lies east and north of the target
    window: tuple[int, int]  # the first and last direction in which it may wake the target; either may be negative


class WakeKernel(Protocol):
    """A wake model as a NamedTuple of its tables, with these two methods, which are compiled."""

    def add_pair(self, state: State, wakes: "Wakes", pair: Pair, sign: int) -> None:
        """Journal the cells in which a pair interacts, and add its wakes to them (sign 1) or take them out (−1).

        Only the sums of squares change. The caller then brings each journalled cell's LOST up to date.
        """

    def power_lost(self, state: State, wakes: "Wakes", cell: int, direction: int, type_index: int) -> float:
        """Return the mean MW that a cell's wakes take from a turbine of this type while the wind has that direction.

        `cell` is a row of `wakes.cells`, and is left unchanged. The mean is over the wind speeds. The caller weights
        the result by the direction's share of the year, and stores that as the cell's LOST.
        """


njit_methods(WakeKernel.add_pair, WakeKernel.power_lost)


class Wakes(NamedTuple):
    """The wake arrays of one search. Their size depends on the farm, so they are not a part of the `State`."""

    cells: NDArray[np.int64]  # a row for each node and direction
    journal: NDArray[np.int64]  # the changed cells as they were before the proposal
    kernel: WakeKernel


@njit_inlined
def journal_cell(wakes: Wakes, cell: int, line: int, stamp: int, bins: int) -> int:
    """Copy a cell to this line of the journal before it is changed, and return the next free line.

    `stamp` is the number of the proposal. If the proposal has journalled the cell already, the line stays free.
    """
    is_first_change = wakes.cells[cell, STAMP] != stamp
    if bins == 1 or is_first_change:  # copying one bin needlessly is quicker than a mispredicted branch
        wakes.cells[cell, STAMP] = stamp
        wakes.journal[uint64(line), STAMP] = cell
        copy_cell(wakes.cells, cell, wakes.journal, uint64(line), bins)
    return line + is_first_change


@njit_inlined
def copy_cell(source: np.ndarray, row: int, target: np.ndarray, target_row: int, bins: int) -> None:
    """Copy the power lost and the sums of squares from a row of the cells to a row of the journal, or back."""
    target[target_row, LOST], target[target_row, SQUARES] = source[row, LOST], source[row, SQUARES]
    if bins > 1:  # with one bin, even an empty loop would be noticeable
        for column in range(uint64(SQUARES + 1), uint64(SQUARES + bins)):
            target[target_row, column] = source[row, column]


@njit_inlined
def place_in_cone(state: State, pair: Pair, direction: int) -> tuple[float, float, float, bool]:
    """Locate a pair's target in the wake of its source, for one wind direction.

    Return the metres downstream, the metres to the side, the cone's radius there, and whether the target is inside. A
    wake begins `MIN_DOWNSTREAM` (1 µm) behind its source, so that turbines abreast do not wake each other.
    """
    wind = state.wind
    cone = wind.cones[uint64(pair.source_type)]
    east, north = pair.offset
    downstream = east * wind.sin[direction] + north * wind.cos[direction]
    crosswind = east * wind.cos[direction] - north * wind.sin[direction]
    radius = cone.radius + cone.slope * downstream
    return downstream, crosswind, radius, (downstream > MIN_DOWNSTREAM) & (abs(crosswind) < radius)


@njit_inlined
def direction_window(state: State, source_type: int, east: float, north: float) -> tuple[int, int]:
    """Return the first and last wind direction in which a source this far east and north may wake a turbine.

    The window may be a little too wide, but never too narrow. Negative directions count anticlockwise from north. If
    the first is greater than the last, the source wakes the turbine in no direction. The half-width is the cone's own
    angle, plus the angle that its radius at the rotor takes up at this distance, plus the error of `fast_bearing`.
    """
    cone = state.wind.cones[uint64(source_type)]
    bearing = fast_bearing(east, north)
    sine = cone.radius / math.sqrt(east * east + north * north + 1e-30)  # of the angle that the cone's base adds
    half_width = min(cone.angle + arcsin_upper_bound(sine), math.pi / 2) + BEARING_ERROR
    directions_per_radian = state.wind.directions * (0.5 / math.pi)
    first = math.ceil((bearing - half_width) * directions_per_radian)
    last = math.floor((bearing + half_width) * directions_per_radian)
    return first, last


@njit_inlined
def fast_bearing(east: float, north: float) -> float:
    """Return atan2(east, north), the angle clockwise from north, to within BEARING_ERROR.

    The bearing from one turbine to another says in which wind directions to look for a wake between them. Plain
    arithmetic is quicker than the library's function, and gives the same result on every processor.
    """
    ratio = (abs(north) - abs(east)) / (abs(north) + abs(east) + 1e-30)  # the tangent of the angle from the diagonal
    arctan = ratio * (0.995354 + ratio * ratio * (0.079331 * (ratio * ratio) - 0.288679))  # a fitted polynomial
    return math.copysign(math.pi / 2 - math.copysign(math.pi / 4 + arctan, north), east)


@njit_inlined
def arcsin_upper_bound(sine: float) -> float:
    """Return an angle that is at least arcsin(sine), and at most 0.22 radians more.

    It bounds the wind directions in which one turbine can wake another, where too wide a range does no harm. `sine`
    must not be negative. Above 1 it has no arcsine, and the result is more than a right angle.
    """
    return sine + 0.6 * sine * sine * sine


@njit_inlined
def reversed_pair(state: State, pair: Pair) -> Pair:
    """Return the same two turbines with the source as the target, and the target as the source.

    A kernel uses the result to add the wake that falls the other way. The source must not be NONE.
    """
    offset = -pair.offset[0], -pair.offset[1]
    return Pair(
        source=pair.target,
        target=pair.source,
        source_type=pair.target_type,
        target_type=pair.source_type,
        source_site=pair.target_site,
        target_site=pair.source_site,
        offset=offset,
        window=direction_window(state, pair.target_type, offset[0], offset[1]),
    )


def set_cones(wind: WindTable, cones: Floats) -> None:
    """Store the cone of each turbine type's wake, given the radius and slope for each [source type, target type].

    The radius is the cone's at the rotor, in metres, and the slope is its growth per metre downstream. The targets are
    the farm's own types, and the sources are those followed by the types of neighbouring farms.

    A source's cone is the widest that any target needs. The farm's own types all share one cone, so that two turbines
    which are outside it one way are outside it the other way too.
    """
    own_type_count = cones.shape[1]
    widest = cones.max(axis=1)
    widest[:own_type_count] = widest[:own_type_count].max(axis=0)
    for type_index, (radius, slope) in enumerate(widest):
        fill(wind["cones"][type_index], radius=radius, slope=slope, angle=np.arctan(slope))
