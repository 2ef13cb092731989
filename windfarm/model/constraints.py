"""The constraints, each as a function that lists what breaks it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from windfarm.model.arrays import Floats
from windfarm.model.cables import LOAD_TOLERANCE_MW
from windfarm.model.farm import Farm
from windfarm.model.network import NOWHERE, Flow, Network
from windfarm.model.sites import SAME_PLACE

TOUCHING = 1e-6  # metres: a point this near a line is on it
BOUNDARY_TOLERANCE = 1.0  # metres: published layouts are rounded
MOST_NAMED = 12  # turbines in one message; `Violation.sites` has them all


@dataclass(frozen=True)
class Violation:
    """One broken constraint, with the turbines and substations involved. A cable goes by both its ends.

    `constraint` is C1 to C5, or one of site, spacing, exclusion, feeders, branching, fixed and net_power.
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
        (farm.cabled, _crossings(network)),
        (farm.cabled, _close_passes(farm, network)),
        (True, _places(farm, network)),
        (True, _spacing(farm, network)),
        (True, _exclusions(farm, network)),
        (farm.cabled, _inputs(farm, network)),
        (True, _net_power(farm, net_power)),
        (farm.max_capacity_mw is not None, _capacity(farm, network)),
        (farm.min_turbine_power > 0, _turbine_power(farm, network, power)),
    )
    return tuple(violation for applies, found in checks if applies for violation in found)


def crossing(starts: Floats, ends: Floats) -> NDArray[np.bool_]:
    """[i, j]: whether segments i and j cross properly. Touching and overlapping do not count.

    They cross if the ends of each lie on opposite sides of the other. A point's side is the sign of the area of its
    triangle with the segment.
    """
    along = (ends - starts)[:, None]
    tolerance = TOUCHING * np.hypot(along[..., 0], along[..., 1])
    sides = []
    for points in (starts, ends):
        offset = points[None] - starts[:, None]
        area = along[..., 0] * offset[..., 1] - along[..., 1] * offset[..., 0]
        sides.append(np.sign(area) * (np.abs(area) > tolerance))
    straddles = sides[0] * sides[1] < 0
    return straddles & straddles.T


def distances_to(starts: Floats, ends: Floats, points: Floats) -> Floats:
    """[segment, point]: the distance between them."""
    along, offset = (ends - starts)[:, None], points[None] - starts[:, None]
    share = np.clip((offset * along).sum(axis=2) / np.maximum((along**2).sum(axis=2), 1e-18), 0, 1)
    return np.linalg.norm(offset - share[..., None] * along, axis=2)


def in_zones(farm: Farm, shapes: NDArray[np.object_]) -> NDArray[np.bool_]:
    """Which points or lines enter an exclusion zone. Running along its edge is allowed."""
    return shapely.intersects(shapely.buffer(farm.exclusions, -TOUCHING), shapes)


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


def _crossings(network: Network) -> Iterator[Violation]:
    cabled = network.cabled
    crosses = crossing(network.xy[cabled], network.xy[network.parent[cabled]])
    for first, second in cabled[np.argwhere(np.triu(crosses))]:
        message = f"cables {network.cable_name(first)} and {network.cable_name(second)} cross"
        yield Violation("C5", message, _ends(network, first, second))


def _close_passes(farm: Farm, network: Network) -> Iterator[Violation]:
    cabled = network.cabled
    obstacles = np.vstack([network.xy, farm.neighbour_xy])
    distance = distances_to(network.xy[cabled], network.xy[network.parent[cabled]], obstacles)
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
    site, on_site = farm.sites.nearest(xy)
    for turbine in np.flatnonzero(~on_site):
        name = network.names[turbine]
        if farm.boundary is None:
            yield Violation("site", f"turbine {name} is not on a candidate site", (name,))
        elif (outside := farm.boundary.distance(shapely.Point(xy[turbine]))) > BOUNDARY_TOLERANCE:
            yield Violation("site", f"turbine {name} is {outside:,.0f} m outside the boundary", (name,))
    for station, point in zip(farm.substations, farm.substation_xy, strict=True):
        for turbine in np.flatnonzero(np.hypot(*(xy - point).T) < max(farm.clearance, SAME_PLACE)):
            name = network.names[turbine]
            yield Violation("site", f"turbine {name} stands on the substation {station.name}", (name, station.name))
    for empty in np.setdiff1d(np.flatnonzero(farm.sites.fixed), site[on_site]):
        name = farm.sites.names[empty]
        yield Violation("fixed", f"the turbine that is fixed on site {name} is missing", (name,))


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
    for turbine in np.flatnonzero(in_zones(farm, shapely.points(network.xy[: network.turbines]))):
        name = network.names[turbine]
        yield Violation("exclusion", f"turbine {name} stands in an exclusion zone", (name,))
    cabled = network.cabled
    lines = shapely.linestrings(np.stack([network.xy[cabled], network.xy[network.parent[cabled]]], axis=1))
    for turbine in cabled[in_zones(farm, lines)]:
        message = f"cable {network.cable_name(turbine)} enters an exclusion zone"
        yield Violation("exclusion", message, _ends(network, turbine))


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
