"""How the answers of statistical tests become a verdict on one of the paper's findings.

A finding covers one or more *cases*, such as instances. The test of a case answers True (confirmed),
False (contradicted) or None (undecided). Most findings name a best algorithm, the *paper's winner*,
which is compared with our *leader*, the algorithm that has the lowest mean in our runs. The test
`leads(candidates, others)` answers whether the lowest mean is that of a candidate.

The paper's *models*, M1 to M3, are its three ways to search. An *algorithm* is a *selection method*,
which chooses the next move, with a rule for accepting moves. A `Mean` is a mean objective with the
variance of that estimate, and `Mean.pooled` makes one from one or more rows of summaries.

The *lower bound*, or theoretical minimum, is the lowest cost that the paper's own objective allows.
Some of the paper's printed results are below it, so no correct run can reproduce them.
*The paper* is Butterwick et al. (2023).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from windfarm.study import paper
from windfarm.study.claims.evidence import Answer, Mean, leads, margin_of_error
from windfarm.study.results import select

HOLDS = "holds"  # the runs confirm every case
CONSISTENT = "consistent"  # the finding is a ranking, and the runs contradict no case of it
HOLDS_IN_PART = "holds in part"  # some cases agree with the runs, and others do not
DOES_NOT_HOLD = "does not hold"  # no case agrees with the runs, and at least one is contradicted
UNDECIDED = "undecided"  # no case is confirmed or contradicted
CANNOT_BE_TESTED = "cannot be tested"  # the finding rests on costs that the paper's model does not allow
NOT_TESTED = "not tested"  # the study leaves out the runs that the finding is about


class Judgement(NamedTuple):
    """A row of the table of verdicts. `verdict` is one of the constants above, and `Claim` describes the rest."""

    finding: str
    verdict: str
    evidence: str
    behind_percent: float = math.nan


class Claim(NamedTuple):
    """One of the paper's findings, and what our runs say about it."""

    finding: str  # as a sentence
    answers: Sequence[Answer]  # one for each case that our runs cover
    evidence: str  # sentences that give our numbers
    rests_on: tuple[str, int] | None = None  # the model and instance of the paper's tables that it comes from
    tie_is_consistent: bool = False  # whether the finding is a ranking, which a statistical tie does not refute
    behind_percent: float = math.nan  # the furthest that the paper's winner lies behind our leader

    def judged(self) -> Judgement:
        """Return the verdict on the finding, with the evidence to print beside it.

        A finding that rests on means below the lower bound cannot be tested, whatever our runs show.
        """
        if self.rests_on and _has_impossible_means(*self.rests_on):
            model, instance = self.rests_on
            reason = f"The paper's results for {model} on Instance {instance} are below the theoretical minimum."
            evidence = f"{reason} {self.evidence}" if self.answers else reason
            return Judgement(self.finding, CANNOT_BE_TESTED, evidence)
        if not self.answers:
            return Judgement(self.finding, NOT_TESTED, evidence="")
        return Judgement(self.finding, self._verdict(), self.evidence, self.behind_percent)

    def _verdict(self) -> str:
        """Combine the answers for the cases, of which there is at least one, into a single verdict."""
        if all(self.answers):
            return HOLDS
        some_contradicted = False in self.answers
        # In a ranking, an undecided case is a statistical tie, and so counts as agreeing with the finding.
        if self.tie_is_consistent and None in self.answers:
            return HOLDS_IN_PART if some_contradicted else CONSISTENT
        if any(self.answers):
            return HOLDS_IN_PART
        return DOES_NOT_HOLD if some_contradicted else UNDECIDED


def _has_impossible_means(model: str, instance: int) -> bool:
    """Return whether the paper prints a mean for this model and instance that is below the lower bound."""
    entries = select(paper.entries_below_lower_bound(), model=model, instance=instance)
    return bool((entries["avg"] < paper.objective_floor()).any())


class Standing(NamedTuple):
    """Where the paper's winner stands among the algorithms of one comparison."""

    leads: Answer  # whether it has the lowest mean, or None if the test cannot tell
    behind_percent: float  # how far its mean lies above our leader's; 0 if it is the leader
    sentence: str  # the same in words, as evidence for the report


def standing_of(summaries: pd.DataFrame, claimed: pd.Series) -> Standing:
    """Compare the best of the algorithms that the paper says are best with the best of the others.

    `summaries` are rows of `statistics.summarise` with a column `algorithm`. The mask `claimed` marks
    the paper's winner, which is several rows if the paper names only a selection method or a model.
    """
    winners = summaries[claimed]
    others = summaries[~claimed]
    answer = leads(Mean.per_algorithm(winners), Mean.per_algorithm(others))

    best_winner = winners.nsmallest(1, "avg")
    best_other = others.nsmallest(1, "avg")
    winner_name = best_winner["algorithm"].item()
    other_name = best_other["algorithm"].item()
    other_mean = best_other["avg"].item()
    gap = best_winner["avg"].item() / other_mean - 1
    if gap > 0:
        sentence = f"{winner_name} is {gap:.2%} behind the leader, {other_name}."
    else:
        sentence = f"{winner_name} leads, and is {-gap:z.2%} ahead of {other_name}."

    # This is the margin by which any of the others would have to lead in order to contradict the finding, so its
    # Bonferroni correction covers them all. It is NaN if an algorithm has only one run.
    margin = margin_of_error(Mean.pooled(best_winner), Mean.pooled(best_other), tests=len(others))
    if answer is not None:
        sentence += " The gap is significant."
    elif not math.isnan(margin):
        sentence += f" The gap is not significant, as its margin of error is {margin / other_mean:.2%}."
    return Standing(answer, 100 * max(gap, 0), sentence)
