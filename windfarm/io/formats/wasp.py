"""WAsP's observed wind climates (.tab) and turbines (.wtg), as tables."""

from typing import Any
from xml.etree import ElementTree

import numpy as np

from windfarm.errors import unknown
from windfarm.io.formats.files import File
from windfarm.io.formats.tables.rows import Sheet
from windfarm.io.formats.text import read_bytes, read_text
from windfarm.io.messages import error_at, record, warn_at
from windfarm.limits import MAX_DIRECTIONS, MAX_SPEEDS

STANDARD_DENSITY = 1.225  # kg/m³


def read_tab(file: File) -> Sheet | None:
    """A frequency table by direction and speed; None if the file is an ordinary table between tabs.

    Its lines are a title; the position and height; the number of sectors, a factor for speeds and an offset for
    directions; each sector's share; and then each bin's upper edge, with its share of every sector.
    """
    text = read_text(file.path).replace("\x1a", "").partition("\n")[2]
    text = text.replace(",", " ") if "." in text else text  # else they may be decimal commas
    lines = [(at, line.split()) for at, line in enumerate(text.split("\n"), 2) if line.strip()]
    try:
        (*_, height), (sectors, factor, offset, *flag), shares = (_numbers(fields) for _, fields in lines[:3])
    except ValueError:
        return None
    if any(flag) and len(shares) == sectors + 1:  # counts need no line of shares
        lines, shares = [lines[0], *lines], [0] * (len(shares) - 1)
    if len(lines[0][1]) != 3 or len(flag) > 1 or not 1 <= sectors <= MAX_DIRECTIONS or len(shares) != sectors:
        return None
    file.takes_only("units")
    bins = []
    for at, fields in lines[3 : 4 + MAX_SPEEDS]:
        try:
            bins.append(np.reshape(_numbers(fields), len(shares) + 1))
        except ValueError:
            raise error_at(f"{file}, line {at}", f"expected a speed and {len(shares)} frequencies") from None
    if not bins or (np.diff(edges := np.array(bins)[:, 0] * factor) <= 0).any():
        raise error_at(file, "expected a line for each bin of speeds, in rising order")
    counts = np.array(bins)[:, 1:]
    per_mille = np.allclose(counts.sum(axis=0), 1000, rtol=0.01)
    if (any(flag) and not per_mille) or not any(shares):  # the bins hold counts
        shares = counts.sum(axis=0)
    joint = counts / np.maximum(counts.sum(axis=0), 1e-30) * shares / max(sum(shares), 1e-30)
    widths = np.diff(edges, prepend=max(2 * edges[0] - edges[1], 0) if len(edges) > 1 else max(edges[0] - 1, 0))
    directions = (offset + np.arange(len(shares)) * 360 / sectors) % 360
    record().note("a WAsP table lists the upper edge of each bin of speeds, and the middle is taken")
    rows = (
        (direction, speed, share)
        for speed, row in zip(edges - widths / 2, joint, strict=True)
        for direction, share in zip(directions, row, strict=True)
    )
    speed = f"wind speed at {height:.1f} m" if 1 <= height < 1000 else "wind speed"
    return Sheet.of(file, ("direction", speed, "frequency"), rows, "bin")


def _numbers(fields: list[str]) -> list[float]:
    numbers = [float(field.replace(",", ".")) for field in fields]
    if not all(abs(number) < 1e12 for number in numbers):
        raise ValueError(fields)
    return numbers


def read_wtg(file: File) -> tuple[Sheet, dict[str, Any]]:
    """The curve for the air density nearest the standard, or the one that `sheet` numbers; and the turbine's facts."""
    data = read_bytes(file.path)
    try:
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
    chosen = file.sheet or min(tables, key=lambda number: abs(densities[number] - STANDARD_DENSITY))
    if chosen not in tables:
        raise error_at(file, unknown("table", chosen, tables))
    record().sheet = chosen
    record().note(f"table {chosen} of {len(tables)} is read, for an air density of {densities[chosen]:g} kg/m³")
    if file.sheet is None and abs(densities[chosen] - STANDARD_DENSITY) > 0.05:
        warn_at(file, f"its curve is for air of {densities[chosen]:g} kg/m³, and is taken as it is")
    modes = [number for number in tables if densities[number] == densities[chosen]]
    if file.sheet is None and len(modes) > 1:
        warn_at(
            file, f"tables {', '.join(modes)} have that density, and the first is read{file.advice(sheet=modes[1])}"
        )
    for strategy in tables[chosen].iterfind("{*}StartStopStrategy"):
        for fact, name in (("cut_in", "LowSpeedCutIn"), ("cut_out", "HighSpeedCutOut")):
            try:
                (facts[fact],) = _numbers([strategy.get(name) or "0"])
            except ValueError:
                raise error_at(file, f"{name} is not a number") from None
    names = ("WindSpeed", "PowerOutput", "ThrustCoEfficient")
    rows = (map(point.get, names) for point in tables[chosen].iterfind(".//{*}DataPoint"))
    return Sheet.of(file, ("WindSpeed", "PowerOutput [W]", "ThrustCoefficient"), rows, "point"), facts
