"""An interference matrix in place of a wake model, in compiled form.

The matrix gives the MW that a turbine on each site takes from one on each other site, and these losses simply add up. A
wake model keeps a *cell*, a row of sums, for each turbine and wind direction. Here each turbine needs only one. Its
column SQUARES, where a wake model sums squared deficits, holds the sum of its losses, as an integer in which `MW`
stands for one megawatt. `wakes` holds one search's cells, and `state` the rest of that search. A turbine's *node* is
its number in the layout, and a `Pair` gives the nodes and sites of two turbines, called source and target.

The search calls `add_pair` when a turbine moves, and then `power_lost` for each cell that changed. Before a cell
changes it is copied to the *journal*, so that a rejected move can be undone.
"""

from typing import NamedTuple

from windfarm.model.arrays import Floats
from windfarm.search.core.compiler import uint64
from windfarm.search.core.state import MW, NONE, State
from windfarm.search.core.wakes.kernel import SQUARES, Pair, Wakes, journal_cell


class InterferenceKernel(NamedTuple):
    """A `WakeKernel`, the search's interface to any wake model, that looks each loss up in the matrix."""

    loss_mw: Floats  # [source's site, target's site]

    def add_pair(self, state: State, wakes: Wakes, pair: Pair, sign: int) -> None:
        """Add what each of two turbines takes from the other to their cells (sign 1), or take that out (−1).

        A source of NONE is a turbine that is being removed, whose own cell is left alone. The pair still gives its
        site, so that what it took from the target can be taken out.
        """
        taken_from_target = self.loss_mw[pair.source_site, pair.target_site]
        taken_from_source = self.loss_mw[pair.target_site, pair.source_site]
        for node, loss in ((pair.target, taken_from_target), (pair.source, taken_from_source)):
            if node != NONE:
                # A turbine's one cell has the number of its node, and holds 1 sum. `journal_cell` saves the cell once
                # in each proposed move, and returns the journal's new length.
                state.journal_length = journal_cell(wakes, uint64(node), state.journal_length, state.proposal_number, 1)
                wakes.cells[node, SQUARES] += sign * int(loss * MW)

    def power_lost(self, state: State, wakes: Wakes, cell: int, direction: int, type_index: int) -> float:
        """Return the MW that all other turbines together take from the turbine of this cell.

        Every kernel takes the wind direction and the turbine's type, but the matrix depends on neither.
        """
        return wakes.cells[cell, SQUARES] / MW
