"""Branch and bound over sets of sites, outward from the substations. It stops at each that might beat the target."""

import math

from windfarm.model.arrays import Floats
from windfarm.search.core.compiler import entry, inlined, inner
from windfarm.search.exact.ground import Ground
from windfarm.search.exact.ledger import Ledger, Tables
from windfarm.search.exact.path import DEPTH, WORK, Path, inflicted, place, remove
from windfarm.search.exact.subsets import Prices, Subsets, find_lengths, find_loads, find_power, least_spend

EXHAUSTED, PAUSED, SURVIVOR, TOO_LARGE = range(4)


@inner
def _keep_smallest(smallest: Floats, count: int, value: float) -> float:
    """Offer a value to the `count` smallest so far, which are kept in order. Returns their sum."""
    total = 0.0
    for slot in range(count):
        smallest[slot], value = min(smallest[slot], value), max(smallest[slot], value)
        total += smallest[slot]
    return total


@inlined
def _forget(smallest: Floats) -> None:
    for slot in range(len(smallest)):
        smallest[slot] = math.inf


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
        enough = (room - others - suffered[option]) / ledger.target
        added = suffered[option] + ledger.target * inflicted(tables.hits, path, option, depth + 1, enough)
        if added + others < room:
            path.options[depth + 1, kept], path.added[depth + 1, kept] = option, added
            path.later[depth + 1, kept] = later
            later = _keep_smallest(path.smallest, after, suffered[option])
            kept += 1
    path.untried[depth + 1] = kept if kept > after else 0
    if kept > after:
        _span(tables.ground, path, depth + 1)


@inlined
def _allowance(ground: Ground, ledger: Ledger, path: Path, depth: int, links: Floats) -> float:
    """The most that wakes and foundations may spend, once the cables have had the least that they must."""
    nearest, allowance = ground.distance[path.sites[0]], -math.inf
    for feeders in range(1, ledger.turbines + 1):
        path.gates[feeders] = path.gates[feeders - 1] + ground.distance[path.sites[min(feeders - 1, depth)]] - nearest
    for trunk in range(len(ledger.rate)):
        feeders = ledger.feeders[trunk]
        beyond = ledger.cheapest * (path.gates[feeders] + links[ledger.turbines - feeders])
        left = ledger.earnings - ledger.rate[trunk] * nearest - max(beyond, path.radial[depth + 1])
        if left > ledger.needs[trunk]:
            allowance = max(allowance, left)
    return allowance


@inner
def _span(ground: Ground, path: Path, placed: int) -> None:
    """Fill in `links`: no forest is shorter than as many of the minimum spanning tree's shortest edges.

    The turbines to come count as one node, as near as any open site, and are joined by the shortest possible cables.
    """
    edges, nearest = len(path.sites) - 1, path.nearest
    _forget(path.smallest)
    for turbine in range(placed):
        nearest[turbine] = math.inf if turbine or placed <= edges else 0.0
        for rank in range(path.untried[placed]):
            nearest[turbine] = min(nearest[turbine], ground.apart[path.sites[turbine], path.options[placed, rank]])
    for _ in range(edges - placed):
        _keep_smallest(path.smallest, edges, ground.shortest)
    for _ in range(placed):  # Prim's algorithm; a turbine in the tree is marked by −1
        latest, least = 0, math.inf
        for turbine in range(placed):
            if 0 <= nearest[turbine] < least:
                latest, least = turbine, nearest[turbine]
        nearest[latest] = -1.0
        if least:
            _keep_smallest(path.smallest, edges, least)
        for turbine in range(placed):
            nearest[turbine] = min(nearest[turbine], ground.apart[path.sites[latest], path.sites[turbine]])
    for cables in range(edges):
        path.links[placed, cables + 1] = path.links[placed, cables] + path.smallest[cables]


@inner
def _judge(tables: Tables, ledger: Ledger, path: Path, s: Subsets) -> int:
    """Put a full set to ever dearer tests: its spanning tree, its exact wakes, and the cabling of its subsets."""
    ground, count, foundations = tables.ground, ledger.turbines, 0.0
    _span(ground, path, count)
    allowance = _allowance(ground, ledger, path, count - 1, path.links[count])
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
    if path.later[depth, rank] == math.inf:
        return 0.0
    fixed, previous = ground.fixed_before, path.sites[depth - 1] if depth else -1
    if fixed[site] > fixed[previous + 1] or fixed[-1] - fixed[site + 1] >= ledger.turbines - depth:
        return 0.0
    if depth:
        step = ground.distance[site] - ground.distance[previous]
        path.radial[depth + 1] = path.radial[depth] + step * ledger.carrying[ledger.turbines - depth]
    path.spent[depth + 1] = path.spent[depth] + path.added[depth, rank]
    room = _allowance(ground, ledger, path, depth, path.links[depth]) - path.spent[depth + 1]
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
            remove(tables.hits, path, depth - 1)
            continue
        room = _try_next(tables.ground, ledger, path, depth)
        if room and depth + 1 < ledger.turbines:
            counters[WORK] += path.untried[depth] * (depth + 2)
            place(tables.hits, path, depth, ledger.target)
            _list_options(tables, ledger, path, depth, room)
            counters[DEPTH] += 1
        elif room:
            verdict = _judge(tables, ledger, path, s)
            if verdict != EXHAUSTED:
                return verdict
    return PAUSED
