"""A first cabling of given turbines, by sweeping round each substation. The annealer mends whatever it breaks."""

import math

import numpy as np
import shapely

from windfarm.errors import InputError
from windfarm.model.arrays import Floats, Ints
from windfarm.model.cables import LOAD_TOLERANCE_MW
from windfarm.model.evaluation import evaluate
from windfarm.model.farm import Farm
from windfarm.model.layout import Layout
from windfarm.search.core.problem import Problem
from windfarm.search.core.workspace import Tree


def feeder_room(farm: Farm) -> float:
    """How many turbines of the smallest type all the substations' feeders can carry, at nameplate output."""
    return sum(station.max_feeders or math.inf for station in farm.substations) * _most_per_feeder(farm)


def _most_per_feeder(farm: Farm) -> int:
    return int((farm.cable_choices[-1][0] + LOAD_TOLERANCE_MW) / farm.type_rated_mw.min())


def check_feeders(farm: Farm, turbines: int) -> None:
    """Refuse a request that no layout can meet. Under the paper's conventions loads are waked, so none is certain."""
    if turbines > feeder_room(farm) and not (farm.conventions == "paper" and farm.wind is not None):
        each, feeders = _most_per_feeder(farm), sum(station.max_feeders or 0 for station in farm.substations)
        raise InputError(
            f"too few feeders for the load: the largest cable carries {each} turbines, so {feeders} feeders carry "
            f"{feeders * each} of the {turbines}; at least {math.ceil(turbines / each)} are needed"
        )


def check_waked_feeders(farm: Farm) -> None:
    """The same under the paper's conventions, once there is a turbine on every site and the wakes are known."""
    if farm.conventions != "paper" or farm.wind is None or len(farm.sites) <= feeder_room(farm):
        return
    names, xy = farm.sites.names, farm.sites.xy
    waked = evaluate(farm, Layout(names, xy, [""] * len(names), types=farm.sites.types)).waked_power or 0.0
    longest = np.linalg.norm(xy[:, None] - xy, axis=2).max(axis=1)
    most_lost = longest.sum() * max(cable.rated_loss_mw_per_m for _, cable in farm.cable_choices)
    feeders, each = sum(station.max_feeders or 0 for station in farm.substations), farm.cable_choices[-1][0]
    if waked - most_lost > feeders * each:
        raise InputError(
            f"too few feeders for the load: the largest cable carries {each:.1f} MW, so {feeders} feeders carry "
            f"{feeders * each:.1f} MW of the {waked:.1f} MW after wakes"
        )


def sweep(problem: Problem, turbines: Tree, generator: np.random.Generator) -> Tree:
    """Cut the turbines round each substation into wedges that one feeder can carry, and span each wedge."""
    farm, xy, stations = problem.farm, turbines.xy, turbines.station_xy(problem)
    parents, home = np.zeros(len(xy), np.intp), _assign_substations(farm, xy, stations)
    for number, station in enumerate(farm.substations):
        members = np.flatnonzero(home == number)
        if not members.size:
            continue
        offsets = xy - stations[number]
        members = members[np.argsort(np.arctan2(*offsets[members].T), kind="stable")]
        members = np.roll(members, generator.integers(len(members)))
        feeders = math.ceil(len(members) / farm.turbines_per_feeder) + int(generator.integers(2))
        for wedge in np.array_split(members, min(feeders, station.max_feeders or feeders, len(members))):
            above = _span(offsets[wedge], farm.branching)
            parents[wedge] = np.where(above < 0, number, problem.stations + wedge[above])
    return turbines._replace(parents=parents, bends=None)


def _assign_substations(farm: Farm, xy: Floats, stations: Floats) -> Ints:
    """The nearest that has room; the turbines that care most choose first."""
    distance = np.linalg.norm(xy[:, None] - stations, axis=2)
    if farm.bent and len(parts := shapely.get_parts(farm.ways.ground)) > 1:
        turbine_in, station_in = (shapely.contains_xy(parts[:, None], *each.T) for each in (xy, stations))
        distance += 1e9 * ~(turbine_in.T @ station_in)
    room = np.array([station.max_feeders or len(xy) for station in farm.substations]) * farm.turbines_per_feeder
    home = np.zeros(len(xy), np.intp)
    for turbine in np.argsort(-np.ptp(distance, axis=1), kind="stable"):
        home[turbine] = np.where(room > 0, distance[turbine], np.inf).argmin()
        room[home[turbine]] -= 1
    return home


def _span(offsets: Floats, branching: bool) -> Ints:
    """Working outward from the substation (−1), each turbine feeds the nearest before it, or in a string the last."""
    order = np.argsort(np.hypot(*offsets.T), kind="stable")
    above = np.full(len(order), -1)
    for rank, turbine in enumerate(order[1:], start=1):
        earlier = order[:rank] if branching else order[rank - 1 : rank]
        above[turbine] = earlier[np.hypot(*(offsets[earlier] - offsets[turbine]).T).argmin()]
    return above
