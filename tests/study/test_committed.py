"""The committed results: the README tells their story, and the executed notebooks are fit to commit."""

import re

import nbformat
import pandas as pd
import pytest

from windfarm.resources import NOTEBOOKS
from windfarm.study import claims, contest, statistics
from windfarm.study.results import Results
from windfarm.study.running.copies import SHOWN

ROOT = NOTEBOOKS.parent
RESULTS = ROOT / "results"


def prose(name):
    return " ".join((ROOT / name).read_text(encoding="utf-8").replace("**", "").split())


def table(name):
    return pd.read_csv(RESULTS / f"tables/{name}.csv")


def test_the_tables_follow_from_the_stored_runs():
    study = Results(RESULTS)
    gains = contest.compare(contest.stored_runs(study))
    pd.testing.assert_frame_equal(table("contest"), gains, check_dtype=False, rtol=0, atol=1e-4)
    short = statistics.summarise(study.read("runs"), statistics.CELL + statistics.ALGORITHM, "final")
    long = study.read("long_runs/runs"), study.read("long_runs/heuristics")
    verdicts = claims.judge(short, *long, "final", seeds=study.read("extended/long_runs"))
    assert list(table("findings")["verdict"]) == list(verdicts["verdict"])


def test_the_readme_gives_the_stored_findings():
    gains, leaders, above = table("contest"), table("leaders"), table("optimum")["above_optimum_percent"]
    significant = gains[gains["p_holm"] <= 0.05]
    won, lost = significant[significant["gain_percent"] > 0], significant[significant["gain_percent"] < 0]
    fine = gains.query("farm == 'borssele-4' and directions == 360").set_index(["turbines", "cable_price"])
    few, many, dear = fine.loc[20, 1], fine.loc[40, 1], fine.loc[fine["gain_percent"].idxmax()]
    count = table("findings")["verdict"].value_counts()
    assert set(lost["directions"]) == {12} and dear.name[1] == 4 and table("optimum")["proven_optimal"].all()
    printed = table("sensitivity").query("variant == 'Eq. 13 as printed'").set_index("finding")["verdict"]
    holding = table("findings").query("verdict == 'holds'")["finding"]
    assert (printed[holding] != "holds").sum() == 2 and "Two of the three hold only" in prose("README.md")
    assert gains.query("farm != 'borssele-4' and cable_price == 1")["p_holm"].item() > 0.05  # the second farm
    for sentence in (
        f"wins {len(won)} of {len(gains)} settings and loses {len(lost)}, both at the replication's 12",
        f"gains {few.gain_percent:.2f}% with 20 turbines and {many.gain_percent:.2f}% with 40",
        f"up to {dear.gain_percent:.2f}% with cable at four times",
        f"are {few.gain_over_energy:.2f}%, {many.gain_over_energy:.2f}% and {dear.gain_over_energy:.2f}%",
        f"Of {count.sum()} findings, {count['holds']} hold, {count['holds in part']} holds in part and "
        f"{count['does not hold']} do not; {count['undecided']} are undecided, and {count['cannot be tested']} cannot",
        f"in {leaders['leader_won'].sum()} of {leaders['studies'].sum()} trials",
        f"lie {above.min():.1f}–{above.max():.1f}% above the proved optimum",
    ):
        assert sentence in prose("README.md")
    assert f"wins {len(won)} of {len(gains)} settings and loses {len(lost)}" in prose("results/report.html")


@pytest.mark.parametrize(("directions", "flat_charge"), [(12, 1_089_458), (360, 1_130_612)])
def test_the_stronger_side_matches_a_flat_charge_for_distance(directions, flat_charge):
    """The two figures are the means that a separate program reached, with 20 turbines and the same budget."""
    runs = pd.read_csv(RESULTS / "extended/sides.csv").query("side == 'substation-aware' and count == 20")
    assert runs.loc[runs["directions"] == directions, "objective"].mean() <= 1.0005 * flat_charge


@pytest.mark.parametrize("name", SHOWN)
def test_an_executed_notebook_is_todays_and_holds_no_path_or_timing(name):
    copy, source = (nbformat.read(path, 4) for path in (RESULTS / "notebooks" / SHOWN[name], NOTEBOOKS / name))
    nbformat.validate(copy)
    code = [[cell.source for cell in each.cells if cell.cell_type == "code"] for each in (copy, source)]
    assert code[0] == code[1]
    outputs = [output for cell in copy.cells for output in cell.get("outputs", [])]
    assert outputs and {output.output_type for output in outputs} <= {"display_data", "execute_result"}
    for output in outputs:
        output.data.pop("image/png", None)
    assert re.findall(r"/(?:tmp|home|work|Users)/|\d\d:\d\d|duration|0x[0-9a-f]{6}", nbformat.writes(copy)) == []
    links = re.findall(r"\]\((\S+\.ipynb)\)", " ".join(cell.source for cell in copy.cells))
    assert set(links) <= set(SHOWN.values())
