"""One search, from its starts to its result."""

import math
import threading
import time
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from joblib import cpu_count

from windfarm.errors import InputError, check_integer
from windfarm.model.evaluation import Evaluation, evaluate
from windfarm.model.layout import Layout
from windfarm.search.core.problem import Problem
from windfarm.search.core.workspace import Tree, generator_for, to_layout
from windfarm.search.optimiser.annealer import MOVES
from windfarm.search.optimiser.cabling import check_feeders
from windfarm.search.optimiser.population import Population
from windfarm.search.optimiser.race import race
from windfarm.search.optimiser.recipe import Budget, Recipe, Report, part_of
from windfarm.search.optimiser.recombine import cool_and_recombine
from windfarm.search.optimiser.repair import recabled
from windfarm.search.optimiser.starting import start_for
from windfarm.search.reporter import Listener, Reporter
from windfarm.search.result import Progress, Result, outcome_table

POLISH_STAGES = 8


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
        given = _if_feasible(problem, start) if start is not None and problem.is_continuous else None
        if population.best is None and given is None:
            raise population.failure()
        initial = given or evaluate(problem.farm, to_layout(problem, first))  # `first` keeps a margin from each limit
        best = initial if population.best is None else evaluate(problem.farm, to_layout(problem, population.best))
        if initial.feasible and problem.goal != "cable cost" and _is_better(initial, best):
            best = initial  # the search only estimates engineering losses, and can misjudge a near tie
        trace = pd.DataFrame(population.trace, columns=["iteration", "objective", "best", "control"])
        trace = trace.replace(math.inf, math.nan)
        trace[["objective", "best"]] = problem.reported(trace[["objective", "best"]])
        return Result(
            method=method,
            seed=self.seed,
            iterations=population.iterations,
            seconds=seconds,
            initial=initial,
            final=best,
            best=best,
            trace=trace,
            heuristics=outcome_table(MOVES, population.outcomes).query("uses > 0"),
            interrupted=population.stop.is_set(),
        )

    def search(self, problem: Problem, start: Layout | None = None) -> tuple[Population, Tree, float]:
        """The cooled population, its first start, and the seconds that cooling took."""
        jobs = cpu_count() if self.jobs is None else self.jobs
        check_integer("jobs", jobs, 1, 1024)
        _check_possible(problem)
        generator, coarse = generator_for(self.seed), problem.surrogate()
        population = Population(coarse, self.recipe, jobs, self.stop or threading.Event())
        first = self._populate(population, start, generator, timing=coarse is not problem)
        if coarse is not problem:
            Population(problem, self.recipe, jobs, population.stop).compile(first)

        def status(fraction: float) -> Progress:
            if population.best is None:
                return Progress(fraction * self.share, population.iterations, None, None)
            value, layout = problem.reported(population.best_objective), to_layout(problem, population.best)
            return Progress(fraction * self.share, population.iterations, value, layout)

        share = self.recipe.polish_share if problem.is_continuous or coarse is not problem else 0
        polish, main = self.budget.split(share if math.isfinite(self.budget.seconds) else share / 4)
        started, unit = time.perf_counter(), "€" if problem.goal == "cable cost" else problem.farm.objective_unit
        with Reporter(self.progress, unit, status) as reporter:
            try:
                if problem.free:
                    race(population, main, generator, part_of(reporter.report, 0, 1 - share), given=start is not None)
                elif self.recipe.recombining:
                    cool_and_recombine(population, main, part_of(reporter.report, 0, 1 - share))
                else:
                    population.cool(main, part_of(reporter.report, 0, 1 - share), warm=start is not None)
                if share:
                    self._polish(population, problem, polish, generator, part_of(reporter.report, 1 - share, 1))
            except KeyboardInterrupt:
                population.stop.set()
                if share and (population.problem is not problem or population.best is None):
                    self._polish(population, problem, polish, generator, reporter.report)
        return population, first, time.perf_counter() - started

    def _populate(
        self, population: Population, start: Layout | None, generator: np.random.Generator, *, timing: bool
    ) -> Tree:
        """Returns the first start. With `timing`, the number of chains follows the measured speed."""
        problem = population.problem
        starts = [start_for(population.workspace, start, generator)]
        if not problem.free:
            chains = population.size_for(self.budget, population.speed(starts[0], self.budget) if timing else None)
            starts += [start_for(population.workspace, start, generator) for _ in range(chains - 1)]
        population.populate(starts, generator)
        if population.best is None and problem.goal != "energy" and problem.turbines_move:
            population.populate([recabled(problem, starts[0], generator), *starts[1:]], generator)
        return starts[0]

    def _polish(
        self, population: Population, problem: Problem, budget: Budget, generator: np.random.Generator, report: Report
    ) -> None:
        """Go on from the best layout, nearly cold and under the real wakes."""
        population.move_to(problem, generator)
        if population.best is None and problem.goal != "energy":  # the real wakes may overload a cable
            population.populate([recabled(problem, population.members[0].tree, generator)], generator)
        temperatures = population.unit * np.geomspace(*self.recipe.polish_heat, POLISH_STAGES)
        population.anneal(budget, temperatures, POLISH_STAGES, report)


def _check_possible(problem: Problem) -> None:
    farm = problem.farm
    if farm.cabled:
        check_feeders(farm, problem.min_turbines)
    if farm.wind is not None and farm.min_net_power > problem.max_turbines * farm.type_lone_mw.max():
        raise InputError(
            f"the minimum net power of {farm.min_net_power:g} MW is out of reach: {problem.max_turbines} turbines "
            f"give {problem.max_turbines * farm.type_lone_mw.max():.1f} MW on average, before wakes and losses"
        )


def _if_feasible(problem: Problem, layout: Layout) -> Evaluation | None:
    try:
        scored = evaluate(problem.farm, layout)
    except InputError:
        return None
    return scored if scored.feasible else None


def _is_better(first: Evaluation, second: Evaluation) -> bool:
    return ((first.objective or 0) - (second.objective or 0)) * (1 if first.farm.cabled else -1) < 0
