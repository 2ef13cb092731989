"""The study's two sequential baselines, which place the turbines first and only then route the cables.

`sequential` is the usual way: it ignores the cables while it places. `substation_aware` is the strongest way that we
know: each site pays a *proxy cost* that stands in for the cable it is likely to need. That rises with its distance from
the substation, and from the *corridors* along which *feeders*, the cables into the substation, are likely to run. Both
use the same annealing as `optimise`, so that a comparison with it measures only the order of the work.

A `Problem` is the farm as a search sees it. With the goal "energy" it keeps the farm's objective, but leaves the cables
out of it. A `Job` is one run of the annealing, with its budget and seed. `with_fixed_turbines` pins the turbines of a
placement, so that a search of that farm changes only the cables and any movable substations.

`substation_aware` and its helpers need a farm with candidate sites and exactly one substation.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from windfarm.errors import check_integer
from windfarm.model.arrays import Floats
from windfarm.model.evaluator import evaluate
from windfarm.model.farm import Farm
from windfarm.model.layout import Layout
from windfarm.model.sites import Sites
from windfarm.search.core.indexed_layout import to_layout
from windfarm.search.core.problem import Problem
from windfarm.search.core.workspace import generator_for
from windfarm.search.optimiser.budget import Budget
from windfarm.search.optimiser.job import Job, Searched
from windfarm.search.optimiser.params import AnnealingParams, CoolingParams, OptimiserParams
from windfarm.search.optimiser.route import with_fixed_turbines
from windfarm.search.result import Result

PLACING_SHARE = 0.75  # of the iterations of `sequential`
BRIEF_ROUTING = OptimiserParams(cooling=CoolingParams(stages=12))


class ProxyCableCost(NamedTuple):
    """How `substation_aware` charges a site for its cable. Prices are multiples of the cheapest cable's per metre."""

    distance: float  # the price of its distance from the substation
    exponent: float = 1.0  # above 1, far sites pay more for each metre, as the end of a string does
    corridor: float = 0.0  # the price of its distance from the nearest corridor: a straight line out of the substation
    placements: int = 1  # how many are made; each takes its corridors from the one before
    placing_share: float = 0.85  # of the iterations, for all of them together
    temperature_factor: float = 1.0  # on their temperatures


def sequential(farm: Farm, *, iterations: int, seed: int, jobs: int = 1) -> Result:
    """Place the turbines for the farm's objective without any cables, and then route the cables for that objective.

    The two steps share the `iterations`, and each runs on `jobs` cores.
    """
    check_integer("iterations", iterations, 2)
    placing_iterations = int(iterations * PLACING_SHARE)
    placed, seconds = _place(Problem.of(farm, "energy"), Job(Budget(iterations=placing_iterations), seed, jobs))
    routing = Job(Budget(iterations=iterations - placing_iterations), seed, jobs)
    return _route(farm, placed, routing, iterations, seconds)


def substation_aware(farm: Farm, proxy: ProxyCableCost, *, iterations: int, seed: int) -> Result:
    """Place the turbines with a proxy for their cable cost, one or more times, and then route the best placement.

    No cable is routed until every placement has been made. If there are several, half of the remaining iterations go on
    routing each briefly, and the best is routed again with the rest. A small budget makes fewer placements than `proxy`
    asks for, so that it is not spread too thin: at most one for each 100 iterations, but never none.
    """
    check_integer("iterations", iterations, 2)
    count = max(min(proxy.placements, iterations // 100), 1)
    iterations_per_placement = max(int(iterations * proxy.placing_share / count), 1)
    placements, seconds = _place_with_proxy(farm, proxy, count, iterations_per_placement, seed)
    iterations_left = iterations - count * iterations_per_placement

    best = placements[0]
    iterations_per_trial = iterations_left // (2 * count)
    if count > 1 and iterations_per_trial:
        trial = Job(Budget(iterations=iterations_per_trial), seed, jobs=1, params=BRIEF_ROUTING)
        trials = [_search(Problem.of(with_fixed_turbines(farm, placed)), trial) for placed in placements]
        best = placements[np.argmin([searched.population.best_objective for searched in trials])]
        seconds += sum(searched.seconds for searched in trials)
        iterations_left -= count * iterations_per_trial
    return _route(farm, best, Job(Budget(iterations=iterations_left), seed, jobs=1), iterations, seconds)


def _place_with_proxy(
    farm: Farm, proxy: ProxyCableCost, count: int, iterations: int, seed: int
) -> tuple[list[Layout], float]:
    """Make `count` placements of `iterations` each, and return them with the seconds that they took."""
    params = OptimiserParams(
        # Without cables, every temperature is proportional to `energy_scale`.
        annealing=AnnealingParams(energy_scale=AnnealingParams.energy_scale * proxy.temperature_factor),
        # A stage is one step down in temperature. The placements share the usual number, but each has at least 20.
        cooling=CoolingParams(stages=max(CoolingParams.stages // count, 20)),
    )
    uncabled = Problem.of(farm, "energy")
    placements: list[Layout] = []
    seconds = 0.0
    for number, placement_seed in enumerate(generator_for(seed).integers(1 << 48, size=count).tolist()):
        metres = _distance_charge(farm, proxy)
        if placements:
            spare_feeders = (number + 1) % 2  # every other placement has one corridor more than the load needs
            corridors = math.ceil(len(placements[-1]) / farm.turbines_per_feeder) + spare_feeders
            metres += proxy.corridor * corridor_distance(farm, placements[-1].xy, corridors)
        job = Job(Budget(iterations=iterations), placement_seed, jobs=1, params=params)
        placed, spent = _place(with_proxy_costs(uncabled, metres), job)
        placements.append(placed)
        seconds += spent
    return placements, seconds


def corridor_distance(farm: Farm, turbine_xy: Floats, corridors: int) -> Floats:
    """Return each site's metres from the nearest corridor, where a feeder is likely to run.

    The turbines are cut into `corridors` wedges round the substation, beginning at the widest gap between them. Each
    corridor is the ray from the substation through the mean position of one wedge's turbines.
    """
    (substation,) = farm.substation_xy
    turbines = turbine_xy - substation
    sites = farm.sites.xy - substation
    bearings = np.arctan2(*turbines.T)
    clockwise = np.argsort(bearings, kind="stable")
    widest_gap = np.diff(bearings[clockwise], append=bearings.min() + 2 * np.pi).argmax()
    wedges = np.array_split(np.roll(clockwise, -widest_gap - 1), min(corridors, len(turbines)))
    rays = np.array([turbines[wedge].sum(axis=0) for wedge in wedges])
    along_nearest_ray = np.maximum(sites @ rays.T / np.maximum(np.hypot(*rays.T), 1e-9), 0).max(axis=1)
    return np.sqrt(np.maximum((sites**2).sum(axis=1) - along_nearest_ray**2, 0))


def _distance_charge(farm: Farm, proxy: ProxyCableCost) -> Floats:
    """Return the metres of the cheapest cable that each site is charged for its distance from the substation.

    Whatever the exponent, the charge rises by `proxy.distance` for each metre at the sites' mean distance.
    """
    (substation,) = farm.substation_xy
    metres = np.hypot(*(farm.sites.xy - substation).T)
    return proxy.distance * metres.mean() * (metres / metres.mean()) ** proxy.exponent / proxy.exponent


def with_proxy_costs(problem: Problem, metres: Floats) -> Problem:
    """Return a problem in which each site's foundation costs more, by these metres of the cheapest cable.

    `metres` has an entry for each of the farm's sites. A search that lays no cables still pays for foundations, so this
    is how it feels the proxy cost. The two problems share their wake tables, and their record of which turbine
    types are fixed, so the new sites need not name any types.
    """
    farm, sites = problem.farm, problem.farm.sites
    euros = np.round(metres * min(cable.cost_per_m or 0 for cable in farm.cables))
    dearer_sites = Sites(sites.xy, sites.names, sites.foundation_cost + euros, sites.fixed)
    return replace(problem, farm=replace(farm, sites=dearer_sites))


def _search(problem: Problem, job: Job) -> Searched:
    """Run one step of a baseline. Ctrl-C ends the whole baseline, and not only this step.

    `Job.search` catches Ctrl-C, sets `stop` and returns what it has, so the interrupt is raised again here.
    """
    searched = job.search(problem)
    if searched.population.stop.is_set():
        raise KeyboardInterrupt
    return searched


def _place(problem: Problem, job: Job) -> tuple[Layout, float]:
    """Place the turbines of a problem without cables, and return the best layout with the seconds that it took."""
    population, _, seconds = _search(problem, job)
    if population.best is None:
        raise population.failure()
    return to_layout(problem, population.best), seconds


def _route(farm: Farm, placed: Layout, job: Job, total_iterations: int, earlier_seconds: float) -> Result:
    """Route the cables of placed turbines, and return a result that counts the earlier steps' effort too.

    Both baselines name their method "sequential" in the result, and give the routed layout as its `final` and `best`.
    """
    routed = job.run("sequential", Problem.of(with_fixed_turbines(farm, placed)))
    best = evaluate(farm, routed.layout)  # on the original farm, and not its copy with fixed turbines
    seconds = earlier_seconds + routed.seconds
    return replace(routed, iterations=total_iterations, seconds=seconds, final=best, best=best)
