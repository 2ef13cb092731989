"""From the keys of an instance to its turbine, its wind at the hub, and its wake model."""

from dataclasses import replace
from math import remainder
from numbers import Real
from typing import Any

import numpy as np

from windfarm.errors import InputError, check_integer, check_number, unknown
from windfarm.io import windio
from windfarm.io.formats.coordinates import true_north
from windfarm.io.formats.files import File
from windfarm.io.instance.keys import Settings
from windfarm.io.instance.places import Places
from windfarm.io.messages import input_of, record, warn_at, warn_of
from windfarm.io.parts import plausibility, rose
from windfarm.io.parts.interference import read_interference
from windfarm.io.parts.rose import Climate
from windfarm.io.parts.turbines import check_rotor, read_turbine
from windfarm.io.parts.wind import read_turbulence, read_wind
from windfarm.limits import MAX_DIRECTIONS
from windfarm.model.fleet import TurbineType
from windfarm.model.sites import Sites
from windfarm.model.turbine import Turbine
from windfarm.model.wakes import WAKES, Gaussian, Interference, Wake
from windfarm.model.wind import Wind

Types = tuple[TurbineType, ...]
NORTHS = ("true", "grid")
NOTABLE_TURN = 1.0  # degrees between the two norths


def turbine_of(settings: Settings, key: str = "turbine") -> Turbine | None:
    settings.needs("turbine", "wind", "rotor_diameter", "hub_height", "turbine_name")
    source, diameter = settings.turbine, settings.rotor_diameter
    if source is None:
        return None
    with input_of(key, source):
        turbine = source if isinstance(source, Turbine) else windio.turbine_in(source) or read_turbine(source, diameter)
        if diameter and isinstance(source, File) and abs(diameter / turbine.diameter - 1) > 0.02:
            warn_at(source, f"its rotor is {turbine.diameter:g} m, but rotor_diameter = {diameter:g} is used")
        if settings.turbine_mw is not None and not np.isclose(settings.turbine_mw, turbine.rated_mw):
            raise InputError(
                f"turbine_mw is {settings.turbine_mw:g}, but the turbine's curve gives {turbine.rated_mw:g}"
            )
        check_number("the turbine's rating in MW", turbine.rated_mw, 1e-6)
        check_rotor(diameter or turbine.diameter)
        turbine = replace(
            turbine,
            diameter=diameter or turbine.diameter,
            hub_height=settings.hub_height or turbine.hub_height,
            name=settings.turbine_name or turbine.name,
        )
        warn_of(_place(source, key), plausibility.of_turbine(turbine))
    return turbine


def wake_of(settings: Settings, sites: Sites) -> Wake:
    shape = {key.removeprefix("wake_"): value for key, value in settings.given("wake_decay", "wake_epsilon").items()}
    if (matrix := settings.interference) is not None:
        if shape or settings.wake is not None:
            raise InputError("an interference matrix replaces the wake model, so give only one of them")
        with input_of("interference", matrix):
            return matrix if isinstance(matrix, Interference) else read_interference(matrix, sites.names)
    wake = "jensen" if settings.wake is None else settings.wake
    if not isinstance(wake, Wake):
        if (model := WAKES.get(str(wake).strip().casefold())) is None:
            raise unknown("wake", wake, WAKES)
        wake = model()
    if "epsilon" in shape and not isinstance(wake, Gaussian):
        raise InputError('wake_epsilon belongs to wake = "gaussian"')
    return wake if isinstance(wake, Interference) else replace(wake, **shape)


def wind_of(
    settings: Settings, turbine: Turbine | None, types: Types, places: Places, wake: Wake
) -> tuple[Wind | None, Types]:
    """At the hub of `turbine`, with directions from the north of the farm's plane; and the types in that wind."""
    settings.needs(
        "wind",
        "turbulence",
        "wind_height",
        "shear",
        "wind_sectors",
        "north",
        "interference",
        "neighbours",
        "min_net_power",
        "min_turbine_power",
    )
    source, turbulence = settings.wind, settings.turbulence
    if source is None or turbine is None:
        return None, types
    place, height = _place(source, "wind"), settings.wind_height or turbine.hub_height
    if turbulence is not None and not isinstance(turbulence, Real):
        with input_of("turbulence", turbulence):
            turbulence = read_turbulence(turbulence, height)
    with input_of("wind", source):
        check_integer("wind_sectors", sectors := settings.wind_sectors or rose.SECTORS, 1, MAX_DIRECTIONS)
        climate = Climate(source) if isinstance(source, Wind) else source
        if not isinstance(climate, Climate):
            climate = windio.climate_in(source, sectors, height) or read_wind(source, sectors, height)
        if len({kind.turbine.hub_height for kind in types}) > 1:
            types = _sheared(types, climate.shear if settings.shear is None else settings.shear, place)
            if not (settings.wind_height or climate.height):  # so the shear serves only between the hubs
                settings = replace(settings, shear=None)
        wind = _at_hub(climate, settings, turbine, place)
        if turbulence is not None:
            wind = replace(wind, turbulence=np.array(turbulence))
        if wind.turbulence.shape[1] > 2 and isinstance(wake, Gaussian) and wake.decay is None:
            doubt = (
                "the turbulence varies by direction: aep_gwh follows it, but the search and its powers take the mean"
            )
            warn_at(place, doubt)
        warn_of(place, plausibility.of_wind(wind))
        return _from_grid_north(wind, settings, places, place), types


def _place(source: Any, key: str) -> object:
    return source if isinstance(source, File) else key


def _sheared(types: Types, shear: float | None, place: object) -> Types:
    """Each type with the wind at its hub, as a multiple of that at the first's."""
    if shear is None:
        if all(kind.speed_up == 1 for kind in types):
            doubt = "no shear is given, so every type takes the wind at the first one's hub, though their hubs differ"
            warn_at(place, f"{doubt}; offshore, shear = 0.11 is usual")
        return types
    check_number("shear", shear, high=1)
    for kind in (kind for kind in types if kind.turbine.hub_height is None):
        raise InputError(f"turbine type '{kind.name}' has no hub_height, and shear needs it")
    hubs = np.array([kind.turbine.hub_height for kind in types], float)
    factors = ((hubs / hubs[0]) ** shear).tolist()
    record().note(f"the wind is that at the first type's hub, and shear {shear:g} brings it to the others'")
    return tuple(replace(kind, speed_up=factor) for kind, factor in zip(types, factors, strict=True))


def _at_hub(climate: Climate, settings: Settings, turbine: Turbine, place: object) -> Wind:
    wind, hub = climate.wind, turbine.hub_height
    height, shear = settings.wind_height or climate.height, climate.shear if settings.shear is None else settings.shear
    if climate.height not in (None, height):
        warn_at(place, f"its speeds are for {climate.height:g} m, but wind_height = {height:g} is used")
    if height is None:
        settings.needs("wind_height", "shear")
        record().note("no height is stated, so the speeds are taken as those at the hub")
        if climate.buoy:
            warn_at(place, "a buoy measures about 4 m above the sea; give wind_height, hub_height and shear")
    elif hub is None and (settings.wind_height or settings.shear is not None):
        raise InputError(
            f"the key hub_height is missing, and {'wind_height' if settings.wind_height else 'shear'} needs it"
        )
    elif hub is None and height < turbine.diameter / 2:
        warn_at(
            place,
            f"speeds at {height:g} m, below any hub of this rotor, are used as they are; give hub_height and shear",
        )
    elif hub is None or height == hub:
        record().note(f"the speeds are for {height:g} m, which is {'taken as ' * (hub is None)}the hub's height")
    elif shear is None:
        fitted = climate.fitted_shear
        usual = (
            "offshore, shear = 0.11 is usual" if fitted is None else f"its upper two heights fit shear = {fitted:.2f}"
        )
        warn_at(
            place, f"no shear is given, so speeds at {height:g} m are used as they are at the {hub:g} m hub; {usual}"
        )
    else:
        check_number("shear", shear, high=1)
        record().note(f"the speeds are brought from {height:g} m to the hub at {hub:g} m, with shear {shear:g}")
        return rose.faster(wind, (hub / height) ** shear)
    return wind


def _from_grid_north(wind: Wind, settings: Settings, places: Places, place: object) -> Wind:
    """The search needs directions from the plane's own north, so it is the rose that turns."""
    north = settings.north or ("true" if places.in_degrees else "grid")
    if north not in NORTHS:
        raise unknown("north", north, NORTHS)
    if places.crs is None:
        if north == "true":
            raise InputError('the key crs is missing, and north = "true" needs it')
        return wind
    turn = round(true_north(places.crs, places.sites.xy.mean(axis=0)), 2)
    apart = f"true north is {abs(turn):g}° {'east' if turn > 0 else 'west'} of grid north here"
    if north == "grid" or not turn:
        if settings.north is None and abs(turn) > NOTABLE_TURN:
            warn_at(place, f'{apart}, and the rose is taken from grid north; say north = "true" or north = "grid"')
        return wind
    record().note(f"{apart}, and the rose is turned by that")
    if abs(remainder(turn, 360 / (settings.directions or 360))) > NOTABLE_TURN:
        warn_at(place, f"{apart}, which {settings.directions} directions are too few to follow")
    return replace(wind, sectors=wind.sectors + turn)
