"""The checks that refuse a `Farm` which is incomplete, contradicts itself, or can have no feasible layout.

`Farm` calls them while it is being made. Each raises an `InputError` that names the cause. What a layout breaks is
another matter, which `evaluate` reports. A neighbour is another farm, whose wakes reach this one.

A farm is `cabled` unless its objective is the energy alone, and `mixed` if it has several types of turbine. A site is
`usable` if it is clear of exclusion zones, fixed substations and neighbours. A fixed turbine is one that every layout
must have. With `placement = "free"`, the others may stand anywhere in the boundary, and not only on sites.

A point within `BOUNDARY_TOLERANCE` (1 m) of an edge counts as on it, since published coordinates are rounded.
`LOAD_TOLERANCE_MW` (1 W) keeps rounding errors from rejecting a power that is exactly at its limit.
`check_number` refuses anything but a finite number from 0 to `high`, and with `above` it refuses 0 too.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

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
from windfarm.model.design_wakes import Interference, Wake
from windfarm.model.fleet import Neighbour
from windfarm.model.paper_cables import LOAD_TOLERANCE_MW
from windfarm.model.shapes import BOUNDARY_TOLERANCE
from windfarm.model.sites import check_coordinates
from windfarm.model.turbine import Turbine, TurbineType
from windfarm.model.wind import ROSES

if TYPE_CHECKING:
    from windfarm.model.farm import Farm

CHOICES = {  # the fields of a farm that take one of a few words
    "conventions": ("engineering", "paper"),
    "rose": ROSES,
    "objective": ("cost", "energy"),
    "placement": ("sites", "free"),
    "cable_paths": ("straight", "bent"),
}


def count_range(turbines: int | tuple[int, int]) -> tuple[int, int]:
    """Return the fewest and the most turbines of a farm, from one number or from a pair."""
    counts = tuple(turbines) if isinstance(turbines, tuple | list) else (turbines, turbines)
    if len(counts) != 2:
        raise InputError(f"turbines must be one number, or the fewest and the most, not {turbines}")
    for count in counts:
        check_integer("the number of turbines", count, 1, MAX_TURBINES)
    low, high = counts
    if low > high:
        raise InputError(f"the fewest turbines ({low}) cannot be more than the most ({high})")
    return int(low), int(high)


def validate_turbine_types(farm: Farm, previous_turbine: Turbine | None) -> None:
    """Check the farm's turbine types, before its `turbine` is set to that of the first.

    `previous_turbine` is the turbine of the farm that `dataclasses.replace` is copying, if any. Changing only `turbine`
    on a farm that has types is refused, since the first type would silently overwrite the change.
    """
    if not all(isinstance(turbine_type, TurbineType) for turbine_type in farm.turbine_types):
        raise InputError("a farm's turbine types are read by `build` or `load`, from the key turbine_types")
    check_integer("the number of turbine types", len(farm.turbine_types), 0, MAX_TURBINE_TYPES)
    type_names = [turbine_type.name for turbine_type in farm.turbine_types]
    for name in type_names:
        if not name or type_names.count(name) > 1:
            raise InputError(f"turbine type '{name}' needs a name that no other type has")
    if farm.mixed and isinstance(farm.wake, Interference):
        raise InputError("several turbine types need a wake model: an interference matrix knows only one")
    # `sites.types` names the type of each site's fixed turbine, or "" for any type. It is empty if no site names one.
    for site, name in zip(farm.sites.names, farm.sites.types, strict=False):
        if name and name not in type_names:
            raise unknown_type(site, name, type_names)

    turbine_replaced = previous_turbine is not None and farm.turbine not in (None, previous_turbine)
    if turbine_replaced and farm.turbine_types and farm.turbine is not farm.turbine_types[0].turbine:
        raise InputError(
            "the farm's turbine is the first of its turbine_types; change those, "
            "or pass turbine_types=() with the new turbine"
        )


def unknown_type(turbine_name: str, type_name: str, known_names: list[str]) -> InputError:
    """Return the error for a turbine whose type is missing, or is not one of the farm's `known_names`."""
    fault = f"the unknown type '{type_name}'" if type_name else "no type"
    hint = f"the farm's types are {', '.join(known_names)}" if known_names else "the farm has no turbine_types"
    return InputError(f"turbine {turbine_name} has {fault}; {hint}")


def has_rating(farm: Farm) -> bool:
    """Return whether the turbines' nameplate output is known, which any figure in MW needs.

    A farm that only routes cables need not know it, and then measures loads in numbers of turbines.
    """
    return farm.turbine is not None or farm.turbine_mw is not None


def validate_farm(farm: Farm) -> None:
    """Run all the other checks on a farm, once its turbine is settled. Each relies on those before it."""
    _check_settings(farm)
    _check_parts_fit(farm)
    _check_substations_and_zones(farm)
    if farm.neighbours:
        _check_neighbours(farm)
    if farm.cabled:
        _check_cables(farm)
    _check_export_cable(farm)
    _check_turbine_count(farm)
    _check_output_limits(farm)


def _check_settings(farm: Farm) -> None:
    """Check each setting that is one word or one number, without regard to the others."""
    for name, valid in CHOICES.items():
        if getattr(farm, name) not in valid:
            raise unknown(name, getattr(farm, name), valid)
    check_integer("directions", farm.directions, 1, MAX_DIRECTIONS)
    for name in ("clearance", "min_spacing", "min_net_power", "min_turbine_power", "export_cost_per_m"):
        check_number(name, getattr(farm, name))
    if farm.turbine_mw is not None:
        check_number("turbine_mw", farm.turbine_mw, high=100, above=True)


def _check_parts_fit(farm: Farm) -> None:
    """Check that the wake model, wind, turbine, objective and placement each have what they need of the others."""
    if not isinstance(farm.wake, Wake):
        raise InputError(f"wake must be a Jensen, Gaussian, TurbOPark or Interference object, not {farm.wake!r}")
    if isinstance(farm.wake, Interference) and len(farm.wake.loss_mw) != len(farm.sites):
        raise InputError(f"the interference matrix has {len(farm.wake.loss_mw)} rows for {len(farm.sites)} sites")
    if farm.objective == "energy" and farm.wind is None:
        raise InputError('objective = "energy" needs a wind and a turbine')
    if farm.placement == "free" and not farm.boundary:
        raise InputError('placement = "free" needs a boundary for the turbines to stand in')
    if farm.placement == "free" and isinstance(farm.wake, Interference):
        raise InputError('placement = "free" needs a wake model: an interference matrix knows only its own sites')
    if farm.wind is not None and farm.turbine is None:
        raise InputError("a farm with wind needs a turbine curve")
    if farm.type_mean_mw.min() <= 0:  # each type's mean output without wakes
        idle = f"turbine type '{farm.turbine_types[farm.type_mean_mw.argmin()].name}'" if farm.mixed else "the turbine"
        raise InputError(f"{idle} produces nothing in this wind; are both sets of speeds in m/s?")


def _check_substations_and_zones(farm: Farm) -> None:
    """Check how many substations and corners of zones there are, and each substation's name and position.

    The counts are limited because the compiled search keeps both in arrays of a fixed size. Names must differ because a
    layout says by name what each turbine's cable runs to.
    """
    fewest_substations = 1 if farm.cabled else 0
    check_integer("the number of substations", len(farm.substations), fewest_substations, MAX_SUBSTATIONS)
    if farm.exclusions is not None:
        corners = shapely.get_num_coordinates(farm.exclusions)
        check_integer("the number of corners of exclusion zones", corners, 0, MAX_ZONE_EDGES)

    taken_names = set(farm.sites.names)
    for station, position in zip(farm.substations, farm.substation_xy, strict=True):
        if not station.name or station.name in taken_names:
            raise InputError(f"substation '{station.name}' needs a name that no site or other substation has")
        if station.movable and not farm.boundary:
            raise InputError(f"substation '{station.name}' is movable, so it needs a boundary to stand in")
        if not station.movable and _is_deep_in_zone(farm.exclusions, shapely.Point(position)):
            raise InputError(f"substation '{station.name}' lies in an exclusion zone, where no cable can reach it")
        taken_names.add(station.name)


def _is_deep_in_zone(zones: shapely.Geometry | None, point: shapely.Point) -> bool:
    """Return whether a point is too far inside an exclusion zone to count as standing at its edge.

    Cables may reach a substation at a zone's edge, but none that lies deeper. `zones` is None if the farm has none.
    """
    if zones is None or not zones.intersects(point):
        return False
    return bool(zones.buffer(-BOUNDARY_TOLERANCE).contains(point))


def _check_neighbours(farm: Farm) -> None:
    """Check that the neighbours' wakes can be computed, and that their turbines are clear of the farm's sites."""
    if not all(isinstance(neighbour, Neighbour) for neighbour in farm.neighbours):
        raise InputError("a farm's neighbours are read by `build` or `load`, from the key neighbours")
    if farm.wind is None or isinstance(farm.wake, Interference):
        raise InputError("neighbours count only by their wakes, so they need a wind and a wake model")
    check_integer("the number of neighbouring farms", len(farm.neighbours), 0, MAX_NEIGHBOURS)
    check_integer("the number of the neighbours' turbines", len(farm.neighbour_xy), 0, MAX_NEIGHBOUR_TURBINES)

    sites = farm.sites
    for number, neighbour in enumerate(farm.neighbours, start=1):
        nearest_site, on_site = sites.nearest(neighbour.xy)
        if farm.placement == "free":  # only the sites of fixed turbines matter
            on_site &= sites.fixed[nearest_site]
        if on_site.any():
            row = on_site.argmax()
            raise InputError(
                f"turbine {row + 1} of neighbour {number} stands on site '{sites.names[nearest_site[row]]}'; remove "
                "that site, or list the turbine under fixed if it is one of the farm's own"
            )

    too_close = sites.fixed & (farm.to_neighbours(sites.xy) < farm.least_spacing)  # min_spacing, less a tolerance
    if too_close.any():
        name = sites.names[too_close.argmax()]
        raise InputError(f"the fixed turbine '{name}' is closer to a neighbour than min_spacing")


def _check_cables(farm: Farm) -> None:
    """Check that each cable type's capacity and loss can be computed, and that some type carries one turbine.

    A type's `capacity_turbines` is its capacity as a number of turbines, or None if it is rated in another way.
    `farm.turbines_per_feeder` is how many of the largest turbines the largest type carries at nameplate output.
    """
    check_integer("the number of cable types", len(farm.cables), 1, MAX_CABLE_TYPES)
    for cable in farm.cables:
        if cable.capacity_turbines is None and not has_rating(farm):
            raise InputError(f"cable '{cable.name}' is rated in MW or amperes, so the turbines' MW must be given")
        if farm.conventions == "paper" and cable.resistance_ohm_per_km and cable.current_a is None:
            raise InputError(f"cable '{cable.name}' needs a rated current: the paper charges losses at it")
    if farm.turbines_per_feeder < 1:
        capacity, cable = farm.cable_choices[-1]  # the type with the greatest capacity
        raise InputError(
            f"no cable carries one turbine of {farm.rated_mw:g} MW: the largest, '{cable.name}', "
            f"carries {capacity:.3g} MW"
        )


def _check_export_cable(farm: Farm) -> None:
    """Check that the farm has both a landing point and a price for the export cable, or neither.

    An export cable runs from each substation to the *landing*, the point where the farm's power comes ashore.
    """
    if farm.landing is None:
        if farm.export_cost_per_m:
            raise InputError("export_cost_per_m needs a landing for the export cable to run to")
        return
    if np.shape(farm.landing) != (2,):
        raise InputError(f"landing must be an easting and a northing, not {farm.landing!r}")
    check_coordinates("the landing", farm.landing)
    if not farm.export_cost_per_m:
        raise InputError("landing needs export_cost_per_m, the price of the export cable")


def _check_turbine_count(farm: Farm) -> None:
    """Check that the farm has enough usable sites for its minimum of turbines, and fixes no more than its maximum.

    Sites are not counted under free placement. If the farm comes with a layout, unusable sites count too: the farm must
    load, so that `evaluate` can say which of that layout's turbines stand where they may not.
    """
    low, high = farm.turbines
    enough_sites = low <= len(farm.sites)
    excused_by_layout = enough_sites and farm.layout is not None
    if farm.placement == "sites" and low > farm.usable.sum() and not excused_by_layout:
        cause = f"more turbines than fit: at least {low} are wanted on {farm.usable.sum()} usable sites"
        if enough_sites:
            name = farm.sites.names[farm.usable.argmin()]
            cause += f"; '{name}' is in an exclusion zone, on a substation or too near a neighbour's turbine"
        raise InputError(cause)
    fixed_count = farm.sites.fixed.sum()
    if fixed_count > high:
        raise InputError(f"{fixed_count} turbines are fixed in place, but at most {high} are allowed")


def _check_output_limits(farm: Farm) -> None:
    """Check that the limits on total nameplate output and on each turbine's mean output can be measured and met.

    A farm that comes with a layout may have limits that cannot be met, so that `evaluate` can report them as broken.
    """
    if farm.min_turbine_power and farm.wind is None:
        raise InputError("min_turbine_power needs a wind and a turbine")
    if farm.max_capacity_mw is not None:
        check_number("max_capacity_mw", farm.max_capacity_mw, above=True)
        if not has_rating(farm):
            raise InputError("max_capacity_mw needs the turbines' MW")
    if farm.layout is not None:
        return

    fewest = farm.turbines[0]
    smallest_mw = farm.type_rated_mw.min()
    if farm.max_capacity_mw is not None and fewest * smallest_mw > farm.max_capacity_mw + LOAD_TOLERANCE_MW:
        raise InputError(f"{fewest} turbines of {smallest_mw:g} MW exceed max_capacity_mw, {farm.max_capacity_mw:g} MW")
    best_mean_mw = farm.type_mean_mw.max()
    if farm.min_turbine_power > best_mean_mw + LOAD_TOLERANCE_MW:
        raise InputError(
            f"min_turbine_power is {farm.min_turbine_power:g} MW, "
            f"but a turbine out of all wakes averages {best_mean_mw:.3f} MW"
        )
