"""Turbine types, neighbouring farms, and all the turbines that cast wakes, each with its own type."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from windfarm.errors import InputError, check_number
from windfarm.model.arrays import Floats, Ints, freeze
from windfarm.model.turbine import Turbine
from windfarm.model.wakes import Rotor

TIP_CLEARANCE = 25  # metres above the sea, for a turbine that has no hub height


@dataclass(frozen=True, eq=False)
class TurbineType:
    """One of the turbines that a farm may be built of."""

    name: str
    turbine: Turbine
    cost: float | None = None  # euros; by default, the farm's `economics.turbine_cost`
    speed_up: float = 1.0  # the free wind at its hub ÷ the farm's `wind`

    def __post_init__(self) -> None:
        if self.cost is not None:
            check_number(f"the cost of turbine type '{self.name}'", self.cost)
        check_number(f"the speed-up of turbine type '{self.name}'", self.speed_up, 0.5, 2)

    @cached_property
    def curves(self) -> Turbine:
        """The turbine, with its curves drawn against the farm's wind instead of that at its own hub."""
        return self.turbine if self.speed_up == 1 else replace(self.turbine, speeds=self.turbine.speeds / self.speed_up)


@dataclass(frozen=True, eq=False)
class Neighbour:
    """Turbines of another farm. Their wakes count; their energy and their cables do not."""

    xy: Floats
    turbine: Turbine

    def __post_init__(self) -> None:
        if freeze(self, "xy", self.xy).ndim != 2 or self.xy.shape[1] != 2 or not len(self.xy):
            raise InputError("a neighbour's positions must be one or more rows of easting and northing")


def rotor_of(turbine: Turbine) -> Rotor:
    return Rotor(turbine.diameter, turbine.hub_height or turbine.diameter / 2 + TIP_CLEARANCE)


class Fleet:
    """A farm's `own` turbines, and after them its neighbours'. Turbine i is of the type `types[kind[i]]`.

    The first `own_types` types are the farm's. All curves are drawn against the farm's wind.
    """

    def __init__(
        self, xy: Floats, types: Sequence[TurbineType], neighbours: Sequence[Neighbour] = (), kinds: Ints | None = None
    ) -> None:
        groups = [xy, *(each.xy for each in neighbours)]
        self.own, self.own_types, self.xy = len(xy), len(types), np.vstack(groups)
        self.types = (*(each.curves for each in types), *(each.turbine for each in neighbours))
        self.speed_up = np.array([each.speed_up for each in types] + [1.0] * len(neighbours))  # of each type
        self.kind: Ints = np.repeat(np.arange(len(groups)) + len(types) - 1, list(map(len, groups)))
        self.kind[: self.own] = 0 if kinds is None else kinds
        self._rotors = np.array([rotor_of(each) for each in self.types])

    def power(self, inflow: Floats, free_stream: Floats) -> Floats:
        """The own turbines' MW, from their inflow as [direction, turbine, speed]."""
        if self.own_types == 1:
            return self.types[0].power(inflow)
        output = np.empty_like(inflow)
        for kind, turbine in enumerate(self.types[: self.own_types]):
            alike = np.flatnonzero(self.kind == kind)
            output[:, alike] = turbine.power(inflow[:, alike]) * turbine.runs(free_stream)
        return output

    def rotor(self, turbines: ArrayLike) -> Rotor:
        """With an axis for the wind speeds, or as plain numbers where all turbines are alike."""
        if len(self.types) == 1:
            return Rotor(*self._rotors[0])
        return Rotor(*self._rotors[self.kind[np.asarray(turbines)]].T[..., None])

    def thrust(self, turbines: ArrayLike, inflow: Floats, free_stream: Floats) -> Floats:
        """C_T as [turbine, speed]; nothing where a turbine of that type stands still."""
        kinds = self.kind[np.asarray(turbines)][..., None]
        each = (turbine.thrust_coefficient(inflow) * turbine.runs(free_stream) for turbine in self.types)
        return np.sum([thrust * (kinds == kind) for kind, thrust in enumerate(each)], axis=0)
