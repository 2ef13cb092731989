"""The stack of the depth-first `branch_and_bound`, and the bound on wake losses that it keeps up to date.

A node of the search tree at *depth* d has d turbines *placed*. Its *candidates* are the sites that
may take the next turbine. Costs are *weighted*: euros of foundations and cables at their weight in
the objective, plus λ for each MW lost. The *target* λ is the objective, cost ÷ net power, that the
search is trying to beat.

A *hit* is the wake of one site on another in one wind direction. In each direction a turbine loses
at least its worst hit, whatever other turbines are added. The stack holds that worst hit for every
placed turbine and candidate, which gives three lower bounds that can be added together:

- the losses of the placed turbines to each other, in `placed_cost`;
- the losses of the turbines still to come to the placed ones, in `site_cost`. These fall on
  different rotors, so they add up over the turbines to come;
- the further losses that one turbine to come would cause to the placed ones, from `added_wake_loss`.
  These do not add up, since two wakes may cover the same rotor, so only one turbine's are counted.

`hits` lists every hit, with its `direction` and its `loss` in MW, grouped by pair of sites. The hits of a
pair are those from `first_hit[pair]` up to `first_hit[pair + 1]`.
"""

from typing import NamedTuple

import numpy as np

from windfarm.model.arrays import Floats, Ints
from windfarm.search.core.compiler import njit_inlined, njit_inner
from windfarm.search.exact.farm_tables import FarmTables
from windfarm.search.exact.subproblems import Subproblem
from windfarm.search.exact.wake_tables import WakeHits

# The places in `SearchStack.counters`, which is an array so that compiled code can change it.
DEPTH = 0  # of the current node
WORK = 1  # done so far, roughly in steps of the innermost loops


class SearchStack(NamedTuple):
    """The nodes from the root to the current one. With it, a search can pause and go on later."""

    counters: Ints
    placed: Ints  # [depth]: the site chosen at that depth
    candidates: Ints  # [depth, rank]: the farthest from a substation comes first
    untried: Ints  # [depth]: how many candidates, from rank 0, have yet to be branched on

    # Lower bounds on the weighted cost of wakes and foundations
    placed_cost: Floats  # [depth]: of the placed turbines
    site_cost: Floats  # [depth, site]: of a turbine on that site, in the wakes of those placed
    added_cost: Floats  # [depth, rank]: what choosing that candidate adds to `placed_cost`
    # [depth, rank]: of the turbines that must follow that candidate; infinite to skip the branch.
    later_cost: Floats
    worst_loss: Floats  # [site, direction]: the worst hit from a placed turbine, MW
    previous_worst: Floats  # [hit]: the worst loss before this hit was applied, for backtracking

    # Lower bounds on the cables
    # [depth]: the weighted cost of carrying power from the last placed turbine's distance from the
    # substations to the first one's.
    radial_cost: Floats
    link_length: Floats  # [depth, k]: the length of any k cables between turbines
    # [k]: the length of any k feeders, beyond the first turbine's distance from the substations.
    extra_feeder_length: Floats

    # Scratch space, since compiled code cannot allocate
    smallest: Floats  # a sorted list of the smallest values seen
    to_spanning_tree: Floats  # [placed turbine]: its distance from the tree in Prim's algorithm


def root_stack(tables: FarmTables, subproblem: Subproblem, nearest_site: int) -> SearchStack:
    """Return a stack at the root of the search of the layouts whose nearest turbine is on `nearest_site`.

    Nearest means nearest to a substation, and sites are numbered by that distance. The root has that
    one branch, but lists the farther sites as candidates too, because a child takes its candidates
    from its parent. With no turbine placed there are no wakes, so a site costs only its
    `extra_foundation_cost`: the weighted cost of its foundation beyond that of the cheapest site.
    """
    turbine_count = subproblem.turbine_count
    site_count = tables.hits.site_count
    shortest_links = np.arange(turbine_count) * tables.sites.shortest_link
    stack = SearchStack(
        counters=np.zeros(2, np.int64),
        placed=np.zeros(turbine_count, np.intp),
        candidates=np.zeros((turbine_count, site_count), np.intp),
        untried=np.zeros(turbine_count + 1, np.intp),
        placed_cost=np.zeros(turbine_count + 1),
        site_cost=np.zeros((turbine_count + 1, site_count)),
        added_cost=np.zeros((turbine_count, site_count)),
        later_cost=np.zeros((turbine_count, site_count)),
        worst_loss=np.zeros((site_count, tables.hits.direction_count)),
        previous_worst=np.empty(len(tables.hits.loss)),
        radial_cost=np.zeros(turbine_count + 1),
        link_length=np.tile(shortest_links, (turbine_count + 1, 1)),
        extra_feeder_length=np.zeros(turbine_count + 1),
        smallest=np.zeros(turbine_count),
        to_spanning_tree=np.zeros(turbine_count),
    )
    farthest_first = np.arange(site_count)[::-1]
    stack.candidates[0] = farthest_first
    stack.untried[0] = site_count - nearest_site
    stack.site_cost[0] = subproblem.extra_foundation_cost
    stack.added_cost[0] = subproblem.extra_foundation_cost[farthest_first]
    stack.later_cost[0] = np.where(farthest_first == nearest_site, 0, np.inf)
    return stack


@njit_inlined
def _apply_hits(hits: WakeHits, stack: SearchStack, source: int, waked_site: int) -> float:
    """Record the hits of `source` on `waked_site`, and return the MW that they add to its loss."""
    pair = source * hits.site_count + waked_site
    added_loss = 0.0
    for hit in range(hits.first_hit[pair], hits.first_hit[pair + 1]):
        direction = hits.direction[hit]
        previous = stack.worst_loss[waked_site, direction]
        stack.previous_worst[hit] = previous
        stack.worst_loss[waked_site, direction] = max(previous, hits.loss[hit])
        added_loss += max(hits.loss[hit] - previous, 0.0)
    return added_loss


@njit_inlined
def _undo_hits(hits: WakeHits, stack: SearchStack, source: int, waked_site: int) -> None:
    """Restore the worst losses of `waked_site` to what they were before the hits of `source`."""
    pair = source * hits.site_count + waked_site
    for hit in range(hits.first_hit[pair], hits.first_hit[pair + 1]):
        stack.worst_loss[waked_site, hits.direction[hit]] = stack.previous_worst[hit]


@njit_inlined
def added_wake_loss(hits: WakeHits, stack: SearchStack, source: int, placed_count: int, limit: float) -> float:
    """Return the MW by which a turbine on `source` would raise the bound on the placed turbines' losses.

    Those turbines are the first `placed_count` of `stack.placed`. The sum stops early once it exceeds
    `limit`, above which the caller discards the site anyway.
    """
    added_loss = 0.0
    for depth in range(placed_count - 1, -1, -1):
        if added_loss > limit:
            break
        waked_site = stack.placed[depth]
        pair = source * hits.site_count + waked_site
        for hit in range(hits.first_hit[pair], hits.first_hit[pair + 1]):
            worst_so_far = stack.worst_loss[waked_site, hits.direction[hit]]
            added_loss += max(hits.loss[hit] - worst_so_far, 0.0)
    return added_loss


@njit_inner
def push_wakes(hits: WakeHits, stack: SearchStack, depth: int, target: float) -> None:
    """Apply the wakes of the turbine chosen at `depth` to the earlier turbines and the untried candidates.

    The search calls this as it descends to a child. It also sets the candidates' `site_cost` at the
    next depth, where a lost MW costs `target`.
    """
    source = stack.placed[depth]
    for earlier in range(depth):
        _apply_hits(hits, stack, source, stack.placed[earlier])
    for rank in range(stack.untried[depth]):
        site = stack.candidates[depth, rank]
        added_loss = _apply_hits(hits, stack, source, site)
        stack.site_cost[depth + 1, site] = stack.site_cost[depth, site] + target * added_loss


@njit_inner
def pop_wakes(hits: WakeHits, stack: SearchStack, depth: int) -> None:
    """Undo `push_wakes` for the turbine chosen at `depth`, as the search backtracks.

    The untried candidates at `depth` must be as they were at the push. `site_cost` needs no undoing,
    since each depth has its own row.
    """
    source = stack.placed[depth]
    for earlier in range(depth):
        _undo_hits(hits, stack, source, stack.placed[earlier])
    for rank in range(stack.untried[depth]):
        _undo_hits(hits, stack, source, stack.candidates[depth, rank])
