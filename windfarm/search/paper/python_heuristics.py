"""Selection methods, acceptance rules and moves as plain Python functions: a researcher's own, and the built-in ones.

Each takes a NumPy random generator as its second argument. A selection method gets a `Search`, and returns the number
or name of a move. An acceptance rule gets a `Search`, and returns True or False. A move gets a `Draft` of the layout to
edit, and may return False to say that it cannot apply.

The moves are numbered with the paper's low-level heuristics (LLH) first, and those in Python after them. `state` is the
compiled search's memory, with the layout and its own random numbers. `run` is the loop's record of the objectives and
of how each move has done. *The paper* is Butterwick et al. (2023).
"""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from windfarm.errors import InputError, unknown
from windfarm.model.arrays import Floats, Ints
from windfarm.search.core.state import NONE, State
from windfarm.search.core.workspace import Workspace
from windfarm.search.paper.acceptance import ACCEPTANCES, accepts
from windfarm.search.paper.algorithm import Algorithm, name_of
from windfarm.search.paper.draft import Draft, ForbiddenEditError
from windfarm.search.paper.llh import LLH1
from windfarm.search.paper.loop import Heuristics, Run
from windfarm.search.paper.selection import SELECTIONS, select
from windfarm.search.result import IMPROVED

STATUS_FIELDS = ("iteration", "iterations", "initial", "current", "best")  # that a `Search` copies from the run


@dataclass(frozen=True)
class Search:
    """What a selection method or an acceptance rule sees of the run. The arrays have an entry for each of `moves`."""

    moves: tuple[str, ...]
    uses: Ints  # how often each move was tried
    improvements: Ints  # how often each move lowered the objective
    gain: Floats  # by how much each move has lowered the objective in all
    last_move: int | None  # the number of the previous iteration's move; None in the first iteration
    last_gain: float  # by how much that move lowered the objective; 0 if it did not
    iteration: int  # how many are done
    iterations: int  # of how many
    initial: float  # the objective at the start
    current: float
    best: float
    candidate: float | None = None  # for an acceptance rule: the objective of the feasible layout on offer
    _state: State = field(kw_only=True, repr=False, compare=False)  # these two serve the built-in rules
    _run: Run = field(kw_only=True, repr=False, compare=False)


Selection = Callable[[Search, np.random.Generator], int | str]
Acceptance = Callable[[Search, np.random.Generator], bool]
Move = Callable[[Draft, np.random.Generator], object]


def built_in(name: str) -> Callable[[Search, np.random.Generator], Any]:
    """Return one of the paper's selection methods or acceptance rules as a Python function, to wrap or combine.

    The function calls the compiled rule with the run's own settings (its `Rulings`) and random numbers, so by itself it
    gives the same run as its name does.

    Parameters
    ----------
    name
        A selection method ("SR", "SS", "BC1" to "BC4") or an acceptance rule ("OI", "IE", "GD", "SA"). The
        methods are simple random, sequence-based and four kinds of best choice. The rules are only improving, improving
        or equal, great deluge and simulated annealing.

    Returns
    -------
    function
        A function of `search` and a random generator, which `solve` takes as its `selection` or `acceptance`. An
        acceptance rule reads the iterations and objectives from `search`, so `dataclasses.replace` can change them.

    Examples
    --------
    >>> import windfarm as wf
    >>> farm = wf.load("borssele-1").with_options(directions=12)
    >>> wrapped = wf.solve(farm, acceptance=wf.built_in("GD"), iterations=200)
    >>> wrapped.layout == wf.solve(farm, acceptance="GD", iterations=200).layout
    True
    """

    def selection(search: Search, rng: np.random.Generator) -> int:
        """Return the number of the move that the built-in method tries next. The method does not use `rng`."""
        return select(search._state, search._run["history"], SELECTIONS.index(name))

    def acceptance(search: Search, rng: np.random.Generator) -> bool:
        """Decide by the built-in acceptance rule, with the iterations and objectives that `search` holds."""
        if search.candidate is None:
            raise InputError(f"{name} is an acceptance rule, and not a selection method")
        status = search._run["status"].copy()  # a copy, so that figures which the user replaced do not alter the run
        for field_name in STATUS_FIELDS:
            status[field_name] = getattr(search, field_name)
        return accepts(search._state, status, ACCEPTANCES.index(name), float(search.candidate))

    if name not in SELECTIONS + ACCEPTANCES:
        raise unknown("selection method or acceptance rule", name, SELECTIONS + ACCEPTANCES)
    rule = selection if name in SELECTIONS else acceptance
    rule.__name__ = name  # results show a rule under its function's name
    return rule


class PythonHeuristics:
    """The three steps of an iteration of the paper's loop, for an algorithm with some of its parts in Python.

    The loop calls `select`, `apply` and `accept` in turn. The built-in parts, which the user gave by name, are left to
    `compiled`. A rule in Python that returns no known move, or neither True nor False, raises `InputError`.
    """

    def __init__(
        self, workspace: Workspace, compiled: Heuristics, algorithm: Algorithm, generator: np.random.Generator
    ) -> None:
        """Set up one run of `algorithm`. Its moves edit the layout in `workspace`, and its parts get `generator`."""
        self._compiled = compiled
        self._generator = generator
        self._selection = _fresh_copy(algorithm.selection)
        self._acceptance = _fresh_copy(algorithm.acceptance)
        self._python_moves = [_fresh_copy(move) for move in algorithm.moves]
        self._move_names = tuple(algorithm.move_names)
        self._llh_count = len(self._move_names) - len(self._python_moves)
        # Of the paper's three kinds of search, M1 changes only cables, and is the one whose moves do not begin at LLH1.
        self._draft = Draft(workspace, turbines_may_move=algorithm.first_llh == LLH1)

    def select(self, state: State, run: Run) -> int:
        """Return the number of the move to try next. A selection method in Python may give its name instead."""
        if isinstance(self._selection, str):
            return self._compiled.select(state, run)
        choice = self._selection(self._view(state, run), self._generator)
        if isinstance(choice, Integral) and 0 <= int(choice) < len(self._move_names):
            return int(choice)
        if isinstance(choice, str) and choice in self._move_names:
            return self._move_names.index(choice)
        raise unknown(f"move from selection method {name_of(self._selection)}:", choice, self._move_names)

    def apply(self, state: State, move: int) -> bool:
        """Edit the layout by this move, and return whether it applied.

        A move in Python did not apply if it returned False, made a forbidden edit, or changed nothing. The loop
        then undoes any edits that the move had made.
        """
        if move < self._llh_count:
            return self._compiled.apply(state, move)
        try:
            answer = self._python_moves[move - self._llh_count](self._draft, self._generator)
        except ForbiddenEditError:
            return False
        declined = isinstance(answer, bool | np.bool_) and not answer
        return not declined and state["touched_count"] > 0  # how many nodes the move edited

    def accept(self, state: State, run: Run, candidate: float) -> bool:
        """Decide whether to keep a feasible layout whose objective is `candidate`."""
        if isinstance(self._acceptance, str):
            return self._compiled.accept(state, run, candidate)
        verdict = self._acceptance(self._view(state, run, candidate), self._generator)
        if not isinstance(verdict, bool | np.bool_):
            raise InputError(f"acceptance rule {name_of(self._acceptance)} must return True or False, not {verdict!r}")
        return bool(verdict)

    def _view(self, state: State, run: Run, candidate: float | None = None) -> Search:
        """Copy the figures of the run into a `Search`, so that a rule in Python can read them but not change them.

        `candidate` is the objective that an acceptance rule is to judge. It is None for any other kind of rule.
        """
        move_count = len(self._move_names)
        outcomes = run["outcomes"][:move_count]
        previous = int(run["history"]["previous"])
        return Search(
            moves=self._move_names,
            # Each use was inapplicable, infeasible, rejected or accepted. Those are the columns before IMPROVED.
            uses=outcomes[:, :IMPROVED].sum(axis=1),
            improvements=outcomes[:, IMPROVED].copy(),
            gain=run["gain"][:move_count].copy(),
            last_move=None if previous == NONE else previous,
            last_gain=float(run["last_gain"]),
            candidate=candidate,
            _state=state,
            _run=run,
            **{name: run["status"][name].item() for name in STATUS_FIELDS},
        )


def _fresh_copy(heuristic: Any) -> Any:
    """Instantiate a class, or copy a callable object, so that no run inherits what a heuristic learnt in another."""
    return heuristic() if isinstance(heuristic, type) else copy.deepcopy(heuristic)
