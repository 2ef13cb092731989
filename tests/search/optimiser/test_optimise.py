"""`optimise` against brute force, independent checks of its layouts, and its promises."""

import threading
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from farms import every_tree, farm_of, faults, feeds_of, hard_farm, layout_of, tiny_farm
from pytest import approx

import windfarm as wf
from windfarm.search.optimiser.annealer import MOVES
from windfarm.search.optimiser.sequential import sequential

LAYOUTS = Path(__file__).resolve().parents[3] / "results" / "layouts"


@pytest.fixture(scope="module")
def borssele():
    return wf.load("borssele-3").with_options(directions=12)


@pytest.mark.parametrize(
    "changes",
    [
        {"conventions": "paper", "economics": wf.Economics(1e6, 4e6)},
        {"economics": wf.Economics(2e6, 3e7), "wake": wf.Gaussian(), "branching": False},
        {
            "economics": wf.Economics(1e6, 1e6),
            "min_spacing": 900,
            "substations": [wf.Substation("substation", 0, 0, 1)],
        },
    ],
)
def test_it_equals_brute_force(changes):
    farm = tiny_farm(len(changes), 5, turbines=(2, 4), **changes)
    subsets = (sites for count in (2, 3, 4) for sites in combinations(farm.sites.names, count))
    scored = [wf.evaluate(farm, layout_of(farm, **feeds)) for sites in subsets for feeds, _ in every_tree(sites, "S")]
    least = min(each.objective for each in scored if each.feasible)
    assert wf.optimise(farm, iterations=30_000).objective == approx(least, rel=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_every_constraint_holds_on_a_random_farm(seed):
    farm = hard_farm(seed)
    result = wf.optimise(farm, iterations=60_000, seed=seed)
    assert faults(farm, result.layout) == []
    assert result.best.feasible and result.best.net_power >= farm.min_net_power
    assert result.trace["best"].iloc[-1] == approx(result.objective, rel=1e-4)
    routed = wf.route(farm, result.layout, iterations=30_000)
    assert faults(farm, routed.layout) == []
    assert set(routed.layout.sites) == set(result.layout.sites)


def test_the_independent_check_sees_every_fault():
    farm = hard_farm(1)
    names = farm.sites.names[10:50]
    tangle = wf.Layout(names, farm.sites.xy[10:50] + 1, ["11", "10", *["east"] * 19, *["12"] * 19])
    assert len(faults(farm, tangle)) == 11


@pytest.mark.parametrize("wake", ["jensen", "gaussian"])
def test_its_own_score_is_the_evaluators(borssele, wake):
    accepted = set()
    for seed in range(3):
        result = wf.optimise(borssele.with_options(wake=wake), iterations=20_000, seed=seed)
        assert result.trace["best"].iloc[-1] == approx(result.objective, rel=1e-6)
        assert faults(borssele, result.layout) == []
        accepted |= set(result.heuristics.query("accepted > 0").index)
    assert accepted == set(MOVES) - {"relay", "retype", "resite"}  # Borssele has no use for those


def test_it_finds_the_way_round_a_wall():
    places = {"near": (0, 2000), "corner": (2000, 2000), "hidden": (2000, 0)}
    farm = farm_of(places, turbines=3, exclusions=shapely.box(900, -500, 1100, 1500))
    only_way = {"near": "S", "corner": "near", "hidden": "corner"}
    assert feeds_of(wf.optimise(farm, iterations=5000).layout) == only_way
    assert feeds_of(wf.solve(farm, iterations=10).layout) == only_way


def test_a_start_is_led_round_a_zone_before_the_budget_is_spent():
    grid = {f"{x},{y}": (400 * x + 17 * y * y, 400 * y + 11 * x * x) for x in range(1, 11) for y in range(-5, 6)}
    farm = farm_of(grid, turbines=(60, 60), exclusions=shapely.box(1250, -500, 1330, 600))
    results = [wf.optimise(farm, iterations=1, seed=seed) for seed in range(3)]
    assert not any(result.initial.feasible for result in results)
    assert [faults(farm, result.layout) for result in results] == [[], [], []]


def test_the_smallest_budget_gives_a_layout_where_a_star_is_one():
    farm = wf.load("borssele-4").with_options(directions=12, turbines=20)
    assert all(wf.optimise(farm, iterations=1, seed=seed).best.feasible for seed in range(10))


def test_the_number_of_workers_does_not_matter(borssele):
    one, two, three = (wf.optimise(borssele, iterations=100_000, seed=4, jobs=jobs) for jobs in (1, 2, 3))
    assert one.trace.equals(two.trace) and one.trace.equals(three.trace)
    assert one.layout == two.layout == three.layout
    assert one.iterations == 100_000


def test_it_beats_the_papers_method_at_equal_effort(borssele):
    papers = min(wf.solve(borssele, iterations=1_000_000, seed=seed).objective for seed in range(2))
    assert wf.optimise(borssele, iterations=2_000_000).objective < papers


def test_a_feasible_start_is_never_worsened_and_any_other_is_mended(borssele):
    good = wf.optimise(borssele, iterations=100_000)
    assert wf.optimise(borssele, iterations=200, start=good.layout, seed=2).objective <= good.objective
    loose = wf.Layout(good.layout.sites, good.layout.xy + 30, [""] * len(good.layout))
    mended = wf.optimise(borssele, iterations=5000, start=loose)
    assert mended.best.feasible and set(mended.initial.layout.sites) == set(good.layout.sites)


@pytest.mark.parametrize("by_ctrl_c", [False, True])
def test_stopping_returns_the_best_so_far(borssele, by_ctrl_c):
    stop, heard = threading.Event(), []

    def listen(progress):
        if progress.objective is not None and progress.fraction > 0:
            heard.append(progress.objective)
            if by_ctrl_c:
                raise KeyboardInterrupt
            stop.set()

    result = wf.optimise(borssele, iterations=10**7, progress=listen, stop=stop)
    assert result.interrupted and result.iterations < 10**7
    assert result.best.feasible and result.objective <= heard[0] * (1 + 1e-6)


def test_what_cannot_be_done_is_explained():
    farm = tiny_farm(0, 8)
    with pytest.raises(wf.InputError, match="minimum net power of 500 MW is out of reach"):
        wf.optimise(replace(farm, min_net_power=500))
    with pytest.raises(wf.InputError, match="not both"):
        wf.optimise(farm, seconds=1, iterations=1)
    with pytest.raises(wf.InfeasibleError, match="spacing: turbines"):
        wf.optimise(replace(farm, turbines=2, min_spacing=9000), iterations=1000)


def test_sequential_places_for_energy_alone():
    farm = tiny_farm(3, 7, turbines=3, wake=wf.Jensen(0.2), conventions="paper", economics=wf.Economics(1e6))
    every = (layout_of(farm, **dict.fromkeys(sites, "S")) for sites in combinations(farm.sites.names, 3))
    most = max(wf.evaluate(farm, layout).waked_power for layout in every)
    result = sequential(farm, iterations=20_000, seed=1)
    assert result.best.feasible and result.best.waked_power == approx(most)
    assert result.objective > wf.optimise(farm, iterations=20_000).objective


def test_the_committed_layouts_score_as_listed():
    table = pd.read_csv(LAYOUTS / "scores.csv")
    assert sorted(table["layout"]) == sorted(path.name for path in LAYOUTS.glob("borssele*.csv"))
    for row in table.itertuples():
        turbines = None if np.isnan(row.turbines) else int(row.turbines)
        farm = wf.load(row.instance).with_options(directions=row.directions, turbines=turbines)
        scored = wf.evaluate(farm, wf.read_layout(LAYOUTS / row.layout))
        assert scored.feasible and faults(farm, scored.layout) == []
        assert scored.objective == approx(row.objective, abs=0.01)
