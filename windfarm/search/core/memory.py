"""The memory of one search, filled in from its problem."""

import numpy as np

from windfarm.model.cables import LOAD_TOLERANCE_MW
from windfarm.search.core import state
from windfarm.search.core.area import MARGIN, describe_outline
from windfarm.search.core.bends.ground import GAP
from windfarm.search.core.bends.laying import Bent
from windfarm.search.core.conflicts import Straight
from windfarm.search.core.problem import Problem
from windfarm.search.core.state import State, fill
from windfarm.search.core.wakes.cells import SQUARES, Wakes

POWER_MARGIN = 1e-6  # a turbine's least output is met with this share spare, since the wake tables err a little


def new_memory(problem: Problem) -> tuple[State, Wakes]:
    """The memory for one search, with no layout in it."""
    s = fill(state.STATE, wind=problem.wind)
    _describe_rules(problem, s["rules"])
    _describe_kinds(problem, s)
    _describe_places(problem, s)
    if problem.farm.cabled:
        _describe_cables(problem, s)
    shape = (problem.stations + problem.max_turbines + 2) * problem.wind["directions"], SQUARES + problem.wind["bins"]
    cells, journal = np.zeros((2, *shape), np.int64)
    ways = Bent.of(problem.farm.ways) if problem.bent else Straight()
    return s, Wakes(cells=cells, journal=journal, pairs=problem.pairs, kernel=problem.kernel, ways=ways)


def _describe_rules(problem: Problem, rules: State) -> None:
    farm = problem.farm
    clearance = farm.clearance + MARGIN if problem.area is not None and farm.clearance else farm.clearance
    clearance = max(clearance, GAP) if farm.bent else clearance
    fill(rules, stations=problem.stations, sites=len(problem.xy), clearance=clearance, spacing=problem.spacing)
    fill(rules, free=problem.free, neighbours=len(farm.neighbour_xy), obstacles=problem.bent or bool(problem.zones))
    fill(rules, movable=len(problem.movable), room=farm.substation_room + MARGIN, kinds=len(farm.type_rated_mw))
    fill(rules, bent=problem.bent, landing=farm.landing or (0, 0), export_price=farm.export_cost_per_m)
    if farm.max_capacity_mw is not None:
        rules["max_size"] = (farm.max_capacity_mw + LOAD_TOLERANCE_MW / 2) / farm.rated_mw
    fill(rules, geometric=problem.goal != "energy" or problem.free or not farm.cabled)
    fill(rules, min_turbines=problem.min_turbines, max_turbines=problem.max_turbines, cabled=problem.goal != "energy")
    fill(rules, paper=farm.conventions == "paper", rated_mw=farm.rated_mw, lone_mw=farm.type_lone_mw.max())
    fill(rules, per_cable_euro=1, per_site_euro=problem.goal == "cable cost")
    if farm.wind is not None:
        per_turbine, per_mw = problem.rms_line
        fill(rules, min_net_power=farm.min_net_power, rms_per_turbine=per_turbine, rms_per_mw=per_mw)
    if not farm.cabled:
        fill(rules, constant=1, per_power=1)
    elif problem.goal != "cable cost" and farm.economics is not None:
        weights = farm.economics.weights(farm.conventions)
        fill(rules, constant=weights.constant, per_turbine=weights.per_turbine, per_power=1)
        fill(rules, per_cable_euro=weights.per_euro, per_site_euro=weights.per_euro)


def _describe_kinds(problem: Problem, s: State) -> None:
    farm = problem.farm
    kinds, counted = s["kinds"][: len(farm.type_rated_mw)], farm.type_lone_mw / farm.type_mean_mw
    fill(kinds, size=np.rint(farm.type_rated_mw / farm.rated_mw * state.WHOLE), lone_mw=farm.type_lone_mw)
    fill(kinds, least_mw=farm.min_turbine_power * (1 + POWER_MARGIN) * counted, scale=counted / counted[0])
    if problem.goal != "cable cost" and farm.economics is not None:
        kinds["extra_cost"] = (farm.type_costs - farm.economics.turbine_cost) * state.EURO


def _describe_cables(problem: Problem, s: State) -> None:
    s["rules"]["cable_types"] = len(problem.farm.cable_choices)
    for row, (capacity, cable) in enumerate(problem.farm.cable_choices):
        loss = cable.rated_loss_mw_per_m if problem.farm.conventions == "paper" else cable.loss_per_mw_per_m
        fill(s["cables"][row], capacity=capacity, price=cable.cost_per_m, loss=loss)


def _describe_places(problem: Problem, s: State) -> None:
    farm = problem.farm
    fill(s["sites"][: len(problem.xy)], x=problem.xy[:, 0], y=problem.xy[:, 1], cost=problem.costs)
    s["sites"]["fixed"][problem.fixed] = s["is_movable"][problem.movable] = 1
    s["sites"]["typed"][problem.fixed] = problem.kinds[problem.fixed] != state.NONE
    if problem.zones:
        describe_outline(s["zones"], problem.zones)
    if farm.neighbours:
        (x, y), kind = farm.neighbour_xy.T, farm.fleet(np.empty((0, 2))).kind
        fill(s["neighbours"][: len(kind)], x=x, y=y, kind=kind)
    if problem.area is not None:
        describe_outline(s["area"], problem.area)
        s["extent"] = problem.area.bounds
    if not problem.free:
        s["near_sites"][: len(problem.xy)] = problem.near_sites
        return
    priced = farm.foundations or farm.sites
    order = np.argsort(priced.xy[:, 0])[: None if np.ptp(priced.foundation_cost) else 1]
    (x, y), cost = priced.xy[order].T, priced.foundation_cost[order] * state.EURO
    fill(s["foundations"][: len(order)], x=x, y=y, cost=cost)
    s["rules"]["foundations"] = len(order)
