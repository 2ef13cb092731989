"""Read a wind that is given as a grid of frequencies, with directions along one edge and speeds along the other.

    direction,  5, 10
            0,  5,  5
           90, 15,  5

The header of a grid holds values, where that of any other wind table holds names. The top left cell is its *corner*,
and may state the height and the unit of the speeds. `wind_tables.read_wind` tries this form first.

An `InputTable` takes a column by its position too, so 0 and `at=0` mean the first column, which holds the labels.
"""

import numpy as np

from windfarm.errors import InputError
from windfarm.io.formats.input_file import InputFile
from windfarm.io.formats.tables import grids
from windfarm.io.formats.tables.columns import height_in
from windfarm.io.formats.tables.header import HEADER_SEARCH_ROWS, header_scores
from windfarm.io.formats.tables.rows import Sheet, as_text
from windfarm.io.formats.tables.table import InputTable
from windfarm.io.formats.tables.units import normalise_label
from windfarm.io.messages import current_log, warn_at
from windfarm.io.parts import rose
from windfarm.io.parts.rose import Climate
from windfarm.io.parts.wind_columns import FREQUENCY, WIND_COLUMNS, WIND_DIRECTION, WIND_SPEED, parse_bearing
from windfarm.model.arrays import Floats

CORNER_SPEED_UNITS = ("kmperh", "kmh", "knots", "mph", "kt")  # as they are spelt once punctuation is taken out


def is_grid(sheet: Sheet) -> bool:
    """Return whether a sheet is a grid, which it is if most of its header holds speeds or directions.

    A sheet is no grid if it has only one row, or if its corner begins with a digit, as in a table without a header.
    Nor is it one if some row names three wind columns, since that row is then the header of an ordinary table.
    """
    rows = grids.without_title(sheet._replace(rows=sheet.rows[:HEADER_SEARCH_ROWS])).rows
    corner, *labels = (as_text(cell) for cell in rows[0].cells)
    value_count = sum(_is_speed_or_direction(label) for label in labels)
    if value_count <= len(labels) / 2 or corner[:1].isdigit() or len(rows) < 2:
        return False
    most_columns_named = max(header_scores(sheet.rows, WIND_COLUMNS, sheet.file), default=0)
    return most_columns_named < 3


def _is_speed_or_direction(label: str) -> bool:
    """Return whether a header is a value, such as "5", "4-5" or "NNE", and not a name such as "100m wind speed"."""
    looks_like_value = label[:1].isdigit() or parse_bearing(label) is not None
    return looks_like_value and not WIND_SPEED.match(label)


def read_grid(sheet: Sheet, sectors: int) -> Climate:
    """Return the wind of a sheet that passes `is_grid`, with the height of its speeds if the corner states one.

    Directions run down and speeds across, unless only the header goes evenly round the compass. If the grid has only
    one direction, that is taken as one of `sectors` equal sectors of the compass. If each direction's frequencies add
    up to 100% by themselves, all directions are taken as equally frequent, with a warning.
    """
    grid = grids.without_title(sheet)
    table = InputTable(grid, 0)
    header = grids.column_labels(table)  # as a table of one column, so that both edges are read alike
    frequency = grids.grid_values(table, FREQUENCY)
    if _goes_round_the_compass(header) and not _goes_round_the_compass(table):
        direction_edge, speed_edge = header, table
        arrangement = "directions across, and speeds of {:.3g} to {:.3g} m/s down"
        frequency = frequency.T
    else:
        direction_edge, speed_edge = table, header
        arrangement = "directions down, and speeds of {:.3g} to {:.3g} m/s across"

    speed_unit = _speed_unit(as_text(table.header[0]), grid.file)
    directions = direction_edge.numbers(WIND_DIRECTION, at=0)
    speeds = speed_edge.numbers(WIND_SPEED, at=0, unit=speed_unit)
    direction_edge.check_distinct(directions.tolist(), 0)
    speed_edge.check_distinct(speeds.tolist(), 0)
    current_log().note("a grid with " + arrangement.format(speeds.min(), speeds.max()))
    if _each_direction_sums_to_a_whole(frequency):
        warn_at(table.name, "each direction adds up to a whole by itself, so all are taken as equally frequent")
        frequency = frequency / len(frequency)  # the grid now adds up to one whole, and draws no warning of its total

    direction, speed = np.meshgrid(directions, speeds, indexing="ij")
    wind = rose.from_cases(table.name, direction.ravel(), speed.ravel(), frequency.ravel(), sectors)
    height = height_in(as_text(grid.rows[0].cells[0]), np.inf)  # inf: no number is a height without its unit
    return Climate(wind, height)


def _goes_round_the_compass(edge: InputTable) -> bool:
    """Return whether the first column of `edge` holds directions that are evenly spaced all round the compass."""
    try:
        directions = np.unique(edge.numbers(WIND_DIRECTION, at=0) % 360)
    except InputError:  # some label cannot be read as a direction
        return False
    # Directions that were rounded to whole degrees may be up to a degree too near or too far apart.
    return len(directions) > 1 and np.allclose(np.diff(directions), 360 / len(directions), atol=1.1)


def _speed_unit(corner: str, file: InputFile | None) -> str:
    """Return the unit of a grid's speeds, or "" for m/s. The user's `units` option overrules the corner.

    `file` holds the user's options, and is None for a table that was given directly and not read from a file.
    Raise InputError if the file has an option that means nothing for a grid: `columns`, or a unit for anything else.
    """
    unit = next((unit for unit in CORNER_SPEED_UNITS if unit in normalise_label(corner)), "")
    if file is None:
        return unit
    allowed_options = ["sheet", "missing"]
    if set(file.units) <= {WIND_SPEED.name}:
        allowed_options.append("units")
    file.allow_only_options(*allowed_options)
    if WIND_SPEED.name in file.units:
        return normalise_label(file.units[WIND_SPEED.name])
    return unit


def _each_direction_sums_to_a_whole(frequency: Floats) -> bool:
    """Return whether each of several rows of `frequency[direction, speed]` adds up to 1, 100 or 1000 by itself.

    Such a grid gives the speeds within each direction, but not how often each direction occurs.
    """
    totals = frequency.sum(axis=1)
    return len(totals) > 1 and any(np.allclose(totals, whole, rtol=0.01) for whole in (1, 100, 1000))
