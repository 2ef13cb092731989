"""Turn a windIO plant into the keys of an instance, which `wf.build` then reads like any others.

This is how a plant is loaded, either by itself or as the `base` of an instance file. `given` are the keys that the user
gave, and they replace the plant's. Each `_…_keys` function returns a dict of keys, in which None means "not given".

The extension is the section in which windfarm keeps what windIO's schema has no place for, so only a plant that
windfarm wrote has one. `plant.system` is the document's top level, which is absent if the document holds only farms.
A plant may list several `farms`. They are read as one, and `first_farm` speaks for all where one answer is needed.

Two things have similar names. `plant.site` is windIO's section for the whole area: its boundary, exclusion zones and
wind. The key `sites` lists the *candidate sites*, the positions at which a turbine may stand, which only the extension
records. The key `pitch` asks for new candidate sites on a lattice, that many metres apart.

A `DocumentNode` is a value in the plant's YAML document, and is false if the value is absent. `node[key]` raises an
error if the key is absent, while `node.get(key)` does not, and takes the first present of several keys. `node.items()`
returns the members of a list; any other value counts as a list of one, and an absent value as an empty list.
`audit_fields` returns the node that it is given, after reporting any field there that windfarm does not use.
"""

from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from windfarm.errors import check_integer
from windfarm.io.formats.coordinates import parse_crs
from windfarm.io.formats.document import open_document
from windfarm.io.instance.keys import ECONOMICS_KEYS
from windfarm.io.messages import current_log, locate_errors
from windfarm.io.parts.plausibility import mean_turbulence
from windfarm.io.parts.rose import DEFAULT_SECTORS, Climate
from windfarm.io.windio.fields import FORMAT_1_KEYS, FORMAT_2_KEYS, audit_fields
from windfarm.io.windio.plant import Plant
from windfarm.io.windio.plant_cables import read_plant_cables
from windfarm.io.windio.plant_layout import plant_layout_table, read_plant_paths
from windfarm.io.windio.plant_places import (
    layout_nodes,
    read_plant_area,
    read_plant_substations,
    read_plant_xy,
    substation_nodes,
)
from windfarm.io.windio.plant_turbines import complete_turbine_types, read_plant_turbine, type_name_of_each_turbine
from windfarm.io.windio.plant_wake import read_wake
from windfarm.io.windio.plant_wind import read_plant_climate
from windfarm.limits import MAX_DIRECTIONS
from windfarm.model.design_wakes import Interference
from windfarm.model.fleet import Neighbour
from windfarm.model.sites import Sites
from windfarm.model.wind import DEFAULT_TURBULENCE

PLANT_CLEARANCE = 0.1  # metres from cable to turbine: windIO states none, and a published layout need not keep our 25
# A missing substation is put at this weighted mean of the three most central turbines. The weights are unequal so that
# it does not land on the middle turbine of three in a row.
STAND_IN_WEIGHTS = (5, 4, 2)


def complete_keys(path: Path, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the `given` keys, together with those of the plant at `path` for everything else.

    A part of the plant that a given key replaces is never read, so that part may be missing or unreadable. A given
    `crs` that differs from the plant's is refused.
    """
    plant = Plant(open_document(path))
    keys = _plain_keys(plant)
    given = dict(given)
    if "turbine_types" in given:
        given["turbine_types"] = complete_turbine_types(given["turbine_types"], plant.farms)
    # A farm that maximises energy needs no stand-in for a substation or for cables that the plant lacks.
    needs_stand_ins = (keys | given).get("objective") != "energy"
    takes_cables = needs_stand_ins or bool(plant.first_farm.get("electrical_collection_array"))

    def none_given(*names: str) -> bool:
        return not any(name in given for name in names)

    if none_given("boundary"):
        keys["boundary"] = read_plant_area(plant.site.get("boundaries"))
    if none_given("exclusions"):
        keys |= _exclusion_keys(plant)
    if none_given("cable_area"):
        keys["cable_area"] = read_plant_area(plant.extension.get("cable_area"))
    if none_given("layout"):
        keys |= _layout_keys(plant, given)
    if none_given("substations"):
        if needs_stand_ins:
            keys |= _substation_keys(plant)
        else:
            keys["substations"] = read_plant_substations(plant.farms) or None
    if none_given("sites", "boundary", "pitch"):
        keys |= _candidate_site_keys(plant, given)
    if none_given("turbine", "turbine_types"):
        keys |= _turbine_keys(plant)
    if none_given("wind"):
        keys |= _wind_keys(plant, given)
    if none_given("wake", "interference"):
        keys |= _wake_keys(plant, keys | given)
    if none_given("cables") and takes_cables:
        keys |= _cable_keys(plant, given.get("cable_voltage_kv"))
    if none_given("foundation_cost"):
        keys |= _foundation_keys(plant)
    # `interference` is a matrix of losses between the farm's own sites. It replaces the wake model, without which a
    # neighbouring farm cannot count.
    if none_given("neighbours", "interference"):
        keys |= _neighbour_keys(plant)

    keys |= given
    _warn_of_lost_foundation_costs_and_fixed_turbines(plant, keys)
    if plant.crs is not None and "crs" in given and parse_crs(given["crs"]) != parse_crs(plant.crs):
        raise plant.system.error(f"the plant is in {plant.crs}, so crs cannot be {given['crs']}")
    return keys


def _plain_keys(plant: Plant) -> dict[str, Any]:
    """Return the keys that are plain values: the name, the coordinate system, the design rules and the prices."""
    name = plant.system.get("name").value or plant.system.file.stem
    keys = {"name": str(name), "crs": plant.crs, "clearance": PLANT_CLEARANCE}
    spacing = audit_fields(plant.constraints.get("minimum_spacing"), "minimum_spacing")
    if "radius" in spacing:
        keys["min_spacing"] = spacing["radius"].number()
    # These are the settings and prices that the writer copies into the extension under their names in an instance.
    # The two formats are versions of the extension, of which the second added further keys.
    for key in (*FORMAT_1_KEYS, *FORMAT_2_KEYS, *ECONOMICS_KEYS):
        if key in plant.extension:
            keys[key] = plant.extension[key].value
    return keys


def _exclusion_keys(plant: Plant) -> dict[str, Any]:
    """Return the key `exclusions`: the union of the zones in `plant.site` and those in the plant's constraints."""
    area_constraints = audit_fields(plant.constraints.get("area_constraints"), "area_constraints")
    nodes = (plant.site.get("exclusions"), area_constraints.get("exclusion_zones"))
    zones = [zone for node in nodes if (zone := read_plant_area(node))]
    return {"exclusions": shapely.union_all(zones) if zones else None}


def _layout_keys(plant: Plant, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the key `layout`, as a table, if the plant has a layout.

    A turbine's type is left blank if the farm will not have that type. The paths of bent cables are left out if the
    user replaces the substations at which they end.
    """
    if not layout_nodes(plant.first_farm):
        return {}
    known_names = _farm_type_names(plant, given)
    paths = read_plant_paths(plant)
    type_names = []
    if known_names:
        type_names = [name if name in known_names else "" for name in type_name_of_each_turbine(plant.farms)]
    if paths is not None and "substations" in given:
        current_log().note("the cables' paths are left out with the plant's own substations")
        paths = None
    return {"layout": plant_layout_table(plant, None, type_names, paths)}  # None keeps the plant's own coordinates


def _farm_type_names(plant: Plant, given: Mapping[str, Any]) -> list[str]:
    """Return the names of the turbine types that the farm will have: the given ones, or else the plant's.

    A farm with a single `turbine` has none.
    """
    keys = given if "turbine" in given or "turbine_types" in given else _turbine_keys(plant)
    names = []
    for item in keys.get("turbine_types", ()):  # each is a dict of keys or a `TurbineType`, and is not yet checked
        name = item.get("name") if isinstance(item, Mapping) else getattr(item, "name", "")
        names.append(str(name))
    return names


def _substation_keys(plant: Plant) -> dict[str, Any]:
    """Return the key `substations`. A plant that has a layout but no substation gets one near its middle.

    windIO lets a plant have none, but a farm with cables needs a substation for them to run to.
    """
    for farm in plant.farms:
        for node in substation_nodes(farm):
            audit_fields(node, "electrical_substation")
    substations = read_plant_substations(plant.farms)
    if substations:
        return {"substations": substations}
    layouts = layout_nodes(plant.first_farm)
    if not layouts:
        return {}
    plant.first_farm.warn("the plant has no substation, so one is put near its middle; an instance file can place it")
    xy = read_plant_xy(layouts[0]["coordinates"])
    distance_to_centre = np.hypot(*(xy - xy.mean(axis=0)).T)
    central_xy = xy[np.argsort(distance_to_centre)[: len(STAND_IN_WEIGHTS)]]
    position = np.average(central_xy, axis=0, weights=STAND_IN_WEIGHTS[: len(central_xy)])
    return {"substations": [position.tolist()]}


def _candidate_site_keys(plant: Plant, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the key `sites`, if the extension lists candidate sites.

    A site may name the type of the turbine that is fixed on it. A type that the farm will not have is dropped.
    """
    node = plant.extension.get("sites")
    if not node:
        return {}
    xy = read_plant_xy(node)
    names = [str(item.value) for item in node["names"].items()]
    foundation_costs = node["foundation_cost"].array()
    known_names = _farm_type_names(plant, given)
    listed_types = [str(item.value) for item in node.get("types").items()]
    type_names = [name if name in known_names else "" for name in listed_types]
    fixed_names = [str(item.value) for item in node.get("fixed").items()]
    with locate_errors(node.place):
        return {"sites": Sites(xy, names, foundation_costs, np.isin(names, fixed_names), type_names)}


def _turbine_keys(plant: Plant) -> dict[str, Any]:
    """Return the key `turbine_types` if the plant has several types, or was written with that key; else `turbine`."""
    if len(plant.turbine_types) > 1 or "turbine_types" in plant.extension:
        return {"turbine_types": plant.turbine_types}
    return {"turbine": plant.turbine_types[0].turbine if plant.turbine_types else None}


def _wind_keys(plant: Plant, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the key `wind`, if the plant has the section `site` that holds it.

    Of several heights, the nearest to the given `wind_height`, or else to the hub, is read. A plant that windfarm wrote
    also sets the key `north`.
    """
    if not plant.site:
        return {}
    hub_height = given.get("hub_height") or _known_hub_height(plant, given)
    resource = audit_fields(plant.site["energy_resource"], "energy_resource")["wind_resource"]
    sectors = given.get("wind_sectors", DEFAULT_SECTORS)
    check_integer("wind_sectors", sectors, 1, MAX_DIRECTIONS)
    climate = read_plant_climate(resource, sectors, given.get("wind_height") or hub_height)
    if plant.extension:  # windfarm writes directions from grid north, so they must not be turned again
        return {"wind": climate, "north": "grid"}
    return {"wind": climate}


def _known_hub_height(plant: Plant, given: Mapping[str, Any]) -> float | None:
    """Return the hub height of the farm's turbine, or of its first type, if that is known without reading more files.

    A given turbine may be a `Turbine`, or a table or file that has not been read, whose height is therefore not yet
    known.
    """
    if "turbine" in given:
        return getattr(given["turbine"], "hub_height", None)
    turbine_types = given.get("turbine_types") or plant.turbine_types
    if not turbine_types:
        return None
    first_type = turbine_types[0]
    if isinstance(first_type, Mapping):
        height = first_type.get("hub_height") or getattr(first_type.get("turbine"), "hub_height", None)
    else:
        height = getattr(getattr(first_type, "turbine", None), "hub_height", None)
    return float(height) if isinstance(height, Real) else None


def _wake_keys(plant: Plant, keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys of the wake model, or the extension's matrix of losses between sites as `wake`.

    The matrix, if there is one, replaces a wake model. `keys` are all those known so far. They supply the mean
    turbulence, on which a wake's growth may depend: the key `turbulence` if that is a number, or else the mean of a
    wind that has been read already (a `Climate`), as the plant's own has. Failing both, the default is used.
    """
    if matrix := plant.extension.get("interference"):
        with locate_errors(matrix.place):
            return {"wake": Interference(matrix.array())}
    turbulence = keys.get("turbulence")
    if not isinstance(turbulence, Real):
        wind = keys.get("wind")
        turbulence = mean_turbulence(wind.wind) if isinstance(wind, Climate) else DEFAULT_TURBULENCE
    attributes = audit_fields(plant.system.get("attributes"), "attributes")
    return read_wake(attributes.get("analysis", "analyses"), plant.extension, float(turbulence))


def _cable_keys(plant: Plant, voltage_kv: float | None) -> dict[str, Any]:
    """Return the key `cables`. All the plant's farms must list the same types.

    `voltage_kv` is the voltage that the user gave for the cables, or None if they gave none. A plant that lists no
    cables gets a stand-in: one type, which has no price and can carry every turbine.
    """
    cable_lists = {repr(farm.get("electrical_collection_array").get("cables").value) for farm in plant.farms}
    if len(cable_lists) > 1:
        raise plant.first_farm.error(
            "the farms list different cables; name the plant as base, and give one table as cables"
        )
    return {"cables": read_plant_cables(plant.first_farm, voltage_kv)}


def _foundation_keys(plant: Plant) -> dict[str, Any]:
    """Return the key `foundation_cost`, as a table of positions and costs, if the extension has one."""
    node = plant.extension.get("foundations")
    if not node:
        return {}
    x, y = read_plant_xy(node).T
    return {"foundation_cost": {"x": x, "y": y, "foundation_cost [€]": node["cost"].vector(len(x))}}


def _neighbour_keys(plant: Plant) -> dict[str, Any]:
    """Return the key `neighbours`: the other farms that the extension lists, whose wakes count."""
    items = plant.extension.get("neighbours").items()
    neighbours = [Neighbour(read_plant_xy(item), read_plant_turbine(item["turbine"])) for item in items]
    return {"neighbours": neighbours or None}


def _warn_of_lost_foundation_costs_and_fixed_turbines(plant: Plant, keys: Mapping[str, Any]) -> None:
    """Warn if the plant's foundation costs or fixed turbines are dropped together with its candidate sites.

    The extension records both with its list of candidate sites. If the user gives a `boundary` or a `pitch`, new sites
    are generated and that list is never read, so the final `keys` have no `sites`. There is no warning about a key that
    `keys` supply in another way, or if the plant had only zero costs or no fixed turbine.
    """
    if "sites" in keys:
        return
    for key in ("foundation_cost", "fixed"):
        if key in keys:
            continue
        node = plant.extension.get("sites").get(key)
        if any(item.value for item in node.items()):
            node.warn(f"this is left out with the plant's own sites; set {key} to keep it")
