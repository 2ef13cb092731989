"""Stored runs: when they are reused, and what becomes of a failed write."""

import errno
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import windfarm
from windfarm.study import plan, runner
from windfarm.study.runner import Runner
from windfarm.study.running import run_series
from windfarm.study.running.plugins import Plugin
from windfarm.study.settings import Settings

SETTINGS = Settings(selections=["SR"], acceptances=["IE", "SA"], iterations=50)
RULE = b"def rule(search, rng): return search.candidate < search.current"


@pytest.fixture
def two_series():
    """The short runs of SR:IE and of SR:SA."""
    return plan.short_series(SETTINGS, "M2", 1)


@pytest.fixture
def computed(monkeypatch):
    """The acceptance rule and repeat of each run that is really made."""
    made = []
    run = run_series.RunSeries.run

    def counted(self, repeat):
        made.append((str(self.acceptance), repeat))
        return run(self, repeat)

    monkeypatch.setattr(run_series.RunSeries, "run", counted)
    return made


def test_a_stored_run_is_what_solve_gives_for_its_seed(tmp_path, two_series):
    row = Runner(tmp_path).run(two_series, 2).iloc[-1]
    result = windfarm.solve(two_series[0].farm, model="M2", acceptance="SA", iterations=50, seed=int(row["seed"]))
    stages = [result.initial.objective, result.final.objective, result.best.objective, result.final.turbines]
    assert list(row[["initial", "final", "best", "turbines"]]) == stages


def test_raising_the_repeats_computes_only_the_new_ones(tmp_path, two_series, computed):
    first = Runner(tmp_path).run(two_series, 2)
    computed.clear()
    raised = Runner(tmp_path).run(two_series, 3)
    pd.testing.assert_frame_equal(Runner(tmp_path).run(two_series, 2), first, check_exact=True)
    assert computed == [("IE", 3), ("SA", 3)]
    backwards = (
        Runner(tmp_path / "afresh").run(two_series[::-1], 3).sort_values(["acceptance", "repeat"], ignore_index=True)
    )
    pd.testing.assert_frame_equal(raised, backwards, check_exact=True)


def test_runs_are_reused_only_when_parameters_inputs_and_code_match(tmp_path, two_series, computed, monkeypatch):
    base, farm = two_series[0], two_series[0].farm
    dearer = replace(farm, cables=(replace(farm.cables[0], cost_per_m=1), *farm.cables[1:]))
    changes = [
        {},
        {"seed": 1},
        {"iterations": 51},
        {"model": "M1"},
        {"selection": "SS"},
        {"farm": dearer},
        {"farm": farm.with_options(wake_decay=0.05)},
        {"farm": farm.with_options(directions=24)},
        {"acceptance": Plugin("rule", RULE, "mine.py")},
        {"acceptance": Plugin("rule", RULE.replace(b"<", b"<="), "mine.py")},
    ]
    for _ in range(2):
        for change in changes:
            Runner(tmp_path).run([replace(base, **change)], 1)
        assert len(computed) == len(changes)
    for module in (run_series, runner):
        monkeypatch.setattr(module, "code_version", lambda: "edited")
    Runner(tmp_path).run([replace(base)], 1)
    assert len(computed) == len(changes) + 1


def test_the_code_version_follows_the_search_and_not_the_place(tmp_path):
    package = shutil.copytree(Path(windfarm.__file__).parent, tmp_path / "windfarm")
    script = "from windfarm.study.running.run_series import code_version; print(code_version(), end='')"

    def version():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True)

    assert version() == run_series.code_version()
    seen = {version()}
    for name in ("search/paper/llh.py", "search/core/wakes/factored.py", "model/paper_wakes.py"):
        (package / name).write_bytes((package / name).read_bytes() + b"EDITED = True\n")
        seen.add(version())
    assert len(seen) == 4


def test_a_worker_with_other_code_refuses_to_run(two_series):
    with pytest.raises(RuntimeError, match="same windfarm on every machine"):
        run_series.run_batch(two_series[0], [1], "another version")


@pytest.mark.parametrize("damage", ["emptied", "cut short", "one digit", "another's"])
def test_a_damaged_batch_file_is_recomputed_with_a_warning(tmp_path, two_series, computed, damage):
    whole = Runner(tmp_path).run(two_series, 2)
    batch_file, other = (next(tmp_path.rglob(f"{series.fingerprint}/*.piece")) for series in two_series)
    good = batch_file.read_bytes()
    wrong = {"emptied": b"", "cut short": good[:-9], "one digit": good.replace(b'"final": 1', b'"final": 2')}
    batch_file.write_bytes(wrong.get(damage, other.read_bytes()))
    computed.clear()
    with pytest.warns(UserWarning, match="damaged"):
        pd.testing.assert_frame_equal(Runner(tmp_path).run(two_series, 2), whole, check_exact=True)
    assert computed == [("IE", 1), ("IE", 2)]
    assert batch_file.read_bytes() == good


def test_a_full_disk_keeps_the_finished_batches_and_leaves_no_part_of_one(tmp_path, two_series, computed, monkeypatch):
    study = Runner(tmp_path)
    room = [True]  # for one file

    def fsync(_):
        if not room:
            raise OSError(errno.ENOSPC, "No space left on device")
        room.pop()

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space left"):
        patch.setattr(os, "fsync", fsync)
        study.run(two_series, 1)
    assert [path.name for path in study.store.folder.glob("*/*")] == ["1-1.piece"]
    computed.clear()
    assert len(study.run(two_series, 1)) == 2 and computed == [("SA", 1)]


def test_worker_processes_give_the_same_runs(tmp_path, two_series, monkeypatch):
    both = [*two_series, *plan.design_series(replace(SETTINGS, budget_12=4_000), [20])[:2]]
    alone = Runner(tmp_path / "one").run(both, 2).drop(columns="seconds")
    monkeypatch.setattr(runner, "WORKER_START_SECONDS", 0)
    monkeypatch.setattr(run_series.RunSeries, "run", None)  # this process can no longer make a run
    shared_out = Runner(tmp_path / "two", jobs=2).run(both, 2).drop(columns="seconds")
    pd.testing.assert_frame_equal(shared_out, alone, check_exact=True)
