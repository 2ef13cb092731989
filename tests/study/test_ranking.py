"""The ranking over many repeats, on runs whose answer is plain."""

import pandas as pd
import pytest

from windfarm.study import optima, ranking

RECORD = {"repeats": 4, "ranking_repeats": 14}


@pytest.fixture
def runs():
    """SR wins two studies of four repeats and SS the third; BC1 is far behind. Two repeats are left over."""
    samples = {"SR": [10] * 8 + [13] * 4 + [11] * 2, "SS": [12] * 8 + [10] * 4 + [9] * 2, "BC1": [50, 52] * 7}
    rows = [("M2", 1, name, "OI", *run) for name, sample in samples.items() for run in enumerate(sample, start=1)]
    return pd.DataFrame(rows, columns=["model", "instance", "selection", "acceptance", "repeat", "final"]).astype(
        {"final": float}
    )


def test_ranks_and_the_winners_of_small_studies(runs):
    named = ranking.winners_of_studies(runs, "final", 4)
    assert list(named["selection"]) == ["SR", "SR", "SS"]
    runs.loc[runs["selection"] == "SS", "final"] += 0.1  # which parts the two equal means
    ranks = ranking.rank(runs, named.assign(value="final"), "final")
    places = ranks[["selection", "rank", "rank_low", "rank_high", "won"]].to_numpy().tolist()
    assert places == [["SR", 1, 1, 2, 2], ["SS", 2, 1, 2, 1], ["BC1", 3, 3, 3, 0]]
    half = 1.96 / 14**0.5  # BC1's standard deviation is 1
    assert list(ranks.iloc[2][["avg_low", "avg_high"]]) == pytest.approx([51 - half, 51 + half], abs=0.15)
    said = ranking.finding(ranks, RECORD)
    assert "Of the 3 small studies, 2 picked the leader." in said
    assert "a median of 0.00% behind" in said and f"the median was {0.1 / 11:.2%}" in said  # both means were 11


def test_an_optimum_is_called_proved_only_if_it_is(runs):
    best = pd.DataFrame({"instance": [1], "objective": [9.0], "proven_optimal": [False]})
    gaps = optima.gaps(runs, best, "final")
    assert list(gaps["above_optimum_percent"]) == pytest.approx([200 / 9, 200 / 9, 4200 / 9])
    assert list(gaps["reached"]) == [0, 2, 0]
    assert "not proved" in optima.finding(gaps)
    assert "The proved optimum" in optima.finding(gaps.assign(proven_optimal=True))
