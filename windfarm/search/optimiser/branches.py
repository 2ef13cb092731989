"""For routing alone: the cheapest network that can be put together from branches which the chains have seen.

Chains that settle apart are each right in some part of a large farm. To choose branches so that each turbine is in one
is set partitioning (Rochat and Taillard, 1995). That overlooks crossings between branches, which annealing mends.
"""

import time
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse import csc_array

from windfarm.limits import MAX_TURBINES
from windfarm.model.arrays import Floats, Ints
from windfarm.search.core.problem import Problem
from windfarm.search.core.state import State
from windfarm.search.core.workspace import Tree

MOST_BRANCHES = 12_000  # in the linear relaxation: those last seen
SHORTLISTS = 400, 600, 900, 1400  # in the integer problem, each in turn while that is easy: those of least reduced cost
MOST_NODES = 50  # of its branch and bound
KEYS = np.random.default_rng(0).integers(1 << 43, size=MAX_TURBINES).astype(float)  # of sites; they add up exactly


class Branch(NamedTuple):
    cost: float
    station: int
    sites: Ints
    parents: Ints  # counting the substations first, then the sites


Branches = dict[tuple[int, float], Branch]  # by substation and a hash of the sites, in the order last seen


def harvest(s: State, branches: Branches) -> None:
    """Note each branch of the current layout that is within its limits, unless a cheaper one has the same turbines."""
    first = int(s["rules"]["stations"])
    nodes = s["nodes"][: s["end"]]
    site, parent = nodes["site"], nodes["parent"]
    head = np.where(parent < first, np.arange(len(nodes)), parent)
    for _ in range(int(nodes["carried"].max()).bit_length()):
        head = head[head]
    faults = nodes["overload"] + nodes["surplus"]
    costs, hashes, faults = (np.bincount(head, each) for each in (nodes["cost"], KEYS.take(site, mode="clip"), faults))
    for top in np.flatnonzero((parent[: len(costs)] >= 0) & (parent[: len(costs)] < first) & (faults == 0)).tolist():
        key = int(parent[top]), hashes[top]
        known = branches.pop(key, None)
        if known is None or costs[top] < known.cost:
            rows = np.flatnonzero(head == top)
            above = parent[rows]
            known = Branch(costs[top], key[0], site[rows], np.where(above < first, above, site[above] + first))
        branches[key] = known


def merge(branches: Branches, more: Branches) -> None:
    for key, branch in more.items():
        known = branches.pop(key, branch)
        branches[key] = branch if branch.cost < known.cost else known


def partition(problem: Problem, branches: Branches, incumbent: Branches, seconds: float) -> Tree | None:
    """A choice that is cheaper than the branches `incumbent`, if one is found."""
    merge(branches, incumbent)
    pool, count = list(branches.values())[-MOST_BRANCHES:], len(problem.xy)
    rows = np.concatenate([np.append(each.sites, count + each.station) for each in pool])
    starts = np.cumsum([0, *(len(each.sites) + 1 for each in pool)])
    uses = csc_array((np.ones(len(rows)), rows, starts), (count + problem.stations, len(pool)))
    costs: Floats = np.array([each.cost for each in pool])
    costs *= 1000 / (costs.mean() or 1)
    feeders = [each.max_feeders or count for each in problem.farm.substations]
    deadline, options = time.monotonic() + seconds, {"presolve": False, "time_limit": seconds}
    relaxed = linprog(costs, uses[count:], feeders, uses[:count], np.ones(count), options=options)
    chosen = first = np.arange(len(pool) - len(incumbent), len(pool))
    for length in SHORTLISTS if relaxed.success else ():
        kept = np.union1d(np.argsort(relaxed.lower.marginals, kind="stable")[:length], chosen)
        within = LinearConstraint(uses[:, kept], [1] * count + [0] * len(feeders), [1] * count + feeders)
        options |= {"node_limit": MOST_NODES, "time_limit": max(deadline - time.monotonic(), 0)}
        found = milp(costs[kept], constraints=within, integrality=1, bounds=Bounds(0, 1), options=dict(options))
        if found.x is not None and found.fun < costs[chosen].sum() - 1e-6:
            chosen = kept[found.x > 0.5]
        if not found.success or found.mip_node_count > 1 or length >= len(pool):
            break
    if chosen is first:
        return None
    parents = np.empty(count, np.intp)
    for column in chosen:
        parents[pool[column].sites] = pool[column].parents
    return Tree(np.arange(count), parents, problem.xy)
