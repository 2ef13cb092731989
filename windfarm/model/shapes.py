"""Small geometric helpers, and the tolerances that the evaluator and the searches share. Lengths are in metres.

A zone is an exclusion zone: a polygon that turbines and cables must stay out of.
"""

import math

import numpy as np
import shapely
from numpy.typing import NDArray

from windfarm.model.arrays import Floats

TOUCHING = 1e-6  # a point this near a line is on it
SPACING_TOLERANCE = 1e-6  # by which two turbines may fall short of the minimum spacing
ROUNDING_MARGIN = 0.002  # kept from a limit, so that rounding to millimetres or a trip through degrees never breaks it
ZONE_MARGIN = 0.01  # that the search keeps from a zone, so that rounding never puts a turbine inside
BOUNDARY_TOLERANCE = 1.0  # a point this little beyond an edge counts as on it, since published layouts are rounded


def buffered(shape: shapely.Geometry | None, metres: float) -> shapely.Geometry:
    """Return `shape` expanded by `metres`, or shrunk if that is negative. None gives an empty polygon.

    Mitred joins keep corners sharp, where round ones would add many vertices.
    """
    if shape is None:
        return shapely.Polygon()
    return shape.buffer(metres, join_style="mitre")


def discs(centres: Floats, radius: float, sides: int = 32) -> shapely.Geometry:
    """Return the union of regular polygons that enclose the circles round `centres`, with a margin for rounding.

    Cutting these out of an area leaves only places that are at least `radius` from every centre. `sides` is the
    number of sides of each polygon, and must be a multiple of four.
    """
    to_vertex = radius / math.cos(math.pi / sides) + ROUNDING_MARGIN
    return shapely.multipoints(centres).buffer(to_vertex, quad_segs=sides // 4)


def distances_to(starts: Floats, ends: Floats, points: Floats) -> Floats:
    """Return the distance from each segment, given by its start and end, to each point, as [segment, point].

    This shows whether a straight cable keeps its clearance from the turbines and substations that it passes.
    """
    along = (ends - starts)[:, None]
    offset = points[None] - starts[:, None]
    squared_length = np.maximum((along**2).sum(axis=2), 1e-18)
    fraction_along = np.clip((offset * along).sum(axis=2) / squared_length, 0, 1)  # of the segment's nearest point
    return np.linalg.norm(offset - fraction_along[..., None] * along, axis=2)


def in_zones(zones: shapely.Geometry | None, shapes: NDArray[np.object_]) -> NDArray[np.bool_]:
    """Return which of the shapely points or lines `shapes` enter a zone. Running along a zone's edge is allowed.

    `zones` is None for a farm that has none. shapely takes that as a missing shape, which nothing intersects.
    """
    return shapely.intersects(shapely.buffer(zones, -TOUCHING), shapes)
