"""Turbines and cables together, solved exactly. docs/exact.md has the argument.

Each round searches every layout for one that beats a target. If there is none, the target is a lower bound, and the
next is higher; if there are some, the best of them is optimal.

The bound never draws on the best layout known. The highest target lies just above that layout, so a round at that
target must find the layout again, or a better one. If it does not, the bound ends above the layout, which is an error.
"""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import NamedTuple

from windfarm.errors import InputError
from windfarm.model.cables import LOAD_TOLERANCE_MW
from windfarm.model.evaluation import Evaluation
from windfarm.model.farm import Farm
from windfarm.model.solution import Bound
from windfarm.model.wakes import Interference, TurbOPark
from windfarm.search.exact.branching import EXHAUSTED, PAUSED, SURVIVOR, advance
from windfarm.search.exact.contradiction import check_bound
from windfarm.search.exact.ground import open_sites
from windfarm.search.exact.ledger import Ledger, from_site, ledgers, tables_of
from windfarm.search.exact.path import WORK, path_from
from windfarm.search.exact.subsets import MOST_ROUTED, subsets_for
from windfarm.search.exact.trees import TIE, Networks
from windfarm.search.reporter import Listener, Reporter
from windfarm.search.result import Progress, Result

MOST_SITES = 150
MOST_TURBINES = 20
MOST_SUBSTATIONS = 8
MOST_CASES = 200_000_000  # pairs of sites × directions × speeds, which bounds the table of wakes
CHUNK = 500_000  # work between two looks at the clock: a few milliseconds
FIRST_STEP = 5e-4  # of the first bound, up to the first target
LEAST_STEP = 1e-6  # of the bound
HEADROOM = 10 * TIE  # the share by which the highest target exceeds the best objective known
GROWTH = 5.0  # a round should take this many times the work of the one before


def check_supported(farm: Farm) -> None:
    """Refuse a farm that the proof does not cover, or could not begin on."""
    for unsupported, reason in (
        (farm.placement == "free", 'placement = "free": it branches on a finite set of sites'),
        (not farm.cabled, 'objective = "energy": its bounds are on a cost per MW'),
        (farm.neighbours, "neighbours: its bounds take each turbine alone to be unwaked"),
        (isinstance(farm.wake, TurbOPark), "the TurbOPark wake: it takes deficits at the hub"),
        (farm.bent, 'cable_paths = "bent": it lists networks of straight cables, so set cable_paths = "straight"'),
        (farm.mixed, "several turbine types: it branches on sites alone"),
        (any(each.movable for each in farm.substations), "a movable substation: it orders the sites by their distance"),
    ):
        if unsupported:
            raise InputError(f"the exact solver does not take {reason}")
    if farm.wind is None:
        raise InputError(f"{farm.name} has no wind, so only its cables can be solved exactly; use `route`")
    if farm.economics is None or not farm.priced:
        raise InputError(f"{farm.name} lacks the price of a turbine or of a cable, so it has no objective to prove")
    sites = len(open_sites(farm))
    for what, count, most in (
        ("candidate sites", sites, MOST_SITES),
        ("turbines", _most_turbines(farm, sites), MOST_TURBINES),
        ("turbines as the fewest allowed", farm.turbines[0], MOST_ROUTED),
        ("substations", len(farm.substations), MOST_SUBSTATIONS),
    ):
        if count > most:
            raise InputError(f"the exact solver takes at most {most} {what}, but {farm.name} has {count:,}")
    directions = MOST_CASES // (sites**2 * len(farm.cases.speeds))
    if farm.directions > directions and not isinstance(farm.wake, Interference):
        raise InputError(
            f"on {sites} sites the exact solver takes at most {directions:,} wind directions, "
            f"but {farm.name} has {farm.directions:,}"
        )


def _most_turbines(farm: Farm, sites: int) -> int:
    allowed = ((farm.max_capacity_mw or math.inf) + LOAD_TOLERANCE_MW) / farm.rated_mw
    return int(min(farm.turbines[1], sites, allowed))


class Limits(NamedTuple):
    """What the proof may use."""

    seconds: float
    jobs: int
    stop: threading.Event


class Outcome(NamedTuple):
    """Of a round, or of one task in it."""

    complete: bool
    work: int = 0
    best: Evaluation | None = None


def improve(found: Result, limits: Limits, progress: Listener, spent: float) -> Result:
    """`found` with a lower bound, and with a better layout if the proof meets one in time.

    `progress` has been told of the share `spent` of the task already.
    """
    proof = Proof(found.best, limits)

    def status(fraction: float) -> Progress:
        return Progress(spent + (1 - spent) * fraction, found.iterations, _objective(proof.best), proof.best.layout)

    started = time.monotonic()
    try:
        proof.prepare()
        started = time.monotonic()
        with Reporter(progress, found.farm.objective_unit, status) as reporter:
            proof.climb(reporter.report)
            reporter.report(1)
    except KeyboardInterrupt:
        limits.stop.set()
    objective = _objective(proof.best)
    check_bound(proof.lower, objective)
    return replace(
        found,
        method="optimise, then branch and bound",
        seconds=found.seconds + time.monotonic() - started,
        final=proof.best,
        best=proof.best,
        interrupted=limits.stop.is_set(),
        bound=Bound(proof.lower, 1 - proof.lower / objective if objective else 0.0, pruned=False),
    )


def _objective(evaluation: Evaluation) -> float:
    assert evaluation.objective is not None
    return evaluation.objective


def _better(first: Evaluation | None, second: Evaluation | None) -> Evaluation | None:
    """Of equals, the first."""
    return second if first is None or (second and _objective(second) < _objective(first) * (1 - TIE)) else first


class Proof:
    """Holds the best layout and the lower bound, which are valid at every moment."""

    def __init__(self, start: Evaluation, limits: Limits) -> None:
        self.farm, self.best, self.limits, self.lower = start.farm, start, limits, 0.0

    @property
    def highest_target(self) -> float:
        """A target that the best layout known beats by more than rounding, so that no sound test can rule it out."""
        return _objective(self.best) * (1 + HEADROOM)

    def prepare(self) -> None:
        """Tabulate the farm, find the highest target that is ruled out with no search, and compile."""
        self.tables = tables = tables_of(self.farm)
        self.counts = range(self.farm.turbines[0], _most_turbines(self.farm, tables.hits.sites) + 1)
        upper, ledger = _objective(self.best), None
        if upper > 0 and not ledgers(tables, self.counts, self.highest_target):
            self.lower = self.highest_target  # a contradiction, which the bisection below would stop just short of
        while upper - self.lower > LEAST_STEP * _objective(self.best):
            target = (self.lower + upper) / 2
            if hopeful := ledgers(tables, self.counts, target):
                upper, ledger = target, hopeful[0]
            else:
                self.lower = target * (1 - TIE)
        if ledger is not None and not self.limits.stop.is_set():
            advance(tables, ledger, path_from(tables, ledger, 0), subsets_for(tables, ledger.turbines), 0)

    def climb(self, report: Callable[[float], None]) -> None:
        """Raise the target round by round, until the optimum is proved or the limits end it."""
        deadline, work = time.monotonic() + self.limits.seconds, CHUNK
        step = FIRST_STEP * (self.lower or _objective(self.best))

        def goes_on() -> bool:
            left = deadline - time.monotonic()
            report(min(1 - left / self.limits.seconds, 0.99))
            return left > 0 and not self.limits.stop.is_set()

        while step > LEAST_STEP * self.lower and goes_on():
            started = time.monotonic()
            top = self.highest_target
            target = top if self.lower + 1.5 * step > top else self.lower + step
            outcome = self.search(target, goes_on)
            if not outcome.complete:  # out of time, or a set was too large to route, which a lower target may avoid
                step /= 2
                continue
            if outcome.best is not None:
                self.best = _better(outcome.best, self.best) or self.best
                self.lower = max(self.lower, _objective(outcome.best) * (1 - 3 * TIE))
                return
            self.lower = target * (1 - TIE)
            if target == top:  # the round missed the best layout known, and `improve` reports the contradiction
                return
            affordable = (deadline - time.monotonic()) / max(time.monotonic() - started, 1e-3)
            step *= _stretch(max(outcome.work, CHUNK) / work, min(GROWTH, max(0.8 * affordable, 1.1)))
            step, work = max(step, 2 * LEAST_STEP * self.lower), max(outcome.work, CHUNK)

    def search(self, target: float, goes_on: Callable[[], bool]) -> Outcome:
        """One round. Its tasks share nothing and are read in a fixed order, so threads do not affect the outcome."""
        halt, tasks = threading.Event(), []
        with ThreadPoolExecutor(self.limits.jobs) as pool:
            try:
                for ledger in ledgers(self.tables, self.counts, target):
                    for first in range(self.tables.hits.sites - ledger.turbines + 1):
                        tasks.append(pool.submit(self._task, ledger, first, halt))
                while wait(tasks, timeout=0.05).not_done and goes_on():
                    pass
            except KeyboardInterrupt:
                self.limits.stop.set()
            finally:
                halt.set()
        outcomes, best = [task.result() for task in tasks], None
        for outcome in outcomes:
            best = _better(best, outcome.best)
        self.best = _better(self.best, best) or self.best
        complete = all(outcome.complete for outcome in outcomes) and not self.limits.stop.is_set()
        return Outcome(complete, sum(outcome.work for outcome in outcomes), best)

    def _task(self, ledger: Ledger, first: int, halt: threading.Event) -> Outcome:
        """The best layout that beats the target, of those with the ledger's count whose nearest site is `first`."""
        tables, ledger = self.tables, from_site(self.tables.ground, ledger, first)
        if not len(ledger.rate):
            return Outcome(complete=True)
        path, subsets = path_from(tables, ledger, first), subsets_for(tables, ledger.turbines)
        best, target, state = None, ledger.target, PAUSED
        while state in (PAUSED, SURVIVOR) and not halt.is_set():
            state = advance(tables, ledger, path, subsets, CHUNK)
            if state == SURVIVOR and (found := Networks(self.farm, tables, subsets, halt).best(target)):
                best, target = found, _objective(found) * (1 - TIE)
        if state != EXHAUSTED:
            halt.set()
        return Outcome(state == EXHAUSTED, int(path.counters[WORK]), best)


def _stretch(grown: float, wanted: float) -> float:
    """By what to multiply a step that multiplied the work by `grown`, if work is exponential in the target."""
    return min(math.log(wanted) / math.log(max(grown, 1.01)), 2.0)
