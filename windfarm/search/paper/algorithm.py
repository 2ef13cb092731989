"""What a user asks of `solve`: an `Algorithm`, with its `Rulings`. This file checks them, and sets up a run for them.

A *hyper-heuristic* repeatedly picks a move by a *selection method*, and keeps or discards the outcome by an *acceptance
rule*. The *model* says what it searches: M1 places the turbines for power, by the paper's Algorithm 1, and then changes
only cables. M2 changes both from a random start, and M3 both from the start of M1.

Compiled code knows each built-in selection method, acceptance rule and low-level heuristic (LLH) by a number.
*The paper* is Butterwick et al. (2023).
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, NamedTuple

from windfarm.errors import InputError, check_integer, check_number, unknown
from windfarm.search.core.records import fill
from windfarm.search.core.state import NONE
from windfarm.search.paper.acceptance import ACCEPTANCES
from windfarm.search.paper.llh import LLH1, LLH5, LLHS
from windfarm.search.paper.loop import MAX_TRACED, Heuristics, Run, extend_trace
from windfarm.search.paper.selection import MAX_MEMORY, MAX_MOVES, SELECTIONS, new_history

if TYPE_CHECKING:
    from windfarm.search.paper.python_heuristics import Acceptance, Move, Selection

MODELS = ("M1", "M2", "M3")


@dataclass(frozen=True)
class Rulings:
    """The settings of the paper's search: those that it names, and our interpretation of those that it leaves open.

    Parameters
    ----------
    radius
        How far LLH1 may move a turbine, in metres.
    placement_effort
        The iterations of Algorithm 1 for each candidate site.
    memory
        How many of each move's latest uses the selection methods BC3 and BC4 ("best choice") take into account.
    notional_gain
        Every move is credited with one success before the run begins, or the first lucky move would be chosen for ever.
        This is the size of that success, as a share of the initial objective.
    deluge_end
        Where the great deluge's water level ends, as a share of the initial objective.
    annealing_unit
        The unit in which simulated annealing measures a worsening, as a share of the initial objective.
    inactive_moves
        The names of low-level heuristics, from "LLH1" to "LLH10", that never apply. Such a move can still be selected,
        and then uses up its iteration.

    Examples
    --------
    Search without the three moves that never improve a layout in the paper's Figure 20:

    >>> import windfarm as wf
    >>> rulings = wf.Rulings(inactive_moves=["LLH2", "LLH3", "LLH10"])
    >>> run = wf.solve(wf.load("borssele-1").with_options(directions=12), rulings=rulings)
    >>> int(run.heuristics.loc["LLH3", "accepted"])
    0
    """

    radius: float = 1500.0
    placement_effort: int = 100
    memory: int = 5
    notional_gain: float = 0.01
    deluge_end: float = 0.75
    annealing_unit: float = 0.1
    inactive_moves: Sequence[str] = ()

    def __post_init__(self) -> None:
        """Raise `InputError` for a setting out of range, and store `inactive_moves` as a tuple."""
        for name in ("radius", "notional_gain", "deluge_end", "annealing_unit"):
            check_number(name, getattr(self, name), above=True)  # each must be above zero
        check_integer("placement_effort", self.placement_effort)
        check_integer("memory", self.memory, 1, MAX_MEMORY)
        object.__setattr__(self, "inactive_moves", _move_names(self.inactive_moves))  # the class is frozen


def _move_names(given: object) -> tuple[str, ...]:
    """Check a user's `inactive_moves`, one name or several, and return the names in the paper's order."""
    if isinstance(given, str):
        given = [given]
    if not isinstance(given, Iterable):
        raise InputError(f'inactive_moves must be a list of names, such as ["LLH2", "LLH3"], not {given!r}')
    names = list(given)
    for name in names:
        if name not in LLHS:
            raise unknown("inactive move", name, LLHS)
    return tuple(name for name in LLHS if name in names)


def _as_rulings(given: object) -> Rulings:
    """Convert a user's argument to `Rulings`. It may be one already, a dict of settings, or None for the defaults."""
    if isinstance(given, Rulings):
        return given
    if given is None:
        return Rulings()
    if not isinstance(given, Mapping):
        raise InputError(f"rulings must be a Rulings or a dict of its settings, not {given!r}")
    settings = [setting.name for setting in fields(Rulings)]
    for name in given:
        if name not in settings:
            raise unknown("setting in rulings", name, settings)
    return Rulings(**given)


class Algorithm(NamedTuple):
    """One hyper-heuristic, as the arguments of `solve` describe it."""

    model: str
    selection: "str | Selection"
    acceptance: "str | Acceptance"
    moves: "Sequence[Move]"  # those in Python, beside the paper's
    rulings: Rulings

    @classmethod
    def of(cls, model: str, selection: Any, acceptance: Any, moves: Any, rulings: object) -> "Algorithm":
        """Make an algorithm from a user's arguments. Raise `InputError` for an unknown name, or for unusable moves."""
        if model not in MODELS:
            raise unknown("model", model, MODELS)
        if not callable(selection) and selection not in SELECTIONS:
            raise unknown("selection method", selection, SELECTIONS)
        if not callable(acceptance) and acceptance not in ACCEPTANCES:
            raise unknown("acceptance rule", acceptance, ACCEPTANCES)
        if callable(moves):
            moves = [moves]
        if isinstance(moves, str) or not isinstance(moves, Iterable):
            raise InputError(f"moves must be a list of functions, not {moves!r}")
        algorithm = cls(model, selection, acceptance, list(moves), _as_rulings(rulings))
        names = algorithm.move_names
        if len(set(names)) < len(names) or len(names) > MAX_MOVES or not all(map(callable, algorithm.moves)):
            listed = ", ".join(names)
            raise InputError(f"moves must be functions with different names, {MAX_MOVES} at most, not {listed}")
        return algorithm

    @property
    def first_llh(self) -> int:
        """The number of the first low-level heuristic that it uses. M1 has only LLH5 to LLH10, which change cables."""
        return LLH5 if self.model == "M1" else LLH1

    @property
    def move_names(self) -> list[str]:
        """The names of all its moves: the paper's, and then those in Python."""
        return [*LLHS[self.first_llh - 1 :], *map(name_of, self.moves)]  # `LLHS` runs from "LLH1" to "LLH10"

    @property
    def name(self) -> str:
        """The name under which a result shows it: its model, selection and acceptance, such as "M2 SR:IE"."""
        return f"{self.model} {name_of(self.selection)}:{name_of(self.acceptance)}"

    @property
    def uses_python(self) -> bool:
        """Whether any part of it is a Python function, so that the loop cannot run compiled."""
        return bool(self.moves) or callable(self.selection) or callable(self.acceptance)

    def built_in_heuristics(self) -> Heuristics:
        """Describe the selection method and the low-level heuristics in the numbers that compiled code takes."""
        inactive = self.rulings.inactive_moves
        return Heuristics(
            selection=_rule_number(self.selection, SELECTIONS),
            first_llh=self.first_llh,
            radius=float(self.rulings.radius),
            # Bit n is set if LLH n is inactive.
            inactive=sum(1 << number for number, name in enumerate(LLHS, start=1) if name in inactive),
        )

    def new_run(self, iterations: int, initial: float) -> Run:
        """Start the record of a run of this many iterations, from a layout whose objective is `initial`.

        The loop keeps in it all that the run remembers: the objectives, the `history` from which moves are selected,
        and the trace of the objective. A long run is traced only every so often, to fit in about `MAX_TRACED` rows.
        """
        rulings = self.rulings
        run = Run.new(
            acceptance=_rule_number(self.acceptance, ACCEPTANCES),
            history=new_history(len(self.move_names), rulings.memory, rulings.notional_gain * initial),
            trace_every=max(math.ceil(iterations / MAX_TRACED), 1),
        )
        fill(run["status"], iterations=iterations, initial=initial, current=initial, best=initial)
        fill(run["status"], deluge_end=rulings.deluge_end, annealing_unit=rulings.annealing_unit)
        extend_trace(run)  # the row for iteration 0
        return run


def _rule_number(rule: object, names: tuple[str, ...]) -> int:
    """Return the number by which compiled code knows a rule: its position in `names`, or NONE for a Python function."""
    return NONE if callable(rule) else names.index(str(rule))


def name_of(heuristic: object) -> str:
    """Return the name under which results show a rule or a move, given as a name, a function or a callable object."""
    if isinstance(heuristic, str):
        return heuristic
    return getattr(heuristic, "__name__", type(heuristic).__name__)
