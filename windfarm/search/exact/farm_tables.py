"""A farm as plain arrays: the data of the problem that `layout_solver` solves by branch and bound.

The problem is to choose sites for turbines, and a forest of straight cables rooted at the
substations, so as to minimise

    (constant + per_turbine × turbines + per_euro × euros of foundations and cables) ÷ net power.

Compiled code cannot read a `Farm`, so `tabulate_farm` works out every distance, price and forbidden
cable once. Only sites that can take a turbine are listed. They are numbered by rising distance from
the nearest substation, which is the order of branching. The *nodes* are the sites and then the
substations. A *link* is a cable between two turbines, and a *feeder* is one that ends at a
substation. Lengths are in metres, money in euros and power in MW. *The paper* is Butterwick et al. (2023).

Two points within `SAME_PLACE` (0.5 m) count as one. `SPACING_TOLERANCE` (1 µm) keeps rounding
errors from rejecting turbines at exactly the minimum spacing. `LOAD_TOLERANCE_MW` (1 W) keeps
rounding errors from rejecting a power that is exactly at its limit.
"""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from windfarm.model.arrays import Floats, Ints
from windfarm.model.farm import Farm
from windfarm.model.paper_cables import LOAD_TOLERANCE_MW
from windfarm.model.shapes import SPACING_TOLERANCE, distances_to, in_zones
from windfarm.model.sites import SAME_PLACE
from windfarm.search.exact.wake_tables import PowerModel, WakeHits, tabulate_wakes


class SiteTable(NamedTuple):
    """The sites and substations, and the rules on where turbines and cables may be."""

    farm_index: Ints  # [site]: the site's number in the farm
    xy: Floats  # [node]
    to_substation: Floats  # [site]: the distance to the nearest substation, in rising order
    distance: Floats  # [site, node]
    too_close: NDArray[np.bool_]  # [site, site]: the two cannot both have a turbine
    # [site, node]: the cable enters an exclusion zone, passes too near a substation, or is a loop.
    blocked: NDArray[np.bool_]
    # [site, node, other node]: the cable passes within the clearance of the other node.
    passes_near: NDArray[np.bool_]
    # [site]: how many earlier sites have a fixed turbine. One more entry counts them all.
    fixed_before: Ints
    foundation_cost: Floats  # [site]
    max_feeders: Ints  # [substation]
    branching: bool  # whether several cables may enter one turbine
    shortest_link: float  # no link of any layout is shorter
    longest_link: float  # no link of any layout is longer


class CableTable(NamedTuple):
    """The cable types by rising capacity. A cable takes the first type that fits its load.

    A metre of cable loses `rated_loss + square_loss × mean square load` MW. A farm's *conventions* are
    its rules for sizing cables and counting losses. The paper's use only the first term, and the
    engineering ones only the second; the other term is zero.
    """

    capacity: Floats  # MW, with the evaluator's tolerance
    price: Floats  # € a metre
    rated_loss: Floats  # MW a metre
    square_loss: Floats  # MW a metre for each MW² of mean square load
    # Whether a load is the power that reaches the cable, after wakes and upstream losses, as in the
    # paper. If not, it is the nameplate output of the turbines that the cable carries.
    waked_loads: bool
    nameplate_mw: float  # of one turbine


class FarmTables(NamedTuple):
    """All that the branch and bound knows of a farm."""

    sites: SiteTable
    cables: CableTable
    hits: WakeHits  # the MW that each site's wake alone takes from each other site, by direction, for the bounds
    power_model: PowerModel  # the data from which the exact power of a set of sites is computed
    constant: float  # this and the next two are the coefficients of the objective's numerator
    per_turbine: float
    per_euro: float
    min_net_power: float  # MW, less the evaluator's tolerance


def tabulate_farm(farm: Farm) -> FarmTables:
    """Return the tables of a farm that has prices, one turbine type, fixed substations and no neighbouring farms.

    Every layout has the same export cables and the same surcharge on each turbine for its type, so
    these costs are folded into the objective's coefficients. An export cable runs from a substation to the
    shore, and the surcharge is what the farm's turbine type costs beyond the price in `farm.economics`.
    """
    assert farm.economics is not None
    sites = _tabulate_sites(farm)
    hits, power_model = tabulate_wakes(farm, sites.farm_index)
    constant, per_turbine, per_euro = map(float, farm.economics.weights(farm.conventions))
    export_cost = float(farm.export_costs(farm.substation_xy).sum())
    type_surcharge = float(farm.type_costs[0] - farm.economics.turbine_cost)
    return FarmTables(
        sites=sites,
        cables=_tabulate_cables(farm),
        hits=hits,
        power_model=power_model,
        constant=constant + per_euro * export_cost,
        per_turbine=per_turbine + per_euro * type_surcharge,
        per_euro=per_euro,
        min_net_power=max(farm.min_net_power - LOAD_TOLERANCE_MW, 0.0),
    )


def allowed_sites(farm: Farm) -> Ints:
    """Return the farm's numbers for the sites that are clear of substations and exclusion zones.

    These are the sites on which `evaluate` allows a turbine, and so the ones that a proof must cover.
    `farm.clearance` is the distance that a cable must keep from any node but its own two ends. A turbine
    nearer than that to a substation would be too near every other cable that ends there.
    """
    allowed = _to_nearest_substation(farm, farm.sites.xy) >= max(farm.clearance, SAME_PLACE)
    if farm.exclusions is not None:
        allowed &= ~in_zones(farm.exclusions, np.asarray(shapely.points(farm.sites.xy)))
    return np.flatnonzero(allowed)


def _to_nearest_substation(farm: Farm, xy: Floats) -> Floats:
    """Return the distance from each position to the substation that is nearest to it."""
    distances, _ = KDTree(farm.substation_xy).query(xy)
    return distances


def _tabulate_sites(farm: Farm) -> SiteTable:
    """Tabulate the geometry of the allowed sites, which are renumbered outward from the substations."""
    allowed = allowed_sites(farm)
    site_count = len(allowed)
    to_substation = _to_nearest_substation(farm, farm.sites.xy[allowed])
    farm_index = allowed[np.argsort(to_substation, kind="stable")]
    xy = np.vstack([farm.sites.xy[farm_index], farm.substation_xy])

    distance = np.linalg.norm(xy[:site_count, None] - xy, axis=2)
    link_length = distance[:, :site_count]
    longest_link = float(link_length.max())
    too_close = link_length <= farm.min_spacing - SPACING_TOLERANCE
    np.fill_diagonal(too_close, val=True)

    passes_near = np.array([_passes_near(xy, site, farm.clearance) for site in range(site_count)])
    passes_substation = passes_near[:, :, site_count:].any(axis=2)
    # Every layout has the substations, so a cable that passes one is always blocked. Whether a cable passes
    # a turbine depends on the sites chosen, and is looked up later in `passes_near`.
    blocked = passes_substation | np.eye(site_count, len(xy), dtype=bool)
    if farm.exclusions is not None:
        cable_ends = np.stack(np.broadcast_arrays(xy[:site_count, None], xy), axis=2)
        # These are the exclusion zones, with a notch that lets cables reach any substation at a zone's edge.
        blocked |= in_zones(farm.visibility_graph.zones, np.asarray(shapely.linestrings(cable_ends)))

    return SiteTable(
        farm_index=farm_index,
        xy=xy,
        to_substation=np.sort(to_substation),
        distance=distance,
        too_close=too_close,
        blocked=blocked,
        passes_near=passes_near,
        fixed_before=np.append(0, np.cumsum(farm.sites.fixed[farm_index])),
        foundation_cost=farm.foundation_costs(farm.sites.xy[farm_index]),
        max_feeders=np.array([station.max_feeders or site_count for station in farm.substations]),  # None: no limit
        branching=bool(farm.branching),
        shortest_link=float(link_length[~too_close].min(initial=longest_link)),
        longest_link=longest_link,
    )


def _passes_near(xy: Floats, site: int, clearance: float) -> NDArray[np.bool_]:
    """Return which nodes lie within `clearance` of each cable from `site`, as [far end, node].

    `xy` holds every node's position. A cable's own two ends do not count.
    """
    starts = np.broadcast_to(xy[site], xy.shape)
    near = distances_to(starts, xy, xy) < clearance
    near[:, site] = False
    np.fill_diagonal(near, val=False)
    return near


def _tabulate_cables(farm: Farm) -> CableTable:
    """Tabulate the cable types that are worth using, with the losses of the farm's conventions.

    `farm.cable_choices` lists those types as (capacity in MW, type), by rising capacity and so by rising price.
    """
    capacities, cable_types = zip(*farm.cable_choices, strict=True)
    follows_paper = farm.conventions == "paper"
    rated_loss = np.zeros(len(cable_types))
    square_loss = np.zeros(len(cable_types))
    if follows_paper:
        rated_loss[:] = [cable.rated_loss_mw_per_m for cable in cable_types]
    else:
        square_loss[:] = [cable.loss_per_mw_per_m for cable in cable_types]
    return CableTable(
        capacity=np.array(capacities) + LOAD_TOLERANCE_MW,
        price=np.array([cable.cost_per_m for cable in cable_types], float),
        rated_loss=rated_loss,
        square_loss=square_loss,
        waked_loads=follows_paper,
        nameplate_mw=float(farm.rated_mw),
    )
