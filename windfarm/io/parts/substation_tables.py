"""Read a farm's substations and the landing point, where its export cable comes ashore.

`windfarm.io.instance` calls these functions. A *movable* substation is one whose position the search chooses. The user
may leave its position out, and it is then *unplaced* until `place_substations` gives it a position to start from.
An *inline* source is one that is written out as records or pairs, in the instance file or in Python, as opposed to a
file or a DataFrame. The *plane* is the farm's coordinate system, in metres.

A *record* is a dictionary such as {"x": 0, "y": 0}, and a *feeder* is a cable that enters a substation.

Two points within `SAME_PLACE` (0.5 m) count as one.
"""

from collections.abc import Container, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from windfarm.errors import InputError, unknown
from windfarm.io.formats.coordinates import Plane
from windfarm.io.formats.input_file import is_file_source
from windfarm.io.formats.tables.positions import POSITION_COLUMNS
from windfarm.io.formats.tables.sheets import TableSource
from windfarm.io.formats.tables.table import InputTable
from windfarm.io.messages import current_log
from windfarm.io.parts.point_roles import marked_substations, named_substations, substations_of
from windfarm.io.parts.points import ID_PATTERN, MAX_FEEDERS, MOVABLE, SITE_NAME, Points, read_points
from windfarm.model.arrays import Floats
from windfarm.model.sites import SAME_PLACE, Substation

# The column of names may have any header that names a site, or one such as "substation" or "OSS id".
SUBSTATION_NAME = replace(SITE_NAME, name="name", names=(*SITE_NAME.names, f"(substation|oss){ID_PATTERN}?"))
# Shapely draws a circle as a polygon that lies just inside it. This factor on the radius makes the polygon cover it.
CIRCLE_ALLOWANCE = 1.002


def read_substations(source: TableSource | Substation, plane: Plane) -> tuple[tuple[Substation, ...], set[str]]:
    """Read substations, and return them with the names of those that are unplaced.

    The source is a table of substations, a larger table in which some rows are substations, pairs of x and y, or
    `Substation` objects. An unplaced substation stands at (0, 0) until `place_substations` moves it. An unknown key
    in an inline source raises InputError, whereas a file may have columns that are not read.
    """
    items: Sequence[Any] = source if isinstance(source, list | tuple) else [source]
    if items and all(isinstance(item, Substation) for item in items):
        return tuple(items), set()
    is_inline = isinstance(source, dict | list) and not is_file_source(source)
    table_source = items if is_inline else source
    points = read_points(table_source, "substations", plane, [SUBSTATION_NAME], has_position=_rows_with_position)
    if is_inline and points.table.unread:  # a file may have other columns, but an unknown key here is a slip
        known_keys = [column.name for column in (SUBSTATION_NAME, *POSITION_COLUMNS, MAX_FEEDERS, MOVABLE)]
        raise unknown("substation key", points.table.unread[0], known_keys)
    points.table.warn_of_near_misses(MAX_FEEDERS, MOVABLE)  # a misspelt header would otherwise go unnoticed

    points = _substation_rows(points, is_inline=is_inline)
    # `read_points` gives NaN as the position of a row that need not have one.
    substations = substations_of(points._replace(xy=np.nan_to_num(points.xy)), SUBSTATION_NAME)
    unplaced = {substation.name for substation, (x, _) in zip(substations, points.xy, strict=True) if np.isnan(x)}
    return substations, unplaced


def _rows_with_position(table: InputTable) -> NDArray[np.bool_]:
    """Return which rows must have a position: all but the movable substations whose coordinates are empty."""
    if MOVABLE not in table:
        return np.ones(len(table), bool)
    has_coordinate = np.zeros(len(table), bool)
    for column in POSITION_COLUMNS:
        for position in table.candidates(column):  # the index of each header that could name this coordinate
            has_coordinate |= [text != "" for text in table.texts(position, gaps=True)]
    return has_coordinate | ~table.flags(MOVABLE)


def _substation_rows(points: Points, *, is_inline: bool) -> Points:
    """Return the rows of `points` that are substations, since the table may list the turbines too.

    If a column marks some rows as substations, those are kept. Otherwise, if under a third of the rows have names
    such as "OSS", the rest are taken to be turbines, unless the source is inline. In any other case all rows are kept.
    """
    is_substation = marked_substations(points.table)
    if is_substation is None and not is_inline:
        named = named_substations(points.table)
        if named.any() and (~named).sum() > 2 * named.sum():
            is_substation = named
    if is_substation is None:
        return points
    if not is_substation.all():
        current_log().leave_out([f"{(~is_substation).sum():,} rows that are no substations"])
    return points.only(is_substation)


def place_substations(
    substations: Sequence[Substation],
    unplaced: Container[str],
    boundary: shapely.Geometry | None,
    exclusions: shapely.Geometry | None,
    turbines: Floats,
    min_distance: float,
) -> tuple[Substation, ...]:
    """Return `substations` with a starting position for each one whose name is in `unplaced`.

    Each goes as near as it can to the middle of the widest open water: inside the boundary, outside the exclusion
    zones, and `min_distance` metres from the other substations and from the positions `turbines`. Raises InputError
    if there is no such place, or no boundary.
    """
    occupied = [(other.easting, other.northing) for other in substations if other.name not in unplaced]
    placed = []
    for substation in substations:
        if substation.name in unplaced:
            position = _starting_position(substation.name, boundary, exclusions, occupied, turbines, min_distance)
            occupied.append(position)
            substation = replace(substation, easting=position[0], northing=position[1])
        placed.append(substation)
    return tuple(placed)


def _starting_position(
    name: str,
    boundary: shapely.Geometry | None,
    exclusions: shapely.Geometry | None,
    other_substations: Sequence[tuple[float, float]],
    turbines: Floats,
    min_distance: float,
) -> tuple[float, float]:
    """Return the x and y at which the movable substation called `name` starts, or raise InputError if it has no room.

    The open water is the boundary, less the exclusion zones and a disc of `min_distance` round each other substation.
    The result is the point of that water which is nearest to the centre of its largest inscribed circle, among the
    points that are also `min_distance` from the turbines.
    """
    if boundary is None:
        raise InputError(f"substation '{name}' is movable, so it needs a boundary to stand in")
    allowed = boundary - exclusions if exclusions else boundary
    radius = CIRCLE_ALLOWANCE * min_distance
    # The area is shrunk a little, so that the start is never exactly on the edge of the boundary or of a zone.
    open_water = allowed.buffer(-SAME_PLACE) - shapely.MultiPoint(other_substations).buffer(radius)
    clear_of_turbines = open_water - shapely.MultiPoint(turbines).buffer(radius)
    if clear_of_turbines.is_empty:
        raise InputError(
            f"substation '{name}' has nowhere to stand: no place in the boundary is outside the exclusion "
            f"zones and {min_distance:g} m from the turbines and the other substations"
        )
    centre = shapely.get_point(shapely.maximum_inscribed_circle(open_water), 0)
    return shapely.shortest_line(clear_of_turbines, centre).coords[0]


def limit_feeders(substations: Sequence[Substation], max_feeders: int | None) -> tuple[Substation, ...]:
    """Return the substations with `max_feeders` in place of each one's own limit, even if that was lower.

    This applies a limit that the user gives for the whole farm. None keeps the substations' own limits.
    """
    if max_feeders is None:
        return tuple(substations)
    return tuple(replace(substation, max_feeders=max_feeders) for substation in substations)


def read_landing(source: TableSource, plane: Plane) -> tuple[float, float]:
    """Read the x and y of the landing point from a record, a pair of numbers, or a table or a map of one point.

    Raises InputError if there is more than one point, or if a record has an unknown key.
    """
    is_record = isinstance(source, dict) and not is_file_source(source)
    table, xy, _ = read_points([source] if is_record else source, "landing", plane)
    if is_record and table.unread:
        raise unknown("landing key", table.unread[0], [column.name for column in POSITION_COLUMNS])
    if len(xy) > 1:
        raise table.error(f"there are {len(xy):,} points, and the landing is one")
    return float(xy[0, 0]), float(xy[0, 1])
