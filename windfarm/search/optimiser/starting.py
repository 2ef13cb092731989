"""Where a chain starts: at random, or from the user's layout."""

import math
from contextlib import suppress

import numpy as np
import shapely
from scipy.spatial import KDTree

from windfarm.errors import InputError
from windfarm.model.arrays import Ints
from windfarm.model.layout import Layout
from windfarm.model.network import Network
from windfarm.model.sites import SAME_PLACE
from windfarm.search.core.area import pull_all_inside
from windfarm.search.core.problem import Problem
from windfarm.search.core.starts import loose, scatter
from windfarm.search.core.state import NONE, OFF_SITE
from windfarm.search.core.workspace import Tree, Workspace, to_tree, tree_of
from windfarm.search.optimiser import lattices
from windfarm.search.optimiser.cabling import feeder_room, sweep
from windfarm.search.optimiser.substations import pulled_inside, starting_places


def start_for(workspace: Workspace, layout: Layout | None, generator: np.random.Generator) -> Tree:
    """The given layout if it fits the farm; else turbines as near to its as may be, or random ones, freshly cabled."""
    problem = workspace.problem
    if layout is None:
        count = random_count(problem, generator)
        if problem.free:
            return completed(workspace, problem, lattices.any_spaced(workspace, count, generator), generator)
        return completed(workspace, problem, loose(problem, scatter(problem, count, generator)), generator)
    _check_near(problem, layout)
    with suppress(InputError):
        tree = _free_tree(workspace, layout) if problem.free else to_tree(problem, layout)
        counted = problem.min_turbines <= len(tree.sites) <= problem.max_turbines
        if counted and (NONE not in tree.parents or not problem.stations) and np.isin(problem.fixed, tree.sites).all():
            return tree if tree.stations is None else tree._replace(stations=pulled_inside(workspace, tree.stations))
    count = min(max(len(layout), problem.min_turbines), problem.max_turbines)
    if problem.free:
        spare = lattices.any_spaced(workspace, count, generator).xy
        pulled = np.empty(layout.xy.shape)
        pull_all_inside(workspace.s, layout.xy.copy(), pulled)
        return completed(workspace, problem, lattices.spaced(workspace, np.vstack([pulled, spare]), count), generator)
    nearest = problem.tree.query(layout.xy)[1]
    return completed(workspace, problem, loose(problem, scatter(problem, count, generator, nearest)), generator)


def random_count(problem: Problem, generator: np.random.Generator) -> int:
    """One that the feeders can carry and that can reach the minimum net power. For energy alone, the most."""
    farm, low, high = problem.farm, problem.min_turbines, problem.max_turbines
    if not farm.cabled and not (farm.mixed and farm.max_capacity_mw):
        return high
    high = max(int(min(high, feeder_room(farm))), low) if farm.cabled else high
    low = min(max(low, math.ceil(farm.min_net_power / farm.type_lone_mw.max())), high)
    return int(generator.integers(low, high + 1))


def completed(workspace: Workspace, problem: Problem, turbines: Tree, generator: np.random.Generator) -> Tree:
    """With types, substations and a first cabling; but no cables if the search is to count conflicts without them."""
    if problem.types_change:
        turbines = turbines._replace(kinds=_random_kinds(problem, turbines, generator))
    if problem.movable:
        turbines = turbines._replace(stations=starting_places(workspace, turbines.xy, generator))
    if problem.stations and not (problem.free and problem.goal == "energy"):
        return sweep(problem, turbines, generator)
    return turbines


def _random_kinds(problem: Problem, turbines: Tree, generator: np.random.Generator) -> Ints:
    """Mostly of one type, and then the smallest for as many as the limit on nameplate output calls for."""
    rated, limit, count = problem.farm.type_rated_mw, problem.farm.max_capacity_mw or math.inf, len(turbines.sites)
    kinds = generator.choice(len(rated), count, p=generator.dirichlet(np.full(len(rated), 0.3)))
    for turbine in generator.permutation(count):
        if rated[problem.kinds_on(turbines.sites, kinds)].sum() <= limit:
            break
        kinds[turbine] = rated.argmin()
    return problem.kinds_on(turbines.sites, kinds)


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
    return tree_of(problem, network, np.where(distance < SAME_PLACE, site, OFF_SITE), xy)
