"""The committed results: today's code made them, the README tells their story, and the notebooks are fit to commit."""

import json
import re
from pathlib import Path

import nbformat
import pandas as pd
import pytest

from windfarm.resources import NOTEBOOKS
from windfarm.study import Interpretation, contest, plan
from windfarm.study.publishing.executed_copies import COMMITTED_COPIES, TUTORIALS
from windfarm.study.results import Results, select
from windfarm.study.running.run_series import SUBSTATION_AWARE, code_version
from windfarm.study.settings import Settings

ROOT = NOTEBOOKS.parent
RESULTS = ROOT / "results"
RENEW = "run `make extended`, and commit what it changes in results/"


def prose(name):
    return " ".join((ROOT / name).read_text(encoding="utf-8").replace("**", "").split())


def table(name):
    return pd.read_csv(RESULTS / f"tables/{name}.csv")


def test_todays_search_code_made_every_stored_run():
    files = json.loads((RESULTS / "manifest.json").read_bytes())["files"]
    records = ["manifest.json", *(name for name in files if name.endswith(".json"))]
    assert {"runs.json", "extended/sides.json", "inactive_moves/extended/short_runs.json"} <= set(records)
    stale = [name for name in records if json.loads((RESULTS / name).read_bytes())["code"] != code_version()]
    assert stale == [], RENEW


@pytest.mark.parametrize(("folder", "rulings"), [(".", {}), ("inactive_moves", plan.with_inactive_moves({}))])
def test_stored_short_runs_come_out_the_same_today(folder, rulings):
    """The hash of the code does not cover the instances' data, which this does."""
    stored = select(Results(RESULTS / folder).read("runs"), model="M2", instance=3, repeat=1)
    today = [series.run(1)["final"] for series in plan.short_series(Settings(rulings=rulings), "M2", 3)]
    assert today == pytest.approx(list(stored["final"]), abs=0.01), RENEW


def test_a_stored_sequential_run_comes_out_the_same_with_todays_charges():
    series = plan.design_series(Settings(), [20], [SUBSTATION_AWARE])[0]
    stored = select(Results(RESULTS).read("extended/sides"), **series.identity, repeat=1)
    assert series.run(1)["objective"] == pytest.approx(stored["objective"].item(), abs=0.01), RENEW


def test_the_tables_follow_from_the_stored_runs():
    study = Results(RESULTS)
    usual = contest.compare(select(contest.stored_runs(study), cable_price=1.0))
    stored = select(table("contest"), cable_price=1.0).reset_index(drop=True)
    pd.testing.assert_frame_equal(stored, usual, check_dtype=False, rtol=0, atol=1e-4)
    verdicts = pd.concat(each.verdicts for each in Interpretation.read_all(study))
    assert list(table("verdicts")["verdict"]) == list(verdicts["verdict"]) and len(verdicts) == 2 * 16


def test_the_readme_gives_the_stored_findings():
    verdicts = table("verdicts")
    built_in = verdicts.dropna(subset="used_for")["finding"]
    written = select(verdicts, interpretation="all moves active").set_index("finding").drop(built_in.unique())
    count = written["verdict"].value_counts().drop("cannot be tested")
    with_removal, without = (
        pd.read_csv(RESULTS / folder / "tables/repeated_long_runs.csv")["avg"].min()
        for folder in (".", "inactive_moves")
    )
    gains = table("contest")
    fine = select(gains, farm="borssele-4", directions=360)
    usual, dear = (select(fine, cable_price=price)["gain_percent"] for price in (1, 4))
    coarse = select(gains, directions=12)
    assert "simultaneous" not in set(coarse["winner"])
    lost = select(coarse, cable_price=1)["winner"] != "neither"
    in_both = (
        f"We could judge {count.sum()} of its findings",
        f"Our runs confirm {count['holds']} of them and contradict {count['does not hold']}.",
        f"cost {1 - with_removal / without:.1%} less per MW",
        f"saves {usual.min():.2f}% to {usual.max():.2f}%",
        f"up to {dear.max():.2f}%",
    )
    for sentence in in_both:
        assert sentence in prose("README.md") and sentence in prose("results/report.html")
    assert f"loses {lost.sum()} of our {len(lost)} comparisons" in prose("README.md")


@pytest.mark.parametrize(("directions", "flat_charge"), [(12, 1_089_458), (360, 1_130_612)])
def test_the_substation_aware_method_is_as_good_as_a_flat_charge_for_distance(directions, flat_charge):
    """A weak baseline would flatter simultaneous optimisation, so both fresh and stored runs are held to a reference.

    The two references are the means that a separate program reached, with 20 turbines and the same budget.
    """
    limit = 1.0005 * flat_charge
    (series,) = [
        each for each in plan.design_series(Settings(), [20], [SUBSTATION_AWARE]) if each.farm.directions == directions
    ]
    fresh = pd.Series([series.run(repeat)["objective"] for repeat in range(1, 6)])
    assert fresh.mean() <= limit
    stored = select(Results(RESULTS).read("extended/sides"), **series.identity)
    assert stored["objective"].mean() <= limit


@pytest.mark.parametrize("name", [*COMMITTED_COPIES, *TUTORIALS])
def test_an_executed_notebook_is_todays_and_holds_no_path_or_timing(name):
    """`make study` renews those of the study, and `make tutorials` the others."""
    path = RESULTS / "tutorials" / name if name in TUTORIALS else RESULTS / "notebooks" / COMMITTED_COPIES[name]
    copy, source = nbformat.read(path, 4), nbformat.read(NOTEBOOKS / name, 4)
    nbformat.validate(copy)
    code = [[cell.source for cell in each.cells if cell.cell_type == "code"] for each in (copy, source)]
    assert code[0] == code[1]
    outputs = [output for cell in copy.cells for output in cell.get("outputs", [])]
    assert outputs and {output.output_type for output in outputs} <= {"display_data", "execute_result"}
    for output in outputs:
        output.data.pop("image/png", None)
    assert re.findall(r"/(?:tmp|home|work|Users)/|\d\d:\d\d|duration|0x[0-9a-f]{6}", nbformat.writes(copy)) == []
    links = re.findall(r"\]\((\S+\.ipynb)\)", " ".join(cell.source for cell in copy.cells))
    assert [link for link in links if not (path.parent / link).exists()] == []
    assert {Path(link).name for link in links} <= {*COMMITTED_COPIES.values(), *TUTORIALS}
