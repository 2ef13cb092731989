"""The columns in which a table gives positions, and the ways in which degrees are written.

A position is an easting and a northing (x and y) in metres, or a longitude and a latitude. Degrees
may be decimal, or in degrees, minutes and seconds, either in one cell or in neighbouring columns.
`coordinates.Plane` uses this module to read positions, and then projects them.

`hemispheres` is always a pair of letters with the positive one first: "EW" or "NS". An argument
called `position` is not a place on the map, but the index of a table's column, from 0.
"""

import re
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from windfarm.io.formats.tables.columns import Column
from windfarm.io.formats.tables.table import InputTable
from windfarm.io.formats.tables.units import ANGLE_UNITS, LENGTH_UNITS
from windfarm.io.messages import current_log
from windfarm.model.arrays import Floats
from windfarm.model.sites import MAX_COORDINATE

_ANGLE_PART = r"(\d+(?:[.,]\d+)?)"
_WRITTEN_ANGLE = re.compile(
    r"([-+A-Z]?) *"  # a sign or a hemisphere
    rf"{_ANGLE_PART}"  # degrees
    rf"(?:(?:[°º˚D:] *| +){_ANGLE_PART}"  # perhaps minutes
    rf"(?:(?:['′’:] *| +){_ANGLE_PART})?)?"  # and then perhaps seconds
    r"[°º˚'′’\"″” ]*"
    r"([A-Z]?)"  # a hemisphere
)
_HYPHEN_BETWEEN_PARTS = re.compile(r"(?<=\d)-(?=\d.*[NSEW]$)")  # 54-30.5N, as in notices to mariners


def _parse_angle(hemispheres: str, text: str) -> float | None:
    """Return the signed degrees that text such as 54°30.5'N, N 54 30 30 or 3.5W stands for.

    Returns None if the text is not a valid angle in `hemispheres`. A plain number also gives None,
    which leaves it to the ordinary reader of numbers.
    """
    # No angle needs 60 characters, and cutting the text there keeps a huge cell quick to match.
    text = _HYPHEN_BETWEEN_PARTS.sub(" ", text[:60].upper().replace("−", "-"))
    match = _WRITTEN_ANGLE.fullmatch(text)
    if not match:
        return None
    prefix, *written_parts, postfix = match.groups("")
    parts = [float(part.replace(",", ".")) for part in written_parts if part]
    sign = prefix + postfix

    only_last_has_decimals = all(part % 1 == 0 for part in parts[:-1])
    minutes_and_seconds_in_range = all(part < 60 for part in parts[1:])
    if not (only_last_has_decimals and minutes_and_seconds_in_range and sign in ("", "+", "-", *hemispheres)):
        return None
    is_plain_number = len(parts) == 1 and not sign.isalpha()
    if is_plain_number:
        return None
    degrees = sum(part / 60**index for index, part in enumerate(parts))
    return -degrees if sign in ("-", hemispheres[1]) else degrees


def _hemisphere_units(positive: str, negative: str) -> dict[str, float]:
    """Return units with a factor of 1 or -1 for headers that name a hemisphere.

    Under "Longitude (W)" or "lon [deg west]", for example, 3.5 means -3.5 degrees east.
    """
    units: dict[str, float] = {}
    for direction, sign in ((positive, 1), (negative, -1)):
        for spelling in (direction, direction[0]):
            for prefix in ("", "deg", "degrees"):
                units[prefix + spelling] = sign
    return units


# Each column has a name, the patterns that its header may match (best first), its units and its range.
# Its `label` parses cells that are not plain numbers, and its `weight` counts in choosing a worksheet.
_XY_UNITS = {**LENGTH_UNITS, "deg": 1}  # x and y are degrees if the user states a crs in degrees.
EASTING = Column(
    "easting",
    ("x(pos|position)?|east(ings?)?|posx", "e|[øö]st|oo?st|rechtswert"),
    _XY_UNITS,
    low=-MAX_COORDINATE,
    high=MAX_COORDINATE,
    weight=1,
)
NORTHING = Column(
    "northing",
    ("y(pos|position)?|north(ings?)?|posy", "n|noo?rd|hochwert"),
    _XY_UNITS,
    low=-MAX_COORDINATE,
    high=MAX_COORDINATE,
    weight=1,
)
LONGITUDE = Column(
    "longitude",
    ("lon|long|lng|longitude",),
    ANGLE_UNITS | _hemisphere_units("east", "west"),
    low=-180,
    high=360,
    label=partial(_parse_angle, "EW"),
    weight=1,
)
LATITUDE = Column(
    "latitude",
    ("lat|latitude",),
    ANGLE_UNITS | _hemisphere_units("north", "south"),
    low=-90,
    high=90,
    label=partial(_parse_angle, "NS"),
    weight=1,
)
POSITION_COLUMNS = (EASTING, NORTHING, LONGITUDE, LATITUDE)
_ARC_MINUTES = Column("minutes", ("(lat(itude)?|long?(itude)?)?(m|min(ute)?s?)",), {}, high=60)
_ARC_SECONDS = Column("seconds", ("(lat(itude)?|long?(itude)?)?(s|sec(ond)?s?)",), {}, high=60)


def pairs_as_rows(source: Any) -> Any:
    """Turn bare (x, y) pairs, or one such pair, into rows with an easting and a northing.

    The table reader needs those names. Any other source is returned unchanged.
    """
    if not isinstance(source, list | tuple | np.ndarray):
        return source
    is_one_row = all(isinstance(value, Real) for value in source)
    rows = [source] if is_one_row else source
    if all(isinstance(row, list | tuple | np.ndarray) and len(row) == 2 for row in rows):
        return [{EASTING.name: x, NORTHING.name: y} for x, y in rows]
    return source


def has_degrees(table: InputTable) -> bool:
    """Return whether the table has columns for both longitude and latitude."""
    return LONGITUDE in table and LATITUDE in table


def has_xy(table: InputTable) -> bool:
    """Return whether the table has columns for both easting and northing.

    Beside degrees, a column headed "E" may hold only the longitude's hemisphere, and is then no easting.
    """
    if EASTING not in table or NORTHING not in table:
        return False
    return not (has_degrees(table) and _holds_hemispheres(table, _first_position(table, EASTING), "EW"))


def read_degrees(table: InputTable) -> Floats:
    """Return the table's positions as rows of longitude and latitude, in signed decimal degrees."""
    return np.column_stack([_read_angles(table, LONGITUDE, "EW"), _read_angles(table, LATITUDE, "NS")])


def _read_angles(table: InputTable, column: Column, hemispheres: str) -> Floats:
    """Return a column of longitudes or latitudes in signed decimal degrees.

    Whole degrees may be followed by a column of minutes and one of seconds, and any degrees by a
    column of hemisphere letters.
    """
    degrees = table.numbers(column)
    magnitude = np.abs(degrees)
    sign = np.copysign(1, degrees)  # This keeps the sign of "-0" degrees for the minutes after it.
    are_whole = not (degrees % 1).any()

    position = _first_position(table, column) + 1
    for part, parts_per_degree in ((_ARC_MINUTES, 60), (_ARC_SECONDS, 3600)):
        if are_whole and position < len(table.header) and part.match(table.header[position]):
            current_log().note(f"column {position + 1} holds the {part.name} of {column.name}")
            magnitude = magnitude + table.numbers(part, at=position) / parts_per_degree
            position += 1
    if _holds_hemispheres(table, position, hemispheres):
        is_negative = np.char.upper(table.texts(position)) == hemispheres[1]
        sign = np.where(is_negative, -1, sign)
    return sign * magnitude


def _first_position(table: InputTable, column: Column) -> int:
    """Return the position, from 0, of the first header that names `column`, which the table must have."""
    return next(iter(table.candidates(column)))


def _holds_hemispheres(table: InputTable, position: int, hemispheres: str) -> bool:
    """Return whether the table has a column at `position` with nothing but these hemisphere letters."""
    if position >= len(table.header):
        return False
    return {str(cell).upper() for cell in table.cells(position)} <= set(hemispheres)
