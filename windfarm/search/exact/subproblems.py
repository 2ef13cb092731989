"""The subproblems that `layout_solver` gives to the branch and bound, with their bounds at the root.

The objective is a ratio, cost ÷ net power, in which

    cost = constant + per_turbine × turbines + per_euro × euros of cables and foundations.

The three coefficients come from the farm's economics and from its *conventions*, which are its rules
for counting costs and losses and for sizing cables: either the paper's or the engineering ones.

As in parametric fractional programming, the objective is below a *target* λ exactly when
cost − λ × net power < 0. For a layout of n turbines, net power is n × the most that one turbine can
give, less the losses to wakes and in cables. The test then reads

    weighted cost < cutoff, where
    weighted cost = per_euro × euros of cables and foundations + λ × MW lost,
    cutoff = n × (λ × the most power of a turbine − per_turbine) − constant.

The cheapest foundation's cost, which every turbine pays at least, is moved into the cutoff. The
weighted cost is a sum of terms that are never negative, so each term can be bounded by itself. Its
unit is that of the objective × MW, which under the paper's conventions is the euro. A *subproblem*
asks whether any layout of n turbines has a weighted cost below the cutoff.

This file bounds the cables' part before any site is chosen. A *rate* is a weighted cost per metre. A
*feeder* is a cable that ends at a substation, and a *link* joins two turbines. Each feeder is at
least as long as the distance from the substations to the nearest turbine, so the sum of the feeders'
rates, times that distance, is a lower bound.

Wakes lighten loads, which can lower a rate. Wake loss is therefore divided into equal *levels*. A
*feeder plan* is a number of feeders and a level, with the least sum of rates that the two allow.
Every layout follows some plan, so a subproblem in which every plan reaches the cutoff is pruned.
*The paper* is Butterwick et al. (2023).

`tables` is the farm as arrays. Its sites are numbered outward from the substations, so site 0 is the
nearest and `to_substation[0]` is the shortest possible feeder. Its cable types go by rising capacity.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from windfarm.model.arrays import Floats, Ints
from windfarm.search.exact.farm_tables import FarmTables, SiteTable

WAKE_LOSS_LEVELS = 32


class Subproblem(NamedTuple):
    """The search for layouts with a given number of turbines whose objective is below a target."""

    turbine_count: int
    target: float
    cutoff: float
    spare_power: float  # MW that may be lost before the net power falls below the farm's minimum
    extra_foundation_cost: Floats  # [site]: the weighted cost beyond that of the cheapest site
    min_rate: float  # of any cable, whatever it carries
    carrying_rate: Floats  # [k]: the least total rate of cables that together carry k turbines
    plan_feeders: Ints  # [plan]: the number of feeders
    plan_rate: Floats  # [plan]: the least sum of the feeders' rates
    plan_wake_cost: Floats  # [plan]: the least weighted cost of wakes at the plan's level


def open_subproblems(tables: FarmTables, turbine_counts: range, target: float) -> list[Subproblem]:
    """Return a subproblem for each number of turbines that the root bounds do not prune.

    An empty list proves, with no search, that no layout's objective is below `target`.
    """
    sites = tables.sites
    max_power = tables.power_model.max_power
    foundation_cost = tables.per_euro * sites.foundation_cost
    cutoff_per_turbine = target * max_power - tables.per_turbine - foundation_cost.min()
    cutoffs = np.array(turbine_counts) * cutoff_per_turbine - tables.constant
    max_wake_loss = _max_wake_loss(tables, turbine_counts, cutoffs, target)
    if max_wake_loss <= 0:
        return []

    level_edges = np.linspace(0, max_wake_loss, WAKE_LOSS_LEVELS + 1)
    level_starts, level_ends = level_edges[:-1], level_edges[1:]
    max_turbines = turbine_counts[-1]
    rates = _cable_rates(tables, target, max_turbines, level_ends)
    feeder_rates = _feeder_rates(rates, max_feeders=min(max_turbines, sites.max_feeders.sum()))
    carrying_rate = _carrying_rates(rates[:, -1])  # the last level has the lowest rates

    subproblems = []
    for turbine_count, cutoff in zip(turbine_counts, cutoffs, strict=True):
        spare_power = turbine_count * max_power - tables.min_net_power
        plan_rates = feeder_rates[:, turbine_count]
        feeders, level = np.nonzero(_undominated(plan_rates) & (level_starts <= spare_power))
        subproblem = Subproblem(
            turbine_count=turbine_count,
            target=target,
            cutoff=cutoff,
            spare_power=spare_power,
            extra_foundation_cost=foundation_cost - foundation_cost.min(),
            min_rate=rates.min(),
            carrying_rate=carrying_rate,
            plan_feeders=feeders,
            plan_rate=plan_rates[feeders, level],
            plan_wake_cost=target * level_starts[level],
        )
        subproblem = prune_feeder_plans(sites, subproblem, nearest_site=0)
        if len(subproblem.plan_rate):
            subproblems.append(subproblem)
    return subproblems


def prune_feeder_plans(sites: SiteTable, subproblem: Subproblem, nearest_site: int) -> Subproblem:
    """Return the subproblem without the feeder plans whose lower bound reaches the cutoff.

    The bound is for layouts with no turbine nearer a substation than `nearest_site`. It adds a
    plan's wakes, its feeders at that site's distance, and a shortest link for each other turbine.
    """
    link_count = subproblem.turbine_count - subproblem.plan_feeders
    link_cost = subproblem.min_rate * link_count * sites.shortest_link
    feeder_cost = subproblem.plan_rate * sites.to_substation[nearest_site]
    viable = subproblem.plan_wake_cost + feeder_cost + link_cost < subproblem.cutoff
    return subproblem._replace(
        plan_feeders=subproblem.plan_feeders[viable],
        plan_rate=subproblem.plan_rate[viable],
        plan_wake_cost=subproblem.plan_wake_cost[viable],
    )


def _max_wake_loss(tables: FarmTables, turbine_counts: range, cutoffs: Floats, target: float) -> float:
    """Return an upper bound on the MW that a layout can lose to wakes and still beat the target.

    It is what the cutoff leaves once each turbine has the cheapest and shortest cable. At least one of
    those cables is a feeder. Each of the others may be a link or a feeder, so it is given the shorter
    of the two least lengths. `cutoffs` has an entry for each of `turbine_counts`, and the result is the
    largest over them. It is the range that the levels divide.
    """
    shortest_feeder = tables.sites.to_substation[0]
    shortest_cable = min(tables.sites.shortest_link, shortest_feeder)
    min_lengths = shortest_feeder + (np.array(turbine_counts) - 1) * shortest_cable
    min_cable_costs = tables.per_euro * tables.cables.price.min() * min_lengths
    return (cutoffs - min_cable_costs).max() / target


def _cable_rates(tables: FarmTables, target: float, max_turbines: int, level_ends: Floats) -> Floats:
    """Return a lower bound on the rate of one cable, as [turbines carried, level].

    At each level, wakes take at most `level_ends[level]` MW from the turbines carried. The bound is
    the lowest rate of the cable types that such a load might take, or infinity if there are none.
    """
    cables = tables.cables
    model = tables.power_model
    # The arrays below broadcast to [turbines carried, level, cable type].
    turbines = np.arange(max_turbines + 1)[:, None, None]
    wake_loss = level_ends[:, None]

    # The paper sizes a cable for the power that reaches it, after wakes and after the losses in the cables
    # that feed it. The engineering conventions size it for the turbines' nameplate output.
    if cables.waked_loads:
        max_upstream_loss = (turbines - 1) * tables.sites.longest_link * cables.rated_loss.max()
        max_load = turbines * model.max_power
        min_load = max_load - wake_loss - max_upstream_loss
    else:
        max_load = turbines * cables.nameplate_mw
        min_load = max_load
    # A cable takes the first type that fits, so its load must be able to exceed the type before.
    previous_capacity = np.append(-np.inf, cables.capacity[:-1])
    may_take = (min_load <= cables.capacity) & (max_load > previous_capacity) & (turbines > 0)

    # A metre of cable loses `rated_loss` MW, plus `square_loss` times the mean square of its load. To bound
    # that mean: in every wind case, (unwaked − lost)² ≥ unwaked² − 2 × peak output × lost.
    unwaked_square = turbines**2 * model.max_mean_square  # that of one turbine, without wakes
    max_reduction = 2 * turbines * model.curve_output.max() * wake_loss
    min_mean_square = np.maximum(unwaked_square - max_reduction, 0)
    min_loss_per_m = cables.rated_loss + cables.square_loss * min_mean_square
    rate = tables.per_euro * cables.price + target * min_loss_per_m
    return np.where(may_take, rate, np.inf).min(axis=2)


def _feeder_rates(rates: Floats, max_feeders: int) -> Floats:
    """Return the least sum of the feeders' rates, as [feeders, turbines, level].

    `rates` is for one cable, as [turbines carried, level]. A dynamic program adds one feeder at a time,
    and so covers every way to share the turbines and the levels among the feeders. The turbines of a
    feeder at level l lose at least l levels' worth of power to wakes, so the level of a layout is taken
    as the sum of its feeders' levels.
    """
    least = np.full((max_feeders + 1, *rates.shape), np.inf)
    least[0, 0] = 0
    levels = np.arange(WAKE_LOSS_LEVELS)
    new_level = np.subtract.outer(levels, levels)  # [level of all feeders, level of the earlier ones]
    new_rate = np.where(new_level >= 0, rates[:, new_level], np.inf)
    possible_loads = np.flatnonzero(rates[:, -1] < np.inf)
    for without_new, with_new in pairwise(least):
        for carried in possible_loads:
            totals = without_new[:-carried, None] + new_rate[carried]
            with_new[carried:] = np.minimum(with_new[carried:], totals.min(axis=2))
    return least


def _undominated(plan_rates: Floats) -> np.ndarray:
    """Return which plans, [feeders, level], have a lower rate than at every lower level.

    Any other plan needs more wake loss for no saving, so it never gives the least bound.
    """
    one_level_down = np.insert(plan_rates[:, :-1], 0, np.inf, axis=1)
    return plan_rates < np.minimum.accumulate(one_level_down, axis=1)


def _carrying_rates(rates: Floats) -> Floats:
    """Return, for each k, the least total rate of cables that together carry at least k turbines.

    `rates[j]` is the rate of one cable that carries j turbines. This is a covering knapsack problem,
    solved by dynamic programming. The branch and bound uses the result to price the cables across a ring
    about the substations, which must carry all the turbines outside that ring.
    """
    least = np.zeros(len(rates))
    loads = np.arange(1, len(rates))
    for turbines in loads:
        left_to_carry = np.maximum(turbines - loads, 0)
        least[turbines] = (rates[loads] + least[left_to_carry]).min()
    return least
