"""What the results show, as Markdown sentences. Every figure and every verdict in them is computed."""

from collections import Counter
from typing import Any

import pandas as pd

from windfarm.study import paper
from windfarm.study.claims import CONSISTENT, FAILS, HOLDS, IN_PART, NOT_RUN, UNDECIDED, UNTESTABLE
from windfarm.study.contest import NAMES, TOGETHER
from windfarm.study.markup import listed, markdown_text, span
from windfarm.study.plan import Pairing
from windfarm.study.results import Results, select
from windfarm.study.settings import Settings
from windfarm.study.statistics import CELL, PAIRING, SIGNIFICANCE, holm, mann_whitney
from windfarm.study.tables import with_paper


def fixed_counts(sides: pd.DataFrame) -> str:
    """Against the energy-only side, from `statistics.compare_sides`. `contest.headline` has the fairer answer."""
    fixed = sides[sides["count"] != "free"]
    significant = fixed["p_holm"] <= SIGNIFICANCE
    wins, losses = ((significant & (sign * fixed["gain_percent"] > 0)).sum() for sign in (1, -1))
    if wins == len(fixed):
        verdict = "Simultaneous optimisation beats sequential."
    elif losses == len(fixed):
        verdict = "Sequential optimisation beats simultaneous."
    elif wins or losses:
        verdict = "Whether simultaneous optimisation beats sequential depends on the setting."
    else:
        verdict = "These runs do not separate simultaneous optimisation from sequential."
    gains = " and ".join(
        f"{span(rows['gain_percent'], 'z.2f')}% ({span(rows['gain_euros'] / 1e6, 'z.1f')} million euros) "
        f"at {count} directions"
        for count, rows in fixed.groupby("directions")
    )
    return (
        f"**{verdict}** With the number of turbines fixed and equal iterations, the simultaneous search's gain in "
        f"mean cost per MW is {gains}. After Holm's correction it is significantly better in {wins} of {len(fixed)} "
        f"settings, and worse in {losses}. This sequential side places turbines for energy alone."
    )


def free_count(sides: pd.DataFrame) -> str:
    free = select(sides, count="free")
    if free.empty:
        return "**The count was not left free in these runs.**"
    apart, together = (span(free[f"{side}_turbines"], ".3g") for side in ("sequential", "simultaneous"))
    sizes = f"the sequential side builds {apart} turbines on average and the simultaneous side {together}"
    caveat = "" if apart == together else ", so this gain mixes the method with the size of the farm"
    return f"**With the count free, the gain is {span(free['gain_percent'], 'z.2f')}%.** There {sizes}{caveat}."


def effort(record: dict[str, Any]) -> str:
    """Compare the computing time of the methods, which all have the same number of iterations."""
    seconds = pd.DataFrame(record["median_seconds"]).pivot_table("seconds", ["directions", "count"], "side")
    ratios = seconds.drop(columns=TOGETHER).div(seconds[TOGETHER], axis="index")
    taken = listed(
        f"{span(ratio, '.1f')} times as long with the {NAMES[str(side)]} method" for side, ratio in ratios.items()
    )
    return (
        "Equal iterations do not mean equal computing time. Compared with a simultaneous run at Borssele, a run took "
        f"{taken}."
    )


def replication(verdicts: pd.DataFrame) -> str:
    """Count the verdicts."""
    count = Counter(verdicts["verdict"])
    phrases = {
        HOLDS: "confirm {}",
        CONSISTENT: "are consistent with {}",
        IN_PART: "confirm {} in part",
        FAILS: "contradict {}",
        UNDECIDED: "leave {} undecided",
        UNTESTABLE: "cannot test {}",
    }
    outcomes = listed(phrase.format(count[verdict]) for verdict, phrase in phrases.items() if count[verdict])
    return f"Of {len(verdicts) - count[NOT_RUN]} findings, our runs {outcomes}."


def changed_verdicts(verdicts: pd.DataFrame, variants: pd.DataFrame) -> str:
    """Count the verdicts that each variant of the study changes."""
    before = variants["finding"].map(verdicts.set_index("finding")["verdict"])
    changed = (variants["verdict"] != before).groupby(variants["variant"], sort=False).sum()
    counts = listed(f"{count} with {name}" for name, count in changed.items())
    return f"Of the {len(verdicts)} verdicts, the number that change is {counts}."


def short_memory(heuristics: pd.DataFrame) -> str:
    """Explain why BC3 and BC4 behave like SR."""
    rows = heuristics[heuristics["selection"].isin(["BC3", "BC4"]) & heuristics["acceptance"].isin(["OI", "IE"])]
    runs = rows.groupby(PAIRING)
    share = rows["uses"] / runs["uses"].transform("mean")
    success = runs["improved"].sum() / runs["uses"].sum()
    return (
        "**With OI or IE, the methods BC3 and BC4 tend towards picking moves at random.** They judge a move by its "
        f"last few uses, and only {span(100 * success, '.1f')}% of all uses improve the layout. Once all the "
        "remembered uses have failed, every move scores zero, and the tie is broken at random. In their long "
        f"runs, each move is used {span(share, '.2f')} times as often as an equal split would give."
    )


def runaway_move(heuristics: pd.DataFrame) -> str:
    """Explain why BC2 can settle on one move under SA."""
    moves = select(heuristics, model="M3", selection="BC2", acceptance="SA")
    top = moves.loc[moves["uses"].idxmax()]
    return (
        f"**In M3, BC2:SA spends {top['uses'] / moves['uses'].sum():.0%} of its long run on {top['heuristic']}.** BC2 "
        "credits a move for its improvements, but does not penalise it when SA accepts a worse layout. A move is "
        f"therefore rewarded for repairing its own damage. Of the {top['accepted']:,} changes by {top['heuristic']} "
        f"that were accepted, {top['accepted'] - top['improved']:,} did not improve the layout."
    )


def agreement(comparison: pd.DataFrame) -> str:
    """Compare the level of our short runs with that of the paper's."""
    both = with_paper(comparison)
    difference = both.loc[~both["paper_min_below_floor"], "difference_percent"]
    if difference.empty:
        return "None of these short runs has a counterpart in the paper's tables that its model allows."
    return (
        f"Our mean costs are typically {abs(difference.median()):.1f}% "
        f"{'below' if difference.median() < 0 else 'above'} the paper's. That is the median over the "
        f"{len(difference)} entries that can be compared, whose differences range from {difference.min():+z.1f}% to "
        f"{difference.max():+z.1f}%."
    )


def floor() -> str:
    """Say which of the paper's results are lower than its model allows."""
    printed, least = paper.short_results(), paper.objective_floor()
    below = printed[printed["min"] < least]
    places = listed(f"{model} on Instance {instance}" for model, instance in below.groupby(CELL).groups)
    return (
        f"By Eq. 3, no layout can cost less than {least:,.0f} €/MW, which is the price of a turbine divided "
        f"by its full output. **In {len(below)} of the {len(printed)} entries of the paper's Tables 3–5, the best "
        f"run is below this minimum**, and in {(below['avg'] < least).sum()} of them so is the mean. They belong to "
        f"{places}. We leave these entries out of our summaries and verdicts, and mark them wherever a table shows "
        "them."
    )


def multiplicity(comparison: pd.DataFrame) -> str:
    """Count the significant differences, with and without Holm's correction."""
    sizes = comparison.groupby(CELL).size()
    return (
        f"Of the {(sizes * (sizes - 1) // 2).sum():,} pairs of algorithms, {comparison['sig_better'].sum():,} differ "
        f"significantly at the {SIGNIFICANCE:.0%} level. After Holm's correction, {comparison['holm_better'].sum():,} "
        "still do."
    )


def best_long_run(long_runs: pd.DataFrame, value: str) -> str:
    """Name our best long run and the paper's."""
    ours = select(long_runs, stage=value).nsmallest(1, "objective").iloc[0]
    printed = select(paper.long_results(), stage="final").nsmallest(1, "objective").iloc[0]
    return (
        f"**Our best long run is {_name(ours)}, at {ours['objective']:,.0f} €/MW** with {ours['turbines']} turbines. "
        f"The paper's is {_name(printed)}, at {printed['objective']:,.0f} €/MW with "
        f"{printed['initial_power_mw'] / paper.turbine_mw():.0f} turbines."
    )


def many_seeds(runs: pd.DataFrame, value: str) -> str:
    """Say which of the paper's long runs is best when each is repeated."""
    groups = runs.groupby(PAIRING)
    means, samples = groups[value].mean(), dict(iter(groups[value]))
    best = means.idxmin()
    p_values = [mann_whitney(samples[best], sample)[0] for pairing, sample in samples.items() if pairing != best]
    return (
        f"Over {runs['repeat'].max()} runs each, the lowest mean cost is that of {Pairing(*best)}, at "
        f"{means[best]:,.0f} €/MW. It is significantly ahead of {(holm(p_values) <= SIGNIFICANCE).sum()} of the other "
        f"{len(p_values)} algorithms, after Holm's correction. From one run to the next, an algorithm's cost has a "
        f"standard deviation of {span(100 * groups[value].std().fillna(0) / means, '.1f')}%."
    )


def farm_size(runs: pd.DataFrame) -> str:
    """Say how the cost per MW depends on the number of turbines."""
    means = select(runs, directions=360).groupby("turbines")["objective"].mean()
    return (
        f"**Of the sizes that we tried, a farm of {means.idxmin()} turbines costs least per MW.** With 360 wind "
        f"directions, a farm of {means.idxmax()} costs {means.max() / means.min() - 1:.1%} more per MW. So when two "
        "methods end with different numbers of turbines, their difference in cost is partly a difference in size."
    )


def directions(runs: pd.DataFrame) -> str:
    """Say what layouts that were optimised for 12 wind directions cost with 360."""
    coarse, fine = (select(runs, directions=count).groupby("turbines").mean(numeric_only=True) for count in (12, 360))

    def excess(ours: pd.Series, other: pd.Series) -> str:
        return span(100 * (ours / other - 1), "z.1f") + "%"

    if (coarse["jensen_360"] > coarse["jensen_12"]).all():
        lead = "A layout that was optimised for 12 wind directions looks better than it is."
    else:
        lead = "A layout that was optimised for 12 wind directions has another cost with 360."
    jensen = excess(coarse["jensen_360"], fine["jensen_360"])
    gaussian = excess(coarse["gaussian_360"], fine["gaussian_360"])
    also = ", too," if gaussian == jensen else ""
    return (
        f"**{lead}** When such layouts are scored with 360 directions, their cost rises by "
        f"{excess(coarse['jensen_360'], coarse['jensen_12'])}. They then cost {jensen} more than layouts that were "
        f"optimised for 360 directions. Under the Gaussian wake{also} they cost {gaussian} more."
    )


def too_small(study: Results) -> list[str]:
    """Return a caution if the runs are fewer or shorter than the paper's, and otherwise nothing."""
    sizes = study.record("runs") | study.record("long_runs/runs")
    if all(sizes[name] >= getattr(Settings, name) for name in ("repeats", "iterations", "long_iterations")):
        return []
    return ["**This study is smaller than the paper's, so its findings are no test of the paper's.**"]


def provenance(study: Results, value: str) -> str:
    """Say how the runs were made. Extended results outlive a plain study, so they may have been made otherwise."""
    short, long = study.record("runs"), study.record("long_runs/runs")
    sentences = [
        f"For Tables 3–5, each algorithm makes {short['repeats']:,} short runs of {short['iterations']:,} iterations. "
        f"A long run has {long['long_iterations']:,} iterations, or half as many in M1. The replication uses the "
        f"{short['wake'].capitalize()} wake and {short['directions']} wind directions, and compares the {value} cost "
        f"of each run. Every run has its own random seed, which is derived from the master seed {short['seed']}."
    ]
    for name, setting in short.get("rulings", {}).items():
        sentences.append(f"The parameter `{name}` was changed from its default to {markdown_text(setting)}.")
    if study.has("extended/sides"):
        extended = study.record("extended/sides")
        if (extended["wake"], extended["seed"]) != (short["wake"], short["seed"]):
            sentences.append(
                f"The comparison of sequential and simultaneous optimisation uses the {extended['wake'].capitalize()} "
                f"wake and the master seed {extended['seed']}."
            )
        if extended["code"] != short["code"]:
            sentences.append(
                "The extended study was made with another version of the code; `windfarm study --extended` renews it."
            )
    return " ".join(sentences)


def _name(row: pd.Series) -> str:
    return markdown_text(Pairing(*row[PAIRING]))
