"""From the key turbine_types to the types that a farm may mix."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from windfarm.errors import InputError, unknown
from windfarm.io.instance.energy import turbine_of
from windfarm.io.instance.keys import ONE_TURBINE, TYPE_KEYS, Settings
from windfarm.io.messages import input_of, reading, warn_of
from windfarm.io.parts import plausibility
from windfarm.model.fleet import TurbineType

EXAMPLE = 'turbine_types = [{ name = "small", turbine = "small.csv", rotor_diameter = 164 }, …]'


def read_types(settings: Settings) -> tuple[TurbineType, ...]:
    if (listed := settings.turbine_types) is None:
        return ()
    for key in settings.given(*ONE_TURBINE):
        raise InputError(f"turbine_types replaces the one turbine, so remove {key}; each type has its own")
    if not listed:
        raise InputError(f"turbine_types is empty; write {EXAMPLE}")
    types: dict[str, TurbineType] = {}
    for number, given in enumerate(listed, 1):
        with reading(f"turbine type {number}"):
            kind = _ready(given) if isinstance(given, TurbineType) else _type(given)
            if kind.name.casefold() in types:
                raise InputError(f"an earlier type is named '{types[kind.name.casefold()].name}' too")
            types[kind.name.casefold()] = kind
    return tuple(types.values())


def _ready(kind: TurbineType) -> TurbineType:
    with input_of("turbine_types"):
        warn_of(f"turbine type '{kind.name}'", plausibility.of_turbine(kind.turbine))
    return kind


def _type(given: Any) -> TurbineType:
    for key in given if isinstance(given, Mapping) else ():
        if key not in TYPE_KEYS:
            raise unknown("key", key, TYPE_KEYS)
    if not isinstance(given, Mapping) or given.get("name") is None or given.get("turbine") is None:
        raise InputError(f"it needs a name and a turbine, as in {EXAMPLE}")
    own = Settings.of(given)
    assert own.name is not None
    name = own.name.strip()
    turbine = turbine_of(replace(own, turbine_name=name), "turbine_types")
    assert turbine is not None
    return TurbineType(name, turbine, own.turbine_cost)
