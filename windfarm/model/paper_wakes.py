"""The paper's wakes (Eq. 4-11): how much turbines slow the wind at one another, and the power that is left.

A deficit is the share of the wind speed that a wake takes away. The methods of a wake model share these arguments,
which may be arrays that broadcast:

    downstream, crosswind   metres from the turbine that casts the wake: along the wind, and across it
    diameter                of that turbine's rotor, in metres
    thrust                  that turbine's thrust coefficient, C_T
    turbulence              the turbulence intensity, as a fraction

A wake's source is the turbine that casts it, and its target one that meets it. Shear is the rise of wind with height.
A `Fleet` is all the turbines that cast wakes, other farms' too, and `Cases` is a grid of wind directions and speeds.
A wake begins `MIN_DOWNSTREAM` (1 µm) behind its source, so that turbines abreast do not interact.
*The paper* is Butterwick et al. (2023).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from windfarm.errors import check_number
from windfarm.model.arrays import Floats
from windfarm.model.fleet import MIN_DOWNSTREAM, Fleet, Rotor
from windfarm.model.wind import Cases

if TYPE_CHECKING:
    from windfarm.model.design_wakes import WakeModel

GAUSSIAN_REACH = 6.5  # standard deviations; further out the deficit is below 1e-9


def power_with_free_stream_thrust(fleet: Fleet, cases: Cases, wake: WakeModel) -> Floats:
    """Return the MW of the farm's turbines after wakes, as [direction, turbine, speed].

    The wakes on a turbine merge as the root of the sum of their squared deficits (Eq. 11). Thrust and turbulence are
    taken at the free-stream speed, so that each wake is independent of all other turbines, like the paper's
    precomputed arrays. The docs call this the search model. It defines the objective.
    """
    sum_of_squares = np.zeros((len(cases.directions), fleet.own_turbine_count, len(cases.speeds)))
    for pairs in fleet.waked_pairs(cases, wake):  # a batch of wakes, each on one target in one direction
        deficit = wake.on_rotor(
            pairs.downstream, pairs.crosswind, pairs.source, pairs.target, pairs.thrust, cases.turbulence
        )
        # `waked` indexes [direction, target]. `shear_ratio` makes a deficit a share of the wind at the target's hub.
        sum_of_squares[pairs.waked] += pairs.sum_by_target(deficit**2) * pairs.shear_ratio**2
    inflow = cases.speeds * (1 - np.sqrt(sum_of_squares))
    return fleet.power(inflow, cases.speeds)  # the free-stream speeds decide which types of turbine stand still


class _WakeAtHub:
    """A wake whose deficit at a turbine's hub stands for the whole rotor."""

    deficit: Callable[..., Floats]
    of_source_wind: ClassVar[bool] = True  # under shear, a deficit is a share of the free wind at the source's hub

    def on_rotor(
        self,
        downstream: ArrayLike,
        crosswind: ArrayLike,
        source: Rotor,
        target: Rotor,
        thrust: ArrayLike,
        turbulence: ArrayLike,
    ) -> Floats:
        """Return the deficit that one turbine causes at another, whose hub may be at another height.

        Parameters
        ----------
        downstream, crosswind, thrust, turbulence : array_like
            As for `deficit`.
        source, target : Rotor
            The diameter and hub height of the turbine that casts the wake, and of the one that meets it.
        """
        off_axis = np.hypot(crosswind, source.height - target.height)
        return self.deficit(downstream, off_axis, source.diameter, thrust, turbulence)


@dataclass(frozen=True)
class Jensen(_WakeAtHub):
    """Jensen's top-hat wake (Eq. 4-7): a cone, within which the deficit depends only on the distance downstream.

    Parameters
    ----------
    decay : float
        The metres by which the wake widens on each side, per metre downstream.

    Examples
    --------
    >>> import windfarm as wf
    >>> wf.Jensen().deficit(downstream=1250, crosswind=[0, 150], diameter=100, thrust=0.75).tolist()
    [0.125, 0.0]
    """

    decay: float = 0.04
    name: ClassVar[str] = "jensen"

    def __post_init__(self) -> None:
        """Refuse a decay unless it is above 0 and at most 1."""
        check_number("the wake decay", self.decay, high=1, above=True)

    def radius(
        self, downstream: ArrayLike, diameter: float, thrust: ArrayLike = 0, turbulence: ArrayLike = 0
    ) -> Floats:
        """Return half the wake's width, in metres (Eq. 7).

        `thrust` and `turbulence` have no effect. They are taken so that all wake models can be called alike.
        """
        return diameter / 2 + self.decay * np.asarray(downstream, float)

    reach = radius  # how far to the side the wake is felt at all

    def deficit(
        self, downstream: ArrayLike, crosswind: ArrayLike, diameter: float, thrust: ArrayLike, turbulence: ArrayLike = 0
    ) -> Floats:
        """Return the share of the wind speed that the wake takes away at a point (Eq. 6).

        Parameters
        ----------
        downstream, crosswind : array_like
            Metres from the turbine to the point, along the wind and across it.
        diameter, thrust, turbulence : array_like
            The rotor's diameter in metres, its C_T, and the turbulence intensity, which has no effect.
        """
        radius = self.radius(np.maximum(downstream, 0), diameter)
        inside = (np.asarray(downstream) > MIN_DOWNSTREAM) & (np.abs(crosswind) < radius)
        at_rotor = 1 - np.sqrt(1 - np.asarray(thrust, float))  # Eq. 4
        dilution = np.where(inside, (diameter / 2 / radius) ** 2, 0)
        return at_rotor * dilution


def gaussian_deficit(
    downstream: ArrayLike, crosswind: ArrayLike, diameter: float, thrust: ArrayLike, sigma: Floats
) -> Floats:
    """Return the deficit in a wake whose Gaussian profile has the standard deviation `sigma` (Eq. 9).

    Close behind the rotor the number under the root turns negative, and is clamped at zero.
    """
    under_root = 1 - np.asarray(thrust, float) / 8 * (diameter / sigma) ** 2
    on_axis = 1 - np.sqrt(np.maximum(under_root, 0))
    profile = np.exp(-0.5 * (np.asarray(crosswind, float) / sigma) ** 2)
    return np.where(np.asarray(downstream) > MIN_DOWNSTREAM, on_axis, 0) * profile


class GaussianProfile(_WakeAtHub):
    """A wake whose deficit falls off to the sides as a Gaussian. A subclass gives its standard deviation, `sigma`."""

    sigma: Callable[..., Floats]

    def deficit(
        self, downstream: ArrayLike, crosswind: ArrayLike, diameter: float, thrust: ArrayLike, turbulence: ArrayLike
    ) -> Floats:
        """Return the share of the wind speed that the wake takes away at a point (Eq. 9).

        Parameters
        ----------
        downstream, crosswind : array_like
            Metres from the turbine to the point, along the wind and across it.
        diameter, thrust, turbulence : array_like
            The rotor's diameter in metres, its C_T, and the turbulence intensity.
        """
        sigma = self.sigma(downstream, diameter, thrust, turbulence)
        return gaussian_deficit(downstream, crosswind, diameter, thrust, sigma)

    def radius(self, downstream: ArrayLike, diameter: float, thrust: ArrayLike, turbulence: ArrayLike) -> Floats:
        """Return half the wake's nominal width, 2σ, in metres. The arguments are those of `deficit`.

        A Gaussian wake has no edge, but plots draw one here, and a wake adds turbulence only within this radius.
        """
        return 2 * self.sigma(downstream, diameter, thrust, turbulence)

    def reach(self, downstream: ArrayLike, diameter: float, thrust: ArrayLike, turbulence: ArrayLike) -> Floats:
        """Return how many metres to the side the wake is felt at all, so that turbines further out can be skipped."""
        return GAUSSIAN_REACH * self.sigma(downstream, diameter, thrust, turbulence)


@dataclass(frozen=True)
class Gaussian(GaussianProfile):
    """The Gaussian wake of Bastankhah and Porté-Agel (Eq. 8-10).

    Parameters
    ----------
    decay, epsilon : float, optional
        Fixed values for the growth rate k* and the initial width ε. By default k* follows the turbulence and ε
        follows the thrust, after Niayifar and Porté-Agel.
    added_turbulence : bool
        Whether wakes add to the turbulence when annual energy is computed, if k* follows it. They never do in the
        objective.

    Examples
    --------
    >>> import windfarm as wf
    >>> wf.Gaussian().deficit(500, [0, 50], diameter=100, thrust=0.75, turbulence=0.1).round(3).tolist()
    [0.26, 0.142]
    """

    decay: float | None = None
    epsilon: float | None = None
    added_turbulence: bool = True
    name: ClassVar[str] = "gaussian"

    def __post_init__(self) -> None:
        """Refuse a given decay or epsilon unless it is above 0 and at most 1."""
        if self.decay is not None:
            check_number("the wake decay", self.decay, high=1, above=True)
        if self.epsilon is not None:
            check_number("epsilon", self.epsilon, high=1, above=True)

    def sigma(self, downstream: ArrayLike, diameter: float, thrust: ArrayLike, turbulence: ArrayLike) -> Floats:
        """Return σ of Eq. 10, the profile's standard deviation in metres. The arguments are those of `deficit`."""
        return self.growth(turbulence) * np.maximum(downstream, 0) + self.initial_width(thrust) * diameter

    def growth(self, turbulence: ArrayLike) -> Floats:
        """Return k* of Eq. 10, the metres that σ grows per metre downstream, at a turbulence intensity."""
        intensity = np.asarray(turbulence, float)
        if self.decay is not None:
            return np.full_like(intensity, self.decay)
        return 0.3837 * intensity + 0.003678  # the fit of Niayifar and Porté-Agel

    def initial_width(self, thrust: ArrayLike) -> Floats:
        """Return ε of Eq. 10: σ at the rotor, in rotor diameters, at this thrust coefficient."""
        root = np.sqrt(1 - np.asarray(thrust, float))  # above 0, because a turbine's C_T is capped just below 1
        if self.epsilon is not None:
            return np.full_like(root, self.epsilon)
        beta = (1 + root) / (2 * root)  # the area of the wake just behind the rotor ÷ the rotor's, by momentum theory
        return 0.2 * np.sqrt(beta)
