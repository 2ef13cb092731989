"""Read the turbines of a windIO plant: their curves, the plant's different types, and which type stands where.

A `farm` is the node of one wind farm. A farm lists its turbine definitions under labels, usually numbers, and its
layout gives a label for each turbine. Definitions with the same content are one type, whichever farm lists them. The
extension is the section that windfarm adds to a plant that it writes. A farm may hold several layouts, but windfarm
reads only the first: `first_layout_nodes` returns a list of that one layout, or an empty list.

A `DocumentNode` is a value in the plant's YAML document, and is false if the value is absent. `node[key]` raises an
error if the key is absent, while `node.get(key)` does not, and takes the first present of several keys. `node.items()`
returns the members of a list; any other value counts as a list of one, and an absent value as an empty list.
`audit_fields` returns the node that it is given, after reporting any field there that windfarm does not use.
`locate_errors` puts a node's place in the document before the message of an error.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from windfarm.io.formats.document import DocumentNode
from windfarm.io.messages import locate_errors
from windfarm.io.parts.turbine_curves import (
    check_rotor,
    guess_power_unit,
    on_common_speeds,
    power_from_coefficients,
    sorted_by_speed,
)
from windfarm.io.windio.fields import EXTENSION, audit_fields, extension_entries
from windfarm.io.windio.plant_places import first_layout_nodes
from windfarm.model.arrays import Floats
from windfarm.model.turbine import Turbine, TurbineType

RAMP_POINTS = 201  # of a power curve that is made from its cut-in and rated speeds alone


class _NamedDefinition(NamedTuple):
    """A turbine's definition, and the name that windfarm gives to its type."""

    name: str
    node: DocumentNode


def read_plant_turbine(node: DocumentNode) -> Turbine:
    """Return the turbine that one definition describes, with its curves cut to the speeds at which it runs."""
    performance = audit_fields(node["performance"], "performance")
    diameter = node["rotor_diameter"].number()
    thrust_curve = _read_plant_curve(performance["Ct_curve"], "Ct")
    cut_in = performance.get("cutin_wind_speed")
    cut_out = performance.get("cutout_wind_speed")
    audit_fields(node, "turbines")
    with locate_errors(node.place):
        check_rotor(diameter)
        efficiency = performance.get("generator_efficiency") or node.get("generator_efficiency")
        power_curve = _read_plant_power_curve(performance, diameter, efficiency)
        lowest_speed = cut_in.number() if cut_in else 0
        highest_speed = cut_out.number() if cut_out else np.inf
        speeds, power_mw, thrust = on_common_speeds(power_curve, thrust_curve, lowest_speed, highest_speed)
        hub_height = node["hub_height"].number() if "hub_height" in node else None
        name = str(node.get("name").value or "turbine")
        return Turbine(speeds, power_mw, thrust, diameter, hub_height, name)


def _read_plant_curve(node: DocumentNode, quantity: str) -> tuple[Floats, Floats]:
    """Return the wind speeds, rising, and the values of a curve. `quantity` is "power", "Cp" or "Ct"."""
    speeds = node[f"{quantity}_wind_speeds"].vector()
    return sorted_by_speed(speeds, node[f"{quantity}_values"].vector(len(speeds)))


def _in_megawatts(power: Floats) -> Floats:
    """Convert powers to MW from W, kW or MW, whichever puts the greatest of them between 0.1 and 100 MW."""
    _, units_per_mw = guess_power_unit(power)
    return power / units_per_mw


def _read_plant_power_curve(
    performance: DocumentNode, diameter: float, efficiency: DocumentNode
) -> tuple[Floats, Floats]:
    """Return the wind speeds and the MW of a turbine's power curve.

    It is the curve that the plant gives; or else that of its power coefficient Cp, times the generator's `efficiency`
    and capped at the rated power; or else a cubic ramp. A given curve whose peak is more than 5% from the stated rated
    power draws a warning.
    """
    rated_power = performance.get("rated_power")
    if "power_curve" in performance:
        speeds, power = _read_plant_curve(performance["power_curve"], "power")
        power_mw = _in_megawatts(power)
        if rated_power and not np.isclose(_in_megawatts(rated_power.vector(1))[0], power_mw.max(), rtol=0.05):
            rated_power.warn(f"the power curve reaches {power_mw.max():.4g} MW, and that is taken as the rating")
        return speeds, power_mw
    if "Cp_curve" in performance:
        speeds, coefficients = _read_plant_curve(performance["Cp_curve"], "Cp")
        if efficiency:
            coefficients = coefficients * efficiency.number()
        speeds, power_mw = power_from_coefficients(speeds, coefficients, diameter)
        if rated_power:
            power_mw = np.minimum(power_mw, _in_megawatts(rated_power.vector(1)))
        return speeds, power_mw
    return _cubic_power_curve(performance)


def _cubic_power_curve(performance: DocumentNode) -> tuple[Floats, Floats]:
    """Return the speeds and MW of the power curve of IEA Wind Task 37.

    It rises as a cube from nothing at the cut-in speed to the rated power at the rated speed, and is level from there
    to the cut-out speed.
    """
    cut_in = performance["cutin_wind_speed"].number()
    rated_speed = performance["rated_wind_speed"].number()
    cut_out = performance["cutout_wind_speed"].number()
    if not cut_in < rated_speed <= cut_out:
        raise performance.error("the cut-in, rated and cut-out speeds must rise in that order")
    ramp = np.linspace(0, 1, RAMP_POINTS)
    rated_mw = _in_megawatts(performance["rated_power"].vector(1))
    speeds = np.append(cut_in + ramp * (rated_speed - cut_in), cut_out)
    return speeds, np.append(ramp**3, 1) * rated_mw


def read_plant_turbine_types(farms: list[DocumentNode]) -> tuple[TurbineType, ...]:
    """Return a type for each different turbine that the farms use.

    The first farm's extension gives each type's price, and its `speed_up`: the wind at its hub as a multiple of the
    farm's wind. Unless the extension has exactly one entry for each type, the types have no price and no speed-up.
    """
    definitions = list(_distinct_definitions(farms).values())
    entries = extension_entries(farms[0], "turbine_types", len(definitions))
    turbine_types = []
    for (name, node), entry in zip(definitions, entries, strict=True):
        cost = entry.get("turbine_cost")
        speed_up = entry.get("speed_up")
        with locate_errors(node.place):
            turbine_type = TurbineType(
                name,
                read_plant_turbine(node),
                cost=cost.number() if cost else None,
                speed_up=speed_up.number() if speed_up else 1,
            )
        turbine_types.append(turbine_type)
    return tuple(turbine_types)


def type_name_of_each_turbine(farms: list[DocumentNode]) -> list[str]:
    """Return the name of each turbine's type, farm by farm. The name is empty if a farm defines no turbine.

    These names become the column `type` of the layout's table. A farm that has several types is refused unless its
    layout gives one for each turbine.
    """
    definitions = _distinct_definitions(farms)
    type_names = []
    for farm in farms:
        name_by_label = {label: definitions[repr(node.value)].name for label, node in _farm_definitions(farm).items()}
        distinct_names = set(name_by_label.values())
        for layout in first_layout_nodes(farm):
            count = len(layout["coordinates"]["x"].vector())
            labels = [str(item.value) for item in layout.get("turbine_types").items()]
            if len(distinct_names) < 2:  # then the layout need not say which turbine stands where
                type_names += [next(iter(distinct_names), "")] * count
            elif len(labels) == count and set(labels) <= set(name_by_label):
                type_names += [name_by_label[label] for label in labels]
            else:
                raise layout.error(
                    f"the plant has {len(distinct_names)} turbine types, "
                    f"so turbine_types must give one for each of the {count} turbines"
                )
    return type_names


def complete_turbine_types(items: list[Any], farms: list[DocumentNode]) -> list[Any]:
    """Return the items of an instance's key `turbine_types`, with the plant's turbine added to each that has none.

    An instance is windfarm's own description of a farm, which may name a plant and override parts of it. An item takes
    the turbine of the plant's type that has its name, and is left as it is if there is no such type. This lets an
    instance price a plant's types without repeating their curves.
    """
    if not any(isinstance(item, Mapping) and "turbine" not in item for item in items):
        return items  # and the plant's own turbines are never opened
    plant_types = read_plant_turbine_types(farms)
    completed = []
    for item in items:
        for plant_type in plant_types:
            if isinstance(item, Mapping) and item.get("name") == plant_type.name:
                item = {"turbine": plant_type.turbine, **item}
        completed.append(item)
    return completed


def _distinct_definitions(farms: list[DocumentNode]) -> dict[str, _NamedDefinition]:
    """Return the farms' different turbine definitions, each with a unique name, keyed by the repr of its content.

    The name is the definition's own, or else "type" and its label. A name that is taken has the label added to it.
    """
    definitions: dict[str, _NamedDefinition] = {}
    for farm in farms:
        for label, node in _farm_definitions(farm).items():
            name = str(node.get("name").value or f"type {label}").strip()
            taken_names = {definition.name.casefold() for definition in definitions.values()}
            while name.casefold() in taken_names:
                name += f" ({label})"
            definitions.setdefault(repr(node.value), _NamedDefinition(name, node))
    return definitions


def _farm_definitions(farm: DocumentNode) -> dict[str, DocumentNode]:
    """Return a farm's turbine definitions by their labels.

    Those under `turbine_types` that the layout does not use are left out, unless the layout gives no labels at all, or
    windfarm wrote the plant and so listed every type that a search may choose.
    """
    listed = farm.get("turbine_types")
    if not listed:
        return {str(index): node for index, node in enumerate(farm.get("turbines", "turbine").items())}
    if isinstance(listed.value, list):
        definitions = {str(index): node for index, node in enumerate(listed.items())}
    elif isinstance(listed.value, dict):
        definitions = {str(label): listed.get(label) for label in listed.value}
    else:
        raise listed.error("expected turbines by their numbers")

    used = {str(item.value) for layout in first_layout_nodes(farm) for item in layout.get("turbine_types").items()}
    undefined = used - set(definitions)
    if undefined:
        raise listed.error(f"the layout uses type {min(undefined)}, which is not here")
    if not used or "turbine_types" in farm.get(EXTENSION):
        return definitions
    return {label: node for label, node in definitions.items() if label in used}
