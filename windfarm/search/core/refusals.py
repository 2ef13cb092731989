"""What no search can do, refused at once and by name."""

import numpy as np
import shapely

from windfarm.errors import InputError
from windfarm.model.farm import Farm
from windfarm.model.ways import discs


def check_farm(farm: Farm, *, placing: bool) -> None:
    if farm.cabled and not farm.priced:
        raise InputError(f"{farm.name} has no cable prices; give it a cable table that has them")
    if farm.cabled and placing and (farm.wind is None or farm.economics is None):
        lacking = "wind" if farm.wind is None else "turbine cost"
        raise InputError(f"{farm.name} has no {lacking}, which placing turbines needs; add it in an instance file")
    if farm.bent:
        _check_reach(farm)


def check_room(farm: Farm, area: shapely.Geometry) -> None:
    """`area` is where free turbines and movable substations may stand."""
    for station in farm.substations if farm.cabled else ():
        if station.movable and not (area - discs(farm.sites.xy[farm.sites.fixed], farm.substation_room)).area:
            raise InputError(
                f"substation '{station.name}' has nowhere to stand: no place inside the boundary is clear of the "
                f"exclusion zones, and {farm.substation_room:g} m from every fixed turbine and substation"
            )
    if not area.area:
        raise InputError(
            "no room is left inside the boundary, clear of the exclusion zones, substations and neighbours"
        )


def _check_reach(farm: Farm) -> None:
    ways, sites = farm.ways, farm.sites
    for station, on_ground in zip(
        farm.substations, shapely.contains_xy(ways.ground, *farm.substation_xy.T), strict=True
    ):
        if not (on_ground or station.movable):
            raise InputError(f"no cable can reach substation '{station.name}': it lies outside the cable area")
    for site in np.flatnonzero(sites.fixed & farm.usable & ~shapely.contains_xy(ways.reached, *sites.xy.T)):
        cause = "lies outside the cable area"
        if shapely.contains_xy(ways.ground, *sites.xy[site]):
            cause = "is cut off from every substation by exclusion zones or the edge of the cable area"
        raise InputError(f"no cable can reach turbine '{sites.names[site]}': it {cause}")
