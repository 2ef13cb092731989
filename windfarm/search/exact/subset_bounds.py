"""A lower bound on the cables of one set of turbines, by dynamic programming over its subsets.

`branch_and_bound` uses the bound to prune a complete set of sites, and `network_enumeration` uses
the tables to prune partial networks. Costs are *weighted*: so much for each euro of cable and so
much for each MW that cables lose. A *rate* is a weighted cost per metre. The solver's *objective*
is cost ÷ net power.

A subset S of the turbines is a bit mask. The *nodes* are the set's turbines, then the substations.
Let tree(v, S) be the least cost of connecting S to node v through a single cable into v, and
forest(v, S) the least cost through as many cables as v may take. Then

    tree(v, S) = min over r in S of forest(r, S − {r}) + rate(S) × length(r, v),
    forest(v, S) = min over T ⊆ S of tree(v, T) + forest(v, S − T),

and a last recursion shares the turbines among the substations. For n turbines this takes on the
order of 3ⁿ steps and 2ⁿ memory at each node.

The program obeys every rule on cables but two, so it is a relaxation and its optimum is a lower bound.
First, cables may cross. Second, a farm that follows *the paper's conventions* sizes a cable for the
power that reaches it, after wakes and after the losses in the cables *upstream* (farther from the
substation). The program does not know those losses, so it allows any cable type that they could make
large enough. *The paper* is Butterwick et al. (2023).

`cables` lists the cable types by rising `capacity` in MW, with their `price` in euros a metre. A metre
loses `rated_loss` MW under the paper's conventions, and otherwise `square_loss` times the mean square of
its load. The term that does not apply is zero. `waked_loads` is true under the paper's conventions.
"""

import math
from typing import NamedTuple

import numpy as np

from windfarm.model.arrays import Floats, Ints
from windfarm.search.core.compiler import njit_entry, njit_inlined, njit_inner
from windfarm.search.exact.farm_tables import CableTable, FarmTables, SiteTable
from windfarm.search.exact.wake_tables import exact_turbine_power, mean_product

MAX_CABLED_TURBINES = 16  # a larger set has too many subsets


class SubsetTables(NamedTuple):
    """One set of turbines, and the tables of the dynamic program over its subsets."""

    turbine_sites: Ints  # [turbine]
    output: Floats  # [turbine, direction, speed]: MW, after wakes
    power: Floats  # [turbine]: the MW that it adds to the objective's denominator, after wakes
    output_product: Floats  # [turbine, the same or an earlier turbine]: the mean product of outputs
    length: Floats  # [turbine, node]: metres of cable; infinite where no cable may lie
    size: Ints  # [subset]: the number of its turbines
    load: Floats  # [subset]: the MW that its cable is sized for, before upstream losses
    mean_square: Floats  # [subset]: of its output, MW²; zero under the paper's conventions
    rate: Floats  # [subset]: the least rate of a cable that carries it
    tree_cost: Floats  # [node, subset]
    forest_cost: Floats  # [node, subset]
    network_cost: Floats  # [substation, subset]: connected to that substation and the earlier ones


class CostWeights(NamedTuple):
    """What a euro of cable and a MW of loss each add to a weighted cost."""

    per_euro: float
    per_mw: float


def empty_subset_tables(tables: FarmTables, turbine_count: int) -> SubsetTables:
    """Allocate the tables for sets of `turbine_count` turbines, which compiled code cannot do itself.

    Above `MAX_CABLED_TURBINES`, the tables that are indexed by subset have no entries.
    """
    substation_count = len(tables.sites.max_feeders)
    node_count = turbine_count + substation_count
    subset_count = 2**turbine_count if turbine_count <= MAX_CABLED_TURBINES else 0
    return SubsetTables(
        turbine_sites=np.zeros(turbine_count, np.intp),
        output=np.zeros((turbine_count, *tables.power_model.probability.shape)),
        power=np.zeros(turbine_count),
        output_product=np.zeros((turbine_count, turbine_count)),
        length=np.zeros((turbine_count, node_count)),
        size=np.zeros(subset_count, np.intp),
        load=np.zeros(subset_count),
        mean_square=np.zeros(subset_count),
        rate=np.zeros(subset_count),
        tree_cost=np.zeros((node_count, subset_count)),
        forest_cost=np.zeros((node_count, subset_count)),
        network_cost=np.zeros((substation_count, subset_count)),
    )


@njit_inner
def fill_power(tables: FarmTables, subsets: SubsetTables) -> float:
    """Fill in each turbine's exact output and power in the wakes of the others, and return the total power.

    The total lets the branch and bound prune a set by its true wake loss, before it bounds the cables.
    """
    turbine_sites = subsets.turbine_sites
    total = 0.0
    for turbine in range(len(turbine_sites)):
        subsets.power[turbine] = exact_turbine_power(
            tables.hits, tables.power_model, turbine_sites, turbine_sites[turbine], subsets.output[turbine]
        )
        total += subsets.power[turbine]
    return total


@njit_inner
def fill_loads(tables: FarmTables, subsets: SubsetTables) -> None:
    """Fill in each subset's size, load and mean square output, once `fill_power` has run.

    Each subset extends the smaller one that lacks its last turbine. Under the paper's conventions a
    load is waked power, and a cable's loss does not depend on the mean square. Otherwise a load is
    nameplate output, and the mean square follows from (a + b)² = a² + b² + 2ab.
    """
    waked_loads = tables.cables.waked_loads
    product = subsets.output_product
    for last in range(len(subsets.turbine_sites)):
        if not waked_loads:
            for other in range(last + 1):
                product[last, other] = mean_product(tables.power_model, subsets.output[last], subsets.output[other])
        for rest in range(1 << last):
            subset = rest | (1 << last)
            subsets.size[subset] = subsets.size[rest] + 1
            if waked_loads:
                subsets.load[subset] = subsets.load[rest] + subsets.power[last]
            else:
                subsets.load[subset] = subsets.size[subset] * tables.cables.nameplate_mw
                subsets.mean_square[subset] = subsets.mean_square[rest] + product[last, last]
                for other in range(last):
                    if rest & (1 << other):
                        subsets.mean_square[subset] += 2 * product[last, other]


@njit_inner
def fill_cable_lengths(sites: SiteTable, subsets: SubsetTables) -> None:
    """Fill in the length of the cable from each turbine to each node, or infinity if it is forbidden.

    A cable is forbidden if it is blocked in every layout, or passes too near a turbine of this set.
    `sites.blocked` marks the first kind: a cable that enters an exclusion zone, passes too near a
    substation, or joins a turbine to itself.
    """
    turbine_count, node_count = subsets.length.shape
    for turbine in range(turbine_count):
        tail = subsets.turbine_sites[turbine]
        for node in range(node_count):
            substation = node - turbine_count  # `sites` numbers the substations after all its sites
            head = len(sites.farm_index) + substation if substation >= 0 else subsets.turbine_sites[node]
            forbidden = sites.blocked[tail, head]
            for site in subsets.turbine_sites:
                forbidden |= sites.passes_near[tail, head, site]
            subsets.length[turbine, node] = math.inf if forbidden else sites.distance[tail, head]


@njit_inlined
def _min_cost_per_lost_mw(cables: CableTable, weights: CostWeights) -> float:
    """Return the least weighted cost of cables that are long enough to lose one MW at their rated loss.

    `_fill_tree_costs` charges this for each MW that must be lost upstream before a load fits a cable type.
    It is infinite if no type has a rated loss.
    """
    least = math.inf
    for cable_type in range(len(cables.price)):
        if cables.rated_loss[cable_type]:
            cable_cost = weights.per_euro * cables.price[cable_type] / cables.rated_loss[cable_type]
            least = min(least, weights.per_mw + cable_cost)
    return least


@njit_inner
def _fill_tree_costs(
    cables: CableTable, subsets: SubsetTables, subset: int, weights: CostWeights, max_upstream_loss: float
) -> None:
    """Fill in rate(S) and tree(v, S) for one subset S and every node v, by the first recursion.

    Each turbine of S is tried as the root, whose cable carries all of S, with each type that this
    cable might take. A type that is too small for the load will do if the cables upstream lose the
    excess, which they can up to `max_upstream_loss` MW. They must then be long enough to lose it,
    which is a second lower bound on their cost.

    The entries for S must start at infinity, and the turbines' forests for its smaller subsets must be filled in.
    """
    cost_per_lost_mw = _min_cost_per_lost_mw(cables, weights)
    for cable_type in range(len(cables.price)):
        excess = subsets.load[subset] - cables.capacity[cable_type]
        if excess > max_upstream_loss:
            continue
        cost_to_lose_excess = excess * cost_per_lost_mw if excess > 0 else 0.0
        loss_per_m = cables.rated_loss[cable_type] + cables.square_loss[cable_type] * subsets.mean_square[subset]
        rate = weights.per_euro * cables.price[cable_type] + weights.per_mw * loss_per_m
        subsets.rate[subset] = min(subsets.rate[subset], rate)
        for root in range(len(subsets.turbine_sites)):
            if not subset & (1 << root):
                continue
            upstream_cost = max(subsets.forest_cost[root, subset ^ (1 << root)], cost_to_lose_excess)
            for node in range(len(subsets.tree_cost)):
                if subsets.length[root, node] < math.inf:
                    cost = upstream_cost + rate * subsets.length[root, node]
                    subsets.tree_cost[node, subset] = min(subsets.tree_cost[node, subset], cost)
        if excess <= 0:  # a cable takes the first type that fits, so never a larger one than this
            return


@njit_inlined
def _lowest_member(subset: int) -> int:
    """Return the subset that holds only the first turbine of `subset`.

    Some tree of a forest must hold that turbine. Requiring it of the first tree spares trying the
    same trees in another order.
    """
    return subset & -subset


@njit_inner
def _cheapest_split(part_cost: Floats, rest_cost: Floats, subset: int, required: int) -> float:
    """Return the least `part_cost[T] + rest_cost[subset − T]` over all T with `required` ⊆ T ⊆ `subset`.

    Both arrays are indexed by subset. This is the step that splits turbines between one tree and the rest
    of a forest, or between one substation and the earlier ones.
    """
    optional = subset ^ required
    least = part_cost[subset] + rest_cost[0]
    rest = optional
    while rest:
        least = min(least, part_cost[subset ^ rest] + rest_cost[rest])
        rest = (rest - 1) & optional  # the next smaller subset of `optional`
    return least


@njit_inner
def _fill_substation_forests(subsets: SubsetTables, node: int, max_feeders: int) -> None:
    """Fill in forest(v, S) for the substation v = `node` and every S, with at most `max_feeders` trees.

    If the limit cannot bind, one pass from small subsets to large allows any number of trees.
    Otherwise each pass goes from large to small, as in a 0–1 knapsack. It then reads only the values
    of the pass before, and so allows exactly one more tree.
    """
    tree_cost = subsets.tree_cost[node]
    forest_cost = subsets.forest_cost[node]
    subset_count = len(subsets.size)
    if max_feeders >= len(subsets.turbine_sites):
        for subset in range(1, subset_count):
            forest_cost[subset] = _cheapest_split(tree_cost, forest_cost, subset, _lowest_member(subset))
        return
    for _ in range(max_feeders):
        for subset in range(subset_count - 1, 0, -1):
            forest_cost[subset] = _cheapest_split(tree_cost, forest_cost, subset, _lowest_member(subset))


@njit_inlined
def _fill_turbine_forests(sites: SiteTable, subsets: SubsetTables, subset: int) -> None:
    """Fill in forest(v, S) for one subset S and every turbine v outside it, by the second recursion.

    Where cables may not branch, a turbine takes one cable, so a single tree must hold all of S.
    """
    required = _lowest_member(subset) if sites.branching else subset
    for turbine in range(len(subsets.turbine_sites)):
        if not subset & (1 << turbine):
            forest_cost = subsets.forest_cost[turbine]
            forest_cost[subset] = _cheapest_split(subsets.tree_cost[turbine], forest_cost, subset, required)


@njit_inlined
def _fill_network_costs(sites: SiteTable, subsets: SubsetTables) -> None:
    """Fill in the least cost of connecting each subset to the first substation, the first two, and so on."""
    network_cost = subsets.network_cost
    for substation in range(len(network_cost)):
        node = len(subsets.turbine_sites) + substation
        _fill_substation_forests(subsets, node, sites.max_feeders[substation])
        forest_cost = subsets.forest_cost[node]
        for subset in range(len(subsets.size)):
            if substation == 0:
                network_cost[substation, subset] = forest_cost[subset]
            else:
                earlier_cost = network_cost[substation - 1]
                network_cost[substation, subset] = _cheapest_split(forest_cost, earlier_cost, subset, 0)


@njit_inlined
def _max_turbines_per_cable(cables: CableTable, subsets: SubsetTables, max_link_loss: float) -> int:
    """Return the size of the largest subset that one cable might carry.

    The load may fall by `max_link_loss` MW in each of the cables between the subset's turbines. The
    dynamic program saves time by skipping the trees of any larger subset.
    """
    largest = 0
    for subset in range(1, len(subsets.size)):
        min_load = subsets.load[subset] - (subsets.size[subset] - 1) * max_link_loss
        if min_load <= cables.capacity[-1]:
            largest = max(largest, subsets.size[subset])
    return largest


@njit_entry
def bound_cable_cost(sites: SiteTable, cables: CableTable, subsets: SubsetTables, weights: CostWeights) -> float:
    """Run the dynamic program, and return a lower bound on the weighted cost of the set's cables.

    `fill_loads` and `fill_cable_lengths` must have run. Subsets are taken in rising order of their
    masks, so each comes after all its own subsets. The bound is infinite if no network can exist.
    The set may have at most `MAX_CABLED_TURBINES` turbines, since a larger one has no tables.
    """
    max_link_loss = 0.0  # MW, in any cable between two turbines
    for rated_loss in cables.rated_loss:
        max_link_loss = max(max_link_loss, rated_loss * sites.longest_link)  # no such cable is longer
    max_carried = _max_turbines_per_cable(cables, subsets, max_link_loss)

    for subset in range(1, len(subsets.size)):
        subsets.rate[subset] = math.inf
        for node in range(len(subsets.tree_cost)):
            subsets.tree_cost[node, subset] = math.inf
            subsets.forest_cost[node, subset] = math.inf
        size = subsets.size[subset]
        if size <= max_carried:
            _fill_tree_costs(cables, subsets, subset, weights, (size - 1) * max_link_loss)
        if size < max_carried:  # the cable of a turbine that takes this subset carries one more
            _fill_turbine_forests(sites, subsets, subset)
    _fill_network_costs(sites, subsets)
    return subsets.network_cost[-1, -1]  # all the substations, and all the turbines
