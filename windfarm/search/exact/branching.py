"""Branch and bound over sets of sites, outward from the substations. It stops at each set that might beat the target.

The depth is the number of turbines placed. A site's `suffered` is what a turbine there would spend on its foundation
and in the wakes of those placed; these add up over the turbines to come. What it would take from those placed does
not add up, since wakes overlap, so that is counted for one turbine at a time.
"""

import math
from typing import NamedTuple

import numpy as np

from windfarm.model.arrays import Floats, Ints
from windfarm.search.core.compiler import entry, inlined, inner
from windfarm.search.exact.ground import Ground
from windfarm.search.exact.ledger import Ledger, Tables
from windfarm.search.exact.subsets import Prices, Subsets, find_lengths, find_loads, find_power, least_spend
from windfarm.search.exact.yields import Hits

EXHAUSTED, PAUSED, SURVIVOR, TOO_LARGE = range(4)
DEPTH, WORK = range(2)  # of `Path.counters`; work is roughly in steps of the innermost loops


class Path(NamedTuple):
    """Where the search stands."""

    counters: Ints
    sites: Ints  # [depth]: the turbine placed there
    options: Ints  # [depth, rank]: the sites still open, farthest first
    untried: Ints  # [depth]: how many of those have yet to be branched on
    added: Floats  # [depth, rank]: what a turbine there would add to `spent`
    later: Floats  # [depth, rank]: the least that the turbines after it would suffer
    suffered: Floats  # [depth, site]
    spent: Floats  # [depth]: on wakes and foundations
    radial: Floats  # [depth]: on carrying power inward, from the last turbine's distance to the first one's
    worst: Floats  # [site, direction]: the worst hit so far, MW
    replaced: Floats  # [hit]: the worst hit before it
    links: Floats  # [cables]: the least length of so many cables between turbines
    gates: Floats  # [feeders]: the least length of so many feeders, beyond the first turbine's distance
    smallest: Floats  # scratch


def path_from(tables: Tables, ledger: Ledger, first: int) -> Path:
    """The start of a search of the sets whose nearest site is `first`."""
    count, sites = ledger.turbines, tables.hits.sites
    path = Path(
        counters=np.zeros(2, np.int64),
        sites=np.zeros(count, np.intp),
        options=np.zeros((count, sites), np.intp),
        untried=np.zeros(count, np.intp),
        added=np.zeros((count, sites)),
        later=np.zeros((count, sites)),
        suffered=np.zeros((count + 1, sites)),
        spent=np.zeros(count + 1),
        radial=np.zeros(count + 1),
        worst=np.zeros((sites, tables.hits.directions)),
        replaced=np.empty(len(tables.hits.loss)),
        links=np.zeros(count),
        gates=np.zeros(count + 1),
        smallest=np.zeros(count + 1),
    )
    path.options[0], path.untried[0], path.suffered[0] = np.arange(sites)[::-1], sites - first, ledger.foundation
    path.added[0], path.later[0] = ledger.foundation[::-1], np.where(path.options[0] == first, 0, np.inf)
    return path


@inlined
def _cast(hits: Hits, path: Path, source: int, target: int) -> float:
    """Put one site's wakes on another, and return the MW that they add to its loss."""
    pair, added = source * hits.sites + target, 0.0
    for hit in range(hits.first[pair], hits.first[pair + 1]):
        before = path.replaced[hit] = path.worst[target, hits.direction[hit]]
        path.worst[target, hits.direction[hit]] = max(before, hits.loss[hit])
        added += max(hits.loss[hit] - before, 0.0)
    return added


@inlined
def _lift(hits: Hits, path: Path, source: int, target: int) -> None:
    pair = source * hits.sites + target
    for hit in range(hits.first[pair], hits.first[pair + 1]):
        path.worst[target, hits.direction[hit]] = path.replaced[hit]


@inlined
def _inflicted(hits: Hits, path: Path, source: int, placed: int) -> float:
    """The MW that a turbine on `source` would take from those placed."""
    added = 0.0
    for depth in range(placed):
        target = path.sites[depth]
        pair = source * hits.sites + target
        for hit in range(hits.first[pair], hits.first[pair + 1]):
            added += max(hits.loss[hit] - path.worst[target, hits.direction[hit]], 0.0)
    return added


@inner
def _place(hits: Hits, path: Path, depth: int, target: float) -> None:
    site = path.sites[depth]
    for earlier in range(depth):
        _cast(hits, path, site, path.sites[earlier])
    for rank in range(path.untried[depth]):
        other = path.options[depth, rank]
        path.suffered[depth + 1, other] = path.suffered[depth, other] + target * _cast(hits, path, site, other)


@inner
def _remove(hits: Hits, path: Path, depth: int) -> None:
    for earlier in range(depth):
        _lift(hits, path, path.sites[depth], path.sites[earlier])
    for rank in range(path.untried[depth]):
        _lift(hits, path, path.sites[depth], path.options[depth, rank])


@inner
def _keep_smallest(smallest: Floats, count: int, value: float) -> float:
    """Offer a value to the `count` smallest so far, which are kept in order. Returns their sum."""
    total = 0.0
    for place in range(count):
        smallest[place], value = min(smallest[place], value), max(smallest[place], value)
        total += smallest[place]
    return total


@inlined
def _forget(smallest: Floats) -> None:
    for place in range(len(smallest)):
        smallest[place] = math.inf


@inner
def _list_options(tables: Tables, ledger: Ledger, path: Path, depth: int, room: float) -> None:
    """List the sites that can follow the turbine at `depth`, with `room` left to spend."""
    site, after, kept = path.sites[depth], ledger.turbines - depth - 2, 0
    suffered, others = path.suffered[depth + 1], 0.0
    _forget(path.smallest)
    for rank in range(path.untried[depth]):
        others = _keep_smallest(path.smallest, after, suffered[path.options[depth, rank]])
    _forget(path.smallest)
    later = math.inf if after else 0.0
    for rank in range(path.untried[depth]):
        option = path.options[depth, rank]
        if suffered[option] + others >= room or tables.ground.clash[site, option]:
            continue
        added = suffered[option] + ledger.target * _inflicted(tables.hits, path, option, depth + 1)
        if added + others < room:
            path.options[depth + 1, kept], path.added[depth + 1, kept] = option, added
            path.later[depth + 1, kept] = later
            later = _keep_smallest(path.smallest, after, suffered[option])
            kept += 1
    path.untried[depth + 1] = kept


@inlined
def _allowance(ground: Ground, ledger: Ledger, path: Path, depth: int) -> float:
    """The most that wakes and foundations may spend, once the cables have had the least that they must."""
    nearest, allowance = ground.distance[path.sites[0]], -math.inf
    for feeders in range(1, ledger.turbines + 1):
        path.gates[feeders] = path.gates[feeders - 1] + ground.distance[path.sites[min(feeders - 1, depth)]] - nearest
    for trunk in range(len(ledger.rate)):
        feeders = ledger.feeders[trunk]
        beyond = ledger.cheapest * (path.gates[feeders] + path.links[ledger.turbines - feeders])
        left = ledger.earnings - ledger.rate[trunk] * nearest - max(beyond, path.radial[depth + 1])
        if left > ledger.needs[trunk]:
            allowance = max(allowance, left)
    return allowance


@inner
def _span(ground: Ground, path: Path) -> None:
    """Tighten `links` for a full set: no forest is shorter than as many of its minimum spanning tree's edges."""
    count, nearest = len(path.sites), path.gates
    _forget(path.smallest)
    _forget(nearest)
    latest = 0
    for _ in range(count - 1):  # Prim's algorithm; a turbine in the tree is marked by −1
        nearest[latest], site = -1.0, path.sites[latest]
        least = math.inf
        for turbine in range(count):
            nearest[turbine] = min(nearest[turbine], ground.apart[site, path.sites[turbine]])
            if 0 <= nearest[turbine] < least:
                latest, least = turbine, nearest[turbine]
        _keep_smallest(path.smallest, count - 1, least)
    nearest[0] = 0
    for cables in range(1, count):
        path.links[cables] = path.links[cables - 1] + path.smallest[cables - 1]


@inner
def _judge(tables: Tables, ledger: Ledger, path: Path, s: Subsets) -> int:
    """Put a full set to ever dearer tests: its spanning tree, its exact wakes, and the cabling of its subsets."""
    ground, count, foundations = tables.ground, ledger.turbines, 0.0
    _span(ground, path)
    allowance = _allowance(ground, ledger, path, count - 1)
    if path.spent[count] >= allowance:
        return EXHAUSTED
    for turbine in range(count):
        s.sites[turbine] = path.sites[turbine]
        foundations += ledger.foundation[path.sites[turbine]]
    path.counters[WORK] += s.output.size
    lost = count * tables.yields.ideal - find_power(tables, s)
    spent = foundations + ledger.target * lost
    if spent >= allowance or lost > ledger.spare_power:
        return EXHAUSTED
    if not len(s.size):
        return TOO_LARGE
    path.counters[WORK] += 3**count
    find_loads(tables, s)
    find_lengths(ground, s)
    if spent + least_spend(ground, tables.catalogue, s, Prices(tables.per_euro, ledger.target)) >= ledger.earnings:
        return EXHAUSTED
    return SURVIVOR


@inlined
def _try_next(ground: Ground, ledger: Ledger, path: Path, depth: int) -> float:
    """Take the nearest untried site at this depth. Returns what is then left to spend, or 0 if it is hopeless."""
    rank = path.untried[depth] = path.untried[depth] - 1
    site = path.sites[depth] = path.options[depth, rank]
    fixed, previous = ground.fixed_before, path.sites[depth - 1] if depth else -1
    if fixed[site] > fixed[previous + 1] or fixed[-1] - fixed[site + 1] >= ledger.turbines - depth:
        return 0.0
    if depth:
        step = ground.distance[site] - ground.distance[previous]
        path.radial[depth + 1] = path.radial[depth] + step * ledger.carrying[ledger.turbines - depth]
    path.spent[depth + 1] = path.spent[depth] + path.added[depth, rank]
    for cables in range(ledger.turbines):
        path.links[cables] = cables * ground.shortest
    room = _allowance(ground, ledger, path, depth) - path.spent[depth + 1]
    return room if room > path.later[depth, rank] else 0.0


@entry
def advance(tables: Tables, ledger: Ledger, path: Path, s: Subsets, work: int) -> int:
    """Search on for about so much work, or up to the next set that survives, which is left in `s`."""
    counters = path.counters
    pause = counters[WORK] + work
    while counters[WORK] < pause:
        depth = counters[DEPTH]
        counters[WORK] += ledger.turbines
        if not path.untried[depth]:
            if not depth:
                return EXHAUSTED
            counters[DEPTH] -= 1
            _remove(tables.hits, path, depth - 1)
            continue
        room = _try_next(tables.ground, ledger, path, depth)
        if room and depth + 1 < ledger.turbines:
            counters[WORK] += path.untried[depth] * (depth + 2)
            _place(tables.hits, path, depth, ledger.target)
            _list_options(tables, ledger, path, depth, room)
            counters[DEPTH] += 1
        elif room:
            verdict = _judge(tables, ledger, path, s)
            if verdict != EXHAUSTED:
                return verdict
    return PAUSED
