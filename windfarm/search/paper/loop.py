"""The paper's loop (Figure 9): select a move, apply it, score the candidate, and accept or discard it.

A move edits the layout in `state` in place. `rescore` returns its objective, which is infinite if it breaks a
constraint. `commit` then keeps the edit, or `rollback` undoes it. The paper calls its moves low-level heuristics (LLH).
`wakes` holds the sums from which each turbine's power follows, which `rescore` updates and `rollback` restores.
`laying` says how cables run, which for the paper's methods is always straight.
The *water level* and the *temperature* steer the acceptance rules GD (great deluge) and SA (annealing).
*The paper* is Butterwick et al. (2023).
"""

import math
from typing import NamedTuple

from windfarm.search.core.compiler import njit_entry, njit_methods
from windfarm.search.core.conflicts import LinkedLaying
from windfarm.search.core.records import Array, Record, shape
from windfarm.search.core.score import commit, remember_best, rescore, rollback
from windfarm.search.core.state import State
from windfarm.search.core.wakes.sums import LinkedWakes
from windfarm.search.paper.acceptance import GD, SA, Status, accepts, temperature, water_level
from windfarm.search.paper.llh import apply_llh
from windfarm.search.paper.selection import MAX_MOVES, History, learn, select
from windfarm.search.result import ACCEPTED, IMPROVED, INAPPLICABLE, INFEASIBLE, OUTCOMES, REJECTED

MAX_TRACED = 100_000  # iterations; a longer run is traced only every so often


class TraceRow(Record):
    """One row of `Result.trace`."""

    iteration: int  # how many were done
    objective: float  # of the current layout
    best: float  # the lowest so far
    control: float  # the water level or the temperature; NaN under other rules


class Run(Record):
    """All that one run remembers, apart from its layouts."""

    acceptance: int  # the number of its built-in acceptance rule, or NONE
    status: Status  # the iterations done and planned, and the initial, current and best objectives
    history: History  # how each move has done, from which the selection methods choose
    last_gain: float  # by how much the last iteration lowered the objective; shown to heuristics written in Python
    gain: Array[float] = shape(MAX_MOVES)  # the sum of each move's gains
    outcomes: Array[int] = shape(MAX_MOVES, len(OUTCOMES))  # how often each move had each outcome
    trace_every: int  # iterations between rows of the trace
    trace_length: int
    trace: Array[TraceRow] = shape(MAX_TRACED + 2)  # with a row for the start and one for the end


class Heuristics(NamedTuple):
    """The three steps of an iteration, with the built-in rules and moves. `PythonHeuristics` has the same methods."""

    selection: int  # the number of the selection method
    first_llh: int  # the number of the low-level heuristic that is move 0: 1, or 5 if only cables may change
    radius: float  # how far LLH1 may move a turbine, in metres
    inactive: int = 0  # a set of bits: LLH n never applies if bit n is set

    def select(self, state: State, run: Run) -> int:
        """Return the number of the move to try next, which the selection method chooses from the run's history."""
        return select(state, run["history"], self.selection)

    def apply(self, state: State, move: int) -> bool:
        """Edit the layout by this move, and return whether it could apply. A move that is `inactive` never can."""
        number = self.first_llh + move
        if self.inactive & (1 << number):
            return False
        return apply_llh(state, number, self.radius)

    def accept(self, state: State, run: Run, candidate: float) -> bool:
        """Decide by the run's acceptance rule whether to keep a feasible layout whose objective is `candidate`."""
        return accepts(state, run["status"], run["acceptance"], candidate)


njit_methods(Heuristics.select, Heuristics.apply, Heuristics.accept)  # lets compiled code call these methods


@njit_entry
def iterate(
    state: State, wakes: LinkedWakes, laying: LinkedLaying, run: Run, heuristics: Heuristics, count: int
) -> None:
    """Run `count` iterations. With heuristics that are written in Python, this same function runs uncompiled.

    The current and best layouts are left in `state`, and the counts and the trace in `run`.
    """
    for _ in range(count):
        move = heuristics.select(state, run)
        candidate = math.nan
        if heuristics.apply(state, move):
            candidate = rescore(state, wakes, laying, strict=True)  # strict: infinite if infeasible
        is_accepted = math.isfinite(candidate) and heuristics.accept(state, run, candidate)
        end_iteration(state, wakes, run, move, candidate, is_accepted)


@njit_entry
def end_iteration(state: State, wakes: LinkedWakes, run: Run, move: int, candidate: float, is_accepted: bool) -> None:
    """Keep or undo a move's edit, save a new best layout, and record how the move did in the run and its trace.

    `candidate` is the edited layout's objective: NaN if the move did not apply, and infinite if it broke a constraint.
    """
    status = run.status
    gain = max(status.current - candidate, 0.0) if is_accepted else 0.0
    run.last_gain = gain
    run.gain[move] += gain
    learn(run.history, move, gain)
    if is_accepted:
        commit(state)
        status.current = candidate
        run.outcomes[move, ACCEPTED] += 1
        if gain > 0:
            run.outcomes[move, IMPROVED] += 1
        if candidate < status.best:
            status.best = candidate
            remember_best(state)
    else:
        rollback(state, wakes)
        if math.isnan(candidate):
            run.outcomes[move, INAPPLICABLE] += 1
        elif math.isinf(candidate):
            run.outcomes[move, INFEASIBLE] += 1
        else:
            run.outcomes[move, REJECTED] += 1
    status.iteration += 1
    if status.iteration == min(run.trace_length * run.trace_every, status.iterations):  # a row is due, or the run ends
        extend_trace(run)


@njit_entry
def extend_trace(run: Run) -> None:
    """Add a row that says where the run now stands to its trace, from which users plot the course of the search."""
    status = run.status
    row = run.trace[run.trace_length]
    row.iteration = status.iteration
    row.objective = status.current
    row.best = status.best
    if run.acceptance == GD:
        row.control = water_level(status)
    elif run.acceptance == SA:
        row.control = temperature(status)
    else:
        row.control = math.nan
    run.trace_length += 1
