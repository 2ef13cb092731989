"""The configuration file, and the notebooks' parameters."""

import re
from dataclasses import fields

import nbformat
import pytest

from windfarm import InputError
from windfarm.resources import NOTEBOOKS
from windfarm.study import plan
from windfarm.study.publishing.command import _default_folder, run_study
from windfarm.study.publishing.stages import list_stages
from windfarm.study.settings import Settings


def test_the_defaults_are_the_papers_study():
    stages = list_stages(Settings(), extended=False)
    assert [stage.expected_runs for stage in stages if stage.expected_runs] == [2 * 2_160]  # both interpretations
    assert {series.iterations for series in plan.short_series(Settings(), "M1", 1)} == {1_000}


@pytest.mark.parametrize(
    "path", sorted([*NOTEBOOKS.glob("0[0-6]*.ipynb"), NOTEBOOKS / "11_winners.ipynb"]), ids=lambda path: path.stem
)
def test_a_notebooks_defaults_are_the_commands(path):
    (cell,) = [cell for cell in nbformat.read(path, 4).cells if "parameters" in cell.metadata.get("tags", ())]
    exec(cell.source, {}, defaults := {})
    not_settings = {"model", "instance", "out", "results", "store", "jobs", "scheduler"}
    assert Settings(**{name: value for name, value in defaults.items() if name not in not_settings}) == Settings()


def test_every_setting_is_documented():
    manual = (NOTEBOOKS.parent / "docs/study.md").read_text(encoding="utf-8")
    assert [field.name for field in fields(Settings) if f"`{field.name}`" not in manual] == []


def test_a_file_changes_only_what_it_names_and_quick_never_enlarges(tmp_path):
    (tmp_path / "study.toml").write_text('repeats = 2\nmodels = "M2"', encoding="utf-8-sig")
    settings = Settings.read(tmp_path / "study.toml")
    assert settings == Settings(repeats=2, models=("M2",))
    assert (settings.quick().repeats, settings.quick().iterations) == (2, 100)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("repeat = 3", "unknown key 'repeat'; did you mean 'repeats'?"),
        ("repeats = 0", "repeats must be a whole number from 1"),
        ("iterations = 1e3", "iterations must be a whole number"),
        ("repeats = ", "line 1"),
        ('wake = "jenson"', "did you mean 'jensen'?"),
        ("instances = [5]", "an instance must be a whole number from 1 to 4"),
        ("counts = [41]", "from 20 to 40"),
        ("cable_prices = [0]", "a factor on the price of cable must be"),
        ("cable_prices = [1, 1.0]", "holds '1.0' more than once"),
        ("rulings = 3", "rulings must be a table"),
        ("rulings = { anealing_unit = 1 }", "did you mean 'annealing_unit'?"),
        ("rulings = { memory = 0 }", "memory must be a whole number"),
        ('rulings = { inactive_moves = ["LLH11"] }', "unknown inactive move 'LLH11'"),
        ("models = []", "models cannot be empty"),
        ('selections = ["SR", "SR"]', "holds 'SR' more than once"),
        ('selections = ["BC5"]', "unknown selection 'BC5'"),
        ('moves = ["nudge"]', 'must have the form "file.py:name"'),
        ('moves = ["absent.py:nudge"]', "cannot read absent.py"),
        ('moves = ["mine.py:nugde"]', "did you mean 'nudge'?"),
        ('moves = ["broken.py:nudge"]', "broken.py does not run: SyntaxError"),
        ('selections = ["mine.py:SR"]', "SR is built in"),
    ],
)
def test_a_bad_file_is_refused_before_anything_is_written(tmp_path, text, message):
    (tmp_path / "study.toml").write_text(text + "\n")
    (tmp_path / "mine.py").write_text("def nudge(draft, rng): ...\ndef SR(search, rng): ...")
    (tmp_path / "broken.py").write_text("def nudge(:")
    with pytest.raises(InputError, match=r"study\.toml: .*" + re.escape(message)):
        run_study(tmp_path / "out", config=tmp_path / "study.toml")
    assert not (tmp_path / "out").exists()


def test_a_quick_study_keeps_clear_of_a_full_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert _default_folder(quick=True).as_posix() == "results"
    (tmp_path / "results").mkdir()
    (tmp_path / "results/runs.csv").touch()
    assert [_default_folder(quick=quick).as_posix() for quick in (True, False)] == ["results/quick", "results"]
    (tmp_path / "results/manifest.json").write_text('{"quick": true}')
    assert _default_folder(quick=True).as_posix() == "results"
