"""Which cable gives way when a proposal brings two together, and what counts as a conflict between bent ones.

A changed cable goes round the nodes and the shorter cables. Longer ones that it crosses, and any that a moved node now
stands on, are ripped up and go round everything. What cannot be mended within the budget is left, as a conflict.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from windfarm.model.ways import Ways
from windfarm.search.core.area import describe_outline
from windfarm.search.core.bends.detours import WALLS_ONLY, find_path, segment_of
from windfarm.search.core.bends.ground import GAP, GROUND, WALL_MARGIN, Graph, Ground
from windfarm.search.core.compiler import entry, inlined, inner
from windfarm.search.core.flow import update_flow
from windfarm.search.core.geometry import box, chord, cross, enters, passes
from windfarm.search.core.rng import uniform
from windfarm.search.core.state import NONE, State, fill
from windfarm.search.core.tree import has_moved, touch

SPREAD = 0.3  # m: each cable keeps a random part of this from its pivots, so that others can later lie inside it
YIELDING, FRESH = 0.25, 0.2  # the chances that a changed cable goes round all others, and of `find_path`'s `fresh`


class Bent(NamedTuple):
    """In place of `conflicts.Straight`."""

    ground: Ground
    graph: Graph

    @classmethod
    def of(cls, ways: Ways) -> "Bent":
        corners = ways.corners
        ground = fill(GROUND, corner_count=len(corners.xy))
        fill(ground["corners"][: len(corners.xy)], x=corners.xy[:, 0], y=corners.xy[:, 1], sides=corners.sides)
        describe_outline(ground["walls"], ways.ground)
        return cls(ground, Graph(corners.distance, corners.before))

    def lay(self, s: State, euros: float) -> bool:
        return _lay(s, self, euros)

    def bulge(self, node: State) -> float:
        return node.bulge

    def crossings(self, s: State, nodes: Any, first: int, second: int) -> int:
        if nodes[first].bends + nodes[second].bends == 0:
            return cross(chord(nodes[first]), chord(nodes[second])) + 0
        return _crossings(s, nodes, np.int64(first).item(), np.int64(second).item())

    def close_passes(self, s: State, nodes: Any, cable: int, x: float, y: float) -> int:
        count = 0
        for number in range(nodes[cable].bends + 1):
            count += passes(segment_of(s, nodes, cable, number), x, y, s.rules.clearance)
        return count


@entry
def lay_loaded(s: State, ways: Bent) -> None:
    """For a layout that has just been loaded: take the paths that came with it, and find the rest."""
    update_flow(s)
    for index in range(s.rules.stations, s.end):
        node = s.nodes[index]
        if node.laid:
            _measure(s, index)
            for number in range(node.bends + 1):
                node.blocked |= enters(ways.ground.walls, segment_of(s, s.nodes, index, number), WALL_MARGIN)
    _lay(s, ways, math.inf)


@inner
def _lay(s: State, ways: Bent, euros: float) -> bool:
    ground, changed, resized = ways.ground, s.touches, False
    ground.ripped_count = 0
    for position in range(changed):
        node = s.nodes[s.touched[position]]
        ground.is_pending[s.touched[position]] = node.parent != NONE and not node.laid
    for position in range(changed):
        index = s.touched[position]
        node = s.nodes[index]
        if node.parent != NONE and not node.laid:
            ground.is_pending[index] = 0
            if euros >= 0:
                euros -= _lay_changed(s, ways, index, euros)
                resized |= node.bends + node.blocked > 0
    for position in range(changed if 0 <= euros < math.inf else 0):
        _rip_under(s, ways, s.touched[position])
    for position in range(ground.ripped_count):
        index = ground.ripped[position]
        node, ground.is_pending[index] = s.nodes[index], 0
        if euros >= 0 and _find(s, ways, index, node.length + euros / (node.price + 1e-9), math.inf):
            euros += node.detour * node.price
            touch(s, index)
            _store(s, ground, index)
            euros, resized = euros - node.detour * node.price, True
    if resized and euros >= 0:
        update_flow(s)
    return euros >= 0


@inlined
def _lay_changed(s: State, ways: Bent, index: int, euros: float) -> float:
    """Returns what its detour costs. With no limit on that, a cable that has no way at all is marked as blocked."""
    node, ground = s.nodes[index], ways.ground
    longest, node.laid = node.length + euros / (node.price + 1e-9), True
    for firm in (math.inf if uniform(s) < YIELDING else node.length + 0.0, WALLS_ONLY):
        if _find(s, ways, index, longest, firm):
            _store(s, ground, index)
            for position in range(ground.crossed_count):
                _rip(ground, ground.crossed[position])
            return node.detour * node.price
    node.blocked = True
    return 0.0 if math.isinf(euros) else math.inf


@inner
def _find(s: State, ways: Bent, index: int, longest: float, firm: float) -> bool:
    ways.ground.spread, fresh = SPREAD * uniform(s) ** 4, firm != WALLS_ONLY and uniform(s) < FRESH
    return find_path(s, ways.ground, ways.graph, index, longest + 1e-6, firm, fresh)


@inlined
def _rip_under(s: State, ways: Bent, index: int) -> None:
    """Rip up the cables that pass too near a node, if it has moved."""
    node = s.nodes[index]
    for other in range(s.rules.stations, s.end if has_moved(s, index) and node.site != NONE else 0):
        cable = s.nodes[other]
        west, south, east, north = box(chord(cable), cable.bulge + s.rules.clearance)
        near = (west < node.x) & (node.x < east) & (south < node.y) & (node.y < north) & (cable.parent != NONE)
        if near and index not in (other, cable.parent) and ways.close_passes(s, s.nodes, other, node.x, node.y):
            _rip(ways.ground, other)


@inlined
def _rip(ground: Ground, index: int) -> None:
    if not ground.is_pending[index]:
        ground.is_pending[index], ground.ripped[ground.ripped_count] = 1, index
        ground.ripped_count += 1


@inner
def _store(s: State, ground: Ground, index: int) -> None:
    """Make `ground.line` the path of a node's cable."""
    node, line = s.nodes[index], ground.line
    node.bends, node.blocked = line.count - 2, False
    if node.bends:
        node.buffer = 1 - s.kept[index].buffer
    for bend in range(node.bends):
        s.bends[index, node.buffer, bend, 0], s.bends[index, node.buffer, bend, 1] = line.x[bend + 1], line.y[bend + 1]
    _measure(s, index)


@inner
def _measure(s: State, index: int) -> None:
    node = s.nodes[index]
    (west, south, east, north), length, bulge = box(chord(node), 0.0), 0.0, 0.0
    for number in range(node.bends + 1):
        x0, y0, x, y = segment_of(s, s.nodes, index, number)
        length += math.sqrt((x - x0) ** 2 + (y - y0) ** 2)
        bulge = max(bulge, west - x, x - east, south - y, y - north)
    straight = math.sqrt((node.x - node.parent_x) ** 2 + (node.y - node.parent_y) ** 2)
    node.length, node.detour, node.bulge = length, length - straight, bulge


@inner
def _crossings(s: State, nodes: Any, first: int, second: int) -> int:
    """A bend that touches the other cable counts too, so cables meet only at their ends."""
    count = 0
    for i in range(nodes[first].bends + 1):
        one = segment_of(s, nodes, first, i)
        for j in range(nodes[second].bends + 1):
            other = segment_of(s, nodes, second, j)
            touching = (i > 0 and passes(other, one[0], one[1], GAP)) or (
                j > 0 and passes(one, other[0], other[1], GAP)
            )
            count += touching or cross(one, other)
    return count
