"""An input file, with the options by which the user overrules a reader's guesses about it.

An *instance file* is the TOML file that describes a farm. It names each input either by a path,

    wind = "mast.xlsx"

or in the *long form*, which adds options:

    wind = { file = "mast.xlsx", sheet = "2024", units = { wind_speed = "knots" } }

`InputFile` holds either form, and is what the readers of tables and maps take.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike, fspath
from pathlib import Path
from types import UnionType
from typing import Any, NamedTuple

from windfarm.errors import InputError, unknown
from windfarm.io.messages import ADVICE_PREFIX


class _OptionForm(NamedTuple):
    """How one option of the long form must be written."""

    value_type: type | UnionType
    member_type: type | UnionType | None  # of the items of a list, or the values of a mapping
    example: str


_OPTION_FORMS = {
    "sheet": _OptionForm(str | int, None, '"2024"'),
    "columns": _OptionForm(Mapping, str | int, '{ wind_speed = "Spd80mN" }'),
    "units": _OptionForm(Mapping, str, '{ wind_speed = "knots" }'),
    "missing": _OptionForm(list | tuple, str | int | float, "[-999]"),
}
# "book.xlsx#Sites" is short for the file book.xlsx with the option sheet = "Sites".
_NAME_WITH_SHEET = re.compile(r"(.*\.(?:xls[xm]|gpkg|kml|kmz|zip|wtg))#(.+)", re.IGNORECASE)


@dataclass(frozen=True)
class InputFile(PathLike[str]):
    """A file's name and the user's options for reading it. It can be used wherever a path can.

    Attributes
    ----------
    name
        The path as the user wrote it.
    folder
        The folder of the instance file that names this file, if there is one.
    key
        The instance file's key for this file, such as "wind".
    sheet
        The worksheet, map layer or WAsP table to read.
    columns
        Where to find a column, keyed by windfarm's name for it, such as "wind_speed". The value is a
        header in the file, a column's number from 1, or "" to say that the file has no such column.
    units
        The unit of a column, keyed in the same way. It is used whatever the header says.
    missing
        Numbers or words that stand for an empty cell.
    """

    name: str
    folder: Path | None = None
    key: str = ""
    sheet: str | None = None
    columns: Mapping[str, str | int] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    missing: tuple[str | float, ...] = ()

    @classmethod
    def of(cls, source: Any, key: str = "", folder: Path | None = None) -> "InputFile":
        """Make an `InputFile` from a path or the long form. An `InputFile` is returned unchanged.

        A name such as "book.xlsx#Sites" is split into the file and its sheet. A long form with an
        unknown or malformed option raises an `InputError`. A name is relative to `folder`, or to the working directory
        if that is None.
        """
        if isinstance(source, InputFile):
            return source
        options = _parse_long_form(source, key) if isinstance(source, Mapping) else {"file": source}
        name = fspath(options.pop("file"))
        if match := _NAME_WITH_SHEET.fullmatch(name):
            name, sheet = match.groups()
            options.setdefault("sheet", sheet)
        return cls(name, folder, key, **options)

    @property
    def path(self) -> Path:
        """The path to open.

        A name in an instance file is relative to that file's folder, and may use either slash.
        """
        if self.folder is None:
            return Path(self.name)
        path = Path(self.name.replace("\\", "/"))
        try:
            return self.folder / path.expanduser()
        except (RuntimeError, ValueError):  # The name begins with ~, but is no user's home folder.
            return self.folder / path

    def __fspath__(self) -> str:
        return str(self.path)

    __str__ = __fspath__

    def advice(self, **suggested: Any) -> str:
        """Return the end of a message that shows the user a line to paste into the instance file.

        The line gives this file in the long form, with its present options and the `suggested` ones.
        The line must begin with some key, so "layout" stands in if the file has no `key`.
        """
        options = {name: getattr(self, name) for name in _OPTION_FORMS}
        for name, value in suggested.items():
            options[name] = {**options[name], **value} if isinstance(value, dict) else value
        long_form = {"file": self.name} | {name: value for name, value in options.items() if value}
        return f"{ADVICE_PREFIX}{self.key or 'layout'} = {_inline_toml(long_form)}"

    def allow_only_options(self, *allowed: str) -> None:
        """Raise an `InputError` if the user gave any option other than those `allowed`.

        A reader lists the options that it applies. Any other would silently have no effect.
        """
        for name in _OPTION_FORMS:
            if name not in allowed and getattr(self, name):
                raise InputError(f"the option {name} does not apply to {self.name}; remove it")


def is_file_source(source: object) -> bool:
    """Return whether `source` is a path or the long form, as opposed to data given directly.

    A mapping of options alone counts too, so that the user is told that its `file` is missing.
    """
    if isinstance(source, Mapping):
        has_only_options = bool(source) and set(source) <= set(_OPTION_FORMS)
        return "file" in source or has_only_options
    return isinstance(source, str | PathLike)


def _parse_long_form(long_form: Mapping[str, Any], key: str) -> dict[str, Any]:
    """Check the long form that was given for `key`, and return its `file` and its options."""
    subject = key or "a file"
    path = long_form.get("file")
    if not isinstance(path, str | PathLike) or not fspath(path).strip():
        raise InputError(f'{subject} needs the name of a file, as file = "table.csv"')
    options = {name: _parse_option(name, value, subject) for name, value in long_form.items() if name != "file"}
    return {"file": path, **options}


def _parse_option(name: str, value: Any, subject: str) -> Any:
    """Check one option, and return its value as `InputFile` keeps it. Errors name `subject`."""
    if name not in _OPTION_FORMS:
        raise unknown(f"option of {subject}", name, ("file", *_OPTION_FORMS))
    form = _OPTION_FORMS[name]
    if name == "missing" and isinstance(value, str | int | float):
        value = [value]
    if not _has_form(value, form):
        raise InputError(f"{name} of {subject} must be written like {name} = {form.example}, not {value!r:.60}")
    if name == "sheet":
        return str(value)
    if name == "missing":
        return tuple(value)
    return value


def _has_form(value: Any, form: _OptionForm) -> bool:
    """Return whether an option's value, and each of its members, has the type that `form` asks for."""
    if form.member_type is None:
        return isinstance(value, form.value_type)
    members = value.values() if isinstance(value, Mapping) else value
    return isinstance(value, form.value_type) and all(isinstance(member, form.member_type) for member in members)


def _inline_toml(value: object) -> str:
    """Write a value as TOML on one line. TOML spells text, numbers and lists as JSON does."""
    if isinstance(value, Mapping):
        entries = ", ".join(f"{name} = {_inline_toml(member)}" for name, member in value.items())
        return "{ " + entries + " }"
    return json.dumps(value, ensure_ascii=False)
