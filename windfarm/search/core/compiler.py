"""How numba compiles the search, where the machine code is cached, and how Python runs it in short chunks.

Every compiled function has one of the four `njit_...` decorators below. Compiled code never allocates memory, so
numba's reference counting is switched off: it would cost more than a move does.
"""

import hashlib
import math
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.extending import overload_method
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

CHUNK_SECONDS = 0.02  # how long compiled code may run before it returns to Python

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INNER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}

# Hot loops index with unsigned integers, which spares numba its test for a negative index.
uint64 = cast(Callable[[Any], int], numba.uint64)
int64 = cast(Callable[[Any], int], numba.int64)


def njit_entry(function: Function) -> Function:
    """Compile a function that Python calls, and cache its machine code on disk where that is possible."""
    compiled: Any = numba.njit(**_OPTIONS)(function)
    folder = _cache_folder()
    if folder is not None:
        # numba reads this setting as it opens a cache. The user's value is put back for their own functions.
        users_folder = numba.config.CACHE_DIR  # type: ignore[attr-defined]
        numba.config.CACHE_DIR = folder  # type: ignore[attr-defined]
        try:
            compiled._cache = _CacheByTypeName(function)  # this is what `cache=True` does, with our class
        finally:
            numba.config.CACHE_DIR = users_folder  # type: ignore[attr-defined]
    return cast(Function, compiled)


class _CacheByTypeName(FunctionCache):
    """numba's cache of a function's machine code, with an index that holds only the names of the argument types.

    numba's own index holds the types themselves. Reading it would import the module of every wake model and way of
    laying cables for which the function was ever compiled, though a farm needs only one of each.
    """

    def _index_key(self, sig: Any, codegen: Any) -> tuple[Any, ...]:
        """Return the key under which the index lists the machine code for the argument types `sig`."""
        _, *processor_and_source = super()._index_key(sig, codegen)
        return ", ".join(map(str, sig)), *processor_and_source


def njit_inner(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return cast(Function, numba.njit(**_INNER_OPTIONS)(function))


def njit_inlined(function: Function) -> Function:
    """Compile an inner function, and copy its machine code into each caller to save the cost of the call."""
    return cast(Function, numba.njit(forceinline=True, **_INNER_OPTIONS)(function))


def njit_merged(function: Function) -> Function:
    """Merge an inner function into its caller before either is compiled, which saves optimising its callees twice."""
    return cast(Function, numba.njit(inline="always", **_INNER_OPTIONS)(function))


def njit_methods(*methods: Callable[..., Any]) -> None:
    """Let compiled code call methods with these names and parameters on any NamedTuple that defines them.

    This is how compiled code takes a strategy, such as a wake model, as an argument. numba compiles the caller once for
    each class that it meets, so a class that a farm does not need is never compiled. Each of `methods` is a method of
    the class that declares the interface, such as `WakeKernel.add_pair`. Only its name and its parameters are used
    here.
    """
    # With "strict", numba would demand that each class repeat the declared parameters exactly, annotations included.
    options: dict[str, Any] = {"jit_options": _INNER_OPTIONS | {"forceinline": True}, "strict": False}
    for method in methods:

        @wraps(method)  # numba matches the arguments of a call to this signature, so it must be that of the method
        def implementation(tuple_type: Any, *_: Any, name: str = method.__name__) -> Any:
            """Give numba the method to compile for a type of NamedTuple, or None if the class has no such method."""
            return getattr(tuple_type.instance_class, name, None)

        overload_method(numba.types.BaseNamedTuple, method.__name__, **options)(implementation)


def compile_for(function: Any, *arguments: Any) -> None:
    """Compile an entry function for the types of these arguments, or load it from the cache, without calling it.

    This lets a caller choose the order in which functions are compiled. Two processes that compile in opposite orders
    can each take half of their machine code from the cache. `function` must be an `njit_entry`.
    """
    function.compile(tuple(map(numba.typeof, arguments)))


def chunks(total: float, deadline: float = math.inf) -> Iterator[int]:
    """Split `total` iterations into chunks of about 20 ms, and stop early at a `time.monotonic` deadline.

    Compiled code ignores Ctrl-C and the clock, so the caller runs one chunk at a time. Each chunk is sized by how long
    the caller took over the one before.
    """
    size = 64
    while total > 0 and (started := time.monotonic()) < deadline:
        size = int(min(size, total))
        yield size
        total -= size
        now = time.monotonic()
        seconds_allowed = min(CHUNK_SECONDS, deadline - now)
        growth = min(8, seconds_allowed / max(now - started, 1e-9))
        size = max(1, int(size * growth))


@cache
def code_hash() -> str:
    """Return a digest of the source that decides what a search finds.

    The digest names the folder of cached machine code, and marks the study's stored runs, so that neither is reused
    after the source has changed.
    """
    package = Path(__file__).resolve().parents[2]
    sources = [package / "limits.py", *sorted(package.glob("model/**/*.py")), *sorted(package.glob("search/**/*.py"))]
    digest = hashlib.sha256()
    for source in sources:
        digest.update(source.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:16]


@cache
def _cache_folder() -> str | None:
    """Return a writable folder for the machine code of this version of the source, or None if there is none.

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
