"""The keys of an instance file, which are also the keywords of `wf.build`, and the first checks on their values.

`InstanceKeys` holds the keys while the other modules of this folder read them into a farm. A value that names a file,
either by its path or in the long form `{ file = "mast.xlsx", sheet = "2024" }`, is held as an `InputFile`: the path,
together with any options for reading it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, NewType

import numpy as np

from windfarm.errors import InputError, check_integer, check_number, unknown
from windfarm.io.formats.document import YAML_SUFFIXES
from windfarm.io.formats.input_file import InputFile, is_file_source
from windfarm.io.formats.text import suffix
from windfarm.model.design_costs import Economics

ChoiceWord = NewType("ChoiceWord", str)  # one of a few fixed words, in any letter case
Positive = NewType("Positive", float)  # above 0, whereas a plain float may also be 0

ECONOMICS_KEYS = tuple(field.name for field in fields(Economics))
# These describe a farm's only turbine. A farm that has `turbine_types` gives none of them.
SINGLE_TURBINE_KEYS = ("turbine", "rotor_diameter", "hub_height", "turbine_name", "turbine_mw")
# The keys whose value is a list of items, and the keys that each item may have.
ITEM_KEYS = {
    "neighbours": ("positions", "turbine", "rotor_diameter", "hub_height"),
    "turbine_types": ("name", "turbine", "rotor_diameter", "hub_height", "turbine_cost"),
}
AREA_KEYS = ("boundary", "exclusions", "cable_area")  # each may name one file or a list of files
FILE_KEYS = (  # the keys whose value may name a file
    *AREA_KEYS,
    "base",
    "sites",
    "foundation_cost",
    "fixed",
    "substations",
    "layout",
    "turbine",
    "wind",
    "turbulence",
    "interference",
    "cables",
    "landing",
)


@dataclass(frozen=True, kw_only=True)
class InstanceKeys:
    """The value of every key of an instance, or None where the key was not given.

    `help(wf.build)` and docs/formats.md describe the keys. A field's annotation says how `of` checks its value. A key
    annotated `Any` can take several forms, such as a path, a DataFrame or a list, and is checked when it is read.
    """

    # The problem
    name: str | None = None
    base: Any = None
    conventions: ChoiceWord | None = None
    objective: ChoiceWord | None = None
    crs: Any = None

    # Places
    placement: ChoiceWord | None = None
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

    # Turbines
    turbines: Any = None
    turbine: Any = None
    turbine_name: str | None = None
    turbine_mw: Positive | None = None
    rotor_diameter: Positive | None = None
    hub_height: Positive | None = None
    turbine_types: Any = None

    # Wind and wakes
    wind: Any = None
    wind_sectors: int | None = None
    wind_height: Positive | None = None
    shear: float | None = None
    north: ChoiceWord | None = None
    turbulence: Any = None
    directions: int | None = None
    rose: ChoiceWord | None = None
    wake: Any = None
    wake_decay: Positive | None = None
    wake_epsilon: Positive | None = None
    interference: Any = None
    neighbours: Any = None

    # Cables
    cables: Any = None
    cable_costs: Any = None
    cable_voltage_kv: Positive | None = None
    cable_paths: ChoiceWord | None = None
    cable_area: Any = None

    # Design rules
    clearance: float | None = None
    min_spacing: float | None = None
    min_net_power: float | None = None
    min_turbine_power: float | None = None
    max_capacity_mw: Positive | None = None
    branching: bool | None = None

    # Money
    turbine_cost: float | None = None
    export_cost_per_m: float | None = None
    fixed_cost: float | None = None
    running_cost_per_turbine: float | None = None
    fixed_running_cost: float | None = None
    discount_rate: float | None = None
    lifetime_years: Positive | None = None

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "InstanceKeys":
        """Check the names and the values of some keys, and return them as an `InstanceKeys`.

        A key whose value is None counts as not given, and each mention of a file becomes an `InputFile`.
        """
        check_key_names(values)
        checked = {key: _checked_key_value(key, value) for key, value in values.items() if value is not None}
        return cls(**locate_files(checked))

    def given(self, *names: str) -> dict[str, Any]:
        """Return a dict of those of the named keys that were given, so that defaults can apply to the others."""
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    def require(self, key: str, *, needed_by: tuple[str, ...]) -> None:
        """Raise `InputError` if `key` is missing while any of the keys `needed_by` is given.

        Without `key` they would have no effect, which must be a mistake.
        """
        dependants = list(self.given(*needed_by))
        if dependants and getattr(self, key) is None:
            raise InputError(f"the key {key} is missing, and {dependants[0]} needs it")


KEY_TYPES = {field.name: field.type for field in fields(InstanceKeys)}


def check_key_names(values: Mapping[str, Any], *suggestions: str) -> None:
    """Refuse any name that is not a key of an instance.

    `suggestions` are further names for the error to list as valid, such as "format", which only a file has.
    """
    for key, value in values.items():
        if key not in KEY_TYPES:
            if isinstance(value, dict):  # a [section] of a TOML file is read as a dict
                raise InputError(f"there are no sections: remove [{key}], and keep its keys at the top of the file")
            raise unknown("key", key, (*suggestions, *KEY_TYPES))


def check_item_keys(key: str, item: object) -> None:
    """Refuse an unknown key in one item of the list `key`, which is "neighbours" or "turbine_types".

    An item that is not a dict, such as a ready `TurbineType`, has no keys, and is left for the caller to judge.
    """
    if not isinstance(item, Mapping):
        return
    for name in item:
        if name not in ITEM_KEYS[key]:
            raise unknown("key", name, ITEM_KEYS[key])


def _checked_key_value(key: str, value: Any) -> Any:
    """Check a value against its key's annotation in `InstanceKeys`, and return it. A choice is put in lower case."""
    if key == "north" and value is True:  # north = "true" is easily typed without its quotation marks
        return "true"
    annotation = KEY_TYPES[key]
    if annotation == float | None:
        check_number(key, value)
    elif annotation == Positive | None:
        check_number(key, value, above=True)
    elif annotation == int | None:
        check_integer(key, value, 1)
    elif annotation == bool | None and not isinstance(value, bool | np.bool_):
        raise InputError(f"{key} must be true or false, not {value!r}")
    elif annotation in (str | None, ChoiceWord | None) and not isinstance(value, str):
        raise InputError(f"{key} must be text in quotation marks, not {value!r}")
    elif _is_blank_text(value):
        raise InputError(f"{key} is empty")
    if annotation == ChoiceWord | None:
        return value.strip().casefold()
    return value


def _is_blank_text(value: object) -> bool:
    return isinstance(value, str) and not value.strip()


def is_yaml_file(source: object) -> bool:
    """Say whether `source` names a YAML file, as every windIO plant is.

    The readers use this to choose between the code for windIO and that for tables.
    """
    return suffix(source) in YAML_SUFFIXES


def locate_files(values: Mapping[str, Any], folder: Path | None = None) -> dict[str, Any]:
    """Return the keys with an `InputFile` in place of each mention of a file.

    File names are relative to `folder`, which is that of the instance file, or else to the working directory.
    """
    return {key: _locate_in_value(key, value, folder) for key, value in values.items()}


def _locate_in_value(key: str, value: Any, folder: Path | None) -> Any:
    """Return one key's value with an `InputFile` in place of each mention of a file.

    The value of "neighbours" or "turbine_types" always comes back as a list, even if a single item was given.
    """
    if key in AREA_KEYS and isinstance(value, list):
        return [_locate_in_value(key, area, folder) for area in value]
    if key in ITEM_KEYS and value is not None:
        items = value if isinstance(value, list | tuple) else [value]
        return [_locate_in_item(key, item, folder) for item in items]
    if key in FILE_KEYS and is_file_source(value) and not _is_blank_text(value):
        return InputFile.of(value, key, folder)
    return value


def _locate_in_item(key: str, item: Any, folder: Path | None) -> Any:
    """Return one neighbour or turbine type with an `InputFile` in place of each mention of a file."""
    if key == "neighbours" and is_file_source(item):  # a file by itself stands for the neighbour's positions
        item = {"positions": item}
    if not isinstance(item, Mapping):
        return item
    located = dict(item)
    for name in ("positions", "turbine"):
        if is_file_source(item.get(name)):
            located[name] = InputFile.of(item[name], name, folder)
    return located


def warning_place(source: object, key: str) -> InputFile | str:
    """Return what a warning about a key's value should name: the value's file, or else the key."""
    return source if isinstance(source, InputFile) else key
