"""Read boundaries, cable areas and exclusion zones from tables of corners, map files or shapely geometries.

`windfarm.io.instance` calls `read_area` for each such key of an instance file. These terms are used throughout:

- The *role* of an area is "boundary" (where turbines may stand), "cable_area" (where cables may run) or "exclusion"
  (where neither may be).
- The *plane* is the farm's coordinate system, in metres, into which every position is converted.
- The *margin* is a distance in metres by which every shape is widened. It turns a pipeline or a wreck, given as a
  line or a point, into a zone.
- A *ring* is one closed outline: the outside of a polygon, or a hole in it.

An *instance file* is the TOML file that describes a farm. The *log* records how an input was read, for `windfarm
check` to show.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import NDArray

from windfarm.errors import InputError
from windfarm.io.formats.coordinates import Plane
from windfarm.io.formats.geojson import Feature
from windfarm.io.formats.gis import is_map, read_features
from windfarm.io.formats.input_file import InputFile, is_file_source
from windfarm.io.formats.tables.columns import Column
from windfarm.io.formats.tables.positions import POSITION_COLUMNS, pairs_as_rows
from windfarm.io.formats.tables.sheets import TableSource
from windfarm.io.formats.tables.table import InputTable, read_table
from windfarm.io.messages import current_log, error_at, locate_errors, logging_input, warn_at
from windfarm.model.arrays import Floats

# The optional columns of a table of corners, each with the patterns that its header may match, best first.
POLYGON_NAME = Column("part", ("(part|polygon|poly|zone|parcel|ring|shape)(id|name|no|number)?", "area", "name", "id"))
CORNER_ORDER = Column("order", ("order|seq|sequence|(vertex|corner|point)(id|no|number|index|order)?",))
IS_HOLE = Column("hole", ("(is)?hole",))

# A map feature whose property "kind" has one of these values is no part of a boundary or a cable area.
NON_BOUNDARY_KINDS = ("exclusion", "cable", "turbine", "substation")
MAX_ORDER_DIGITS = 19  # a longer run of digits is not taken as a corner's number


def read_area(source: TableSource | shapely.Geometry, role: str, plane: Plane, margin: float = 0) -> shapely.Geometry:
    """Return the union of the shapes in one source or a list of sources, widened by `margin` metres.

    `role` is "boundary", "cable_area" or "exclusion". Each source gets a log of its own.
    """
    sources = source if isinstance(source, list | tuple) and _lists_sources(source) else [source]
    instance_key = "exclusions" if role == "exclusion" else role
    shapes = []
    for single_source in sources:
        with logging_input(instance_key, single_source):
            shapes += _read_shapes(single_source, role, plane, margin)
    return shapely.union_all(shapes)


def _lists_sources(items: Sequence[object]) -> bool:
    """Return whether a list holds several sources, as opposed to the corners of one polygon.

    The first item decides. A corner is a pair of numbers, or a dictionary that does not name a file.
    """
    if not items:
        return False
    first = items[0]
    if isinstance(first, dict):
        return is_file_source(first)
    is_corner = isinstance(first, list | tuple | np.ndarray) and all(np.isscalar(value) for value in first)
    return not is_corner


def _read_shapes(
    source: TableSource | shapely.Geometry, role: str, plane: Plane, margin: float
) -> list[shapely.Geometry]:
    """Return the widened polygons of one source, which is a shapely geometry, a map file or a table of corners."""
    if isinstance(source, shapely.Geometry):
        # A geometry has no coordinate system of its own, so the plane decides whether it is in metres or in degrees.
        with locate_errors(f"the {role}"):
            return _as_polygons(shapely.transform(source, plane.convert_xy), plane, margin)
    if is_file_source(source):
        file = InputFile.of(source, role)
        if is_map(file):
            return _polygons_of_map(file, role, plane, margin)
    # `pairs_as_rows` gives bare (x, y) pairs the column names that a table needs, and leaves any other source alone.
    table = read_table(pairs_as_rows(source), role, (*POSITION_COLUMNS, POLYGON_NAME, CORNER_ORDER, IS_HOLE))
    return [_widened(_area_of_table(table, plane, role), margin)]


def _widened(geometry: shapely.Geometry, margin: float) -> shapely.Geometry:
    """Return `geometry` expanded by `margin` metres, with eight segments to each rounded quarter circle."""
    return geometry.buffer(margin, quad_segs=8) if margin else geometry


def _polygons_of_map(file: InputFile, role: str, plane: Plane, margin: float) -> list[shapely.Geometry]:
    """Return the widened polygons of a map file, such as GeoJSON.

    In a map of exclusion zones every feature counts, whatever its properties. For the other roles only outlines do.

    Raises InputError if no feature counts, or if the user gave the file any option but `sheet`, which names a layer.
    """
    file.allow_only_options("sheet")
    features = read_features(file, plane, role)  # in the plane's metres; the role chooses among a map's layers
    if role != "exclusion":
        features = _outline_features(features, file, role)
    if not features:
        raise error_at(file, f"the file holds no polygon for the {role}")
    noun = "features" if len(features) > 1 else "feature"
    current_log().note(f"{len(features):,} {noun}")
    polygons = []
    for feature in features:
        with locate_errors(f"{file}, feature {feature.number}"):
            polygons += _as_polygons(feature.geometry, plane, margin)
    return polygons


def _outline_features(features: list[Feature], file: InputFile, role: str) -> list[Feature]:
    """Return the features that outline a boundary or a cable area, and tell the user which were left out.

    The map of a lease often comes with its corner points, its substation or its export cable as well.
    """
    map_has_polygons = any(feature.geometry.area for feature in features)
    outlines = []
    for feature in features:
        kind = feature.properties.get("kind")
        if not _may_be_outline(feature.geometry, map_has_polygons=map_has_polygons):
            current_log().leave_out([f"feature {feature.number} (no area)"])
        elif kind in NON_BOUNDARY_KINDS:
            warn_at(file, f"feature {feature.number} is of kind {kind}, so it is no part of the {role}")
        else:
            outlines.append(feature)
    return outlines


def _may_be_outline(geometry: shapely.Geometry, *, map_has_polygons: bool) -> bool:
    """Return whether a geometry may be meant as the outline of an area.

    Polygons and closed lines qualify. An open line qualifies only if the map has no polygon to use instead.
    """
    dimensions = shapely.get_dimensions(geometry)  # 0 for points, 1 for lines and 2 for polygons
    if dimensions == 1:
        return geometry.is_closed or not map_has_polygons
    return dimensions == 2


def _as_polygons(geometry: shapely.Geometry, plane: Plane, margin: float) -> list[shapely.Geometry]:
    """Convert any geometry to a list of valid polygons, each widened by `margin` metres.

    A closed line becomes the polygon that it encloses. An open line or a point has no area of its own, and is
    refused unless there is a margin.
    """
    if hasattr(geometry, "geoms"):  # a collection
        return [polygon for part in geometry.geoms for polygon in _as_polygons(part, plane, margin)]
    if isinstance(geometry, shapely.LineString) and geometry.is_closed and len(geometry.coords) > 3:
        geometry = shapely.Polygon(geometry)
    if isinstance(geometry, shapely.Polygon):
        geometry = _valid_polygon(geometry, plane)
    elif not margin:
        raise InputError(f"a {geometry.geom_type} has no area; close it, or widen an exclusion with exclusion_margin")
    elif geometry.length:
        geometry = plane.curve_edges(geometry)  # a line that is straight in degrees is curved in metres
    return [_widened(geometry, margin)]


def _valid_polygon(polygon: shapely.Polygon, plane: Plane) -> shapely.Polygon:
    """Return `polygon` with its edges as they lie in the plane, or raise InputError if it crosses itself or is empty.

    If the corners came in degrees, the edges are straight in degrees, and so are slightly curved in metres.
    """
    if polygon.convex_hull.area:  # otherwise the corners lie in one line, and the polygon is refused below
        polygon = plane.curve_edges(polygon)
    if not polygon.is_valid or polygon.is_empty:
        reason = shapely.is_valid_reason(polygon)
        raise InputError(f"the outline crosses itself or encloses nothing ({reason}); list its corners in order")
    return polygon


def _area_of_table(table: InputTable, plane: Plane, role: str) -> shapely.Geometry:
    """Return the area that a table of corners describes: the union of its rings, less those that are holes.

    The column `hole` says which rings are holes. Without that column, a ring that lies within another is a hole,
    except among exclusion zones, where one zone may well lie within another.
    """
    xy = plane.read_positions(table)
    row_is_hole = table.flags(IS_HOLE) if IS_HOLE in table else np.zeros(len(table), bool)
    rings = _rows_of_rings(table, xy, row_is_hole)
    polygons = [_polygon_of_rows(table, xy, rows, plane) for rows in rings]
    if role != "exclusion" and IS_HOLE not in table:
        is_hole = [any(other.contains_properly(polygon) for other in polygons) for polygon in polygons]
    else:
        is_hole = [row_is_hole[rows[0]] for rows in rings]
    solids = [polygon for polygon, hole in zip(polygons, is_hole, strict=True) if not hole]
    holes = [polygon for polygon, hole in zip(polygons, is_hole, strict=True) if hole]
    area = shapely.union_all(solids).difference(shapely.union_all(holes))
    if area.is_empty:
        raise table.error("nothing is left once the holes are taken out")
    return area


def _polygon_of_rows(table: InputTable, xy: Floats, rows: list[int], plane: Plane) -> shapely.Polygon:
    """Return the polygon whose corners are the given rows of `xy`. An error names those rows of the table."""
    if len(np.unique(xy[rows], axis=0)) < 3:
        cause = "a polygon needs three or more corners"
        if POLYGON_NAME in table:
            # The advice shows the user how to have the column of names ignored.
            cause += "; do all its rows name the same part?" + table.advice(columns={POLYGON_NAME.name: ""})
        raise table.error(cause, rows[0])
    with locate_errors(f"{table.name}, rows from {table.rows[min(rows)].number}"):
        return _valid_polygon(shapely.Polygon(xy[rows]), plane)


def _rows_of_rings(table: InputTable, xy: Floats, row_is_hole: NDArray[np.bool_]) -> list[list[int]]:
    """Divide the rows of a table of corners into rings, and return each ring's row indices in drawing order.

    Rows are grouped by their polygon's name and their hole flag. Each group is sorted by the column `order`, if that
    numbers its rows, and is then cut wherever an outline returns to its first corner.
    """
    groups: dict[tuple[str, bool], list[int]] = {}
    polygon_name = ""
    for row, written_name in enumerate(_polygon_names(table)):
        polygon_name = written_name.casefold() or polygon_name  # a merged cell names only its first row
        groups.setdefault((polygon_name, row_is_hole[row]), []).append(row)
    order = table.texts(CORNER_ORDER, gaps=True) if CORNER_ORDER in table else []
    rings = []
    for rows in groups.values():
        if order and _are_distinct_integers([order[row] for row in rows]):
            rows.sort(key=lambda row: int(order[row]))
        rings += _split_where_closed(rows, xy)
    return rings


def _polygon_names(table: InputTable) -> list[str]:
    """Return the name of the polygon that each row belongs to, or "" where the row gives none.

    A header such as "name" or "id" may label the corners (A, B, C, ...) instead of the polygons. Such a column is
    recognised because its labels hardly repeat, and is ignored.
    """
    no_names = [""] * len(table)
    if POLYGON_NAME not in table:
        return no_names
    names = table.texts(POLYGON_NAME, gaps=True)
    if len(set(names)) >= len(names) - 1:  # the closing corner may repeat the label of the first
        return no_names
    # Merged cells do not repeat a name either, but they never put names in two consecutive rows.
    filled = [name for name in names if name]
    has_consecutive_names = any(first and second for first, second in pairwise(names))
    if has_consecutive_names and len(set(filled)) == len(filled):
        return no_names
    return names


def _are_distinct_integers(texts: list[str]) -> bool:
    """Return whether every text is a whole number and no number repeats, so that the texts define an order."""
    numbers = {int(text) for text in texts if len(text) <= MAX_ORDER_DIGITS and text.isdecimal()}
    return len(numbers) == len(texts)


def _split_where_closed(rows: list[int], xy: Floats) -> list[list[int]]:
    """Cut a run of rows into rings. A ring ends when, after three or more corners, it returns to its first."""
    rings = []
    ring: list[int] = []
    for row in rows:
        ring.append(row)
        if len(ring) > 3 and (xy[row] == xy[ring[0]]).all():
            rings.append(ring)
            ring = []
    if ring:  # the last outline need not repeat its first corner
        rings.append(ring)
    return rings
