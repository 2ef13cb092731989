"""Turbine curves."""

import numpy as np

from windfarm.io.formats.tables.columns import MEGAWATTS, METRES_PER_SECOND, SHARE, Column
from windfarm.io.formats.tables.sheets import Source
from windfarm.io.formats.tables.table import read_table
from windfarm.io.messages import reading
from windfarm.model.arrays import Floats
from windfarm.model.turbine import Turbine

SPEED = Column(
    "wind_speed", ("(hub(height)?)?(wind)?(speeds?|velocity)|ws|wsp|wind", "u|v|vhub"), METRES_PER_SECOND, high=100
)
POWER = Column("power", ("(electric(al)?|active|turbine)?(power(output|curve)?|output)", "p|pel"), MEGAWATTS)
THRUST = Column("thrust_coefficient", ("ct(curve)?|thrustcoef(f|ficient)?(ct)?", "thrust"), SHARE, high=2)


def read_turbine(source: Source, diameter: float) -> Turbine:
    table = read_table(source, "turbine", (SPEED, POWER, THRUST))
    speeds, power, thrust = (table.numbers(column) for column in (SPEED, POWER, THRUST))
    table.check_distinct(speeds.tolist(), SPEED)
    order = np.argsort(speeds)
    with reading(table.name):
        power = power if table.has_unit(POWER) else in_megawatts(power)
        turbine = Turbine(speeds[order], power[order], thrust[order], diameter)
    if not 10 < turbine.rated_mw * 1e6 / (np.pi * diameter**2 / 4) < 10_000:  # real ones have 200 to 600 W/m²
        cause = f"a rotor of {diameter:g} m cannot make {turbine.rated_mw:g} MW; check the unit and rotor_diameter"
        raise table.error(cause, int(power.argmax()), POWER)
    return turbine


def in_megawatts(power: Floats) -> Floats:
    """Power that came without a unit. Only one of MW, kW and W puts the rating between 0.1 and 100 MW."""
    return power / (1 if power.max() <= 100 else 1e3 if power.max() <= 1e5 else 1e6)
