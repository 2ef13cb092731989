"""Tables of positions, whether of sites, turbines or substations, and which of their rows are substations."""

import re
from collections.abc import Sequence
from dataclasses import replace
from math import hypot
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from windfarm.errors import InputError, unknown
from windfarm.io.formats import geojson
from windfarm.io.formats.coordinates import POSITION, Plane, name_pairs
from windfarm.io.formats.tables.cells import NO, YES, Cell, guard
from windfarm.io.formats.tables.columns import Column
from windfarm.io.formats.tables.sheets import Row, Sheet, as_cell, read_fields
from windfarm.io.formats.tables.table import Table, read_table
from windfarm.io.formats.text import suffix
from windfarm.io.messages import error_at, reading, warn_at
from windfarm.limits import MAX_ROWS, MAX_SITES
from windfarm.model.arrays import Floats
from windfarm.model.sites import SAME_PLACE, Sites, Substation

FAR = 200_000  # metres

_ID = "(id|name|no|nr|number|label)"
NAME = Column("site", ("site", "name", f"(site|turbine|wtg|wt){_ID}", "label", "id", "turbine|wtg|wt|node|from|no|nr"))
STATION_NAME = replace(NAME, name="name", names=(*NAME.names, f"(substation|oss){_ID}?"))
KIND = Column("kind", ("kind", "(node|point|asset|structure)?type", "role|category|class"))
FLAG = Column("flag", ("is(substation|oss)", "flag", "substation|oss"))
MAX_FEEDERS = Column("max_feeders", ("(max(imum)?)?(feeders|bays|strings)|feederlimit",), {}, low=1)

_WORD = "(sub[ _-]?station|oss|ohvs|osp)"
_STATION_NAME = re.compile(rf"(\w+[ _-])?{_WORD}([ _-]?\d+|[ _-][a-z]+)?|(sub|ss)[ _-]?\d*", re.IGNORECASE)
_STATION_KIND = re.compile(rf".*\b{_WORD}\b.*|.*_{_WORD}|s|ss|sub|root|platform|transformer|-1", re.IGNORECASE)


class Points(NamedTuple):
    table: Table
    xy: Floats
    by_name: bool = False  # the table has no coordinates, and names sites

    def names(self, prefix: str = "T") -> list[str]:
        """Those of the table, or else numbered ones."""
        numbered = (f"{prefix}{number}" for number in range(1, len(self.xy) + 1))
        return self.table.texts(NAME) if NAME in self.table else list(numbered)

    def only(self, keep: NDArray[np.bool_]) -> "Points":
        return self._replace(table=self.table.only(keep), xy=self.xy[keep])


def read_points(
    source: Any,
    what: str,
    plane: Plane,
    columns: Sequence[Column] = (),
    sites: Sites | None = None,
    most: int = MAX_ROWS,
) -> Points:
    """From a table, a .turb file, or the points of a GeoJSON file with their properties as columns.

    A table without coordinates may name some of `sites` instead.
    """
    columns = (NAME, KIND, FLAG, MAX_FEEDERS, *columns)
    if suffix(source) in geojson.SUFFIXES:
        return _from_geojson(Path(source), plane, columns)
    if suffix(source) == ".turb":
        source = read_fields(Path(source), ("x", "y", "flag"))
    table = read_table(source if isinstance(source, Sheet) else name_pairs(source), what, (*POSITION, *columns), most)
    if sites is not None and NAME in table and not any(column in table for column in POSITION):
        return Points(table, sites.xy[table.indices(NAME, sites.names)], by_name=True)
    return Points(table, plane.read(table))


def _from_geojson(path: Path, plane: Plane, columns: Sequence[Column]) -> Points:
    features = geojson.read_features(path, plane)
    points = [each for each in features if shapely.get_dimensions(each.geometry) == 0]
    if not points:
        raise error_at(path, "the file holds no points")
    xy, owners = shapely.get_coordinates([each.geometry for each in points], return_index=True)
    keys = list(dict.fromkeys(key for each in points for key in each.properties))
    rows = [Row(number, [number, *(_verbatim(fields.get(key)) for key in keys)]) for number, _, fields in points]
    sheet = Sheet(str(path), [Row(0, ["feature", *keys]), *(rows[owner] for owner in owners)], ".", "feature")
    return Points(Table(sheet, 0, columns), xy)


def _verbatim(value: object) -> Cell:
    """In JSON an apostrophe is part of the name, and no guard against a spreadsheet."""
    return as_cell(guard(value) if isinstance(value, str) and value.startswith("'") else value)


def check_apart(points: Points) -> None:
    """Refuse too many rows, and two with one name or one position."""
    table, xy, _ = points
    if len(table) > MAX_SITES:
        raise table.error(f"{len(table):,} sites are more than the limit of {MAX_SITES:,}")
    table.check_distinct(points.names(), NAME)
    distance, neighbour = KDTree(xy).query(xy, k=2)
    for row in np.flatnonzero(distance[:, 1] < SAME_PLACE).tolist():
        first, second = sorted((row, next(other for other in neighbour[row].tolist() if other != row)))
        cause = f"the site is coincident with that of {table.place(first)} (closer than {SAME_PLACE} m)"
        raise table.error(cause, second)


def split_substations(
    points: Points, given: Sequence[Substation] = (), cabled: NDArray[np.bool_] | None = None
) -> tuple[Points, tuple[Substation, ...]]:
    """The turbines and the substations of a table that may list both.

    Without a column to mark them, substations go by their names, or by those of the ones that are `given` elsewhere.
    A row that is `cabled` to another is a turbine whatever its name.
    """
    marked = _marked(points.table)
    if marked is None:
        names = points.table.texts(NAME, gaps=True) if NAME in points.table else [""] * len(points.xy)
        known = {station.name for station in given}
        marked = np.array([name in known or bool(_STATION_NAME.fullmatch(name)) for name in names])
        marked = marked if cabled is None else marked & ~cabled
    if marked.all():
        raise points.table.error("every row is a substation, and none is a turbine")
    listed = _substations(points.only(marked), NAME)
    for station in listed if given else ():
        if same_place(station, given) is None:
            warn_at(points.table.name, f"'{station.name}' is left out: it is a substation, and others are given")
    return points.only(~marked), listed


def same_place(station: Substation, others: Sequence[Substation]) -> Substation | None:
    """The one of `others` that stands where `station` does."""
    near = (each for each in others if hypot(each.easting - station.easting, each.northing - station.northing) < 1)
    return next(near, None)


def check_nearby(what: str, xy: Floats, sites: Floats) -> None:
    """Something this far from the farm is in other coordinates."""
    if (distance := KDTree(sites).query(xy)[0].min()) > FAR:
        raise InputError(
            f"{what} is {distance / 1000:,.0f} km from the nearest site; "
            "are degrees given as metres, or two coordinates swapped?"
        )


def _marked(table: Table) -> NDArray[np.bool_] | None:
    if FLAG in table:
        flags = np.array([text.casefold() for text in table.texts(FLAG, gaps=True)])
        if (marked := np.array([bool(_STATION_KIND.fullmatch(flag)) for flag in flags])).any():
            return marked if not marked.all() else None  # else the column says where each turbine is cabled to
        if set(flags) <= YES | NO and 0 < table.flags(FLAG).mean() <= 0.5:
            return table.flags(FLAG)
    if KIND in table:
        kinds = np.array(table.texts(KIND, gaps=True))
        marked = np.array([bool(_STATION_KIND.fullmatch(kind)) for kind in kinds])
        if len(others := sorted({kind.casefold() for kind in kinds[~marked]} - {""})) > 1:
            warn_at(table.name, f"rows of the kinds {', '.join(others[:8])} are all taken as the same turbine")
        if marked.any():
            return marked
    return None


def read_substations(source: Any, plane: Plane) -> tuple[Substation, ...]:
    """From a table of their own, the marked rows of a larger one, pairs of x and y, or Substation objects."""
    listed = source if isinstance(source, list | tuple) else [source]
    if listed and all(isinstance(station, Substation) for station in listed):
        return tuple(listed)
    points = read_points([source] if isinstance(source, dict) else source, "substations", plane, [STATION_NAME])
    if isinstance(source, dict | list):  # typed by hand, so an unknown key is a slip
        for key in points.table.unread:
            raise unknown("substation key", key, ("name", *(column.name for column in (*POSITION, MAX_FEEDERS))))
    points.table.warn_of_near_misses(MAX_FEEDERS)
    marked = _marked(points.table)
    return _substations(points if marked is None else points.only(marked), STATION_NAME)


def _substations(points: Points, name: Column) -> tuple[Substation, ...]:
    table, count = points.table, len(points.xy)
    names = table.texts(name, gaps=True) if name in table else [""] * count
    limits = table.counts(MAX_FEEDERS, gaps=True) if MAX_FEEDERS in table else [None] * count
    with reading(table.name):
        return tuple(
            Substation(names[row] or substation_name(row, count), x, y, limits[row])
            for row, (x, y) in enumerate(points.xy.tolist())
        )


def substation_name(index: int, count: int) -> str:
    return "substation" if count == 1 else f"substation {index + 1}"


def limit_feeders(substations: Sequence[Substation], max_feeders: int | None) -> tuple[Substation, ...]:
    """Give each substation the limit, if there is one."""
    return tuple(each if max_feeders is None else replace(each, max_feeders=max_feeders) for each in substations)
