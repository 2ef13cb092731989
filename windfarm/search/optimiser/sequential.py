"""Placing the turbines first, and only then routing the cables: the usual way, and the strongest way that we know."""

import math
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from windfarm.errors import check_integer
from windfarm.model.arrays import Floats
from windfarm.model.evaluation import evaluate
from windfarm.model.farm import Farm
from windfarm.model.layout import Layout
from windfarm.model.sites import Sites
from windfarm.search.core.problem import Problem
from windfarm.search.core.workspace import generator_for, to_layout
from windfarm.search.optimiser.job import Job
from windfarm.search.optimiser.population import Population
from windfarm.search.optimiser.recipe import Budget, Recipe
from windfarm.search.optimiser.route import pinned
from windfarm.search.result import Result

PLACEMENT_SHARE = 0.75  # of the iterations


class Charges(NamedTuple):
    """What a site is charged in place of its cable. Prices are per metre, as multiples of the cheapest cable's."""

    distance: float  # for its distance from the substation
    exponent: float = 1.0  # above 1, far sites pay more for each metre, as the end of a string does
    corridor: float = 0.0  # for its distance from the nearest corridor: a straight line out of the substation
    placements: int = 1  # how many are made; each takes its corridors from the one before
    placing: float = 0.85  # their share of the iterations
    heat: float = 1.0  # a factor on their temperatures


def sequential(farm: Farm, *, iterations: int, seed: int, jobs: int = 1) -> Result:
    """Both steps use `optimise`'s engine and the farm's objective; the first leaves cables and their losses out."""
    check_integer("iterations", iterations, 2)
    placing = int(iterations * PLACEMENT_SHARE)
    placed, seconds = _place(Problem(farm, "energy"), Job(Budget(iterations=placing), seed, jobs))
    return _route(farm, placed, Job(Budget(iterations=iterations - placing), seed, jobs), iterations, seconds)


def substation_aware(farm: Farm, charges: Charges, *, iterations: int, seed: int) -> Result:
    """As `sequential`, but sites pay `charges`. No cable is routed until every placement has been made.

    Of several placements, each is then routed briefly, and the best is routed again with the iterations that are left.
    """
    check_integer("iterations", iterations, 2)
    count = max(min(charges.placements, iterations // 100), 1)
    placing = max(int(iterations * charges.placing / count), 1)
    trying = (iterations - count * placing) // (2 * count) if count > 1 else 0
    recipe = Recipe(stages=max(Recipe.stages // count, 20), energy_unit=Recipe.energy_unit * charges.heat)
    energy, placements, seconds = Problem(farm, "energy"), list[Layout](), 0.0
    for number, own_seed in enumerate(generator_for(seed).integers(1 << 48, size=count).tolist()):
        cost = _distance_charge(farm, charges)
        if placements:
            corridors = math.ceil(len(placements[-1]) / farm.turbines_per_feeder) + (number + 1) % 2
            cost += charges.corridor * corridor_distance(farm, placements[-1].xy, corridors)
        placed, spent = _place(_charged(energy, cost), Job(Budget(iterations=placing), own_seed, 1, recipe=recipe))
        placements.append(placed)
        seconds += spent
    best, lowest = placements[0], math.inf
    for placed in placements if trying else ():
        problem = Problem(pinned(farm, placed))
        tried, spent = _search(problem, Job(Budget(iterations=trying), seed, 1, recipe=Recipe(stages=12)))
        seconds += spent
        if tried.best_objective < lowest:
            best, lowest = placed, tried.best_objective
    routing = iterations - count * (placing + trying)
    return _route(farm, best, Job(Budget(iterations=routing), seed, 1), iterations, seconds)


def corridor_distance(farm: Farm, turbines: Floats, corridors: int) -> Floats:
    """Each site's metres from the nearest of some rays, which each leave the substation through a wedge of turbines."""
    (station,) = farm.substation_xy
    offsets, sites = turbines - station, farm.sites.xy - station
    bearings = np.arctan2(*offsets.T)
    order = np.argsort(bearings, kind="stable")
    widest_gap = np.diff(bearings[order], append=bearings.min() + 2 * np.pi).argmax()
    wedges = np.array_split(np.roll(order, -widest_gap - 1), min(corridors, len(turbines)))
    rays = np.array([offsets[wedge].sum(axis=0) for wedge in wedges])
    along = np.maximum(sites @ rays.T / np.maximum(np.hypot(*rays.T), 1e-9), 0).max(axis=1)
    return np.sqrt(np.maximum((sites**2).sum(axis=1) - along**2, 0))


def _distance_charge(farm: Farm, charges: Charges) -> Floats:
    """In metres of cable. Whatever the exponent, it rises by `charges.distance` a metre at the sites' mean distance."""
    (station,) = farm.substation_xy
    metres = np.hypot(*(farm.sites.xy - station).T)
    return charges.distance * metres.mean() * (metres / metres.mean()) ** charges.exponent / charges.exponent


def _charged(problem: Problem, metres: Floats) -> Problem:
    """The problem with so many metres of the cheapest cable added to each foundation. The wake tables are shared."""
    farm, charged = problem.farm, copy(problem)
    sites, euros = farm.sites, np.round(metres * min(cable.cost_per_m or 0 for cable in farm.cables))
    charged.farm = replace(farm, sites=Sites(sites.xy, sites.names, sites.foundation_cost + euros, sites.fixed))
    return charged


def _search(problem: Problem, job: Job) -> tuple[Population, float]:
    population, _, seconds = job.search(problem)
    if population.stop.is_set():
        raise KeyboardInterrupt
    return population, seconds


def _place(problem: Problem, job: Job) -> tuple[Layout, float]:
    placed, seconds = _search(problem, job)
    if placed.best is None:
        raise placed.failure()
    return to_layout(problem, placed.best), seconds


def _route(farm: Farm, placed: Layout, job: Job, iterations: int, seconds: float) -> Result:
    """`iterations` are those of all steps, and `seconds` those of the earlier ones."""
    routed = job.run("sequential", Problem(pinned(farm, placed)))
    best = evaluate(farm, routed.layout)
    return replace(routed, iterations=iterations, seconds=seconds + routed.seconds, final=best, best=best)
