"""The plain way to spend a budget: all chains cool once, slowly. Short coolings also repair an infeasible layout.

A *chain* is one run of simulated annealing, and a *population* runs several side by side. A cooling is cut into
*stages*, each at one temperature. Temperatures in the settings are multiples of the population's temperature scale,
which is what a typical move changes the objective by. *The paper* is Butterwick et al. (2023).

A cooling leaves its result in the population, whose `best` is the best feasible layout that any chain has seen, or
None.
"""

import threading
from collections.abc import Iterator, Sequence

import numpy as np

from windfarm.model.arrays import Ints
from windfarm.search.core.indexed_layout import IndexedLayout, uncabled_layout
from windfarm.search.core.problem import Problem
from windfarm.search.optimiser.annealer import MOVES, SHIFT
from windfarm.search.optimiser.budget import Budget, Report
from windfarm.search.optimiser.params import CABLE_MOVES, AnnealingParams, CoolingParams, OptimiserParams
from windfarm.search.optimiser.population import Population
from windfarm.search.optimiser.sweep import with_sweep_cables
from windfarm.search.result import IMPROVED, INFEASIBLE

NOMINAL_SPEED = 1.5e6  # iterations a second on one core, which is assumed where the speed was not measured
QUENCH = (0.3, 0.03)  # factors on the last two temperatures
REPAIR_EFFORTS = (1_000, 20_000)  # iterations for each turbine, in a first and a second try at a repair

# Settings under which only cables change. The move "relay" finds a bent cable's path afresh.
CABLE_REPAIR = OptimiserParams(
    annealing=AnnealingParams(move_weights=dict.fromkeys(MOVES, 0) | CABLE_MOVES | {"relay": 1}),
    cooling=CoolingParams(stages=12, max_heating_stages=0),
)


def chain_count(population: Population, budget: Budget, speed: float | None = None) -> int:
    """Return how many chains a budget can cool slowly enough. `speed` is in iterations a second on one core.

    If `speed` is None, NOMINAL_SPEED is assumed. One chain needs `chain_effort` iterations times the square of the
    number of turbines, which is taken as the middle of its range. It counts as at least 10, so that a tiny farm's
    chains are not cut very short. For a budget in seconds the count of chains is a multiple of the threads, so that
    none stands idle. Otherwise it is even, and the same for any threads, so that a seed gives the same layout on any
    machine.
    """
    problem, params = population.problem, population.params.cooling
    if budget.is_timed:
        iterations = budget.seconds * population.jobs * (speed or NOMINAL_SPEED)
        multiple = population.jobs
    else:
        iterations = budget.iterations
        multiple = 2
    turbines = max((problem.min_turbines + problem.max_turbines) / 2, 10)
    wanted = min(iterations / (params.chain_effort * turbines**2), params.max_chains)
    return multiple * max(round(wanted / multiple), 1)


def cool(population: Population, budget: Budget, report: Report, *, warm_start: bool = False) -> None:
    """Spend a budget on one long cooling of the population's chains, which updates `population.best`.

    `report` is a function that is told what fraction of the cooling is done, for the progress bar. `warm_start` says
    that the chains hold a layout which the user gave, so they begin cool enough to keep what is good in it.
    Each stage begins by scoring the chains afresh, so a short budget in seconds may get fewer stages than are set.
    """
    stages = population.affordable_stages(budget, population.params.cooling.stages)
    population.anneal(budget, _temperatures(population, stages, warm_start=warm_start), stages, report)


def _temperatures(population: Population, stages: int, *, warm_start: bool) -> Iterator[float]:
    """Yield each stage's temperature: up until the turbines move freely, geometrically down, and at last near zero.

    The population runs a stage between two yields, so the heating can follow how that stage's turbine shifts fared. A
    *shift* moves one turbine a short way. A chain that is too cold freezes in a local optimum, where almost no shift
    improves the layout. A warmer one keeps accepting worse layouts, which later shifts improve again. So the heating
    ends once enough shifts are improvements, or at once if none was tried. A `warm_start` is not heated.
    """
    params = population.params.cooling
    stages_left = stages
    if warm_start:
        temperature = population.params.annealing.warm_temperature
    else:
        temperature = params.initial_temperature
        for _ in range(params.max_heating_stages):
            before = population.outcomes[SHIFT].copy()  # how many shifts so far have had each outcome
            yield population.temperature_scale * temperature
            stages_left -= 1
            shifts = population.outcomes[SHIFT] - before
            # The slice holds the infeasible, rejected and accepted shifts. The improved ones are among the accepted.
            applied = shifts[INFEASIBLE:IMPROVED].sum()
            if shifts[IMPROVED] >= params.min_improving_share * applied:
                break
            temperature *= params.heating_factor
    temperatures = population.temperature_scale * np.geomspace(temperature, params.final_temperature, stages_left)
    temperatures[-len(QUENCH) :] *= QUENCH
    yield from temperatures


def first_feasible(problem: Problem, sites: Ints, generator: np.random.Generator) -> IndexedLayout:
    """Anneal from turbines on these sites to the first feasible layout, or raise `InfeasibleError`.

    The paper's methods use this on a farm where cabling each turbine straight to a substation is not feasible. The
    turbines may move on the way.
    """
    start = with_sweep_cables(problem, uncabled_layout(problem, sites), generator)  # one tree in each wedge of turbines
    population = _cool_until_feasible(problem, start, OptimiserParams(), REPAIR_EFFORTS, generator)
    if population.best is None:
        raise population.failure()
    return population.best


def with_repaired_cables(problem: Problem, layout: IndexedLayout, generator: np.random.Generator) -> IndexedLayout:
    """Return the same turbines with feasible cables if a short search finds some, or else the layout as it is.

    No turbine moves and so no wake changes, which makes this quick under any wake model. The optimiser calls this when
    it has no feasible layout, so that even a short budget can end with an answer.
    """
    return _cool_until_feasible(problem, layout, CABLE_REPAIR, REPAIR_EFFORTS[:1], generator).best or layout


def _cool_until_feasible(
    problem: Problem,
    start: IndexedLayout,
    params: OptimiserParams,
    efforts: Sequence[int],
    generator: np.random.Generator,
) -> Population:
    """Cool one chain, once for each effort in iterations a turbine, and stop at the first feasible layout.

    Return the population of that one chain. Its `best` is None if every cooling failed, and its `failure()` then says
    which constraints are broken.
    """
    population = Population(problem, params, 1, threading.Event())
    population.populate([start], generator)

    def stop_if_feasible(_fraction: float) -> None:
        """End the cooling once it has a feasible layout. `cool` calls this, as its `report`, after every stage."""
        if population.best is not None:
            population.stop.set()

    for effort in efforts:
        if population.best is None:
            cool(population, Budget(iterations=effort * len(start.sites)), stop_if_feasible)
    return population
