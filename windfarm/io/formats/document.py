"""YAML documents, in which windIO plants, FLORIS turbines and ORBIT cables are written.

windIO is a standard for describing wind farms, FLORIS is a wake model, and ORBIT is a cost model.
Their readers call `open_document`, which returns the top of a document as a `DocumentNode`: a value
that knows its file and the keys that lead to it, so that an error can say exactly where it is.

windIO spreads a plant over several files with the tag `!include other.yaml`, and may include a
netCDF data set in the same way. An included file is opened only when a reader asks for its key.
"""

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

YAML_SUFFIXES = (".yaml", ".yml")
YAML_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$")

_MAX_NESTING = 100
_MAX_INCLUDE_CHAIN = 20  # files in a row that hold nothing but an include of the next
_MAX_VALUES = MAX_FILE_BYTES // 8  # as many 8-byte floats as fit in the limit on a file's size
_MAX_MAGNITUDE = 1e30  # A number this large counts as infinite.


@dataclass(frozen=True)
class _Include:
    """A placeholder for an included file that has not been opened."""

    file_name: str


class _Yaml12Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """A safe loader that reads scalars as YAML 1.2 does, which is the version that windIO uses.

    PyYAML follows YAML 1.1, where 1e7 is text and NO is false. Here 1e7 is a number and NO is text.
    007 is text too, because it may be a name.
    """

    yaml_implicit_resolvers: dict[str, Any] = {}  # noqa: RUF012 (drops PyYAML's rules for those below)


_SCALAR_PATTERNS = {
    "null": r"(~|null|Null|NULL|)$",
    "bool": r"(true|True|TRUE|false|False|FALSE)$",
    "int": r"[-+]?(0|[1-9]\d*)$",
    "float": r"(?![-+]?\d+$)" + YAML_NUMBER.pattern,
    "merge": "<<$",
}
for _tag, _pattern in _SCALAR_PATTERNS.items():
    _Yaml12Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(_pattern), None)
_Yaml12Loader.add_constructor("!include", lambda loader, node: _Include(loader.construct_scalar(node)))


@dataclass(frozen=True)
class DocumentNode:
    """A value in a document, with its file and the keys that lead to it from the top of that file.

    The node of an absent or null value is false, and so are all its children. A chain such as
    `node.get("site").get("name")` therefore needs only one test, at its end.
    """

    value: Any
    file: Path
    keys: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.value is not None

    def __contains__(self, key: str) -> bool:
        """Return whether this node is a mapping in which `key` has a value other than null."""
        return isinstance(self.value, dict) and self.value.get(key) is not None

    def __getitem__(self, key: str) -> "DocumentNode":
        """Return the child under a required key, and raise an `InputError` if it is absent."""
        child = self.get(key)
        if not child:
            raise self.error(f"the key {key} is missing")
        return child

    def get(self, *spellings: Any) -> "DocumentNode":
        """Return the child under the first of a key's `spellings` that is present, or a false node.

        If the child is an `!include`, its file is opened now. Raises an `InputError` if this node holds
        a value that is not a mapping.
        """
        if self and not isinstance(self.value, dict):
            raise self.error(f"expected keys such as {spellings[0]}, not {self.value!r:.40}")
        key = next((key for key in spellings if key in self), spellings[0])
        return self._child(key, self.value.get(key) if self else None)

    def items(self) -> list["DocumentNode"]:
        """Return a node for each member of a list. Unlike `dict.items`, this gives no keys.

        Any other value, even a mapping, counts as a list of one, and an absent value as an empty list.
        A reader can thus loop over a key that may hold either one thing or several.
        """
        if isinstance(self.value, list):
            return [self._child(index, value) for index, value in enumerate(self.value)]
        return [self] if self else []

    @property
    def place(self) -> str:
        """The node's location for a message, such as "plant.yaml, site.boundaries"."""
        return f"{self.file}, {'.'.join(self.keys)}" if self.keys else str(self.file)

    def error(self, cause: object) -> InputError:
        """Return, for the caller to raise, an error that begins with this node's location."""
        return error_at(self.place, cause)

    def warn(self, message: str) -> None:
        """Issue a warning that begins with this node's location.

        The warning is also logged for `windfarm check`, the command that shows how each input was read. The log holds
        no paths, so there the keys alone are the `subject` that says where the trouble is.
        """
        warn_at(self.place, message, subject=".".join(self.keys))

    def array(self, *, gaps: bool = False) -> Floats:
        """Return the value as an array of finite numbers. With `gaps`, NaN may mark a missing one.

        Anything else, including an empty list, raises an `InputError` with this node's location.
        """
        try:
            array = np.array(self.value, float)
        except (TypeError, ValueError, OverflowError) as error:
            raise self.error(f"expected numbers, in rows of equal length ({error})") from None
        required = array[~np.isnan(array)] if gaps else array
        if not array.size or not (np.abs(required) < _MAX_MAGNITUDE).all():
            raise self.error("a number is missing or not finite")
        return array

    def vector(self, length: int | None = None) -> Floats:
        """Return the value as a one-dimensional array, which must have `length` if that is given."""
        array = np.atleast_1d(self.array())
        if array.ndim != 1 or (length and len(array) != length):
            raise self.error(f"expected a list of {length or 'single'} numbers, and there are {array.size}")
        return array

    def number(self) -> float:
        """Return the value as one finite number. A list of one number is accepted too."""
        return float(self.vector(1)[0])

    def _child(self, key: object, value: object) -> "DocumentNode":
        """Wrap the `value` under `key` in a node. If it is an include, open the file that it names.

        The name is relative to this node's file, and may have the backslashes of a Windows path.
        """
        if isinstance(value, _Include):
            return open_document(self.file.parent / value.file_name.replace("\\", "/"))
        return DocumentNode(value, self.file, (*self.keys, str(key)))


def open_document(path: Path) -> DocumentNode:
    """Return the top node of a YAML or netCDF file, following a file that only includes another.

    Raises an `InputError` if a file cannot be read or parsed, or if such files form a loop or too long a chain.
    """
    for _ in range(_MAX_INCLUDE_CHAIN):
        value = _load_netcdf(path) if suffix(path) == ".nc" else _load_yaml(path)
        if not isinstance(value, _Include):
            return DocumentNode(value, path)
        path = path.parent / value.file_name
    raise error_at(path, "the file includes itself")


def _load_yaml(path: Path) -> Any:
    """Parse a YAML file into Python values. A syntax error becomes an `InputError` with its line."""
    text = read_text(path)
    try:
        _check_yaml_size(text, path)
        return yaml.load(text, _Yaml12Loader)
    except InputError:  # This is a ValueError too, so the next clause would reword it.
        raise
    # The built-in errors come from a value that does not suit its explicit tag, such as `!!int abc`.
    except (yaml.YAMLError, ValueError, LookupError, AttributeError, TypeError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{path}, line {mark.line + 1}" if mark else path
        raise error_at(place, f"this is not valid YAML: {getattr(error, 'problem', error)}") from None


def _check_yaml_size(text: str, path: Path) -> None:
    """Refuse YAML that is nested too deeply or holds too many values, before any of it is built.

    Deep nesting would overflow the parser's stack. An alias (`*name`) repeats the collection that
    has that anchor (`&name`), so a small file can stand for a huge one. Each alias is therefore
    counted at the size of what it repeats.
    """
    size_by_anchor: dict[str | None, float] = {}
    open_collections: list[tuple[str | None, float]] = []  # each one's anchor, and the count at its start
    count = 0.0
    for event in yaml.parse(text, _Yaml12Loader):
        if isinstance(event, yaml.AliasEvent):
            count += size_by_anchor.get(event.anchor, 1)
        else:
            count += 1
        if isinstance(event, yaml.CollectionStartEvent):
            open_collections.append((event.anchor, count))
            size_by_anchor[event.anchor] = np.inf  # An alias inside its own collection never ends.
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, count_at_start = open_collections.pop()
            size_by_anchor[anchor] = count - count_at_start
        if len(open_collections) > _MAX_NESTING:
            raise error_at(path, "this is not a windIO file: it is nested too deeply")
        if count > _MAX_VALUES:
            raise error_at(path, f"there are more than {_MAX_VALUES:,} numbers")


def _load_netcdf(path: Path) -> dict[str, Any]:
    """Return a netCDF file's variables by name, each in the form that windIO gives one in YAML."""
    try:
        import netCDF4
    except ImportError:
        raise error_at(path, "reading netCDF needs the netcdf extra: pip install 'windfarm[netcdf]'") from None
    try:
        # `read_bytes` limits the file's size, and unpacks a compressed file.
        with netCDF4.Dataset(path.name, memory=read_bytes(path)) as dataset:
            if sum(variable.size for variable in dataset.variables.values()) > _MAX_VALUES:
                raise error_at(path, f"there are more than {_MAX_VALUES:,} numbers")
            return {name: _variable_as_mapping(variable) for name, variable in dataset.variables.items()}
    except InputError:  # This is a ValueError too, so the next clause would reword it.
        raise
    except (OSError, RuntimeError, ValueError, MemoryError) as error:
        cause = getattr(error, "strerror", error)
        raise error_at(path, f"this is not a netCDF file that can be read: {cause}") from None


def _variable_as_mapping(variable: Any) -> dict[str, Any]:
    """Return a netCDF variable's `data`, with NaN for missing values, and the names of its `dims`."""
    data = variable[...]
    if np.ma.is_masked(data):
        data = data.astype(float).filled(np.nan)
    return {"data": np.asarray(data), "dims": list(variable.dimensions)}
