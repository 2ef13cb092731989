"""Keeps a function of `for_released_notebooks` reachable in the module where a release had it.

That file holds the functions that only the notebooks of earlier releases use, which must go on running.
A user's copy of a released notebook calls, say, `figures.means`. The module `figures` answers that
through a module-level `__getattr__` (PEP 562), which Python calls only for names that a module lacks.
"""

from collections.abc import Callable
from importlib import import_module


def forward_released_names(module_name: str, *names: str) -> Callable[[str], object]:
    """Return a `__getattr__` for the named module, which fetches `names` from `for_released_notebooks`.

    That module builds on the very modules that forward to it. It is therefore imported only when
    one of the names is asked for, and today's notebooks never load it.
    """

    def get_attribute(name: str) -> object:
        if name not in names:
            raise AttributeError(f"module '{module_name}' has no attribute '{name}'")
        return getattr(import_module("windfarm.study.for_released_notebooks"), name)

    return get_attribute
