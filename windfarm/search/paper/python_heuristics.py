"""Selection methods, acceptance rules and moves as plain Python functions: a researcher's own, and the built-in."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from windfarm.errors import InputError, unknown
from windfarm.model.arrays import Floats, Ints
from windfarm.search.core import tree
from windfarm.search.core.state import MW, NONE, State, fill
from windfarm.search.core.workspace import Workspace
from windfarm.search.paper.acceptance import ACCEPTANCES, accepts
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


class _NotAllowedError(Exception):
    """An edit that the model forbids. The move is discarded as one that cannot apply."""


class Draft:
    """The current layout, for a move to edit. Sites and substations go by name.

    The search checks every constraint afterwards, and undoes the edits unless it accepts them.
    """

    def __init__(self, workspace: Workspace, *, turbines_may_move: bool) -> None:
        problem = workspace.problem
        self.farm = problem.farm
        self.substations = tuple(station.name for station in self.farm.substations)
        self._s, self._problem, self._may_move = workspace.s, problem, turbines_may_move
        self._nodes = workspace.s["nodes"][: problem.stations + problem.max_turbines]
        self._names = [self.farm.sites.names[index] for index in problem.site_index]
        self._site = {name: site for site, name in enumerate(self._names)}

    @property
    def turbines(self) -> list[str]:
        """The sites that have a turbine."""
        return [self._names[site] for site in self._nodes["site"].tolist() if site >= 0]

    @property
    def free_sites(self) -> list[str]:
        taken = set(self.turbines)
        return [name for name in self._names if name not in taken]

    def position(self, name: str) -> Floats:
        """The easting and northing of any site or substation."""
        if name in self.substations:
            return self.farm.substation_xy[self.substations.index(name)].copy()
        return self._problem.xy[self._site_number(name)].copy()

    def feeds(self, turbine: str) -> str:
        parent = self._nodes["parent"][self._turbine(turbine)]
        return self.substations[parent] if parent < len(self.substations) else self._names[self._nodes["site"][parent]]

    def power(self, turbine: str) -> float:
        """Its MW after wakes, as it was before this move."""
        return float(self._nodes["power"][self._turbine(turbine)]) / MW

    def connect(self, turbine: str, feeds: str) -> None:
        """Let a turbine, with all that feeds it, feed another turbine or a substation."""
        tree.connect(self._s, self._turbine(turbine), self._node(feeds))

    def relocate(self, turbine: str, site: str) -> None:
        """Move a turbine to a free site; its cables follow."""
        tree.relocate(self._s, self._movable(turbine), self._free(site))

    def add(self, site: str, feeds: str) -> None:
        parent = self._node(feeds)
        if not self._may_move or self._s["now"]["turbines"] == self._problem.max_turbines:
            raise _NotAllowedError
        tree.connect(self._s, tree.add(self._s, self._free(site)), parent)

    def remove(self, turbine: str) -> None:
        """Those that fed it now feed its parent."""
        node = self._movable(turbine)
        if self._nodes["parent"][node] == node:
            raise _NotAllowedError
        tree.remove(self._s, node)

    def _site_number(self, name: str) -> int:
        if name not in self._site:
            raise InputError(f"a move asked for {name!r}, which is not the name of a usable site")
        return self._site[name]

    def _turbine(self, name: str) -> int:
        nodes = np.flatnonzero(self._nodes["site"] == self._site_number(name))
        if not nodes.size:
            raise InputError(f"a move asked for the turbine on site {name!r}, which has none")
        return int(nodes[0])

    def _node(self, name: str) -> int:
        return self.substations.index(name) if name in self.substations else self._turbine(name)

    def _movable(self, turbine: str) -> int:
        if not self._may_move or self._site_number(turbine) in self._problem.fixed:
            raise _NotAllowedError
        return self._turbine(turbine)

    def _free(self, name: str) -> int:
        if self._site_number(name) in self._nodes["site"]:
            raise _NotAllowedError
        return self._site[name]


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
        except _NotAllowedError:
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
