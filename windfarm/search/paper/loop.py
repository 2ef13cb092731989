"""The paper's loop (Figure 9): select a move, apply it, score it, accept or discard it."""

import math
from typing import Any

from windfarm.search.core.compiler import entry
from windfarm.search.core.score import keep, remember_best, rescore, undo
from windfarm.search.core.state import State, Wakes, record
from windfarm.search.paper.acceptance import COURSE, accepts, control
from windfarm.search.paper.llh import apply_llh
from windfarm.search.paper.selection import HISTORY, MAX_MOVES, learn, select
from windfarm.search.result import ACCEPTED, IMPROVED, INAPPLICABLE, INFEASIBLE, OUTCOMES, REJECTED

TRACE_ROWS = 100_002

Run = Any  # a record of dtype RUN
RUN = record(
    "selection acceptance first_llh trace_every traced",
    "radius",
    course=COURSE,
    history=HISTORY,
    outcomes=("i8", (MAX_MOVES, len(OUTCOMES))),
    trace=("f8", (TRACE_ROWS, 4)),  # iteration, objective, best, control
)


@entry
def iterate(s: State, w: Wakes, run: Run, count: int) -> None:
    for _ in range(count):
        move = select(s, run.history, run.selection)
        applied = apply_llh(s, run.first_llh + move, run.radius)
        candidate = rescore(s, w, True) if applied else math.nan
        accepted = math.isfinite(candidate) and accepts(s, run.course, run.acceptance, candidate)
        conclude(s, w, run, move, candidate, accepted)


@entry
def conclude(s: State, w: Wakes, run: Run, move: int, candidate: float, accepted: bool) -> None:
    """End an iteration. `candidate` is NaN if the move did not apply, and infinite if it broke a constraint."""
    course = run.course
    gain = max(course.current - candidate, 0.0) if accepted else 0.0
    learn(run.history, move, gain)
    if accepted:
        keep(s)
        course.current = candidate
        run.outcomes[move, ACCEPTED] += 1
        run.outcomes[move, IMPROVED] += gain > 0
        if candidate < course.best:
            course.best = candidate
            remember_best(s)
    else:
        undo(s, w)
        outcome = INAPPLICABLE if math.isnan(candidate) else INFEASIBLE if math.isinf(candidate) else REJECTED
        run.outcomes[move, outcome] += 1
    course.iteration += 1
    if course.iteration == min(run.traced * run.trace_every, course.iterations):
        extend_trace(run)


@entry
def extend_trace(run: Run) -> None:
    course, row = run.course, run.traced
    run.trace[row, 0], run.trace[row, 1], run.trace[row, 2] = course.iteration, course.current, course.best
    run.trace[row, 3] = control(course, run.acceptance, course.iteration)
    run.traced += 1
