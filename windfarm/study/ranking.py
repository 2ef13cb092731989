"""How sure a ranking of the algorithms is."""

import numpy as np
import pandas as pd

from windfarm.study import paper
from windfarm.study.markup import Table, span
from windfarm.study.results import select
from windfarm.study.statistics import ALGORITHM, CELL, CONFIDENCE, compare_algorithms, winners
from windfarm.study.tables import algorithm_names, plain_table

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
    cells, repeats = leaders(ranks), min(record["repeats"], record["ranking_repeats"])
    return (
        f"**A study of {repeats} repeats names the algorithm that leads over {record['ranking_repeats']:,} in "
        f"{cells['leader_won'].sum()} of {cells['studies'].sum()} trials.**"
    )


def finding(ranks: pd.DataFrame, record: dict[str, int]) -> str:
    cells = leaders(ranks)
    pairs = (cells["studies"] * (cells["studies"] - 1) // 2).sum()
    agreement = f" Two such studies agree {cells['agreeing_pairs'].sum() / pairs:.0%} of the time." if pairs else ""
    return (
        f"{headline(ranks, record)}{agreement} Even with {record['ranking_repeats']:,} repeats, "
        f"{span(cells['may_lead'], 'd')} algorithms of a model and instance have first place within their interval."
    )


def leaders_table(ranks: pd.DataFrame) -> Table:
    columns = {
        **{"model": ("Model", ""), "instance": ("Instance", "d"), "leader": ("Lowest mean", "")},
        **{"may_lead": ("May be first", "d"), "studies": ("Small studies", "d"), "leader_won": ("It won", "d")},
        **{"different_winners": ("Different winners", "d"), "paper_winner": ("Paper's winner", "")},
        "paper_winner_rank": ("Its rank here", "d"),
    }
    caption = "The leader over all the repeats, and the winners of the small studies that those divide into."
    return plain_table(caption, leaders(ranks), columns)


def ranks_table(ranks: pd.DataFrame) -> Table:
    """A row for each algorithm, best first, and a column for each model and instance."""
    text = ranks.assign(
        algorithm=algorithm_names(ranks),
        cell=ranks["model"] + " I" + ranks["instance"].astype(str),
        place=[f"{place} ({low}–{high})" for place, low, high in ranks[["rank", "rank_low", "rank_high"]].to_numpy()],
    )
    order = text.groupby("algorithm")["rank"].mean().sort_values(kind="stable").index
    wide = text.pivot(index="algorithm", columns="cell", values="place").loc[order].reset_index()
    columns = {"algorithm": ("Algorithm", ""), **{cell: (cell, "s") for cell in wide.columns[1:]}}
    marks = {cell: wide[cell].str.contains("(1–", regex=False) for cell in wide.columns[1:]}
    caption = f"Each algorithm's rank by its mean, with a {CONFIDENCE:.0%} interval. Those in bold may be first."
    return plain_table(caption, ranks, columns, marks, wide)
