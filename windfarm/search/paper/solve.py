"""The paper's selection hyper-heuristics: models M1, M2 and M3, under any selection method and acceptance rule.

Algorithm 1 is the paper's hill climbing, which places turbines for power. A `Workspace` is the memory of one search.
An `Algorithm` holds the checked arguments of `solve`. *The study* is our repetition of the paper's experiments.
*The paper* is Butterwick et al. (2023).
"""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import pandas as pd

from windfarm.errors import InputError, check_integer
from windfarm.model.evaluation import Evaluation
from windfarm.model.evaluator import evaluate
from windfarm.model.farm import Farm, check_arguments
from windfarm.model.layout import Layout
from windfarm.search.core.compiler import chunks, unit_of
from windfarm.search.core.indexed_layout import to_layout
from windfarm.search.core.problem import Problem
from windfarm.search.core.score import remember_best
from windfarm.search.core.units import prepare
from windfarm.search.core.workspace import Workspace, generator_for, workspace_parts
from windfarm.search.paper.algorithm import Algorithm, Rulings
from windfarm.search.paper.llh import apply_llh
from windfarm.search.paper.loop import Run, end_iteration, iterate
from windfarm.search.paper.placement import climb, first_layout
from windfarm.search.result import Result, outcome_table

if TYPE_CHECKING:
    from windfarm.search.paper.python_heuristics import Acceptance, Move, Selection


def solve(
    farm: Farm,
    *,
    model: str = "M2",
    selection: "str | Selection" = "SR",
    acceptance: "str | Acceptance" = "IE",
    moves: "Sequence[Move] | Move" = (),
    iterations: int = 1000,
    seed: int = 1,
    rulings: Rulings | Mapping[str, Any] | None = None,
) -> Result:
    """Run one of the paper's selection hyper-heuristics.

    Parameters
    ----------
    farm
        The farm, as `load` or `build` returns it. It must have one type of turbine, and substations that do not move.
    model
        "M1" places the turbines for power by Algorithm 1, and then changes only cables. "M2" starts from random sites
        and "M3" from those of Algorithm 1, and both change turbines and cables together.
    selection
        How the next move is chosen: "SR" (simple random), "SS" (sequence-based), "BC1" to "BC4" (best choice), or a
        Python function.
    acceptance
        Which layouts are kept: "OI" (only improving), "IE" (improving or equal), "GD" (great deluge), "SA" (simulated
        annealing), or a Python function.
    moves
        Python functions to use as moves, beside the paper's. docs/heuristics.md says how to write such functions.
    iterations
        How many moves to try.
    seed
        The seed of the random numbers. The same arguments always give the same run.
    rulings
        Further settings, as a `Rulings` or a dict of its parameters.

    Returns
    -------
    Result
        The first, last and best layouts, the trace of the objective, and how each move did.

    Examples
    --------
    >>> import windfarm as wf
    >>> farm = wf.load("borssele-1").with_options(directions=12)
    >>> result = wf.solve(farm, model="M2", selection="SS", acceptance="GD", iterations=1000)
    >>> result.method, f"{result.objective:,.0f} {farm.objective_unit}"
    ('M2 SS:GD', '1,130,905 €/MW')
    """
    check_arguments(farm)
    algorithm = Algorithm.of(model, selection, acceptance, moves, rulings)
    started = time.perf_counter()
    layouts, run = run_algorithm(farm, algorithm, iterations, seed)
    seconds = time.perf_counter() - started
    initial, final, best = evaluate_each(farm, layouts)
    return Result(
        method=algorithm.name,
        seed=seed,
        iterations=iterations,
        seconds=seconds,
        initial=initial,
        final=final,
        best=best,
        trace=pd.DataFrame(run["trace"][: run["trace_length"]].copy()),
        heuristics=outcome_table(algorithm.move_names, run["outcomes"]),
    )


def run_algorithm(farm: Farm, algorithm: Algorithm, iterations: int, seed: int) -> tuple[list[Layout], Run]:
    """Do the work of `solve`, and return the initial, final and best layouts with the record of the run.

    The study calls this for its short runs, where building the tables of a `Result` would take longer than the search.
    """
    check_integer("iterations", iterations)
    generator = generator_for(seed)
    spare_workspaces = _spare_workspaces(farm)
    try:
        workspace = spare_workspaces.pop()
    except IndexError:
        workspace = _new_workspace(paper_problem(farm), algorithm)
    workspace.seed(generator)

    rulings = algorithm.rulings
    # M2 starts from random sites. For M1 and M3, Algorithm 1 tries `placement_effort` moves for each site on offer.
    placement_iterations = None if algorithm.model == "M2" else rulings.placement_effort * len(workspace.problem.xy)
    start = first_layout(workspace, generator, placement_iterations)
    run = algorithm.new_run(iterations, initial=workspace.load(start))  # `load` returns the objective
    remember_best(workspace.state)  # the start is the best layout so far

    heuristics: Any = algorithm.built_in_heuristics()
    loop: Any = iterate
    if algorithm.uses_python:
        from windfarm.search.paper.python_heuristics import PythonHeuristics

        heuristics = PythonHeuristics(workspace, heuristics, algorithm, generator)
        loop = loop.__wrapped__  # the same loop, uncompiled
    for count in chunks(iterations):  # a little at a time, so that Ctrl-C works
        loop(workspace.state, workspace.wakes, workspace.laying, run, heuristics, count)

    layouts = [to_layout(workspace.problem, layout) for layout in (start, workspace.current(), workspace.best())]
    if not algorithm.uses_python:  # a heuristic in Python may have kept a view of the workspace
        spare_workspaces.append(workspace)
    return layouts, run


def _new_workspace(problem: Problem, algorithm: Algorithm) -> Workspace:
    """Compile the larger parts of the search, on two cores, or load them from the cache. Then make a workspace."""
    loop_units = [unit_of(end_iteration), unit_of(climb)]
    if not algorithm.uses_python:
        loop_units.insert(0, unit_of(iterate, algorithm.built_in_heuristics()))
    # The loop comes last, since it is built from the other parts.
    prepare({"the paper's moves": [unit_of(apply_llh)]} | workspace_parts(problem) | {"the paper's loop": loop_units})
    return Workspace(problem)


def evaluate_each(
    farm: Farm, layouts: Sequence[Layout], evaluator: Callable[[Farm, Layout], Evaluation] = evaluate
) -> list[Evaluation]:
    """Score each layout. One that recurs, as the final layout often does as the best, is scored only once.

    The study passes a quicker `evaluator`, which checks no constraint.
    """
    evaluations = {layout: evaluator(farm, layout) for layout in set(layouts)}
    return [evaluations[layout] for layout in layouts]


@lru_cache(maxsize=2)
def paper_problem(farm: Farm) -> Problem:
    """Prepare a farm for the paper's methods, which know only sites and straight cables.

    The answer is cached, since a study runs one farm thousands of times. A farm that the methods cannot search raises
    `InputError`. A farm that lets turbines stand anywhere (`placement = "free"`) is searched on its candidate sites.
    """
    if not farm.cabled:
        raise InputError(f'the paper\'s methods lay cables, and {farm.name} has objective = "energy"; use `optimise`')
    if farm.mixed or farm.movable_substations:
        raise InputError("the paper's methods know one type of turbine and fixed substations; use `optimise`")
    return Problem.of(replace(farm, placement="sites") if farm.placement == "free" else farm, allow_bends=False)


@lru_cache(maxsize=1)
def _spare_workspaces(farm: Farm) -> list[Workspace]:
    """Return the list in which runs leave their workspaces for reuse. Making one takes as long as a short search.

    The cache returns the same list for as long as the runs are of the same `farm`, which serves only as its key.
    """
    return []
