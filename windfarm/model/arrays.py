"""Names for array types, and helpers that check an array and make it read-only.

Throughout the package, "[direction, turbine]" and the like name the axes of an array, and `xy` is an array with one
row of easting and northing for each point.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from windfarm.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]


def finite_array(label: str, value: ArrayLike, dtype: type = float) -> NDArray[Any]:
    """Copy `value` to an array, and refuse anything but finite numbers. The error calls the value `label`."""
    try:
        array: NDArray[Any] = np.array(value, dtype=dtype, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{label} must hold numbers: {error}") from None
    if not np.isfinite(array).all():
        raise InputError(f"{label} holds a value that is not a finite number")
    return array


def freeze(owner: object, field: str, value: ArrayLike, dtype: type = float) -> NDArray[Any]:
    """Set a field of the frozen dataclass `owner` to a finite, read-only copy of `value`, and return the copy.

    A frozen dataclass stops its fields from being replaced, but not an array in one from being edited in place. This
    stops that too. It raises `InputError` if `value` holds anything but finite numbers.
    """
    array = finite_array(f"{type(owner).__name__}.{field}", value, dtype)
    array.flags.writeable = False
    object.__setattr__(owner, field, array)
    return array
