"""Wakes, kept up to date pair by pair.

A turbine that moves takes its share out of the cells that its wake reached and adds it to new ones. A pair interacts
in only a narrow window of directions. A journal of the changed cells undoes a rejected proposal.
"""

from typing import Any

import numpy as np

from windfarm.search.core.compiler import inlined, inner, merged, uint64
from windfarm.search.core.state import MW, NONE, State
from windfarm.search.core.tree import has_moved, touch
from windfarm.search.core.wakes.cells import LOST, SQUARES, STAMP, Pair, Wakes, copy_cell, journal_cell, window_of


@inner
def update_wakes(s: State, w: Wakes) -> None:
    """Account for every turbine that was added, moved, changed or removed, and touch those whose power changes."""
    edited = s.touches if s.wind.directions else 0
    for position in range(edited):
        index = s.touched[position]
        if has_moved(s, index) and index >= s.rules.stations:
            s.is_unwaked[index] = 1
            if s.kept[index].site != NONE:
                _take_out(s, w, index)
    for position in range(edited):
        index = s.touched[position]
        if s.is_unwaked[index] and s.nodes[index].site != NONE:
            _put_in(s, w, index)
        s.is_unwaked[index] = 0
    _update_losses(s, w)
    for position in range(s.touches):
        index = s.touched[position]
        if index >= s.rules.stations:
            node = s.nodes[index]
            power = max(int(s.kinds[node.kind].lone_mw * MW) - node.lost, 0) if node.site != NONE else 0
            s.now.power += power - node.power
            node.power = power


@inner
def restore_wakes(s: State, w: Wakes) -> None:
    """Put every changed cell back."""
    bins = s.wind.bins
    for line in range(uint64(s.journalled)):
        copy_cell(w.journal, line, w.cells, uint64(w.journal[line, STAMP]), bins)
    s.journalled, s.stamp = 0, s.stamp + 1


@inner
def pair_loss(s: State, w: Wakes, first: int, second: int) -> int:
    """The power that turbines of the first type on two sites would take from each other if they were alone.

    It needs an empty journal.
    """
    spare = s.rules.stations + s.rules.max_turbines  # the cells have rows for two nodes beyond the last
    offset = s.sites[first].x - s.sites[second].x, s.sites[first].y - s.sites[second].y
    if first != second:
        w.kernel.add_pair(s, w, Pair(spare + 1, spare, 0, 0, first, second, offset, window_of(s, 0, *offset)), 1)
    total = 0
    for line in range(s.journalled):
        cell = w.journal[line, STAMP]
        total += _loss(s, w, cell, cell % s.wind.directions, 0, MW)
    restore_wakes(s, w)
    return total


@merged
def _take_out(s: State, w: Wakes, turbine: int) -> None:
    _add_to_all(s, w, s.kept, turbine, -1)
    bins, line, stamp = s.wind.bins, s.journalled, s.stamp
    for cell in range(uint64(turbine * s.wind.directions), uint64((turbine + 1) * s.wind.directions)):
        line = journal_cell(w, cell, line, stamp, bins)
        w.cells[cell, SQUARES] = 0
        for column in range(SQUARES + 1, SQUARES + bins):
            w.cells[cell, column] = 0
    s.journalled = line


@inner
def _put_in(s: State, w: Wakes, turbine: int) -> None:
    _add_to_all(s, w, s.nodes, turbine, 1)
    node = s.nodes[turbine]
    for number in range(s.rules.neighbours):
        neighbour = s.neighbours[number]
        offset = neighbour.x - node.x, neighbour.y - node.y
        window = window_of(s, neighbour.kind, *offset)
        w.kernel.add_pair(s, w, Pair(NONE, turbine, neighbour.kind, node.kind, NONE, node.site, offset, window), 1)


@inner
def _add_to_all(s: State, w: Wakes, nodes: Any, turbine: int, sign: int) -> None:
    """Add (sign 1) the wakes between a turbine and all others in `nodes`; or take out (−1) its own on them."""
    x, y, site, count = nodes[turbine].x, nodes[turbine].y, nodes[turbine].site, uint64(0)
    one_way = s.wind.directions % 2 == 1  # with no opposite directions, an empty window says nothing of the reverse
    for other in range(uint64(s.rules.stations), uint64(s.end)):  # without a branch, which would be mispredicted
        first, last = window_of(s, 0, x - nodes[other].x, y - nodes[other].y)
        s.suspects[count], s.windows[count, 0], s.windows[count, 1] = other, first, last
        count += uint64((nodes[other].site != NONE) & (s.is_unwaked[other] == 0) & ((first <= last) | one_way))
    source, kind = turbine if sign > 0 else NONE, nodes[turbine].kind
    for position in range(count):
        target, node = np.int64(s.suspects[position]).item(), nodes[s.suspects[position]]
        offset, window = (x - node.x, y - node.y), (s.windows[position, 0], s.windows[position, 1])
        w.kernel.add_pair(s, w, Pair(source, target, kind, node.kind, site, node.site, offset, window), sign)


@merged
def _update_losses(s: State, w: Wakes) -> None:
    """The journal lists a turbine's cells mostly in runs, so each run is summed before the turbine is looked up."""
    directions, line, lines = s.wind.directions, 0, s.journalled
    per_cell = 1 / max(directions, 1)
    while line < lines:
        node = int((w.journal[line, STAMP] + 0.5) * per_cell)  # much quicker than dividing integers
        change, kind = 0, uint64(s.nodes[uint64(node)].kind)
        scale = s.kinds[kind].scale * MW
        while line < lines:
            cell = w.journal[uint64(line), STAMP]
            direction = uint64(cell - node * directions)
            if direction >= uint64(directions):
                break
            lost = _loss(s, w, uint64(cell), direction, kind, scale)
            change += lost - w.cells[uint64(cell), LOST]
            w.cells[uint64(cell), LOST] = lost
            line += 1
        if change:
            touch(s, node)
            s.nodes[node].lost += change


@inlined
def _loss(s: State, w: Wakes, cell: int, direction: int, kind: int, scale: float) -> int:
    """The power that a cell's wakes take from its turbine's yearly mean, in units of 1 ÷ `scale` MW."""
    return int(w.kernel.power_lost(s, w, cell, direction, kind) * s.wind.weight[direction] * scale)
