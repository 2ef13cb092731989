"""Read the wind from a table, in whichever form its columns show it to be.

`windfarm.io.instance` calls `read_wind` for the key `wind`. The forms are:

- *Weibull sectors*: a row for each direction, with its frequency and the scale A and shape k of its speeds.
- *Flow cases*: a row for each pair of direction and speed, with its frequency.
- A *time series*: a row, or *record*, for each time. It holds a direction and a speed, or the velocity's *components*
  u (towards the east) and v (towards the north).
- A *grid* of frequencies by direction and speed, which `wind_grids` reads.

This module picks the columns, and `rose` builds the `Wind` from their numbers. Throughout, `sectors` is the number of
sectors into which the compass is divided where the data do not imply one, and heights are in metres.

A table may have a column at several heights, such as WS_10m and WS_100m. `choose_height` changes the table so that it
reads only the one nearest to a given height, and returns the height of that one, or None if the headers state none.
The user *names* a column with the file's option `columns`, which `table.is_overruled` detects. A *gap* is a missing
value. `table.unread` lists the headers that name none of the columns which are looked for.
"""

import numpy as np
from scipy.special import gamma

from windfarm.errors import InputError
from windfarm.io.formats.input_file import InputFile
from windfarm.io.formats.tables.rows import Sheet, SheetRow
from windfarm.io.formats.tables.sheets import TableSource, read_sheet
from windfarm.io.formats.tables.table import InputTable, read_table
from windfarm.io.formats.tables.units import SPEED_UNITS
from windfarm.io.formats.text import suffix
from windfarm.io.formats.wasp import read_tab
from windfarm.io.messages import locate_errors, warn_at
from windfarm.io.parts import rose
from windfarm.io.parts.rose import Climate
from windfarm.io.parts.wind_columns import (
    EASTWARD,
    FREQUENCY,
    NORTHWARD,
    TIMESTAMP,
    TURBULENCE_INTENSITY,
    WEIBULL_SCALE,
    WEIBULL_SHAPE,
    WIND_COLUMNS,
    WIND_DIRECTION,
    WIND_SPEED,
    choose_height,
    header_heights,
    nearest_height,
    rows_at_one_height,
)
from windfarm.io.parts.wind_grids import is_grid, read_grid
from windfarm.model.arrays import Floats
from windfarm.model.wind import Wind

# The lines that open a .srw file of NREL's System Advisor Model, after one for the place and one for a title.
SRW_NAMES_LINE = 3
SRW_UNITS_LINE = 4
SRW_HEIGHTS_LINE = 5
BUOY_HEADER = "WVHT"  # wave height, in the files of the US National Data Buoy Center


def read_wind(source: TableSource | Sheet, sectors: int = rose.DEFAULT_SECTORS, height: float | None = None) -> Climate:
    """Read a wind table of any form, and return the wind with the height at which it holds.

    If the table has several heights, the one nearest to `height` is read, or the highest if `height` is None.
    """
    sheet = source if isinstance(source, Sheet) else _read_wind_sheet(source)
    with locate_errors(sheet.name):
        if is_grid(sheet):
            return read_grid(sheet, sectors)
        # Heights may also be given row by row, or in a title. `table_height` is None if they are in neither.
        table, table_height = rows_at_one_height(read_table(sheet, "wind", WIND_COLUMNS), height)
        table.warn_of_near_misses(FREQUENCY, TURBULENCE_INTENSITY)  # a misspelt optional column would go unnoticed
        if _prefers_components(table, height):
            return _climate_of_components(table, sectors, height, table_height)
        return _climate_of_directions(table, sectors, height, table_height)


def read_turbulence(source: TableSource, height: float | None = None) -> Floats:
    """Read a table of turbulence intensity by wind speed, and return its rows as pairs of speed and intensity.

    If the table has intensities at several heights, those nearest to `height` are read. This serves the key
    `turbulence`, by which the user gives the turbulence apart from the wind.
    """
    table = read_table(source, "turbulence", (WIND_SPEED, TURBULENCE_INTENSITY))
    choose_height(table, TURBULENCE_INTENSITY, height)
    speeds = table.numbers(WIND_SPEED)
    table.check_distinct(speeds.tolist(), WIND_SPEED)
    return np.column_stack([speeds, _intensities(table)])


def _read_wind_sheet(source: TableSource) -> Sheet:
    """Read the cells of a wind file. A WAsP .tab file or a .srw file is rearranged into an ordinary table."""
    if suffix(source) == ".tab":
        wasp_sheet = read_tab(InputFile.of(source, "wind"))
        if wasp_sheet is not None:  # otherwise the file is an ordinary table with tabs between its cells
            return wasp_sheet
    sheet = read_sheet(source, "wind", WIND_COLUMNS)
    if suffix(source) == ".srw" and len(sheet.rows) > SRW_HEIGHTS_LINE:
        return _with_srw_header(sheet)
    return sheet


def _with_srw_header(sheet: Sheet) -> Sheet:
    """Replace the five opening lines of a .srw file by one header, with cells such as "Speed at 100 m [m/s]".

    The sheet is returned unchanged if it lacks the line of names, of units or of heights.
    """
    lines = {row.number: row.cells for row in sheet.rows[:SRW_HEIGHTS_LINE]}
    names, units, heights = (lines.get(number, []) for number in (SRW_NAMES_LINE, SRW_UNITS_LINE, SRW_HEIGHTS_LINE))
    columns = zip(names, units, heights, strict=False)
    header = SheetRow(SRW_NAMES_LINE, [f"{name} at {height} m [{unit}]" for name, unit, height in columns])
    if not header.cells:
        return sheet
    records = [row for row in sheet.rows if row.number > SRW_HEIGHTS_LINE]
    return sheet._replace(rows=[header, *records])


def _prefers_components(table: InputTable, wanted_height: float | None) -> bool:
    """Return whether the wind should be read from the components u and v, and not from a direction and a speed.

    If the table has both, the components are read only if the user has named them, or if they were measured nearer
    to `wanted_height` than any speed and the user has not named a column of speeds.
    """
    if EASTWARD not in table or NORTHWARD not in table:
        return False
    if WIND_DIRECTION not in table or table.is_overruled(EASTWARD):
        return True
    component_heights = set(header_heights(table, EASTWARD).values())
    speed_heights = set(header_heights(table, WIND_SPEED).values())
    if not component_heights or not speed_heights or table.is_overruled(WIND_SPEED):
        return False
    return nearest_height(component_heights | speed_heights, wanted_height) not in speed_heights


def _climate_of_components(
    table: InputTable, sectors: int, wanted_height: float | None, table_height: float | None
) -> Climate:
    """Read a time series of the components u and v, at the height nearest to `wanted_height`.

    `table_height` is the height that the table states outside its headers. It is used if the headers state none.
    Raises InputError if u and v are at different heights, or if the table has a column of frequencies.
    """
    height = choose_height(table, EASTWARD, wanted_height)
    if choose_height(table, NORTHWARD, height) != height:
        raise table.error("u and v are not at the same height" + table.advice(columns={"u": "…", "v": "…"}))
    choose_height(table, TURBULENCE_INTENSITY, height)
    u = table.numbers(EASTWARD, gaps=True)
    v = table.numbers(NORTHWARD, gaps=True)
    direction = np.degrees(np.arctan2(-u, -v)) % 360  # where the wind comes from, clockwise from north
    if FREQUENCY in table:
        raise table.error("a frequency table needs direction and wind_speed, not u and v", column=FREQUENCY)
    return Climate(_wind_of_records(table, direction, np.hypot(u, v), sectors), height or table_height)


def _climate_of_directions(
    table: InputTable, sectors: int, wanted_height: float | None, table_height: float | None
) -> Climate:
    """Read a table with a column of directions as Weibull sectors, flow cases or a time series, as its columns show.

    The columns nearest to `wanted_height` are read. `table_height` is the height that the table states outside its
    headers, and is used if the headers state none.
    """
    if WIND_DIRECTION not in table and WIND_SPEED in table:
        raise table.missing_column_error("direction, without which there are no wakes to model", WIND_DIRECTION)
    # A header for the scale may be a mere "A" or "C", so by itself it does not count in a table that has times.
    is_weibull = WEIBULL_SHAPE in table or (WEIBULL_SCALE in table and TIMESTAMP not in table)
    if WIND_SPEED not in table and not is_weibull:
        raise table.missing_column_error(
            "wind_speed, for u and v, or for weibull_a and weibull_k", WIND_SPEED, WIND_DIRECTION
        )
    is_series = not is_weibull and FREQUENCY not in table
    shear = _fitted_shear(table) if is_series else None  # before a height is chosen, which hides the others

    speed_column = WEIBULL_SCALE if is_weibull and WEIBULL_SCALE in table else WIND_SPEED
    height = choose_height(table, speed_column, wanted_height) or table_height
    choose_height(table, WIND_DIRECTION, height)
    choose_height(table, TURBULENCE_INTENSITY, height)
    if is_weibull:
        choose_height(table, WEIBULL_SHAPE, height)
        return Climate(_wind_of_weibull_sectors(table, sectors), height)
    if is_series:
        # A buoy measures far below any hub, so the caller warns if it is not told the height of a buoy's speeds.
        is_buoy = BUOY_HEADER in " ".join(table.unread)
        return Climate(_wind_of_series(table, sectors), height, fitted_shear=shear, buoy=is_buoy)
    return Climate(_wind_of_flow_cases(table, sectors), height)


def _wind_of_weibull_sectors(table: InputTable, sectors: int) -> Wind:
    """Read a table of Weibull sectors. A column of mean speeds may stand in for the scale A."""
    direction = table.numbers(WIND_DIRECTION)
    frequency = table.numbers(FREQUENCY)
    shape = table.numbers(WEIBULL_SHAPE)
    if WEIBULL_SCALE not in table and WIND_SPEED in table:
        scale = table.numbers(WIND_SPEED) / gamma(1 + 1 / shape)  # a Weibull mean is A Γ(1 + 1/k)
    else:
        scale = table.numbers(WEIBULL_SCALE)
    table.check_distinct(direction.tolist(), WIND_DIRECTION)
    wind = rose.from_weibull(table.name, direction, frequency, scale, shape, sectors)
    if TURBULENCE_INTENSITY not in table:
        return wind
    speed = np.zeros(len(table))  # an intensity that is given at only one speed holds at all speeds
    return rose.with_turbulence(wind, direction, speed, _intensities(table), frequency)


def _wind_of_flow_cases(table: InputTable, sectors: int) -> Wind:
    """Read a table of flow cases. Two rows may share a direction and a speed only if their turbulence differs.

    If each direction has only one speed, and those differ, a warning asks whether they are really mean speeds.
    """
    direction = table.numbers(WIND_DIRECTION)
    speed = table.numbers(WIND_SPEED)
    frequency = table.numbers(FREQUENCY)
    intensity = _intensities(table) if TURBULENCE_INTENSITY in table else np.zeros(len(table))
    table.check_distinct(zip(direction, speed, intensity, strict=True), WIND_DIRECTION, ", at the same speed")
    if len(set(direction)) == len(table) and len(set(speed)) > 1:
        warn_at(table.name, "each direction has one speed, taken as constant; if these are means, add weibull_k")
    wind = rose.from_cases(table.name, direction, speed, frequency, sectors)
    if TURBULENCE_INTENSITY not in table:
        return wind
    # The speeds are rounded so that the intensities are averaged in bins of 1 m/s, weighted by frequency.
    return rose.with_turbulence(wind, direction, speed.round(), intensity, frequency)


def _wind_of_series(table: InputTable, sectors: int) -> Wind:
    """Read a time series of directions and speeds, in which loggers' codes for missing values count as gaps.

    A table without times is refused if it looks like a frequency table whose frequencies were not recognised: one
    with a row for every pair of direction and speed, or with one row for each of a few directions.
    """
    direction = table.numbers(WIND_DIRECTION, gaps=True)
    speed = table.numbers(WIND_SPEED, gaps=True)
    direction_count = len(set(direction))
    has_every_pair = direction_count * len(set(speed)) == len(table)
    has_row_per_sector = direction_count == len(table) <= sectors
    is_single_wind = len(table) == 1 and not table.unread  # one direction and speed need no frequency
    if (has_every_pair or has_row_per_sector) and not is_single_wind and TIMESTAMP not in table:
        raise table.missing_column_error(
            "frequency, nor one for time, and the rows do not look like a time series", FREQUENCY
        )
    direction = _blank_direction_codes(direction)
    speed = _blank_speed_codes(speed, table.unit(WIND_SPEED))
    return _wind_of_records(table, direction, speed, sectors)


def _blank_direction_codes(direction: Floats) -> Floats:
    """Return the directions with the negative ones replaced by NaN, if all of those are codes for a missing value.

    A code such as -99 could also be a true direction, in a series that runs from -180° to 180°. Such a series would
    hold negative values that are no codes as well, and is returned unchanged.
    """
    codes = [-99, -100]  # -99.9 rounds to -100
    if (direction > 180).any():  # so the series does not run from -180° to 180°
        codes += [-1, -9]
    is_negative = direction < 0
    if np.isin(direction[is_negative].round(), codes).all():
        return np.where(is_negative, np.nan, direction)
    return direction


def _blank_speed_codes(speed: Floats, unit: str) -> Floats:
    """Return the speeds, in m/s, with NaN for 99, 99.9 and 99.99, which are codes for a missing value.

    The codes are written in the file's own `unit`. In km/h they could be true speeds, so they count as codes only if
    the file has no other value above 80.
    """
    as_written = (speed / SPEED_UNITS.get(unit, 1)).round(2)
    is_high = as_written > 80
    if np.isin(as_written[is_high], (99, 99.9, 99.99)).all():
        return np.where(is_high, np.nan, speed)
    return speed


def _wind_of_records(table: InputTable, direction: Floats, speed: Floats, sectors: int) -> Wind:
    """Count a direction and a speed for each row of a time series into a wind, with the table's turbulence if any.

    NaN is a gap. If there are gaps, messages name the row of the first. If no record has a plausible intensity, the
    wind is returned without turbulence.
    """
    is_gap = np.isnan(direction + speed)
    place = f"{table.name}, {table.row_label(int(is_gap.argmax()))}" if is_gap.any() else table.name
    with locate_errors(place):
        wind = rose.from_series(place, direction, speed, sectors)
    if TURBULENCE_INTENSITY not in table:
        return wind
    return rose.with_recorded_turbulence(wind, direction, speed, _intensities(table, gaps=True)) or wind


def _intensities(table: InputTable, *, gaps: bool = False) -> Floats:
    """Return the turbulence intensities as fractions. Without a unit, they are taken as per cent if most exceed 1.

    `gaps` is for a time series, and allows empty cells and implausible values, which the caller leaves out.
    Otherwise an intensity of 0, or of 100% or more, is an error.
    """
    intensity = table.numbers(TURBULENCE_INTENSITY, gaps=gaps)
    if not table.unit(TURBULENCE_INTENSITY) and (intensity > 1).sum() > (intensity <= 1).sum():
        table.log_column(TURBULENCE_INTENSITY, "%, judged by the size")
        intensity = intensity / 100
    implausible = (intensity >= 1) | (intensity == 0)
    if not gaps and implausible.any():
        row = int(implausible.argmax())
        raise table.error(f"a turbulence intensity of {intensity[row]:.0%} is not plausible", row, TURBULENCE_INTENSITY)
    return intensity


def _fitted_shear(table: InputTable) -> float | None:
    """Return the shear exponent α, in speed ∝ height^α, that fits the mean speeds at a series' two greatest heights.

    The result is None if the series has speeds at fewer than two heights, or no record with a speed at both. The
    exponent is only suggested to the user, as a value for the key `shear`.
    """
    position_of_height: dict[float, int] = {}
    for position, height in header_heights(table, WIND_SPEED).items():
        position_of_height.setdefault(height, position)
    if len(position_of_height) < 2:
        return None
    lower_height, upper_height = sorted(position_of_height)[-2:]
    try:
        lower_speeds = _speeds_in_column(table, position_of_height[lower_height])
        upper_speeds = _speeds_in_column(table, position_of_height[upper_height])
    except InputError:  # a column that is not otherwise read may hold anything
        return None
    at_both = (lower_speeds > 0) & (upper_speeds > 0)
    if not at_both.any():
        return None
    speed_ratio = upper_speeds[at_both].mean() / lower_speeds[at_both].mean()
    return float(np.log(speed_ratio) / np.log(upper_height / lower_height))


def _speeds_in_column(table: InputTable, position: int) -> Floats:
    """Return the speeds, in m/s, in the table's column at `position`, with NaN for a gap."""
    unit = WIND_SPEED.unit_in(table.header[position])
    return table.numbers(WIND_SPEED, gaps=True, at=position, unit=unit)
