"""The turbines that the branch and bound has placed, and their wakes. The depth is how many there are.

A site's `suffered` is what a turbine there would spend on its foundation and in the wakes of those placed; these add
up over the turbines to come. What it would inflict on those placed does not add up, since wakes overlap, so that is
counted for one turbine at a time.
"""

from typing import NamedTuple

import numpy as np

from windfarm.model.arrays import Floats, Ints
from windfarm.search.core.compiler import inlined, inner
from windfarm.search.exact.ledger import Ledger, Tables
from windfarm.search.exact.yields import Hits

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
    links: Floats  # [depth, cables]: the least length of so many cables between turbines
    gates: Floats  # [feeders]: the least length of so many feeders, beyond the first turbine's distance
    smallest: Floats  # scratch
    nearest: Floats  # scratch


def path_from(tables: Tables, ledger: Ledger, first: int) -> Path:
    """The start of a search of the sets whose nearest site is `first`."""
    count, sites = ledger.turbines, tables.hits.sites
    path = Path(
        counters=np.zeros(2, np.int64),
        sites=np.zeros(count, np.intp),
        options=np.zeros((count, sites), np.intp),
        untried=np.zeros(count + 1, np.intp),
        added=np.zeros((count, sites)),
        later=np.zeros((count, sites)),
        suffered=np.zeros((count + 1, sites)),
        spent=np.zeros(count + 1),
        radial=np.zeros(count + 1),
        worst=np.zeros((sites, tables.hits.directions)),
        replaced=np.empty(len(tables.hits.loss)),
        links=np.tile(np.arange(count) * tables.ground.shortest, (count + 1, 1)),
        gates=np.zeros(count + 1),
        smallest=np.zeros(count),
        nearest=np.zeros(count),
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
def inflicted(hits: Hits, path: Path, source: int, placed: int, enough: float) -> float:
    """The MW that a turbine on `source` would take from those placed, counted only as far as `enough`."""
    added = 0.0
    for depth in range(placed - 1, -1, -1):
        if added > enough:
            break
        target = path.sites[depth]
        pair = source * hits.sites + target
        for hit in range(hits.first[pair], hits.first[pair + 1]):
            added += max(hits.loss[hit] - path.worst[target, hits.direction[hit]], 0.0)
    return added


@inner
def place(hits: Hits, path: Path, depth: int, target: float) -> None:
    site = path.sites[depth]
    for earlier in range(depth):
        _cast(hits, path, site, path.sites[earlier])
    for rank in range(path.untried[depth]):
        other = path.options[depth, rank]
        path.suffered[depth + 1, other] = path.suffered[depth, other] + target * _cast(hits, path, site, other)


@inner
def remove(hits: Hits, path: Path, depth: int) -> None:
    for earlier in range(depth):
        _lift(hits, path, path.sites[depth], path.sites[earlier])
    for rank in range(path.untried[depth]):
        _lift(hits, path, path.sites[depth], path.options[depth, rank])
