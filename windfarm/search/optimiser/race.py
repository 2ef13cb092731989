"""How a search for freely placed turbines spends its budget: a race by successive halving among annealing chains.

The chains, or *entrants*, differ in the lattice that they start from and in their initial temperature. Which of those
matters depends on the farm. A small farm is best searched from a high temperature, which forgets the start. A large one
is best searched from a good lattice, at a temperature that only bends it. So many entrants each cool briefly, the best
few cool again for longer from their best layouts, and so on. Each such *round* is cut into *stages*, in which a chain
has one temperature. A *lattice* is a skewed grid of turbines, and a `Budget` is a limit in seconds or in iterations.

The `population` runs the chains on `jobs` threads until its `stop` is set. Its `members` are the chains, and its `best`
is the best feasible layout that any has seen. Temperatures in the settings are multiples of its `temperature_scale`,
which is what a typical move changes the objective by. A `report` is a function that is told what fraction of a step is
done, for the progress bar.
"""

import math
import time
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from windfarm.model.arrays import Floats
from windfarm.search.core.indexed_layout import IndexedLayout
from windfarm.search.core.workspace import Workspace
from windfarm.search.optimiser.budget import Budget, Report, part_of
from windfarm.search.optimiser.initial_layouts import complete_layout, random_turbine_count
from windfarm.search.optimiser.lattices import LatticeSearch
from windfarm.search.optimiser.population import Population

SURVIVING_SHARE = 1 / 4  # of the entrants, from one round to the next
FIRST_ROUND_WEIGHT = 2.0  # it gets this many times the budget of a later round, as it has the most to find out


def race(
    population: Population, budget: Budget, generator: np.random.Generator, report: Report, *, warm_start: bool
) -> None:
    """Spend a budget on a race, which leaves its result in `population.best`.

    The population comes with one member, which the entrants replace. With `warm_start` that member holds the user's
    layout, and all entrants copy it in place of a lattice.
    """
    params = population.params.race
    started = time.monotonic()
    round_sizes = _round_sizes(population, budget)
    entrants = round_sizes[0]
    if warm_start:
        lattice_share = 0.0
        lowest = population.params.annealing.warm_temperature
        starts = [population.members[0].layout] * entrants
    else:
        lattice_share = params.lattice_share
        lowest = params.min_temperature
        lattice_budget, _ = budget.split(lattice_share)
        starts = _best_lattices(population, entrants, lattice_budget, generator, part_of(report, 0, lattice_share))
    population.populate(starts, generator)
    highest = min(lowest * entrants, params.max_temperature)  # fewer entrants span a narrower range
    for member, temperature in zip(population.members, np.geomspace(lowest, highest, entrants), strict=True):
        member.initial_temperature = temperature

    # A budget in seconds is charged for the time spent so far, but the rounds keep at least half of it.
    remaining = budget.less(time.monotonic() - started, least_share=1 / 2)
    weights = np.ones(len(round_sizes))
    weights[0] = FIRST_ROUND_WEIGHT
    progress = lattice_share + (1 - lattice_share) * np.cumsum([0, *weights]) / weights.sum()  # as each round begins
    for number, size in enumerate(round_sizes):
        population.keep_best_members(size)
        if number > 0:
            _restart_from_best(population, generator)
        round_budget, remaining = remaining.split(weights[number] / weights[number:].sum())
        stages = population.affordable_stages(round_budget, params.stages)  # fewer if time is short
        round_report = part_of(report, progress[number], progress[number + 1])
        population.anneal(round_budget, _round_temperatures(population, stages), stages, round_report)
        if population.stop.is_set():
            return


def _round_sizes(population: Population, budget: Budget) -> list[int]:
    """Return the number of chains in each round: first as many as the budget can cool properly, and last about two.

    The whole budget must hold `entrant_effort` iterations for each entrant and each turbine, or more if there are
    cables. For a budget in seconds each number is a multiple of the threads, so that none stands idle. Otherwise it is
    even, and the same for any threads, so that a seed gives the same layout on any machine.
    """
    problem, params = population.problem, population.params.race
    if budget.is_timed:
        iterations = budget.seconds * population.jobs * population.measure_speed(population.members[0].layout, budget)
        multiple = population.jobs
    else:
        iterations = budget.iterations
        multiple = 2
    effort = params.entrant_effort * problem.max_turbines
    if problem.lays_cables:
        effort *= params.cable_effort_factor
    sizes = [min(iterations / effort, params.max_entrants)]
    while sizes[-1] > 2 * multiple:
        sizes.append(sizes[-1] * SURVIVING_SHARE)
    return [multiple * max(round(size / multiple), 1) for size in sizes]


def _restart_from_best(population: Population, generator: np.random.Generator) -> None:
    """Send each chain back to its best layout, and change its initial temperature by a random factor of up to two.

    This prepares the survivors for the next round, which thus tries temperatures near those that did well. A chain that
    has seen no feasible layout has no `best_layout`, and stays where it is.
    """
    for member in population.members:
        member.layout = member.best_layout or member.layout
        member.initial_temperature *= 2 ** generator.uniform(-1, 1)


def _round_temperatures(population: Population, stages: int) -> Floats:
    """Return one round's temperatures, as [stage, member].

    Two thirds of the stages bring each chain from its initial temperature to an eighth of that. The rest quench it, to
    no more than the nearly cold temperature at which the search's final polish begins. Each chain thus settles in a
    local optimum before the chains are compared.
    """
    initial = np.array([member.initial_temperature for member in population.members])
    final = np.minimum(population.params.polish.initial_temperature, initial / 16)
    quench_stages = stages // 3
    cooling = np.geomspace(initial, initial / 8, stages - quench_stages)
    quenching = np.geomspace(initial / 8, final, quench_stages + 1)[1:]
    return population.temperature_scale * np.vstack([cooling, quenching])


def _best_lattices(
    population: Population, entrants: int, budget: Budget, generator: np.random.Generator, report: Report
) -> list[IndexedLayout]:
    """Return a start for each entrant: the best of as many lattices as its share of the budget allows.

    Lattices are compared without cables, which is much quicker. Only the best one is then cabled.
    """
    problem = population.problem
    uncabled = problem.without_cables()
    started = time.monotonic()
    # One lattice counts as one iteration for each turbine. A budget in seconds has infinite iterations, so there the
    # limit is `max_lattices` or the deadline.
    max_tries = np.clip(budget.iterations / entrants / problem.max_turbines, 1, population.params.race.max_lattices)
    batches = math.ceil(entrants / population.jobs)  # in which the threads take the entrants

    def find_start(entrant: int, stream: np.random.Generator) -> IndexedLayout:
        """Try random lattices for half of one entrant's share, and small changes to the best for the other half.

        Return the best lattice's layout, completed with whatever types, substations and cables the problem needs.
        `entrant` is the entrant's number, which sets its deadline, and `stream` is its own random number generator.
        Where the number of turbines may vary, each entrant draws its own. A `LatticeSearch` tries one lattice as it is
        made, so there is a best one even if the time has already run out.
        """
        deadline = started + budget.seconds * (entrant // population.jobs + 1) / batches
        own_start = time.monotonic()
        workspace = Workspace(uncabled)
        search = LatticeSearch(workspace, random_turbine_count(problem, stream), stream)
        while not population.stop.is_set():
            time_spent = (time.monotonic() - own_start) / max(deadline - own_start, 1e-9)
            spent = max(search.tries / max_tries, time_spent)
            if spent >= 1:
                break
            search.try_another(near_best=spent > 0.5)
        return complete_layout(workspace, problem, search.best, stream)

    with ThreadPoolExecutor(population.jobs) as pool:
        tasks = [pool.submit(find_start, entrant, stream) for entrant, stream in enumerate(generator.spawn(entrants))]
        try:
            while waiting := wait(tasks, timeout=0.2).not_done:
                report(1 - len(waiting) / entrants)
        except BaseException as error:
            population.stop.set()
            if not isinstance(error, KeyboardInterrupt):  # after Ctrl-C, the lattices so far are still worth having
                raise
    return [task.result() for task in tasks]
