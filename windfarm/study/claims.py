"""The findings that the paper reports, each put to our own runs."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pandas as pd

from windfarm.study.plan import Pairing
from windfarm.study.results import select
from windfarm.study.statistics import PAIRING, winners

VERDICTS = ("holds", "holds in part", "does not hold", "not tested")
BEST_OF_MODEL = (Pairing("M1", "BC3", "IE"), Pairing("M2", "SR", "IE"), Pairing("M3", "BC4", "OI"))


class Claim(NamedTuple):
    """`checks` has an entry for each case of the finding that our runs cover."""

    finding: str
    checks: Iterable[bool]
    evidence: str

    @property
    def verdict(self) -> str:
        holds, in_part, fails, untested = VERDICTS
        checks = list(self.checks)
        return untested if not checks else holds if all(checks) else in_part if any(checks) else fails


def judge(comparison: pd.DataFrame, long_runs: pd.DataFrame, heuristics: pd.DataFrame, value: str) -> pd.DataFrame:
    """A row for each finding, with its verdict and the evidence."""
    ends = select(long_runs, stage=value, in_paper=True)
    claims = [*_of_short_runs(comparison), *_of_winners(comparison), *_of_long_runs(ends), *_of_moves(heuristics)]
    rows = [(each.finding, each.verdict, "" if each.verdict == VERDICTS[-1] else each.evidence) for each in claims]
    return pd.DataFrame(rows, columns=["finding", "verdict", "evidence"])


def _of_short_runs(comparison: pd.DataFrame) -> Iterator[Claim]:
    means = select(comparison, model="M2").pivot_table("avg", ["instance", "selection"], "acceptance")
    means = means.reindex(columns=["OI", "IE", "SA"]).dropna()
    ahead = means[["OI", "IE"]].max(axis="columns") < means["SA"]
    evidence = f"Both are ahead for {ahead.sum()} of {len(ahead)} selection methods and instances."
    yield Claim("In M2, OI and IE end ahead of SA (Table 4).", ahead, evidence)

    best = comparison.pivot_table("avg", "instance", "model", aggfunc="min").reindex(index=[1, 2], columns=["M1", "M2"])
    lead = (1 - best["M2"] / best["M1"]).dropna()
    evidence = "M2's best mean is lower by " + _by_instance(lead.map("{:.1%}".format))
    yield Claim("M2 ends ahead of M1 on Instances 1 and 2 (Tables 3, 4).", lead > 0, evidence)

    level = select(comparison, model="M1").groupby("instance")["avg"].mean()
    lower = [level[3] < level[other] for other in (1, 2) if 3 in level and other in level]
    evidence = "Its mean in €/MW is " + _by_instance(level.map("{:,.0f}".format))
    yield Claim("M1's objective is lower on Instance 3 than on 1 and 2 (§5.3).", lower, evidence)


def _of_winners(comparison: pd.DataFrame) -> Iterator[Claim]:
    won = winners(comparison).set_index("instance")
    won["algorithm"] = won["selection"] + ":" + won["acceptance"]
    for model, small, large, section in (("M1", "BC3", "SR:SA", "5.3"), ("M2", "SR", "BC1:OI", "5.4")):
        ours = select(won, model=model)
        checks = [*(ours["selection"].filter([1, 2]) == small), *(ours["algorithm"].filter([3]) == large)]
        finding = f"In {model}, {small} wins on Instances 1 and 2, and {large} on Instance 3 (§{section})."
        yield Claim(finding, checks, "The winners are " + _by_instance(ours["algorithm"]))
    third = select(won, model="M3")["algorithm"]
    checks = [third.nunique() > 1] if len(third) > 1 else []
    yield Claim("In M3, no algorithm wins on every instance (§5.5).", checks, "The winners are " + _by_instance(third))


def _of_long_runs(ends: pd.DataFrame) -> Iterator[Claim]:
    objective = ends.set_index(PAIRING)["objective"]
    for model_best in BEST_OF_MODEL:
        winner = Pairing(*objective[[model_best.model]].idxmin())
        evidence = f"{winner} is, at {objective[winner]:,.0f} €/MW."
        yield Claim(f"{model_best} is its model's best long run (§5.6).", [winner == model_best], evidence)

    best = objective.groupby("model").min()
    evidence = f"The order is {', '.join(best.sort_values().index)}."
    yield Claim("M2 gives the best long run of all (§6).", [best.idxmin() == "M2"], evidence)
    spread = best.max() / best.min() - 1
    yield Claim("The models' best long runs lie within 1% (§6).", [spread < 0.01], f"They span {spread:.1%}.")
    counts = select(ends, model="M3")["turbines"]
    evidence = f"They end with {_listed(counts)}."
    yield Claim("M3's long runs keep their 40 turbines (§5.6).", counts == 40, evidence)


def _of_moves(heuristics: pd.DataFrame) -> Iterator[Claim]:
    def leader(pairing: Pairing, outcome: str) -> str:
        return str(select(heuristics, **pairing._asdict()).set_index("heuristic")[outcome].idxmax())

    favourite = leader(Pairing("M2", "BC1", "OI"), "uses")
    yield Claim("M2 BC1:OI uses LLH1 most (§5.6).", [favourite == "LLH1"], f"It uses {favourite} most.")
    leaders = [leader(pairing, "improved") for pairing in BEST_OF_MODEL]
    checks = [ours == printed for ours, printed in zip(leaders, ("LLH6", "LLH1", "LLH6"), strict=True)]
    finding = "LLH6, LLH1 and LLH6 improve most often in M1, M2 and M3 (§5.6)."
    yield Claim(finding, checks, f"{_listed(leaders)} do.")


def _by_instance(values: pd.Series) -> str:
    return _listed(f"{value} (I{instance})" for instance, value in values.items()) + "."


def _listed(items: Iterable[object]) -> str:
    words = list(map(str, items))
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
