"""How sure a ranking of the algorithms is."""

import numpy as np
import pandas as pd

from windfarm.study import paper
from windfarm.study.markup import Table
from windfarm.study.results import select
from windfarm.study.statistics import ALGORITHM, CELL, CONFIDENCE, compare_algorithms, winners
from windfarm.study.tables import ASTERISK, algorithm_names, algorithms_by_cell, plain_table, with_asterisks

RESAMPLES = 2_000


def winners_of_studies(runs: pd.DataFrame, value: str, repeats: int) -> pd.DataFrame:
    """The winners by §5.1 of each study of `repeats` repeats that the runs divide into. No two share a run."""
    repeats = min(repeats, runs["repeat"].max())
    study = (runs["repeat"] - 1) // repeats + 1
    whole = runs.assign(study=study)[study <= runs["repeat"].max() // repeats]
    named = [winners(compare_algorithms(rows, value)).assign(study=number) for number, rows in whole.groupby("study")]
    return pd.concat(named)[["study", *CELL, *ALGORITHM]]


def rank(runs: pd.DataFrame, named: pd.DataFrame, value: str) -> pd.DataFrame:
    """Each algorithm's mean and rank, with bootstrap intervals, and how many of the small studies it `won`."""
    table = pd.concat([_rank_cell(cell, value) for _, cell in runs.groupby(CELL)], ignore_index=True)
    won = select(named, value=value).groupby(CELL + ALGORITHM).size().rename("won")
    return table.join(won, on=CELL + ALGORITHM).fillna({"won": 0}).astype({"won": int})


def _rank_cell(runs: pd.DataFrame, value: str) -> pd.DataFrame:
    groups, generator = runs.groupby(CELL + ALGORITHM, sort=False)[value], np.random.default_rng(0)
    means = pd.DataFrame(
        {number: _resampled_means(sample.to_numpy(), generator) for number, (_, sample) in enumerate(groups)}
    )
    table, tails = groups.mean().rename("avg").reset_index(), [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2]
    table["avg_low"], table["avg_high"] = means.quantile(tails).to_numpy()
    table["rank"] = table["avg"].round(6).rank(method="min").astype(int)
    ranks = means.round(6).rank(axis="columns", method="min")
    table["rank_low"], table["rank_high"] = ranks.quantile(tails, interpolation="nearest").to_numpy(int)
    return table.sort_values("rank", kind="stable")


def _resampled_means(sample: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    batches = np.array_split(np.arange(RESAMPLES), 1 + len(sample) // 1_000)  # to limit the memory
    return np.concatenate([generator.choice(sample, (len(batch), len(sample))).mean(axis=1) for batch in batches])


def leaders(ranks: pd.DataFrame) -> pd.DataFrame:
    """A row for each model and instance: its best algorithm, its rivals, and where the paper's winner stands."""
    ranks = ranks.assign(algorithm=algorithm_names(ranks), may_lead=ranks["rank_low"] == 1, named=ranks["won"] > 0)
    cells = ranks.groupby(CELL).agg(
        leader=("algorithm", "first"),
        may_lead=("may_lead", "sum"),
        studies=("won", "sum"),
        leader_won=("won", "first"),
        different_winners=("named", "sum"),
        agreeing_pairs=("won", lambda won: (won * (won - 1) // 2).sum()),
    )
    theirs = winners(paper.short_results())[CELL + ALGORITHM].merge(ranks).set_index(CELL)
    return cells.assign(
        paper_winner=theirs["algorithm"], paper_winner_rank=theirs["rank"].astype("Int64")
    ).reset_index()


def headline(ranks: pd.DataFrame, record: dict[str, int]) -> str:
    """Say how often a study of the usual size picks the algorithm that leads over all the repeats."""
    cells = leaders(ranks)
    repeats = min(record["repeats"], record["ranking_repeats"])
    right, studies = cells["leader_won"].sum(), cells["studies"].sum()
    return (
        f"We ran each algorithm {record['ranking_repeats']:,} times in each model and instance, and call the one with "
        f"the lowest mean the *leader*. We then split those runs into small studies of {repeats} runs for each "
        "algorithm, and let each small study pick its winner by the paper's rule. "
        f"**Of the {studies} small studies, {right} picked the leader.**"
    )


def finding(ranks: pd.DataFrame, record: dict[str, int]) -> str:
    """Say how often a study of the usual size picks the wrong winner, and how much that mistake costs."""
    behind = ranks["avg"] / ranks.groupby(CELL)["avg"].transform("min") - 1
    picks = behind.repeat(ranks["won"])  # an entry for each small study
    wrong = picks[picks > 0]
    if wrong.empty:
        return headline(ranks, record)
    return (
        f"{headline(ranks, record)} Over all the small studies, the chosen winner was a median of {picks.median():.2%} "
        f"behind the leader. Counting only those that missed the leader, the median was {wrong.median():.2%}, and "
        f"the worst was {wrong.max():.2%} behind."
    )


def leaders_table(ranks: pd.DataFrame) -> Table:
    columns = {
        "model": ("Model", ""),
        "instance": ("Instance", "d"),
        "leader": ("Leader", ""),
        "may_lead": ("Number of possible leaders", "d"),
        "studies": ("Number of small studies", "d"),
        "leader_won": ("Studies that pick the leader", "d"),
        "different_winners": ("Number of different winners", "d"),
        "paper_winner": ("Winner in the paper's table", ""),
        "paper_winner_rank": ("Rank of the paper's winner in our runs", "d"),
    }
    caption = (
        "The leader over all the runs, and the winners of the small studies. An algorithm is a possible leader if the "
        f"{CONFIDENCE:.0%} bootstrap interval of its rank includes first place. Unlike the verdicts, these intervals "
        f"have no correction for the number of algorithms. {ASTERISK}"
    )
    data = leaders(ranks)
    return plain_table(caption, data, columns, text=with_asterisks(data))


def ranks_table(ranks: pd.DataFrame) -> Table:
    """A row for each algorithm, best first, and a column for each model and instance."""
    text = ranks.assign(
        algorithm=algorithm_names(ranks),
        place=[f"{place} ({low}–{high})" for place, low, high in ranks[["rank", "rank_low", "rank_high"]].to_numpy()],
    )
    order = text.groupby("algorithm")["rank"].mean().sort_values(kind="stable").index
    wide = text.pivot(index="algorithm", columns=CELL, values="place").loc[order]
    caption = (
        f"Each algorithm's rank by its mean cost, with a {CONFIDENCE:.0%} bootstrap interval in brackets. Those in "
        "bold are possible leaders."
    )
    return algorithms_by_cell(caption, ranks, wide, "s", wide.map(lambda place: "(1–" in place))
