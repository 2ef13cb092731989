"""Movable substations, turbine types and a least output, alone and together with bent cables."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import shapely
from farms import RULES, TYPES, every_tree, farm_of, faults, free_farm, hard_farm, layout_of, tiny_farm, with_rules
from pytest import approx

import windfarm as wf

SEA = shapely.box(-2000, -2000, 3000, 3000)
MOVABLE = {"substations": [wf.Substation("substation", 0, 0, movable=True)], "boundary": SEA}
NO_WIND = {"wind": None, "turbine": None, "economics": None}


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize(("seed", "rules"), list(enumerate([*([rule] for rule in RULES), RULES, RULES[:2], RULES[1:]])))
def test_every_rule_holds_and_the_score_is_the_evaluators(seed, rules, free):
    farm = free_farm(seed, neighbours=()) if free else hard_farm(seed)
    farm = with_rules(replace(farm, wake=wf.Jensen()), rules)
    result = wf.optimise(farm, iterations=30_000, seed=seed)
    assert result.best.feasible and faults(farm, result.layout) == []
    assert result.best.to_frame()["power_mw"].min() >= farm.min_turbine_power
    assert result.trace["best"].iloc[-1] == approx(result.objective, rel=3e-4)  # engineering losses are estimated
    moves = {"bent": "relay", "movable": "resite", "mixed": "retype"}
    assert set(result.heuristics.index) & set(moves.values()) == {moves[rule] for rule in rules if rule in moves}
    again = wf.route(farm, result.layout, iterations=20_000)
    assert again.best.feasible and faults(farm, again.layout) == []
    assert dict(zip(again.layout.sites, again.layout.types, strict=False)) == dict(
        zip(result.layout.sites, result.layout.types, strict=False)
    )


def test_a_substation_finds_fermats_point_and_an_export_cable_pulls_it():
    corners = {"a": (0, 0), "b": (2000, 0), "c": (1000, 1000 * 3**0.5)}
    farm = farm_of(corners, cables=[wf.Cable("only", 1, capacity_turbines=1)], **MOVABLE | NO_WIND)
    result = wf.route(farm, iterations=30_000)
    assert result.objective == approx(2000 * 3**0.5, abs=1e-3)
    assert result.layout.substations["substation"] == approx((1000, 1000 / 3**0.5), abs=1)
    pulled = wf.route(replace(farm, landing=(1000, -9000), export_cost_per_m=10), iterations=30_000)
    assert pulled.layout.substations["substation"] == approx((1000, -2000), abs=1)
    assert pulled.objective == approx(70_000 + 2 * math.hypot(1000, 2000) + 2000 + 1000 * 3**0.5, abs=0.1)


@pytest.mark.parametrize("seed", range(4))
def test_a_movable_substation_is_as_good_as_the_best_of_a_fine_grid(seed):
    cables = [wf.Cable("thin", 1, capacity_turbines=1), wf.Cable("thick", 1.3, capacity_turbines=2)]
    export = {"landing": (-9000, 500), "export_cost_per_m": 0.4 * seed} if seed else {}
    farm = tiny_farm(seed, 5, cables=cables, clearance=0, **MOVABLE | NO_WIND | export)
    grid = np.mgrid[-1995:3000:20, -1995:3000:20].reshape(2, -1).T
    xy, price = dict(zip(farm.sites.names, farm.sites.xy, strict=True)) | {"S": grid}, {1: 1, 2: 1.3}
    least = min(  # crossings aside
        (
            0.4 * seed * np.hypot(*(grid - (-9000, 500)).T)
            + sum(np.hypot(*(xy[site] - xy[fed]).T) * price[carried[site]] for site, fed in feeds.items())
        ).min()
        for feeds, carried in every_tree(farm.sites.names, ["S"])
        if max(carried.values()) <= 2
    )
    result = wf.route(farm, iterations=100_000)
    assert result.best.feasible and least - 30 < result.objective <= least + 1e-3


@pytest.mark.parametrize(
    "changes",
    [{}, {"max_capacity_mw": 25}, {"min_turbine_power": 3, "max_capacity_mw": 36}, {"conventions": "paper"}],
    ids=str,
)
def test_the_choice_of_types_equals_brute_force(changes):
    places = {"a": (500, 100), "b": (1100, 150), "c": (900, -500)}
    farm = farm_of(
        places,
        turbines=3,
        cables=tiny_farm(0, 1).cables,
        turbine_types=TYPES,
        economics=wf.Economics(1e7, 3e7),
        **changes,
    )
    scored = []
    for (feeds, _), types in product(every_tree(places, ["S"]), product([each.name for each in TYPES], repeat=3)):
        layout = layout_of(farm, **feeds)
        scored.append(wf.evaluate(farm, wf.Layout(layout.sites, layout.xy, layout.feeds, types=types)))
    best = min((each for each in scored if each.feasible), key=lambda each: each.objective)
    assert wf.optimise(farm, iterations=20_000).objective == approx(best.objective)


def test_a_fixed_turbine_keeps_its_type():
    sites = wf.Sites([(500, 0), (0, 900), (-900, 0)], fixed=[True, True, False], types=["small", "", ""])
    farm = tiny_farm(0, 3, turbines=3, turbine_types=TYPES, economics=wf.Economics(1e7, 1e9))
    layout = wf.optimise(replace(farm, sites=sites), iterations=5000).layout
    assert dict(zip(layout.sites, layout.types, strict=True)) == {"0": "small", "1": "large", "2": "large"}


def test_a_least_output_moves_turbines_out_of_wakes_under_the_papers_methods_too():
    farm = replace(hard_farm(0), min_net_power=0, turbines=12, exclusions=None)
    for search in (wf.optimise, wf.solve):
        weakest = search(farm, iterations=20_000).best.to_frame()["power_mw"].min()
        raised = search(replace(farm, min_turbine_power=weakest * 1.003), iterations=20_000).best
        assert raised.feasible and raised.to_frame()["power_mw"].min() >= weakest * 1.003


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (MOVABLE | {"boundary": shapely.Point(500, 0).buffer(100)}, "substation 'substation' has nowhere to stand"),
        (MOVABLE | {"boundary": shapely.box(0, 0, 9, 9), "exclusions": shapely.box(-9, -9, 99, 99)}, "nowhere"),
        ({"turbine_types": TYPES}, "several types of turbine; give a layout"),
    ],
)
def test_what_cannot_be_done_is_refused(changes, message):
    with pytest.raises(wf.InputError, match=message):
        wf.route(farm_of({"a": (500, 0)}, **changes), seconds=1000)


@pytest.mark.parametrize("changes", [MOVABLE, {"turbine_types": TYPES}])
def test_the_papers_methods_refuse_what_they_have_no_move_for(changes):
    with pytest.raises(wf.InputError, match="one type of turbine and fixed substations"):
        wf.solve(farm_of({"a": (500, 0)}, **changes))
