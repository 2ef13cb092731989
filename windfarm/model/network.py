"""A layout as a graph on a farm, and the power that flows through it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from windfarm.errors import InputError
from windfarm.model.arrays import Floats, Ints
from windfarm.model.cables import LOAD_TOLERANCE_MW, Cable
from windfarm.model.energy import expected
from windfarm.model.farm import Farm
from windfarm.model.layout import Layout
from windfarm.model.sites import SAME_PLACE

NOWHERE = -1
NO_CABLE = Cable("", capacity_turbines=1)


@dataclass(frozen=True)
class Network:
    """Nodes are numbered turbines first, then substations."""

    names: tuple[str, ...]
    xy: Floats
    outputs: tuple[tuple[str, ...], ...]  # for each turbine, all that the layout says it feeds
    parent: Ints  # the first of those, or NOWHERE
    depth: Ints  # cables between a turbine and its substation; 0 where the path never gets there
    given: tuple[Cable | None, ...]  # for each turbine, the type of its cable, where the layout names one

    @classmethod
    def of(cls, farm: Farm, layout: Layout) -> "Network":
        stations = tuple(station.name for station in farm.substations)
        place: dict[str, Floats] = {}
        outputs: dict[str, list[str]] = {}
        for site, point, feeds in zip(layout.sites, layout.xy, layout.feeds, strict=True):
            if site in stations:
                raise InputError(f"the layout has a turbine named '{site}', which is a substation's name")
            if np.hypot(*(place.setdefault(site, point) - point)) > SAME_PLACE:
                raise InputError(f"the layout puts site '{site}' in two places")
            outputs.setdefault(site, []).extend([feeds] if feeds and farm.cabled else [])
        names = (*place, *stations)
        node = {name: index for index, name in enumerate(names)}
        if len(stations) == 1:
            node.setdefault("substation", len(place))
        parent = np.array([node.get(fed[0], NOWHERE) if fed else NOWHERE for fed in outputs.values()])
        xy = np.vstack([*place.values(), farm.substation_xy])
        types = {cable.name: cable for cable in farm.cables}
        named = dict(reversed(list(zip(layout.sites, layout.cables, strict=False))))  # a site's first row counts
        if not set(layout.cables) <= {"", *types}:  # they are of another list, even where a name is the same
            named = {}
        given = tuple(types.get(named.get(site, "")) for site in place)
        return cls(names, xy, tuple(map(tuple, outputs.values())), parent, _depths(parent), given)

    @property
    def turbines(self) -> int:
        return len(self.parent)

    @property
    def cabled(self) -> Ints:
        """The turbines that have a cable."""
        return np.flatnonzero(self.parent != NOWHERE)

    @property
    def lengths(self) -> Floats:
        return np.where(self.parent == NOWHERE, 0, np.hypot(*(self.xy[: self.turbines] - self.xy[self.parent]).T))

    def cable_name(self, turbine: int) -> str:
        return f"{self.names[turbine]} → {self.names[self.parent[turbine]]}"


def _depths(parent: Ints) -> Ints:
    count = len(parent)
    depth = (parent >= count).astype(np.intp)
    inner = (parent != NOWHERE) & (parent < count)
    above = np.where(inner, parent, 0)
    while (reached := inner & (depth == 0) & (depth[above] > 0)).any():
        depth[reached] = depth[above[reached]] + 1
    return depth


class Flow(NamedTuple):
    """For each turbine's cable."""

    cable: list[Cable]
    carried: Ints  # turbines
    load: Floats  # the MW that it is sized for
    loss: Floats  # MW
    delivered: Floats  # MW at its far end


def power_flow(farm: Farm, network: Network, power: Floats, output: Floats | None) -> Flow:
    """Size each cable and take its loss, from the far ends inward.

    `power` is what each turbine counts for. `output` is its MW as [direction, turbine, speed], from which losses
    follow under engineering conventions. A cable keeps a type that the layout gives it; any other takes the largest
    type if it is overloaded.
    """
    count, lengths = network.turbines, network.lengths
    paper = farm.conventions == "paper"
    mean_square = np.zeros(count) if output is None or paper else mean_square_loads(farm, network, output)
    cable = [farm.cable_choices[0][1] if farm.cabled else NO_CABLE] * count
    carried, inflow = np.ones(count, np.intp), power.copy()
    load, loss = np.zeros(count), np.zeros(count)
    for turbine in np.argsort(-network.depth, kind="stable") if farm.cabled else ():
        load[turbine] = inflow[turbine] if paper else carried[turbine] * farm.rated_mw
        fitting = (kind for capacity, kind in farm.cable_choices if load[turbine] <= capacity + LOAD_TOLERANCE_MW)
        cable[turbine] = network.given[turbine] or next(fitting, farm.cable_choices[-1][1])
        if paper:
            loss[turbine] = cable[turbine].rated_loss_mw_per_m * lengths[turbine]
        else:
            loss[turbine] = cable[turbine].loss_per_mw_per_m * lengths[turbine] * mean_square[turbine]
        if network.depth[turbine] > 1:
            parent = network.parent[turbine]
            carried[parent] += carried[turbine]
            inflow[parent] += inflow[turbine] - loss[turbine]
    return Flow(cable, carried, load, loss, inflow - loss)


def mean_square_loads(farm: Farm, network: Network, output: Floats) -> Floats:
    """MW² on each turbine's cable, on average over the year, from their MW as [direction, turbine, speed]."""
    flowing = output.copy()
    for turbine in np.argsort(-network.depth, kind="stable"):
        if network.depth[turbine] > 1:
            flowing[:, network.parent[turbine]] += flowing[:, turbine]
    return expected(flowing**2, farm.cases)
