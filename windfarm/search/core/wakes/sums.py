"""Wakes, kept up to date pair by pair.

A turbine that moves takes its share out of the cells that its wake reached and adds it to new ones. A pair interacts
in only a narrow window of directions. A journal of the changed cells undoes a rejected proposal.
"""

import numpy as np

from windfarm.search.core.compiler import inlined, inner, merged, uint64
from windfarm.search.core.state import MW, NONE, State
from windfarm.search.core.tree import touch
from windfarm.search.core.wakes.cells import LOST, SQUARES, STAMP, Pair, Wakes, copy_cell, journal_cell, window_of


@inner
def update_wakes(s: State, w: Wakes) -> None:
    """Account for every turbine that was added, moved or removed, and touch those whose power changes."""
    for position in range(s.touches):
        node = s.nodes[s.touched[position]]
        if node.waked_at != node.site and node.waked_at != NONE:
            _take_out(s, w, s.touched[position])
    for position in range(s.touches):
        node = s.nodes[s.touched[position]]
        if node.waked_at != node.site:
            _add_to_all(s, w, node.site, s.touched[position], 1)
            node.waked_at = node.site
    _update_losses(s, w)
    for position in range(s.touches):
        index = s.touched[position]
        if index >= s.rules.stations:
            node = s.nodes[index]
            power = max(int(s.rules.lone_mw * MW) - node.lost, 0) if node.site != NONE else 0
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
    """The power that turbines on two sites would take from each other if they were alone. Needs an empty journal."""
    spare = s.rules.stations + s.rules.max_turbines  # the cells have rows for two nodes beyond the last
    offset = s.sites[first].x - s.sites[second].x, s.sites[first].y - s.sites[second].y
    if first != second:
        w.kernel.add_pair(s, w, Pair(spare + 1, spare, first, second, offset, window_of(s, *offset)), 1)
    total = 0
    for line in range(s.journalled):
        cell = w.journal[line, STAMP]
        total += _loss(s, w, cell, cell % s.wind.directions)
    restore_wakes(s, w)
    return total


@merged
def _take_out(s: State, w: Wakes, turbine: int) -> None:
    site = s.nodes[turbine].waked_at
    s.nodes[turbine].waked_at = NONE
    _add_to_all(s, w, site, NONE, -1)
    bins, line, stamp = s.wind.bins, s.journalled, s.stamp
    for cell in range(uint64(turbine * s.wind.directions), uint64((turbine + 1) * s.wind.directions)):
        line = journal_cell(w, cell, line, stamp, bins)
        w.cells[cell, SQUARES] = 0
        for column in range(SQUARES + 1, SQUARES + bins):
            w.cells[cell, column] = 0
    s.journalled = line


@inner
def _add_to_all(s: State, w: Wakes, site: int, turbine: int, sign: int) -> None:
    """Add (sign 1) or take away (−1) the wake of `site` on all others, and theirs on its `turbine` unless NONE."""
    if not s.wind.directions:
        return
    x, y, count = s.sites[site].x, s.sites[site].y, uint64(0)
    one_way = s.wind.directions % 2 == 1  # with no opposite directions, an empty window says nothing of the reverse
    for other in range(uint64(s.rules.stations), uint64(s.end)):  # without a branch, which would be mispredicted
        at = s.nodes[other].waked_at
        place = s.sites[uint64(max(at, 0))]
        first, last = window_of(s, x - place.x, y - place.y)
        s.suspects[count], s.windows[count, 0], s.windows[count, 1] = other, first, last
        count += uint64((at != NONE) & (at != site) & ((first <= last) | one_way))
    for position in range(count):
        other = s.suspects[position]
        at = s.nodes[other].waked_at
        offset = x - s.sites[uint64(at)].x, y - s.sites[uint64(at)].y
        window = s.windows[position, 0], s.windows[position, 1]
        w.kernel.add_pair(s, w, Pair(turbine, np.int64(other), site, at, offset, window), sign)  # type: ignore[arg-type]


@merged
def _update_losses(s: State, w: Wakes) -> None:
    """The journal lists a turbine's cells mostly in runs, so each run is summed before the turbine is looked up."""
    directions, line, lines = s.wind.directions, 0, s.journalled
    per_cell = 1 / max(directions, 1)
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
    return int(w.kernel.power_lost(s, w, cell, direction) * s.wind.weight[direction] * MW)
