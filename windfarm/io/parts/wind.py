"""Wind tables: Weibull sectors, frequencies by direction and speed, or a time series."""

from contextlib import suppress

import numpy as np
from scipy.special import gamma

from windfarm.errors import InputError
from windfarm.io.formats.files import File
from windfarm.io.formats.tables import matrix
from windfarm.io.formats.tables.cells import as_text
from windfarm.io.formats.tables.columns import METRES_PER_SECOND, height_in, squash
from windfarm.io.formats.tables.header import HEAD, named
from windfarm.io.formats.tables.rows import Row, Sheet
from windfarm.io.formats.tables.sheets import Source, read_sheet
from windfarm.io.formats.tables.table import Table, read_table
from windfarm.io.formats.text import suffix
from windfarm.io.formats.wasp import read_tab
from windfarm.io.messages import reading, record, warn_at
from windfarm.io.parts import rose
from windfarm.io.parts.rose import Climate
from windfarm.io.parts.wind_columns import (
    COLUMNS,
    DIRECTION,
    EASTWARD,
    FREQUENCY,
    NORTHWARD,
    SCALE,
    SHAPE,
    SPEED,
    TIME,
    TURBULENCE,
    at_one_height,
    bearing,
    choose_height,
    heights,
    nearest,
)
from windfarm.model.arrays import Floats
from windfarm.model.wind import Wind


def read_wind(source: Source | Sheet, sectors: int = rose.SECTORS, height: float | None = None) -> Climate:
    """The form is told from the columns. Of several heights, the one nearest to `height` is read."""
    sheet = source if isinstance(source, Sheet) else _sheet(source)
    with reading(sheet.name):
        if _is_grid(sheet):
            grid = matrix.without_title(sheet)
            return Climate(_from_grid(grid, sectors), height_in(as_text(grid.rows[0].cells[0]), np.inf))
        table, level = at_one_height(read_table(sheet, "wind", COLUMNS), height)
        table.warn_of_near_misses(FREQUENCY, TURBULENCE)
        if _by_components(table, height):
            return _from_components(table, sectors, height, level)
        if DIRECTION not in table and SPEED in table:
            raise table.missing("direction, without which there are no wakes to model", DIRECTION)
        weibull = SHAPE in table or (SCALE in table and TIME not in table)
        if SPEED not in table and not weibull:
            raise table.missing("wind_speed, for u and v, or for weibull_a and weibull_k", SPEED, DIRECTION)
        shear = None if weibull or FREQUENCY in table else _fitted_shear(table)
        height = choose_height(table, SCALE if weibull and SCALE in table else SPEED, height) or level
        for column in (DIRECTION, TURBULENCE, *[SHAPE] * weibull):
            choose_height(table, column, height)
        if weibull or FREQUENCY in table:
            return Climate((_from_weibull if weibull else _from_cases)(table, sectors), height)
        return Climate(_from_series(table, sectors), height, fitted_shear=shear, buoy="WVHT" in " ".join(table.unread))


def read_turbulence(source: Source, height: float | None = None) -> Floats:
    """Rows of speed and intensity."""
    table = read_table(source, "turbulence", (SPEED, TURBULENCE))
    choose_height(table, TURBULENCE, height)
    speeds = table.numbers(SPEED)
    table.check_distinct(speeds.tolist(), SPEED)
    return np.column_stack([speeds, _intensities(table)])


def _sheet(source: Source) -> Sheet:
    if suffix(source) == ".tab" and (sheet := read_tab(File.of(source, "wind"))):
        return sheet
    sheet = read_sheet(source, "wind", COLUMNS)
    if suffix(source) == ".srw" and len(sheet.rows) > 5:  # SAM's: a place, a title, names, units and heights
        rows = {row.number: row.cells for row in sheet.rows[:5]}
        parts = zip(*(rows.get(number, []) for number in (3, 4, 5)), strict=False)
        header = Row(3, [f"{name} at {level} m [{unit}]" for name, unit, level in parts])
        return sheet._replace(rows=[header, *(row for row in sheet.rows if row.number > 5)]) if header.cells else sheet
    return sheet


def _intensities(table: Table, *, gaps: bool = False) -> Floats:
    values = table.numbers(TURBULENCE, gaps=gaps)
    if not table.unit(TURBULENCE) and (values > 1).sum() > (values <= 1).sum():
        table.taken_in(TURBULENCE, "%, judged by the size")
        values = values / 100
    for row in np.flatnonzero((values >= 1) | (values == 0)).tolist() if not gaps else []:
        raise table.error(f"a turbulence intensity of {values[row]:.0%} is not plausible", row, TURBULENCE)
    return values


def _from_weibull(table: Table, sectors: int) -> Wind:
    direction, frequency, shape = (table.numbers(column) for column in (DIRECTION, FREQUENCY, SHAPE))
    from_mean = SCALE not in table and SPEED in table
    scale = table.numbers(SPEED) / gamma(1 + 1 / shape) if from_mean else table.numbers(SCALE)
    table.check_distinct(direction.tolist(), DIRECTION)
    wind = rose.from_weibull(table.name, direction, frequency, scale, shape, sectors)
    if TURBULENCE not in table:
        return wind
    return rose.with_turbulence(wind, direction, np.zeros(len(table)), _intensities(table), frequency)


def _from_cases(table: Table, sectors: int) -> Wind:
    direction, speed, frequency = (table.numbers(column) for column in (DIRECTION, SPEED, FREQUENCY))
    intensity = _intensities(table) if TURBULENCE in table else np.zeros(len(table))
    table.check_distinct(zip(direction, speed, intensity, strict=True), DIRECTION, ", at the same speed")
    if len(set(direction)) == len(table) and len(set(speed)) > 1:
        warn_at(table.name, "each direction has one speed, taken as constant; if these are means, add weibull_k")
    wind = rose.from_cases(table.name, direction, speed, frequency, sectors)
    return rose.with_turbulence(wind, direction, speed.round(), intensity, frequency) if TURBULENCE in table else wind


def _from_series(table: Table, sectors: int) -> Wind:
    direction, speed = table.numbers(DIRECTION, gaps=True), table.numbers(SPEED, gaps=True)
    tabular = len(set(direction)) * len(set(speed)) == len(table) or len(set(direction)) == len(table) <= sectors
    if tabular and (len(table) > 1 or table.unread) and TIME not in table:
        raise table.missing("frequency, nor one for time, and the rows do not look like a time series", FREQUENCY)
    negative = direction[direction < 0]  # codes that could be values, were any record near them
    if np.isin(negative.round(), (-99, -100, *(-1, -9) * bool((direction > 180).any()))).all():
        direction[direction < 0] = np.nan
    written = (speed / METRES_PER_SECOND.get(table.unit(SPEED), 1)).round(2)
    if np.isin(written[written > 80], (99, 99.9, 99.99)).all():
        speed[written > 80] = np.nan
    return _counted(table, direction, speed, sectors)


def _by_components(table: Table, wanted: float | None) -> bool:
    """Beside a direction, u and v serve only if the user names them or their height suits better."""
    if EASTWARD not in table or NORTHWARD not in table:
        return False
    own, others = (set(heights(table, column).values()) for column in (EASTWARD, SPEED))
    better = bool(own and others) and nearest(own | others, wanted) not in others and not table.is_overruled(SPEED)
    return DIRECTION not in table or table.is_overruled(EASTWARD) or better


def _from_components(table: Table, sectors: int, wanted: float | None, level: float | None) -> Climate:
    """u blows towards the east, and v towards the north."""
    height = choose_height(table, EASTWARD, wanted)
    if choose_height(table, NORTHWARD, height) != height:
        raise table.error("u and v are not at the same height" + table.advice(columns={"u": "…", "v": "…"}))
    choose_height(table, TURBULENCE, height)
    u, v = table.numbers(EASTWARD, gaps=True), table.numbers(NORTHWARD, gaps=True)
    direction = np.degrees(np.arctan2(-u, -v)) % 360
    if FREQUENCY in table:
        raise table.error("a frequency table needs direction and wind_speed, not u and v", column=FREQUENCY)
    return Climate(_counted(table, direction, np.hypot(u, v), sectors), height or level)


def _counted(table: Table, direction: Floats, speed: Floats, sectors: int) -> Wind:
    gap = np.isnan(direction + speed)
    place = f"{table.name}, {table.place(int(gap.argmax()))}" if gap.any() else table.name
    with reading(place):
        wind = rose.from_series(place, direction, speed, sectors)
    if TURBULENCE in table:
        return rose.with_recorded_turbulence(wind, direction, speed, _intensities(table, gaps=True)) or wind
    return wind


def _fitted_shear(table: Table) -> float | None:
    """The power law's exponent between the mean speeds at the two greatest heights."""
    position = {height: at for at, height in reversed(heights(table, SPEED).items())}
    if len(levels := sorted(position)[-2:]) < 2:
        return None
    with suppress(InputError):  # a column that is not read may hold anything
        units = (SPEED.unit_in(table.header[position[level]]) for level in levels)
        low, high = (
            table.numbers(SPEED, gaps=True, at=position[at], unit=unit) for at, unit in zip(levels, units, strict=True)
        )
        if (both := (low > 0) & (high > 0)).any():
            return float(np.log(high[both].mean() / low[both].mean()) / np.log(levels[1] / levels[0]))
    return None


def _is_grid(sheet: Sheet) -> bool:
    """Whether the header holds speeds or directions, where other forms have names."""
    rows = matrix.without_title(sheet._replace(rows=sheet.rows[:HEAD])).rows
    labels = [as_text(cell) for cell in rows[0].cells[1:]]
    values = sum((label[:1].isdigit() or bearing(label) is not None) and not SPEED.match(label) for label in labels)
    corner = as_text(rows[0].cells[0])
    if values <= len(labels) / 2 or corner[:1].isdigit() or len(rows) < 2:
        return False
    return max(named(sheet.rows, COLUMNS, sheet.file), default=0) < 3


def _round_the_compass(labels: Table) -> bool:
    try:
        bearings = np.unique(labels.numbers(DIRECTION, at=0) % 360)
    except InputError:
        return False
    return len(bearings) > 1 and np.allclose(np.diff(bearings), 360 / len(bearings), atol=1.1)


def _from_grid(sheet: Sheet, sectors: int) -> Wind:
    """Directions down and speeds across, or the other way if it is the header that goes round the compass."""
    table = Table(sheet, 0)
    labels, joint = matrix.column_labels(table), matrix.values(table, FREQUENCY)
    across = _round_the_compass(labels) and not _round_the_compass(table)
    by_direction, by_speed, joint = (labels, table, joint.T) if across else (table, labels, joint)
    corner = squash(as_text(table.header[0]))
    units = {SPEED.name: next((unit for unit in ("kmperh", "kmh", "knots", "mph", "kt") if unit in corner), "")}
    if sheet.file is not None:
        sheet.file.takes_only("sheet", "missing", *["units"] * (set(sheet.file.units) <= set(units)))
        units |= {name: squash(unit) for name, unit in sheet.file.units.items()}
    directions, speeds = by_direction.numbers(DIRECTION, at=0), by_speed.numbers(SPEED, at=0, unit=units[SPEED.name])
    by_direction.check_distinct(directions.tolist(), 0)
    by_speed.check_distinct(speeds.tolist(), 0)
    record().note(
        f"a grid with directions {'across' if across else 'down'}, and speeds of {speeds.min():.3g} to "
        f"{speeds.max():.3g} m/s {'down' if across else 'across'}"
    )
    if len(joint) > 1 and any(np.allclose(joint.sum(axis=1), whole, rtol=0.01) for whole in (1, 100, 1000)):
        warn_at(table.name, "each direction adds up to a whole by itself, so all are taken as equally frequent")
        joint = joint / len(joint)
    direction, speed = np.meshgrid(directions, speeds, indexing="ij")
    return rose.from_cases(table.name, direction.ravel(), speed.ravel(), joint.ravel(), sectors)
