"""`optimise`: our best search for turbines and cables together."""

import math
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from joblib import cpu_count

from windfarm.errors import InputError, check_integer, check_number
from windfarm.model.evaluation import evaluate
from windfarm.model.farm import Farm
from windfarm.model.layout import Layout
from windfarm.search.core.problem import Problem
from windfarm.search.core.starts import scatter
from windfarm.search.core.state import NONE
from windfarm.search.core.workspace import Tree, generator_for, to_layout, to_tree
from windfarm.search.optimiser.annealer import MOVES
from windfarm.search.optimiser.cabling import check_feeders, feeder_room, sweep
from windfarm.search.optimiser.population import Budget, Population, Recipe
from windfarm.search.optimiser.repair import recabled
from windfarm.search.reporter import Listener, Reporter
from windfarm.search.result import Progress, Result, outcome_table

DEFAULT_SECONDS = 10.0
HEURISTIC_SHARE = 0.25  # of a budget in seconds, when an exact solver follows
EXACT_SECONDS = 60.0  # for the exact solver, when the budget is in iterations or not given


def optimise(
    farm: Farm,
    *,
    exact: bool = False,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 1,
    jobs: int | None = None,
    start: Layout | None = None,
    progress: Listener = None,
    stop: threading.Event | None = None,
) -> Result:
    """Place turbines and route cables to minimise the farm's objective.

    The budget is `seconds` (10 by default, not counting compilation) or `iterations`; with `iterations`, a seed gives
    the same result for any `jobs` (by default, every core). `start` need not be cabled or feasible; if it is feasible
    and on the farm's sites, the result is no worse. `progress` is a bar (True; by default, on a terminal) or a
    function of a `Progress`. Ctrl-C, or setting `stop`, returns the best layout so far.

    With `exact`, branch and bound goes on from the search's answer until it has a proof, and `Result.bound` says what
    it established. It takes three quarters of `seconds`, or else up to a minute. Only small farms are accepted.
    """
    budget, stop = budget_of(seconds, iterations), stop or threading.Event()
    if not exact:
        return Job(budget, seed, jobs, progress, stop).run("optimise", Problem(farm), start)
    from windfarm.search.exact import joint

    joint.check_supported(farm)
    job = Job(heuristic_part(budget), seed, jobs, progress, stop, share=HEURISTIC_SHARE)
    found = job.run("optimise", Problem(farm), start)
    limits = joint.Limits(exact_seconds(seconds), jobs or cpu_count(), stop)
    return joint.improve(found, limits, progress, HEURISTIC_SHARE)


def heuristic_part(budget: Budget) -> Budget:
    """What the search may spend when an exact solver follows. A budget in iterations is all its own."""
    return budget._replace(seconds=budget.seconds * HEURISTIC_SHARE)


def exact_seconds(seconds: float | None) -> float:
    return EXACT_SECONDS if seconds is None else seconds * (1 - HEURISTIC_SHARE)


def budget_of(seconds: float | None, iterations: int | None) -> Budget:
    if iterations is None:
        seconds = DEFAULT_SECONDS if seconds is None else seconds
        check_number("seconds", seconds, above=True)
        return Budget(seconds=seconds)
    if seconds is not None:
        raise InputError("give a budget in seconds or in iterations, not both")
    check_integer("iterations", iterations, 1)
    return Budget(iterations=iterations)


@dataclass(frozen=True)
class Job:
    """How to run a search, whatever the problem."""

    budget: Budget
    seed: int = 1
    jobs: int | None = None
    progress: Listener = False
    stop: threading.Event | None = None
    recipe: Recipe = field(default_factory=Recipe)
    share: float = 1.0  # of the whole task, as `progress` is told

    def run(self, method: str, problem: Problem, start: Layout | None = None) -> Result:
        population, first, seconds = self.search(problem, start)
        if population.best is None:
            raise population.failure()
        initial, best = (evaluate(problem.farm, to_layout(problem, tree)) for tree in (first, population.best))
        if initial.feasible and problem.goal == "objective" and (initial.objective or 0) < (best.objective or 0):
            best = initial  # the search only estimates engineering losses, and can misjudge a near tie
        trace = pd.DataFrame(population.trace, columns=["iteration", "objective", "best", "control"])
        return Result(
            method=method,
            seed=self.seed,
            iterations=population.iterations,
            seconds=seconds,
            initial=initial,
            final=best,
            best=best,
            trace=trace.replace(math.inf, math.nan),
            heuristics=outcome_table(MOVES, population.outcomes).query("uses > 0"),
            interrupted=population.stop.is_set(),
        )

    def search(self, problem: Problem, start: Layout | None = None) -> tuple[Population, Tree, float]:
        """The cooled population, its first start, and the seconds that cooling took."""
        jobs = cpu_count() if self.jobs is None else self.jobs
        check_integer("jobs", jobs, 1, 1024)
        _check_possible(problem)
        generator = generator_for(self.seed)
        population = Population(problem, self.recipe, jobs, self.stop or threading.Event())
        starts = [_start(problem, start, generator) for _ in range(population.size_for(self.budget))]
        population.populate(starts, generator)
        if population.best is None and problem.goal != "energy" and len(problem.xy) > problem.min_turbines:
            population.populate([recabled(problem, starts[0], generator), *starts[1:]], generator)

        def status(fraction: float) -> Progress:
            if population.best is None:
                return Progress(fraction * self.share, population.iterations, None, None)
            layout = to_layout(problem, population.best)
            return Progress(fraction * self.share, population.iterations, population.best_objective, layout)

        started, unit = time.perf_counter(), "€" if problem.goal == "cable cost" else problem.farm.objective_unit
        with Reporter(self.progress, unit, status) as reporter:
            try:
                population.cool(self.budget, reporter.report, warm=start is not None)
            except KeyboardInterrupt:
                population.stop.set()
        return population, starts[0], time.perf_counter() - started


def _check_possible(problem: Problem) -> None:
    farm = problem.farm
    check_feeders(farm, problem.min_turbines)
    if farm.wind is not None and farm.min_net_power > problem.max_turbines * farm.lone_mw:
        raise InputError(
            f"the minimum net power of {farm.min_net_power:g} MW is out of reach: {problem.max_turbines} turbines "
            f"give {problem.max_turbines * farm.lone_mw:.1f} MW on average, before wakes and losses"
        )


def _start(problem: Problem, layout: Layout | None, generator: np.random.Generator) -> Tree:
    """The given layout if it fits the farm; else its turbines on the nearest sites, or random ones, freshly cabled."""
    low, high = problem.min_turbines, problem.max_turbines
    if layout is None:
        high = max(int(min(high, feeder_room(problem.farm))), low)
        low = min(max(low, math.ceil(problem.farm.min_net_power / problem.farm.lone_mw)), high)
        return sweep(problem, scatter(problem, int(generator.integers(low, high + 1)), generator), generator)
    with suppress(InputError):
        tree = to_tree(problem, layout)
        if low <= len(tree.sites) <= high and NONE not in tree.parents and np.isin(problem.fixed, tree.sites).all():
            return tree
    distance, nearest = problem.tree.query(layout.xy)
    if distance.min() > max(np.ptp(problem.xy, axis=0).max(), 1000):
        raise InputError(
            f"the start is {distance.min() / 1000:,.0f} km from {problem.farm.name}; is it another farm's?"
        )
    return sweep(problem, scatter(problem, min(max(len(layout), low), high), generator, nearest), generator)
