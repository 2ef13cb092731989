"""What makes cached machine code stale and what does not, and which folders are cleared away."""

import importlib
import os
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from textwrap import dedent

import pytest

import windfarm
from windfarm.search.core import cache
from windfarm.search.core.compiler import unit_of
from windfarm.search.core.linking import units_to_link

TOY = {
    "toy_parts": '''
        from typing import NamedTuple
        from windfarm.search.core.compiler import njit_inlined, njit_inner
        from windfarm.search.core.linking import Linked, njit_linked, unpack
        from windfarm.search.core.records import Record

        GROWTH = 1.5
        BOUNDS = (0, (1, 2))
        UNUSED = 7

        class Counter(Record):
            count: int
            total: float

        class Point(NamedTuple):
            x: float
            y: float = 4.0

        class Rule(NamedTuple):
            factor: float

            def apply(self, value):
                return self.factor * value + 10

            def describe(self):
                return "a rule"

        class LinkedRule(Linked[Rule]):
            follow: int

        @njit_linked
        def follow(rule: LinkedRule, value: float) -> float:
            return unpack(rule).apply(value) + 20

        @njit_inner
        def grow(value, low=0.5, high=3.0):
            """Grow a value."""
            return GROWTH * value + Point(value).y  # a remark

        def never_compiled():
            return 30
    ''',
    "toy_main": """
        import toy_parts
        from toy_parts import Counter, LinkedRule, follow
        from windfarm.search.core.compiler import njit_entry

        @njit_entry
        def run(counter: Counter, rule: LinkedRule) -> float:
            return follow(rule, toy_parts.grow(counter.total, low=2.0)) + toy_parts.BOUNDS[1][1]
    """,
}


@pytest.fixture
def folders_after(tmp_path, monkeypatch):
    """A function that edits the toy's source, and returns the folders of its entry and of its linked function."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def folders_after(old="", new=""):
        assert old in "".join(TOY.values())
        for name, source in TOY.items():
            (tmp_path / f"{name}.py").write_text(dedent(source.replace(old, new)))
            monkeypatch.delitem(sys.modules, name, raising=False)
        importlib.invalidate_caches()
        parts, main = map(importlib.import_module, TOY)
        return unit_of(main.run).folder, units_to_link(parts.LinkedRule, parts.Rule(1.0))[0].folder

    return folders_after


@pytest.mark.parametrize(
    ("old", "new", "stale"),
    [
        ("# a remark", "# another\n\n        # on more lines", []),
        ("        GROWTH =", "        # a comment that moves every function down\n        GROWTH =", []),
        ("Grow a value.", "Enlarge it.", []),
        ('"""Grow a value."""', "", []),
        ("UNUSED = 7", "UNUSED = 8", []),
        ("return 30", "return 31", []),
        ('"a rule"', '"a law"', []),
        ("GROWTH = 1.5", "GROWTH = 1.6", ["run"]),
        ("(1, 2))", "(1, 3))", ["run"]),
        ("(1, 2))", "(1, 2.0))", ["run"]),
        ("GROWTH * value", "GROWTH / value", ["run"]),
        ("high=3.0", "high=3.5", ["run"]),
        ("low=2.0", "high=2.0", ["run"]),
        ("y: float = 4.0", "y: float = 5.0", ["run"]),
        ("count: int", "count: float", ["run"]),
        ("@njit_inner", "@njit_inlined", ["run"]),
        ("factor: float", "factor: float\n            __module__ = 'moved'", ["follow"]),
        ("+ 10", "+ 11", ["follow"]),
        ("+ 20", "+ 21", ["follow"]),
        ("value: float) -> float", "value: int) -> float", ["run", "follow"]),
        ("follow: int", "spare: int\n            follow: int", ["run"]),
    ],
)
def test_an_edit_makes_just_the_units_stale_whose_machine_code_it_changes(folders_after, old, new, stale):
    changed = [after for before, after in zip(folders_after(), folders_after(old, new), strict=True) if before != after]
    assert [folder.name.partition("-")[0] for folder in changed] == stale


def test_after_a_constant_is_replaced_in_memory_no_folder_is_shared_with_other_processes(folders_after, monkeypatch):
    """`grow` may have been compiled with the old value, so its code must not be stored as that of the edited source."""
    monkeypatch.setattr(cache, "_random_marks", set())
    of_edited_source, _ = folders_after("GROWTH = 1.5", "GROWTH = 1.6")
    of_original_source, _ = folders_after()
    unit = unit_of(sys.modules["toy_main"].run)
    for growth in (1.6, 1.5):
        sys.modules["toy_parts"].GROWTH = growth
        assert replace(unit).folder not in (of_edited_source, of_original_source)


def test_a_constant_whose_edits_would_be_missed_is_refused(folders_after):
    with pytest.raises(TypeError, match=r"compiled code uses \[1\.5\]"):
        folders_after("GROWTH = 1.5", "GROWTH = [1.5]")


LIST_FOLDERS = """
import sys
from windfarm.search.core.compiler import unit_of
from windfarm.search.core.problem import Problem
from windfarm.search.core.workspace import workspace_parts
from windfarm.search.optimiser.annealer import anneal
import windfarm as wf

problem = Problem.of(wf.load("borssele-1").with_options(wake="gaussian", directions=12))
units = [unit_of(anneal, problem.wake_tables.pair_losses), *sum(workspace_parts(problem).values(), [])]
print(*(unit.folder.name for unit in units))
"""


def test_in_the_package_too_only_an_edit_to_compiled_code_counts(tmp_path):
    """Every file of the search gets a comment and a function, and one formula of the Gaussian wake changes."""
    original = Path(windfarm.__file__).parent
    package = shutil.copytree(original, tmp_path / "windfarm")
    shutil.copytree(original.parent / "data", tmp_path / "data")
    for path in package.glob("search/**/*.py"):
        path.write_text(f"# edited\n{path.read_text('utf-8')}\n\ndef never_compiled():\n    pass\n", "utf-8")
    gaussian = package / "search/core/wakes/gaussian.py"
    gaussian.write_text(gaussian.read_text("utf-8").replace("z / 256", "z / 255"), "utf-8")

    def folders(cwd):
        return set(subprocess.check_output([sys.executable, "-c", LIST_FOLDERS], cwd=cwd, text=True).split())

    stale = folders(original.parent) - folders(tmp_path)
    assert sorted(name.partition("-")[0] for name in stale) == ["pair_loss", "update_wakes"]


def test_old_and_surplus_folders_of_ours_are_removed_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "root", lambda: tmp_path)
    days_unused = {
        "anneal-0123456789abcdef-numba-0.62.1": 1,
        "anneal-1123456789abcdef-numba-0.62.1": 29,
        "anneal-2123456789abcdef-numba-0.62.1": 31,
        "3123456789abcdef-numba-0.61.0": 31,  # as the releases named theirs
        "umap_4123456789abcdef0123456789abcdef01234567": 400,  # as numba names another program's
    }
    for name, days in days_unused.items():
        (tmp_path / name).mkdir()
        (tmp_path / name / "code.nbc").touch()
        os.utime(tmp_path / name, (time.time() - days * 24 * 3600,) * 2)
    newest, recent, *_, foreign = days_unused
    cache.remove_unused_folders()
    assert {path.name for path in tmp_path.iterdir()} == {newest, recent, foreign}

    with cache.caching_in(tmp_path / recent, print):  # using a folder makes it the newest
        pass
    monkeypatch.setattr(cache, "MAX_FOLDERS", 1)
    cache.remove_unused_folders()
    assert {path.name for path in tmp_path.iterdir()} == {recent, foreign}
