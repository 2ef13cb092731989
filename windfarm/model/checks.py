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
    MAX_TURBINE_TYPES,
    MAX_TURBINES,
    MAX_ZONE_EDGES,
)
from windfarm.model.cables import LOAD_TOLERANCE_MW
from windfarm.model.fleet import Neighbour, TurbineType
from windfarm.model.wakes import Interference, Wake
from windfarm.model.wind import ROSES

CHOICES = {
    "conventions": ("engineering", "paper"),
    "rose": ROSES,
    "objective": ("cost", "energy"),
    "placement": ("sites", "free"),
    "cable_paths": ("straight", "bent"),
}
EDGE_DEPTH = 1.0  # metres: a substation no further inside an exclusion zone stands at its edge


def check_farm(farm: Any) -> None:
    _check_settings(farm)
    _check_places(farm)
    _check_neighbours(farm)
    if farm.cabled:
        _check_cables(farm)
    _check_export(farm)
    _check_counts(farm)
    _check_outputs(farm)


def check_types(farm: Any) -> None:
    types = farm.turbine_types
    if not all(isinstance(each, TurbineType) for each in types):
        raise InputError("a farm's turbine types are read by `build` or `load`, from the key turbine_types")
    check_integer("the number of turbine types", len(types), 0, MAX_TURBINE_TYPES)
    names = [each.name for each in types]
    for name in names:
        if not name or names.count(name) > 1:
            raise InputError(f"turbine type '{name}' needs a name that no other type has")
    if farm.mixed and isinstance(farm.wake, Interference):
        raise InputError("several turbine types need a wake model: an interference matrix knows only one")
    for site, name in zip(farm.sites.names, farm.sites.types, strict=False):
        if name and name not in names:
            raise unknown_type(site, name, names)


def unknown_type(turbine: str, name: str, names: list[str]) -> InputError:
    known = f"the farm's types are {', '.join(names)}" if names else "the farm has no turbine_types"
    return InputError(f"turbine {turbine} has " + (f"the unknown type '{name}'" if name else "no type") + f"; {known}")


def _check_settings(farm: Any) -> None:
    for name, valid in CHOICES.items():
        if getattr(farm, name) not in valid:
            raise unknown(name, getattr(farm, name), valid)
    check_integer("directions", farm.directions, 1, MAX_DIRECTIONS)
    for name in ("clearance", "min_spacing", "min_net_power", "min_turbine_power", "export_cost_per_m"):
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
    if farm.type_mean_mw.min() <= 0:
        which = f"turbine type '{farm.turbine_types[farm.type_mean_mw.argmin()].name}'" if farm.mixed else "the turbine"
        raise InputError(f"{which} produces nothing in this wind; are both sets of speeds in m/s?")


def _check_places(farm: Any) -> None:
    check_integer("the number of substations", len(farm.substations), int(farm.cabled), MAX_SUBSTATIONS)
    if farm.exclusions is not None:
        corners = shapely.get_num_coordinates(farm.exclusions)
        check_integer("the number of corners of exclusion zones", corners, 0, MAX_ZONE_EDGES)
    names = set(farm.sites.names)
    for station, inside in zip(farm.substations, farm.in_zone(farm.substation_xy), strict=True):
        if not station.name or station.name in names:
            raise InputError(f"substation '{station.name}' needs a name that no site or other substation has")
        if station.movable and not farm.boundary:
            raise InputError(f"substation '{station.name}' is movable, so it needs a boundary to stand in")
        if inside and not station.movable and _is_deep_in_zone(farm, station):
            raise InputError(f"substation '{station.name}' lies in an exclusion zone, where no cable can reach it")
        names.add(station.name)


def _is_deep_in_zone(farm: Any, station: Any) -> bool:
    return bool(farm.exclusions.buffer(-EDGE_DEPTH).contains(shapely.Point(station.easting, station.northing)))


def _check_export(farm: Any) -> None:
    if farm.landing is None:
        if farm.export_cost_per_m:
            raise InputError("export_cost_per_m needs a landing for the export cable to run to")
        return
    if np.shape(farm.landing) != (2,):
        raise InputError(f"landing must be an easting and a northing, not {farm.landing!r}")
    for axis, value in zip(("easting", "northing"), farm.landing, strict=True):
        check_number(f"the {axis} of the landing", value, -1e8, 1e8)
    if not farm.export_cost_per_m:
        raise InputError("landing needs export_cost_per_m, the price of the export cable")


def _check_outputs(farm: Any) -> None:
    if farm.min_turbine_power and farm.wind is None:
        raise InputError("min_turbine_power needs a wind and a turbine")
    if farm.max_capacity_mw is not None:
        check_number("max_capacity_mw", farm.max_capacity_mw, above=True)
        if farm.turbine is None and farm.turbine_mw is None:
            raise InputError("max_capacity_mw needs the turbines' MW")
    if farm.layout is not None:  # `evaluate` says what it breaks
        return
    fewest, smallest, most = farm.turbines[0], farm.type_rated_mw.min(), farm.type_mean_mw.max()
    if farm.max_capacity_mw is not None and fewest * smallest > farm.max_capacity_mw + LOAD_TOLERANCE_MW:
        raise InputError(f"{fewest} turbines of {smallest:g} MW exceed max_capacity_mw, {farm.max_capacity_mw:g} MW")
    if farm.min_turbine_power > most + LOAD_TOLERANCE_MW:
        raise InputError(
            f"min_turbine_power is {farm.min_turbine_power:g} MW, but a turbine out of all wakes averages {most:.3f} MW"
        )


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
