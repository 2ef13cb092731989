"""How the search is compiled, and where the machine code is kept between runs."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload_method
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def code_hash() -> str:
    """A digest of the source that decides what a search finds."""
    package = Path(__file__).resolve().parents[2]
    digest = hashlib.sha256()
    for source in [
        package / "limits.py",
        *sorted(package.glob("model/**/*.py")),
        *sorted(package.glob("search/**/*.py")),
    ]:
        digest.update(source.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:16]


@cache
def _cache_folder() -> str | None:
    """A writable folder for this version of the source, or None.

    numba does not notice an edit to a callee in another file, so each version of the source has its own folder.
    """
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("windfarm", appauthor=False))
    folder = root / f"{code_hash()}-numba-{numba.__version__}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return str(folder)


# Compiled code never allocates, so numba's reference counting (_nrt) is off: it would cost more than a move does.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INNER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}

uint64 = cast(Callable[[Any], int], numba.uint64)  # an unsigned index spares numba its test for a negative one


def entry(function: Function) -> Function:
    """Compile a function that Python calls too, and keep it on disk where that is possible."""
    users_own, folder = numba.config.CACHE_DIR, _cache_folder()  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = folder or users_own  # type: ignore[attr-defined]
    try:
        return cast(Function, numba.njit(cache=folder is not None, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = users_own  # type: ignore[attr-defined]


# For functions that only compiled code calls. `inlined` saves the call; `merged` saves compiling its callees once more.
inner = cast(Callable[[Function], Function], numba.njit(**_INNER_OPTIONS))
inlined = cast(Callable[[Function], Function], numba.njit(forceinline=True, **_INNER_OPTIONS))
merged = cast(Callable[[Function], Function], numba.njit(inline="always", **_INNER_OPTIONS))


def compile_for(function: Any, *arguments: Any) -> None:
    """Compile an entry now, or load it from the disk, without calling it."""
    function.compile(tuple(map(numba.typeof, arguments)))


def methods(*interface: Callable[..., Any]) -> None:
    """Let compiled code call such methods of any NamedTuple. A class is compiled in only where it is used."""
    for method in interface:
        body = wraps(method)(lambda self, *_, name=method.__name__: getattr(self.instance_class, name, None))
        options: dict[str, Any] = {"jit_options": _INNER_OPTIONS | {"forceinline": True}, "strict": False}
        overload_method(numba.types.BaseNamedTuple, method.__name__, **options)(body)
