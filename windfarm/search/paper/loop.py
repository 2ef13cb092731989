"""The paper's loop (Figure 9): select a move, apply it, score it, accept or discard it."""

import math
from typing import Any, NamedTuple

from windfarm.search.core.compiler import entry, methods
from windfarm.search.core.score import keep, remember_best, rescore, undo
from windfarm.search.core.state import INT, REAL, State, record
from windfarm.search.core.wakes.cells import Wakes
from windfarm.search.paper.acceptance import GD, SA, STATUS, accepts, temperature, water_level
from windfarm.search.paper.llh import apply_llh
from windfarm.search.paper.selection import HISTORY, MAX_MOVES, learn, select
from windfarm.search.result import ACCEPTED, IMPROVED, INAPPLICABLE, INFEASIBLE, OUTCOMES, REJECTED

TRACE_ROWS = 100_002
TRACE = record(
    iteration=INT,  # how many were done
    objective=REAL,  # of the current layout
    best=REAL,  # the lowest so far
    control=REAL,  # the water level or the temperature; NaN under other rules
)
Run = Any  # a record of dtype RUN
RUN = record(
    acceptance=INT,  # the built-in rule whose control is traced, or NONE
    trace_every=INT,  # iterations between rows of the trace
    traced=INT,  # rows so far
    last_gain=REAL,  # by how much the last iteration lowered the objective
    status=STATUS,
    history=HISTORY,
    gain=(REAL, MAX_MOVES),  # the sum of each move's gains
    outcomes=(INT, (MAX_MOVES, len(OUTCOMES))),  # how often each move had each outcome
    trace=(TRACE, TRACE_ROWS),
)


class Heuristics(NamedTuple):
    """The three steps of an iteration, built in. `PythonHeuristics` has the same methods."""

    selection: int
    first_llh: int  # the number of the LLH that is move 0
    radius: float  # metres, for LLH1
    inactive: int = 0  # a set of bits: LLH n never applies if bit n is set

    def select(self, s: State, run: Run) -> int:
        return select(s, run["history"], self.selection)

    def apply(self, s: State, move: int) -> bool:
        number = self.first_llh + move
        if self.inactive & (1 << number):
            return False
        return apply_llh(s, number, self.radius)

    def accept(self, s: State, run: Run, candidate: float) -> bool:
        return accepts(s, run["status"], run["acceptance"], candidate)


methods(Heuristics.select, Heuristics.apply, Heuristics.accept)


@entry
def iterate(s: State, w: Wakes, run: Run, heuristics: Heuristics, count: int) -> None:
    """With heuristics in Python, this same function runs uncompiled."""
    for _ in range(count):
        move = heuristics.select(s, run)
        candidate = rescore(s, w, True) if heuristics.apply(s, move) else math.nan
        accepted = math.isfinite(candidate) and heuristics.accept(s, run, candidate)
        conclude(s, w, run, move, candidate, accepted)


@entry
def conclude(s: State, w: Wakes, run: Run, move: int, candidate: float, accepted: bool) -> None:
    """End an iteration. `candidate` is NaN if the move did not apply, and infinite if it broke a constraint."""
    status = run.status
    gain = run.last_gain = max(status.current - candidate, 0.0) if accepted else 0.0
    run.gain[move] += gain
    learn(run.history, move, gain)
    if accepted:
        keep(s)
        status.current = candidate
        run.outcomes[move, ACCEPTED] += 1
        run.outcomes[move, IMPROVED] += gain > 0
        if candidate < status.best:
            status.best = candidate
            remember_best(s)
    else:
        undo(s, w)
        outcome = INAPPLICABLE if math.isnan(candidate) else INFEASIBLE if math.isinf(candidate) else REJECTED
        run.outcomes[move, outcome] += 1
    status.iteration += 1
    if status.iteration == min(run.traced * run.trace_every, status.iterations):
        extend_trace(run)


@entry
def extend_trace(run: Run) -> None:
    status, row, rule = run.status, run.trace[run.traced], run.acceptance
    row.iteration, row.objective, row.best = status.iteration, status.current, status.best
    row.control = water_level(status) if rule == GD else temperature(status) if rule == SA else math.nan
    run.traced += 1
