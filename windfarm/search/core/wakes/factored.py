"""The base of kernels whose deficit is a(speed) × g(pair, direction): a cell is then one number, Σg², with one loss.

g is the square of how much narrower the cone is at the rotor, times a profile. A kernel supplies `squared_profile`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from windfarm.model.arrays import Floats
from windfarm.model.turbine import Turbine
from windfarm.search.core.compiler import inlined, merged, methods, uint64
from windfarm.search.core.state import NONE, State
from windfarm.search.core.wakes.cells import SQUARE, SQUARES, Pair, Wakes, in_cone, journal_cell, reverse
from windfarm.search.core.wakes.numerics import log_grid, place_on_log_grid


def squared_profile(self: Any, pair: Pair, narrowing: float, across: float) -> Any:
    """`narrowing` is the cone's radius at the rotor ÷ that here; `across` runs from its axis (0) to its edge (1)."""


methods(squared_profile)


def loss_table(turbine: Turbine, speeds: Floats, a: Floats, rows: Floats, bits: int) -> NDArray[np.float32]:
    """MW as [row, step of Σg² on a log grid]."""
    speeds = speeds * turbine.runs(speeds)  # where it stands still, a wake takes nothing
    slowed = speeds[:, None] * (1 - a[:, None] * np.sqrt(log_grid(bits) / SQUARE))
    return (rows @ (turbine.power(speeds[:, None]) - turbine.power(slowed))).astype(np.float32)


@inlined
def look_up_loss(s: State, w: Wakes, losses: NDArray[np.float32], cell: int, direction: int, bits: int) -> float:
    row, (step, share) = uint64(s.wind.row[direction]), place_on_log_grid(w.cells[cell, SQUARES], bits)
    below, above = np.float64(losses[row, uint64(step)]), np.float64(losses[row, uint64(step + 1)])
    return float(below + share * (above - below))


@merged
def add_pair(s: State, w: Wakes, pair: Pair, sign: int) -> None:
    # If each direction has an opposite and the turbines are alike, one sum serves both.
    opposed = (s.wind.directions % 2 == 0) & (pair.kind == pair.target_kind)
    for back in range(1 + ((pair.source != NONE) & (not opposed))):
        _add(s, w, reverse(s, pair) if back else pair, sign, opposed & (pair.source != NONE))


@inlined
def _add(s: State, w: Any, pair: Pair, sign: int, both_ways: bool) -> None:
    directions, line, stamp, at_rotor = s.wind.directions, s.journalled, s.stamp, s.wind.cones[pair.kind].radius
    for turn in range(pair.window[0], pair.window[1] + 1):
        direction = turn + directions * (turn < 0)
        _, crosswind, radius, inside = in_cone(s, pair, uint64(direction))
        narrowing = at_rotor / (radius if inside else at_rotor)
        g = narrowing**2  # Eq. 6 and 7
        profile = w.kernel.squared_profile(pair, narrowing, inside * abs(crosswind) * narrowing * (1 / at_rotor))
        share, cell = sign * inside * int(g * g * profile * SQUARE), uint64(pair.target * directions + direction)
        line = journal_cell(w, cell, line, stamp, 1)
        w.cells[cell, SQUARES] += share
        if both_ways:
            opposite = turn + directions // 2
            opposite += directions * ((opposite < 0) - (opposite >= directions))
            cell = uint64(pair.source * directions + opposite)
            line = journal_cell(w, cell, line, stamp, 1)
            w.cells[cell, SQUARES] += share
    s.journalled = line
