"""Judges the findings that the paper reports, by testing each on our own runs.

The result is a table of *verdicts*, with the columns `finding`, `verdict` (such as "holds" or "does
not hold"), `evidence` and `behind_percent`. The last is how far the paper's best algorithm lies behind
ours. `value` names the objective by which runs are compared, "final" or "best".

*Short runs* are those of the paper's Tables 3–5, and *long runs* those of its Table 6. SA is simulated
annealing, whose scale we *calibrated* to match the paper's results. A *variant* repeats the study with
one of our choices changed: SA without that calibration, or 360 wind directions.

A *model* is one of the paper's three kinds of search, M1 to M3, and an *algorithm* is a method of selecting
moves with a rule for accepting them. A *stage* of a run is its "initial", "final" or "best" layout.

The modules `short_runs` and `long_runs` test the findings one by one, with the statistical tests of the
module `evidence`. The module `verdicts` turns the answers into a verdict, as docs/study.md describes.
*The paper* is Butterwick et al. (2023).
"""

import pandas as pd

from windfarm.study import plan
from windfarm.study.claims.long_runs import (
    BEST_OF_MODEL,
    M3_KEEPS_TURBINES,
    USEFUL_MOVES,
    best_algorithm_finding,
    claims_about_long_runs,
    claims_about_moves,
)
from windfarm.study.claims.short_runs import ANNEALING_IS_WORSE, claims_about_short_runs
from windfarm.study.claims.verdicts import NOT_TESTED
from windfarm.study.results import Results, select
from windfarm.study.statistics import MODEL_AND_ALGORITHM, SHORT_RUN_KEYS, algorithm_names, summarise

# Our runs are no independent test of these findings. The first two compare SA with other rules (the
# second within M1), and we calibrated SA on that comparison. The other two are the observations from
# which we inferred that three moves were inactive.
USED_FOR_CALIBRATION = (ANNEALING_IS_WORSE, best_algorithm_finding(BEST_OF_MODEL[0]))
USED_FOR_INFERENCE = (M3_KEEPS_TURBINES, USEFUL_MOVES)


def judge(
    comparison: pd.DataFrame,
    long_runs: pd.DataFrame,
    heuristics: pd.DataFrame,
    value: str,
    *,
    seeds: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Return a row for each of the paper's findings, with its verdict and the evidence.

    Parameters
    ----------
    comparison
        The short runs, as `statistics.summarise` or `statistics.compare_algorithms` summarises them.
    long_runs
        One long run of each algorithm, with a row for each stage of the run.
    heuristics
        How often each move was used, and improved the layout, in each of those long runs.
    value
        The objective by which runs are compared.
    seeds
        Our own repeats of the paper's long runs, with many seeds. Without them there is one run of each
        algorithm, which decides nothing.
    """
    single_runs = _one_row_per_run(long_runs, heuristics, value)
    if seeds is None:
        return _verdict_table(comparison, single_runs, single_runs, value)
    # Repeats that were stored without their most used moves cannot test the findings about moves.
    runs_with_moves = seeds if "most_uses" in seeds else single_runs
    return _verdict_table(comparison, seeds, runs_with_moves, value)


def sensitivity(study: Results, value: str) -> pd.DataFrame | None:
    """Judge the findings again under each variant of the study, to show which verdicts depend on our choices.

    The tables of verdicts are stacked, and told apart by the column `variant`. If the study also
    ran the algorithms with many more seeds, those runs count as one more variant. The result is None
    if the variants are missing, or were not run with the same parameters as the rest of the study.
    """
    # `alike` says whether two stored tables exist and agree on the parameters that they share.
    if not (study.alike("extended/variant_runs", "runs") and study.alike("extended/long_runs", "long_runs/runs")):
        return None

    def judge_runs(short_runs: pd.DataFrame, long_runs: pd.DataFrame) -> pd.DataFrame:
        """Return one variant's verdicts. The same long runs test the findings about costs and about moves."""
        return _verdict_table(summarise(short_runs, SHORT_RUN_KEYS, value), long_runs, long_runs, value)

    short_variants = study.read("extended/variant_runs")
    long_variants = study.read("extended/variant_long_runs")
    tables = {}
    for name in plan.VARIANTS:
        tables[name] = judge_runs(select(short_variants, variant=name), select(long_variants, variant=name))
    if study.alike("extended/short_runs", "runs"):
        many_short_runs = study.read("extended/short_runs")
        name = f"{many_short_runs['repeat'].max():,} repeats"
        tables[name] = judge_runs(many_short_runs, study.read("extended/long_runs"))
    return pd.concat(tables, names=["variant"]).reset_index(level="variant").reset_index(drop=True)


def with_caveat(verdicts: pd.DataFrame, variants: pd.DataFrame | None) -> pd.DataFrame:
    """Add a caveat to the evidence for each finding that depends on our calibration of SA.

    Given `variants`, the table of `sensitivity`, the caveat also gives the verdict without that calibration.
    """
    calibrated = verdicts["finding"].isin(USED_FOR_CALIBRATION) & (verdicts["verdict"] != NOT_TESTED)
    evidence = verdicts["evidence"] + " We calibrated SA on the paper's results, so this is no independent test."
    if variants is not None:
        # `AS_PRINTED` is the variant in which SA follows the paper's Eq. 13 as it is printed, without our calibration.
        uncalibrated = select(variants, variant=plan.AS_PRINTED).set_index("finding")["verdict"]
        evidence += " Without our rescaling of SA, the verdict is “" + verdicts["finding"].map(uncalibrated) + "”."
    return verdicts.assign(evidence=verdicts["evidence"].mask(calibrated, evidence))


def _one_row_per_run(long_runs: pd.DataFrame, heuristics: pd.DataFrame, value: str) -> pd.DataFrame:
    """Give the single long runs of the paper's algorithms the columns that repeated long runs have.

    Those are the objective under the name `value`, the number of the `repeat`, and the moves that were
    used most (`most_uses`) and improved the layout most often (`most_improved`).
    """
    # `in_paper` leaves out the algorithms that got a long run only because they won our own short runs.
    ends = select(long_runs, stage=value, in_paper=True)
    ends = ends.rename(columns={"objective": value}).assign(repeat=1)
    counts = heuristics.set_index("heuristic").groupby(MODEL_AND_ALGORITHM)[["uses", "improved"]]
    leading_moves = counts.idxmax().add_prefix("most_")
    return ends.join(leading_moves, on=MODEL_AND_ALGORITHM)


def _verdict_table(
    short_summaries: pd.DataFrame, long_runs: pd.DataFrame, runs_with_moves: pd.DataFrame, value: str
) -> pd.DataFrame:
    """Judge every finding, and return the table of verdicts.

    `short_summaries` has a row for each model, instance and algorithm, and `long_runs` has one for each long run.
    Findings about moves are tested on `runs_with_moves`, which has the columns `most_uses` and `most_improved`.
    """
    short_summaries = short_summaries.assign(algorithm=algorithm_names(short_summaries))
    claims = [
        *claims_about_short_runs(short_summaries),
        *claims_about_long_runs(long_runs, value),
        *claims_about_moves(runs_with_moves),
    ]
    return pd.DataFrame([claim.judged() for claim in claims])
