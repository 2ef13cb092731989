"""The shortest path of one cable through the free space, in compiled form.

The *free space* is where cables may run: the cable area, less its obstacles. Its edges are the *border*. A shortest
path bends only at *corners* that jut into the free space. The uncompiled code in `windfarm.model` has worked out the
shortest path between any two corners, on their visibility graph. What is left is to choose the first and the last
corner for a given cable.

The path is returned as a *band*: a list of *pivots*, small circles round the corners, each with a positive radius if it
lies to the left of the cable.

A search keeps `ROUNDING_MARGIN` (2 mm) clear of a limit, so that its layout stays feasible when coordinates are
rounded.
"""

import math
from typing import NamedTuple, Self

from windfarm.model.arrays import Floats, Ints
from windfarm.model.bent_visibility import MAX_CORNERS, VisibilityGraph
from windfarm.model.shapes import ROUNDING_MARGIN
from windfarm.search.core.bends.bands import Band, Polyline, append_pivot
from windfarm.search.core.compiler import int64, njit_inlined, njit_inner
from windfarm.search.core.geometry import Segment, enters, fill_outline, orientation
from windfarm.search.core.records import Array, Record, fill, shape
from windfarm.search.core.state import CABLE_GAP, MAX_NODES, NONE, Outline

BORDER_MARGIN = ROUNDING_MARGIN / 10  # metres that a cable keeps from a corner of the border
MAX_BANDS = 48  # that are tried for one cable
START, END = int64(0), int64(1)  # the two ends of a cable; numba would compile a function for each plain constant


class Corner(Record):
    """A corner of the border that juts into the free space."""

    x: float  # m
    y: float  # m
    sides: Array[float] = shape(2, 2)  # unit vectors along its two edges


class Border(Record):
    """The edges of the free space, and the corners at which a shortest path can bend."""

    corner_count: int
    corners: Array[Corner] = shape(MAX_CORNERS)
    outline: Outline


class FreeSpaceTables(NamedTuple):
    """The free space of one farm, which all threads share."""

    border: Border
    distance: Floats  # [from corner, to corner], along the shortest path
    predecessor: Ints  # [from corner, to corner]: the last corner but one on that path; negative if they are the same

    @classmethod
    def of(cls, graph: VisibilityGraph) -> Self:
        """Copy a farm's visibility graph into arrays and a record that compiled code can read."""
        corners = graph.corners
        border = Border.new(corner_count=len(corners.xy))
        fill(border["corners"][: len(corners.xy)], x=corners.xy[:, 0], y=corners.xy[:, 1], sides=corners.sides)
        fill_outline(border["outline"], graph.free_space)
        return cls(border, corners.distance, corners.before)


class SightLine(Record):
    """The straight line from an end of a cable to a corner."""

    corner: int
    length: float  # m; infinite once the border has proved to block it
    is_clear: bool  # whether it has proved not to be blocked


class PathScratch(Record):
    """The working memory in which one search finds the paths of its cables."""

    extra_radius: float  # metres that the cable being laid keeps from its pivots, beyond what it must
    line: Polyline  # the points of the band that is being tested
    bands: Array[Band] = shape(MAX_BANDS)
    sight_lines: Array[SightLine] = shape(2, MAX_CORNERS)  # from the START and from the END of the cable

    is_pending: Array[bool] = shape(MAX_NODES)  # whether a node's cable is about to be laid, and so is no obstacle
    crossed_count: int
    crossed: Array[int] = shape(MAX_NODES)  # the cables that would have to give way to the band being tested
    ripped_up_count: int
    ripped_up: Array[int] = shape(MAX_NODES)  # the cables that are to give way, and be laid again


@njit_inner
def shortest_path(space: FreeSpaceTables, scratch: PathScratch, cable: Segment, max_length: float, band: Band) -> bool:
    """Fill a band with the corners of a cable's shortest path. Return False if no path is under `max_length` metres.

    The straight line between the cable's ends is never considered: call this only after finding that the border blocks
    that line. Only the border is avoided here, and the caller then steers the band round turbines and other cables.

    Testing a sight line against the border is slow. So the best first and last corner are chosen as if every sight line
    were clear, and chosen again whenever one of their two proves to be blocked. A *sight line* is the straight line
    from an end of the cable to a corner. `cable` holds x and y of both ends.
    """
    start_count = _list_sight_lines(space.border, scratch, cable, START, max_length)
    end_count = _list_sight_lines(space.border, scratch, cable, END, max_length)
    while True:
        shortest = max_length
        best_start = NONE
        best_end = NONE
        for start in range(start_count):
            first = scratch.sight_lines[START, start]
            if first.length >= shortest:
                continue
            for end in range(end_count):
                last = scratch.sight_lines[END, end]
                length = first.length + space.distance[first.corner, last.corner] + last.length
                if length < shortest:
                    shortest = length
                    best_start, best_end = start, end
        if best_start == NONE:
            return False
        first, last = scratch.sight_lines[START, best_start], scratch.sight_lines[END, best_end]
        if _is_clear(space.border, first, cable[0], cable[1]) and _is_clear(space.border, last, cable[2], cable[3]):
            _fill_band(space, scratch, cable, first.corner, last.corner, band)
            return True


@njit_inlined
def _fill_band(space: FreeSpaceTables, scratch: PathScratch, cable: Segment, first: int, last: int, band: Band) -> None:
    """Make a band of a cable's ends and the corners on the shortest path from the corner `first` to `last`.

    Each corner becomes a pivot that keeps the cable at least `CABLE_GAP` (1 cm) away, where the cable's ends allow. The
    pivot lies on the side to which the path turns there.
    """
    corners = space.border.corners
    x, y = cable[0], cable[1]
    band.pivot_count = 0
    append_pivot(band, x, y, 0.0)
    corner = first
    while corner >= 0:
        here = corners[corner]
        corner = space.predecessor[last, corner]  # one step nearer to `last`
        ahead = (corners[corner].x, corners[corner].y) if corner >= 0 else (cable[2], cable[3])
        left_turn = orientation((x, y, here.x, here.y), ahead[0], ahead[1])
        x, y = here.x, here.y
        append_pivot(band, x, y, math.copysign(pivot_radius(scratch, cable, x, y, CABLE_GAP), left_turn))
    append_pivot(band, cable[2], cable[3], 0.0)


@njit_inner
def pivot_radius(scratch: PathScratch, cable: Segment, x: float, y: float, room: float) -> float:
    """Return the radius at which a cable goes round the point (x, y), from which it must keep `room` metres.

    That is a little more than `room`, unless an end of the cable is so near that it would lie inside the pivot. The
    radius then stops just short of that end if the point is a turbine or a substation with a clearance to keep. Round a
    corner or another cable's bend, which needs only `CABLE_GAP` (1 cm), the radius reaches at most half way to the end.

    `scratch.extra_radius` is drawn at random for each path, so that several cables can round one point side by side.
    """
    to_start = (x - cable[0]) ** 2 + (y - cable[1]) ** 2
    to_end = (x - cable[2]) ** 2 + (y - cable[3]) ** 2
    to_nearer_end = math.sqrt(min(to_start, to_end))
    largest = 0.999 * to_nearer_end if room > CABLE_GAP else to_nearer_end / 2
    return min(room + ROUNDING_MARGIN + scratch.extra_radius, largest)


@njit_inner
def _list_sight_lines(border: Border, scratch: PathScratch, cable: Segment, end: int, max_length: float) -> int:
    """List the corners at which a path from one end of a cable could first bend, and return how many there are.

    The line to such a corner is a tangent: both of the corner's edges lie on one side of it. The corner must also be
    near enough for a path under `max_length` metres. `end` is START or END, and the lines are written to that row of
    `scratch.sight_lines`.
    """
    x, y, far_x, far_y = cable if end == START else (cable[2], cable[3], cable[0], cable[1])
    count = 0
    for number in range(border.corner_count):
        corner = border.corners[number]
        east, north = corner.x - x, corner.y - y
        first_side = east * corner.sides[0, 1] - north * corner.sides[0, 0]
        second_side = east * corner.sides[1, 1] - north * corner.sides[1, 0]
        # A line that runs along one of the edges, to within a rounding error, is a tangent too.
        if first_side * second_side >= 0 or min(abs(first_side), abs(second_side)) < 1e-6:
            length = math.sqrt(east**2 + north**2)
            if length + math.sqrt((corner.x - far_x) ** 2 + (corner.y - far_y) ** 2) < max_length:
                sight_line = scratch.sight_lines[end, count]
                sight_line.corner = number
                sight_line.length = length
                sight_line.is_clear = False
                count += 1
    return count


@njit_inlined
def _is_clear(border: Border, sight_line: SightLine, x: float, y: float) -> bool:
    """Test whether a sight line from (x, y) stays in the free space, and note the answer in the sight line.

    The point (x, y) is in the free space, so the line can leave only by crossing the border, which `enters` tests. That
    test is given no margin round the corners, since the line ends at one.
    """
    if not sight_line.is_clear:
        corner = border.corners[sight_line.corner]
        if enters(border.outline, (x, y, corner.x, corner.y), 0.0):
            sight_line.length = math.inf
        else:
            sight_line.is_clear = True
    return sight_line.is_clear
