"""Find an instance file or a windIO plant, read its keys, and build the farm.

An instance file is a TOML file whose keys are those of `wf.build`. Its key `base` may name a windIO plant, which then
supplies every key that the file does not give. `wf.load` comes here for all but the paper's unchanged instances, and
the notebooks use `load_with` to vary a farm. *The paper* is Butterwick et al. (2023).
"""

import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from windfarm.errors import InputError, check_integer, unknown
from windfarm.io.formats.text import read_text, suffix
from windfarm.io.instance.assembly import build
from windfarm.io.instance.keys import (
    ITEM_KEYS,
    KEY_TYPES,
    SINGLE_TURBINE_KEYS,
    check_key_names,
    is_yaml_file,
    locate_files,
)
from windfarm.io.messages import locate_errors
from windfarm.model.farm import Farm
from windfarm.resources import DATA
from windfarm.waiting import announced

INSTANCE_FORMAT = 1  # the newest version of the instance file that can be read
# Changing one of these keys drops the listed keys of the file, which described what was replaced.
SUPERSEDED_KEYS = {"cables": ("cable_costs",), "turbine_types": SINGLE_TURBINE_KEYS}
# Keys of an instance that are also possible columns of a table written out in the file.
KEYS_THAT_ARE_COLUMNS = {"name", "max_feeders", "fixed", "foundation_cost", "turbines"}


def load_with(name_or_path: str | PathLike[str], defaults: Mapping[str, Any] | None = None, **changes: Any) -> Farm:
    """Load a farm with some of its keys replaced.

    Parameters
    ----------
    name_or_path
        Whatever `wf.load` takes.
    defaults
        Values for keys that the file does not give. They are ignored for a windIO plant, and for a file with a `base`.
    **changes
        Keys of `wf.build` that replace the file's own. A value of None changes nothing. New `cables` also drop the
        file's `cable_costs`, and new `turbine_types` drop the keys that describe its single turbine.

    Returns
    -------
    Farm
    """
    path = _find_instance_file(name_or_path)
    changes = {key: value for key, value in changes.items() if value is not None}
    superseded = {key for changed in changes for key in SUPERSEDED_KEYS.get(changed, ())}
    with locate_errors(path), announced(f"reading {path.name}"):
        keys = {"base": path} if is_yaml_file(path) else _read_instance_file(path)
        if defaults and "base" not in keys:
            keys = {**defaults, **keys}
        kept = {key: value for key, value in keys.items() if key not in superseded}
        return build(**(kept | changes))


load = load_with  # users' code may import `load` from this module


def is_instance(source: object) -> bool:
    """Say whether `source` names a whole farm: an instance file, a windIO plant or an instance in the package.

    `windfarm route` takes either a farm or a table of positions, and tells them apart by this. No file is opened,
    so a folder does not count, even if it holds a farm.toml.
    """
    if _has_instance_suffix(source):
        return True
    return isinstance(source, str | PathLike) and str(source).lower() in _shipped_instances()


def _has_instance_suffix(source: object) -> bool:
    return suffix(source) == ".toml" or is_yaml_file(source)


def _shipped_instances() -> dict[str, Path]:
    """Return the file of each instance that comes with the package, by the instance's name."""
    return {path.stem: path for path in sorted(DATA.glob("*.toml"))}


def _find_instance_file(name_or_path: str | PathLike[str]) -> Path:
    """Return the file to read, given a shipped instance's name, a file, or a folder that holds a farm.toml."""
    if not isinstance(name_or_path, str | PathLike):
        raise InputError(f"an instance is a name or a path, not a {type(name_or_path).__name__}")
    path = _shipped_instances().get(str(name_or_path).lower(), Path(name_or_path))
    if _has_instance_suffix(path):
        return path
    if (path / "farm.toml").is_file():
        return path / "farm.toml"
    if path.exists() or path.suffix:
        raise InputError(f"{path}: an instance is a .toml file or a windIO .yaml file; `windfarm init` writes one")
    raise unknown("instance", name_or_path, _shipped_instances())


def _read_instance_file(path: Path) -> dict[str, Any]:
    """Return the keys of an instance file, with the files that they name located relative to it.

    The key `format`, the version of the file's format, is required, and is removed. A version that is too new is
    reported before any unknown key, since it would explain that key. Without a `name` or a `base`, the farm is named
    after the file.
    """
    keys = _parse_instance_toml(path)
    version = keys.pop("format", None)
    if version is not None:
        check_integer("format", version, 1)
        if version > INSTANCE_FORMAT:
            raise InputError(
                f"the file is in format {version}, and this windfarm reads up to {INSTANCE_FORMAT}; upgrade it"
            )
    _check_no_key_is_nested(keys)
    check_key_names(keys, "format")
    if version is None:
        raise InputError(f"the key format is missing; begin the file with the line format = {INSTANCE_FORMAT}")
    keys = locate_files(keys, path.parent)
    if "base" in keys:
        return keys
    return {"name": path.stem} | keys


def _parse_instance_toml(path: Path) -> dict[str, Any]:
    """Return the keys of a TOML file, or raise `InputError` if the file is not valid TOML.

    The error gets a hint if the backslashes of a Windows path seem to be the cause.
    """
    try:
        return tomllib.loads(read_text(path))
    except InputError:  # a ValueError too, but already worded for the user
        raise
    except (ValueError, RecursionError) as error:  # the parser is recursive, so very deep brackets overflow it
        hint = "; in a path, write / for \\" if re.search(r"escape|hex|\\", str(error)) else ""
        raise InputError(f"this is not valid TOML: {error}{hint}") from None


def _check_no_key_is_nested(keys: dict[str, Any]) -> None:
    """Refuse a key of the instance that has slipped inside the value of another.

    TOML puts any key that follows a [[substations]] line inside that substation, where it would be taken for a column.
    Some keys do belong inside: those that are also names of columns, and those that `ITEM_KEYS` lists for each item of
    a list, such as a neighbour's `turbine`.
    """
    for key, value in keys.items():
        if key not in KEY_TYPES:
            continue
        allowed = KEYS_THAT_ARE_COLUMNS | set(ITEM_KEYS.get(key, ()))
        rows = value if isinstance(value, list) else [value]
        for row in rows:
            if not isinstance(row, dict):
                continue
            misplaced = (set(row) & set(KEY_TYPES)) - allowed
            if misplaced:
                raise InputError(f"the key {min(misplaced)} is inside [{key}]; move it to the top, above any [section]")
