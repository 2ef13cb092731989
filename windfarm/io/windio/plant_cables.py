"""Read the cable types of a windIO plant, for `plant_keys` and `plant_layout`.

windIO gives them as parallel lists under `electrical_collection_array.cables`: one of capacities, one of prices and so
on. A `farm` is the node of one wind farm. If windfarm wrote the plant, the farm has an *extension*, a section of
windfarm's own, which adds each type's name, current, voltage and resistance.

A `DocumentNode` is a value in the plant's YAML document, and is false if the value is absent. `node[key]` raises an
error if the key is absent, while `node.get(key)` does not, and takes the first present of several keys. `node.items()`
returns the members of a list; any other value counts as a list of one, and an absent value as an empty list.
`audit_fields` returns the node that it is given, after reporting any field there that windfarm does not use.
`node.vector(length)` returns a list of numbers as an array, and refuses another length. `extension_entries` returns the
extension's node for each cable type. All those nodes are absent if the extension is missing or lists another number.
"""

from typing import Any

import numpy as np

from windfarm.io.formats.document import DocumentNode
from windfarm.io.messages import locate_errors
from windfarm.io.windio.fields import EXTENSION, EXTENSION_CABLE_FIELDS, audit_fields, extension_entries
from windfarm.limits import MAX_TURBINES
from windfarm.model.arrays import Floats
from windfarm.model.cable_types import Cable

USUAL_KV = 66
# The largest capacity of a cable that is believable in each unit.
LARGEST_CAPACITY = {"turbines": 20, "MW": 250, "amperes": 3_000, "kW": 1e6}


def read_plant_cables(farm: DocumentNode, voltage_kv: float | None) -> tuple[Cable, ...]:
    """Return a farm's cable types. `voltage_kv` is the instance's key `cable_voltage_kv`, as windIO gives no voltage.

    A farm that lists no cables gets one type, which has no price and can carry every turbine. A warning is given if a
    voltage has to be assumed, or if prices in dollars are taken as euros. The former happens if `voltage_kv` is None
    and the capacities are in amperes alone, which cannot be turned into MW without a voltage.
    """
    cables = audit_fields(farm.get("electrical_collection_array").get("cables"), "cables")
    if not cables:
        return (Cable("unspecified", capacity_turbines=MAX_TURBINES),)
    written_by_windfarm = bool(farm.get(EXTENSION).get("cables").items())

    # Each entry is a field of `Cable`, with its value for every type.
    columns = _read_capacity_columns(cables, written_by_windfarm=written_by_windfarm)
    count = len(next(iter(columns.values())))
    if set(columns) == {"current_a"} and voltage_kv is None:
        cables.warn(f"no voltage is given, so {USUAL_KV} kV is taken; an instance file can set cable_voltage_kv")
        voltage_kv = USUAL_KV
    columns["voltage_kv"] = [voltage_kv] * count
    for field, key in (("size_mm2", "cross_section"), ("cost_per_m", "cost")):
        if key in cables:
            columns[field] = [item.number() if item else None for item in cables[key].items()]
    columns["name"] = plant_cable_names(farm)

    for field, key in (("name", "cable_type"), ("size_mm2", "cross_section"), ("cost_per_m", "cost")):
        if field in columns and len(columns[field]) != count:
            raise cables.get(key).error(f"expected {count} values, one for each cable type")
    if any(columns.get("cost_per_m", ())) and not written_by_windfarm:
        cables["cost"].warn("windIO's prices are in dollars a metre; they are taken as euros, unconverted")

    rows = []
    for index, entry in enumerate(extension_entries(farm, "cables", count)):
        from_schema = {field: values[index] for field, values in columns.items()}
        from_extension = {field: entry[field].value for field in EXTENSION_CABLE_FIELDS if field in entry}
        rows.append(from_schema | from_extension)  # the extension's values win, even over `voltage_kv`
    with locate_errors(cables.place):
        return tuple(Cable(**row) for row in rows)


def plant_cable_names(farm: DocumentNode) -> list[str]:
    """Return the name of each cable type of a farm, which must list its cables.

    A type has the name in the extension, or else its value in the list `cable_type`, or else its index. A number n
    becomes "type n". `plant_layout` uses the same names for the cables of a layout, so that they match the farm's.
    """
    cables = farm["electrical_collection_array"]["cables"]
    labels = [item.value for item in cables.get("cable_type").items()]
    if not labels:
        capacities = cables.get("capacity", "turbines_supplied", "current_capacity")  # whichever is there
        labels = list(range(len(capacities.items())))
    entries = extension_entries(farm, "cables", len(labels))
    labels = [entry.get("name").value or label for entry, label in zip(entries, labels, strict=True)]
    return [label if isinstance(label, str) else f"type {label}" for label in labels]


def _read_capacity_columns(cables: DocumentNode, *, written_by_windfarm: bool) -> dict[str, list[Any]]:
    """Return the capacity of every cable type, under the name of the field or fields of `Cable` that hold it.

    A plant in windIO's older schema gives amperes, a number of turbines or both. Today's schema gives a `capacity`
    without a unit. windfarm writes that in MW, and for anyone else's plant the unit is guessed, with a warning.
    """
    columns: dict[str, list[Any]] = {}
    if "current_capacity" in cables:
        columns["current_a"] = cables["current_capacity"].vector().tolist()
    if "turbines_supplied" in cables:
        counts = cables["turbines_supplied"].vector(len(columns.get("current_a", ())))  # 0 allows any length
        # A count that is not whole is passed on as it is, for `Cable` to refuse.
        columns["capacity_turbines"] = [int(count) if count % 1 == 0 else count for count in counts]
    if columns:
        return columns

    capacity = cables["capacity"].vector()
    if written_by_windfarm:
        return {"capacity_mw": capacity.tolist()}
    unit, field, values = _guess_capacity_unit(capacity)
    cables["capacity"].warn(f"windIO gives this no unit, and it is taken as {unit}; if not, give a cable table")
    return {field: values.tolist()}


def _guess_capacity_unit(capacity: Floats) -> tuple[str, str, np.ndarray]:
    """Guess the unit of cables' capacities from their size.

    Return that unit, the field of `Cable` that takes such a capacity, and the capacities in that field's own unit.
    """
    if np.abs(capacity).max() <= LARGEST_CAPACITY["turbines"] and (capacity % 1 == 0).all():
        return "turbines", "capacity_turbines", capacity.astype(int)
    if capacity.max() <= LARGEST_CAPACITY["MW"]:
        return "MW", "capacity_mw", capacity
    if capacity.max() <= LARGEST_CAPACITY["amperes"]:
        return "amperes", "current_a", capacity
    if capacity.max() < LARGEST_CAPACITY["kW"]:
        return "kW", "capacity_mw", capacity * 1e-3
    return "W", "capacity_mw", capacity * 1e-6
