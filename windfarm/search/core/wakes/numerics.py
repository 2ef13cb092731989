"""Fast approximations of the functions that the compiled wake models call most often, each with its error.

They are plain arithmetic, so they also give the same result on every processor, which a mathematics library may not.
"""

import math

import numpy as np

from windfarm.model.arrays import Floats
from windfarm.search.core.compiler import njit_inlined

BEARING_ERROR = 0.0007  # radians

# A log grid is evenly spaced within each doubling of (value + 2**OFFSET_BITS). The offset lets it begin at zero.
OFFSET_BITS = 23
TOP_BITS = 62
MANTISSA_BITS = 52  # of a 64-bit float
EXPONENT_BIAS = 1023


@njit_inlined
def fast_bearing(east: float, north: float) -> float:
    """Return atan2(east, north), the angle clockwise from north, to within BEARING_ERROR.

    The bearing from one turbine to another says in which wind directions to look for a wake between them.
    """
    ratio = (abs(north) - abs(east)) / (abs(north) + abs(east) + 1e-30)  # the tangent of the angle from the diagonal
    arctan = ratio * (0.995354 + ratio * ratio * (0.079331 * (ratio * ratio) - 0.288679))  # a fitted polynomial
    return math.copysign(math.pi / 2 - math.copysign(math.pi / 4 + arctan, north), east)


@njit_inlined
def arcsin_upper_bound(sine: float) -> float:
    """Return an angle that is at least arcsin(sine), and at most 0.22 radians more.

    It bounds the wind directions in which one turbine can wake another, where too wide a range does no harm. `sine`
    must not be negative. Above 1 it has no arcsine, and the result is more than a right angle.
    """
    return sine + 0.6 * sine * sine * sine


@njit_inlined
def exp_negative(z: float) -> float:
    """Return exp(−z) for z ≥ 0, to within 1e-9. Unlike the library's function, it compiles to vector instructions.

    The Gaussian wake calls this for every wind speed. The series is accurate only for a small argument, so it is taken
    at z ÷ 256, and the result is raised to the power 256.
    """
    x = z / 256
    exp_x = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120)))))  # Taylor's series
    return (1 / exp_x) ** 256


def log_grid(bits: int) -> Floats:
    """Return values from 0 to about 2**62, with 2**bits even steps in each doubling, at which to make a table.

    The fast wake models tabulate the power lost against a turbine's sum of squared deficits, where a deficit is
    the share of the wind speed that one wake takes. That sum is scaled to an integer and spans many orders of
    magnitude, so the steps grow with the value.
    """
    steps_per_doubling = 1 << bits
    step_count = (TOP_BITS - OFFSET_BITS) * steps_per_doubling
    doubling, step = np.divmod(np.arange(step_count + 1), steps_per_doubling)
    return (2.0**doubling * (1 + step / steps_per_doubling) - 1) * 2.0**OFFSET_BITS


@njit_inlined
def place_on_log_grid(value: int, bits: int) -> tuple[int, float]:
    """Return the step of `log_grid(bits)` at or below a value, and the value's share of the way to the next step.

    A float is stored on just such a grid, so no logarithm is needed. Its exponent and the first `bits` bits of its
    mantissa are the step, and the remaining bits are the share. The value must lie within the grid, which is not
    checked.
    """
    float_bits = np.float64(value + (1 << OFFSET_BITS)).view(np.int64)
    remaining_bits = MANTISSA_BITS - bits
    first_step = (EXPONENT_BIAS + OFFSET_BITS) << bits
    step = (float_bits >> remaining_bits) - first_step
    remainder = float_bits & ((1 << remaining_bits) - 1)
    return int(step), float(remainder) * (1 / (1 << remaining_bits))
