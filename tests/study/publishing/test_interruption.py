"""Nothing is lost: real studies are killed, interrupted, starved of disk and spread over a cluster."""

import json
import os
import re
import resource
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest

from windfarm import InputError
from windfarm.study.publishing.command import run_study


def run_counts(folder):
    return json.loads((folder / "manifest.json").read_bytes())["runs"]


@pytest.fixture
def clone(small, tmp_path):
    """What a fresh clone holds of the small study: the files that git would commit."""
    out = tmp_path / "results"
    git = ["git", f"--git-dir={tmp_path / 'git'}"]
    subprocess.run([*git, "init", "--quiet"], check=True)
    listed = [*git, f"--work-tree={small}", "ls-files", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listed, cwd=small, text=True).splitlines():
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(small / name, out / name)
    return out


def test_a_plain_study_in_a_fresh_clone_killed_three_times_ends_as_the_unbroken_one(clone, start, published, tmp_path):
    """The unbroken one was extended and had one core; this one has two."""
    before = published(clone)
    halt = tmp_path / "halted"
    folders = {path.name for path in clone.iterdir() if path.is_dir()}
    assert folders == {"extended", "figures", "inactive_moves", "long_runs", "notebooks", "tables"}
    assert len(list(clone.rglob("*.ipynb"))) == 4
    for path in clone.rglob("*"):
        os.utime(path, (0, 0))

    as_it_starts = start(clone, "--jobs", 2)
    as_it_starts.until(as_it_starts.survivors).kill()
    start(clone, "--jobs", 2, environment={"STUDY_TEST_HALT": str(halt)}).until(halt.exists).kill()
    assert 1 <= len(list(clone.rglob("*.piece"))) < 16  # in the middle of the short runs
    start(clone, "--jobs", 2).until((clone / ".study/draft/tables").exists).kill()
    assert published(clone) == before

    next(path for path in clone.rglob("1-4.piece")).write_bytes(b"")
    resumed = start(clone, "--jobs", 2).ends_with(0)
    assert re.search("warning: the stored piece .* is damaged", resumed.output)
    assert run_counts(clone)["computed"] == 4 and run_counts(clone)["reused"] >= 60 + 7
    after = published(clone)
    assert [name for name in before if before[name] != after.get(name)] == ["manifest.json"]
    assert min((clone / name).stat().st_mtime for name in before) > 0  # each was written anew


def test_ctrl_c_leaves_no_process_and_a_second_study_is_refused(clone, start, published, tmp_path):
    before = published(clone)
    config = tmp_path / "long.toml"
    config.write_text('models = ["M2"]\ninstances = [1]\nrepeats = 10_000')
    study = start(clone, "--jobs", 4, config=config)
    study.until(lambda: len(study.survivors()) >= 6)  # a kernel for each interpretation, and two workers for each
    with pytest.raises(InputError, match="another study is running in"):
        run_study(clone, quick=True)
    assert (clone / ".study/draft/notebooks/01_problem.ipynb").exists()
    os.killpg(study.process.pid, signal.SIGINT)
    assert study.ends_with(130).output.endswith("windfarm: interrupted\n")
    assert published(clone) == before and list(clone.rglob("*.piece"))


def test_workers_end_when_their_parent_is_killed():
    script = (
        "import time; from windfarm.study.running.processes import local_workers\n"
        "with local_workers(2) as pool: print(pool.submit(int).result()); pool.submit(time.sleep, 999).result()"
    )
    with psutil.Popen([sys.executable, "-uc", script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        assert parent.stdout.readline() == b"0\n" and len(parent.children()) >= 2
        parent.kill()
        parent.communicate(timeout=120)  # the workers hold the pipe open for as long as they live


def test_a_failed_notebook_is_named_and_the_last_report_stays_whole(clone, start, published):
    before = published(clone)
    output = start(clone, "--jobs", 1, environment={"STUDY_TEST_FAIL": "1"}).ends_with(1).output
    assert "02_short_runs.ipynb (model M2, instance 1) failed: ZeroDivisionError: a slip in my method" in output
    assert "least_used" in (clone / ".study/error.txt").read_text(encoding="utf-8")
    assert published(clone) == before


def test_a_write_that_the_disk_refuses_loses_nothing(small, clone, start, published):
    """The system refuses any file past 1 MB, which first stops the last notebook from being saved."""

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6))

    before = published(clone)
    shutil.copytree(small / ".study/runs", clone / ".study/runs")
    output = start(clone, "--jobs", 1, preexec_fn=limit).ends_with(2).output
    assert output.endswith("06_results.ipynb: File too large\n")
    assert published(clone) == before and not list(clone.rglob("*.partial"))
    assert published(clone / ".study/runs") == published(small / ".study/runs")


def test_a_dask_cluster_that_loses_a_worker_gives_the_local_files(small, start, published, tmp_path):
    distributed = pytest.importorskip("distributed")
    out, halt, elsewhere = tmp_path / "out", tmp_path / "halted", tmp_path / "elsewhere"
    elsewhere.mkdir()
    with ExitStack() as stack:

        def dask(*command, **environment):
            loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command = [sys.executable, "-m", "dask", *command, "--scheduler-file", "scheduler.json", *loopback]
            process = stack.enter_context(subprocess.Popen(command, cwd=elsewhere, env=os.environ | environment))
            stack.callback(process.kill)
            return process

        dask("scheduler", "--port", "0")
        worker = ["worker", "--nthreads", "1", "--no-nanny", "--local-directory", "."]
        doomed = dask(*worker, STUDY_TEST_HALT=str(halt))
        dask(*worker)
        with distributed.Client(scheduler_file=str(elsewhere / "scheduler.json"), set_as_default=False) as client:
            client.wait_for_workers(2, timeout=300)
            study = start(out, "--jobs", 1, "--scheduler", client.scheduler.address)
        study.until(halt.exists)  # it is in the middle of a run
        doomed.kill()
        study.ends_with(0)
    local, spread = published(small, "*.csv"), published(out, "*.csv")
    extension = ("extended/", *(f"tables/{name}" for name in ("contest", "repeated", "rescored", "sensitivity")))
    extension += ("tables/leaders", "tables/ranks", "tables/optimum")
    with_seeds = {f"tables/{name}.csv" for name in ("findings", "verdicts", "agreement", "interpretations")}
    with_seeds.add("inactive_moves/tables/findings.csv")  # these use the extended study's runs, where there are any
    plain = {name for name in local if not name.removeprefix("inactive_moves/").startswith(extension)} - with_seeds
    assert set(spread) - plain == with_seeds
    assert {name: spread[name] for name in plain} == {name: local[name] for name in plain}
