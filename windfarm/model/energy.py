"""Turbine output in every wind case, under the search model and the full model."""

import numpy as np
from numpy.typing import ArrayLike

from windfarm.errors import check_integer, unknown
from windfarm.limits import MAX_DIRECTIONS
from windfarm.model.arrays import Floats
from windfarm.model.turbine import Turbine
from windfarm.model.wakes import MIN_DOWNSTREAM, Gaussian, Jensen
from windfarm.model.wind import ROSES, Cases, Wind

HOURS_PER_YEAR = 8760


def wind_frame(xy: Floats, directions: ArrayLike) -> tuple[Floats, Floats]:
    """Each point's downwind and crosswind coordinate, as [direction, point]."""
    angle = np.radians(np.atleast_1d(directions))[:, None]
    x, y = (xy - xy[:1]).T
    return -x * np.sin(angle) - y * np.cos(angle), x * np.cos(angle) - y * np.sin(angle)


def search_model(xy: Floats, turbine: Turbine, cases: Cases, wake: Jensen | Gaussian) -> Floats:
    """MW as [direction, turbine, speed], with thrust and turbulence taken at the free-stream speed."""
    along, across = wind_frame(xy, cases.directions)
    thrust = turbine.thrust_coefficient(cases.speeds)
    squares = np.zeros((*along.shape, len(cases.speeds)))
    for source in range(len(xy)):
        downstream, crosswind = along - along[:, [source]], across - across[:, [source]]
        reach = wake.reach(downstream, turbine.diameter, thrust.max(), cases.turbulence.max())
        hit = (downstream > MIN_DOWNSTREAM) & (np.abs(crosswind) < reach)
        deficit = wake.deficit(downstream[hit, None], crosswind[hit, None], turbine.diameter, thrust, cases.turbulence)
        squares[hit] += deficit**2  # Eq. 11
    return turbine.power(cases.speeds * (1 - np.sqrt(squares)))


def full_model(xy: Floats, turbine: Turbine, cases: Cases, wake: Jensen | Gaussian) -> Floats:
    """MW as [direction, turbine, speed], walking downwind so that each turbine's thrust follows its own inflow.

    Where a Gaussian wake's growth follows the turbulence, the strongest wake on a rotor adds to it (§3.4).
    The ambient turbulence is each direction's own, where the search model takes their mean.
    """
    along, across = wind_frame(xy, cases.directions)
    turbulent = isinstance(wake, Gaussian) and wake.decay is None and wake.added_turbulence
    squares = np.zeros((*along.shape, len(cases.speeds)))  # (m/s)²
    added = np.zeros_like(squares)
    rows, diameter = np.arange(len(along)), turbine.diameter
    for source in np.argsort(along, axis=1).T:
        inflow = cases.speeds - np.sqrt(squares[rows, source])
        thrust = turbine.thrust_coefficient(inflow)
        turbulence = np.hypot(cases.directional_turbulence, added[rows, source])
        downstream, crosswind = along - along[rows, source, None], across - across[rows, source, None]
        reach = wake.reach(downstream, diameter, thrust.max(axis=1)[:, None], turbulence.max(axis=1)[:, None])
        hit = (downstream > MIN_DOWNSTREAM) & (np.abs(crosswind) < reach)
        row, x, r = np.nonzero(hit)[0], downstream[hit, None], np.abs(crosswind[hit, None])
        deficit = wake.deficit(x, r, diameter, thrust[row], turbulence[row])
        squares[hit] += (deficit * cases.speeds) ** 2  # Eq. 11
        if turbulent:
            inside = _share_of_rotor(r, diameter / 2, wake.radius(x, diameter, thrust[row], turbulence[row]))
            at_one_diameter = _crespo_hernandez(thrust, cases.directional_turbulence)
            added[hit] = np.maximum(added[hit], inside * at_one_diameter[row] * (x / diameter) ** -0.32)
    return turbine.power(cases.speeds - np.sqrt(squares))


def _crespo_hernandez(thrust: Floats, ambient: Floats) -> Floats:
    """The turbulence intensity that a wake adds, before its decay with distance."""
    induction = (1 - np.sqrt(1 - thrust)) / 2
    return 0.73 * induction**0.8325 * ambient**-0.0325


def _share_of_rotor(apart: Floats, rotor: float, wake: Floats) -> Floats:
    """The share of a rotor's disc that lies in a wake's, from their radii and the distance between their centres."""
    apart = np.maximum(apart, 1e-9)

    def segment(own: Floats | float, other: Floats | float) -> Floats:
        angle = np.arccos(np.clip((apart**2 + own**2 - other**2) / (2 * apart * own), -1, 1))
        return own**2 * (angle - np.sin(2 * angle) / 2)

    return (segment(rotor, wake) + segment(wake, rotor)) / (np.pi * rotor**2)


def expected(output: Floats, cases: Cases) -> Floats:
    """Each turbine's mean over the year, of a quantity given as [direction, turbine, speed]."""
    return np.einsum("dts,ds->t", output, cases.weights)


def aep(
    positions: ArrayLike,
    turbine: Turbine,
    wind: Wind,
    wake: Jensen | Gaussian,
    *,
    directions: int = 360,
    rose: str = "nearest",
) -> float:
    """Annual energy in GWh of turbines at `positions` (rows of easting and northing, in metres): the full model."""
    check_integer("directions", directions, 1, MAX_DIRECTIONS)
    if rose not in ROSES:
        raise unknown("rose", rose, ROSES)
    cases = wind.cases(directions, rose, turbine)
    output = full_model(np.asarray(positions, float).reshape(-1, 2), turbine, cases, wake)
    return float(expected(output, cases).sum()) * HOURS_PER_YEAR / 1000
