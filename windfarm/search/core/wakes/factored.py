"""Compiled wake models, or kernels, whose deficit factors as a(wind speed) × g(place in the wake).

Jensen's wake is one, and its kernel is here. `surrogate` forces the other wakes into this form, and shares the rest.

The sum of squared deficits on a turbine (Eq. 11) is then a² × Σg². So a cell, which belongs to one turbine and one wind
direction, needs only the one number Σg², and the power that it costs over all wind speeds comes from a table. Before a
cell changes it is copied to the *journal*, so that a rejected move can be undone.

g is the square of the wake's *narrowing*, which is its radius at the rotor ÷ its radius here, times a profile across
the wake. Each kernel supplies its own `squared_profile`. A pair's *window* is the range of wind directions in which its
*source* turbine may wake its *target*. Equation numbers are those of Butterwick et al. (2023).

Σg² is stored in the column `SQUARES` of `wakes.cells`, as an integer in which `SQUARE_SCALE` stands for 1. A wake is
felt only within a *cone* downstream of its source, and the radii above are those of the cone.
"""

from typing import NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from windfarm.model.arrays import Floats
from windfarm.model.farm import Farm
from windfarm.model.paper_wakes import Jensen
from windfarm.model.turbine import Turbine
from windfarm.search.core.compiler import njit_inlined, njit_merged, njit_methods, uint64
from windfarm.search.core.state import NONE, State, WindTable
from windfarm.search.core.wakes.kernel import (
    SQUARE_SCALE,
    SQUARES,
    Pair,
    Wakes,
    journal_cell,
    place_in_cone,
    reversed_pair,
    set_cones,
)

JENSEN_TABLE_BITS = 9  # 2**9 steps in each doubling; interpolating then errs by under 1e-7 of a farm's power

# A log grid is evenly spaced within each doubling of (value + 2**OFFSET_BITS). The offset lets it begin at zero.
OFFSET_BITS = 23
TOP_BITS = 62
MANTISSA_BITS = 52  # of a 64-bit float
EXPONENT_BIAS = 1023


class FactoredKernel(Protocol):
    """What a kernel adds in order to use `add_pair` from this file."""

    def squared_profile(self, pair: Pair, narrowing: float, across: float) -> float:
        """Return the square of the wake's profile at the pair's target, so that g² is narrowing⁴ times the result.

        `narrowing` falls from 1 at the rotor towards 0 far downstream, and `across` runs from the wake's axis (0) to
        its edge (1). The profile may depend on both, and on the pair's turbine types. A top-hat wake returns 1.
        """


njit_methods(FactoredKernel.squared_profile)


class JensenKernel(NamedTuple):
    """The `WakeKernel` of Jensen's wake (Eq. 4, 6 and 7) among turbines of one type. It is the fastest kernel.

    Its one table gives the MW lost for each distribution of speeds and each sum of squares. The search calls `add_pair`
    when a turbine moves, and then `power_lost` for each cell that changed.
    """

    losses: NDArray[np.float32]

    @classmethod
    def of(cls, farm: Farm, speed_distributions: Floats, wind: WindTable) -> Self:
        """Make the kernel for a farm, and store in `wind` the cone within which its wake is felt.

        Each row of `speed_distributions` gives the probabilities of the wind speeds in a wind direction, and directions
        with the same probabilities share a row. `wind` is the search's table of wind directions. The cone starts at the
        rotor's radius, and widens by `decay` metres for each metre downstream.
        """
        assert isinstance(farm.wake, Jensen)
        (turbine,) = farm.turbine_curves
        set_cones(wind, np.dstack([turbine.diameter / 2, farm.wake.decay]))  # radius and slope, for one pair of types
        speeds = farm.cases.speeds
        deficit_at_rotor = 1 - np.sqrt(1 - turbine.thrust_coefficient(speeds))  # Eq. 4
        return cls(loss_table(turbine, speeds, deficit_at_rotor, speed_distributions, JENSEN_TABLE_BITS))

    def add_pair(self, state: State, wakes: Wakes, pair: Pair, sign: int) -> None:
        """Add the wakes between two turbines to their sums of squared deficits (sign 1), or take them out (−1).

        `pair` names the two turbines and gives their offset. `wakes` holds the sums, and `state` the layout.
        """
        add_pair(self, state, wakes, pair, sign)

    def squared_profile(self, pair: Pair, narrowing: float, across: float) -> float:
        """Return 1, since Jensen's wake is a top hat: its deficit is the same from its axis to its edge.

        The function `add_pair` multiplies a squared deficit by this factor. The arguments are for the kernels whose
        profile varies: `narrowing` is the wake's radius at the rotor ÷ its radius here, and `across` is the distance
        from its axis as a share of its radius here.
        """
        return 1.0

    def power_lost(self, state: State, wakes: Wakes, cell: int, direction: int, type_index: int) -> float:
        """Return the mean MW that the wakes on one turbine take from it while the wind has this direction.

        `cell` is the row that holds the turbine's sum for that direction. `type_index` is unused, since there is one
        type.
        """
        return look_up_loss(state, wakes, self.losses, cell, direction, JENSEN_TABLE_BITS)


def loss_table(
    turbine: Turbine, speeds: Floats, speed_factors: Floats, speed_distributions: Floats, bits: int
) -> NDArray[np.float32]:
    """Tabulate the mean MW that wakes take from a turbine, as [distribution of speeds, value of Σg² on a log grid].

    `speed_factors` holds a(wind speed) for each of `speeds`. The grid has 2**bits steps in each doubling. Each row of
    `speed_distributions` gives the probabilities of the speeds in some of the wind directions. `look_up_loss` reads the
    table during a search.
    """
    speeds = np.where(turbine.runs(speeds), speeds, 0)[:, None]  # where it stands still, a wake takes nothing
    waked_speeds = speeds * (1 - speed_factors[:, None] * np.sqrt(log_grid(bits) / SQUARE_SCALE))
    return (speed_distributions @ (turbine.power(speeds) - turbine.power(waked_speeds))).astype(np.float32)


@njit_inlined
def look_up_loss(
    state: State, wakes: Wakes, losses: NDArray[np.float32], cell: int, direction: int, bits: int
) -> float:
    """Return the mean MW that a cell's wakes take, by linear interpolation in a table that `loss_table` made.

    The mean is over the wind speeds, while the wind has this direction, and `speed_row` names the direction's
    distribution of speeds. `bits` must be that with which the table was made.
    """
    row = uint64(state.wind.speed_row[direction])
    step, share = place_on_log_grid(wakes.cells[cell, SQUARES], bits)
    below = np.float64(losses[row, uint64(step)])
    above = np.float64(losses[row, uint64(step + 1)])
    return float(below + share * (above - below))


@njit_merged
def add_pair(kernel: FactoredKernel, state: State, wakes: Wakes, pair: Pair, sign: int) -> None:
    """Add the wakes of a pair of turbines to their cells (sign 1), or take them out (−1).

    If the turbines are alike and each direction has an opposite, the wake is the same both ways, and one pass serves
    both. Otherwise the reverse wake needs a second pass. A loop runs the two, so that the code is compiled once.
    """
    # The source is NONE for a neighbouring farm's turbine, or one that is being removed. Only the target is then waked.
    is_mutual = pair.source != NONE
    is_symmetric = (state.wind.directions % 2 == 0) & (pair.source_type == pair.target_type)
    passes = 2 if is_mutual and not is_symmetric else 1
    for number in range(passes):
        one_way = pair if number == 0 else reversed_pair(state, pair)
        _add_wake(kernel, state, wakes, one_way, sign, is_mutual & is_symmetric)


@njit_inlined
def _add_wake(kernel: FactoredKernel, state: State, wakes: Wakes, pair: Pair, sign: int, both_ways: bool) -> None:
    """Add `sign` × g² to the target's cell for each direction of the pair's window.

    With `both_ways`, the same goes to the source's cell for the opposite direction. A direction in which the target is
    outside the wake adds zero, which is quicker than a mispredicted `if`.
    """
    # `journal_cell` saves a cell at the journal's next free `line`, unless the cell already bears this proposal's
    # `stamp`, and returns the line that is then free. Its last argument says that a cell holds one sum.
    directions, stamp = state.wind.directions, state.proposal_number
    rotor_radius = state.wind.cones[pair.source_type].radius
    line = state.journal_length
    for signed_direction in range(pair.window[0], pair.window[1] + 1):
        # A window that spans north begins at a negative direction.
        direction = signed_direction + directions if signed_direction < 0 else signed_direction
        _, crosswind, radius, inside = place_in_cone(state, pair, uint64(direction))
        narrowing = rotor_radius / (radius if inside else rotor_radius)
        across = inside * abs(crosswind) * narrowing * (1 / rotor_radius)
        dilution = narrowing**2  # Eq. 6 and 7
        squared_g = dilution * dilution * kernel.squared_profile(pair, narrowing, across)
        change = sign * inside * int(squared_g * SQUARE_SCALE)
        cell = uint64(pair.target * directions + direction)
        line = journal_cell(wakes, cell, line, stamp, 1)
        wakes.cells[cell, SQUARES] += change
        if both_ways:
            opposite = signed_direction + directions // 2
            opposite += directions * ((opposite < 0) - (opposite >= directions))  # modulo, without a division
            cell = uint64(pair.source * directions + opposite)
            line = journal_cell(wakes, cell, line, stamp, 1)
            wakes.cells[cell, SQUARES] += change
    state.journal_length = line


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
