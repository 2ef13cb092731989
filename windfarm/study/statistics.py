"""The significance tests and summaries behind the study's tables.

The functions take a frame of *runs*, which has one row for each run of a search. An *algorithm* is a
selection method together with an acceptance rule. It runs on an instance, within one of the paper's
three ways to search, the *models* M1 to M3.

`value` names the column of objectives by which runs are compared: "final" for the layout at which a run
ended, or "best" for the best that it saw. A lower objective is always better. A run's `repeat` is its number among
the runs that differ only in their seed. Sections and tables are those of Butterwick et al. (2023).
"""

from functools import lru_cache
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from windfarm.model.arrays import Floats, Ints
from windfarm.study.plan import Pairing
from windfarm.study.released_names import forward_released_names

__getattr__ = forward_released_names(__name__, "compare_sides")

SIGNIFICANCE = 0.05
CONFIDENCE = 0.95
BOOTSTRAP_RESAMPLES = 10_000
MAX_DRAWS_AT_ONCE = 10_000_000  # limits the bootstrap's memory
MAX_RUNS_FOR_EXACT_TEST = 50  # in either sample
MEAN_DECIMALS = 6  # means are compared after rounding, so that the order of a sum cannot break a tie

# The columns by which runs are grouped.
MODEL_AND_INSTANCE = ["model", "instance"]
ALGORITHM = ["selection", "acceptance"]
MODEL_AND_ALGORITHM = list(Pairing._fields)
SHORT_RUN_KEYS = MODEL_AND_INSTANCE + ALGORITHM  # these identify one entry of Tables 3–5


def mann_whitney(first: ArrayLike, second: ArrayLike) -> tuple[float, float]:
    """Compare two samples of objectives by the Mann–Whitney U test.

    The test is exact for small samples, with or without ties. That matters because for two samples
    of ten the normal approximation never goes below 0.05 ÷ 276. Under it, Holm's correction would
    reject nothing among the 276 pairs of 24 algorithms.

    Returns
    -------
    p_value : float
        The two-sided p-value.
    effect_size : float
        The chance that a run of `first` beats a run of `second` (Vargha and Delaney's A).
    """
    first = np.asarray(first, float)
    second = np.asarray(second, float)
    pooled = np.sort(np.concatenate([first, second]))
    if pooled[0] == pooled[-1]:
        return 1.0, 0.5

    # Ranks are doubled, and count from 0. The rank sum of `second` is lowest if all its runs beat those of `first`. It
    # rises by 2 for each pair of runs that `first` wins, and by 1 for each tie.
    rank_sum = int(_doubled_ranks(second, pooled).sum())
    lowest_rank_sum = len(second) * (len(second) - 1)
    effect_size = (rank_sum - lowest_rank_sum) / (2 * len(first) * len(second))
    if max(len(first), len(second)) > MAX_RUNS_FOR_EXACT_TEST:
        return float(stats.mannwhitneyu(second, first, method="asymptotic").pvalue), effect_size

    # The exact p-value is the chance that ranks dealt at random give a sum at least as far from the expected one.
    all_ranks = tuple(_doubled_ranks(pooled, pooled).tolist())
    probabilities = _rank_sum_distribution(all_ranks, len(second))
    expected_sum = len(second) * (len(pooled) - 1)
    possible_sums = np.arange(len(probabilities))
    as_extreme = np.abs(possible_sums - expected_sum) >= abs(rank_sum - expected_sum)
    return min(float(probabilities[as_extreme].sum()), 1.0), effect_size


def _doubled_ranks(values: Floats, pooled: Floats) -> Ints:
    """Return twice the rank of each value within the sorted array `pooled`, counting from 0.

    Equal values share their mean rank, which may end in a half. Doubling makes it a whole number.
    """
    return pooled.searchsorted(values, "left") + pooled.searchsorted(values, "right") - 1


@lru_cache(maxsize=1_024)
def _rank_sum_distribution(ranks: tuple[int, ...], size: int) -> Floats:
    """Return the probability of each sum, from 0 up, when `size` of the sorted `ranks` are drawn at random.

    This is the distribution of the Mann–Whitney statistic if the two samples do not differ.
    """
    largest_sum = sum(ranks[-size:])
    # subsets[k, s] counts the subsets of the ranks seen so far that have k members and the sum s.
    subsets = np.zeros((size + 1, largest_sum + 1))
    subsets[0, 0] = 1
    for rank in ranks:
        # Adding this rank to an earlier subset gives a subset with one more member, whose sum is higher by `rank`.
        subsets[1:, rank:] += subsets[:-1, : largest_sum + 1 - rank].copy()
    return subsets[size] / subsets[size].sum()


def holm(p_values: ArrayLike) -> Floats:
    """Adjust p-values for the number of tests, by Holm's step-down method.

    Parameters
    ----------
    p_values
        The p-value of each test.

    Returns
    -------
    numpy.ndarray
        The adjusted p-values, in the order given. Compare each with the usual level, such as 0.05.

    Examples
    --------
    >>> from windfarm.study import holm
    >>> holm([0.01, 0.04, 0.03]).round(2).tolist()
    [0.03, 0.06, 0.06]
    """
    raw = np.asarray(p_values, float)
    ascending = np.argsort(raw)
    remaining_tests = np.arange(len(raw), 0, -1)
    never_falling = np.maximum.accumulate(raw[ascending] * remaining_tests)
    adjusted = np.empty_like(raw)
    adjusted[ascending] = np.minimum(never_falling, 1)
    return adjusted


def summarise(runs: pd.DataFrame, keys: list[str], value: str) -> pd.DataFrame:
    """Summarise the column `value` for each group of runs that agree in the columns `keys`.

    The result has the keys, the mean (`avg`), the standard deviation (`std`), the minimum (`min`)
    and the number of runs (`repeats`).
    """
    groups = runs.groupby(keys, sort=False)[value]
    return groups.agg(avg="mean", std="std", min="min", repeats="size").reset_index()


def compare_algorithms(runs: pd.DataFrame, value: str = "final") -> pd.DataFrame:
    """Test every algorithm against the others of its model and instance, as in Tables 3–5.

    The result has a row for each model, instance and algorithm, with the columns of `summarise` and
    five counts of the other algorithms. An algorithm wins against another if its mean is lower.

    - `sig_better` and `sig_worse` count the significant wins and losses.
    - `better` and `worse` count the remaining wins and losses. Equal means count as a win.
    - `holm_better` counts the wins that stay significant after Holm's correction over all the pairs
      in the model and instance.
    """
    tables = [_compare_on_one_instance(rows, value) for _, rows in runs.groupby(MODEL_AND_INSTANCE)]
    return pd.concat(tables, ignore_index=True)


def _compare_on_one_instance(runs: pd.DataFrame, value: str) -> pd.DataFrame:
    """Return the rows of `compare_algorithms` for the runs of one model and instance."""
    table = summarise(runs, SHORT_RUN_KEYS, value)
    samples = [sample.to_numpy() for _, sample in runs.groupby(SHORT_RUN_KEYS, sort=False)[value]]
    p_values, adjusted_p_values = _pairwise_p_values(samples)

    # In each matrix, element [i, j] says how algorithm i stands against algorithm j.
    means = table["avg"].round(MEAN_DECIMALS).to_numpy()
    ahead = means[:, None] < means
    behind = means[:, None] > means
    significant = p_values <= SIGNIFICANCE

    wins_or_ties = (~behind).sum(axis=1) - 1  # an algorithm's tie with itself does not count
    table["sig_better"] = (ahead & significant).sum(axis=1)
    table["sig_worse"] = (behind & significant).sum(axis=1)
    table["better"] = wins_or_ties - table["sig_better"]
    table["worse"] = behind.sum(axis=1) - table["sig_worse"]
    table["holm_better"] = (ahead & (adjusted_p_values <= SIGNIFICANCE)).sum(axis=1)
    return table


def _pairwise_p_values(samples: list[Floats]) -> tuple[Floats, Floats]:
    """Test every pair of samples, and return symmetric matrices of the raw and the Holm-adjusted p-values."""
    pairs = list(combinations(range(len(samples)), 2))
    p_values = [mann_whitney(samples[first], samples[second])[0] for first, second in pairs]
    raw = np.ones((len(samples), len(samples)))
    adjusted = np.ones_like(raw)
    for (first, second), p_value, holm_p_value in zip(pairs, p_values, holm(p_values), strict=True):
        raw[first, second] = raw[second, first] = p_value
        adjusted[first, second] = adjusted[second, first] = holm_p_value
    return raw, adjusted


def winners(comparison: pd.DataFrame) -> pd.DataFrame:
    """Return the winner's row for each model and instance, from the rows of `compare_algorithms`.

    By the rule of §5.1, the winner is the algorithm that beats the most others significantly. The
    lower mean breaks a tie.
    """
    ranked = comparison.sort_values(["sig_better", "avg"], ascending=[False, True], kind="stable")
    return ranked.groupby(MODEL_AND_INSTANCE).head(1).sort_values(MODEL_AND_INSTANCE, ignore_index=True)


def algorithm_names(rows: pd.DataFrame) -> pd.Series:
    """Return the name of each row's algorithm, such as "SR:IE"."""
    return rows["selection"] + ":" + rows["acceptance"]


def number_small_studies(runs: pd.DataFrame, repeats: int) -> pd.DataFrame:
    """Divide runs into independent studies of `repeats` repeats each, and number those in a column `study`.

    Both repeats and studies count from 1. Runs that are left over after the last whole study are dropped.
    Comparing these studies shows how much a result owes to chance if, like the paper's, it rests on ten repeats.
    """
    study = (runs["repeat"] - 1) // repeats + 1
    whole_studies = runs["repeat"].max() // repeats
    return runs.assign(study=study)[study <= whole_studies]


def gain_percent(before: Floats, after: Floats) -> Floats:
    """Return how far an objective falls from `before` to `after`, as a percentage of `before`.

    This is the *gain* by which the study reports what one design method saves over another.
    """
    return 100 * (1 - after / before)


def gain_interval(before: ArrayLike, after: ArrayLike) -> tuple[float, float]:
    """Return the percentile bootstrap interval of the gain in the mean from one sample to another, in per cent.

    The seed is fixed, so the same samples always give the same interval.
    """

    def gain_in_mean(first: Floats, second: Floats, axis: int) -> Floats:
        """Return the gain for each pair of resamples. SciPy passes many at once, with their runs along `axis`."""
        return gain_percent(first.mean(axis), second.mean(axis))

    samples = [np.asarray(before, float), np.asarray(after, float)]
    # SciPy needs at least two values in a sample, so a single run is repeated.
    padded_samples = [np.resize(sample, max(len(sample), 2)) for sample in samples]
    low, high = stats.bootstrap(
        padded_samples,
        gain_in_mean,
        n_resamples=BOOTSTRAP_RESAMPLES,
        batch=MAX_DRAWS_AT_ONCE // max(map(len, samples)),
        confidence_level=CONFIDENCE,
        method="percentile",
        rng=np.random.default_rng(0),
    ).confidence_interval
    return float(low), float(high)
