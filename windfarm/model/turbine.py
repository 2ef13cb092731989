"""A turbine's power and thrust curves, and the named types of turbine that one farm may mix.

The free stream is the wind before any wake has slowed it. `freeze` stores a field as a read-only array, and refuses
anything but finite numbers. `check_number` refuses a number outside its limits; the lower one is 0 by default, and with
`above` that limit itself is refused too. *The paper* is Butterwick et al. (2023).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from windfarm.errors import InputError, check_number
from windfarm.model.arrays import Floats, freeze

MAX_THRUST_COEFFICIENT = 0.999  # momentum theory (the paper's Eq. 4) ends at 1


@dataclass(frozen=True, eq=False)
class Turbine:
    """A turbine's rotor, and its power and thrust at each wind speed. The curves are linear between their points.

    The turbine runs while the free stream lies within `speeds`. If a wake then takes it below the first speed, it
    keeps that speed's power and thrust: otherwise the faintest wake would cost it all its energy at that wind speed.

    Parameters
    ----------
    speeds : array_like
        Two or more rising wind speeds, in m/s.
    power_mw : array_like
        The output at each speed.
    thrust : array_like
        The thrust coefficient, C_T, at each speed.
    diameter : float
        Of the rotor, in metres.
    hub_height : float, optional
        In metres above the sea. Without it, the wake models let the rotor clear the sea by 25 m.
    name : str
        What reports call the turbine.

    Examples
    --------
    >>> import windfarm as wf
    >>> turbine = wf.Turbine([4, 12, 25], power_mw=[0, 10, 10], thrust=[0.8, 0.8, 0.2], diameter=200)
    >>> turbine.rated_mw, turbine.power([8, 20]).tolist()
    (10.0, [5.0, 10.0])
    """

    speeds: Floats
    power_mw: Floats
    thrust: Floats
    diameter: float
    hub_height: float | None = None
    name: str = "turbine"

    def __post_init__(self) -> None:
        """Store the curves as read-only arrays, and refuse a rotor or a curve that no real turbine could have."""
        speeds = freeze(self, "speeds", self.speeds)
        power = freeze(self, "power_mw", self.power_mw)
        thrust = freeze(self, "thrust", self.thrust)
        check_number("the rotor diameter in metres", self.diameter, high=1000, above=True)
        if self.hub_height is not None:
            check_number("the hub height in metres", self.hub_height, above=True)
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
        """The nameplate output, rounded to the kilowatt because published curves wobble by a few watts above it."""
        peak = float(self.power_mw.max())
        return round(peak, 3) or peak  # a tiny turbine's output must not round to zero

    def power(self, speed: ArrayLike) -> Floats:
        """Return the turbine's output while it runs. Beyond the ends of the curve, the nearest end's value holds.

        Parameters
        ----------
        speed : array_like
            The wind at the rotor, in m/s.

        Returns
        -------
        ndarray
            MW at each speed.
        """
        return np.interp(np.asarray(speed, float), self.speeds, self.power_mw)

    def thrust_coefficient(self, speed: ArrayLike) -> Floats:
        """Return the turbine's C_T while it runs, held just below 1, where momentum theory ends.

        Parameters
        ----------
        speed : array_like
            The wind at the rotor, in m/s.

        Returns
        -------
        ndarray
            C_T at each speed.
        """
        return np.minimum(np.interp(np.asarray(speed, float), self.speeds, self.thrust), MAX_THRUST_COEFFICIENT)

    def runs(self, free_stream: Floats) -> NDArray[np.bool_]:
        """Return whether the turbine produces: the speed lies within its curve, and the curve's power is above zero.

        `power` and `thrust_coefficient` do not fall to zero beyond the curve, so the wake models multiply them by this.

        Parameters
        ----------
        free_stream : ndarray
            Wind speeds before any wake, in m/s.

        Returns
        -------
        ndarray of bool
        """
        return (free_stream >= self.speeds[0]) & (free_stream <= self.speeds[-1]) & (self.power(free_stream) > 0)


@dataclass(frozen=True, eq=False)
class TurbineType:
    """One of the turbines that a farm may be built of, with its price and the wind at its hub."""

    name: str
    turbine: Turbine
    cost: float | None = None  # euros; by default, the farm's `economics.turbine_cost`
    speed_up: float = 1.0  # the free wind at its hub ÷ the farm's `wind`, which may be given for another height

    def __post_init__(self) -> None:
        """Refuse a negative cost, and a speed-up outside 0.5 to 2."""
        if self.cost is not None:
            check_number(f"the cost of turbine type '{self.name}'", self.cost)
        check_number(f"the speed-up of turbine type '{self.name}'", self.speed_up, 0.5, 2)

    @cached_property
    def curves(self) -> Turbine:
        """The turbine, with the speeds of its curves converted from the wind at its own hub to the farm's wind.

        Types of different hub heights can then all be read at the same wind speeds.
        """
        if self.speed_up == 1:
            return self.turbine
        return replace(self.turbine, speeds=self.turbine.speeds / self.speed_up)
