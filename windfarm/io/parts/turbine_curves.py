"""Read a turbine's power and thrust curves from a table, a WAsP .wtg file or a FLORIS YAML file.

`windfarm.io.instance` calls `read_turbine`, and the windIO reader shares the functions that convert curves. A *curve*
is a pair of arrays: rising wind speeds in m/s, and a value at each speed. The *power coefficient* (Cp) is the share of
the wind's power that the rotor extracts. A turbine runs from its *cut-in* speed to its *cut-out* speed.

WAsP and FLORIS are programs that model wind farms, and windIO is a standard for describing them. The *log* records
how an input was read, for `windfarm check` to show. `table.advice` returns the end of a message: a line for the user
to paste into the instance file, which says how the table is to be read.
"""

from typing import Any, TypeAlias

import numpy as np

from windfarm.errors import InputError
from windfarm.io.formats import document
from windfarm.io.formats.input_file import InputFile
from windfarm.io.formats.tables.columns import Column
from windfarm.io.formats.tables.rows import Sheet
from windfarm.io.formats.tables.sheets import TableSource
from windfarm.io.formats.tables.table import InputTable, read_table
from windfarm.io.formats.tables.units import FRACTION_UNITS, POWER_UNITS, SPEED_UNITS
from windfarm.io.formats.text import suffix
from windfarm.io.formats.wasp import STANDARD_DENSITY, read_wtg
from windfarm.io.messages import current_log, locate_errors, warn_at
from windfarm.model.arrays import Floats
from windfarm.model.turbine import Turbine

Curve: TypeAlias = tuple[Floats, Floats]

BETZ_LIMIT = 16 / 27  # the greatest power coefficient that physics allows
FLORIS_TABLE = "power_thrust_table"  # the key under which a FLORIS file holds its curves
FLORIS_NUMBERS = {  # our name for each number that is read from a FLORIS file, and its key there
    "rotor_diameter": "rotor_diameter",
    "hub_height": "hub_height",
    "efficiency": "generator_efficiency",
}

# Each column has a name, the patterns that its header may match (best first), its units and its range. In a workbook,
# a sheet is suitable if the weights of its columns add up to 2 or more, as those of speed and power do.
SPEED_COLUMN = Column(
    "wind_speed",
    ("(hub(height)?)?(wind)?(speeds?|velocity)|ws|wsp|wind", "u|v|vhub"),
    SPEED_UNITS,
    high=100,
    weight=1,
)
POWER_COLUMN = Column(
    "power",
    ("(electric(al)?|active|turbine)?(power(output|curve)?|output)", "p|pel"),
    POWER_UNITS,
    high=1e9,
    weight=1,
)
POWER_COEFFICIENT = Column(
    "power_coefficient", ("cp(curve)?|powercoef(f|ficient)?(cp)?",), FRACTION_UNITS, high=1, weight=1
)
THRUST_COEFFICIENT = Column(
    "thrust_coefficient", ("ct(curve)?|thrustcoef(f|ficient)?(ct)?", "thrust"), FRACTION_UNITS, high=2
)


def read_turbine(source: TableSource, diameter: float | None) -> Turbine:
    """Read a turbine from a table of its curves, a WAsP .wtg file or a FLORIS YAML file.

    `diameter` is that of the rotor, in metres. It is used only if the file does not state one. Raises InputError if
    there is then no diameter, if the thrust coefficient is missing, or if the power cannot be that of such a rotor.
    """
    curves, stated = _curves_and_properties(source)
    diameter = stated.get("rotor_diameter") or diameter
    if not diameter:
        raise InputError("the key rotor_diameter is missing, and turbine needs it")
    table = read_table(curves, "turbine", (SPEED_COLUMN, POWER_COLUMN, POWER_COEFFICIENT, THRUST_COEFFICIENT))
    with locate_errors(table.name):
        check_rotor(diameter)
        power_curve = _power_curve_of_table(table, diameter, stated.get("efficiency", 1))
        if THRUST_COEFFICIENT not in table:
            wanted = "thrust_coefficient, which wakes depend on; add it from the data sheet"
            raise table.missing_column_error(wanted, THRUST_COEFFICIENT)
        thrust_curve = sorted_by_speed(table.numbers(SPEED_COLUMN), table.numbers(THRUST_COEFFICIENT))
        cut_in = stated.get("cut_in", 0)
        cut_out = stated.get("cut_out") or np.inf
        speeds, power_mw, thrust = on_common_speeds(power_curve, thrust_curve, cut_in, cut_out)
        hub_height = stated.get("hub_height") or None
        turbine = Turbine(speeds, power_mw, thrust, diameter, hub_height, stated.get("name") or "turbine")
    _check_power_suits_rotor(table, turbine.rated_mw, diameter)
    return turbine


def _curves_and_properties(source: TableSource) -> tuple[TableSource | Sheet, dict[str, Any]]:
    """Return a turbine's curves in a form that the table reader takes, and whatever else its file states.

    The dictionary may hold name, rotor_diameter, hub_height, efficiency, cut_in and cut_out. A plain table states none.
    """
    if suffix(source) == ".wtg":
        return read_wtg(InputFile.of(source, "turbine"))
    if suffix(source) in document.YAML_SUFFIXES:
        return _read_floris(InputFile.of(source, "turbine"))
    return source, {}


def check_rotor(diameter: float) -> None:
    """Raise InputError unless `diameter` could be that of a rotor, in metres."""
    if not 0.1 <= diameter <= 1000:
        raise InputError(f"the rotor diameter in metres must be from 0.1 to 1,000, not {diameter:g}")


def _check_power_suits_rotor(table: InputTable, rated_mw: float, diameter: float) -> None:
    """Raise InputError if the rated power is so far from what the rotor could make that some unit must be wrong.

    The error names the table's row of greatest power.
    """
    if 10 < specific_power(rated_mw, diameter) < 10_000:  # real turbines have 200 to 600 W/m²
        return
    column = POWER_COLUMN if POWER_COLUMN in table else POWER_COEFFICIENT
    peak_row = int(table.numbers(column).argmax())
    cause = f"a rotor of {diameter:g} m cannot make {rated_mw:g} MW; check the unit and rotor_diameter"
    raise table.error(cause + table.advice(units={column.name: "…"}), peak_row, column)


def specific_power(rated_mw: float, diameter: float) -> float:
    """Return a turbine's rated power per area swept by its rotor, in W/m²."""
    return rated_mw * 1e6 / (np.pi * diameter**2 / 4)


def wind_power(speeds: Floats, diameter: float) -> Floats:
    """Return the power ½ρAv³, in MW, that the wind carries through a rotor's disc at each speed, in standard air."""
    return STANDARD_DENSITY / 2 * np.pi * diameter**2 / 4 * speeds**3 / 1e6


def power_from_coefficients(speeds: Floats, coefficients: Floats, diameter: float) -> Curve:
    """Convert a curve of power coefficients to a power curve in MW.

    Power grows with the cube of the speed, so interpolating it between a few speeds would overstate it. The
    coefficient is interpolated instead, every 0.125 m/s, and the power is capped at its peak among the given speeds.
    """
    fine_speeds = np.union1d(speeds, np.clip(np.arange(0, 30, 0.125), speeds[0], speeds[-1]))
    power_mw = wind_power(fine_speeds, diameter) * np.interp(fine_speeds, speeds, coefficients)
    rated_mw = (wind_power(speeds, diameter) * coefficients).max()
    current_log().note(f"power follows from the power coefficient, at {STANDARD_DENSITY} kg/m³")
    return fine_speeds, np.minimum(power_mw, rated_mw)


def on_common_speeds(power: Curve, thrust: Curve, cut_in: float, cut_out: float) -> tuple[Floats, Floats, Floats]:
    """Interpolate a power curve and a thrust curve onto one set of speeds, and return speeds, power and thrust.

    A file may give each curve at speeds of its own, but a `Turbine` has one list of speeds for both. The speeds are
    those of both curves, limited to the range of the power curve and to that from cut-in to cut-out.
    """
    power_speeds, power_values = power
    thrust_speeds, thrust_values = thrust
    lowest = max(power_speeds[0], cut_in)
    highest = min(power_speeds[-1], cut_out)
    speeds = np.unique(np.clip(np.r_[power_speeds, thrust_speeds], lowest, highest))
    return speeds, np.interp(speeds, power_speeds, power_values), np.interp(speeds, thrust_speeds, thrust_values)


def sorted_by_speed(speeds: Floats, values: Floats) -> Curve:
    """Return the speeds in rising order, and the values in the matching order."""
    order = np.argsort(speeds, kind="stable")
    return speeds[order], values[order]


def guess_power_unit(power: Floats) -> tuple[str, float]:
    """Guess the unit of a power curve that states none, and return its name and how many of it make a MW.

    Only one of MW, kW and W puts the rated power between 0.1 and 100 MW.
    """
    if power.max() <= 100:
        return "MW", 1
    if power.max() <= 1e5:
        return "kW", 1e3
    return "W", 1e6


def _power_curve_of_table(table: InputTable, diameter: float, efficiency: float) -> Curve:
    """Return the power curve, in MW, from the table's column of power or of power coefficients.

    If the table has both, the power is used unless the user has named the column of coefficients in the file's option
    `columns`. If the power has no unit, one is guessed from the size of its values, and logged. Values too small for
    the rotor are taken as coefficients, with a warning. The generator's `efficiency` multiplies coefficients only.
    """
    speeds = table.numbers(SPEED_COLUMN)
    table.check_distinct(speeds.tolist(), SPEED_COLUMN)
    if POWER_COEFFICIENT in table and (POWER_COLUMN not in table or table.is_overruled(POWER_COEFFICIENT)):
        speeds, coefficients = sorted_by_speed(speeds, table.numbers(POWER_COEFFICIENT) * efficiency)
        return power_from_coefficients(speeds, coefficients, diameter)

    speeds, power = sorted_by_speed(speeds, table.numbers(POWER_COLUMN))
    if table.unit(POWER_COLUMN):  # the table has converted it to MW
        return speeds, power
    # The values peak where a Cp could, and as MW they would give the rotor far less than a real turbine's 200 W/m².
    looks_like_coefficients = 0.2 < power.max() <= BETZ_LIMIT and specific_power(power.max(), diameter) < 100
    if looks_like_coefficients:
        warning = "the power is too small for this rotor, and is taken as the power coefficient Cp, as in FLORIS 3"
        warn_at(table.name, warning + table.advice(units={POWER_COLUMN.name: "MW"}))
        table.log_column(POWER_COLUMN, "Cp, judged by the size")
        return power_from_coefficients(speeds, power * efficiency, diameter)
    unit, units_per_mw = guess_power_unit(power)
    table.log_column(POWER_COLUMN, f"{unit}, judged by the size")
    return speeds, power / units_per_mw


def _read_floris(file: InputFile) -> tuple[Sheet, dict[str, Any]]:
    """Read a FLORIS turbine file, and return its curves as a sheet, and a dictionary of its name and numbers.

    The dictionary has the key "name", and those of `FLORIS_NUMBERS` that the file states. Other keys are logged as
    left out. A curve for other than standard air draws a warning, and curves that vary with the sea state are refused.
    """
    root = document.open_document(file.path)
    if FLORIS_TABLE not in root:  # a YAML file comes here only after it has been tried as a windIO turbine
        raise root.error(f"this is no turbine of FLORIS ({FLORIS_TABLE}) or of a windIO plant (performance)")
    file.allow_only_options("units")  # any other option that the user gave for the file would have no effect
    curves = root[FLORIS_TABLE]
    if root.get("multi_dimensional_cp_ct").value is True:
        raise root.error("its curves vary with the sea state; give one of them as a table")

    if "thrust_coefficient" in curves:  # FLORIS 4
        headers = {"wind_speed": "wind_speed", "power": "power [kW]", "thrust_coefficient": "thrust_coefficient"}
    else:  # FLORIS 3, in which "power" and "thrust" are the coefficients
        headers = {"wind_speed": "wind_speed", "power": "power_coefficient", "thrust": "thrust_coefficient"}
    point_count = len(curves["wind_speed"].vector())
    columns = [curves[key].vector(point_count) for key in headers]
    sheet = Sheet.of(file, list(headers.values()), zip(*columns, strict=True), "point")

    stated: dict[str, Any] = {name: root[key].number() for name, key in FLORIS_NUMBERS.items() if key in root}
    # A file may state its air density under either key. `get` returns a false value for a key that is absent.
    for density in (curves.get("ref_air_density"), root.get("ref_density_cp_ct")):
        if density and abs(density.number() - STANDARD_DENSITY) > 0.001:
            density.warn("the curve is taken as it is, and not brought to another air density")
    keys_read = (*FLORIS_NUMBERS.values(), FLORIS_TABLE, "turbine_type")
    current_log().leave_out(str(key) for key in root.value if key not in keys_read)
    stated["name"] = str(root.get("turbine_type").value or "")
    return sheet, stated
