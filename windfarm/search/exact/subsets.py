"""A bound on what the cables of one set of turbines spend, by dynamic programming over its subsets.

It obeys every rule but two: cables may cross, and the load on one is taken to be whatever upstream losses might make
it. A subset is a bit mask. The nodes are the set's turbines, then the substations.
"""

import math
from typing import NamedTuple

import numpy as np

from windfarm.model.arrays import Floats, Ints
from windfarm.search.core.compiler import entry, inner
from windfarm.search.exact.ground import Catalogue, Ground
from windfarm.search.exact.ledger import Tables
from windfarm.search.exact.yields import mean_product, power_of

MOST_ROUTED = 16  # turbines; the work grows as 3ⁿ and the memory as 2ⁿ


class Subsets(NamedTuple):
    """The set, and the least that its parts spend."""

    sites: Ints
    output: Floats  # [turbine, direction, speed], MW
    power: Floats  # [turbine]: the MW that it counts for
    product: Floats  # [turbine, earlier turbine]: the mean product of their outputs
    length: Floats  # [turbine, node]; infinite where no cable may lie
    size: Ints  # [subset]: its turbines
    load: Floats  # [subset]: the MW that its cable is sized for, before upstream losses
    square: Floats  # [subset]: the mean square of its output
    rate: Floats  # [subset]: the least that a metre of its cable spends
    tree: Floats  # [node, subset]: cabled to the node by one cable
    forest: Floats  # [node, subset]: by as many as the node takes
    joined: Floats  # [substation, subset]: cabled to that substation and the earlier ones


class Prices(NamedTuple):
    """What a euro of cable and a MW of loss each spend."""

    euro: float
    mw: float


def subsets_for(tables: Tables, count: int) -> Subsets:
    stations, subsets = len(tables.ground.feeders), 2**count if count <= MOST_ROUTED else 0
    nodes = count + stations
    return Subsets(
        sites=np.zeros(count, np.intp),
        output=np.zeros((count, *tables.yields.weights.shape)),
        power=np.zeros(count),
        product=np.zeros((count, count)),
        length=np.zeros((count, nodes)),
        size=np.zeros(subsets, np.intp),
        load=np.zeros(subsets),
        square=np.zeros(subsets),
        rate=np.zeros(subsets),
        tree=np.zeros((nodes, subsets)),
        forest=np.zeros((nodes, subsets)),
        joined=np.zeros((stations, subsets)),
    )


@inner
def find_power(tables: Tables, s: Subsets) -> float:
    """Each turbine's output under the search model. Returns the MW that they count for together."""
    total = 0.0
    for turbine in range(len(s.sites)):
        s.power[turbine] = power_of(tables.hits, tables.yields, s.sites, s.sites[turbine], s.output[turbine])
        total += s.power[turbine]
    return total


@inner
def find_loads(tables: Tables, s: Subsets) -> None:
    """Each subset's load, once `find_power` has run."""
    waked = tables.catalogue.waked
    for last in range(len(s.sites)):
        for other in range(0 if waked else last + 1):
            s.product[last, other] = mean_product(tables.yields, s.output[last], s.output[other])
        for rest in range(1 << last):
            subset = rest | 1 << last
            s.size[subset] = s.size[rest] + 1
            s.load[subset] = s.load[rest] + s.power[last] if waked else s.size[subset] * tables.catalogue.rated_mw
            s.square[subset] = s.square[rest] + s.product[last, last]
            for other in range(0 if waked else last):
                s.square[subset] += 2 * s.product[last, other] * (rest >> other & 1)


@inner
def find_lengths(ground: Ground, s: Subsets) -> None:
    count = len(s.sites)
    for turbine in range(count):
        for node in range(len(s.tree)):
            tail, head = s.sites[turbine], s.sites[node] if node < count else len(ground.site) + node - count
            barred = ground.barred[tail, head]
            for site in s.sites:
                barred |= ground.grazes[tail, head, site]
            s.length[turbine, node] = math.inf if barred else ground.apart[tail, head]


@inner
def _lay_trees(cables: Catalogue, s: Subsets, subset: int, prices: Prices, upstream: float) -> None:
    """Try each turbine of the subset as the one whose cable carries it all, and each type that it might take.

    A type that is too small for the load will do if the cables upstream lose the excess, which is at most `upstream`
    MW. They must then be long enough to lose it.
    """
    per_lost_mw = math.inf
    for kind in range(len(cables.price)):
        if cables.rated_loss[kind]:
            per_lost_mw = min(per_lost_mw, prices.mw + prices.euro * cables.price[kind] / cables.rated_loss[kind])
    for kind in range(len(cables.price)):
        excess = s.load[subset] - cables.capacity[kind]
        if excess > upstream:
            continue
        loss = cables.rated_loss[kind] + cables.square_loss[kind] * s.square[subset]
        rate = prices.euro * cables.price[kind] + prices.mw * loss
        s.rate[subset] = min(s.rate[subset], rate)
        for root in range(len(s.sites)):
            if subset >> root & 1:
                behind = max(s.forest[root, subset ^ 1 << root], excess * per_lost_mw if excess > 0 else 0.0)
                for node in range(len(s.tree)):
                    if s.length[root, node] < math.inf:
                        s.tree[node, subset] = min(s.tree[node, subset], behind + rate * s.length[root, node])
        if excess <= 0:
            return


@inner
def _least_split(first: Floats, second: Floats, subset: int, kept: int) -> float:
    """The least of first[part] + second[the rest], over the parts of `subset` that hold `kept`."""
    free = rest = subset ^ kept
    least = first[subset] + second[0]
    while rest:
        least = min(least, first[subset ^ rest] + second[rest])
        rest = (rest - 1) & free
    return least


@inner
def _feed_station(s: Subsets, node: int, feeders: int) -> None:
    tree, forest, subsets = s.tree[node], s.forest[node], len(s.size)
    if feeders >= len(s.sites):
        for subset in range(1, subsets):
            forest[subset] = _least_split(tree, forest, subset, subset & -subset)
        return
    for _ in range(feeders):  # downward, so that each round adds one feeder
        for subset in range(subsets - 1, 0, -1):
            forest[subset] = _least_split(tree, forest, subset, subset & -subset)


@entry
def least_spend(ground: Ground, cables: Catalogue, s: Subsets, prices: Prices) -> float:
    """Fill in the tables of what subsets spend, and return the bound for the whole set."""
    count, subsets, per_cable, most = len(s.sites), len(s.size), 0.0, 0
    for loss in cables.rated_loss:
        per_cable = max(per_cable, loss * ground.longest)  # MW lost between two turbines
    for subset in range(1, subsets):
        if s.load[subset] - (s.size[subset] - 1) * per_cable <= cables.capacity[-1]:
            most = max(most, s.size[subset])  # turbines on one cable
    for subset in range(1, subsets):
        s.rate[subset] = math.inf
        for node in range(len(s.tree)):
            s.tree[node, subset] = s.forest[node, subset] = math.inf
        if s.size[subset] <= most:
            _lay_trees(cables, s, subset, prices, (s.size[subset] - 1) * per_cable)
        for node in range(count if s.size[subset] < most else 0):
            if not subset >> node & 1:
                kept = subset & -subset if ground.branching else subset
                s.forest[node, subset] = _least_split(s.tree[node], s.forest[node], subset, kept)
    for station in range(len(s.joined)):
        _feed_station(s, count + station, ground.feeders[station])
        own = s.forest[count + station]
        for subset in range(subsets):
            s.joined[station, subset] = _least_split(own, s.joined[station - 1], subset, 0) if station else own[subset]
    return s.joined[-1, -1]
