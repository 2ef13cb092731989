"""The paper's selection methods (§4.3, Algorithm 2): which move to try next, given how each has done so far.

A *move* is a low-level heuristic that edits the layout. It *wins* if it lowers the objective, and its *gain* is by how
much. A `method` is an index into `SELECTIONS`. SR, simple random, draws any move. The others go by the highest merit:

- SS, sequence-based: its rate of wins straight after the previous move.
- BC1 and BC2, best choice: its rate of wins, and its mean gain.
- BC3 and BC4: the same two, over only its latest few uses.

*The paper* is Butterwick et al. (2023).
"""

from windfarm.search.core.compiler import njit_entry, njit_inner
from windfarm.search.core.records import Array, Record, shape
from windfarm.search.core.state import NONE, State, random_index

SELECTIONS = ("SR", "SS", "BC1", "BC2", "BC3", "BC4")
SR, SS, BC1, BC2, BC3, BC4 = range(len(SELECTIONS))
MAX_MOVES = 32
MAX_MEMORY = 100


class History(Record):
    """How each move has done in this run."""

    move_count: int
    memory: int  # how many of a move's latest uses BC3 and BC4 see
    previous: int  # the last move, or NONE
    uses: Array[int] = shape(MAX_MOVES)
    wins: Array[int] = shape(MAX_MOVES)
    gain: Array[float] = shape(MAX_MOVES)  # in all
    recent_gains: Array[float] = shape(MAX_MOVES, MAX_MEMORY)  # the latest `memory` of them, as a ring buffer
    pair_uses: Array[int] = shape(MAX_MOVES, MAX_MOVES)  # `uses`, as [previous move, move]
    pair_wins: Array[int] = shape(MAX_MOVES, MAX_MOVES)  # `wins`, likewise


def new_history(move_count: int, memory: int, notional_gain: float) -> History:
    """Start a history in which every move has had one win. Otherwise the first lucky move would be chosen for ever.

    `notional_gain` is the gain of that imaginary win, in the objective's unit. The caller keeps `memory` between 1 and
    `MAX_MEMORY`.
    """
    history = History.new(move_count=move_count, memory=memory, previous=NONE, uses=1, wins=1, pair_uses=1, pair_wins=1)
    history["gain"] = notional_gain
    history["recent_gains"][:, 0] = notional_gain
    return history


@njit_entry
def select(state: State, history: History, method: int) -> int:
    """Return the number of the move that a selection method tries next. Ties break by the random numbers of `state`."""
    if method == SR or (method == SS and history.previous == NONE):
        return random_index(state, history.move_count)
    chosen = 0
    highest = -1.0
    ties = 0
    for move in range(history.move_count):
        merit = _merit(history, method, move)
        if merit > highest:
            chosen = move
            highest = merit
            ties = 1
        elif merit == highest:
            ties += 1
            if random_index(state, ties) == 0:  # this leaves every tied move the same chance
                chosen = move
    return chosen


@njit_inner
def _merit(history: History, method: int, move: int) -> float:
    """Return the figure by which a selection method ranks a move."""
    if method == SS:  # Algorithm 2
        return history.pair_wins[history.previous, move] / history.pair_uses[history.previous, move]
    if method == BC1:
        return history.wins[move] / history.uses[move]
    if method == BC2:
        return history.gain[move] / history.uses[move]
    remembered = min(history.uses[move], history.memory)
    total = 0.0
    for use in range(remembered):
        gain = history.recent_gains[move, use]
        if method == BC4:
            total += gain
        elif gain > 0:
            total += 1
    return total / remembered


@njit_entry
def learn(history: History, move: int, gain: float) -> None:
    """Record, for later selections, a use of `move` that lowered the objective by `gain` (0 if it did not)."""
    win = 1 if gain > 0 else 0
    history.recent_gains[move, history.uses[move] % history.memory] = gain
    history.uses[move] += 1
    history.wins[move] += win
    history.gain[move] += gain
    if history.previous != NONE:
        history.pair_uses[history.previous, move] += 1
        history.pair_wins[history.previous, move] += win
    history.previous = move
