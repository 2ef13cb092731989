"""A workspace gives a layout the same score, whatever it held before."""

import numpy as np
from farms import tiny_farm

from windfarm.search.core import edits, score
from windfarm.search.core.indexed_layout import uncabled_layout, with_star_cables
from windfarm.search.core.problem import Problem
from windfarm.search.core.workspace import Workspace


def score_with_a_turbine_on(site, workspace):
    state = workspace.state
    edits.connect(state, edits.add(state, site), 0)
    return score.rescore(state, workspace.wakes, workspace.laying, strict=False)


def test_loading_forgets_a_proposal_that_was_neither_committed_nor_rolled_back():
    problem = Problem.of(tiny_farm(0, 8))
    layout = with_star_cables(problem, uncabled_layout(problem, np.arange(3)))
    used, fresh = Workspace(problem), Workspace(problem)
    used.load(layout)
    score_with_a_turbine_on(5, used)
    assert used.load(layout) == fresh.load(layout)
    assert score_with_a_turbine_on(6, used) == score_with_a_turbine_on(6, fresh)
