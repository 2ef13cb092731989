"""Programs and notebooks written for a release still run, and what it stored still opens.

Each archive holds a release's notebooks, and a small extended study that it wrote, less the pictures and reports.
That of 11e8d59 also holds `windfarm init demo`, a design in demo/out, and the output of program.py.
"""

import json
import runpy
from pathlib import Path
from zipfile import ZipFile

import pandas as pd
import pytest

import windfarm as wf
from windfarm.cli import main
from windfarm.resources import NOTEBOOKS
from windfarm.study.running.kernels import Kernel, declared_parameters

HERE = Path(__file__).parent
PROGRAM = runpy.run_path(str(HERE / "program.py"))


each_release = pytest.mark.parametrize("release", ["11e8d59", "193ccbd"], indirect=True)


@pytest.fixture
def release(request, tmp_path):
    commit = getattr(request, "param", "11e8d59")
    with ZipFile(HERE / f"made_by_{commit}.zip") as archive:
        archive.extractall(tmp_path)
    return tmp_path


def read(path):
    return json.loads(path.read_bytes())


def test_a_program_gives_the_releases_layouts(release):
    assert PROGRAM["results"]() == read(release / "program.json")["results"]


def test_every_call_that_the_release_took_is_still_taken(release):
    now = PROGRAM["signatures"]()
    for name, then in read(release / "program.json")["signatures"].items():
        kinds = {parameter: kind for parameter, kind, _ in now[name]}
        assert all(kinds.get(parameter) == kind for parameter, kind, _ in then), name
        in_order = [parameter for parameter, kind, _ in then if kind == "POSITIONAL_OR_KEYWORD"]
        assert list(kinds)[: len(in_order)] == in_order, name
        assert {each[0] for each in now[name] if each[2]} <= {each[0] for each in then if each[2]}, name


@pytest.mark.parametrize(
    ("instance", "layout"),
    [("farm.toml", "out/layout.csv"), ("farm.toml", "out/layout.geojson"), ("out/wind_energy_system.yaml", None)],
)
def test_an_instance_and_a_design_score_as_they_did(release, instance, layout):
    farm, then = wf.load(release / "demo" / instance), read(release / "demo/out/summary.json")
    now = wf.evaluate(farm, layout and wf.read_layout(release / "demo" / layout, farm)).to_dict()
    figures = [name for name in then if name in now]
    assert len(figures) == 13
    for name in figures:
        assert now[name] == then[name] or now[name] == pytest.approx(then[name], rel=1e-9), name


def test_a_results_folder_serves_as_a_start_and_is_replaced_in_place(release, monkeypatch):
    monkeypatch.chdir(release / "demo")
    then = read(Path("out/summary.json"))
    assert main("optimise farm.toml --start out/layout.csv --out out --iterations 500 --turbines 10".split()) == 0  # noqa: SIM905
    now = read(Path("out/summary.json"))
    assert set(then) <= set(now) and now["format_version"] == 1
    assert now["objective"] <= then["objective"] + 1e-9


@each_release
def test_the_notebooks_keep_their_parameters(release):
    for notebook in (release / "notebooks").iterdir():
        assert set(declared_parameters(notebook)) <= set(declared_parameters(NOTEBOOKS / notebook.name))


@each_release
def test_a_study_folder_opens_in_the_releases_notebook_and_in_todays(release):
    with Kernel(release) as kernel:
        for out, notebooks in (("theirs", release / "notebooks"), ("ours", NOTEBOOKS)):
            kernel.run(notebooks / "06_results.ipynb", {"results": "study", "out": out})
            for table in ("table_6", "table_3_beside_paper", "repeated_long_runs", "rescored"):
                now, then = (pd.read_csv(release / each / f"tables/{table}.csv") for each in (out, "study"))
                pd.testing.assert_frame_equal(now[then.columns], then)


def test_copies_of_the_releases_other_notebooks_run(release):
    small = {"repeats": 2, "iterations": 50, "long_iterations": 200, "extended_repeats": 2, "curve_repeats": 1}
    small |= {"budget_12": 2000, "budget_360": 1000, "counts": [20], "curve_counts": [20, 24], "jobs": 1}
    small |= {"selections": ["SR"], "acceptances": ["OI", "IE"], "directions": 12}
    with Kernel(release) as kernel:
        for notebook in sorted((release / "notebooks").glob("0[0-578]*")):
            given = {name: small[name] for name in declared_parameters(notebook) if name in small}
            kernel.run(notebook, given | ({"iterations": 2000, "turbines": 9} if "design" in notebook.name else {}))
    assert len(pd.read_csv(release / "study-output/runs.csv")) == 4
    assert {"sequential", "simultaneous"} <= set(pd.read_csv(release / "study-output/extended/sides.csv")["side"])
    assert read(release / "designs/my-farm/summary.json")["feasible"]
    imports = [line for line in read(release / "notebooks/09_iea740.ipynb")["cells"][2]["source"] if "import " in line]
    exec("".join(imports), {})  # this one needs files that are not shipped


@pytest.mark.parametrize("release", ["193ccbd"], indirect=True)
def test_copies_of_the_second_releases_extended_notebooks_run(release):
    small = {"repeats": 2, "ranking_repeats": 4, "variant_repeats": 1, "iterations": 50, "long_iterations": 200}
    small |= {"extended_repeats": 2, "price_repeats": 1, "budget_12": 2000, "budget_360": 1000, "counts": [20]}
    small |= {"cable_prices": [1, 2], "models": ["M2"], "instances": [3], "selections": ["SR"], "jobs": 1}
    with Kernel(release) as kernel:
        for file in ("04_sequential_or_simultaneous.ipynb", "11_winners.ipynb"):
            notebook = release / "notebooks" / file
            kernel.run(notebook, {name: small[name] for name in declared_parameters(notebook) if name in small})
    assert set(pd.read_csv(release / "study-output/extended/prices.csv")["farm"]) == {"borssele-4", "lease"}
    assert len(pd.read_csv(release / "study-output/extended/short_runs.csv")) == 4 * 4
