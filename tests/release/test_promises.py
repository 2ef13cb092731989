"""Programs, command lines and notebooks written for a release still run, and what it stored still opens.

Each release has an archive of files that its own code made, less the pictures and reports:

    notebooks/     its notebooks
    study/         a small extended study
    program.json   the output of program.py
    flags.json     a command line for each of its flags, from record.py
    demo/          `windfarm init demo`, with a design in demo/out

That of 193ccbd holds two more designs from record.py, which use what that release added. They are only scored here,
because searching them could compile further kernels.

    mixed/         a bent cable, two turbine types, and a movable substation with an export cable
    energy/        free placement for the most energy, without cables

Every notebook of both releases has its names resolved by tests/study/test_released_names.py, and its calls checked
here. Also run here are 00 to 08 of 11e8d59, and 04, 06 and 11 of 193ccbd. The others would take too long, or need files
that are not shipped.
"""

import ast
import inspect
import json
import runpy
from collections import Counter
from pathlib import Path
from typing import get_type_hints
from zipfile import ZipFile

import pandas as pd
import pytest
from notebook_helpers import code_nodes

import windfarm as wf
from windfarm.cli import main, parser
from windfarm.io.task37 import read_case
from windfarm.resources import NOTEBOOKS
from windfarm.study.publishing.jupyter_kernels import JupyterKernel, declared_parameters

HERE = Path(__file__).parent
PROGRAM = runpy.run_path(str(HERE / "program.py"))

# How much worse than a release's the objective of `optimise` or `route` may be. Retuning the annealer acts like a
# change of seed, and the worst of 20 seeds at 193ccbd was 0.31% above the stored result.
MARGIN = 0.005

# The keys of summary.json that describe the run or the file. All the others are the design's score.
NOT_SCORES = {"format_version", "instance", "crs", "method", "seed", "iterations", "interrupted", "seconds", "files"}
NOT_SCORES |= {"wake", "directions", "rose"}

each_release = pytest.mark.parametrize("release", ["11e8d59", "193ccbd"], indirect=True)
second_release = pytest.mark.parametrize("release", ["193ccbd"], indirect=True)


@pytest.fixture
def release(request, tmp_path):
    """A folder with the release's archive unpacked in it."""
    with ZipFile(HERE / f"made_by_{request.param}.zip") as archive:
        archive.extractall(tmp_path)
    return tmp_path


@pytest.fixture(scope="module")
def results_today():
    """What program.py gives with today's code. It runs once, for all the tests that ask."""
    return PROGRAM["results"]()


def read(path):
    return json.loads(path.read_bytes())


@each_release
@pytest.mark.parametrize("run", ["solve", "plug-ins"])
def test_the_papers_method_gives_exactly_the_releases_results(release, results_today, run):
    assert results_today[run] == read(release / "program.json")["results"][run]


@each_release
@pytest.mark.parametrize("run", ["optimise", "route"])
def test_the_annealer_gives_a_result_of_the_same_shape_and_about_as_good(release, results_today, run):
    now, then = results_today[run], read(release / "program.json")["results"][run]
    assert {key: type(value) for key, value in now.items()} == {key: type(value) for key, value in then.items()}
    assert set(then["trace"]) <= set(now["trace"])  # the trace's columns
    assert now["cables"] and set(now["cables"].values()) <= {*now["cables"], "substation"}
    assert sum(now["uses"].values()) > 0
    assert now["objective"] <= then["objective"] * (1 + MARGIN)  # a cost, so lower is better


@second_release
@pytest.mark.parametrize("run", ["optimise", "route"])
def test_refactoring_has_not_changed_the_annealers_exact_layouts(release, results_today, run):
    """A net for refactoring, and not a promise to users. Drop or renew it when the optimiser is retuned on purpose.

    To renew it, store the new results in a file of their own: the archives stay as the releases made them.
    """
    assert results_today[run] == read(release / "program.json")["results"][run]


@each_release
def test_every_call_that_the_release_took_is_still_taken(release):
    now = PROGRAM["signatures"]()
    for name, then in read(release / "program.json")["signatures"].items():
        kinds = {parameter: kind for parameter, kind, _ in now[name]}
        assert [parameter for parameter, kind, _ in then if kinds.get(parameter) != kind] == [], name
        in_order = [parameter for parameter, kind, _ in then if kind == "POSITIONAL_OR_KEYWORD"]
        assert list(kinds)[: len(in_order)] == in_order, name
        assert {each[0] for each in now[name] if each[2]} <= {each[0] for each in then if each[2]}, name


@each_release
def test_every_flag_of_the_release_is_still_accepted(release):
    for line in read(release / "flags.json"):
        try:
            parser().parse_args(line.split())  # only reads the line, and raises InputError if it is refused
        except SystemExit as stop:  # as --help and --version do, once they have printed
            assert stop.code == 0, line


@pytest.mark.parametrize(
    ("release", "design"),
    [("11e8d59", "demo"), ("193ccbd", "demo"), ("193ccbd", "mixed"), ("193ccbd", "energy")],
    indirect=["release"],
)
@pytest.mark.parametrize(
    ("instance", "layout"),
    [
        ("farm.toml", "out"),
        ("farm.toml", "out/layout.csv"),
        ("farm.toml", "out/layout.geojson"),
        ("out/wind_energy_system.yaml", None),  # holds its own layout
    ],
)
def test_an_instance_and_a_design_score_as_they_did(release, design, instance, layout):
    folder = release / design
    farm, then = wf.load(folder / instance), read(folder / "out/summary.json")
    scored = wf.evaluate(farm, layout and wf.read_layout(folder / layout, farm))
    now = scored.to_dict()
    if design == "mixed":  # its summary has two more figures
        now |= {"capacity_mw": scored.capacity_mw, "turbine_types": Counter(scored.layout.types)}
    # GeoJSON holds rounded degrees, so a bend or a moved substation comes back a fraction of a millimetre away.
    tolerance = 1e-8 if (design, layout) == ("mixed", "out/layout.geojson") else 1e-9
    for index, substation in enumerate(then.pop("substations", [])):
        assert now["substations"][index] == pytest.approx(substation, abs=0.001)
    for name in sorted(set(then) - NOT_SCORES):
        assert now[name] == then[name] or now[name] == pytest.approx(then[name], rel=tolerance), name


@second_release
@pytest.mark.parametrize("instance", ["farm.toml", "out/wind_energy_system.yaml"])
def test_the_rules_that_a_score_does_not_show_are_read_too(release, instance):
    mixed, energy = (wf.load(release / design / instance) for design in ("mixed", "energy"))
    assert (mixed.cable_paths, mixed.clearance) == ("bent", 200)
    assert (mixed.max_capacity_mw, mixed.min_turbine_power) == (118, 3.8)
    assert [(each.movable, each.max_feeders) for each in mixed.substations] == [(True, 6)]
    assert (mixed.placement, energy.placement) == ("sites", "free")


@each_release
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
def test_the_functions_that_the_notebooks_import_still_take_their_arguments(release):
    """Covers the notebooks that are not run, and the branches that a run does not take."""
    for notebook in (release / "notebooks").iterdir():
        nodes = code_nodes(notebook.read_bytes())
        imported = {}
        for node in nodes:
            if isinstance(node, ast.Import | ast.ImportFrom) and "windfarm" in ast.unparse(node):
                exec(ast.unparse(node), imported)
        for call in (node for node in nodes if isinstance(node, ast.Call)):
            name = ast.unparse(call.func)  # such as "wf.optimise"
            if name.split(".")[0] in imported and "(" not in name:
                check_call(eval(name, imported), call, notebook)


def check_call(function, call, notebook):
    """Fail unless `function` would take the arguments of `call`. Those behind a * or ** cannot be known."""
    try:
        signature = inspect.signature(function)
    except ValueError:
        return  # built into Python, like an error's constructor or a dict's `items`
    positional = [each for each in call.args if not isinstance(each, ast.Starred)]
    keywords = {each.arg: each.value for each in call.keywords if each.arg}
    all_known = len(positional) + len(keywords) == len(call.args) + len(call.keywords)
    bind = signature.bind if all_known else signature.bind_partial
    try:
        bind(*positional, **keywords)
    except TypeError as error:
        pytest.fail(f"{notebook.name}: {ast.unparse(call)}: {error}")


def test_a_task_37_case_keeps_the_members_that_notebook_10_uses():
    case = get_type_hints(read_case)["return"]
    assert {"farm", "record", "mwh", "layout_yaml"} <= {*dir(case), *get_type_hints(case)}


@each_release
def test_a_study_folder_opens_in_the_releases_notebook_and_in_todays(release):
    with JupyterKernel(release) as kernel:
        for out, notebooks in (("theirs", release / "notebooks"), ("ours", NOTEBOOKS)):
            kernel.run(notebooks / "06_results.ipynb", {"results": "study", "out": out})
            for table in ("table_6", "table_3_beside_paper", "repeated_long_runs", "rescored"):
                now, then = (pd.read_csv(release / each / f"tables/{table}.csv") for each in (out, "study"))
                pd.testing.assert_frame_equal(now[then.columns], then)


@pytest.mark.parametrize("release", ["11e8d59"], indirect=True)
def test_copies_of_the_first_releases_other_notebooks_run(release):
    small = {"repeats": 2, "iterations": 50, "long_iterations": 200, "extended_repeats": 2, "curve_repeats": 1}
    small |= {"budget_12": 2000, "budget_360": 1000, "counts": [20], "curve_counts": [20, 24], "jobs": 1}
    small |= {"selections": ["SR"], "acceptances": ["OI", "IE"], "directions": 12}
    with JupyterKernel(release) as kernel:
        for notebook in sorted((release / "notebooks").glob("0[0-578]*")):
            given = {name: small[name] for name in declared_parameters(notebook) if name in small}
            kernel.run(notebook, given | ({"iterations": 2000, "turbines": 9} if "design" in notebook.name else {}))
    assert len(pd.read_csv(release / "study-output/runs.csv")) == 4
    assert {"sequential", "simultaneous"} <= set(pd.read_csv(release / "study-output/extended/sides.csv")["side"])
    assert read(release / "designs/my-farm/summary.json")["feasible"]


@second_release
def test_copies_of_the_second_releases_extended_notebooks_run(release):
    small = {"repeats": 2, "ranking_repeats": 4, "variant_repeats": 1, "iterations": 50, "long_iterations": 200}
    small |= {"extended_repeats": 2, "price_repeats": 1, "budget_12": 2000, "budget_360": 1000, "counts": [20]}
    small |= {"cable_prices": [1, 2], "models": ["M2"], "instances": [3], "selections": ["SR"], "jobs": 1}
    with JupyterKernel(release) as kernel:
        for file in ("04_sequential_or_simultaneous.ipynb", "11_winners.ipynb"):
            notebook = release / "notebooks" / file
            kernel.run(notebook, {name: small[name] for name in declared_parameters(notebook) if name in small})
    assert set(pd.read_csv(release / "study-output/extended/prices.csv")["farm"]) == {"borssele-4", "lease"}
    assert len(pd.read_csv(release / "study-output/extended/short_runs.csv")) == 4 * 4
