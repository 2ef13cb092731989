"""The paper's selection hyper-heuristics: models M1, M2 and M3 under any selection method and acceptance rule."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from windfarm.errors import InputError, check_integer, check_number, unknown
from windfarm.model.evaluation import Evaluation, evaluate
from windfarm.model.farm import Farm
from windfarm.model.layout import Layout
from windfarm.search.core import score
from windfarm.search.core.chunks import chunks
from windfarm.search.core.compiler import compile_for
from windfarm.search.core.problem import Problem
from windfarm.search.core.starts import loose, scatter, star
from windfarm.search.core.state import NONE, fill
from windfarm.search.core.workspace import Tree, Workspace, generator_for, to_layout, to_tree
from windfarm.search.optimiser.repair import first_feasible
from windfarm.search.paper import loop
from windfarm.search.paper.acceptance import ACCEPTANCES
from windfarm.search.paper.llh import LLHS, apply_llh
from windfarm.search.paper.placement import place_for_power
from windfarm.search.paper.python_heuristics import Acceptance, Move, PythonHeuristics, Selection, name_of
from windfarm.search.paper.selection import MAX_MEMORY, MAX_MOVES, SELECTIONS, new_history
from windfarm.search.result import Result, outcome_table

MODELS = ("M1", "M2", "M3")
REDRAWS = 5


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
        How many of each move's latest uses BC3 and BC4 take into account.
    notional_gain
        Every move is credited with one success before the run begins. This is its size, as a share of the initial
        objective.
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
    >>> run = wf.solve(wf.load("borssele-1"), rulings=rulings)
    """

    radius: float = 1500.0
    placement_effort: int = 100
    memory: int = 5
    notional_gain: float = 0.01
    deluge_end: float = 0.75
    annealing_unit: float = 0.1
    inactive_moves: Sequence[str] = ()

    def __post_init__(self) -> None:
        for name in ("radius", "notional_gain", "deluge_end", "annealing_unit"):
            check_number(name, getattr(self, name), above=True)
        check_integer("placement_effort", self.placement_effort)
        check_integer("memory", self.memory, 1, MAX_MEMORY)
        object.__setattr__(self, "inactive_moves", _move_names(self.inactive_moves))


def _move_names(given: object) -> tuple[str, ...]:
    """Check the names of low-level heuristics, and return them in the paper's order. One name stands for a list."""
    if isinstance(given, str):
        given = [given]
    if not isinstance(given, Iterable):
        raise InputError(f'inactive_moves must be a list of names, such as ["LLH2", "LLH3"], not {given!r}')
    names = list(given)
    for name in names:
        if name not in LLHS:
            raise unknown("inactive move", name, LLHS)
    return tuple(name for name in LLHS if name in names)


def solve(
    farm: Farm,
    *,
    model: str = "M2",
    selection: str | Selection = "SR",
    acceptance: str | Acceptance = "IE",
    moves: Sequence[Move] = (),
    iterations: int = 1000,
    seed: int = 1,
    rulings: Rulings | None = None,
) -> Result:
    """Run one of the paper's methods.

    M1 places turbines by Algorithm 1 and then changes only cables. M2 starts at random and M3 from Algorithm 1; both
    use all ten moves. `selection` and `acceptance` are names or Python functions, and `moves` adds Python moves.
    """
    started = time.perf_counter()
    layouts, names, run = search(farm, model, selection, acceptance, moves, iterations, seed, rulings or Rulings())
    seconds = time.perf_counter() - started
    trace, outcomes = pd.DataFrame(run["trace"][: run["traced"]].copy()), outcome_table(names, run["outcomes"])
    first, final, best = evaluate_each(farm, layouts)
    method = f"{model} {name_of(selection)}:{name_of(acceptance)}"
    return Result(method, seed, iterations, seconds, first, final, best, trace, outcomes)


def search(
    farm: Farm,
    model: str,
    selection: str | Selection,
    acceptance: str | Acceptance,
    moves: Sequence[Move],
    iterations: int,
    seed: int,
    rulings: Rulings,
) -> tuple[list[Layout], list[str], loop.Run]:
    """The initial, final and best layouts, the names of the moves, and the record of the run.

    The study calls this for its short runs, where building `solve`'s tables would take longer than the search.
    """
    if model not in MODELS:
        raise unknown("model", model, MODELS)
    check_integer("iterations", iterations)
    names = [*LLHS[4 if model == "M1" else 0 :], *map(name_of, moves)]
    if len(set(names)) < len(names) or len(names) > MAX_MOVES or not all(map(callable, moves)):
        raise InputError(f"moves must be functions with different names, {MAX_MOVES} at most, not {', '.join(names)}")
    heuristics: Any = loop.Heuristics(
        selection=_number("selection method", selection, SELECTIONS),
        first_llh=LLHS.index(names[0]) + 1,
        radius=float(rulings.radius),
        inactive=sum(1 << number for number, name in enumerate(LLHS, start=1) if name in rulings.inactive_moves),
    )
    run = fill(loop.RUN, acceptance=_number("acceptance rule", acceptance, ACCEPTANCES))
    run["trace_every"] = max(math.ceil(iterations / (loop.TRACE_ROWS - 2)), 1)

    generator, spare = generator_for(seed), _spare_workspaces(farm)
    try:
        workspace = spare.pop()
    except IndexError:
        workspace = Workspace(_problem(farm))
    workspace.seed(generator)
    start = _start(workspace, model, rulings, generator)
    initial = workspace.load(start)
    fill(run["status"], iterations=iterations, initial=initial, current=initial, best=initial)
    fill(run["status"], deluge_end=rulings.deluge_end, annealing_unit=rulings.annealing_unit)
    run["history"] = new_history(len(names), rulings.memory, rulings.notional_gain * initial)
    score.remember_best(workspace.s)
    loop.extend_trace(run)
    iterate: Any = loop.iterate
    if moves or callable(selection) or callable(acceptance):
        heuristics = PythonHeuristics(workspace, heuristics, (selection, acceptance, moves), generator)
        iterate = iterate.py_func
    for count in chunks(iterations):
        iterate(workspace.s, workspace.w, run, heuristics, count)
    layouts = [to_layout(workspace.problem, tree) for tree in (start, workspace.current(), workspace.best())]
    if iterate is loop.iterate:  # a heuristic in Python may have kept a view of the workspace
        spare.append(workspace)
    return layouts, names, run


def evaluate_each(farm: Farm, layouts: Sequence[Layout], how: Callable[..., Evaluation] = evaluate) -> list[Evaluation]:
    """A layout that recurs is scored once."""
    scored = {layout: how(farm, layout) for layout in set(layouts)}
    return [scored[layout] for layout in layouts]


def apply_move(farm: Farm, layout: Layout, move: str, seed: int = 1) -> Layout | None:
    """One use of an LLH on a layout. None if it cannot apply, or if the outcome is infeasible."""
    number = _number("move", move, LLHS) + 1
    workspace = Workspace(_problem(farm))
    tree = to_tree(workspace.problem, layout)
    if NONE in tree.parents or len(tree.sites) > workspace.problem.max_turbines:
        raise InputError("a move needs a layout that meets C1 and C3")
    workspace.seed(generator_for(seed))
    compile_for(apply_llh, workspace.s, number, Rulings.radius)  # first: a search beside this one needs it last
    workspace.load(tree)
    if apply_llh(workspace.s, number, Rulings.radius) and math.isfinite(score.rescore(workspace.s, workspace.w, True)):
        return to_layout(workspace.problem, workspace.current())
    return None


@lru_cache(maxsize=2)
def _problem(farm: Farm) -> Problem:
    """A study runs one farm thousands of times."""
    if not farm.cabled:
        raise InputError(f'the paper\'s methods lay cables, and {farm.name} has objective = "energy"; use `optimise`')
    if farm.mixed or any(each.movable for each in farm.substations):
        raise InputError("the paper's methods know one type of turbine and fixed substations; use `optimise`")
    return Problem(replace(farm, placement="sites") if farm.placement == "free" else farm, bending=False)


@lru_cache(maxsize=1)
def _spare_workspaces(farm: Farm) -> list[Workspace]:
    """Those that finished runs have left. Clearing the memory for a new one takes as long as a short search."""
    return []


def _number(kind: str, part: object, names: tuple[str, ...]) -> int:
    if callable(part):
        return NONE
    if part not in names:
        raise unknown(kind, part, names)
    return names.index(str(part))


def _start(workspace: Workspace, model: str, rulings: Rulings, generator: np.random.Generator) -> Tree:
    """§4.2. A start is drawn again if its straight cables break a constraint; if they always do, it is repaired."""
    problem = workspace.problem
    for _ in range(REDRAWS):
        sites = scatter(problem, int(generator.integers(problem.min_turbines, problem.max_turbines + 1)), generator)
        if model != "M2":
            sites = place_for_power(workspace, sites, rulings.placement_effort * len(problem.xy))
        workspace.load(star(problem, loose(problem, sites)))
        if score.is_feasible(workspace.s):
            return workspace.current()
    return first_feasible(problem, sites, generator)
