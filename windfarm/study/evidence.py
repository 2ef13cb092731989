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
        """The mean of some algorithms together, from their rows of `statistics.summarise`."""
        variance = (rows["std"] ** 2 / rows["repeats"]).sum(skipna=False) / len(rows) ** 2
        return cls(rows["avg"].mean(), variance, rows["repeats"].min())

    @classmethod
    def each(cls, rows: pd.DataFrame) -> list["Mean"]:
        return list(map(cls, rows["avg"], rows["std"] ** 2 / rows["repeats"], rows["repeats"]))

    def times(self, factor: float) -> "Mean":
        return Mean(self.value * factor, self.variance * factor**2, self.repeats)


def lower(first: Mean, second: Mean, tests: int = 1) -> Answer:
    """Welch's two-sided test, with the smaller sample's degrees of freedom. The level is shared among `tests`."""
    difference = second.value - first.value
    margin = _critical(min(first.repeats, second.repeats) - 1, tests) * np.sqrt(first.variance + second.variance)
    return bool(difference > 0) if abs(difference) > margin + 1e-6 else None


def leads(candidates: list[Mean], rivals: list[Mean], tests: int = 1) -> Answer:
    """Whether the lowest mean is a candidate's. To show it, one must beat every rival; and the other way round.

    The side that wins has as many tries as members, so the level is shared among them.
    """
    for answer, side, other in ((True, candidates, rivals), (False, rivals, candidates)):
        if any(all(lower(one, each, tests * len(side)) for each in other) for one in side):
            return answer
    return None


def mostly(outcomes: pd.Series) -> Answer:
    """Whether a thing happens in most runs, by the two-sided binomial test."""
    decided = stats.binomtest(int(outcomes.sum()), len(outcomes)).pvalue <= SIGNIFICANCE
    return bool(outcomes.mean() > 0.5) if decided else None


def every(answers: Iterable[Answer]) -> Answer:
    found = set(answers)
    return False if False in found else None if None in found else True


def opposite(answer: Answer) -> Answer:
    return None if answer is None else not answer


@cache
def _critical(freedom: int, tests: int) -> float:
    return float(stats.t.isf(SIGNIFICANCE / 2 / tests, freedom))
