"""Boundaries and exclusion zones, from tables of corners, maps or shapely."""

from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from windfarm.errors import InputError
from windfarm.io.formats.coordinates import POSITION, Plane, name_pairs
from windfarm.io.formats.files import File, names_file
from windfarm.io.formats.maps import is_map, read_features
from windfarm.io.formats.tables.columns import Column
from windfarm.io.formats.tables.table import Table, read_table
from windfarm.io.messages import error_at, input_of, reading, record, warn_at
from windfarm.model.arrays import Floats

PART = Column("part", ("(part|polygon|poly|zone|parcel|ring|shape)(id|name|no|number)?", "area", "name", "id"))
ORDER = Column("order", ("order|seq|sequence|(vertex|corner|point)(id|no|number|index|order)?",))
HOLE = Column("hole", ("(is)?hole",))
NOT_BOUNDARIES = ("exclusion", "cable", "turbine", "substation")  # values of a feature's kind


def read_area(source: Any, kind: str, plane: Plane, margin: float = 0) -> shapely.Geometry:
    """The union of the shapes in one source or a list of them, widened by `margin`.

    `kind` is boundary, cable_area or exclusion.
    """
    sources = source if _is_several(source) else [source]
    shapes = []
    for each in sources:
        with input_of("exclusions" if kind == "exclusion" else kind, each):
            shapes += _read_shapes(each, kind, plane, margin)
    return shapely.union_all(shapes)


def _is_several(source: Any) -> bool:
    """A list is one polygon where it holds corners: records or pairs."""
    if not isinstance(source, list | tuple) or not source:
        return False
    if isinstance(first := source[0], dict):
        return names_file(first)
    return not isinstance(first, list | tuple | np.ndarray) or not all(np.isscalar(value) for value in first)


def _read_shapes(source: Any, kind: str, plane: Plane, margin: float) -> list[shapely.Geometry]:
    if isinstance(source, shapely.Geometry):
        with reading(f"the {kind}"):
            return _filled(shapely.transform(source, plane.place), plane, margin)
    if names_file(source) and is_map(file := File.of(source, kind)):
        return _from_map(file, kind, plane, margin)
    area = _from_table(read_table(name_pairs(source), kind, (*POSITION, PART, ORDER, HOLE)), plane, kind)
    return [area.buffer(margin, quad_segs=8) if margin else area]


def _from_map(file: File, kind: str, plane: Plane, margin: float) -> list[shapely.Geometry]:
    """Every feature excludes, whatever its properties."""
    file.takes_only("sheet")
    features = read_features(file, plane, kind)
    if kind != "exclusion":  # a lease often comes with its corners, its substation or its export cable
        lines = any(each.geometry.area for each in features)
        record().leave_out(
            f"feature {each.number} (no area)" for each in features if not _encloses(each.geometry, lines)
        )
        features = [each for each in features if _encloses(each.geometry, lines)]
        for number, _, properties in features:
            if (other := properties.get("kind")) in NOT_BOUNDARIES:
                warn_at(file, f"feature {number} is of kind {other}, so it is no part of the {kind}")
        features = [each for each in features if each.properties.get("kind") not in NOT_BOUNDARIES]
    if not features:
        raise error_at(file, f"the file holds no polygon for the {kind}")
    record().note(f"{len(features):,} feature{'s' * (len(features) > 1)}")
    shapes = []
    for number, geometry, _ in features:
        with reading(f"{file}, feature {number}"):
            shapes += _filled(geometry, plane, margin)
    return shapes


def _encloses(geometry: shapely.Geometry, beside_polygons: bool) -> bool:
    """Whether it may be meant as an outline. An open line is, where there is nothing better."""
    dimensions = shapely.get_dimensions(geometry)
    return dimensions == 2 or (dimensions == 1 and (geometry.is_closed or not beside_polygons))


def _filled(geometry: shapely.Geometry, plane: Plane, margin: float) -> list[shapely.Geometry]:
    """Valid polygons. A closed line encloses one; an open line or a point needs a margin to make one."""
    if hasattr(geometry, "geoms"):
        return [polygon for part in geometry.geoms for polygon in _filled(part, plane, margin)]
    if isinstance(geometry, shapely.LineString) and geometry.is_closed and len(geometry.coords) > 3:
        geometry = shapely.Polygon(geometry)
    if isinstance(geometry, shapely.Polygon):
        geometry = _checked(geometry, plane)
    elif not margin:
        raise InputError(f"a {geometry.geom_type} has no area; close it, or widen an exclusion with exclusion_margin")
    elif geometry.length:
        geometry = plane.bend(geometry)
    return [geometry.buffer(margin, quad_segs=8) if margin else geometry]


def _checked(polygon: shapely.Polygon, plane: Plane) -> shapely.Polygon:
    polygon = plane.bend(polygon) if polygon.convex_hull.area else polygon
    if not polygon.is_valid or polygon.is_empty:
        reason = shapely.is_valid_reason(polygon)
        raise InputError(f"the outline crosses itself or encloses nothing ({reason}); list its corners in order")
    return polygon


def _from_table(table: Table, plane: Plane, kind: str) -> shapely.Geometry:
    """Rings of corners. One that is flagged as a hole, or a boundary's that lies within another, is taken out."""
    xy = plane.read(table)
    holes = table.flags(HOLE) if HOLE in table else np.zeros(len(table), bool)
    rings = []
    for rows in _rings(table, xy, holes):
        if len(np.unique(xy[rows], axis=0)) < 3:
            hint = f"; do all its rows name the same part?{table.advice(columns={PART.name: ''})}" * (PART in table)
            raise table.error(f"a polygon needs three or more corners{hint}", rows[0])
        with reading(f"{table.name}, rows from {table.rows[min(rows)].number}"):
            polygon = _checked(shapely.Polygon(xy[rows]), plane)
        rings.append((polygon, holes[rows[0]]))
    if kind != "exclusion" and HOLE not in table:
        rings = [(ring, any(other.contains_properly(ring) for other, _ in rings)) for ring, _ in rings]
    solid = shapely.union_all([polygon for polygon, hole in rings if not hole])
    area = solid.difference(shapely.union_all([polygon for polygon, hole in rings if hole]))
    if area.is_empty:
        raise table.error("nothing is left once the holes are taken out")
    return area


def _rings(table: Table, xy: Floats, holes: np.ndarray) -> list[list[int]]:
    """The rows of each ring: by the part column, in the order column's order, and ending where a ring closes."""
    parts = table.texts(PART, gaps=True) if PART in table else [""] * len(table)
    labels = [name for name in parts if name]
    in_a_row = any(first and second for first, second in pairwise(parts))
    if len(set(parts)) >= len(parts) - 1 or (in_a_row and len(set(labels)) == len(labels)):  # they name the corners
        parts = [""] * len(table)
    groups: dict[tuple[str, bool], list[int]] = {}
    part = ""
    for row, named in enumerate(parts):
        part = named.casefold() or part  # a merged cell names only its first row
        groups.setdefault((part, holes[row]), []).append(row)
    order = table.texts(ORDER, gaps=True) if ORDER in table else []
    rings: list[list[int]] = []
    for rows in groups.values():
        if order and len(
            {int(order[row]) for row in rows if order[row][:20].isdecimal() and len(order[row]) < 20}
        ) == len(rows):
            rows.sort(key=lambda row: int(order[row]))
        rings.append([])
        for row in rows:
            rings[-1].append(row)
            if len(rings[-1]) > 3 and (xy[row] == xy[rings[-1][0]]).all():
                rings.append([])
    return [ring for ring in rings if ring]
