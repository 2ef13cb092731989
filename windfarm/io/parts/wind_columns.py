"""The columns of wind tables, and the choice among those that were measured at several heights."""

import re

from windfarm.io.formats.tables.columns import DEGREES, METRES_PER_SECOND, SHARE, Column, height_in
from windfarm.io.formats.tables.table import Table
from windfarm.io.messages import warn_at

COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
FASTEST = 90  # m/s; 99 is a code for a gap
_BIN = re.compile(r"(\d+(?:[.,]\d+)?)°? *(?:-|–|to) *(\d+(?:[.,]\d+)?) *(?:°|m/s)?")


def _bin_centre(text: str) -> float | None:
    """Of '4-5', or of '345-15', which passes through north."""
    if not (edges := _BIN.fullmatch(text[:40])):
        return None
    low, high = (float(edge.replace(",", ".")) for edge in edges.groups())
    return (low + (high - low) % 360 / 2) % 360


def bearing(text: str) -> float | None:
    points = COMPASS.split()
    return 22.5 * points.index(text.upper()) if text.upper() in points else _bin_centre(text)


def _averaged(names: str) -> str:
    """A logger's names, such as WS_100m_avg, once the height is taken out."""
    return rf"(mean|avg|average)?({names})((at)?hub(height)?)?(mean|avg|average|bin|cent(re|er))?"


def _component(letter: str, way: str) -> Column:
    names = f"{letter}(component)?(wind)?|wind{letter}|{letter}wnd|{letter}grd|{way}(wind)?"
    return Column(letter, (names,), METRES_PER_SECOND, -FASTEST, FASTEST, measured=True, weight=1)


DIRECTION = Column(
    "direction",
    (
        _averaged("(wind)?(from)?(directions?|dir)(from)?|wd|wdir|vane|dd|drct|windrichtung"),
        "(sector)?(cent(re|er)|angle)|bearing|theta",
        "sector",
    ),
    DEGREES,
    -360,
    360,
    label=bearing,
    measured=True,
    weight=1,
)
SPEED = Column(
    "wind_speed",
    (_averaged("(horizontal|hor)?(wind)?(speeds?|spd|velocity)|ws|wsp|wspd|hws|anem|windgeschwindigkeit"), "u|v"),
    METRES_PER_SECOND,
    high=FASTEST,
    label=_bin_centre,
    measured=True,
    weight=1,
)
EASTWARD, NORTHWARD = _component("u", "(eastward|zonal)"), _component("v", "(northward|meridional)")
FREQUENCY = Column(
    "frequency",
    (
        "(sector|relative|rel)?(freq(uency|val)?|prob(ability)?)|occurrences?|share|weight",
        "pct|percent(age)?|f|p",
        "hours|counts?",
    ),
    {**SHARE, "h": 1, "hours": 1, "hperyear": 1, "count": 1},
    high=1e15,
)
SCALE = Column(
    "weibull_a", ("(weibull)?(a|c|scale(parameter|factor)?[ac]?|lambda)",), METRES_PER_SECOND, 0.1, 50, weight=1
)
SHAPE = Column("weibull_k", ("(weibull)?(k|shape(parameter|factor)?k?)",), {}, 0.3, 20)
TURBULENCE = Column(
    "turbulence_intensity", (_averaged("turbulence(intensity)?|ti"),), SHARE, high=100, measured=True, weight=0
)
TIME = Column("time", ("(date(per|and)?|valid|utc|local)?time(stamp|anddate)?(utc)?", "date", "hour|hh|hr", "year"))
COLUMNS = (DIRECTION, SPEED, EASTWARD, NORTHWARD, FREQUENCY, SCALE, SHAPE, TURBULENCE, TIME)


def heights(table: Table, column: Column) -> dict[int, float]:
    """In metres and by position, of the headers that fit a column and state one."""
    stated = {position: height_in(header) for position, header in table.candidates(column).items()}
    return {position: height for position, height in stated.items() if height is not None}


def choose_height(table: Table, column: Column, wanted: float | None) -> float | None:
    """Have a column read from the height nearest to `wanted`, or else from the highest, and return that height."""
    headers, levels = table.candidates(column), heights(table, column)
    if not levels or len(levels) < len(headers):
        return None
    height = min(levels.values(), key=lambda level: (abs(level - (wanted or 1e4)), -level))
    first, *twins = (position for position, level in levels.items() if level == height)
    if twins:
        doubt = f"'{headers[first]}' and '{headers[twins[0]]}' are both at {height:g} m, and the first is read"
        warn_at(table.name, doubt + table.advice_to_read(column, twins[0]))
    elif wanted is None and len(levels) > 1:
        warn_at(table.name, f"no hub_height is given, so of {len(levels)} heights the highest is read, {height:g} m")
    table.choose(column, first)
    return height
