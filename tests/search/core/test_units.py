"""Compiling in real processes, with a toy search: together, with a helper, killed, and with a cache that is damaged."""

import os
import signal
import subprocess
import sys
import time

import pytest

# A process notes each unit that it compiles in the file "compiled". With TOY_HALT set, it stops in the middle of one.
TOY = """
import os, time
from pathlib import Path
from typing import NamedTuple
import numpy as np
from numba.core import event
from windfarm.search.core.compiler import njit_entry, njit_methods, unit_of
from windfarm.search.core.linking import Linked, link, njit_linked, units_to_link, unpack
from windfarm.search.core.units import prepare

class Table(NamedTuple):
    values: np.ndarray

    def at(self, index):
        return self.values[index]

class Line(NamedTuple):
    intercept: int
    slope: float

    def at(self, index):
        return self.intercept + self.slope * index

njit_methods(Table.at)

class LinkedSeries(Linked):
    term: int

@njit_linked
def term(series: LinkedSeries, index: int, doubled: bool) -> float:
    return unpack(series).at(index) * (2 if doubled else 1)

@njit_entry
def total(series: LinkedSeries, count: int) -> float:
    result = 0.0
    for index in range(count):
        result += term(series, doubled=index == 0, index=index)
    return result

class Witness(event.Listener):
    def on_start(self, started):
        if started.data["dispatcher"].py_func.__name__ != "total":
            return
        with open("compiled", "a") as file:
            print(os.getpid(), file=file)
        while os.environ.get("TOY_HALT") == "for ever":
            time.sleep(1)
        while os.environ.get("TOY_HALT") == "for the helper" and not list(Path("cache").glob("term-*/*.nbc")):
            time.sleep(0.05)

    def on_end(self, _):
        pass

event.register("numba:compile", Witness())

def main(jobs=1):
    if os.environ.get("TOY_EDIT"):  # the helper will import other code than this process has
        Path(__file__).write_text(Path(__file__).read_text().replace("(2 if doubled", "(3 if doubled", 1))
    table, line = Table(np.array([1.0, 2.0, 4.0])), Line(10, 0.5)
    prepare({"the toy": [unit_of(total), *units_to_link(LinkedSeries, table)]}, jobs)
    print(total(link(LinkedSeries, table), 3), total(link(LinkedSeries, line), 3))
"""
ANSWER = "8.0 41.5\n"  # 2 × 1 + 2 + 4, and 2 × 10 + 10.5 + 11


@pytest.fixture
def start(tmp_path):
    """A function that starts the toy in a process. The toy's module is found only through a change to `sys.path`."""
    (tmp_path / "source").mkdir()
    (tmp_path / "source/toy.py").write_text(TOY)
    started = []

    def start(jobs=1, **variables):
        command = [sys.executable, "-c", f"import sys; sys.path.append('source'); import toy; toy.main({jobs})"]
        environment = os.environ | {"NUMBA_CACHE_DIR": "cache"} | variables
        options = {"cwd": tmp_path, "env": environment, "stdout": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen(command, start_new_session=True, **options))
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)  # with any helper
        process.wait()


def answer(process):
    return process.communicate(timeout=80)[0]  # less than the time for which a process waits for another's lock


def compilers(folder):
    """The ids of the processes that have begun to compile `total`."""
    path = folder / "compiled"
    return [int(word) for word in path.read_text().split()] if path.exists() else []


def test_after_a_kill_two_processes_compile_each_unit_once_and_a_comment_then_costs_nothing(start, tmp_path):
    doomed = start(TOY_HALT="for ever")
    while not compilers(tmp_path):
        assert doomed.poll() is None
        time.sleep(0.05)
    pair = [start(), start()]
    doomed.kill()  # while it holds the lock
    assert [answer(process) for process in pair] == [ANSWER, ANSWER]
    assert len(compilers(tmp_path)) == 2  # the doomed one, and one of the pair, once for both kinds of series

    written = {path: path.stat().st_mtime_ns for path in tmp_path.glob("cache/*/*.nbc")}
    assert len(written) == 5  # `total`, and `term` and the packing for each kind
    (tmp_path / "source/toy.py").write_text(f"# a comment\n{TOY}")
    assert answer(start()) == ANSWER
    assert {path: path.stat().st_mtime_ns for path in tmp_path.glob("cache/*/*.nbc")} == written

    (tmp_path / "source/toy.py").write_text(TOY.replace("(2 if doubled", "(3 if doubled", 1))
    assert answer(start()) == "9.0 51.5\n"
    assert len(compilers(tmp_path)) == 2  # a linked function changed, and its caller was not compiled again


def test_a_helper_compiles_one_unit_while_the_search_compiles_another_and_damage_is_repaired(start, tmp_path):
    assert answer(start(jobs=2, TOY_HALT="for the helper")) == ANSWER
    code = next(tmp_path.glob("cache/total-*/*.nbc"))
    code.write_bytes(code.read_bytes()[:100])
    next(tmp_path.glob("cache/term-*/*.nbi")).write_bytes(b"")
    assert answer(start()) == ANSWER
    assert code.stat().st_size > 100 and all(path.stat().st_size for path in tmp_path.glob("cache/*/*.nbi"))


def test_a_search_does_not_take_the_code_that_its_helper_made_from_an_edited_source(start):
    assert answer(start(jobs=2, TOY_HALT="for the helper", TOY_EDIT="yes")) == ANSWER


def test_without_a_cache_each_process_compiles_for_itself(start, tmp_path):
    (tmp_path / "cache").write_text("a file is in the way")
    assert answer(start(jobs=2)) == ANSWER
    assert not list(tmp_path.rglob("*.nbc"))
