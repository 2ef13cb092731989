"""The measures of agreement with the paper, on runs that are made up from the paper's own tables."""

import numpy as np
import pandas as pd
import pytest

from windfarm.study import Interpretation, paper, plan, two_clusters
from windfarm.study.results import Results, select


def store(folder, means, rulings=None):
    """Write a study whose two runs of each algorithm lie 1 €/MW on either side of its mean."""
    runs = pd.concat(means.assign(repeat=repeat, final=means["avg"] + step) for repeat, step in ((1, -1), (2, 1)))
    results = Results(folder)
    for name in ("runs", "long_runs/runs"):
        results.write(name, runs)
        results.write_record(name, {"repeats": 2, "rulings": rulings or {}})
    return results


def test_the_correlation_is_of_ranks_and_can_leave_out_annealing(tmp_path):
    printed = select(paper.short_results(), model="M2", instance=2)
    ranks = printed["avg"].rank()
    same_order = Interpretation(store(tmp_path / "same", printed.assign(avg=1e6 + ranks**3))).agreement
    assert same_order[["with_sa", "without_sa"]].to_numpy().tolist() == [[pytest.approx(1)] * 2]

    # Put the six algorithms with SA last, and reverse the order of the other 18.
    others = printed.loc[printed["acceptance"] != "SA", "avg"]
    ours = others.rank(ascending=False).reindex(printed.index).fillna(100 + ranks).rank()
    (row,) = Interpretation(store(tmp_path / "other", printed.assign(avg=1e6 + ours))).agreement.itertuples()
    assert row.with_sa == pytest.approx(1 - 6 * ((ours - ranks) ** 2).sum() / (24 * (24**2 - 1)))
    assert row.without_sa == pytest.approx(-1)
    assert np.isnan(row.between_our_studies)


def test_tables_with_impossible_results_are_not_comparable(tmp_path):
    agreement = Interpretation(store(tmp_path, paper.short_results())).agreement
    impossible = agreement.loc[~agreement["comparable"], ["model", "instance"]]
    assert impossible.to_numpy().tolist() == [["M1", 3], ["M3", 1], ["M3", 3]]


def test_our_own_studies_are_correlated_in_pairs(tmp_path):
    """Of three whole studies, two agree and the third is reversed. A seventh repeat is left over."""
    printed = select(paper.short_results(), model="M2", instance=1)
    results = store(tmp_path, printed)
    signs = {1: 1, 2: 1, 3: 1, 4: 1, 5: -1, 6: -1, 7: 1}
    many = pd.concat(printed.assign(repeat=repeat, final=sign * printed["avg"]) for repeat, sign in signs.items())
    results.write("extended/short_runs", many)
    results.write_record("extended/short_runs", {"repeats": 2})
    assert Interpretation(results).agreement["between_our_studies"].item() == pytest.approx((1 - 1 - 1) / 3)


@pytest.mark.parametrize(
    ("inactive", "names"),
    [
        ([], ["all moves active", "three moves inactive"]),
        (["LLH5"], ["LLH5 inactive", "LLH2, LLH3, LLH5 and LLH10 inactive"]),
        (["LLH10", "LLH3", "LLH2"], ["three moves inactive"]),
    ],
)
def test_an_interpretation_is_named_after_the_moves_that_were_really_inactive(tmp_path, inactive, names):
    rulings = {"inactive_moves": inactive}
    study = store(tmp_path, paper.short_results(), rulings)
    assert len(Interpretation.read_all(study)) == 1
    store(tmp_path / "inactive_moves", paper.short_results(), plan.with_inactive_moves(rulings))
    assert [each.name for each in Interpretation.read_all(study)] == names


@pytest.mark.parametrize("low_runs", range(1, 10))
def test_two_noisy_clusters_are_recovered_from_three_numbers(low_runs):
    runs = np.repeat([505_000, 1_150_000], [low_runs, 10 - low_runs]) + np.random.default_rng(1).normal(0, 2_000, 10)
    summary = pd.DataFrame({"avg": [runs.mean()], "std": [runs.std(ddof=1)], "min": [runs.min()]})
    (found,) = two_clusters(summary).itertuples()
    assert found.low_runs == low_runs
    assert (found.low, found.high) == pytest.approx((runs[:low_runs].mean(), runs[low_runs:].mean()), abs=100)


def test_two_clusters_explain_instance_1_of_m3_but_not_instance_3():
    printed = paper.short_results()
    clusters = two_clusters(printed[printed["min"] < paper.objective_floor()])
    first, third = select(clusters, instance=1), select(clusters, instance=3)
    assert len(first) == 22 and (first["low_runs"].min(), first["low_runs"].max()) == (1, 6)
    assert first["low"].between(500_000, 535_000).all() and first["high"].between(1_140_000, 1_170_000).all()
    assert (first["next_miss_percent"] > 3 * first["miss_percent"]).all()
    assert (third["next_miss_percent"] > 3 * third["miss_percent"]).mean() < 0.5
