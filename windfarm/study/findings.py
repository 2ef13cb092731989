"""What the results show, as Markdown sentences. Every figure and every verdict in them is computed."""

from collections import Counter
from typing import Any

import pandas as pd

from windfarm.study import paper
from windfarm.study.claims import FAILS, HOLDS, IN_PART, NOT_RUN, UNDECIDED, UNTESTABLE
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
    seconds = pd.DataFrame(record["median_seconds"]).pivot_table("seconds", ["directions", "count"], "side")
    ratios = seconds.drop(columns="simultaneous").div(seconds["simultaneous"], axis="index")
    taken = listed(f"a {side} run took {span(ratio, '.2f')}" for side, ratio in ratios.items())
    return f"The sides have the same iterations. For each second of a simultaneous run, {taken}."


def replication(verdicts: pd.DataFrame) -> str:
    count = Counter(verdicts["verdict"])
    return (
        f"**Of {len(verdicts) - count[NOT_RUN]} findings of the paper, {count[HOLDS]} hold here**, {count[IN_PART]} in "
        f"part and {count[FAILS]} not; {count[UNDECIDED]} are undecided, and {count[UNTESTABLE]} cannot be tested."
    )


def changed_verdicts(verdicts: pd.DataFrame, variants: pd.DataFrame) -> str:
    before = variants["finding"].map(verdicts.set_index("finding")["verdict"])
    changed = (variants["verdict"] != before).groupby(variants["variant"], sort=False).sum()
    counts = listed(f"{count} with {name}" for name, count in changed.items())
    return f"Of the {len(verdicts)} verdicts, the number that change is {counts}."


def short_memory(heuristics: pd.DataFrame) -> str:
    """Why BC3 and BC4 behave like SR."""
    rows = heuristics[heuristics["selection"].isin(["BC3", "BC4"]) & heuristics["acceptance"].isin(["OI", "IE"])]
    runs = rows.groupby(PAIRING)
    share, success = rows["uses"] / runs["uses"].transform("mean"), runs["improved"].sum() / runs["uses"].sum()
    return (
        f"**Under OI and IE, BC3 and BC4 give each move {span(share, '.2f')} times an equal share of a long run.** "
        f"They judge a move by its last few uses, and only {span(100 * success, '.1f')}% of uses improve the layout. "
        "When all the uses in memory have failed, every move scores zero and the tie is broken at random, as in SR."
    )


def runaway_move(heuristics: pd.DataFrame) -> str:
    """Why BC2 can settle on one move under SA."""
    moves = select(heuristics, model="M3", selection="BC2", acceptance="SA")
    top = moves.loc[moves["uses"].idxmax()]
    return (
        f"**M3 BC2:SA spends {top['uses'] / moves['uses'].sum():.0%} of its long run on {top['heuristic']}.** BC2 "
        "takes the move of highest mean gain, and a worsening that SA accepts counts as no gain, not as a loss. So a "
        f"move is rewarded for undoing its own damage: of the {top['accepted']:,} uses of {top['heuristic']} that were "
        f"accepted, {top['improved']:,} improved the layout and {top['accepted'] - top['improved']:,} did not."
    )


def agreement(comparison: pd.DataFrame) -> str:
    both = with_paper(comparison)
    difference = both.loc[~both["paper_min_below_floor"], "difference_percent"]
    if difference.empty:
        return "**None of these runs has a counterpart in the paper's tables that lies above the floor.**"
    return (
        f"**Our short runs end a median of {abs(difference.median()):.1f}% "
        f"{'below' if difference.median() < 0 else 'above'} the paper's** ({span(difference, '+z.1f')}%, over the "
        f"{len(difference)} cells that can be compared). The paper's wake data are unpublished and ours are rebuilt, "
        "so the order of the algorithms says more than the level."
    )


def floor() -> str:
    printed, least = paper.short_results(), paper.objective_floor()
    below = printed[printed["min"] < least]
    places = ", ".join(f"{model} on Instance {instance}" for model, instance in below.groupby(CELL).groups)
    return (
        f"**{len(below)} of the {len(printed)} cells of the paper's Tables 3–5 cannot be reproduced under its stated "
        f"model.** No layout can score below {least:,.0f} €/MW, the price of a turbine over its output. Their printed "
        f"minimum is lower, and in {(below['avg'] < least).sum()} of them so is the mean ({places}). We may be missing "
        "a detail of the authors' method; the cells are flagged and left out when objectives are compared."
    )


def multiplicity(comparison: pd.DataFrame) -> str:
    sizes = comparison.groupby(CELL).size()
    return (
        f"**{comparison['holm_better'].sum():,} of {comparison['sig_better'].sum():,} significant differences survive "
        f"Holm's correction**, among {(sizes * (sizes - 1) // 2).sum():,} pairs of algorithms tested at "
        f"{SIGNIFICANCE:.0%}."
    )


def best_long_run(long_runs: pd.DataFrame, value: str) -> str:
    ours = select(long_runs, stage=value).nsmallest(1, "objective").iloc[0]
    printed = select(paper.long_results(), stage="final").nsmallest(1, "objective").iloc[0]
    return (
        f"**Our best long run is {_name(ours)}, at {ours['objective']:,.0f} €/MW** with {ours['turbines']} turbines "
        f"({ours['objective_360']:,.0f} when re-scored at 360 directions). The paper's is {_name(printed)}, at "
        f"{printed['objective']:,.0f} with {printed['initial_power_mw'] / paper.turbine_mw():.0f}."
    )


def many_seeds(runs: pd.DataFrame, value: str) -> str:
    groups = runs.groupby(PAIRING)
    means, samples = groups[value].mean(), dict(iter(groups[value]))
    best = means.idxmin()
    p_values = [mann_whitney(samples[best], sample)[0] for pairing, sample in samples.items() if pairing != best]
    return (
        f"**Over {runs['repeat'].max()} seeds, the best of the paper's long runs is {Pairing(*best)}**, with a mean of "
        f"{means[best]:,.0f} €/MW and {groups['turbines'].mean()[best]:.1f} turbines. It is significantly ahead of "
        f"{(holm(p_values) <= SIGNIFICANCE).sum()} of the other {len(p_values)} after Holm's correction. From seed to "
        f"seed, a pairing's standard deviation is {span(100 * groups[value].std().fillna(0) / means, '.1f')}%."
    )


def farm_size(runs: pd.DataFrame) -> str:
    means = select(runs, directions=360).groupby("turbines")["objective"].mean()
    return (
        f"**Of the counts tried, {means.idxmin()} turbines cost least per MW.** At 360 directions, {means.idxmax()} "
        f"cost {means.max() / means.min() - 1:.1%} more, so a comparison of methods that end at different counts, as "
        "M1 and M2 may, also compares sizes of farm."
    )


def directions(runs: pd.DataFrame) -> str:
    coarse, fine = (select(runs, directions=count).groupby("turbines").mean(numeric_only=True) for count in (12, 360))

    def excess(ours: pd.Series, other: pd.Series) -> str:
        return span(100 * (ours / other - 1), "+z.1f") + "%"

    flattered = (coarse["jensen_360"] > coarse["jensen_12"]).all()
    return (
        f"**{'Twelve directions flatter a layout' if flattered else 'Twelve directions and 360 score differently'}.** "
        f"Scored at 360, the objective of layouts made for 12 changes by "
        f"{excess(coarse['jensen_360'], coarse['jensen_12'])}. Against layouts made for 360 they stand at "
        f"{excess(coarse['jensen_360'], fine['jensen_360'])} under the Jensen wake, and "
        f"{excess(coarse['gaussian_360'], fine['gaussian_360'])} under the Gaussian."
    )


def too_small(study: Results) -> list[str]:
    """A caution, if the runs are fewer or shorter than the paper's."""
    sizes = study.record("runs") | study.record("long_runs/runs")
    if all(sizes[name] >= getattr(Settings, name) for name in ("repeats", "iterations", "long_iterations")):
        return []
    return ["**This study is smaller than the paper's, so its findings are no test of the paper's.**"]


def provenance(study: Results, value: str) -> str:
    """How the runs were made. Extended results outlive a plain study, so they may have been made otherwise."""
    short, long = study.record("runs"), study.record("long_runs/runs")
    text = (
        f"The replication has {short['repeats']:,} repeats of {short['iterations']:,} iterations, and long runs of up "
        f"to {long['long_iterations']:,}. It uses the {short['wake'].capitalize()} wake at {short['directions']} "
        f"directions and the master seed {short['seed']}, and compares each run's {value} objective."
    )
    if short.get("rulings"):
        text += f" It changes the rulings {listed(f'`{name}` to {to:g}' for name, to in short['rulings'].items())}."
    if study.has("extended/sides"):
        extended = study.record("extended/sides")
        text += (
            f" The extended study has {extended['extended_repeats']:,} repeats of {extended['budget_12']:,} iterations "
            f"at 12 directions and {extended['budget_360']:,} at 360, the {extended['wake'].capitalize()} wake and the "
            f"master seed {extended['seed']}."
        )
        if extended["code"] != short["code"]:
            text += " It was made with another version of the code; `windfarm study --extended` renews it."
    return text


def _name(row: pd.Series) -> str:
    return markdown_text(Pairing(*row[PAIRING]))
