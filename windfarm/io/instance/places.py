"""Read everything in an instance that has a position, for `assembly`.

A `Plane` brings every position into one system of coordinates in metres. If the instance names no system, the first
input in degrees settles it, so the order of reading matters. A site is a candidate position for a turbine. Sites are
listed in a table, taken from a layout, or generated on a lattice, `pitch` metres apart, inside the boundary. A *fixed*
turbine is one that every layout must keep, a *movable* substation is one that a search may place, and the *landing* is
where the export cables come ashore.

`keys` hold the instance's settings, with None for any that was not given. Whatever is read inside `logging_input` is
recorded for `windfarm check` to show. `diameter` is the rotor's, or None if the farm has no turbine curve.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np
import shapely

from windfarm.errors import InputError
from windfarm.io.formats.coordinates import Plane
from windfarm.io.instance.keys import InstanceKeys
from windfarm.io.instance.layouts import LayoutOptions, read_layout_and_substations
from windfarm.io.instance.neighbours import read_neighbours
from windfarm.io.messages import logging_input, warn_all_at, warn_at
from windfarm.io.parts import plausibility
from windfarm.io.parts.areas import read_area
from windfarm.io.parts.candidate_sites import (
    default_pitch,
    fix_listed_sites,
    generate_sites,
    merge_sites,
    read_sites,
    select_sites,
    sites_of_layout,
    with_foundation_costs,
    with_turbine_types,
    within_boundary,
)
from windfarm.io.parts.points import check_nearby
from windfarm.io.parts.substation_tables import limit_feeders, place_substations, read_landing, read_substations
from windfarm.model.arrays import Floats
from windfarm.model.fleet import Neighbour
from windfarm.model.layout import Layout
from windfarm.model.sites import Sites, Substation, fixed_substation_xy
from windfarm.model.turbine import Turbine, TurbineType

ROUTING_SITES = 4_000  # about how many sites are generated for a farm that has no turbine to place
LEAST_ROUTING_PITCH = 2.0  # metres between those sites
FARTHEST_LANDING = 1_000_000  # metres from the nearest site


class Places(NamedTuple):
    """Where everything is. All but `in_degrees` become the fields of `Farm` that have the same names.

    `in_degrees` decides whether the wind's directions are taken from true north or from grid north by default.
    An area, the layout or the landing is None if the instance gives none.
    """

    sites: Sites
    substations: tuple[Substation, ...]
    boundary: shapely.Geometry | None
    exclusions: shapely.Geometry | None
    layout: Layout | None  # the design that came with the instance
    crs: str | None  # the system of coordinates, if one is known
    foundations: Sites | None  # points whose costs price the foundations; None if the sites' own costs do
    neighbours: tuple[Neighbour, ...]
    cable_area: shapely.Geometry | None
    landing: tuple[float, float] | None
    in_degrees: bool  # whether the sites, or else the layout or the boundary, came as longitude and latitude


class _ListedPoints(NamedTuple):
    """What the keys `substations`, `sites` and `layout` list, before anything is generated or left out."""

    sites: Sites | None
    layout: Layout | None
    substations: tuple[Substation, ...]
    unplaced: set[str]  # the names of the movable substations that were given no position
    in_degrees: bool  # as in `Places`


def read_places(
    keys: InstanceKeys, turbine: Turbine | None, turbine_types: tuple[TurbineType, ...], clearance: float
) -> Places:
    """Read a farm's areas, sites, substations, layout, neighbours and landing, and check that they belong together.

    `turbine` is the farm's only turbine, or that of the first of its `turbine_types`, or None if it has no turbine
    curve. `clearance` is the least distance, in metres, between a cable and a turbine that it passes.
    """
    plane = Plane(keys.crs)
    diameter = None if turbine is None else turbine.diameter
    type_names = [turbine_type.name for turbine_type in turbine_types]

    if keys.placement == "free" and keys.boundary is None:
        raise InputError('the key boundary is missing, and placement = "free" needs it')
    boundary = None if keys.boundary is None else read_area(keys.boundary, "boundary", plane)
    listed = _read_listed_points(keys, plane, type_names, diameter)
    exclusions = _read_exclusions(keys, plane)
    if not listed.substations and keys.objective != "energy":
        raise InputError('there is no substation; add substations = [{ name = "OSS", easting = …, northing = … }]')
    if boundary is not None:
        _check_wider_than_rotor("the boundary lies", shapely.get_coordinates(boundary), diameter)

    sites = _candidate_sites(keys, listed, boundary, exclusions, diameter, clearance)
    sites, foundations = _add_fixed_turbines_and_foundations(sites, keys, plane, type_names)
    sites = _type_fixed_turbines_from_layout(sites, listed.layout)
    neighbours = read_neighbours(keys.neighbours or [], turbine, plane, sites.xy)

    # A movable substation that was given no position starts clear of the turbines that already stand.
    standing_xy = sites.xy[sites.fixed]
    if listed.layout is not None:
        standing_xy = np.vstack([standing_xy, listed.layout.xy])
    type_diameters = [turbine_type.turbine.diameter for turbine_type in turbine_types]
    # The model keeps such a substation the largest rotor diameter from any turbine, or the clearance if that is more.
    gap = max(clearance, diameter or 1, *type_diameters)
    substations = place_substations(listed.substations, listed.unplaced, boundary, exclusions, standing_xy, gap)
    substations = limit_feeders(substations, keys.max_feeders)

    cable_area = _read_cable_area(keys, plane)
    landing = _read_landing_keys(keys, plane)
    places = Places(
        sites=sites,
        substations=substations,
        boundary=boundary,
        exclusions=exclusions,
        layout=listed.layout,
        crs=plane.crs,
        foundations=foundations,
        neighbours=neighbours,
        cable_area=cable_area,
        landing=landing,
        in_degrees=listed.in_degrees,
    )
    _check_near_sites(places)
    _check_wider_than_rotor("all the sites lie", sites.xy, diameter)
    plane.check_scale(sites.xy.mean(axis=0))  # refuses a projection that distorts lengths at the farm
    return places


def _read_listed_points(
    keys: InstanceKeys, plane: Plane, type_names: list[str], diameter: float | None
) -> _ListedPoints:
    """Read the keys `substations`, `sites` and `layout`, just after the boundary.

    Without the key `substations`, the substations are those listed among the sites, or else those in the layout.
    `diameter` is the rotor's, or None for a farm without a turbine curve.
    """
    # The plane remembers whether the latest positions came in degrees. A ready `Sites` or `Layout` is in metres but
    # never passes through the plane, so the flag is cleared before each of those keys is read.
    in_degrees = plane.in_degrees
    substations: tuple[Substation, ...] = ()
    unplaced: set[str] = set()
    sites = None
    layout = None

    if keys.substations is not None:
        with logging_input("substations", keys.substations):
            substations, unplaced = read_substations(keys.substations, plane)

    if keys.sites is not None:
        with logging_input("sites", keys.sites):
            plane.in_degrees = False
            sites, among_sites = read_sites(keys.sites, plane, substations, type_names)
            substations = substations or among_sites
            in_degrees = plane.in_degrees
            warn_all_at("sites", plausibility.position_warnings(sites.xy))

    if keys.layout is not None:
        cable_paths = keys.cable_paths or "straight"
        options = LayoutOptions(
            sites=sites,
            substations=substations,
            free_placement=keys.placement == "free",
            cable_paths=None if keys.objective == "energy" else cable_paths,  # None: cables play no part
            type_names=type_names,
        )
        with logging_input("layout", keys.layout):
            plane.in_degrees = False
            layout, in_layout = read_layout_and_substations(keys.layout, plane, options)
            substations = substations or in_layout
            if sites is None:
                in_degrees = plane.in_degrees
            warn_all_at("layout", plausibility.layout_warnings(layout, diameter))

    return _ListedPoints(sites, layout, substations, unplaced, in_degrees)


def _read_exclusions(keys: InstanceKeys, plane: Plane) -> shapely.Geometry | None:
    """Return the exclusion zones as one shape, widened by their margin, or None if there are none."""
    is_empty_list = isinstance(keys.exclusions, list) and not keys.exclusions
    if keys.exclusions is None or is_empty_list:
        return None
    return read_area(keys.exclusions, "exclusion", plane, keys.exclusion_margin or 0)


def _candidate_sites(
    keys: InstanceKeys,
    listed: _ListedPoints,
    boundary: shapely.Geometry | None,
    exclusions: shapely.Geometry | None,
    diameter: float | None,
    clearance: float,
) -> Sites:
    """Return the listed sites, together with any that are generated in the boundary.

    Sites are generated if the key `pitch` asks for them, if there would otherwise be none, or if the farm has a turbine
    curve and no table of sites. In the last case a search could otherwise choose only among the layout's positions.
    Generated sites keep clear of the exclusion zones and of the substations that cannot move.
    """
    sites = _listed_sites_in_boundary(listed, boundary)
    if boundary is None:
        if sites is None or keys.pitch is not None:
            raise InputError("candidate sites need either a table (sites) or a boundary and a pitch")
        return sites
    has_turbine_but_no_table = diameter is not None and listed.sites is None
    if sites is not None and keys.pitch is None and not has_turbine_but_no_table:
        return sites

    substation_xy = fixed_substation_xy(listed.substations)
    substation_gap = max(clearance, diameter or 1)
    pitch = _lattice_pitch(keys, boundary, diameter)
    return merge_sites(sites, generate_sites(boundary, pitch, exclusions, substation_xy, substation_gap))


def _listed_sites_in_boundary(listed: _ListedPoints, boundary: shapely.Geometry | None) -> Sites | None:
    """Return the table's sites, or else the layout's positions, without those outside the boundary.

    A fixed turbine's site is kept wherever it is. None means that no site is listed, or that none is left. Leaving out
    some of a table's sites draws a warning, and leaving out all of them is an error.
    """
    if listed.sites is not None:
        sites = listed.sites
    elif listed.layout is not None:
        sites = sites_of_layout(listed.layout)
    else:
        return None
    if boundary is None:
        return sites
    keep = within_boundary(sites, boundary) | sites.fixed
    if listed.sites is not None:
        if not keep.any():
            raise InputError("no site lies inside the boundary; are both in the same coordinates?")
        if not keep.all():
            warn_at("sites", f"{(~keep).sum():,} of {len(sites):,} lie outside the boundary, and are left out")
    return select_sites(sites, keep) if keep.any() else None


def _lattice_pitch(keys: InstanceKeys, boundary: shapely.Geometry, diameter: float | None) -> float:
    """Return the distance in metres between the sites to generate: the key `pitch`, or else a default."""
    if keys.pitch is not None:
        return keys.pitch
    if diameter is None:  # the farm can only be routed or scored, and for that any sites will do
        # Sites are generated along the boundary's edge as well as inside it, so the edge's length limits the pitch too.
        return max(sqrt(boundary.area / ROUTING_SITES), boundary.length / ROUTING_SITES, LEAST_ROUTING_PITCH)
    return default_pitch(boundary, diameter)


def _add_fixed_turbines_and_foundations(
    sites: Sites, keys: InstanceKeys, plane: Plane, type_names: list[str]
) -> tuple[Sites, Sites | None]:
    """Apply the keys `fixed` and `foundation_cost` to the sites.

    Return the new sites, and the points whose costs price the foundation of a freely placed turbine, if there are any.
    If the table of sites has foundation costs, sites that were added to it would have none, so the key
    `foundation_cost` is then required.
    """
    count_before = len(sites)
    table_has_costs = sites.foundation_cost.any()
    if keys.fixed is not None:
        with logging_input("fixed", keys.fixed):
            sites = fix_listed_sites(sites, keys.fixed, plane, type_names)
    if keys.foundation_cost is not None:
        with logging_input("foundation_cost", keys.foundation_cost):
            return with_foundation_costs(sites, keys.foundation_cost, plane, free=keys.placement == "free")
    sites_were_added = len(sites) > count_before or keys.pitch is not None
    if table_has_costs and sites_were_added:
        raise InputError("the sites' table has foundation costs, but the added sites have none; set foundation_cost")
    return sites, None


def _type_fixed_turbines_from_layout(sites: Sites, layout: Layout | None) -> Sites:
    """Return the sites, where each fixed turbine that has no type takes the type that the layout gives it.

    Otherwise the search would be free to choose another type for a turbine that already stands.
    """
    if layout is None or not layout.types:
        return sites
    nearest_site, is_on_site = sites.nearest(layout.xy)
    has_no_type = np.array(sites.types or [""] * len(sites)) == ""
    needs_type = is_on_site & (sites.fixed & has_no_type)[nearest_site]
    return with_turbine_types(sites, layout.xy, np.where(needs_type, layout.types, "").tolist())


def _read_cable_area(keys: InstanceKeys, plane: Plane) -> shapely.Geometry | None:
    """Return the area in which bent cables may run, or None if the instance does not give one.

    An area that is given without the key `cable_paths` is refused, since cables are straight by default.
    """
    if keys.cable_area is None:
        return None
    if keys.cable_paths is None:
        raise InputError('cable_area says where bent cables may run, so it needs cable_paths = "bent"')
    return read_area(keys.cable_area, "cable_area", plane)


def _read_landing_keys(keys: InstanceKeys, plane: Plane) -> tuple[float, float] | None:
    """Return where the export cables come ashore, or None. The landing and those cables' price need each other."""
    keys.require("landing", needed_by=("export_cost_per_m",))
    keys.require("export_cost_per_m", needed_by=("landing",))
    if keys.landing is None:
        return None
    with logging_input("landing", keys.landing):
        return read_landing(keys.landing, plane)


def _check_near_sites(places: Places) -> None:
    """Refuse a substation, an area or a landing so far from the sites that it must be in other coordinates."""
    site_xy = places.sites.xy
    for station in places.substations:
        check_nearby(f"substation '{station.name}'", np.array([[station.easting, station.northing]]), site_xy)
    for subject, area in (("every exclusion zone", places.exclusions), ("the cable_area", places.cable_area)):
        # Only an area's corners are measured, and those of a large area may be far away even though it covers the farm.
        if area is not None and not area.intersects(shapely.multipoints(site_xy).envelope):
            check_nearby(subject, shapely.get_coordinates(area), site_xy)
    if places.landing is not None:
        check_nearby("the landing", np.array([places.landing]), site_xy, FARTHEST_LANDING)


def _check_wider_than_rotor(subject: str, xy: Floats, diameter: float | None) -> None:
    """Refuse points that span less than one rotor, and so cannot be in metres. `subject` begins the message."""
    if diameter is None:
        return
    extent = np.ptp(xy, axis=0).max()
    if 0 < extent < diameter:
        raise InputError(f"{subject} within {extent:.3g} m, less than one rotor; are the positions in km or degrees?")
