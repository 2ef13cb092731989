"""Calling compiled functions through their addresses, so that one compiled search serves every wake model.

numba compiles a function afresh for each type of its arguments, and each wake model has a type of its own. So does each
way of laying cables. The searches are large, and would take long to compile for every pair of those. They therefore get
such an object in *linked* form: as a record that holds a copy of the object, and the address of each function that was
compiled for it. The record has one type, whatever it holds. Only the small linked functions are compiled for each kind
of object, as the virtual methods of a C++ class are. Each of those is a `Unit`: it is compiled and cached by itself.

    class LinkedLaying(Linked[CableLaying]):
        lay_cables: int  # the address of the function of this name

    @njit_linked
    def lay_cables(state: State, laying: LinkedLaying, euros: float) -> bool:
        return unpack(laying).lay(state, euros)

Python makes the record with `link(LinkedLaying, StraightCables())`, and compiled code calls `lay_cables` as usual.

The end of this file uses numba's low-level extension interface, in which a Python function writes the instructions of
numba's compiler, LLVM, through a `builder`.
"""

import inspect
from collections import defaultdict
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, Generic, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic, lower_builtin, type_callable

from windfarm.search.core.compiler import Function, declared_type, njit_entry, unit_of
from windfarm.search.core.records import Array, Record, shape
from windfarm.search.core.units import Unit, machine_code

CONTENT_WORDS = 128  # of 8 bytes; a two-dimensional array takes 9, since only its description is copied

Content = TypeVar("Content")
LinkedRecord = TypeVar("LinkedRecord", bound="Linked[Any]")


class Linked(Record, Generic[Content]):
    """The base of the linked records. A subclass adds a field for the address of each of its linked functions."""

    content: Array[int] = shape(CONTENT_WORDS)  # it comes first, so the record's address is also the object's


# For each subclass of `Linked`: its linked functions, each with its signature and the position of the record in that.
_linked_functions: dict[type, list[tuple[Any, Any, int]]] = defaultdict(list)


def njit_linked(function: Function) -> Function:
    """Compile a function apart from its callers, once for each kind of object that its `Linked` argument holds.

    Only compiled code can call it. Its other parameters and its result must be scalars or records. It must not raise an
    exception, which would be printed and not passed on to the caller.
    """
    declaration = inspect.signature(function)
    annotations = [parameter.annotation for parameter in declaration.parameters.values()]
    signature = declared_type(declaration.return_annotation)(*map(declared_type, annotations))
    (record_class,) = [annotation for annotation in annotations if issubclass(annotation, Linked)]
    position = annotations.index(record_class)
    _, offset = record_class.dtype.fields[function.__name__]

    @wraps(function)
    def stand_in(*_: Any, **__: Any) -> Any:
        """Take the function's place in its callers. numba asks this for the result's type, and never compiles it."""
        return signature.return_type

    # Tell numba how to find the type of a call to the stand-in, and which instructions to write for that call.
    type_callable(stand_in)(lambda _: stand_in)
    lower_builtin(stand_in, numba.types.VarArg(numba.types.Any))(partial(_write_call, signature, position, offset))
    vars(stand_in)["compiled_from"] = _write_call, str(signature), position, offset  # for `cache`; not the body
    _linked_functions[record_class].append((stand_in, signature, position))
    return cast(Function, stand_in)


def link(record_class: type[LinkedRecord], content: Any) -> LinkedRecord:
    """Return the linked form of a NamedTuple. The caller must keep `content` alive, since its arrays are not copied."""
    units = _units_for(record_class, numba.typeof(content))
    record = record_class.new(**{unit.function.__name__: machine_code(unit).address for unit in units})
    _pack(record["content"].ctypes.data, content)
    return record


def units_to_link(record_class: type[Linked[Content]], content: Content) -> list[Unit]:
    """List the units that `link` needs for an object like `content`, so that they can be compiled beforehand."""
    return [*_units_for(record_class, numba.typeof(content)), unit_of(_pack, content)]


def _units_for(record_class: type, content_type: Any) -> list[Unit]:
    """List the units of a record's linked functions. Each takes the record as a pointer to the object that it holds."""
    units = []
    for stand_in, signature, position in _linked_functions[record_class]:
        argument_types = list(signature.args)
        argument_types[position] = numba.types.CPointer(content_type)
        units.append(Unit(stand_in, signature.return_type(*argument_types), is_linked=True))
    return units


@njit_entry
def _pack(address: int, content: Any) -> None:
    """Copy an object, in the form in which compiled code holds it, to the start of a linked record."""
    _store(address, content)  # type: ignore[call-arg]


# The instructions.


def _write_call(
    signature: Any, position: int, offset: int, context: Any, builder: Any, call: Any, arguments: list[Any]
) -> Any:
    """Write a call of a linked function, whose address lies `offset` bytes into the argument at `position`."""
    values = [context.cast(builder, *each) for each in zip(arguments, call.args, signature.args, strict=True)]
    function_type = ir.FunctionType(context.get_value_type(signature.return_type), [value.type for value in values])
    field = builder.add(builder.ptrtoint(values[position], ir.IntType(64)), ir.IntType(64)(offset))
    function = builder.load(builder.inttoptr(field, function_type.as_pointer().as_pointer()))
    return builder.call(function, values)


@intrinsic
def _store(typing_context: Any, address_type: Any, content_type: Any) -> Any:
    """Store a value at an address."""

    def write(context: Any, builder: Any, call: Any, arguments: list[Any]) -> None:
        address, content = arguments
        if context.get_abi_sizeof(content.type) > 8 * CONTENT_WORDS:
            raise TypeError(f"{content_type} does not fit into a linked record; raise CONTENT_WORDS")
        builder.store(content, builder.inttoptr(address, content.type.as_pointer()))

    return numba.void(address_type, content_type), write


@intrinsic
def _load(typing_context: Any, pointer_type: Any) -> Any:
    """Load the value that `_store` left where a pointer points."""

    def write(context: Any, builder: Any, call: Any, arguments: list[Any]) -> Any:
        return builder.load(builder.bitcast(arguments[0], context.get_value_type(call.return_type).as_pointer()))

    return pointer_type.dtype(pointer_type), write


# Inside a linked function, `unpack` returns the object that the linked record holds. Callers pass the record, but the
# function is compiled to take it as a pointer to that object, which is the same address.
unpack = cast(Callable[[Linked[Content]], Content], _load)
