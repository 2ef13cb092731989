"""Where a free turbine or a movable substation may stand, and what a foundation costs there. Lengths are in metres."""

import math

import numpy as np
import shapely

from windfarm.model.arrays import Floats
from windfarm.model.farm import ZONE_MARGIN, Farm
from windfarm.model.ways import discs, grown
from windfarm.search.core.compiler import entry, inner, merged
from windfarm.search.core.geometry import row_of
from windfarm.search.core.state import BLOCK, EDGES, State

GRID = 1000  # positions are whole millimetres, so that they are written as they are
MARGIN = 2 / GRID  # kept from every limit, so that neither that grid nor a trip through degrees breaks one


def free_area(farm: Farm) -> shapely.Geometry:
    """The boundary, less the zones, a rotor's room round each fixed substation, and the spacing round each neighbour.

    If cables bend, it is only as much of that as they can reach. It may be empty.
    """
    assert farm.boundary is not None
    fixed = farm.substation_xy[[not each.movable for each in farm.substations]]
    taken = [discs(fixed, farm.substation_room), discs(farm.neighbour_xy, farm.least_spacing)]
    if farm.exclusions:
        taken.append(farm.exclusions.buffer(ZONE_MARGIN + MARGIN, join_style="mitre"))
    area = farm.boundary.buffer(-MARGIN / 2, join_style="mitre").difference(shapely.union_all(taken))
    if farm.bent:
        area &= grown(farm.ways.reached, -MARGIN)
    tolerance = 0.01
    while shapely.get_num_coordinates(area) > EDGES:
        area, tolerance = area.buffer(-2 * tolerance, join_style="mitre").simplify(tolerance), 4 * tolerance
    return area


def describe_outline(outline: State, shape: shapely.Geometry) -> None:
    """Fill in an OUTLINE record."""
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(shape))]
    edges = np.vstack([np.empty((0, 4)), *(np.hstack([corners[:-1], corners[1:]]) for corners in rings)])
    outline["count"], outline["edges"][: len(edges)] = len(edges), edges
    for block, first in enumerate(range(0, len(edges), BLOCK)):
        corners = edges[first : first + BLOCK].reshape(-1, 2)
        outline["boxes"][block] = *corners.min(axis=0), *corners.max(axis=0)


@entry
def pull_all_inside(s: State, xy: Floats, pulled: Floats) -> None:
    for row in range(len(xy)):
        pulled[row, 0], pulled[row, 1] = pull_inside(s, xy[row, 0], xy[row, 1])


@inner
def pull_inside(s: State, x: float, y: float) -> tuple[float, float]:
    """The nearest point of the area, on the grid."""
    if not _contains(s.area, x, y):
        x, y = _nearest_on_edge(s.area, x, y)
    return np.rint(x * GRID) / GRID, np.rint(y * GRID) / GRID


@merged
def _contains(area: State, x: float, y: float) -> bool:
    """Whether a ray to the east crosses an odd number of edges."""
    crossings = 0
    for first in range(0, area.count, BLOCK):
        _, south, east, north = row_of(area.boxes, first // BLOCK)
        if south <= y <= north and x <= east:
            for edge in range(first, min(first + BLOCK, area.count)):
                x0, y0, x1, y1 = row_of(area.edges, edge)
                if (y0 > y) != (y1 > y):
                    crossings += x < x0 + (y - y0) * (x1 - x0) / (y1 - y0)
    return crossings % 2 == 1


@merged
def _nearest_on_edge(area: State, x: float, y: float) -> tuple[float, float]:
    least, nearest = math.inf, (x, y)
    for first in range(0, area.count, BLOCK):  # a corner of each block, so that most boxes are ruled out
        apart = (area.edges[first, 0] - x) ** 2 + (area.edges[first, 1] - y) ** 2
        if apart < least:
            least, nearest = apart, (area.edges[first, 0], area.edges[first, 1])
    for first in range(0, area.count, BLOCK):
        west, south, east, north = row_of(area.boxes, first // BLOCK)
        if max(west - x, x - east, 0.0) ** 2 + max(south - y, y - north, 0.0) ** 2 < least:
            for edge in range(first, min(first + BLOCK, area.count)):
                x0, y0, x1, y1 = row_of(area.edges, edge)
                dx, dy = x1 - x0, y1 - y0
                share = min(max(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy + 1e-30), 0.0), 1.0)
                apart = (x0 + share * dx - x) ** 2 + (y0 + share * dy - y) ** 2
                if apart < least:
                    least, nearest = apart, (x0 + share * dx, y0 + share * dy)
    return nearest


@inner
def foundation_cost(s: State, x: float, y: float) -> int:
    """That of the nearest priced point; or of a dearer one that is as near, give or take the margin."""
    points, count = s.foundations, s.rules.foundations
    start, least, cost = int(np.searchsorted(points.x[:count], x)), math.inf, 0
    for pricing in (False, True):  # find the least distance, and then the points at it
        for step in (-1, 1):
            point = start - (step < 0)
            while 0 <= point < count and abs(points[point].x - x) <= least + MARGIN:
                apart = math.sqrt((points[point].x - x) ** 2 + (points[point].y - y) ** 2)
                if pricing and apart <= least + MARGIN:
                    cost = max(cost, points[point].cost)
                least, point = min(least, apart), point + step
    return cost
