"""From the keys of an instance to a Farm."""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from windfarm.errors import InputError, unknown
from windfarm.io import windio
from windfarm.io.formats.files import File
from windfarm.io.instance.energy import turbine_of, wake_of, wind_of
from windfarm.io.instance.keys import MONEY, Settings
from windfarm.io.instance.layouts import with_cables_of
from windfarm.io.instance.places import read_places
from windfarm.io.instance.turbine_types import read_types
from windfarm.io.messages import Record, input_of, record, recording, warn_of
from windfarm.io.parts import plausibility
from windfarm.io.parts.cables import read_cables
from windfarm.io.parts.lattice import most_that_fit
from windfarm.model.cables import Cable
from windfarm.model.checks import CHOICES
from windfarm.model.economics import Economics
from windfarm.model.farm import SPACING_TOLERANCE, Farm
from windfarm.model.fleet import TurbineType
from windfarm.model.layout import Layout
from windfarm.model.reading import Reading
from windfarm.model.sites import most_in_area

DEFAULT_SPACING = 2  # rotor diameters
DEFAULT_CLEARANCE = 25.0  # metres
PAPER_CLEARANCE = 0.1


def build(**keys: Any) -> Farm:
    """Make a farm from the keys of an instance file, which docs/formats.md lists.

    Where the file would name a table, give a DataFrame, a path or the long form as a dict. A boundary or an exclusion
    zone may also be a shapely geometry. `turbine`, `wind`, `wake`, `sites`, `cables`, `substations` and `layout` also
    take windfarm's own objects.

        build(boundary=lease, pitch=400, turbines=(20, 30), substations=[(500_000, 5_730_000)], turbine=curve,
              rotor_diameter=164, wind=rose, cables=cable_list, turbine_cost=14e6)
    """
    own = Settings.of(keys)
    for key, word in own.given(
        "objective", "placement", "cable_paths"
    ).items():  # they decide which other keys are needed
        if word not in CHOICES[key]:
            raise unknown(key, word, CHOICES[key])
    with recording() as records:
        fields = _fields(_with_base(own, own.given(*keys)), own)
    farm = Farm(**fields, readings=tuple(_reading(each, own) for each in records))
    _check_room(farm)
    return farm


def _with_base(settings: Settings, given: dict[str, Any]) -> Settings:
    if (base := settings.base) is None:
        return settings
    if not isinstance(base, File):
        raise InputError(f"base must name a windIO file, not {base!r}")
    base.takes_only()
    with input_of("base", base):
        return Settings.of(windio.complete(base.path, given))


def _reading(record: Record, own: Settings) -> Reading:
    """What came from the base is shown as its, and not as the table through which it passed."""
    reading = record.finished()
    if own.base is not None and getattr(own, record.key, "") is None:
        return Reading(record.key, own.base.path.name, notes=reading.notes)
    return reading


def _fields(settings: Settings, own: Settings) -> dict[str, Any]:
    """Those of the Farm. `own` are the settings that do not come from the base."""
    types = read_types(settings)
    turbine = types[0].turbine if types else turbine_of(settings)
    diameter = max((kind.turbine.diameter for kind in types), default=None if turbine is None else turbine.diameter)
    paper = settings.conventions == "paper"
    rules: dict[str, Any] = {
        "clearance": PAPER_CLEARANCE if paper or diameter is None else DEFAULT_CLEARANCE,
        "min_spacing": 0.0 if paper else DEFAULT_SPACING * (diameter or 0.0),
    } | settings.given("clearance", "min_spacing", "min_net_power", "min_turbine_power", "max_capacity_mw", "branching")
    places = read_places(settings, turbine, types, rules["clearance"])
    if settings.turbines is None and places.layout is None:
        raise InputError("the key turbines is missing: how many to place, as turbines = 30 or turbines = [20, 40]")
    count, wake = len(places.layout or ()), wake_of(settings, places.sites)
    wind, types = wind_of(settings, turbine, types, places, wake)
    economics = _economics(settings, types)
    with nullcontext() if settings.cables is None else input_of("cables", settings.cables):
        cables = _cables(settings)
        layout = places.layout and _typed(places.layout, cables, own)
        listed = cables if settings.cable_costs is None else ()  # that key has only one unit
        if economics and turbine:
            prices = [(economics.turbine_cost if kind.cost is None else kind.cost, kind.turbine) for kind in types]
            warn_of("prices", plausibility.of_prices(listed, prices or [(economics.turbine_cost, turbine)]))
    return {
        **{name: value for name, value in places._asdict().items() if name != "in_degrees"},
        "layout": layout,
        "turbines": (count, count) if settings.turbines is None else settings.turbines,
        "turbine": turbine,
        "turbine_types": types,
        "wind": wind,
        "wake": wake,
        "cables": cables,
        "economics": economics,
        **rules,
        **settings.given("name", "conventions", "turbine_mw", "directions", "rose", "objective", "placement"),
        **settings.given("cable_paths", "export_cost_per_m"),
    }


def _typed(layout: Layout, cables: tuple[Cable, ...], own: Settings) -> Layout:
    """A plant's choice of cable types goes with its list of them."""
    if layout.cables and own.layout is None and own.cables is not None:
        record().note("these replace the plant's own, so each of its cables is the cheapest that fits")
        return replace(layout, cables=())
    return with_cables_of(cables, layout)


def _cables(settings: Settings) -> tuple[Cable, ...]:
    if settings.cables is None and settings.objective == "energy":
        settings.needs("cables", "cable_costs", "cable_voltage_kv")
        return ()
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


def _economics(settings: Settings, types: tuple[TurbineType, ...]) -> Economics | None:
    priced = [kind for kind in types if kind.cost is not None]
    if priced and settings.turbine_cost is None:
        for kind in (kind for kind in types if kind.cost is None):
            raise InputError(f"turbine type '{kind.name}' has no turbine_cost, though '{priced[0].name}' has one")
        settings = replace(settings, turbine_cost=priced[0].cost)
    settings.needs("turbine_cost", *MONEY)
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
    free = farm.placement == "free"
    most = most_in_area(farm.boundary, spacing) + len(fixed) if free else most_that_fit(sites.xy[farm.usable], spacing)
    if farm.layout is None and most < fewest:
        raise InputError(
            f"more turbines than fit: at least {fewest} are wanted, and no more than {most} can stand "
            f"{spacing:g} m apart (min_spacing) {'in the boundary' if free else 'on these sites'}"
        )
