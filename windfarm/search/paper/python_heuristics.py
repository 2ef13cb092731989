"""Selection methods, acceptance rules and moves as plain Python functions: a researcher's own, and the built-in."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from windfarm.errors import InputError, unknown
from windfarm.model.arrays import Floats, Ints
from windfarm.search.core.state import NONE, State, fill
from windfarm.search.core.workspace import Workspace
from windfarm.search.paper.acceptance import ACCEPTANCES, accepts
from windfarm.search.paper.draft import Draft, NotAllowedError
from windfarm.search.paper.llh import LLHS
from windfarm.search.paper.loop import Heuristics, Run
from windfarm.search.paper.selection import SELECTIONS, select
from windfarm.search.result import IMPROVED

STATUS_FIELDS = ("iteration", "iterations", "initial", "current", "best")


@dataclass(frozen=True)
class Search:
    """What a selection method or acceptance rule sees. The arrays have an entry for each of `moves`."""

    moves: tuple[str, ...]
    uses: Ints
    improvements: Ints
    gain: Floats  # the sum of its improvements
    last_move: int | None
    last_gain: float
    iteration: int
    iterations: int
    initial: float
    current: float
    best: float
    candidate: float | None = None  # for an acceptance rule: the objective of the feasible layout on offer
    _s: State = field(default=None, repr=False, compare=False)  # for the built-in rules
    _run: Run = field(default=None, repr=False, compare=False)


Selection = Callable[[Search, np.random.Generator], int | str]
Acceptance = Callable[[Search, np.random.Generator], bool]
Move = Callable[[Draft, np.random.Generator], object]


def name_of(part: object) -> str:
    return part if isinstance(part, str) else getattr(part, "__name__", type(part).__name__)


def built_in(name: str) -> Callable[[Search, np.random.Generator], Any]:
    """A selection method (SR, SS, BC1 to BC4) or acceptance rule (OI, IE, GD, SA), as a function to wrap or combine.

    It calls the compiled rule with the run's own `Rulings` and random numbers, so alone it gives the same run as its
    name. An acceptance rule reads the iterations and objectives from `search`: `dataclasses.replace` changes them.
    """

    def selection(search: Search, rng: np.random.Generator) -> int:
        return select(search._s, search._run["history"], SELECTIONS.index(name))

    def acceptance(search: Search, rng: np.random.Generator) -> bool:
        if search.candidate is None:
            raise InputError(f"{name} is an acceptance rule, and not a selection method")
        status = fill(search._run["status"].copy(), **{key: getattr(search, key) for key in STATUS_FIELDS})
        return accepts(search._s, status, ACCEPTANCES.index(name), float(search.candidate))

    if name not in SELECTIONS + ACCEPTANCES:
        raise unknown("selection method or acceptance rule", name, SELECTIONS + ACCEPTANCES)
    rule = selection if name in SELECTIONS else acceptance
    rule.__name__ = name
    return rule


class PythonHeuristics:
    """The steps of `loop.iterate`, with some in Python. Those that go by name are left to `compiled`."""

    def __init__(
        self,
        workspace: Workspace,
        compiled: Heuristics,
        parts: tuple[str | Selection, str | Acceptance, Sequence[Move]],
        generator: np.random.Generator,
    ) -> None:
        self._compiled, self._generator, self._llhs = compiled, generator, LLHS[compiled.first_llh - 1 :]
        self._selection, self._acceptance, *self._moves = map(_fresh, (*parts[:2], *parts[2]))
        self._names = (*self._llhs, *map(name_of, parts[2]))
        self._draft = Draft(workspace, turbines_may_move=self._llhs == LLHS)

    def select(self, s: State, run: Run) -> int:
        if isinstance(self._selection, str):
            return self._compiled.select(s, run)
        choice = self._selection(self._view(s, run), self._generator)
        if isinstance(choice, Integral) and 0 <= int(choice) < len(self._names):
            return int(choice)
        if not (isinstance(choice, str) and choice in self._names):
            raise unknown(f"move from selection method {name_of(self._selection)}:", choice, self._names)
        return self._names.index(choice)

    def apply(self, s: State, move: int) -> bool:
        if move < len(self._llhs):
            return self._compiled.apply(s, move)
        try:
            return self._moves[move - len(self._llhs)](self._draft, self._generator) is not False and s["touches"] > 0
        except NotAllowedError:
            return False

    def accept(self, s: State, run: Run, candidate: float) -> bool:
        if isinstance(self._acceptance, str):
            return self._compiled.accept(s, run, candidate)
        verdict = self._acceptance(self._view(s, run, candidate), self._generator)
        if not isinstance(verdict, bool | np.bool_):
            raise InputError(f"acceptance rule {name_of(self._acceptance)} must return True or False, not {verdict!r}")
        return bool(verdict)

    def _view(self, s: State, run: Run, candidate: float | None = None) -> Search:
        outcomes, previous = run["outcomes"][: len(self._names)], int(run["history"]["previous"])
        return Search(
            moves=self._names,
            uses=outcomes[:, :IMPROVED].sum(axis=1),
            improvements=outcomes[:, IMPROVED].copy(),
            gain=run["gain"][: len(self._names)].copy(),
            last_move=None if previous == NONE else previous,
            last_gain=float(run["last_gain"]),
            candidate=candidate,
            _s=s,
            _run=run,
            **{name: run["status"][name].item() for name in STATUS_FIELDS},
        )


def _fresh(part: Any) -> Any:
    """A class is made, and an object copied, for each run, so that no run inherits another's memory."""
    return part() if isinstance(part, type) else copy.deepcopy(part)
