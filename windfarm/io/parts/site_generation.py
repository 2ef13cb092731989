"""Generate candidate sites inside and along a boundary, and bound the number of turbines that given sites can hold.

`candidate_sites` uses this module when an instance gives a boundary to fill with sites. The *pitch* is the distance,
in metres, between neighbouring sites. A *ring* is one closed outline of the boundary: an outer edge, or a hole.
"""

from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from windfarm.errors import InputError
from windfarm.limits import MAX_SITES
from windfarm.model.arrays import Floats
from windfarm.model.sites import most_in_area

CORNER_ANGLE = np.radians(20)  # a vertex at which a ring turns by more than this is a corner, and gets a site


def generate_positions(boundary: shapely.Geometry, pitch: float) -> Floats:
    """Return the x and y of candidate sites that cover `boundary`, rounded to the millimetre.

    There are sites at the corners of every ring, about a pitch apart along it, and on a square lattice inside. Where
    two would be within half a pitch, only one is kept: corners come first, then other sites on a ring, and lattice
    points last. Raises InputError if the pitch would make more than about `MAX_SITES` sites.
    """
    # Each site takes one square of the lattice, but only half of an edge site's square is inside the boundary.
    estimated_count = boundary.area / pitch / pitch + boundary.length / pitch / 2
    if estimated_count > MAX_SITES:
        raise InputError(
            f"a pitch of {pitch:g} m would make about {estimated_count:,.0f} sites in {boundary.area / 1e6:,.1f} km², "
            f"and the limit is {MAX_SITES:,}; the pitch is in metres, not km"
        )
    rings = shapely.get_rings(shapely.get_parts(boundary))
    corners = [_corners(ring) for ring in rings]
    along_rings = [_points_along(ring, pitch) for ring in rings]
    on_edge = _thinned(np.vstack(corners + along_rings), pitch / 2)

    inside = _square_lattice(boundary, pitch)
    distance_to_edge_site, _ = KDTree(on_edge).query(inside)
    return np.vstack([on_edge, inside[distance_to_edge_site >= pitch / 2]]).round(3)


def _is_corner(vertices: Floats) -> NDArray[np.bool_]:
    """Return, for each vertex of a ring, whether the ring turns there by more than `CORNER_ANGLE`.

    The last of `vertices` repeats the first, and has no entry in the result.
    """
    # With edges as complex numbers, the angle of one times the conjugate of another is the turn between the two.
    outgoing = np.diff(vertices[:, 0] + 1j * vertices[:, 1])
    incoming = np.roll(outgoing, 1)
    return np.abs(np.angle(outgoing * incoming.conj())) > CORNER_ANGLE


def _corners(ring: shapely.LinearRing) -> Floats:
    """Return the x and y of the vertices at which a ring turns sharply."""
    vertices = shapely.get_coordinates(shapely.remove_repeated_points(ring))
    return vertices[:-1][_is_corner(vertices)]


def _points_along(ring: shapely.LinearRing, pitch: float) -> Floats:
    """Return points on a ring that divide each stretch between two corners evenly, into steps of at least `pitch`.

    Every stretch has a point at its start, however short it is. A ring without corners, such as a circle, is a
    single stretch that starts at its first vertex.
    """
    vertices = shapely.get_coordinates(shapely.remove_repeated_points(ring))
    edge_lengths = np.hypot(*np.diff(vertices, axis=0).T)
    vertex_distances = np.r_[0, edge_lengths.cumsum()]  # measured along the ring from its first vertex
    perimeter = vertex_distances[-1]
    is_corner = _is_corner(vertices)
    starts = vertex_distances[:-1][is_corner] if is_corner.any() else vertex_distances[:1]

    stretches = []
    for start, end in pairwise(np.r_[starts, starts[0] + perimeter]):
        steps = max(int((end - start) / pitch + 1e-9), 1)  # 1e-9 keeps rounding error from losing a whole step
        stretches.append(np.linspace(start, end, steps, endpoint=False))
    distances = np.concatenate(stretches) % perimeter
    return np.column_stack([np.interp(distances, vertex_distances, coordinate) for coordinate in vertices.T])


def _thinned(xy: Floats, radius: float) -> Floats:
    """Return the points of `xy` in order, without those that lie within `radius` of an earlier point that is kept."""
    kd_tree = KDTree(xy)
    keep = np.ones(len(xy), bool)
    for index, point in enumerate(xy):
        if keep[index]:
            later_neighbours = [other for other in kd_tree.query_ball_point(point, radius) if other > index]
            keep[later_neighbours] = False
    return xy[keep]


def _square_lattice(boundary: shapely.Geometry, pitch: float) -> Floats:
    """Return the points of a square lattice that lie in `boundary`. The lattice starts at its bounding box's corner.

    Each row of the lattice is clipped to the boundary before its points are made, so that a thin or scattered area
    costs no more than its own sites, however large its bounding box.
    """
    points = [np.empty((0, 2))]
    origin_x, origin_y = boundary.bounds[:2]
    for polygon in shapely.get_parts(boundary):
        west, south, east, north = polygon.bounds
        for y in _lattice_coordinates(south, north, origin_y, pitch):
            row = shapely.LineString([(west, y), (east, y)])
            for chord in shapely.get_parts(polygon.intersection(row)):
                if chord.length:
                    chord_west, _, chord_east, _ = chord.bounds
                    x = _lattice_coordinates(chord_west, chord_east, origin_x, pitch)
                    points.append(np.column_stack([x, np.full(len(x), y)]))
    return np.unique(np.vstack(points), axis=0)


def _lattice_coordinates(low: float, high: float, origin: float, pitch: float) -> Floats:
    """Return every value from `low` to `high`, inclusive, that is a whole number of pitches from `origin`."""
    first = np.ceil((low - origin) / pitch)
    last = np.floor((high - origin) / pitch)
    return origin + pitch * np.arange(first, last + 1)


def max_turbines_on_sites(xy: Floats, spacing: float) -> int:
    """Return an upper bound on the number of turbines that can stand on the sites `xy`, `spacing` metres apart.

    It is the lesser of two bounds. One is Oler's packing bound for the sites' convex hull. The other is the number
    of discs, each just under `spacing` across, in a set that covers every site: no disc can hold two turbines.

    The bound lets an instance that asks for more turbines than can fit be refused before any search.
    """
    packing_bound = most_in_area(shapely.multipoints(xy), spacing)
    disc_centres = _thinned(xy, spacing / 2 - 1e-3)
    return min(packing_bound, len(disc_centres))
