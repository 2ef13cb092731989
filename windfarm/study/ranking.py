"""Measures how reliably a study of the paper's size ranks the algorithms.

The paper's *short runs* try every algorithm on each small *instance* (a farm) in each *model*, which is
one of the paper's three ways to search. `runs` has a row for each of our own runs of that experiment.

Our extended study repeats each short run many more times than the paper does. In each model and
instance, the *leader* is the algorithm with the lowest mean over all those repeats. The repeats are
also split into *small studies* of the paper's size, and each of those picks a *winner* by the paper's
rule (§5.1): the algorithm that beats the most others significantly. If the winners often miss the
leader, a study of that size cannot tell which is best.

`rank` gives the frame of `ranks`, which the functions after it describe and tabulate for the report.
`value` says whether runs are compared by the objective of their "final" layout or of their "best" one.
The *verdicts* are the report's judgements of the paper's claims. *The paper* is Butterwick et al. (2023).
"""

import numpy as np
import pandas as pd

from windfarm.model.arrays import Floats
from windfarm.study import paper
from windfarm.study.markup import Table
from windfarm.study.results import select
from windfarm.study.statistics import (
    CONFIDENCE,
    MEAN_DECIMALS,
    MODEL_AND_INSTANCE,
    SHORT_RUN_KEYS,
    algorithm_names,
    compare_algorithms,
    number_small_studies,
    winners,
)
from windfarm.study.tables import ASTERISK_NOTE, with_asterisks
from windfarm.study.tables.building import TableColumn, plain_table, table_by_model_and_instance

RANK_RESAMPLES = 2_000
RUNS_PER_EXTRA_BATCH = 1_000  # a large sample is resampled in several batches, to limit the memory


def winners_of_studies(runs: pd.DataFrame, value: str, repeats: int) -> pd.DataFrame:
    """Split the runs into small studies of `repeats` repeats, and return each study's winners.

    There is a row for each study, model and instance, since the lower mean breaks a tie between
    winners. No two studies share a run. If `runs` has too few repeats for one whole study, they all
    make up a single smaller one.
    """
    repeats = min(repeats, runs["repeat"].max())
    tables = [
        winners(compare_algorithms(study_runs, value)).assign(study=number)
        for number, study_runs in number_small_studies(runs, repeats).groupby("study")
    ]
    return pd.concat(tables)[["study", *SHORT_RUN_KEYS]]


def rank(runs: pd.DataFrame, named: pd.DataFrame, value: str) -> pd.DataFrame:
    """Rank the algorithms of each model and instance by their mean over all the runs, the leader first.

    Parameters
    ----------
    runs
        The short runs, with all their repeats.
    named
        The rows of `winners_of_studies`, with a column `value` that says by which objective the winners were chosen.
    value
        The objective by which runs are compared.

    Returns
    -------
    pandas.DataFrame
        Each algorithm's mean (`avg`) and `rank`, their bootstrap intervals in columns that end in
        `_low` and `_high`, and the number of small studies that it `won`.
    """
    tables = [_rank_on_one_instance(rows, value) for _, rows in runs.groupby(MODEL_AND_INSTANCE)]
    ranks = pd.concat(tables, ignore_index=True)
    studies_won = select(named, value=value).groupby(SHORT_RUN_KEYS).size().rename("won")
    return ranks.join(studies_won, on=SHORT_RUN_KEYS).fillna({"won": 0}).astype({"won": int})


def _rank_on_one_instance(runs: pd.DataFrame, value: str) -> pd.DataFrame:
    """Return the means and ranks of the algorithms of one model and instance, with bootstrap intervals."""
    samples = runs.groupby(SHORT_RUN_KEYS, sort=False)[value]
    generator = np.random.default_rng(0)
    # These two frames have a row for each resample, and a column for each algorithm.
    resampled_means = pd.DataFrame(
        {number: _bootstrap_means(sample.to_numpy(), generator) for number, (_, sample) in enumerate(samples)}
    )
    # Rounding keeps the order of a sum from breaking a tie. Tied algorithms all get the best of their ranks.
    resampled_ranks = resampled_means.round(MEAN_DECIMALS).rank(axis="columns", method="min")

    quantiles = [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2]
    ranks = samples.mean().rename("avg").reset_index()
    ranks["avg_low"], ranks["avg_high"] = resampled_means.quantile(quantiles).to_numpy()
    ranks["rank"] = ranks["avg"].round(MEAN_DECIMALS).rank(method="min").astype(int)
    ranks["rank_low"], ranks["rank_high"] = resampled_ranks.quantile(quantiles, interpolation="nearest").to_numpy(int)
    return ranks.sort_values("rank", kind="stable")


def _bootstrap_means(sample: Floats, generator: np.random.Generator) -> Floats:
    """Resample a sample with replacement `RANK_RESAMPLES` times, and return the mean of each resample."""
    batches = np.array_split(np.arange(RANK_RESAMPLES), 1 + len(sample) // RUNS_PER_EXTRA_BATCH)
    means = [generator.choice(sample, (len(batch), len(sample))).mean(axis=1) for batch in batches]
    return np.concatenate(means)


def leaders(ranks: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each model and instance, with its leader and how well the small studies agree on it.

    `may_lead` counts the algorithms whose interval of ranks includes first place, and `agreeing_pairs`
    the pairs of small studies that pick the same winner. The row also names the winner in the paper's
    own table, and gives its rank in our runs. Both are missing if we did not run that algorithm.
    """
    ranks = ranks.assign(
        algorithm=algorithm_names(ranks),
        may_lead=ranks["rank_low"] == 1,
        ever_won=ranks["won"] > 0,
    )
    # `rank` puts each leader first, so "first" picks its row. Every small study has one winner, so the wins add up to
    # the number of studies.
    summary = ranks.groupby(MODEL_AND_INSTANCE).agg(
        leader=("algorithm", "first"),
        may_lead=("may_lead", "sum"),
        studies=("won", "sum"),
        leader_won=("won", "first"),
        different_winners=("ever_won", "sum"),
        agreeing_pairs=("won", lambda won: (won * (won - 1) // 2).sum()),
    )
    paper_winners = winners(paper.short_results())[SHORT_RUN_KEYS].merge(ranks).set_index(MODEL_AND_INSTANCE)
    summary["paper_winner"] = paper_winners["algorithm"]
    summary["paper_winner_rank"] = paper_winners["rank"].astype("Int64")
    return summary.reset_index()


def headline(ranks: pd.DataFrame, record: dict[str, int]) -> str:
    """Say in Markdown how often a small study picks the leader.

    `record` holds the parameters of the runs: `ranking_repeats` in all, and `repeats` in a small study.
    """
    summary = leaders(ranks)
    repeats = min(record["repeats"], record["ranking_repeats"])
    return (
        f"We ran each algorithm {record['ranking_repeats']:,} times in each model and instance, and call the one with "
        f"the lowest mean the *leader*. We then split those runs into small studies of {repeats} runs for each "
        "algorithm, and let each small study pick its winner by the paper's rule. "
        f"**Of the {summary['studies'].sum()} small studies, {summary['leader_won'].sum()} picked the leader.**"
    )


def finding(ranks: pd.DataFrame, record: dict[str, int]) -> str:
    """Return the `headline`, followed by how much it costs when a small study misses the leader.

    A miss costs the percentage by which the mean of the study's winner lies above the leader's, both over all the runs.
    `record` is as for `headline`.
    """
    behind_leader = ranks["avg"] / ranks.groupby(MODEL_AND_INSTANCE)["avg"].transform("min") - 1
    picks = behind_leader.repeat(ranks["won"])  # for each small study, how far behind its winner is
    misses = picks[picks > 0]
    if misses.empty:
        return headline(ranks, record)
    return (
        f"{headline(ranks, record)} Over all the small studies, the chosen winner was a median of {picks.median():.2%} "
        f"behind the leader. Counting only those that missed the leader, the median was {misses.median():.2%}, and "
        f"the worst was {misses.max():.2%} behind."
    )


def leaders_table(ranks: pd.DataFrame) -> Table:
    """Tabulate each model and instance's leader beside the winners of the small studies and of the paper."""
    columns = {
        "model": TableColumn("Model"),
        "instance": TableColumn("Instance", "d"),
        "leader": TableColumn("Leader"),
        "may_lead": TableColumn("Number of possible leaders", "d"),
        "studies": TableColumn("Number of small studies", "d"),
        "leader_won": TableColumn("Studies that pick the leader", "d"),
        "different_winners": TableColumn("Number of different winners", "d"),
        "paper_winner": TableColumn("Winner in the paper's table"),
        "paper_winner_rank": TableColumn("Rank of the paper's winner in our runs", "d"),
    }
    caption = (
        "The leader over all the runs, and the winners of the small studies. An algorithm is a possible leader if the "
        f"{CONFIDENCE:.0%} bootstrap interval of its rank includes first place. Unlike the verdicts, these intervals "
        f"have no correction for the number of algorithms. {ASTERISK_NOTE}"
    )
    data = leaders(ranks)
    # An asterisk marks the paper's winner wherever the paper prints costs that are lower than its model allows.
    return plain_table(caption, data, columns, text=with_asterisks(data))


def ranks_table(ranks: pd.DataFrame) -> Table:
    """Tabulate the ranks, with a row for each algorithm, best first, and a column for each model and instance."""
    text = ranks.assign(
        algorithm=algorithm_names(ranks),
        place=[f"{place} ({low}–{high})" for place, low, high in ranks[["rank", "rank_low", "rank_high"]].to_numpy()],
    )
    best_first = text.groupby("algorithm")["rank"].mean().sort_values(kind="stable").index
    wide = text.pivot(index="algorithm", columns=MODEL_AND_INSTANCE, values="place").loc[best_first]
    may_lead = text.pivot(index="algorithm", columns=MODEL_AND_INSTANCE, values="rank_low").loc[best_first] == 1
    caption = (
        f"Each algorithm's rank by its mean cost, with a {CONFIDENCE:.0%} bootstrap interval in brackets. Those in "
        "bold are possible leaders."
    )
    return table_by_model_and_instance(caption, ranks, wide, "s", is_bold=may_lead)
