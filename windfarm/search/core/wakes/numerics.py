"""Stand-ins for slow functions, each with its error. Being plain arithmetic, they are the same on every processor."""

import math

import numpy as np

from windfarm.model.arrays import Floats
from windfarm.search.core.compiler import inlined

BEARING_ERROR = 0.0007  # radians
FLOOR_BITS = 23  # a log grid is even in each doubling of value + 2**FLOOR_BITS


@inlined
def fast_bearing(east: float, north: float) -> float:
    """atan2(east, north), to within BEARING_ERROR."""
    ratio = (abs(north) - abs(east)) / (abs(north) + abs(east) + 1e-30)
    arctan = ratio * (0.995354 + ratio * ratio * (0.079331 * (ratio * ratio) - 0.288679))
    return math.copysign(math.pi / 2 - math.copysign(math.pi / 4 + arctan, north), east)


@inlined
def arcsin_above(sine: float) -> float:
    """At least arcsin(sine), and at most 0.22 radians more."""
    return sine + 0.6 * sine * sine * sine


@inlined
def exp_negative(z: float) -> float:
    """exp(−z) for z ≥ 0, to within 1e-9. Unlike the library's, it compiles to vector instructions."""
    x = z / 256
    return (1 / (1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120))))))) ** 256


def log_grid(bits: int) -> Floats:
    """Values from 0 to 2**62, with 2**bits steps in each doubling."""
    doubling, step = np.divmod(np.arange((62 - FLOOR_BITS << bits) + 1), 1 << bits)
    return (2.0**doubling * (1 + step / (1 << bits)) - 1) * 2.0**FLOOR_BITS


@inlined
def place_on_log_grid(value: int, bits: int) -> tuple[int, float]:
    """The step of `log_grid` below a value, and its share of the way to the next: exactly the bits of a float."""
    word, rest = np.float64(value + (1 << FLOOR_BITS)).view(np.int64), 52 - bits
    return int((word >> rest) - (1023 + FLOOR_BITS << bits)), float(word & (1 << rest) - 1) * (1 / (1 << rest))
