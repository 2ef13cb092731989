"""Random sites to start from, and the plainest cables for them."""

import numpy as np

from windfarm.model.arrays import Ints
from windfarm.search.core.problem import Problem
from windfarm.search.core.state import NONE
from windfarm.search.core.workspace import Tree

SWEEPS = 12


def scatter(problem: Problem, count: int, generator: np.random.Generator, first: Ints | None = None) -> Ints:
    """`count` sites that keep the spacing: the fixed ones, then as many of `first` as fit, then random ones.

    Where those do not fit, sweeps across the farm pack tighter. Failing that there are fewer, down to the farm's
    minimum, and failing that they are crowded, for the annealer to sort out.
    """
    random_order = generator.permutation(len(problem.xy))
    sites = _pack(problem, count, random_order if first is None else np.concatenate([first, random_order]))
    for angle in generator.uniform(0, 2 * np.pi) + np.arange(SWEEPS) * np.pi / SWEEPS:
        if len(sites) < (count if first is None else problem.min_turbines):
            sites = max(sites, _pack(problem, count, np.argsort(problem.xy @ [np.cos(angle), np.sin(angle)])), key=len)
    crowded = random_order[~np.isin(random_order, sites)][: max(problem.min_turbines - len(sites), 0)]
    return np.concatenate([np.array(sites, np.intp), crowded])


def _pack(problem: Problem, count: int, order: Ints) -> list[int]:
    blocked, sites = np.zeros(len(problem.xy), bool), list[int]()
    for site in [*problem.fixed.tolist(), *order.tolist()]:
        if len(sites) == count:
            break
        if not blocked[site]:
            sites.append(site)
            blocked[problem.tree.query_ball_point(problem.xy[site], problem.spacing)] = True
    return sites


def loose(problem: Problem, sites: Ints) -> Tree:
    """Turbines on these sites, without cables."""
    return Tree(sites, np.full(len(sites), NONE), problem.xy[sites])


def star(problem: Problem, turbines: Tree) -> Tree:
    """Every turbine cabled straight to its nearest substation."""
    offsets = turbines.xy[:, None] - turbines.station_xy(problem)
    return turbines._replace(parents=np.linalg.norm(offsets, axis=2).argmin(axis=1), bends=None)
