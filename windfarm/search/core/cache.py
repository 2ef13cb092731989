"""The cache of machine code on disk: what each folder in it is named after, and when a folder is removed.

Each separately compiled function has a folder of its own, whose name holds a *fingerprint* of all that decides its
machine code. That is the bytecode of the function and of every function that it calls, the constants that those read,
the types of its arguments, and the processor. Comments, docstrings and code that is never compiled are no part of it.
numba's own test for stale code would miss an edit to a callee in another file, and take a new comment for an edit.

numba writes the files in a folder, each under a temporary name first, so a process that is killed leaves no half file.
"""

import dis
import hashlib
import os
import re
import shutil
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, ClassVar, NamedTuple, Self

import llvmlite.binding
import numba
import numpy as np
from numba.extending import is_jitted
from platformdirs import user_cache_path

MAX_UNUSED_DAYS = 30
MAX_FOLDERS = 300  # one version of the package fills about 60, if every option is used

# Earlier releases kept all their code in one folder with such a name, without the first word.
FOLDER_NAME = re.compile(r"(\w+-)?[0-9a-f]{16}-numba-\d[\w.+]*")

LIBRARIES = ("builtins", "llvmlite", "math", "numba", "numpy", "typing")  # what these hold is known by its name alone
NUMBA_SETTINGS = ("BOUNDSCHECK", "CPU_FEATURES", "CPU_NAME", "OPT")  # that change the machine code
# numba's usual ways of finding the cache folder of a function in a source file or a notebook
NUMBA_LOCATORS = "UserProvidedCacheLocator,InTreeCacheLocator,UserWideCacheLocator,IPythonCacheLocator"


# The folders.


@cache
def root() -> Path | None:
    """Return the folder that holds the whole cache, or None if it cannot be written."""
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("windfarm", appauthor=False)).absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def folder_for(name: str, digest: str) -> Path | None:
    """Return the folder for a function's machine code, or None if there is no cache. The folder may not exist yet."""
    cache_root = root()
    if cache_root is None:
        return None
    return cache_root / f"{name}-{digest}-numba-{numba.__version__}"


def holds_code(folder: Path | None) -> bool:
    """Test whether numba has finished writing machine code to a folder."""
    return folder is not None and any(folder.glob("*.nbc"))


def remove_unused_folders() -> None:
    """Delete the folders that have not been used for a month, and the least recently used if there are too many.

    `NUMBA_CACHE_DIR` may hold other programs' folders too, so only those with a name like ours are touched.
    """
    cache_root = root()
    if cache_root is None:
        return
    last_used = {}
    for folder in cache_root.iterdir():
        if FOLDER_NAME.fullmatch(folder.name):
            with suppress(OSError):  # another process has just deleted it
                last_used[folder] = folder.stat().st_mtime
    oldest_kept = time.time() - MAX_UNUSED_DAYS * 24 * 3600
    for rank, folder in enumerate(sorted(last_used, key=last_used.__getitem__, reverse=True)):
        if rank >= MAX_FOLDERS or last_used[folder] < oldest_kept:
            shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def caching_in(folder: Path, function: Callable[..., Any]) -> Iterator[None]:
    """Make numba's `cache=True` use `folder` for `function` inside the block. Only one thread may be inside at a time.

    The folder is marked as used. Any other function, which another thread may be decorating, is cached as usual.
    """
    Locator(folder).ensure_cache_path()
    with suppress(PermissionError):  # another user's folder can still be read
        os.utime(folder)
    config: Any = numba.config
    usual_locators = config.CACHE_LOCATOR_CLASSES
    config.CACHE_LOCATOR_CLASSES = f"{__name__}.Locator,{usual_locators or NUMBA_LOCATORS}"
    Locator.folders[function] = folder
    try:
        yield
    finally:
        del Locator.folders[function]
        config.CACHE_LOCATOR_CLASSES = usual_locators


class Locator:
    """Tells numba where a function is cached. numba's setting `NUMBA_CACHE_LOCATOR_CLASSES` takes such classes."""

    folders: ClassVar[dict[Callable[..., Any], Path]] = {}

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @classmethod
    def from_function(cls, function: Callable[..., Any], source_file: str) -> Self | None:
        """Return the locator of one of our functions, or None so that numba asks its next class."""
        return cls(cls.folders[function]) if function in cls.folders else None

    def get_cache_path(self) -> str:
        """Return the folder."""
        return str(self.folder)

    def ensure_cache_path(self) -> None:
        """Make the folder if it is missing."""
        self.folder.mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> int:
        """Return a constant in place of a digest of the source file, since the folder's name has the fingerprint."""
        return 0

    def get_disambiguator(self) -> str:
        """Return a constant in place of the function's line number, which a new comment would change."""
        return "code"


# The fingerprint.

# A global can be replaced while a process runs, as by IPython's autoreload. Functions that numba has compiled already
# keep the old value, so a fingerprint no longer describes their code. From then on, every fingerprint includes a random
# number, which keeps any other process from taking that code.
_first_seen: dict[tuple[FunctionType, str], Any] = {}  # the value of each global that a function was found to use
_random_marks: set[str] = set()


class Fingerprint(NamedTuple):
    """What was found by following a function to all that it uses."""

    digest: str  # of all that decides its machine code
    inner_functions: list[Any]  # the compiled functions that it calls, directly or not, as numba has wrapped them


def fingerprint_of(function: Callable[..., Any], signature: Any, options: dict[str, Any]) -> Fingerprint:
    """Take the fingerprint of a function that is to be compiled for this signature, with these options of numba's."""
    description = _Description()
    # numba's own index has the raw bytecode, which changes if the function gets its first docstring.
    description.lines += [_platform(), repr(options), str(signature), function.__code__.co_code.hex()]
    for argument_type in signature.args:
        description.add_classes_of(argument_type)
    description.add(function)
    description.add_called_methods()
    digest = hashlib.sha256("\n".join([*description.lines, *_random_marks]).encode()).hexdigest()[:16]
    return Fingerprint(digest, description.inner_functions)


@cache
def _platform() -> str:
    """Describe Python, the processor and numba's settings. Different machines may share one cache."""
    processor = [llvmlite.binding.get_process_triple(), llvmlite.binding.get_host_cpu_name()]
    with suppress(RuntimeError):  # LLVM cannot list the features of every processor
        processor.append(llvmlite.binding.get_host_cpu_features().flatten())
    settings = [getattr(numba.config, name) for name in NUMBA_SETTINGS]
    return repr((sys.version_info[:2], processor, settings))


class _Description:
    """Lines of text that describe a compiled function and, one after another, everything that it uses."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.inner_functions: list[Any] = []
        self._seen: dict[int, int] = {}  # the functions and classes described so far: the first line for each `id`
        self._tuple_classes: list[type] = []  # the NamedTuples among those
        self._names: set[str] = set()  # every global name and attribute that the functions mention

    def add(self, value: Any) -> None:
        """Describe a constant, a class or a function. Raise `TypeError` for a value whose changes might be missed."""
        if value is None or isinstance(value, int | float | str | np.number):
            self.lines.append(repr(value))
        elif isinstance(value, tuple):
            self.add(type(value))
            self.lines.append(f"{len(value)} items")
            for item in value:
                self.add(item)
        elif isinstance(value, numba.types.Type):
            self.lines.append(str(value))
        elif id(value) in self._seen:
            self.lines.append(f"as in line {self._seen[id(value)]}")
        else:
            self._seen[id(value)] = len(self.lines)
            self._add_definition(value)

    def _add_definition(self, value: Any) -> None:
        """Describe a function or a class that has not been met before."""
        module = str(getattr(value, "__module__", ""))
        self.lines.append(module)  # numba stores this name with the machine code, and imports the module to load that
        if is_jitted(value):
            self.inner_functions.append(value)
        # Our `njit_...` decorators set `compiled_from` to whatever a caller's machine code depends on.
        if hasattr(value, "compiled_from"):
            self.add(value.compiled_from)
        elif module.partition(".")[0] in LIBRARIES:
            self.lines.append(value.__name__)
        elif hasattr(value, "__wrapped__"):  # an intrinsic, whose function writes the instructions
            self.add(value.__wrapped__)
        elif isinstance(value, FunctionType):
            self.add(value.__defaults__)
            self._add_code(value.__code__, value)
        elif isinstance(value, type) and hasattr(value, "_fields"):
            self._tuple_classes.append(value)
            self.add((value._fields, tuple(value._field_defaults.items())))  # type: ignore[attr-defined]
        else:
            raise TypeError(f"compiled code uses {value!r}, and the cache could not tell if that changed")

    def _add_code(self, code: CodeType, function: FunctionType) -> None:
        """Describe the instructions of a function, or of one nested in it, with the constants and globals they load.

        No instruction loads the docstring, and none has a line number.
        """
        self.lines.append(f"{code.co_qualname}{code.co_varnames}")
        self._names.update(code.co_names)
        loaded = None  # what the instruction before has loaded
        for operation, argument in _instructions(code):
            if isinstance(argument, CodeType):  # a nested function
                self._add_code(argument, function)
                continue
            self.lines.append(f"{operation} {argument!r}")
            if operation == "LOAD_GLOBAL":
                loaded = function.__globals__.get(argument)  # None for a built-in function
                path = argument
            elif operation in ("LOAD_ATTR", "LOAD_METHOD") and _is_our_module(loaded):
                loaded = getattr(loaded, argument)
                path += f".{argument}"
            else:
                loaded = None
            if loaded is not None and not isinstance(loaded, ModuleType):
                self.add(loaded)
                if _first_seen.setdefault((function, path), loaded) is not loaded and not _random_marks:
                    _random_marks.add(uuid.uuid4().hex)

    def add_classes_of(self, numba_type: Any) -> None:
        """Describe the NamedTuple classes within the type of an argument, so that their methods can be found."""
        if isinstance(numba_type, numba.types.CPointer):
            self.add_classes_of(numba_type.dtype)
        elif hasattr(numba_type, "instance_class"):  # the type of a NamedTuple
            self.add(numba_type.instance_class)
            for member_type in numba_type.types:
                self.add_classes_of(member_type)

    def add_called_methods(self) -> None:
        """Describe each method of the NamedTuples whose name a described function mentions, until none is left."""
        while True:
            members = [getattr(cls, name, None) for cls in self._tuple_classes for name in sorted(self._names)]
            methods = [each for each in members if isinstance(each, FunctionType) and id(each) not in self._seen]
            if not methods:
                return
            self.add(tuple(methods))


@cache
def _instructions(code: CodeType) -> list[tuple[str, Any]]:
    """List the name and the argument of each instruction in a function's bytecode."""
    return [
        (each.opname, code.co_consts[each.arg or 0] if each.opcode in dis.hasconst else each.argval)
        for each in dis.get_instructions(code)
        if each.opname != "EXTENDED_ARG"  # that is only a part of the next instruction's argument
    ]


def _is_our_module(value: Any) -> bool:
    """Test whether a value is a module whose members may be edited, and not one of the `LIBRARIES`."""
    return isinstance(value, ModuleType) and value.__name__.partition(".")[0] not in LIBRARIES
