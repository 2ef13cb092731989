"""A turbine type: its power and thrust curves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from windfarm.errors import InputError, check_number
from windfarm.model.arrays import Floats, freeze


@dataclass(frozen=True, eq=False)
class Turbine:
    """Power (MW) and thrust coefficient at rising wind speeds (m/s), linear in between.

    The turbine runs while the free stream lies within `speeds`. If a wake then takes it below the first speed, it
    keeps that speed's power and thrust: otherwise the faintest wake would switch off the whole first bin.
    """

    speeds: Floats
    power_mw: Floats
    thrust: Floats
    diameter: float
    hub_height: float | None = None
    name: str = "turbine"

    def __post_init__(self) -> None:
        speeds, power, thrust = (freeze(self, name, getattr(self, name)) for name in ("speeds", "power_mw", "thrust"))
        check_number("the rotor diameter in metres", self.diameter, high=1000, above=True)
        if speeds.ndim != 1 or len(speeds) < 2 or not speeds.shape == power.shape == thrust.shape:
            raise InputError("a turbine curve needs a power and a thrust coefficient at each of two or more speeds")
        if speeds[0] < 0 or speeds[-1] > 100 or (np.diff(speeds) <= 0).any():
            raise InputError("a turbine curve's wind speeds must rise, from 0 to at most 100 m/s")
        if power.min() < 0 or not 0 < power.max() <= 100:
            raise InputError(f"a turbine's power must lie between 0 and 100 MW, not {power.min():g} to {power.max():g}")
        if thrust.min() < 0:
            raise InputError(f"a thrust coefficient cannot be negative, as {thrust.min():g} is")

    @property
    def rated_mw(self) -> float:
        """Nameplate output, to the kilowatt: published curves wobble by a few watts above it."""
        return round(float(self.power_mw.max()), 3) or float(self.power_mw.max())

    def power(self, speed: ArrayLike) -> Floats:
        """Output in MW, while it runs."""
        return np.interp(np.asarray(speed, float), self.speeds, self.power_mw)

    def thrust_coefficient(self, speed: ArrayLike) -> Floats:
        """C_T, held just below 1, where momentum theory (Eq. 4) ends."""
        return np.minimum(np.interp(np.asarray(speed, float), self.speeds, self.thrust), 0.999)

    def runs(self, free_stream: Floats) -> NDArray[np.bool_]:
        """At which free-stream speeds it produces."""
        return (free_stream >= self.speeds[0]) & (free_stream <= self.speeds[-1]) & (self.power(free_stream) > 0)
