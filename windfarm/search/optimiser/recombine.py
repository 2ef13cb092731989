"""Bent routing's use of a budget: cool the chains, and then in turn recombine their branches and anneal the result."""

import math
import time

import numpy as np

from windfarm.search.core.workspace import Tree
from windfarm.search.optimiser.branches import Branches, harvest, partition
from windfarm.search.optimiser.population import Population
from windfarm.search.optimiser.recipe import Budget, Report, part_of

STAGES = 10  # in a round
SOLVING = 0.5  # the most of its time that set partitioning may take


def cool_and_recombine(population: Population, budget: Budget, report: Report) -> None:
    recipe, branches = population.recipe, Branches()
    population.branches = branches
    rest, cooling = budget.split(recipe.recombining)
    ends = np.linspace(1 - recipe.recombining, 1, recipe.rounds + 1)
    population.cool(cooling, part_of(report, 0, ends[0]))
    population.members.sort(key=lambda member: (member.chain["best"], member.mean_penalised))
    del population.members[population.jobs if math.isfinite(budget.seconds) else 2 :]
    exploring = recipe.exploring_heat
    for number in range(recipe.rounds):
        if population.stop.is_set():
            return
        before = population.best_objective
        (this, rest), began = rest.split(1 / (recipe.rounds - number)), time.monotonic()
        tree = _recombined(population, branches, this.seconds * SOLVING)
        for member in population.members:
            member.tree = tree or population.best or member.tree
        heats = np.geomspace(recipe.mending_heat if tree else exploring, recipe.coldest, STAGES - 1)
        this = this._replace(seconds=max(this.seconds - (time.monotonic() - began), this.seconds / 5))
        temperatures = population.unit * np.append(heats, recipe.polish_heat[0])
        population.anneal(this, temperatures, STAGES, part_of(report, ends[number], ends[number + 1]))
        if population.best_objective > before - 0.01 * population.unit:  # rows that stand far apart need much more heat
            exploring *= recipe.reheating


def _recombined(population: Population, branches: Branches, seconds: float) -> Tree | None:
    if population.best is None:
        return None
    population.workspace.load(population.best)
    harvest(population.workspace.s, incumbent := Branches())
    return partition(population.problem, branches, incumbent, seconds)
