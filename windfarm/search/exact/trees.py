"""The best cables for one set of turbines: list each network that the subsets' bounds allow, and evaluate it."""

import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from windfarm.model.cables import LOAD_TOLERANCE_MW
from windfarm.model.constraints import crossing
from windfarm.model.evaluation import Evaluation, evaluate
from windfarm.model.farm import Farm
from windfarm.model.layout import Layout
from windfarm.search.exact.ledger import Tables
from windfarm.search.exact.subsets import Prices, Subsets, least_spend

TIE = 1e-9  # objectives within this share of each other are equal; rounding errors are far smaller


class Part(NamedTuple):
    """Some of a network. The cable from a turbine to a node is bit turbine × nodes + node."""

    spend: float = 0.0
    loss: float = 0.0  # MW
    cables: int = 0
    crossed: int = 0  # the cables that would cross it

    def joined(self, other: "Part") -> "Part":
        spend, loss = self.spend + other.spend, self.loss + other.loss
        return Part(spend, loss, self.cables | other.cables, self.crossed | other.crossed)


def _parts(subset: int, kept: int) -> Iterator[int]:
    """The parts of `subset` that hold `kept`."""
    part = free = subset ^ kept
    while part:
        yield part | kept
        part = (part - 1) & free
    yield kept


class Networks:
    """The networks of the set in `s`, always in the same order. Each listing yields those that spend under `budget`."""

    def __init__(self, farm: Farm, tables: Tables, s: Subsets, halt: threading.Event) -> None:
        self.farm, self.tables, self.s, self.halt = farm, tables, s, halt
        self.count, self.nodes = s.length.shape
        self.prices = Prices(0.0, 1.0)
        self.spare_power = s.power.sum() - tables.least_power  # MW
        self.xy = np.vstack([tables.ground.xy[s.sites], farm.substation_xy])
        tail, head = np.divmod(np.arange(s.length.size), self.nodes)
        rows = np.packbits(crossing(self.xy[tail], self.xy[head]), axis=1, bitorder="little")
        self.crossed = [int.from_bytes(row.tobytes(), "little") for row in rows]

    def best(self, target: float) -> Evaluation | None:
        """The best feasible layout whose objective is below `target`; of equals, the first."""
        best, least = None, (self.farm.min_turbine_power - LOAD_TOLERANCE_MW) * self.tables.yields.scale
        if self.s.power.min() < least * (1 - TIE):
            return None
        if self.tables.least_power and self._price(Prices(0.0, 1.0)) > self.spare_power:
            return None
        while (better := self._first_below(target)) is not None:
            assert better.objective is not None
            best, target = better, better.objective * (1 - TIE)
        return best

    def _price(self, prices: Prices) -> float:
        self.prices = prices
        return least_spend(self.tables.ground, self.tables.catalogue, self.s, prices)

    def _first_below(self, target: float) -> Evaluation | None:
        tables, s = self.tables, self.s
        self._price(Prices(tables.per_euro, target))
        foundations = tables.per_euro * tables.ground.foundation[s.sites].sum()
        budget = target * s.power.sum() - tables.constant - tables.per_turbine * self.count - foundations
        for network in self._networks(2**self.count - 1, len(s.joined) - 1, budget):
            if network.loss <= self.spare_power:
                found = evaluate(self.farm, self._layout(network))
                if found.feasible and found.objective is not None and found.objective < target:
                    return found
        return None

    def _networks(self, subset: int, station: int, budget: float) -> Iterator[Part]:
        """The ways to cable a subset to one substation and the earlier ones."""
        node, feeders = self.count + station, self.tables.ground.feeders[station]
        if not station:
            yield from self._forests(subset, node, feeders, budget)
            return
        for part in _parts(subset, 0):
            others = self.s.joined[station - 1, subset ^ part]
            for first in self._forests(part, node, feeders, budget - others):
                for rest in self._networks(subset ^ part, station - 1, budget - first.spend):
                    if not first.crossed & rest.cables:
                        yield first.joined(rest)

    def _forests(self, subset: int, node: int, inputs: int, budget: float) -> Iterator[Part]:
        """The ways to cable a subset to a node, by at most `inputs` cables."""
        if self.s.forest[node, subset] >= budget or self.halt.is_set():
            return
        if not subset:
            yield Part()
            return
        for part in _parts(subset, subset & -subset if inputs > 1 else subset):
            others = self.s.forest[node, subset ^ part]
            for first in self._trees(part, node, budget - others):
                for rest in self._forests(subset ^ part, node, inputs - 1, budget - first.spend):
                    if not first.crossed & rest.cables:
                        yield first.joined(rest)

    def _trees(self, subset: int, node: int, budget: float) -> Iterator[Part]:
        """The ways to cable a subset to a node by one cable."""
        s, inputs = self.s, self.count if self.tables.ground.branching else 1
        if s.tree[node, subset] >= budget:
            return
        for root in range(self.count):
            if subset >> root & 1 and s.length[root, node] < np.inf:
                least = s.rate[subset] * s.length[root, node]
                for behind in self._forests(subset ^ 1 << root, root, inputs, budget - least):
                    cable = self._cable(subset, root, node, behind.loss)
                    if cable is not None and behind.spend + cable.spend < budget and not cable.crossed & behind.cables:
                        yield behind.joined(cable)

    def _cable(self, subset: int, root: int, node: int, upstream_loss: float) -> Part | None:
        """The cable that carries a subset, or None if no type can."""
        cables, length = self.tables.catalogue, self.s.length[root, node]
        kind = np.searchsorted(cables.capacity, self.s.load[subset] - upstream_loss * cables.waked)
        if kind == len(cables.capacity):
            return None
        loss = length * (cables.rated_loss[kind] + cables.square_loss[kind] * self.s.square[subset])
        spend, bit = self.prices.euro * cables.price[kind] * length + self.prices.mw * loss, root * self.nodes + node
        return Part(spend, loss, 1 << bit, self.crossed[bit])

    def _layout(self, network: Part) -> Layout:
        names = [self.farm.sites.names[site] for site in self.tables.ground.site[self.s.sites]]
        names += [station.name for station in self.farm.substations]
        feeds = [names[bit % self.nodes] for bit in range(self.s.length.size) if network.cables >> bit & 1]
        types = [each.name for each in self.farm.turbine_types] * self.count
        return Layout(names[: self.count], self.xy[: self.count], feeds, types=types)
