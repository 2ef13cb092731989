"""Short searches that end at the first feasible layout."""

import threading

import numpy as np

from windfarm.model.arrays import Ints
from windfarm.search.core.problem import Problem
from windfarm.search.core.starts import loose
from windfarm.search.core.workspace import Tree
from windfarm.search.optimiser.annealer import MOVES
from windfarm.search.optimiser.cabling import sweep
from windfarm.search.optimiser.population import Population
from windfarm.search.optimiser.recipe import CABLE_MOVES, Budget, Recipe

CABLES_ONLY = Recipe(shares=dict.fromkeys(MOVES, 0) | CABLE_MOVES | {"relay": 1}, stages=12, most_heatings=0)


def first_feasible(problem: Problem, sites: Ints, generator: np.random.Generator) -> Tree:
    """A feasible layout near `sites`, for a farm where cabling each turbine straight to a substation is not."""
    population = _until_feasible(
        problem, sweep(problem, loose(problem, sites), generator), Recipe(), generator, 1_000, 20_000
    )
    if population.best is None:
        raise population.failure()
    return population.best


def recabled(problem: Problem, tree: Tree, generator: np.random.Generator) -> Tree:
    """`tree`, made feasible if other cables are enough. No wake changes, so this is quick under any wake model."""
    return _until_feasible(problem, tree, CABLES_ONLY, generator, 1_000).best or tree


def _until_feasible(
    problem: Problem, tree: Tree, recipe: Recipe, generator: np.random.Generator, *efforts: int
) -> Population:
    """One chain, cooled once for each effort, which is in iterations a turbine."""
    population = Population(problem, recipe, 1, threading.Event())
    population.populate([tree], generator)

    def stop_if_found(_: float) -> None:
        if population.best is not None:
            population.stop.set()

    for effort in efforts:
        if population.best is None:
            population.cool(Budget(iterations=effort * len(tree.sites)), stop_if_found)
    return population
