"""A researcher's own selection method, acceptance rule or move, named as "file.py:name"."""

import sys
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from windfarm.errors import InputError, unknown


@dataclass(frozen=True)
class Plugin:
    """It holds the file's text, so it runs on a machine that lacks the file, and an edit makes a different plug-in."""

    name: str
    source: bytes = field(repr=False)
    filename: str

    def __str__(self) -> str:
        return self.name

    @classmethod
    def read(cls, reference: str, folder: Path = Path()) -> "Plugin":
        """The plug-in that "file.py:name" refers to, with the file relative to `folder`."""
        file, _, name = reference.rpartition(":")
        if not file.endswith(".py") or not name.isidentifier():
            raise InputError(f"'{reference}' must have the form \"file.py:name\"")
        try:
            plugin = cls(name, (folder / Path(file).expanduser()).read_bytes(), Path(file).name)
        except OSError as error:
            raise InputError(f"cannot read {file}, for '{reference}': {error.strerror}") from None
        plugin.load()
        return plugin

    def load(self) -> Any:
        """The named function, class or object. The file is run afresh, so no run inherits another's state."""
        module = ModuleType(f"windfarm_plugin_{self.name}")
        sys.modules[module.__name__] = module  # dataclasses look their module up
        try:
            exec(compile(self.source, self.filename, "exec"), vars(module))
        except Exception as error:
            raise InputError(f"{self.filename} does not run: {type(error).__name__}: {error}") from error
        offered = {name: value for name, value in vars(module).items() if callable(value)}
        if self.name not in offered:
            raise unknown(f"function or class in {self.filename}", self.name, offered)
        return offered[self.name]
