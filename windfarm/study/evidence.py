"""Tests with three answers: True if the runs show a thing, False if they show the opposite, and None if neither."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from windfarm.study.statistics import SIGNIFICANCE

Answer = bool | None


class Mean(NamedTuple):
    """An estimate of a mean objective. From one run its variance is NaN, and it decides nothing."""

    value: float
    variance: float
    repeats: int

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "Mean":
        """Return the mean of some algorithms together, from their rows of `statistics.summarise`."""
        variance = (rows["std"] ** 2 / rows["repeats"]).sum(skipna=False) / len(rows) ** 2
        return cls(rows["avg"].mean(), variance, rows["repeats"].min())

    @classmethod
    def each(cls, rows: pd.DataFrame) -> list["Mean"]:
        """Return the mean of each algorithm, from its row of `statistics.summarise`."""
        return list(map(cls, rows["avg"], rows["std"] ** 2 / rows["repeats"], rows["repeats"]))

    def times(self, factor: float) -> "Mean":
        return Mean(self.value * factor, self.variance * factor**2, self.repeats)


def margin(first: Mean, second: Mean, tests: int = 1) -> float:
    """Return the difference between two means beyond which it is significant.

    This is Welch's two-sided t test, made conservative by taking the degrees of freedom of the smaller sample. It has
    a Bonferroni correction for the given number of `tests`.
    """
    degrees_of_freedom = min(first.repeats, second.repeats) - 1
    return _critical_t(degrees_of_freedom, tests) * float(np.sqrt(first.variance + second.variance))


def lower(first: Mean, second: Mean, tests: int = 1) -> Answer:
    """Test whether the first mean is lower than the second."""
    difference = second.value - first.value
    if abs(difference) > margin(first, second, tests) + 1e-6:
        return bool(difference > 0)
    return None


def leads(candidates: list[Mean], others: list[Mean], tests: int = 1) -> Answer:
    """Test whether the lowest mean is that of a candidate.

    The answer is True if one candidate is significantly lower than all the others, and False if one of the others is
    significantly lower than all the candidates. Any member of a group may do that, so the Bonferroni correction covers
    them all.
    """
    for answer, group, opponents in ((True, candidates, others), (False, others, candidates)):
        if any(all(lower(one, each, tests * len(group)) for each in opponents) for one in group):
            return answer
    return None


def mostly(outcomes: pd.Series) -> Answer:
    """Test whether a thing happens in most runs, by the two-sided binomial test."""
    decided = stats.binomtest(int(outcomes.sum()), len(outcomes)).pvalue <= SIGNIFICANCE
    return bool(outcomes.mean() > 0.5) if decided else None


def every(answers: Iterable[Answer]) -> Answer:
    """Return True if all the answers are True, False if any is False, and otherwise None."""
    found = set(answers)
    if False in found:
        return False
    return None if None in found else True


def opposite(answer: Answer) -> Answer:
    return None if answer is None else not answer


@cache
def _critical_t(degrees_of_freedom: int, tests: int) -> float:
    return float(stats.t.isf(SIGNIFICANCE / 2 / tests, degrees_of_freedom))
