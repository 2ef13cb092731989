"""Getting the machine code of the search: from the cache if it is there, and otherwise by compiling it on two cores.

A *unit* is one function, for one list of argument types, together with all that it calls other than through an address.
Each unit is compiled and cached by itself. numba compiles on one core, so a search first lists the units that it needs.
If several are missing, a *helper* process compiles some of them into the cache, from which the search loads them.

Processes share the work through a lock in each unit's folder, so that two searches which start together share it too.
The lock only saves work: the cache stays sound without it. The system releases the lock of a process that is killed.
"""

import gc
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock, Timeout
from joblib import cpu_count

from windfarm.errors import abridged_list
from windfarm.search.core import cache
from windfarm.waiting import announced

# Compiled code never allocates memory, so numba's reference counting is off: it would cost more than a move does.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}

PATIENCE_SECONDS = 90  # for another process to finish a unit; it may have been suspended

# The helper's program. It takes this process's module path, and then the units, from its standard input.
HELPER_PROGRAM = f"""
import gc, pickle, sys
gc.disable()
sys.path = pickle.load(sys.stdin.buffer)
from {__name__} import compile_unclaimed
compile_unclaimed(pickle.load(sys.stdin.buffer))
"""


@dataclass(frozen=True)
class Unit:
    """A function with the types for which it is to be compiled."""

    decorated: Any  # as `njit_entry` or `njit_linked` returned it, so that another process can import it by name
    signature: Any  # numba's description of the result and the arguments
    is_linked: bool = False  # whether compiled code calls it through its address; otherwise Python calls it

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the unit without its fingerprint. A helper must take its own, in case the source has been edited."""
        return Unit, (self.decorated, self.signature, self.is_linked)

    @property
    def function(self) -> Callable[..., Any]:
        """The plain Python function."""
        return self.decorated.__wrapped__

    @cached_property
    def fingerprint(self) -> cache.Fingerprint:
        """What the unit is made of."""
        return cache.fingerprint_of(self.function, self.signature, OPTIONS)

    @property
    def folder(self) -> Path | None:
        """Where the unit's machine code is cached, or None if there is no cache."""
        return cache.folder_for(self.function.__name__, self.fingerprint.digest)

    @property
    def is_ready(self) -> bool:
        """Whether the unit can be had without compiling it."""
        return self in _loaded or cache.holds_code(self.folder)


# Units, grouped under the names by which the user is told of them, such as "the annealer". The slowest to compile
# should come first, so that the two processes finish at about the same time, unless they are built from the others.
Parts = Mapping[str, Sequence[Unit]]

_loaded: dict[Unit, Any] = {}  # numba's callable for each unit that this process has compiled or loaded
# One thread at a time compiles or loads. It may take this lock again, to load a unit that the first one calls.
_loading = threading.RLock()


def machine_code(unit: Unit) -> Any:
    """Return numba's callable for a unit, which is compiled or loaded first if need be."""
    if unit not in _loaded:
        prepare({f"the function {unit.function.__name__}": [unit]}, jobs=1)
    return _loaded[unit]


def prepare(parts: Parts, jobs: int | None = None) -> None:
    """Compile or load all these units, and tell the user if that takes long.

    `jobs` is how many cores may be used, by default all. With more than one, a helper shares the compiling.
    """
    parts = {name: [unit for unit in units if unit not in _loaded] for name, units in parts.items()}
    wanted = [unit for units in parts.values() for unit in units]
    if not wanted:
        return
    missing = [unit for unit in dict.fromkeys(wanted) if not unit.is_ready]
    can_share = len(missing) > 1 and cache.root() is not None and (jobs or cpu_count()) > 1
    with announced(partial(_status, parts, missing)), _helper(missing) if can_share else nullcontext():
        compile_unclaimed(missing)
        for unit in wanted:
            obtain(unit)
    if missing:
        cache.remove_unused_folders()


def obtain(unit: Unit) -> Any:
    """Load or compile one unit, unannounced, and return numba's callable. If another process is compiling it, wait."""
    with _loading, _claim(unit, PATIENCE_SECONDS):
        _load(unit)
    return _loaded[unit]


def compile_unclaimed(units: Sequence[Unit]) -> None:
    """Compile, in order, each of these units that is not in the cache and that no other process is compiling."""
    for unit in units:
        with _loading, _claim(unit, 0) as is_ours:
            if is_ours and not unit.is_ready:
                _load(unit)


def _status(parts: Parts, missing: list[Unit]) -> str:
    """Say which parts are still to be compiled, and how far the units that were `missing` have come."""
    remaining = {unit for units in parts.values() for unit in units if not unit.is_ready}
    if not remaining:
        return "loading the compiled search"
    names = [name for name, units in parts.items() if remaining.intersection(units)]
    to_compile = remaining.union(missing)  # a unit that has proved to be damaged was not among the missing
    total = len(to_compile) + len({inner for unit in to_compile for inner in unit.fingerprint.inner_functions})
    # numba lists a function's `signatures` once this process has compiled it. A function that is merged into its
    # caller, or that the helper compiles, counts only when its unit is ready.
    inner_left = {inner for unit in remaining for inner in unit.fingerprint.inner_functions if not inner.signatures}
    done = total - len(remaining) - len(inner_left)
    fate = "no cache can be written" if cache.root() is None else "kept for next time"
    return f"compiling ({done} of {total} functions done): {abridged_list(names, 3)}; {fate}"


@contextmanager
def _claim(unit: Unit, seconds: float) -> Iterator[bool]:
    """Hold a unit's lock inside the block, and yield True; or yield False if another process holds it for `seconds`.

    A unit that is ready needs no lock. Where the file system has no locks, every process does the work itself.
    """
    is_ours = True
    with ExitStack() as locks:
        if unit.folder is not None and not unit.is_ready:
            try:
                unit.folder.mkdir(parents=True, exist_ok=True)
                locks.enter_context(FileLock(unit.folder / "lock", timeout=seconds))
            except Timeout:
                is_ours = False
            except (OSError, NotImplementedError):
                pass
        yield is_ours


@contextmanager
def _helper(units: Sequence[Unit]) -> Iterator[None]:
    """Have a second process compile units for as long as the block lasts. If it fails, they are left to this one."""
    command = [sys.executable, "-P", "-c", HELPER_PROGRAM]  # with -P, no file in the working folder hides a module
    helper = None
    if "python" in Path(sys.executable or "").name.lower():  # where Python is embedded, this is some other program
        with suppress(OSError), tempfile.TemporaryFile() as request:
            request.write(pickle.dumps(sys.path) + pickle.dumps(units))
            request.seek(0)
            helper = subprocess.Popen(command, stdin=request, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        yield
    finally:
        if helper is not None:
            helper.kill()
            helper.wait()


def _load(unit: Unit) -> None:
    """Have numba load a unit from its folder, or compile it and save it there.

    A second try replaces a damaged file. If that fails too, as it does on a full disk, the unit is not cached.
    """
    with _garbage_collection_paused():
        for _ in range(2):
            if unit in _loaded or unit.folder is None:
                break
            try:
                with cache.caching_in(unit.folder, unit.function):
                    _loaded[unit] = _compile(unit, use_cache=True)
            except (OSError, EOFError, pickle.UnpicklingError):
                shutil.rmtree(unit.folder, ignore_errors=True)
        if unit not in _loaded:
            _loaded[unit] = _compile(unit, use_cache=False)


@contextmanager
def _garbage_collection_paused() -> Iterator[None]:
    """Pause Python's garbage collector, which would slow compiling down to scan objects that numba keeps anyway."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _compile(unit: Unit, *, use_cache: bool) -> Any:
    """Apply numba's decorator to a unit. Given a signature, it compiles at once, and for no other types later."""
    if unit.is_linked:
        return numba.cfunc(unit.signature, cache=use_cache, **OPTIONS)(unit.function)
    options: dict[str, Any] = OPTIONS | {"no_cfunc_wrapper": True}
    return numba.njit(unit.signature, cache=use_cache, **options)(unit.function)
