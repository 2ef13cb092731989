"""A YAML document whose includes are opened only when asked for, and whose values know where they came from."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from windfarm.errors import InputError
from windfarm.io.formats.text import read_bytes, read_text, suffix
from windfarm.io.messages import error_at, warn_at
from windfarm.limits import MAX_FILE_BYTES
from windfarm.model.arrays import Floats

SUFFIXES = (".yaml", ".yml")
MAX_DEPTH = 100
MAX_INCLUDE_CHAIN = 20
MAX_NUMBERS = MAX_FILE_BYTES // 8
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$")


@dataclass(frozen=True)
class Include:
    name: str


class Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Scalars as windIO's YAML 1.2 has them, where 1e7 is a number and NO is text. So is 007, which may be a name."""

    yaml_implicit_resolvers: dict[str, Any] = {}  # noqa: RUF012


for _tag, _pattern in (
    ("null", r"(~|null|Null|NULL|)$"),
    ("bool", r"(true|True|TRUE|false|False|FALSE)$"),
    ("int", r"[-+]?(0|[1-9]\d*)$"),
    ("float", r"(?![-+]?\d+$)" + NUMBER.pattern),
    ("merge", "<<$"),
):
    Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(_pattern), None)
Loader.add_constructor("!include", lambda loader, node: Include(loader.construct_scalar(node)))


@dataclass(frozen=True)
class Node:
    """A value with its file and its path of keys. One that is absent is false, and so are all its children."""

    value: Any
    file: Path
    keys: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.value is not None

    def __contains__(self, key: str) -> bool:
        return isinstance(self.value, dict) and self.value.get(key) is not None

    def __getitem__(self, key: str) -> "Node":
        if not (child := self.get(key)):
            raise self.error(f"the key {key} is missing")
        return child

    def get(self, *spellings: Any) -> "Node":
        if self and not isinstance(self.value, dict):
            raise self.error(f"expected keys such as {spellings[0]}, not {self.value!r:.40}")
        key = next((key for key in spellings if key in self), spellings[0])
        return self._child(key, self.value.get(key) if self else None)

    def items(self) -> list["Node"]:
        """A list's members. Anything else stands for a list of one."""
        if isinstance(self.value, list):
            return [self._child(index, value) for index, value in enumerate(self.value)]
        return [self] if self else []

    @property
    def place(self) -> str:
        return f"{self.file}, {'.'.join(self.keys)}" if self.keys else str(self.file)

    def error(self, cause: object) -> InputError:
        return error_at(self.place, cause)

    def warn(self, doubt: str) -> None:
        warn_at(self.place, doubt, ".".join(self.keys))

    def array(self, *, gaps: bool = False) -> Floats:
        try:
            array = np.array(self.value, float)
        except (TypeError, ValueError, OverflowError) as error:
            raise self.error(f"expected numbers, in rows of equal length ({error})") from None
        if not array.size or not (np.abs(array[~np.isnan(array)] if gaps else array) < 1e30).all():
            raise self.error("a number is missing or not finite")
        return array

    def vector(self, length: int | None = None) -> Floats:
        array = np.atleast_1d(self.array())
        if array.ndim != 1 or len(array) != (length or len(array)):
            raise self.error(f"expected a list of {length or 'single'} numbers, and there are {array.size}")
        return array

    def number(self) -> float:
        return float(self.vector(1)[0])

    def _child(self, key: object, value: Any) -> "Node":
        if not isinstance(value, Include):
            return Node(value, self.file, (*self.keys, str(key)))
        return open_document(self.file.parent / value.name.replace("\\", "/"))


def open_document(path: Path) -> Node:
    for _ in range(MAX_INCLUDE_CHAIN):
        value = _netcdf(path) if suffix(path) == ".nc" else _yaml(path)
        if not isinstance(value, Include):
            return Node(value, path)
        path = path.parent / value.name
    raise error_at(path, "the file includes itself")


def _yaml(path: Path) -> Any:
    text = read_text(path)
    try:
        _check_size(text, path)
        return yaml.load(text, Loader)
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, LookupError, AttributeError, TypeError) as error:  # from an explicit !!tag
        mark = getattr(error, "problem_mark", None)
        place = f"{path}, line {mark.line + 1}" if mark else path
        raise error_at(place, f"this is not valid YAML: {getattr(error, 'problem', error)}") from None


def _check_size(text: str, path: Path) -> None:
    """Deep nesting overflows the parser's stack, and aliases can multiply a small file."""
    sizes: dict[str | None, float] = {}
    opened: list[tuple[str | None, float]] = []
    total = 0.0
    for event in yaml.parse(text, Loader):
        total += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, total))
            sizes[event.anchor] = np.inf  # an alias within itself never ends
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start = opened.pop()
            sizes[anchor] = total - start
        if len(opened) > MAX_DEPTH:
            raise error_at(path, "this is not a windIO file: it is nested too deeply")
        if total > MAX_NUMBERS:
            raise error_at(path, f"there are more than {MAX_NUMBERS:,} numbers")


def _netcdf(path: Path) -> dict[str, Any]:
    """A dataset in the form that windIO gives it in YAML."""
    try:
        import netCDF4
    except ImportError:
        raise error_at(path, "reading netCDF needs the netcdf extra: pip install 'windfarm[netcdf]'") from None
    try:
        with netCDF4.Dataset(path.name, memory=read_bytes(path)) as dataset:
            if sum(variable.size for variable in dataset.variables.values()) > MAX_NUMBERS:
                raise error_at(path, f"there are more than {MAX_NUMBERS:,} numbers")
            return {name: _variable(variable) for name, variable in dataset.variables.items()}
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, MemoryError) as error:
        cause = getattr(error, "strerror", error)
        raise error_at(path, f"this is not a netCDF file that can be read: {cause}") from None


def _variable(variable: Any) -> Any:
    data = variable[...]
    if np.ma.is_masked(data):
        data = data.astype(float).filled(np.nan)
    return {"data": np.asarray(data), "dims": list(variable.dimensions)}
