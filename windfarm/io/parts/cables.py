"""Cable lists."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from windfarm.io.formats import document
from windfarm.io.formats.files import File
from windfarm.io.formats.tables import columns
from windfarm.io.formats.tables.columns import Column
from windfarm.io.formats.tables.rows import Sheet
from windfarm.io.formats.tables.sheets import read_fields
from windfarm.io.formats.tables.table import Table, read_table
from windfarm.io.formats.text import suffix
from windfarm.io.messages import reading, warn_at
from windfarm.model.cables import Cable

_RATING = "(max(imum)?|rated|power|current)?(capacity|rating|load|power)"
_POSITIVE = 1e-9
_NUMBER = r"(\d{1,4}(?:[.,]\d{1,2})?)"


def _last_figure(pattern: str) -> Callable[[str], float | None]:
    """A reader of data sheets' notation, in which one figure counts."""

    def read(text: str) -> float | None:
        found = re.fullmatch(pattern, text, re.IGNORECASE)
        return float(found[1].replace(",", ".")) if found else None

    return read


_CORES_BY_SIZE = _last_figure(
    rf"(?:\d ?(?:c|core)? ?[x×*] ?\(?){{1,2}}{_NUMBER}(?:/\d+)?\)? ?(?:mm[2²])? ?(?:al|cu)?"
)  # 3x240
_BETWEEN_PHASES = _last_figure(rf"[\d.,]+ ?/ ?{_NUMBER} ?(?:kV)? ?(?:\([\d.,]+ ?(?:kV)?\))? ?(?:kV)?")  # 38/66 (72.5)
NAME = Column("name", ("(cable)?name", "cable", "(cable)?type", "(cable)?id|label"))
COST = Column(
    "cost_per_m", ("(cable|unit|installed|total)?(costs?|price)",), columns.EUROS_PER_METRE, high=20_000, weight=1
)
TURBINES = Column(
    "capacity_turbines",
    ("(max(imum)?|n|no|number|num)?(turbines|wtgs?)(supplied|max|capacity)?|turbinecapacity",),
    columns.TURBINES,
    low=1,
    high=1e6,
    weight=1,
    with_unit=_RATING,
)
MEGAWATTS = Column("capacity_mw", ("mw|mva|maxmw",), columns.MEGAWATTS, _POSITIVE, 5_000, with_unit=_RATING, weight=1)
CURRENT = Column(
    "current_a",
    ("(rated|max(imum)?|nominal)?current(rating|(carrying)?capacity)?|ampacity|amps|amperes", "i|imax"),
    columns.AMPERES,
    1,
    10_000,
    weight=1,
    with_unit=_RATING,
)
VOLTAGE = Column(
    "voltage_kv",
    ("(rated|nominal)?voltage(u[0o]peru(um)?)?|kv", "u|v"),
    columns.KILOVOLTS,
    0.1,
    1_000,
    label=_BETWEEN_PHASES,
)
RESISTANCE = Column("resistance_ohm_per_km", ("(ac)?resistance(ac)?|rac", "r"), columns.OHMS_PER_KM, high=10)
SIZE = Column(
    "size_mm2",
    ("(conductor)?(size|(cross)?section(alarea)?|area)",),
    columns.SQUARE_MM,
    _POSITIVE,
    label=_CORES_BY_SIZE,
)
USAGE = Column("max_usage", ("maxusage",), {})
UNLIMITED_USE = 99  # what .cbl files write for no limit


def read_cables(source: Any, voltage_kv: float | None = None) -> tuple[Cable, ...]:
    """From a table, a .cbl file, ORBIT's YAML or Cable objects. `voltage_kv` serves a table that has no such column."""
    if isinstance(source, list | tuple) and source and all(isinstance(cable, Cable) for cable in source):
        return tuple(source)
    if suffix(source) == ".cbl":
        source = read_fields(File.of(source, "cables"), (TURBINES.name, COST.name, USAGE.name))
    elif suffix(source) in document.SUFFIXES:
        source = _read_orbit(File.of(source, "cables"))
    table = read_table(source, "cables", (NAME, COST, TURBINES, MEGAWATTS, CURRENT, VOLTAGE, RESISTANCE, SIZE, USAGE))
    fields = _fields(table)
    if VOLTAGE not in table:
        fields[VOLTAGE.name] = [voltage_kv] * len(table)
    if USAGE in table and (table.numbers(USAGE, gaps=True) < UNLIMITED_USE).any():
        warn_at(table.name, "a limit on how often a cable type is used is not modelled")
    names = table.texts(NAME) if NAME in table else [f"type {row + 1}" for row in range(len(table))]
    table.check_distinct(names, NAME)
    cables = []
    for row, name in enumerate(names):
        with reading(f"{table.name}, {table.place(row)}"):
            cables.append(Cable(name, **{field: values[row] for field, values in fields.items()}))
    return tuple(cables)


def _read_orbit(file: File) -> Sheet:
    """One cable of ORBIT's library, whose keys serve as headers."""
    root = document.open_document(file.path)
    if "current_capacity" not in root:
        raise root.error("this is no cable of ORBIT; give a table, or a windIO plant as base")
    fields = {str(key): value for key, value in root.value.items() if key != "cable_type"}  # which is HVAC or HVDC
    if "cost_per_km" in fields:
        root["cost_per_km"].warn("ORBIT's prices are in dollars; they are taken as euros, unconverted")
    return Sheet.of(file, list(fields), [fields.values()], "cable")


def _fields(table: Table) -> dict[str, Sequence[Any]]:
    """Where capacities come in several columns, each row needs only one."""
    ratings = [column for column in (TURBINES, MEGAWATTS, CURRENT) if column in table]
    if not ratings:
        raise table.missing(
            "a capacity with its unit: capacity_turbines, capacity_mw, or current_a and voltage_kv", TURBINES
        )
    table.warn_of_near_misses(COST, RESISTANCE, VOLTAGE, TURBINES, MEGAWATTS)
    fields: dict[str, Sequence[Any]] = {}
    for column in (COST, MEGAWATTS, CURRENT, VOLTAGE, RESISTANCE, SIZE):
        if column in table:
            gaps = column is SIZE or (len(ratings) > 1 and column in (*ratings, VOLTAGE))
            values = table.numbers(column, gaps=gaps).tolist()
            fields[column.name] = [None if np.isnan(value) else value for value in values]
    if TURBINES in table:
        fields[TURBINES.name] = table.counts(TURBINES, gaps=len(ratings) > 1)
    return fields
