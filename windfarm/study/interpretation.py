"""The stored runs of one interpretation of the paper, and how well they agree with the paper's own."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from windfarm.search.paper.solve import Rulings
from windfarm.study import claims, plan
from windfarm.study.markup import listed
from windfarm.study.results import Results
from windfarm.study.statistics import ALGORITHM, CELL, compare_algorithms, summarise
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
    >>> written, inactive = Interpretation.read_all(Results.find("results"))
    >>> inactive.name
    'three moves inactive'
    """

    results: Results
    value: str = "final"
    subfolder: Path = Path()

    @classmethod
    def read_all(cls, study: Results, value: str = "final") -> list["Interpretation"]:
        """Return the interpretations that a study's folder holds: its main one, and the second if that was run."""
        first = cls(study, value)
        second = cls(Results(study.folder / plan.INACTIVE_FOLDER), value, Path(plan.INACTIVE_FOLDER))
        if second.results.has("runs") and second.results.has("long_runs/runs") and second.name != first.name:
            return [first, second]
        return [first]

    @cached_property
    def name(self) -> str:
        """What the report calls this interpretation."""
        if not self._inactive_moves:
            return "all moves active"
        if self._inactive_moves == plan.INACTIVE_MOVES:
            return "three moves inactive"
        return f"{listed(self._inactive_moves)} inactive"

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """The rows of Tables 3–5."""
        return compare_algorithms(self.results.read("runs"), self.value)

    @cached_property
    def many_short_runs(self) -> pd.DataFrame | None:
        """The extended study's repeats of the short runs, or None if it has not been run with the same parameters."""
        return self._repeats_of("runs", "extended/short_runs")

    @cached_property
    def many_long_runs(self) -> pd.DataFrame | None:
        """The extended study's repeats of the long runs, or None if it has not been run with the same parameters."""
        return self._repeats_of("long_runs/runs", "extended/long_runs")

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        """A row for each of the paper's findings, judged on all the runs that there are.

        The column `used_for` is "calibration" or "inference" if we built the finding into this interpretation, so that
        finding it again is no evidence.
        """
        short = self.comparison
        if self.many_short_runs is not None and len(self.many_short_runs) > short["repeats"].sum():
            short = summarise(self.many_short_runs, CELL + ALGORITHM, self.value)
        long_runs = self.results.read("long_runs/runs")
        heuristics = self.results.read("long_runs/heuristics")
        verdicts = claims.judge(short, long_runs, heuristics, self.value, seeds=self.many_long_runs)

        used_for = dict.fromkeys(claims.USED_FOR_CALIBRATION, "calibration")
        if set(plan.INACTIVE_MOVES) <= set(self._inactive_moves):
            used_for |= dict.fromkeys(claims.USED_FOR_INFERENCE, "inference")
        return verdicts.assign(used_for=verdicts["finding"].map(used_for).fillna(""))

    @cached_property
    def agreement(self) -> pd.DataFrame:
        """Spearman's rank correlation between our means and the paper's, with a row for each model and instance.

        `with_sa` covers all the algorithms, and `without_sa` leaves out those that use our calibrated annealing.
        `between_our_studies` shows how high `without_sa` can be expected to go: it is the mean correlation between
        two independent studies of ours. `comparable` is False where the paper's results are lower than its model
        allows.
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
            for (model, instance), means in with_paper(self.comparison).groupby(CELL)
        ]
        return pd.DataFrame(rows, columns=[*CELL, "comparable", "with_sa", "without_sa", "between_our_studies"])

    @cached_property
    def _inactive_moves(self) -> tuple[str, ...]:
        return tuple(Rulings(**self.results.record("runs").get("rulings", {})).inactive_moves)

    def _repeats_of(self, name: str, extended: str) -> pd.DataFrame | None:
        return self.results.read(extended) if self.results.alike(extended, name) else None

    def _correlation_between_studies(self, algorithms: pd.DataFrame) -> float:
        """Split the many repeats of these algorithms into studies of the usual size, and correlate their means."""
        if self.many_short_runs is None:
            return np.nan
        repeats = self.results.record("runs")["repeats"]
        runs = self.many_short_runs.merge(_without_sa(algorithms)[CELL + ALGORITHM])
        runs["study"] = (runs["repeat"] - 1) // repeats
        whole_studies = runs[runs["study"] < runs["repeat"].max() // repeats]
        return _mean_correlation(whole_studies.pivot_table(self.value, ALGORITHM, "study"))


def _without_sa(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["acceptance"] != "SA"]


def _mean_correlation(columns: pd.DataFrame) -> float:
    """Return Spearman's correlation, averaged over every pair of columns. It is NaN if there is no pair."""
    correlations = columns.corr(method="spearman").to_numpy()
    return float(pd.Series(correlations[np.triu_indices_from(correlations, k=1)]).mean())
