"""Where cables may run, and the shortest way between two points. Lengths are in metres.

A shortest way bends only at corners that jut into the open ground, and touches each at a tangent. So it is a path in
the graph of corners that see each other along such lines (Lozano-Pérez and Wesley, 1979).
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from windfarm.model.arrays import Floats, Ints

EDGE_TOLERANCE = 1.0  # a turbine or substation this little beyond an edge is taken to be on it
PLAY = 0.002  # the ground reaches this far beyond the area, and ends this far short of a zone, for rounding's sake
NOTCH = 0.05  # kept open round a substation at a zone's edge
MOST_CORNERS, MOST_IN_A_RING = 2000, 400  # a more detailed outline is simplified, inward


class Corners(NamedTuple):
    xy: Floats
    sides: Floats  # [corner, 2, 2]: unit vectors along its two edges
    distance: Floats  # [from, to], by the shortest way
    before: Ints  # [from, to]: the last corner but one on that way


@dataclass(frozen=True, eq=False)
class Ways:
    area: shapely.Geometry | None  # None if cables may run anywhere
    zones: shapely.Geometry | None
    _farm: Any

    @classmethod
    def of(cls, farm: Any) -> "Ways":
        area = farm.cable_area
        if area is None and farm.boundary:
            area = _joined_up(farm.boundary, _ends(farm))
        shapely.prepare(area)
        return cls(area, _notched(farm.exclusions, farm.substation_xy), farm)

    @cached_property
    def ground(self) -> shapely.Geometry:
        """The area, less the zones and the clearance round neighbours."""
        farm, ends = self._farm, _ends(self._farm)
        closed = [grown(self.zones, 1.5 * PLAY)]
        if farm.neighbours:
            closed.append(discs(farm.neighbour_xy, max(farm.clearance, NOTCH), sides=8))
        if self.area is None:
            everything = shapely.GeometryCollection([shapely.multipoints(ends), *closed])
            ground = everything.envelope.buffer(1000 + 10 * farm.clearance).envelope
        else:
            beyond = _beyond(self.area, ends)
            slack = PLAY + beyond[beyond <= EDGE_TOLERANCE].max(initial=0)
            ground = grown(self.area if self.zones is None else self.area - self.zones, slack)
        ground = _simplified(ground - shapely.union_all(closed), np.vstack([farm.substation_xy, _fixed(farm)]))
        shapely.prepare(ground)
        return ground

    @cached_property
    def corners(self) -> Corners:
        xy, sides = (np.concatenate(each) for each in zip(*map(_jutting, _rings(self.ground)), strict=True))
        tangent = _is_tangent(xy[:, None] - xy, sides)
        first, second = np.nonzero(np.triu(tangent & tangent.T, 1))
        seen = self._sees(xy[first], xy[second])
        first, second = first[seen], second[seen]
        graph = csr_array((np.hypot(*(xy[first] - xy[second]).T), (first, second)), (len(xy),) * 2)
        distance, before = shortest_path(graph, "D", directed=False, return_predecessors=True)
        return Corners(xy, sides, distance, before.astype(np.intp))

    def shortest(self, start: Floats, end: Floats) -> Floats | None:
        """The points of the way, from end to end; None if there is none."""
        if self._sees(start, end):
            return np.array([start, end])
        corners = self.corners
        lengths = self._to_corners(start)[:, None] + corners.distance + self._to_corners(end)
        if np.isinf(lengths).all():
            return None
        first, last = np.unravel_index(lengths.argmin(), lengths.shape)
        way = [first]
        while way[-1] != last:
            way.append(corners.before[last, way[-1]])
        return np.array([start, *corners.xy[way], end])

    @cached_property
    def reached(self) -> shapely.Geometry:
        """The parts of the ground that have a substation, or could have."""
        parts, farm = shapely.get_parts(self.ground), self._farm
        movable = any(each.movable for each in farm.substations)
        reached = shapely.multipolygons(
            parts[shapely.intersects(parts, shapely.multipoints(farm.substation_xy)) | movable]
        )
        shapely.prepare(reached)
        return reached

    def _to_corners(self, point: Floats) -> Floats:
        xy, sides = self.corners[:2]
        seen = _is_tangent(point - xy, sides)
        seen[seen] = self._sees(point, xy[seen])
        return np.where(seen, np.hypot(*(point - xy).T), np.inf)

    def _sees(self, starts: Floats, ends: Floats) -> NDArray[np.bool_]:
        return shapely.covers(self._in_sight, shapely.linestrings(np.stack(np.broadcast_arrays(starts, ends), -2)))

    @cached_property
    def _in_sight(self) -> shapely.Geometry:
        ground = grown(self.ground, 1e-6)  # so that a line along an edge is never rounded out of it
        shapely.prepare(ground)
        return ground


def grown(shape: shapely.Geometry | None, by: float) -> shapely.Geometry:
    """With no more corners than before."""
    return shapely.Polygon() if shape is None else shape.buffer(by, join_style="mitre")


def discs(centres: Floats, radius: float, sides: int = 32) -> shapely.Geometry:
    """Polygons that just enclose these circles."""
    return shapely.multipoints(centres).buffer(radius / math.cos(math.pi / sides) + PLAY, quad_segs=sides // 4)


def _ends(farm: Any) -> Floats:
    """Every place where the farm itself has a cable end."""
    return np.vstack([farm.substation_xy, _fixed(farm) if farm.placement == "free" else farm.sites.xy])


def _fixed(farm: Any) -> Floats:
    return farm.sites.xy[farm.sites.fixed]


def _beyond(area: shapely.Geometry, xy: Floats) -> Floats:
    shapely.prepare(area)
    distance, outside = np.zeros(len(xy)), ~shapely.intersects_xy(area, *xy.T)
    distance[outside] = shapely.distance(area, shapely.points(xy[outside]))
    return distance


def _joined_up(boundary: shapely.Geometry, ends: Floats) -> shapely.Geometry:
    """The boundary, and those gaps within the convex hull that lead to a point outside it or lie between its parts."""
    apart, parts = ends[_beyond(boundary, ends) > EDGE_TOLERANCE], shapely.get_parts(boundary)
    if not len(apart) and len(parts) == 1:
        return boundary
    outliers = discs(apart, EDGE_TOLERANCE, sides=4)
    gaps = shapely.get_parts(shapely.GeometryCollection([boundary, outliers]).convex_hull - boundary)
    joining = shapely.dwithin(gaps[:, None], parts, PLAY).sum(axis=1) > 1
    return shapely.union_all([boundary, *gaps[joining | shapely.intersects(gaps, outliers)]])


def _notched(zones: shapely.Geometry | None, stations: Floats) -> shapely.Geometry | None:
    for station in stations if zones else ():
        point: Any = shapely.Point(station)
        assert zones is not None
        depth = point.distance(zones.boundary) * point.intersects(zones)
        if point.dwithin(zones, NOTCH) and depth <= EDGE_TOLERANCE:
            zones = zones - discs(station[None], 2 * depth + NOTCH, sides=8)
    return zones or None


def _simplified(ground: shapely.Geometry, kept: Floats) -> shapely.Geometry:
    """A part of the ground that has few enough corners, and still holds the points `kept`."""
    simple, tolerance = ground, 0.05
    while True:
        counts = [len(_jutting(ring)[0]) for ring in _rings(simple)]
        if (sum(counts) <= MOST_CORNERS and max(counts) <= MOST_IN_A_RING) or tolerance > 1000:
            return simple
        simple = grown(ground, -tolerance).simplify(tolerance / 1.1)
        lost = kept[~shapely.contains_xy(simple, *kept.T)]
        simple, tolerance = (simple | (ground & discs(lost, 4 * tolerance, sides=4))), 3 * tolerance


def _rings(ground: shapely.Geometry) -> list[Floats]:
    """Each with the ground on its left, and without the point that closes it."""
    parts = [shapely.geometry.polygon.orient(part) for part in shapely.get_parts(ground) if part.area]
    return [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(parts)] if parts else [np.empty((0, 2))]


def _jutting(ring: Floats) -> tuple[Floats, Floats]:
    """The corners at which a ring turns right, and the unit vectors along their edges."""
    sides = np.stack([np.roll(ring, 1, axis=0) - ring, np.roll(ring, -1, axis=0) - ring], axis=1)
    sides /= np.maximum(np.linalg.norm(sides, axis=2, keepdims=True), 1e-300)
    right = _cross(sides[:, 0], sides[:, 1]) > 1e-12
    return ring[right], sides[right]


def _is_tangent(towards: Floats, sides: Floats) -> NDArray[np.bool_]:
    """Whether both edges of a corner lie on one side of a line from it."""
    back, ahead = _cross(towards, sides[:, 0]), _cross(towards, sides[:, 1])
    return (back * ahead >= 0) | (np.minimum(np.abs(back), np.abs(ahead)) < 1e-6)


def _cross(first: Floats, second: Floats) -> Floats:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
