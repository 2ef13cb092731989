"""Free placement's use of a budget: successive halving among chains that differ in their start and in their heat.

Which pays depends on the farm: a small one is best melted and cooled again, and a large one bent from a good lattice.
So many chains each cool briefly; the best few do so again for longer, from their best layouts; and so on.
"""

import math
import time
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from windfarm.model.arrays import Floats
from windfarm.search.core.workspace import Tree, Workspace
from windfarm.search.optimiser import lattices
from windfarm.search.optimiser.population import Population
from windfarm.search.optimiser.recipe import Budget, Report, part_of
from windfarm.search.optimiser.starting import completed, random_count


def race(
    population: Population, budget: Budget, generator: np.random.Generator, report: Report, *, given: bool
) -> None:
    """The population comes with one member. If that start was `given`, every chain takes it."""
    recipe, start, began = population.recipe, population.members[0].tree, time.monotonic()
    sizes = _round_sizes(population, budget)
    starting = 0 if given else recipe.lattice_share
    if given:
        starts = [start] * sizes[0]
    else:
        starts = _best_lattices(
            population, sizes[0], budget.split(starting)[0], generator, part_of(report, 0, starting)
        )
    population.populate(starts, generator)
    mildest = recipe.warm if given else recipe.mildest_heat
    heats = np.geomspace(mildest, min(mildest * sizes[0], recipe.fiercest_heat), sizes[0])
    for member, heat in zip(population.members, heats, strict=True):
        member.heat = heat
    budget = budget._replace(seconds=max(budget.seconds - (time.monotonic() - began), budget.seconds / 2))
    weights = np.array([2.0] + [1.0] * (len(sizes) - 1))  # the first round has the most to find out
    ends = starting + (1 - starting) * np.cumsum([0, *weights]) / weights.sum()
    for number, size in enumerate(sizes):
        _keep_best(population, size, generator, again=number > 0)
        this, budget = budget.split(weights[number] / weights[number:].sum())
        stages = population.affordable_stages(this, recipe.race_stages)
        population.anneal(this, _temperatures(population, stages), stages, part_of(report, *ends[number : number + 2]))
        if population.stop.is_set():
            return


def _round_sizes(population: Population, budget: Budget) -> list[int]:
    """As many entrants as can each cool properly, then a quarter of them in each round, and two in the last."""
    problem, recipe = population.problem, population.recipe
    timed, multiple = math.isfinite(budget.seconds), 2
    iterations = budget.iterations
    if timed:
        multiple = population.jobs
        iterations = budget.seconds * multiple * (population.speed(population.members[0].tree, budget) or 0)
    effort = recipe.race_effort * problem.max_turbines * (recipe.cabled_effort if problem.goal != "energy" else 1)
    sizes = [min(iterations / effort, recipe.most_entrants)]
    while sizes[-1] > 2 * multiple:
        sizes.append(sizes[-1] / 4)
    return [multiple * max(round(size / multiple), 1) for size in sizes]


def _keep_best(population: Population, size: int, generator: np.random.Generator, *, again: bool) -> None:
    population.members.sort(key=lambda member: (member.chain["best"], member.mean_penalised))
    del population.members[size:]
    for member in population.members if again else ():
        member.tree, member.heat = member.best_tree or member.tree, member.heat * 2 ** generator.uniform(-1, 1)


def _temperatures(population: Population, stages: int) -> Floats:
    """[stage, member]: most stages bring each from its heat down to an eighth of that, and the rest quench it."""
    heats, quench = np.array([member.heat for member in population.members]), stages // 3
    last = np.minimum(population.recipe.polish_heat[0], heats / 16)
    slow, fast = np.geomspace(heats, heats / 8, stages - quench), np.geomspace(heats / 8, last, quench + 1)[1:]
    return population.unit * np.vstack([slow, fast])


def _best_lattices(
    population: Population, count: int, budget: Budget, generator: np.random.Generator, report: Report
) -> list[Tree]:
    """A start for each entrant: the best of as many lattices as the budget allows, by all but its cables."""
    problem, recipe = population.problem, population.recipe
    uncabled, began = problem.uncabled(), time.monotonic()
    tries = np.clip(budget.iterations / count / problem.max_turbines, 1, recipe.most_lattices)

    def search(number: int, stream: np.random.Generator) -> Tree:
        deadline = began + budget.seconds * (number // population.jobs + 1) / math.ceil(count / population.jobs)
        start, workspace = time.monotonic(), Workspace(uncabled)
        trial = lattices.Trials(workspace, random_count(problem, stream), stream)
        while not population.stop.is_set():
            spent = max(trial.tries / tries, (time.monotonic() - start) / max(deadline - start, 1e-9))
            if spent >= 1:
                break
            trial.try_another(near_best=spent > 0.5)
        return completed(workspace, problem, trial.best, stream)

    with ThreadPoolExecutor(population.jobs) as pool:
        tasks = [pool.submit(search, *each) for each in enumerate(generator.spawn(count))]
        try:
            while waiting := wait(tasks, timeout=0.2).not_done:
                report(1 - len(waiting) / count)
        except BaseException as error:
            population.stop.set()
            if not isinstance(error, KeyboardInterrupt):  # after that, the lattices so far are still worth having
                raise
    return [task.result() for task in tasks]
