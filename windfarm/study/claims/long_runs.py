"""Tests the findings that the paper draws from its long runs on the whole farm (§5.6 and §6).

A *long run* is a search of 20,000 iterations by default (half that in M1), where a short run has 1,000.
`runs` has a row for each of our own long runs, which may repeat the paper's with many seeds. `value`
names its column of objectives. A `Claim` holds a finding, our numbers, and an *answer* for each case:
True if our runs confirm it significantly, False if they contradict it significantly, and otherwise None.
`in_most_runs` answers whether something happens in more than half of the runs, by the binomial test.
`is_lower` tests whether one mean is below another, and `all_of` combines answers by "and". `summaries` has a row for
each algorithm, with the mean (`avg`) and the standard deviation of its runs.

The paper has three *models*. M1 places the turbines for power, and then changes only the cables. M2 and
M3 change turbines and cables together: M2 starts from random sites, and M3 from a placement like M1's.
An *algorithm*, such as BC1:OI, is a method that selects moves and a rule that accepts them. The moves
LLH1 to LLH10 are the paper's low-level heuristics. *The paper* is Butterwick et al. (2023).
"""

from itertools import permutations

import pandas as pd

from windfarm.study.claims.evidence import Mean, all_of, in_most_runs, is_lower, margin_of_error
from windfarm.study.claims.verdicts import Claim, standing_of
from windfarm.study.markup import listed
from windfarm.study.plan import Pairing
from windfarm.study.results import select
from windfarm.study.statistics import algorithm_names, summarise

# The paper's best algorithm for each model, and the move that most often improves its layout.
BEST_OF_MODEL = (Pairing("M1", "BC3", "IE"), Pairing("M2", "SR", "IE"), Pairing("M3", "BC4", "OI"))
MOST_USEFUL_MOVE = {"M1": "LLH6", "M2": "LLH1", "M3": "LLH6"}
TURBINES_OF_M3 = 40  # at the end of each of the paper's long runs of M3

M3_KEEPS_TURBINES = "The long runs of M3 keep all their 40 turbines (§5.6)."
USEFUL_MOVES = (
    "For the paper's best algorithm in each model, the move that most often improves the layout is LLH6 in M1 and M3, "
    "and LLH1 in M2 (§5.6)."
)


def best_algorithm_finding(best: Pairing) -> str:
    """Word the paper's finding that an algorithm makes the best long run of its model."""
    return f"In the long runs of {best.model}, {best.selection}:{best.acceptance} is the best algorithm (§5.6)."


def claims_about_long_runs(runs: pd.DataFrame, value: str) -> list[Claim]:
    """Test the paper's findings about the costs and the numbers of turbines at which long runs end."""
    runs = runs.assign(algorithm=runs["model"] + " " + algorithm_names(runs))
    summaries = summarise(runs, ["model", "algorithm"], value)
    repeated = runs["repeat"].nunique() > 1

    claims = []
    for best in BEST_OF_MODEL:
        rows = select(summaries, model=best.model)
        is_best = rows["algorithm"] == str(best)
        claims.append(_winner_leads(best_algorithm_finding(best), rows, is_best, repeated=repeated))
    is_m2 = summaries["model"] == "M2"
    claims.append(_winner_leads("M2 gives the best long run of all (§6).", summaries, is_m2, repeated=repeated))
    claims.append(_models_are_within_one_percent(summaries, repeated=repeated))
    claims.append(_m3_keeps_its_turbines(runs))
    return claims


def claims_about_moves(runs: pd.DataFrame) -> list[Claim]:
    """Test the paper's findings about which moves matter in a long run.

    For each run, `most_uses` names the move that was used most often, and `most_improved` the move
    that most often improved the layout.
    """
    return [_bc1_favours_llh1(runs), _same_moves_are_most_useful(runs)]


def _winner_leads(finding: str, summaries: pd.DataFrame, claimed: pd.Series, *, repeated: bool) -> Claim:
    """Test a finding that the lowest mean belongs to an algorithm in the mask `claimed`.

    If the runs were `repeated`, an undecided test is a statistical tie, and the finding is then judged consistent
    with our runs. Otherwise the finding stays undecided, since one run decides nothing.
    """
    # The standing says whether a claimed algorithm leads, and by what percentage the best of them trails if not.
    standing = standing_of(summaries, claimed)
    return Claim(
        finding,
        [standing.leads],
        standing.sentence,
        tie_is_consistent=repeated,
        behind_percent=standing.behind_percent,
    )


def _models_are_within_one_percent(summaries: pd.DataFrame, *, repeated: bool) -> Claim:
    """Test whether the models' best means lie within 1% of each other: each must be below 1.01 times every other.

    The evidence gives a margin of error only if the runs were `repeated`, since a single run has none.
    """
    best_means = Mean.per_algorithm(summaries.sort_values("avg").groupby("model").head(1))
    answer = all_of(is_lower(first, second.scaled(1.01)) for first, second in permutations(best_means, 2))

    lowest, highest = best_means[0], best_means[-1]
    evidence = f"The highest of the three means is {highest.value / lowest.value - 1:.2%} above the lowest."
    if repeated:
        evidence += f" The margin of error is {margin_of_error(lowest, highest) / lowest.value:.2%}."
    return Claim("The best long runs of the three models lie within 1% of each other (§6).", [answer], evidence)


def _m3_keeps_its_turbines(runs: pd.DataFrame) -> Claim:
    """Test, for each algorithm of M3, whether most runs end with as many turbines as the paper's do.

    M3 may remove turbines, and a smaller farm costs less per MW, yet the paper's runs end with the most
    that are allowed. That is one of our reasons to think that some of its moves were inactive.
    """
    m3 = select(runs, model="M3")
    kept_all = m3["turbines"] == TURBINES_OF_M3
    answers = [in_most_runs(outcomes) for _, outcomes in kept_all.groupby(m3["algorithm"].to_numpy())]
    evidence = (
        f"They do so in {kept_all.sum()} of {len(m3)} runs, and end with {m3['turbines'].mean():.0f} "
        "turbines on average."
    )
    return Claim(M3_KEEPS_TURBINES, answers, evidence)


def _bc1_favours_llh1(runs: pd.DataFrame) -> Claim:
    """Test whether LLH1, which moves a turbine, is the most used move in most long runs of M2 with BC1:OI."""
    agrees = select(runs, model="M2", selection="BC1", acceptance="OI")["most_uses"] == "LLH1"
    finding = "In the long run of M2, BC1:OI picks LLH1 more often than any other move (§5.6)."
    return Claim(finding, [in_most_runs(agrees)], f"It does so in {agrees.sum()} of {len(agrees)} runs.")


def _same_moves_are_most_useful(runs: pd.DataFrame) -> Claim:
    """Test, for each model's best algorithm, whether most of our runs have the same most useful move as the paper's.

    A run's most useful move is the one that improved the layout most often.
    """
    answers = []
    counts = []
    for best in BEST_OF_MODEL:
        agrees = select(runs, **best._asdict())["most_improved"] == MOST_USEFUL_MOVE[best.model]
        answers.append(in_most_runs(agrees))
        counts.append(f"{agrees.sum()} of {len(agrees)} runs of {best.model}")
    return Claim(USEFUL_MOVES, answers, f"The named move gives the most improvements in {listed(counts)}.")
