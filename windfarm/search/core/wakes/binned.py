"""The base of the compiled wake models, or kernels, whose wake changes its shape with the wind speed.

A wake falls from a *source* turbine on a *target*. A *cell* belongs to one target and one wind direction. For these
kernels it has a *bin* for each wind speed, which holds the sum of the squared deficits at that speed. The search calls
`add_pair` when a turbine moves, and then `power_lost` for each cell that changed. Before a cell changes it is copied to
the *journal*, so that a rejected move can be undone. `state` is the search's working memory, and `wakes` holds the
cells and the journal. A `Pair` gives the types of a source and a target, and where one stands relative to the other.

A subclass supplies `add_to_bins`, and a subclass of `WakeSource` with whatever that needs.

A bin holds an integer, in which `SQUARE_SCALE` stands for a squared deficit of 1. The bins are the columns of
`wakes.cells` from `SQUARES` on. A *deficit* is the share of the wind speed that a wake takes away.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from windfarm.limits import MAX_SPEEDS
from windfarm.model.arrays import Floats
from windfarm.model.design_wakes import Interference
from windfarm.model.farm import Farm
from windfarm.model.fleet import rotor_of, shear_ratios
from windfarm.model.turbine import Turbine
from windfarm.search.core.compiler import njit_inner, njit_methods, uint64
from windfarm.search.core.records import Array, Record, fill, shape
from windfarm.search.core.state import NONE, State, WindTable
from windfarm.search.core.wakes.kernel import (
    SQUARE_SCALE,
    SQUARES,
    Pair,
    Wakes,
    journal_cell,
    place_in_cone,
    reversed_pair,
)

TOP_SPEED = 101  # m/s, beyond the end of any power curve
STEPS_PER_SPEED = 32  # entries of `TargetType.curve_row` for each m/s
CURVE_SPEED, CURVE_POWER, CURVE_SLOPE = range(3)  # the columns of `BinnedKernel.power_curves`


class WakeSource(Record):
    """What every kernel knows about the wake of one turbine type on another."""

    diameter: float  # m, of the source's rotor
    rise: float  # m, from the target's hub height up to the source's
    scale: float  # what a squared deficit of 1 adds to a bin: SQUARE_SCALE, unless the two hubs stand in unlike winds
    thrust: Array[float] = shape(MAX_SPEEDS)  # the source's thrust coefficient in each bin


class TargetType(Record):
    """What is needed to turn the deficits on one of the farm's own turbine types into lost power."""

    speed: Array[float] = shape(MAX_SPEEDS)  # m/s, of each bin; 0 where the turbine stands still
    free_power: Array[float] = shape(MAX_SPEEDS)  # MW at that speed
    curve_row: Array[int] = shape(TOP_SPEED * STEPS_PER_SPEED)  # the row of its power curve at or below a speed


class BinnedKernel(NamedTuple):
    """A `WakeKernel` with a bin for each wind speed."""

    sources: np.ndarray  # records of a subclass of `WakeSource`, as [source's type, target's type]
    targets: np.ndarray  # a `TargetType` record for each of the farm's own types
    speed_distributions: Floats  # [row, bin]: the chance of each speed; each wind direction names its row
    power_curves: Floats  # those of the targets, one after another: m/s, MW, and the slope up to the next row

    @classmethod
    def prepare(cls, source_class: type[WakeSource], farm: Farm, speed_distributions: Floats, wind: WindTable) -> Self:
        """Make a kernel with the tables that all binned kernels share, and store the number of bins in `wind`.

        The caller fills in the fields that `source_class` adds to `WakeSource`. Each row of `speed_distributions` gives
        the probabilities of the wind speeds in some of the wind directions, and `wind` is the search's table of wind
        directions.
        """
        assert not isinstance(farm.wake, Interference)
        wind["bins"] = len(farm.cases.speeds)
        speeds = np.resize(farm.cases.speeds, MAX_SPEEDS)  # they repeat, to fill the records
        fleet = farm.fleet(np.empty((0, 2)))  # for its types: the farm's own, and then each neighbouring farm's
        turbines, own_type_count = fleet.types, fleet.own_type_count
        heights = np.array([rotor_of(turbine).height for turbine in turbines])
        wind_ratios = shear_ratios(fleet, farm.wake)  # these make a deficit a share of the wind at the target's hub
        sources = np.zeros((len(turbines), own_type_count), source_class.dtype)
        for index, turbine in enumerate(turbines):
            fill(
                sources[index],
                diameter=turbine.diameter,
                rise=heights[index] - heights[:own_type_count],
                scale=SQUARE_SCALE * wind_ratios[index, :own_type_count] ** 2,
                thrust=np.where(turbine.runs(speeds), turbine.thrust_coefficient(speeds), 0),
            )
        targets, power_curves = _tabulate_power(turbines[:own_type_count], speeds)
        return cls(sources, targets, speed_distributions, power_curves)

    def add_to_bins(self, source: Any, bins: np.ndarray, downstream: float, crosswind: float, sign: int) -> None:
        """Add `sign` × `source.scale` × the squared deficit at each speed to a cell's bins. Lengths are in metres.

        Each subclass supplies the body. `source` is its `WakeSource` record for the two turbines' types, and the target
        stands `downstream` of the source and `crosswind` to the side. `sign` is 1 to add a wake, and −1 to take it out.
        """

    def add_pair(self, state: State, wakes: Wakes, pair: Pair, sign: int) -> None:
        """Add the wakes between two turbines to their cells (sign 1), or take them out (−1).

        `pair.source` is NONE for a neighbouring farm's turbine, or for one that is being removed. Its wake is still
        known from the pair's type and offset, but it has no cells to keep up to date, so only the target's change.
        """
        _add_wake(self, state, wakes, pair, sign)
        if pair.source != NONE:
            _add_wake(self, state, wakes, reversed_pair(state, pair), sign)

    def power_lost(self, state: State, wakes: Wakes, cell: int, direction: int, type_index: int) -> float:
        """Return the mean MW that a cell's wakes take, by reading the power curve at each bin's waked speed.

        The mean is over the wind speeds, while the wind has this direction. `type_index` is the type of the cell's
        turbine. Wakes merge as the root of the sum of their squared deficits.
        """
        target, curves = self.targets[type_index], self.power_curves
        distribution = uint64(state.wind.speed_row[direction])
        loss = 0.0
        for speed in range(state.wind.bins):
            squares = wakes.cells[cell, SQUARES + speed]
            if squares:
                inflow = max(target.speed[speed] * (1 - math.sqrt(squares / SQUARE_SCALE)), 0.0)
                row = uint64(target.curve_row[int(inflow * STEPS_PER_SPEED)])
                while inflow > curves[row + uint64(1), CURVE_SPEED]:
                    row += uint64(1)
                power = curves[row, CURVE_POWER] + curves[row, CURVE_SLOPE] * (inflow - curves[row, CURVE_SPEED])
                loss += self.speed_distributions[distribution, speed] * (target.free_power[speed] - power)
        return loss


njit_methods(BinnedKernel.add_to_bins)


def _tabulate_power(turbines: Sequence[Turbine], speeds: Floats) -> tuple[np.ndarray, Floats]:
    """Return a `TargetType` record for each turbine, and the table of their power curves that those point into.

    `speeds` are those of the bins. With `curve_row`, `power_lost` finds a waked speed on a curve without a search.
    """
    targets = np.zeros(len(turbines), TargetType.dtype)
    curves = np.empty((0, 3))
    lookup_speeds = np.arange(TOP_SPEED * STEPS_PER_SPEED) / STEPS_PER_SPEED
    for target, turbine in zip(targets, turbines, strict=True):
        curve_speeds = np.unique([0, *turbine.speeds, TOP_SPEED])
        power = turbine.power(curve_speeds)
        slopes = np.append(np.diff(power) / np.diff(curve_speeds), 0)
        running_speeds = np.where(turbine.runs(speeds), speeds, 0)
        curve_rows = len(curves) + np.searchsorted(curve_speeds, lookup_speeds, "right") - 1
        fill(target, speed=running_speeds, free_power=turbine.power(running_speeds), curve_row=curve_rows)
        curves = np.vstack([curves, np.column_stack([curve_speeds, power, slopes])])
    return targets, curves


@njit_inner
def _add_wake(kernel: BinnedKernel, state: State, wakes: Wakes, pair: Pair, sign: int) -> None:
    """Add the source's wake to the target's cell, or take it out, for each direction in which it reaches the target.

    The pair's *window* is the first and last direction in which the wake may reach the target, where a negative
    direction counts back from north. `place_in_cone` tests each of those directions against the cone that encloses the
    wake.
    """
    wind = state.wind
    source = kernel.sources[pair.source_type, pair.target_type]
    for signed_direction in range(pair.window[0], pair.window[1] + 1):
        direction = signed_direction + wind.directions if signed_direction < 0 else signed_direction
        downstream, crosswind, _, inside = place_in_cone(state, pair, uint64(direction))
        if inside:
            cell = uint64(pair.target * wind.directions + direction)
            # The move's `proposal_number` lets the journal keep only the first copy of a cell that changes twice.
            state.journal_length = journal_cell(wakes, cell, state.journal_length, state.proposal_number, wind.bins)
            kernel.add_to_bins(source, wakes.cells[cell, SQUARES:], downstream, crosswind, sign)
