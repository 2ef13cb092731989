"""A layout as a numbered graph on a farm: the form in which it is scored, drawn and handed to a search.

Nodes are numbered turbines first, then substations. Each turbine has at most one cable, which runs to its parent node,
so cables are numbered by their turbines. A turbine's subtree is that turbine and all those whose power passes through
it. A path is the line of a cable that bends. A turbine feeds the node that its cable runs to. Lengths are in metres.

A farm is `cabled` unless its objective is the energy alone, `bent` if its cables may bend, and `mixed` if it has
several types of turbine. Two points within `SAME_PLACE`, half a metre, count as one. The *cable area* is the region
that bent cables must stay in.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import shapely
from numpy.typing import NDArray

from windfarm.errors import InputError
from windfarm.model.arrays import Floats, Ints
from windfarm.model.cable_types import Cable
from windfarm.model.farm import Farm
from windfarm.model.farm_validation import unknown_type
from windfarm.model.layout import Layout
from windfarm.model.shapes import BOUNDARY_TOLERANCE, distances_to
from windfarm.model.sites import SAME_PLACE

NOWHERE = -1  # the parent of a turbine that has no cable, as when it feeds a name that is no node's

Value = TypeVar("Value")


@dataclass(frozen=True)
class Network:
    """The nodes and cables of a layout, which need not be feasible. `Network.of` makes one."""

    # For each node
    names: tuple[str, ...]
    xy: Floats

    # For each turbine
    feeds: tuple[tuple[str, ...], ...]  # the names of all that the layout says it feeds
    parent: Ints  # the node of the first of those, or NOWHERE
    depth: Ints  # the number of cables from it to its substation; 0 if they never get there
    named_cables: tuple[Cable | None, ...]  # the type of its cable, where the layout names one
    type_indices: Ints  # the index of its type in the farm's `turbine_types`
    paths: tuple[Floats | None, ...] = ()  # its cable's line if that bends; may be empty if all are straight

    @classmethod
    def of(cls, farm: Farm, layout: Layout) -> "Network":
        """Return the network of a layout on a farm. A layout that contradicts itself or the farm is refused."""
        position_of, feeds_of = _merge_rows(farm, layout)
        turbine_names = tuple(position_of)
        names = turbine_names + tuple(station.name for station in farm.substations)

        node_of = {name: node for node, name in enumerate(names)}
        if len(farm.substations) == 1:  # a layout may call the only substation just that
            node_of.setdefault("substation", len(turbine_names))
        parent = np.array([node_of.get(fed[0], NOWHERE) if fed else NOWHERE for fed in feeds_of.values()])

        network = cls(
            names=names,
            xy=np.vstack([*position_of.values(), _substation_positions(farm, layout)]),
            feeds=tuple(tuple(fed) for fed in feeds_of.values()),
            parent=parent,
            depth=_depths(parent),
            named_cables=_named_cables(farm, layout, turbine_names),
            type_indices=_type_indices(farm, layout, turbine_names),
        )
        # A layout's paths are kept even if the farm wants straight cables, so that `evaluate` can report the bends.
        if farm.bent or (farm.cabled and layout.paths):
            return replace(network, paths=_paths_by_turbine(farm, layout, network))
        return network

    # Nodes

    @property
    def turbine_count(self) -> int:
        """The number of turbines, which is also the node of the first substation."""
        return len(self.parent)

    @property
    def turbine_xy(self) -> Floats:
        """The position of each turbine."""
        return self.xy[: self.turbine_count]

    @property
    def substation_xy(self) -> Floats:
        """The position of each substation. A movable one stands where the layout puts it."""
        return self.xy[self.turbine_count :]

    def names_feeding(self, node: int) -> list[str]:
        """Return the names of the turbines whose cables run to `node`."""
        return [self.names[turbine] for turbine in np.flatnonzero(self.parent == node)]

    # Subtrees

    @property
    def leaves_first(self) -> Ints:
        """The turbines in an order that puts each before its parent. Those that reach no substation come last.

        One pass in this order can add up the power that flows towards the substations.
        """
        return np.argsort(-self.depth, kind="stable")

    @cached_property
    def subtree_sizes(self) -> Ints:
        """The number of turbines whose power each cable carries."""
        return self.subtree_sums(np.ones(self.turbine_count, np.intp))

    def subtree_sums(self, values: NDArray[Any], axis: int = 0) -> NDArray[Any]:
        """Add up `values`, whose `axis` runs over the turbines, over each turbine's subtree.

        A turbine that reaches no substation keeps its own value.
        """
        sums = values.copy()
        by_turbine = np.moveaxis(sums, axis, 0)  # a view, so that adding to it changes `sums`
        for turbine in self.leaves_first:
            if self.depth[turbine] > 1:  # so its parent is a turbine
                by_turbine[self.parent[turbine]] += by_turbine[turbine]
        return sums

    # Cables

    @cached_property
    def cabled_turbines(self) -> Ints:
        """The turbines that have a cable."""
        return np.flatnonzero(self.parent != NOWHERE)

    @property
    def turbines_with_bends(self) -> list[int]:
        """The turbines whose cable is not straight."""
        return [turbine for turbine, path in enumerate(self.paths) if path is not None]

    def cable_ends(self, turbine: int) -> tuple[str, str]:
        """Return the names of a turbine and of the node that its cable runs to."""
        return self.names[turbine], self.names[self.parent[turbine]]

    def cable_name(self, turbine: int) -> str:
        """Return what a message calls a turbine's cable, such as "a → b"."""
        return " → ".join(self.cable_ends(turbine))

    @cached_property
    def lines(self) -> tuple[Floats | None, ...]:
        """For each turbine, the points of its cable from itself to its parent; None if it has no cable."""
        lines: list[Floats | None] = list(self.paths) or [None] * self.turbine_count
        for turbine in self.cabled_turbines:
            if lines[turbine] is None:
                lines[turbine] = self.xy[[turbine, self.parent[turbine]]]
        return tuple(lines)

    @cached_property
    def lengths(self) -> Floats:
        """The length of each turbine's cable; 0 if it has none."""
        straight = np.hypot(*(self.turbine_xy - self.xy[self.parent]).T)
        lengths = np.where(self.parent == NOWHERE, 0, straight)
        for turbine, path in enumerate(self.paths):
            if path is not None:
                lengths[turbine] = np.hypot(*np.diff(path, axis=0).T).sum()
        return lengths

    def cable_shapes(self) -> NDArray[np.object_]:
        """Return a shapely line for the cable of each of `cabled_turbines`.

        These are what is tested against the exclusion zones and the cable area.
        """
        return np.array([shapely.linestrings(self.lines[turbine]) for turbine in self.cabled_turbines], object)

    def cable_distances(self, points: Floats) -> Floats:
        """Return the distance from the cable of each of `cabled_turbines` to each point, as [cable, point].

        The clearance constraint uses this to find a cable that passes too near a turbine or a substation.
        """
        turbines = self.cabled_turbines
        distance = distances_to(self.xy[turbines], self.xy[self.parent[turbines]], points)
        for row in np.flatnonzero(np.isin(turbines, self.turbines_with_bends)):
            distance[row] = shapely.distance(shapely.LineString(self.paths[turbines[row]]), shapely.points(points))
        return distance

    def metres_outside(self, area: shapely.Geometry | None) -> dict[int, float]:
        """Return the length of cable outside `area`, for each turbine whose cable strays more than a metre from it.

        `evaluate` reports these cables. The metre, `BOUNDARY_TOLERANCE`, allows for rounded coordinates. An `area` of
        None is no limit.
        """
        lines = self.cable_shapes()
        if area is None or shapely.covers(area, lines).all():
            return {}
        strays = ~shapely.covers(area.buffer(BOUNDARY_TOLERANCE), lines)
        metres = shapely.length(shapely.difference(lines[strays], area))
        return dict(zip(self.cabled_turbines[strays].tolist(), metres.tolist(), strict=True))


def _merge_rows(farm: Farm, layout: Layout) -> tuple[dict[str, Floats], dict[str, list[str]]]:
    """Return each turbine's position and all that it feeds, by its name, since a layout may list a turbine twice.

    On a farm without cables, no turbine feeds anything. A turbine that has a substation's name, or that is listed in
    two places, raises `InputError`.
    """
    substation_names = [station.name for station in farm.substations]
    position_of: dict[str, Floats] = {}
    feeds_of: dict[str, list[str]] = {}
    for site, position, fed in zip(layout.sites, layout.xy, layout.feeds, strict=True):
        if site in substation_names:
            raise InputError(f"the layout has a turbine named '{site}', which is a substation's name")
        if site not in position_of:
            position_of[site] = position
            feeds_of[site] = []
        elif np.hypot(*(position_of[site] - position)) > SAME_PLACE:
            raise InputError(f"the layout puts site '{site}' in two places")
        if fed and farm.cabled:
            feeds_of[site].append(fed)
    return position_of, feeds_of


def by_site(layout: Layout, column: tuple[Value, ...]) -> dict[str, Value]:
    """Map each site's name to its value in one of the layout's columns, which may be empty. The first row counts."""
    values: dict[str, Value] = {}
    for site, value in zip(layout.sites, column, strict=False):
        values.setdefault(site, value)
    return values


def _substation_positions(farm: Farm, layout: Layout) -> Floats:
    """Return where the substations stand: as in the farm, except for the movable ones that the layout places.

    A layout that places an unknown substation, or moves a fixed one, raises `InputError`.
    """
    xy = farm.substation_xy.copy()
    names = [station.name for station in farm.substations]
    for name, position in layout.substations.items():
        if name not in names:
            raise InputError(f"the layout places a substation '{name}', but the farm has {', '.join(names) or 'none'}")
        index = names.index(name)
        moved = np.hypot(*(xy[index] - position))
        if farm.substations[index].movable:
            xy[index] = position
        elif moved > SAME_PLACE:
            raise InputError(f"the layout moves substation '{name}' by {moved:,.1f} m, but it is not movable")
    return xy


def _named_cables(farm: Farm, layout: Layout, turbine_names: tuple[str, ...]) -> tuple[Cable | None, ...]:
    """Return the cable type that the layout names for each turbine, or None where it names none.

    If any name is not the farm's, all are ignored. The layout was then made for another list of cable types, in which
    even a name that matches may mean a different cable.
    """
    cable_named = {cable.name: cable for cable in farm.cables}
    all_known = all(name in cable_named for name in layout.cables if name)
    cable_name_of = by_site(layout, layout.cables) if all_known else {}
    return tuple(cable_named.get(cable_name_of.get(site, "")) for site in turbine_names)


def _type_indices(farm: Farm, layout: Layout, turbine_names: tuple[str, ...]) -> Ints:
    """Return the index of each turbine's type. Refuse an unknown type, or a missing one on a mixed farm."""
    type_names = [turbine_type.name for turbine_type in farm.turbine_types]
    type_name_of = by_site(layout, layout.types)
    indices = np.zeros(len(turbine_names), np.intp)
    for turbine, site in enumerate(turbine_names):
        type_name = type_name_of.get(site, "")
        if type_name in type_names:
            indices[turbine] = type_names.index(type_name)
        elif type_name or farm.mixed:
            raise unknown_type(site, type_name, type_names)
    return indices


def _paths_by_turbine(farm: Farm, layout: Layout, network: Network) -> tuple[Floats | None, ...]:
    """Return each turbine's path, or None for a straight cable. A path begins and ends exactly on its nodes.

    The paths are the layout's. If it has none, each cable takes the shortest way that stays in the cable area and
    avoids obstacles such as exclusion zones, or runs straight if there is no such way. A path whose ends are not at
    its nodes raises `InputError`.
    """
    paths: list[Floats | None] = [None] * network.turbine_count
    path_of = by_site(layout, layout.paths)
    for turbine in network.cabled_turbines:
        start, end = network.xy[[turbine, network.parent[turbine]]]
        path = path_of[network.names[turbine]] if path_of else farm.visibility_graph.shortest(start, end)
        if path is None:
            continue
        _check_path_ends(network, turbine, path)
        bends = path[1:-1]
        if len(bends):
            paths[turbine] = np.vstack([start, bends, end])
    return tuple(paths)


def _check_path_ends(network: Network, turbine: int, path: Floats) -> None:
    """Refuse a path that does not begin at its turbine, or does not end at that turbine's parent."""
    for verb, node, point in (("begins", turbine, path[0]), ("ends", network.parent[turbine], path[-1])):
        gap = np.hypot(*(point - network.xy[node]))
        if gap > SAME_PLACE:
            cable = network.cable_name(turbine)
            raise InputError(f"the path of cable {cable} {verb} {gap:,.1f} m from {network.names[node]}")


def _depths(parent: Ints) -> Ints:
    """Count the cables from each turbine to its substation, outward level by level. It is 0 if they never get there."""
    turbine_count = len(parent)
    feeds_substation = parent >= turbine_count
    feeds_turbine = (parent != NOWHERE) & ~feeds_substation
    parent_turbine = np.where(feeds_turbine, parent, 0)  # 0 only keeps the index valid
    depth = feeds_substation.astype(np.intp)
    while True:
        next_level = feeds_turbine & (depth == 0) & (depth[parent_turbine] > 0)
        if not next_level.any():
            return depth
        depth[next_level] = depth[parent_turbine[next_level]] + 1
