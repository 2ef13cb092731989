"""The shortest path of one cable among the walls, nodes and other cables, by best-first search over taut bands.

The shortest band so far is tested. If something is in its way, it is replaced by two: one that is pushed round that on
the left, and one on the right. Pushing only lengthens a band, so the first that is clear is the shortest.
"""

import math
from typing import Any

import numpy as np

from windfarm.search.core.bends.ground import BANDS, GAP, WALL_MARGIN, Graph, Ground, radius_at, shortest_way
from windfarm.search.core.bends.taut import Band, Line, append, pull_taut, trace
from windfarm.search.core.compiler import inlined, inner, uint64
from windfarm.search.core.geometry import Segment, box, chord, cross, enters, leftness, overlap, passes, row_of
from windfarm.search.core.state import BLOCK, NONE, State

# How far the band must move, the segment of it, and what to round on either side: x, y and the room that it needs.
Obstacle = tuple[float, int, tuple[float, float, float], tuple[float, float, float]]
CLEAR: Obstacle = (-1.0, NONE, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0))
WALLS_ONLY = -1.0  # as `firm`


@inner
def find_path(s: State, ground: Ground, graph: Graph, index: int, longest: float, firm: float, fresh: bool) -> bool:
    """Leave the path of a node's cable in `ground.line`; False if none was found under `longest` metres.

    Cables whose ends are over `firm` metres apart are not avoided, but listed in `ground.crossed`. The search starts
    from the shortest way over open ground, or if `fresh` from the straight line, which may find the other way round.
    """
    cable, line, band = chord(s.nodes[index]), ground.line, ground.bands[0]
    if not fresh and enters(ground.walls, cable, WALL_MARGIN):
        if not shortest_way(ground, graph, cable, longest, band):
            return False
    else:
        band.count = 0
        append(band, cable[0], cable[1], 0.0)
        append(band, cable[2], cable[3], 0.0)
    pull_taut(band, line, NONE)
    used = 1
    while band.length < longest:
        _, segment, on_left, on_right = _worst_obstacle(s, ground, index, firm)
        if segment == NONE:
            return not _is_knotted(line)
        before = line.pivot[segment] + 1
        for side in (-1.0, 1.0):  # what lies on the left ends up on the right
            x, y, room = on_left if side < 0 else on_right
            radius = radius_at(ground, cable, x, y, room)
            if used < BANDS and radius > 0:
                _insert(band, ground.bands[used], before, x, y, side * radius)
                pull_taut(ground.bands[used], line, before)
                used += ground.bands[used].length < longest
        band.length = math.inf
        for number in range(used):
            if ground.bands[number].length < band.length:
                band = ground.bands[number]
        if band.length < longest:
            trace(band, line)
    return False


@inlined
def segment_of(s: State, nodes: Any, index: int, number: int) -> Segment:
    """A node's cable has one more of them than it has bends."""
    node = nodes[index]
    x0, y0, x1, y1 = chord(node)
    if number > 0:
        x0, y0 = s.bends[index, node.buffer, number - 1, 0], s.bends[index, node.buffer, number - 1, 1]
    if number < node.bends:
        x1, y1 = s.bends[index, node.buffer, number, 0], s.bends[index, node.buffer, number, 1]
    return x0, y0, x1, y1


@inlined
def _insert(band: Band, longer: Band, before: int, x: float, y: float, radius: float) -> None:
    longer.count = 0
    for at in range(band.count):
        if at == before:
            append(longer, x, y, radius)
        append(longer, band.pivots[at].x, band.pivots[at].y, band.pivots[at].radius)


@inlined
def _piece(line: Line, number: int) -> Segment:
    return line.x[number], line.y[number], line.x[number + 1], line.y[number + 1]


@inlined
def _is_knotted(line: Line) -> bool:
    knotted = False
    for first in range(line.count - 3):
        for second in range(first + 2, line.count - 1):
            knotted |= cross(_piece(line, first), _piece(line, second))
    return knotted


@inlined
def _worst_obstacle(s: State, ground: Ground, index: int, firm: float) -> Obstacle:
    """That which the band must move furthest for: the bands that it leaves are then the soonest ruled out."""
    worst, ground.crossed_count = CLEAR, 0
    for number in range(ground.line.count - 1):
        worst = _among_walls(ground.walls, _piece(ground.line, number), number, worst)
        if firm != WALLS_ONLY:
            worst = _among_cables(s, ground, index, number, firm, worst)
    return worst


@inlined
def _among_walls(walls: State, piece: Segment, number: int, worst: Obstacle) -> Obstacle:
    around = box(piece, WALL_MARGIN)
    for first in range(0, walls.count, BLOCK):
        if overlap(around, row_of(walls.boxes, first // BLOCK)):
            for row in range(first, min(first + BLOCK, walls.count)):
                edge = row_of(walls.edges, row)
                if cross(piece, edge):
                    worst = _worse(worst, piece, number, edge, GAP, GAP)
                elif passes(piece, edge[0], edge[1], WALL_MARGIN):
                    worst = _worse(worst, piece, number, (edge[0], edge[1], edge[0], edge[1]), GAP, GAP)
    return worst


@inlined
def _among_cables(s: State, ground: Ground, index: int, number: int, firm: float, worst: Obstacle) -> Obstacle:
    piece, clearance, parent = _piece(ground.line, number), s.rules.clearance, s.nodes[index].parent
    around, suspects = box(piece, clearance), uint64(0)
    for other in range(uint64(s.end)):  # without a branch, which would be mispredicted
        node = s.nodes[other]
        s.suspects[suspects] = other
        suspects += uint64(overlap(around, box(chord(node), node.bulge)) & (node.site != NONE))
    for position in range(suspects):
        other = np.int64(s.suspects[position]).item()
        node = s.nodes[other]
        if other != index and other != parent and passes(piece, node.x, node.y, clearance):
            worst = _worse(worst, piece, number, (node.x, node.y, node.x, node.y), clearance, clearance)
        if other == index or node.parent == NONE or ground.is_pending[other]:
            continue
        for at in range(node.bends + 1):
            edge = segment_of(s, s.nodes, other, at)
            rooms = GAP if at else clearance, GAP if at < node.bends else clearance
            if at and passes(piece, edge[0], edge[1], GAP):
                edge, rooms = (edge[0], edge[1], edge[0], edge[1]), (GAP, GAP)
            elif not (cross(piece, edge) or (number and passes(edge, piece[0], piece[1], GAP))):
                continue
            if node.length - node.detour <= firm:
                worst = _worse(worst, piece, number, edge, rooms[0], rooms[1])
            elif ground.crossed_count < len(ground.crossed):
                ground.crossed[ground.crossed_count] = other
                ground.crossed_count += 1
    return worst


@inner
def _worse(worst: Obstacle, piece: Segment, number: int, edge: Segment, room: float, far_room: float) -> Obstacle:
    """Of `worst` and an edge that is in the way of a piece of the band. Each end of the edge needs its room."""
    near, far = leftness(piece, edge[0], edge[1]), leftness(piece, edge[2], edge[3])
    move = min(abs(near), abs(far)) / math.sqrt((piece[2] - piece[0]) ** 2 + (piece[3] - piece[1]) ** 2)
    if move <= worst[0]:
        return worst
    first, second = (edge[0], edge[1], room), (edge[2], edge[3], far_room)
    return (move, number, first, second) if near > far else (move, number, second, first)
