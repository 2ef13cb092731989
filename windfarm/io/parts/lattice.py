"""Candidate sites inside and along a boundary, and how many turbines a set of sites can hold."""

from itertools import pairwise

import numpy as np
import shapely
from scipy.spatial import KDTree

from windfarm.errors import InputError
from windfarm.limits import MAX_SITES
from windfarm.model.arrays import Floats
from windfarm.model.sites import most_in_area

CORNER = np.radians(20)  # an outline that turns by more has a site at the turn


def site_count(boundary: shapely.Geometry, pitch: float) -> float:
    """About how many sites `generate` would make."""
    return boundary.area / pitch / pitch + boundary.length / pitch / 2


def generate(boundary: shapely.Geometry, pitch: float) -> Floats:
    """Sites at the corners of every outline, about a pitch apart along it, and on a square lattice inside."""
    if (count := site_count(boundary, pitch)) > MAX_SITES:
        raise InputError(
            f"a pitch of {pitch:g} m would make about {count:,.0f} sites in {boundary.area / 1e6:,.1f} km², and the "
            f"limit is {MAX_SITES:,}; the pitch is in metres, not km"
        )
    rings = shapely.get_rings(shapely.get_parts(boundary))
    edge = _thinned(np.vstack([_corners(ring) for ring in rings] + [_along(ring, pitch) for ring in rings]), pitch / 2)
    inside = _inside(boundary, pitch)
    return np.vstack([edge, inside[KDTree(edge).query(inside)[0] >= pitch / 2]]).round(3)


def _turns(xy: Floats) -> np.ndarray:
    """Which points of a closed outline are corners. The last point repeats the first."""
    step = np.diff(xy[:, 0] + 1j * xy[:, 1])
    return np.abs(np.angle(step * np.roll(step, 1).conj())) > CORNER


def _corners(ring: shapely.LinearRing) -> Floats:
    xy = shapely.get_coordinates(shapely.remove_repeated_points(ring))
    return xy[:-1][_turns(xy)]


def _along(ring: shapely.LinearRing, pitch: float) -> Floats:
    """Evenly spread from corner to corner, no closer than the pitch."""
    xy = shapely.get_coordinates(shapely.remove_repeated_points(ring))
    distance = np.r_[0, np.hypot(*np.diff(xy, axis=0).T).cumsum()]
    stops = distance[:-1][_turns(xy)] if _turns(xy).any() else distance[:1]
    stretches = pairwise(np.r_[stops, stops[0] + distance[-1]])
    steps = [np.linspace(start, end, max(int((end - start) / pitch + 1e-9), 1), False) for start, end in stretches]
    return np.column_stack([np.interp(np.concatenate(steps) % distance[-1], distance, axis) for axis in xy.T])


def _thinned(xy: Floats, apart: float) -> Floats:
    """Drop each point that is too close to an earlier one that stays."""
    tree, keep = KDTree(xy), np.ones(len(xy), bool)
    for index, point in enumerate(xy):
        if keep[index]:
            keep[[other for other in tree.query_ball_point(point, apart) if other > index]] = False
    return xy[keep]


def _inside(boundary: shapely.Geometry, pitch: float) -> Floats:
    """Row by row, so that a thin or scattered area costs no more than its own sites."""
    points = [np.empty((0, 2))]
    left, bottom = boundary.bounds[:2]
    for part in shapely.get_parts(boundary):
        west, south, east, north = part.bounds
        for y in _multiples(south, north, bottom, pitch):
            for chord in shapely.get_parts(part.intersection(shapely.LineString([(west, y), (east, y)]))):
                if chord.length:
                    x = _multiples(chord.bounds[0], chord.bounds[2], left, pitch)
                    points.append(np.column_stack([x, np.full(len(x), y)]))
    return np.unique(np.vstack(points), axis=0)


def _multiples(low: float, high: float, origin: float, pitch: float) -> Floats:
    return origin + pitch * np.arange(np.ceil((low - origin) / pitch), np.floor((high - origin) / pitch) + 1)


def most_that_fit(xy: Floats, spacing: float) -> int:
    """An upper bound on the turbines that can stand on these sites, `spacing` apart.

    It is the lesser of Oler's packing bound for their hull, and the number of discs of that diameter that cover them.
    """
    return min(most_in_area(shapely.multipoints(xy), spacing), len(_thinned(xy, spacing / 2 - 1e-3)))
