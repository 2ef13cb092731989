"""The statistics, against answers worked by hand or by enumeration."""

from itertools import combinations
from math import comb, erfc, sqrt

import numpy as np
import pandas as pd
import pytest

from windfarm.study import statistics


def runs_of(samples, model="M1", instance=1):
    rows = [(model, instance, name, "OI", value) for name, sample in samples.items() for value in sample]
    return pd.DataFrame(rows, columns=["model", "instance", "selection", "acceptance", "final"])


@pytest.mark.parametrize(
    ("first", "second", "p", "effect"),
    [
        ([1, 2, 3], [4, 5, 6], 2 / 20, 1),  # one order in C(6, 3) at each end
        ([4, 5, 6], [1, 2, 3], 2 / 20, 0),
        ([1, 2, 3, 5], [4, 6, 7, 8], 4 / 70, 15 / 16),  # U = 0 or 1
        (range(10), range(10, 20), 2 / comb(20, 10), 1),
        ([7, 7, 7], [7, 7], 1, 0.5),
        ([1], [2], 1, 1),
        ([1, 2, 2], [2, 3, 4], 6 / 20, 8 / 9),  # any two of the three 2s may join the 1, at each end
        ([0, *range(9)], range(10, 20), 2 / comb(20, 10), 1),  # a tie within a sample changes nothing
        (range(60), np.arange(60) + 0.5, erfc((1830 - 1800 - 0.5) / sqrt(2 * 3600 * 121 / 12)), 1830 / 3600),  # normal
    ],
)
def test_mann_whitney_by_hand(first, second, p, effect):
    assert statistics.mann_whitney(first, second) == pytest.approx((p, effect))


@pytest.mark.parametrize("decimals", [0, 9], ids=["ties", "no ties"])
@pytest.mark.parametrize("seed", range(5))
def test_mann_whitney_equals_a_count_of_every_split(seed, decimals):
    values = (np.random.default_rng(seed).normal(size=11) + np.repeat([0, 1], [5, 6])).round(decimals)

    def wins(chosen):
        return sum((1 + np.sign(values[j] - values[i])) / 2 for i in chosen for j in range(11) if j not in chosen)

    as_extreme = [abs(wins(chosen) - 15) >= abs(wins(range(5)) - 15) for chosen in combinations(range(11), 5)]
    assert statistics.mann_whitney(values[:5], values[5:]) == pytest.approx((np.mean(as_extreme), wins(range(5)) / 30))


def test_holm_by_hand():
    # In order, 0.005 × 4, 0.01 × 3, 0.03 × 2, and 0.04 × 1, which may not fall below the one before.
    assert statistics.holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert statistics.holm([0.6, 0.9]) == pytest.approx([1, 1])
    assert len(statistics.holm([])) == 0


def test_the_four_counts_by_hand():
    # Of five runs each, samples that are apart have p = 2/252, and 6 × that is 0.048. C and D have U = 2, so
    # p = 8/252, and 2 × that is 0.063. A and B interleave.
    samples = {"A": [1, 3, 5, 7, 9], "B": [2, 4, 6, 8, 10], "C": [20, 21, 22, 23, 26], "D": [24, 25, 27, 28, 29]}
    table = statistics.compare_algorithms(runs_of(samples)).set_index("selection")
    counts = table[["sig_better", "sig_worse", "better", "worse", "holm_better"]].T.to_dict("list")
    assert counts == {"A": [2, 0, 1, 0, 2], "B": [2, 0, 0, 1, 2], "C": [1, 2, 0, 0, 0], "D": [0, 3, 0, 0, 0]}
    assert list(table.loc["A", ["avg", "std", "min"]]) == pytest.approx([5, sqrt(10), 1])


def test_the_means_give_the_direction_and_equal_means_count_as_ahead():
    outlier = {"A": [*range(9), 1000], "B": range(10, 20)}  # A's ranks are lower (U = 10), but its mean is higher
    assert list(statistics.compare_algorithms(runs_of(outlier))["sig_better"]) == [0, 1]
    level = statistics.compare_algorithms(runs_of({"A": [0.1, 0.2, 0.3], "B": [0.3, 0.2, 0.1]}))
    assert level[["sig_better", "sig_worse", "better", "worse"]].to_numpy().tolist() == [[0, 0, 1, 0]] * 2


def test_each_instance_has_its_own_winner_and_the_mean_settles_a_tie():
    apart = {"A": [1, 2, 3, 4, 500], "B": [10, 11, 12, 13, 14], "C": [20, 21, 22, 23, 24]}  # only B beats another
    close = {"A": [2, 4], "B": [3, 5], "C": [1, 4.5]}
    runs = pd.concat([runs_of(close, instance=2), runs_of(apart)])
    assert list(statistics.winners(statistics.compare_algorithms(runs))["selection"]) == ["B", "C"]


def test_the_gain_of_the_simultaneous_method_by_hand():
    settings = {"20": ([198, 199, 201, 202], [188, 189, 191, 192]), "free": ([99, 101], [102, 104])}
    rows = [
        (360, count, side, objective, 20, 50 if side == "simultaneous" else 70)
        for count, samples in settings.items()
        for side, sample in zip(("sequential", "simultaneous"), samples, strict=True)
        for objective in sample
    ]
    runs = pd.DataFrame(rows, columns=["directions", "count", "side", "objective", "turbines", "net_power_mw"])
    table = statistics.compare_sides(runs)[["gain_percent", "gain_euros", "effect_size", "p", "p_holm"]]
    assert table.to_numpy() == pytest.approx(np.array([[5, 500, 1, 2 / 70, 4 / 70], [-3, -150, 0, 2 / 6, 2 / 6]]))


def test_the_bootstrap_interval_is_near_the_normal_one_and_repeats():
    before, after = np.full(400, 100.0), np.tile([85.0, 95.0], 200)  # the mean's standard error is 5 ÷ 20
    interval = statistics.gain_interval(before, after)
    assert interval == pytest.approx((10 - 1.96 * 0.25, 10 + 1.96 * 0.25), abs=0.03)
    assert interval == statistics.gain_interval(before, after)
