"""A brute force that shares nothing with the exact solver: it scores every tree on every set of sites."""

from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pytest
from farms import every_tree

import windfarm as wf
from windfarm.model.energy import search_model


class Extremes(NamedTuple):
    best: wf.Evaluation
    poor: wf.Evaluation  # the feasible layout nearest the median, on its better side


@cache
def trees(count, stations):
    """[tree, turbine]: what each feeds; and [tree, turbine, other]: whether its cable carries the other."""
    parent = np.array([[*feeds.values()] for feeds, _ in every_tree(range(count), range(count, count + stations))])
    feeds = parent[:, None, :] == np.arange(count)[:, None]
    return parent, np.linalg.matrix_power(feeds | np.eye(count, dtype=bool), count)


def outputs(farm, sites):
    """MW as [direction, turbine, speed]."""
    if not isinstance(farm.wake, wf.Interference):
        return search_model(farm.fleet(farm.sites.xy[sites]), farm.cases, farm.wake)
    share = np.maximum(1 - farm.wake.loss_mw[np.ix_(sites, sites)].sum(axis=0) / farm.lone_mw, 0)
    return np.ones((farm.directions, 1, 1)) * share[:, None] * farm.turbine.power(farm.cases.speeds)


def objectives(farm, sites):
    """Of every tree on these sites; infinite where it breaks a limit on load, inputs or output."""
    count, paper = len(sites), farm.conventions == "paper"
    parent, carries = trees(count, len(farm.substations))
    xy, output = np.vstack([farm.sites.xy[sites], farm.substation_xy]), outputs(farm, sites)
    length = np.linalg.norm(xy[:count, None] - xy, axis=2)[np.arange(count), parent]
    power = np.einsum("dts,ds->t", output, farm.cases.weights) * farm.lone_mw / farm.mean_mw
    square = (carries @ np.einsum("dts,dus,ds->tu", output, output, farm.cases.weights) * carries).sum(axis=2)
    capacity, cables = zip(*farm.cable_choices, strict=True)
    rate = np.array([cable.rated_loss_mw_per_m if paper else cable.loss_per_mw_per_m for cable in cables])
    loss = np.zeros(parent.shape)
    for _ in range(count if paper else 1):  # each pass settles the loads one cable further in
        load = np.einsum("ntu,nu->nt", carries, power - loss) + loss if paper else carries.sum(axis=2) * farm.rated_mw
        kind = np.searchsorted(np.array(capacity[:-1]) + 1e-6, load)
        loss = rate[kind] * length * (1 if paper else square)
    cost = (np.array([cable.cost_per_m for cable in cables])[kind] * length).sum(axis=1)
    constant, per_turbine, per_euro = farm.economics.weights(farm.conventions)
    cost += farm.export_costs(farm.substation_xy).sum() + count * (farm.type_costs[0] - farm.economics.turbine_cost)
    cost = constant + per_turbine * count + per_euro * (cost + farm.sites.foundation_cost[sites].sum())
    net = power.sum() - loss.sum(axis=1)
    allowed = (load <= capacity[-1] + 1e-6).all(axis=1) & (net > max(farm.min_net_power - 1e-6, 0))
    allowed &= count * farm.rated_mw <= (farm.max_capacity_mw or np.inf)
    allowed &= power.min() * farm.mean_mw / farm.lone_mw >= farm.min_turbine_power
    limits = [count if farm.branching else 1] * count + [station.max_feeders or count for station in farm.substations]
    for node, limit in enumerate(limits):
        allowed &= (parent == node).sum(axis=1) <= limit
    return np.divide(cost, net, out=np.full(len(net), np.inf), where=allowed)


def first_feasible(farm, ranked):
    ruled_out = set()
    for objective, sites, tree in ranked:
        if sites not in ruled_out:
            names = [farm.sites.names[site] for site in sites] + [station.name for station in farm.substations]
            feeds = [names[node] for node in trees(len(sites), len(farm.substations))[0][tree]]
            scored = wf.evaluate(farm, wf.Layout(names[: len(sites)], farm.sites.xy[list(sites)], feeds))
            assert scored.objective == pytest.approx(objective, rel=1e-11)
            if scored.feasible:
                return scored
            if any(
                each.constraint in ("spacing", "fixed") or "stands in" in each.message for each in scored.violations
            ):
                ruled_out.add(sites)
    return None


def extremes(farm):
    """None if no layout is feasible."""
    counts = range(farm.turbines[0], farm.turbines[1] + 1)
    sets = [sites for count in counts for sites in combinations(range(len(farm.sites)), count)]
    scores = [objectives(farm, list(sites)) for sites in sets]
    flat, starts = np.concatenate(scores), np.cumsum([0, *map(len, scores)])
    order = np.argsort(flat)[: np.isfinite(flat).sum()]

    def ranked(places):
        for place, number in zip(places, np.searchsorted(starts, places, side="right") - 1, strict=True):
            yield flat[place], sets[number], place - starts[number]

    best = first_feasible(farm, ranked(order))
    return best and Extremes(best, first_feasible(farm, ranked(order[len(order) // 2 :: -1])))


@pytest.fixture(scope="session")
def brute_force():
    return cache(extremes)
