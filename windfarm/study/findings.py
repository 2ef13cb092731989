"""Sentences of the report, in Markdown, whose every number and conclusion is computed from the stored runs.

The notebooks show these between their tables and figures, so that the prose stays true when a
parameter changes. Three arguments recur:

- `comparison` is the result of `statistics.compare_algorithms`: a row for each model, instance and algorithm.
- `heuristics` has a row for each move of each long run. It counts the move's `uses`, how many of those
  were `accepted`, and how many `improved` the layout.
- `value` names the objective by which runs are compared, "final" or "best".

A `study` is a folder of results, and its `record` of a table gives the parameters with which those runs were made.

The paper has three *models*. M1 places the turbines for power, and then changes only the cables. M2 and
M3 change turbines and cables together: M2 starts from random sites, and M3 from a placement like M1's.
An *algorithm* is a selection method, which picks the next move, with an acceptance rule. The methods BC1
to BC4 pick the move that has done best so far. The rules OI and IE never accept a worse layout, whereas
SA (simulated annealing) may. *Short runs* are those of the paper's Tables 3–5, and *long runs* of Table 6.
*The paper* is Butterwick et al. (2023). An *entry* of its Tables 3–5 is one model, instance and algorithm.

The *extended study* is our own addition. Among other things, it compares the *simultaneous* method, which places
turbines and routes cables in one search, with *sequential* methods, which place first and route afterwards.
"""

from collections import Counter
from typing import Any

import pandas as pd

from windfarm.study import paper
from windfarm.study.claims.verdicts import (
    CANNOT_BE_TESTED,
    CONSISTENT,
    DOES_NOT_HOLD,
    HOLDS,
    HOLDS_IN_PART,
    NOT_TESTED,
    UNDECIDED,
)
from windfarm.study.contest import METHOD_NAMES, SIMULTANEOUS
from windfarm.study.markup import format_range, listed, markdown_text
from windfarm.study.plan import Pairing
from windfarm.study.released_names import forward_released_names
from windfarm.study.results import Results, select
from windfarm.study.settings import Settings
from windfarm.study.statistics import MODEL_AND_ALGORITHM, MODEL_AND_INSTANCE, SIGNIFICANCE, holm, mann_whitney
from windfarm.study.tables import with_paper

__getattr__ = forward_released_names(__name__, "best_long_run", "changed_verdicts", "fixed_counts", "free_count")


def too_small(study: Results) -> list[str]:
    """Return a list with one caution if the runs are fewer or shorter than the paper's, and otherwise an empty list.

    The report puts the list's paragraphs before its summary, so that a quick study is not taken for a replication.
    """
    parameters = study.record("runs") | study.record("long_runs/runs")
    # The defaults of `Settings` are the sizes of the paper's own study.
    paper_sizes = {name: getattr(Settings, name) for name in ("repeats", "iterations", "long_iterations")}
    if all(parameters[name] >= size for name, size in paper_sizes.items()):
        return []
    return ["**This study is smaller than the paper's, so its findings are no test of the paper's.**"]


def provenance(study: Results, value: str) -> str:
    """Say with which parameters the stored runs were made.

    The extended study's results stay in their folder when a plain study is run again. They may thus
    come from other parameters or other code than the rest, and the text says so if they do.
    """
    short = study.record("runs")
    long = study.record("long_runs/runs")
    sentences = [
        f"For Tables 3–5, each algorithm makes {short['repeats']:,} short runs of {short['iterations']:,} iterations. "
        f"A long run has {long['long_iterations']:,} iterations, or half as many in M1. The replication uses the "
        f"{short['wake'].capitalize()} wake and {short['directions']} wind directions, and compares the {value} cost "
        f"of each run. Every run has its own random seed, which is derived from the master seed {short['seed']}."
    ]
    # "rulings" holds those parameters of the paper's search that the user set, such as the unit of annealing.
    for name, setting in short.get("rulings", {}).items():
        sentences.append(f"The parameter `{name}` was changed from its default to {markdown_text(setting)}.")
    # "extended/sides" holds the extended study's runs of sequential and simultaneous optimisation.
    if study.has("extended/sides"):
        extended = study.record("extended/sides")
        if extended["wake"] != short["wake"] or extended["seed"] != short["seed"]:
            sentences.append(
                f"The comparison of sequential and simultaneous optimisation uses the {extended['wake'].capitalize()} "
                f"wake and the master seed {extended['seed']}."
            )
        if extended["code"] != short["code"]:
            sentences.append(
                "The extended study was made with another version of the code; `windfarm study --extended` renews it."
            )
    return " ".join(sentences)


def replication(verdicts: pd.DataFrame) -> str:
    """Say how many of the paper's findings got each verdict, leaving out those that were not tested.

    `verdicts` is the table of `claims.judge`, with a row for each finding. A finding is "not tested" if the study left
    out the runs that it needs, and "cannot be tested" if it rests on costs that the paper's model does not allow.
    """
    counts = Counter(verdicts["verdict"])
    phrases = {
        HOLDS: "confirm {}",
        CONSISTENT: "are consistent with {}",
        HOLDS_IN_PART: "confirm {} in part",
        DOES_NOT_HOLD: "contradict {}",
        UNDECIDED: "leave {} undecided",
        CANNOT_BE_TESTED: "cannot test {}",
    }
    outcomes = listed(phrase.format(counts[verdict]) for verdict, phrase in phrases.items() if counts[verdict])
    return f"Of {len(verdicts) - counts[NOT_TESTED]} findings, our runs {outcomes}."


def agreement(comparison: pd.DataFrame) -> str:
    """Say how far the mean costs of our short runs lie from the paper's.

    Entries in which the paper has a run below the lowest cost that its model allows are left out.
    """
    # `difference_percent` is how far our mean lies above the paper's, and the *floor* is that lowest cost.
    both = with_paper(comparison)
    differences = both.loc[~both["paper_min_below_floor"], "difference_percent"]
    if differences.empty:
        return "None of these short runs has a counterpart in the paper's tables that its model allows."
    median = differences.median()
    above_or_below = "below" if median < 0 else "above"
    return (
        f"Our mean costs are typically {abs(median):.1f}% {above_or_below} the paper's. That is the median over the "
        f"{len(differences)} entries that can be compared, whose differences range from {differences.min():+z.1f}% to "
        f"{differences.max():+z.1f}%."
    )


def floor() -> str:
    """Say which of the paper's results are below the lower bound, the lowest cost that its model allows."""
    lower_bound = paper.objective_floor()
    below = paper.entries_below_lower_bound()
    means_below = (below["avg"] < lower_bound).sum()
    places = listed(f"{model} on Instance {instance}" for model, instance in below.groupby(MODEL_AND_INSTANCE).groups)
    return (
        f"By Eq. 3, no layout can cost less than {lower_bound:,.0f} €/MW, which is the price of a turbine divided "
        f"by its full output. **In {len(below)} of the {len(paper.short_results())} entries of the paper's Tables 3–5, "
        f"the best run is below this minimum**, and in {means_below} of them so is the mean. They belong to "
        f"{places}. We leave these entries out of our summaries and verdicts, and mark them wherever a table shows "
        "them."
    )


def multiplicity(comparison: pd.DataFrame) -> str:
    """Say how many pairs of algorithms differ significantly, before and after Holm's correction for many tests.

    `sig_better` and `holm_better` count an algorithm's significant wins before and after the correction. A pair that
    differs has one winner, so the sum of such a column is a number of pairs.
    """
    algorithms = comparison.groupby(MODEL_AND_INSTANCE).size()
    pairs = (algorithms * (algorithms - 1) // 2).sum()
    return (
        f"Of the {pairs:,} pairs of algorithms, {comparison['sig_better'].sum():,} differ significantly at the "
        f"{SIGNIFICANCE:.0%} level. After Holm's correction, {comparison['holm_better'].sum():,} still do."
    )


def short_memory(heuristics: pd.DataFrame) -> str:
    """Explain why BC3 and BC4, which remember only a move's last few uses, end up picking moves at random."""
    rows = heuristics[heuristics["selection"].isin(["BC3", "BC4"]) & heuristics["acceptance"].isin(["OI", "IE"])]
    runs = rows.groupby(MODEL_AND_ALGORITHM)
    success_rates = runs["improved"].sum() / runs["uses"].sum()
    relative_uses = rows["uses"] / runs["uses"].transform("mean")
    return (
        "**With OI or IE, the methods BC3 and BC4 tend towards picking moves at random.** They judge a move by its "
        f"last few uses, and only {format_range(100 * success_rates, '.1f')}% of all uses improve the layout. Once all "
        "the remembered uses have failed, every move scores zero, and the tie is broken at random. In their long "
        f"runs, each move is used {format_range(relative_uses, '.2f')} times as often as an equal split would give."
    )


def runaway_move(heuristics: pd.DataFrame) -> str:
    """Explain why BC2 can settle on one move under SA, with the numbers of that algorithm's long run in M3."""
    moves = select(heuristics, model="M3", selection="BC2", acceptance="SA")
    favourite = moves.loc[moves["uses"].idxmax()]
    share_of_run = favourite["uses"] / moves["uses"].sum()
    no_improvement = favourite["accepted"] - favourite["improved"]
    return (
        f"**In M3, BC2:SA spends {share_of_run:.0%} of its long run on {favourite['heuristic']}.** BC2 "
        "credits a move for its improvements, but does not penalise it when SA accepts a worse layout. A move is "
        f"therefore rewarded for repairing its own damage. Of the {favourite['accepted']:,} changes by "
        f"{favourite['heuristic']} that were accepted, {no_improvement:,} did not improve the layout."
    )


def many_seeds(runs: pd.DataFrame, value: str) -> str:
    """Say which algorithm of the paper's long runs is best when each is run with many seeds, and how surely.

    `runs` has a row for each of those repeated long runs, which the column `repeat` numbers from 1.
    """
    costs = runs.groupby(MODEL_AND_ALGORITHM)[value]
    samples = dict(iter(costs))
    means = costs.mean()
    best = means.idxmin()
    p_values = [mann_whitney(samples[best], sample)[0] for pairing, sample in samples.items() if pairing != best]
    significant_wins = (holm(p_values) <= SIGNIFICANCE).sum()
    deviation_percent = 100 * costs.std().fillna(0) / means
    return (
        f"Over {runs['repeat'].max()} runs each, the lowest mean cost is that of {Pairing(*best)}, at "
        f"{means[best]:,.0f} €/MW. It is significantly ahead of {significant_wins} of the other "
        f"{len(p_values)} algorithms, after Holm's correction. From one run to the next, an algorithm's cost has a "
        f"standard deviation of {format_range(deviation_percent, '.1f')}%."
    )


def effort(record: dict[str, Any]) -> str:
    """Say how long the sequential methods take compared with the simultaneous one, for the same iterations.

    `record` is stored with the comparison of the methods. It holds the median seconds of each method
    (`side`) for each number of wind directions and of turbines (`count`).
    """
    seconds = pd.DataFrame(record["median_seconds"]).pivot_table("seconds", ["directions", "count"], "side")
    ratios = seconds.drop(columns=SIMULTANEOUS).div(seconds[SIMULTANEOUS], axis="index")
    durations = listed(
        f"{format_range(ratio, '.1f')} times as long with the {METHOD_NAMES[str(method)]} method"
        for method, ratio in ratios.items()
    )
    return (
        "Equal iterations do not mean equal computing time. Compared with a simultaneous run at Borssele, a run took "
        f"{durations}."
    )


def farm_size(runs: pd.DataFrame) -> str:
    """Say how the cost per MW depends on the number of turbines, from runs at several fixed numbers.

    `runs` is the extended study's table "extended/counts". Only the runs that searched with 360 wind directions count.
    """
    means = select(runs, directions=360).groupby("turbines")["objective"].mean()
    return (
        f"**Of the sizes that we tried, a farm of {means.idxmin()} turbines costs least per MW.** With 360 wind "
        f"directions, a farm of {means.idxmax()} costs {means.max() / means.min() - 1:.1%} more per MW. So when two "
        "methods end with different numbers of turbines, their difference in cost is partly a difference in size."
    )


def directions(runs: pd.DataFrame) -> str:
    """Say what layouts that were optimised for 12 wind directions cost when they are scored with 360.

    `runs` is as for `farm_size`, and its column `directions` is what the search used. A column such as
    `jensen_360` is the layout's cost under that wake model and number of directions.
    """
    made_for_12 = select(runs, directions=12).groupby("turbines").mean(numeric_only=True)
    made_for_360 = select(runs, directions=360).groupby("turbines").mean(numeric_only=True)

    if (made_for_12["jensen_360"] > made_for_12["jensen_12"]).all():
        conclusion = "A layout that was optimised for 12 wind directions looks better than it is."
    else:
        conclusion = "A layout that was optimised for 12 wind directions has another cost with 360."
    rise = _format_excess(made_for_12["jensen_360"], made_for_12["jensen_12"])
    jensen_excess = _format_excess(made_for_12["jensen_360"], made_for_360["jensen_360"])
    gaussian_excess = _format_excess(made_for_12["gaussian_360"], made_for_360["gaussian_360"])
    too = ", too," if gaussian_excess == jensen_excess else ""
    return (
        f"**{conclusion}** When such layouts are scored with 360 directions, their cost rises by {rise}. They then "
        f"cost {jensen_excess} more than layouts that were optimised for 360 directions. Under the Gaussian "
        f"wake{too} they cost {gaussian_excess} more."
    )


def _format_excess(costs: pd.Series, reference_costs: pd.Series) -> str:
    """Write the range of percentages by which costs exceed their references, as in "1.2–3.4%"."""
    return format_range(100 * (costs / reference_costs - 1), "z.1f") + "%"
