"""One search's memory, seen from Python: layouts go in and come out."""

from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np

from windfarm.errors import InputError, check_integer
from windfarm.model.arrays import Floats, Ints
from windfarm.model.layout import Layout
from windfarm.model.network import Network
from windfarm.model.sites import SAME_PLACE
from windfarm.search.core import score
from windfarm.search.core.bends.laying import lay_loaded
from windfarm.search.core.memory import new_memory
from windfarm.search.core.problem import Problem
from windfarm.search.core.state import EURO, NONE, OFF_SITE, STATION, UNLIMITED, fill


class Tree(NamedTuple):
    """A layout in the problem's own numbers. A parent counts the substations first, then these turbines."""

    sites: Ints
    parents: Ints
    xy: Floats
    kinds: Ints | None = None  # of each turbine; None for the first type, or that of its site
    stations: Floats | None = None  # where they all stand; None for where the farm has them
    bends: dict[int, Floats] | None = None  # of each turbine's cable that has any; None if they are yet to be found

    def station_xy(self, problem: Problem) -> Floats:
        return problem.farm.substation_xy if self.stations is None else self.stations


class Workspace:
    """Holds the compiled state `s` and its wake arrays `w`. One thread uses it at a time."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.s, self.w = new_memory(problem)

    def seed(self, generator: np.random.Generator) -> None:
        self.s["random"] = generator.integers(1 << 63)

    def load(self, tree: Tree) -> float:
        """Make `tree`, feasible or not, the current layout. Nothing of the last one remains. Returns its objective."""
        s, problem, farm = self.s, self.problem, self.problem.farm
        first, end = problem.stations, problem.stations + len(tree.sites)
        nodes = s["nodes"][: first + problem.max_turbines]
        nodes[:] = 0
        fill(nodes, site=NONE, parent=NONE, linked=NONE, max_inputs=UNLIMITED if farm.branching else 1)
        stations = tree.station_xy(problem)[:first]
        (x, y), limits = stations.T, [each.max_feeders or UNLIMITED for each in farm.substations]
        fill(nodes[:first], site=STATION, x=x, y=y, parent_x=x, parent_y=y, max_inputs=limits[:first])
        s["kept"][: len(nodes)] = nodes
        s["kept"]["x"][problem.movable] = np.nan  # so that their conflicts are counted, as a new turbine's are
        costs = problem.site_costs(tree.xy) if problem.free else problem.costs[tree.sites]
        fill(nodes[first:end], site=tree.sites, parent=tree.parents, x=tree.xy[:, 0], y=tree.xy[:, 1], site_cost=costs)
        s["now"] = s["before"] = 0
        kinds = nodes["kind"][first:end] = problem.kinds_on(tree.sites) if tree.kinds is None else tree.kinds
        export = nodes["site_cost"][:first] = (farm.export_costs(stations) * EURO).astype(np.intp)
        fill(s["now"], turbines=len(kinds), size=s["kinds"]["size"][kinds].sum())
        s["now"]["site_cost"] = costs.sum() + export.sum() + s["kinds"]["extra_cost"][kinds].sum()
        s["touched"][:end], s["is_touched"][:end], s["touches"], s["end"] = np.arange(end), 1, end, end
        s["stamp"] += 1
        self.w.cells[:] = 0
        if problem.bent and problem.goal != "energy":
            self._lay(nodes[:end], tree.bends)
        objective = score.rescore(s, self.w, False)
        score.keep(s)
        return objective

    def _lay(self, nodes: np.ndarray, bends: dict[int, Floats] | None) -> None:
        first = self.problem.stations
        if bends is not None:
            parents = nodes[nodes["parent"][first:]]
            fill(nodes[first:], parent_x=parents["x"], parent_y=parents["y"], checked=1, laid=1)
            for turbine, points in bends.items():
                nodes["bends"][first + turbine], self.s["bends"][first + turbine, 0, : len(points)] = (
                    len(points),
                    points,
                )
        lay_loaded(self.s, self.w.ways)

    def current(self) -> Tree:
        nodes, bends = self.s["nodes"], self.s["bends"]
        return self._tree(nodes, lambda slot: bends[slot, nodes["buffer"][slot]])

    def best(self) -> Tree:
        return self._tree(self.s["best"], lambda slot: self.s["best_bends"][slot])

    def _tree(self, nodes: np.ndarray, bends_of: Callable[[int], Floats]) -> Tree:
        """Without the vacant slots, in the order of the farm's sites; then free turbines, from north to south."""
        problem = self.problem
        nodes = nodes[: problem.stations + problem.max_turbines]
        slots = np.flatnonzero(nodes["site"] >= 0)
        sites = nodes["site"][slots]
        rank = np.append(problem.site_index, OFF_SITE).take(sites, mode="clip")
        slots = slots[np.lexsort((nodes["x"][slots], -nodes["y"][slots], rank))]
        number = np.append(np.arange(len(nodes)), NONE)
        number[slots] = problem.stations + np.arange(len(slots))
        xy, counts = np.column_stack([nodes["x"], nodes["y"]]), nodes["bends"][slots]
        tree = Tree(nodes["site"][slots], number[nodes["parent"][slots]], xy[slots], nodes["kind"][slots])
        if problem.bent and problem.goal != "energy":
            bends = {int(row): bends_of(slots[row])[: counts[row]].copy() for row in np.flatnonzero(counts)}
            tree = tree._replace(bends=bends)
        return tree._replace(stations=xy[: problem.stations]) if problem.movable else tree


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
    xy, kinds = tree.station_xy(problem), problem.kinds_on(tree.sites) if tree.kinds is None else tree.kinds
    return Layout(
        sites,
        tree.xy,
        [names[parent] for parent in tree.parents],
        paths=_paths(problem, tree),
        types=[farm.turbine_types[kind].name for kind in kinds] if farm.mixed else (),
        substations={stations[number]: xy[number] for number in problem.movable},
    )


def _paths(problem: Problem, tree: Tree) -> list[Floats | None]:
    """None at all leaves the evaluator to lay the shortest ways."""
    if not problem.farm.bent or (problem.bent and tree.bends is None):
        return []
    paths: list[Floats | None] = [None] * len(tree.xy)
    xy = np.vstack([tree.station_xy(problem), tree.xy])
    for turbine, bends in (tree.bends or {}).items():
        paths[turbine] = np.vstack([tree.xy[turbine], bends, xy[tree.parents[turbine]]])
    return paths


def to_tree(problem: Problem, layout: Layout) -> Tree:
    """A layout whose turbines are on usable sites. A turbine with no path to a substation gets the parent NONE."""
    network = Network.of(problem.farm, layout)
    turbines = network.turbines
    distance, sites = problem.tree.query(network.xy[:turbines])
    if distance.max() >= SAME_PLACE or len(set(sites)) < turbines:
        name = network.names[distance.argmax()]
        cause = f"turbine {name} is not on a usable site" if distance.max() >= SAME_PLACE else "turbines share a site"
        raise InputError(f"the layout does not fit {problem.farm.name}: {cause}")
    return tree_of(problem, network, sites, problem.xy[sites])


def tree_of(problem: Problem, network: Network, sites: Ints, xy: Floats) -> Tree:
    """A network with its turbines on these sites and positions. Its paths are to be found afresh."""
    parent, turbines = network.parent, network.turbines
    numbered = np.where(parent < turbines, parent + problem.stations, parent - turbines)
    kinds, stations = problem.kinds_on(sites, network.kinds), network.xy[turbines:] if problem.movable else None
    return Tree(sites, np.where(network.depth > 0, numbered, NONE), xy, kinds, stations)
