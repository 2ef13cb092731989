"""Stored runs: when they are reused, and what becomes of a failed write."""

import errno
import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import windfarm
from windfarm.study import plan, series
from windfarm.study.plugin_files import Plugin
from windfarm.study.running import runner
from windfarm.study.running.publish import staging
from windfarm.study.running.runner import Runner
from windfarm.study.settings import Settings

SETTINGS = Settings(selections=["SR"], acceptances=["IE", "SA"], iterations=50)
RULE = b"def rule(search, rng): return search.candidate < search.current"


@pytest.fixture
def two():
    return plan.short_series(SETTINGS, "M2", 1)


@pytest.fixture
def computed(monkeypatch):
    """The acceptance rule and repeat of each run that is really made."""
    made, run = [], series.Series.run

    def counted(self, repeat):
        made.append((str(self.acceptance), repeat))
        return run(self, repeat)

    monkeypatch.setattr(series.Series, "run", counted)
    return made


def test_a_stored_run_is_what_solve_gives_for_its_seed(tmp_path, two):
    row = Runner(tmp_path).run(two, 2).iloc[-1]
    result = windfarm.solve(two[0].farm, model="M2", acceptance="SA", iterations=50, seed=int(row["seed"]))
    stages = [result.initial.objective, result.final.objective, result.best.objective, result.final.turbines]
    assert list(row[["initial", "final", "best", "turbines"]]) == stages


def test_raising_the_repeats_computes_only_the_new_ones(tmp_path, two, computed):
    first = Runner(tmp_path).run(two, 2)
    computed.clear()
    raised = Runner(tmp_path).run(two, 3)
    pd.testing.assert_frame_equal(Runner(tmp_path).run(two, 2), first, check_exact=True)
    assert computed == [("IE", 3), ("SA", 3)]
    backwards = Runner(tmp_path / "afresh").run(two[::-1], 3).sort_values(["acceptance", "repeat"], ignore_index=True)
    pd.testing.assert_frame_equal(raised, backwards, check_exact=True)


def test_runs_are_reused_only_when_parameters_inputs_and_code_match(tmp_path, two, computed, monkeypatch):
    base, farm = two[0], two[0].farm
    dearer = replace(farm, cables=(replace(farm.cables[0], cost_per_m=1), *farm.cables[1:]))
    changes = [
        *({}, {"seed": 1}, {"iterations": 51}, {"model": "M1"}, {"selection": "SS"}, {"farm": dearer}),
        *({"farm": farm.with_options(**option)} for option in ({"wake_decay": 0.05}, {"directions": 24})),
        *({"acceptance": Plugin("rule", source, "mine.py")} for source in (RULE, RULE.replace(b"<", b"<="))),
    ]
    for _ in range(2):
        for change in changes:
            Runner(tmp_path).run([replace(base, **change)], 1)
        assert len(computed) == len(changes)
    for module in (series, runner):
        monkeypatch.setattr(module, "code_version", lambda: "edited")
    Runner(tmp_path).run([replace(base)], 1)
    assert len(computed) == len(changes) + 1


def test_the_code_version_follows_the_search_and_not_the_place(tmp_path):
    package = shutil.copytree(Path(windfarm.__file__).parent, tmp_path / "windfarm")
    script = "from windfarm.study.series import code_version; print(code_version(), end='')"

    def version():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True)

    assert version() == series.code_version()
    seen = {version()}
    for name in ("search/paper/llh.py", "search/core/wakes/jensen.py", "model/wakes.py"):
        (package / name).write_bytes((package / name).read_bytes() + b"EDITED = True\n")
        seen.add(version())
    assert len(seen) == 4


def test_a_worker_with_other_code_refuses_to_run(two):
    with pytest.raises(RuntimeError, match="same windfarm on every machine"):
        series.run_batch(two[0], [1], "another version")


@pytest.mark.parametrize("damage", ["emptied", "cut short", "one digit", "another's"])
def test_a_damaged_piece_is_recomputed_with_a_warning(tmp_path, two, computed, damage):
    whole = Runner(tmp_path).run(two, 2)
    piece, other = (next(tmp_path.rglob(f"{each.fingerprint}/*.piece")) for each in two)
    good = piece.read_bytes()
    wrong = {"emptied": b"", "cut short": good[:-9], "one digit": good.replace(b'"final": 1', b'"final": 2')}
    piece.write_bytes(wrong.get(damage, other.read_bytes()))
    computed.clear()
    with pytest.warns(UserWarning, match="damaged"):
        pd.testing.assert_frame_equal(Runner(tmp_path).run(two, 2), whole, check_exact=True)
    assert computed == [("IE", 1), ("IE", 2)]
    assert piece.read_bytes() == good


def test_a_full_disk_keeps_the_finished_pieces_and_leaves_no_part_of_one(tmp_path, two, computed, monkeypatch):
    study, room = Runner(tmp_path), [True]

    def fsync(_):
        if not room:
            raise OSError(errno.ENOSPC, "No space left on device")
        room.pop()

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space left"):
        patch.setattr(os, "fsync", fsync)
        study.run(two, 1)
    assert [path.name for path in study.store.folder.glob("*/*")] == ["1-1.piece"]
    computed.clear()
    assert len(study.run(two, 1)) == 2 and computed == [("SA", 1)]


def test_worker_processes_give_the_same_runs(tmp_path, two, monkeypatch):
    both = [*two, *plan.design_series(replace(SETTINGS, budget_12=4_000), [20])[:2]]
    alone = Runner(tmp_path / "one").run(both, 2).drop(columns="seconds")
    monkeypatch.setattr(runner, "SOLO_SECONDS", 0)
    monkeypatch.setattr(series.Series, "run", None)  # this process can no longer make a run
    shared_out = Runner(tmp_path / "two", jobs=2).run(both, 2).drop(columns="seconds")
    pd.testing.assert_frame_equal(shared_out, alone, check_exact=True)


def test_publishing_removes_only_the_last_studys_files_and_mends_itself(tmp_path, monkeypatch, published):
    def publish(text, *names):
        with staging(tmp_path) as draft:
            for name in (*names, "report.html"):
                (draft / name).write_text(text)
            (draft / "manifest.json").write_text(json.dumps({"files": names}))

    def one_rename(source, target):
        monkeypatch.setattr(Path, "replace", lambda *_: sys.exit("killed"))
        source.rename(target)

    (tmp_path / "notes.txt").write_text("mine")
    publish("old", "a.csv", "b.csv", "gone.csv")
    monkeypatch.setattr(Path, "replace", one_rename)
    with pytest.raises(SystemExit):
        publish("new", "a.csv", "b.csv")
    assert (tmp_path / "report.html").read_text() == "old"
    monkeypatch.undo()
    publish("new", "a.csv", "b.csv")
    files = published(tmp_path)
    del files["manifest.json"]
    assert files == {"a.csv": b"new", "b.csv": b"new", "report.html": b"new", "notes.txt": b"mine"}
