"""Wind tables: Weibull sectors, frequencies by direction and speed, or a time series."""

import re
from dataclasses import replace

import numpy as np
from scipy.special import gamma

from windfarm.errors import InputError
from windfarm.io.formats.tables import matrix
from windfarm.io.formats.tables.cells import as_text
from windfarm.io.formats.tables.columns import DEGREES, METRES_PER_SECOND, SHARE, Column, squash
from windfarm.io.formats.tables.sheets import HEAD, Sheet, Source
from windfarm.io.formats.tables.table import Table, find_sheet, read_table
from windfarm.io.messages import reading, warn_at
from windfarm.limits import MAX_DIRECTIONS, MAX_SPEEDS
from windfarm.model.arrays import Floats
from windfarm.model.energy import HOURS_PER_YEAR
from windfarm.model.wind import DEFAULT_TURBULENCE, Wind

COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
_BIN = re.compile(r"(\d+(?:[.,]\d+)?)°? *(?:-|–|to) *(\d+(?:[.,]\d+)?) *(?:°|m/s)?")


def _bin_centre(text: str) -> float | None:
    """Of '4-5', or of '345-15', which passes through north."""
    if not (edges := _BIN.fullmatch(text)):
        return None
    low, high = (float(edge.replace(",", ".")) for edge in edges.groups())
    return (low + (high - low) % 360 / 2) % 360


def _bearing(text: str) -> float | None:
    points = COMPASS.split()
    return 22.5 * points.index(text.upper()) if text.upper() in points else _bin_centre(text)


def _measured(names: str) -> str:
    """A logger's names, such as WS_100m_avg."""
    return rf"(mean|avg|average)?({names})(at)?(\d+m?|hub(height)?)?(mean|avg|bin|cent(re|er))?"


DIRECTION = Column(
    "direction",
    (_measured("(wind)?(directions?|dir)(from)?|wd|wdir"), "(sector)?(cent(re|er)|angle)|bearing|theta", "sector"),
    DEGREES,
    -360,
    360,
    label=_bearing,
)
SPEED = Column(
    "wind_speed",
    (_measured("(wind)?(speeds?|spd|velocity)|ws|wsp|wspd"), "u|v"),
    METRES_PER_SECOND,
    high=100,
    label=_bin_centre,
)
FREQUENCY = Column(
    "frequency",
    (
        "(sector|relative|rel)?(freq(uency|val)?|prob(ability)?)|occurrences?|share|weight",
        "pct|percent(age)?|f|p",
        "hours|counts?",
    ),
    {**SHARE, "h": 1, "hours": 1, "hperyear": 1, "count": 1},
)
SCALE = Column("weibull_a", ("(weibull)?(a|c|scale(parameter|factor)?[ac]?|lambda)",), METRES_PER_SECOND, 0.1, 50)
SHAPE = Column("weibull_k", ("(weibull)?(k|shape(parameter|factor)?k?)",), {}, 0.3, 20)
TURBULENCE = Column("turbulence_intensity", (_measured("turbulence(intensity)?|ti"),), SHARE, high=100)
TIME = Column("time", ("(date)?time(stamp)?(utc)?", "date", "hour", "year"))
COLUMNS = (DIRECTION, SPEED, FREQUENCY, SCALE, SHAPE, TURBULENCE, TIME)


def read_wind(source: Source, sectors: int = 36) -> Wind:
    """The form is told from the columns. A time series is counted into `sectors` sectors."""
    sheet = find_sheet(source, "wind", COLUMNS)
    with reading(sheet.name):
        if _is_wide(matrix.without_title(sheet._replace(rows=sheet.rows[:HEAD]))):
            return _from_wide(matrix.without_title(sheet))
        table = read_table(sheet, "wind", COLUMNS)
        table.warn_of_near_misses(FREQUENCY, TURBULENCE)
        if SCALE in table or SHAPE in table:
            return _from_weibull(table)
        if SPEED not in table:
            raise table.missing("wind_speed, or for weibull_a and weibull_k")
        return _from_long(table) if FREQUENCY in table else _from_series(table, sectors)


def read_turbulence(source: Source) -> Floats:
    """Rows of speed and intensity."""
    table = read_table(source, "turbulence", (SPEED, TURBULENCE))
    speeds = table.numbers(SPEED)
    table.check_distinct(speeds.tolist(), SPEED)
    return np.column_stack([speeds, _intensities(table)])


def at_hub_height(wind: Wind, factor: float) -> Wind:
    """The same wind with every speed multiplied by `factor`."""
    if wind.weibull_a is not None:
        return replace(wind, weibull_a=wind.weibull_a * factor)
    assert wind.speeds is not None
    return replace(wind, speeds=wind.speeds * factor)


def turbulence_by_speed(speeds: Floats, intensities: Floats, weights: Floats | None = None) -> Floats:
    """Rows of speed and mean intensity, from records of both."""
    weights = np.ones(len(speeds)) if weights is None else weights + 1e-12
    bins, member = np.unique(np.round(speeds), return_inverse=True)
    return np.column_stack([bins, np.bincount(member, intensities * weights) / np.bincount(member, weights)])


def check_total(place: object, frequency: Floats) -> None:
    """Frequencies are rescaled, so a total that is none of the usual ones may hide a missing row or a slip."""
    total = frequency.sum()
    usual = any(abs(total / whole - 1) <= 0.02 for whole in (1, 100, 1000, HOURS_PER_YEAR))
    counts = (frequency % 1 == 0).all() and not 70 < total < 130
    if total and not usual and not counts:
        warn_at(place, f"the frequencies add up to {total:.4g}, not to 1 or 100; they are scaled to fill the year")


def _intensities(table: Table, *, gaps: bool = False) -> Floats:
    values = table.numbers(TURBULENCE, gaps=gaps)
    values = values / 100 if not table.has_unit(TURBULENCE) and np.nanmedian(values) > 1 else values
    for row in np.flatnonzero((values >= 1) | (values == 0)).tolist() if not gaps else []:
        raise table.error(f"a turbulence intensity of {values[row]:.0%} is not plausible", row, TURBULENCE)
    return values


def _from_weibull(table: Table) -> Wind:
    directions, frequency, shape = (table.numbers(column) for column in (DIRECTION, FREQUENCY, SHAPE))
    from_mean = SCALE not in table and SPEED in table
    scale = table.numbers(SPEED) / gamma(1 + 1 / shape) if from_mean else table.numbers(SCALE)
    table.check_distinct((directions % 360).tolist(), DIRECTION)
    check_total(table.name, frequency)
    weights = frequency + 1e-12
    turbulence = np.average(_intensities(table), weights=weights) if TURBULENCE in table else DEFAULT_TURBULENCE
    return Wind.weibull(directions, frequency, scale, shape, turbulence)


def _from_long(table: Table) -> Wind:
    direction, speed, frequency = table.numbers(DIRECTION) % 360, table.numbers(SPEED), table.numbers(FREQUENCY)
    table.check_distinct(zip(direction.tolist(), speed.tolist(), strict=True), SPEED)
    (directions, row), (speeds, column) = (np.unique(values, return_inverse=True) for values in (direction, speed))
    if len(directions) == len(table) and len(speeds) > 1:
        warn_at(table.name, "each direction has one speed, taken as constant; if these are means, add weibull_k")
    if len(directions) > MAX_DIRECTIONS or len(speeds) > MAX_SPEEDS:
        raise InputError(
            f"{len(directions):,} directions and {len(speeds):,} speeds are too many for a frequency table "
            f"({MAX_DIRECTIONS:,} and {MAX_SPEEDS}); a time series has no frequency column"
        )
    joint = np.zeros((len(directions), len(speeds)))
    joint[row, column] = frequency
    check_total(table.name, frequency)
    if TURBULENCE in table:
        return Wind.table(directions, speeds, joint, turbulence_by_speed(speed, _intensities(table), frequency))
    return Wind.table(directions, speeds, joint)


def _from_series(table: Table, sectors: int) -> Wind:
    direction, speed = table.numbers(DIRECTION, gaps=True), table.numbers(SPEED, gaps=True)
    tabular = len(set(direction)) * len(set(speed)) == len(table) or len(set(direction)) == len(table) <= sectors
    if tabular and (len(table) > 1 or table.unread) and TIME not in table:
        raise table.missing("frequency, nor one for time, and the rows do not look like a time series")
    whole = ~np.isnan(direction + speed)
    if not whole.all():
        if whole.mean() < 0.5:
            raise table.error("most records lack a direction or a speed, as this one does", int(whole.argmin()))
        first = f"{table.name}, {table.place(int(whole.argmin()))}"
        warn_at(first, f"{(~whole).sum():,} of {len(table):,} records lack a direction or a speed, and are left out")
    wind = Wind.series(direction[whole], speed[whole], sectors=sectors)
    if (
        TURBULENCE in table
        and (known := whole & ((intensity := _intensities(table, gaps=True)) < 1) & (intensity > 0)).any()
    ):
        return replace(wind, turbulence=turbulence_by_speed(speed[known], intensity[known]))
    return wind


def _is_wide(sheet: Sheet) -> bool:
    """Whether the header holds speeds or directions, where other forms have names."""
    labels = [as_text(cell) for cell in sheet.rows[0].cells[1:]]
    values = sum(label[:1].isdigit() or _bearing(label) is not None for label in labels)
    corner = as_text(sheet.rows[0].cells[0])
    return values > len(labels) / 2 and not corner[:1].isdigit() and len(sheet.rows) > 1


def _round_the_compass(labels: Table) -> bool:
    try:
        bearings = np.sort(labels.numbers(DIRECTION, at=0) % 360)
    except InputError:
        return False
    return len(bearings) > 1 and np.allclose(np.diff(bearings), 360 / len(bearings), atol=1.1)


def _from_wide(sheet: Sheet) -> Wind:
    """Directions down and speeds across, or the other way if it is the header that goes round the compass."""
    table = Table(sheet, 0)
    labels, joint = matrix.column_labels(table), matrix.values(table, FREQUENCY)
    across = _round_the_compass(labels) and not _round_the_compass(table)
    by_direction, by_speed, joint = (labels, table, joint.T) if across else (table, labels, joint)
    corner = squash(as_text(table.header[0]))
    unit = next((unit for unit in ("kmperh", "kmh", "knots", "mph", "kt") if unit in corner), "")
    directions, speeds = by_direction.numbers(DIRECTION, at=0), by_speed.numbers(SPEED, at=0, unit=unit)
    by_direction.check_distinct((directions % 360).tolist(), 0)
    by_speed.check_distinct(speeds.tolist(), 0)
    if len(joint) > 1 and any(np.allclose(joint.sum(axis=1), whole, rtol=0.01) for whole in (1, 100, 1000)):
        warn_at(table.name, "each direction adds up to a whole by itself, so all are taken as equally frequent")
    else:
        check_total(table.name, joint)
    return Wind.table(directions, speeds, joint)
