"""Where a farm's cables may run, and the shortest path between two points. Lengths are in metres.

The cable area is the region that cables must stay in. The free space is that area, less the obstacles: exclusion zones,
and the clearance round the turbines of neighbouring farms. A ring is one closed outline of the free space, and a corner
is a reflex vertex of a ring, one that juts into the free space. A shortest path bends only at corners, and touches each
at a tangent. So it is a path in the visibility graph, which joins the corners that see each other along such lines
(Lozano-Pérez and Wesley, 1979).

`evaluate` lays these paths for a layout that gives none, and the compiled search starts from the same graph. Straight
cables are checked against its `area` and `zones` alone, for which no graph is built.

`buffered` expands a shape, or shrinks it by a negative distance, and `discs` puts a polygon round each of some points.
`TOUCHING` (1 µm) and `ROUNDING_MARGIN` (2 mm) absorb rounding. A point within `BOUNDARY_TOLERANCE` (1 m) of an edge
counts as standing on it. `shapely.prepare` indexes a shape in place, so that later tests against it are faster.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from windfarm.model.arrays import Floats, Ints
from windfarm.model.former_names import answers_to_former_names
from windfarm.model.shapes import BOUNDARY_TOLERANCE, ROUNDING_MARGIN, TOUCHING, buffered, discs

if TYPE_CHECKING:
    from windfarm.model.farm import Farm

NOTCH = 0.05  # kept open round a substation that stands at a zone's edge
MAX_CORNERS = 2000  # a free space with more corners is simplified, inward
MAX_RING_CORNERS = 400  # and so is one with more in a single ring


class Corners(NamedTuple):
    """The corners of the free space, and the shortest path between every two of them."""

    xy: Floats
    sides: Floats  # [corner, 2, 2]: unit vectors along its two edges
    distance: Floats  # [from, to]: the length of the path
    before: Ints  # [from, to]: the last corner but one on the path


@answers_to_former_names  # attributes that were renamed after a release keep their old names too
@dataclass(frozen=True, eq=False)
class VisibilityGraph:
    """The free space of a farm, and the shortest paths through it. Each part is computed when it is first used."""

    area: shapely.Geometry | None  # the cable area; None if cables may run anywhere
    zones: shapely.Geometry | None  # the exclusion zones, with a notch for each substation at an edge
    _farm: Farm

    @classmethod
    def of(cls, farm: Farm) -> VisibilityGraph:
        """Return the graph of a farm. Unless the farm gives a cable area, that is made from its boundary."""
        area = farm.cable_area
        if area is None and farm.boundary:
            area = _connected_area(farm.boundary, _known_cable_ends(farm))
        shapely.prepare(area)
        return cls(area, _notched_zones(farm.exclusions, farm.substation_xy), farm)

    @cached_property
    def free_space(self) -> shapely.Geometry:
        """The cable area less the obstacles.

        For rounding's sake it ends a little short of each zone. It reaches a little beyond the area, and so takes in
        any cable end that lies just outside. A farm without an area has a generous rectangle round everything.
        """
        farm = self._farm
        cable_ends = _known_cable_ends(farm)
        obstacles = [buffered(self.zones, 1.5 * ROUNDING_MARGIN)]
        if farm.neighbours:  # each of their turbines is an obstacle, if only a tiny one where the clearance is 0
            obstacles.append(discs(farm.neighbour_xy, max(farm.clearance, NOTCH), sides=8))

        if self.area is None:
            everything = shapely.GeometryCollection([shapely.multipoints(cable_ends), *obstacles])
            extent = everything.envelope.buffer(1000 + 10 * farm.clearance).envelope
        else:
            outside = _distances_outside(self.area, cable_ends)
            margin = ROUNDING_MARGIN + outside[outside <= BOUNDARY_TOLERANCE].max(initial=0)
            # Remove the zones first, so that the margin opens no passage behind a zone that ends at the area's edge.
            extent = buffered(self.area if self.zones is None else self.area - self.zones, margin)

        must_keep = np.vstack([farm.substation_xy, _fixed_turbine_xy(farm)])
        free_space = _simplified(extent - shapely.union_all(obstacles), must_keep)
        shapely.prepare(free_space)
        return free_space

    @cached_property
    def reached(self) -> shapely.Geometry:
        """The parts of the free space from which a cable can reach a substation, or all parts if one is movable.

        The searches keep turbines within these parts, since a turbine elsewhere could never be connected. A movable
        substation is one whose position a search chooses, so it might come to stand in any part.
        """
        parts = shapely.get_parts(self.free_space)
        if not self._farm.movable_substations:
            parts = parts[shapely.intersects(parts, shapely.multipoints(self._farm.substation_xy))]
        reached = shapely.multipolygons(parts)
        shapely.prepare(reached)
        return reached

    @cached_property
    def corners(self) -> Corners:
        """The graph itself: the corners, and the shortest paths between them by Dijkstra's algorithm."""
        by_ring = [_reflex_vertices(ring) for ring in _rings(self.free_space)]
        xy = np.concatenate([ring_xy for ring_xy, _ in by_ring])
        sides = np.concatenate([ring_sides for _, ring_sides in by_ring])

        tangent = _is_tangent(xy[:, None] - xy, sides)
        first, second = np.nonzero(np.triu(tangent & tangent.T, 1))
        visible = self._sees(xy[first], xy[second])
        first, second = first[visible], second[visible]

        lengths = np.hypot(*(xy[first] - xy[second]).T)
        graph = csr_array((lengths, (first, second)), shape=(len(xy), len(xy)))
        distance, before = shortest_path(graph, method="D", directed=False, return_predecessors=True)
        return Corners(xy, sides, distance, before.astype(np.intp))

    def shortest(self, start: Floats, end: Floats) -> Floats | None:
        """Return the points of the shortest path from `start` to `end`, both included, or None if there is no path."""
        if self._sees(start, end):
            return np.array([start, end])
        corners = self.corners
        # [first corner, last corner]: the length of the best path that begins and ends its bends there
        lengths = self._distances_to_corners(start)[:, None] + corners.distance + self._distances_to_corners(end)
        if np.isinf(lengths).all():
            return None
        first, last = np.unravel_index(lengths.argmin(), lengths.shape)
        bends = [first]
        while bends[-1] != last:
            bends.append(corners.before[last, bends[-1]])  # paths are symmetric, so this is one corner nearer `last`
        return np.array([start, *corners.xy[bends], end])

    def _distances_to_corners(self, point: Floats) -> Floats:
        """Return the distance from `point` to each corner that it sees at a tangent, and infinity for the others."""
        xy = self.corners.xy
        usable = _is_tangent(point - xy, self.corners.sides)
        usable[usable] = self._sees(point, xy[usable])
        return np.where(usable, np.hypot(*(point - xy).T), np.inf)

    def _sees(self, starts: Floats, ends: Floats) -> NDArray[np.bool_]:
        """Return whether the straight line from each start to its end stays in the free space. The two broadcast."""
        lines = shapely.linestrings(np.stack(np.broadcast_arrays(starts, ends), axis=-2))
        return shapely.covers(self._padded_free_space, lines)

    @cached_property
    def _padded_free_space(self) -> shapely.Geometry:
        """The free space, a hair larger, so that a line along an edge is never rounded out of it."""
        padded = buffered(self.free_space, TOUCHING)
        shapely.prepare(padded)
        return padded


def _known_cable_ends(farm: Farm) -> Floats:
    """Return the places that cables may end at whatever the layout: the substations and the sites.

    The default cable area is extended to take these in. Where turbines may stand anywhere in the boundary, only the
    sites of fixed turbines count.
    """
    turbine_xy = _fixed_turbine_xy(farm) if farm.placement == "free" else farm.sites.xy
    return np.vstack([farm.substation_xy, turbine_xy])


def _fixed_turbine_xy(farm: Farm) -> Floats:
    """Return the positions of the turbines that every layout must have, and that cables must therefore reach."""
    return farm.sites.xy[farm.sites.fixed]


def _distances_outside(area: shapely.Geometry, xy: Floats) -> Floats:
    """Return how far each point lies outside `area`; 0 for a point inside."""
    shapely.prepare(area)
    outside = ~shapely.intersects_xy(area, *xy.T)
    distance = np.zeros(len(xy))
    distance[outside] = shapely.distance(area, shapely.points(xy[outside]))
    return distance


def _connected_area(boundary: shapely.Geometry, cable_ends: Floats) -> shapely.Geometry:
    """Return the boundary, extended so that cables can reach all its parts and any of `cable_ends` outside it.

    A gap is a piece of the convex hull of all these that the boundary does not cover. A gap is added if it touches
    two parts of the boundary, or holds an outlying end.
    """
    outlying = cable_ends[_distances_outside(boundary, cable_ends) > BOUNDARY_TOLERANCE]
    parts = shapely.get_parts(boundary)
    if not len(outlying) and len(parts) == 1:
        return boundary
    outliers = discs(outlying, BOUNDARY_TOLERANCE, sides=4)
    gaps = shapely.get_parts(shapely.GeometryCollection([boundary, outliers]).convex_hull - boundary)
    joins_parts = shapely.dwithin(gaps[:, None], parts, ROUNDING_MARGIN).sum(axis=1) > 1
    return shapely.union_all([boundary, *gaps[joins_parts | shapely.intersects(gaps, outliers)]])


def _notched_zones(zones: shapely.Geometry | None, substation_xy: Floats) -> shapely.Geometry | None:
    """Cut a notch in the zones round each substation at or just inside their edge, so that cables can reach it.

    Return None if there are no zones.
    """
    if not zones:
        return None
    for position in substation_xy:
        point = shapely.Point(position)
        depth = point.distance(zones.boundary) if point.intersects(zones) else 0.0
        if point.dwithin(zones, NOTCH) and depth <= BOUNDARY_TOLERANCE:
            zones = zones - discs(position[None], 2 * depth + NOTCH, sides=8)
    return zones or None


def _simplified(free_space: shapely.Geometry, must_keep: Floats) -> shapely.Geometry:
    """Return a part of the free space that has few enough corners, and still holds the points `must_keep`.

    The outline is moved inward and smoothed, three times as coarsely at each try, up to a kilometre. If that is not
    enough, the last try is returned as it is.
    """
    simple = free_space
    tolerance = 0.05
    while _has_too_many_corners(simple) and tolerance <= 1000:
        # Smoothing moves the outline less far than shrinking did, so the result stays inside the free space.
        simple = buffered(free_space, -tolerance).simplify(tolerance / 1.1)
        lost_points = must_keep[~shapely.contains_xy(simple, *must_keep.T)]
        simple = simple | (free_space & discs(lost_points, 4 * tolerance, sides=4))
        tolerance *= 3
    return simple


def _has_too_many_corners(free_space: shapely.Geometry) -> bool:
    """Return whether the free space has more corners than a search can afford, in all or in one ring.

    The compiled search keeps the corners in arrays of the fixed length `MAX_CORNERS`.
    """
    counts = [len(_reflex_vertices(ring)[0]) for ring in _rings(free_space)]
    return sum(counts) > MAX_CORNERS or max(counts) > MAX_RING_CORNERS


def _rings(free_space: shapely.Geometry) -> list[Floats]:
    """Return the vertices of each ring, in the order that keeps the free space on the left, and each vertex once."""
    parts = [shapely.geometry.polygon.orient(part) for part in shapely.get_parts(free_space) if part.area]
    if not parts:
        return [np.empty((0, 2))]
    return [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(parts)]


def _reflex_vertices(ring: Floats) -> tuple[Floats, Floats]:
    """Return the vertices at which a ring turns right, and unit vectors along their two edges, as [vertex, 2, 2].

    The free space lies on the ring's left, so these are the corners that jut into it.
    """
    to_previous = np.roll(ring, 1, axis=0) - ring
    to_next = np.roll(ring, -1, axis=0) - ring
    sides = np.stack([to_previous, to_next], axis=1)
    sides /= np.maximum(np.linalg.norm(sides, axis=2, keepdims=True), 1e-300)
    turns_right = _cross_product(sides[:, 0], sides[:, 1]) > 1e-12
    return ring[turns_right], sides[turns_right]


def _is_tangent(direction: Floats, sides: Floats) -> NDArray[np.bool_]:
    """Return whether a line from each corner along `direction` has both the corner's edges, `sides`, on one side."""
    side_of_previous = _cross_product(direction, sides[:, 0])
    side_of_next = _cross_product(direction, sides[:, 1])
    along_an_edge = np.minimum(np.abs(side_of_previous), np.abs(side_of_next)) < 1e-6
    return (side_of_previous * side_of_next >= 0) | along_an_edge


def _cross_product(first: Floats, second: Floats) -> Floats:
    """Return the cross product of plane vectors, which is positive where `second` points to the left of `first`."""
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
