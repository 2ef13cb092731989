"""Wakes, kept up to date pair by pair.

A cell holds Σ deficit² (Eq. 11) for one turbine and direction. A turbine that moves takes its share out of the cells
that its wake reached and adds it to new ones, and a pair interacts in only a narrow window of directions.

Jensen's deficit is a(speed) × g(pair, direction), so a cell is one number, Σg², and its loss is one look-up. The
Gaussian deficit does not factor: its cell has a bin per speed, filled by a loop that compiles to vector instructions.
"""

import math

import numpy as np

from windfarm.model.arrays import Floats
from windfarm.model.wakes import MIN_DOWNSTREAM
from windfarm.search.core.compiler import inlined, inner, uint64
from windfarm.search.core.state import (
    CURVE_INDEX,
    JENSEN,
    LOST,
    MATRIX,
    MW,
    NO_WAKE,
    NONE,
    SQUARES,
    STAMP,
    State,
    Wakes,
)
from windfarm.search.core.tree import touch

SQUARE = 2.0**52  # a deficit² of 1, as an integer

# Jensen's table has 2**STEP_BITS even steps in each doubling of Σg² + FLOOR. The bits of that number as a float are
# then the step and the way to the next, with no root or division. Its error is a few parts in 1e8 of a farm's power.
FLOOR_BITS, STEP_BITS = 23, 9
DOUBLINGS = 52 + 10 - FLOOR_BITS  # Σg² is less than the number of turbines
FRACTION_BITS = 52 - STEP_BITS


def jensen_steps() -> Floats:
    """The values of Σg² that Jensen's table has a loss for."""
    doubling, step = np.divmod(np.arange((DOUBLINGS << STEP_BITS) + 1), 1 << STEP_BITS)
    return (2.0**doubling * (1 + step / (1 << STEP_BITS)) - 1) * 2.0**FLOOR_BITS / SQUARE


@inner
def update_wakes(s: State, w: Wakes) -> None:
    """Account for every turbine that was added, moved or removed, and touch those whose power changes."""
    edited = s.touches
    for position in range(edited):
        node = s.nodes[s.touched[position]]
        if node.waked_at != node.site and node.waked_at != NONE:
            _withdraw(s, w, s.touched[position])
    for position in range(edited):
        node = s.nodes[s.touched[position]]
        if node.waked_at != node.site:
            _introduce(s, w, s.touched[position])
    _update_losses(s, w)
    for position in range(s.touches):
        index = s.touched[position]
        if index >= s.rules.stations:
            node = s.nodes[index]
            power = max(int(s.rules.lone * MW) - node.lost, 0) if node.site != NONE else 0
            s.now.power += power - node.power
            node.power = power


@inner
def restore_wakes(s: State, w: Wakes) -> None:
    """Put every changed cell back."""
    bins = s.wind.bins
    for line in range(uint64(s.journalled)):
        _copy_cell(w.journal, line, w.cells, uint64(w.journal[line, STAMP]), bins)
    clear_journal(s)


@inner
def clear_journal(s: State) -> None:
    s.journalled = 0
    s.stamp += 1


@inner
def pair_loss(s: State, w: Wakes, first: int, second: int) -> int:
    """The power that turbines on two sites would take from each other if they were alone. Needs an empty journal."""
    if s.wind.kind == MATRIX:
        return int((w.table[first, second] + w.table[second, first]) * MW)
    spare = s.rules.stations + s.rules.slots  # the cells have rows for two nodes beyond the last
    east, north = s.sites[first].x - s.sites[second].x, s.sites[first].y - s.sites[second].y
    if first != second:
        _cast(s, w, (east, north), _window(s, east, north), spare, spare + 1, 1)
    total = 0
    for line in range(s.journalled):
        cell = w.journal[line, STAMP]
        total += _loss(s, w, cell, cell % s.wind.directions)
    restore_wakes(s, w)
    return total


@inner
def _withdraw(s: State, w: Wakes, turbine: int) -> None:
    site = s.nodes[turbine].waked_at
    s.nodes[turbine].waked_at = NONE
    _exchange(s, w, site, NONE, -1)
    bins, line, stamp = s.wind.bins, s.journalled, s.stamp
    for cell in range(uint64(turbine * s.wind.directions), uint64((turbine + 1) * s.wind.directions)):
        line = _note(w, cell, line, stamp, bins)
        w.cells[cell, SQUARES] = 0
        for column in range(SQUARES + 1, SQUARES + bins):
            w.cells[cell, column] = 0
    s.journalled = line


@inner
def _introduce(s: State, w: Wakes, turbine: int) -> None:
    _exchange(s, w, s.nodes[turbine].site, turbine, 1)
    s.nodes[turbine].waked_at = s.nodes[turbine].site


@inner
def _exchange(s: State, w: Wakes, site: int, turbine: int, sign: int) -> None:
    """Add (sign 1) or take away (−1) the wake of `site` on all others, and theirs on its `turbine` unless NONE."""
    if s.wind.kind == MATRIX:
        _exchange_by_matrix(s, w, site, turbine, sign)
    if s.wind.kind in (MATRIX, NO_WAKE):
        return
    x, y, count = s.sites[site].x, s.sites[site].y, uint64(0)
    lopsided = s.wind.directions % 2 == 1  # a pair may then interact one way only
    for other in range(uint64(s.rules.stations), uint64(s.end)):  # without a branch, which would be mispredicted
        at = s.nodes[other].waked_at
        place = s.sites[uint64(max(at, 0))]
        first, last = _window(s, x - place.x, y - place.y)
        s.suspects[count], s.windows[count, 0], s.windows[count, 1] = other, first, last
        count += uint64((at != NONE) & (at != site) & ((first <= last) | lopsided))
    for position in range(count):
        other = s.suspects[position]
        place = s.sites[uint64(s.nodes[other].waked_at)]
        window = s.windows[position, 0], s.windows[position, 1]
        _cast(s, w, (x - place.x, y - place.y), window, np.int64(other), turbine, sign)  # type: ignore[arg-type]


@inner
def _exchange_by_matrix(s: State, w: Wakes, site: int, turbine: int, sign: int) -> None:
    for other in range(s.rules.stations, s.end):
        at = s.nodes[other].waked_at
        for node, source, target in ((other, site, at), (turbine, at, site)):
            if at != NONE and node != NONE:
                s.journalled = _note(w, uint64(node), s.journalled, s.stamp, 1)
                w.cells[node, SQUARES] += sign * int(w.table[source, target] * MW)


@inlined
def _note(w: Wakes, cell: int, line: int, stamp: int, bins: int) -> int:
    """Journal a cell at `line`, and return the next free line: the same one, if the cell was journalled before."""
    fresh = w.cells[cell, STAMP] != stamp
    if bins == 1 or fresh:
        w.cells[cell, STAMP], w.journal[uint64(line), STAMP] = stamp, cell
        _copy_cell(w.cells, cell, w.journal, uint64(line), bins)
    return line + fresh


@inlined
def _copy_cell(source: np.ndarray, row: int, target: np.ndarray, target_row: int, bins: int) -> None:
    target[target_row, LOST], target[target_row, SQUARES] = source[row, LOST], source[row, SQUARES]
    if bins > 1:
        for column in range(uint64(SQUARES + 1), uint64(SQUARES + bins)):
            target[target_row, column] = source[row, column]


@inlined
def _cast(
    s: State, w: Wakes, offset: tuple[float, float], window: tuple[int, int], node: int, source: int, sign: int
) -> None:
    """The wake on `node` from a `source` so far east and north of it; and the reverse, unless `source` is NONE."""
    if s.wind.kind == JENSEN and s.wind.directions % 2 == 0:
        _cast_jensen(s, w, offset, window, node, source, sign)
        return
    _cast_one_way(s, w, offset, window, node, sign)
    if source != NONE:
        _cast_one_way(s, w, (-offset[0], -offset[1]), _window(s, -offset[0], -offset[1]), source, sign)


@inlined
def _cast_jensen(
    s: State, w: Wakes, offset: tuple[float, float], window: tuple[int, int], node: int, source: int, sign: int
) -> None:
    """Where each direction has an opposite, one sum serves both turbines of a pair."""
    directions, line, stamp = s.wind.directions, s.journalled, s.stamp
    for turn in range(window[0], window[1] + 1):
        direction = turn + directions * (turn < 0)
        _, _, radius, inside = _in_cone(s, offset, uint64(direction))
        share = sign * inside * _jensen_share(s, radius if inside else s.wind.cone_radius)
        cell = uint64(node * directions + direction)
        line = _note(w, cell, line, stamp, 1)
        w.cells[cell, SQUARES] += share
        if source != NONE:
            opposite = turn + directions // 2
            cell = uint64(source * directions + opposite + directions * ((opposite < 0) - (opposite >= directions)))
            line = _note(w, cell, line, stamp, 1)
            w.cells[cell, SQUARES] += share
    s.journalled = line


@inner
def _cast_one_way(
    s: State, w: Wakes, offset: tuple[float, float], window: tuple[int, int], node: int, sign: int
) -> None:
    wind = s.wind
    for turn in range(window[0], window[1] + 1):
        direction = turn + wind.directions * (turn < 0)
        downstream, crosswind, radius, inside = _in_cone(s, offset, uint64(direction))
        if inside:
            cell = uint64(node * wind.directions + direction)
            s.journalled = _note(w, cell, s.journalled, s.stamp, wind.bins)
            if wind.kind == JENSEN:
                w.cells[cell, SQUARES] += sign * _jensen_share(s, radius)
            else:
                _add_gaussian(s, w, cell, downstream / wind.diameter, crosswind / wind.diameter, sign)


@inlined
def _in_cone(s: State, offset: tuple[float, float], direction: int) -> tuple[float, float, float, bool]:
    """How far downstream and to the side a turbine is, the wake's radius there, and whether it is within that."""
    wind, (east, north) = s.wind, offset
    downstream = east * wind.sin[direction] + north * wind.cos[direction]
    crosswind = east * wind.cos[direction] - north * wind.sin[direction]
    radius = wind.cone_radius + wind.cone_slope * downstream
    return downstream, crosswind, radius, (downstream > MIN_DOWNSTREAM) & (abs(crosswind) < radius)


@inlined
def _jensen_share(s: State, radius: float) -> int:
    """g², from Eq. 6 and 7."""
    g = (s.wind.cone_radius / radius) ** 2
    return int(g * g * SQUARE)


@inlined
def _window(s: State, east: float, north: float) -> tuple[int, int]:
    """The first and last direction in which a source this far east and north may wake a turbine. Errs wide."""
    ratio = (abs(north) - abs(east)) / (abs(north) + abs(east) + 1e-30)
    squared = ratio * ratio
    octant = ratio * (0.995354 + squared * (0.079331 * squared - 0.288679))  # arctan, to 0.0007 rad
    bearing = math.copysign(math.pi / 2 - math.copysign(math.pi / 4 + octant, north), east)
    sine = s.wind.cone_radius / math.sqrt(east * east + north * north + 1e-30)
    half = min(s.wind.cone_angle + sine + 0.6 * sine * sine * sine, math.pi / 2) + 0.0007  # arcsin x ≤ x + 0.6 x³
    per_radian = s.wind.directions * (0.5 / math.pi)
    return math.ceil((bearing - half) * per_radian), math.floor((bearing + half) * per_radian)


@inner
def _add_gaussian(s: State, w: Wakes, cell: int, downstream: float, crosswind: float, sign: int) -> None:
    """Eq. 9 and 10 at every speed, with lengths in rotor diameters."""
    wind, squares = s.wind, w.cells[cell, SQUARES:]
    for speed in range(wind.bins):
        inverse = 1 / (wind.growth[speed] * downstream + wind.width[speed]) ** 2
        root = 1 - wind.thrust[speed] / 8 * inverse
        centre = 1 - math.sqrt(root if root > 0 else 0.0)
        squares[speed] += sign * int(centre**2 * _decay(crosswind**2 * inverse) * SQUARE)


@inner
def _decay(z: float) -> float:
    """exp(−z) to within 1e-9, in plain arithmetic: it vectorises, and is the same on every processor."""
    x = z / 256
    return (1 / (1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120))))))) ** 256


@inner
def _update_losses(s: State, w: Wakes) -> None:
    """The journal lists a turbine's cells mostly in runs, so each run is summed before the turbine is looked up."""
    directions, line, lines = s.wind.directions, 0, s.journalled
    per_cell = 1 / directions
    while line < lines:
        node = int((w.journal[line, STAMP] + 0.5) * per_cell)  # much quicker than dividing integers
        change = 0
        while line < lines:
            cell = w.journal[uint64(line), STAMP]
            direction = uint64(cell - node * directions)
            if direction >= uint64(directions):
                break
            lost = _loss(s, w, uint64(cell), direction)
            change += lost - w.cells[uint64(cell), LOST]
            w.cells[uint64(cell), LOST] = lost
            line += 1
        if change:
            touch(s, node)
            s.nodes[node].lost += change


@inlined
def _loss(s: State, w: Wakes, cell: int, direction: int) -> int:
    """The power that a cell's wakes take from its turbine's yearly mean."""
    wind, row = s.wind, uint64(s.wind.row[direction])
    if wind.kind == JENSEN:
        bits = np.float64(w.cells[cell, SQUARES] + (1 << FLOOR_BITS)).view(np.int64)
        step = (bits >> FRACTION_BITS) - (1023 + FLOOR_BITS << STEP_BITS)
        below, above = np.float64(w.losses[row, uint64(step)]), np.float64(w.losses[row, uint64(step + 1)])
        loss = float(below + (bits & (1 << FRACTION_BITS) - 1) * 2.0**-FRACTION_BITS * (above - below))
    elif wind.kind == MATRIX:
        return w.cells[cell, SQUARES]
    else:
        loss = _gaussian_loss(s, w, cell, row)
    return int(loss * wind.weight[direction] * MW)


@inner
def _gaussian_loss(s: State, w: Wakes, cell: int, row: int) -> float:
    wind, loss = s.wind, 0.0
    for speed in range(wind.bins):
        if w.cells[cell, SQUARES + speed]:
            inflow = max(wind.speed[speed] * (1 - math.sqrt(w.cells[cell, SQUARES + speed] / SQUARE)), 0.0)
            point = wind.curve_index[int(inflow * CURVE_INDEX)]
            while inflow > wind.curve_speed[point + 1]:
                point += 1
            power = wind.curve_power[point] + wind.curve_slope[point] * (inflow - wind.curve_speed[point])
            loss += w.table[row, speed] * (wind.free_power[speed] - power)
    return loss
