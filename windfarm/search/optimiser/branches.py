"""For routing alone: the cheapest network that can be put together from branches which the chains have seen.

Chains that settle apart are each right in some part of a large farm. To choose branches so that each turbine is in one
is set partitioning (Rochat and Taillard, 1995). That overlooks crossings between branches, which annealing mends.
"""

import math
import time
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array

from windfarm.limits import MAX_TURBINES
from windfarm.model.arrays import Floats, Ints
from windfarm.search.core.highs import FEASIBLE, new_solver, run_solver
from windfarm.search.core.problem import Problem
from windfarm.search.core.state import State
from windfarm.search.core.workspace import Tree

MOST_BRANCHES = 12_000  # in the linear relaxation: those last seen
SHORTLISTS = 400, 600, 900, 1400  # in the integer problem, each in turn while that is easy: those of least reduced cost
MOST_NODES = 50  # of its branch and bound
EASY = 700  # simplex iterations, where no clock limits the next; the work rises about fivefold with each shortlist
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
    limits, deadline = np.array([[1] * count + [0] * len(feeders), [1] * count + feeders]), time.monotonic() + seconds
    relaxed = _solved(costs, uses, limits, deadline, None).getSolution()
    chosen = first = np.arange(len(pool) - len(incumbent), len(pool))
    for length in SHORTLISTS if relaxed.dual_valid else ():
        kept = np.union1d(np.argsort(relaxed.col_dual, kind="stable")[:length], chosen)
        solver = _solved(costs[kept], uses[:, kept], limits, deadline, np.isin(kept, chosen))
        info = solver.getInfo()
        if info.primal_solution_status == FEASIBLE and info.objective_function_value < costs[chosen].sum() - 1e-6:
            chosen = kept[np.array(solver.getSolution().col_value) > 0.5]
        was_hard = info.mip_node_count > 1 or (math.isinf(seconds) and info.simplex_iteration_count > EASY)
        if was_hard or length >= len(pool) or time.monotonic() > deadline:
            break
    if chosen is first:
        return None
    parents = np.empty(count, np.intp)
    for column in chosen:
        parents[pool[column].sites] = pool[column].parents
    return Tree(np.arange(count), parents, problem.xy)


def _solved(costs: Floats, uses: csc_array, limits: Ints, deadline: float, start: np.ndarray | None) -> Any:
    """HiGHS, after the integer problem from `start`, or without one the linear relaxation."""
    solver, columns = new_solver(threads=1), np.arange(len(costs), dtype=np.int32)
    options = {"presolve": "off", "mip_max_nodes": MOST_NODES, "time_limit": max(deadline - time.monotonic(), 0.0)}
    for name, value in options.items():
        solver.setOptionValue(name, value)
    solver.addRows(limits.shape[1], *limits, 0, [], [], [])
    bounds = np.zeros(len(costs)), np.full(len(costs), np.inf)
    solver.addCols(len(costs), costs, *bounds, uses.nnz, uses.indptr[:-1], uses.indices, uses.data)
    if start is not None:
        solver.changeColsIntegrality(len(costs), columns, np.ones(len(costs), np.uint8))
        solver.setSolution(len(costs), columns, start.astype(float))
    run_solver(solver)
    return solver
