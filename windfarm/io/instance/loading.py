"""Loading a farm by its name or from its file."""

import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from windfarm.errors import InputError, check_integer, unknown
from windfarm.io import windio
from windfarm.io.formats.text import read_text, suffix
from windfarm.io.instance.assembly import build
from windfarm.io.instance.keys import KINDS, LISTED_KEYS, ONE_TURBINE, check_keys, with_files
from windfarm.io.messages import reading
from windfarm.model.farm import Farm
from windfarm.resources import DATA

FORMAT = 1
REPLACES = {"cables": ("cable_costs",), "turbine_types": ONE_TURBINE}  # keys that lose their meaning with a change
SUFFIXES = (".toml", *windio.SUFFIXES)


def shipped() -> dict[str, Path]:
    return {path.stem: path for path in sorted(DATA.glob("*.toml"))}


def is_instance(source: object) -> bool:
    """Whether `load` is the reader for it."""
    return suffix(source) in SUFFIXES or (isinstance(source, str | PathLike) and str(source).lower() in shipped())


def load(name_or_path: str | PathLike[str], *, cables: Any = None, cable_paths: str | None = None) -> Farm:
    """Load "borssele-1" to "borssele-4", an instance file (.toml) or a windIO plant (.yaml).

    `cables` is a table that replaces the farm's cable list, for a windIO plant that has no prices, say.
    `cable_paths` replaces that key.
    """
    return load_with(name_or_path, cables=cables, cable_paths=cable_paths)


def load_with(name_or_path: str | PathLike[str], defaults: Mapping[str, Any] | None = None, **changes: Any) -> Farm:
    """Load a farm with some of its keys replaced. None changes nothing. `defaults` serve where there is no base."""
    path = _find(name_or_path)
    with reading(path):
        keys = {"base": path} if suffix(path) in windio.SUFFIXES else _read_keys(path)
        keys = keys if "base" in keys else {**(defaults or {}), **keys}
        replaced = {key for change, others in REPLACES.items() if changes.get(change) is not None for key in others}
        keys = {key: value for key, value in keys.items() if key not in replaced}
        return build(**keys | {key: value for key, value in changes.items() if value is not None})


def _find(name_or_path: str | PathLike[str]) -> Path:
    if not isinstance(name_or_path, str | PathLike):
        raise InputError(f"an instance is a name or a path, not a {type(name_or_path).__name__}")
    path = shipped().get(str(name_or_path).lower(), Path(name_or_path))
    if suffix(path) in SUFFIXES:
        return path
    if (path / "farm.toml").is_file():
        return path / "farm.toml"
    if path.exists() or path.suffix:
        raise InputError(f"{path}: an instance is a .toml file or a windIO .yaml file; `windfarm init` writes one")
    raise unknown("instance", name_or_path, shipped())


def _read_keys(path: Path) -> dict[str, Any]:
    try:
        keys = tomllib.loads(read_text(path))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        hint = "; in a path, write / for \\" if re.search(r"escape|hex|\\", str(error)) else ""
        raise InputError(f"this is not valid TOML: {error}{hint}") from None
    version = keys.pop("format", None)
    if version is not None:
        check_integer("format", version, 1)
        if version > FORMAT:
            raise InputError(f"the file is in format {version}, and this windfarm reads up to {FORMAT}; upgrade it")
    _check_nesting(keys)
    check_keys(keys, "format")
    if version is None:
        raise InputError(f"the key format is missing; begin the file with the line format = {FORMAT}")
    return ({} if "base" in keys else {"name": path.stem}) | with_files(keys, path.parent)


def _check_nesting(keys: dict[str, Any]) -> None:
    """TOML puts any key that follows a [[substations]] line inside it, where it would be taken for a column."""
    for key, value in keys.items():
        for row in value if isinstance(value, list) else [value]:
            inner = set(row) & set(KINDS) if isinstance(row, dict) and key in KINDS else set()
            inner -= set(LISTED_KEYS.get(key, ()))
            for stray in sorted(inner - {"name", "max_feeders", "fixed", "foundation_cost", "turbines"}):
                raise InputError(f"the key {stray} is inside [{key}]; move it to the top, above any [section]")
