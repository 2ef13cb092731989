"""Bringing every position of a farm into one plane, in metres."""

import re
from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Proj, Transformer
from pyproj.exceptions import ProjError

from windfarm.errors import InputError
from windfarm.io.formats.tables.columns import DEGREES, METRES, Column
from windfarm.io.formats.tables.table import Table
from windfarm.io.messages import reading, record
from windfarm.model.arrays import Floats
from windfarm.model.sites import SAME_PLACE

WGS84 = "EPSG:4326"
MAX_DISTORTION = 0.02
EDGE_STEP = 0.005  # degrees; over this an edge bends by millimetres
EDGE_TOLERANCE = 0.05  # metres

_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([-+A-Z]?) *{_PART}(?:(?:[°º˚D:] *| +){_PART}(?:(?:['′’:] *| +){_PART})?)?[°º˚'′’\"″” ]*([A-Z]?)"
)


def _angle(hemispheres: str, text: str) -> float | None:
    """Degrees from 54°30.5'N, N 54 30 30 or 3.5W. `hemispheres` are the positive letter and the negative one."""
    text = re.sub(r"(?<=\d)-(?=\d.*[NSEW]$)", " ", text[:60].upper().replace("−", "-"))  # as in notices to mariners
    if not (parts := _ANGLE.fullmatch(text)):
        return None
    before, *numbers, after = parts.groups("")
    values = [float(number.replace(",", ".")) for number in numbers if number]
    whole = all(value % 1 == 0 for value in values[:-1]) and all(value < 60 for value in values[1:])
    sign = before + after
    if not whole or sign not in ("", "+", "-", *hemispheres) or (len(values) == 1 and not sign.isalpha()):
        return None
    return (-1 if sign in ("-", hemispheres[1]) else 1) * sum(value / 60**at for at, value in enumerate(values))


def _towards(positive: str, negative: str) -> dict[str, float]:
    """The units of a header such as 'Longitude (W)'."""
    signs = ((positive, 1), (negative, -1))
    return {unit + name: sign for word, sign in signs for name in (word, word[0]) for unit in ("", "deg", "degrees")}


_GRID = {**METRES, "deg": 1}
EASTING = Column(
    "easting", ("x(pos|position)?|east(ings?)?|posx", "e|[øö]st|oo?st|rechtswert"), _GRID, -1e8, 1e8, weight=1
)
NORTHING = Column("northing", ("y(pos|position)?|north(ings?)?|posy", "n|noo?rd|hochwert"), _GRID, -1e8, 1e8, weight=1)
LONGITUDE = Column(
    "longitude",
    ("lon|long|lng|longitude",),
    DEGREES | _towards("east", "west"),
    -180,
    360,
    label=partial(_angle, "EW"),
    weight=1,
)
LATITUDE = Column(
    "latitude", ("lat|latitude",), DEGREES | _towards("north", "south"), -90, 90, label=partial(_angle, "NS"), weight=1
)
MINUTES = Column("minutes", ("(lat(itude)?|long?(itude)?)?(m|min(ute)?s?)",), {}, high=60)
SECONDS = Column("seconds", ("(lat(itude)?|long?(itude)?)?(s|sec(ond)?s?)",), {}, high=60)
POSITION = (EASTING, NORTHING, LONGITUDE, LATITUDE)


def _are_letters(table: Table, position: int, hemispheres: str) -> bool:
    return position < len(table.header) and {str(cell).upper() for cell in table.cells(position)} <= {*hemispheres}


def _degrees(table: Table, column: Column, hemispheres: str) -> Floats:
    """With the minutes, the seconds and the hemisphere that may follow in columns of their own."""
    degrees, at = table.numbers(column), next(iter(table.candidates(column))) + 1
    size, sign = np.abs(degrees), np.copysign(1, degrees)
    for part, per_degree in ((MINUTES, 60), (SECONDS, 3600)):
        if at < len(table.header) and part.match(table.header[at]) and not (degrees % 1).any():
            record().note(f"column {at + 1} holds the {part.name} of {column.name}")
            size, at = size + table.numbers(part, at=at) / per_degree, at + 1
    if _are_letters(table, at, hemispheres):
        sign = np.where(np.char.upper(table.texts(at)) == hemispheres[1], -1, sign)
    return sign * size


def parse_crs(crs: Any) -> CRS:
    try:
        system = CRS.from_user_input(crs)
    except (ProjError, TypeError, ValueError):
        raise InputError(f"crs '{crs}' is not a coordinate system that pyproj knows, such as EPSG:25831") from None
    if not (system.is_geographic or system.is_projected):
        raise InputError(f"crs '{crs}' must be in metres or degrees, and {system.name} is not")
    return system


def _in_metres(system: CRS) -> bool:
    return system.is_projected and system.axis_info[0].unit_name == "metre"


def name_pairs(source: Any) -> Any:
    """Give a header to bare pairs of x and y, or to one such pair. Any other source is returned as it is."""
    if isinstance(source, list | tuple | np.ndarray):
        rows = [source] if all(isinstance(value, Real) for value in source) else source
        if all(isinstance(row, list | tuple | np.ndarray) and len(row) == 2 for row in rows):
            return [{EASTING.name: x, NORTHING.name: y} for x, y in rows]
    return source


def in_degree_range(xy: Floats) -> bool:
    return bool((np.abs(xy) <= (360, 90)).all())


def transform(xy: Floats, source: Any, target: Any) -> Floats:
    try:
        moved = np.column_stack(Transformer.from_crs(source, target, always_xy=True).transform(*xy.T))
    except ProjError as error:
        raise InputError(f"the positions cannot be converted from {source} to {target}: {error}") from None
    if not np.isfinite(moved).all():
        raise InputError(f"the positions cannot be converted from {source} to {target}; are x and y swapped?")
    return moved


class Plane:
    """The farm's coordinate system: the one stated, else the UTM zone of the first degrees that it is given.

    A stated system in degrees says how to read x and y, and the farm is then laid out in UTM.
    """

    def __init__(self, crs: Any = None, *, unknown: bool = False) -> None:
        """`unknown` says that there already are positions in metres, in a system that nobody has named."""
        self._stated = None if crs is None else parse_crs(crs)
        if self._stated is not None and self._stated.is_projected and not _in_metres(self._stated):
            raise InputError(f"crs '{crs}' must be in metres or degrees, and {self._stated.name} is not")
        self._unknown = unknown
        self.in_degrees = False  # whether the latest positions came so
        self.crs = self._stated.to_string() if self._stated is not None and self._stated.is_projected else None

    def project(self, xy: Floats, source: Any = WGS84, *, laid_out_in: Any = None) -> Floats:
        """Positions in a known system. A plane that has none yet takes the one that they were `laid_out_in`."""
        system = parse_crs(source)
        if self.crs is None:
            if self._unknown:
                raise InputError(_MIXED)
            own = parse_crs(laid_out_in or system)
            degrees = xy if system.is_geographic else transform(xy, system, WGS84)
            true_to_scale = _in_metres(own) and abs(_scale(own, degrees[0]) - 1) <= MAX_DISTORTION
            self.crs = own.to_string() if true_to_scale else _utm_zone(degrees)
        self.in_degrees = system.is_geographic and laid_out_in is None
        if system != parse_crs(self.crs):
            record().note(f"projected from {system.name} to {self.crs}")
        return transform(xy, source, self.crs)

    def place(self, xy: Floats) -> Floats:
        """Positions that are given as x and y."""
        if self._stated is not None and self._stated.is_geographic:
            if not in_degree_range(xy):
                raise InputError("the crs is in degrees, but these positions are not; state their projected system")
            return self.project(xy, self._stated)
        if self._stated is None and self.crs is not None:  # so far, all has come in degrees
            if not in_degree_range(xy):
                raise InputError(_MIXED)
            return self.project(xy)
        if in_degree_range(xy) and 0 < np.ptp(xy, axis=0).max() < 3:
            raise InputError(
                f"positions such as ({xy[0, 0]:g}, {xy[0, 1]:g}) look like degrees, given as metres; "
                "name the columns longitude and latitude"
            )
        self._unknown, self.in_degrees = self.crs is None, False
        return xy

    def bend(self, shape: shapely.Geometry) -> shapely.Geometry:
        """A shape whose corners were just placed. If they came in degrees, that is where its edges are straight."""
        if not self.in_degrees or shape.is_empty:
            return shape
        degrees = shapely.transform(shape, unwrapped(self.crs))
        divided = degrees.segmentize(max(EDGE_STEP, degrees.length / 20_000))
        if shapely.get_num_coordinates(divided) == shapely.get_num_coordinates(shape):
            return shape
        bent = shapely.transform(divided, lambda xy: transform(xy, WGS84, self.crs))
        edges = shape.boundary if shape.area else shape
        shapely.prepare(edges)
        straight = shapely.dwithin(edges, shapely.points(shapely.get_coordinates(bent)), SAME_PLACE).all()
        return shape if straight else bent.simplify(EDGE_TOLERANCE)

    def read(self, table: Table) -> Floats:
        """A table's positions, from whichever pair of columns it has."""
        metres, degrees = EASTING in table and NORTHING in table, LONGITUDE in table and LATITUDE in table
        metres = metres and not (degrees and _are_letters(table, next(iter(table.candidates(EASTING))), "EW"))
        by_metres = metres and (self._stated is not None or self.crs is None or table.is_overruled(EASTING))
        if degrees and (table.is_overruled(LONGITUDE) or not by_metres):
            xy = np.column_stack([_degrees(table, LONGITUDE, "EW"), _degrees(table, LATITUDE, "NS")])
            with reading(table.name):
                return self.project(xy)
        if not any(column in table for column in (EASTING, NORTHING)):
            raise table.missing("easting and northing (or x and y), or longitude and latitude", EASTING, NORTHING)
        xy = np.column_stack([table.numbers(EASTING), table.numbers(NORTHING)])
        try:
            return self.place(xy)
        except InputError as error:
            headers = (*table.candidates(EASTING).values(), *table.candidates(NORTHING).values())
            advice = table.advice(columns=dict(zip((LONGITUDE.name, LATITUDE.name), headers, strict=True)))
            raise table.error(f"{error}{advice * in_degree_range(xy)}", 0, EASTING) from None

    def check_scale(self, point: Floats) -> None:
        """Refuse a projection, such as Web Mercator, whose metres are not metres at the farm."""
        if self.crs is None:
            return
        scale = _scale(self.crs, Proj(self.crs)(point[0], point[1], inverse=True))
        if not abs(scale - 1) <= MAX_DISTORTION:
            raise InputError(
                f"{self.crs} multiplies lengths by {scale:.2f} at ({point[0]:,.0f}, {point[1]:,.0f}); use the "
                "site's UTM zone, and check that no two coordinates are swapped"
            )


_MIXED = 'some positions are in degrees and some in metres, so the metres\' system must be named: crs = "EPSG:…"'


def true_north(crs: str, point: Floats) -> float:
    """The bearing of true north at a point, in degrees clockwise from grid north."""
    degrees = transform(point[None], crs, WGS84)
    east, north = np.diff(transform(degrees + np.array([[0, -1e-4], [0, 0]]), WGS84, crs), axis=0)[0]
    return float(np.degrees(np.arctan2(east, north)))


def unwrapped(crs: str | None) -> Callable[[Floats], Floats]:
    """A conversion to degrees in which longitudes run on past 180, so that a shape across it stays whole."""

    def convert(xy: Floats) -> Floats:
        degrees = transform(xy, crs, WGS84)
        if np.ptp(degrees[:, 0]) > 180:
            degrees[:, 0] %= 360
        return degrees

    return convert


def _scale(crs: Any, degrees: Any) -> float:
    """By how much a projection multiplies lengths, in the direction in which it is worst."""
    try:
        factors = Proj(crs).get_factors(*degrees)
    except ProjError:
        return np.inf
    return max(factors.meridional_scale, factors.parallel_scale, key=lambda scale: abs(scale - 1))


def _utm_zone(degrees: Floats) -> str:
    longitude = np.degrees(np.angle(np.exp(1j * np.radians(degrees[:, 0])).mean()))  # safe at the date line
    return f"EPSG:{(32601 if degrees[:, 1].mean() >= 0 else 32701) + int((longitude + 180) // 6) % 60}"
