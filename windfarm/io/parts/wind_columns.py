"""The columns that a wind table may have, and the choice among measurements at several heights.

`wind_tables` and `wind_grids` read these columns. Masts, lidars and reanalyses give the wind at several heights,
either in a column for each (WS_10m, WS_100m) or in rows with a column for the height. Only one height is read: the one
nearest to the *wanted* height, which is usually that of the turbine's hub. All heights are in metres.

`table.candidates(column)` gives, by position, the headers that could be a column. `table.advice(...)` and
`table.advice_to_read(...)` return the end of a warning, which shows the user how to overrule the choice.
"""

import re
from collections.abc import Iterable

import numpy as np

from windfarm.errors import InputError
from windfarm.io.formats.tables.columns import Column, height_in
from windfarm.io.formats.tables.table import InputTable
from windfarm.io.formats.tables.units import ANGLE_UNITS, FRACTION_UNITS, LENGTH_UNITS, SPEED_UNITS
from windfarm.io.messages import warn_at

COMPASS_POINTS = ("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW")
MAX_WIND_SPEED = 90  # m/s; it is below 99, which loggers write for a gap
MAX_HEIGHT = 10_000  # metres
_BIN_EDGES = re.compile(r"(\d+(?:[.,]\d+)?)°? *(?:-|–|to) *(\d+(?:[.,]\d+)?) *(?:°|m/s)?")
_HEIGHT_IN_TITLE = re.compile(r"(?:wind|speed|measured).{0,40}?\bat (\d{1,3}(?:\.\d+)?) ?m\b(?!/)", re.IGNORECASE)


def _bin_centre(text: str) -> float | None:
    """Return the centre of a range of speeds or directions, or None if `text` is not a range.

    "4-5" gives 4.5. A range of directions may pass through north, so "345-15" gives 0.
    """
    match = _BIN_EDGES.fullmatch(text[:40])  # a range is short, and the cut bounds the work on a huge cell
    if not match:
        return None
    low, high = (float(edge.replace(",", ".")) for edge in match.groups())
    width = (high - low) % 360
    return (low + width / 2) % 360


def parse_bearing(text: str) -> float | None:
    """Return the degrees that a compass point ("NNE") or a range ("15-45") stands for, or None for other text.

    A compass point may follow the number of its sector, as in "1 NNE".
    """
    point = re.sub(r"^(1[0-6]|\d) ", "", text.upper())
    if point in COMPASS_POINTS:
        return 22.5 * COMPASS_POINTS.index(point)
    return _bin_centre(text)


def _with_logger_affixes(names: str) -> str:
    """Extend the header pattern `names` to allow the words that loggers put round a name, such as "mean" or "avg".

    Headers are matched without their height and punctuation, so WS_100m_avg is matched as "wsavg". The suffix "uid"
    admits a header such as MeanWindSpeedUID_100.0m.
    """
    return rf"(mean|avg|average)?({names})((at)?hub(height)?)?(mean|avg|average|uid|bin|cent(re|er))?"


def _component_column(letter: str, long_names: str) -> Column:
    """Return the column for one component of the wind's velocity, as reanalyses such as ERA5 give it.

    `letter` is "u" or "v", and `long_names` is a pattern for the component's names in words, such as "eastward".
    """
    names = f"{letter}(component)?(wind)?|wind{letter}|{letter}wnd|{letter}grd|{long_names}(wind)?"
    return Column(letter, (names,), SPEED_UNITS, low=-MAX_WIND_SPEED, high=MAX_WIND_SPEED, measured=True, weight=1)


# Each column has a name, the patterns that its header may match (best first), its units and its range.
# `with_unit` is a further pattern that counts only if one of the column's units follows it. `label` parses cells
# that are not plain numbers. A `measured` column may have a height in its header and loggers' codes for gaps in its
# cells. `weight` counts in choosing a workbook's sheet.
WIND_DIRECTION = Column(
    "direction",
    (
        _with_logger_affixes("(wind)?(from)?(directions?|dir)(from)?|wd|wdir|vane|dd|drct|windrichtung"),
        "(sector)?(cent(re|er)|angle)|bearing|theta",
        "sector",
    ),
    ANGLE_UNITS,
    low=-360,
    high=360,
    with_unit="d",
    label=parse_bearing,
    measured=True,
    weight=1,
)
WIND_SPEED = Column(
    "wind_speed",
    (
        _with_logger_affixes("(horizontal|hor)?(wind)?(speeds?|spd|velocity)|ws|wsp|wspd|hws|anem|windgeschwindigkeit"),
        "u|v",
    ),
    SPEED_UNITS,
    high=MAX_WIND_SPEED,
    with_unit="m",
    label=_bin_centre,
    measured=True,
    weight=1,
)
EASTWARD = _component_column("u", "(eastward|zonal)")
NORTHWARD = _component_column("v", "(northward|meridional)")
FREQUENCY = Column(
    "frequency",
    (
        "(sector|relative|rel)?(freq(uency|val)?|prob(ability)?)|occurrences?|share|weight",
        "pct|percent(age)?|f|p",
        "hours|counts?",
    ),
    {**FRACTION_UNITS, "h": 1, "hours": 1, "hperyear": 1, "count": 1},
    high=1e15,
)
WEIBULL_SCALE = Column(
    "weibull_a",
    ("(weibull)?([ac](parameter)?|scale(parameter|factor)?[ac]?|lambda)",),
    SPEED_UNITS,
    low=0.1,
    high=50,
    measured=True,
    weight=1,
)
WEIBULL_SHAPE = Column(
    "weibull_k",
    ("(weibull)?(k(parameter)?|shape(parameter|factor)?k?)",),
    {},
    low=0.3,
    high=20,
    measured=True,
)
TURBULENCE_INTENSITY = Column(
    "turbulence_intensity",
    (_with_logger_affixes("turbulence(intensity)?|ti|turbint"),),
    FRACTION_UNITS,
    high=100,
    measured=True,
)
TIMESTAMP = Column(
    "time",
    ("(date(per|and)?|valid|utc|local)?time(stamp|anddate)?(utc)?", "date|yyyymmdd", "hour|hh|hr", "year"),
)
ROW_HEIGHT = Column("height", ("(measurement|sensor)?height(a[gs]l)?",), LENGTH_UNITS, high=MAX_HEIGHT)
WIND_COLUMNS = (
    WIND_DIRECTION,
    WIND_SPEED,
    EASTWARD,
    NORTHWARD,
    FREQUENCY,
    WEIBULL_SCALE,
    WEIBULL_SHAPE,
    TURBULENCE_INTENSITY,
    TIMESTAMP,
    ROW_HEIGHT,
)


def header_heights(table: InputTable, column: Column) -> dict[int, float]:
    """Return the height stated in each header that could be `column`, keyed by the header's position in the table."""
    stated = {position: height_in(header) for position, header in table.candidates(column).items()}
    return {position: height for position, height in stated.items() if height is not None}


def nearest_height(heights: Iterable[float], wanted: float | None) -> float:
    """Return the one of `heights` that is nearest to `wanted`, or the highest if none is wanted. A tie goes upward."""
    target = wanted or MAX_HEIGHT
    return min(heights, key=lambda height: (abs(height - target), -height))


def rows_at_one_height(table: InputTable, wanted: float | None) -> tuple[InputTable, float | None]:
    """Return the rows of a table that are for one height, and that height, or None if it is unknown.

    If a column gives each row's height, only the rows at the height nearest to `wanted` are kept, with a warning if
    there are others. Without such a column the whole table is returned, with any height that a title above its header
    states. A column whose heights do not recur as those of sensors would is ignored, with a warning.
    """
    try:
        row_heights = table.numbers(ROW_HEIGHT, gaps=True)
    except InputError:  # there is no such column, or it holds something else
        return table, _height_in_titles(table)
    heights, row_counts = np.unique(row_heights[row_heights > 0], return_counts=True)
    if len(heights) == 0:
        return table, _height_in_titles(table)
    if len(heights) == 1:
        return table, float(heights[0])

    advice = table.advice(columns={ROW_HEIGHT.name: ""})
    # The heights of sensors each recur about equally often. Those of waves, which a buoy's file may hold, do not.
    are_sensor_heights = row_counts.max() >= 2 and row_counts.min() > row_counts.max() / 2
    if not are_sensor_heights:
        warn_at(table.name, "its height varies from row to row, and is not used" + advice)
        return table, _height_in_titles(table)
    height = nearest_height(heights.tolist(), wanted)
    warn_at(table.name, f"its rows are for {len(heights)} heights, and only those at {height:g} m are read" + advice)
    return table.select_rows(row_heights == height), height


def _height_in_titles(table: InputTable) -> float | None:
    """Return the height in a title such as "Wind measured at 100 m", or None unless the titles state exactly one.

    The *titles* are the rows above the table's header, and only the first 200 characters of each are searched. A height
    of 0 m counts as none.
    """
    titles = (" ".join(map(str, row.cells))[:200] for row in table.titles)
    stated = {float(height) for title in titles for height in _HEIGHT_IN_TITLE.findall(title)} - {0}
    return stated.pop() if len(stated) == 1 else None


def choose_height(table: InputTable, column: Column, wanted: float | None) -> float | None:
    """Make the table read `column` from the header whose height is nearest to `wanted`, and return that height.

    If no height is wanted, the highest is chosen. Nothing is chosen, and the result is None, unless every header that
    could be the column states a height. The user is warned if two headers share the chosen height, in which case the
    first is read, or if the highest of several had to be assumed.
    """
    headers = table.candidates(column)
    heights = header_heights(table, column)
    if not heights or len(heights) < len(headers):
        return None
    chosen = nearest_height(heights.values(), wanted)
    first, *others = (position for position, height in heights.items() if height == chosen)
    if others:
        warning = f"'{headers[first]}' and '{headers[others[0]]}' are both at {chosen:g} m, and the first is read"
        warn_at(table.name, warning + table.advice_to_read(column, others[0]))
    elif wanted is None and len(heights) > 1:
        warn_at(table.name, f"no hub_height is given, so of {len(heights)} heights the highest is read, {chosen:g} m")
    table.choose(column, first)
    return chosen
