"""The decorators that mark a function for numba to compile, and a way to run compiled code in short chunks.

Python calls only *entry* functions. Each of those is compiled as a `Unit`, together with the *inner* functions that it
calls, and `units` keeps the machine code. `linking` has a further decorator, for functions that are compiled apart from
their callers.
"""

import inspect
import math
import time
from collections.abc import Callable, Iterator
from functools import cached_property, update_wrapper, wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload_method, typeof_impl

from windfarm.search.core.records import Record
from windfarm.search.core.units import OPTIONS, Unit, machine_code, obtain

Function = TypeVar("Function", bound=Callable[..., Any])

CHUNK_SECONDS = 0.02  # how long compiled code may run before it returns to Python

_INNER_OPTIONS: dict[str, Any] = OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_SCALAR_TYPES = {None: numba.void, bool: numba.boolean, int: numba.int64, float: numba.float64}

# Hot loops index with unsigned integers, which spares numba its test for a negative index.
uint64 = cast(Callable[[Any], int], numba.uint64)
# numba compiles a function once more for each constant integer that it is given. `int64(NONE)` hides the constant.
int64 = cast(Callable[[Any], int], numba.int64)


def njit_entry(function: Function) -> Function:
    """Compile a function that Python calls, and cache its machine code. Compiled code may call it too."""
    return cast(Function, _Entry(function))


def njit_inner(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return _njit(function)


def njit_inlined(function: Function) -> Function:
    """Compile an inner function, and copy its machine code into each caller to save the cost of the call."""
    return _njit(function, forceinline=True)


def njit_merged(function: Function) -> Function:
    """Merge an inner function into its caller before either is compiled.

    numba optimises a function again, with all that it calls, inside each of its callers. Merging a function that has
    one caller and many callees saves one such round.
    """
    return _njit(function, inline="always")


def _njit(function: Function, **options: Any) -> Function:
    """Apply numba's decorator to an inner function, and note what its machine code depends on, for `cache`."""
    options |= _INNER_OPTIONS
    compiled: Any = numba.njit(**options)(function)
    compiled.compiled_from = function, tuple(options.items())
    return cast(Function, compiled)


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
        # The default of `name` keeps this pass's method, where a closure would see only the last one.
        @wraps(method)  # numba matches the arguments of a call to this signature, so it must be that of the method
        def implementation(tuple_type: Any, *_: Any, name: str = method.__name__) -> Any:
            """Give numba the method to compile for a type of NamedTuple, or None if the class has no such method."""
            return getattr(tuple_type.instance_class, name, None)

        overload_method(numba.types.BaseNamedTuple, method.__name__, **options)(implementation)


def declared_type(annotation: Any) -> Any:
    """Return numba's type for an annotation that is a scalar or a `Record`, and None for any other."""
    if isinstance(annotation, type) and issubclass(annotation, Record):
        return numba.from_dtype(annotation.dtype)
    return _SCALAR_TYPES.get(annotation)


def unit_of(entry: Any, *examples: Any) -> Unit:
    """Return the unit of an entry function, so that `units.prepare` can compile it before it is called.

    The annotation of an array or a NamedTuple does not say all that numba must know. So `examples` has a value for each
    such parameter, in order.
    """
    return entry.unit_for(examples)


class _Entry:
    """What `njit_entry` makes of a function. A call from Python goes to the machine code of the function's unit."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.inner = njit_inner(function)  # what compiled callers get, unless they can share the unit
        self.compiled_from = self.inner, str(inspect.signature(function))  # tells `cache` what their code depends on
        self._declaration = inspect.signature(function)
        self._units: dict[object, Unit] = {}

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        """Call the machine code. Arrays and NamedTuples must be passed by position."""
        examples = tuple(arguments[position] for position, known in enumerate(self.declared_types) if known is None)
        return machine_code(self.unit_for(examples))(*arguments, **keywords)

    def __reduce__(self) -> str:
        """Have pickle store only the function's name, as it does for a plain function."""
        return cast(str, vars(self)["__qualname__"])

    @cached_property
    def declared_types(self) -> list[Any]:
        """The type of each parameter for numba, or None where that depends on the argument."""
        return [declared_type(parameter.annotation) for parameter in self._declaration.parameters.values()]

    def unit_for(self, examples: tuple[Any, ...]) -> Unit:
        """Return the unit for arguments like these, of the parameters whose annotations leave their types open."""
        kinds = _kind_of(examples)
        if kinds not in self._units:
            further_types = map(numba.typeof, examples)
            argument_types = [next(further_types) if known is None else known for known in self.declared_types]
            result_type = declared_type(self._declaration.return_annotation)
            self._units[kinds] = Unit(self, result_type(*argument_types))
        return self._units[kinds]


def _kind_of(value: Any) -> object:
    """Return a key that differs wherever numba's type of a value does. `numba.typeof` is too slow for every call."""
    if isinstance(value, np.ndarray | np.void):
        return type(value), value.dtype, value.ndim, value.flags.num  # the flags say whether it is contiguous, etc.
    if isinstance(value, tuple):
        return type(value), *map(_kind_of, value)
    return type(value)


@typeof_impl.register(_Entry)
def _type_of_entry(entry: _Entry, context: Any) -> Any:
    """Tell numba what to take for an entry function that compiled code calls.

    If the annotations settle its types, that is its own unit, which another process may have compiled already. The
    cache also holds a unit in the form that numba needs to copy it into a caller.
    """
    callee = entry.inner if None in entry.declared_types else obtain(unit_of(entry))
    return typeof_impl(callee, context)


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
