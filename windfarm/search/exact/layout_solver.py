"""The exact solver behind `optimise(exact=True)`, which chooses turbines' sites and cables together.

The objective is a ratio, cost ÷ net power, and is minimised by a parametric search. A *round* fixes a
*target* value, and searches by branch and bound for every layout whose objective is below it. If
there is none, the target is a lower bound, and the next round has a higher one. If there are some,
the best of them is optimal. A low target prunes more, so the early rounds are quick, and a run that
is cut short still has the bound of its last complete round.

A round has a *subproblem* for each number of turbines, and each subproblem has a *task* for each
site that could be the nearest to a substation. Tasks run on separate threads. *Work* counts their
steps, roughly.

The *incumbent* is the best layout known. No round assumes that it exists. The highest target lies
just above the incumbent, so a round at that target must find the incumbent again, or a better
layout. If a faulty bound prunes them, the lower bound ends above the incumbent, which is an error.

A *set* is a choice of sites for all the turbines. Finding its best cables takes tables over all its
subsets, which are too large above `MAX_CABLED_TURBINES` turbines. A larger set can only be pruned.
docs/exact.md has the whole argument.

`LOAD_TOLERANCE_MW` (1 W) keeps rounding errors from rejecting a power that is exactly at its limit.
Objectives that differ by less than the share `TIE_TOLERANCE` count as equal.
"""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

from windfarm.errors import InputError
from windfarm.model.design_wakes import Interference, TurbOPark
from windfarm.model.evaluation import Bound, Evaluation
from windfarm.model.farm import Farm
from windfarm.model.paper_cables import LOAD_TOLERANCE_MW
from windfarm.search.core.compiler import unit_of
from windfarm.search.core.units import prepare
from windfarm.search.exact import check_bound
from windfarm.search.exact.branch_and_bound import EXHAUSTED, LEAF_SURVIVED, PAUSED, explore_tree
from windfarm.search.exact.farm_tables import allowed_sites, tabulate_farm
from windfarm.search.exact.network_enumeration import TIE_TOLERANCE, NetworkEnumerator
from windfarm.search.exact.search_stack import WORK, root_stack
from windfarm.search.exact.subproblems import Subproblem, open_subproblems, prune_feeder_plans
from windfarm.search.exact.subset_bounds import MAX_CABLED_TURBINES, CostWeights, bound_cable_cost, empty_subset_tables
from windfarm.search.reporter import Listener, Reporter
from windfarm.search.result import Progress, Result
from windfarm.waiting import announced

# The largest farm that the solver takes
MAX_EXACT_SITES = 150
MAX_EXACT_TURBINES = 20
MAX_EXACT_SUBSTATIONS = 8
MAX_WAKE_TABLE_SIZE = 200_000_000  # pairs of sites × directions × speeds

# A step is the distance from the lower bound up to the next target.
FIRST_TARGET_STEP = 5e-4  # as a share of the first lower bound
MIN_TARGET_STEP = 1e-6  # as a share of the lower bound
LAST_STEP_STRETCH = 1.5  # a step may be this many times longer, if it then reaches the highest target
MAX_STEP_GROWTH = 2.0  # from one round to the next
TARGET_HEADROOM = 10 * TIE_TOLERANCE  # the share by which the highest target exceeds the incumbent

# A round should take this many times the work of the one before, or less if time is short.
MAX_WORK_GROWTH = 5.0
MIN_WORK_GROWTH = 1.1
USABLE_TIME_SHARE = 0.8  # of the time left, which the next round is planned to fit in

WORK_PER_CALL = 500_000  # that compiled code does before Python can stop it: a few milliseconds
ROUND_POLL_SECONDS = 0.05  # between two looks at the clock while a round runs


class ProofLimits(NamedTuple):
    """The time and the threads that a proof may use, and an event that ends it early."""

    seconds: float
    jobs: int
    stop: threading.Event


class RoundOutcome(NamedTuple):
    """What a round found, or one task of a round."""

    complete: bool  # whether every layout was either pruned or examined
    work: int = 0
    best: Evaluation | None = None  # the best layout found below the target


def check_supported(farm: Farm) -> None:
    """Raise an `InputError` for a farm that the bounds do not cover, or that is too large to begin on."""
    feature = _unsupported_feature(farm)
    if feature is not None:
        raise InputError(f"the exact solver does not take {feature}")
    if farm.wind is None:
        raise InputError(f"{farm.name} has no wind, so only its cables can be solved exactly; use `route`")
    if farm.economics is None or not farm.priced:
        raise InputError(f"{farm.name} lacks the price of a turbine or of a cable, so it has no objective to prove")
    _check_farm_size(farm)


def _unsupported_feature(farm: Farm) -> str | None:
    """Name the first feature of the farm that the bounds do not cover, with the reason; or return None."""
    if farm.placement == "free":
        return 'placement = "free": it branches on a finite set of sites'
    if not farm.cabled:
        return 'objective = "energy": its bounds are on a cost per MW'
    if farm.neighbours:  # the turbines of other farms nearby, whose wakes reach this one
        return "neighbours: its bounds take each turbine alone to be unwaked"
    if isinstance(farm.wake, TurbOPark):
        return "the TurbOPark wake: it takes deficits at the hub"
    if farm.bent:
        return 'cable_paths = "bent": it lists networks of straight cables, so set cable_paths = "straight"'
    if farm.mixed:
        return "several turbine types: it branches on sites alone"
    if farm.movable_substations:
        return "a movable substation: it orders the sites by their distance"
    return None


def _check_farm_size(farm: Farm) -> None:
    """Raise an `InputError` if the farm has too many sites, turbines, substations or wind directions.

    Beyond these limits a proof is out of reach. `farm.turbines` holds the fewest and the most turbines. If even
    the fewest are too many to cable, no round could find a layout. Only the `allowed_sites` count, which are those
    clear of the substations and the exclusion zones.
    """

    def check_count(what: str, count: int, limit: int) -> None:
        """Refuse the farm if its `count` exceeds `limit`. `what` names the things counted, for the message."""
        if count > limit:
            raise InputError(f"the exact solver takes at most {limit} {what}, but {farm.name} has {count:,}")

    site_count = len(allowed_sites(farm))
    check_count("candidate sites", site_count, MAX_EXACT_SITES)
    check_count("turbines", _max_turbine_count(farm, site_count), MAX_EXACT_TURBINES)
    check_count("turbines as the fewest allowed", farm.turbines[0], MAX_CABLED_TURBINES)
    check_count("substations", len(farm.substations), MAX_EXACT_SUBSTATIONS)
    max_directions = MAX_WAKE_TABLE_SIZE // (site_count**2 * len(farm.cases.speeds))
    # An interference matrix has one loss for each pair of sites, so its table does not grow with the directions.
    if farm.directions > max_directions and not isinstance(farm.wake, Interference):
        raise InputError(
            f"on {site_count} sites the exact solver takes at most {max_directions:,} wind directions, "
            f"but {farm.name} has {farm.directions:,}"
        )


def _max_turbine_count(farm: Farm, site_count: int) -> int:
    """Return the most turbines that the sites and the farm's limits on count and capacity allow."""
    # `max_capacity_mw` limits the sum of the turbines' nameplate outputs, each `rated_mw`. None is no limit.
    max_capacity = (farm.max_capacity_mw or math.inf) + LOAD_TOLERANCE_MW
    return int(min(farm.turbines[1], site_count, max_capacity / farm.rated_mw))


def improve(found: Result, limits: ProofLimits, progress: Listener, spent: float) -> Result:
    """Return the search's result `found` with a lower bound, and with any better layout met in time.

    `found` comes from the heuristic search that runs first, and its best layout must be feasible.
    `spent` is the share of the whole job that `progress` has been told is done. Ctrl-C sets
    `limits.stop` and ends the proof early, with a bound that is still valid. A bound above the
    incumbent is a fault, and raises `RuntimeError`. The time to tabulate and compile is not counted.
    """
    proof = Proof(found.best, limits)

    def status(fraction: float) -> Progress:
        """Describe the incumbent for `progress`, once this `fraction` of the proof's own time has passed."""
        overall_fraction = spent + (1 - spent) * fraction
        return Progress(overall_fraction, found.iterations, _objective_of(proof.incumbent), proof.incumbent.layout)

    started = time.monotonic()
    try:
        with announced("preparing the exact solver", progress):
            proof.prepare()
        started = time.monotonic()
        with Reporter(progress, found.farm.objective_unit, status) as reporter:
            proof.run_rounds(reporter.report)
            reporter.report(1)
    except KeyboardInterrupt:
        limits.stop.set()
    objective = _objective_of(proof.incumbent)
    check_bound(proof.lower_bound, objective)
    gap = 1 - proof.lower_bound / objective if objective else 0.0
    return replace(
        found,
        method="optimise, then branch and bound",
        seconds=found.seconds + time.monotonic() - started,
        final=proof.incumbent,
        best=proof.incumbent,
        interrupted=limits.stop.is_set(),
        bound=Bound(proof.lower_bound, gap, pruned=False),  # no possible cable was left out of the proof
    )


class Proof:
    """The incumbent and the lower bound, both valid at every moment, and the rounds that close the gap."""

    def __init__(self, start: Evaluation, limits: ProofLimits) -> None:
        """Begin with the feasible layout `start` as the incumbent. `prepare` must run before any round."""
        self.farm = start.farm
        self.limits = limits
        self.incumbent = start
        self.lower_bound = 0.0

    @property
    def highest_target(self) -> float:
        """A target that the incumbent beats by more than rounding, so that no valid bound can prune it."""
        return _objective_of(self.incumbent) * (1 + TARGET_HEADROOM)

    def prepare(self) -> None:
        """Tabulate the farm, find a first lower bound, and compile the search before the clock starts."""
        self.tables = tabulate_farm(self.farm)
        # `hits` is the table of the wakes between the allowed sites.
        max_turbines = _max_turbine_count(self.farm, self.tables.hits.site_count)
        self.turbine_counts = range(self.farm.turbines[0], max_turbines + 1)
        subproblem = self._bisect_root_bound()
        if subproblem is not None and not self.limits.stop.is_set():
            stack = root_stack(self.tables, subproblem, nearest_site=0)
            subsets = empty_subset_tables(self.tables, subproblem.turbine_count)
            exploring = unit_of(explore_tree, self.tables, subproblem, stack, subsets)
            bounding = unit_of(bound_cable_cost, self.tables.sites, self.tables.cables, subsets, CostWeights(1.0, 1.0))
            prepare({"the exact solver": [exploring, bounding]}, jobs=1)  # the first holds most of the second

    def _bisect_root_bound(self) -> Subproblem | None:
        """Raise the lower bound, by bisection, to the highest target that is ruled out with no branching.

        A subproblem is *open* if the bounds at the root of its tree do not rule it out. Return one that
        was open at some target, if any was, with which to compile the search.
        """
        objective = _objective_of(self.incumbent)
        if objective > 0 and not open_subproblems(self.tables, self.turbine_counts, self.highest_target):
            # The root bounds contradict the incumbent. Bisection would stop just short of showing that.
            self.lower_bound = self.highest_target
            return None
        open_target = objective
        open_subproblem = None
        while open_target - self.lower_bound > MIN_TARGET_STEP * objective:
            target = (self.lower_bound + open_target) / 2
            subproblems = open_subproblems(self.tables, self.turbine_counts, target)
            if subproblems:
                open_target = target
                open_subproblem = subproblems[0]
            else:
                self.lower_bound = target * (1 - TIE_TOLERANCE)  # a little lower, to cover rounding
        return open_subproblem

    def run_rounds(self, report: Callable[[float], None]) -> None:
        """Raise the target round by round, until the optimum is proved or the limits end the proof.

        `report` is called often with the share of the time that has been used. The results are left in
        `lower_bound` and `incumbent`.
        """
        deadline = time.monotonic() + self.limits.seconds

        def may_continue() -> bool:
            """Report progress, and return whether there is time left and nobody has asked to stop."""
            seconds_left = deadline - time.monotonic()
            report(min(1 - seconds_left / self.limits.seconds, 0.99))
            return seconds_left > 0 and not self.limits.stop.is_set()

        step = FIRST_TARGET_STEP * (self.lower_bound or _objective_of(self.incumbent))
        previous_work = WORK_PER_CALL
        while step > MIN_TARGET_STEP * self.lower_bound and may_continue():
            started = time.monotonic()
            highest_target = self.highest_target
            if self.lower_bound + LAST_STEP_STRETCH * step > highest_target:
                target = highest_target
            else:
                target = self.lower_bound + step
            outcome = self.run_round(target, may_continue)
            if not outcome.complete:
                # Time ran out, or a set was too large to cable, which a lower target may prune.
                step /= 2
                continue
            if outcome.best is not None:
                self._accept_optimum(outcome.best)
                return
            self.lower_bound = target * (1 - TIE_TOLERANCE)  # a little lower, to cover rounding
            if target == highest_target:  # the round missed the incumbent, which `improve` reports
                return
            now = time.monotonic()
            work = max(outcome.work, WORK_PER_CALL)  # a round with less says little about growth
            step *= _step_growth(work / previous_work, round_seconds=now - started, seconds_left=deadline - now)
            step = max(step, 2 * MIN_TARGET_STEP * self.lower_bound)  # a complete round must not end the loop
            previous_work = work

    def _accept_optimum(self, optimum: Evaluation) -> None:
        """Close the gap with the best layout of a complete round.

        That layout replaces an incumbent that ties with it, so the answer does not depend on the
        start. The bound is lowered a little, to cover the ties that the round passed over and rounding.
        """
        self.incumbent = _better_layout(optimum, self.incumbent)
        self.lower_bound = max(self.lower_bound, _objective_of(optimum) * (1 - 3 * TIE_TOLERANCE))

    def run_round(self, target: float, may_continue: Callable[[], bool]) -> RoundOutcome:
        """Search for the best layout below `target` while `may_continue()` holds, and update the incumbent.

        The tasks share no bounds and are read in a fixed order, so the outcome of a complete round
        does not depend on the threads.
        """
        halt = threading.Event()
        tasks = []
        with ThreadPoolExecutor(self.limits.jobs) as pool:
            try:
                for subproblem in open_subproblems(self.tables, self.turbine_counts, target):
                    # Sites are numbered outward, and enough must lie beyond the nearest for the other turbines.
                    for nearest_site in range(self.tables.hits.site_count - subproblem.turbine_count + 1):
                        tasks.append(pool.submit(self._run_task, subproblem, nearest_site, halt))
                while wait(tasks, timeout=ROUND_POLL_SECONDS).not_done and may_continue():
                    pass
            except KeyboardInterrupt:
                self.limits.stop.set()
            finally:
                halt.set()
        outcomes = [task.result() for task in tasks]
        layouts = [outcome.best for outcome in outcomes if outcome.best is not None]
        best = None
        if layouts:
            best = reduce(_better_layout, layouts)
            self.incumbent = _better_layout(self.incumbent, best)
        complete = all(outcome.complete for outcome in outcomes) and not self.limits.stop.is_set()
        return RoundOutcome(complete, sum(outcome.work for outcome in outcomes), best)

    def _run_task(self, subproblem: Subproblem, nearest_site: int, halt: threading.Event) -> RoundOutcome:
        """Search the layouts of a subproblem whose nearest turbine to a substation is on `nearest_site`.

        A subproblem with no *feeder plan* left (a way to reach the substations that could beat the
        target) needs no search. Otherwise the branch and bound proposes sets of sites, and the best
        cables of each are enumerated. A task that cannot finish sets `halt`, which stops the others,
        since the round can then prove nothing.

        `explore_tree` goes on from where `stack` stands. It returns PAUSED after `WORK_PER_CALL` steps,
        LEAF_SURVIVED with a promising set in `subsets`, and EXHAUSTED at the end of the tree. Any other
        answer means a set that is too large to cable.
        """
        tables = self.tables
        subproblem = prune_feeder_plans(tables.sites, subproblem, nearest_site)
        if not len(subproblem.plan_rate):  # this array has an entry for each feeder plan
            return RoundOutcome(complete=True)
        stack = root_stack(tables, subproblem, nearest_site)
        subsets = empty_subset_tables(tables, subproblem.turbine_count)
        best = None
        to_beat = subproblem.target
        status = PAUSED
        while status in (PAUSED, LEAF_SURVIVED) and not halt.is_set():
            status = explore_tree(tables, subproblem, stack, subsets, WORK_PER_CALL)
            if status == LEAF_SURVIVED:
                better = NetworkEnumerator(self.farm, tables, subsets, halt).best_below(to_beat)
                if better is not None:
                    best = better
                    to_beat = _objective_of(better) * (1 - TIE_TOLERANCE)
        complete = status == EXHAUSTED
        if not complete:
            halt.set()
        return RoundOutcome(complete, int(stack.counters[WORK]), best)


def _step_growth(work_growth: float, round_seconds: float, seconds_left: float) -> float:
    """Return the factor by which to multiply the step between targets, for the next round.

    The last step multiplied the work by `work_growth`, in a round that took `round_seconds`. Work is
    taken to be exponential in the target. The next round should take `MAX_WORK_GROWTH` times as long,
    unless it would then not fit in `seconds_left`.
    """
    affordable_growth = seconds_left / max(round_seconds, 1e-3)
    wanted_growth = min(MAX_WORK_GROWTH, max(USABLE_TIME_SHARE * affordable_growth, MIN_WORK_GROWTH))
    observed_growth = max(work_growth, 1.01)  # so that its logarithm is positive
    return min(math.log(wanted_growth) / math.log(observed_growth), MAX_STEP_GROWTH)


def _objective_of(evaluation: Evaluation) -> float:
    """Return a layout's objective, which is never None on a farm that this solver takes."""
    assert evaluation.objective is not None
    return evaluation.objective


def _better_layout(first: Evaluation, second: Evaluation) -> Evaluation:
    """Return the layout with the lower objective, or `first` if the two tie."""
    if _objective_of(second) < _objective_of(first) * (1 - TIE_TOLERANCE):
        return second
    return first
