"""How a search for bent cables between fixed turbines spends its budget: it cools, and then recombines in rounds.

A *branch* is all that hangs from one cable into a substation. The *chains*, which are runs of simulated annealing, note
or *harvest* the branches that they see. Each round puts together the cheapest network that those branches allow, by
*set partitioning*: it chooses branches so that each turbine is in exactly one. That overlooks crossings between
branches, so the round then anneals the network to mend them.

The `population` runs the chains, which are its `members`. It keeps the harvest in `branches`, and the best feasible
layout so far in `best`, which is None until there is one. Temperatures in the settings are multiples of its
`temperature_scale`, which is what a typical move changes the objective by.
"""

import time

import numpy as np

from windfarm.search.core.indexed_layout import IndexedLayout
from windfarm.search.core.problem import Problem
from windfarm.search.optimiser.budget import Budget, Report, part_of
from windfarm.search.optimiser.cooling import cool
from windfarm.search.optimiser.params import RecombinationParams
from windfarm.search.optimiser.population import Population
from windfarm.search.optimiser.set_partitioning import Branches, cheaper_partition, harvest_branches

STAGES = 10  # how many temperatures a round has
SOLVER_SHARE = 0.5  # the most of a round's time that set partitioning may take
LEAST_GAIN = 0.01  # of the temperature scale; a round that gains less has gained nothing


def can_recombine(problem: Problem) -> bool:
    """Test whether a branch costs the same in every layout, as it must if branches are to be combined.

    That needs a search for cables alone, with every turbine, type and substation fixed.
    """
    can_change = problem.turbines_move or problem.types_change or bool(problem.movable_substations)
    return problem.goal == "cable cost" and not can_change


def cool_and_recombine(population: Population, params: RecombinationParams, budget: Budget, report: Report) -> None:
    """Spend the first part of a budget on one cooling, and the rest on rounds of recombination.

    The rounds get `params.share` of the budget. A round that finds a cheaper combination anneals it from the low
    *repair* temperature. Any other round anneals the best layout from the higher *exploring* one, to look for new
    branches. The result is left in `population.best`. `report` is told what fraction of the budget is spent, for the
    progress bar. Raise `ValueError` for a problem that fails `can_recombine`.
    """
    if not can_recombine(population.problem):
        raise ValueError("branches can be recombined only where nothing but the cables may change")
    remaining, cooling_budget = budget.split(params.share)
    progress = np.linspace(1 - params.share, 1, params.rounds + 1)  # as each round begins
    cool(population, cooling_budget, part_of(report, 0, progress[0]))
    # Keep one chain for each thread. A budget in iterations keeps two, so that the threads do not affect its result.
    population.keep_best_members(population.jobs if budget.is_timed else 2)

    exploring_temperature = params.exploring_temperature
    for number in range(params.rounds):
        if population.stop.is_set():
            return
        objective_before = population.best_objective
        round_budget, remaining = remaining.split(1 / (params.rounds - number))
        started = time.monotonic()
        combined = _cheaper_combination(population, round_budget.seconds * SOLVER_SHARE)
        for member in population.members:
            member.layout = combined or population.best or member.layout

        initial_temperature = exploring_temperature if combined is None else params.repair_temperature
        cooling = np.geomspace(initial_temperature, population.params.cooling.final_temperature, STAGES - 1)
        # The last stage is nearly cold: it borrows the temperature at which the polish that ends other searches begins.
        temperatures = population.temperature_scale * np.append(cooling, population.params.polish.initial_temperature)
        # Annealing gets the time that set partitioning left, but at least a fifth of the round's.
        round_budget = round_budget.less(time.monotonic() - started, least_share=1 / 5)
        population.anneal(round_budget, temperatures, STAGES, part_of(report, progress[number], progress[number + 1]))
        if population.best_objective > objective_before - LEAST_GAIN * population.temperature_scale:
            # The round gained nothing, so explore further. Where rows of turbines stand far apart, a chain needs a much
            # higher temperature to leave its network.
            exploring_temperature *= params.reheating_factor


def _cheaper_combination(population: Population, seconds: float) -> IndexedLayout | None:
    """Return a network of known branches that is cheaper than the best layout, if one is found within the time."""
    if population.best is None:
        return None
    # Branches are read from the compiled search's memory, so the best layout is loaded there to be split into its own.
    population.workspace.load(population.best)
    incumbent: Branches = {}
    harvest_branches(population.workspace.state, incumbent)
    return cheaper_partition(population.problem, population.branches, incumbent, seconds)
