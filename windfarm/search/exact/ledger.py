"""The objective as a balance. A layout beats a target only if cost − target × net power is negative.

Each turbine then earns a fixed sum, and wakes, foundations and cables spend it. This module bounds what the cables
must spend before their sites are known. Sums are in the unit of the objective × MW, which for the paper is euros.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from windfarm.model.arrays import Floats, Ints
from windfarm.model.cables import LOAD_TOLERANCE_MW
from windfarm.model.farm import Farm
from windfarm.search.exact.ground import Catalogue, Ground, catalogue_of, ground_of
from windfarm.search.exact.yields import Hits, Yields, yields_of

LEVELS = 32  # steps of wake loss, for each of which the feeders are priced


class Tables(NamedTuple):
    """All that the proof knows of a farm."""

    ground: Ground
    catalogue: Catalogue
    hits: Hits
    yields: Yields
    constant: float  # this and the next two are the objective's `Weights`
    per_turbine: float
    per_euro: float
    least_power: float  # net MW


class Ledger(NamedTuple):
    """The balance of the layouts with so many turbines, at one target.

    A trunk is a way to feed the substations: so many feeders, at so much a metre in all. Wakes can let a cheaper
    cable do, so each trunk needs a certain wake loss.
    """

    turbines: int
    target: float
    earnings: float  # with no wakes, no cables and the cheapest foundations
    spare_power: float  # MW that may be lost before the net power is too low
    foundation: Floats  # what each site spends beyond the cheapest
    cheapest: float  # a metre of any cable
    carrying: Floats  # a metre of cables side by side that carry at least so many turbines
    feeders: Ints  # [trunk]
    rate: Floats  # [trunk]
    needs: Floats  # [trunk]: what that wake loss spends


def tables_of(farm: Farm) -> Tables:
    assert farm.economics is not None
    ground, (constant, per_turbine, per_euro) = ground_of(farm), map(float, farm.economics.weights(farm.conventions))
    constant += per_euro * float(farm.export_costs(farm.substation_xy).sum())
    per_turbine += per_euro * float(farm.type_costs[0] - farm.economics.turbine_cost)
    hits, yields = yields_of(farm, ground.site)
    least = max(farm.min_net_power - LOAD_TOLERANCE_MW, 0.0)
    return Tables(ground, catalogue_of(farm), hits, yields, constant, per_turbine, per_euro, least)


def ledgers(tables: Tables, counts: range, target: float) -> list[Ledger]:
    """A ledger for each count that might beat the target."""
    ground, ideal = tables.ground, tables.yields.ideal
    foundation = tables.per_euro * ground.foundation
    earnings = np.array(counts) * (target * ideal - tables.per_turbine - foundation.min()) - tables.constant
    # One turbine has a feeder. Each of the others has a link to a turbine or a feeder too, and either may be shorter.
    shortest_feeder = ground.distance[0]
    lengths = shortest_feeder + (np.array(counts) - 1) * min(ground.shortest, shortest_feeder)
    most_loss = (earnings - tables.per_euro * tables.catalogue.price.min() * lengths).max() / target  # MW
    if most_loss <= 0:
        return []
    losses = np.linspace(0, most_loss, LEVELS + 1)
    rates = _rates(tables, target, counts[-1], losses[1:])
    trunks, carrying = _trunks(rates, min(counts[-1], ground.feeders.sum())), _carrying(rates[:, -1])
    extra, found = foundation - foundation.min(), []
    for count, earned in zip(counts, earnings, strict=True):
        rate, spare = trunks[:, count], count * ideal - tables.least_power
        earlier = np.minimum.accumulate(np.insert(rate[:, :-1], 0, np.inf, axis=1), axis=1)
        feeders, level = np.nonzero((rate < earlier) & (losses[:-1] <= spare))
        trunk = feeders, rate[feeders, level], target * losses[level]
        ledger = from_site(ground, Ledger(count, target, earned, spare, extra, rates.min(), carrying, *trunk), 0)
        if len(ledger.rate):
            found.append(ledger)
    return found


def from_site(ground: Ground, ledger: Ledger, site: int) -> Ledger:
    """The ledger with only those trunks that can pay if no turbine is nearer a substation than `site`."""
    links = ledger.cheapest * (ledger.turbines - ledger.feeders) * ground.shortest
    pays = ledger.needs + ledger.rate * ground.distance[site] + links < ledger.earnings
    return ledger._replace(feeders=ledger.feeders[pays], rate=ledger.rate[pays], needs=ledger.needs[pays])


def _rates(tables: Tables, target: float, most: int, losses: Floats) -> Floats:
    """[turbines, level]: the least that a metre of their cable spends, if wakes take at most `losses` MW from them."""
    cables, yields = tables.catalogue, tables.yields
    turbines, lost = np.arange(most + 1)[:, None, None], losses[:, None]
    lowest = highest = turbines * cables.rated_mw
    if cables.waked:
        upstream = (turbines - 1) * tables.ground.longest * cables.rated_loss.max()
        lowest, highest = turbines * yields.ideal - lost - upstream, turbines * yields.ideal
    fits = (lowest <= cables.capacity) & (highest > np.append(-np.inf, cables.capacity[:-1])) & (turbines > 0)
    # (ideal − lost)² ≥ ideal² − 2 × ideal × lost, in every wind case
    square = np.maximum(turbines**2 * yields.ideal_square - 2 * turbines * yields.curve_power.max() * lost, 0)
    rate = tables.per_euro * cables.price + target * (cables.rated_loss + cables.square_loss * square)
    return np.where(fits, rate, np.inf).min(axis=2)


def _trunks(rates: Floats, most_feeders: int) -> Floats:
    """[feeders, turbines, level]: the least sum of the feeders' rates, where their levels of wake loss add up so."""
    trunks = np.full((most_feeders + 1, *rates.shape), np.inf)
    trunks[0, 0] = 0
    own = np.subtract.outer(np.arange(LEVELS), np.arange(LEVELS))  # the level of one more feeder, by [all, the others]
    added = np.where(own >= 0, rates[:, own], np.inf)
    for fewer, more in pairwise(trunks):
        for turbines in np.flatnonzero(rates[:, -1] < np.inf):
            more[turbines:] = np.minimum(more[turbines:], (fewer[:-turbines, None] + added[turbines]).min(axis=2))
    return trunks


def _carrying(rates: Floats) -> Floats:
    least, loads = np.zeros(len(rates)), np.arange(1, len(rates))
    for turbines in loads:
        least[turbines] = (rates[1:] + least[np.maximum(turbines - loads, 0)]).min()
    return least
