"""Compiled tests on segments, boxes and outlines in the plane, for deciding whether cables cross or enter an obstacle.

Lengths are in metres. The tests combine their conditions with `&`, which evaluates both sides and so needs no branch.
*The paper* is Butterwick et al. (2023).

An *outline* holds the edges of some polygons: either obstacles that a cable must stay out of, or an area that it must
stay in. A *node* is the search's record of a substation, or of a turbine and the cable that leaves it.

A point within `TOUCHING` (1 µm) of a line counts as on it.
"""

import numpy as np
import shapely

from windfarm.model.shapes import TOUCHING
from windfarm.search.core.compiler import njit_inlined, njit_inner
from windfarm.search.core.records import Array
from windfarm.search.core.state import EDGES_PER_BOX, Node, Outline

Segment = tuple[float, float, float, float]  # x and y of one end, then of the other
Box = tuple[float, float, float, float]  # west, south, east and north


@njit_inlined
def cross(first: Segment, second: Segment) -> bool:
    """Test whether two segments cross, as cables may not (the paper's C5). Touching and overlapping do not count."""
    return _straddles(first, second) & _straddles(second, first)


@njit_inlined
def _straddles(line: Segment, segment: Segment) -> bool:
    """Test whether the two ends of `segment` lie on opposite sides of `line`, and neither of them touches it."""
    start_side = orientation(line, segment[0], segment[1])
    end_side = orientation(line, segment[2], segment[3])
    squared_length = (line[2] - line[0]) ** 2 + (line[3] - line[1]) ** 2
    # An orientation is the point's distance from the line × the line's length.
    neither_touches = min(start_side**2, end_side**2) > TOUCHING**2 * squared_length
    return (start_side * end_side < 0) & neither_touches


@njit_inlined
def orientation(line: Segment, x: float, y: float) -> float:
    """Return twice the signed area of the triangle of a line and a point: positive if the point lies to the left."""
    return (line[2] - line[0]) * (y - line[1]) - (line[3] - line[1]) * (x - line[0])


@njit_inlined
def passes_within(segment: Segment, x: float, y: float, distance: float) -> bool:
    """Test whether a segment comes closer than `distance` to the point (x, y). Its two ends must differ."""
    along_x, along_y = segment[2] - segment[0], segment[3] - segment[1]
    offset_x, offset_y = x - segment[0], y - segment[1]
    projection = (offset_x * along_x + offset_y * along_y) / (along_x**2 + along_y**2)
    share = min(max(projection, 0.0), 1.0)  # of the way along the segment, at its nearest point
    return (offset_x - share * along_x) ** 2 + (offset_y - share * along_y) ** 2 < distance**2


@njit_inlined
def chord(node: Node) -> Segment:
    """Return the straight line between the two ends of a node's cable, which is the cable itself unless it bends.

    The cable runs from the node to its parent, the node that it feeds. The node keeps a copy of the parent's position.
    """
    return node.x, node.y, node.parent_x, node.parent_y


@njit_inlined
def bounding_box(segment: Segment, margin: float) -> Box:
    """Return the box round a segment, widened by `margin`. Boxes that do not overlap spare a slower, exact test."""
    x0, y0, x1, y1 = segment
    return min(x0, x1) - margin, min(y0, y1) - margin, max(x0, x1) + margin, max(y0, y1) + margin


@njit_inlined
def boxes_overlap(first: Box, second: Box) -> bool:
    """Test whether two boxes have a point in common."""
    return (first[0] <= second[2]) & (second[0] <= first[2]) & (first[1] <= second[3]) & (second[1] <= first[3])


@njit_inner
def enters(outline: Outline, cable: Segment, margin: float) -> bool:
    """Test whether a straight cable crosses an edge of an outline, or passes within `margin` of a corner.

    Both ends of the cable must be on the allowed side of the outline. The cable can then reach the other side only in
    those two ways, and one that lies wholly on the wrong side is not detected. The outline has one bounding box for
    each run of `EDGES_PER_BOX` edges, and a run whose box the cable misses is skipped.
    """
    cable_box = bounding_box(cable, margin)
    for first_edge in range(0, outline.edge_count, EDGES_PER_BOX):
        if not boxes_overlap(cable_box, row_of(outline.boxes, first_edge // EDGES_PER_BOX)):
            continue
        for number in range(first_edge, min(first_edge + EDGES_PER_BOX, outline.edge_count)):
            edge = row_of(outline.edges, number)
            if cross(cable, edge) or passes_within(cable, edge[0], edge[1], margin):
                return True
    return False


@njit_inner
def row_of(table: Array[float], row: int) -> Segment:
    """Return a row of a table of segments or boxes as a tuple, which compiled code keeps in registers."""
    return table[row, 0], table[row, 1], table[row, 2], table[row, 3]


def fill_outline(outline: Outline, polygons: shapely.Geometry) -> None:
    """Copy the edges of some polygons, holes included, into a record that compiled code can read.

    `outline` is filled in place, and its arrays have a fixed size, so the caller must keep the polygons within
    `state.MAX_EDGES` edges. Each run of `EDGES_PER_BOX` edges also gets a bounding box, by which `enters` skips the
    edges that are far from a cable.
    """
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(polygons))]
    ring_edges = [np.hstack([corners[:-1], corners[1:]]) for corners in rings]
    edges = np.vstack([np.empty((0, 4)), *ring_edges])
    outline["edge_count"] = len(edges)
    outline["edges"][: len(edges)] = edges
    for box, first_edge in enumerate(range(0, len(edges), EDGES_PER_BOX)):
        corners = edges[first_edge : first_edge + EDGES_PER_BOX].reshape(-1, 2)
        outline["boxes"][box] = *corners.min(axis=0), *corners.max(axis=0)
