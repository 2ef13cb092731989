"""One run of the optimiser, from its first layouts to its `Result`.

A job sets up a *population* of *chains*, which are runs of simulated annealing, and spends most of its budget on them.
Where the wake model is slow, they work under a fast *surrogate* for it. A short *polish* then ends the search, nearly
cold and under the real wakes. A search that chooses coordinates is polished too. The result is scored by the *plain
evaluator*, `evaluate`, and not by the compiled search.

A `Problem` is the farm as a search sees it. It is `free` if turbines may stand anywhere in an area and not only on
sites, and `is_continuous` if the search chooses any coordinates: of turbines, substations or bends in cables. The
population collects what the chains find. Its `members` are the chains, and its `best` is the best feasible layout so
far, or None. A `report` is a function that is told what fraction of a step is done, for the progress bar.
"""

import math
import threading
import time
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import cpu_count

from windfarm.errors import InputError, check_integer
from windfarm.model.evaluation import Evaluation
from windfarm.model.evaluator import evaluate
from windfarm.model.layout import Layout
from windfarm.search.core.compiler import unit_of
from windfarm.search.core.indexed_layout import IndexedLayout, to_layout
from windfarm.search.core.problem import Problem
from windfarm.search.core.units import prepare
from windfarm.search.core.validation import check_feeders, check_net_power_is_reachable
from windfarm.search.core.workspace import generator_for, workspace_parts
from windfarm.search.optimiser.annealer import MOVES, anneal
from windfarm.search.optimiser.area import pulling_unit
from windfarm.search.optimiser.budget import Budget, Report, part_of
from windfarm.search.optimiser.cooling import chain_count, cool, with_repaired_cables
from windfarm.search.optimiser.initial_layouts import initial_layout
from windfarm.search.optimiser.lattices import lattice_units
from windfarm.search.optimiser.params import OptimiserParams
from windfarm.search.optimiser.population import Population, StageRecord
from windfarm.search.optimiser.race import race
from windfarm.search.optimiser.recombine import cool_and_recombine
from windfarm.search.reporter import Listener, Reporter
from windfarm.search.result import Progress, Result, outcome_table
from windfarm.waiting import announced


class Searched(NamedTuple):
    """What a search leaves, before the plain evaluator has scored it."""

    population: Population
    first_start: IndexedLayout  # the first chain's starting layout, which the result reports as the initial one
    seconds: float  # not counting the set-up, in which the search may be compiled


@dataclass(frozen=True)
class Job:
    """How to run a search, whatever the problem. The first five fields are the arguments of `optimise`."""

    budget: Budget
    seed: int = 1
    jobs: int | None = None
    progress: Listener = False
    stop: threading.Event | None = None
    params: OptimiserParams = OptimiserParams()  # noqa: RUF009
    progress_share: float = 1.0  # how much of the progress bar this search fills; an exact solver may fill the rest

    def run(self, method: str, problem: Problem, start: Layout | None = None) -> Result:
        """Search a problem, and score the best layout with the plain evaluator. `method` names it in the result.

        Raise `InfeasibleError` if no feasible layout was found. If `start` is None, the search begins from random
        layouts.
        """
        population, first_start, seconds = self.search(problem, start)
        # Chosen coordinates keep a margin from every limit, so the search may have had to move a feasible start.
        feasible_start = _if_feasible(problem, start) if start is not None and problem.is_continuous else None
        if population.best is None and feasible_start is None:
            raise population.failure()
        initial = feasible_start or evaluate(problem.farm, to_layout(problem, first_start))
        best = initial if population.best is None else evaluate(problem.farm, to_layout(problem, population.best))
        # Keep a feasible start that beats the search's answer. A search that only routes cables is exempt, since it
        # minimises their cost and not the farm's objective.
        if initial.feasible and problem.goal != "cable cost" and _is_better(initial, best):
            best = initial  # the search only estimates the losses in cables, and can misjudge a near tie
        trace = pd.DataFrame(population.trace, columns=list(StageRecord._fields)).replace(math.inf, math.nan)
        # Where the objective is energy, the search has minimised 1 ÷ MW, which the user should see as GWh.
        trace[["objective", "best"]] = trace[["objective", "best"]].apply(problem.as_farm_objective)
        return Result(
            method=method,
            seed=self.seed,
            iterations=population.iterations,
            seconds=seconds,
            initial=initial,
            final=best,  # many chains have no one last layout
            best=best,
            trace=trace,
            heuristics=outcome_table(MOVES, population.outcomes).query("uses > 0"),
            interrupted=population.stop.is_set(),
        )

    def search(self, problem: Problem, start: Layout | None = None) -> Searched:
        """Spend the budget on a problem, from random layouts or from `start`. Ctrl-C ends the search early.

        Raise `InputError` at once if the substations take too few cables, or the minimum net power is out of reach.
        """
        jobs = cpu_count() if self.jobs is None else self.jobs
        check_integer("jobs", jobs, 1, 1024)
        if problem.substation_count:
            check_feeders(problem.farm, problem.min_turbines)
        check_net_power_is_reachable(problem.farm, problem.max_turbines)
        generator = generator_for(self.seed)
        with announced("preparing the search", self.progress):
            quick_problem = problem.with_surrogate_wakes()
            uses_surrogate = quick_problem is not problem
            _compile(quick_problem, problem, jobs)
            population = Population(quick_problem, self.params, jobs, self.stop or threading.Event())
            first_start = self._populate(population, start, generator, measure_speed=uses_surrogate)

        polish_share = self.params.polish.share if problem.is_continuous or uses_surrogate else 0
        # An iteration under the real wakes is slow, so the polish gets a smaller share of iterations than of time.
        polish_budget, main_budget = self.budget.split(polish_share if self.budget.is_timed else polish_share / 4)
        unit = "€" if problem.goal == "cable cost" else problem.farm.objective_unit
        started = time.perf_counter()
        with Reporter(self.progress, unit, partial(self._status, problem, population)) as reporter:
            polish = partial(self._polish, population, problem, polish_budget, generator)
            try:
                main_report = part_of(reporter.report, 0, 1 - polish_share)
                self._spend(population, main_budget, generator, main_report, warm_start=start is not None)
                if polish_share:
                    polish(part_of(reporter.report, 1 - polish_share, 1))
            except KeyboardInterrupt:
                population.stop.set()
                # The chains may still be under the surrogate, or have no best layout under the real wakes yet.
                if polish_share and (population.problem is not problem or population.best is None):
                    polish(reporter.report)  # with `stop` set, this only scores the best layout under the real wakes
        return Searched(population, first_start, time.perf_counter() - started)

    def _populate(
        self, population: Population, start: Layout | None, generator: np.random.Generator, *, measure_speed: bool
    ) -> IndexedLayout:
        """Give the population its chains, and return the first one's layout.

        Under free placement there is only one for now, since `race` makes its own. With `measure_speed`, a short trial
        decides how many chains a budget in seconds can afford. If `start` is None, each chain starts at random.
        """
        problem = population.problem
        starts = [initial_layout(population.workspace, start, generator)]
        if not problem.free:
            speed = None
            if measure_speed and self.budget.is_timed:
                speed = population.measure_speed(starts[0], self.budget)
            further_chains = chain_count(population, self.budget, speed) - 1
            starts += [initial_layout(population.workspace, start, generator) for _ in range(further_chains)]
        population.populate(starts, generator)
        if population.best is None and problem.lays_cables and problem.turbines_move:
            # Have one feasible layout in hand, even if the budget is too short to find one while the wakes change.
            population.populate([with_repaired_cables(problem, starts[0], generator), *starts[1:]], generator)
        return starts[0]

    def _spend(
        self,
        population: Population,
        budget: Budget,
        generator: np.random.Generator,
        report: Report,
        *,
        warm_start: bool,
    ) -> None:
        """Spend the main part of the budget in the way that suits the problem.

        Freely placed turbines get a *race*, in which many short chains compete. Other problems get one long cooling,
        which may be followed by rounds that *recombine* the cables of different chains. `warm_start` says that the
        chains begin from the user's layout, so that they should start cool enough to keep what is good in it.
        The cooling before recombination is not told of a warm start.
        """
        if population.problem.free:
            race(population, budget, generator, report, warm_start=warm_start)
        elif self.params.recombination is not None:
            cool_and_recombine(population, self.params.recombination, budget, report)
        else:
            cool(population, budget, report, warm_start=warm_start)

    def _polish(
        self, population: Population, problem: Problem, budget: Budget, generator: np.random.Generator, report: Report
    ) -> None:
        """Go on from the best layout with one chain, nearly cold and under the problem's real wakes.

        The population's best layout is replaced by the polished one. The polish fine-tunes any coordinates, and
        corrects choices that only the surrogate favoured. If no layout was feasible, it starts from the nearest miss.
        """
        population.continue_on(problem, generator)  # this scores the best layout afresh, and may find it infeasible
        if population.best is None and problem.lays_cables:  # the real wakes may overload a cable
            population.populate([with_repaired_cables(problem, population.members[0].layout, generator)], generator)
        params = self.params.polish
        temperatures = np.geomspace(params.initial_temperature, params.final_temperature, params.stages)
        # The settings give temperatures as multiples of what a typical move changes the objective by.
        population.anneal(budget, population.temperature_scale * temperatures, params.stages, report)

    def _status(self, problem: Problem, population: Population, fraction: float) -> Progress:
        """Return the `Progress` that the user is shown. Until the polish, its objective may be the surrogate's."""
        fraction *= self.progress_share
        if population.best is None:
            return Progress(fraction, population.iterations, None, None)
        objective = problem.as_farm_objective(population.best_objective)
        return Progress(fraction, population.iterations, objective, to_layout(problem, population.best))


def _compile(quick_problem: Problem, problem: Problem, jobs: int) -> None:
    """Compile or load all that a job will run, so that no wait for the compiler falls within its budget.

    `quick_problem` has the surrogate wakes, and `problem` the real ones. They may be one and the same. A *unit* is a
    function that is compiled by itself, and the units are grouped under the names by which the user is told of them.
    """
    parts = {"the annealer": [unit_of(anneal, problem.wake_tables.pair_losses)]}
    parts |= workspace_parts(quick_problem) | workspace_parts(problem)
    if problem.area is not None:
        parts["the first layouts"] = [pulling_unit(), *(lattice_units() if problem.free else [])]
    prepare(parts, jobs)


def _if_feasible(problem: Problem, layout: Layout) -> Evaluation | None:
    """Score a user's layout, or return None if it breaks a constraint or cannot be scored on this farm at all."""
    try:
        evaluation = evaluate(problem.farm, layout)
    except InputError:
        return None
    return evaluation if evaluation.feasible else None


def _is_better(first: Evaluation, second: Evaluation) -> bool:
    """Test whether the first layout has the better objective: a lower cost, or on a farm without cables more energy."""
    # A farm that lacks prices gives every layout the objective None, and the two layouts then tie.
    first_objective, second_objective = first.objective or 0, second.objective or 0
    if first.farm.cabled:
        return first_objective < second_objective
    return first_objective > second_objective
