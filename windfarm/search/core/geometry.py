"""Segments, boxes and outlines in the plane. A segment is x and y of one end, then of the other, in metres."""

from typing import Any

from windfarm.model.constraints import TOUCHING
from windfarm.search.core.compiler import inlined, inner
from windfarm.search.core.state import BLOCK, State

Segment = tuple[float, float, float, float]


@inner
def enters(outline: State, cable: Segment, margin: float) -> bool:
    """A cable's ends are on the open side of an outline, so it can leave that only over an edge or through a corner."""
    around = box(cable, margin)
    for first in range(0, outline.count, BLOCK):
        if not overlap(around, row_of(outline.boxes, first // BLOCK)):
            continue
        for number in range(first, min(first + BLOCK, outline.count)):
            edge = row_of(outline.edges, number)
            if cross(cable, edge) or passes(cable, edge[0], edge[1], margin):
                return True
    return False


@inner
def row_of(rows: Any, row: int) -> Segment:
    return rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3]


@inlined
def chord(node: State) -> Segment:
    """The straight line between the ends of a node's cable."""
    return node.x, node.y, node.parent_x, node.parent_y


@inlined
def box(segment: Segment, margin: float) -> Segment:
    x0, y0, x1, y1 = segment
    return min(x0, x1) - margin, min(y0, y1) - margin, max(x0, x1) + margin, max(y0, y1) + margin


@inlined
def overlap(first: Segment, second: Segment) -> bool:
    return (first[0] <= second[2]) & (second[0] <= first[2]) & (first[1] <= second[3]) & (second[1] <= first[3])


@inlined
def cross(first: Segment, second: Segment) -> bool:
    """The crossing test of C5: whether two segments cross properly. Touching and overlapping do not count."""
    return _straddles(first, second) & _straddles(second, first)


@inlined
def _straddles(line: Segment, ends: Segment) -> bool:
    """Whether two ends lie on opposite sides of a line: their signed areas with it then differ in sign."""
    area, other_area = leftness(line, ends[0], ends[1]), leftness(line, ends[2], ends[3])
    squared_length = (line[2] - line[0]) ** 2 + (line[3] - line[1]) ** 2
    return (area * other_area < 0) & (min(area**2, other_area**2) > TOUCHING**2 * squared_length)


@inlined
def leftness(line: Segment, x: float, y: float) -> float:
    """How far a point is to the left of a line, times the line's length."""
    return (line[2] - line[0]) * (y - line[1]) - (line[3] - line[1]) * (x - line[0])


@inlined
def passes(cable: Segment, x: float, y: float, within: float) -> bool:
    dx, dy, x, y = cable[2] - cable[0], cable[3] - cable[1], x - cable[0], y - cable[1]
    share = min(max((x * dx + y * dy) / (dx**2 + dy**2), 0.0), 1.0)
    return (x - share * dx) ** 2 + (y - share * dy) ** 2 < within**2
