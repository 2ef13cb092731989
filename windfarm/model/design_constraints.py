"""The constraints of a real design, beyond the paper's C1-C5. Lengths are in metres.

Each is a function that yields a `Violation` for whatever breaks it. All take the same arguments: the farm, the layout
as a `Network`, and the `Flow` of power through it. `evaluate` calls those that `evaluator.CONSTRAINTS` lists. The
list also says which layouts each applies to, so a check on cables is never called for a farm without cables.

A network's nodes are numbered turbines first, then substations. Each turbine has one cable, to its parent node, so
cables are numbered by their turbines. A neighbour is a turbine of another farm. A farm is `mixed` if it has several
types of turbine, and `bent` if its cables may bend. Those must then stay in its cable area, which by default is made
from its boundary. A turbine or substation is fixed if no search may move it. The candidate sites are the positions
that the farm lists for turbines. *The paper* is Butterwick et al. (2023).

Two points within `SAME_PLACE` (0.5 m) count as one. A point within `TOUCHING` (1 µm) of a line counts as on it. A point
within `BOUNDARY_TOLERANCE` (1 m) of an edge counts as on it, since published coordinates are rounded.
`LOAD_TOLERANCE_MW` (1 W) keeps rounding errors from rejecting a power that is exactly at its limit.
"""

from collections.abc import Iterator

import numpy as np
import shapely
from scipy.spatial import KDTree

from windfarm.model.farm import Farm
from windfarm.model.network import Network
from windfarm.model.paper_cables import LOAD_TOLERANCE_MW, Flow
from windfarm.model.paper_constraints import Violation
from windfarm.model.shapes import BOUNDARY_TOLERANCE, TOUCHING, in_zones
from windfarm.model.sites import SAME_PLACE

# Where turbines and substations stand


def turbines_on_sites(farm: Farm, network: Network, flow: Flow) -> Iterator[Violation]:
    """Check that each turbine stands on a candidate site, or else within the boundary if the farm has one."""
    _, on_site = farm.sites.nearest(network.turbine_xy)
    for turbine in np.flatnonzero(~on_site):
        name = network.names[turbine]
        if farm.boundary is None:
            yield Violation("site", f"turbine {name} is not on a candidate site", (name,))
            continue
        outside = farm.boundary.distance(shapely.Point(network.xy[turbine]))
        if outside > BOUNDARY_TOLERANCE:
            yield Violation("site", f"turbine {name} is {outside:,.0f} m outside the boundary", (name,))


def turbines_off_substations(farm: Farm, network: Network, flow: Flow) -> Iterator[Violation]:
    """Check that no turbine stands on a fixed substation. `allowed_substation_positions` checks the movable ones.

    A turbine counts as on it within the farm's `clearance`, the distance that cables keep from nodes that they pass.
    """
    for station, point in zip(farm.substations, farm.substation_xy, strict=True):
        if station.movable:
            continue
        distance = np.hypot(*(network.turbine_xy - point).T)
        for turbine in np.flatnonzero(distance < max(farm.clearance, SAME_PLACE)):
            name = network.names[turbine]
            yield Violation("site", f"turbine {name} stands on the substation {station.name}", (name, station.name))


def fixed_turbines(farm: Farm, network: Network, flow: Flow) -> Iterator[Violation]:
    """Check that every fixed turbine is in the layout, and is of the type that its site names, if any."""
    sites = farm.sites
    nearest_site, on_site = sites.nearest(network.turbine_xy)
    for empty_site in np.setdiff1d(np.flatnonzero(sites.fixed), nearest_site[on_site]):
        name = sites.names[empty_site]
        yield Violation("fixed", f"the turbine that is fixed on site {name} is missing", (name,))

    if not (farm.mixed and sites.types):
        return
    for turbine in np.flatnonzero(on_site & sites.fixed[nearest_site]):
        name = network.names[turbine]
        wanted = sites.types[nearest_site[turbine]]
        given = farm.turbine_types[network.type_indices[turbine]].name
        if wanted and wanted != given:
            yield Violation("fixed", f"turbine {name} is fixed as type '{wanted}', but is of type '{given}'", (name,))


def allowed_substation_positions(farm: Farm, network: Network, flow: Flow) -> Iterator[Violation]:
    """Check that each movable substation is in the boundary, out of the exclusion zones, and clear of other nodes.

    A farm with a movable substation always has a boundary.
    """
    movable_nodes = [network.turbine_count + index for index in farm.movable_substations]
    for node in movable_nodes:
        name = network.names[node]
        point = shapely.points(network.xy[node])
        outside = shapely.distance(farm.boundary, point)
        if outside > BOUNDARY_TOLERANCE:
            yield Violation("substation", f"substation {name} is {outside:,.0f} m outside the boundary", (name,))
        if in_zones(farm.exclusions, point):
            yield Violation("substation", f"substation {name} stands in an exclusion zone", (name,))

        room = farm.substation_room  # the largest rotor diameter, or the cables' clearance if that is more
        distance = np.hypot(*(network.xy - network.xy[node]).T)
        for near_node in np.flatnonzero(distance < room - TOUCHING):
            if near_node in movable_nodes and near_node <= node:
                continue  # the substation itself, or a pair that is already reported
            other = network.names[near_node]
            message = f"substation {name} is {distance[near_node]:,.1f} m from {other}, less than {room:,.1f} m"
            yield Violation("substation", message, (name, other))


def turbine_spacing(farm: Farm, network: Network, flow: Flow) -> Iterator[Violation]:
    """Check that each turbine keeps the minimum spacing from the neighbours and from the farm's other turbines."""
    spacing = farm.least_spacing  # `min_spacing` less a micrometre for rounding, but at least `SAME_PLACE`
    to_neighbours = farm.to_neighbours(network.turbine_xy)
    for turbine in np.flatnonzero(to_neighbours < spacing):
        name = network.names[turbine]
        message = f"turbine {name} is {to_neighbours[turbine]:,.1f} m from a neighbour, less than {spacing:,.1f} m"
        yield Violation("spacing", message, (name,))

    for first, second in sorted(KDTree(network.turbine_xy).query_pairs(spacing)):
        names = network.names[first], network.names[second]
        distance = np.hypot(*(network.xy[first] - network.xy[second]))
        message = f"turbines {names[0]} and {names[1]} are {distance:,.1f} m apart, less than {spacing:,.1f} m"
        yield Violation("spacing", message, names)


def turbines_out_of_zones(farm: Farm, network: Network, flow: Flow) -> Iterator[Violation]:
    """Check that no turbine stands in an exclusion zone."""
    if farm.exclusions is None:
        return
    for turbine in np.flatnonzero(in_zones(farm.exclusions, shapely.points(network.turbine_xy))):
        name = network.names[turbine]
        yield Violation("exclusion", f"turbine {name} stands in an exclusion zone", (name,))


# Where cables run


def cables_out_of_zones(farm: Farm, network: Network, flow: Flow) -> Iterator[Violation]:
    """Check that no cable enters an exclusion zone, except to reach a substation that stands at the zone's edge."""
    if farm.exclusions is None:
        return
    # The visibility graph finds cables' paths round the zones. Its zones are the farm's, with a notch cut out round
    # each substation that stands at an edge. There is a shape for each of `cabled_turbines`, those that have a cable.
    enters = in_zones(farm.visibility_graph.zones, network.cable_shapes())
    for turbine in network.cabled_turbines[enters]:
        message = f"cable {network.cable_name(turbine)} enters an exclusion zone"
        yield Violation("exclusion", message, network.cable_ends(turbine))


def c5_no_bent_crossings(farm: Farm, network: Network, flow: Flow) -> Iterator[Violation]:
    """Check the paper's C5 where cables may bend: no cable crosses another, or itself.

    For straight cables, `evaluate` calls `paper_constraints.c5_no_crossings` instead.
    """
    from windfarm.model.bent_crossings import crossed_lines  # late, so that straight cables never load it

    turbines = network.cabled_turbines  # those that have a cable; the line of any other turbine is None
    for first_line, second_line in crossed_lines([line for line in network.lines if line is not None]):
        first, second = turbines[first_line], turbines[second_line]
        if first == second:
            yield Violation("C5", f"cable {network.cable_name(first)} crosses itself", network.cable_ends(first))
        else:
            message = f"cables {network.cable_name(first)} and {network.cable_name(second)} cross"
            yield Violation("C5", message, network.cable_ends(first) + network.cable_ends(second))


def allowed_cable_paths(farm: Farm, network: Network, flow: Flow) -> Iterator[Violation]:
    """Check that cables stay in the cable area if the farm lets them bend, and that none bends if it does not."""
    if farm.bent:
        for turbine, metres in network.metres_outside(farm.visibility_graph.area).items():
            message = f"cable {network.cable_name(turbine)} runs {metres:,.0f} m outside the cable area"
            yield Violation("area", message, network.cable_ends(turbine))
    else:
        for turbine in network.turbines_with_bends:
            message = (
                f"cable {network.cable_name(turbine)} bends, but the farm's cables must be straight; "
                'cable_paths = "bent" allows it'
            )
            yield Violation("path", message, network.cable_ends(turbine))


# How many cables enter a node


def no_branching(farm: Farm, network: Network, flow: Flow) -> Iterator[Violation]:
    """Check that at most one cable enters each turbine, if the farm forbids branching.

    The turbines then form strings: simple chains that each end at a substation.
    """
    if farm.branching:
        return
    for turbine in range(network.turbine_count):
        name = network.names[turbine]
        children = network.names_feeding(turbine)
        if len(children) > 1:
            yield Violation("branching", f"the string branches at {name}, to {', '.join(children)}", (name, *children))


def feeder_limits(farm: Farm, network: Network, flow: Flow) -> Iterator[Violation]:
    """Check that no substation has more feeders, the cables that enter it, than it takes."""
    for node, station in enumerate(farm.substations, start=network.turbine_count):
        feeders = network.names_feeding(node)
        if station.max_feeders is not None and len(feeders) > station.max_feeders:
            message = f"{station.name} has {len(feeders)} feeders, but takes {station.max_feeders}"
            yield Violation("feeders", message, (station.name, *feeders))


# How much power the farm makes


def min_net_power(farm: Farm, network: Network, flow: Flow) -> Iterator[Violation]:
    """Check that enough power reaches the substations, if the farm has a wind and asks for a minimum."""
    if farm.wind is None or not farm.min_net_power:
        return
    if flow.net_power < farm.min_net_power - LOAD_TOLERANCE_MW:
        yield Violation("net_power", f"the net power is {flow.net_power:.2f} MW, below {farm.min_net_power:g} MW")


def max_capacity(farm: Farm, network: Network, flow: Flow) -> Iterator[Violation]:
    """Check that the turbines' total nameplate output is within the farm's limit, if it has one."""
    if farm.max_capacity_mw is None:
        return
    total = farm.type_rated_mw[network.type_indices].sum()
    if total > farm.max_capacity_mw + LOAD_TOLERANCE_MW:
        yield Violation("capacity", f"the nameplate output is {total:g} MW in all, above {farm.max_capacity_mw:g} MW")


def min_turbine_power(farm: Farm, network: Network, flow: Flow) -> Iterator[Violation]:
    """Check that each turbine's mean output after wakes reaches the farm's minimum, if it asks for one.

    In `flow.power` an unwaked turbine counts for `type_gross_mw`, which is its nameplate output if the farm counts
    power as the paper does, and otherwise its mean output. The minimum is in real MW, so any scaling is undone first.
    """
    if not farm.min_turbine_power:
        return
    mean_mw = flow.power * (farm.type_mean_mw / farm.type_gross_mw)[network.type_indices]
    for turbine in np.flatnonzero(mean_mw < farm.min_turbine_power - LOAD_TOLERANCE_MW):
        name = network.names[turbine]
        message = f"turbine {name} averages {mean_mw[turbine]:.3f} MW, below {farm.min_turbine_power:g} MW"
        yield Violation("turbine_power", message, (name,))
