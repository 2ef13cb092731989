"""`route` and its exact solver, against brute force and published optima."""

import math
import threading

import pandas as pd
import pytest
import shapely
from farms import TURBINE, every_tree, farm_of, faults, layout_of, tiny_farm
from pytest import approx

import windfarm as wf
from windfarm.io.instance.route_input import read_routing
from windfarm.model.fleet import Neighbour
from windfarm.resources import DATA
from windfarm.search.exact import cable_milp as exact

PRICES = {1: 100, 2: 90, 3: 170}  # not rising with capacity
VARIANTS = {
    "plain": {},
    "full feeders": {"substations": [wf.Substation("substation", 0, 0, 2)]},
    "strings": {"branching": False, "clearance": 150},
    "two substations": {"substations": [wf.Substation("substation", 0, 0, 1), wf.Substation("far", 2600, 900, 1)]},
    "zone": {"exclusions": shapely.box(100, -300, 200, 500)},
}


def routing_farm(seed, turbines=6, **changes):
    cables = [wf.Cable(f"for {size}", price, capacity_turbines=size) for size, price in PRICES.items()]
    return tiny_farm(seed, turbines, cables=cables, turbine=None, wind=None, economics=None, **changes)


def cheapest(farm):
    place = dict(zip(farm.sites.names, farm.sites.xy, strict=True))
    stations = {station.name: (station.easting, station.northing) for station in farm.substations}
    place |= stations
    price = {load: min(cost for size, cost in PRICES.items() if size >= load) for load in PRICES}
    options = [
        (sum(math.dist(place[site], place[feeds[site]]) * price[carried[site]] for site in feeds), feeds)
        for feeds, carried in every_tree(farm.sites.names, stations)
        if max(carried.values()) in price
    ]
    options.sort(key=lambda option: option[0])
    limits = {station.name: station.max_feeders or 99 for station in farm.substations}
    within = ((cost, feeds) for cost, feeds in options if all([*feeds.values()].count(s) <= limits[s] for s in limits))
    return next(cost for cost, feeds in within if not faults(farm, layout_of(farm, **feeds)))


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("variant", VARIANTS)
def test_both_routers_equal_brute_force(variant, seed):
    farm = routing_farm(seed, **VARIANTS[variant])
    least = cheapest(farm)
    assert wf.route(farm, iterations=20_000).objective == approx(least)
    proven = wf.route(farm, exact=True, iterations=20_000)
    assert (proven.objective, proven.bound.lower_bound) == approx((least, least))
    assert proven.bound.proven_optimal


def test_the_solver_improves_on_a_poor_start():
    farm = routing_farm(4)
    star = wf.evaluate(farm, layout_of(farm, **dict.fromkeys(farm.sites.names, "S")))
    start = wf.Result("star", 1, 0, 0, star, star, star, pd.DataFrame(), pd.DataFrame())
    heard = []
    result = exact.improve(start, 60, threading.Event(), heard.append, 0.25)
    assert result.objective == approx(cheapest(farm)) != star.objective
    assert (heard[0].fraction, heard[-1].fraction, heard[-1].objective) == approx((0.25, 1, result.objective), abs=0.1)


def test_a_pruned_bound_is_no_proof(monkeypatch):
    monkeypatch.setattr("windfarm.search.exact.cable_arcs.MAX_BINARIES", 10)
    bound = wf.route(routing_farm(1), exact=True, iterations=5000).bound
    assert bound.pruned and bound.gap < 1e-6 and not bound.proven_optimal


def test_too_few_feeders_are_refused_at_once():
    with pytest.raises(wf.InputError, match="2 feeders carry 6 of the 7; at least 3 are needed"):
        wf.route(routing_farm(1, 7, **VARIANTS["full feeders"]), seconds=1000)
    waked = read_routing(DATA / "paper/layout_m2_sr_ie.csv", instance="borssele-4", max_feeders=2)
    with pytest.raises(wf.InputError, match=r"too few feeders .* of the 261\.5 MW after wakes"):
        wf.route(waked, seconds=1000)


@pytest.mark.parametrize(("instance", "feeders", "optimum"), [("07", None, 8_555_171.40), ("17", 4, 8_560_008.68)])
def test_a_proven_optimum_of_fischetti_and_pisinger(shared, instance, feeders, optimum):
    farm = read_routing(shared / f"benchmarks/cable-routing/data_{instance}.turb", max_feeders=feeders)
    assert wf.route(farm, iterations=500_000).objective == approx(optimum, rel=1e-6)


def test_the_exact_solver_is_given_the_jobs(monkeypatch):
    threads, run = [], exact.run_solver

    def watched(solver):
        threads.append(solver.getOptions().threads)
        run(solver)

    monkeypatch.setattr(exact, "run_solver", watched)
    for jobs in (2, 1):  # a change between runs fails unless the scheduler was reset
        assert wf.route(routing_farm(1), exact=True, iterations=5000, jobs=jobs).bound.proven_optimal
    assert (threads[0], threads[-1]) == (2, 1)


def test_the_exact_solver_keeps_clear_of_a_neighbour():
    places, beside = {"far": (2000, 0), "aside": (1000, 1500)}, [Neighbour([(1500, 750)], TURBINE)]
    proven = wf.route(farm_of(places, turbines=2, neighbours=beside, clearance=25), exact=True, iterations=2000)
    assert proven.bound.proven_optimal and set(proven.layout.feeds) == {"substation"}
