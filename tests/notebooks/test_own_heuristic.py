"""13_own_heuristic.ipynb, at a small size: its parts do what it says, and its winner enters the study."""

from types import SimpleNamespace

import numpy as np
import pytest
from notebook_helpers import shown

import windfarm as wf
from windfarm.resources import NOTEBOOKS
from windfarm.study.publishing.jupyter_kernels import run_notebook
from windfarm.study.settings import Settings

SMALL = {"iterations": 30, "long_iterations": 30, "tuning_repeats": 2, "test_repeats": 2, "jobs": 1, "out": "."}


def test_the_notebook_writes_a_configuration_with_parts_that_work(tmp_path):
    notebook = run_notebook(NOTEBOOKS / "13_own_heuristic.ipynb", SMALL, cwd=tmp_path)
    said = " ".join(shown(notebook, "text/markdown"))

    # The first section gives the rule the rank that it has in runs of our own.
    farm = wf.load("borssele-1").with_options(directions=12)

    def mean_cost(**parts):
        return np.mean([wf.solve(farm, iterations=30, seed=seed, **parts).final.objective for seed in range(30)])

    mine = mean_cost(acceptance=lambda search, rng: search.candidate <= 1.001 * search.best)
    theirs = [
        mean_cost(selection=method, acceptance=rule) for method in Settings.selections for rule in Settings.acceptances
    ]
    assert f"has rank {1 + sum(cost < mine for cost in theirs)} of 25" in said

    (move,) = Settings.read(tmp_path / "study.toml").moves
    run = wf.solve(farm, moves=[move.load()], iterations=500)
    assert run.best.feasible and run.heuristics.loc["new_move", "improved"] > 0

    exec((tmp_path / "mine.py").read_text(encoding="utf-8"), parts := {})
    rng = np.random.default_rng(0)
    # Success rates of 0.5 and 0.25, and bonuses of 0.22 and 1.08 times the exploration.
    history = SimpleNamespace(uses=np.array([99, 3]), improvements=np.array([49, 0]), iteration=102)
    assert [parts["bandit"](history, rng, exploration) for exploration in (0.25, 0.35)] == [0, 1]
    # Halfway through the run, the temperature is 0.01 × 100 × √0.02, which this worsening equals.
    offer = SimpleNamespace(current=100, candidate=100 + 0.02**0.5, iteration=5, iterations=10)
    accepted = np.mean([parts["annealing"](offer, rng, 0.01) for _ in range(10_000)])
    assert accepted == pytest.approx(np.exp(-1), abs=0.02)
