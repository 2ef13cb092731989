"""Read, generate and combine a farm's candidate sites, the positions at which a turbine may stand.

`windfarm.io.instance` builds a farm's `Sites` in steps. It reads them from a table or generates them within the
boundary, and then adds the *fixed* turbines, which every layout must keep, and the cost of a foundation at each site.
`Sites` is immutable, so no function here changes its arguments. The *plane* is the farm's coordinate system, in metres.

The *pitch* is the distance between generated sites. `SAME_PLACE` is the distance, in metres, within which two
positions count as one.
"""

from collections.abc import Sequence
from itertools import compress
from math import sqrt
from numbers import Real

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from windfarm.errors import InputError, check_number
from windfarm.io.formats.coordinates import Plane
from windfarm.io.formats.tables.columns import Column
from windfarm.io.formats.tables.sheets import TableSource
from windfarm.io.formats.tables.table import InputTable
from windfarm.io.formats.tables.units import MONEY_UNITS
from windfarm.io.messages import warn_at
from windfarm.io.parts.point_roles import split_substations
from windfarm.io.parts.points import SITE_NAME, TURBINE_TYPE, check_distinct_points, check_nearby, read_points
from windfarm.io.parts.site_generation import generate_positions
from windfarm.limits import MAX_SITES
from windfarm.model.arrays import Floats
from windfarm.model.layout import Layout
from windfarm.model.shapes import BOUNDARY_TOLERANCE
from windfarm.model.sites import SAME_PLACE, Sites, Substation

# The optional columns of a table of sites, each with the patterns that its header may match, best first.
FOUNDATION_COST = Column(
    "foundation_cost",
    ("(foundation|substructure)s?(cost|price)", "(site)?cost|price"),
    MONEY_UNITS,
    high=1e12,
)
IS_FIXED = Column("fixed", ("(is)?(fixed|existing|locked|pinned)",))

DEFAULT_PITCH_DIAMETERS = 2  # rotor diameters between generated sites
DEFAULT_MAX_SITES = 20_000


def read_sites(
    source: TableSource | Sites, plane: Plane, given: tuple[Substation, ...], types: Sequence[str] = ()
) -> tuple[Sites, tuple[Substation, ...]]:
    """Read a table of candidate sites, and return the sites and any substations that it lists among them.

    `given` holds the substations that the user has given elsewhere. If the table marks no row as a substation, a row
    with one of their names counts as one. `types` holds the names of the farm's turbine types, which a row may name.
    Rows that are neither sites nor substations, such as met masts, are left out with a warning. Two sites with the same
    name or position raise InputError.
    """
    if isinstance(source, Sites):
        return source, ()
    columns = [FOUNDATION_COST, IS_FIXED]
    if types:
        columns.append(TURBINE_TYPE)
    points = read_points(source, "sites", plane, columns, max_rows=MAX_SITES)
    points, substations = split_substations(points, given, types=types)
    check_distinct_points(points)
    table = points.table
    table.warn_of_near_misses(FOUNDATION_COST, IS_FIXED)
    costs = _foundation_costs(table) if FOUNDATION_COST in table else 0.0
    fixed = table.flags(IS_FIXED) if IS_FIXED in table else False
    return Sites(points.xy, points.names(), costs, fixed, points.types(types)), substations


def _foundation_costs(table: InputTable) -> Floats:
    """Return each row's foundation cost in euros, with a warning if the costs look like millions without a unit."""
    costs = table.numbers(FOUNDATION_COST)
    if not table.unit(FOUNDATION_COST) and 0 < costs.max() < 100:
        warn_at(table.name, f"foundations of at most €{costs.max():g} are cheap; for millions, head the column [M€]")
    return costs


def sites_of_layout(layout: Layout) -> Sites:
    """Return the positions of a layout's turbines as candidate sites, one for each distinct name.

    They serve as the farm's sites when the user gives a layout but no table of sites.
    """
    positions = dict(zip(layout.sites, layout.xy, strict=True))
    return Sites(np.array(list(positions.values())), list(positions))


def select_sites(sites: Sites, keep: NDArray[np.bool_]) -> Sites:
    """Return the sites for which `keep` is true."""
    names = compress(sites.names, keep)
    types = compress(sites.types, keep)
    return Sites(sites.xy[keep], names, sites.foundation_cost[keep], sites.fixed[keep], types)


def within_boundary(sites: Sites, boundary: shapely.Geometry) -> NDArray[np.bool_]:
    """Return, for each site, whether it lies inside `boundary` or within `BOUNDARY_TOLERANCE` metres of it.

    The caller drops the listed sites that lie outside. The tolerance keeps those whose coordinates were only rounded.
    """
    shapely.prepare(boundary)
    return shapely.dwithin(boundary, shapely.points(sites.xy), BOUNDARY_TOLERANCE)


def merge_sites(first: Sites | None, second: Sites) -> Sites:
    """Return all the sites of `first`, followed by those of `second` that do not coincide with one of them.

    This adds generated sites, or the positions of fixed turbines, to the sites that a farm already has. Here sites
    coincide if they are closer than twice `SAME_PLACE`, so that no position can count as both an old and an added site.
    An added site whose name is taken has "b" appended until the name is unique. Added sites have no turbine type. If
    `first` is None, `second` is returned as it is.
    """
    if first is None:
        return second
    distances, _ = first.kd_tree.query(second.xy)
    is_new = distances >= 2 * SAME_PLACE
    names = dict.fromkeys(first.names)  # used as an ordered set
    for name in compress(second.names, is_new):
        while name in names:
            name += "b"
        names[name] = None
    xy = np.concatenate([first.xy, second.xy[is_new]])
    costs = np.concatenate([first.foundation_cost, second.foundation_cost[is_new]])
    fixed = np.concatenate([first.fixed, second.fixed[is_new]])
    types = first.types + ("",) * int(is_new.sum()) if first.types else ()
    return Sites(xy, names, costs, fixed, types)


def default_pitch(boundary: shapely.Geometry, diameter: float) -> float:
    """Return the distance, in metres, between generated sites when the user gives none.

    It is two rotor diameters, or more where the boundary would otherwise hold over about `DEFAULT_MAX_SITES` sites.
    """
    return max(DEFAULT_PITCH_DIAMETERS * diameter, sqrt(boundary.area / DEFAULT_MAX_SITES))


def generate_sites(
    boundary: shapely.Geometry,
    pitch: float,
    exclusions: shapely.Geometry | None,
    substations: Floats,
    min_distance: float,
) -> Sites:
    """Cover `boundary` with sites about `pitch` metres apart, named S1, S2 and so on.

    No site lies in an exclusion zone or within `SAME_PLACE` of one, or closer than `min_distance` metres to one of the
    positions `substations`. Raises InputError if that leaves none, or if the pitch would make too many.
    """
    xy = generate_positions(boundary, pitch)
    distance_to_substation, _ = KDTree(substations).query(xy)
    keep = distance_to_substation >= min_distance
    if exclusions is not None:
        shapely.prepare(exclusions)
        keep &= ~shapely.dwithin(exclusions, shapely.points(xy), SAME_PLACE)
    if not keep.any():
        raise InputError("no site is left inside the boundary and outside the exclusion zones")
    return Sites(xy[keep], [f"S{number}" for number in range(1, keep.sum() + 1)])


def fix_listed_sites(sites: Sites, fixed: TableSource, plane: Plane, types: Sequence[str] = ()) -> Sites:
    """Return `sites` with a turbine fixed on each site that `fixed` lists.

    `fixed` is a list of site names, or a table of names or positions. A position that is not yet a site becomes one.
    A table may also give each turbine one of the farm's turbine `types`. Its substations, if any, are ignored.
    Raises InputError if a name is not a site's, or if all the positions are far from the farm.
    """
    if isinstance(fixed, list | tuple) and all(isinstance(name, str | int) for name in fixed):
        names = [str(name) for name in fixed]
        missing = [name for name in names if name not in sites.names]
        if missing:
            raise InputError(f"fixed names the site '{missing[0]}', and there is none")
        newly_fixed = np.isin(sites.names, names)
    else:
        columns = [TURBINE_TYPE] if types else []
        points = read_points(fixed, "fixed", plane, columns, sites, max_rows=MAX_SITES)
        points, _ = split_substations(points, types=types)
        check_distinct_points(points)
        check_nearby("every fixed turbine", points.xy, sites.xy)
        sites = merge_sites(sites, Sites(points.xy, points.names(prefix="F")))
        sites = with_turbine_types(sites, points.xy, points.types(types))
        site_indices, _ = sites.nearest(points.xy)
        newly_fixed = np.isin(np.arange(len(sites)), site_indices)
    return Sites(sites.xy, sites.names, sites.foundation_cost, sites.fixed | newly_fixed, sites.types)


def with_turbine_types(sites: Sites, xy: Floats, types: Sequence[str]) -> Sites:
    """Return `sites` with the turbine type `types[i]` assigned to the site that is nearest to `xy[i]`.

    A site's type is that of the turbine which is fixed there, and the search must keep that type. An empty name leaves
    the site's type as it was.
    """
    if not any(types):
        return sites
    site_types = list(sites.types or [""] * len(sites))
    site_indices, _ = sites.nearest(xy)
    for site, type_name in zip(site_indices, types, strict=True):
        if type_name:
            site_types[site] = type_name
    return Sites(sites.xy, sites.names, sites.foundation_cost, sites.fixed, site_types)


def with_foundation_costs(
    sites: Sites, source: TableSource | Real, plane: Plane, *, free: bool
) -> tuple[Sites, Sites | None]:
    """Return `sites` with their foundation costs, and the points from which to cost any other position.

    `source` is one cost for all sites, a table of costs by site name, or a table of costs by position, from which
    each site takes the nearest. Raises InputError if a table by name omits a site, or if all the positions are far
    from the farm.

    The second result holds the table's points and their costs. It is needed only if placement is `free`, meaning that
    turbines may stand anywhere in the boundary and not just on sites. It is None otherwise, and also if `source` is
    one cost or has too many points to keep.
    """
    if isinstance(source, Real):
        check_number("foundation_cost", source)
        return Sites(sites.xy, sites.names, float(source), sites.fixed, sites.types), None
    # In a table by name, each row gets the position of the site that it names.
    table, xy, by_name = read_points(source, "foundation_cost", plane, [FOUNDATION_COST], sites)
    check_nearby(f"every point of {table.name}", xy, sites.xy)
    distances, nearest_rows = KDTree(xy).query(sites.xy)
    if by_name:
        table.check_distinct(table.texts(SITE_NAME), SITE_NAME)
        if distances.max() > 0:  # a site that the table names is at no distance from its row
            raise table.error(f"there is no cost for site '{sites.names[distances.argmax()]}'")
    costs = _foundation_costs(table)
    cost_points = _cost_points(table, xy, costs) if free else None
    return Sites(sites.xy, sites.names, costs[nearest_rows], sites.fixed, sites.types), cost_points


def _cost_points(table: InputTable, xy: Floats, costs: Floats) -> Sites | None:
    """Return the points of a table of foundation costs as `Sites`, from which a freely placed turbine takes its cost.

    `Sites` refuses points that coincide, so only the first of those is kept. It also holds at most `MAX_SITES` points.
    If there are more, warn and return None.
    """
    if len(xy) > MAX_SITES:
        warn_at(table.name, f"it has over {MAX_SITES:,} points, so a free turbine takes the cost at the nearest site")
        return None
    coincident_pairs = KDTree(xy).query_pairs(SAME_PLACE, output_type="ndarray")
    distinct = np.setdiff1d(np.arange(len(xy)), coincident_pairs[:, 1])
    return Sites(xy[distinct], foundation_cost=costs[distinct])
