"""The findings that the paper reports, each tested on our own runs. docs/study.md defines the verdicts."""

import math
from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

import pandas as pd

from windfarm.study import paper, plan
from windfarm.study.evidence import Answer, Mean, every, leads, lower, margin, mostly, opposite
from windfarm.study.markup import listed
from windfarm.study.plan import Pairing
from windfarm.study.results import Results, select
from windfarm.study.statistics import ALGORITHM, CELL, PAIRING, summarise
from windfarm.study.tables import algorithm_names

VERDICTS = ("holds", "consistent", "holds in part", "does not hold", "undecided", "cannot be tested", "not tested")
HOLDS, CONSISTENT, IN_PART, FAILS, UNDECIDED, UNTESTABLE, NOT_RUN = VERDICTS
BEST_OF_MODEL = (Pairing("M1", "BC3", "IE"), Pairing("M2", "SR", "IE"), Pairing("M3", "BC4", "OI"))

ANNEALING = "In M2, the acceptance rules OI and IE end with lower costs than SA (Table 4)."
BEST_LONG_RUN = "In the long runs of {0.model}, {0.selection}:{0.acceptance} is the best algorithm (§5.6)."
KEEP_TURBINES = "The long runs of M3 keep all their 40 turbines (§5.6)."
USEFUL_MOVES = (
    "For the paper's best algorithm in each model, the move that most often improves the layout is LLH6 in M1 and M3, "
    "and LLH1 in M2 (§5.6)."
)

# Our runs are no independent test of these findings. The first two compare SA with other rules, and we calibrated SA on
# that comparison. The other two are the observations from which we inferred that three moves were inactive.
USED_FOR_CALIBRATION = (ANNEALING, BEST_LONG_RUN.format(BEST_OF_MODEL[0]))
USED_FOR_INFERENCE = (KEEP_TURBINES, USEFUL_MOVES)


class Claim(NamedTuple):
    """One of the paper's findings, and what our runs say about it."""

    finding: str
    checks: Sequence[Answer]  # one for each case, such as an instance, that our runs cover
    evidence: str
    rests_on: tuple[str, int] | None = None  # the model and instance of the paper's tables that it comes from
    tie_is_consistent: bool = False  # whether the finding is about a ranking, which a statistical tie does not refute
    behind_percent: float = math.nan  # the furthest that the paper's winner lies behind our leader

    def judged(self) -> tuple[str, str, str, float]:
        """Return the finding, its verdict, the evidence, and how far the paper's winner lies behind."""
        if self.rests_on and _has_impossible_means(*self.rests_on):
            model, instance = self.rests_on
            reason = f"The paper's results for {model} on Instance {instance} are below the theoretical minimum."
            return self.finding, UNTESTABLE, f"{reason} {self.evidence}" if self.checks else reason, math.nan
        if not self.checks:
            return self.finding, NOT_RUN, "", math.nan
        return self.finding, self._verdict(), self.evidence, self.behind_percent

    def _verdict(self) -> str:
        if all(self.checks):
            return HOLDS
        if self.tie_is_consistent and None in self.checks:
            return IN_PART if False in self.checks else CONSISTENT
        if any(self.checks):
            return IN_PART
        return FAILS if False in self.checks else UNDECIDED


class Standing(NamedTuple):
    """Where the paper's winner stands among the algorithms of one comparison."""

    leads: Answer
    behind_percent: float
    sentence: str


def judge(
    comparison: pd.DataFrame,
    long_runs: pd.DataFrame,
    heuristics: pd.DataFrame,
    value: str,
    *,
    seeds: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Return a row for each finding, with its verdict and the evidence.

    `seeds` are the paper's long runs, repeated. Without them there is one run of each, which decides nothing.
    """
    single = select(long_runs, stage=value, in_paper=True).rename(columns={"objective": value}).assign(repeat=1)
    moves = heuristics.set_index("heuristic").groupby(PAIRING)[["uses", "improved"]].idxmax().add_prefix("most_")
    single = single.join(moves, PAIRING)
    ends = single if seeds is None else seeds
    return _verdicts(comparison, ends, ends if "most_uses" in ends else single, value)


def sensitivity(study: Results, value: str) -> pd.DataFrame | None:
    """Return the verdicts under each `variant` of the study, and with many repeats. None if those were not run."""
    if not (study.alike("extended/variant_runs", "runs") and study.alike("extended/long_runs", "long_runs/runs")):
        return None
    short, long = study.read("extended/variant_runs"), study.read("extended/variant_long_runs")
    runs = {name: (select(short, variant=name), select(long, variant=name)) for name in plan.VARIANTS}
    if study.alike("extended/short_runs", "runs"):
        many = study.read("extended/short_runs")
        runs[f"{many['repeat'].max():,} repeats"] = many, study.read("extended/long_runs")
    tables = {
        name: _verdicts(summarise(short, CELL + ALGORITHM, value), long, long, value)
        for name, (short, long) in runs.items()
    }
    return pd.concat(tables, names=["variant"]).reset_index(level="variant").reset_index(drop=True)


def with_caveat(verdicts: pd.DataFrame, variants: pd.DataFrame | None) -> pd.DataFrame:
    """Add a caveat to the evidence for each finding that depends on our calibration of simulated annealing."""
    calibrated = verdicts["finding"].isin(USED_FOR_CALIBRATION) & (verdicts["verdict"] != NOT_RUN)
    caveat = " We calibrated SA on the paper's results, so this is no independent test."
    evidence = verdicts["evidence"].mask(calibrated, verdicts["evidence"] + caveat)
    if variants is not None:
        printed = select(variants, variant=plan.AS_PRINTED).set_index("finding")["verdict"]
        printed = verdicts["finding"].map(printed)
        caveat_printed = " Without our rescaling of SA, the verdict is “" + printed + "”."
        evidence = evidence.mask(calibrated, evidence + caveat_printed)
    return verdicts.assign(evidence=evidence)


def _verdicts(short: pd.DataFrame, ends: pd.DataFrame, moves: pd.DataFrame, value: str) -> pd.DataFrame:
    short = short.assign(algorithm=algorithm_names(short))
    claims = [*_of_short_runs(short), *_of_winners(short), *_of_long_runs(ends, value), *_of_moves(moves)]
    columns = ["finding", "verdict", "evidence", "behind_percent"]
    return pd.DataFrame([claim.judged() for claim in claims], columns=columns)


def _of_short_runs(short: pd.DataFrame) -> Iterator[Claim]:
    m2 = select(short, model="M2")
    means = m2.pivot_table("avg", ["instance", "selection"], "acceptance").reindex(columns=["OI", "IE", "SA"]).dropna()
    both_ahead = means[["OI", "IE"]].max(axis="columns") < means["SA"]
    checks = []
    if not means.empty:
        for _, rows in m2.groupby("instance"):
            annealing = Mean.of(select(rows, acceptance="SA"))
            checks.append(every(lower(Mean.of(select(rows, acceptance=rule)), annealing) for rule in ("OI", "IE")))
    evidence = f"Both do so in {both_ahead.sum()} of the {len(means)} combinations of selection method and instance."
    yield Claim(ANNEALING, checks, evidence)

    best = short.pivot_table("avg", "instance", "model", aggfunc="min").reindex(index=[1, 2], columns=["M1", "M2"])
    excess = (best["M2"] / best["M1"] - 1).dropna()
    both = short[short["model"].isin(best.columns) & short["instance"].isin(excess.index)]
    checks = [_leads(rows, rows["model"] == "M2") for _, rows in both.groupby("instance")]
    differences = excess.map(lambda share: f"{abs(share):.1%} {'higher' if share > 0 else 'lower'}")
    evidence = f"Compared with M1's best algorithm, M2's best has a mean cost that is {_by_instance(differences)}."
    if checks and all(check is None for check in checks):
        evidence += " No difference is significant."
    yield Claim("M2 ends with lower costs than M1 on Instances 1 and 2 (Tables 3 and 4).", checks, evidence)

    level = {instance: Mean.of(rows) for instance, rows in select(short, model="M1").groupby("instance")}
    checks = [lower(level[3], level[other]) for other in (1, 2) if 3 in level and other in level]
    ours = pd.Series({instance: f"{mean.value:,.0f} €/MW" for instance, mean in level.items()})
    finding = "M1 ends with lower costs on Instance 3 than on Instances 1 and 2 (§5.3)."
    yield Claim(finding, checks, f"Our mean is {_by_instance(ours)}.", ("M1", 3))


def _of_winners(short: pd.DataFrame) -> Iterator[Claim]:
    repeated = bool((short["repeats"] > 1).all())
    for model, column, name, instances, finding in (
        ("M1", "selection", "BC3", [1, 2], "In M1, BC3 is the best selection method on Instances 1 and 2 (§5.3)."),
        ("M1", "algorithm", "SR:SA", [3], "In M1, SR:SA is the best algorithm on Instance 3 (§5.3)."),
        ("M2", "selection", "SR", [1, 2], "In M2, SR is the best selection method on Instances 1 and 2 (§5.4)."),
        ("M2", "algorithm", "BC1:OI", [3], "In M2, BC1:OI is the best algorithm on Instance 3 (§5.4)."),
    ):
        ours = short[(short["model"] == model) & short["instance"].isin(instances)]
        standings = {
            instance: _standing(rows, rows[column] == name)
            for instance, rows in ours.groupby("instance")
            if 0 < (rows[column] == name).sum() < len(rows)
        }
        yield Claim(
            finding,
            [each.leads for each in standings.values()],
            " ".join(f"On Instance {instance}, {each.sentence}" for instance, each in standings.items()),
            rests_on=(model, instances[0]),
            tie_is_consistent=repeated,
            behind_percent=max((each.behind_percent for each in standings.values()), default=math.nan),
        )

    m3 = select(short, model="M3")
    cells = [dict(zip(rows["algorithm"], Mean.each(rows), strict=True)) for _, rows in m3.groupby("instance")]
    names = m3["algorithm"].unique()

    def wins_everywhere(name: str) -> Answer:
        answers = []
        for means in cells:
            others = [mean for other, mean in means.items() if other != name]
            answers.append(leads([means[name]], others, len(cells)))
        return every(answers)

    wins = [wins_everywhere(name) for name in names]
    checks = [every(map(opposite, wins))] if len(cells) > 1 and len(names) > 1 else []
    leaders = m3.sort_values("avg", kind="stable").groupby("instance")["algorithm"].first()
    evidence = (
        f"The lowest mean is that of {_by_instance(leaders)}. Of the {len(names)} algorithms, {wins.count(False)} are "
        "significantly behind the leader on at least one instance."
    )
    finding = "In M3, no algorithm is the best on every instance (§5.5)."
    yield Claim(finding, checks, evidence, rests_on=("M3", 1), tie_is_consistent=repeated)


def _of_long_runs(ends: pd.DataFrame, value: str) -> Iterator[Claim]:
    ends = ends.assign(algorithm=ends["model"] + " " + algorithm_names(ends))
    means = summarise(ends, ["model", "algorithm"], value)
    repeated = ends["repeat"].nunique() > 1

    def best_of(finding: str, rows: pd.DataFrame, claimed: pd.Series) -> Claim:
        standing = _standing(rows, claimed)
        return Claim(
            finding,
            [standing.leads],
            standing.sentence,
            tie_is_consistent=repeated,
            behind_percent=standing.behind_percent,
        )

    for best in BEST_OF_MODEL:
        rows = select(means, model=best.model)
        yield best_of(BEST_LONG_RUN.format(best), rows, rows["algorithm"] == str(best))
    yield best_of("M2 gives the best long run of all (§6).", means, means["model"] == "M2")

    tops = Mean.each(means.sort_values("avg").groupby("model").head(1))
    close = every(lower(first, second.times(1.01)) for first, second in permutations(tops, 2))
    evidence = f"The highest of the three means is {tops[-1].value / tops[0].value - 1:.2%} above the lowest."
    if repeated:
        evidence += f" The margin of error is {margin(tops[0], tops[-1]) / tops[0].value:.2%}."
    yield Claim("The best long runs of the three models lie within 1% of each other (§6).", [close], evidence)

    m3 = select(ends, model="M3")
    checks = [mostly(counts == 40) for _, counts in m3.groupby("algorithm")["turbines"]]
    evidence = (
        f"They do so in {(m3['turbines'] == 40).sum()} of {len(m3)} runs, and end with {m3['turbines'].mean():.0f} "
        "turbines on average."
    )
    yield Claim(KEEP_TURBINES, checks, evidence)


def _of_moves(ends: pd.DataFrame) -> Iterator[Claim]:
    used = select(ends, model="M2", selection="BC1", acceptance="OI")["most_uses"] == "LLH1"
    finding = "In the long run of M2, BC1:OI picks LLH1 more often than any other move (§5.6)."
    yield Claim(finding, [mostly(used)], f"It does so in {used.sum()} of {len(used)} runs.")

    as_printed = {
        pairing.model: select(ends, **pairing._asdict())["most_improved"] == move
        for pairing, move in zip(BEST_OF_MODEL, ("LLH6", "LLH1", "LLH6"), strict=True)
    }
    counts = listed(f"{runs.sum()} of {len(runs)} runs of {model}" for model, runs in as_printed.items())
    evidence = f"The named move gives the most improvements in {counts}."
    yield Claim(USEFUL_MOVES, [mostly(runs) for runs in as_printed.values()], evidence)


def _standing(rows: pd.DataFrame, claimed: pd.Series) -> Standing:
    """Compare the best of the `claimed` algorithms with the best of the others."""
    winner, other = (part.nsmallest(1, "avg") for part in (rows[claimed], rows[~claimed]))
    name, other_name = winner["algorithm"].item(), other["algorithm"].item()
    gap = winner["avg"].item() / other["avg"].item() - 1
    answer = _leads(rows, claimed)
    if gap > 0:
        sentence = f"{name} is {gap:.2%} behind the leader, {other_name}."
    else:
        sentence = f"{name} leads, and is {-gap:z.2%} ahead of {other_name}."
    uncertainty = margin(Mean.of(winner), Mean.of(other), int((~claimed).sum())) / other["avg"].item()
    if answer is not None:
        sentence += " The gap is significant."
    elif not math.isnan(uncertainty):
        sentence += f" The gap is not significant, as its margin of error is {uncertainty:.2%}."
    return Standing(answer, 100 * max(gap, 0), sentence)


def _leads(rows: pd.DataFrame, claimed: pd.Series, tests: int = 1) -> Answer:
    return leads(Mean.each(rows[claimed]), Mean.each(rows[~claimed]), tests)


def _has_impossible_means(model: str, instance: int) -> bool:
    printed = select(paper.short_results(), model=model, instance=instance)
    return bool((printed["avg"] < paper.objective_floor()).any())


def _by_instance(values: pd.Series) -> str:
    return listed(f"{value} on Instance {instance}" for instance, value in values.items())
