"""The cheapest cable network that can be put together from branches which the annealing chains have seen.

A *feeder* is a cable into a substation. A *branch* is all that hangs from one feeder, and its *root* is the turbine
that has that cable. Chains, or runs of annealing, that settle on different networks are each right in some part of a
large farm. Choosing branches so that each turbine is in exactly one is a set partitioning problem (Rochat and Taillard,
1995), which HiGHS solves. It overlooks crossings between branches, so the answer must be annealed afterwards. Every
site has a turbine here.
"""

import math
import time
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from windfarm.limits import MAX_TURBINES
from windfarm.model.arrays import Floats, Ints
from windfarm.search.core.highs import FEASIBLE, new_solver, run_solver
from windfarm.search.core.indexed_layout import IndexedLayout
from windfarm.search.core.problem import Problem
from windfarm.search.core.state import State

MAX_BRANCHES = 12_000  # in the linear relaxation: those that were seen last
# The integer problem gets this many branches of least reduced cost, while that is easy.
SHORTLISTS = (400, 600, 900, 1400)
MAX_SEARCH_NODES = 50  # of its branch and bound
EASY_ITERATIONS = 700  # of the simplex method, where no clock sets a limit; each shortlist is about five times the work

# A set of sites is hashed as the sum of their keys. The keys are small enough for floats to add them exactly.
SITE_KEYS = np.random.default_rng(0).integers(1 << 43, size=MAX_TURBINES).astype(float)


class Branch(NamedTuple):
    """One way to cable some turbines to a substation."""

    cost: float  # of its cables, in the annealer's integer units of money
    substation: int
    sites: Ints
    parents: Ints  # what the turbine on each of those sites feeds, counting the substations first and then the sites


Branches = dict[tuple[int, float], Branch]  # by substation and the hash of the sites, in the order last seen


def harvest_branches(state: State, branches: Branches) -> None:
    """Add the current layout's branches to `branches`, leaving out any that is overloaded or has a forbidden fork.

    Of two branches with the same turbines and substation, the cheaper is kept. `state` is the annealer's memory. Its
    `nodes` are the substations and then, from `first_turbine` to `end`, the turbines. Each turbine has its `site`, the
    node that it feeds as its `parent`, and the cost of that cable. A node's `overload` counts the turbines too many on
    its cable, and its `excess_feeders` the cables too many into it: a farm may allow only one cable into each turbine.
    Its `subtree_size` is the number of turbines that its cable carries.
    """
    first_turbine = int(state["first_turbine"])
    nodes = state["nodes"][: state["end"]]
    sites, parents = nodes["site"], nodes["parent"]
    roots = np.where(parents < first_turbine, np.arange(len(nodes)), parents)
    # No turbine is more cables from its root than the largest branch has turbines.
    for _ in range(int(nodes["subtree_size"].max()).bit_length()):  # each pass reaches twice as far towards the root
        roots = roots[roots]
    costs = np.bincount(roots, nodes["cable_cost"], len(nodes))
    # A substation has a negative site, which is clipped. It is its own root, so its key is in no branch's hash.
    hashes = np.bincount(roots, SITE_KEYS.take(sites, mode="clip"), len(nodes))
    violations = np.bincount(roots, nodes["overload"] + nodes["excess_feeders"], len(nodes))

    feeds_substation = (parents >= 0) & (parents < first_turbine)
    for root in np.flatnonzero(feeds_substation & (violations == 0)).tolist():
        substation = int(parents[root])
        key = substation, hashes[root]
        branch = branches.pop(key, None)  # it goes back in at the end, as the last one seen
        if branch is None or costs[root] < branch.cost:
            members = np.flatnonzero(roots == root)
            fed = parents[members]
            fed_by_site = np.where(fed < first_turbine, fed, sites[fed] + first_turbine)
            branch = Branch(costs[root], substation, sites[members], fed_by_site)
        branches[key] = branch


def merge_branches(branches: Branches, more: Branches) -> None:
    """Add `more` to `branches` as the last ones seen. Of two with the same key, the cheaper is kept.

    This pools what the chains have seen. The order matters, because `cheaper_partition` uses only the last
    MAX_BRANCHES.
    """
    for key, branch in more.items():
        known = branches.pop(key, branch)
        branches[key] = branch if branch.cost < known.cost else known


def cheaper_partition(
    problem: Problem, branches: Branches, incumbent: Branches, seconds: float
) -> IndexedLayout | None:
    """Choose a network from `branches` that is cheaper than the network `incumbent`; None if none is found in time.

    `incumbent` holds all the branches of the best feasible layout so far, which are first added to `branches`. The
    linear relaxation ranks the branches. The integer problem is then solved over ever longer shortlists of them, for as
    long as that stays easy. `seconds` is infinite for a budget in iterations. The solver's own counts of its work then
    end the search, so that the result can be repeated.
    """
    merge_branches(branches, incumbent)
    candidates = list(branches.values())[-MAX_BRANCHES:]
    program = _Program.of(problem, candidates)
    deadline = time.monotonic() + seconds
    relaxation = program.solve(deadline).getSolution()
    if not relaxation.dual_valid:
        return None
    by_reduced_cost = np.argsort(relaxation.col_dual, kind="stable")

    chosen = np.arange(len(candidates) - len(incumbent), len(candidates))  # the incumbent's were merged in last
    has_improved = False
    for length in SHORTLISTS:
        shortlist = np.union1d(by_reduced_cost[:length], chosen)
        solver = program.restricted_to(shortlist).solve(deadline, start=np.isin(shortlist, chosen))
        info = solver.getInfo()
        is_cheaper = info.objective_function_value < program.costs[chosen].sum() - 1e-6  # by more than rounding
        if info.primal_solution_status == FEASIBLE and is_cheaper:
            chosen = shortlist[np.array(solver.getSolution().col_value) > 0.5]
            has_improved = True
        was_hard = info.mip_node_count > 1 or (math.isinf(seconds) and info.simplex_iteration_count > EASY_ITERATIONS)
        if was_hard or length >= len(candidates) or time.monotonic() > deadline:
            break
    if not has_improved:
        return None
    parents = np.empty(len(problem.xy), np.intp)
    for column in chosen:
        parents[candidates[column].sites] = candidates[column].parents
    return IndexedLayout(np.arange(len(problem.xy)), parents, problem.xy)


class _Program(NamedTuple):
    """The set partitioning problem. It has a column for each branch, and a row for each site and each substation."""

    costs: Floats
    uses: csc_array  # 1 where a branch takes in a site, or feeds a substation
    lower: Ints  # limits on each row: a site is used exactly once, and a substation up to its number of feeders
    upper: Ints

    @classmethod
    def of(cls, problem: Problem, branches: list[Branch]) -> "_Program":
        """Set up the choice among these branches. The costs are scaled to a mean of 1,000, which suits the solver."""
        site_count = len(problem.xy)
        rows = np.concatenate([np.append(branch.sites, site_count + branch.substation) for branch in branches])
        column_starts = np.cumsum([0, *(len(branch.sites) + 1 for branch in branches)])
        shape = site_count + problem.substation_count, len(branches)
        costs = np.array([branch.cost for branch in branches])
        # A substation with no limit on its feeders could at most have one for each site.
        max_feeders = [substation.max_feeders or site_count for substation in problem.farm.substations]
        once = np.ones(site_count, np.intp)
        return cls(
            costs=costs * (1000 / (costs.mean() or 1)),
            uses=csc_array((np.ones(len(rows)), rows, column_starts), shape),
            lower=np.append(once, np.zeros_like(max_feeders)),
            upper=np.append(once, max_feeders),
        )

    def restricted_to(self, columns: Ints) -> "_Program":
        """Return the same problem with only these branches to choose from."""
        return self._replace(costs=self.costs[columns], uses=self.uses[:, columns])

    def solve(self, deadline: float, start: NDArray[np.bool_] | None = None) -> Any:
        """Solve the integer problem from the choice `start`, or else its linear relaxation. Return the solver.

        `start` says for each branch whether it is chosen. `deadline` is a reading of `time.monotonic`, and may be
        infinite. The caller reads the solution and its status from the solver.
        """
        solver = new_solver(threads=1)
        solver.setOptionValue("presolve", "off")
        solver.setOptionValue("mip_max_nodes", MAX_SEARCH_NODES)
        solver.setOptionValue("time_limit", max(deadline - time.monotonic(), 0.0))
        count, uses = len(self.costs), self.uses
        solver.addRows(len(self.lower), self.lower, self.upper, 0, [], [], [])
        lowest, highest = np.zeros(count), np.full(count, np.inf)
        solver.addCols(count, self.costs, lowest, highest, uses.nnz, uses.indptr[:-1], uses.indices, uses.data)
        if start is not None:
            columns = np.arange(count, dtype=np.int32)
            solver.changeColsIntegrality(count, columns, np.ones(count, np.uint8))
            solver.setSolution(count, columns, start.astype(float))
        run_solver(solver)
        return solver
