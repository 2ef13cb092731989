"""One search's memory, seen from Python: layouts go in and come out."""

from typing import NamedTuple

import numpy as np

from windfarm.errors import InputError, check_integer
from windfarm.model.arrays import Ints
from windfarm.model.layout import Layout
from windfarm.model.network import Network
from windfarm.model.sites import SAME_PLACE
from windfarm.search.core import score
from windfarm.search.core.problem import Problem
from windfarm.search.core.state import NONE, STATION, UNLIMITED


class Tree(NamedTuple):
    """A layout in the problem's own numbers. A parent counts the substations first, then these turbines."""

    sites: Ints
    parents: Ints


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
        for field in ("site", "parent", "linked", "waked_at", "blocked_at"):
            nodes[field] = NONE
        nodes["max_inputs"] = UNLIMITED if farm.branching else 1
        nodes["max_inputs"][:first] = [station.max_feeders or UNLIMITED for station in farm.substations]
        nodes["site"][:first] = nodes["waked_at"][:first] = STATION
        nodes["x"][:first], nodes["y"][:first] = farm.substation_xy.T
        nodes["parent_x"], nodes["parent_y"] = nodes["x"], nodes["y"]
        s["kept"][: len(nodes)] = nodes
        nodes["site"][first:end], nodes["parent"][first:end] = tree
        nodes["x"][first:end], nodes["y"][first:end] = problem.xy[tree.sites].T
        s["now"] = s["before"] = 0
        s["now"]["turbines"], s["now"]["site_cost"] = len(tree.sites), s["sites"]["cost"][tree.sites].sum()
        s["touched"][:end], s["is_touched"][:end], s["touches"], s["end"] = np.arange(end), 1, end, end
        s["stamp"] += 1
        self.w.cells[:] = 0
        objective = score.rescore(s, self.w, False)
        score.keep(s)
        return objective

    def current(self) -> Tree:
        return self._tree(self.s["nodes"]["site"], self.s["nodes"]["parent"])

    def best(self) -> Tree:
        return self._tree(self.s["best_site"], self.s["best_parent"])

    def _tree(self, sites: Ints, parents: Ints) -> Tree:
        """Without the vacant slots, in the order of the farm's sites."""
        first, end = self.problem.stations, self.problem.stations + self.problem.max_turbines
        slots = np.flatnonzero(sites[:end] >= 0)
        slots = slots[np.argsort(self.problem.site_index[sites[slots]])]
        number = np.arange(end)
        number[slots] = first + np.arange(len(slots))
        return Tree(sites[slots], number[parents[slots]])


def generator_for(seed: int, *purpose: int) -> np.random.Generator:
    """An independent stream for each purpose that one seed serves."""
    check_integer("the seed", seed)
    return np.random.default_rng([seed, *purpose])


def to_layout(problem: Problem, tree: Tree) -> Layout:
    farm = problem.farm
    sites = [farm.sites.names[index] for index in problem.site_index[tree.sites]]
    names = [station.name for station in farm.substations] + sites
    return Layout(sites, problem.xy[tree.sites], [names[parent] for parent in tree.parents])


def to_tree(problem: Problem, layout: Layout) -> Tree:
    """A layout whose turbines are on usable sites. A turbine with no path to a substation gets the parent NONE."""
    network = Network.of(problem.farm, layout)
    count = network.turbines
    distance, sites = problem.tree.query(network.xy[:count])
    if distance.max() >= SAME_PLACE or len(set(sites)) < count:
        name = network.names[distance.argmax()]
        cause = f"turbine {name} is not on a usable site" if distance.max() >= SAME_PLACE else "turbines share a site"
        raise InputError(f"the layout does not fit {problem.farm.name}: {cause}")
    parents = np.where(network.parent < count, network.parent + problem.stations, network.parent - count)
    return Tree(sites, np.where(network.depth > 0, parents, NONE))
