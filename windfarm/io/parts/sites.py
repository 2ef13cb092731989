"""A farm's candidate sites: listed or generated, with their foundations and the turbines that are fixed."""

from collections.abc import Sequence
from itertools import compress
from math import sqrt
from numbers import Real
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from windfarm.errors import InputError, check_number
from windfarm.io.formats.coordinates import Plane
from windfarm.io.formats.tables.columns import EUROS, Column
from windfarm.io.formats.tables.table import Table
from windfarm.io.messages import warn_at
from windfarm.io.parts import lattice
from windfarm.io.parts.points import NAME, TYPE, check_apart, check_nearby, read_points, split_substations
from windfarm.limits import MAX_SITES
from windfarm.model.arrays import Floats
from windfarm.model.constraints import BOUNDARY_TOLERANCE
from windfarm.model.layout import Layout
from windfarm.model.sites import SAME_PLACE, Sites, Substation

FOUNDATION = Column(
    "foundation_cost", ("(foundation|substructure)s?(cost|price)", "(site)?cost|price"), EUROS, high=1e12
)
FIXED = Column("fixed", ("(is)?(fixed|existing|locked|pinned)",))
DEFAULT_PITCH = 2  # rotor diameters
DEFAULT_MOST_SITES = 20_000


def read_sites(
    source: Any, plane: Plane, given: tuple[Substation, ...], types: Sequence[str] = ()
) -> tuple[Sites, tuple[Substation, ...]]:
    """The sites of a table, and any substations that it lists among them."""
    if isinstance(source, Sites):
        return source, ()
    points = read_points(source, "sites", plane, [FOUNDATION, FIXED, *[TYPE] * bool(types)], most=MAX_SITES)
    points, substations = split_substations(points, given, types=types)
    check_apart(points)
    table = points.table
    table.warn_of_near_misses(FOUNDATION, FIXED)
    costs = _costs(table) if FOUNDATION in table else 0.0
    fixed = table.flags(FIXED) if FIXED in table else False
    return Sites(points.xy, points.names(), costs, fixed, points.types(types)), substations


def _costs(table: Table) -> Floats:
    costs = table.numbers(FOUNDATION)
    if not table.unit(FOUNDATION) and 0 < costs.max() < 100:
        warn_at(table.name, f"foundations of at most €{costs.max():g} are cheap; for millions, head the column [M€]")
    return costs


def sites_of(layout: Layout) -> Sites:
    places = dict(zip(layout.sites, layout.xy, strict=True))
    return Sites(np.array(list(places.values())), places)


def subset(sites: Sites, keep: np.ndarray) -> Sites:
    names = compress(sites.names, keep)
    return Sites(sites.xy[keep], names, sites.foundation_cost[keep], sites.fixed[keep], [*compress(sites.types, keep)])


def within(sites: Sites, boundary: shapely.Geometry) -> np.ndarray:
    shapely.prepare(boundary)
    return shapely.dwithin(boundary, shapely.points(sites.xy), BOUNDARY_TOLERANCE)


def merged(first: Sites | None, second: Sites) -> Sites:
    """All of `first`, and those of `second` that stand elsewhere, renamed where their names are taken."""
    if first is None:
        return second
    new = first.tree.query(second.xy)[0] >= 2 * SAME_PLACE
    names = dict.fromkeys(first.names)
    for name in np.array(second.names, object)[new]:
        while name in names:
            name += "b"
        names[name] = None
    fields = ("xy", "foundation_cost", "fixed")
    xy, costs, fixed = (np.concatenate([getattr(first, field), getattr(second, field)[new]]) for field in fields)
    return Sites(xy, names, costs, fixed, first.types and first.types + ("",) * int(new.sum()))


def default_pitch(boundary: shapely.Geometry, diameter: float) -> float:
    return max(DEFAULT_PITCH * diameter, sqrt(boundary.area / DEFAULT_MOST_SITES))


def generated(
    boundary: shapely.Geometry, pitch: float, exclusions: shapely.Geometry | None, substations: Floats, room: float
) -> Sites:
    """Sites over the boundary, but for those in an exclusion zone or within `room` of a substation."""
    xy = lattice.generate(boundary, pitch)
    keep = KDTree(substations).query(xy)[0] >= room
    if exclusions is not None:
        shapely.prepare(exclusions)
        keep &= ~shapely.dwithin(exclusions, shapely.points(xy), SAME_PLACE)
    if not keep.any():
        raise InputError("no site is left inside the boundary and outside the exclusion zones")
    return Sites(xy[keep], [f"S{number}" for number in range(1, keep.sum() + 1)])


def with_fixed(sites: Sites, fixed: Any, plane: Plane, types: Sequence[str] = ()) -> Sites:
    """`fixed` is a list of the sites' names, or a table of names or positions. A new position becomes a site."""
    if isinstance(fixed, list | tuple) and all(isinstance(name, str | int) for name in fixed):
        if missing := [str(name) for name in fixed if str(name) not in sites.names]:
            raise InputError(f"fixed names the site '{missing[0]}', and there is none")
        chosen = np.isin(sites.names, [str(name) for name in fixed])
    else:
        points = read_points(fixed, "fixed", plane, [TYPE] * bool(types), sites, MAX_SITES)
        points = split_substations(points, types=types)[0]
        check_apart(points)
        check_nearby("every fixed turbine", points.xy, sites.xy)
        sites = merged(sites, Sites(points.xy, points.names("F")))
        sites = with_types(sites, points.xy, points.types(types))
        chosen = np.isin(np.arange(len(sites)), sites.nearest(points.xy)[0])
    return Sites(sites.xy, sites.names, sites.foundation_cost, sites.fixed | chosen, sites.types)


def with_types(sites: Sites, xy: Floats, types: Sequence[str]) -> Sites:
    """The site at each position takes its type, where that is not empty."""
    if not any(types):
        return sites
    listed = list(sites.types or [""] * len(sites))
    for site, name in zip(sites.nearest(xy)[0], types, strict=True):
        listed[site] = name or listed[site]
    return Sites(sites.xy, sites.names, sites.foundation_cost, sites.fixed, listed)


def with_foundations(sites: Sites, source: Any, plane: Plane, *, free: bool) -> tuple[Sites, Sites | None]:
    """One cost for all, or a table of costs by site name or by position, of which each site takes the nearest.

    For `free` placement the table's own points are returned too, if they are few enough to keep.
    """
    if isinstance(source, Real):
        check_number("foundation_cost", source)
        return Sites(sites.xy, sites.names, float(source), sites.fixed, sites.types), None
    table, xy, by_name = read_points(source, "foundation_cost", plane, [FOUNDATION], sites)
    check_nearby(f"every point of {table.name}", xy, sites.xy)
    distance, nearest = KDTree(xy).query(sites.xy)
    if by_name:
        table.check_distinct(table.texts(NAME), NAME)
        if distance.max() > 0:
            raise table.error(f"there is no cost for site '{sites.names[distance.argmax()]}'")
    costs, points = _costs(table), None
    if free and len(xy) > MAX_SITES:
        warn_at(table.name, f"it has over {MAX_SITES:,} points, so a free turbine takes the cost at the nearest site")
    elif free:
        distinct = np.setdiff1d(np.arange(len(xy)), KDTree(xy).query_pairs(SAME_PLACE, output_type="ndarray")[:, 1])
        points = Sites(xy[distinct], None, costs[distinct])
    return Sites(sites.xy, sites.names, costs[nearest], sites.fixed, sites.types), points
