"""The stored runs of one interpretation of the paper, and how well they agree with the paper's own.

The paper's text and its results disagree about which moves were in use, so the study makes its runs
under two *interpretations*. The report reads each through `Interpretation`. *Short runs* are those of
the paper's Tables 3–5, and *long runs* those of Table 6. SA is simulated annealing, whose scale we
*calibrated* to match the paper's results. An *inactive* move uses up an iteration but changes nothing.
*The paper* is Butterwick et al. (2023).

A *move*, or low-level heuristic (LLH), is one kind of change to a layout. An *algorithm* is a method of
selecting moves, with a rule for accepting them. A *model* is one of the paper's three ways to search,
M1 to M3, and an *instance* is one of its farms. The *extended study* is an optional set of experiments
of our own, which among other things repeats the short and long runs with many more seeds.
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from windfarm.search.paper.algorithm import Rulings
from windfarm.study import claims, plan
from windfarm.study.markup import listed
from windfarm.study.results import Results
from windfarm.study.statistics import (
    ALGORITHM,
    MODEL_AND_INSTANCE,
    SHORT_RUN_KEYS,
    compare_algorithms,
    number_small_studies,
    summarise,
)
from windfarm.study.tables import with_paper


@dataclass(frozen=True)
class Interpretation:
    """The runs of the paper's study under one interpretation of its moves.

    A study makes its runs twice. The first interpretation follows the paper's text. In the second, LLH2, LLH3 and LLH10
    are inactive, because they never improve a layout in the paper's Figure 20.

    Parameters
    ----------
    results
        The folder that holds this interpretation's runs.
    value
        Whether runs are compared by their "final" objective, as in the paper, or by their "best".
    subfolder
        Where that folder lies inside the study's own.

    Examples
    --------
    >>> from windfarm.study import Interpretation
    >>> from windfarm.study.results import Results
    >>> written, inactive = Interpretation.read_all(Results.find())  # the repository's results/
    >>> inactive.name
    'three moves inactive'
    """

    results: Results
    value: str = "final"
    subfolder: Path = Path()

    @classmethod
    def read_all(cls, study: Results, value: str = "final") -> list["Interpretation"]:
        """Return the interpretations that a study's folder holds: its main one, and the second if that was run.

        Parameters
        ----------
        study
            The study's folder of results.
        value
            Whether runs are compared by their "final" objective or by their "best".

        Returns
        -------
        list of Interpretation
            The second is left out if the same moves are inactive in both.
        """
        first = cls(study, value)
        second = cls(Results(study.folder / plan.INACTIVE_FOLDER), value, Path(plan.INACTIVE_FOLDER))
        second_was_run = second.results.has("runs") and second.results.has("long_runs/runs")
        if second_was_run and second.name != first.name:
            return [first, second]
        return [first]

    @cached_property
    def name(self) -> str:
        """The report's name for this interpretation, which says what moves are inactive."""
        if not self._inactive_moves:
            return "all moves active"
        if self._inactive_moves == plan.INACTIVE_MOVES:
            return "three moves inactive"
        return f"{listed(self._inactive_moves)} inactive"

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """Our version of Tables 3–5: each algorithm's short runs, summarised and tested against the others."""
        return compare_algorithms(self.results.read("runs"), self.value)

    @cached_property
    def many_short_runs(self) -> pd.DataFrame | None:
        """The extended study's repeats of the short runs, or None if it has not been run with the same parameters."""
        return self._read_repeats("extended/short_runs", original="runs")

    @cached_property
    def many_long_runs(self) -> pd.DataFrame | None:
        """The extended study's repeats of the long runs, or None if it has not been run with the same parameters."""
        return self._read_repeats("extended/long_runs", original="long_runs/runs")

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        """A row for each of the paper's findings, judged on all the runs that there are.

        The column `used_for` is "calibration" or "inference" if we built the finding into this interpretation, so that
        finding it again is no evidence. We calibrated SA on two findings, and from two others we inferred that three
        moves were inactive.
        """
        summaries = self.comparison
        if self.many_short_runs is not None and len(self.many_short_runs) > summaries["repeats"].sum():
            summaries = summarise(self.many_short_runs, SHORT_RUN_KEYS, self.value)
        long_runs = self.results.read("long_runs/runs")
        heuristics = self.results.read("long_runs/heuristics")  # how often each move was used, and improved a layout
        verdicts = claims.judge(summaries, long_runs, heuristics, self.value, seeds=self.many_long_runs)

        used_for = dict.fromkeys(claims.USED_FOR_CALIBRATION, "calibration")
        if set(plan.INACTIVE_MOVES) <= set(self._inactive_moves):
            used_for |= dict.fromkeys(claims.USED_FOR_INFERENCE, "inference")
        return verdicts.assign(used_for=verdicts["finding"].map(used_for).fillna(""))

    @cached_property
    def agreement(self) -> pd.DataFrame:
        """Spearman's rank correlation between our means and the paper's, with a row for each model and instance.

        `with_sa` covers all the algorithms, and `without_sa` leaves out those that use our calibrated annealing.
        `between_our_studies` shows how high `without_sa` can be expected to go: it is the mean correlation between
        two independent studies of ours. `comparable` is False where the paper prints an impossible cost per MW:
        less than that of the turbines alone, with free cables and no losses.
        """
        rows = [
            {
                "model": model,
                "instance": instance,
                "comparable": not means["paper_min_below_floor"].any(),
                "with_sa": _mean_correlation(means[["avg", "paper_avg"]]),
                "without_sa": _mean_correlation(_without_sa(means)[["avg", "paper_avg"]]),
                "between_our_studies": self._correlation_between_studies(means),
            }
            for (model, instance), means in with_paper(self.comparison).groupby(MODEL_AND_INSTANCE)
        ]
        columns = [*MODEL_AND_INSTANCE, "comparable", "with_sa", "without_sa", "between_our_studies"]
        return pd.DataFrame(rows, columns=columns)

    @cached_property
    def _inactive_moves(self) -> tuple[str, ...]:
        """The names of the moves that were inactive, according to the parameters stored with the runs."""
        # "rulings" holds the arguments of `Rulings`, which checks the names and puts them in the paper's order.
        search_parameters = self.results.record("runs").get("rulings", {})
        return tuple(Rulings(**search_parameters).inactive_moves)

    def _read_repeats(self, name: str, original: str) -> pd.DataFrame | None:
        """Read the named file of extra repeats, if it exists and was made with the parameters of `original`."""
        return self.results.read(name) if self.results.alike(name, original) else None

    def _correlation_between_studies(self, algorithms: pd.DataFrame) -> float:
        """Return how well two of our own studies agree on the order of these algorithms, leaving out SA.

        The extended study's many repeats are split into studies of the usual size, and the means of
        every two studies are correlated. The result is NaN if those repeats were not run. `algorithms` has a row for
        each algorithm of one model and instance.
        """
        if self.many_short_runs is None:
            return np.nan
        repeats = self.results.record("runs")["repeats"]
        runs = self.many_short_runs.merge(_without_sa(algorithms)[SHORT_RUN_KEYS])
        means_by_study = number_small_studies(runs, repeats).pivot_table(self.value, ALGORITHM, "study")
        return _mean_correlation(means_by_study)


def _without_sa(rows: pd.DataFrame) -> pd.DataFrame:
    """Drop the algorithms that use SA. We calibrated SA on the paper, so their agreement with it is no evidence."""
    return rows[rows["acceptance"] != "SA"]


def _mean_correlation(columns: pd.DataFrame) -> float:
    """Return Spearman's correlation, averaged over every pair of columns. It is NaN if there is no pair."""
    correlations = columns.corr(method="spearman").to_numpy()
    above_diagonal = correlations[np.triu_indices_from(correlations, k=1)]
    return float(pd.Series(above_diagonal).mean())  # pandas skips the NaN of a constant column
