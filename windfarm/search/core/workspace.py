"""One search's memory, seen from Python: layouts go in and come out."""

from itertools import count
from typing import NamedTuple

import numpy as np

from windfarm.errors import InputError, check_integer
from windfarm.model.arrays import Floats, Ints
from windfarm.model.layout import Layout
from windfarm.model.network import Network
from windfarm.model.sites import SAME_PLACE
from windfarm.search.core import score
from windfarm.search.core.problem import Problem
from windfarm.search.core.state import NONE, OFF_SITE, STATION, UNLIMITED, fill


class Tree(NamedTuple):
    """A layout in the problem's own numbers. A parent counts the substations first, then these turbines."""

    sites: Ints
    parents: Ints
    xy: Floats


class Workspace:
    """Holds the compiled state `s` and its wake arrays `w`. One thread uses it at a time."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.s, self.w = problem.new_memory()

    def seed(self, generator: np.random.Generator) -> None:
        self.s["random"] = generator.integers(1 << 63)

    def load(self, tree: Tree) -> float:
        """Make `tree`, feasible or not, the current layout. Nothing of the last one remains. Returns its objective."""
        s, problem, farm = self.s, self.problem, self.problem.farm
        first, end = problem.stations, problem.stations + len(tree.sites)
        nodes = s["nodes"][: first + problem.max_turbines]
        nodes[:] = 0
        fill(nodes, site=NONE, parent=NONE, linked=NONE, max_inputs=UNLIMITED if farm.branching else 1)
        (x, y), limits = farm.substation_xy[:first].T, [each.max_feeders or UNLIMITED for each in farm.substations]
        fill(nodes[:first], site=STATION, x=x, y=y, parent_x=x, parent_y=y, max_inputs=limits[:first])
        s["kept"][: len(nodes)] = nodes
        costs = problem.site_costs(tree.xy) if problem.free else problem.costs[tree.sites]
        fill(nodes[first:end], site=tree.sites, parent=tree.parents, x=tree.xy[:, 0], y=tree.xy[:, 1], site_cost=costs)
        s["now"] = s["before"] = 0
        fill(s["now"], turbines=len(tree.sites), site_cost=costs.sum())
        s["touched"][:end], s["is_touched"][:end], s["touches"], s["end"] = np.arange(end), 1, end, end
        s["stamp"] += 1
        self.w.cells[:] = 0
        objective = score.rescore(s, self.w, False)
        score.keep(s)
        return objective

    def current(self) -> Tree:
        return self._tree(self.s["nodes"])

    def best(self) -> Tree:
        return self._tree(self.s["best"])

    def _tree(self, nodes: np.ndarray) -> Tree:
        """Without the vacant slots, in the order of the farm's sites; then free turbines, from north to south."""
        problem = self.problem
        nodes = nodes[: problem.stations + problem.max_turbines]
        slots = np.flatnonzero(nodes["site"] >= 0)
        sites = nodes["site"][slots]
        rank = np.append(problem.site_index, OFF_SITE).take(sites, mode="clip")
        slots = slots[np.lexsort((nodes["x"][slots], -nodes["y"][slots], rank))]
        number = np.append(np.arange(len(nodes)), NONE)
        number[slots] = problem.stations + np.arange(len(slots))
        return Tree(nodes["site"][slots], number[nodes["parent"][slots]], np.c_[nodes["x"][slots], nodes["y"][slots]])


def generator_for(seed: int, *purpose: int) -> np.random.Generator:
    """An independent stream for each purpose that one seed serves."""
    check_integer("the seed", seed)
    return np.random.default_rng([seed, *purpose])


def to_layout(problem: Problem, tree: Tree) -> Layout:
    farm = problem.farm
    stations = [station.name for station in farm.substations]
    taken = {*stations, *(farm.sites.names[index] for index in problem.site_index[problem.fixed])}
    numbered = (name for number in count(1) if (name := f"T{number}") not in taken)
    sites = [next(numbered) if site == OFF_SITE else farm.sites.names[problem.site_index[site]] for site in tree.sites]
    names = [*stations[: problem.stations], *sites, ""]  # the last is NONE's
    return Layout(sites, tree.xy, [names[parent] for parent in tree.parents])


def to_tree(problem: Problem, layout: Layout) -> Tree:
    """A layout whose turbines are on usable sites. A turbine with no path to a substation gets the parent NONE."""
    network = Network.of(problem.farm, layout)
    turbines = network.turbines
    distance, sites = problem.tree.query(network.xy[:turbines])
    if distance.max() >= SAME_PLACE or len(set(sites)) < turbines:
        name = network.names[distance.argmax()]
        cause = f"turbine {name} is not on a usable site" if distance.max() >= SAME_PLACE else "turbines share a site"
        raise InputError(f"the layout does not fit {problem.farm.name}: {cause}")
    return Tree(sites, parents_of(problem, network), problem.xy[sites])


def parents_of(problem: Problem, network: Network) -> Ints:
    parent, turbines = network.parent, network.turbines
    return np.where(network.depth > 0, np.where(parent < turbines, parent + problem.stations, parent - turbines), NONE)
