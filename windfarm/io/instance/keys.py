"""The keys of an instance file, which are also the keywords of `build`."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, NewType

import numpy as np

from windfarm.errors import InputError, check_integer, check_number, unknown
from windfarm.io.formats.files import File, names_file
from windfarm.model.economics import Economics

Word = NewType("Word", str)  # one of a few, in any letter case
Positive = NewType("Positive", float)
MONEY = tuple(field.name for field in fields(Economics))
NEIGHBOUR_KEYS = ("positions", "turbine", "rotor_diameter", "hub_height")
ONE_TURBINE = ("turbine", "rotor_diameter", "hub_height", "turbine_name", "turbine_mw")  # or else turbine_types
TYPE_KEYS = ("name", "turbine", "rotor_diameter", "hub_height", "turbine_cost")
LISTED_KEYS = {"neighbours": NEIGHBOUR_KEYS, "turbine_types": TYPE_KEYS}  # those of each item of the list
FILES = (
    *("base", "sites", "boundary", "exclusions", "foundation_cost", "fixed", "substations", "layout"),
    *("turbine", "wind", "turbulence", "interference", "cables", "cable_area", "landing"),
)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """None is a key that was not given. docs/formats.md describes each, and the readers check those of type Any."""

    name: str | None = None
    base: Any = None
    conventions: Word | None = None
    objective: Word | None = None
    crs: Any = None

    placement: Word | None = None
    sites: Any = None
    boundary: Any = None
    pitch: Positive | None = None
    exclusions: Any = None
    exclusion_margin: float | None = None
    foundation_cost: Any = None
    fixed: Any = None
    substations: Any = None
    max_feeders: int | None = None
    landing: Any = None
    layout: Any = None

    turbines: Any = None
    turbine: Any = None
    turbine_name: str | None = None
    turbine_mw: Positive | None = None
    rotor_diameter: Positive | None = None
    hub_height: Positive | None = None
    turbine_types: Any = None

    wind: Any = None
    wind_sectors: int | None = None
    wind_height: Positive | None = None
    shear: float | None = None
    north: Word | None = None
    turbulence: Any = None
    directions: int | None = None
    rose: Word | None = None
    wake: Any = None
    wake_decay: Positive | None = None
    wake_epsilon: Positive | None = None
    interference: Any = None
    neighbours: Any = None

    cables: Any = None
    cable_costs: Any = None
    cable_voltage_kv: Positive | None = None
    cable_paths: Word | None = None
    cable_area: Any = None

    clearance: float | None = None
    min_spacing: float | None = None
    min_net_power: float | None = None
    min_turbine_power: float | None = None
    max_capacity_mw: Positive | None = None
    branching: bool | None = None

    turbine_cost: float | None = None
    export_cost_per_m: float | None = None
    fixed_cost: float | None = None
    running_cost_per_turbine: float | None = None
    fixed_running_cost: float | None = None
    discount_rate: float | None = None
    lifetime_years: Positive | None = None

    @classmethod
    def of(cls, keys: Mapping[str, Any]) -> "Settings":
        check_keys(keys)
        return cls(**with_files({key: _checked(key, value) for key, value in keys.items() if value is not None}))

    def given(self, *keys: str) -> dict[str, Any]:
        return {key: value for key in keys if (value := getattr(self, key)) is not None}

    def needs(self, key: str, *dependants: str) -> None:
        """A key that would have no effect is a mistake."""
        if getattr(self, key) is None and (given := self.given(*dependants)):
            raise InputError(f"the key {key} is missing, and {next(iter(given))} needs it")


KINDS = {field.name: field.type for field in fields(Settings)}


def check_keys(keys: Mapping[str, Any], *others: str) -> None:
    for key, value in keys.items():
        if isinstance(value, dict) and key not in KINDS:
            raise InputError(f"there are no sections: remove [{key}], and keep its keys at the top of the file")
        if key not in KINDS:
            raise unknown("key", key, (*others, *KINDS))


def _checked(key: str, value: Any) -> Any:
    kind = KINDS[key]
    if key == "north" and value is True:  # as "true" is easily typed
        return "true"
    if kind in (float | None, Positive | None):
        check_number(key, value, above=kind != float | None)
    elif kind == int | None:
        check_integer(key, value, 1)
    elif kind == bool | None and not isinstance(value, bool | np.bool_):
        raise InputError(f"{key} must be true or false, not {value!r}")
    elif kind in (str | None, Word | None) and not isinstance(value, str):
        raise InputError(f"{key} must be text in quotation marks, not {value!r}")
    elif isinstance(value, str) and not value.strip():
        raise InputError(f"{key} is empty")
    return value.strip().casefold() if kind == Word | None else value


def with_files(keys: Mapping[str, Any], folder: Path | None = None) -> dict[str, Any]:
    """The keys, with a `File` wherever one is named. `folder` is that of the instance file."""

    def located(key: str, value: Any) -> Any:
        if isinstance(value, list) and key in ("boundary", "exclusions", "cable_area"):
            return [located(key, each) for each in value]
        if key in LISTED_KEYS and value is not None:
            return [item(key, each) for each in (value if isinstance(value, list | tuple) else [value])]
        blank = isinstance(value, str) and not value.strip()
        return File.of(value, key, folder) if key in FILES and names_file(value) and not blank else value

    def item(key: str, given: Any) -> Any:
        """Of a list. A neighbour's file by itself stands for its positions."""
        given = {"positions": given} if key == "neighbours" and names_file(given) else given
        if not isinstance(given, Mapping):
            return given
        files = (name for name in ("positions", "turbine") if names_file(given.get(name)))
        return dict(given) | {name: File.of(given[name], name, folder) for name in files}

    return {key: located(key, value) for key, value in keys.items()}
