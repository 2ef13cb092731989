"""Hold the lower bounds of the exact solvers to a brute force, on seeded tiny farms.

The brute force shares no code with the solvers. It scores every tree of cables on every set of sites, and `evaluate`
confirms each layout that it reports. A solver starts from the second-best layout, where a bound that is only a little
too high passes for a proof, and is also cut short. The exit status is 1 if any farm shows a fault.
"""

import argparse
import math
import sys
import threading
import time
from dataclasses import replace
from functools import cache
from itertools import combinations, product
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
import shapely
from cases import print_row

import windfarm as wf
from windfarm.model.paper_wakes import power_with_free_stream_thrust
from windfarm.search.exact import cable_milp, layout_solver

FARMS = {"joint": 600, "straight": 200, "bent": 200}  # for `optimise`, and for `route` with each kind of cable
ROUNDING = 1e-11  # the share by which two ways to compute one score may differ
DISTINCT = 1e-7  # the second-best layout is worse than the best by at least this share
MW_TOLERANCE = 1e-6  # which `evaluate` grants on every limit in MW
STORMY = wf.Turbine([3, 8, 11, 13, 25], [0, 3, 10, 10, 1], [0.85, 0.8, 0.8, 0.8, 0.7], 160)  # its output falls
GALES = wf.Wind.weibull([0, 180], [1, 2], [17, 20], [3, 3])


class Ranking(NamedTuple):
    """Three feasible layouts of one farm."""

    best: wf.Evaluation
    second: wf.Evaluation | None  # None if every layout ties with the best
    poor: wf.Evaluation  # near the median


# The brute force for turbines and cables together


@cache
def trees(count, stations):
    """Return what each turbine feeds, [tree, turbine], and whether its cable carries each, [tree, turbine, other]."""
    parent = np.array(list(product(range(count + stations), repeat=count)))
    feeds = parent[:, None, :] == np.arange(count)[:, None]
    has_cycle = np.linalg.matrix_power(feeds, count).any(axis=(1, 2))
    return parent[~has_cycle], np.linalg.matrix_power(feeds[~has_cycle] | np.eye(count, dtype=bool), count)


def outputs(farm, sites):
    """Return the MW of turbines on these sites, as [direction, turbine, speed]."""
    if not isinstance(farm.wake, wf.Interference):
        return power_with_free_stream_thrust(farm.fleet(farm.sites.xy[sites]), farm.cases, farm.wake)
    share = np.maximum(1 - farm.wake.loss_mw[np.ix_(sites, sites)].sum(axis=0) / farm.gross_mw, 0)
    return np.ones((farm.directions, 1, 1)) * share[:, None] * farm.turbine.power(farm.cases.speeds)


def objectives(farm, sites):
    """Return the objective of every tree on these sites; infinite where it breaks a limit on load, inputs or output."""
    count = len(sites)
    paper = farm.conventions == "paper"
    parent, carries = trees(count, len(farm.substations))
    xy = np.vstack([farm.sites.xy[sites], farm.substation_xy])
    length = np.linalg.norm(xy[:count, None] - xy, axis=2)[np.arange(count), parent]
    output = outputs(farm, sites)
    power = np.einsum("dts,ds->t", output, farm.cases.weights) * farm.gross_mw / farm.mean_mw
    square = (carries @ np.einsum("dts,dus,ds->tu", output, output, farm.cases.weights) * carries).sum(axis=2)
    capacity, cables = zip(*farm.cable_choices, strict=True)
    rate = np.array([cable.rated_loss_mw_per_m if paper else cable.loss_per_mw_per_m for cable in cables])
    loss = np.zeros(parent.shape)
    for _ in range(count if paper else 1):  # each pass settles the loads one cable further in
        load = np.einsum("ntu,nu->nt", carries, power - loss) + loss if paper else carries.sum(axis=2) * farm.rated_mw
        kind = np.searchsorted(np.array(capacity[:-1]) + MW_TOLERANCE, load)
        loss = rate[kind] * length * (1 if paper else square)
    cost = (np.array([cable.cost_per_m for cable in cables])[kind] * length).sum(axis=1)
    constant, per_turbine, per_euro = farm.economics.weights(farm.conventions)
    cost += farm.export_costs(farm.substation_xy).sum() + count * (farm.type_costs[0] - farm.economics.turbine_cost)
    cost = constant + per_turbine * count + per_euro * (cost + farm.sites.foundation_cost[sites].sum())
    net = power.sum() - loss.sum(axis=1)
    allowed = (load <= capacity[-1] + MW_TOLERANCE).all(axis=1) & (net > max(farm.min_net_power - MW_TOLERANCE, 0))
    allowed &= count * farm.rated_mw <= (farm.max_capacity_mw or np.inf) + MW_TOLERANCE
    allowed &= power.min() * farm.mean_mw / farm.gross_mw >= farm.min_turbine_power - MW_TOLERANCE
    limits = [count if farm.branching else 1] * count + [station.max_feeders or count for station in farm.substations]
    for node, limit in enumerate(limits):
        allowed &= (parent == node).sum(axis=1) <= limit
    return np.divide(cost, net, out=np.full(len(net), np.inf), where=allowed)


def layout_on(farm, sites, parents):
    """Return the layout in which each of these sites feeds its parent; parents count the turbines, then substations."""
    names = [farm.sites.names[site] for site in sites] + [station.name for station in farm.substations]
    return wf.Layout(names[: len(sites)], farm.sites.xy[list(sites)], [names[node] for node in parents])


def rank_layouts(farm):
    """Return the ranking of all layouts on the farm's sites, or None if none is feasible."""
    counts = range(farm.turbines[0], farm.turbines[1] + 1)
    sets = [sites for count in counts for sites in combinations(range(len(farm.sites)), count)]
    by_set = [objectives(farm, list(sites)) for sites in sets]
    scores = np.concatenate(by_set)
    starts = np.cumsum([0, *map(len, by_set)])
    order = np.argsort(scores)[: np.isfinite(scores).sum()]
    ruled_out = set()  # the sets of sites that no cables can make feasible

    def first_feasible(places):
        for place, number in zip(places, np.searchsorted(starts, places, side="right") - 1, strict=True):
            sites = sets[number]
            if sites in ruled_out:
                continue
            parents = trees(len(sites), len(farm.substations))[0][place - starts[number]]
            scored = wf.evaluate(farm, layout_on(farm, sites, parents))
            assert math.isclose(scored.objective, scores[place], rel_tol=ROUNDING)
            if scored.feasible:
                return scored
            for violation in scored.violations:
                if violation.constraint in ("spacing", "fixed", "site") or "stands in" in violation.message:
                    ruled_out.add(sites)
        return None

    best = first_feasible(order)
    if best is None:
        return None
    second = first_feasible(order[scores[order] > best.objective * (1 + DISTINCT)])
    return Ranking(best, second, first_feasible(order[len(order) // 2 :: -1]) or best)


# The brute force for cables alone


def tightest_paths(farm):
    """Return a short path for each pair of nodes that has one, by Dijkstra's algorithm on a visibility graph.

    The paths run along the very edges of zones, and up to 0.99 m outside the cable area, as `evaluate` allows.
    """
    ends = np.vstack([farm.sites.xy, farm.substation_xy])
    area = shapely.box(-1e4, -1e4, 1e4, 1e4) if farm.cable_area is None else farm.cable_area.buffer(0.99, quad_segs=2)
    ground = area if farm.exclusions is None else area - farm.exclusions
    points = np.vstack([ends, np.unique(shapely.get_coordinates(ground), axis=0)])
    pairs = np.array(list(combinations(range(len(points)), 2)))
    lines = shapely.linestrings(points[pairs])
    visible = shapely.covers(ground.buffer(1e-7, join_style="mitre"), lines)
    graph = nx.Graph()
    for (first, second), line in zip(pairs[visible].tolist(), lines[visible], strict=True):
        graph.add_edge(first, second, weight=line.length)
    paths = {}
    for start in set(range(len(ends))) & set(graph):
        for end, path in nx.single_source_dijkstra_path(graph, start).items():
            paths[start, end] = points[path]
    return paths


def rank_networks(farm):
    """Return the ranking of all networks of a farm with a turbine on every site, or None if none is feasible.

    Bent cables are laid twice, as the search lays them and along the tightest paths. Only the best layout may be of
    the second kind, because a solver is handed the search's layouts.
    """

    def feasible(layouts):
        scored = (wf.evaluate(farm, layout) for layout in layouts)
        return sorted((each for each in scored if each.feasible), key=lambda each: each.objective)

    sites = range(len(farm.sites))
    parents = trees(len(sites), len(farm.substations))[0].tolist()
    usual = feasible(layout_on(farm, sites, tree) for tree in parents)
    if not usual:
        return None
    best = usual[0]
    second = next((each for each in usual if each.objective > best.objective * (1 + DISTINCT)), None)
    if farm.bent:
        paths = tightest_paths(farm)
        tight = feasible(
            replace(layout_on(farm, sites, tree), paths=[paths.get(cable) for cable in enumerate(tree)])
            for tree in parents
        )
        best = min([best, *tight], key=lambda each: each.objective)
    return Ranking(best, second, usual[len(usual) // 2])


# The farms


@cache
def borssele():
    return wf.load("borssele-1")


def random_places(random, count):
    """Return one to three substations, and `count` sites round them, among them or off to one side."""
    stations = np.vstack([(0, 0), random.uniform(-2500, 2500, (random.choice(3, p=[0.55, 0.3, 0.15]), 2))])
    pattern = random.choice(["rings", "scattered", "lattice", "remote"], p=[0.5, 0.2, 0.15, 0.15])
    if pattern == "rings":  # feeders are then shorter than links
        bearing = 2 * np.pi * (np.arange(count) + random.uniform(-0.15, 0.15, count)) / count
        radius = random.uniform(300, 1200) * random.uniform(1, 1.2, count)
        xy = stations[np.arange(count) % len(stations)] + radius[:, None] * np.c_[np.sin(bearing), np.cos(bearing)]
    elif pattern == "lattice":  # cables then run through sites, and many layouts tie
        xy = random.permutation(list(product([-750, -250, 250, 750], [-500, 0, 500])))[:count]
    else:
        xy = random.uniform(-1800, 1800, (count, 2))
        if pattern == "remote":
            xy[:, 0] += 5000
    limits = [int(random.integers(1, 3)) if random.random() < 0.3 else None for _ in stations]
    return [wf.Substation(f"S{number}", *stations[number], limit) for number, limit in enumerate(limits)], xy


def random_cables(random, rated_mw):
    """Return a price list in which neither price nor loss need follow capacity.

    A capacity may fall short of a whole number of turbines by less than the tolerance, or than wakes and losses take.
    """
    cables = []
    for turbines in random.choice(np.arange(1, 5), random.integers(1, 4), replace=False):
        shortfall = 0 if turbines == 1 else random.choice([0, MW_TOLERANCE / 2, random.uniform(0, 0.4)])
        price = random.uniform(100, 900)
        resistance = random.uniform(0, 0.5)
        capacity = float(turbines * rated_mw - shortfall)
        cables.append(wf.Cable(f"for {turbines}", price, 600, 66, resistance, capacity_mw=capacity))
    return cables


def random_farm(random, count):
    """Return a farm with no wind and a turbine on each of `count` sites, under a random choice of rules on cables."""
    stations, xy = random_places(random, count)
    settings = {
        "sites": wf.Sites(xy),
        "substations": stations,
        "turbines": count,
        "turbine": borssele().turbine,
        "conventions": str(random.choice(["paper", "engineering"])),
        "cables": borssele().cables if random.random() < 0.3 else random_cables(random, borssele().turbine.rated_mw),
        "branching": random.random() < 0.75,
        "clearance": random.choice([0.1, 25, 200]),
    }
    if random.random() < 0.25:
        corner = random.uniform(-1200, 800, 2)
        settings["exclusions"] = shapely.box(*corner, *(corner + random.uniform(100, 900, 2)))
    if random.random() < 0.25:
        settings |= {"landing": (9000, 2000), "export_cost_per_m": random.uniform(100, 900)}
    return wf.Farm(**settings)


def random_joint_farm(random):
    """Return a farm on which up to four turbines are to be placed on five or six sites."""
    count = int(random.integers(5, 7))
    farm = random_farm(random, count)
    xy = farm.sites.xy
    fewest = int(random.integers(1, 5))
    most = min(fewest + int(random.choice([0, 0, 1, 3])), 4)
    foundations = random.uniform(0, 5e5, count) if random.random() < 0.25 else 0.0
    fixed = np.arange(count) == 0 if random.random() < 0.15 else False
    matrix = wf.Interference(random.random((count, count)) ** 3 * random.choice([0.1, 10]) * (1 - np.eye(count)))
    settings = {
        "sites": wf.Sites(xy, None, foundations, fixed),
        "turbines": (fewest, most),
        "wind": borssele().wind,
        "directions": 12,
        "wake": [wf.Jensen(), wf.Jensen(), wf.Gaussian(), matrix][random.integers(4)],
        "economics": wf.Economics(1e7, random.choice([0, 2e7]), random.choice([0, 2e5])),
    }
    if random.random() < 0.15:
        settings |= {"turbine": STORMY, "wind": GALES, "cables": random_cables(random, STORMY.rated_mw)}
    if random.random() < 0.6:  # one pair of sites is then too close, but by less than the tolerance
        distances = sorted(math.dist(*pair) for pair in combinations(xy, 2))
        settings["min_spacing"] = distances[random.integers(count + 2)] + 5e-7
    farm = replace(farm, **settings)
    limits = {
        "min_net_power": fewest * farm.gross_mw * random.uniform(0.95, 1.05),
        "min_turbine_power": farm.mean_mw * random.uniform(0.95, 1),
        "max_capacity_mw": fewest * farm.rated_mw - MW_TOLERANCE / 2,
    }
    return replace(farm, **{name: value for name, value in limits.items() if random.random() < 0.12})


def random_straight_farm(random):
    return random_farm(random, int(random.integers(3, 5)))


def random_bent_farm(random):
    """Return a farm with a wall across its cables: a notch in the area, or a zone that may end at the area's edge."""
    farm = random_farm(random, int(random.integers(2, 4)))
    ends = np.vstack([farm.sites.xy, farm.substation_xy])
    west, south, east, north = shapely.multipoints(ends).buffer(random.uniform(20, 600)).bounds
    area = shapely.box(west, south, east, north)
    x, y = farm.sites.xy[0] * random.uniform(0.3, 0.7)
    wall = shapely.box(x - 40, south, x + 40, y + random.uniform(10, 500))
    if wall.intersects(shapely.multipoints(ends).buffer(2)):
        raise wf.InputError("the wall runs over a turbine or a substation")
    with_wall = wall if farm.exclusions is None else wall | farm.exclusions
    settings = [
        {"cable_area": area - wall},
        {"cable_area": area, "exclusions": with_wall},
        {"exclusions": with_wall},
    ]
    return replace(farm, cable_paths="bent", **settings[random.integers(3)])


def ranking_for(kind, seed):
    """Return the brute force's ranking for the first farm of this kind and seed that has a second-best layout."""
    random = np.random.default_rng([seed, list(FARMS).index(kind)])
    draw = {"joint": random_joint_farm, "straight": random_straight_farm, "bent": random_bent_farm}[kind]
    while True:
        try:
            farm = draw(random)
        except wf.InputError:  # such as a substation in a zone
            continue
        ranking = rank_layouts(farm) if kind == "joint" else rank_networks(farm)
        if ranking is not None and ranking.second is not None:
            return ranking


# The comparison


class StopAfter(threading.Event):
    """An event that sets itself once it has been asked so many times."""

    def __init__(self, looks):
        super().__init__()
        self.looks = looks

    def is_set(self):
        self.looks -= 1
        return self.looks < 0 or super().is_set()


def solve(kind, start, stop):
    """Return the exact solver's result, as if the search had found `start`."""
    found = wf.Result("given", 1, 0, 0.0, start, start, start, pd.DataFrame(), pd.DataFrame())
    if kind == "joint":
        return layout_solver.improve(found, layout_solver.ProofLimits(600, 1, stop), progress=False, spent=0)
    return cable_milp.improve(found, 600, stop, progress=False, spent=0)


class Verdict(NamedTuple):
    """What the runs on one farm showed."""

    faults: list[str]
    proved: bool  # whether the run from the second-best layout ended in a proof


def judge(kind, seed):
    """Run a solver on one farm, to the end and cut short, and compare each bound with the brute force's best layout."""
    best, second, poor = ranking_for(kind, seed)
    runs = {
        "from the second-best layout": (second, threading.Event()),
        "stopped at once": (poor, StopAfter(0)),
        "cut short": (poor, StopAfter(1 + seed % 12 if kind == "joint" else 1)),
    }
    faults = []
    proved = False
    for name, (start, stop) in runs.items():
        try:
            bound = solve(kind, start, stop).bound
        except RuntimeError as error:
            faults.append(f"{kind} farm {seed}, {name}: {error}")
            continue
        if bound.lower_bound > best.objective * (1 + ROUNDING):
            faults.append(f"{kind} farm {seed}, {name}: {bound.lower_bound:,.12g} exceeds {best.objective:,.12g}")
        if name == "from the second-best layout":
            proved = bound.proven_optimal
    return Verdict(faults, proved)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=FARMS)
    parser.add_argument("--farms", type=int, help="how many of each kind")
    options = parser.parse_args()
    faults = []
    print_row("kind", "farms", "with a bound too high", "proved", "CPU seconds", header=True)
    for kind in [options.only] if options.only else FARMS:
        started = time.process_time()
        verdicts = [judge(kind, seed) for seed in range(options.farms or FARMS[kind])]
        faulty = sum(bool(verdict.faults) for verdict in verdicts)
        proved = sum(verdict.proved for verdict in verdicts)
        print_row(kind, len(verdicts), faulty, proved, f"{time.process_time() - started:.0f}")
        faults += [fault for verdict in verdicts for fault in verdict.faults]
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
