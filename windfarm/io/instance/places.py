"""Everything in an instance that has a position, brought into one plane."""

from math import sqrt
from typing import NamedTuple

import numpy as np
import shapely

from windfarm.errors import InputError
from windfarm.io.formats.coordinates import Plane
from windfarm.io.instance.keys import Settings
from windfarm.io.instance.layouts import Terms, layout_and_substations
from windfarm.io.instance.neighbours import read_neighbours
from windfarm.io.messages import input_of, warn_at, warn_of
from windfarm.io.parts import plausibility
from windfarm.io.parts import sites as site_sets
from windfarm.io.parts.areas import read_area
from windfarm.io.parts.points import check_nearby
from windfarm.io.parts.substations import limit_feeders, read_landing, read_substations, started
from windfarm.model.arrays import Floats
from windfarm.model.fleet import Neighbour, TurbineType
from windfarm.model.layout import Layout
from windfarm.model.sites import Sites, Substation
from windfarm.model.turbine import Turbine

ROUTING_SITES = 4_000  # in a boundary, where there is no turbine to place
FARTHEST_LANDING = 1_000_000  # metres


class Places(NamedTuple):
    """But for the last, the fields of a Farm that have these names."""

    sites: Sites
    substations: tuple[Substation, ...]
    boundary: shapely.Geometry | None
    exclusions: shapely.Geometry | None
    layout: Layout | None
    crs: str | None
    foundations: Sites | None
    neighbours: tuple[Neighbour, ...]
    cable_area: shapely.Geometry | None
    landing: tuple[float, float] | None
    in_degrees: bool  # whether the positions that turbines take came so


def read_places(
    settings: Settings, turbine: Turbine | None, types: tuple[TurbineType, ...], clearance: float
) -> Places:
    plane, diameter, free = Plane(settings.crs), turbine.diameter if turbine else None, settings.placement == "free"
    names = [kind.name for kind in types]
    terms = Terms(free, None if settings.objective == "energy" else settings.cable_paths or "straight", names)
    if free and settings.boundary is None:
        raise InputError('the key boundary is missing, and placement = "free" needs it')
    boundary = None if settings.boundary is None else read_area(settings.boundary, "boundary", plane)
    in_degrees = plane.in_degrees
    substations: tuple[Substation, ...] = ()
    unplaced: set[str] = set()
    sites = layout = exclusions = None
    if settings.substations is not None:
        with input_of("substations", settings.substations):
            substations, unplaced = read_substations(settings.substations, plane)
    if settings.sites is not None:
        with input_of("sites", settings.sites):
            plane.in_degrees = False  # as for ready objects, which pass it by
            sites, listed = site_sets.read_sites(settings.sites, plane, substations, names)
            substations, in_degrees = substations or listed, plane.in_degrees
            warn_of("sites", plausibility.of_positions(sites.xy))
    if settings.layout is not None:
        with input_of("layout", settings.layout):
            plane.in_degrees = False
            layout, listed = layout_and_substations(settings.layout, plane, substations, sites, terms)
            substations, in_degrees = substations or listed, in_degrees if sites else plane.in_degrees
            warn_of("layout", plausibility.of_layout(layout, diameter))
    if settings.exclusions is not None and not (isinstance(settings.exclusions, list) and not settings.exclusions):
        exclusions = read_area(settings.exclusions, "exclusion", plane, settings.exclusion_margin or 0)
    if not substations and settings.objective != "energy":
        raise InputError('there is no substation; add substations = [{ name = "OSS", easting = …, northing = … }]')
    stations = np.array([(each.easting, each.northing) for each in substations if not each.movable]).reshape(-1, 2)

    if boundary is not None:
        _check_extent("the boundary lies", shapely.get_coordinates(boundary), diameter)
    unlisted = sites is None
    sites = _listed_sites(sites, layout, boundary)
    if boundary is not None and (settings.pitch is not None or sites is None or (unlisted and diameter is not None)):
        pitch, room = _pitch(settings, boundary, diameter), max(clearance, diameter or 1)
        sites = site_sets.merged(sites, site_sets.generated(boundary, pitch, exclusions, stations, room))
    elif sites is None or settings.pitch is not None:
        raise InputError("candidate sites need either a table (sites) or a boundary and a pitch")
    sites, foundations = _completed(sites, settings, plane, names)
    sites = _typed_as(layout, sites)
    neighbours = read_neighbours(settings.neighbours or [], turbine, plane, sites.xy)

    standing = np.vstack([sites.xy[sites.fixed], *([layout.xy] if layout else [])])
    gap = max(clearance, diameter or 1, *(kind.turbine.diameter for kind in types))
    substations = started(substations, unplaced, boundary, exclusions, standing, gap)
    substations = limit_feeders(substations, settings.max_feeders)
    ends = _cable_area(settings, plane), _landing(settings, plane)
    places = Places(
        sites, substations, boundary, exclusions, layout, plane.crs, foundations, neighbours, *ends, in_degrees
    )
    _check_one_farm(places, diameter)
    plane.check_scale(sites.xy.mean(axis=0))
    return places


def _listed_sites(sites: Sites | None, layout: Layout | None, boundary: shapely.Geometry | None) -> Sites | None:
    """The table's sites, or else the layout's positions, as far as the boundary holds them."""
    listed = sites if sites is not None or layout is None else site_sets.sites_of(layout)
    if listed is None or boundary is None:
        return listed
    inside = site_sets.within(listed, boundary) | listed.fixed
    if sites is not None and not inside.any():
        raise InputError("no site lies inside the boundary; are both in the same coordinates?")
    if sites is not None and not inside.all():
        warn_at("sites", f"{(~inside).sum():,} of {len(sites):,} lie outside the boundary, and are left out")
    return site_sets.subset(listed, inside) if inside.any() else None


def _pitch(settings: Settings, boundary: shapely.Geometry, diameter: float | None) -> float:
    if settings.pitch is not None:
        return settings.pitch
    if diameter is None:  # the farm can only be routed or scored, and for that any sites will do
        return max(sqrt(boundary.area / ROUTING_SITES), boundary.length / ROUTING_SITES, 2.0)
    return site_sets.default_pitch(boundary, diameter)


def _completed(sites: Sites, settings: Settings, plane: Plane, types: list[str]) -> tuple[Sites, Sites | None]:
    """With the fixed turbines and the foundations' costs; and any points that price a free turbine's."""
    count, costed = len(sites), sites.foundation_cost.any()
    if settings.fixed is not None:
        with input_of("fixed", settings.fixed):
            sites = site_sets.with_fixed(sites, settings.fixed, plane, types)
    if settings.foundation_cost is not None:
        with input_of("foundation_cost", settings.foundation_cost):
            return site_sets.with_foundations(sites, settings.foundation_cost, plane, free=settings.placement == "free")
    if costed and (len(sites) > count or settings.pitch is not None):
        raise InputError("the sites' table has foundation costs, but the added sites have none; set foundation_cost")
    return sites, None


def _typed_as(layout: Layout | None, sites: Sites) -> Sites:
    """A fixed turbine that has no type of its own takes the one that the layout gives it."""
    if layout is None or not layout.types:
        return sites
    site, on_site = sites.nearest(layout.xy)
    untyped = np.array(sites.types or [""] * len(sites)) == ""
    return site_sets.with_types(
        sites, layout.xy, np.where(on_site & (sites.fixed & untyped)[site], layout.types, "").tolist()
    )


def _cable_area(settings: Settings, plane: Plane) -> shapely.Geometry | None:
    if settings.cable_area is None:
        return None
    if settings.cable_paths is None:
        raise InputError('cable_area says where bent cables may run, so it needs cable_paths = "bent"')
    return read_area(settings.cable_area, "cable_area", plane)


def _landing(settings: Settings, plane: Plane) -> tuple[float, float] | None:
    settings.needs("landing", "export_cost_per_m")
    settings.needs("export_cost_per_m", "landing")
    if settings.landing is None:
        return None
    with input_of("landing", settings.landing):
        return read_landing(settings.landing, plane)


def _check_one_farm(places: Places, diameter: float | None) -> None:
    """Catch parts that were given in different coordinates, or in kilometres."""
    xy = places.sites.xy
    for station in places.substations:
        check_nearby(f"substation '{station.name}'", np.array([[station.easting, station.northing]]), xy)
    if places.exclusions is not None and not places.exclusions.intersects(shapely.multipoints(xy).envelope):
        check_nearby("every exclusion zone", shapely.get_coordinates(places.exclusions), xy)
    if places.cable_area is not None and not places.cable_area.intersects(shapely.multipoints(xy).envelope):
        check_nearby("the cable_area", shapely.get_coordinates(places.cable_area), xy)
    if places.landing is not None:
        check_nearby("the landing", np.array([places.landing]), xy, FARTHEST_LANDING)
    _check_extent("all the sites lie", xy, diameter)


def _check_extent(subject: str, xy: Floats, diameter: float | None) -> None:
    if diameter is not None and 0 < (extent := np.ptp(xy, axis=0).max()) < diameter:
        raise InputError(f"{subject} within {extent:.3g} m, less than one rotor; are the positions in km or degrees?")
