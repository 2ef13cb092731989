"""Stand-ins for slow functions, each with its error. Being plain arithmetic, they are the same on every processor."""

import math

import numpy as np

from windfarm.model.arrays import Floats
from windfarm.search.core.compiler import inlined

BEARING_ERROR = 0.0007  # radians
FLOOR_BITS, STEP_BITS = 23, 9  # the grid has 2**STEP_BITS even steps in each doubling of value + 2**FLOOR_BITS
FRACTION_BITS = 52 - STEP_BITS


@inlined
def fast_bearing(east: float, north: float) -> float:
    """atan2(east, north), to within BEARING_ERROR."""
    ratio = (abs(north) - abs(east)) / (abs(north) + abs(east) + 1e-30)
    arctan = ratio * (0.995354 + ratio * ratio * (0.079331 * (ratio * ratio) - 0.288679))
    return math.copysign(math.pi / 2 - math.copysign(math.pi / 4 + arctan, north), east)


@inlined
def arcsin_above(sine: float) -> float:
    """At least arcsin(sine), and at most 0.21 radians more."""
    return sine + 0.6 * sine * sine * sine


@inlined
def exp_negative(z: float) -> float:
    """exp(−z) for z ≥ 0, to within 1e-9. Unlike the library's, it compiles to vector instructions."""
    x = z / 256
    return (1 / (1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120))))))) ** 256


def log_grid() -> Floats:
    """Values from 0 to 2**62, each at most 0.2% above the last once past 2**FLOOR_BITS."""
    doubling, step = np.divmod(np.arange((62 - FLOOR_BITS << STEP_BITS) + 1), 1 << STEP_BITS)
    return (2.0**doubling * (1 + step / (1 << STEP_BITS)) - 1) * 2.0**FLOOR_BITS


@inlined
def place_on_log_grid(value: int) -> tuple[int, float]:
    """The step of `log_grid` below a value, and its share of the way to the next: exactly the bits of a float."""
    bits = np.float64(value + (1 << FLOOR_BITS)).view(np.int64)
    step = (bits >> FRACTION_BITS) - (1023 + FLOOR_BITS << STEP_BITS)
    return int(step), (bits & (1 << FRACTION_BITS) - 1) * 2.0**-FRACTION_BITS
