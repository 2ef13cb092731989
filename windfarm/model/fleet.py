"""Neighbouring farms, and all the turbines that cast wakes, each with its own type."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from windfarm.errors import InputError
from windfarm.model.arrays import Floats, Ints, freeze
from windfarm.model.turbine import Turbine
from windfarm.model.wakes import Rotor

TIP_CLEARANCE = 25  # metres above the sea, for a turbine that has no hub height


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
    """A farm's `own` turbines, and after them its neighbours'. Turbine i is of the type `types[kind[i]]`."""

    def __init__(self, xy: Floats, turbine: Turbine, neighbours: Sequence[Neighbour] = ()) -> None:
        groups = [xy, *(each.xy for each in neighbours)]
        self.own, self.xy = len(xy), np.vstack(groups)
        self.types = (turbine, *(each.turbine for each in neighbours))
        self.kind: Ints = np.repeat(np.arange(len(groups)), list(map(len, groups)))
        self._rotors = np.array([rotor_of(each) for each in self.types])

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
