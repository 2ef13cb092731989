"""What makes a farm unusable. Each check takes the `Farm` that is being made."""

from typing import Any

import numpy as np
import shapely

from windfarm.errors import InputError, check_integer, check_number, unknown
from windfarm.limits import (
    MAX_CABLE_TYPES,
    MAX_DIRECTIONS,
    MAX_NEIGHBOUR_TURBINES,
    MAX_NEIGHBOURS,
    MAX_SUBSTATIONS,
    MAX_TURBINES,
    MAX_ZONE_EDGES,
)
from windfarm.model.fleet import Neighbour
from windfarm.model.wakes import Interference, Wake
from windfarm.model.wind import ROSES

CHOICES = {
    "conventions": ("engineering", "paper"),
    "rose": ROSES,
    "objective": ("cost", "energy"),
    "placement": ("sites", "free"),
}


def check_farm(farm: Any) -> None:
    _check_settings(farm)
    _check_places(farm)
    _check_neighbours(farm)
    if farm.cabled:
        _check_cables(farm)
    _check_counts(farm)


def _check_settings(farm: Any) -> None:
    for name, valid in CHOICES.items():
        if getattr(farm, name) not in valid:
            raise unknown(name, getattr(farm, name), valid)
    check_integer("directions", farm.directions, 1, MAX_DIRECTIONS)
    for name in ("clearance", "min_spacing", "min_net_power"):
        check_number(name, getattr(farm, name))
    if farm.turbine_mw is not None:
        check_number("turbine_mw", farm.turbine_mw, high=100, above=True)
    if not isinstance(farm.wake, Wake):
        raise InputError(f"wake must be a Jensen, Gaussian, TurbOPark or Interference object, not {farm.wake!r}")
    if isinstance(farm.wake, Interference) and len(farm.wake.loss_mw) != len(farm.sites):
        raise InputError(f"the interference matrix has {len(farm.wake.loss_mw)} rows for {len(farm.sites)} sites")
    if farm.wind is None and not farm.cabled:
        raise InputError('objective = "energy" needs a wind and a turbine')
    if farm.placement == "free" and not farm.boundary:
        raise InputError('placement = "free" needs a boundary for the turbines to stand in')
    if farm.placement == "free" and isinstance(farm.wake, Interference):
        raise InputError('placement = "free" needs a wake model: an interference matrix knows only its own sites')
    if farm.wind is not None and farm.turbine is None:
        raise InputError("a farm with wind needs a turbine curve")
    if farm.wind is not None and farm.mean_mw <= 0:
        raise InputError("the turbine produces nothing in this wind; are both sets of speeds in m/s?")


def _check_places(farm: Any) -> None:
    check_integer("the number of substations", len(farm.substations), int(farm.cabled), MAX_SUBSTATIONS)
    if farm.exclusions is not None:
        corners = shapely.get_num_coordinates(farm.exclusions)
        check_integer("the number of corners of exclusion zones", corners, 0, MAX_ZONE_EDGES)
    names = set(farm.sites.names)
    for station, inside in zip(farm.substations, farm.in_zone(farm.substation_xy), strict=True):
        if not station.name or station.name in names:
            raise InputError(f"substation '{station.name}' needs a name that no site or other substation has")
        if inside:
            raise InputError(f"substation '{station.name}' lies in an exclusion zone, where no cable can reach it")
        names.add(station.name)


def _check_neighbours(farm: Any) -> None:
    if not farm.neighbours:
        return
    if not all(isinstance(each, Neighbour) for each in farm.neighbours):
        raise InputError("a farm's neighbours are read by `build` or `load`, from the key neighbours")
    if farm.wind is None or isinstance(farm.wake, Interference):
        raise InputError("neighbours count only by their wakes, so they need a wind and a wake model")
    check_integer("the number of neighbouring farms", len(farm.neighbours), 0, MAX_NEIGHBOURS)
    check_integer("the number of the neighbours' turbines", len(farm.neighbour_xy), 0, MAX_NEIGHBOUR_TURBINES)
    sites = farm.sites
    for number, neighbour in enumerate(farm.neighbours, 1):
        nearest, on_site = sites.nearest(neighbour.xy)
        for row in np.flatnonzero(on_site & (sites.fixed[nearest] | (farm.placement == "sites"))):
            raise InputError(
                f"turbine {row + 1} of neighbour {number} stands on site '{sites.names[nearest[row]]}'; remove that "
                "site, or list the turbine under fixed if it is one of the farm's own"
            )
    for site in np.flatnonzero(sites.fixed & (farm.to_neighbours(sites.xy) < farm.least_spacing)):
        raise InputError(f"the fixed turbine '{sites.names[site]}' is closer to a neighbour than min_spacing")


def _check_cables(farm: Any) -> None:
    check_integer("the number of cable types", len(farm.cables), 1, MAX_CABLE_TYPES)
    for cable in farm.cables:
        if cable.capacity_turbines is None and farm.turbine is None and farm.turbine_mw is None:
            raise InputError(f"cable '{cable.name}' is rated in MW or amperes, so the turbines' MW must be given")
        if farm.conventions == "paper" and cable.resistance_ohm_per_km and cable.current_a is None:
            raise InputError(f"cable '{cable.name}' needs a rated current: the paper charges losses at it")
    if farm.turbines_per_feeder < 1:
        capacity, cable = farm.cable_choices[-1]
        raise InputError(
            f"no cable carries one turbine of {farm.rated_mw:g} MW: the largest, '{cable.name}', "
            f"carries {capacity:.3g} MW"
        )


def _check_counts(farm: Any) -> None:
    low, high = farm.turbines
    fixed = farm.sites.fixed
    on_sites = farm.placement == "sites"
    if (
        on_sites and low > farm.usable.sum() and (farm.layout is None or low > len(farm.sites))
    ):  # else `evaluate` says why
        cause = f"more turbines than fit: at least {low} are wanted on {farm.usable.sum()} usable sites"
        if low <= len(farm.sites):
            cause += f"; '{farm.sites.names[farm.usable.argmin()]}' is in an exclusion zone or on a substation"
        raise InputError(cause)
    if fixed.sum() > high:
        raise InputError(f"{fixed.sum()} turbines are fixed in place, but at most {high} are allowed")


def count_range(turbines: object) -> tuple[int, int]:
    pair: tuple[Any, ...] = tuple(turbines) if isinstance(turbines, tuple | list) else (turbines, turbines)
    if len(pair) != 2:
        raise InputError(f"turbines must be one number, or the fewest and the most, not {turbines}")
    for count in pair:
        check_integer("the number of turbines", count, 1, MAX_TURBINES)
    if pair[0] > pair[1]:
        raise InputError(f"the fewest turbines ({pair[0]}) cannot be more than the most ({pair[1]})")
    return int(pair[0]), int(pair[1])
