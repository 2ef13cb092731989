"""Reading the files of WAsP, a widely used program for assessing wind resources.

A .tab file holds an observed wind climate: how often the wind blows from each direction *sector* at
speeds in each *bin*. A .wtg file describes a turbine. Each is converted to a `Sheet`, the rows that
an ordinary table would have, so that the readers of winds and turbines need only one way to work.
The last argument of `Sheet.of` is the word by which messages call a row, as in "bin 3".

The user's *options* for a file, such as `sheet` and `units`, come with its `InputFile`. The *log*
records how an input was read, for `windfarm check` to show.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from windfarm.errors import unknown
from windfarm.io.formats.input_file import InputFile
from windfarm.io.formats.tables.rows import Sheet
from windfarm.io.formats.text import read_bytes, read_text
from windfarm.io.messages import current_log, error_at, warn_at
from windfarm.limits import MAX_DIRECTIONS, MAX_SPEEDS
from windfarm.model.arrays import Floats

STANDARD_DENSITY = 1.225  # of air, in kg/m³
_DENSITY_TOLERANCE = 0.05  # kg/m³; a curve for air further than this from the standard draws a warning
_MAX_WASP_NUMBER = 1e12
_LEAST_DIVISOR = 1e-30  # keeps a sector or a file without any wind from dividing by zero


class _TabLine(NamedTuple):
    """A line of a .tab file, split at its spaces."""

    number: int  # from 1
    fields: list[str]


class _TabHeader(NamedTuple):
    """What a .tab file says before its speed bins."""

    height: float  # of the measurements, in metres
    speed_factor: float  # multiplies every speed
    direction_offset: float  # degrees that are added to every direction
    may_hold_counts: bool  # whether the file is flagged as holding counts of records, not shares
    sector_shares: list[float]  # how often the wind is from each sector; zeros if not stated
    line_count: int  # how many lines after the title belong to the header


def read_tab(file: InputFile) -> Sheet | None:
    """Return a .tab file as rows of direction, speed and frequency. Each speed is the middle of a bin.

    Returns None if the file does not begin as WAsP's do, since tab-separated tables use the same
    extension. The lines of a WAsP file are:

    1. a title;
    2. latitude, longitude and height;
    3. the number of sectors, a factor for speeds, an offset for directions, and perhaps a flag;
    4. each sector's share of the time;
    5. and onwards, a speed bin's upper edge, followed by the bin's share of each sector.
    """
    lines = _read_tab_lines(file)
    header = _parse_tab_header(lines)
    if header is None:
        return None
    file.allow_only_options("units")  # Any other option would have no effect, and is refused.
    upper_edges, bin_values = _parse_speed_bins(file, lines[header.line_count :], header)
    frequencies = _joint_frequencies(bin_values, header)
    sectors = len(header.sector_shares)
    directions = (header.direction_offset + np.arange(sectors) * 360 / sectors) % 360
    current_log().note("a WAsP table lists the upper edge of each bin of speeds, and the middle is taken")
    rows = (
        (direction, speed, frequency)
        for speed, bin_frequencies in zip(_bin_middles(upper_edges), frequencies, strict=True)
        for direction, frequency in zip(directions, bin_frequencies, strict=True)
    )
    # The reader of winds takes the height of the measurements from the header of the speeds.
    is_plausible_height = 1 <= header.height < 1000
    speed_header = f"wind speed at {header.height:.1f} m" if is_plausible_height else "wind speed"
    return Sheet.of(file, ("direction", speed_header, "frequency"), rows, "bin")


def _read_tab_lines(file: InputFile) -> list[_TabLine]:
    """Return the lines of a .tab file that follow its title and are not empty."""
    text = read_text(file.path).replace("\x1a", "")  # DOS's mark for the end of a file
    after_title = text.partition("\n")[2]
    if "." in after_title:  # Commas then separate numbers. Otherwise they may be decimal commas.
        after_title = after_title.replace(",", " ")
    numbered_lines = enumerate(after_title.split("\n"), start=2)
    return [_TabLine(number, line.split()) for number, line in numbered_lines if line.strip()]


def _parse_tab_header(lines: list[_TabLine]) -> _TabHeader | None:
    """Parse the first lines after a .tab file's title. Return None if they are not in WAsP's form."""
    try:
        location, scaling, shares = (_parse_floats(line.fields) for line in lines[:3])
        _latitude, _longitude, height = location
        sectors, speed_factor, direction_offset, *flags = scaling
    except ValueError:
        return None
    may_hold_counts = any(flags)
    line_count = 3
    if may_hold_counts and len(shares) == sectors + 1:
        # A file of counts needs no line of shares, and this line is already the first speed bin.
        shares = [0] * (len(shares) - 1)
        line_count = 2
    if len(flags) > 1 or not 1 <= sectors <= MAX_DIRECTIONS or len(shares) != sectors:
        return None
    return _TabHeader(height, speed_factor, direction_offset, may_hold_counts, shares, line_count)


def _parse_speed_bins(file: InputFile, lines: list[_TabLine], header: _TabHeader) -> tuple[Floats, Floats]:
    """Return the upper edge of each speed bin, and the file's values as an array of bins × sectors.

    Raises an `InputError` if a line has the wrong number of values, or the edges do not rise.
    """
    sectors = len(header.sector_shares)
    rows = []
    for line in lines[: MAX_SPEEDS + 1]:  # One bin over the limit is enough for the reader of winds to refuse it.
        try:
            rows.append(np.reshape(_parse_floats(line.fields), sectors + 1))
        except ValueError:
            raise error_at(f"{file}, line {line.number}", f"expected a speed and {sectors} frequencies") from None
    upper_edges = np.array([row[0] for row in rows]) * header.speed_factor
    if not rows or (np.diff(upper_edges) <= 0).any():
        raise error_at(file, "expected a line for each bin of speeds, in rising order")
    return upper_edges, np.array(rows)[:, 1:]


def _joint_frequencies(bin_values: Floats, header: _TabHeader) -> Floats:
    """Return the fraction of all time that falls in each speed bin (row) and sector (column).

    Usually each sector's `bin_values` add up to 1000, and the header says how frequent the sector
    is. If they are counts of records instead, a sector's total gives its frequency.
    """
    sector_totals = bin_values.sum(axis=0)
    are_per_mille = np.allclose(sector_totals[sector_totals > 0], 1000, rtol=0.01)  # a sector may have no wind
    are_counts = (header.may_hold_counts and not are_per_mille) or not any(header.sector_shares)
    shares = sector_totals if are_counts else header.sector_shares
    within_sector = bin_values / np.maximum(sector_totals, _LEAST_DIVISOR)
    return within_sector * shares / max(sum(shares), _LEAST_DIVISOR)


def _bin_middles(upper_edges: Floats) -> Floats:
    """Return the middle of each speed bin, given the bins' upper edges.

    The first bin is taken to be as wide as the second, or 1 m/s wide if there is no second. Its lower
    edge is never below zero.
    """
    lowest_edge = 2 * upper_edges[0] - upper_edges[1] if len(upper_edges) > 1 else upper_edges[0] - 1
    widths = np.diff(upper_edges, prepend=max(lowest_edge, 0))
    return upper_edges - widths / 2


def _parse_floats(fields: Sequence[str]) -> list[float]:
    """Parse numbers with a decimal point or comma. Raise `ValueError` for text, NaN or a huge one."""
    numbers = [float(field.replace(",", ".")) for field in fields]
    if not all(abs(number) < _MAX_WASP_NUMBER for number in numbers):
        raise ValueError(fields)
    return numbers


def read_wtg(file: InputFile) -> tuple[Sheet, dict[str, Any]]:
    """Return a .wtg file's power and thrust curve, and the other facts that it gives of the turbine.

    The facts are `name`, `rotor_diameter` and `hub_height`, and perhaps the wind speeds `cut_in` and
    `cut_out`. A number that the file lacks is 0, which the reader of turbines takes as not stated.

    The file is XML, and holds one *performance table*, with a curve, for each air density and operating
    mode. The tables are numbered from 1, and only the one that `_choose_performance_table` picks is read.
    """
    data = read_bytes(file.path)
    try:
        # XML entities can expand a small file enormously. Dropping zero bytes finds them in UTF-16 too.
        if b"<!ENTITY" in data.replace(b"\0", b""):
            raise ValueError("it defines entities")
        root = ElementTree.fromstring(data)
        tables = {str(number): table for number, table in enumerate(root.iterfind(".//{*}PerformanceTable"), 1)}
        densities = {number: float(table.get("AirDensity", STANDARD_DENSITY)) for number, table in tables.items()}
        facts = {
            "name": root.get("Description"),
            "rotor_diameter": float(root.get("RotorDiameter") or 0),
            "hub_height": float(root.findtext("{*}SuggestedHeights/{*}Height") or 0),
        }
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise error_at(file, f"this is not a WAsP turbine file that can be read: {error}") from None
    if not tables:
        raise error_at(file, "this is not a WAsP turbine file: it has no PerformanceTable")

    table = tables[_choose_performance_table(file, densities)]
    facts.update(_cut_in_and_out(file, table))
    rows = (
        (point.get("WindSpeed"), point.get("PowerOutput"), point.get("ThrustCoEfficient"))
        for point in table.iterfind(".//{*}DataPoint")
    )
    return Sheet.of(file, ("WindSpeed", "PowerOutput [W]", "ThrustCoefficient"), rows, "point"), facts


def _choose_performance_table(file: InputFile, densities: dict[str, float]) -> str:
    """Return and log the number of the table to read from a .wtg file, given each table's air density.

    The user may choose with the option `sheet`. Otherwise it is the first table nearest to the
    standard density, with a warning if that is not near, or if other tables are for the same density.
    """
    chosen = file.sheet or min(densities, key=lambda number: abs(densities[number] - STANDARD_DENSITY))
    if chosen not in densities:
        raise error_at(file, unknown("table", chosen, densities))
    density = densities[chosen]
    current_log().sheet = chosen
    current_log().note(f"table {chosen} of {len(densities)} is read, for an air density of {density:g} kg/m³")
    if file.sheet is not None:
        return chosen
    if abs(density - STANDARD_DENSITY) > _DENSITY_TOLERANCE:
        warn_at(file, f"its curve is for air of {density:g} kg/m³, and is taken as it is")
    same_density = [number for number in densities if densities[number] == density]
    if len(same_density) > 1:
        advice = file.advice(sheet=same_density[1])  # shows the user how to ask for the next such table
        warn_at(file, f"tables {', '.join(same_density)} have that density, and the first is read{advice}")
    return chosen


def _cut_in_and_out(file: InputFile, table: ElementTree.Element) -> dict[str, float]:
    """Return the wind speeds at which the turbine starts and stops, if a performance table has them.

    A speed that the table's `StartStopStrategy` leaves out is 0. `file` is only named in errors.
    """
    speeds = {}
    for strategy in table.iterfind("{*}StartStopStrategy"):
        for name, attribute in (("cut_in", "LowSpeedCutIn"), ("cut_out", "HighSpeedCutOut")):
            try:
                speeds[name] = _parse_floats([strategy.get(attribute) or "0"])[0]
            except ValueError:
                raise error_at(file, f"{attribute} is not a number") from None
    return speeds
