"""An interference matrix in place of a wake model: a turbine has one cell, which adds up the power that it loses."""

from typing import NamedTuple

from windfarm.model.arrays import Floats
from windfarm.search.core.compiler import uint64
from windfarm.search.core.state import MW, NONE, State
from windfarm.search.core.wakes.cells import SQUARES, Pair, Wakes, journal_cell


class MatrixKernel(NamedTuple):
    loss_mw: Floats  # [source's site, target's site]

    def add_pair(self, s: State, w: Wakes, pair: Pair, sign: int) -> None:
        source, target = pair.source_site, pair.target_site
        for node, loss in ((pair.target, self.loss_mw[source, target]), (pair.source, self.loss_mw[target, source])):
            if node != NONE:
                s.journalled = journal_cell(w, uint64(node), s.journalled, s.stamp, 1)
                w.cells[node, SQUARES] += sign * int(loss * MW)

    def power_lost(self, s: State, w: Wakes, cell: int, direction: int, kind: int) -> float:
        return w.cells[cell, SQUARES] / MW
