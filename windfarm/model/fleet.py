"""The fleet: all the turbines that cast wakes on a farm, and which of them stand in each other's wakes.

A fleet holds the farm's own turbines and those of neighbouring farms, which may all be of different types. It spares
the wake models that bookkeeping. The source of a wake is the turbine that casts it, and its target is a turbine that
meets it. A deficit is the share of the wind speed that a wake takes away. The free stream is the wind before any wake,
and a turbine's inflow is the wind that reaches it. Shear is the rise of the wind speed with height. Lengths are in
metres.

The farm's wind is the free stream at the one height for which the wind climate is given. `Cases` holds that wind as a
grid of directions and speeds. Neighbours are taken to meet the farm's wind, whatever their hub height.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from windfarm.errors import InputError
from windfarm.model.arrays import Floats, Ints, freeze
from windfarm.model.turbine import Turbine, TurbineType
from windfarm.model.wind import Cases

if TYPE_CHECKING:
    from windfarm.model.design_wakes import WakeModel

MIN_DOWNSTREAM = 1e-6  # a wake begins this far behind its source, so that turbines abreast do not interact
TIP_CLEARANCE = 25  # between the sea and the rotor of a turbine that has no hub height
PAIRS_AT_ONCE = 20_000  # pairs of turbines × directions; more would not fit the processor's cache


@dataclass(frozen=True, eq=False)
class Neighbour:
    """The turbines of another farm, all of one type. Their wakes count; their energy and their cables do not."""

    xy: Floats
    turbine: Turbine

    def __post_init__(self) -> None:
        """Store the positions as a read-only array, and refuse any that are not rows of two finite numbers."""
        xy = freeze(self, "xy", self.xy)  # also refuses numbers that are not finite
        if xy.ndim != 2 or xy.shape[1] != 2 or not len(xy):
            raise InputError("a neighbour's positions must be one or more rows of easting and northing")


class Rotor(NamedTuple):
    """The size and hub height of one rotor, as numbers, or of several, as arrays that broadcast."""

    diameter: Any
    height: Any


def rotor_of(turbine: Turbine) -> Rotor:
    """Return a turbine's rotor. Without a hub height, its tips clear the sea by `TIP_CLEARANCE`."""
    return Rotor(turbine.diameter, turbine.hub_height or turbine.diameter / 2 + TIP_CLEARANCE)


class WakedPairs(NamedTuple):
    """A batch of wakes, each from one source to one target in one wind direction.

    All the sources are of one type, and so are all the targets. The wakes on one target in one direction are a group,
    and are in consecutive rows.
    """

    downstream: Floats  # [wake, 1]: metres from the source to the target, along the wind
    crosswind: Floats  # [wake, 1]: the same, across the wind
    source: Rotor
    target: Rotor
    thrust: Floats  # the sources' C_T at each free-stream speed
    shear_ratio: float  # turns a deficit into a share of the free wind at the target's hub
    waked: tuple[Ints, Ints]  # the direction and the target of each group
    group_starts: Ints  # the first wake of each group

    def sum_by_target(self, values: Floats) -> Floats:
        """Add up `values`, which has a row for each wake, to one row for each direction and target in `waked`.

        This is how the squared deficits of all the wakes on one turbine are merged.
        """
        return np.add.reduceat(values, self.group_starts)


class Fleet:
    """The farm's own turbines, and after them its neighbours'.

    Attributes
    ----------
    xy
        The position of each turbine.
    types
        The farm's own turbine types, and then one for each neighbouring farm. The curves of its own are rescaled so
        that each can be read at the speed of the farm's wind, whatever its hub height.
    type_indices
        For each turbine, the index of its type in `types`.
    speed_up
        For each type, the free wind at its hub ÷ the farm's wind.
    own_turbine_count, own_type_count
        How many of the turbines, and of the types, are the farm's own.
    """

    def __init__(
        self,
        xy: Floats,
        types: Sequence[TurbineType],
        neighbours: Sequence[Neighbour] = (),
        type_indices: Ints | None = None,
    ) -> None:
        """Gather the turbines. Without `type_indices`, all those at `xy` are of the first of `types`."""
        self.own_turbine_count = len(xy)
        self.own_type_count = len(types)
        self.xy = np.vstack([xy, *(neighbour.xy for neighbour in neighbours)])

        own_curves = [turbine_type.curves for turbine_type in types]
        self.types = (*own_curves, *(neighbour.turbine for neighbour in neighbours))
        self.speed_up = np.array([turbine_type.speed_up for turbine_type in types] + [1.0] * len(neighbours))
        self._rotors = np.array([rotor_of(turbine) for turbine in self.types])

        indices = [np.zeros(len(xy), np.intp)]
        if type_indices is not None:
            indices[0][:] = type_indices
        for type_index, neighbour in enumerate(neighbours, start=len(types)):
            indices.append(np.full(len(neighbour.xy), type_index, np.intp))
        self.type_indices: Ints = np.concatenate(indices)

    def power(self, inflow: Floats, free_stream: Floats) -> Floats:
        """Return the MW of the farm's own turbines, from their inflow in m/s. Both are [direction, turbine, speed].

        Where there are several types, each makes nothing at the `free_stream` speeds at which it stands still. A single
        type needs no such test, since the wind's `Cases` hold only speeds at which it runs.
        """
        if self.own_type_count == 1:
            return self.types[0].power(inflow)
        power = np.empty_like(inflow)
        for type_index, turbine in enumerate(self.types[: self.own_type_count]):
            of_type = np.flatnonzero(self.type_indices == type_index)
            power[:, of_type] = turbine.power(inflow[:, of_type]) * turbine.runs(free_stream)
        return power

    def rotor(self, turbines: ArrayLike) -> Rotor:
        """Return the rotors of these turbines as [turbine, 1] arrays, or as plain numbers if the fleet has one type.

        `turbines` holds indices into the fleet. The last axis lets the result broadcast against the wind speeds.
        """
        if len(self.types) == 1:
            return Rotor(*self._rotors[0])
        diameters, heights = self._rotors[self.type_indices[np.asarray(turbines)]].T
        return Rotor(diameters[..., None], heights[..., None])

    def thrust(self, turbines: ArrayLike, inflow: Floats, free_stream: Floats) -> Floats:
        """Return the C_T of these turbines at their inflow, as [turbine, speed]. It is 0 where one stands still.

        `turbines` holds indices into the fleet, and `inflow` a row of m/s for each. Whether a turbine runs is decided
        by the `free_stream` speeds alone, so that a wake never switches one off.
        """
        type_indices = self.type_indices[np.asarray(turbines)][..., None]
        by_type = []
        for type_index, turbine in enumerate(self.types):
            thrust = turbine.thrust_coefficient(inflow) * turbine.runs(free_stream)
            by_type.append(np.where(type_indices == type_index, thrust, 0))
        return np.sum(by_type, axis=0)

    def waked_pairs(self, cases: Cases, wake: WakeModel) -> Iterator[WakedPairs]:
        """Yield, in batches, every wake that can reach one of the farm's own turbines, at free-stream thrust.

        Free-stream thrust is a source's C_T in the wind before any wake, so that no wake depends on another.

        In any one direction few pairs of turbines interact, so leaving out the others saves most of the work.
        """
        for target_type in np.unique(self.type_indices[: self.own_turbine_count]):
            for source_type in np.unique(self.type_indices):
                yield from self._waked_pairs_of_types(source_type, target_type, cases, wake)

    def _waked_pairs_of_types(
        self, source_type: int, target_type: int, cases: Cases, wake: WakeModel
    ) -> Iterator[WakedPairs]:
        """Yield the wakes from the turbines of one type on those of one type, a few directions at a time.

        `target_type` must be one of the farm's own types. Each neighbour has a type to itself, so none is a target.
        """
        sources = np.flatnonzero(self.type_indices == source_type)
        targets = np.flatnonzero(self.type_indices == target_type)
        source_turbine = self.types[source_type]
        source = rotor_of(source_turbine)
        target = rotor_of(self.types[target_type])
        thrust = source_turbine.thrust_coefficient(cases.speeds) * source_turbine.runs(cases.speeds)
        shear_ratio = shear_ratios(self, wake)[source_type, target_type]
        along, across = wind_frame(self.xy, cases.directions)

        batch_size = max(PAIRS_AT_ONCE // (len(targets) * len(sources)), 1)
        for first_direction in range(0, len(cases.directions), batch_size):
            batch = slice(first_direction, first_direction + batch_size)
            downstream = _offsets(along[batch], targets, sources)
            crosswind = _offsets(across[batch], targets, sources)
            # `reach` is how far to the side a wake is felt, taken at the greatest thrust and turbulence of any speed.
            reach = wake.reach(downstream, source.diameter, thrust.max(), cases.turbulence.max())
            in_reach = (downstream > MIN_DOWNSTREAM) & (np.abs(crosswind) < reach + target.diameter / 2)

            wake_counts = in_reach.sum(axis=2)  # [direction, target]
            directions, columns = np.nonzero(wake_counts)
            group_sizes = wake_counts[directions, columns]
            yield WakedPairs(
                downstream=downstream[in_reach, None],
                crosswind=crosswind[in_reach, None],
                source=source,
                target=target,
                thrust=thrust,
                shear_ratio=shear_ratio,
                waked=(first_direction + directions, targets[columns]),
                group_starts=group_sizes.cumsum() - group_sizes,
            )


def _offsets(coordinate: Floats, targets: Ints, sources: Ints) -> Floats:
    """Subtract each source's [direction, turbine] coordinate from each target's, giving [direction, target, source]."""
    return coordinate.take(targets, axis=1)[..., None] - coordinate.take(sources, axis=1)[:, None]


def wind_frame(xy: Floats, directions: ArrayLike) -> tuple[Floats, Floats]:
    """Return each point's downwind and crosswind distance from the first point, both as [direction, point].

    A direction is where the wind comes from, in degrees clockwise from north. The difference between two points'
    distances says where one stands in the other's wake.
    """
    angle = np.radians(np.atleast_1d(directions))[:, None]
    x, y = (xy - xy[:1]).T
    downwind = -x * np.sin(angle) - y * np.cos(angle)
    crosswind = x * np.cos(angle) - y * np.sin(angle)
    return downwind, crosswind


def shear_ratios(fleet: Fleet, wake: WakeModel) -> Floats:
    """Return the factors that turn a deficit into a share of the free wind at the target's hub.

    They are [source's type, target's type], and differ from 1 only where the wake model gives its deficits as a share
    of the free wind at the source's hub.
    """
    ratios = fleet.speed_up[:, None] / fleet.speed_up
    return ratios if wake.of_source_wind else np.ones_like(ratios)
