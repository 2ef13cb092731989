"""Substations, where a movable one starts, and the landing point of the export cable."""

from collections.abc import Container, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from windfarm.errors import InputError, unknown
from windfarm.io.formats.coordinates import POSITION, Plane
from windfarm.io.formats.files import names_file
from windfarm.io.formats.tables.table import Table
from windfarm.io.messages import record
from windfarm.io.parts.points import (
    MAX_FEEDERS,
    MOVABLE,
    STATION_NAME,
    Points,
    marked_substations,
    named_substations,
    read_points,
    substations_of,
)
from windfarm.model.arrays import Floats
from windfarm.model.sites import SAME_PLACE, Substation

SLACK = 1.002  # a buffer's polygon lies just inside its circle


def read_substations(source: Any, plane: Plane) -> tuple[tuple[Substation, ...], set[str]]:
    """From a table of their own, the marked rows of a larger one, pairs of x and y, or Substation objects.

    The names of the movable ones that have no position come too. `started` must then give them one.
    """
    listed = source if isinstance(source, list | tuple) else [source]
    if listed and all(isinstance(station, Substation) for station in listed):
        return tuple(listed), set()
    typed = isinstance(source, dict | list) and not names_file(source)
    points = read_points(listed if typed else source, "substations", plane, [STATION_NAME], placed=_placed)
    if typed:  # so an unknown key is a slip
        for key in points.table.unread:
            raise unknown("substation key", key, ("name", *(each.name for each in (*POSITION, MAX_FEEDERS, MOVABLE))))
    points.table.warn_of_near_misses(MAX_FEEDERS, MOVABLE)
    points = _stations_among(points, typed)
    stations = substations_of(points._replace(xy=np.nan_to_num(points.xy)), STATION_NAME)
    return stations, {station.name for station, (x, _) in zip(stations, points.xy, strict=True) if np.isnan(x)}


def _placed(table: Table) -> NDArray[np.bool_]:
    """Every row has a position, but for a movable substation's that is left out."""
    if MOVABLE not in table:
        return np.ones(len(table), bool)
    cells = [table.texts(at, gaps=True) for column in POSITION for at in table.candidates(column)]
    return ~table.flags(MOVABLE) | np.array([any(texts[row] for texts in cells) for row in range(len(table))])


def _stations_among(points: Points, typed: bool) -> Points:
    marked = marked_substations(points.table)
    if marked is None and not typed:
        marked = named_substations(points.table)
        marked = marked if marked.any() and (~marked).sum() > 2 * marked.sum() else None  # they are among turbines
    if marked is not None and not marked.all():
        record().leave_out([f"{(~marked).sum():,} rows that are no substations"])
    return points if marked is None else points.only(marked)


def started(
    substations: Sequence[Substation],
    unplaced: Container[str],
    boundary: shapely.Geometry | None,
    exclusions: shapely.Geometry | None,
    turbines: Floats,
    gap: float,
) -> tuple[Substation, ...]:
    """Put each `unplaced` one amid the widest open water, `gap` metres from turbines and other substations."""
    stations = list(substations)
    taken = [(each.easting, each.northing) for each in stations if each.name not in unplaced]
    for index, station in enumerate(stations):
        if station.name not in unplaced:
            continue
        if boundary is None:
            raise InputError(f"substation '{station.name}' is movable, so it needs a boundary to stand in")
        water = (boundary - exclusions if exclusions else boundary).buffer(-SAME_PLACE)
        water -= shapely.MultiPoint(taken).buffer(SLACK * gap)
        if (room := water - shapely.MultiPoint(turbines).buffer(SLACK * gap)).is_empty:
            raise InputError(
                f"substation '{station.name}' has nowhere to stand: no place in the boundary is outside the exclusion "
                f"zones and {gap:g} m from the turbines and the other substations"
            )
        middle = shapely.get_point(shapely.maximum_inscribed_circle(water), 0)
        taken.append(shapely.shortest_line(room, middle).coords[0])
        stations[index] = replace(station, easting=taken[-1][0], northing=taken[-1][1])
    return tuple(stations)


def limit_feeders(substations: Sequence[Substation], max_feeders: int | None) -> tuple[Substation, ...]:
    """Give each substation the limit, if there is one."""
    return tuple(each if max_feeders is None else replace(each, max_feeders=max_feeders) for each in substations)


def read_landing(source: Any, plane: Plane) -> tuple[float, float]:
    """From a record or a pair of x and y, or a table or a map of one point."""
    typed = isinstance(source, dict) and not names_file(source)
    table, xy, _ = read_points([source] if typed else source, "landing", plane)
    for key in table.unread if typed else ():
        raise unknown("landing key", key, (each.name for each in POSITION))
    if len(xy) > 1:
        raise table.error(f"there are {len(xy):,} points, and the landing is one")
    return float(xy[0, 0]), float(xy[0, 1])
