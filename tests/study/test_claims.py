"""Each of the paper's findings is put to made-up runs in which it is true, in which it is false, and to noise."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from windfarm.study import claims, paper, statistics
from windfarm.study.claims.evidence import Mean, is_lower
from windfarm.study.claims.verdicts import Claim

KEYS = ["model", "instance", "selection", "acceptance"]
WINNERS = {
    ("M1", 1): "BC3:IE",
    ("M1", 2): "BC3:OI",
    ("M1", 3): "SR:SA",
    ("M2", 1): "SR:OI",
    ("M2", 2): "SR:IE",
    ("M2", 3): "BC1:OI",
    ("M3", 1): "BC2:GD",
    ("M3", 2): "BC4:OI",
    ("M3", 3): "BC2:SA",
}
LONG = {"M1 BC3:IE": 1_006_000, "M2 SR:IE": 1_000_000, "M3 BC4:OI": 1_004_000}
OTHER_LONG = {"M1 SR:SA": 1_000_000, "M2 BC1:OI": 1_010_000, "M3 BC2:GD": 1_020_000}


def as_the_paper_says(model, instance, selection, acceptance):
    level = 1e6 - 5e4 * (model == "M2") - 5e4 * (instance == 3) + 1e4 * (acceptance == "SA")
    return level - 2e4 * (WINNERS[model, instance] == f"{selection}:{acceptance}")


def the_opposite(model, instance, selection, acceptance):
    level = 1e6 + 5e4 * (model == "M2") + 5e4 * (instance == 3) - 1e4 * (acceptance == "SA")
    return level - 2e4 * ((selection, acceptance) == ("SS", "GD"))


def judged(mean, long, favourites, turbines, repeats=30):
    """Judge the findings on made-up runs.

    `mean` gives a short run's mean cost, `long` a long run's, and `favourites` a long run's leading move. Long runs end
    with each of the two numbers of `turbines` in turn. Every sample is its mean plus the same spread, so equal means
    are exactly equal.
    """
    spread = np.linspace(-500, 500, repeats)
    short = pd.DataFrame(
        [(*key, mean(*key) + noise) for key in paper.short_results()[KEYS].to_numpy() for noise in spread[::3]],
        columns=[*KEYS, "final"],
    )
    seeds = pd.DataFrame(
        pairing._asdict()
        | {"repeat": repeat + 1, "final": long(str(pairing)) + spread[repeat], "turbines": turbines[repeat % 2]}
        | dict.fromkeys(("most_uses", "most_improved"), favourites(pairing.model, repeat))
        for pairing, repeat in product(paper.pairings(), range(repeats))
    )
    first = seeds.query("repeat == 1")
    single = first.drop(columns=["most_uses", "most_improved"]).rename(columns={"final": "objective"})
    moves = first.assign(heuristic=first["most_uses"], uses=1, improved=1)
    arguments = statistics.summarise(short, KEYS, "final"), single.assign(stage="final", in_paper=True), moves, "final"
    return claims.judge(*arguments, seeds=seeds if repeats > 1 else None).set_index("finding")


def verdicts(*arguments, **options):
    return judged(*arguments, **options)["verdict"]


def true_world(**options):
    def favourites(model, _):
        return "LLH1" if model == "M2" else "LLH6"

    return verdicts(as_the_paper_says, lambda name: LONG.get(name, 1_050_000), favourites, (40, 40), **options)


@pytest.fixture
def no_lower_bound(monkeypatch):
    monkeypatch.setattr(paper, "objective_floor", lambda: 0)


def test_every_finding_holds_where_it_is_true(no_lower_bound):
    assert true_world().value_counts().to_dict() == {"holds": 16}


def test_every_finding_fails_where_it_is_false(no_lower_bound):
    found = verdicts(the_opposite, lambda name: OTHER_LONG.get(name, 1_050_000), lambda *_: "LLH9", (20, 20))
    assert found.value_counts().to_dict() == {"does not hold": 16}


def test_where_nothing_differs_a_ranking_is_consistent_and_any_other_finding_is_undecided(no_lower_bound):
    def favourites(_, repeat):
        return ("LLH1", "LLH6")[repeat % 2]

    found = verdicts(lambda *_: 1e6, lambda name: 1_010_000 if "M1" in name else 1e6, favourites, (20, 40))
    rankings = found.index.str.contains("is the best|gives the best")
    assert rankings.sum() == 9
    assert list(found) == ["consistent" if ranking else "undecided" for ranking in rankings]


@pytest.mark.parametrize(("lag", "verdict"), [(0, "consistent"), (200, "consistent"), (5_000, "does not hold")])
def test_a_winner_need_not_beat_its_near_twin_but_must_not_lag_significantly(lag, verdict):
    """BC1:IE leads on Instance 3 of M2, and the paper's winner, BC1:OI, is `lag` behind it."""

    def mean(model, instance, selection, acceptance):
        return {("BC1", "IE"): 1e6, ("BC1", "OI"): 1e6 + lag}.get((selection, acceptance), 1.1e6)

    table = judged(mean, lambda _: 1e6, lambda *_: "LLH1", (40, 40))
    row = table.loc["In M2, BC1:OI is the best algorithm on Instance 3 (§5.4)."]
    assert row["verdict"] == verdict
    assert row["behind_percent"] == pytest.approx(lag / 1e4, rel=1e-4)  # the leader costs about 1e6
    assert (f"BC1:OI is {lag / 1e6:.2%} behind the leader, BC1:IE" in row["evidence"]) == (lag > 0)


def test_one_run_decides_nothing(no_lower_bound):
    assert set(true_world(repeats=1)) == {"undecided"}


def test_findings_that_rest_on_entries_below_the_lower_bound_cannot_be_tested():
    assert list(true_world().loc[lambda found: found == "cannot be tested"].index) == [
        "M1 ends with lower costs on Instance 3 than on Instances 1 and 2 (§5.3).",
        "In M1, SR:SA is the best algorithm on Instance 3 (§5.3).",
        "In M3, no algorithm is the best on every instance (§5.5).",
    ]


@pytest.mark.parametrize(
    ("answers", "verdict"),
    [
        ([True, False], "holds in part"),
        ([True, None], "holds in part"),
        ([False, None], "does not hold"),
        ([], "not tested"),
    ],
)
def test_cases_that_disagree(answers, verdict):
    assert Claim("", answers, "").judged().verdict == verdict


@pytest.mark.parametrize(
    ("answers", "verdict"),
    [([True, None], "consistent"), ([False, None], "holds in part"), ([False, False], "does not hold")],
)
def test_cases_of_a_ranking_that_disagree(answers, verdict):
    assert Claim("", answers, "", tie_is_consistent=True).judged().verdict == verdict


@pytest.mark.parametrize(("share", "answer"), [(1.01, True), (0.99, None), (-0.99, None), (-1.01, False)])
def test_two_means_differ_from_the_tabulated_value_of_t(share, answer):
    first = np.random.default_rng(1).normal(size=10)
    second = first + share * 2.262 * np.sqrt(2) * stats.sem(first)  # t at 2.5% with 9 degrees of freedom
    runs = pd.DataFrame({"name": np.repeat(["a", "b"], 10), "final": [*first, *second]})
    assert is_lower(*Mean.per_algorithm(statistics.summarise(runs, ["name"], "final"))) is answer
