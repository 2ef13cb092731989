"""From the keys of an instance to a Farm."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from windfarm.errors import InputError, check_integer, check_number, unknown
from windfarm.io import windio
from windfarm.io.instance.keys import MONEY, Settings
from windfarm.io.instance.places import read_places
from windfarm.io.messages import warn_at
from windfarm.io.parts.cables import read_cables
from windfarm.io.parts.interference import read_interference
from windfarm.io.parts.lattice import most_that_fit
from windfarm.io.parts.turbines import read_turbine
from windfarm.io.parts.wind import at_hub_height, read_turbulence, read_wind
from windfarm.limits import MAX_DIRECTIONS
from windfarm.model.cables import Cable
from windfarm.model.economics import Economics
from windfarm.model.farm import SPACING_TOLERANCE, Farm
from windfarm.model.sites import Sites
from windfarm.model.turbine import Turbine
from windfarm.model.wakes import WAKES, Gaussian, Interference, Wake
from windfarm.model.wind import Wind

DEFAULT_SPACING = 2  # rotor diameters
DEFAULT_CLEARANCE = 25.0  # metres
PAPER_CLEARANCE = 0.1


def build(**keys: Any) -> Farm:
    """Make a farm from the keys of an instance file, which docs/formats.md lists.

    Where the file would name a table, give a DataFrame or a path. A boundary or an exclusion zone may also be a
    shapely geometry. `turbine`, `wind`, `wake`, `sites`, `cables`, `substations` and `layout` also take windfarm's
    own objects.

        build(boundary=lease, pitch=400, turbines=(20, 30), substations=[(500_000, 5_730_000)], turbine=curve,
              rotor_diameter=164, wind=rose, cables=cable_list, turbine_cost=14e6)
    """
    settings = Settings.of(keys)
    if settings.base is not None:
        if not isinstance(settings.base, str | PathLike):
            raise InputError(f"base must name a windIO file, not {settings.base!r}")
        settings = Settings.of(windio.complete(Path(settings.base), settings.given(*keys)))
    turbine = _turbine(settings)
    diameter = None if turbine is None else turbine.diameter
    paper = settings.conventions == "paper"
    rules: dict[str, Any] = {
        "clearance": PAPER_CLEARANCE if paper or diameter is None else DEFAULT_CLEARANCE,
        "min_spacing": 0.0 if paper else DEFAULT_SPACING * (diameter or 0.0),
    } | settings.given("clearance", "min_spacing", "min_net_power", "branching")
    places = read_places(settings, diameter, rules["clearance"])
    if settings.turbines is None and places.layout is None:
        raise InputError("the key turbines is missing: how many to place, as turbines = 30 or turbines = [20, 40]")
    count = len(places.layout or ())
    farm = Farm(
        turbines=(count, count) if settings.turbines is None else settings.turbines,
        turbine=turbine,
        wind=_wind(settings, turbine),
        wake=_wake(settings, places.sites),
        cables=_cables(settings),
        economics=_economics(settings),
        **places._asdict(),
        **rules,
        **settings.given("name", "conventions", "turbine_mw", "directions", "rose"),
    )
    _check_room(farm)
    return farm


def _needs(settings: Settings, key: str, *dependants: str) -> None:
    """A key that would have no effect is a mistake."""
    if getattr(settings, key) is None and (given := settings.given(*dependants)):
        raise InputError(f"the key {key} is missing, and {next(iter(given))} needs it")


def _turbine(settings: Settings) -> Turbine | None:
    _needs(settings, "turbine", "wind", "rotor_diameter", "hub_height", "turbine_name")
    turbine = settings.turbine
    if turbine is None:
        return None
    if not isinstance(turbine, Turbine):
        _needs(settings, "rotor_diameter", "turbine")
        turbine = read_turbine(turbine, settings.rotor_diameter or 0)
    if settings.turbine_mw is not None and not np.isclose(settings.turbine_mw, turbine.rated_mw):
        raise InputError(f"turbine_mw is {settings.turbine_mw:g}, but the turbine's curve gives {turbine.rated_mw:g}")
    return replace(
        turbine,
        diameter=settings.rotor_diameter or turbine.diameter,
        hub_height=settings.hub_height or turbine.hub_height,
        name=settings.turbine_name or turbine.name,
    )


def _wind(settings: Settings, turbine: Turbine | None) -> Wind | None:
    _needs(settings, "wind", "turbulence", "wind_height", "wind_sectors", "interference", "min_net_power")
    _needs(settings, "wind_height", "shear")
    wind, turbulence = settings.wind, settings.turbulence
    if wind is None or turbine is None:
        return None
    if not isinstance(wind, Wind):
        check_integer("wind_sectors", sectors := settings.wind_sectors or 36, 1, MAX_DIRECTIONS)
        wind = read_wind(wind, sectors)
    if turbulence is not None:
        wind = replace(
            wind, turbulence=np.array(turbulence if isinstance(turbulence, Real) else read_turbulence(turbulence))
        )
    if settings.wind_height in (None, turbine.hub_height):
        return wind
    if turbine.hub_height is None:
        raise InputError("the key hub_height is missing, and wind_height needs it")
    if settings.shear is None:
        warn_at("wind", f"no shear is given, so speeds at {settings.wind_height:g} m are used at the hub as they are")
        return wind
    check_number("shear", settings.shear, high=1)
    return at_hub_height(wind, (turbine.hub_height / (settings.wind_height or 1)) ** settings.shear)


def _wake(settings: Settings, sites: Sites) -> Wake:
    shape = {key.removeprefix("wake_"): value for key, value in settings.given("wake_decay", "wake_epsilon").items()}
    if settings.interference is not None:
        if shape or settings.wake is not None:
            raise InputError("an interference matrix replaces the wake model, so give only one of them")
        matrix = settings.interference
        return matrix if isinstance(matrix, Interference) else read_interference(matrix, sites.names)
    wake = "jensen" if settings.wake is None else settings.wake
    if not isinstance(wake, Wake):
        if (model := WAKES.get(str(wake).strip().casefold())) is None:
            raise unknown("wake", wake, WAKES)
        wake = model()
    if "epsilon" in shape and not isinstance(wake, Gaussian):
        raise InputError('wake_epsilon belongs to wake = "gaussian"')
    return wake if isinstance(wake, Interference) else replace(wake, **shape)


def _cables(settings: Settings) -> tuple[Cable, ...]:
    if settings.cables is None:
        raise InputError("the key cables is missing: a table of cable types with their capacities and prices")
    cables, costs = read_cables(settings.cables, settings.cable_voltage_kv), settings.cable_costs
    if costs is None:
        return cables
    names = [cable.name for cable in cables]
    if isinstance(costs, Mapping):
        for name in set(map(str, costs)) - set(names):
            raise unknown("cable", name, names)
        by_name = {str(name): cost for name, cost in costs.items()}
        costs = [by_name.get(cable.name, cable.cost_per_m) for cable in cables]
    if isinstance(costs, str) or not hasattr(costs, "__len__") or len(costs) != len(cables):
        raise InputError(f"cable_costs needs a price in €/m for each of the {len(names)} types: {', '.join(names)}")
    return tuple(replace(cable, cost_per_m=cost) for cable, cost in zip(cables, costs, strict=True))


def _economics(settings: Settings) -> Economics | None:
    _needs(settings, "turbine_cost", *MONEY)
    return None if settings.turbine_cost is None else Economics(**settings.given(*MONEY))


def _check_room(farm: Farm) -> None:
    """Refuse what no search could place."""
    sites, spacing, fewest = farm.sites, farm.min_spacing, farm.turbines[0]
    for site in np.flatnonzero(sites.fixed & ~farm.usable):
        raise InputError(f"the fixed turbine '{sites.names[site]}' is in an exclusion zone or on a substation")
    if not spacing:
        return
    fixed = np.flatnonzero(sites.fixed)
    if len(fixed) > 1:
        distance, neighbour = KDTree(sites.xy[fixed]).query(sites.xy[fixed], k=2)
        if (apart := distance[:, 1].min()) < spacing - SPACING_TOLERANCE:
            pair = " and ".join(f"'{sites.names[site]}'" for site in fixed[neighbour[distance[:, 1].argmin()]])
            raise InputError(f"the fixed turbines {pair} are {apart:,.1f} m apart, but min_spacing is {spacing:g} m")
    if farm.layout is None and (most := most_that_fit(sites.xy[farm.usable], spacing)) < fewest:
        raise InputError(
            f"more turbines than fit: at least {fewest} are wanted, and no more than {most} can stand "
            f"{spacing:g} m apart (min_spacing) on these sites"
        )
