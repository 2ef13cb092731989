"""What `windfarm study --quick --extended` writes, checked against its own runs by other means."""

import json
import re
import sys
from itertools import product

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import windfarm as wf
from windfarm.resources import DATA, NOTEBOOKS

ALGORITHM = ["model", "instance", "selection", "acceptance"]
PAIRING = ["model", "selection", "acceptance"]
SHOWN = ["00_overview.ipynb", "01_problem.ipynb", "02_short_runs_M2_1.ipynb", "06_results.ipynb"]
FLOOR = 10_000_000 / 9.5


def score(rows, directions):
    layout = wf.Layout(rows["site"], rows[["easting", "northing"]], rows["feeds"])
    return wf.evaluate(wf.load("borssele-4").with_options(directions=directions), layout)


def test_there_is_a_row_for_each_short_run_with_a_seed_of_its_own(quick):
    runs = pd.read_csv(quick / "runs.csv")
    assert list(runs) == [*ALGORITHM, "repeat", "seed", "initial", "final", "best", "turbines"]
    selections, acceptances = ["SR", "SS", "BC1", "BC2", "BC3", "BC4"], ["OI", "IE", "GD", "SA"]
    expected = product(["M1", "M2", "M3"], [1, 2, 3], selections, acceptances, [1, 2, 3, 4])
    assert list(runs[[*ALGORITHM, "repeat"]].itertuples(index=False, name=None)) == list(expected)
    assert runs["seed"].is_unique
    assert runs.eval(f"{FLOOR} < best <= final and best <= initial").all()
    assert runs.query("acceptance in ['OI', 'IE']").eval("final == best").all()
    assert runs.query("acceptance == 'SA'").eval("final > best").any()


@pytest.mark.parametrize(("number", "model"), [(3, "M1"), (4, "M2"), (5, "M3")])
def test_tables_3_to_5_follow_from_the_runs(quick, number, model):
    table, runs = pd.read_csv(quick / f"tables/table_{number}.csv"), pd.read_csv(quick / "runs.csv")
    printed = pd.read_csv(DATA / "paper/tables_3_to_5.csv").query("model == @model")
    assert list(table) == list(printed)
    assert table[ALGORITHM].to_numpy().tolist() == printed[ALGORITHM].to_numpy().tolist()
    assert (table[["sig_better", "sig_worse", "better", "worse"]].sum(axis="columns") == 23).all()
    samples = {key: rows["final"].to_numpy() for key, rows in runs.groupby(ALGORITHM)}
    for row in table.itertuples(index=False):
        ours, rivals = samples[row[:4]], [sample for key, sample in samples.items() if key[:2] == row[:2]]
        assert (row.avg, row.std, row.min) == pytest.approx((ours.mean(), ours.std(ddof=1), ours.min()), abs=0.006)
        # Of four runs each, only samples that do not overlap differ at 5%, unless they share a value.
        assert sum(ours.max() < other.min() for other in rivals) <= row.sig_better
        assert row.sig_better <= sum(ours.max() <= other.min() for other in rivals)


def test_table_6_has_the_papers_rows_and_its_layouts_score_as_printed(quick):
    table, printed = pd.read_csv(quick / "tables/table_6.csv"), pd.read_csv(DATA / "paper/table_6.csv")
    assert list(table) == list(printed)
    pd.testing.assert_frame_equal(table[[*PAIRING, "stage"]], printed[[*PAIRING, "stage"]])
    assert list(table["iterations"] * 20) == list(printed["iterations"])
    ratio = table.eval("(turbine_cost + cable_cost) / net_power_mw")
    assert list(table["objective"]) == pytest.approx(list(ratio), rel=1e-6)
    layouts = dict(iter(pd.read_csv(quick / "long_runs/layouts.csv", dtype={"site": str}).groupby(PAIRING)))
    for row in pd.read_csv(quick / "tables/table_6_beside_paper.csv").itertuples(index=False):
        coarse, fine = (score(layouts[row[:3]], directions) for directions in (12, 360))
        assert coarse.feasible
        assert (coarse.objective, fine.objective) == pytest.approx((row.objective, row.objective_360), abs=0.01)


def test_the_winners_of_the_short_runs_get_a_long_run(quick):
    short = pd.concat(pd.read_csv(quick / f"tables/table_{number}.csv") for number in (3, 4, 5))
    cells = [rows.to_dict("records") for _, rows in short.groupby(["model", "instance"])]
    winners = [max(cell, key=lambda row: (row["sig_better"], -row["avg"])) for cell in cells]
    selected = pd.read_csv(quick / "tables/table_6_selected.csv")
    assert set(map(tuple, selected[PAIRING].to_numpy())) == {tuple(row[key] for key in PAIRING) for row in winners}


def test_the_extended_study_covers_each_setting(quick):
    sides = pd.read_csv(quick / "extended/sides.csv")
    groups = sides.groupby(["directions", "count", "side"])["objective"]
    settings = product([12, 360], [20, 30, 40], ["sequential", "substation-aware", "simultaneous"])
    assert groups.size().to_dict() == dict.fromkeys(settings, 3)
    assert (sides["turbines"] == sides["count"]).all()
    means = groups.mean().unstack()
    table = pd.read_csv(quick / "tables/contest.csv")
    assert len(table.drop_duplicates(["farm", "directions", "turbines", "cable_price"])) == len(table) == 3 + 4 * 2
    gains, stronger = table.query("farm == 'borssele-4' and cable_price == 1"), means.drop(columns="simultaneous")
    for column, rival in (("gain_percent", stronger.min(axis="columns")), ("gain_over_energy", means["sequential"])):
        assert list(gains[column]) == pytest.approx(list(100 - 100 * means["simultaneous"] / rival), abs=1e-4)
    layouts = pd.read_csv(quick / "extended/layouts.csv", dtype={"site": str})
    for setting, rows in layouts.groupby(["directions", "count", "side"]):
        best = score(rows, setting[0])
        assert best.feasible and best.objective == pytest.approx(groups.min()[setting], abs=0.01)

    seeds = pd.read_csv(quick / "extended/long_runs.csv")
    table_6 = pd.read_csv(quick / "tables/table_6.csv").query("stage == 'final'")
    assert len(seeds) == 7 * 3 and list(seeds.query("repeat == 1")["final"]) == list(table_6["objective"])
    counts = pd.read_csv(quick / "extended/counts.csv")
    assert list(counts["turbines"]) == [20, 24, 28, 32, 36, 40] * 2
    assert (
        np.where(counts["directions"] == 12, counts["jensen_12"], counts["jensen_360"]) == counts["objective"]
    ).all()


def test_the_many_repeats_and_the_variants_share_the_studys_seeds(quick):
    runs, many = pd.read_csv(quick / "runs.csv"), pd.read_csv(quick / "extended/short_runs.csv")
    pd.testing.assert_frame_equal(many.query("repeat <= 4").reset_index(drop=True), runs)
    both = pd.read_csv(quick / "extended/variant_runs.csv").merge(runs, on=[*ALGORITHM, "repeat", "seed"])
    printed, fine = (both[both["variant"] == name] for name in ("Eq. 13 as printed", "360 directions"))
    assert len(printed) == len(fine) == 216
    assert set(printed.query("final_x != final_y")["acceptance"]) == {"SA"}
    assert (printed.query("acceptance == 'SA'").eval("final_x - best_x") < 20).all()  # it accepts next to nothing worse
    assert (fine["initial_x"] != fine["initial_y"]).all()


def test_no_run_beats_the_proved_optimum(quick):
    proved = pd.read_csv(quick / "extended/optima.csv", index_col="instance")
    known = pd.read_csv(NOTEBOOKS.parent / "results/layouts/scores.csv")["objective"][:2]
    assert proved["proven_optimal"].all() and list(proved["objective"]) == list(known)
    runs = pd.read_csv(quick / "extended/short_runs.csv").query("instance < 3")
    optimum = runs["instance"].map(proved["objective"])
    assert (runs["best"] >= optimum).all()
    above = (100 * runs["final"] / optimum - 100).groupby([runs[key] for key in ALGORITHM], sort=False).mean()
    assert list(pd.read_csv(quick / "tables/optimum.csv")["above_optimum_percent"]) == pytest.approx(
        list(above), abs=1e-4
    )


def test_the_worked_example_gives_the_first_row_of_table_3(quick):
    row = pd.read_csv(quick / "tables/table_3.csv").iloc[0]
    counts = f"{row['sig_better']} (&gt;), {row['sig_worse']} (&lt;), {row['better']} (≥), {row['worse']} (≤)"
    said = f"a mean of {row['avg']:,.0f}, a minimum of {row['min']:,.0f}, and the counts {counts}"
    assert said in (quick / "report.html").read_text(encoding="utf-8")


def test_every_figure_is_drawn_and_every_table_has_three_formats(quick):
    names = [*(f"{number:02}" for number in (*range(2, 8), *range(10, 21))), *(f"e{number}" for number in range(1, 6))]
    figures = sorted((quick / "figures").iterdir())
    assert [path.name for path in figures] == [f"figure_{name}.png" for name in names]
    assert min((imread(path)[..., :3] < 0.9).mean() for path in figures) > 0.01
    stems = [{path.stem for path in quick.glob(f"tables/*.{suffix}")} for suffix in ("csv", "md", "tex")]
    assert stems[0] == stems[1] == stems[2] >= {"table_3", "table_4", "table_5", "table_6"}


def test_the_report_is_whole_offline_and_leads_with_its_findings(quick):
    report = (quick / "report.html").read_text(encoding="utf-8")
    assert report.count('src="data:image/png') == report.count("src=") == 22
    assert re.findall(r'href="(?!#|data:)|<script|url\(|@import', report) == []
    headings = re.findall(r'<h[23] id="(.*?)"', report)
    assert headings[:2] == ["abstract", "findings"] and re.findall(r'href="#(.*?)"', report) == headings
    abstract = report[report.index('<h2 id="abstract"') : report.index('<h2 id="findings"')]
    assert (abstract.count("<li>"), abstract.count("<img")) == (5, 1)
    assert report.count('class="formula"><svg') == 4
    text = re.sub(r"<style>.*?</style>|<[^>]*>", "", report, flags=re.DOTALL)
    assert re.findall(r"[$\\{}]|\*\*|\bnan\b|import |show\.|np\.", text) == []
    assert "smaller than the paper" in text
    best = pd.read_csv(quick / "long_runs/runs.csv").query("stage == 'final'")["objective"].min()
    assert re.search(f"best long run is .*, at {best:,.0f} €/MW", text)


def test_the_manifest_lists_what_was_written_and_no_file_names_this_machine(quick, published):
    files = published(quick)
    manifest = json.loads(files.pop("manifest.json"))
    assert manifest["files"] == sorted(files)
    assert (manifest["format_version"], manifest["parameters"]["repeats"]) == (1, 4)
    assert manifest["runs"]["reused"] == 216 * 4 + 162 + 5 * 3  # the first repeats, and the variants that have no SA
    assert manifest["versions"]["numpy"] == np.__version__ and len(set(manifest["input_hashes"].values())) == 4
    assert {name[10:12] for name in files if name.endswith(".ipynb")} == {*(f"0{number}" for number in range(7)), "11"}
    committed = {
        name: content for name, content in files.items() if not name.startswith("notebooks/") or name[10:] in SHOWN
    }
    assert sum(map(len, committed.values())) < 15e6
    places = [str(place).encode() for place in (quick.parent, sys.prefix, NOTEBOOKS.resolve())]
    assert [name for name, content in committed.items() if any(place in content for place in places)] == []


def test_the_configurations_rulings_reach_the_runs(small):
    row = pd.read_csv(small / "extended/long_runs.csv").query("model == 'M3' and acceptance == 'SA'").iloc[0]
    farm, options = wf.load("borssele-4").with_options(directions=12), {"iterations": 200, "seed": int(row["seed"])}
    given, usual = (
        wf.solve(farm, model="M3", selection="BC2", acceptance="SA", rulings=rulings, **options).final.objective
        for rulings in (wf.Rulings(annealing_unit=0.05), None)
    )
    assert row["final"] == pytest.approx(given, abs=0.01) and given != usual


def test_a_researchers_heuristics_enter_the_comparison(small):
    runs, table = pd.read_csv(small / "runs.csv"), pd.read_csv(small / "tables/table_4.csv")
    selections = ["SR", "least_used", "SR+to_substation", "least_used+to_substation"]
    assert set(map(tuple, table[["selection", "acceptance"]].to_numpy())) == set(product(selections, ["IE", "Never"]))
    assert (table[["sig_better", "sig_worse", "better", "worse"]].sum(axis="columns") == 7).all()
    assert list(runs["final"] == runs["initial"]) == list(runs["acceptance"] == "Never")
    assert r"least\_used+to\_substation:Never" in (small / "tables/table_4.tex").read_text(encoding="utf-8")
    assert "least_used+to_substation:Never" in (small / "report.html").read_text(encoding="utf-8")
