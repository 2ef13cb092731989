"""Build a `Farm` from the keys of an instance: `wf.build`, through which the general reader makes every farm.

An *instance* is one design problem, and its *keys* are the settings and inputs that `build` lists. The key `base` may
name a windIO plant that supplies every key not given. In this module `user_keys` are the keys that the user gave, and
`keys` are those together with the base's. Both are `InstanceKeys`, in which a key that was not given is None.
`keys.given(...)` returns those of the named keys that were given, as a dict, and `keys.require(key, needed_by=...)`
raises an error if `key` is missing while a key that needs it is there.

Each input is read inside `logging_input`, which records the columns used and the assumptions made. The farm keeps
those records as `readings`, for `windfarm check` and the report. *The paper* is Butterwick et al. (2023).
"""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from windfarm.errors import InputError, unknown
from windfarm.io.formats.input_file import InputFile
from windfarm.io.instance.keys import ECONOMICS_KEYS, InstanceKeys
from windfarm.io.instance.layouts import drop_unknown_cable_types
from windfarm.io.instance.places import read_places
from windfarm.io.instance.turbine_keys import read_turbine_keys, read_turbine_types
from windfarm.io.instance.wind_keys import read_wake_keys, read_wind_keys
from windfarm.io.messages import ReadingLog, collecting_logs, current_log, logging_input, warn_all_at
from windfarm.io.parts import plausibility
from windfarm.io.parts.cable_tables import read_cables
from windfarm.io.parts.site_generation import max_turbines_on_sites
from windfarm.model.cable_types import Cable
from windfarm.model.design_costs import Economics
from windfarm.model.farm import Farm, Reading
from windfarm.model.farm_validation import CHOICES
from windfarm.model.layout import Layout
from windfarm.model.sites import most_in_area
from windfarm.model.turbine import Turbine, TurbineType
from windfarm.waiting import announced

DEFAULT_SPACING = 2  # rotor diameters between turbines
DEFAULT_CLEARANCE = 25.0  # metres between a cable and a turbine that it passes
PAPER_CLEARANCE = 0.1  # the same, under the paper's conventions or for a farm that has no turbine curve

DESIGN_RULE_KEYS = ("clearance", "min_spacing", "min_net_power", "min_turbine_power", "max_capacity_mw", "branching")
VERBATIM_KEYS = (  # each becomes the farm's field of the same name, as it is
    "name",
    "conventions",
    "turbine_mw",
    "directions",
    "rose",
    "objective",
    "placement",
    "cable_paths",
    "export_cost_per_m",
)


def build(**keys: Any) -> Farm:
    """Make a farm from the keys of an instance file, given as keyword arguments.

    Where the file would name a table, give a DataFrame, a path, or a dict such as
    `{"file": "mast.xlsx", "sheet": "2024"}`. An area may also be a shapely geometry. `turbine`, `wind`, `wake`,
    `sites`, `cables`, `substations` and `layout` also take windfarm's own objects. Lengths are in metres, power in MW
    and money in euros. docs/formats.md gives each table's columns and every default.

    Parameters
    ----------
    **keys
        Most farms need `sites` or `boundary`, and `substations`, `turbines`, `turbine`, `rotor_diameter`, `wind`,
        `cables` and `turbine_cost`. Of several choices below, the first is the default.

        The problem

        - name: what reports call the farm.
        - base: a windIO plant that supplies every key not given.
        - conventions: "engineering" (cost of energy) or "paper" (the paper's capital cost per MW).
        - objective: "cost", or "energy", which needs no substation, cable or price.
        - crs: the coordinate system, such as "EPSG:25831".

        Places

        - sites: a table of candidate sites for turbines.
        - boundary, pitch: the area in which turbines stand, and the distance between the sites made in it.
        - placement: "sites", or "free" for anywhere in the boundary.
        - exclusions, exclusion_margin: areas that no turbine or cable enters, and how much to widen them.
        - substations, max_feeders: a table or a list of (x, y), and the most cables that may enter each.
        - landing: where the export cables come ashore.
        - fixed: turbines that must stay, as names of sites or a table of positions.
        - layout: an existing design, to evaluate or to route.

        Turbines

        - turbines: how many to place, as 30 or (20, 40).
        - turbine: a table of power and thrust by wind speed, or a WAsP, FLORIS or windIO turbine file.
        - rotor_diameter, hub_height, turbine_name: where that file lacks them, or in place of its own.
        - turbine_types: several turbines to choose from, each a dict with a name, a turbine and so on.
        - turbine_mw: the rated power, for routing cables without a curve.

        Wind and wakes

        - wind: a table of Weibull sectors, a frequency table or a time series.
        - wind_sectors: how many sectors a time series is counted into (36).
        - wind_height, shear: where the wind was measured, and the power law's exponent that brings it to the hub.
        - north: whether directions are from "grid" or "true" north; "true" if the positions came in degrees.
        - turbulence: one intensity (0.07), or a table by wind speed.
        - directions, rose: how many directions to sum over (360), and "nearest" or "linear" between sectors.
        - wake: "jensen", "gaussian" or "turbopark".
        - wake_decay, wake_epsilon: how fast a wake grows, and a Gaussian wake's initial width.
        - interference: a table of the losses between pairs of sites, in place of a wake model.
        - neighbours: other farms whose wakes count, each a dict with positions and perhaps a turbine.

        Cables

        - cables: a table of cable types, with capacities and prices.
        - cable_costs, cable_voltage_kv: prices a metre in place of the table's, and a voltage where it has none.
        - cable_paths, cable_area: "straight" or "bent", and the area in which bent cables run.

        Design rules

        - min_spacing: the least distance between turbines (2 rotor diameters).
        - clearance: the least distance between a cable and a turbine that it passes (25).
        - branching: False allows only strings of turbines without branches.
        - min_net_power, min_turbine_power: the least mean output of the farm, and of any one turbine.
        - max_capacity_mw: the most rated power in all.

        Money

        - turbine_cost, foundation_cost: of each turbine; the foundation's may be a table by site or position.
        - fixed_cost, export_cost_per_m: capital that does not depend on the design, and the export cable's price.
        - running_cost_per_turbine, fixed_running_cost: for one year.
        - discount_rate, lifetime_years: for the cost of energy (0.06 and 25).

    Returns
    -------
    Farm
        The problem to pass to `optimise`, `route`, `solve` or `evaluate`.

    Examples
    --------
    A lease of 3 km by 2 km, with Borssele's turbine, wind and cables:

    >>> import shapely
    >>> import windfarm as wf
    >>> borssele = wf.load("borssele-1")
    >>> farm = wf.build(
    ...     boundary=shapely.box(500_000, 5_730_000, 503_000, 5_732_000),
    ...     pitch=500,
    ...     substations=[(499_000, 5_731_000)],
    ...     turbines=(8, 12),
    ...     turbine=borssele.turbine,
    ...     wind=borssele.wind,
    ...     cables=borssele.cables,
    ...     turbine_cost=14e6,
    ... )
    >>> len(farm.sites), farm.min_spacing
    (35, 328)
    """
    user_keys = InstanceKeys.of(keys)
    # These three are checked first, because they decide which other keys are needed.
    for key, choice in user_keys.given("objective", "placement", "cable_paths").items():
        if choice not in CHOICES[key]:
            raise unknown(key, choice, CHOICES[key])
    with collecting_logs() as input_records, announced("reading the farm's inputs"):
        all_keys = _add_keys_of_base(user_keys, user_keys.given(*keys))
        farm_fields = _read_farm_fields(all_keys, user_keys)
    readings = tuple(_finish_reading(input_record, user_keys) for input_record in input_records)
    farm = Farm(**farm_fields, readings=readings)
    _check_fixed_turbines_can_stand(farm)
    _check_enough_turbines_fit(farm)
    return farm


def _add_keys_of_base(user_keys: InstanceKeys, given: dict[str, Any]) -> InstanceKeys:
    """Return the user's keys, completed from the windIO plant that `base` names, if any.

    `given` is `user_keys` as a dict, without the keys that are None.
    """
    base = user_keys.base
    if base is None:
        return user_keys
    if not isinstance(base, InputFile):
        raise InputError(f"base must name a windIO file, not {base!r}")
    base.allow_only_options()  # refuses every option, such as `sheet`, since none means anything for a plant

    from windfarm.io.windio.plant_keys import complete_keys

    with logging_input("base", base):
        return InstanceKeys.of(complete_keys(base.path, given))


def _finish_reading(input_record: ReadingLog, user_keys: InstanceKeys) -> Reading:
    """Turn the record of one input into the `Reading` that the farm keeps.

    An input that came from the base is shown under the plant's file name and without columns, because its columns are
    those of a table that windfarm made from the plant, and that the user never saw.
    """
    finished = input_record.to_reading()
    key = input_record.key
    if user_keys.base is not None and hasattr(user_keys, key) and getattr(user_keys, key) is None:
        return Reading(key, user_keys.base.path.name, notes=finished.notes)
    return finished


def _read_farm_fields(keys: InstanceKeys, user_keys: InstanceKeys) -> dict[str, Any]:
    """Read every input that the keys name, and return the keyword arguments for `Farm`.

    On a farm with several turbine types, the field `turbine` is the first type's. Prices that are too low to be in
    euros draw a warning. `user_keys` serves only to tell whether the layout and the cables came from the base.
    """
    turbine_types = read_turbine_types(keys)
    turbine = turbine_types[0].turbine if turbine_types else read_turbine_keys(keys)
    design_rules = _default_design_rules(keys, turbine, turbine_types) | keys.given(*DESIGN_RULE_KEYS)
    places = read_places(keys, turbine, turbine_types, design_rules["clearance"])
    turbine_count = _wanted_turbine_count(keys, places.layout)
    wake = read_wake_keys(keys, places.sites)
    # Types with different hub heights come back with the factor by which shear speeds up the wind at each hub.
    wind, turbine_types = read_wind_keys(keys, turbine, turbine_types, places, wake)
    economics = _read_economics_keys(keys, turbine_types)

    layout = places.layout
    with nullcontext() if keys.cables is None else logging_input("cables", keys.cables):
        cables = _read_cable_keys(keys)
        if layout is not None:
            layout = _reconcile_cable_types(layout, cables, user_keys)
        if economics is not None and turbine is not None:
            # The key cable_costs has only one unit, so only a table's prices can be in the wrong one.
            cables_to_check = cables if keys.cable_costs is None else ()
            warn_all_at(
                "prices",
                plausibility.price_warnings(cables_to_check, _priced_turbines(economics, turbine, turbine_types)),
            )

    return {
        "sites": places.sites,
        "substations": places.substations,
        "boundary": places.boundary,
        "exclusions": places.exclusions,
        "crs": places.crs,
        "foundations": places.foundations,
        "neighbours": places.neighbours,
        "cable_area": places.cable_area,
        "landing": places.landing,
        "layout": layout,
        "turbines": turbine_count,
        "turbine": turbine,
        "turbine_types": turbine_types,
        "wind": wind,
        "wake": wake,
        "cables": cables,
        "economics": economics,
        **design_rules,
        **keys.given(*VERBATIM_KEYS),
    }


def _default_design_rules(
    keys: InstanceKeys, turbine: Turbine | None, turbine_types: tuple[TurbineType, ...]
) -> dict[str, Any]:
    """Return the clearance and the spacing of a farm that states neither. The spacing suits its largest rotor.

    The paper's model has no minimum spacing, and its small clearance only keeps cables from overlapping. A farm without
    a turbine curve has no rotor to set a spacing by, and gets the same rules.
    """
    if keys.conventions == "paper" or turbine is None:
        return {"clearance": PAPER_CLEARANCE, "min_spacing": 0.0}
    diameters = [turbine_type.turbine.diameter for turbine_type in turbine_types] or [turbine.diameter]
    return {"clearance": DEFAULT_CLEARANCE, "min_spacing": DEFAULT_SPACING * max(diameters)}


def _wanted_turbine_count(keys: InstanceKeys, layout: Layout | None) -> int | tuple[int, int]:
    """Return how many turbines the farm must have: an exact number, or the fewest and the most.

    That is the value of the key `turbines`. Without that key it is the number in `layout`, the existing design that
    came with the farm. If there is no such layout either, raise `InputError`.
    """
    if keys.turbines is not None:
        return keys.turbines
    if layout is None:
        raise InputError("the key turbines is missing: how many to place, as turbines = 30 or turbines = [20, 40]")
    return len(layout)


def _read_economics_keys(keys: InstanceKeys, turbine_types: tuple[TurbineType, ...]) -> Economics | None:
    """Return the farm's costs and discounting, or None if no turbine has a price.

    The key `turbine_cost` may be left out if every turbine type has its own. The first type's then stands for it. An
    `InputError` is raised if only some types then have a price, or if another key about money is given while no turbine
    has one.
    """
    priced = [turbine_type for turbine_type in turbine_types if turbine_type.cost is not None]
    unpriced = [turbine_type for turbine_type in turbine_types if turbine_type.cost is None]
    if priced and keys.turbine_cost is None:
        if unpriced:
            raise InputError(
                f"turbine type '{unpriced[0].name}' has no turbine_cost, though '{priced[0].name}' has one"
            )
        keys = replace(keys, turbine_cost=priced[0].cost)
    keys.require("turbine_cost", needed_by=ECONOMICS_KEYS)
    if keys.turbine_cost is None:
        return None
    return Economics(**keys.given(*ECONOMICS_KEYS))


def _priced_turbines(
    economics: Economics, turbine: Turbine, turbine_types: tuple[TurbineType, ...]
) -> list[tuple[float, Turbine]]:
    """Return (price, turbine) for each turbine type, or for the farm's only turbine if it has no types.

    The check for prices in the wrong unit compares each price with its turbine's rated power. A type without a price of
    its own costs the farm's `turbine_cost`.
    """
    if not turbine_types:
        return [(economics.turbine_cost, turbine)]
    return [
        (economics.turbine_cost if turbine_type.cost is None else turbine_type.cost, turbine_type.turbine)
        for turbine_type in turbine_types
    ]


def _read_cable_keys(keys: InstanceKeys) -> tuple[Cable, ...]:
    """Return the farm's cable types. Only a farm that maximises energy may have none."""
    if keys.cables is None:
        if keys.objective != "energy":
            raise InputError("the key cables is missing: a table of cable types with their capacities and prices")
        keys.require("cables", needed_by=("cable_costs", "cable_voltage_kv"))
        return ()
    cables = read_cables(keys.cables, keys.cable_voltage_kv)
    if keys.cable_costs is None:
        return cables
    return _apply_cable_costs(cables, keys.cable_costs)


def _apply_cable_costs(cables: tuple[Cable, ...], costs: Any) -> tuple[Cable, ...]:
    """Return the cable types with new prices in €/m: `costs` lists one for each type, or maps some names to prices."""
    names = [cable.name for cable in cables]
    if isinstance(costs, Mapping):
        cost_by_name = {str(name): cost for name, cost in costs.items()}
        for name in cost_by_name:
            if name not in names:
                raise unknown("cable", name, names)
        costs = [cost_by_name.get(cable.name, cable.cost_per_m) for cable in cables]
    if isinstance(costs, str) or not hasattr(costs, "__len__") or len(costs) != len(cables):
        raise InputError(f"cable_costs needs a price in €/m for each of the {len(names)} types: {', '.join(names)}")
    return tuple(replace(cable, cost_per_m=cost) for cable, cost in zip(cables, costs, strict=True))


def _reconcile_cable_types(layout: Layout, cables: tuple[Cable, ...], user_keys: InstanceKeys) -> Layout:
    """Return the layout, but without the type of each cable if those types were not chosen from the list `cables`.

    Each cable then gets the cheapest type that fits. That happens if the layout names a type that is not in the list.
    It also happens if the layout is the base plant's and the user has replaced the plant's list, even with the same
    names.
    """
    layout_is_from_base = user_keys.layout is None
    if layout.cables and layout_is_from_base and user_keys.cables is not None:
        # The caller has opened the record of the input `cables`, so "these" are the user's cable types.
        current_log().note("these replace the plant's own, so each of its cables is the cheapest that fits")
        return replace(layout, cables=())
    return drop_unknown_cable_types(layout, cables)


def _check_fixed_turbines_can_stand(farm: Farm) -> None:
    """Refuse a fixed turbine on a site that cannot be used, and two that are closer than the minimum spacing.

    Every layout must keep the fixed turbines, so no layout of such a farm could be feasible. `farm.usable` marks the
    sites that are clear of the exclusion zones, of the substations that cannot move, and of neighbouring farms.
    """
    sites = farm.sites
    blocked = np.flatnonzero(sites.fixed & ~farm.usable)
    if len(blocked):
        raise InputError(
            f"the fixed turbine '{sites.names[blocked[0]]}' is in an exclusion zone, on a substation "
            "or too near a neighbour's turbine"
        )
    fixed = np.flatnonzero(sites.fixed)
    if not farm.min_spacing or len(fixed) < 2:
        return
    # The two nearest fixed turbines to each are the turbine itself and its nearest neighbour.
    distances, nearest_two = KDTree(sites.xy[fixed]).query(sites.xy[fixed], k=2)
    closest = distances[:, 1].argmin()
    gap = distances[closest, 1]
    if gap < farm.least_spacing:  # `min_spacing`, less a micrometre for rounding errors
        pair = " and ".join(f"'{sites.names[site]}'" for site in fixed[nearest_two[closest]])
        raise InputError(f"the fixed turbines {pair} are {gap:,.1f} m apart, but min_spacing is {farm.min_spacing:g} m")


def _check_enough_turbines_fit(farm: Farm) -> None:
    """Refuse a farm that asks for more turbines than an upper bound on those that fit at its minimum spacing.

    A farm that comes with a layout is let through, so that the layout can still be evaluated or routed.
    """
    spacing = farm.min_spacing
    if not spacing or farm.layout is not None:
        return
    if farm.placement == "free":
        # Fixed turbines are added to the bound, because they may stand outside the boundary.
        upper_bound = most_in_area(farm.boundary, spacing) + int(farm.sites.fixed.sum())
        where = "in the boundary"
    else:
        upper_bound = max_turbines_on_sites(farm.sites.xy[farm.usable], spacing)
        where = "on these sites"
    fewest = farm.turbines[0]  # the field holds the fewest and the most turbines that are wanted
    if upper_bound < fewest:
        raise InputError(
            f"more turbines than fit: at least {fewest} are wanted, and no more than {upper_bound} can stand "
            f"{spacing:g} m apart (min_spacing) {where}"
        )
