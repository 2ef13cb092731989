"""The shortest path of one cable round the border of the cable area, the nodes and the other cables.

A *band* is one way to go: a list of *pivots*, the circles that the cable rounds on its left or right, along which it
is pulled taut. The search is best-first. The shortest band so far is tested. If something is in its way, it is replaced
by two bands: one that is pushed round that obstacle on the left, and one on the right. Pushing only lengthens a band,
so the first band that is clear is the shortest.

A *node* is a turbine or a substation, and a cable goes by the index of the node that it leaves. A cable's *chord* is
the straight line between its ends. A *pending* cable is about to be laid again, so it is in no other's way.
The *cable area* is where cables may run, and its *border* includes the edges of the exclusion zones.

A cable keeps `BORDER_MARGIN` (0.2 mm) clear of the border's corners, so that rounding never takes it outside. It keeps
the *clearance* from every node but its own ends, and `CABLE_GAP` (1 cm) from the bends of other cables. A band that is
pushed round a corner of the border is given that gap too.

`space` holds the border, and the shortest paths between its corners. `scratch` is working memory: its `bands` are those
tried so far, and its `line` holds the points of the band that is being tested. A *piece* is one straight segment of
that line. A pivot's radius is positive if the pivot lies to the left of the cable.
"""

import math
from typing import NamedTuple

from windfarm.search.core.bends.bands import Band, Polyline, append_pivot, pull_taut, trace
from windfarm.search.core.bends.free_space import (
    BORDER_MARGIN,
    MAX_BANDS,
    FreeSpaceTables,
    PathScratch,
    pivot_radius,
    shortest_path,
)
from windfarm.search.core.compiler import int64, njit_inlined, njit_inner, uint64
from windfarm.search.core.geometry import (
    Segment,
    bounding_box,
    boxes_overlap,
    chord,
    cross,
    enters,
    orientation,
    passes_within,
    row_of,
)
from windfarm.search.core.records import Array
from windfarm.search.core.state import CABLE_GAP, EDGES_PER_BOX, NONE, Node, Outline, State

BORDER_ONLY = -1.0  # as a `max_obstacle_length`: avoid no node and no cable


class PathRequest(NamedTuple):
    """Which cable to find a path for, and how."""

    cable: int
    max_length: float  # m; a longer path is of no use
    max_obstacle_length: float  # m; cables whose ends are further apart are crossed, and must then give way
    from_straight_line: bool  # start from the straight line, which may find the other way round an obstacle


class Obstacle(NamedTuple):
    """An edge or a point that is in the way of a band. Each of its ends is x, y and the room that it needs."""

    depth: float  # metres that the band must move at least, to clear it
    segment: int  # of the band, which it blocks; NONE if nothing is in the way
    left_end: tuple[float, float, float]
    right_end: tuple[float, float, float]


NO_OBSTACLE = Obstacle(-1.0, NONE, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0))


@njit_inner
def find_detour(state: State, space: FreeSpaceTables, scratch: PathScratch, request: PathRequest) -> bool:
    """Find a cable's path and leave its points in `scratch.line`. Return False if none was short enough.

    False is also returned if the first clear path crosses itself. The cables that the path crosses, which are those
    longer than `request.max_obstacle_length`, are listed in `scratch.crossed` so that they can be laid again.
    At most `MAX_BANDS` bands are tried, so among many obstacles the shortest path may be missed.
    """
    ends = chord(state.nodes[request.cable])
    line, band = scratch.line, scratch.bands[0]
    if not request.from_straight_line and enters(space.border.outline, ends, BORDER_MARGIN):
        if not shortest_path(space, scratch, ends, request.max_length, band):
            return False
    else:
        band.pivot_count = 0
        append_pivot(band, ends[0], ends[1], 0.0)
        append_pivot(band, ends[2], ends[3], 0.0)
    # This drops any slack pivot, sets the band's length, and writes its points to `line`. `int64` hides that NONE
    # is a constant, for which numba would compile the function once more.
    pull_taut(band, line, int64(NONE))

    band_count = 1
    while band.length < request.max_length:
        obstacle = _worst_obstacle(state, space, scratch, request)
        if obstacle.segment == NONE:
            return not _crosses_itself(line)

        # Push the band past either end of the obstacle. Its left end then lies on the right, with a negative radius.
        # The new pivot goes after the one at which the blocked piece begins.
        position = line.pivot[obstacle.segment] + 1
        for side in (-1.0, 1.0):
            x, y, room = obstacle.left_end if side < 0 else obstacle.right_end
            radius = pivot_radius(scratch, ends, x, y, room)  # about `room`; 0 if the cable itself ends at (x, y)
            if band_count < MAX_BANDS and radius > 0:
                pushed = scratch.bands[band_count]
                _copy_with_pivot(band, pushed, position, x, y, side * radius)
                pull_taut(pushed, line, position)  # if the new pivot is slack, an infinite length rules the band out
                if pushed.length < request.max_length:
                    band_count += 1

        band.length = math.inf  # this band is dealt with, so go on to the shortest of the others
        for number in range(band_count):
            if scratch.bands[number].length < band.length:
                band = scratch.bands[number]
        if band.length < request.max_length:
            trace(band, line)  # write its points to `line`, for the next test
    return False


@njit_inlined
def cable_segment(state: State, nodes: Array[Node], cable: int, number: int) -> Segment:
    """Return one straight piece of a node's cable. They are numbered from the node, 0 up to its count of bends.

    `nodes` are those of the proposed layout or of the last accepted one. So that each can have its own bends,
    `state.bends` has two buffers for each cable, and `path.buffer` says which one this node uses.
    """
    path = nodes[cable].path
    x0, y0, x1, y1 = chord(nodes[cable])
    if number > 0:
        x0, y0 = state.bends[cable, path.buffer, number - 1, 0], state.bends[cable, path.buffer, number - 1, 1]
    if number < path.bend_count:
        x1, y1 = state.bends[cable, path.buffer, number, 0], state.bends[cable, path.buffer, number, 1]
    return x0, y0, x1, y1


@njit_inlined
def _copy_with_pivot(band: Band, copy: Band, position: int, x: float, y: float, radius: float) -> None:
    """Copy a band's pivots to another band, and insert a new pivot at this position."""
    copy.pivot_count = 0
    for number in range(band.pivot_count):
        if number == position:
            append_pivot(copy, x, y, radius)
        append_pivot(copy, band.pivots[number].x, band.pivots[number].y, band.pivots[number].radius)


@njit_inlined
def _line_segment(line: Polyline, number: int) -> Segment:
    """Return the straight piece of a line from one of its points to the next."""
    return line.x[number], line.y[number], line.x[number + 1], line.y[number + 1]


@njit_inlined
def _crosses_itself(line: Polyline) -> bool:
    """Test whether any two pieces of a line cross, as they do if a band has been pushed into a loop."""
    crosses = False
    for first in range(line.point_count - 3):
        for second in range(first + 2, line.point_count - 1):
            crosses |= cross(_line_segment(line, first), _line_segment(line, second))
    return crosses


@njit_inlined
def _worst_obstacle(state: State, space: FreeSpaceTables, scratch: PathScratch, request: PathRequest) -> Obstacle:
    """Return the obstacle for which the band in `scratch.line` must move furthest, or NO_OBSTACLE.

    Going round that one lengthens the band the most, so hopeless bands are ruled out the soonest.
    """
    worst = NO_OBSTACLE
    scratch.crossed_count = 0
    for number in range(scratch.line.point_count - 1):
        worst = _worst_on_border(space.border.outline, _line_segment(scratch.line, number), number, worst)
        if request.max_obstacle_length != BORDER_ONLY:
            worst = _worst_in_layout(state, scratch, request, number, worst)
    return worst


@njit_inlined
def _worst_on_border(outline: Outline, piece: Segment, number: int, worst: Obstacle) -> Obstacle:
    """Return the worse of `worst` and whichever edges and corners of the border block the band's piece `number`.

    The outline has one bounding box for each run of `EDGES_PER_BOX` edges, so that distant runs can be skipped. A
    corner is passed on as an edge of no length.
    """
    piece_box = bounding_box(piece, BORDER_MARGIN)
    for first_edge in range(0, outline.edge_count, EDGES_PER_BOX):
        if not boxes_overlap(piece_box, row_of(outline.boxes, first_edge // EDGES_PER_BOX)):
            continue
        for row in range(first_edge, min(first_edge + EDGES_PER_BOX, outline.edge_count)):
            edge = row_of(outline.edges, row)
            if cross(piece, edge):
                worst = _worse(worst, piece, number, edge, CABLE_GAP, CABLE_GAP)
            elif passes_within(piece, edge[0], edge[1], BORDER_MARGIN):
                worst = _worse(worst, piece, number, (edge[0], edge[1], edge[0], edge[1]), CABLE_GAP, CABLE_GAP)
    return worst


@njit_inlined
def _worst_in_layout(
    state: State, scratch: PathScratch, request: PathRequest, number: int, worst: Obstacle
) -> Obstacle:
    """Return the worse of `worst` and whichever nodes and short cables block the band's piece `number`.

    A cable is short if its chord is at most `request.max_obstacle_length`. The long cables that block the piece are
    added to `scratch.crossed` instead, since they will have to give way.
    """
    piece = _line_segment(scratch.line, number)
    clearance = state.limits.clearance
    parent = state.nodes[request.cable].parent

    # List the nodes whose cables come near, without an `if` that the processor would mispredict. A cable's bulge
    # is how far its bends stick out of the box round its chord, and a node whose site is NONE is a vacant slot.
    piece_box = bounding_box(piece, clearance)
    shortlisted = uint64(0)
    for other in range(uint64(state.end)):
        node = state.nodes[other]
        state.scratch.shortlist[shortlisted] = other
        is_near = boxes_overlap(piece_box, bounding_box(chord(node), node.path.bulge))
        shortlisted += uint64(is_near & (node.site != NONE))

    for position in range(shortlisted):
        index = int64(state.scratch.shortlist[position])
        node = state.nodes[index]
        if index == request.cable:
            continue
        if index != parent and passes_within(piece, node.x, node.y, clearance):
            worst = _worse(worst, piece, number, (node.x, node.y, node.x, node.y), clearance, clearance)
        if node.parent == NONE or scratch.is_pending[index]:
            continue
        for segment_number in range(node.path.bend_count + 1):
            edge = cable_segment(state, state.nodes, index, segment_number)
            start_room = CABLE_GAP if segment_number > 0 else clearance  # a bend needs less room than a node
            end_room = CABLE_GAP if segment_number < node.path.bend_count else clearance
            if segment_number > 0 and passes_within(piece, edge[0], edge[1], CABLE_GAP):
                edge = edge[0], edge[1], edge[0], edge[1]  # the band grazes this bend, so only the bend is in its way
                end_room = CABLE_GAP
            elif not (cross(piece, edge) or (number > 0 and passes_within(edge, piece[0], piece[1], CABLE_GAP))):
                continue  # the two do not cross, and the band's own bend at the start of the piece is clear of the edge
            # The length less the detour is that of the chord.
            if node.length - node.path.detour <= request.max_obstacle_length:
                worst = _worse(worst, piece, number, edge, start_room, end_room)
            elif scratch.crossed_count < len(scratch.crossed):
                scratch.crossed[scratch.crossed_count] = index
                scratch.crossed_count += 1
    return worst


@njit_inner
def _worse(worst: Obstacle, piece: Segment, number: int, edge: Segment, start_room: float, end_room: float) -> Obstacle:
    """Return `worst`, or an edge that blocks the band's piece `number` if the band must move further to clear that.

    `start_room` and `end_room` are the metres that the band must keep from the two ends of the edge.
    """
    # An orientation is a point's distance to the left of the piece × the piece's length. The band can pass either end
    # of the edge, so it must move at least as far as the nearer one.
    start_side = orientation(piece, edge[0], edge[1])
    end_side = orientation(piece, edge[2], edge[3])
    piece_length = math.sqrt((piece[2] - piece[0]) ** 2 + (piece[3] - piece[1]) ** 2)
    depth = min(abs(start_side), abs(end_side)) / piece_length
    if depth <= worst.depth:
        return worst
    start = edge[0], edge[1], start_room
    end = edge[2], edge[3], end_room
    if start_side > end_side:
        return Obstacle(depth, number, start, end)
    return Obstacle(depth, number, end, start)
