"""Depth-first branch and bound over sets of sites, for one subproblem of `layout_solver`.

A subproblem asks for every layout of n turbines whose objective is below a target λ. That is so
exactly when the layout's *weighted cost* is below the subproblem's *cutoff*. The weighted cost is
that of foundations and cables, plus λ for each MW lost to wakes and in cables. A *rate* is a weighted
cost per metre. A *feeder* is a cable that ends at a substation, and a *link* joins two turbines.

Branching. A node at depth d has d turbines *placed*, and each child adds one from the node's
*candidates*. Sites are taken by rising distance from the nearest substation. Each set is thus met
once, and no turbine still to come is nearer a substation than one that is placed.

Bounding. A node is pruned when the sum of these lower bounds reaches the cutoff:

- wakes and foundations, of the placed turbines and of those to come (see `search_stack`);
- the feeders, from the substations out to the distance of the first turbine;
- the cables beyond that distance, by the larger of two bounds. The *radial* bound says that all the
  turbines outside a circle about the substations must be carried across that circle. The *spanning
  tree* bound says that k links are no shorter than the k shortest edges of a minimum spanning tree.

The cable bounds depend on the *feeder plan*, which is a number of feeders and the least sum of their
rates. Wakes lighten loads and so allow lower rates, so a plan also has the least wake loss at which its
rates are possible. A node survives if it does so under any plan.

A leaf is a complete set of sites, and gets tighter bounds. The search pauses at each leaf that
survives those too, so that the caller can find the set's best cables.

The `stack` holds the nodes from the root to the current one. For the node at depth d:

- `placed[d]` is the site chosen there. Sites are numbered outward from the substations.
- `candidates[d]` lists its candidates, the farthest first. A *rank* is a place in that list, and the
  first `untried[d]` ranks have yet to be branched on.
- `placed_cost[d]` bounds the wakes and foundations of the placed turbines, and `site_cost[d, site]`
  those of one more turbine on that site, in the wakes of the placed ones.
- `added_cost[d, rank]` is what that candidate would add to `placed_cost`. `later_cost[d, rank]` bounds
  what the turbines after it would add, and is infinite if the branch is to be skipped.
- `radial_cost[d]` is the radial bound, from the first placed turbine out to the last.

In a `subproblem`, `min_rate` is the least rate of any cable, and `carrying_rate[k]` the least total
rate of cables that together carry k turbines. Each feeder plan has an entry in `plan_feeders`,
`plan_rate` and `plan_wake_cost`. `counters[WORK]` is a rough count of the steps taken, by which the
search pauses and the caller sizes its next target.
"""

import math

from windfarm.model.arrays import Floats
from windfarm.search.core.compiler import njit_entry, njit_inlined, njit_inner
from windfarm.search.exact.farm_tables import FarmTables, SiteTable
from windfarm.search.exact.search_stack import DEPTH, WORK, SearchStack, added_wake_loss, pop_wakes, push_wakes
from windfarm.search.exact.subproblems import Subproblem
from windfarm.search.exact.subset_bounds import (
    CostWeights,
    SubsetTables,
    bound_cable_cost,
    fill_cable_lengths,
    fill_loads,
    fill_power,
)
from windfarm.search.exact.wake_tables import WakeHits

# Why `explore_tree` returned
EXHAUSTED = 0  # the whole tree has been searched
PAUSED = 1  # the work allowed has been done
LEAF_SURVIVED = 2  # a set of sites might beat the target
LEAF_TOO_LARGE = 3  # a set might beat the target, but has too many turbines to bound its cables

LEAF_PRUNED = 4  # a leaf's other outcome, after which the search goes on
IN_SPANNING_TREE = -1.0  # the distance that marks a turbine which Prim's algorithm has reached


@njit_inlined
def _clear_smallest(smallest: Floats) -> None:
    """Empty the list that `_insert_smallest` keeps."""
    for slot in range(len(smallest)):
        smallest[slot] = math.inf


@njit_inner
def _insert_smallest(smallest: Floats, count: int, value: float) -> float:
    """Insert `value` into a sorted list of the `count` smallest values seen, and return their sum.

    The sum is infinite until `count` values have been seen. The bounds use the list to find the least
    that any `count` links, or any `count` turbines to come, can cost.
    """
    total = 0.0
    for slot in range(count):
        smallest[slot], value = min(smallest[slot], value), max(smallest[slot], value)
        total += smallest[slot]
    return total


@njit_inner
def _bound_link_lengths(sites: SiteTable, stack: SearchStack, placed_count: int) -> None:
    """Set `link_length[placed_count, k]` to a lower bound on the total length of any k links.

    Links form a forest, and no forest of k edges is shorter than the k shortest edges of a minimum
    spanning tree. The sites of the turbines to come are not known, so the bound relaxes them. They
    are contracted into one node, which is as near each placed turbine as any candidate is, and they
    are joined to each other by links of the shortest possible length. Prim's algorithm grows the
    tree from that node.
    """
    turbine_count = len(stack.placed)
    edge_count = turbine_count - 1
    to_tree = stack.to_spanning_tree
    for turbine in range(placed_count):
        to_tree[turbine] = math.inf
        for rank in range(stack.untried[placed_count]):
            candidate = stack.candidates[placed_count, rank]
            to_tree[turbine] = min(to_tree[turbine], sites.distance[stack.placed[turbine], candidate])
    if placed_count == turbine_count:  # no turbine is to come, so grow the tree from the first
        to_tree[0] = 0.0

    _clear_smallest(stack.smallest)
    for _ in range(edge_count - placed_count):
        _insert_smallest(stack.smallest, edge_count, sites.shortest_link)
    for _ in range(placed_count):
        nearest = 0
        edge_length = math.inf
        for turbine in range(placed_count):
            if IN_SPANNING_TREE < to_tree[turbine] < edge_length:
                nearest = turbine
                edge_length = to_tree[turbine]
        to_tree[nearest] = IN_SPANNING_TREE
        if edge_length > 0:  # the turbine that starts the tree brings no edge
            _insert_smallest(stack.smallest, edge_count, edge_length)
        for turbine in range(placed_count):
            distance = sites.distance[stack.placed[nearest], stack.placed[turbine]]
            to_tree[turbine] = min(to_tree[turbine], distance)

    for links in range(edge_count):
        total = stack.link_length[placed_count, links] + stack.smallest[links]
        stack.link_length[placed_count, links + 1] = total


@njit_inlined
def _cutoff_less_cables(
    sites: SiteTable, subproblem: Subproblem, stack: SearchStack, depth: int, link_length: Floats
) -> float:
    """Return the cutoff less a lower bound on the cables: the most that wakes and foundations may cost.

    The sites up to `placed[depth]` are known, and `link_length[k]` bounds the length of any k links.
    The bound is the least over the feeder plans, leaving out any plan that could not also pay for
    the wake loss that it needs. The result is −∞ if no plan is left.
    """
    # The k-th feeder starts no nearer than the k-th turbine, or than the last one placed.
    first_distance = sites.to_substation[stack.placed[0]]
    extra_length = stack.extra_feeder_length  # [k]: the least metres of k feeders beyond `first_distance`
    for feeders in range(1, subproblem.turbine_count + 1):
        start = stack.placed[min(feeders - 1, depth)]
        extra_length[feeders] = extra_length[feeders - 1] + sites.to_substation[start] - first_distance

    largest_remainder = -math.inf
    for plan in range(len(subproblem.plan_rate)):
        feeders = subproblem.plan_feeders[plan]
        links = subproblem.turbine_count - feeders
        spanning_tree_cost = subproblem.min_rate * (extra_length[feeders] + link_length[links])
        inner_cost = subproblem.plan_rate[plan] * first_distance
        outer_cost = max(spanning_tree_cost, stack.radial_cost[depth + 1])
        remainder = subproblem.cutoff - inner_cost - outer_cost
        if remainder > subproblem.plan_wake_cost[plan]:
            largest_remainder = max(largest_remainder, remainder)
    return largest_remainder


@njit_inlined
def _omits_fixed_turbine(sites: SiteTable, stack: SearchStack, depth: int) -> bool:
    """Return whether the site chosen at `depth` makes it impossible to include every fixed turbine.

    Sites are taken in order, so a fixed site that has been passed over is lost for good. And there
    must be enough turbines to come for the fixed sites that lie farther out. A *fixed* turbine
    is one that every layout must have. `fixed_before[s]` counts those on the sites before s, and its
    last entry counts them all.
    """
    site = stack.placed[depth]
    first_passed_over = stack.placed[depth - 1] + 1 if depth else 0
    fixed_passed_over = sites.fixed_before[site] - sites.fixed_before[first_passed_over]
    fixed_farther_out = sites.fixed_before[-1] - sites.fixed_before[site + 1]
    turbines_to_come = len(stack.placed) - depth - 1
    return fixed_passed_over > 0 or fixed_farther_out > turbines_to_come


@njit_inlined
def _branch(sites: SiteTable, subproblem: Subproblem, stack: SearchStack, depth: int) -> float:
    """Place a turbine on the nearest untried candidate at `depth`, and bound the resulting child.

    Return the child's slack, or 0 if the child is pruned. The slack is what the cutoff leaves for
    the wakes and foundations of the turbines to come, after the cables and the placed turbines.
    """
    stack.untried[depth] -= 1
    rank = stack.untried[depth]
    site = stack.candidates[depth, rank]
    stack.placed[depth] = site
    later_cost = stack.later_cost[depth, rank]
    if later_cost == math.inf or _omits_fixed_turbine(sites, stack, depth):
        return 0.0

    if depth:
        # This turbine and all later ones are carried across the ring from here to the one before.
        ring_width = sites.to_substation[site] - sites.to_substation[stack.placed[depth - 1]]
        ring_rate = subproblem.carrying_rate[subproblem.turbine_count - depth]
        stack.radial_cost[depth + 1] = stack.radial_cost[depth] + ring_width * ring_rate
    stack.placed_cost[depth + 1] = stack.placed_cost[depth] + stack.added_cost[depth, rank]
    # The parent's bound on the links holds for each of its children.
    remainder = _cutoff_less_cables(sites, subproblem, stack, depth, stack.link_length[depth])
    slack = remainder - stack.placed_cost[depth + 1]
    return slack if slack > later_cost else 0.0


@njit_inner
def _list_candidates(
    sites: SiteTable, hits: WakeHits, subproblem: Subproblem, stack: SearchStack, depth: int, slack: float
) -> None:
    """List the candidates of the child that `_branch` has just made at `depth`, with their bounds.

    They are the parent's untried candidates, less those too close to the new turbine and those that
    would use up the child's `slack`. A turbine on a candidate adds its own cost and the losses that
    it causes to the placed turbines. The other turbines to come add at least the smallest
    `site_cost`s. If too few candidates remain to complete the layout, the child gets none. `hits`
    holds the MW that a turbine on each site takes from one on each other site, by wind direction.
    """
    child = depth + 1
    new_site = stack.placed[depth]
    site_cost = stack.site_cost[child]
    other_count = subproblem.turbine_count - child - 1  # turbines to come, besides the candidate

    others_cost = 0.0
    _clear_smallest(stack.smallest)
    for rank in range(stack.untried[depth]):
        site = stack.candidates[depth, rank]
        others_cost = _insert_smallest(stack.smallest, other_count, site_cost[site])

    # Only farther sites can follow a candidate. They come first, so `later_cost` covers just them.
    later_cost = math.inf if other_count else 0.0
    kept = 0
    _clear_smallest(stack.smallest)
    for rank in range(stack.untried[depth]):
        site = stack.candidates[depth, rank]
        if site_cost[site] + others_cost >= slack or sites.too_close[new_site, site]:
            continue
        # Beyond this many MW the candidate is dropped, so `added_wake_loss` may stop adding there.
        affordable_loss = (slack - others_cost - site_cost[site]) / subproblem.target
        caused_loss = added_wake_loss(hits, stack, site, child, affordable_loss)
        added_cost = site_cost[site] + subproblem.target * caused_loss
        if added_cost + others_cost < slack:
            stack.candidates[child, kept] = site
            stack.added_cost[child, kept] = added_cost
            stack.later_cost[child, kept] = later_cost
            later_cost = _insert_smallest(stack.smallest, other_count, site_cost[site])
            kept += 1

    if kept > other_count:
        stack.untried[child] = kept
        _bound_link_lengths(sites, stack, child)
    else:
        stack.untried[child] = 0


@njit_inner
def _bound_leaf(tables: FarmTables, subproblem: Subproblem, stack: SearchStack, subsets: SubsetTables) -> int:
    """Try to prune a complete set of sites by three bounds, each tighter and slower than the last.

    They use the set's own spanning tree, then its exact wakes, and then a dynamic program that bounds
    the cables by finding the cheapest network for each subset of the turbines, with crossings allowed.
    `subsets` holds that program's tables. Return `LEAF_PRUNED`, `LEAF_TOO_LARGE`, or `LEAF_SURVIVED`
    with the set in `subsets`.

    `extra_foundation_cost` is a site's weighted cost beyond that of the cheapest site, which the cutoff
    already allows for. `spare_power` is the MW that may be lost before the farm falls below its minimum
    net power.
    """
    sites = tables.sites
    turbine_count = subproblem.turbine_count
    _bound_link_lengths(sites, stack, turbine_count)
    link_length = stack.link_length[turbine_count]
    remainder = _cutoff_less_cables(sites, subproblem, stack, turbine_count - 1, link_length)
    if stack.placed_cost[turbine_count] >= remainder:
        return LEAF_PRUNED

    foundation_cost = 0.0
    for turbine in range(turbine_count):
        subsets.turbine_sites[turbine] = stack.placed[turbine]
        foundation_cost += subproblem.extra_foundation_cost[stack.placed[turbine]]
    stack.counters[WORK] += subsets.output.size
    # The cutoff credits each turbine with `max_power`, so the loss is measured from that. `fill_power`
    # returns the set's exact MW after wakes.
    wake_loss = turbine_count * tables.power_model.max_power - fill_power(tables, subsets)
    turbines_cost = foundation_cost + subproblem.target * wake_loss
    if turbines_cost >= remainder or wake_loss > subproblem.spare_power:
        return LEAF_PRUNED

    if not len(subsets.size):  # the tables were left empty, because they would be too large
        return LEAF_TOO_LARGE
    stack.counters[WORK] += 3**turbine_count  # the steps of the dynamic program
    fill_loads(tables, subsets)
    fill_cable_lengths(sites, subsets)
    weights = CostWeights(tables.per_euro, subproblem.target)  # of a euro of cable, and of a lost MW
    if turbines_cost + bound_cable_cost(sites, tables.cables, subsets, weights) >= subproblem.cutoff:
        return LEAF_PRUNED
    return LEAF_SURVIVED


@njit_entry
def explore_tree(
    tables: FarmTables, subproblem: Subproblem, stack: SearchStack, subsets: SubsetTables, work: int
) -> int:
    """Continue the search from the node on `stack`, and return the reason for stopping.

    `layout_solver` calls this again and again for one subproblem. The search stops when the tree is
    exhausted, at a leaf that it cannot prune, or after about `work` steps, so that Python can look at
    the clock. A surviving leaf's sites are left in `subsets`. After `LEAF_TOO_LARGE` the caller gives
    up, since that set can be neither cabled nor ruled out.
    """
    counters = stack.counters
    pause_at = counters[WORK] + work
    while counters[WORK] < pause_at:
        depth = counters[DEPTH]
        counters[WORK] += subproblem.turbine_count
        if not stack.untried[depth]:  # backtrack
            if depth == 0:
                return EXHAUSTED
            counters[DEPTH] -= 1
            pop_wakes(tables.hits, stack, depth - 1)  # take away the wakes of the last turbine placed
            continue
        slack = _branch(tables.sites, subproblem, stack, depth)
        if not slack:  # the child is pruned
            continue
        if depth + 1 < subproblem.turbine_count:  # descend
            counters[WORK] += stack.untried[depth] * (depth + 2)
            push_wakes(tables.hits, stack, depth, subproblem.target)  # add the new turbine's wakes to the bounds
            _list_candidates(tables.sites, tables.hits, subproblem, stack, depth, slack)
            counters[DEPTH] += 1
        else:
            outcome = _bound_leaf(tables, subproblem, stack, subsets)
            if outcome != LEAF_PRUNED:
                return outcome
    return PAUSED
