"""Where cables run, and what they come near. Lengths are in metres."""

import numpy as np
import shapely
from numpy.typing import NDArray

from windfarm.model.arrays import Floats
from windfarm.model.crossings import TOUCHING
from windfarm.model.farm import Farm
from windfarm.model.network import Network

BOUNDARY_TOLERANCE = 1.0  # metres: published layouts are rounded


def distances_to(starts: Floats, ends: Floats, points: Floats) -> Floats:
    """[segment, point]: the distance between them."""
    along, offset = (ends - starts)[:, None], points[None] - starts[:, None]
    share = np.clip((offset * along).sum(axis=2) / np.maximum((along**2).sum(axis=2), 1e-18), 0, 1)
    return np.linalg.norm(offset - share[..., None] * along, axis=2)


def cable_distances(network: Network, points: Floats) -> Floats:
    """[cable, point]: the distance between them, for each turbine in `network.cabled`."""
    cabled = network.cabled
    distance = distances_to(network.xy[cabled], network.xy[network.parent[cabled]], points)
    for row in np.flatnonzero(np.isin(cabled, network.bending)):
        distance[row] = shapely.distance(shapely.LineString(network.paths[cabled[row]]), shapely.points(points))
    return distance


def in_zones(zones: shapely.Geometry | None, shapes: NDArray[np.object_]) -> NDArray[np.bool_]:
    """Which points or lines enter a zone. Running along its edge is allowed."""
    return shapely.intersects(shapely.buffer(zones, -TOUCHING), shapes)


def cable_shapes(network: Network) -> NDArray[np.object_]:
    """The line of each turbine in `network.cabled`."""
    return np.array([shapely.linestrings(network.lines[turbine]) for turbine in network.cabled], object)


def metres_outside(farm: Farm, network: Network) -> dict[int, float]:
    """For each turbine whose cable leaves the cable area by more than the tolerance, the length that lies outside."""
    area, lines = farm.ways.area, cable_shapes(network)
    if area is None or shapely.covers(area, lines).all():
        return {}
    leaves = ~shapely.covers(area.buffer(BOUNDARY_TOLERANCE), lines)
    metres = shapely.length(shapely.difference(lines[leaves], area))
    return dict(zip(network.cabled[leaves].tolist(), metres.tolist(), strict=True))
