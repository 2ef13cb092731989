"""Bringing every position of a farm into one plane, in metres."""

from numbers import Real
from typing import Any

import numpy as np
from pyproj import CRS, Proj, Transformer
from pyproj.exceptions import CRSError

from windfarm.errors import InputError
from windfarm.io.formats.tables.columns import DEGREES, METRES, Column
from windfarm.io.formats.tables.table import Table
from windfarm.io.messages import reading
from windfarm.model.arrays import Floats

WGS84 = "EPSG:4326"
MAX_DISTORTION = 0.02

EASTING = Column("easting", ("x(pos|position)?|east(ings?)?|posx", "e"), {**METRES, "deg": 1}, -1e8, 1e8)
NORTHING = Column("northing", ("y(pos|position)?|north(ings?)?|posy", "n"), {**METRES, "deg": 1}, -1e8, 1e8)
LONGITUDE = Column("longitude", ("lon|long|lng|longitude",), DEGREES, -180, 360)
LATITUDE = Column("latitude", ("lat|latitude",), DEGREES, -90, 90)
POSITION = (EASTING, NORTHING, LONGITUDE, LATITUDE)


def parse_crs(crs: Any) -> CRS:
    try:
        system = CRS.from_user_input(crs)
    except CRSError:
        raise InputError(f"crs '{crs}' is not a coordinate system that pyproj knows, such as EPSG:25831") from None
    if not (system.is_geographic or (system.is_projected and system.axis_info[0].unit_name == "metre")):
        raise InputError(f"crs '{crs}' must be in metres or degrees, and {system.name} is not")
    return system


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
    moved = np.column_stack(Transformer.from_crs(source, target, always_xy=True).transform(*xy.T))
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
        self._unknown = unknown
        self.crs = self._stated.to_string() if self._stated is not None and self._stated.is_projected else None

    def project(self, xy: Floats, source: Any = WGS84, *, laid_out_in: Any = None) -> Floats:
        """Positions in a known system. A plane that has none yet takes the one that they were `laid_out_in`."""
        system = parse_crs(source)
        if self.crs is None:
            if self._unknown:
                raise InputError(_MIXED)
            own = parse_crs(laid_out_in or system)
            self.crs = own.to_string() if own.is_projected else _utm_zone(xy)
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
        self._unknown = self.crs is None
        return xy

    def read(self, table: Table) -> Floats:
        """A table's positions, from whichever pair of columns it has."""
        metres, degrees = EASTING in table and NORTHING in table, LONGITUDE in table and LATITUDE in table
        if degrees and not (metres and (self._stated is not None or self.crs is None)):
            xy = np.column_stack([table.numbers(LONGITUDE), table.numbers(LATITUDE)])
            with reading(table.name):
                return self.project(xy)
        if not any(column in table for column in (EASTING, NORTHING)):
            raise table.missing("easting and northing (or x and y), or longitude and latitude")
        xy = np.column_stack([table.numbers(EASTING), table.numbers(NORTHING)])
        try:
            return self.place(xy)
        except InputError as error:
            raise table.error(error, 0, EASTING) from None

    def check_scale(self, point: Floats) -> None:
        """Refuse a projection, such as Web Mercator, whose metres are not metres at the farm."""
        if self.crs is None:
            return
        projection = Proj(self.crs)
        factors = projection.get_factors(*projection(point[0], point[1], inverse=True))
        scale = max(factors.meridional_scale, factors.parallel_scale, key=lambda scale: abs(scale - 1))
        if not abs(scale - 1) <= MAX_DISTORTION:
            raise InputError(
                f"{self.crs} multiplies lengths by {scale:.2f} at ({point[0]:,.0f}, {point[1]:,.0f}); use the "
                "site's UTM zone, and check that no two coordinates are swapped"
            )


_MIXED = 'some positions are in degrees and some in metres, so the metres\' system must be named: crs = "EPSG:…"'


def _utm_zone(degrees: Floats) -> str:
    longitude = np.degrees(np.angle(np.exp(1j * np.radians(degrees[:, 0])).mean()))  # safe at the date line
    return f"EPSG:{(32601 if degrees[:, 1].mean() >= 0 else 32701) + int((longitude + 180) // 6) % 60}"
