"""Each turbine's wake loss, kept up to date pair by pair as turbines move.

A *cell* holds the sum of squared wake deficits on one turbine in one wind direction, and the power that they take.
Power is in *fixed point*: the integer `MW` stands for one megawatt.

A move edits the layout into a *proposal*, and lists the nodes that it changed as *touched*. A turbine that moves takes
its wake out of the cells that it reached, and adds it to those that it now reaches. The kernel, which is the compiled
wake model, does that for each pair of turbines. Every changed cell is first copied to the *journal*, which thus lists
the cells whose loss must be worked out again, and restores them if the move is rejected. A pair's *window* is the range
of wind directions in which one may wake the other.

A `Pair` lists a source's and a target's nodes, then their types, their sites, the source's offset from the target, and
the window. The kernel's `add_pair` adds the wakes both ways, or only that on the target if the source's node is NONE.

`wakes.cells` has a row for each cell, numbered node × directions + direction. Its column LOST is the power taken, and
its columns from SQUARES on are the *bins*: one sum of squares, or one for each wind speed. A line of the journal has
the same columns, and its column STAMP is the number of the cell that it saves. The nodes before `state.first_turbine`
are substations, and a node whose site is NONE is a vacant slot.
"""

from windfarm.search.core.compiler import int64, njit_inlined, njit_inner, njit_merged, uint64
from windfarm.search.core.edits import has_moved, touch
from windfarm.search.core.linking import Linked, njit_linked, unpack
from windfarm.search.core.records import Array
from windfarm.search.core.state import MW, NONE, Node, State
from windfarm.search.core.wakes.kernel import (
    LOST,
    SQUARES,
    STAMP,
    Pair,
    Wakes,
    copy_cell,
    direction_window,
    journal_cell,
)

ADD, SUBTRACT = 1, -1  # the sign with which a wake goes into the cells


class LinkedWakes(Linked[Wakes]):
    """`Wakes` as the searches take them, so that they are compiled only once, whatever the wake model.

    The three *linked* functions below are compiled once for each kernel, and are called through the addresses in this
    record. Inside them, `unpack` returns the `Wakes` themselves.
    """

    update_wakes: int
    restore_wakes: int
    pair_loss: int


@njit_linked
def update_wakes(state: State, linked: LinkedWakes) -> None:
    """Account for every turbine that the proposal adds, moves, changes or removes, and update all turbines' power.

    All such turbines leave the sums before any comes back, so that each pair of them is counted once. A turbine's power
    is its *gross* power, which it has without wakes, less its wake loss.
    """
    wakes = unpack(linked)
    if state.wind.directions:  # a farm for routing alone may have no wind
        is_out = state.scratch.is_out_of_wakes
        for position in range(state.touched_count):
            index = state.touched[position]
            if has_moved(state, index) and index >= state.first_turbine:
                is_out[index] = True
                if state.accepted_nodes[index].site != NONE:
                    _take_out(state, wakes, index)
        for position in range(state.touched_count):
            index = state.touched[position]
            if is_out[index] and state.nodes[index].site != NONE:
                _put_in(state, wakes, index)
            is_out[index] = False
        _update_losses(state, wakes)
    for position in range(state.touched_count):
        index = state.touched[position]
        if index >= state.first_turbine:
            node = state.nodes[index]
            power = 0
            if node.site != NONE:
                power = max(int(state.turbine_types[node.type_index].gross_mw * MW) - node.wake_loss, 0)
            state.totals.power += power - node.power
            node.power = power


@njit_linked
def restore_wakes(state: State, linked: LinkedWakes) -> None:
    """Put every cell that the proposal changed back as the journal has it, and empty the journal."""
    _restore_cells(state, unpack(linked))


@njit_linked
def pair_loss(state: State, linked: LinkedWakes, first_site: int, second_site: int) -> int:
    """Return the fixed-point MW that turbines of the first type on two sites would take from each other if alone.

    The optimiser adds up such losses for a cheap estimate of a move. The two wakes are added to the cells of two spare
    nodes, and then taken out again. The journal must be empty, because every cell in it is counted and then restored.
    """
    wakes = unpack(linked)
    # The cells have rows for two nodes beyond the last slot. Their sums are zero between calls.
    spare = state.first_turbine + state.limits.max_turbines
    if first_site != second_site:
        first, second = state.sites[first_site], state.sites[second_site]
        east, north = first.x - second.x, first.y - second.y
        window = direction_window(state, 0, east, north)
        pair = Pair(spare + 1, spare, 0, 0, first_site, second_site, (east, north), window)
        wakes.kernel.add_pair(state, wakes, pair, ADD)
    total = 0
    for line in range(state.journal_length):
        cell = wakes.journal[line, STAMP]
        # The indices are unsigned, as in `_update_losses`, so that the function is compiled only once.
        total += _yearly_loss(state, wakes, uint64(cell), uint64(cell % state.wind.directions), uint64(0), MW)
    _restore_cells(state, wakes)
    return total


@njit_inner
def _restore_cells(state: State, wakes: Wakes) -> None:
    """Copy each line of the journal back to its cell, and empty the journal."""
    bins = state.wind.bins
    for line in range(uint64(state.journal_length)):
        copy_cell(wakes.journal, line, wakes.cells, uint64(wakes.journal[line, STAMP]), bins)
    state.journal_length = 0
    state.proposal_number += 1  # a cell is journalled only once for each number, so further changes need a new one


@njit_merged
def _take_out(state: State, wakes: Wakes, turbine: int) -> None:
    """Subtract a turbine's wake, at its old place, from the other turbines' cells, and empty its own cells.

    Each of its own cells is journalled first, so that `_update_losses` revisits the cell and a rollback can restore it.
    """
    _add_to_all(state, wakes, state.accepted_nodes, turbine, SUBTRACT)
    directions, bins, stamp = state.wind.directions, state.wind.bins, state.proposal_number
    line = state.journal_length
    for cell in range(uint64(turbine * directions), uint64((turbine + 1) * directions)):
        line = journal_cell(wakes, cell, line, stamp, bins)
        wakes.cells[cell, SQUARES] = 0
        for column in range(SQUARES + 1, SQUARES + bins):
            wakes.cells[cell, column] = 0
    state.journal_length = line


@njit_merged
def _put_in(state: State, wakes: Wakes, turbine: int) -> None:
    """Add the wakes between a turbine, at its new place, and all others, and the neighbouring farms' wakes on it."""
    _add_to_all(state, wakes, state.nodes, turbine, ADD)
    node = state.nodes[turbine]
    for number in range(state.neighbour_count):
        neighbour = state.neighbours[number]
        east, north = neighbour.x - node.x, neighbour.y - node.y
        window = direction_window(state, neighbour.type_index, east, north)
        # A neighbouring farm's turbine has no node and no site, since the wakes on it do not count.
        pair = Pair(NONE, turbine, neighbour.type_index, node.type_index, NONE, node.site, (east, north), window)
        wakes.kernel.add_pair(state, wakes, pair, ADD)


@njit_inner
def _add_to_all(state: State, wakes: Wakes, nodes: Array[Node], turbine: int, sign: int) -> None:
    """With ADD, add the wakes both ways between a turbine and all others in `nodes`.

    With SUBTRACT, take out only the turbine's wake on the others, since the caller empties its own cells. `nodes` are
    then those of the accepted layout, where the turbine has its old place. A turbine that is marked in
    `is_out_of_wakes` is skipped, which includes this turbine itself.
    """
    x, y = nodes[turbine].x, nodes[turbine].y
    site, type_index = nodes[turbine].site, nodes[turbine].type_index
    shortlist, windows = state.scratch.shortlist, state.scratch.windows

    # List the turbines that it wakes in some direction, without an `if` that the processor would mispredict.
    # The reverse wake falls in the opposite wind, so an empty window rules it out too. With an odd number of
    # directions, however, no direction has an opposite, and so all the turbines are listed.
    lacks_opposites = state.wind.directions % 2 == 1
    shortlisted = uint64(0)
    for other in range(uint64(state.first_turbine), uint64(state.end)):
        # The farm's own turbine types all have the same window, so type 0 serves for any.
        first, last = direction_window(state, 0, x - nodes[other].x, y - nodes[other].y)
        shortlist[shortlisted] = other
        windows[shortlisted, 0], windows[shortlisted, 1] = first, last
        is_in_sums = (nodes[other].site != NONE) & (not state.scratch.is_out_of_wakes[other])
        shortlisted += uint64(is_in_sums & ((first <= last) | lacks_opposites))

    source = turbine if sign == ADD else NONE  # NONE leaves the turbine's own cells alone
    for position in range(shortlisted):
        target = nodes[shortlist[position]]
        offset = x - target.x, y - target.y
        window = windows[position, 0], windows[position, 1]
        pair = Pair(
            source, int64(shortlist[position]), type_index, target.type_index, site, target.site, offset, window
        )
        wakes.kernel.add_pair(state, wakes, pair, sign)


@njit_merged
def _update_losses(state: State, wakes: Wakes) -> None:
    """Work out the power lost in each journalled cell, and pass the change on to the cell's turbine.

    The journal lists a turbine's cells mostly in runs, so each run is summed before the turbine is updated.
    """
    directions = state.wind.directions
    nodes_per_cell = 1 / max(directions, 1)  # multiplying by this is much quicker than dividing integers
    journal_length = state.journal_length
    line = 0
    while line < journal_length:
        # The half keeps a rounding error from giving a node's first cell to the node before.
        node = int((wakes.journal[line, STAMP] + 0.5) * nodes_per_cell)
        type_index = uint64(state.nodes[uint64(node)].type_index)
        # The wind's weights are made for the first turbine type, and `wind_scale` corrects them for this one.
        scale = state.turbine_types[type_index].wind_scale * MW
        change = 0
        while line < journal_length:
            cell = wakes.journal[uint64(line), STAMP]
            direction = uint64(cell - node * directions)  # unsigned, so an earlier node's cell gives a huge number
            if direction >= uint64(directions):  # the cell is another turbine's, so the run has ended
                break
            lost = _yearly_loss(state, wakes, uint64(cell), direction, type_index, scale)
            change += lost - wakes.cells[uint64(cell), LOST]
            wakes.cells[uint64(cell), LOST] = lost
            line += 1
        if change:
            touch(state, node)  # so that its power and its cable are updated, and a rollback restores it
            state.nodes[node].wake_loss += change


@njit_inlined
def _yearly_loss(state: State, wakes: Wakes, cell: int, direction: int, type_index: int, scale: float) -> int:
    """Return the MW that a cell's wakes take from its turbine's yearly mean power, times `scale`, as an integer.

    The kernel gives the loss while the wind has the cell's direction. `wind.weight` is that direction's share of the
    year, times the factor by which the objective scales the mean power of the first turbine type. `scale` is `MW`,
    times a correction for any other type.
    """
    lost_mw = wakes.kernel.power_lost(state, wakes, cell, direction, type_index)
    return int(lost_mw * state.wind.weight[direction] * scale)
