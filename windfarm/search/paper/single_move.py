"""Applying one of the paper's low-level heuristics once, so that a notebook can draw a layout before and after it.

A *low-level heuristic*, or *move*, is a small random change to a layout's turbines or cables. A *usable* site is clear
of exclusion zones, fixed substations and other farms' turbines. `Rulings` holds the settings of the paper's search.
*The paper* is Butterwick et al. (2023).
"""

import math

from windfarm.errors import InputError, unknown
from windfarm.model.farm import Farm
from windfarm.model.layout import Layout
from windfarm.search.core.compiler import unit_of
from windfarm.search.core.indexed_layout import from_layout, to_layout
from windfarm.search.core.score import rescore
from windfarm.search.core.state import NONE
from windfarm.search.core.units import prepare
from windfarm.search.core.workspace import Workspace, generator_for, workspace_parts
from windfarm.search.paper.algorithm import Rulings
from windfarm.search.paper.llh import LLHS, apply_llh
from windfarm.search.paper.solve import paper_problem


def apply_move(farm: Farm, layout: Layout, move: str, seed: int = 1) -> Layout | None:
    """Apply a move, "LLH1" to "LLH10", to a layout. Return None if it cannot apply, or if the outcome is infeasible.

    Raise `InputError` for an unknown move, or for a layout that is off the farm's usable sites, has too many turbines
    (C1), or has a turbine with no path to a substation (C3). `seed` decides the move's random choices, such as which
    turbine it takes. LLH1 moves a turbine by at most the default `Rulings.radius`.
    """
    if move not in LLHS:
        raise unknown("move", move, LLHS)
    number = LLHS.index(move) + 1
    problem = paper_problem(farm)
    start = from_layout(problem, layout)
    # `from_layout` gives the parent NONE to a turbine that has no path to a substation.
    if NONE in start.parents or len(start.sites) > problem.max_turbines:
        raise InputError("a move needs a layout that meets C1 and C3")
    prepare({"the paper's moves": [unit_of(apply_llh)]} | workspace_parts(problem))  # compile these, if need be
    workspace = Workspace(problem)
    workspace.seed(generator_for(seed))
    workspace.load(start)
    if not apply_llh(workspace.state, number, Rulings.radius):
        return None
    if math.isinf(rescore(workspace.state, workspace.wakes, workspace.laying, strict=True)):  # it breaks a constraint
        return None
    return to_layout(problem, workspace.current())
