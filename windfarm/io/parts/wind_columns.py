"""The columns of wind tables, and the choice among those that were measured at several heights."""

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from windfarm.errors import InputError
from windfarm.io.formats.tables.columns import DEGREES, METRES, METRES_PER_SECOND, SHARE, Column, height_in
from windfarm.io.formats.tables.table import Table
from windfarm.io.messages import warn_at

COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
FASTEST = 90  # m/s; 99 is a code for a gap
_BIN = re.compile(r"(\d+(?:[.,]\d+)?)°? *(?:-|–|to) *(\d+(?:[.,]\d+)?) *(?:°|m/s)?")
_TITLE = re.compile(r"(?:wind|speed|measured).{0,40}?\bat (\d{1,3}(?:\.\d+)?) ?m\b(?!/)", re.IGNORECASE)


def _bin_centre(text: str) -> float | None:
    """Of '4-5', or of '345-15', which passes through north."""
    if not (edges := _BIN.fullmatch(text[:40])):
        return None
    low, high = (float(edge.replace(",", ".")) for edge in edges.groups())
    return (low + (high - low) % 360 / 2) % 360


def bearing(text: str) -> float | None:
    """Of a range, or of a compass point, which may follow its sector's number: '1 NNE'."""
    points, point = COMPASS.split(), re.sub(r"^(1[0-6]|\d) ", "", text.upper())
    return 22.5 * points.index(point) if point in points else _bin_centre(text)


def _averaged(names: str) -> str:
    """A logger's names, such as WS_100m_avg, once the height is taken out."""
    return rf"(mean|avg|average)?({names})((at)?hub(height)?)?(mean|avg|average|uid|bin|cent(re|er))?"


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
    with_unit="d",
    label=bearing,
    measured=True,
    weight=1,
)
SPEED = Column(
    "wind_speed",
    (_averaged("(horizontal|hor)?(wind)?(speeds?|spd|velocity)|ws|wsp|wspd|hws|anem|windgeschwindigkeit"), "u|v"),
    METRES_PER_SECOND,
    high=FASTEST,
    with_unit="m",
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
    "weibull_a",
    ("(weibull)?([ac](parameter)?|scale(parameter|factor)?[ac]?|lambda)",),
    METRES_PER_SECOND,
    0.1,
    50,
    measured=True,
    weight=1,
)
SHAPE = Column("weibull_k", ("(weibull)?(k(parameter)?|shape(parameter|factor)?k?)",), {}, 0.3, 20, measured=True)
TURBULENCE = Column(
    "turbulence_intensity", (_averaged("turbulence(intensity)?|ti|turbint"),), SHARE, high=100, measured=True, weight=0
)
TIME = Column(
    "time", ("(date(per|and)?|valid|utc|local)?time(stamp|anddate)?(utc)?", "date|yyyymmdd", "hour|hh|hr", "year")
)
HEIGHT = Column("height", ("(measurement|sensor)?height(a[gs]l)?",), METRES, high=10_000)
COLUMNS = (DIRECTION, SPEED, EASTWARD, NORTHWARD, FREQUENCY, SCALE, SHAPE, TURBULENCE, TIME, HEIGHT)


def heights(table: Table, column: Column) -> dict[int, float]:
    """In metres and by position, of the headers that fit a column and state one."""
    stated = {position: height_in(header) for position, header in table.candidates(column).items()}
    return {position: height for position, height in stated.items() if height is not None}


def nearest(levels: Iterable[float], wanted: float | None) -> float:
    """The height that is nearest to `wanted`, or else the highest."""
    return min(levels, key=lambda level: (abs(level - (wanted or 1e4)), -level))


def at_one_height(table: Table, wanted: float | None) -> tuple[Table, float | None]:
    """Where a column gives each row's height, the rows at the one that is `nearest`. Else a title may state it."""
    levels = np.zeros(0)
    with suppress(InputError):  # there is no such column, or it holds something else
        levels = table.numbers(HEIGHT, gaps=True)
    listed, rows = np.unique(levels[levels > 0], return_counts=True)
    if len(listed) == 1:
        return table, float(listed[0])
    if len(listed) > 1 and rows.min() > rows.max() / 2 >= 1:  # as heights of waves are not
        height = nearest(listed.tolist(), wanted)
        doubt = f"its rows are for {len(listed)} heights, and only those at {height:g} m are read"
        warn_at(table.name, doubt + table.advice(columns={HEIGHT.name: ""}))
        return table.only(levels == height), height
    if len(listed) > 1:
        warn_at(
            table.name, "its height varies from row to row, and is not used" + table.advice(columns={HEIGHT.name: ""})
        )
    titles = (" ".join(map(str, row.cells))[:200] for row in table.titles)
    stated = {float(level) for title in titles for level in _TITLE.findall(title)} - {0}
    return table, stated.pop() if len(stated) == 1 else None


def choose_height(table: Table, column: Column, wanted: float | None) -> float | None:
    """Have a column read from the height nearest to `wanted`, or else from the highest, and return that height."""
    headers, levels = table.candidates(column), heights(table, column)
    if not levels or len(levels) < len(headers):
        return None
    height = nearest(levels.values(), wanted)
    first, *twins = (position for position, level in levels.items() if level == height)
    if twins:
        doubt = f"'{headers[first]}' and '{headers[twins[0]]}' are both at {height:g} m, and the first is read"
        warn_at(table.name, doubt + table.advice_to_read(column, twins[0]))
    elif wanted is None and len(levels) > 1:
        warn_at(table.name, f"no hub_height is given, so of {len(levels)} heights the highest is read, {height:g} m")
    table.choose(column, first)
    return height
