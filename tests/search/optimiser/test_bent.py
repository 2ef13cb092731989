"""Bent cables, against hand calculations and brute force over a visibility graph that is built here."""

import math
from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
import shapely
from farms import every_tree, farm_of, faults, feeds_of, hard_farm, layout_of, tiny_farm, with_rules
from pytest import approx

import windfarm as wf
from windfarm.search.core.indexed_layout import from_layout, to_layout
from windfarm.search.core.problem import Problem
from windfarm.search.core.workspace import Workspace
from windfarm.search.optimiser.budget import Budget
from windfarm.search.optimiser.job import Job
from windfarm.search.optimiser.params import BENT_ROUTING
from windfarm.search.optimiser.route import with_fixed_turbines
from windfarm.search.optimiser.set_partitioning import cheaper_partition, harvest_branches, merge_branches

SEA = shapely.box(-5000, -5000, 5000, 5000)


def routing(places, capacity=9, **changes):
    """A metre costs a euro."""
    settings = {"cables": [wf.Cable("only", 1, capacity_turbines=capacity)], "cable_paths": "bent", "boundary": SEA}
    return farm_of(places, wind=None, turbine=None, economics=None, **settings | changes)


def routed(farm, iterations=20_000):
    result = wf.route(farm, iterations=iterations)
    assert result.best.feasible and faults(farm, result.layout) == []
    assert result.trace["best"].iloc[-1] == approx(result.objective, abs=1e-2)
    return result


def laid(farm, **feeds):
    """The lengths that the search finds for these cables, at best."""
    workspace = Workspace(problem := Problem.of(with_fixed_turbines(farm, None), "cable cost"))
    scored = []
    for workspace.state["random_state"] in range(20):
        workspace.load(from_layout(problem, layout_of(farm, **feeds)))
        scored.append(wf.evaluate(farm, to_layout(problem, workspace.current())))
    best = min((each for each in scored if each.feasible), key=lambda each: each.cable_length)
    assert faults(farm, best.layout) == []
    return best.to_frame().set_index("site")["length_m"]


def test_a_cable_goes_round_a_zone_by_its_nearer_side():
    farm = routing({"a": (1000, 0)}, exclusions=shapely.box(400, -300, 600, 700))
    assert routed(farm).objective == approx(500 + 200 + 500, abs=0.1)


def test_a_cable_keeps_to_a_bay_unless_the_cable_area_spans_it():
    bay = shapely.box(-100, -1000, 1100, 100) - shapely.box(400, -300, 600, 200)
    assert routed(routing({"a": (1000, 0)}, boundary=bay)).objective == approx(1200, abs=0.1)
    assert routed(routing({"a": (1000, 0)}, boundary=bay, cable_area=SEA)).objective == approx(1000)


def test_a_substation_or_a_part_that_lies_apart_is_reached_and_other_bays_stay_shut():
    part = shapely.box(1000, -500, 3000, 500) - shapely.box(2000, -300, 2200, 600)
    places = {"a": (1600, 0), "b": (2600, 0)}
    assert routed(routing(places, boundary=part)).objective == approx(1600 + 1200, abs=0.1)
    parts = shapely.box(-100, -100, 100, 100) | shapely.box(900, 900, 1100, 1100)
    assert routed(routing({"a": (1000, 1000)}, boundary=parts)).objective == approx(1000 * 2**0.5)


@pytest.mark.parametrize("clearance", [0, 100, 600])
def test_a_feeder_keeps_the_clearance_of_a_turbine_in_its_way(clearance):
    farm = routing({"a": (1000, 0), "b": (2000, 0)}, 1, clearance=clearance)
    taut = 2 * math.sqrt(1000**2 - clearance**2) + 2 * clearance * math.asin(clearance / 1000)
    assert 0 <= routed(farm).objective - 1000 - taut < 0.01 + 0.025 * (taut - 2000 + clearance)  # the arc is a polygon


def test_a_feeder_goes_round_the_end_of_a_string():
    places = {"far": (2000, 0), "tip": (1000, 300), "root": (1000, -900), "side": (1200, 500)}
    farm = routing(places, clearance=0)
    assert laid(farm, far="S", tip="root", root="S", side="far")["far"] == approx(2 * math.hypot(1000, 300), abs=0.1)
    lengths = laid(farm, far="S", tip="root", root="S", side="tip")
    assert lengths["far"] == approx(math.hypot(1200, 500) + math.hypot(800, 500), abs=0.1)


def test_many_feeders_nest_round_one_corner():
    places = {f"t{number}": (2000 + 300 * number, -1500 + 400 * number) for number in range(6)}
    farm = routing(places, 1, exclusions=shapely.box(900, -6000, 1000, 1000))
    ways = [math.hypot(900, 1000) + 100 + math.dist((1000, 1000), xy) for xy in places.values()]
    assert routed(farm, 50_000).objective == approx(sum(ways), abs=3)


def test_a_round_zone_of_very_many_corners_is_followed():
    farm = routing({"a": (2000, 0)}, exclusions=shapely.Point(1000, 0).buffer(500, quad_segs=1000))
    assert routed(farm, 2000).objective == approx(2 * math.sqrt(1000**2 - 500**2) + 500 * math.pi / 3, abs=0.5)


@pytest.mark.parametrize("paths", ["straight", "bent"])
def test_a_substation_may_stand_on_the_corner_of_a_zone(paths):
    zone = shapely.Polygon([(0, 0), (500, 100), (100, 500)])
    result = wf.route(routing({"a": (-600, 0), "b": (0, -800)}, exclusions=zone, cable_paths=paths), iterations=2000)
    assert result.best.feasible and result.objective == approx(1400)


@pytest.mark.parametrize("seed", range(8))
def test_tiny_farms_equal_brute_force(seed):
    generator, farm = np.random.default_rng(seed), tiny_farm(seed, 5)
    points = dict(zip(farm.sites.names, map(tuple, farm.sites.xy), strict=True)) | {"S": (0, 0)}
    walls = [shapely.LineString(generator.uniform(-1500, 2500, (2, 2))).buffer(30, cap_style="flat") for _ in range(2)]
    zones = shapely.union_all(walls) - shapely.MultiPoint(list(points.values())).buffer(150, quad_segs=1)
    sight, inside = nx.Graph(), zones.buffer(-1e-6)
    for ends in combinations([*points.values(), *map(tuple, shapely.get_coordinates(zones))], 2):
        if not inside.intersects(shapely.LineString(ends)):
            sight.add_edge(*ends, weight=math.dist(*ends))
    way = {name: nx.single_source_dijkstra_path_length(sight, xy) for name, xy in points.items()}
    cables = [wf.Cable("thin", 1, capacity_turbines=1), wf.Cable("thick", 1.4, capacity_turbines=3)]
    least = min(  # crossings aside, so that no network can cost less
        sum(way[site][points[fed]] * (1 if carried[site] == 1 else 1.4) for site, fed in feeds.items())
        for feeds, carried in every_tree(farm.sites.names, ["S"])
        if max(carried.values()) <= 3
    )
    del points["S"]
    assert routed(routing(points, cables=cables, exclusions=zones)).objective == approx(least + 0.25, abs=0.25)


def test_any_number_of_workers_gives_one_layout_and_a_start_is_never_lost():
    farm = with_rules(hard_farm(0), ["bent", "movable"])
    one, two = (wf.optimise(farm, iterations=20_000, jobs=jobs) for jobs in (1, 2))
    assert one.layout == two.layout
    assert wf.optimise(farm, iterations=100, start=one.layout).objective <= one.objective


def test_routing_too_gives_one_layout_on_any_number_of_workers():
    farm = tiny_farm(0, 30, turbines=30, cable_paths="bent", clearance=30)
    one, two = (wf.route(farm, iterations=40_001, jobs=jobs) for jobs in (1, 2))
    assert one.layout == two.layout and one.iterations == 40_001 and faults(farm, one.layout) == []


def test_the_better_halves_of_two_networks_are_put_together():
    places = {"a": (1000, 0), "b": (2000, 100), "c": (-1000, 0), "d": (-2000, 100)}
    farm = routing(places, 2)
    workspace, seen = Workspace(problem := Problem.of(with_fixed_turbines(farm, None), "cable cost")), {}
    for feeds in ({"a": "S", "b": "a", "c": "S", "d": "S"}, {"a": "S", "b": "S", "c": "S", "d": "c"}):
        workspace.load(from_layout(problem, layout_of(farm, **feeds)))
        harvest_branches(workspace.state, last := {})
        merge_branches(seen, last)
    best = cheaper_partition(problem, seen, last, math.inf)
    assert feeds_of(to_layout(problem, best)) == {"a": "S", "b": "a", "c": "S", "d": "c"}
    workspace.load(best)
    harvest_branches(workspace.state, last := {})
    assert cheaper_partition(problem, seen, last, math.inf) is None


def test_the_papers_methods_lay_straight_cables_within_the_area():
    farm = replace(with_rules(hard_farm(0), ["bent"]), clearance=10)
    result = wf.solve(farm, iterations=3000)
    assert result.best.feasible and faults(farm, result.layout) == []
    assert result.layout.paths == (None,) * len(result.layout)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"exclusions": shapely.Point(2000, 0).buffer(300).exterior.buffer(20)}, "turbine 'b': it is cut off"),
        ({"cable_area": shapely.box(-100, -100, 1500, 100)}, "turbine 'b': it lies outside the cable area"),
        ({"cable_area": shapely.box(500, -100, 2500, 100)}, "substation 'substation': it lies outside"),
    ],
)
def test_what_no_cable_can_reach_is_named(changes, message):
    with pytest.raises(wf.InputError, match=f"no cable can reach {message}"):
        wf.route(routing({"a": (1000, 0), "b": (2000, 0)}, **changes), seconds=1000)


def test_branches_are_not_recombined_where_turbines_may_move():
    job = Job(Budget(iterations=100), jobs=1, params=BENT_ROUTING)
    with pytest.raises(ValueError, match="only where nothing but the cables may change"):
        job.search(Problem.of(farm_of({"a": (500, 0), "b": (0, 500)})))
