"""Turbine output in every wind case, under the search model and the full model."""

import numpy as np
from numpy.typing import ArrayLike

from windfarm.errors import check_integer, unknown
from windfarm.limits import MAX_DIRECTIONS
from windfarm.model.arrays import Floats
from windfarm.model.fleet import Fleet, TurbineType, rotor_of
from windfarm.model.turbine import Turbine
from windfarm.model.wakes import MIN_DOWNSTREAM, Gaussian, WakeModel
from windfarm.model.wind import ROSES, Cases, Wind

HOURS_PER_YEAR = 8760
PAIRS_AT_ONCE = 20_000  # times directions; more would no longer fit the processor's cache


def wind_frame(xy: Floats, directions: ArrayLike) -> tuple[Floats, Floats]:
    """Each point's downwind and crosswind coordinate, as [direction, point]."""
    angle = np.radians(np.atleast_1d(directions))[:, None]
    x, y = (xy - xy[:1]).T
    return -x * np.sin(angle) - y * np.cos(angle), x * np.cos(angle) - y * np.sin(angle)


def shear_ratios(fleet: Fleet, wake: WakeModel) -> Floats:
    """[source's type, target's type]: what turns a deficit into a share of the free wind at the target's hub."""
    ratios = fleet.speed_up[:, None] / fleet.speed_up
    return ratios if wake.of_source_wind else np.ones_like(ratios)


def search_model(fleet: Fleet, cases: Cases, wake: WakeModel) -> Floats:
    """The own turbines' MW as [direction, turbine, speed], with thrust and turbulence at the free-stream speed."""
    if fleet.own_types == 1:
        squares = _squared_deficits(fleet, cases, wake, 0)
    else:
        squares = np.empty((len(cases.directions), fleet.own, len(cases.speeds)))
        for kind in np.unique(fleet.kind[: fleet.own]):
            squares[:, np.flatnonzero(fleet.kind == kind)] = _squared_deficits(fleet, cases, wake, kind)
    return fleet.power(cases.speeds * (1 - np.sqrt(squares)), cases.speeds)


def _squared_deficits(fleet: Fleet, cases: Cases, wake: WakeModel, target_kind: int) -> Floats:
    """Σ deficit² (Eq. 11) on the turbines of one type, as [direction, turbine, speed]."""
    along, across = wind_frame(fleet.xy, cases.directions)
    targets = np.flatnonzero(fleet.kind == target_kind)
    squares = np.zeros((len(along), len(targets), len(cases.speeds)))
    target, turbulence, ratios = rotor_of(fleet.types[target_kind]), cases.turbulence, shear_ratios(fleet, wake)
    for kind, turbine in enumerate(fleet.types):
        if not len(sources := np.flatnonzero(fleet.kind == kind)):
            continue
        rotor, thrust = rotor_of(turbine), turbine.thrust_coefficient(cases.speeds) * turbine.runs(cases.speeds)
        step = max(PAIRS_AT_ONCE // (len(targets) * len(sources)), 1)
        for some in (slice(first, first + step) for first in range(0, len(along), step)):  # of the directions
            downstream, crosswind = (
                axis[some].take(targets, 1)[..., None] - axis[some].take(sources, 1)[:, None]
                for axis in (along, across)
            )
            reach = wake.reach(downstream, rotor.diameter, thrust.max(), turbulence.max()) + target.diameter / 2
            hit = (downstream > MIN_DOWNSTREAM) & (np.abs(crosswind) < reach)  # [direction, turbine, source]
            deficit = wake.on_rotor(downstream[hit, None], crosswind[hit, None], rotor, target, thrust, turbulence)
            wakes = hit.sum(axis=2)
            firsts = (wakes.cumsum().reshape(wakes.shape) - wakes)[wakes > 0]
            squares[some][wakes > 0] += np.add.reduceat(deficit**2, firsts) * ratios[kind, target_kind] ** 2
    return squares


def full_model(fleet: Fleet, cases: Cases, wake: WakeModel) -> Floats:
    """The same, walking downwind so that each turbine's thrust follows its own inflow.

    Where a Gaussian wake's growth follows the turbulence, the strongest wake on a rotor adds to it (§3.4).
    The ambient turbulence is each direction's own, where the search model takes their mean.
    """
    along, across = wind_frame(fleet.xy, cases.directions)
    turbulent = isinstance(wake, Gaussian) and wake.decay is None and wake.added_turbulence
    squares = np.zeros((*along.shape, len(cases.speeds)))  # (m/s)²
    added, ratios = np.zeros_like(squares), shear_ratios(fleet, wake)
    rows, widest = np.arange(len(along)), max(turbine.diameter for turbine in fleet.types)
    for source in np.argsort(along, axis=1).T:  # one for each direction
        thrust = fleet.thrust(source, cases.speeds - np.sqrt(squares[rows, source]), cases.speeds)
        turbulence = np.hypot(cases.directional_turbulence, added[rows, source])
        downstream, crosswind = along - along[rows, source, None], across - across[rows, source, None]
        reach = wake.reach(downstream, widest, thrust.max(axis=1)[:, None], turbulence.max(axis=1)[:, None])
        hit = (downstream > MIN_DOWNSTREAM) & (np.abs(crosswind) < reach + widest / 2)
        (row, column), x, y = np.nonzero(hit), downstream[hit, None], crosswind[hit, None]
        upwind, target = fleet.rotor(source[row]), fleet.rotor(column)
        free = cases.speeds * ratios[fleet.kind[source[row]], fleet.kind[column], None]
        squares[hit] += (wake.on_rotor(x, y, upwind, target, thrust[row], turbulence[row]) * free) ** 2
        if turbulent and isinstance(wake, Gaussian):
            radius = wake.radius(x, upwind.diameter, thrust[row], turbulence[row])
            inside = _share_of_rotor(np.hypot(y, upwind.height - target.height), target.diameter / 2, radius)
            at_one_diameter = _crespo_hernandez(thrust, cases.directional_turbulence)
            added[hit] = np.maximum(added[hit], inside * at_one_diameter[row] * (x / upwind.diameter) ** -0.32)
    return fleet.power(cases.speeds - np.sqrt(squares[:, : fleet.own]), cases.speeds)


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
    wake: WakeModel,
    *,
    directions: int = 360,
    rose: str = "nearest",
) -> float:
    """Annual energy in GWh of turbines at `positions` (rows of easting and northing, in metres): the full model."""
    check_integer("directions", directions, 1, MAX_DIRECTIONS)
    if rose not in ROSES:
        raise unknown("rose", rose, ROSES)
    cases = wind.cases(directions, rose, turbine)
    output = full_model(
        Fleet(np.asarray(positions, float).reshape(-1, 2), [TurbineType(turbine.name, turbine)]), cases, wake
    )
    return float(expected(output, cases).sum()) * HOURS_PER_YEAR / 1000
