"""Read the list of cable types that a farm may use.

`windfarm.io.instance` calls `read_cables` for the key `cables`. Each row of the table is one type, with a price and a
capacity. The capacity may be a number of turbines, a power, or a current and a voltage. Two other formats are first
turned into such a table: the .cbl files of Fischetti and Pisinger's routing benchmark, and the cable files of ORBIT,
NREL's cost model for offshore wind.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from windfarm.io.formats import document
from windfarm.io.formats.input_file import InputFile
from windfarm.io.formats.tables.columns import Column
from windfarm.io.formats.tables.rows import Sheet
from windfarm.io.formats.tables.sheets import TableSource, read_headerless
from windfarm.io.formats.tables.table import InputTable, read_table
from windfarm.io.formats.tables.units import (
    COST_PER_LENGTH_UNITS,
    CROSS_SECTION_UNITS,
    CURRENT_UNITS,
    POWER_UNITS,
    RESISTANCE_UNITS,
    TURBINE_COUNT_UNITS,
    VOLTAGE_UNITS,
)
from windfarm.io.formats.text import suffix
from windfarm.io.messages import locate_errors, warn_at
from windfarm.model.cable_types import Cable

UNLIMITED_USAGE = 99  # what .cbl files write where a type may be used any number of times
_ABOVE_ZERO = 1e-9  # the lower limit of a column whose values must be positive
# A header that could be any of the three capacities. Its unit decides which.
_CAPACITY_HEADER = "(max(imum)?|rated|power|current)?(capacity|rating|load|power)"


def _notation_parser(pattern: str) -> Callable[[str], float | None]:
    """Make a function that extracts the one number that matters from a data sheet's notation, such as "3x240".

    The number is the first group of `pattern`. The function returns None for text that does not match.
    """

    def parse(text: str) -> float | None:
        """Return the number that the pattern captures in `text`, or None. A comma is a decimal mark."""
        match = re.fullmatch(pattern, text, re.IGNORECASE)
        return float(match[1].replace(",", ".")) if match else None

    return parse


_CAPTURED_NUMBER = r"(\d{1,4}(?:[.,]\d{1,2})?)"
# "3x240" is three cores of 240 mm² each, and gives 240.
_parse_core_size = _notation_parser(
    rf"(?:\d ?(?:c|core)? ?[x×*] ?\(?){{1,2}}{_CAPTURED_NUMBER}(?:/\d+)?\)? ?(?:mm[2²])? ?(?:al|cu)?"
)
# "38/66 (72.5)" is the kV to earth, between phases and at most, and gives the 66 between phases.
_parse_line_voltage = _notation_parser(rf"[\d.,]+ ?/ ?{_CAPTURED_NUMBER} ?(?:kV)? ?(?:\([\d.,]+ ?(?:kV)?\))? ?(?:kV)?")

# Each column has a name, the patterns that its header may match (best first), its units and its range.
# `with_unit` is a further pattern that counts only if one of the column's units follows it. `label` parses cells
# that are not plain numbers, and `weight` counts in choosing a workbook's sheet.
# Every name except max_usage is also that of a field of Cable.
CABLE_NAME = Column("name", ("(cable)?name", "cable", "(cable)?type", "(cable)?id|label"))
COST_PER_METRE = Column(
    "cost_per_m",
    ("(cable|unit|installed|total)?(costs?|price)",),
    COST_PER_LENGTH_UNITS,
    high=20_000,
    weight=1,
)
CAPACITY_TURBINES = Column(
    "capacity_turbines",
    ("(max(imum)?|n|no|number|num)?(turbines|wtgs?)(supplied|max|capacity)?|turbinecapacity",),
    TURBINE_COUNT_UNITS,
    low=1,
    high=1e6,
    with_unit=_CAPACITY_HEADER,
    weight=1,
)
CAPACITY_MW = Column(
    "capacity_mw",
    ("mw|mva|maxmw",),
    POWER_UNITS,
    low=_ABOVE_ZERO,
    high=5_000,
    with_unit=_CAPACITY_HEADER,
    weight=1,
)
CURRENT = Column(
    "current_a",
    ("(rated|max(imum)?|nominal)?current(rating|(carrying)?capacity)?|ampacity|amps|amperes", "i|imax"),
    CURRENT_UNITS,
    low=1,
    high=10_000,
    with_unit=_CAPACITY_HEADER,
    weight=1,
)
VOLTAGE = Column(
    "voltage_kv",
    ("(rated|nominal)?voltage(u[0o]peru(um)?)?|kv", "u|v"),
    VOLTAGE_UNITS,
    low=0.1,
    high=1_000,
    label=_parse_line_voltage,
)
RESISTANCE = Column("resistance_ohm_per_km", ("(ac)?resistance(ac)?|rac", "r"), RESISTANCE_UNITS, high=10)
CROSS_SECTION = Column(
    "size_mm2",
    ("(conductor)?(size|(cross)?section(alarea)?|area)",),
    CROSS_SECTION_UNITS,
    low=_ABOVE_ZERO,
    label=_parse_core_size,
)
MAX_USAGE = Column("max_usage", ("maxusage",), {})
CABLE_COLUMNS = (
    CABLE_NAME,
    COST_PER_METRE,
    CAPACITY_TURBINES,
    CAPACITY_MW,
    CURRENT,
    VOLTAGE,
    RESISTANCE,
    CROSS_SECTION,
    MAX_USAGE,
)


def read_cables(source: TableSource, voltage_kv: float | None = None) -> tuple[Cable, ...]:
    """Read cable types from a table, a .cbl file, an ORBIT file or a list of `Cable` objects.

    `voltage_kv` is the voltage of every type if the table has no column for it. Types without names are called
    "type 1", "type 2" and so on. A limit on how often a type may be used is ignored, with a warning.
    """
    if isinstance(source, list | tuple) and source and all(isinstance(cable, Cable) for cable in source):
        return tuple(source)
    if suffix(source) == ".cbl":  # three numbers a line, and no header
        headers = (CAPACITY_TURBINES.name, COST_PER_METRE.name, MAX_USAGE.name)
        source = read_headerless(InputFile.of(source, "cables"), headers)
    elif suffix(source) in document.YAML_SUFFIXES:
        source = _read_orbit(InputFile.of(source, "cables"))
    table = read_table(source, "cables", CABLE_COLUMNS)

    fields = _numeric_fields(table)
    if VOLTAGE not in table:
        fields[VOLTAGE.name] = [voltage_kv] * len(table)
    if MAX_USAGE in table and (table.numbers(MAX_USAGE, gaps=True) < UNLIMITED_USAGE).any():
        warn_at(table.name, "a limit on how often a cable type is used is not modelled")
    names = table.texts(CABLE_NAME) if CABLE_NAME in table else [f"type {row + 1}" for row in range(len(table))]
    table.check_distinct(names, CABLE_NAME)

    cables = []
    for row, name in enumerate(names):
        arguments = {field: values[row] for field, values in fields.items()}
        with locate_errors(f"{table.name}, {table.row_label(row)}"):
            cables.append(Cable(name, **arguments))
    return tuple(cables)


def _read_orbit(file: InputFile) -> Sheet:
    """Turn the YAML file of one ORBIT cable into a table of one row, with the file's keys as headers.

    The price is in dollars, and is taken as euros with a warning. Any other YAML file raises InputError.
    """
    root = document.open_document(file.path)
    if "current_capacity" not in root:
        raise root.error("this is no cable of ORBIT; give a table, or a windIO plant as base")
    # ORBIT's cable_type is HVAC or HVDC, and must not be mistaken for the cable's name.
    fields = {str(key): value for key, value in root.value.items() if key != "cable_type"}
    if "cost_per_km" in fields:
        root["cost_per_km"].warn("ORBIT's prices are in dollars; they are taken as euros, unconverted")
    return Sheet.of(file, list(fields), [fields.values()], "cable")


def _numeric_fields(table: InputTable) -> dict[str, Sequence[Any]]:
    """Return the table's numeric columns, keyed by the field of `Cable` that each fills.

    The table must have a column for capacity. If it has several, a row needs to fill only one of them, so those
    columns and the voltage may then have empty cells. The cross-section may always be left empty. Such a cell gives
    None, and any other empty cell raises InputError. A header that looks like a misspelling of an absent price,
    resistance, voltage, or capacity in turbines or MW draws a warning, since it would otherwise be ignored.
    """
    capacities = [column for column in (CAPACITY_TURBINES, CAPACITY_MW, CURRENT) if column in table]
    if not capacities:
        wanted = "a capacity with its unit: capacity_turbines, capacity_mw, or current_a and voltage_kv"
        raise table.missing_column_error(wanted, CAPACITY_TURBINES)
    table.warn_of_near_misses(COST_PER_METRE, RESISTANCE, VOLTAGE, CAPACITY_TURBINES, CAPACITY_MW)

    may_be_empty = [CROSS_SECTION]
    if len(capacities) > 1:
        may_be_empty += [*capacities, VOLTAGE]
    fields: dict[str, Sequence[Any]] = {}
    for column in (COST_PER_METRE, CAPACITY_MW, CURRENT, VOLTAGE, RESISTANCE, CROSS_SECTION):
        if column in table:
            values = table.numbers(column, gaps=column in may_be_empty).tolist()
            fields[column.name] = [None if np.isnan(value) else value for value in values]
    if CAPACITY_TURBINES in table:
        fields[CAPACITY_TURBINES.name] = table.counts(CAPACITY_TURBINES, gaps=CAPACITY_TURBINES in may_be_empty)
    return fields
