"""The exact solver behind `route(exact=True)`: a mixed-integer linear program, solved by HiGHS.

The formulation is a capacitated spanning forest with load-indexed arcs. The binary x[i, j, k] is 1 if a
cable runs from turbine i to node j, a turbine or a substation, and carries exactly k turbines. Indexing
by load prices every cable exactly, whatever the price list, and gives a tight linear relaxation.
`cable_arcs` lists the binaries and their costs, and calls i the *tail*, j the *head* and k the *load*.
A *feeder* is a cable into a substation. The program is

    minimise    Σ cost[i, j, k] x[i, j, k]
    subject to  Σ x[i, ·, ·] = 1                        each turbine i has one cable out (C4),
                Σ k x[i, ·, k] − Σ k x[·, i, k] = 1     which carries i and all that enters i (C3),
                Σ x[·, j, ·] ≤ the limit at node j      feeder limits, and the rule on branching,

with two families of valid inequalities. C1 to C5 are the paper's constraints. Capacity (C2) holds
because there is no binary for a load that is too large.

The rule that cables do not cross (C5) is a lazy constraint: a pair is forbidden only once a solution
has it, and the program is solved again. Each program on the way is a relaxation, so each one's dual
bound is a valid lower bound. Where cables may bend, crossings are never forbidden, since a detour may
avoid them, and each cable is priced at its shortest path. That bound holds for any paths.

The *incumbent* is the cheapest feasible layout known. It begins as the heuristic search's answer.
The nodes are numbered with the turbines first and the substations after them. `farm.bent` says whether
cables may bend, and `routing_cost` is the euros of a layout's cables, with its export cables to the shore.
*The paper* is Butterwick et al. (2023).
"""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from windfarm.errors import InputError
from windfarm.model.arrays import Floats, Ints
from windfarm.model.evaluation import Bound, Evaluation
from windfarm.model.evaluator import evaluate
from windfarm.model.farm import Farm, movable_substation_names
from windfarm.model.layout import Layout
from windfarm.model.network import Network
from windfarm.model.paper_constraints import crossing
from windfarm.search.core.highs import FEASIBLE, new_solver, run_solver
from windfarm.search.exact import check_bound
from windfarm.search.exact.cable_arcs import arc_variables, routing_cost
from windfarm.search.reporter import Listener, Reporter
from windfarm.search.result import Progress, Result
from windfarm.waiting import announced

if TYPE_CHECKING:
    from highspy.highs import HighsCallbackEvent

COST_ROUNDING = 1e-12  # the share by which two sums of the same costs may differ
MIP_GAP = 1e-7  # the relative gap at which HiGHS stops, and the share by which its bound may be too high
HIGHS_POLL_SECONDS = 0.1  # between two looks at whether to stop while HiGHS runs
HIGHS_GRACE_SECONDS = 1.0  # that HiGHS gets to return its solution, once it has been interrupted


def check_supported(farm: Farm) -> None:
    """Raise an `InputError` unless the farm's loads can be counted in turbines and its nodes are fixed.

    `route` calls this before it searches, so that no time is spent on a farm that the program cannot
    model.
    """
    if farm.conventions == "paper" and farm.wind is not None:
        raise InputError(
            f"the exact router sizes cables by the turbines that they carry, but {farm.name} follows the paper and "
            "sizes them for waked loads; route its positions with a cable table instead"
        )
    if farm.mixed:
        raise InputError("the exact router does not take several turbine types: it counts loads in turbines")
    if movable := movable_substation_names(farm):
        raise InputError(
            f"the exact router does not take the movable substation '{movable[0]}': it needs each cable's length"
        )


def improve(
    found: Result, seconds: float, stop: threading.Event, progress: Listener, spent: float, jobs: int = 1
) -> Result:
    """Return the search's result `found` with a lower bound, and with any cheaper layout met in time.

    This is the loop that adds the lazy constraints. It ends when a solution has no crossing, after
    `seconds`, or on `stop` or Ctrl-C. Where cables may bend, the program is solved only once. `spent` is
    the share of the whole job that `progress` has been told is done, and `jobs` is the number of threads
    for HiGHS. Ctrl-C sets `stop`. A bound above the incumbent's cost is a fault, and raises `RuntimeError`.
    """
    started = time.monotonic()
    incumbent = found.best
    with announced("preparing the exact solver", progress):
        program = CableProgram(incumbent, jobs)

    def status(fraction: float) -> Progress:
        """Describe the incumbent for `progress`, once this `fraction` of the solver's own time has passed."""
        overall_fraction = spent + (1 - spent) * fraction
        return Progress(overall_fraction, found.iterations, routing_cost(incumbent), incumbent.layout)

    def should_stop() -> bool:
        """Report progress, and return whether the caller has asked to stop."""
        # The share stays below 1, which is kept for the last report.
        reporter.report(min((time.monotonic() - started) / seconds, 0.99))
        return stop.is_set()

    with Reporter(progress, "€", status) as reporter:
        try:
            while not should_stop() and (seconds_left := started + seconds - time.monotonic()) > 0:
                chosen = program.solve(incumbent, seconds_left, should_stop)
                if chosen is None:
                    break
                candidate = evaluate(found.farm, program.to_layout(chosen))
                if candidate.feasible and routing_cost(candidate) < routing_cost(incumbent):
                    incumbent = candidate
                if found.farm.bent or not program.forbid_crossings(chosen):
                    break
            reporter.report(1)
        except KeyboardInterrupt:
            stop.set()
    bound = _checked_bound(program, incumbent)
    return replace(
        found,
        method="route, then HiGHS",
        seconds=found.seconds + time.monotonic() - started,
        final=incumbent,
        best=incumbent,
        interrupted=stop.is_set(),
        bound=bound,
    )


def _checked_bound(program: "CableProgram", incumbent: Evaluation) -> Bound:
    """Return the program's lower bound and its gap to the incumbent, or raise if the two contradict.

    The export cables cost the same in every layout, so the program leaves them out until here. The
    `Bound` also says what it covers: whether long cables were left out of the program (`pruned`), and
    whether it holds for cables of any path or only for straight ones.
    """
    cost = routing_cost(incumbent)
    lower_bound = program.lower_bound + incumbent.export_cost
    check_bound(lower_bound, cost, MIP_GAP)
    if math.isclose(lower_bound, cost, rel_tol=COST_ROUNDING):
        lower_bound *= 1 - 2 * COST_ROUNDING  # so that rounding alone never makes the gap negative
    gap = 1 - lower_bound / cost if cost else 0.0
    return Bound(lower_bound, gap, program.variables.pruned, "any" if program.farm.bent else "straight")


class CableProgram:
    """The program in HiGHS for the turbines of the layout `start`, and the best lower bound so far."""

    def __init__(self, start: Evaluation, jobs: int) -> None:
        """Build the program, as yet without the rule on crossings, for HiGHS to solve on `jobs` threads."""
        self.farm = start.farm
        self.network = Network.of(self.farm, start.layout)
        self.variables = arc_variables(start, self.network)
        # Until HiGHS has a better bound: each turbine pays at least for its cheapest cable out.
        tail, cost = self.variables.tail, self.variables.cost
        self.lower_bound = float(sum(cost[tail == turbine].min() for turbine in range(self.network.turbine_count)))

        self.highs = new_solver(jobs)
        self.highs.setOptionValue("mip_rel_gap", MIP_GAP)
        self._add_binaries()
        self._add_flow_constraints()
        self._add_subtree_size_cuts()
        self._add_in_degree_limits()
        self._add_feeder_count_cut()

    def _add_binaries(self) -> None:
        """Add a column for each variable: an integer from 0 to 1, with its cost."""
        count = len(self.variables.cost)
        columns = np.arange(count, dtype=np.int32)
        self.highs.addVars(count, np.zeros(count), np.ones(count))
        self.highs.changeColsCost(count, columns, self.variables.cost)
        self.highs.changeColsIntegrality(count, columns, np.ones(count, np.uint8))

    def _add_flow_constraints(self) -> None:
        """Give each turbine one cable out (C4), which carries one turbine more than enters it (C3).

        Loads thus rise along every path, which rules out cycles, so each path ends at a substation.
        """
        tail, head, load = self.variables.tail, self.variables.head, self.variables.load
        turbine_count = self.network.turbine_count
        cables_out = self._incidence_matrix(tail, np.ones(len(tail)))
        self._add_rows(cables_out[:turbine_count], lower=1, upper=1)
        net_outflow = self._incidence_matrix(tail, load) - self._incidence_matrix(head, load)
        self._add_rows(net_outflow[:turbine_count], lower=1, upper=1)

    def _add_subtree_size_cuts(self) -> None:
        """Add valid inequalities on the loads that enter each turbine, to tighten the linear relaxation.

        If a turbine's cable carries k turbines, then k − 1 enter the turbine. So for any size s, at
        most ⌊(k − 1) ÷ s⌋ of the cables that enter it can carry s or more.
        """
        tail, head, load = self.variables.tail, self.variables.head, self.variables.load
        for size in range(2, self.variables.max_load):
            large_cables_in = self._incidence_matrix(head, load >= size)
            room_for_them = self._incidence_matrix(tail, (load - 1) // size)
            excess = large_cables_in - room_for_them
            self._add_rows(excess[: self.network.turbine_count], lower=-math.inf, upper=0)

    def _add_in_degree_limits(self) -> None:
        """Limit the feeders into each substation and, if cables may not branch, allow one into each turbine."""
        head = self.variables.head
        turbine_limit = math.inf if self.farm.branching else 1
        limits = [turbine_limit] * self.network.turbine_count
        limits += [station.max_feeders or math.inf for station in self.farm.substations]  # None is no limit
        cables_in = self._incidence_matrix(head, np.ones(len(head)))
        self._add_rows(cables_in, lower=0, upper=np.array(limits))

    def _add_feeder_count_cut(self) -> None:
        """Add the valid inequality that enough cables enter the substations to carry all the turbines."""
        turbine_count = self.network.turbine_count
        is_feeder = self.variables.head >= turbine_count
        min_feeders = math.ceil(turbine_count / self.variables.max_load)  # no cable carries more than `max_load`
        self._add_rows(sparse.csr_array([is_feeder], dtype=float), lower=min_feeders, upper=math.inf)

    def _incidence_matrix(self, node: Ints, coefficients: np.ndarray) -> sparse.csr_array:
        """Return a sparse matrix, [node, variable], from whose rows the constraints at each node are made.

        Both arguments have an entry for each variable. A variable's column is zero, except for its
        coefficient in the row of its `node`. If `node` holds the variables' tails, a row times x is
        thus a weighted sum over the cables out of one node; if it holds their heads, over the cables
        into it.
        """
        columns = np.arange(len(node))
        shape = len(self.network.xy), len(node)
        return sparse.csr_array((coefficients.astype(float), (node, columns)), shape)

    def _add_rows(self, rows: sparse.csr_array, lower: float, upper: float | Floats) -> None:
        """Add the constraints lower ≤ rows · x ≤ upper to the program."""
        rows.eliminate_zeros()
        count = rows.shape[0]
        row_starts = rows.indptr[:-1].astype(np.int32)
        columns = rows.indices.astype(np.int32)
        lower_limits = np.full(count, lower, float)
        upper_limits = np.full(count, upper, float)
        self.highs.addRows(count, lower_limits, upper_limits, rows.nnz, row_starts, columns, rows.data)

    def solve(self, incumbent: Evaluation, seconds: float, should_stop: Callable[[], bool]) -> Ints | None:
        """Run HiGHS from the incumbent for at most `seconds`, and raise the lower bound to its dual bound.

        Return the variables that are 1 in its best solution, one for each turbine in order. Return
        None if it has no solution, or was told to stop and has not yet done so.
        """
        self._warm_start(incumbent)
        self.highs.setOptionValue("time_limit", seconds)
        if not self._run_interruptibly(should_stop):
            return None
        info = self.highs.getInfo()
        if info.primal_solution_status != FEASIBLE:
            return None
        self.lower_bound = max(self.lower_bound, info.mip_dual_bound)
        return np.flatnonzero(np.array(self.highs.getSolution().col_value) > 0.5)

    def _warm_start(self, incumbent: Evaluation) -> None:
        """Give HiGHS the incumbent's cables as its first solution, so that it can prune by their cost at once.

        A large farm's program leaves out long cables, but never those of the layout that it was built from.
        """
        tail, head, load = self.variables.tail, self.variables.head, self.variables.load
        network = Network.of(self.farm, incumbent.layout)  # a turbine's parent is the node that it feeds
        is_laid = (head == network.parent[tail]) & (load == network.subtree_sizes[tail])
        columns = np.arange(len(is_laid), dtype=np.int32)
        self.highs.setSolution(len(columns), columns, is_laid.astype(float))

    def _run_interruptibly(self, should_stop: Callable[[], bool]) -> bool:
        """Run HiGHS until it ends or `should_stop()` holds, and return whether it has ended.

        HiGHS runs on a second thread, so that this one stays free for Ctrl-C. That thread is no
        daemon, because Python aborts if it exits while HiGHS runs. A callback records the dual bound
        on the way, so even a run that is abandoned raises the lower bound.
        """
        abandoned = threading.Event()

        def on_interrupt_check(event: "HighsCallbackEvent") -> None:
            """Record the dual bound so far, and answer HiGHS, which calls this as it runs to ask whether to stop."""
            self.lower_bound = max(self.lower_bound, event.data_out.mip_dual_bound)
            assert event.data_in is not None
            event.data_in.user_interrupt = abandoned.is_set()

        self.highs.cbMipInterrupt.clear()
        self.highs.cbMipInterrupt.subscribe(on_interrupt_check)
        pool = ThreadPoolExecutor(1)
        run = pool.submit(run_solver, self.highs)
        try:
            while wait([run], HIGHS_POLL_SECONDS).not_done and not should_stop():
                pass
        finally:
            abandoned.set()
            pool.shutdown(wait=False)
        return bool(wait([run], HIGHS_GRACE_SECONDS).done)

    def to_layout(self, chosen: Ints) -> Layout:
        """Return the layout whose cables are the `chosen` variables, one for each turbine in order.

        The cables are straight, even where they may bend, and may cross. The caller must check that they are feasible.
        """
        names = self.network.names
        turbine_count = self.network.turbine_count
        feeds = [names[head] for head in self.variables.head[chosen]]
        # The farm has one type of turbine. The list holds its name, or is empty if the farm names no types.
        type_name = [turbine_type.name for turbine_type in self.farm.turbine_types]
        return Layout(names[:turbine_count], self.network.xy[:turbine_count], feeds, types=type_name * turbine_count)

    def forbid_crossings(self, chosen: Ints) -> bool:
        """Add a lazy constraint (C5) for each crossing among the `chosen` variables; return whether there was any.

        Each constraint allows at most one cable on the two edges that cross, in either direction and
        with any load.
        """
        xy = self.network.xy
        tail, head = self.variables.tail, self.variables.head
        edge = np.minimum(tail, head) * len(xy) + np.maximum(tail, head)  # one number for each pair of nodes
        crosses = crossing(xy[tail[chosen]], xy[head[chosen]])
        crossing_pairs = chosen[np.argwhere(np.triu(crosses))]
        for pair in crossing_pairs:
            on_either_edge = np.isin(edge, edge[pair])
            self._add_rows(sparse.csr_array([on_either_edge], dtype=float), lower=0, upper=1)
        return len(crossing_pairs) > 0
