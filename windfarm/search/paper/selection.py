"""The paper's selection methods (§4.3): which move to try next, from how each has done."""

from typing import Any

from windfarm.search.core.compiler import entry, inner
from windfarm.search.core.rng import random_index
from windfarm.search.core.state import INT, NONE, REAL, State, fill, record

SELECTIONS = ("SR", "SS", "BC1", "BC2", "BC3", "BC4")  # simple random, sequence-based, best choice
SR, SS, BC1, BC2, BC3, BC4 = range(6)
MAX_MOVES = 32
MAX_MEMORY = 100

History = Any  # a record of dtype HISTORY
HISTORY = record(
    moves=INT,  # how many there are
    memory=INT,  # the uses of each that BC3 and BC4 see
    previous=INT,  # the last move, or NONE
    uses=(INT, MAX_MOVES),  # how often each was tried
    wins=(INT, MAX_MOVES),  # how often it lowered the objective
    gain=(REAL, MAX_MOVES),  # and by how much in all
    recent=(REAL, (MAX_MOVES, MAX_MEMORY)),  # each move's last `memory` gains, as a ring
    pair_uses=(INT, (MAX_MOVES, MAX_MOVES)),  # `uses`, as [previous move, move]
    pair_wins=(INT, (MAX_MOVES, MAX_MOVES)),  # `wins`, likewise
)


def new_history(moves: int, memory: int, notional_gain: float) -> History:
    """Every move starts with one notional success; otherwise the first lucky one would be chosen for ever."""
    history = fill(HISTORY, moves=moves, memory=memory, previous=NONE, uses=1, wins=1, pair_uses=1, pair_wins=1)
    history["gain"] = history["recent"][:, 0] = notional_gain
    return history


@entry
def select(s: State, history: History, method: int) -> int:
    """The move of highest merit; ties break at random."""
    if method == SR or (method == SS and history.previous == NONE):
        return random_index(s, history.moves)
    chosen, highest, ties = 0, -1.0, 0
    for move in range(history.moves):
        merit = _merit(history, method, move)
        if merit > highest:
            chosen, highest, ties = move, merit, 1
        elif merit == highest:
            ties += 1
            chosen = move if random_index(s, ties) == 0 else chosen
    return chosen


@inner
def _merit(history: History, method: int, move: int) -> float:
    if method == SS:  # Algorithm 2
        return history.pair_wins[history.previous, move] / history.pair_uses[history.previous, move]
    if method == BC1:
        return history.wins[move] / history.uses[move]
    if method == BC2:
        return history.gain[move] / history.uses[move]
    seen, total = min(history.uses[move], history.memory), 0.0
    for use in range(seen):
        gain = history.recent[move, use]
        total += gain if method == BC4 else gain > 0
    return total / seen


@entry
def learn(history: History, move: int, gain: float) -> None:
    """Record a use of `move`, which lowered the objective by `gain` (0 if it did not)."""
    history.recent[move, history.uses[move] % history.memory] = gain
    history.uses[move] += 1
    history.wins[move] += gain > 0
    history.gain[move] += gain
    if history.previous != NONE:
        history.pair_uses[history.previous, move] += 1
        history.pair_wins[history.previous, move] += gain > 0
    history.previous = move
