"""The optimiser's move on a movable substation.

A *feeder* is a cable into a substation. A *branch* is all that hangs from one feeder, and its *feeder root* is the
turbine that has that cable.

`state.nodes` holds the layout that a move edits. The substations come first, so `state.first_turbine` is also their
number. Each later node, up to `state.end`, is a turbine, or is vacant and has the site NONE. A turbine's `parent` is
the node that its cable feeds, and its `price` is that cable's in €/m. The *export cable* runs straight from a
substation to the landing on shore. `state.export` holds the landing's position and that cable's price, which is 0 if
the farm has no landing.
"""

import math

from windfarm.search.core.compiler import int64, njit_inner
from windfarm.search.core.edits import Spot, distance, feeder_root, move_to, reroot
from windfarm.search.core.state import EURO, NONE, SUBSTATION, State, random_index, uniform
from windfarm.search.optimiser.neighbourhoods import clear_point

MIN_SUBSTATION_STEP = 0.05  # m; a step is drawn on a log scale from this up to half the width of the area
CHEAPEST_POSITION_PROBABILITY = 0.3  # that the substation goes to where its cables would cost least
REROOT_PROBABILITY = 0.5  # that each of its branches then feeds it from its nearest turbine
WEISZFELD_STEPS = 40


@njit_inner
def move_substation(state: State) -> bool:
    """Move a random substation, whose feeders follow. Return False, with no edit, if it is fixed or finds no room.

    The substation takes a random step, or sometimes goes to where its cables would cost least. Half the time, each of
    its branches then moves its feeder to the turbine that is now nearest. The annealer calls this move "resite", and
    afterwards scores the edited layout and keeps or undoes it.
    """
    substation = random_index(state, state.first_turbine)
    if not state.is_movable[substation]:
        return False
    node, extent = state.nodes[substation], state.area.extent  # west, south, east and north of where it may stand
    max_step = max(extent[2] - extent[0], extent[3] - extent[1]) / 2
    # The square root tilts the draw towards long steps.
    step = MIN_SUBSTATION_STEP * (max_step / MIN_SUBSTATION_STEP) ** math.sqrt(uniform(state))
    angle = 2 * math.pi * uniform(state)
    x, y = node.x + step * math.cos(angle), node.y + step * math.sin(angle)
    if uniform(state) < CHEAPEST_POSITION_PROBABILITY:
        x, y = _cheapest_position(state, substation, x, y)
    # Pull the point into the area, and push it `substation_room` metres away from every turbine (NONE exempts none).
    mover = int64(NONE)  # no turbine moves; for a plain constant, numba would compile `clear_point` again
    x, y, is_clear = clear_point(state, x, y, mover, state.limits.substation_room)
    if not is_clear:
        return False

    export_cost = state.export.price * math.hypot(x - state.export.x, y - state.export.y)
    move_to(state, substation, Spot(SUBSTATION, x, y, int(export_cost * EURO)))  # costs are held as integers
    # The tests for crossings and clearance take each node as a line to (parent_x, parent_y). A substation's is a point.
    node.parent_x, node.parent_y = x, y
    if uniform(state) < REROOT_PROBABILITY:
        for turbine in range(state.first_turbine, state.end):
            root = feeder_root(state, turbine)
            if state.nodes[root].parent != substation:  # this also skips a vacant node, which has no parent
                continue
            if distance(state, turbine, substation) < distance(state, root, substation):
                reroot(state, root, turbine, substation)  # the branch's feeder now leaves from this turbine
    return True


@njit_inner
def _cheapest_position(state: State, substation: int, x: float, y: float) -> tuple[float, float]:
    """Return where a substation's feeders and export cable would cost least if they were straight.

    That is a weighted Weber point, which Weiszfeld's iteration approaches from (x, y): each cable pulls with its price
    divided by its length.
    """
    roots, export = state.scratch.candidates, state.export  # a spare array, here for the feeder roots
    feeder_count = 0
    for turbine in range(state.first_turbine, state.end):
        if state.nodes[turbine].parent == substation:
            roots[feeder_count] = turbine
            feeder_count += 1
    for _ in range(WEISZFELD_STEPS):  # the tiny terms guard against division by zero
        total_pull = export.price / (math.hypot(x - export.x, y - export.y) + 1e-6) + 1e-30
        east, north = total_pull * (export.x - x), total_pull * (export.y - y)
        for feeder in range(feeder_count):
            root = state.nodes[roots[feeder]]
            pull = root.price / (math.sqrt((root.x - x) ** 2 + (root.y - y) ** 2) + 1e-6)
            total_pull += pull
            east += pull * (root.x - x)
            north += pull * (root.y - y)
        x, y = x + east / total_pull, y + north / total_pull
    return x, y
