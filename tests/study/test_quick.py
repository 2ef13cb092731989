"""What `windfarm study --quick --extended` writes, checked against its own runs by other means."""

import json
import re
import sys
from itertools import product

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from scipy.stats import spearmanr

import windfarm as wf
from windfarm.resources import DATA, NOTEBOOKS

ALGORITHM = ["model", "instance", "selection", "acceptance"]
PAIRING = ["model", "selection", "acceptance"]
COMMITTED_COPIES = ["00_overview.ipynb", "01_problem.ipynb", "02_short_runs_M2_1.ipynb", "06_results.ipynb"]
INTERPRETATIONS = [".", "inactive_moves"]  # their folders
LOWER_BOUND = 10_000_000 / 9.5  # €/MW: one turbine's cost over its rated power


def score(rows, directions):
    """Evaluate the layout in some rows of a stored table, on the whole farm."""
    layout = wf.Layout(rows["site"], rows[["easting", "northing"]], rows["feeds"])
    return wf.evaluate(wf.load("borssele-4").with_options(directions=directions), layout)


def test_there_is_a_row_for_each_short_run_with_a_seed_of_its_own(quick):
    runs = pd.read_csv(quick / "runs.csv")
    assert list(runs) == [*ALGORITHM, "repeat", "seed", "initial", "final", "best", "turbines"]
    selections, acceptances = ["SR", "SS", "BC1", "BC2", "BC3", "BC4"], ["OI", "IE", "GD", "SA"]
    expected = product(["M1", "M2", "M3"], [1, 2, 3], selections, acceptances, [1, 2, 3, 4])
    assert list(runs[[*ALGORITHM, "repeat"]].itertuples(index=False, name=None)) == list(expected)
    assert runs["seed"].is_unique
    assert runs.eval(f"{LOWER_BOUND} < best <= final and best <= initial").all()
    assert runs.query("acceptance in ['OI', 'IE']").eval("final == best").all()
    assert runs.query("acceptance == 'SA'").eval("final > best").any()


def test_the_second_interpretation_has_the_same_starts_and_never_uses_three_moves(quick):
    written, inactive = (pd.read_csv(quick / folder / "runs.csv") for folder in INTERPRETATIONS)
    shared = [*ALGORITHM, "repeat", "seed", "initial"]
    pd.testing.assert_frame_equal(inactive[shared], written[shared])
    for folder, never_accepted in zip(INTERPRETATIONS, ([], ["LLH10", "LLH2", "LLH3"]), strict=True):
        moves = pd.read_csv(quick / folder / "long_runs/heuristics.csv").groupby("heuristic")[["uses", "accepted"]]
        assert list(moves.sum().query("uses > 0 and accepted == 0").index) == never_accepted
    for name in ("long_runs", "variant_long_runs"):
        assert set(pd.read_csv(quick / f"inactive_moves/extended/{name}.csv").query("model == 'M3'")["turbines"]) == {
            40
        }


def test_both_interpretations_are_judged_and_what_was_built_in_is_marked(quick):
    verdicts = pd.read_csv(quick / "tables/verdicts.csv")
    assert verdicts.groupby("interpretation").size().to_dict() == {"all moves active": 16, "three moves inactive": 16}
    assert verdicts.groupby(["interpretation", "used_for"]).size().to_dict() == {
        ("all moves active", "calibration"): 2,
        ("three moves inactive", "calibration"): 2,
        ("three moves inactive", "inference"): 2,
    }


def test_the_agreement_is_spearmans(quick):
    printed = pd.read_csv(DATA / "paper/tables_3_to_5.csv")
    agreement = pd.read_csv(quick / "tables/agreement.csv").set_index(["interpretation", "model", "instance"])
    assert len(agreement) == 2 * 9
    for folder, name in zip(INTERPRETATIONS, ("all moves active", "three moves inactive"), strict=True):
        means = pd.read_csv(quick / folder / "runs.csv").groupby(ALGORITHM, as_index=False)["final"].mean()
        for cell, both in means.merge(printed).groupby(["model", "instance"]):
            expected = [spearmanr(rows["final"], rows["avg"])[0] for rows in (both, both.query("acceptance != 'SA'"))]
            assert list(agreement.loc[(name, *cell), ["with_sa", "without_sa"]]) == pytest.approx(expected, abs=0.006)


@pytest.mark.parametrize("folder", INTERPRETATIONS)
@pytest.mark.parametrize(("number", "model"), [(3, "M1"), (4, "M2"), (5, "M3")])
def test_tables_3_to_5_follow_from_the_runs(quick, folder, number, model):
    table, runs = pd.read_csv(quick / folder / f"tables/table_{number}.csv"), pd.read_csv(quick / folder / "runs.csv")
    printed = pd.read_csv(DATA / "paper/tables_3_to_5.csv").query("model == @model")
    assert list(table) == list(printed)
    assert table[ALGORITHM].to_numpy().tolist() == printed[ALGORITHM].to_numpy().tolist()
    assert (table[["sig_better", "sig_worse", "better", "worse"]].sum(axis="columns") == 23).all()
    samples = {key: rows["final"].to_numpy() for key, rows in runs.groupby(ALGORITHM)}
    for row in table.itertuples(index=False):
        ours, others = samples[row[:4]], [sample for key, sample in samples.items() if key[:2] == row[:2]]
        assert (row.avg, row.std, row.min) == pytest.approx((ours.mean(), ours.std(ddof=1), ours.min()), abs=0.006)
        # Of four runs each, only samples that do not overlap differ at 5%, unless they share a value.
        assert sum(ours.max() < other.min() for other in others) <= row.sig_better
        assert row.sig_better <= sum(ours.max() <= other.min() for other in others)


@pytest.mark.parametrize("folder", INTERPRETATIONS)
def test_table_6_has_the_papers_rows_and_its_layouts_score_as_printed(quick, folder):
    quick = quick / folder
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
    method_runs = pd.read_csv(quick / "extended/sides.csv")
    groups = method_runs.groupby(["directions", "count", "side"])["objective"]
    settings = product([12, 360], [20, 30, 40], ["sequential", "substation-aware", "simultaneous"])
    assert groups.size().to_dict() == dict.fromkeys(settings, 3)
    assert (method_runs["turbines"] == method_runs["count"]).all()
    means = groups.mean().unstack()
    table = pd.read_csv(quick / "tables/contest.csv")
    assert len(table.drop_duplicates(["farm", "directions", "turbines", "cable_price"])) == len(table) == 2 * 4 * 2
    gains, stronger = table.query("farm == 'borssele-4' and cable_price == 1"), means.drop(columns="simultaneous")
    for column, baseline in (("gain_percent", stronger.min(axis="columns")), ("gain_over_energy", means["sequential"])):
        assert list(gains[column]) == pytest.approx(list(100 - 100 * means["simultaneous"] / baseline), abs=1e-4)
    layouts = pd.read_csv(quick / "extended/layouts.csv", dtype={"site": str})
    for setting, rows in layouts.groupby(["directions", "count", "side"]):
        best = score(rows, setting[0])
        assert best.feasible and best.objective == pytest.approx(groups.min()[setting], abs=0.01)
        gaussian = wf.evaluate(best.farm.with_options(wake="gaussian", directions=360), best.layout)
        assert gaussian.objective == pytest.approx(method_runs.loc[groups.idxmin()[setting], "gaussian_360"], abs=0.01)
    means = method_runs.groupby(["directions", "count", "side"])["gaussian_360"].mean().unstack()
    expected = 100 - 100 * means["simultaneous"] / means.drop(columns="simultaneous").min(axis="columns")
    rescored = pd.read_csv(quick / "tables/rescored_gains.csv").query("score == 'gaussian_360'")
    assert list(rescored["gain_percent"]) == pytest.approx(list(expected), abs=1e-4)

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
    sentence = f"a mean of {row['avg']:,.0f}, a minimum of {row['min']:,.0f}, and the counts {counts}"
    assert sentence in (quick / "report.html").read_text(encoding="utf-8")


def test_every_figure_is_drawn_and_every_table_has_three_formats(quick):
    names = [*(f"{number:02}" for number in range(1, 21)), *(f"e{number}" for number in range(1, 6)), "r1"]
    figures = sorted((quick / "figures").iterdir())
    assert [path.name for path in figures] == [f"figure_{name}.png" for name in names]
    assert min((imread(path)[..., :3] < 0.9).mean() for path in figures) > 0.01
    stems = [{path.stem for path in quick.glob(f"tables/*.{suffix}")} for suffix in ("csv", "md", "tex")]
    assert stems[0] == stems[1] == stems[2] >= {f"table_{number}" for number in range(1, 7)}


def test_the_report_is_whole_offline_and_in_the_order_of_an_article(quick):
    report = (quick / "report.html").read_text(encoding="utf-8")
    assert (
        report.count('<figure><img alt="Figure ') == report.count('src="data:image/png') == report.count("src=") == 26
    )
    assert re.findall(r'href="(?!#|data:)|<script|url\(|@import', report) == []
    sections = ["abstract", "the-problem", "methods", "the-replication", "what-we-add", "limitations", "references"]
    assert re.findall(r'<h2 id="(.*?)"', report) == [*sections, "appendix"]
    assert set(re.findall(r'href="#(.*?)"', report)) == set(re.findall(r'<h[23] id="(.*?)"', report))
    abstract = report[report.index('<h2 id="abstract"') : report.index('<h2 id="the-problem"')]
    assert re.findall(r'href="#table-(\d)', abstract) == ["3", "4", "5", "6"]
    captions = re.findall(r"<caption>Table (\w+)\.", report)
    assert len(set(captions)) == len(captions) and {f"{number}{part}" for number in "3456" for part in "ab"} < set(
        captions
    )
    assert report.count('class="formula"><svg') == 3
    text = re.sub(r"<style>.*?</style>|<[^>]*>", "", report, flags=re.DOTALL)
    assert re.findall(r"[$\\{}]|\*\*|\bnan\b|import |show\.|np\.", text) == []
    assert "smaller than the paper" in text
    best = pd.read_csv(quick / "long_runs/runs.csv").query("stage == 'final' and in_paper")["objective"].min()
    assert re.search(f"best long run is .*, at {best:,.0f} €/MW", text)


def test_the_manifest_lists_what_was_written_and_no_file_names_this_machine(quick, published):
    files = published(quick)
    manifest = json.loads(files.pop("manifest.json"))
    assert manifest["files"] == sorted(files)
    assert (manifest["format_version"], manifest["parameters"]["repeats"]) == (1, 4)
    # Each interpretation reuses its first repeats, and the variants that have no SA. The runs for the sizes of farm
    # share four with the comparison of methods, and the second interpretation reuses all 12 of them and the 2 proofs.
    assert manifest["runs"]["reused"] == 2 * (216 * 4 + 162 + 5 * 3) + 4 + 12 + 2
    assert manifest["versions"]["numpy"] == np.__version__ and len(set(manifest["input_hashes"].values())) == 4
    assert {name[10:12] for name in files if name.endswith(".ipynb")} == {*(f"0{number}" for number in range(7)), "11"}
    committed = {
        name: content
        for name, content in files.items()
        if not name.startswith("notebooks/") or name[10:] in COMMITTED_COPIES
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
