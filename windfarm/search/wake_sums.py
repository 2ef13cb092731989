"""Wakes, kept up to date pair by pair.

A cell holds Σ deficit² (Eq. 11) for one turbine and direction. A turbine that moves takes its share out of the cells
that its wake reached and adds it to new ones, and a pair interacts in only a narrow window of directions.

Jensen's deficit is a(speed) × g(pair, direction), so a cell is one number, Σg², and its loss is one look-up. The
Gaussian deficit does not factor: its cell has a bin per speed, filled by a loop that compiles to vector instructions.
"""

import math

from windfarm.model.wakes import MIN_DOWNSTREAM
from windfarm.search.compiler import inner
from windfarm.search.state import (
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
from windfarm.search.tree import touch

SQUARE = 2.0**52  # a deficit² of 1, as an integer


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
    for line in range(s.journalled):
        cell = w.journal[line, STAMP]
        for column in range(LOST, SQUARES + s.wind.bins):
            w.cells[cell, column] = w.journal[line, column]
    clear_journal(s)


@inner
def clear_journal(s: State) -> None:
    s.journalled = 0
    s.stamp += 1


@inner
def pair_loss(s: State, w: Wakes, first: int, second: int) -> int:
    """The power that turbines on two sites would take from each other if they were alone. Needs an empty journal."""
    spare = s.rules.stations + s.rules.slots  # the cells have rows for two nodes beyond the last
    _cast(s, w, first, second, spare, 1)
    _cast(s, w, second, first, spare + 1, 1)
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
    for other in range(s.rules.stations, s.end):
        if s.nodes[other].waked_at != NONE:
            _cast(s, w, site, s.nodes[other].waked_at, other, -1)
    for cell in range(turbine * s.wind.directions, (turbine + 1) * s.wind.directions):
        _note(s, w, cell)
        for column in range(SQUARES, SQUARES + s.wind.bins):
            w.cells[cell, column] = 0


@inner
def _introduce(s: State, w: Wakes, turbine: int) -> None:
    site = s.nodes[turbine].site
    for other in range(s.rules.stations, s.end):
        if s.nodes[other].waked_at != NONE:
            _cast(s, w, site, s.nodes[other].waked_at, other, 1)
            _cast(s, w, s.nodes[other].waked_at, site, turbine, 1)
    s.nodes[turbine].waked_at = site


@inner
def _note(s: State, w: Wakes, cell: int) -> None:
    """Journal a cell before its first change."""
    if w.cells[cell, STAMP] != s.stamp:
        line = s.journalled
        w.cells[cell, STAMP] = s.stamp
        w.journal[line, STAMP] = cell
        w.journal[line, LOST] = w.cells[cell, LOST]
        w.journal[line, SQUARES] = w.cells[cell, SQUARES]
        for column in range(SQUARES + 1, SQUARES + s.wind.bins):
            w.journal[line, column] = w.cells[cell, column]
        s.journalled = line + 1


@inner
def _cast(s: State, w: Wakes, source: int, target: int, node: int, sign: int) -> None:
    """Add (sign 1) or take away (−1) the wake of site `source` in the cells of `node`, which is on site `target`."""
    wind = s.wind
    if wind.kind == NO_WAKE:
        return
    if wind.kind == MATRIX:
        _note(s, w, node)
        w.cells[node, SQUARES] += sign * int(w.table[source, target] * MW)
        return
    east, north = s.sites[source].x - s.sites[target].x, s.sites[source].y - s.sites[target].y
    first, last = _window(s, east, north)
    for turn in range(first, last + 1):
        direction = turn + wind.directions if turn < 0 else turn
        downstream = east * wind.sin[direction] + north * wind.cos[direction]
        crosswind = east * wind.cos[direction] - north * wind.sin[direction]
        radius = wind.cone_radius + wind.cone_slope * downstream
        if downstream > MIN_DOWNSTREAM and abs(crosswind) < radius:
            cell = node * wind.directions + direction
            _note(s, w, cell)
            if wind.kind == JENSEN:
                w.cells[cell, SQUARES] += sign * int((wind.cone_radius / radius) ** 4 * SQUARE)  # Eq. 6, 7
            else:
                _add_gaussian(s, w, cell, downstream / wind.diameter, crosswind / wind.diameter, sign)


@inner
def _window(s: State, east: float, north: float) -> tuple[int, int]:
    """The first and last direction in which a source this far east and north may wake a turbine. Errs wide."""
    ratio = (abs(north) - abs(east)) / (abs(north) + abs(east))
    bearing = math.pi / 4 - ratio * (0.9817 - 0.1963 * ratio**2)  # arctan(|east| / |north|), to 0.011 rad
    bearing = math.copysign(math.pi - bearing if north < 0 else bearing, east)
    sine = s.wind.cone_radius / math.sqrt(east**2 + north**2)
    half = min(s.wind.cone_angle + sine + 0.6 * sine**3, math.pi / 2) + 0.011  # arcsin x ≤ x + 0.6 x³
    per_radian = s.wind.directions / (2 * math.pi)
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
    per_cell = 1 / s.wind.directions
    for line in range(s.journalled):
        cell = w.journal[line, STAMP]
        node = int((cell + 0.5) * per_cell)  # much quicker than dividing integers
        lost = _loss(s, w, cell, cell - node * s.wind.directions)
        touch(s, node)
        s.nodes[node].lost += lost - w.cells[cell, LOST]
        w.cells[cell, LOST] = lost


@inner
def _loss(s: State, w: Wakes, cell: int, direction: int) -> int:
    """The power that a cell's wakes take from its turbine's yearly mean."""
    wind, row = s.wind, s.wind.row[direction]
    if wind.kind == JENSEN:
        merged = math.sqrt(w.cells[cell, SQUARES] / SQUARE)
        position = merged / (1 + merged) * (w.table.shape[1] - 1)
        step = int(position)
        loss = w.table[row, step] + (position - step) * (w.table[row, step + 1] - w.table[row, step])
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
