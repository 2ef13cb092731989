"""Where a chain starts: at random, or from the user's layout."""

import math
from contextlib import suppress

import numpy as np
import shapely
from scipy.spatial import KDTree

from windfarm.errors import InputError
from windfarm.model.layout import Layout
from windfarm.model.network import Network
from windfarm.model.sites import SAME_PLACE
from windfarm.search.core.area import pull_all_inside
from windfarm.search.core.problem import Problem
from windfarm.search.core.starts import loose, scatter
from windfarm.search.core.state import NONE, OFF_SITE
from windfarm.search.core.workspace import Tree, Workspace, parents_of, to_tree
from windfarm.search.optimiser import lattices
from windfarm.search.optimiser.cabling import feeder_room, sweep


def start_for(workspace: Workspace, layout: Layout | None, generator: np.random.Generator) -> Tree:
    """The given layout if it fits the farm; else turbines as near to its as may be, or random ones, freshly cabled."""
    problem = workspace.problem
    if layout is None:
        count = random_count(problem, generator)
        if problem.free:
            return cabled(problem, lattices.any_spaced(workspace, count, generator), generator)
        return cabled(problem, loose(problem, scatter(problem, count, generator)), generator)
    _check_near(problem, layout)
    with suppress(InputError):
        tree = _free_tree(workspace, layout) if problem.free else to_tree(problem, layout)
        counted = problem.min_turbines <= len(tree.sites) <= problem.max_turbines
        if counted and (NONE not in tree.parents or not problem.stations) and np.isin(problem.fixed, tree.sites).all():
            return tree
    count = min(max(len(layout), problem.min_turbines), problem.max_turbines)
    if problem.free:
        spare = lattices.any_spaced(workspace, count, generator).xy
        pulled = np.empty(layout.xy.shape)
        pull_all_inside(workspace.s, layout.xy.copy(), pulled)
        return cabled(problem, lattices.spaced(workspace, np.vstack([pulled, spare]), count), generator)
    nearest = problem.tree.query(layout.xy)[1]
    return cabled(problem, loose(problem, scatter(problem, count, generator, nearest)), generator)


def random_count(problem: Problem, generator: np.random.Generator) -> int:
    """One that the feeders can carry and that can reach the minimum net power. For energy alone, the most."""
    farm, low, high = problem.farm, problem.min_turbines, problem.max_turbines
    if not farm.cabled:
        return high
    high = max(int(min(high, feeder_room(farm))), low)
    low = min(max(low, math.ceil(farm.min_net_power / farm.lone_mw)), high)
    return int(generator.integers(low, high + 1))


def cabled(problem: Problem, turbines: Tree, generator: np.random.Generator) -> Tree:
    """A first cabling, unless the search is to count conflicts but has no cables."""
    return (
        sweep(problem, turbines, generator)
        if problem.stations and not (problem.free and problem.goal == "energy")
        else turbines
    )


def _check_near(problem: Problem, layout: Layout) -> None:
    xy = shapely.get_coordinates(problem.area) if problem.free else problem.xy
    distance = (KDTree(xy) if problem.free else problem.tree).query(layout.xy)[0].min()
    if distance > max(np.ptp(xy, axis=0).max(), 1000):
        raise InputError(f"the start is {distance / 1000:,.0f} km from {problem.farm.name}; is it another farm's?")


def _free_tree(workspace: Workspace, layout: Layout) -> Tree:
    """A layout with its own cables, and its turbines pulled into the area."""
    problem = workspace.problem
    network = Network.of(problem.farm, layout)
    xy = network.xy[: network.turbines].copy()
    distance, site = problem.tree.query(xy)  # the problem's only sites are the fixed ones
    pull_all_inside(workspace.s, xy, xy)
    xy[distance < SAME_PLACE] = problem.xy[site[distance < SAME_PLACE]]
    if len(np.unique(xy, axis=0)) < len(xy):
        raise InputError("turbines share a place")
    return Tree(np.where(distance < SAME_PLACE, site, OFF_SITE), parents_of(problem, network), xy)
