"""Selection methods and acceptance rules, on histories short enough to work out by hand."""

import math
from collections import Counter

import numpy as np
import pytest

from windfarm.search.core.records import fill
from windfarm.search.core.state import State
from windfarm.search.paper.acceptance import ACCEPTANCES, Status, accepts
from windfarm.search.paper.selection import SELECTIONS, learn, new_history, select

# With the notional first success of 10:  rate  mean   rate and mean of the last five
GAINS = [
    [1] * 12 + [0, 0],  #                 0.87  1.5    0.6   0.6
    [900, 0, 0, 0, 0, 0],  #              0.29  130    0     0
    [0, 0, 0, 1, 1, 1, 1, 1],  #          0.67  1.7    1     1
    [0, 0, 0, 0, 0, 50],  #               0.29  8.6    0.2   10
]


@pytest.fixture
def state():
    return State.new()


def shares(state, method, uses, draws=4000):
    history = new_history(4, 5, 10.0)
    for move, gain in uses:
        learn(history, move, float(gain))
    counts = Counter(select(state, history, SELECTIONS.index(method)) for _ in range(draws))
    return [counts[move] / draws for move in range(4)]


@pytest.mark.parametrize(("method", "winner"), [("BC1", 0), ("BC2", 1), ("BC3", 2), ("BC4", 3)])
def test_best_choice(state, method, winner):
    assert shares(state, method, [(move, gain) for move in range(4) for gain in GAINS[move]])[winner] == 1


def test_simple_random_ignores_the_past(state):
    assert shares(state, "SR", [(0, 5), (1, 0)]) == pytest.approx([0.25] * 4, abs=0.03)


@pytest.mark.parametrize("method", SELECTIONS[2:])
def test_an_untried_move_beats_one_that_failed_and_ties_break_at_random(state, method):
    assert shares(state, method, [(0, 0), (1, 0)]) == pytest.approx([0, 0, 0.5, 0.5], abs=0.03)


def test_sequences_follow_the_previous_move(state):
    uses = [(0, 0), (1, 0), (0, 0), (2, 7), (0, 0), (3, 0), (0, 0), (0, 0)]  # after move 0, only move 2 has paid
    assert shares(state, "SS", uses) == [0, 0, 1, 0]
    assert shares(state, "SS", [*uses, (2, 0)]) == pytest.approx([0, 1 / 3, 1 / 3, 1 / 3], abs=0.03)  # 2 → 0 failed


def chance(state, rule, candidate, iteration, draws=1):
    """From 850, in a run of 100 iterations that began at 1,000."""
    status = Status.new(iteration=iteration, iterations=100, initial=1000, current=850, best=800)
    fill(status, deluge_end=0.75, annealing_unit=0.1)
    return np.mean([accepts(state, status, ACCEPTANCES.index(rule), float(candidate)) for _ in range(draws)])


@pytest.mark.parametrize(("rule", "expected"), [("OI", [1, 0, 0]), ("IE", [1, 1, 0])])
def test_only_improving_and_improving_or_equal(state, rule, expected):
    assert [chance(state, rule, candidate, 0) for candidate in (849, 850, 851)] == expected


def test_the_deluge_falls_from_the_initial_objective_to_three_quarters_of_it(state):
    assert [chance(state, "GD", candidate, 40) for candidate in (899.9, 900.1)] == [1, 0]
    assert [chance(state, "GD", candidate, 99) for candidate in (849, 851)] == [1, 0]


@pytest.mark.parametrize(
    ("candidate", "iteration", "exponent"), [(950, 0, -1), (950, 50, -2), (851, 100, -1), (840, 99, 0)]
)
def test_annealing(state, candidate, iteration, exponent):
    assert chance(state, "SA", candidate, iteration, 4000) == pytest.approx(math.exp(exponent), abs=0.025)
