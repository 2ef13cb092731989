"""A layout as a graph on a farm, and the power that flows through it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from windfarm.errors import InputError
from windfarm.model.arrays import Floats, Ints
from windfarm.model.cables import LOAD_TOLERANCE_MW, Cable
from windfarm.model.checks import unknown_type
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
    kinds: Ints  # each turbine's place in the farm's `turbine_types`
    paths: tuple[Floats | None, ...] = ()  # for each turbine, its cable's line if that bends; or () if none may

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
        xy = np.vstack([*place.values(), _substation_xy(farm, layout)])
        types = {cable.name: cable for cable in farm.cables}
        named = _by_site(layout, layout.cables)
        if not set(layout.cables) <= {"", *types}:  # they are of another list, even where a name is the same
            named = {}
        given = tuple(types.get(named.get(site, "")) for site in place)
        fed = tuple(map(tuple, outputs.values()))
        network = cls(names, xy, fed, parent, _depths(parent), given, _kinds(farm, layout, list(place)))
        if farm.bent or (farm.cabled and layout.paths):
            return replace(network, paths=_paths(farm, layout, network))
        return network

    @property
    def turbines(self) -> int:
        return len(self.parent)

    @property
    def cabled(self) -> Ints:
        """The turbines that have a cable."""
        return np.flatnonzero(self.parent != NOWHERE)

    @property
    def bending(self) -> list[int]:
        """The turbines whose cable is not straight."""
        return [turbine for turbine, path in enumerate(self.paths) if path is not None]

    @cached_property
    def lines(self) -> tuple[Floats | None, ...]:
        """For each turbine, the points of its cable from itself to what it feeds; None if it has no cable."""
        paths = self.paths or (None,) * self.turbines
        return tuple(
            self.xy[[turbine, parent]] if path is None and parent != NOWHERE else path
            for turbine, (parent, path) in enumerate(zip(self.parent, paths, strict=True))
        )

    @property
    def lengths(self) -> Floats:
        lengths = np.where(self.parent == NOWHERE, 0, np.hypot(*(self.xy[: self.turbines] - self.xy[self.parent]).T))
        for turbine, path in enumerate(self.paths):
            if path is not None:
                lengths[turbine] = np.hypot(*np.diff(path, axis=0).T).sum()
        return lengths

    def cable_name(self, turbine: int) -> str:
        return f"{self.names[turbine]} → {self.names[self.parent[turbine]]}"


def _by_site(layout: Layout, column: tuple[Any, ...]) -> dict[str, Any]:
    """A site's first row counts."""
    return dict(reversed(list(zip(layout.sites, column, strict=False))))


def _substation_xy(farm: Farm, layout: Layout) -> Floats:
    xy, names = farm.substation_xy.copy(), [station.name for station in farm.substations]
    for name, position in layout.substations.items():
        if name not in names:
            raise InputError(f"the layout places a substation '{name}', but the farm has {', '.join(names) or 'none'}")
        index = names.index(name)
        if farm.substations[index].movable:
            xy[index] = position
        elif (moved := np.hypot(*(xy[index] - position))) > SAME_PLACE:
            raise InputError(f"the layout moves substation '{name}' by {moved:,.1f} m, but it is not movable")
    return xy


def _kinds(farm: Farm, layout: Layout, turbines: list[str]) -> Ints:
    kinds = np.zeros(len(turbines), np.intp)
    if farm.mixed or layout.types:
        names, named = [each.name for each in farm.turbine_types], _by_site(layout, layout.types)
        for turbine, site in enumerate(turbines):
            if (name := named.get(site, "")) in names:
                kinds[turbine] = names.index(name)
            elif name or farm.mixed:
                raise unknown_type(site, name, names)
    return kinds


def _paths(farm: Farm, layout: Layout, network: Network) -> tuple[Floats | None, ...]:
    """Those that the layout gives, or else the shortest. Each begins and ends exactly on its nodes."""
    paths: list[Floats | None] = [None] * network.turbines
    given = _by_site(layout, layout.paths)
    for turbine in network.cabled:
        ends = network.xy[[turbine, network.parent[turbine]]]
        path = given[network.names[turbine]] if given else farm.ways.shortest(*ends)
        if path is None:
            continue
        for verb, node, point in (("begins", turbine, path[0]), ("ends", network.parent[turbine], path[-1])):
            if (off := np.hypot(*(point - network.xy[node]))) > SAME_PLACE:
                cable = network.cable_name(turbine)
                raise InputError(f"the path of cable {cable} {verb} {off:,.1f} m from {network.names[node]}")
        if len(path) > 2:
            paths[turbine] = np.vstack([ends[0], path[1:-1], ends[1]])
    return tuple(paths)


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
    load, loss, nameplate = np.zeros(count), np.zeros(count), farm.type_rated_mw[network.kinds]
    mixed = farm.mixed
    for turbine in np.argsort(-network.depth, kind="stable") if farm.cabled else ():
        load[turbine] = inflow[turbine] if paper else nameplate[turbine] if mixed else carried[turbine] * farm.rated_mw
        fitting = (kind for capacity, kind in farm.cable_choices if load[turbine] <= capacity + LOAD_TOLERANCE_MW)
        cable[turbine] = network.given[turbine] or next(fitting, farm.cable_choices[-1][1])
        if paper:
            loss[turbine] = cable[turbine].rated_loss_mw_per_m * lengths[turbine]
        else:
            loss[turbine] = cable[turbine].loss_per_mw_per_m * lengths[turbine] * mean_square[turbine]
        if network.depth[turbine] > 1:
            parent = network.parent[turbine]
            carried[parent] += carried[turbine]
            nameplate[parent] += nameplate[turbine]
            inflow[parent] += inflow[turbine] - loss[turbine]
    return Flow(cable, carried, load, loss, inflow - loss)


def mean_square_loads(farm: Farm, network: Network, output: Floats) -> Floats:
    """MW² on each turbine's cable, on average over the year, from their MW as [direction, turbine, speed]."""
    flowing = output.copy()
    for turbine in np.argsort(-network.depth, kind="stable"):
        if network.depth[turbine] > 1:
            flowing[:, network.parent[turbine]] += flowing[:, turbine]
    return expected(flowing**2, farm.cases)
