"""The tests and summaries behind the tables. A lower objective is always better."""

from functools import lru_cache
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from windfarm.model.arrays import Floats, Ints
from windfarm.study.plan import Pairing

SIGNIFICANCE = 0.05
CONFIDENCE = 0.95
RESAMPLES = 10_000
DRAWS_AT_ONCE = 10_000_000  # limits the bootstrap's memory
EXACT_UP_TO = 50  # runs in a sample
CELL = ["model", "instance"]
ALGORITHM = ["selection", "acceptance"]
PAIRING = list(Pairing._fields)
COUNTS = ["sig_better", "sig_worse", "better", "worse"]


def mann_whitney(first: ArrayLike, second: ArrayLike) -> tuple[float, float]:
    """The two-sided p-value, and the chance that a run of `first` beats one of `second` (Vargha and Delaney's A).

    It is exact for small samples, with or without ties. For two samples of ten the normal approximation never goes
    below 0.05 ÷ 276, so under it Holm's correction would reject nothing among 24 algorithms.
    """
    first, second = np.asarray(first, float), np.asarray(second, float)
    pooled, pairs = np.sort(np.concatenate([first, second])), len(first) * len(second)
    if pooled[0] == pooled[-1]:
        return 1.0, 0.5

    def twice_the_rank(values: Floats) -> Ints:  # from 0; equal values share their mean rank, and twice that is whole
        return pooled.searchsorted(values, "left") + pooled.searchsorted(values, "right") - 1

    total = int(twice_the_rank(second).sum())
    effect = (total - len(second) * (len(second) - 1)) / (2 * pairs)
    if max(len(first), len(second)) > EXACT_UP_TO:
        return float(stats.mannwhitneyu(second, first, method="asymptotic").pvalue), effect
    chance, middle = _rank_sums(tuple(twice_the_rank(pooled).tolist()), len(second)), len(second) * (len(pooled) - 1)
    as_extreme = np.abs(np.arange(len(chance)) - middle) >= abs(total - middle)
    return min(float(chance[as_extreme].sum()), 1.0), effect


@lru_cache(maxsize=1_024)
def _rank_sums(ranks: tuple[int, ...], size: int) -> Floats:
    """The chance of each sum, when `size` of the sorted `ranks` are drawn at random."""
    ways = np.zeros((size + 1, sum(ranks[-size:]) + 1))  # [how many are drawn, their sum]
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] += ways[:-1, : ways.shape[1] - rank].copy()
    return ways[size] / ways[size].sum()


def holm(p_values: ArrayLike) -> Floats:
    """Return Holm's adjusted p-values, in the order given. Compare each with the usual level, such as 0.05."""
    p = np.asarray(p_values, float)
    order = np.argsort(p)
    adjusted = np.empty_like(p)
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1)
    return adjusted


def compare_algorithms(runs: pd.DataFrame, value: str = "final") -> pd.DataFrame:
    """A row per model, instance and algorithm: the columns of Tables 3–5, `repeats` and `holm_better`.

    The last is how many of `sig_better` survive Holm's correction over all pairs in the model and instance.
    """
    return pd.concat([_compare_cell(cell, value) for _, cell in runs.groupby(CELL)], ignore_index=True)


def summarise(runs: pd.DataFrame, keys: list[str], value: str) -> pd.DataFrame:
    """The mean, standard deviation, minimum and number of each group's runs."""
    return runs.groupby(keys, sort=False)[value].agg(avg="mean", std="std", min="min", repeats="size").reset_index()


def _compare_cell(runs: pd.DataFrame, value: str) -> pd.DataFrame:
    table = summarise(runs, CELL + ALGORITHM, value)
    samples = [sample.to_numpy() for _, sample in runs.groupby(CELL + ALGORITHM, sort=False)[value]]
    pairs = list(combinations(range(len(samples)), 2))
    p_values = [mann_whitney(samples[first], samples[second])[0] for first, second in pairs]
    p, adjusted = np.ones((2, len(samples), len(samples)))
    for pair, raw, corrected in zip(pairs, p_values, holm(p_values), strict=True):
        p[pair] = p[pair[::-1]] = raw
        adjusted[pair] = adjusted[pair[::-1]] = corrected
    mean = table["avg"].round(6).to_numpy()  # the order of a sum must not part equal means
    ahead, behind, significant = mean[:, None] < mean, mean[:, None] > mean, p <= SIGNIFICANCE
    table["sig_better"] = (ahead & significant).sum(axis=1)
    table["sig_worse"] = (behind & significant).sum(axis=1)
    table["better"] = (~behind).sum(axis=1) - 1 - table["sig_better"]
    table["worse"] = behind.sum(axis=1) - table["sig_worse"]
    table["holm_better"] = (ahead & (adjusted <= SIGNIFICANCE)).sum(axis=1)
    return table


def winners(comparison: pd.DataFrame) -> pd.DataFrame:
    """The rule of §5.1: in each model and instance, whichever beats the most others significantly, then by its mean."""
    ranked = comparison.sort_values(["sig_better", "avg"], ascending=[False, True], kind="stable")
    return ranked.groupby(CELL).head(1).sort_values(CELL, ignore_index=True)


def compare_sides(runs: pd.DataFrame) -> pd.DataFrame:
    """Energy-only against simultaneous, a row per number of directions and count. Positive gains favour the latter.

    The gain in euros is what the simultaneous farm's net power would cost more at the sequential cost per MW.
    """
    rows = []
    for (directions, count), cell in runs.groupby(["directions", "count"], sort=False):
        sequential, simultaneous = (cell[cell["side"] == side] for side in ("sequential", "simultaneous"))
        apart, together = sequential["objective"], simultaneous["objective"]
        p, effect = mann_whitney(together, apart)
        low, high = gain_interval(apart, together)
        rows.append(
            {
                "directions": directions,
                "count": count,
                "sequential": apart.mean(),
                "simultaneous": together.mean(),
                "sequential_turbines": sequential["turbines"].mean(),
                "simultaneous_turbines": simultaneous["turbines"].mean(),
                "gain_percent": _gain(apart.mean(), together.mean()),
                "gain_low": low,
                "gain_high": high,
                "gain_euros": (apart.mean() - together.mean()) * simultaneous["net_power_mw"].mean(),
                "effect_size": effect,
                "p": p,
            }
        )
    table = pd.DataFrame(rows)
    return table.assign(p_holm=holm(table["p"]))


def gain_interval(before: ArrayLike, after: ArrayLike) -> tuple[float, float]:
    """The percentile bootstrap interval of the fall in the mean, in per cent."""
    samples = np.asarray(before, float), np.asarray(after, float)
    low, high = stats.bootstrap(
        [np.resize(each, max(len(each), 2)) for each in samples],  # SciPy wants two runs or more
        lambda first, second, axis: _gain(first.mean(axis), second.mean(axis)),
        n_resamples=RESAMPLES,
        batch=DRAWS_AT_ONCE // max(map(len, samples)),
        confidence_level=CONFIDENCE,
        method="percentile",
        rng=np.random.default_rng(0),
    ).confidence_interval
    return float(low), float(high)


def _gain(before: Floats, after: Floats) -> Floats:
    return 100 * (1 - after / before)
