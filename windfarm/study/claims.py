"""The findings that the paper reports, each put to our own runs."""

from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

import pandas as pd

from windfarm.study import paper, plan
from windfarm.study.evidence import Answer, Mean, every, leads, lower, mostly, opposite
from windfarm.study.markup import listed
from windfarm.study.plan import Pairing
from windfarm.study.results import Results, select
from windfarm.study.statistics import ALGORITHM, CELL, PAIRING, summarise
from windfarm.study.tables import algorithm_names

VERDICTS = ("holds", "holds in part", "does not hold", "undecided", "cannot be tested", "not tested")
HOLDS, IN_PART, FAILS, UNDECIDED, UNTESTABLE, NOT_RUN = VERDICTS
BEST_OF_MODEL = (Pairing("M1", "BC3", "IE"), Pairing("M2", "SR", "IE"), Pairing("M3", "BC4", "OI"))
ANNEALING = "In M2, OI and IE end ahead of SA (Table 4)."


class Claim(NamedTuple):
    """`checks` has an entry for each case of the finding that our runs cover."""

    finding: str
    checks: Sequence[Answer]
    evidence: str
    rests_on: tuple[str, int] | None = None  # a model and instance of the paper's tables, without which it would fall

    def judged(self) -> tuple[str, str, str]:
        if self.rests_on and _below_floor(*self.rests_on):
            reason = "The paper's results for {} on Instance {} lie below the floor.".format(*self.rests_on)
            return self.finding, UNTESTABLE, f"{reason} {self.evidence}" if self.checks else reason
        if not self.checks:
            return self.finding, NOT_RUN, ""
        if any(self.checks):
            return self.finding, HOLDS if all(self.checks) else IN_PART, self.evidence
        return self.finding, FAILS if False in self.checks else UNDECIDED, self.evidence


def judge(
    comparison: pd.DataFrame,
    long_runs: pd.DataFrame,
    heuristics: pd.DataFrame,
    value: str,
    *,
    seeds: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """A row for each finding, with its verdict and the evidence.

    `seeds` are the paper's long runs, repeated. Without them there is one run of each, which decides nothing.
    """
    single = select(long_runs, stage=value, in_paper=True).rename(columns={"objective": value}).assign(repeat=1)
    moves = heuristics.set_index("heuristic").groupby(PAIRING)[["uses", "improved"]].idxmax().add_prefix("most_")
    single = single.join(moves, PAIRING)
    ends = single if seeds is None else seeds
    return _verdicts(comparison, ends, ends if "most_uses" in ends else single, value)


def sensitivity(study: Results, value: str) -> pd.DataFrame | None:
    """The verdicts under each `variant` of the study, and with many repeats. None if those were not run."""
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
    """The verdicts, with the calibration of SA owned up to beside each that depends on it."""
    evidence, calibrated = verdicts["evidence"], (verdicts["finding"] == ANNEALING) & (verdicts["verdict"] != NOT_RUN)
    evidence = evidence.mask(
        calibrated, evidence + " But the default unit of SA's temperature was calibrated on this very gap."
    )
    if variants is not None:
        printed = select(variants, variant=plan.AS_PRINTED).set_index("finding").loc[verdicts["finding"]]
        printed = printed.set_axis(verdicts.index)
        caveat = " With Eq. 13 about as printed the verdict is “" + printed["verdict"] + "”: "
        caveat += printed["evidence"].str.replace("Both", "both")
        evidence = evidence.mask(calibrated | (printed["verdict"] != verdicts["verdict"]), evidence + caveat)
    return verdicts.assign(evidence=evidence)


def _verdicts(short: pd.DataFrame, ends: pd.DataFrame, moves: pd.DataFrame, value: str) -> pd.DataFrame:
    short = short.assign(algorithm=algorithm_names(short))
    claims = [*_of_short_runs(short), *_of_winners(short), *_of_long_runs(ends, value), *_of_moves(moves)]
    return pd.DataFrame([claim.judged() for claim in claims], columns=["finding", "verdict", "evidence"])


def _of_short_runs(short: pd.DataFrame) -> Iterator[Claim]:
    second = select(short, model="M2")
    means = second.pivot_table("avg", ["instance", "selection"], "acceptance")
    means = means.reindex(columns=["OI", "IE", "SA"]).dropna()
    ahead = means[["OI", "IE"]].max(axis="columns") < means["SA"]
    checks = [
        every(
            lower(Mean.of(select(rows, acceptance=rule)), Mean.of(select(rows, acceptance="SA")))
            for rule in ("OI", "IE")
        )
        for _, rows in second.groupby("instance")
        if len(ahead)
    ]
    yield Claim(ANNEALING, checks, f"Both are ahead for {ahead.sum()} of {len(ahead)} selection methods and instances.")

    best = short.pivot_table("avg", "instance", "model", aggfunc="min").reindex(index=[1, 2], columns=["M1", "M2"])
    excess = (best["M2"] / best["M1"] - 1).dropna()
    both = short[short["model"].isin(best.columns) & short["instance"].isin(excess.index)]
    checks = [_leads(rows, rows["model"] == "M2") for _, rows in both.groupby("instance")]
    evidence = "M2's best mean differs from M1's by " + _by_instance(excess.map("{:+.1%}".format))
    yield Claim("M2 ends ahead of M1 on Instances 1 and 2 (Tables 3, 4).", checks, evidence)

    level = {instance: Mean.of(rows) for instance, rows in select(short, model="M1").groupby("instance")}
    checks = [lower(level[3], level[other]) for other in (1, 2) if 3 in level and other in level]
    evidence = "Our mean in €/MW is " + _by_instance(pd.Series({key: f"{level[key].value:,.0f}" for key in level}))
    yield Claim("M1's objective is lower on Instance 3 than on 1 and 2 (§5.3).", checks, evidence, ("M1", 3))


def _of_winners(short: pd.DataFrame) -> Iterator[Claim]:
    for model, column, name, instances, section in (
        ("M1", "selection", "BC3", [1, 2], "5.3"),
        ("M1", "algorithm", "SR:SA", [3], "5.3"),
        ("M2", "selection", "SR", [1, 2], "5.4"),
        ("M2", "algorithm", "BC1:OI", [3], "5.4"),
    ):
        ours = short[(short["model"] == model) & short["instance"].isin(instances)]
        cells = [rows for _, rows in ours.groupby("instance") if 0 < (rows[column] == name).sum() < len(rows)]
        checks = [_leads(rows, rows[column] == name) for rows in cells]
        finding = f"In {model}, {name} wins on Instance{'s' * (len(instances) > 1)} {listed(instances)} (§{section})."
        yield Claim(finding, checks, _lowest(ours), (model, instances[0]))

    third = select(short, model="M3")
    cells = [rows for _, rows in third.groupby("instance")]
    names = third["algorithm"].unique()
    wins = [every(_leads(rows, rows["algorithm"] == name, len(cells)) for rows in cells) for name in names]
    checks = [every(map(opposite, wins))] if len(cells) > 1 and len(names) > 1 else []
    evidence = f"{_lowest(third)} Of {len(names)} algorithms, {wins.count(False)} are significantly beaten on one."
    evidence += " The paper's own evidence includes cells below the floor." * _below_floor("M3", 1)
    yield Claim("In M3, no algorithm wins on every instance (§5.5).", checks, evidence)


def _of_long_runs(ends: pd.DataFrame, value: str) -> Iterator[Claim]:
    ends = ends.assign(name=ends["model"] + " " + algorithm_names(ends))
    means, seeds = summarise(ends, ["model", "name"], value), ends["repeat"].nunique()

    def lead(finding: str, among: pd.DataFrame, column: str, claimed: str) -> Claim:
        rivals = means[means["name"].isin(among["name"])]
        best = rivals.loc[rivals["avg"].idxmin()]
        won = (among.sort_values(value, kind="stable").groupby("repeat")[column].first() == claimed).sum()
        evidence = (
            f"{claimed} is best {_in(won, seeds)}. The lowest mean, {best['avg']:,.0f} €/MW, is {best['name']}'s."
        )
        return Claim(finding, [_leads(rivals, rivals[column] == claimed)], evidence)

    for best in BEST_OF_MODEL:
        yield lead(f"{best} is its model's best long run (§5.6).", select(ends, model=best.model), "name", str(best))
    yield lead("M2 gives the best long run of all (§6).", ends, "model", "M2")

    tops = Mean.each(means.sort_values("avg").groupby("model").head(1))
    close = every(lower(first, second.times(1.01)) for first, second in permutations(tops, 2))
    evidence = f"Their means span {tops[-1].value / tops[0].value - 1:.1%}."
    yield Claim("The models' best long runs lie within 1% (§6).", [close], evidence)

    third = select(ends, model="M3")
    checks = [mostly(counts == 40) for _, counts in third.groupby("name")["turbines"]]
    evidence = f"{(third['turbines'] == 40).sum()} of {len(third)} runs do; the mean is {third['turbines'].mean():.0f}."
    yield Claim("M3's long runs keep their 40 turbines (§5.6).", checks, evidence)


def _of_moves(ends: pd.DataFrame) -> Iterator[Claim]:
    used = select(ends, model="M2", selection="BC1", acceptance="OI")["most_uses"] == "LLH1"
    yield Claim("M2 BC1:OI uses LLH1 most (§5.6).", [mostly(used)], f"It does {_in(used.sum(), len(used))}.")
    first = [
        select(ends, **pairing._asdict())["most_improved"] == printed
        for pairing, printed in zip(BEST_OF_MODEL, ("LLH6", "LLH1", "LLH6"), strict=True)
    ]
    evidence = f"They do {_in(listed(each.sum() for each in first), len(used))}."
    finding = "LLH6, LLH1 and LLH6 improve most often in M1, M2 and M3 (§5.6)."
    yield Claim(finding, [mostly(each) for each in first], evidence)


def _leads(rows: pd.DataFrame, claimed: pd.Series, tests: int = 1) -> Answer:
    return leads(Mean.each(rows[claimed]), Mean.each(rows[~claimed]), tests)


def _below_floor(model: str, instance: int) -> bool:
    printed = select(paper.short_results(), model=model, instance=instance)
    return bool((printed["avg"] < paper.objective_floor()).any())


def _lowest(short: pd.DataFrame) -> str:
    best = short.sort_values("avg", kind="stable").groupby("instance")["algorithm"].first()
    return "The lowest mean is that of " + _by_instance(best)


def _in(some: object, seeds: int) -> str:
    return f"in {some} of {seeds} seed{'s' * (seeds > 1)}"


def _by_instance(values: pd.Series) -> str:
    return listed(f"{value} (I{instance})" for instance, value in values.items()) + "."
