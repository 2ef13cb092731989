"""Plug-ins: selection methods, acceptance rules and moves that a researcher wrote in a Python file.

A *move* changes a layout, a *selection method* picks the next move, and an *acceptance rule* decides whether to keep
the change. A *study* makes many searches with these, each of which is a *run*.

A study's settings refer to a plug-in as "file.py:name". `windfarm.study.settings` reads the file once, and each run
then loads the function from the text that was read.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType

from windfarm.errors import InputError, unknown


@dataclass(frozen=True)
class Plugin:
    """A function, class or callable object of a researcher's, with the whole text of the file that defines it.

    Because the plug-in holds that text, it runs on a machine that lacks the file, and an edit to the file makes a
    different plug-in, for which no stored run is reused.

    Attributes
    ----------
    name
        The name of the callable in the file, which is also its name in the tables of results.
    source
        The content of the file.
    filename
        The name of the file, without its folder.
    """

    name: str
    source: bytes = field(repr=False)
    filename: str

    def __str__(self) -> str:
        return self.name

    @classmethod
    def read(cls, reference: str, folder: Path = Path()) -> "Plugin":
        """Read the plug-in that a reference of the form "file.py:name" names. The file is relative to `folder`.

        The file is also executed once. InputError is raised if it cannot be read, fails, or lacks the name.
        """
        file, _, name = reference.rpartition(":")
        if not file.endswith(".py") or not name.isidentifier():
            raise InputError(f"'{reference}' must have the form \"file.py:name\"")
        try:
            source = (folder / Path(file).expanduser()).read_bytes()
        except OSError as error:
            raise InputError(f"cannot read {file}, for '{reference}': {error.strerror}") from None
        plugin = cls(name, source, Path(file).name)
        plugin.load()  # so that a broken file or a wrong name is refused before any run starts
        return plugin

    def load(self) -> Callable[..., object]:
        """Execute the file's text as a new module, and return the callable that the plug-in names.

        The text is executed on every call, so that no run inherits the state that another run left in the module.
        InputError is raised if the text fails, or defines no such callable.
        """
        module = ModuleType(f"windfarm_plugin_{self.name}")
        sys.modules[module.__name__] = module  # a dataclass in the file looks its module up there
        try:
            exec(compile(self.source, self.filename, "exec"), vars(module))
        except Exception as error:
            raise InputError(f"{self.filename} does not run: {type(error).__name__}: {error}") from error
        callables = {name: value for name, value in vars(module).items() if callable(value)}
        if self.name not in callables:
            raise unknown(f"function or class in {self.filename}", self.name, callables)
        return callables[self.name]
