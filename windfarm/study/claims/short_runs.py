"""Tests the findings that the paper draws from its short runs (§5.3 to §5.5, Tables 3–5).

Every function takes `summaries`, which has a row for each model, instance and algorithm of our own
short runs: the columns of `statistics.summarise`, and the name of the `algorithm`, such as "SR:IE".
A `Claim` holds a finding, our numbers, and an *answer* for each case that we ran: True if our runs
confirm it significantly, False if they contradict it significantly, and otherwise None. The test
`leads(candidates, others)` answers whether the lowest mean is that of a candidate, `is_lower` tests whether one mean is
below another, and `all_of` combines answers by "and". `Mean.pooled` is one mean for several algorithms together,
and `Mean.per_algorithm` a separate mean for each. `opposite` swaps the answers True and False.

A claim with no answers gets the verdict "not tested". `rests_on` names the model and instance of the paper's tables
from which a finding comes. If the paper prints means there that are lower than its own objective allows, the verdict is
"cannot be tested". With `tie_is_consistent`, an undecided case counts as agreeing with the finding.

The paper has three *models*. M1 places the turbines for power, and then changes only the cables. M2 and
M3 change turbines and cables together: M2 starts from random sites, and M3 from a placement like M1's.
An *algorithm* is a method that selects moves, such as SR or BC3, with a rule that accepts them: OI (only
improving), IE (improving or equal), GD (great deluge) or SA (simulated annealing). The *short runs* are the repeated
runs on Instances 1 to 3, which are small parts of the Borssele wind farm.
*The paper* is Butterwick et al. (2023).
"""

import math
from typing import NamedTuple

import pandas as pd

from windfarm.study.claims.evidence import Answer, Mean, all_of, is_lower, leads, opposite
from windfarm.study.claims.verdicts import Claim, standing_of
from windfarm.study.markup import listed
from windfarm.study.results import select

ANNEALING_IS_WORSE = "In M2, the acceptance rules OI and IE end with lower costs than SA (Table 4)."


class _NamedWinner(NamedTuple):
    """A finding that one selection method or algorithm is the best of its model on some instances."""

    model: str
    column: str  # "selection" or "algorithm": the column that holds the winner's name
    name: str
    instances: list[int]
    finding: str


NAMED_WINNERS = (
    _NamedWinner(
        "M1", "selection", "BC3", [1, 2], "In M1, BC3 is the best selection method on Instances 1 and 2 (§5.3)."
    ),
    _NamedWinner("M1", "algorithm", "SR:SA", [3], "In M1, SR:SA is the best algorithm on Instance 3 (§5.3)."),
    _NamedWinner(
        "M2", "selection", "SR", [1, 2], "In M2, SR is the best selection method on Instances 1 and 2 (§5.4)."
    ),
    _NamedWinner("M2", "algorithm", "BC1:OI", [3], "In M2, BC1:OI is the best algorithm on Instance 3 (§5.4)."),
)


def claims_about_short_runs(summaries: pd.DataFrame) -> list[Claim]:
    """Test each of the paper's findings about its short runs, in the order of the report."""
    return [
        _annealing_is_worse(summaries),
        _m2_beats_m1(summaries),
        _instance_3_is_cheapest(summaries),
        *(_named_winner_leads(summaries, winner) for winner in NAMED_WINNERS),
        _m3_has_no_overall_winner(summaries),
    ]


def _annealing_is_worse(summaries: pd.DataFrame) -> Claim:
    """Test, on each instance of M2, whether OI and IE both beat SA on average over the selection methods."""
    m2 = select(summaries, model="M2")
    means = m2.pivot_table("avg", ["instance", "selection"], "acceptance")
    means = means.reindex(columns=["OI", "IE", "SA"]).dropna()

    answers = []
    if not means.empty:
        for _, rows in m2.groupby("instance"):
            annealing = Mean.pooled(select(rows, acceptance="SA"))
            greedy_rules = [Mean.pooled(select(rows, acceptance=rule)) for rule in ("OI", "IE")]
            answers.append(all_of(is_lower(greedy, annealing) for greedy in greedy_rules))

    both_ahead = means[["OI", "IE"]].max(axis="columns") < means["SA"]
    evidence = f"Both do so in {both_ahead.sum()} of the {len(means)} combinations of selection method and instance."
    return Claim(ANNEALING_IS_WORSE, answers, evidence)


def _m2_beats_m1(summaries: pd.DataFrame) -> Claim:
    """Test, on Instances 1 and 2, whether the best algorithm of M1 and M2 together belongs to M2."""
    best_means = summaries.pivot_table("avg", "instance", "model", aggfunc="min")
    best_means = best_means.reindex(index=[1, 2], columns=["M1", "M2"])
    excess_of_m2 = (best_means["M2"] / best_means["M1"] - 1).dropna()  # where both models were run

    answers = []
    for instance in excess_of_m2.index:
        m1 = Mean.per_algorithm(select(summaries, model="M1", instance=instance))
        m2 = Mean.per_algorithm(select(summaries, model="M2", instance=instance))
        answers.append(leads(m2, m1))

    differences = excess_of_m2.map(lambda share: f"{abs(share):.1%} {'higher' if share > 0 else 'lower'}")
    evidence = f"Compared with M1's best algorithm, M2's best has a mean cost that is {_list_by_instance(differences)}."
    if answers and all(answer is None for answer in answers):
        evidence += " No difference is significant."
    return Claim("M2 ends with lower costs than M1 on Instances 1 and 2 (Tables 3 and 4).", answers, evidence)


def _instance_3_is_cheapest(summaries: pd.DataFrame) -> Claim:
    """Test whether M1's mean over all its algorithms is lower on Instance 3 than on Instances 1 and 2."""
    m1 = select(summaries, model="M1")
    means = {instance: Mean.pooled(rows) for instance, rows in m1.groupby("instance")}
    answers = []
    if 3 in means:
        answers = [is_lower(means[3], means[other]) for other in (1, 2) if other in means]

    costs = pd.Series({instance: f"{mean.value:,.0f} €/MW" for instance, mean in means.items()})
    finding = "M1 ends with lower costs on Instance 3 than on Instances 1 and 2 (§5.3)."
    return Claim(finding, answers, f"Our mean is {_list_by_instance(costs)}.", rests_on=("M1", 3))


def _named_winner_leads(summaries: pd.DataFrame, winner: _NamedWinner) -> Claim:
    """Test whether the paper's winner leads in our runs too, on each instance for which the paper names it.

    `standing_of` compares the `claimed` rows with the others. It gives the answer of `leads`, a sentence for the
    evidence, and the percentage by which the best claimed algorithm trails the leader.
    """
    standings = {}
    for instance in winner.instances:
        rows = select(summaries, model=winner.model, instance=instance)
        claimed = rows[winner.column] == winner.name
        if claimed.any() and not claimed.all():  # we ran the winner, and something to compare it with
            standings[instance] = standing_of(rows, claimed)

    sentences = [f"On Instance {instance}, {standing.sentence}" for instance, standing in standings.items()]
    return Claim(
        winner.finding,
        [standing.leads for standing in standings.values()],
        " ".join(sentences),
        rests_on=(winner.model, winner.instances[0]),
        tie_is_consistent=_all_repeated(summaries),
        # This is the furthest that the paper's winner lies behind our best algorithm, on any of the instances.
        behind_percent=max((standing.behind_percent for standing in standings.values()), default=math.nan),
    )


def _m3_has_no_overall_winner(summaries: pd.DataFrame) -> Claim:
    """Test whether every algorithm of M3 is significantly behind another on at least one instance."""
    m3 = select(summaries, model="M3")
    algorithms = m3["algorithm"].unique()
    means_by_instance = [
        dict(zip(rows["algorithm"], Mean.per_algorithm(rows), strict=True)) for _, rows in m3.groupby("instance")
    ]
    leads_everywhere = [_leads_on_every_instance(algorithm, means_by_instance) for algorithm in algorithms]
    answers = []
    if len(means_by_instance) > 1 and len(algorithms) > 1:
        answers.append(all_of(map(opposite, leads_everywhere)))

    leaders = m3.sort_values("avg", kind="stable").groupby("instance")["algorithm"].first()
    beaten = sum(answer is False for answer in leads_everywhere)
    evidence = (
        f"The lowest mean is that of {_list_by_instance(leaders)}. Of the {len(algorithms)} algorithms, {beaten} are "
        "significantly behind the leader on at least one instance."
    )
    finding = "In M3, no algorithm is the best on every instance (§5.5)."
    return Claim(finding, answers, evidence, rests_on=("M3", 1), tie_is_consistent=_all_repeated(summaries))


def _leads_on_every_instance(algorithm: str, means_by_instance: list[dict[str, Mean]]) -> Answer:
    """Test whether an algorithm has the lowest mean on all instances, correcting for their number.

    Each entry of `means_by_instance` gives every algorithm's mean on one instance, by the algorithm's name. A loss on
    any one instance makes the answer False, which is why the tests need a Bonferroni correction.
    """
    answers = []
    for means in means_by_instance:
        others = [mean for name, mean in means.items() if name != algorithm]
        answers.append(leads([means[algorithm]], others, tests=len(means_by_instance)))
    return all_of(answers)


def _all_repeated(summaries: pd.DataFrame) -> bool:
    """Return whether every algorithm was run more than once. Otherwise an undecided test does not mean a tie."""
    return bool((summaries["repeats"] > 1).all())


def _list_by_instance(values: pd.Series) -> str:
    """List values that are indexed by instance, as in "a on Instance 1 and b on Instance 2"."""
    return listed(f"{value} on Instance {instance}" for instance, value in values.items())
