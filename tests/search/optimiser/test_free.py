"""Free placement, for cost and for energy alone, against independent checks and answers known in advance."""

import threading
from dataclasses import replace

import numpy as np
import pytest
import shapely
from farms import TURBINE, faults, free_farm, place_faults
from pytest import approx

import windfarm as wf
from windfarm.search.core.problem import Problem
from windfarm.search.core.workspace import Workspace
from windfarm.search.optimiser.area import pulled_inside
from windfarm.search.optimiser.population import Population

ENERGY = {"objective": "energy", "substations": (), "cables": (), "economics": None, "min_net_power": 0}


def open_sea(boundary, turbines, **changes):
    wind = wf.Wind.table([0, 90, 180, 270], [9], [[0], [0], [0], [1]])
    settings = {"sites": wf.Sites([(0, 0)]), "turbine": TURBINE, "wind": wind, "directions": 4, "placement": "free"}
    return wf.Farm(boundary=boundary, turbines=turbines, objective="energy", **settings | changes)


@pytest.mark.parametrize("seed", range(6))
def test_every_constraint_holds_and_the_score_is_the_evaluators(seed):
    farm = free_farm(seed)
    result = wf.optimise(farm, iterations=30_000, seed=seed)
    assert result.best.feasible and result.best.net_power >= farm.min_net_power
    assert faults(farm, result.layout) == [] and place_faults(farm, result.layout, margin=2e-4) == []
    assert result.trace["best"].iloc[-1] == approx(result.objective, rel=1e-4)  # engineering losses are estimated
    assert result.iterations == 30_000 and result.objective < result.initial.objective


@pytest.mark.parametrize("seed", range(6))
def test_the_same_for_energy_alone(seed):
    farm = free_farm(seed, **ENERGY)
    result = wf.optimise(farm, iterations=10_000, seed=seed)
    assert result.best.feasible and place_faults(farm, result.layout, margin=2e-4) == []
    assert result.trace["best"].iloc[-1] == approx(result.objective, rel=1e-6)
    assert set(result.layout.feeds) == {""} and len(result.layout) == farm.turbines[1]
    assert result.objective > result.initial.objective and result.best.objective_unit == "GWh"
    assert (result.best.cable_cost, result.best.lcoe, result.best.net_aep_gwh) == (None, None, result.best.aep_gwh)
    free = ~np.isin(result.layout.sites, farm.sites.names)
    assert (result.layout.xy[free].round(3) == result.layout.xy[free]).all()


def test_energy_alone_on_sites_equals_brute_force():
    xy = np.random.default_rng(2).uniform(0, 1500, (9, 2))
    farm = open_sea(None, 4, placement="sites", sites=wf.Sites(xy), wake=wf.Gaussian(0.1), min_spacing=400)
    chosen = [[site for site in range(9) if mask >> site & 1] for mask in range(512)]
    scored = [wf.evaluate(farm, wf.Layout(sites, xy[sites], [""] * 4)) for sites in chosen if len(sites) == 4]
    assert not all(each.feasible for each in scored)
    assert wf.optimise(farm, iterations=10_000).objective == approx(max(e.objective for e in scored if e.feasible))


def test_two_turbines_in_a_strip_along_the_wind_go_to_its_opposite_corners():
    result = wf.optimise(open_sea(shapely.box(0, 0, 2000, 60), 2, wake=wf.Gaussian()), iterations=20_000)
    assert np.ptp(result.layout.xy, axis=0) == approx([2000, 60], abs=0.01)


def test_a_tight_packing_is_found_and_an_impossible_one_is_explained():
    square = shapely.box(0, 0, 1000.02, 1000.02)
    farm = open_sea(square, 9, min_spacing=490)
    assert place_faults(farm, wf.optimise(farm, iterations=30_000).layout) == []
    with pytest.raises(wf.InfeasibleError, match="spacing: turbines"):
        wf.optimise(replace(farm, turbines=11), iterations=3000)


def test_for_energy_as_many_are_placed_as_fit():
    farm = open_sea(shapely.box(0, 0, 1000.02, 1000.02), (2, 60), min_spacing=490, wake=wf.Jensen(0.01), directions=360)
    result = wf.optimise(farm, iterations=30_000)
    assert place_faults(farm, result.layout) == [] and len(result.layout) == 9


def test_the_number_of_workers_does_not_matter():
    farm = free_farm(0, turbines=(8, 9), min_net_power=0)
    one, three = (wf.optimise(farm, iterations=500_000, jobs=jobs) for jobs in (1, 3))
    assert one.layout == three.layout and one.trace.equals(three.trace)


def test_a_feasible_start_is_never_worsened_and_any_other_is_mended():
    farm = open_sea(shapely.box(0, 0, 2000, 60), 2, wake=wf.Gaussian())
    beyond = wf.Layout("ab", [(-0.5, -0.5), (2000.5, 60.5)], ["", ""])  # within the evaluator's tolerance
    assert wf.optimise(farm, iterations=500, start=beyond).layout == beyond
    full = open_sea(shapely.box(0, 0, 600, 1), 2, min_spacing=600.0005)  # no room for the search's margins
    corners = wf.Layout("ab", [(0, 0), (600, 1)], ["", ""])
    assert wf.optimise(full, iterations=500, start=corners).layout == corners
    farm = free_farm(0)
    heap = wf.Layout(range(12), np.full((12, 2), -300.0), [""] * 12)
    assert faults(farm, wf.optimise(farm, iterations=30_000, start=heap).layout) == []


@pytest.mark.parametrize("after", [0, 0.3])
@pytest.mark.parametrize("by_ctrl_c", [False, True])
def test_stopping_returns_the_best_so_far_under_the_real_wakes(by_ctrl_c, after):
    farm, stop = free_farm(1, **ENERGY), threading.Event()

    def listen(progress):
        if progress.fraction >= after:
            stop.set()
            if by_ctrl_c:
                raise KeyboardInterrupt

    result = wf.optimise(farm, seconds=2, progress=listen, stop=stop)
    assert result.interrupted and result.best.feasible
    assert result.trace["best"].iloc[-1] == approx(result.objective, rel=1e-6)


def test_ctrl_c_while_the_real_wakes_are_being_summed_loses_nothing(monkeypatch):
    farm, populate, pressed = free_farm(1, **ENERGY), Population.populate, []
    expected = wf.optimise(farm, iterations=3000).objective

    def interrupted(population, *arguments):
        if population.iterations and not pressed:
            pressed.append(True)
            raise KeyboardInterrupt
        populate(population, *arguments)

    monkeypatch.setattr(Population, "populate", interrupted)
    result = wf.optimise(farm, iterations=3000)
    assert result.interrupted and result.objective == approx(expected, rel=1e-3)


def test_a_layout_placed_for_energy_can_be_routed_and_the_papers_methods_keep_to_the_sites():
    farm = free_farm(0, min_net_power=0, turbines=8, exclusions=None)
    placed = wf.optimise(replace(farm, objective="energy"), iterations=3000)
    routed = wf.route(placed.farm, placed.layout, iterations=20_000)
    assert faults(farm, routed.layout) == [] and routed.best.foundation_cost == placed.best.foundation_cost
    assert set(wf.solve(farm, iterations=50).layout.sites) <= set(farm.sites.names)
    with pytest.raises(wf.InputError, match="the paper's methods lay cables"):
        wf.solve(placed.farm)
    with pytest.raises(wf.InputError, match="nothing to route"):
        wf.route(free_farm(0, **ENERGY), placed.layout)


def test_points_are_pulled_to_the_nearest_place_in_the_area():
    problem = Problem.of(free_farm(1))
    points = np.random.default_rng(0).uniform(-2000, 7000, (3000, 2))
    pulled = pulled_inside(Workspace(problem).state, points)
    assert np.hypot(*(pulled - points).T) == approx(shapely.distance(problem.area, shapely.points(points)), abs=1e-3)
    assert shapely.contains(problem.farm.boundary, shapely.points(pulled)).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"boundary": None}, 'placement = "free" needs a boundary'),
        ({"wake": wf.Interference(np.zeros((80, 80)))}, "needs a wake model"),
        ({"placement": "anywhere"}, "unknown placement 'anywhere'"),
        ({"objective": "energy", "wind": None}, "needs a wind and a turbine"),
        ({"boundary": shapely.box(1510, 600, 1600, 900)}, "no room is left inside the boundary"),
    ],
)
def test_what_cannot_be_done_is_refused(changes, message):
    with pytest.raises(wf.InputError, match=message):
        wf.optimise(free_farm(0, **changes), iterations=1)


@pytest.mark.parametrize(
    ("seed", "changes", "reason"),
    [
        (0, {}, "free"),
        (0, {"placement": "sites", "objective": "energy"}, "energy"),
        (1, {"placement": "sites"}, "neighbours"),
        (2, {"placement": "sites"}, "TurbOPark"),
    ],
)
def test_the_exact_solver_refuses_what_its_proof_does_not_cover(seed, changes, reason):
    with pytest.raises(wf.InputError, match=f"the exact solver does not take .*{reason}"):
        wf.optimise(free_farm(seed, **changes), exact=True)
