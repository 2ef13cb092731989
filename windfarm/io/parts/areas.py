"""Boundaries and exclusion zones, from tables of corners, GeoJSON or shapely."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from windfarm.errors import InputError
from windfarm.io.formats import geojson
from windfarm.io.formats.coordinates import POSITION, Plane, name_pairs
from windfarm.io.formats.tables.columns import Column
from windfarm.io.formats.tables.table import Table, read_table
from windfarm.io.formats.text import suffix
from windfarm.io.messages import error_at, reading
from windfarm.model.arrays import Floats

PART = Column("part", ("(part|polygon|poly|zone|parcel|ring|shape)(id|name|no|number)?", "area", "name", "id"))
ORDER = Column("order", ("order|seq|sequence|(vertex|corner|point)(id|no|number|index|order)?",))
HOLE = Column("hole", ("(is)?hole",))
EXPORTED_KINDS = ("boundary", "exclusion", "cable", "turbine", "substation")


def read_area(source: Any, kind: str, plane: Plane, margin: float = 0) -> shapely.Geometry:
    """The union of the shapes in one source or a list of them, widened by `margin`. `kind` is boundary or exclusion."""
    sources = source if _is_several(source) else [source]
    return shapely.union_all([part for each in sources for part in _read_shapes(each, kind, plane, margin)])


def _is_several(source: Any) -> bool:
    """A list is one polygon where it holds corners: records or pairs."""
    if not isinstance(source, list | tuple) or not source or isinstance(source[0], dict):
        return False
    first = source[0]
    return not isinstance(first, list | tuple | np.ndarray) or not all(np.isscalar(value) for value in first)


def _read_shapes(source: Any, kind: str, plane: Plane, margin: float) -> list[shapely.Geometry]:
    if isinstance(source, shapely.Geometry):
        with reading(f"the {kind}"):
            return _filled(shapely.transform(source, plane.place), margin)
    if isinstance(source, str | PathLike) and suffix(source) in geojson.SUFFIXES:
        return _from_geojson(Path(source), kind, plane, margin)
    area = _from_table(read_table(name_pairs(source), kind, (*POSITION, PART, ORDER, HOLE)), plane, kind)
    return _filled(area, margin)


def _from_geojson(path: Path, kind: str, plane: Plane, margin: float) -> list[shapely.Geometry]:
    others = [other for other in EXPORTED_KINDS if other != kind]
    features = [each for each in geojson.read_features(path, plane) if each.properties.get("kind") not in others]
    if kind == "boundary":  # a lease often comes with its corners or its substation marked
        features = [each for each in features if shapely.get_dimensions(each.geometry) > 0]
    if not features:
        raise error_at(path, f"the file holds no polygon for the {kind}")
    shapes = []
    for number, geometry, _ in features:
        with reading(f"{path}, feature {number}"):
            shapes += _filled(geometry, margin)
    return shapes


def _filled(geometry: shapely.Geometry, margin: float) -> list[shapely.Geometry]:
    """Valid polygons. A closed line encloses one; an open line or a point needs a margin to make one."""
    if hasattr(geometry, "geoms"):
        return [polygon for part in geometry.geoms for polygon in _filled(part, margin)]
    if isinstance(geometry, shapely.LineString) and geometry.is_closed and len(geometry.coords) > 3:
        geometry = shapely.Polygon(geometry)
    if isinstance(geometry, shapely.Polygon):
        _check_polygon(geometry)
    elif not margin:
        raise InputError(f"a {geometry.geom_type} has no area; close it, or widen an exclusion with exclusion_margin")
    return [geometry.buffer(margin, quad_segs=8) if margin else geometry]


def _check_polygon(polygon: shapely.Polygon) -> None:
    if not polygon.is_valid or polygon.is_empty:
        reason = shapely.is_valid_reason(polygon)
        raise InputError(f"the outline crosses itself or encloses nothing ({reason}); list its corners in order")


def _from_table(table: Table, plane: Plane, kind: str) -> shapely.Geometry:
    """Rings of corners. One that is flagged as a hole, or a boundary's that lies within another, is taken out."""
    xy = plane.read(table)
    holes = table.flags(HOLE) if HOLE in table else np.zeros(len(table), bool)
    rings = []
    for rows in _rings(table, xy, holes):
        if len(np.unique(xy[rows], axis=0)) < 3:
            hint = "; do all its rows name the same part?" * (PART in table)
            raise table.error(f"a polygon needs three or more corners{hint}", rows[0])
        with reading(f"{table.name}, rows from {table.rows[min(rows)].number}"):
            _check_polygon(polygon := shapely.Polygon(xy[rows]))
        rings.append((polygon, holes[rows[0]]))
    if kind == "boundary" and HOLE not in table:
        rings = [(ring, any(other.contains_properly(ring) for other, _ in rings)) for ring, _ in rings]
    solid = shapely.union_all([polygon for polygon, hole in rings if not hole])
    area = solid.difference(shapely.union_all([polygon for polygon, hole in rings if hole]))
    if area.is_empty:
        raise table.error("nothing is left once the holes are taken out")
    return area


def _rings(table: Table, xy: Floats, holes: np.ndarray) -> list[list[int]]:
    """The rows of each ring: by the part column, in the order column's order, and ending where a ring closes."""
    parts = table.texts(PART, gaps=True) if PART in table else [""] * len(table)
    if len(set(parts)) >= len(parts) - 1:  # they name the corners
        parts = [""] * len(table)
    groups: dict[tuple[str, bool], list[int]] = {}
    part = ""
    for row, named in enumerate(parts):
        part = named.casefold() or part  # a merged cell names only its first row
        groups.setdefault((part, holes[row]), []).append(row)
    order = table.texts(ORDER, gaps=True) if ORDER in table else []
    rings: list[list[int]] = []
    for rows in groups.values():
        if order and len({int(order[row]) for row in rows if order[row].isdecimal()}) == len(rows):
            rows.sort(key=lambda row: int(order[row]))
        rings.append([])
        for row in rows:
            rings[-1].append(row)
            if len(rings[-1]) > 3 and (xy[row] == xy[rings[-1][0]]).all():
                rings.append([])
    return [ring for ring in rings if ring]
