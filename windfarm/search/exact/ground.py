"""A farm's sites and cable types as arrays, for the proof. Sites are numbered outward from the substations."""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from windfarm.model.arrays import Floats, Ints
from windfarm.model.cables import LOAD_TOLERANCE_MW
from windfarm.model.cabling import distances_to, in_zones
from windfarm.model.farm import SPACING_TOLERANCE, Farm
from windfarm.model.sites import SAME_PLACE


class Ground(NamedTuple):
    """Metres and euros. The nodes are the sites, then the substations."""

    site: Ints  # each one's number in the farm
    xy: Floats  # [node]
    distance: Floats  # to the nearest substation; rising
    apart: Floats  # [site, node]
    clash: NDArray[np.bool_]  # [site, site]: too close for both to have a turbine
    barred: NDArray[np.bool_]  # [site, node]: this cable enters a zone, or passes too near a substation
    grazes: NDArray[np.bool_]  # [site, node, other]: this cable would pass too near a turbine on the other site
    fixed_before: Ints  # how many of the earlier sites have a fixed turbine; the last entry counts them all
    foundation: Floats
    feeders: Ints  # the most at each substation
    branching: bool
    shortest: float  # no cable between turbines is shorter
    longest: float  # or longer


class Catalogue(NamedTuple):
    """The cable types by rising capacity. A load takes the first that fits."""

    capacity: Floats  # MW, tolerance included
    price: Floats  # € a metre
    rated_loss: Floats  # MW a metre, under the paper's conventions
    square_loss: Floats  # MW a metre for each MW² of mean square load, under engineering conventions
    waked: bool  # whether a cable is sized for the power that reaches it, or for the nameplates behind it
    rated_mw: float


def open_sites(farm: Farm) -> Ints:
    """The sites on which the evaluator allows a turbine."""
    allowed = _to_substation(farm, farm.sites.xy) >= max(farm.clearance, SAME_PLACE)
    if farm.exclusions is not None:
        allowed &= ~in_zones(farm.exclusions, np.asarray(shapely.points(farm.sites.xy)))
    return np.flatnonzero(allowed)


def _to_substation(farm: Farm, xy: Floats) -> Floats:
    return KDTree(farm.substation_xy).query(xy)[0]


def ground_of(farm: Farm) -> Ground:
    index = open_sites(farm)
    distance = _to_substation(farm, farm.sites.xy[index])
    index, count = index[np.argsort(distance, kind="stable")], len(index)
    xy = np.vstack([farm.sites.xy[index], farm.substation_xy])
    apart = np.linalg.norm(xy[:count, None] - xy, axis=2)
    clash = (apart[:, :count] <= farm.min_spacing - SPACING_TOLERANCE) | np.eye(count, dtype=bool)
    grazes = np.array([_grazes(xy, site, farm.clearance) for site in range(count)])
    barred = grazes[:, :, count:].any(axis=2) | np.eye(count, len(xy), dtype=bool)
    if farm.exclusions is not None:
        ends = np.stack(np.broadcast_arrays(xy[:count, None], xy), axis=2)
        barred |= in_zones(farm.ways.zones, np.asarray(shapely.linestrings(ends)))
    longest = float(apart[:, :count].max())
    return Ground(
        site=index,
        xy=xy,
        distance=np.sort(distance),
        apart=apart,
        clash=clash,
        barred=barred,
        grazes=grazes,
        fixed_before=np.append(0, np.cumsum(farm.sites.fixed[index])),
        foundation=farm.foundation_costs(farm.sites.xy[index]),
        feeders=np.array([station.max_feeders or count for station in farm.substations]),
        branching=bool(farm.branching),
        shortest=float(apart[:, :count][~clash].min(initial=longest)),
        longest=longest,
    )


def _grazes(xy: Floats, site: int, clearance: float) -> NDArray[np.bool_]:
    """[node, other]: whether the cable from `site` to the node passes too near the other, which is not its own end."""
    close = distances_to(np.broadcast_to(xy[site], xy.shape), xy, xy) < clearance
    close[:, site] = False
    np.fill_diagonal(close, False)
    return close


def catalogue_of(farm: Farm) -> Catalogue:
    capacities, cables = zip(*farm.cable_choices, strict=True)
    paper = farm.conventions == "paper"
    return Catalogue(
        capacity=np.array(capacities) + LOAD_TOLERANCE_MW,
        price=np.array([cable.cost_per_m for cable in cables], float),
        rated_loss=np.array([cable.rated_loss_mw_per_m * paper for cable in cables], float),
        square_loss=np.array([cable.loss_per_mw_per_m * (not paper) for cable in cables], float),
        waked=paper,
        rated_mw=float(farm.rated_mw),
    )
