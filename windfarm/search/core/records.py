"""NumPy records that are declared like dataclasses, so that mypy can check the compiled code which uses them.

numba passes a NumPy record as one pointer, however large it is, and lets compiled code change its fields in place.
A subclass of `Record` describes such a record:

    class Line(Record):
        count: int
        x: Array[float] = shape(256)

`Line.new(count=2)` then makes one. It is a plain NumPy record and not an instance of the class, so compiled code
writes `line.count`, while Python writes `line["count"]`.
"""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Generic, Self, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

if TYPE_CHECKING:
    from typing import overload

Element = TypeVar("Element")

# A field of type `int` has 64 bits. These are for where the size matters.
Int8 = Annotated[int, np.int8]
Int16 = Annotated[int, np.int16]
Int32 = Annotated[int, np.int32]
UInt64 = Annotated[int, np.uint64]


class Array(Generic[Element]):
    """The annotation of a field that is a NumPy array. It is never instantiated: its methods only inform mypy.

    Indexing an array of records by a field's name gives that column.
    """

    if TYPE_CHECKING:

        @overload
        def __getitem__(self, index: int | tuple[int, ...]) -> Element: ...
        @overload
        def __getitem__(self, index: str | slice) -> Any: ...
        def __getitem__(self, index: Any) -> Any: ...
        def __setitem__(self, index: int | tuple[int, ...], value: Element) -> None: ...
        def __len__(self) -> int: ...


def shape(*lengths: int) -> Any:
    """Give the shape of a field that is an `Array`.

    The result is assigned to the field as if it were a default value, where `Record.__init_subclass__` reads it.
    """
    return lengths


class Record:
    """The base of the classes that describe a NumPy record. `dtype` is the NumPy type with the annotated fields."""

    dtype: ClassVar[np.dtype[np.void]]

    def __init_subclass__(cls) -> None:
        """Build `dtype` from the annotations of the subclass."""
        super().__init_subclass__()
        fields: list[Any] = []
        for name, annotation in get_type_hints(cls, include_extras=True).items():
            if get_origin(annotation) is Array:
                (element,) = get_args(annotation)
                stored = np.uint8 if element is bool else _numpy_type(element)  # numba cannot nest an array of bool
                fields.append((name, stored, getattr(cls, name)))
            elif get_origin(annotation) is not ClassVar:
                fields.append((name, _numpy_type(annotation)))
        cls.dtype = _padded_dtype(fields)

    @classmethod
    def new(cls, **values: Any) -> Self:
        """Make a record with the given fields set, and zeros in all others."""
        record = np.zeros(1, cls.dtype)[0]
        fill(record, **values)
        return record

    if TYPE_CHECKING:  # what a NumPy record can do, for mypy's sake

        def __getitem__(self, field: str) -> Any: ...
        def __setitem__(self, field: str, value: Any) -> None: ...
        def copy(self) -> Self: ...  # noqa: D102


def fill(records: Any, **values: Any) -> None:
    """Set the named fields of a record, or the named columns of an array of records, from Python."""
    for name, value in values.items():
        records[name] = value


def _padded_dtype(fields: list[Any]) -> np.dtype[np.void]:
    """Return an aligned record type with these fields, in which any padding at the end is a field of its own.

    NumPy describes a record in a string whenever Python passes it to compiled code. It would spell out unnamed padding
    for every element of an array, which takes milliseconds.
    """
    dtype = np.dtype(fields, align=True)
    last_name = fields[-1][0]
    last_type, last_offset = dtype.fields[last_name][:2]  # type: ignore[index]
    padding = dtype.itemsize - last_offset - last_type.itemsize
    return np.dtype([*fields, ("padding", np.uint8, (padding,))], align=True) if padding else dtype


def _numpy_type(annotation: Any) -> Any:
    """Return the NumPy type in which a field with this annotation is stored."""
    if get_origin(annotation) is Annotated:
        return get_args(annotation)[1]
    if issubclass(annotation, Record):
        return annotation.dtype
    return {bool: np.bool_, int: np.int64, float: np.float64}[annotation]
