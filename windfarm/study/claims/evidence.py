"""The statistical tests by which the modules `short_runs` and `long_runs` judge the paper's findings.

Each test gives one of three *answers*: True if our runs show that a statement is true, False if they
show the opposite, and None if they show neither. Every test is two-sided, at the level `SIGNIFICANCE`.
A *summary* is a row of `statistics.summarise`, which describes the repeated runs of one algorithm
by the mean (`avg`) and standard deviation (`std`) of their objectives, and by their number (`repeats`).
*The paper* is Butterwick et al. (2023).
"""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from windfarm.study.statistics import SIGNIFICANCE

Answer = bool | None

ROUNDING_NOISE = 1e-6  # a difference between means that is never significant, even if the runs do not vary


class Mean(NamedTuple):
    """An estimate of a mean objective. From a single run its variance is NaN, and no test can decide."""

    value: float
    variance: float  # of the estimate, that is, the square of its standard error
    repeats: int

    @classmethod
    def pooled(cls, summaries: pd.DataFrame) -> "Mean":
        """Return one mean for several algorithms together, in which each algorithm has the same weight.

        This serves a finding about a whole group, such as all the algorithms with one acceptance rule. Its
        `repeats` is the fewest of any algorithm, which keeps a test's degrees of freedom on the safe side.
        """
        variances = summaries["std"] ** 2 / summaries["repeats"]
        variance = variances.sum(skipna=False) / len(summaries) ** 2
        return cls(summaries["avg"].mean(), variance, summaries["repeats"].min())

    @classmethod
    def per_algorithm(cls, summaries: pd.DataFrame) -> list["Mean"]:
        """Return a separate mean for each algorithm's summary, so that algorithms can be tested one against another."""
        variances = summaries["std"] ** 2 / summaries["repeats"]
        return list(map(cls, summaries["avg"], variances, summaries["repeats"]))

    def scaled(self, factor: float) -> "Mean":
        """Return the estimate of this mean multiplied by `factor`, with the variance to match.

        This lets a test allow a tolerance: `is_lower(a, b.scaled(1.01))` asks whether a is less than 1% above b.
        """
        return Mean(self.value * factor, self.variance * factor**2, self.repeats)


def margin_of_error(first: Mean, second: Mean, tests: int = 1) -> float:
    """Return the difference between two means beyond which that difference is significant.

    This is Welch's two-sided t test, made conservative by taking the degrees of freedom of the
    smaller sample. It has a Bonferroni correction for the given number of `tests`.
    """
    degrees_of_freedom = min(first.repeats, second.repeats) - 1
    standard_error = float(np.sqrt(first.variance + second.variance))
    return _critical_t(degrees_of_freedom, tests) * standard_error


def is_lower(first: Mean, second: Mean, tests: int = 1) -> Answer:
    """Test whether the first mean is lower than the second, as one of `tests` simultaneous tests.

    The answer is None if the difference lies within the margin of error.
    """
    difference = second.value - first.value
    if abs(difference) > margin_of_error(first, second, tests) + ROUNDING_NOISE:
        return bool(difference > 0)
    return None


def leads(candidates: list[Mean], others: list[Mean], tests: int = 1) -> Answer:
    """Test whether the lowest mean is that of a candidate, as one of `tests` simultaneous tests.

    The answer is True if one candidate is significantly lower than all the others, and False if one
    of the others is significantly lower than all the candidates. The candidates are the algorithms
    that a finding says are best.
    """
    if _one_beats_all(candidates, others, tests):
        return True
    if _one_beats_all(others, candidates, tests):
        return False
    return None


def _one_beats_all(group: list[Mean], opponents: list[Mean], tests: int) -> bool:
    """Return whether some mean of `group` is significantly lower than every mean of `opponents`.

    Any member of the group may be the one, so the Bonferroni correction covers all the members.
    """
    all_tests = tests * len(group)
    return any(all(is_lower(member, opponent, all_tests) for opponent in opponents) for member in group)


def in_most_runs(outcomes: pd.Series) -> Answer:
    """Test whether an event happens in most runs, by the binomial test. `outcomes` has a boolean for each run.

    The answer is True if its share of the runs is significantly above a half, and False if significantly below.
    """
    p_value = stats.binomtest(int(outcomes.sum()), len(outcomes)).pvalue
    if p_value <= SIGNIFICANCE:
        return bool(outcomes.mean() > 0.5)
    return None


def all_of(answers: Iterable[Answer]) -> Answer:
    """Combine answers by "and": False if any is False, True if all are True, and otherwise None.

    This gives one answer for a statement that takes several tests.
    """
    distinct = set(answers)
    if False in distinct:
        return False
    if None in distinct:
        return None
    return True


def opposite(answer: Answer) -> Answer:
    """Return the answer for the opposite statement: True and False are swapped, and None stays None."""
    return None if answer is None else not answer


@cache
def _critical_t(degrees_of_freedom: int, tests: int) -> float:
    """Return the two-sided critical value of Student's t, with a Bonferroni correction for `tests` tests."""
    return float(stats.t.isf(SIGNIFICANCE / 2 / tests, degrees_of_freedom))
