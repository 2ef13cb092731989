"""Where a network's cables run, as shapes."""

import numpy as np
import shapely
from numpy.typing import NDArray

from windfarm.model.farm import Farm
from windfarm.model.network import Network

BOUNDARY_TOLERANCE = 1.0  # metres: published layouts are rounded


def cable_shapes(network: Network) -> NDArray[np.object_]:
    """The line of each turbine in `network.cabled`."""
    return np.array([shapely.linestrings(line) for line in network.lines if line is not None], object)


def metres_outside(farm: Farm, network: Network) -> dict[int, float]:
    """For each turbine whose cable leaves the cable area by more than the tolerance, the length that lies outside."""
    area, lines = farm.ways.area, cable_shapes(network)
    if area is None or shapely.covers(area, lines).all():
        return {}
    leaves = ~shapely.covers(area.buffer(BOUNDARY_TOLERANCE), lines)
    metres = shapely.length(shapely.difference(lines[leaves], area))
    return dict(zip(network.cabled[leaves].tolist(), metres.tolist(), strict=True))
