"""What the fast compiled wake models, or kernels, share: their deficit factors as a(wind speed) × g(place in the wake).

The sum of squared deficits on a turbine (Eq. 11) is then a² × Σg². So a cell, which belongs to one turbine and one wind
direction, needs only the one number Σg², and the power that it costs over all wind speeds comes from a table. Before a
cell changes it is copied to the *journal*, so that a rejected move can be undone.

g is the square of the wake's *narrowing*, which is its radius at the rotor ÷ its radius here, times a profile across
the wake. Each kernel supplies its own `squared_profile`. A pair's *window* is the range of wind directions in which its
*source* turbine may wake its *target*. Equation numbers are those of Butterwick et al. (2023).

Σg² is stored in the column `SQUARES` of `wakes.cells`, as an integer in which `SQUARE_SCALE` stands for 1. A wake is
felt only within a *cone* downstream of its source, and the radii above are those of the cone.
"""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from windfarm.model.arrays import Floats
from windfarm.model.turbine import Turbine
from windfarm.search.core.compiler import njit_inlined, njit_merged, njit_methods, uint64
from windfarm.search.core.state import NONE, State
from windfarm.search.core.wakes.kernel import (
    SQUARE_SCALE,
    SQUARES,
    Pair,
    Wakes,
    journal_cell,
    place_in_cone,
    reversed_pair,
)
from windfarm.search.core.wakes.numerics import log_grid, place_on_log_grid


class FactoredKernel(Protocol):
    """What a kernel adds in order to use `add_pair` from this file."""

    def squared_profile(self, pair: Pair, narrowing: float, across: float) -> float:
        """Return the square of the wake's profile at the pair's target, so that g² is narrowing⁴ times the result.

        `narrowing` falls from 1 at the rotor towards 0 far downstream, and `across` runs from the wake's axis (0) to
        its edge (1). The profile may depend on both, and on the pair's turbine types. A top-hat wake returns 1.
        """


njit_methods(FactoredKernel.squared_profile)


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
