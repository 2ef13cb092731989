"""Read a table or a map of positions, whether of candidate sites, turbines or substations.

Every reader of positions starts with `read_points`. Its result, `Points`, keeps the table beside the coordinates, so
that the caller can read further columns and an error can name its row. The module `point_roles` then decides which
rows are turbines and which are substations. The *plane* is the farm's coordinate system, in metres, into which all
positions are converted.

WKT (well-known text) writes a line as LINESTRING (x y, x y, ...). The *log* records how an input was read, for
`windfarm check` to show.

Two points within `SAME_PLACE` (0.5 m) count as one.
"""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from windfarm.errors import InputError, unknown
from windfarm.io.formats.coordinates import Plane
from windfarm.io.formats.geojson import Feature
from windfarm.io.formats.gis import is_map, read_features
from windfarm.io.formats.input_file import InputFile, is_file_source
from windfarm.io.formats.tables.columns import Column
from windfarm.io.formats.tables.positions import POSITION_COLUMNS, pairs_as_rows
from windfarm.io.formats.tables.rows import Cell, Sheet, SheetRow, as_cell, escape_for_spreadsheet
from windfarm.io.formats.tables.sheets import TableSource, read_headerless
from windfarm.io.formats.tables.table import InputTable, read_table
from windfarm.io.formats.text import suffix
from windfarm.io.messages import current_log, error_at
from windfarm.io.parts.wkt_paths import PATH
from windfarm.limits import MAX_ROWS, MAX_SITES
from windfarm.model.arrays import Floats
from windfarm.model.sites import SAME_PLACE, Sites

MAX_DISTANCE_FROM_FARM = 200_000  # metres
MAX_MATCHED_CHARACTERS = 80  # Only this much of a cell is matched against a pattern, so that a huge cell costs no time.

# Each column has a name and the patterns that its header may match, best first.
ID_PATTERN = "(id|name|no|nr|number|label)"
SITE_NAME = Column(
    "site",
    ("site", "name", f"(site|turbine|wtg|wt){ID_PATTERN}", "label", "id", "turbine|wtg|wt|node|from|no|nr"),
)
POINT_KIND = Column(  # what stands at the point: "turbine", "substation", "met mast" and so on
    "kind",
    ("kind", "(node|point|asset|structure|feature|object)?type", "role|category|class|structure", "layer"),
)
POINT_DESCRIPTION = Column(  # man_made and power are tags of OpenStreetMap
    "description",
    ("desc(ription)?|comments?|remarks?|notes?|manmade|power",),
)
SUBSTATION_FLAG = Column("flag", ("is(substation|oss)", "flag", "substation|oss"))
MAX_FEEDERS = Column("max_feeders", ("(max(imum)?)?(feeders|bays|strings)|feederlimit",), {}, low=1, high=1e6)
MOVABLE = Column("movable", ("(is)?move?able",))
TURBINE_TYPE = Column("type", ("(turbine|wtg)(type|model)", "type", "model"))
POINT_COLUMNS = (SITE_NAME, POINT_KIND, POINT_DESCRIPTION, SUBSTATION_FLAG, MAX_FEEDERS, MOVABLE)

# Labels that give the status or the foundation of a turbine, and so imply that the point is a turbine.
TURBINE_STATUS = re.compile(r"site|candidate|existing|new|planned|spare|fixed|floating|monopile|jacket", re.IGNORECASE)
# Labels that a column headed "type" may hold without naming a turbine type.
_GENERIC_TURBINE_LABEL = re.compile(rf"(wind[ _-]?)?turbine|wtg|wt|we[ac]|t|{TURBINE_STATUS.pattern}", re.IGNORECASE)


class Points(NamedTuple):
    """A table of points, and the position of each of its rows."""

    table: InputTable
    xy: Floats  # metres in the farm's plane
    by_name: bool = False  # whether the table has no coordinates, and names candidate sites instead

    def names(self, prefix: str = "T") -> list[str]:
        """Return the name of each point. If the table has no names, they are `prefix` and a number: T1, T2, ..."""
        if SITE_NAME in self.table:
            return self.table.texts(SITE_NAME)
        return [f"{prefix}{number}" for number in range(1, len(self.xy) + 1)]

    def types(self, known: Sequence[str]) -> list[str]:
        """Return the turbine type that each row names ("" for none), or an empty list if no row names one.

        `known` holds the names of the farm's turbine types. Any other name is refused, except a generic label such
        as "turbine" or "existing", which names no type.
        """
        if not known or TURBINE_TYPE not in self.table:
            return []
        types = match_turbine_types(self.table, known)
        for row, text in enumerate(self.table.texts(TURBINE_TYPE, gaps=True)):
            if text and not types[row] and not label_matches(_GENERIC_TURBINE_LABEL, text):
                raise self.table.error(unknown("turbine type", text, known), row, TURBINE_TYPE)
        return types if any(types) else []

    def only(self, keep: NDArray[np.bool_]) -> "Points":
        """Return the points of the rows for which `keep` is true."""
        return self._replace(table=self.table.select_rows(keep), xy=self.xy[keep])


def read_points(
    source: TableSource,
    what: str,
    plane: Plane,
    columns: Sequence[Column] = (),
    sites: Sites | None = None,
    max_rows: int = MAX_ROWS,
    has_position: Callable[[InputTable], NDArray[np.bool_]] | None = None,
) -> Points:
    """Read positions from a table, a map file, or a .turb file of Fischetti and Pisinger's routing benchmark.

    Parameters
    ----------
    source
        A file, a DataFrame, a list of records, or pairs of x and y.
    what
        The name of the input in messages, such as "sites".
    plane
        The farm's coordinate system.
    columns
        Columns that the caller will read, besides the coordinates and `POINT_COLUMNS`.
    sites
        The farm's candidate sites. If they are given, a table without coordinates may name some of them instead.
    max_rows
        Roughly the most rows that a table may have. It does not apply to a map.
    has_position
        A function that says which rows of the table have a position. The others get NaN. By default all must have one,
        and the points of a map always do.
    """
    columns = (*POINT_COLUMNS, *columns)
    if is_file_source(source):
        source = InputFile.of(source, what)
    if isinstance(source, InputFile) and is_map(source):
        return _points_of_map(source, plane, columns)
    if isinstance(source, InputFile) and suffix(source) == ".turb":
        # The file has no header, and its flag is -1 in a substation's row.
        source = read_headerless(source, ("x", "y", "flag"))
    if not isinstance(source, Sheet):
        source = pairs_as_rows(source)
    table = read_table(source, what, (*POSITION_COLUMNS, *columns), max_rows)

    has_coordinates = any(column in table for column in POSITION_COLUMNS)
    if sites is not None and SITE_NAME in table and not has_coordinates:
        return Points(table, sites.xy[table.site_indices(SITE_NAME, sites.names)], by_name=True)
    if has_position is None:
        return Points(table, plane.read_positions(table))
    return Points(table, _positions_of_rows(table, has_position(table), plane))


def _positions_of_rows(table: InputTable, selected: NDArray[np.bool_], plane: Plane) -> Floats:
    """Return an x and y for every row of the table: its position if the row is `selected`, and NaN otherwise."""
    if selected.all():
        return plane.read_positions(table)
    xy = np.full((len(table), 2), np.nan)
    if selected.any():
        xy[selected] = plane.read_positions(table.select_rows(selected))
    return xy


def _points_of_map(file: InputFile, plane: Plane, columns: Sequence[Column]) -> Points:
    """Read the point features of a map file as a table, in which each property of the features is a column.

    If `columns` includes `PATH`, the column for the line of a turbine's cable in WKT, each cable in the map fills that
    cell for the turbine that it leaves. Other lines and polygons are logged and left out. A map without points raises
    InputError.
    """
    features = read_features(file, plane, "points")
    points = [feature for feature in features if shapely.get_dimensions(feature.geometry) == 0]
    if not points:
        raise error_at(file, "the file holds no points")
    paths = _cable_paths_by_site(features) if PATH in columns else {}
    if paths:
        points = [_with_path(point, paths) for point in points]
    unused_count = len(features) - len(points) - len(paths)
    if unused_count:
        current_log().leave_out([f"{unused_count:,} lines or polygons"])

    # A feature may hold several points, each of which gets a copy of the feature's row.
    xy, feature_indices = shapely.get_coordinates([point.geometry for point in points], return_index=True)
    header, feature_rows = _properties_as_rows(points)
    rows = [feature_rows[index] for index in feature_indices]
    # The decimal mark is a point, and messages call each row a "feature".
    sheet = Sheet(str(file), [header, *rows], ".", "feature", file)
    return Points(InputTable(sheet, 0, columns), xy)


def _cable_paths_by_site(features: Sequence[Feature]) -> dict[str, str]:
    """Return the line of each feature of kind "cable" as WKT text, keyed by the site that the cable leaves.

    The maps of designs that windfarm writes hold their cables as such features. Coordinates are not rounded.
    """
    paths = {}
    for feature in features:
        if feature.properties.get("kind") == "cable" and "site" in feature.properties:
            paths[str(feature.properties["site"])] = shapely.to_wkt(feature.geometry, rounding_precision=-1)
    return paths


def _with_path(point: Feature, paths_by_site: dict[str, str]) -> Feature:
    """Return a point feature with one more property: the path of the cable that leaves it, or None."""
    path = paths_by_site.get(str(point.properties.get("site")))
    return point._replace(properties=point.properties | {PATH.name: path})


def _properties_as_rows(features: Sequence[Feature]) -> tuple[SheetRow, list[SheetRow]]:
    """Return a header, and a row for each feature, that lay out the features' properties as a table.

    The first column has no header, and holds the feature's number. No row is then empty, or begins with a word that
    the table reader would take for the label of a row of totals. A property that is always empty gets no column. The
    header is numbered 0, which marks a header that no file holds.
    """
    filled_keys = (key for feature in features for key, value in feature.properties.items() if as_cell(value) != "")
    keys = list(dict.fromkeys(filled_keys))
    rows = []
    for feature in features:
        cells = [_property_as_cell(feature.properties.get(key)) for key in keys]
        rows.append(SheetRow(feature.number, [feature.number, *cells]))
    return SheetRow(0, ["", *map(str, keys)]), rows


def _property_as_cell(value: object) -> Cell:
    """Convert a feature's property to a table cell in such a way that a leading apostrophe survives.

    In a name such as '007, the table reader drops the apostrophe, which in a spreadsheet only marks the cell as text.
    In a map it is part of the name, so `escape_for_spreadsheet` puts a second one in front of it.
    """
    if isinstance(value, str) and value.startswith("'"):
        value = escape_for_spreadsheet(value)
    return as_cell(value)


def match_turbine_types(table: InputTable, known: Sequence[str]) -> list[str]:
    """Return, for each row, the one of the `known` turbine types that its type column names, or "" if none.

    An exact match comes first. Failing that, letter case is ignored and "12.0" stands for "12". Unlike
    `Points.types`, this refuses no label, so it can be used before the turbines' rows are told from the substations'.
    """
    if not known or TURBINE_TYPE not in table:
        return [""] * len(table)
    spellings = {comparable_name(name): name for name in known} | {name: name for name in known}
    texts = table.texts(TURBINE_TYPE, gaps=True)
    return [spellings.get(text) or spellings.get(comparable_name(text), "") for text in texts]


def comparable_name(name: str) -> str:
    """Return a name in lower case and without a final ".0", which spreadsheets add to names that are numbers."""
    return name.casefold().removesuffix(".0")


def label_matches(pattern: re.Pattern[str], label: str) -> bool:
    """Return whether the text of a cell, cut to `MAX_MATCHED_CHARACTERS`, matches `pattern` in full."""
    return pattern.fullmatch(label[:MAX_MATCHED_CHARACTERS]) is not None


def check_distinct_points(points: Points) -> None:
    """Raise InputError if there are too many points to be sites, or if two share a name or a position."""
    table = points.table
    if len(table) > MAX_SITES:
        raise table.error(f"{len(table):,} sites are more than the limit of {MAX_SITES:,}")
    table.check_distinct(points.names(), SITE_NAME)
    distances, nearest_two = KDTree(points.xy).query(points.xy, k=2)  # a point is among its own nearest two
    coincident_rows = np.flatnonzero(distances[:, 1] < SAME_PLACE).tolist()
    if coincident_rows:
        row = coincident_rows[0]
        other_row = next(other for other in nearest_two[row].tolist() if other != row)
        first, second = sorted((row, other_row))
        cause = f"the site is coincident with that of {table.row_label(first)} (closer than {SAME_PLACE} m)"
        raise table.error(cause, second)


def check_nearby(what: str, xy: Floats, sites: Floats, max_distance: float = MAX_DISTANCE_FROM_FARM) -> None:
    """Raise InputError if none of the positions `xy` is within `max_distance` metres of any of the `sites`.

    Something so far from the farm was almost certainly given in other coordinates. `what` names it in the message.
    """
    distances, _ = KDTree(sites).query(xy)
    if distances.min() > max_distance:
        raise InputError(
            f"{what} is {distances.min() / 1000:,.0f} km from the nearest site; "
            "are degrees given as metres, or two coordinates swapped?"
        )
