"""Converting every position of a farm to one plane, in metres.

The model measures straight distances, so it needs all positions as x and y in metres. The user may
give some inputs in metres and others in longitude and latitude. The readers of sites, areas and
layouts pass them all through one `Plane`, which chooses the farm's coordinate system and converts.

A *crs* is a coordinate reference system, such as "EPSG:25831". It is *geographic* if its positions
are longitude and latitude in degrees, and *projected* if they are lengths on a flat map. WGS 84 is
the usual geographic system. UTM is a family of projected ones, each for a zone of 6° of longitude.
Arrays of positions have one row each: x and y, or longitude and latitude.

The user *states* a crs with the key `crs`. A plane *chooses* one only if no projected one is stated.
The *log* records how an input was read, for `windfarm check` to show.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Proj, Transformer
from pyproj.exceptions import ProjError

from windfarm.errors import InputError
from windfarm.io.formats.tables.positions import (
    EASTING,
    LATITUDE,
    LONGITUDE,
    NORTHING,
    has_degrees,
    has_xy,
    read_degrees,
)
from windfarm.io.formats.tables.table import InputTable
from windfarm.io.messages import current_log, locate_errors
from windfarm.model.arrays import Floats
from windfarm.model.sites import SAME_PLACE

WGS84 = "EPSG:4326"

_MAX_DISTORTION = 0.02  # the fraction by which a projection may stretch or shrink lengths at the farm
_MAX_FARM_SPAN_DEGREES = 3  # Positions that span less than this are degrees, and cannot be metres.
_CURVE_STEP_DEGREES = 0.005  # A piece of an edge this long curves by only millimetres when projected.
_MAX_CURVE_STEPS = 20_000  # A longer outline is divided into longer steps.
_CURVE_TOLERANCE_METRES = 0.05  # A curved edge keeps only the vertices that it needs to be this accurate.
_FIRST_NORTHERN_UTM_CODE = 32601  # EPSG numbers the 60 zones of each hemisphere from 180° west.
_FIRST_SOUTHERN_UTM_CODE = 32701
_CRS_NEEDED = 'some positions are in degrees and some in metres, so the metres\' system must be named: crs = "EPSG:…"'


class Plane:
    """The coordinate system of one farm, which converts each input's positions to the farm's metres.

    If the user states a projected crs, that is the farm's. Otherwise the first positions to arrive
    decide. Degrees select their UTM zone, and a map in a suitable projected system selects that
    system. Bare metres are taken as they are, but then nothing in degrees can be placed among them.

    Parameters
    ----------
    crs
        The system that the user stated, if any. A geographic one says that x and y are degrees; the
        farm is then laid out in UTM.
    has_unnamed_metres
        Whether the farm already has positions in metres, in a system that nobody has named.

    Attributes
    ----------
    crs
        The farm's projected system, or None while it has none.
    in_degrees
        Whether the positions that were converted last came in degrees, which `curve_edges` needs to
        know. A design that was laid out in metres, and only saved in degrees, does not count, since
        its edges are straight in metres.
    """

    def __init__(self, crs: Any = None, *, has_unnamed_metres: bool = False) -> None:
        self._stated_crs = None if crs is None else parse_crs(crs)
        self._has_unnamed_metres = has_unnamed_metres
        self.in_degrees = False
        self.crs: str | None = None
        if self._stated_crs is not None and self._stated_crs.is_projected:
            if not _is_in_metres(self._stated_crs):
                raise InputError(f"crs '{crs}' must be in metres or degrees, and {self._stated_crs.name} is not")
            self.crs = self._stated_crs.to_string()

    def project(self, xy: Floats, source: Any = WGS84, *, laid_out_in: Any = None) -> Floats:
        """Convert positions from the system `source` to the farm's, choosing the farm's if need be.

        `laid_out_in` is the system in which a design was made before it was saved in degrees. A
        plane that has no system yet prefers that one, so that the design reads back as it was.

        This also sets `in_degrees`, and logs any change of system. It raises an `InputError` if the
        farm already has metres in an unnamed system, since there is then no system to convert to.
        """
        source_crs = parse_crs(source)
        if self.crs is None:
            if self._has_unnamed_metres:
                raise InputError(_CRS_NEEDED)
            self.crs = _choose_crs(xy, source_crs, preferred=parse_crs(laid_out_in or source_crs))
        self.in_degrees = source_crs.is_geographic and laid_out_in is None
        if source_crs != parse_crs(self.crs):
            current_log().note(f"projected from {source_crs.name} to {self.crs}")
        return transform_positions(xy, source, self.crs)

    def convert_xy(self, xy: Floats) -> Floats:
        """Convert positions that were given as x and y, with no system of their own, to the farm's.

        The numbers do not say what they are, so this method has to assume. It takes them as degrees,
        and projects them, in two cases: if the stated crs is in degrees, and if none was stated but the
        plane has chosen one for an earlier input. (The user's metres need not be in that chosen
        system.) Numbers too large to be degrees then raise an `InputError`.

        Otherwise it takes them as the farm's metres and returns them unchanged, but raises an
        `InputError` if they look like degrees. If the plane has no system, it remembers that the farm
        now has unnamed metres, so that `project` refuses any later input. Either way, `in_degrees` is
        updated.
        """
        if self._stated_crs is not None and self._stated_crs.is_geographic:
            if not in_degree_range(xy):
                raise InputError("the crs is in degrees, but these positions are not; state their projected system")
            return self.project(xy, self._stated_crs)
        if self._stated_crs is None and self.crs is not None:
            if not in_degree_range(xy):
                raise InputError(_CRS_NEEDED)
            return self.project(xy)
        if in_degree_range(xy) and 0 < np.ptp(xy, axis=0).max() < _MAX_FARM_SPAN_DEGREES:
            raise InputError(
                f"positions such as ({xy[0, 0]:g}, {xy[0, 1]:g}) look like degrees, given as metres; "
                "name the columns longitude and latitude"
            )
        self._has_unnamed_metres = self.crs is None
        self.in_degrees = False
        return xy

    def curve_edges(self, shape: shapely.Geometry) -> shapely.Geometry:
        """Return `shape`, whose corners were just converted, with edges that run where they were meant to.

        An edge between two corners in degrees is straight in longitude and latitude, so in metres it
        is a curve, which extra vertices follow. The shape is returned unchanged if its corners came
        in metres, or if no curve strays from the straight edges by more than `SAME_PLACE`, the 0.5 m
        within which two points count as one.
        """
        if not self.in_degrees or shape.is_empty:
            return shape
        in_degrees = shapely.transform(shape, continuous_degrees_converter(self.crs))
        subdivided = in_degrees.segmentize(max(_CURVE_STEP_DEGREES, in_degrees.length / _MAX_CURVE_STEPS))
        if shapely.get_num_coordinates(subdivided) == shapely.get_num_coordinates(shape):
            return shape
        curved = shapely.transform(subdivided, lambda xy: transform_positions(xy, WGS84, self.crs))
        straight_edges = shape.boundary if shape.area else shape
        shapely.prepare(straight_edges)
        curve_vertices = shapely.points(shapely.get_coordinates(curved))
        if shapely.dwithin(straight_edges, curve_vertices, SAME_PLACE).all():
            return shape
        return curved.simplify(_CURVE_TOLERANCE_METRES)

    def read_positions(self, table: InputTable) -> Floats:
        """Return a table's positions in the farm's metres, from its x and y or from its degrees.

        Like `project` and `convert_xy`, which it calls, this may settle the plane's system. It raises
        an `InputError` that names the table if the columns are missing or the positions cannot be
        converted.
        """
        if self._should_read_degrees(table):
            degrees = read_degrees(table)
            with locate_errors(table.name):
                return self.project(degrees)
        if EASTING not in table and NORTHING not in table:
            wanted = "easting and northing (or x and y), or longitude and latitude"
            raise table.missing_column_error(wanted, EASTING, NORTHING)
        xy = np.column_stack([table.numbers(EASTING), table.numbers(NORTHING)])
        try:
            return self.convert_xy(xy)
        except InputError as error:
            message = str(error)
            if in_degree_range(xy):  # Show the user how to have x and y read as degrees.
                (x_header,) = table.candidates(EASTING).values()
                (y_header,) = table.candidates(NORTHING).values()
                message += table.advice(columns={LONGITUDE.name: x_header, LATITUDE.name: y_header})
            raise table.error(message, row=0, column=EASTING) from None

    def _should_read_degrees(self, table: InputTable) -> bool:
        """Return whether to take a table's positions from its longitude and latitude.

        A table may have x and y as well. The pair that the user named in the file's option `columns` is
        then read. If the user named neither, x and y are read, unless the plane has chosen its own
        system: x and y might be in a different one, whereas degrees can always be projected.
        """
        table_has_xy = has_xy(table)
        if not has_degrees(table):
            return False
        if not table_has_xy or table.is_overruled(LONGITUDE):
            return True
        chose_its_own_system = self._stated_crs is None and self.crs is not None
        return chose_its_own_system and not table.is_overruled(EASTING)

    def check_scale(self, point: Floats) -> None:
        """Refuse a projection, such as Web Mercator, whose metres are not true metres at `point`.

        The farm's centre is checked once all its positions are read, because a distorted map would
        falsify every spacing and cable length. A plane without a system passes.
        """
        if self.crs is None:
            return
        degrees = Proj(self.crs)(point[0], point[1], inverse=True)
        scale = _scale_factor(self.crs, degrees)
        if not _is_true_to_scale(scale):
            raise InputError(
                f"{self.crs} multiplies lengths by {scale:.2f} at ({point[0]:,.0f}, {point[1]:,.0f}); use the "
                "site's UTM zone, and check that no two coordinates are swapped"
            )


def parse_crs(crs: Any) -> CRS:
    """Return the geographic or projected system that `crs` names for pyproj, or raise an `InputError`."""
    try:
        system = CRS.from_user_input(crs)
    except (ProjError, TypeError, ValueError):
        raise InputError(f"crs '{crs}' is not a coordinate system that pyproj knows, such as EPSG:25831") from None
    if not (system.is_geographic or system.is_projected):
        raise InputError(f"crs '{crs}' must be in metres or degrees, and {system.name} is not")
    return system


def in_degree_range(xy: Floats) -> bool:
    """Return whether every position is small enough to be a longitude and a latitude.

    Longitudes may be written from 0° to 360°, as well as from -180° to 180°.
    """
    return bool((np.abs(xy) <= (360, 90)).all())


def transform_positions(xy: Floats, source: Any, target: Any) -> Floats:
    """Convert positions from the system `source` to `target`, or raise an `InputError`."""
    try:
        transformer = Transformer.from_crs(source, target, always_xy=True)
        converted = np.column_stack(transformer.transform(*xy.T))
    except ProjError as error:
        raise InputError(f"the positions cannot be converted from {source} to {target}: {error}") from None
    if not np.isfinite(converted).all():
        raise InputError(f"the positions cannot be converted from {source} to {target}; are x and y swapped?")
    return converted


def true_north(crs: str, point: Floats) -> float:
    """Return the bearing of true north at a point, in degrees clockwise from the y axis of `crs`.

    A wind that was measured from true north must be turned by this angle to fit the farm's x and y.
    """
    degrees = transform_positions(point[None], crs, WGS84)
    short_step_north = degrees + np.array([[0, -1e-4], [0, 0]])  # from about 11 m south, to the point
    start, end = transform_positions(short_step_north, WGS84, crs)
    east, north = end - start
    return float(np.degrees(np.arctan2(east, north)))


def continuous_degrees_converter(crs: str | None) -> Callable[[Floats], Floats]:
    """Return a function that converts positions from `crs` to WGS 84 with no jump at 180° longitude.

    If the positions lie on both sides of that meridian, their longitudes run on past 180, so that a
    shape across it stays whole.
    """

    def convert(xy: Floats) -> Floats:
        degrees = transform_positions(xy, crs, WGS84)
        if np.ptp(degrees[:, 0]) > 180:
            degrees[:, 0] %= 360
        return degrees

    return convert


def _choose_crs(xy: Floats, source: CRS, preferred: CRS) -> str:
    """Choose the farm's system from its first positions, `xy`, which are in the system `source`.

    It is `preferred` if that is in metres and true to scale at the first position. Otherwise it is the
    positions' UTM zone.
    """
    degrees = xy if source.is_geographic else transform_positions(xy, source, WGS84)
    if _is_in_metres(preferred) and _is_true_to_scale(_scale_factor(preferred, degrees[0])):
        return preferred.to_string()
    return _utm_zone(degrees)


def _is_in_metres(system: CRS) -> bool:
    return system.is_projected and system.axis_info[0].unit_name == "metre"


def _is_true_to_scale(scale_factor: float) -> bool:
    """Return whether a projection that multiplies lengths by this factor is accurate enough to use."""
    return abs(scale_factor - 1) <= _MAX_DISTORTION


def _scale_factor(crs: CRS | str, degrees: Floats | Sequence[float]) -> float:
    """Return the factor by which a projection multiplies lengths at one longitude and latitude.

    Of the north-south and the east-west factor, this is the one further from 1. It is infinite
    where the projection does not reach.
    """
    try:
        factors = Proj(crs).get_factors(*degrees)
    except ProjError:
        return np.inf
    return max(factors.meridional_scale, factors.parallel_scale, key=lambda scale: abs(scale - 1))


def _utm_zone(degrees: Floats) -> str:
    """Return the EPSG name of the UTM zone that holds the mean of these positions."""
    # Longitudes are averaged as points on a circle, so that 179° and -179° give 180° and not 0°.
    mean_longitude = np.degrees(np.angle(np.exp(1j * np.radians(degrees[:, 0])).mean()))
    zone_index = int((mean_longitude + 180) // 6) % 60
    is_northern = degrees[:, 1].mean() >= 0
    first_code = _FIRST_NORTHERN_UTM_CODE if is_northern else _FIRST_SOUTHERN_UTM_CODE
    return f"EPSG:{first_code + zone_index}"
