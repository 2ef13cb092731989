"""The optimal cables for one set of turbines, by implicit enumeration of its networks.

`layout_solver` comes here with each set of sites that the branch and bound could not prune. With the
sites fixed, a layout's objective is below a target λ exactly when its cables' *weighted cost* is
below a *cutoff*. The weighted cost is the cables' price, at its weight in the objective, plus λ for
each MW that they lose.

The enumeration follows the recursions of the dynamic program in `subset_bounds`. A *network* is one
forest at each substation. A *forest* at a node is a set of trees. A *tree* is one cable into the
node, from a root turbine that has a forest of its own *upstream*. The program's tables give a lower
bound for each of these, and prune every branch that cannot stay below the cutoff. The two rules that
the program relaxes are enforced here: no cables cross, and each is sized for its true load. The
evaluator, `evaluate`, has the last word on each network that is left.

A subset of the turbines is a bit mask. The *nodes* are the set's turbines, then the substations.
*The paper* is Butterwick et al. (2023).

`tables` is the farm as arrays. The objective is (`constant` + `per_turbine` × turbines + `per_euro` ×
euros of foundations and cables) ÷ net power. `subsets` holds the set and the program's tables:

- `power[turbine]` is its MW after wakes, and `length[turbine, node]` is infinite where no cable may lie;
- `load[subset]` is the MW that a cable which carries the subset is sized for, `mean_square[subset]` the
  mean square of the subset's output, and `rate[subset]` that cable's least weighted cost per metre;
- `tree_cost` and `forest_cost`, both [node, subset], bound the weighted cost of a tree and a forest, and
  `network_cost[substation, subset]` that of forests at this substation and the earlier ones.

`LOAD_TOLERANCE_MW` (1 W) keeps rounding errors from rejecting a power that is exactly at its limit.
"""

import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from windfarm.model.evaluation import Evaluation
from windfarm.model.evaluator import evaluate
from windfarm.model.farm import Farm
from windfarm.model.layout import Layout
from windfarm.model.paper_cables import LOAD_TOLERANCE_MW
from windfarm.model.paper_constraints import crossing
from windfarm.search.exact.farm_tables import FarmTables
from windfarm.search.exact.subset_bounds import CostWeights, SubsetTables, bound_cable_cost

# Objectives within this share of each other count as equal. Rounding errors are far smaller.
TIE_TOLERANCE = 1e-9

LOSS_ONLY = CostWeights(per_euro=0.0, per_mw=1.0)  # under these weights, a cost is the MW lost


class Subnetwork(NamedTuple):
    """Some cables of a network. In a mask, the cable from a turbine to a node is bit turbine × nodes + node."""

    cost: float = 0.0  # weighted
    loss: float = 0.0  # MW
    cables: int = 0  # the mask of its cables
    crossing_cables: int = 0  # the mask of all possible cables that would cross one of them

    def crosses(self, other: "Subnetwork") -> bool:
        """Return whether any cable of this subnetwork crosses one of `other`."""
        return bool(self.crossing_cables & other.cables)

    def union(self, other: "Subnetwork") -> "Subnetwork":
        """Return the cables of both subnetworks, which must have none in common."""
        return Subnetwork(
            cost=self.cost + other.cost,
            loss=self.loss + other.loss,
            cables=self.cables | other.cables,
            crossing_cables=self.crossing_cables | other.crossing_cables,
        )


def _subsets_between(required: int, subset: int) -> Iterator[int]:
    """Yield every mask T with `required` ⊆ T ⊆ `subset`, from the largest mask down.

    The enumeration tries each T as the part of `subset` that one tree, or one substation, takes.
    """
    optional = subset ^ required
    chosen = optional
    while chosen:
        yield chosen | required
        chosen = (chosen - 1) & optional  # the next smaller subset of `optional`
    yield required


class NetworkEnumerator:
    """The cable networks of the set of turbines in `subsets`, whose powers, loads and lengths are filled in.

    Networks always come in the same order, so ties are always broken alike. Once `halt` is set the
    enumeration ends early, and its answer is no longer a proof.
    """

    def __init__(self, farm: Farm, tables: FarmTables, subsets: SubsetTables, halt: threading.Event) -> None:
        self.farm = farm
        self.tables = tables
        self.subsets = subsets
        self.halt = halt
        self.turbine_count, self.node_count = subsets.length.shape
        self.weights = LOSS_ONLY  # those for which the tables in `subsets` were last filled in
        self.spare_power = subsets.power.sum() - tables.min_net_power  # MW that the cables may lose
        self.xy = np.vstack([tables.sites.xy[subsets.turbine_sites], farm.substation_xy])
        self.crossing_masks = self._find_crossing_masks()

    def _find_crossing_masks(self) -> list[int]:
        """Return, for each possible cable, the mask of the possible cables that cross it."""
        tail, head = np.divmod(np.arange(self.turbine_count * self.node_count), self.node_count)
        rows = np.packbits(crossing(self.xy[tail], self.xy[head]), axis=1, bitorder="little")
        return [int.from_bytes(row.tobytes(), "little") for row in rows]

    def best_below(self, target: float) -> Evaluation | None:
        """Return the set's best feasible layout, or None if none has an objective below `target`.

        Each layout found becomes the new target, as in Dinkelbach's method for a ratio, until none
        is better. Of layouts that tie, the first is returned.
        """
        if self._breaks_power_limits():
            return None
        best = None
        while (better := self._first_below(target)) is not None:
            assert better.objective is not None
            best = better
            target = better.objective * (1 - TIE_TOLERANCE)
        return best

    def _breaks_power_limits(self) -> bool:
        """Return whether, with any cables, one turbine or the whole farm gives less than its minimum."""
        min_output = self.farm.min_turbine_power - LOAD_TOLERANCE_MW
        # The farm's minimum is on a turbine's mean output. The paper's objective scales that output so that an unwaked
        # turbine counts as its nameplate. `subsets.power` is on the objective's scale, so the minimum is put on it too.
        min_power = min_output * self.tables.power_model.power_per_output
        if self.subsets.power.min() < min_power * (1 - TIE_TOLERANCE):
            return True
        # Even the network that loses least may leave the farm below its minimum net power.
        return self.tables.min_net_power > 0 and self._fill_bounds(LOSS_ONLY) > self.spare_power

    def _fill_bounds(self, weights: CostWeights) -> float:
        """Rerun the dynamic program with these weights, and return its bound on the whole network.

        This overwrites the bounds in `subsets`, by which the enumeration prunes.
        """
        self.weights = weights
        return bound_cable_cost(self.tables.sites, self.tables.cables, self.subsets, weights)

    def _first_below(self, target: float) -> Evaluation | None:
        """Return the first feasible layout whose objective is below `target`, or None if there is none."""
        tables = self.tables
        self._fill_bounds(CostWeights(tables.per_euro, target))
        turbines_cost = tables.per_turbine * self.turbine_count
        foundations_cost = tables.per_euro * tables.sites.foundation_cost[self.subsets.turbine_sites].sum()
        cutoff = target * self.subsets.power.sum() - tables.constant - turbines_cost - foundations_cost
        all_turbines = 2**self.turbine_count - 1
        last_substation = len(self.farm.substations) - 1
        for network in self._networks(all_turbines, last_substation, cutoff):
            if network.loss <= self.spare_power:
                evaluation = evaluate(self.farm, self._to_layout(network))
                if evaluation.feasible and evaluation.objective is not None and evaluation.objective < target:
                    return evaluation
        return None

    def _networks(self, subset: int, substation: int, cutoff: float) -> Iterator[Subnetwork]:
        """Yield each way to connect `subset` to the substations up to `substation`, for less than `cutoff`.

        This substation takes some part of the subset. The bound for connecting the rest to the earlier
        substations is set aside from that part's cutoff.
        """
        node = self.turbine_count + substation
        max_feeders = self.tables.sites.max_feeders[substation]
        if substation == 0:
            yield from self._forests(subset, node, max_feeders, cutoff)
            return
        for part in _subsets_between(0, subset):
            rest = subset ^ part
            rest_bound = self.subsets.network_cost[substation - 1, rest]
            for forest in self._forests(part, node, max_feeders, cutoff - rest_bound):
                for others in self._networks(rest, substation - 1, cutoff - forest.cost):
                    if not forest.crosses(others):
                        yield forest.union(others)

    def _forests(self, subset: int, node: int, max_trees: int, cutoff: float) -> Iterator[Subnetwork]:
        """Yield each way to connect `subset` to `node` by at most `max_trees` trees, for less than `cutoff`.

        The first tree holds the subset's first turbine, so no forest comes twice. The bound for the
        rest of the subset is set aside from that tree's cutoff.
        """
        if self.subsets.forest_cost[node, subset] >= cutoff or self.halt.is_set():
            return
        if not subset:
            yield Subnetwork()
            return
        first_turbine = subset & -subset
        required = first_turbine if max_trees > 1 else subset  # the last tree allowed must take all that is left
        for part in _subsets_between(required, subset):
            rest = subset ^ part
            rest_bound = self.subsets.forest_cost[node, rest]
            for tree in self._trees(part, node, cutoff - rest_bound):
                for others in self._forests(rest, node, max_trees - 1, cutoff - tree.cost):
                    if not tree.crosses(others):
                        yield tree.union(others)

    def _trees(self, subset: int, node: int, cutoff: float) -> Iterator[Subnetwork]:
        """Yield each way to connect `subset` to `node` through one cable, for less than `cutoff`.

        Each turbine is tried as the root. Its cable can be sized only once the losses upstream are
        known, so until then the least that it could cost is set aside.
        """
        subsets = self.subsets
        if subsets.tree_cost[node, subset] >= cutoff:
            return
        max_branches = self.turbine_count if self.tables.sites.branching else 1  # cables into one turbine
        for root in range(self.turbine_count):
            if not subset & (1 << root) or subsets.length[root, node] == np.inf:
                continue
            cable_bound = subsets.rate[subset] * subsets.length[root, node]
            for upstream in self._forests(subset ^ (1 << root), root, max_branches, cutoff - cable_bound):
                cable = self._sized_cable(subset, root, node, upstream.loss)
                if cable is not None and upstream.cost + cable.cost < cutoff and not cable.crosses(upstream):
                    yield upstream.union(cable)

    def _sized_cable(self, subset: int, root: int, node: int, upstream_loss: float) -> Subnetwork | None:
        """Return the cable that carries `subset` from `root` to `node`, or None if no type is large enough.

        It takes the smallest type that fits, which is also the cheapest. Where cables are sized for the
        power that reaches them, as in the paper, `upstream_loss` is first taken off its load. That is the
        MW that the subset's other cables lose.
        """
        cables = self.tables.cables
        load = self.subsets.load[subset]
        if cables.waked_loads:
            load -= upstream_loss
        cable_type = np.searchsorted(cables.capacity, load)
        if cable_type == len(cables.capacity):
            return None
        length = self.subsets.length[root, node]
        mean_square = self.subsets.mean_square[subset]
        # A farm takes either the paper's fixed loss per metre, or a loss that grows with the square of the power. The
        # other term is zero.
        loss = length * (cables.rated_loss[cable_type] + cables.square_loss[cable_type] * mean_square)
        cost = self.weights.per_euro * cables.price[cable_type] * length + self.weights.per_mw * loss
        bit = root * self.node_count + node
        return Subnetwork(cost, loss, cables=1 << bit, crossing_cables=self.crossing_masks[bit])

    def _to_layout(self, network: Subnetwork) -> Layout:
        """Return the layout that has the set's turbines and the cables of a complete network."""
        farm_sites = self.tables.sites.farm_index[self.subsets.turbine_sites]  # in the farm's own numbers
        turbine_names = [self.farm.sites.names[site] for site in farm_sites]
        node_names = turbine_names + [station.name for station in self.farm.substations]
        # Each turbine has one cable, and the bits are in order of turbine.
        bits = [bit for bit in range(self.turbine_count * self.node_count) if network.cables & (1 << bit)]
        feeds = [node_names[bit % self.node_count] for bit in bits]
        # The farm has one type of turbine. The list holds its name, or is empty if the farm names no types.
        type_name = [turbine_type.name for turbine_type in self.farm.turbine_types]
        return Layout(turbine_names, self.xy[: self.turbine_count], feeds, types=type_name * self.turbine_count)
