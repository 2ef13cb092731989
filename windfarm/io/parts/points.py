"""Tables of positions, whether of sites, turbines or substations, and which of their rows are substations."""

import re
from collections.abc import Callable, Container, Sequence
from dataclasses import replace
from math import hypot
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from windfarm.errors import InputError, unknown
from windfarm.io.formats.coordinates import POSITION, Plane, name_pairs
from windfarm.io.formats.files import File, names_file
from windfarm.io.formats.geojson import Feature
from windfarm.io.formats.maps import is_map, read_features
from windfarm.io.formats.tables.cells import NO, YES, Cell, guard
from windfarm.io.formats.tables.columns import Column
from windfarm.io.formats.tables.rows import Row, Sheet, as_cell
from windfarm.io.formats.tables.sheets import read_fields
from windfarm.io.formats.tables.table import Table, read_table
from windfarm.io.formats.text import suffix
from windfarm.io.messages import error_at, reading, record, warn_at
from windfarm.io.parts.paths import PATH
from windfarm.limits import MAX_ROWS, MAX_SITES
from windfarm.model.arrays import Floats
from windfarm.model.sites import SAME_PLACE, Sites, Substation

FAR = 200_000  # metres

_ID = "(id|name|no|nr|number|label)"
NAME = Column("site", ("site", "name", f"(site|turbine|wtg|wt){_ID}", "label", "id", "turbine|wtg|wt|node|from|no|nr"))
STATION_NAME = replace(NAME, name="name", names=(*NAME.names, f"(substation|oss){_ID}?"))
KIND = Column(
    "kind", ("kind", "(node|point|asset|structure|feature|object)?type", "role|category|class|structure", "layer")
)
DESCRIPTION = Column("description", ("desc(ription)?|comments?|remarks?|notes?|manmade|power",))  # two are OSM's
FLAG = Column("flag", ("is(substation|oss)", "flag", "substation|oss"))
MAX_FEEDERS = Column("max_feeders", ("(max(imum)?)?(feeders|bays|strings)|feederlimit",), {}, low=1, high=1e6)
MOVABLE = Column("movable", ("(is)?move?able",))
TYPE = Column("type", ("(turbine|wtg)(type|model)", "type", "model"))

_WORD = "(sub[ _-]?station|oss|ohvs|osp)"
_STATION_NAME = re.compile(rf"(\w+[ _-])?{_WORD}([ _-]?\d+|[ _-][a-z]+)?|(sub|ss)[ _-]?\d*", re.IGNORECASE)
_STATION_KIND = re.compile(rf".*\b{_WORD}\b.*|.*_{_WORD}|s|ss|sub|root|platform|transformer|-1", re.IGNORECASE)
_TURBINE_KIND = re.compile(r"(.*[ _-])?((wind)?turbines?|wtgs?|wt|we[ac]|generator)([ _\d-].*)?|t", re.IGNORECASE)
_TURBINE_STATE = re.compile(r"site|candidate|existing|new|planned|spare|fixed|floating|monopile|jacket", re.IGNORECASE)
_NO_TYPE = re.compile(rf"(wind[ _-]?)?turbine|wtg|wt|we[ac]|t|{_TURBINE_STATE.pattern}", re.IGNORECASE)
_MAST = re.compile(r"(met(eorological)?|measurement|weather)[ _-]?(mast|tower)|mast|buoy", re.IGNORECASE)
_OTHER_THING = re.compile(
    rf"(.*[ _-])?({_MAST.pattern}|metocean|[fl]*lidar|wreck|uxo|corner|vertex|boundary|landfall|landing|joint"
    r"|borehole|cpt|centroid|obstacle|beacon|well(head)?)([ _-]?\d+|[ _-][a-z])?",
    re.IGNORECASE,
)


class Points(NamedTuple):
    table: Table
    xy: Floats
    by_name: bool = False  # the table has no coordinates, and names sites

    def names(self, prefix: str = "T") -> list[str]:
        """Those of the table, or else numbered ones."""
        numbered = (f"{prefix}{number}" for number in range(1, len(self.xy) + 1))
        return self.table.texts(NAME) if NAME in self.table else list(numbered)

    def types(self, known: Sequence[str]) -> list[str]:
        """Each row's type of turbine, if any row has one. A mere kind of point, such as 'turbine', names none."""
        types = _known_types(self.table, known)
        for row, text in enumerate(self.table.texts(TYPE, gaps=True) if known and TYPE in self.table else ()):
            if text and not types[row] and not _NO_TYPE.fullmatch(text[:80]):
                raise self.table.error(unknown("turbine type", text, known), row, TYPE)
        return types if any(types) else []

    def only(self, keep: NDArray[np.bool_]) -> "Points":
        return self._replace(table=self.table.only(keep), xy=self.xy[keep])


def read_points(
    source: Any,
    what: str,
    plane: Plane,
    columns: Sequence[Column] = (),
    sites: Sites | None = None,
    most: int = MAX_ROWS,
    placed: Callable[[Table], NDArray[np.bool_]] | None = None,
) -> Points:
    """From a table, a .turb file, or the points of a map with their properties as columns.

    A table without coordinates may name some of `sites` instead. `placed` says which of its rows have a position;
    that of any other is NaN.
    """
    columns = (NAME, KIND, DESCRIPTION, FLAG, MAX_FEEDERS, MOVABLE, *columns)
    source = File.of(source, what) if names_file(source) else source
    if is_map(source):
        return _from_map(source, plane, columns)
    if suffix(source) == ".turb":
        source = read_fields(source, ("x", "y", "flag"))
    table = read_table(source if isinstance(source, Sheet) else name_pairs(source), what, (*POSITION, *columns), most)
    if sites is not None and NAME in table and not any(column in table for column in POSITION):
        return Points(table, sites.xy[table.indices(NAME, sites.names)], by_name=True)
    if placed is None or (rows := placed(table)).all():
        return Points(table, plane.read(table))
    xy = np.full((len(table), 2), np.nan)
    if rows.any():
        xy[rows] = plane.read(table.only(rows))
    return Points(table, xy)


def _from_map(file: File, plane: Plane, columns: Sequence[Column]) -> Points:
    features = read_features(file, plane, "points")
    points = [each for each in features if shapely.get_dimensions(each.geometry) == 0]
    if not points:
        raise error_at(file, "the file holds no points")
    cables = _cables(features) if PATH in columns else {}
    if cables:
        points = [
            each._replace(properties=each.properties | {PATH.name: cables.get(str(each.properties.get("site")))})
            for each in points
        ]
    if others := len(features) - len(points) - len(cables):
        record().leave_out([f"{others:,} lines or polygons"])
    xy, owners = shapely.get_coordinates([each.geometry for each in points], return_index=True)
    keys = list(dict.fromkeys(key for each in points for key, value in each.properties.items() if as_cell(value) != ""))
    rows = [Row(number, [number, *(_verbatim(fields.get(key)) for key in keys)]) for number, _, fields in points]
    sheet = Sheet(str(file), [Row(0, ["", *map(str, keys)]), *(rows[owner] for owner in owners)], ".", "feature", file)
    return Points(Table(sheet, 0, columns), xy)


def _cables(features: Sequence[Feature]) -> dict[str, str]:
    """The line of each feature of kind cable, by the site that it leaves."""
    cables = (each for each in features if each.properties.get("kind") == "cable" and "site" in each.properties)
    return {str(each.properties["site"]): shapely.to_wkt(each.geometry, rounding_precision=-1) for each in cables}


def _known_types(table: Table, known: Sequence[str]) -> list[str]:
    """Which of the `known` types each row names, in any letter case and with 12.0 for 12; else nothing."""
    if not known or TYPE not in table:
        return [""] * len(table)
    names = {loose(name): name for name in known} | {name: name for name in known}
    return [names.get(text) or names.get(loose(text), "") for text in table.texts(TYPE, gaps=True)]


def loose(name: str) -> str:
    return name.casefold().removesuffix(".0")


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
    points: Points, given: Sequence[Substation] = (), cabled: NDArray[np.bool_] | None = None, types: Sequence[str] = ()
) -> tuple[Points, tuple[Substation, ...]]:
    """The turbines and the substations of a table that may list both.

    Without a column to mark them, substations go by their names, or by those of the ones that are `given` elsewhere.
    A row that is `cabled` to another is a turbine whatever its name, and so is one that names one of `types`.
    """
    typed = np.array(_known_types(points.table, types)) != ""
    cabled = np.zeros_like(typed) if cabled is None else cabled
    marked = marked_substations(points.table)
    if marked is None or not (marked := marked & ~typed).any():
        marked = named_substations(points.table, {station.name for station in given}) & ~typed & ~cabled
    if marked.all():
        raise points.table.error("every row is a substation, and none is a turbine")
    listed = substations_of(points.only(marked), NAME)
    if listed:
        record().note(f"taken as substations: {', '.join(station.name for station in listed)}")
    others = _other_things(points.table, ~marked & ~cabled, typed)
    if (marked | others).all():
        raise points.table.error("no row is marked as a turbine" + points.table.advice(columns={KIND.name: ""}))
    for station in listed if given else ():
        if twin_of(station, given) is None:
            warn_at(points.table.name, f"'{station.name}' is left out: it is a substation, and others are given")
    return points.only(~marked & ~others), listed


def _other_things(table: Table, among: NDArray[np.bool_], typed: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which rows are neither turbines nor substations. Where some are marked as turbines, any other mark counts."""
    others, marks = np.zeros(len(table), bool), []
    for column in (*table.candidates(KIND), *table.candidates(NAME), *table.candidates(DESCRIPTION)):
        texts = np.where(typed, "", table.texts(column, gaps=True))
        found = set(texts[among].tolist()) - {""}
        other = _MAST if column in table.candidates(DESCRIPTION) else _OTHER_THING  # a turbine may be "near a wreck"
        turbines = {text for text in found if not other.fullmatch(text[:80])}
        if column in table.candidates(KIND):
            if outright := {text for text in turbines if _TURBINE_KIND.fullmatch(text[:80])}:
                turbines = outright | set(filter(_TURBINE_STATE.fullmatch, turbines))
            if len(kinds := sorted({text.casefold() for text in turbines})) > 1:
                warn_at(table.name, f"rows of the kinds {', '.join(kinds[:8])} are all taken as the same turbine")
        elif np.isin(texts[among], list(found - turbines)).all() or table.is_overruled(KIND):  # all alike mark nothing
            continue
        others |= among & np.isin(texts, list(found - turbines))
        marks += sorted(found - turbines)
    if others.any():
        doubt = f"{others.sum():,} of {len(table):,} rows are left out, as no turbines: {', '.join(marks[:8])}"
        warn_at(table.name, doubt + table.advice(columns={KIND.name: ""}))
    return others


def same_place(station: Substation, others: Sequence[Substation]) -> Substation | None:
    """The one of `others` that stands where `station` does."""
    near = (each for each in others if hypot(each.easting - station.easting, each.northing - station.northing) < 1)
    return next(near, None)


def twin_of(station: Substation, others: Sequence[Substation]) -> Substation | None:
    """The one of `others` that `station` is: a movable one of its name, or else one in its place."""
    return next((each for each in others if each.movable and each.name == station.name), same_place(station, others))


def check_nearby(what: str, xy: Floats, sites: Floats, far: float = FAR) -> None:
    """Something this far from the farm is in other coordinates."""
    if (distance := KDTree(sites).query(xy)[0].min()) > far:
        raise InputError(
            f"{what} is {distance / 1000:,.0f} km from the nearest site; "
            "are degrees given as metres, or two coordinates swapped?"
        )


def named_substations(table: Table, known: Container[str] = ()) -> NDArray[np.bool_]:
    names = table.texts(NAME, gaps=True) if NAME in table else [""] * len(table)
    marked = np.array([name in known or bool(_STATION_NAME.fullmatch(name[:80])) for name in names])
    for column in () if table.is_overruled(KIND) else table.candidates(DESCRIPTION):
        marked |= np.isin(np.char.lower(table.texts(column, gaps=True)), ("substation", "offshore substation"))
    return marked


def marked_substations(table: Table) -> NDArray[np.bool_] | None:
    if FLAG in table:
        flags = np.array([text.casefold() for text in table.texts(FLAG, gaps=True)])
        if (marked := np.array([bool(_STATION_KIND.fullmatch(flag[:80])) for flag in flags])).any():
            return marked if not marked.all() else None  # else the column says where each turbine is cabled to
        if set(flags) <= YES | NO and 0 < table.flags(FLAG).mean() <= 0.5:
            return table.flags(FLAG)
    if KIND in table:
        kinds = np.array(table.texts(KIND, gaps=True))
        marked = np.array([bool(_STATION_KIND.fullmatch(kind[:80])) for kind in kinds])
        if marked.any():
            return marked
    return None


def substations_of(points: Points, name: Column) -> tuple[Substation, ...]:
    table, count = points.table, len(points.xy)
    names = table.texts(name, gaps=True) if name in table else [""] * count
    limits = table.counts(MAX_FEEDERS, gaps=True) if MAX_FEEDERS in table else [None] * count
    movable = table.flags(MOVABLE).tolist() if MOVABLE in table else [False] * count
    with reading(table.name):
        return tuple(
            Substation(names[row] or substation_name(row, count), x, y, limits[row], movable[row])
            for row, (x, y) in enumerate(points.xy.tolist())
        )


def substation_name(index: int, count: int) -> str:
    return "substation" if count == 1 else f"substation {index + 1}"
