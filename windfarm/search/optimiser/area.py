"""Keeping a freely placed turbine or a movable substation inside its area, and pricing a foundation there.

The compiled search's `state` holds the area: the farm's boundary, less the exclusion zones and other places where
nothing may stand. Its outline is a list of edges, with a bounding box round each run of `EDGES_PER_BOX` of them, so
that a test can skip a whole run. Lengths are in metres.

The area keeps a millimetre or two clear of the true limits, so a point on its edge stays feasible when it is rounded.
`ROUNDING_MARGIN` (2 mm) is the allowance for such rounding.
"""

import math

import numpy as np

from windfarm.model.arrays import Floats
from windfarm.model.shapes import ROUNDING_MARGIN
from windfarm.search.core.compiler import njit_entry, njit_inner, njit_merged, unit_of
from windfarm.search.core.geometry import row_of
from windfarm.search.core.state import EDGES_PER_BOX, Outline, State
from windfarm.search.core.units import Unit

STEPS_PER_METRE = 1000  # positions are whole millimetres, so that a file can hold them exactly


def pulled_inside(state: State, xy: Floats) -> Floats:
    """Return, for each row of easting and northing, the nearest point of the area in whole millimetres.

    This is `pull_inside` for Python, which uses it to make the layouts that a search starts from.
    """
    pulled = np.array(xy, float, order="C")
    _pull_all_inside(state, pulled)
    return pulled


def pulling_unit() -> Unit:
    """Return the compiled unit that `pulled_inside` calls, so that a search can have it compiled beforehand."""
    return unit_of(_pull_all_inside, np.empty((0, 2)))


@njit_entry
def _pull_all_inside(state: State, xy: Floats) -> None:
    """Apply `pull_inside` to each row of `xy` in place. Only compiled code, such as this loop, can call it."""
    for row in range(len(xy)):
        xy[row, 0], xy[row, 1] = pull_inside(state, xy[row, 0], xy[row, 1])


@njit_inner
def pull_inside(state: State, x: float, y: float) -> tuple[float, float]:
    """Return the point of the area that is nearest to (x, y), rounded to whole millimetres.

    A move that would take a turbine or a substation out of the area thus ends on the edge, and is not wasted.
    """
    if not _contains(state.area.outline, x, y):
        x, y = _nearest_on_edge(state.area.outline, x, y)
    return np.rint(x * STEPS_PER_METRE) / STEPS_PER_METRE, np.rint(y * STEPS_PER_METRE) / STEPS_PER_METRE


@njit_merged
def _contains(outline: Outline, x: float, y: float) -> bool:
    """Test whether a point is inside an outline: a ray from it to the east then crosses an odd number of edges."""
    crossings = 0
    for first_edge in range(0, outline.edge_count, EDGES_PER_BOX):
        _, south, east, north = row_of(outline.boxes, first_edge // EDGES_PER_BOX)
        if south <= y <= north and x <= east:
            for edge in range(first_edge, min(first_edge + EDGES_PER_BOX, outline.edge_count)):
                x0, y0, x1, y1 = row_of(outline.edges, edge)
                if (y0 > y) != (y1 > y) and x < x0 + (y - y0) * (x1 - x0) / (y1 - y0):
                    crossings += 1
    return crossings % 2 == 1


@njit_merged
def _nearest_on_edge(outline: Outline, x: float, y: float) -> tuple[float, float]:
    """Return the point on the edges of an outline that is nearest to (x, y)."""
    nearest = x, y
    least = math.inf  # the squared distance to it

    # Try the start of the first edge in each box, so that most boxes can then be ruled out.
    for first_edge in range(0, outline.edge_count, EDGES_PER_BOX):
        corner_x, corner_y = outline.edges[first_edge, 0], outline.edges[first_edge, 1]
        squared_distance = (corner_x - x) ** 2 + (corner_y - y) ** 2
        if squared_distance < least:
            least = squared_distance
            nearest = corner_x, corner_y

    for first_edge in range(0, outline.edge_count, EDGES_PER_BOX):
        west, south, east, north = row_of(outline.boxes, first_edge // EDGES_PER_BOX)
        if max(west - x, x - east, 0.0) ** 2 + max(south - y, y - north, 0.0) ** 2 >= least:
            continue
        for edge in range(first_edge, min(first_edge + EDGES_PER_BOX, outline.edge_count)):
            x0, y0, x1, y1 = row_of(outline.edges, edge)
            along_x, along_y = x1 - x0, y1 - y0
            squared_length = along_x * along_x + along_y * along_y + 1e-30  # never zero
            projection = ((x - x0) * along_x + (y - y0) * along_y) / squared_length
            share = min(max(projection, 0.0), 1.0)
            edge_x, edge_y = x0 + share * along_x, y0 + share * along_y
            squared_distance = (edge_x - x) ** 2 + (edge_y - y) ** 2
            if squared_distance < least:
                least = squared_distance
                nearest = edge_x, edge_y
    return nearest


@njit_inner
def foundation_cost(state: State, x: float, y: float) -> int:
    """Return a foundation's cost at (x, y), as an integer in units of 2⁻¹⁴ euros: that of the nearest priced point.

    A freely placed turbine has no site of its own to give that cost. The priced points are the farm's `foundations`, or
    else its sites. Where several are equally near, to within the rounding margin, the dearest counts. The search then
    never finds a foundation cheaper than `evaluate`, which scores the final layout, does. The points are sorted by x,
    so only a strip of them is looked at.
    """
    points, count = state.area.priced_points, state.area.priced_point_count
    first_to_the_east = int(np.searchsorted(points["x"][:count], x))
    least_distance = math.inf
    cost = 0
    for is_pricing in (False, True):  # one pass finds the least distance, and the next the dearest point at it
        for step in (-1, 1):
            point = first_to_the_east if step == 1 else first_to_the_east - 1
            while 0 <= point < count and abs(points[point].x - x) <= least_distance + ROUNDING_MARGIN:
                distance = math.sqrt((points[point].x - x) ** 2 + (points[point].y - y) ** 2)
                if is_pricing and distance <= least_distance + ROUNDING_MARGIN:
                    cost = max(cost, points[point].cost)
                least_distance = min(least_distance, distance)
                point += step
    return cost
