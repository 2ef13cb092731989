"""Read a farm's turbines from the keys of an instance, for `assembly`.

An *instance* is the user's description of a farm, as keys and values. `InstanceKeys` has an attribute for each key,
which is None if the key is missing.

A farm has either one turbine, described by the keys `turbine`, `rotor_diameter` and `hub_height`, or a list of
`turbine_types` to choose from, each of which has those keys itself. Whatever is read inside `logging_input`
is recorded for `windfarm check` to show.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from windfarm.errors import InputError, check_number
from windfarm.io.formats.input_file import InputFile
from windfarm.io.instance.keys import SINGLE_TURBINE_KEYS, InstanceKeys, check_item_keys, is_yaml_file, warning_place
from windfarm.io.messages import locate_errors, logging_input, warn_all_at, warn_at
from windfarm.io.parts import plausibility
from windfarm.io.parts.turbine_curves import check_rotor, read_turbine
from windfarm.model.turbine import Turbine, TurbineType

TURBINE_TYPES_EXAMPLE = 'turbine_types = [{ name = "small", turbine = "small.csv", rotor_diameter = 164 }, …]'
NOTABLE_ROTOR_MISMATCH = 0.02  # the key rotor_diameter draws a warning if it differs from the file's by over this share
LEAST_RATING_MW = 1e-6


def read_turbine_keys(keys: InstanceKeys, recorded_as: str = "turbine") -> Turbine | None:
    """Return the turbine that the key `turbine` describes, or None if that key is missing.

    The keys `rotor_diameter`, `hub_height` and `turbine_name` replace what the turbine's file says. Without
    `turbine`, those keys and `wind` would have no effect, and raise InputError. The key `turbine_mw`, the nameplate
    output, must agree with the curve. An impossible rating or diameter is refused, and implausible figures draw
    warnings. `recorded_as` is the key under which `windfarm check` lists the input.
    """
    keys.require("turbine", needed_by=("wind", "rotor_diameter", "hub_height", "turbine_name"))
    source = keys.turbine
    if source is None:
        return None
    with logging_input(recorded_as, source):
        turbine = source if isinstance(source, Turbine) else read_any_turbine(source, keys.rotor_diameter)
        diameter = keys.rotor_diameter or turbine.diameter
        if isinstance(source, InputFile) and abs(diameter / turbine.diameter - 1) > NOTABLE_ROTOR_MISMATCH:
            warn_at(source, f"its rotor is {turbine.diameter:g} m, but rotor_diameter = {diameter:g} is used")
        if keys.turbine_mw is not None and not np.isclose(keys.turbine_mw, turbine.rated_mw):
            raise InputError(f"turbine_mw is {keys.turbine_mw:g}, but the turbine's curve gives {turbine.rated_mw:g}")
        check_number("the turbine's rating in MW", turbine.rated_mw, LEAST_RATING_MW)
        check_rotor(diameter)
        turbine = replace(
            turbine,
            diameter=diameter,
            hub_height=keys.hub_height or turbine.hub_height,
            name=keys.turbine_name or turbine.name,
        )
        warn_all_at(warning_place(source, recorded_as), plausibility.turbine_warnings(turbine))
    return turbine


def read_any_turbine(source: Any, diameter: float | None) -> Turbine:
    """Read a turbine from a table of its curves, or from a file in the format of windIO, WAsP or FLORIS.

    `diameter` is used if the source does not state the diameter of its rotor, but never for a windIO file.
    """
    if is_yaml_file(source):
        from windfarm.io.windio.sources import read_windio_turbine

        turbine = read_windio_turbine(source)
        if turbine is not None:  # otherwise the YAML may be FLORIS's
            return turbine
    return read_turbine(source, diameter)


def read_turbine_types(keys: InstanceKeys) -> tuple[TurbineType, ...]:
    """Return the types that the key `turbine_types` lists, or none if that key is missing.

    The list may not be empty, repeat a name, or stand beside the keys of a single turbine.
    """
    if keys.turbine_types is None:
        return ()
    conflicting = list(keys.given(*SINGLE_TURBINE_KEYS))
    if conflicting:
        raise InputError(f"turbine_types replaces the one turbine, so remove {conflicting[0]}; each type has its own")
    if not keys.turbine_types:
        raise InputError(f"turbine_types is empty; write {TURBINE_TYPES_EXAMPLE}")
    type_by_name: dict[str, TurbineType] = {}
    for number, item in enumerate(keys.turbine_types, 1):
        with locate_errors(f"turbine type {number}"):
            turbine_type = _read_turbine_type(item)
            name = turbine_type.name.casefold()
            if name in type_by_name:
                raise InputError(f"an earlier type is named '{type_by_name[name].name}' too")
            type_by_name[name] = turbine_type
    return tuple(type_by_name.values())


def _read_turbine_type(item: object) -> TurbineType:
    """Return the type that one item of `turbine_types` describes. The item is a dict of keys or a `TurbineType`.

    A dict must have `name` and `turbine`, and no unknown key. Without `turbine_cost`, the type has the farm's price for
    a turbine. A `TurbineType` is returned as it is, after warnings of any implausible figures.
    """
    if isinstance(item, TurbineType):
        with logging_input("turbine_types"):
            warn_all_at(f"turbine type '{item.name}'", plausibility.turbine_warnings(item.turbine))
        return item
    check_item_keys("turbine_types", item)
    if not isinstance(item, Mapping) or item.get("name") is None or item.get("turbine") is None:
        raise InputError(f"it needs a name and a turbine, as in {TURBINE_TYPES_EXAMPLE}")
    type_keys = InstanceKeys.of(item)
    assert type_keys.name is not None
    name = type_keys.name.strip()
    turbine = read_turbine_keys(replace(type_keys, turbine_name=name), recorded_as="turbine_types")
    assert turbine is not None
    return TurbineType(name, turbine, type_keys.turbine_cost)
