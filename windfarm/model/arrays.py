"""Read-only arrays, so that a frozen dataclass is frozen all the way down."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from windfarm.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]


def freeze(owner: object, field: str, value: ArrayLike, dtype: type = float) -> NDArray[Any]:
    """Set a field of a frozen dataclass to a finite, read-only copy of `value`."""
    place = f"{type(owner).__name__}.{field}"
    try:
        array: NDArray[Any] = np.array(value, dtype=dtype, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{place} must hold numbers: {error}") from None
    if not np.isfinite(array).all():
        raise InputError(f"{place} holds a value that is not a finite number")
    array.flags.writeable = False
    object.__setattr__(owner, field, array)
    return array
