"""A long wait is announced in a log, on a terminal, or to a function, and a short one is not."""

import io
import re
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import windfarm as wf
from windfarm import waiting
from windfarm.io.example import write_example
from windfarm.study.running import progress
from windfarm.waiting import announced, send_announcements_to


@pytest.fixture
def no_delay(monkeypatch):
    for name in ("DELAY_SECONDS", "REDRAW_SECONDS", "LOG_SECONDS"):
        monkeypatch.setattr(waiting, name, 0.001)


def wait_until(reached):
    deadline = time.monotonic() + 30
    while not reached():
        assert time.monotonic() < deadline
        time.sleep(0.001)


def in_a_new_thread(function):
    """Call a function where its `send_announcements_to` cannot reach later tests."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function).result()


def test_a_short_wait_shows_nothing_and_leaves_no_thread(caplog):
    threads = set(threading.enumerate())
    with announced("a moment"):
        time.sleep(0.01)
    assert caplog.messages == []
    assert set(threading.enumerate()) <= threads


def test_a_log_follows_the_innermost_task_as_it_advances(no_delay, caplog):
    done = 0
    with announced("preparing"):
        with announced(lambda: f"compiling: {done} done"):
            wait_until(lambda: "compiling: 0 done" in caplog.text)
            done = 1
            wait_until(lambda: "compiling: 1 done" in caplog.text)
        wait_until(lambda: "preparing" in caplog.messages[-1])
    assert re.fullmatch(r"windfarm: \[\d+ s\] preparing", caplog.messages[-1])


def test_a_terminal_has_one_line_which_is_wiped_even_after_an_error(no_delay, caplog, monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    with pytest.raises(KeyboardInterrupt), announced("reading"):
        wait_until(lambda: terminal.getvalue().count(" s] reading") > 1)
        raise KeyboardInterrupt
    assert re.search(r"\r +\r$", terminal.getvalue())
    assert "\n" not in terminal.getvalue() and caplog.messages == []


def test_a_search_that_wants_no_progress_is_silent(no_delay, caplog):
    farm = wf.load("borssele-1").with_options(directions=12)
    wf.optimise(farm, iterations=1, progress=False)
    assert caplog.messages == []


@pytest.mark.parametrize(
    ("slow_step", "task"),
    [
        ("windfarm.io.instance.loading._read_instance_file", "reading farm.toml"),
        ("windfarm.io.instance.assembly._read_farm_fields", "reading the farm's inputs"),
        ("windfarm.search.core.problem._usable_sites", "preparing the farm"),
        ("windfarm.search.optimiser.job.initial_layout", "preparing the search"),
        ("windfarm.report.folder._render_files", "making the report"),
    ],
)
def test_each_step_of_a_design_is_announced_if_it_is_slow(no_delay, caplog, monkeypatch, tmp_path, slow_step, task):
    def stall(*_):
        wait_until(lambda: any(line.endswith(f" s] {task}") for line in caplog.messages))
        raise TimeoutError

    monkeypatch.setattr(slow_step, stall)
    with pytest.raises(TimeoutError):
        wf.save(wf.optimise(wf.load(write_example(tmp_path)), iterations=1), tmp_path / "out")


def test_a_thread_can_take_its_own_announcements(no_delay, caplog):
    shown = []

    def wait():
        send_announcements_to(shown.append)
        with announced("compiling"):
            wait_until(lambda: shown)

    in_a_new_thread(wait)
    assert shown[0].endswith(" s] compiling") and caplog.messages == []


def test_the_studys_bar_says_what_a_notebook_waits_for_until_that_is_over(no_delay, monkeypatch, tmp_path):
    path = tmp_path / "progress"
    monkeypatch.setenv(progress.PROGRESS_FILE_VARIABLE, str(path))

    def notebook():
        progress.report_waits_to_command()
        with announced("compiling the annealer"):
            wait_until(path.read_bytes)

    with path.open("w+b") as file, progress.StageBar("Stage", file) as bar:
        in_a_new_thread(notebook)
        bar.read_progress()
        assert str(bar).endswith(" s] compiling the annealer")
        wait_until(lambda: "compiling" not in str(bar))
