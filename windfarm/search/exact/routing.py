"""Cable routing as a mixed-integer program, solved by HiGHS from the heuristic's answer.

There is a binary for each possible cable, direction and number of turbines carried, which prices every load exactly and
gives a tight relaxation. Crossings are forbidden only once a solution has them: each model on the way is a relaxation,
so each one's bound holds.

Where cables may bend, each is priced at the shortest path that `evaluate` would accept, and crossings are never
forbidden, since a detour may avoid them. That bound holds for any paths.
"""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import shapely
from scipy import sparse

from windfarm.errors import InputError
from windfarm.model.arrays import Floats, Ints
from windfarm.model.cables import LOAD_TOLERANCE_MW
from windfarm.model.cabling import BOUNDARY_TOLERANCE, distances_to, in_zones
from windfarm.model.constraints import crossing
from windfarm.model.crossings import TOUCHING
from windfarm.model.evaluation import Evaluation, evaluate
from windfarm.model.farm import Farm
from windfarm.model.layout import Layout
from windfarm.model.network import Network
from windfarm.model.solution import Bound
from windfarm.model.ways import Ways, grown
from windfarm.search.core.highs import FEASIBLE, new_solver, run_solver
from windfarm.search.exact.contradiction import check_bound
from windfarm.search.reporter import Listener, Reporter
from windfarm.search.result import Progress, Result

MOST_BINARIES = 30_000  # above this, only short cables are candidates
CANDIDATES = 8  # nearest neighbours, when pruned; every feeder and every cable of the start is one too
STAND_OFF = 0.02  # metres by which the search's paths may stand off from a corner
ROUNDING = 1e-12  # the share by which two sums of the same costs may differ
SOLVER_TOLERANCE = 1e-7  # the relative gap at which HiGHS stops, and the share by which its bound may be too high


def check_supported(farm: Farm) -> None:
    if farm.conventions == "paper" and farm.wind is not None:
        raise InputError(
            f"the exact router sizes cables by the turbines that they carry, but {farm.name} follows the paper and "
            "sizes them for waked loads; route its positions with a cable table instead"
        )
    if farm.mixed:
        raise InputError("the exact router does not take several turbine types: it counts loads in turbines")
    for station in farm.substations:
        if station.movable:
            raise InputError(
                f"the exact router does not take the movable substation '{station.name}': it needs each cable's length"
            )


def improve(
    found: Result, seconds: float, stop: threading.Event, progress: Listener, spent: float, jobs: int = 1
) -> Result:
    """`found` with a lower bound, and with a cheaper layout if the solver finds one in time.

    `progress` has been told of the share `spent` of the task already.
    """
    started, best = time.monotonic(), found.best
    program = Program(best, jobs)

    def status(fraction: float) -> Progress:
        return Progress(spent + (1 - spent) * fraction, found.iterations, _cost(best), best.layout)

    def is_stopped() -> bool:
        reporter.report(min((time.monotonic() - started) / seconds, 0.99))
        return stop.is_set()

    with Reporter(progress, "€", status) as reporter:
        try:
            while not is_stopped() and (left := started + seconds - time.monotonic()) > 0:
                chosen = program.solve(best, left, is_stopped)
                if chosen is None:
                    break
                candidate = evaluate(found.farm, program.layout(chosen))
                if candidate.feasible and _cost(candidate) < _cost(best):
                    best = candidate
                if found.farm.bent or not program.forbid_crossings(chosen):
                    break
            reporter.report(1)
        except KeyboardInterrupt:
            stop.set()
    bound = program.bound + best.export_cost
    check_bound(bound, _cost(best), SOLVER_TOLERANCE)
    if math.isclose(bound, _cost(best), rel_tol=ROUNDING):
        bound *= 1 - 2 * ROUNDING  # so that rounding alone never makes the gap negative
    gap = 1 - bound / _cost(best) if _cost(best) else 0.0
    return replace(
        found,
        method="route, then HiGHS",
        seconds=found.seconds + time.monotonic() - started,
        final=best,
        best=best,
        interrupted=stop.is_set(),
        bound=Bound(bound, gap, program.pruned, "any" if found.farm.bent else "straight"),
    )


def _cost(evaluation: Evaluation) -> float:
    assert evaluation.cable_cost is not None
    return evaluation.cable_cost + evaluation.export_cost


class _ToleratedWays(Ways):
    """Shortest paths over all the ground on which `evaluate` tolerates a cable, which is more than the search uses.

    The difference can be far more than a metre of cable: where a zone ends at the edge of the cable area, a cable may
    pass round it on the outside.
    """

    @cached_property
    def ground(self) -> shapely.Geometry:
        """The cable area with its tolerance, less the zones without theirs. The clearance is left out."""
        area = self._farm.ways.ground.envelope if self.area is None else self.area.buffer(BOUNDARY_TOLERANCE)
        return area - grown(self.zones, -2 * TOUCHING)


def _least_lengths(farm: Farm, xy: Floats, straight: Floats, wanted: np.ndarray) -> Floats:
    """[turbine, node]: metres that no path of a wanted cable undercuts; infinite where it has none."""
    farm = replace(farm, neighbours=())  # the search's paths keep more than the clearance from them
    ways = farm.ways
    open_ground = (ways.area or ways.ground.envelope) - (ways.zones or shapely.Polygon())
    if not ways.ground.buffer(STAND_OFF).covers(open_ground):  # it was simplified, having too many corners to search
        return straight
    tolerated = _ToleratedWays(ways.area, ways.zones, farm)

    @cache
    def metres(first: int, second: int) -> float:
        way = tolerated.shortest(xy[first], xy[second])
        return math.inf if way is None else float(np.hypot(*np.diff(way, axis=0).T).sum())

    lengths = straight.copy()
    lengths[wanted] = [metres(*sorted(pair)) for pair in np.argwhere(wanted).tolist()]
    return lengths


def _least_loads(start: Evaluation, longest_link: float) -> Floats:
    """Return the least MW for which a cable is sized if it carries 1, 2, ... turbines.

    That is their nameplate output, except under the paper's conventions, which subtract what the cables upstream lose.
    Those cables are limited in length: if straight, by `longest_link`; and in any case by the cost of `start`, since a
    dearer network cannot undercut the bound.
    """
    farm = start.farm
    turbines = np.arange(1, start.turbines + 1)
    nameplate: Floats = turbines.astype(np.float64) * farm.rated_mw
    lossy = [cable for cable in farm.cables if cable.rated_loss_mw_per_m]
    if farm.conventions != "paper" or not lossy:
        return nameplate
    most_lost = max(
        cable.rated_loss_mw_per_m * _cost(start) / cable.cost_per_m if cable.cost_per_m else math.inf for cable in lossy
    )
    upstream = np.where(turbines > 1, most_lost, 0.0)
    if not farm.bent:
        per_link = longest_link * max(cable.rated_loss_mw_per_m for cable in lossy)
        upstream = np.minimum(upstream, (turbines - 1) * per_link)
    return nameplate - upstream


class Program:
    """Binary i is a cable from turbine `tail[i]` to node `head[i]` that carries `load[i]` turbines."""

    def __init__(self, start: Evaluation, jobs: int) -> None:
        self.farm = farm = start.farm
        self.network = network = Network.of(farm, start.layout)
        count = network.turbines
        lengths = np.linalg.norm(network.xy[:count, None] - network.xy, axis=2)
        capacities = [capacity + LOAD_TOLERANCE_MW for capacity, _ in farm.cable_choices]
        loads = _least_loads(start, lengths[:, :count].max())
        most = int(np.count_nonzero(loads <= capacities[-1]))  # turbines on one cable
        self.pruned = count**2 * most > MOST_BINARIES
        allowed = self._candidates(lengths)
        if farm.bent:
            lengths = _least_lengths(farm, network.xy, lengths, allowed)
        tail, head = np.nonzero(allowed & np.isfinite(lengths) if farm.bent else self._clear(allowed))
        arc, level = np.nonzero(np.arange(1, most + 1) <= np.where(head < count, most - 1, most)[:, None])
        self.tail, self.head, self.load = tail[arc], head[arc], level + 1
        prices = np.array([cable.cost_per_m for _, cable in farm.cable_choices], float)
        self.cost = lengths[self.tail, self.head] * prices[np.searchsorted(capacities, loads[level])]
        self.bound = float(sum(self.cost[self.tail == turbine].min() for turbine in range(count)))  # until a better one

        self.highs = new_solver(jobs)
        self.highs.setOptionValue("mip_rel_gap", SOLVER_TOLERANCE)
        columns, ones = np.arange(len(arc), dtype=np.int32), np.ones(len(arc))
        self.highs.addVars(len(arc), 0 * ones, ones)
        self.highs.changeColsCost(len(arc), columns, self.cost)
        self.highs.changeColsIntegrality(len(arc), columns, ones.astype(np.uint8))
        self._constrain(most)

    def _candidates(self, lengths: Floats) -> np.ndarray:
        """[turbine, node]: the cables that are considered."""
        network, count = self.network, self.network.turbines
        allowed = lengths > 0
        if self.pruned:
            near = lengths[:, :count].argsort(axis=1).argsort(axis=1) <= CANDIDATES
            allowed[:, :count] &= near | near.T
            allowed[np.arange(count), network.parent] = True
        return allowed

    def _clear(self, candidates: np.ndarray) -> np.ndarray:
        """Those of the candidates that may be laid straight."""
        network, farm, allowed = self.network, self.farm, candidates.copy()
        for turbine in range(network.turbines):
            heads = np.flatnonzero(allowed[turbine])
            ends = network.xy[heads]
            starts = np.broadcast_to(network.xy[turbine], ends.shape)
            close = distances_to(starts, ends, np.vstack([network.xy, farm.neighbour_xy])) < farm.clearance
            close[:, turbine] = close[np.arange(len(heads)), heads] = False
            blocked = close.any(axis=1)
            if farm.exclusions is not None:
                blocked |= in_zones(farm.ways.zones, shapely.linestrings(np.stack([starts, ends], axis=1)))
            allowed[turbine, heads[blocked]] = False
        return allowed

    def _constrain(self, most: int) -> None:
        count, load, ones = self.network.turbines, self.load, np.ones(len(self.load))
        shape = len(self.network.xy), len(load)

        def by(node: Ints, weights: np.ndarray) -> sparse.csr_array:
            return sparse.csr_array((weights.astype(float), (node, np.arange(len(load)))), shape)

        self._add_rows(by(self.tail, ones)[:count], 1, 1)  # C4
        self._add_rows((by(self.tail, load) - by(self.head, load))[:count], 1, 1)  # C3
        for size in range(2, most):  # a cable of k turbines is fed by at most (k − 1) // size of `size` or more
            self._add_rows((by(self.head, load >= size) - by(self.tail, (load - 1) // size))[:count], -math.inf, 0)
        limits = [math.inf if self.farm.branching else 1] * count
        limits += [station.max_feeders or math.inf for station in self.farm.substations]
        self._add_rows(by(self.head, ones), 0, np.array(limits))
        self._add_rows(sparse.csr_array([self.head >= count], dtype=float), math.ceil(count / most), math.inf)

    def _add_rows(self, rows: sparse.csr_array, low: float, high: float | Floats) -> None:
        rows.eliminate_zeros()
        count = rows.shape[0]
        starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        self.highs.addRows(count, np.zeros(count) + low, np.zeros(count) + high, rows.nnz, starts, columns, rows.data)

    def solve(self, start: Evaluation, seconds: float, is_stopped: Callable[[], bool]) -> Ints | None:
        """Raise the bound, and return the binaries that are set in the solver's best solution, by turbine."""
        parent, carried = Network.of(self.farm, start.layout).parent, start.to_frame()["load_turbines"].to_numpy()
        values = ((self.head == parent[self.tail]) & (self.load == carried[self.tail])).astype(float)
        self.highs.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)
        self.highs.setOptionValue("time_limit", seconds)
        abandoned = threading.Event()

        def watch(event: Any) -> None:
            self.bound = max(self.bound, event.data_out.mip_dual_bound)
            event.data_in.user_interrupt = abandoned.is_set()

        self.highs.cbMipInterrupt.clear()
        self.highs.cbMipInterrupt.subscribe(watch)
        # This thread stays free for Ctrl-C. The other is no daemon: Python aborts if it exits while HiGHS runs.
        pool = ThreadPoolExecutor(1)
        running = [pool.submit(run_solver, self.highs)]
        try:
            while wait(running, 0.1).not_done and not is_stopped():
                pass
        finally:
            abandoned.set()
            pool.shutdown(wait=False)
        if wait(running, 1.0).not_done:
            return None
        info = self.highs.getInfo()
        if info.primal_solution_status != FEASIBLE:
            return None
        self.bound = max(self.bound, info.mip_dual_bound)
        return np.flatnonzero(np.array(self.highs.getSolution().col_value) > 0.5)

    def layout(self, chosen: Ints) -> Layout:
        names, count = self.network.names, self.network.turbines
        feeds, types = (
            [names[head] for head in self.head[chosen]],
            [each.name for each in self.farm.turbine_types] * count,
        )
        return Layout(names[:count], self.network.xy[:count], feeds, types=types)

    def forbid_crossings(self, chosen: Ints) -> bool:
        """Add a constraint for each crossing in a solution (C5). False if it has none."""
        xy = self.network.xy
        edge = np.minimum(self.tail, self.head) * len(xy) + np.maximum(self.tail, self.head)
        pairs = chosen[np.argwhere(np.triu(crossing(xy[self.tail[chosen]], xy[self.head[chosen]])))]
        for pair in pairs:
            self._add_rows(sparse.csr_array([np.isin(edge, edge[pair])], dtype=float), 0, 1)
        return bool(len(pairs))
