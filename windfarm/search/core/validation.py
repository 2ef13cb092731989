"""Checks that refuse a search at once, with an `InputError` that says why, if it could not possibly succeed.

`Problem.of` and the optimiser call them before they search. A *fixed* turbine or substation cannot move, and a *free*
turbine may stand anywhere inside the boundary. A *feeder* is a cable into a substation, and a substation may limit how
many it takes. Under *the paper's conventions* a cable is sized for the power after wakes, and otherwise for the
nameplate output. *The paper* is Butterwick et al. (2023).

`LOAD_TOLERANCE_MW` (1 W) keeps rounding errors from rejecting a power that is exactly at its limit.

`farm.cable_choices` lists the cable types as (capacity in MW, type), and the largest comes last.
"""

import math

import numpy as np
import shapely

from windfarm.errors import InputError
from windfarm.model.evaluator import evaluate
from windfarm.model.farm import Farm
from windfarm.model.layout import Layout
from windfarm.model.paper_cables import LOAD_TOLERANCE_MW
from windfarm.model.shapes import discs


def check_objective_is_known(farm: Farm, *, placing: bool) -> None:
    """Refuse a farm with cables that lacks their prices or, if turbines are to be placed, its wind or turbine cost.

    Call this only for a farm that has cables, since any other counts as lacking their prices.
    """
    if not farm.priced:
        raise InputError(f"{farm.name} has no cable prices; give it a cable table that has them")
    if placing and (farm.wind is None or farm.economics is None):
        lacking = "wind" if farm.wind is None else "turbine cost"
        raise InputError(f"{farm.name} has no {lacking}, which placing turbines needs; add it in an instance file")


def check_cables_can_reach(farm: Farm) -> None:
    """Refuse a farm with bent cables if no cable can get to one of its fixed substations or fixed turbines.

    Call this only if the farm's cables are *bent*, which means that they keep inside the cable area and go round
    obstacles.

    The *free space* is the cable area less its obstacles, and `reached` is those parts of it from which a cable can get
    to a substation. A fixed turbine on a site that is not usable at all is left to `check_fixed_turbines`.
    """
    sites = farm.sites
    is_in_free_space = shapely.contains_xy(farm.visibility_graph.free_space, *farm.substation_xy.T)
    for substation, is_inside in zip(farm.substations, is_in_free_space, strict=True):
        if not (is_inside or substation.movable):
            raise InputError(f"no cable can reach substation '{substation.name}': it lies outside the cable area")
    unreachable = np.flatnonzero(
        sites.fixed & farm.usable & ~shapely.contains_xy(farm.visibility_graph.reached, *sites.xy.T)
    )
    if unreachable.size:
        site = unreachable[0]
        if shapely.contains_xy(farm.visibility_graph.free_space, *sites.xy[site]):
            cause = "is cut off from every substation by exclusion zones or the edge of the cable area"
        else:
            cause = "lies outside the cable area"
        raise InputError(f"no cable can reach turbine '{sites.names[site]}': it {cause}")


def check_area_has_room(farm: Farm, area: shapely.Geometry) -> None:
    """Refuse a farm if `area`, where its free turbines and movable substations may stand, has no room for them.

    A movable substation must keep `farm.substation_room` metres from every turbine. The area already keeps clear of the
    exclusion zones, fixed substations and neighbouring farms, but not of the fixed turbines, so a disc round each of
    those is cut out here.
    """
    movable = [farm.substations[number] for number in farm.movable_substations]
    if movable and not (area - discs(farm.sites.xy[farm.sites.fixed], farm.substation_room)).area:
        raise InputError(
            f"substation '{movable[0].name}' has nowhere to stand: no place inside the boundary is clear of the "
            f"exclusion zones, and {farm.substation_room:g} m from every fixed turbine and substation"
        )
    if not area.area:
        raise InputError(
            "no room is left inside the boundary, clear of the exclusion zones, substations and neighbours"
        )


def check_fixed_turbines(farm: Farm) -> None:
    """Refuse a farm whose fixed turbines break a rule by where they stand, since no search can move them."""
    sites = farm.sites
    for site in np.flatnonzero(sites.fixed):
        name = sites.names[site]
        # A usable site is clear of the exclusion zones, the fixed substations and the turbines of neighbouring farms.
        if not farm.usable[site]:
            raise InputError(
                f"turbine '{name}' cannot move, but stands in an exclusion zone, on a substation "
                "or too near a neighbour's turbine"
            )
        # `least_spacing` is the minimum spacing less a tolerance for rounding, and is never zero.
        for other in set(sites.kd_tree.query_ball_point(sites.xy[site], farm.least_spacing)) - {site}:
            if sites.fixed[other]:
                raise InputError(
                    f"turbines '{name}' and '{sites.names[other]}' cannot move, but are closer together "
                    f"than the minimum spacing of {farm.min_spacing:g} m"
                )


def check_net_power_is_reachable(farm: Farm, max_turbines: int) -> None:
    """Refuse a minimum net power that the most turbines would miss even without wakes and losses."""
    gross_mw = max_turbines * farm.type_gross_mw.max()
    if farm.wind is not None and farm.min_net_power > gross_mw:
        raise InputError(
            f"the minimum net power of {farm.min_net_power:g} MW is out of reach: {max_turbines} turbines "
            f"give {gross_mw:.1f} MW on average, before wakes and losses"
        )


def check_feeders(farm: Farm, turbine_count: int) -> None:
    """Refuse a farm whose substations take too few feeders to carry this many turbines at their nameplate output.

    Under the paper's conventions a load is the power after wakes, which is not yet known, so nothing is refused.
    """
    if turbine_count <= max_turbines_on_feeders(farm) or _loads_are_waked(farm):
        return
    per_feeder = _max_turbines_per_feeder(farm)
    feeders = _feeder_count(farm)
    raise InputError(
        f"too few feeders for the load: the largest cable carries {per_feeder} turbines, so {feeders} feeders carry "
        f"{feeders * per_feeder} of the {turbine_count}; at least {math.ceil(turbine_count / per_feeder)} are needed"
    )


def check_waked_feeders(farm: Farm) -> None:
    """Refuse too few feeders under the paper's conventions, for a farm with a turbine on every site.

    The caller must ensure that every site has its turbine, as `route` does. The wakes are then known. Losses in the
    cables lighten the feeders too, so the check allows for the most that any cabling could lose.
    """
    if not _loads_are_waked(farm) or len(farm.sites) <= max_turbines_on_feeders(farm):
        return
    names, xy = farm.sites.names, farm.sites.xy
    # The empty names leave every turbine without a cable, since only the power after wakes is wanted.
    waked_mw = evaluate(farm, Layout(names, xy, [""] * len(names), types=farm.sites.types)).waked_power or 0.0
    # A feeder's load is taken before its own loss, so only the cables between turbines can lighten it. At worst,
    # each turbine's cable runs to the farthest turbine, and has the highest loss per metre of any type at full load.
    longest_cables = np.linalg.norm(xy[:, None] - xy, axis=2).max(axis=1)
    max_loss_mw = longest_cables.sum() * max(cable.rated_loss_mw_per_m for _, cable in farm.cable_choices)
    feeders = _feeder_count(farm)
    capacity_mw, _ = farm.cable_choices[-1]
    if waked_mw - max_loss_mw > feeders * capacity_mw:
        raise InputError(
            f"too few feeders for the load: the largest cable carries {capacity_mw:.1f} MW, so {feeders} feeders "
            f"carry {feeders * capacity_mw:.1f} MW of the {waked_mw:.1f} MW after wakes"
        )


def max_turbines_on_feeders(farm: Farm) -> float:
    """Return how many turbines of the smallest type all feeders together can carry; infinite if they have no limit.

    Besides the checks here, it limits the number of turbines in the optimiser's random starts.
    """
    return _feeder_count(farm) * _max_turbines_per_feeder(farm)


def _feeder_count(farm: Farm) -> float:
    """Return how many feeders all substations together may have; infinite if one of them has no limit."""
    return sum(substation.max_feeders or math.inf for substation in farm.substations)


def _max_turbines_per_feeder(farm: Farm) -> int:
    """Return how many turbines of the smallest type the largest cable carries at their nameplate output."""
    capacity_mw, _ = farm.cable_choices[-1]
    return int((capacity_mw + LOAD_TOLERANCE_MW) / farm.type_rated_mw.min())


def _loads_are_waked(farm: Farm) -> bool:
    """Test whether cables are sized for the power after wakes, so that nameplate outputs may overstate their loads."""
    return farm.conventions == "paper" and farm.wind is not None
