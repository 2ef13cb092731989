"""A file as an instance names it: by its path, or in the long form that overrules the reader's guesses."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from windfarm.errors import InputError, unknown
from windfarm.io.messages import ADVICE

OPTIONS: dict[str, tuple[Any, Any, str]] = {  # each one's type, that of its members, and an example
    "sheet": (str | int, None, '"2024"'),
    "columns": (Mapping, str | int, '{ wind_speed = "Spd80mN" }'),
    "units": (Mapping, str, '{ wind_speed = "knots" }'),
    "missing": (list | tuple, str | int | float, "[-999]"),
}
_WITH_SHEET = re.compile(r"(.*\.(?:xls[xm]|gpkg|kml|kmz|zip|wtg))#(.+)", re.IGNORECASE)


@dataclass(frozen=True)
class File(PathLike[str]):
    """It serves wherever a path does."""

    name: str  # as it was written
    folder: Path | None = None  # of the instance file that names it
    key: str = ""
    sheet: str | None = None  # or layer
    columns: Mapping[str, str | int] = field(default_factory=dict)  # a header, a number from 1, or "" for none
    units: Mapping[str, str] = field(default_factory=dict)
    missing: tuple[str | float, ...] = ()

    @classmethod
    def of(cls, source: Any, key: str = "", folder: Path | None = None) -> "File":
        if isinstance(source, File):
            return source
        options = _checked(source, key) if isinstance(source, Mapping) else {"file": source}
        name = fspath(options.pop("file"))
        if parts := _WITH_SHEET.fullmatch(name):
            name, options = parts[1], {"sheet": parts[2]} | options
        return cls(name, folder, key, **options)

    @property
    def path(self) -> Path:
        """In an instance file, a name is relative to its folder, with either kind of slash."""
        if self.folder is None:
            return Path(self.name)
        path = Path(self.name.replace("\\", "/"))
        try:
            return self.folder / path.expanduser()
        except (RuntimeError, ValueError):  # a name that only begins with ~
            return self.folder / path

    def __fspath__(self) -> str:
        return str(self.path)

    __str__ = __fspath__

    def advice(self, **more: Any) -> str:
        """The end of a message: the line for an instance file that adds `more` to the options."""
        merged: dict[str, Any] = {
            name: {**getattr(self, name), **new} if isinstance(new, dict) else new for name, new in more.items()
        }
        options = {name: value for name in OPTIONS if (value := getattr(replace(self, **merged), name))}
        return f"{ADVICE}{self.key or 'layout'} = {_toml({'file': self.name} | options)}"

    def takes_only(self, *options: str) -> None:
        """An option that would have no effect is a mistake."""
        for name in OPTIONS:
            if name not in options and getattr(self, name):
                raise InputError(f"the option {name} does not apply to {self.name}; remove it")


def names_file(source: object) -> bool:
    """Whether it is a path or the long form, and not a table that is given in place."""
    if isinstance(source, Mapping):
        return "file" in source or bool(source and set(source) <= set(OPTIONS))
    return isinstance(source, str | PathLike)


def _checked(source: Mapping[str, Any], key: str) -> dict[str, Any]:
    options, subject = dict(source), key or "a file"
    if not isinstance(options.get("file"), str | PathLike) or not fspath(options["file"]).strip():
        raise InputError(f'{subject} needs the name of a file, as file = "table.csv"')
    for name in options.keys() - {"file"}:
        if name not in OPTIONS:
            raise unknown(f"option of {subject}", name, ("file", *OPTIONS))
        (kind, member, example), value = OPTIONS[name], options[name]
        if name == "missing" and isinstance(value, member):
            value = [value]
        members = value.values() if isinstance(value, Mapping) else value
        if not isinstance(value, kind) or (member and not all(isinstance(each, member) for each in members)):
            raise InputError(f"{name} of {subject} must be written like {name} = {example}, not {value!r:.60}")
        options[name] = str(value) if name == "sheet" else tuple(value) if name == "missing" else value
    return options


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{name} = {_toml(each)}" for name, each in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)
