"""Turbine curves, from a table, a WAsP file or FLORIS's YAML."""

from typing import Any

import numpy as np

from windfarm.errors import InputError
from windfarm.io.formats import document
from windfarm.io.formats.files import File
from windfarm.io.formats.tables.columns import MEGAWATTS, METRES_PER_SECOND, SHARE, Column
from windfarm.io.formats.tables.rows import Sheet
from windfarm.io.formats.tables.sheets import Source
from windfarm.io.formats.tables.table import Table, read_table
from windfarm.io.formats.text import suffix
from windfarm.io.formats.wasp import STANDARD_DENSITY, read_wtg
from windfarm.io.messages import reading, record, warn_at
from windfarm.model.arrays import Floats
from windfarm.model.turbine import Turbine

BETZ = 16 / 27  # the greatest power coefficient
FLORIS_TABLE = "power_thrust_table"

SPEED = Column(
    "wind_speed",
    ("(hub(height)?)?(wind)?(speeds?|velocity)|ws|wsp|wind", "u|v|vhub"),
    METRES_PER_SECOND,
    high=100,
    weight=1,
)
POWER = Column(
    "power", ("(electric(al)?|active|turbine)?(power(output|curve)?|output)", "p|pel"), MEGAWATTS, high=1e9, weight=1
)
COEFFICIENT = Column("power_coefficient", ("cp(curve)?|powercoef(f|ficient)?(cp)?",), SHARE, high=1, weight=1)
THRUST = Column("thrust_coefficient", ("ct(curve)?|thrustcoef(f|ficient)?(ct)?", "thrust"), SHARE, high=2)


def read_turbine(source: Source, diameter: float | None) -> Turbine:
    """`diameter` serves a file that does not state its rotor."""
    curve: Source | Sheet = source
    facts: dict[str, Any] = {}
    if suffix(source) == ".wtg":
        curve, facts = read_wtg(File.of(source, "turbine"))
    elif suffix(source) in document.SUFFIXES:
        curve, facts = _read_floris(File.of(source, "turbine"))
    if not (diameter := facts.get("rotor_diameter") or diameter):
        raise InputError("the key rotor_diameter is missing, and turbine needs it")
    table = read_table(curve, "turbine", (SPEED, POWER, COEFFICIENT, THRUST))
    with reading(table.name):
        check_rotor(diameter)
        power = _power(table, diameter, facts.get("efficiency", 1))
        if THRUST not in table:
            raise table.missing("thrust_coefficient, which wakes depend on; add it from the data sheet", THRUST)
        speeds, thrust = in_order(table.numbers(SPEED), table.numbers(THRUST))
        limits = facts.get("cut_in", 0), facts.get("cut_out") or np.inf
        curves = running(power, (speeds, thrust), *limits)
        turbine = Turbine(*curves, diameter, facts.get("hub_height") or None, facts.get("name") or "turbine")
    if not 10 < specific_power(turbine.rated_mw, diameter) < 10_000:  # real ones have 200 to 600 W/m²
        column = POWER if POWER in table else COEFFICIENT
        cause = f"a rotor of {diameter:g} m cannot make {turbine.rated_mw:g} MW; check the unit and rotor_diameter"
        raise table.error(cause + table.advice(units={column.name: "…"}), int(table.numbers(column).argmax()), column)
    return turbine


def check_rotor(diameter: float) -> None:
    if not 0.1 <= diameter <= 1000:
        raise InputError(f"the rotor diameter in metres must be from 0.1 to 1,000, not {diameter:g}")


def specific_power(rated_mw: float, diameter: float) -> float:
    """In W per m² of rotor."""
    return rated_mw * 1e6 / (np.pi * diameter**2 / 4)


def wind_power(speeds: Floats, diameter: float) -> Floats:
    """The MW that pass through a rotor's disc."""
    return STANDARD_DENSITY / 2 * np.pi * diameter**2 / 4 * speeds**3 / 1e6


def from_coefficients(speeds: Floats, coefficients: Floats, diameter: float) -> tuple[Floats, Floats]:
    """Speeds and MW. It is the coefficient that is linear between the given speeds, up to the greatest output there."""
    fine = np.union1d(speeds, np.clip(np.arange(0, 30, 0.125), speeds[0], speeds[-1]))
    power = wind_power(fine, diameter) * np.interp(fine, speeds, coefficients)
    record().note(f"power follows from the power coefficient, at {STANDARD_DENSITY} kg/m³")
    return fine, np.minimum(power, (wind_power(speeds, diameter) * coefficients).max())


def running(
    power: tuple[Floats, Floats], thrust: tuple[Floats, Floats], cut_in: float, cut_out: float
) -> tuple[Floats, Floats, Floats]:
    """Two curves of speeds and values, at common speeds from cut-in to cut-out."""
    speeds = np.unique(np.clip(np.r_[power[0], thrust[0]], max(power[0][0], cut_in), min(power[0][-1], cut_out)))
    return speeds, np.interp(speeds, *power), np.interp(speeds, *thrust)


def in_order(speeds: Floats, values: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(speeds, kind="stable")
    return speeds[order], values[order]


def power_unit(power: Floats) -> tuple[str, float]:
    """Of power that came without one, and how many make a MW. Only one puts the rating between 0.1 and 100 MW."""
    return ("MW", 1) if power.max() <= 100 else ("kW", 1e3) if power.max() <= 1e5 else ("W", 1e6)


def _power(table: Table, diameter: float, efficiency: float) -> tuple[Floats, Floats]:
    speeds = table.numbers(SPEED)
    table.check_distinct(speeds.tolist(), SPEED)
    if COEFFICIENT in table and (POWER not in table or table.is_overruled(COEFFICIENT)):
        return from_coefficients(*in_order(speeds, table.numbers(COEFFICIENT) * efficiency), diameter)
    speeds, power = in_order(speeds, table.numbers(POWER))
    if table.unit(POWER):
        return speeds, power
    if 0.2 < power.max() <= BETZ and specific_power(power.max(), diameter) < 100:
        doubt = "the power is too small for this rotor, and is taken as the power coefficient Cp, as in FLORIS 3"
        warn_at(table.name, doubt + table.advice(units={POWER.name: "MW"}))
        table.taken_in(POWER, "Cp, judged by the size")
        return from_coefficients(speeds, power * efficiency, diameter)
    unit, per_mw = power_unit(power)
    table.taken_in(POWER, f"{unit}, judged by the size")
    return speeds, power / per_mw


def _read_floris(file: File) -> tuple[Sheet, dict[str, Any]]:
    """FLORIS 4 has power in kW. In FLORIS 3, `power` and `thrust` are the coefficients."""
    root = document.open_document(file.path)
    if FLORIS_TABLE not in root:
        raise root.error(f"this is no turbine of FLORIS ({FLORIS_TABLE}) or of a windIO plant (performance)")
    file.takes_only("units")
    curves = root[FLORIS_TABLE]
    if root.get("multi_dimensional_cp_ct").value is True:
        raise root.error("its curves vary with the sea state; give one of them as a table")
    names = {"wind_speed": "wind_speed", "power": "power [kW]", "thrust_coefficient": "thrust_coefficient"}
    if "thrust_coefficient" not in curves:
        names = {"wind_speed": "wind_speed", "power": "power_coefficient", "thrust": "thrust_coefficient"}
    count = len(curves["wind_speed"].vector())
    sheet = Sheet.of(
        file, list(names.values()), zip(*(curves[key].vector(count) for key in names), strict=True), "point"
    )
    keys = {"rotor_diameter": "rotor_diameter", "hub_height": "hub_height", "efficiency": "generator_efficiency"}
    facts: dict[str, Any] = {fact: root[key].number() for fact, key in keys.items() if key in root}
    for density in (curves.get("ref_air_density"), root.get("ref_density_cp_ct")):
        if density and abs(density.number() - STANDARD_DENSITY) > 0.001:
            density.warn("the curve is taken as it is, and not brought to another air density")
    record().leave_out(str(key) for key in root.value if key not in (*keys.values(), FLORIS_TABLE, "turbine_type"))
    return sheet, facts | {"name": str(root.get("turbine_type").value or "")}
