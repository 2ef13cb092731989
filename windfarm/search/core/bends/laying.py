"""Laying bent cables for a proposed layout: which cable gives way, and what counts as a conflict between two.

The *proposal* is the layout as a move has edited it. Its *nodes* are the turbines and substations, and those that the
move changed are listed as *touched*, since only listed nodes are scored and rolled back. A cable goes by the index of
the node that it leaves, and must keep the *clearance*, a distance in metres, from every node but its own two ends.

A cable that the proposal changed goes round the nodes and the shorter cables. The longer cables that it crosses, and
any cable that a moved node now stands on, are *ripped up* and laid again round everything. All these detours share a
budget in euros, beyond which the proposal would be rejected anyway. A crossing or a close pass that cannot be mended is
left as a *conflict*, for which the search pays a penalty. A cable that is waiting to be laid is *pending*.

A cable keeps `BORDER_MARGIN` (0.2 mm) clear of the border's corners, so that rounding never takes it outside. The
*border* is the edge of the *free space*, in which cables may run. A cable that cannot stay inside it is *blocked*, and
the layout is then infeasible.

A cable's *detour* is the metres that its bends add to the straight line between its ends, and its `price` is in euros a
metre. Scoring straightens a cable and clears its `path.is_laid` when one of its ends moves, which is how the changed
cables are known here. A node whose parent is NONE has no cable, and one whose site is NONE is a vacant slot.
"""

import math
from typing import NamedTuple, Self

from windfarm.search.core.bends.detours import BORDER_ONLY, PathRequest, cable_segment, find_detour
from windfarm.search.core.bends.free_space import BORDER_MARGIN, FreeSpaceTables, PathScratch
from windfarm.search.core.compiler import int64, njit_entry, njit_inlined, njit_inner, njit_merged
from windfarm.search.core.conflicts import LinkedLaying, lay_cables
from windfarm.search.core.edits import has_moved, touch
from windfarm.search.core.flow import update_flow
from windfarm.search.core.geometry import bounding_box, chord, cross, enters, passes_within
from windfarm.search.core.records import Array
from windfarm.search.core.state import CABLE_GAP, NONE, Node, Outline, State, uniform

MAX_EXTRA_RADIUS = 0.3  # m; a cable keeps a random part of this from what it rounds, so that others can lie inside it
GIVE_WAY_PROBABILITY = 0.25  # that a changed cable goes round all other cables, and not only the shorter ones
STRAIGHT_START_PROBABILITY = 0.2  # that a path is sought from the straight line, and not from the shortest path


class BentCables(NamedTuple):
    """How the search lays and checks cables that may bend, through the interface `conflicts.CableLaying`.

    Its methods, but for `of`, are compiled.
    """

    space: FreeSpaceTables
    scratch: PathScratch

    @classmethod
    def of(cls, space: FreeSpaceTables) -> Self:
        """Pair a farm's free space, which threads share, with working memory for one search."""
        return cls(space, PathScratch.new())

    def lay(self, state: State, euros: float) -> bool:
        """Find a path for each cable that the proposal changed. Return False if the detours cost more than `euros`.

        The paths are stored in `state`. A blocked cable also gives False, if `euros` is finite. After False some cables
        may have no path, so the caller must reject the proposal.
        """
        return _lay_cables(state, self, euros)

    def bulge(self, node: Node) -> float:
        """Return the metres by which a node's cable sticks out of the box round its two ends.

        The quick test for cables that are near each other widens that box by this much, so as to miss no bend.
        """
        return node.path.bulge

    def crossings(self, state: State, nodes: Array[Node], first: int, second: int) -> int:
        """Count the places at which the cables of two nodes cross. Most are straight, which needs only one test.

        `nodes` are those of either the proposal or the layout that was last accepted.
        """
        if nodes[first].path.bend_count + nodes[second].path.bend_count == 0:
            return int(cross(chord(nodes[first]), chord(nodes[second])))
        return _bent_crossings(state, nodes, int64(first), int64(second))

    def close_passes(self, state: State, nodes: Array[Node], cable: int, x: float, y: float) -> int:
        """Count the segments of a node's cable that pass within the clearance of the point (x, y)."""
        count = 0
        for number in range(nodes[cable].path.bend_count + 1):
            count += passes_within(cable_segment(state, nodes, cable, number), x, y, state.limits.clearance)
        return count


@njit_entry
def lay_loaded_layout(state: State, laying: LinkedLaying, border: Outline) -> None:
    """Lay the cables of a layout that has just been loaded: check the paths that came with it, and find the rest.

    `laying` holds the farm's `BentCables`, and `border` is the edge of their free space.
    """
    update_flow(state)  # this sets the far end, the length and the price of each cable
    for cable in range(state.first_turbine, state.end):
        path = state.nodes[cable].path
        if path.is_laid:
            _update_length(state, cable)
            for number in range(path.bend_count + 1):
                path.is_blocked |= enters(border, cable_segment(state, state.nodes, cable, number), BORDER_MARGIN)
    lay_cables(state, laying, math.inf)


@njit_merged
def _lay_cables(state: State, laying: BentCables, euros: float) -> bool:
    """Lay the changed cables, and then those that must give way. Return False if that overspends the budget `euros`.

    If any length has changed, the cables' costs and losses are brought up to date too. Once the budget is overspent,
    the loops go on only to clear the marks of the pending cables.
    """
    scratch = laying.scratch
    changed_count = state.touched_count  # the cables that give way are touched later
    needs_resizing = False
    scratch.ripped_up_count = 0
    for position in range(changed_count):
        node = state.nodes[state.touched[position]]
        scratch.is_pending[state.touched[position]] = node.parent != NONE and not node.path.is_laid

    for position in range(changed_count):
        cable = state.touched[position]
        node = state.nodes[cable]
        if node.parent != NONE and not node.path.is_laid:
            scratch.is_pending[cable] = False
            if euros >= 0:
                euros -= _lay_changed_cable(state, laying, cable, euros)
                needs_resizing |= node.path.bend_count > 0 or node.path.is_blocked

    if 0 <= euros < math.inf:  # a layout that is being loaded has no budget, and all its nodes seem to have moved
        for position in range(changed_count):
            _rip_up_cables_under(state, laying, state.touched[position])

    for position in range(scratch.ripped_up_count):
        cable = scratch.ripped_up[position]
        node = state.nodes[cable]
        scratch.is_pending[cable] = False
        # If no path is found, the cable keeps its old one, and with it the conflict.
        if euros >= 0 and _seek_path(state, laying, cable, _affordable_length(node, euros), math.inf):
            euros += node.path.detour * node.price
            touch(state, cable)
            _store_path(state, scratch, cable)
            euros -= node.path.detour * node.price
            needs_resizing = True

    if needs_resizing and euros >= 0:
        update_flow(state)
    return euros >= 0


@njit_inlined
def _affordable_length(node: Node, euros: float) -> float:
    """Return how long a node's cable could become for this many more euros.

    The result, in metres, bounds the search for a path. The 1e-9 guards against a cable whose price is zero.
    """
    return node.length + euros / (node.price + 1e-9)


@njit_merged
def _lay_changed_cable(state: State, laying: BentCables, cable: int, euros: float) -> float:
    """Find a path for a changed cable, rip up the cables that it crosses, and return what its detour costs.

    At random, the cable sometimes goes round the longer cables too, so that either of two cables can give way.
    If no path avoids the nodes and cables, one that only keeps inside the border is taken, with its conflicts. If there
    is not even that, the cable is marked as blocked, which overspends any finite budget.
    """
    node, scratch = state.nodes[cable], laying.scratch
    max_length = _affordable_length(node, euros)
    node.path.is_laid = True
    longest_to_avoid = math.inf if uniform(state) < GIVE_WAY_PROBABILITY else float(node.length)
    for max_obstacle_length in (longest_to_avoid, BORDER_ONLY):
        if _seek_path(state, laying, cable, max_length, max_obstacle_length):
            _store_path(state, scratch, cable)
            for position in range(scratch.crossed_count):
                _rip_up(scratch, scratch.crossed[position])
            return node.path.detour * node.price
    node.path.is_blocked = True
    return 0.0 if math.isinf(euros) else math.inf


@njit_inner
def _seek_path(state: State, laying: BentCables, cable: int, max_length: float, max_obstacle_length: float) -> bool:
    """Seek a cable's path, with a random margin and a random way of starting, so that a later try can find another.

    The path is at most `max_length` metres long. It avoids the nodes, and the cables whose ends are up to
    `max_obstacle_length` metres apart; with BORDER_ONLY it avoids neither, and only stays inside the border. Return
    whether a path was found. If so, `scratch.line` holds its points, and `scratch.crossed` the cables that it crosses.
    """
    laying.scratch.extra_radius = MAX_EXTRA_RADIUS * uniform(state) ** 4  # the power makes most margins small
    from_straight_line = max_obstacle_length != BORDER_ONLY and uniform(state) < STRAIGHT_START_PROBABILITY
    # A path must be strictly shorter than the limit, so 1e-6 m is added to admit one of exactly `max_length`.
    request = PathRequest(cable, max_length + 1e-6, max_obstacle_length, from_straight_line)
    return find_detour(state, laying.space, laying.scratch, request)


@njit_inlined
def _rip_up_cables_under(state: State, laying: BentCables, index: int) -> None:
    """Rip up the cables that pass too near a node, if the proposal has moved that node."""
    node = state.nodes[index]
    if node.site == NONE or not has_moved(state, index):
        return
    for cable in range(state.first_turbine, state.end):
        other = state.nodes[cable]
        west, south, east, north = bounding_box(chord(other), other.path.bulge + state.limits.clearance)
        is_near = (west < node.x) & (node.x < east) & (south < node.y) & (node.y < north) & (other.parent != NONE)
        if not is_near or index in (cable, other.parent):
            continue
        if laying.close_passes(state, state.nodes, cable, node.x, node.y):
            _rip_up(laying.scratch, cable)


@njit_inlined
def _rip_up(scratch: PathScratch, cable: int) -> None:
    """Queue a cable to be laid again, unless it is waiting already. Until then it is in no other cable's way."""
    if not scratch.is_pending[cable]:
        scratch.is_pending[cable] = True
        scratch.ripped_up[scratch.ripped_up_count] = cable
        scratch.ripped_up_count += 1


@njit_inner
def _store_path(state: State, scratch: PathScratch, cable: int) -> None:
    """Make the line that `find_detour` left in the scratch memory the path of a node's cable.

    `state.bends` has two buffers for the bends of each cable. The new bends go to the one that the last accepted layout
    does not use.
    """
    path, line = state.nodes[cable].path, scratch.line
    path.bend_count = line.point_count - 2
    path.is_blocked = False
    if path.bend_count:
        path.buffer = 1 - state.accepted_nodes[cable].path.buffer  # the accepted bends must survive a rollback
    for bend in range(path.bend_count):
        state.bends[cable, path.buffer, bend, 0] = line.x[bend + 1]
        state.bends[cable, path.buffer, bend, 1] = line.y[bend + 1]
    _update_length(state, cable)


@njit_inner
def _update_length(state: State, cable: int) -> None:
    """Set a cable's length from its bends, with how much of that is detour and how far it bulges from its ends' box."""
    node = state.nodes[cable]
    west, south, east, north = bounding_box(chord(node), 0.0)
    length = 0.0
    bulge = 0.0
    for number in range(node.path.bend_count + 1):
        x0, y0, x1, y1 = cable_segment(state, state.nodes, cable, number)
        length += math.sqrt((x1 - x0) ** 2 + (y1 - y0) ** 2)
        bulge = max(bulge, west - x1, x1 - east, south - y1, y1 - north)
    straight_length = math.sqrt((node.x - node.parent_x) ** 2 + (node.y - node.parent_y) ** 2)
    node.length = length
    node.path.detour = length - straight_length
    node.path.bulge = bulge


@njit_inner
def _bent_crossings(state: State, nodes: Array[Node], first: int, second: int) -> int:
    """Count the pairs of segments in which two cables cross. A bend that touches the other cable counts as well.

    A bend touches a cable if it is within `CABLE_GAP` (1 cm) of it. `nodes` are those of either the proposal or the
    layout that was last accepted.
    """
    count = 0
    for first_number in range(nodes[first].path.bend_count + 1):
        one = cable_segment(state, nodes, first, first_number)
        for second_number in range(nodes[second].path.bend_count + 1):
            other = cable_segment(state, nodes, second, second_number)
            first_touches = first_number > 0 and passes_within(other, one[0], one[1], CABLE_GAP)
            second_touches = second_number > 0 and passes_within(one, other[0], other[1], CABLE_GAP)
            if first_touches or second_touches or cross(one, other):
                count += 1
    return count
