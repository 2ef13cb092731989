"""The constraints, each as a function that lists what breaks it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from windfarm.model.arrays import Floats
from windfarm.model.cables import LOAD_TOLERANCE_MW
from windfarm.model.cabling import BOUNDARY_TOLERANCE, cable_distances, cable_shapes, in_zones, metres_outside
from windfarm.model.crossings import TOUCHING, crossed_lines, straddles
from windfarm.model.farm import Farm
from windfarm.model.network import NOWHERE, Flow, Network
from windfarm.model.sites import SAME_PLACE

MOST_NAMED = 12  # turbines in one message; `Violation.sites` has them all


@dataclass(frozen=True)
class Violation:
    """One broken constraint, with the turbines and substations involved. A cable goes by both its ends.

    `constraint` is C1 to C5, or one of site, spacing, exclusion, area, path, substation, feeders, branching,
    fixed, net_power, capacity and turbine_power.
    """

    constraint: str
    message: str
    sites: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.constraint}: {self.message}"


def violations(
    farm: Farm, network: Network, flow: Flow, power: Floats, net_power: float | None
) -> tuple[Violation, ...]:
    """Everything that a layout breaks, the paper's constraints first."""
    checks = (
        (True, _count(farm, network)),
        (farm.cabled, _overloads(farm, network, flow)),
        (farm.cabled, _connections(network)),
        (farm.cabled, _crossings(farm, network)),
        (farm.cabled, _close_passes(farm, network)),
        (True, _places(farm, network)),
        (True, _fixed(farm, network)),
        (farm.cabled, _substations(farm, network)),
        (True, _spacing(farm, network)),
        (True, _exclusions(farm, network)),
        (farm.cabled, _paths(farm, network)),
        (farm.cabled, _inputs(farm, network)),
        (True, _net_power(farm, net_power)),
        (farm.max_capacity_mw is not None, _capacity(farm, network)),
        (farm.min_turbine_power > 0, _turbine_power(farm, network, power)),
    )
    return tuple(violation for applies, found in checks if applies for violation in found)


def crossing(starts: Floats, ends: Floats) -> NDArray[np.bool_]:
    """[i, j]: whether segments i and j cross properly. Touching and overlapping do not count.

    They cross if the ends of each lie on opposite sides of the other.
    """
    apart = straddles(starts[:, None], ends[:, None], starts, ends)
    return apart & apart.T


def _ends(network: Network, *turbines: int) -> tuple[str, ...]:
    return tuple(network.names[node] for turbine in turbines for node in (turbine, network.parent[turbine]))


def _count(farm: Farm, network: Network) -> Iterator[Violation]:
    low, high = farm.turbines
    if not low <= network.turbines <= high:
        allowed = f"exactly {low}" if low == high else f"{low} to {high}"
        yield Violation("C1", f"there are {network.turbines} turbines, but there must be {allowed}")


def _overloads(farm: Farm, network: Network, flow: Flow) -> Iterator[Violation]:
    for turbine in network.cabled:
        cable = flow.cable[turbine]
        capacity = cable.carries_mw(farm.rated_mw, farm.conventions) + LOAD_TOLERANCE_MW
        if flow.load[turbine] <= capacity:
            continue
        limit = f"its type, '{cable.name}', carries only" if network.given[turbine] else "no type carries more than"
        load = f"{flow.carried[turbine]} turbines, but {limit} {int(capacity / farm.rated_mw)}"
        if farm.conventions == "paper" or farm.mixed:
            load = f"{flow.load[turbine]:.2f} MW, but {limit} {capacity:.2f} MW"
        yield Violation("C2", f"cable {network.cable_name(turbine)} carries {load}", _ends(network, turbine))


def _connections(network: Network) -> Iterator[Violation]:
    stranded = tuple(network.names[turbine] for turbine in np.flatnonzero(network.depth == 0))
    if stranded:
        dead_ends = [
            f"; {network.names[turbine]} feeds '{fed[0]}', which is neither a turbine nor a substation"
            for turbine, fed in enumerate(network.outputs)
            if fed and network.parent[turbine] == NOWHERE
        ]
        named = ", ".join(stranded[:MOST_NAMED]) + f" and {len(stranded) - MOST_NAMED} more" * (
            len(stranded) > MOST_NAMED
        )
        yield Violation("C3", f"no path to a substation from {named}{''.join(dead_ends[:3])}", stranded)
    for name, fed in zip(network.names, network.outputs, strict=False):
        if len(fed) > 1:
            yield Violation("C4", f"turbine {name} splits its output between {' and '.join(fed)}", (name, *fed))


def _crossings(farm: Farm, network: Network) -> Iterator[Violation]:
    cabled = network.cabled
    if farm.bent or network.bending:
        pairs = np.array(crossed_lines([line for line in network.lines if line is not None]), np.intp)
    else:
        pairs = np.argwhere(np.triu(crossing(network.xy[cabled], network.xy[network.parent[cabled]])))
    for first, second in cabled[pairs]:
        if first == second:
            yield Violation("C5", f"cable {network.cable_name(first)} crosses itself", _ends(network, first))
        else:
            message = f"cables {network.cable_name(first)} and {network.cable_name(second)} cross"
            yield Violation("C5", message, _ends(network, first, second))


def _close_passes(farm: Farm, network: Network) -> Iterator[Violation]:
    cabled = network.cabled
    obstacles = np.vstack([network.xy, farm.neighbour_xy])
    distance = cable_distances(network, obstacles)
    for row, node in np.argwhere(distance < farm.clearance):
        turbine, name = cabled[row], network.names[node] if node < len(network.xy) else "a neighbour"
        if node not in (turbine, network.parent[turbine]):
            message = (
                f"cable {network.cable_name(turbine)} passes {distance[row, node]:.2f} m from {name}, "
                f"inside the clearance of {farm.clearance:g} m"
            )
            yield Violation("C5", message, (*_ends(network, turbine), name))


def _places(farm: Farm, network: Network) -> Iterator[Violation]:
    xy = network.xy[: network.turbines]
    for turbine in np.flatnonzero(~farm.sites.nearest(xy)[1]):
        name = network.names[turbine]
        if farm.boundary is None:
            yield Violation("site", f"turbine {name} is not on a candidate site", (name,))
        elif (outside := farm.boundary.distance(shapely.Point(xy[turbine]))) > BOUNDARY_TOLERANCE:
            yield Violation("site", f"turbine {name} is {outside:,.0f} m outside the boundary", (name,))
    for station, point in zip(farm.substations, farm.substation_xy, strict=True):
        room = 0 if station.movable else max(farm.clearance, SAME_PLACE)  # see `_substations`
        for turbine in np.flatnonzero(np.hypot(*(xy - point).T) < room):
            name = network.names[turbine]
            yield Violation("site", f"turbine {name} stands on the substation {station.name}", (name, station.name))


def _fixed(farm: Farm, network: Network) -> Iterator[Violation]:
    site, on_site = farm.sites.nearest(network.xy[: network.turbines])
    for empty in np.setdiff1d(np.flatnonzero(farm.sites.fixed), site[on_site]):
        name = farm.sites.names[empty]
        yield Violation("fixed", f"the turbine that is fixed on site {name} is missing", (name,))
    for turbine in np.flatnonzero(on_site & farm.sites.fixed[site]) if farm.mixed and farm.sites.types else ():
        name, given = network.names[turbine], farm.turbine_types[network.kinds[turbine]].name
        if (wanted := farm.sites.types[site[turbine]]) not in ("", given):
            yield Violation("fixed", f"turbine {name} is fixed as type '{wanted}', but is of type '{given}'", (name,))


def _substations(farm: Farm, network: Network) -> Iterator[Violation]:
    """Where the movable ones stand."""
    movable = [network.turbines + index for index, station in enumerate(farm.substations) if station.movable]
    for node in movable:
        name, point, room = network.names[node], shapely.points(network.xy[node]), farm.substation_room
        if (outside := shapely.distance(farm.boundary, point)) > BOUNDARY_TOLERANCE:
            yield Violation("substation", f"substation {name} is {outside:,.0f} m outside the boundary", (name,))
        if in_zones(farm.exclusions, point):
            yield Violation("substation", f"substation {name} stands in an exclusion zone", (name,))
        apart = np.hypot(*(network.xy - network.xy[node]).T)
        for near in np.flatnonzero(apart < room - TOUCHING):
            if near not in movable or near > node:
                other = network.names[near]
                message = f"substation {name} is {apart[near]:,.1f} m from {other}, less than {room:,.1f} m"
                yield Violation("substation", message, (name, other))


def _spacing(farm: Farm, network: Network) -> Iterator[Violation]:
    least, to_neighbours = farm.least_spacing, farm.to_neighbours(network.xy[: network.turbines])
    for turbine in np.flatnonzero(to_neighbours < least):
        name, apart = network.names[turbine], to_neighbours[turbine]
        yield Violation(
            "spacing", f"turbine {name} is {apart:,.1f} m from a neighbour, less than {least:,.1f} m", (name,)
        )
    for first, second in sorted(KDTree(network.xy[: network.turbines]).query_pairs(least)):
        pair = network.names[first], network.names[second]
        apart = np.hypot(*(network.xy[first] - network.xy[second]))
        message = f"turbines {pair[0]} and {pair[1]} are {apart:,.1f} m apart, less than {least:,.1f} m"
        yield Violation("spacing", message, pair)


def _exclusions(farm: Farm, network: Network) -> Iterator[Violation]:
    if farm.exclusions is None:
        return
    for turbine in np.flatnonzero(in_zones(farm.exclusions, shapely.points(network.xy[: network.turbines]))):
        name = network.names[turbine]
        yield Violation("exclusion", f"turbine {name} stands in an exclusion zone", (name,))
    for turbine in network.cabled[in_zones(farm.ways.zones, cable_shapes(network))] if farm.cabled else ():
        message = f"cable {network.cable_name(turbine)} enters an exclusion zone"
        yield Violation("exclusion", message, _ends(network, turbine))


def _paths(farm: Farm, network: Network) -> Iterator[Violation]:
    if farm.bent:
        for turbine, metres in metres_outside(farm, network).items():
            message = f"cable {network.cable_name(turbine)} runs {metres:,.0f} m outside the cable area"
            yield Violation("area", message, _ends(network, turbine))
    else:
        for turbine in network.bending:
            message = f"cable {network.cable_name(turbine)} bends, but the farm's cables must be straight"
            yield Violation("path", f'{message}; cable_paths = "bent" allows it', _ends(network, turbine))


def _inputs(farm: Farm, network: Network) -> Iterator[Violation]:
    limits = [None if farm.branching else 1] * network.turbines + [each.max_feeders for each in farm.substations]
    for node, limit in enumerate(limits):
        if limit is None:
            continue
        name, feeding = network.names[node], [network.names[each] for each in np.flatnonzero(network.parent == node)]
        if len(feeding) > limit and node < network.turbines:
            yield Violation("branching", f"the string branches at {name}, to {', '.join(feeding)}", (name, *feeding))
        elif len(feeding) > limit:
            yield Violation("feeders", f"{name} has {len(feeding)} feeders, but takes {limit}", (name, *feeding))


def _net_power(farm: Farm, net_power: float | None) -> Iterator[Violation]:
    if net_power is not None and farm.min_net_power and net_power < farm.min_net_power - LOAD_TOLERANCE_MW:
        yield Violation("net_power", f"the net power is {net_power:.2f} MW, below {farm.min_net_power:g} MW")


def _capacity(farm: Farm, network: Network) -> Iterator[Violation]:
    total, most = farm.type_rated_mw[network.kinds].sum(), farm.max_capacity_mw
    if most is not None and total > most + LOAD_TOLERANCE_MW:
        yield Violation("capacity", f"the nameplate output is {total:g} MW in all, above {most:g} MW")


def _turbine_power(farm: Farm, network: Network, power: Floats) -> Iterator[Violation]:
    mean, least = power * (farm.type_mean_mw / farm.type_lone_mw)[network.kinds], farm.min_turbine_power
    for turbine in np.flatnonzero(mean < least - LOAD_TOLERANCE_MW):
        name = network.names[turbine]
        yield Violation("turbine_power", f"turbine {name} averages {mean[turbine]:.3f} MW, below {least:g} MW", (name,))
