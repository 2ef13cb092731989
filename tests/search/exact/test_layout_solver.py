"""The exact solver of `optimise` against brute force, on every family of farms that it takes.

A family is a tiny seeded farm with one feature changed, chosen to strain one of the solver's bounds.
"""

import threading
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
import shapely
from bounds import StopAfter
from farms import CABLES, TURBINE, farm_of, faults, layout_of, tiny_farm

import windfarm as wf
from windfarm.model.turbine import TurbineType
from windfarm.search.exact import layout_solver, subset_bounds
from windfarm.search.exact.farm_tables import tabulate_farm
from windfarm.search.exact.subproblems import open_subproblems

SITES = 7
PAPER = {"conventions": "paper", "cables": (wf.Cable("a", 150, 300, 66, 0.3), wf.Cable("b", 330, 590, 66, 0.1))}
# A turbine whose output falls in a storm, where a wake then adds power
STORMY = wf.Turbine([3, 8, 11, 13, 25], [0, 3, 10, 10, 1], [0.85, 0.8, 0.8, 0.8, 0.7], 160)
ODD_PRICES = (  # the largest type is not the dearest, and the cheapest loses most
    wf.Cable("a", 100, voltage_kv=33, resistance_ohm_per_km=0.9, capacity_turbines=1),
    wf.Cable("b", 900, voltage_kv=33, resistance_ohm_per_km=0.1, capacity_turbines=2),
    wf.Cable("c", 130, voltage_kv=33, resistance_ohm_per_km=0.02, capacity_turbines=3),
    wf.Cable("d", 700, voltage_kv=33, resistance_ohm_per_km=0.4, capacity_turbines=5),
)
FAR = [wf.Substation("substation", -4000, 300)]
LATTICE = np.array(list(product(range(1, 5), range(2)))) * 500.0


def scattered_sites(random, **changes):
    return wf.Sites(random.uniform(-1500, 2500, (SITES, 2)), **changes)


def random_interference(random, max_loss_mw):
    return wf.Interference(random.uniform(0, 1, (SITES, SITES)) ** 3 * max_loss_mw * (1 - np.eye(SITES)))


def at_the_limit(random):
    """Return options under which three or four turbines fit the cheap cable only after wakes and upstream losses."""
    cheap = wf.Cable("cheap", 150, 600, 66, 0.3, capacity_mw=random.choice([30, 40]) - random.uniform(0.1, 1))
    return PAPER | {"cables": (cheap, wf.Cable("dear", 900, 800, 66, 0.05)), "substations": FAR, "turbines": (4, 5)}


def rings(random, *centres):
    """Return options with sites round the substations, so spaced that every feeder is shorter than every link."""
    bearing = 2 * np.pi * np.arange(SITES) / SITES
    around = random.uniform(600, 700, (SITES, 1)) * np.column_stack([np.sin(bearing), np.cos(bearing)])
    return {
        "sites": wf.Sites(around + np.resize(centres, (SITES, 2))),
        "substations": [wf.Substation(f"S{number}", *centre) for number, centre in enumerate(centres)],
        "min_spacing": 950,
        "turbines": (3, 4),
    }


def everything(random):
    """Return options that set many constraints at once."""
    return {
        "sites": scattered_sites(random, foundation_cost=random.uniform(0, 1e6, SITES), fixed=np.arange(SITES) == 2),
        "substations": [wf.Substation("west", -900, 0, 1), wf.Substation("east", 2700, 900, 1)],
        "exclusions": shapely.box(300, -200, 400, 900),
        "wake": wf.Gaussian(),
        "turbines": (2, 4),
        "branching": False,
        "min_spacing": 500,
        "clearance": 60,
        "min_net_power": 15,
    }


FAMILIES = {
    "engineering": lambda random: {},
    "paper": lambda random: PAPER,
    "at the limit": at_the_limit,
    "gaussian": lambda random: {"wake": wf.Gaussian(), "directions": 36},
    "gaussian paper": lambda random: PAPER | {"wake": wf.Gaussian(), "substations": FAR},
    "matrix": lambda random: {"wake": random_interference(random, 1)},
    "ruinous matrix": lambda random: PAPER | {"wake": random_interference(random, 30), "turbines": 5},
    "foundations": lambda random: {"sites": scattered_sites(random, foundation_cost=random.uniform(0, 2e6, SITES))},
    "fixed": lambda random: {"sites": scattered_sites(random, fixed=np.arange(SITES) < 2)},
    "fixed costs": lambda random: {"economics": wf.Economics(1e7, 2e6, 2e5, 1e4), "turbines": (1, 5)},
    "spacing": lambda random: {"min_spacing": 1200},
    "zone": lambda random: {"exclusions": shapely.box(-600, 200, 1200, 600)},
    "clearance": lambda random: {"clearance": 350},
    "feeders": lambda random: {"substations": [wf.Substation("substation", 0, 0, 2)], "turbines": 5},
    "strings": lambda random: {"branching": False, "substations": [wf.Substation("substation", 0, 0, 1)]},
    "substations": lambda random: {
        "substations": [wf.Substation("a", 0, 0, 1), wf.Substation("b", 3000, 0), wf.Substation("c", 0, 2000, 1)],
        "turbines": (3, 4),
    },
    "central": lambda random: rings(random, (0, 0)),
    "central paper": lambda random: PAPER | rings(random, (0, 0)),
    "two central": lambda random: rings(random, (0, 0), (4000, 500)),
    "three central": lambda random: PAPER | rings(random, (0, 0), (4000, 500), (1500, -3500)),
    "net power": lambda random: PAPER | {"min_net_power": random.uniform(39, 39.8), "turbines": (1, 5)},
    "storm": lambda random: {"turbine": STORMY, "wind": wf.Wind.weibull([0, 180], [1, 2], [17, 20], [3, 3])},
    "odd prices": lambda random: {"cables": ODD_PRICES, "substations": FAR},
    "lattice": lambda random: {"sites": wf.Sites(LATTICE + random.choice([0, -500], 2) * [0.5, 1]), "turbines": 5},
    "free cables": lambda random: {"cables": [wf.Cable("free", 0, capacity_turbines=3)]},
    "export": lambda random: {"landing": (9000, 0), "export_cost_per_m": 900, "turbines": (1, 5)},
    "capacity": lambda random: {"max_capacity_mw": 40, "economics": wf.Economics(1e7, 5e7)},
    "turbine power": lambda random: {"min_turbine_power": 4.85, "economics": wf.Economics(1e7, 5e7)},
    "named type": lambda random: {"turbine_types": [TurbineType("tall", TURBINE, 3e6, 1.07)]},
    "everything": everything,
}


@cache
def farm_for(family, seed):
    return replace(tiny_farm(seed, SITES, turbines=(3, 5)), **FAMILIES[family](np.random.default_rng([seed, 1])))


def prove(start, stop=None, jobs=1, progress=False):
    """Return the exact solver's result, as if the search had found `start`."""
    found = wf.Result("given", 1, 0, 0.0, start, start, start, pd.DataFrame(), pd.DataFrame())
    return layout_solver.improve(found, layout_solver.ProofLimits(600, jobs, stop or threading.Event()), progress, 0.25)


@pytest.mark.parametrize("start", ["second", "poor"])
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("family", FAMILIES)
def test_the_optimum_is_that_of_brute_force_from_a_worse_start(brute_force, family, seed, start):
    farm = farm_for(family, seed)
    best = brute_force(farm).best
    result = prove(getattr(brute_force(farm), start))
    assert result.objective == pytest.approx(best.objective, rel=1e-9)
    assert result.bound.proven_optimal and result.bound.lower_bound <= best.objective
    assert result.best.feasible and not faults(farm, result.layout)


@pytest.mark.parametrize("family", FAMILIES)
def test_no_bound_prunes_the_optimum_however_near_the_target(brute_force, family):
    """From the optimum itself, the last target leaves no slack for a bound that is too high."""
    for seed in range(2):
        best = brute_force(farm_for(family, seed)).best
        proof = layout_solver.Proof(best, layout_solver.ProofLimits(600, 1, threading.Event()))
        proof.prepare()
        above = proof.run_round(best.objective * (1 + 1e-8), may_continue=lambda: True)
        below = proof.run_round(best.objective * (1 - 1e-8), may_continue=lambda: True)
        assert above.complete and above.best.objective == pytest.approx(best.objective, rel=1e-9)
        assert below.complete and below.best is None


@pytest.mark.parametrize("family", FAMILIES)
def test_a_run_cut_short_at_any_point_has_a_valid_bound(brute_force, family):
    best, _, poor = brute_force(farm_for(family, 0))
    results = [prove(poor, StopAfter(looks)) for looks in (0, 4, 8, 12)]
    for result in results:
        assert 0 < result.bound.lower_bound <= best.objective <= result.objective * (1 + 1e-12)
        assert result.best.feasible and result.objective <= poor.objective
        assert result.bound.gap == pytest.approx(1 - result.bound.lower_bound / result.objective)
    assert results[0].interrupted and not results[0].bound.proven_optimal


@pytest.mark.parametrize("family", ["at the limit", "feeders", "everything"])
def test_a_round_that_is_halted_part_way_proves_nothing(brute_force, monkeypatch, family):
    best, _, poor = brute_force(farm_for(family, 1))
    explore_tree = layout_solver.explore_tree
    stop = threading.Event()
    calls = []
    stop_at_call = None

    def explore_a_little(tables, subproblem, stack, subsets, work):
        calls.append(1)
        if len(calls) == stop_at_call:
            stop.set()
        return explore_tree(tables, subproblem, stack, subsets, 40)

    explore_a_little.unit_for = explore_tree.unit_for  # which the solver asks for, to compile it beforehand
    monkeypatch.setattr(layout_solver, "explore_tree", explore_a_little)
    prove(poor, stop)  # to count the calls of a whole proof
    bounds = []
    for call in np.linspace(1, len(calls), 12, dtype=int):
        stop_at_call = call
        calls.clear()
        stop.clear()
        bounds.append(prove(poor, stop).bound.lower_bound)
    assert bounds[0] < bounds[-1] and max(bounds) <= best.objective


def test_three_feeders_can_be_shorter_than_a_feeder_and_two_links():
    bearing = np.radians([15, 135, 255, 75, 195, 315])
    xy = np.repeat([[1000], [1150]], 3, axis=0) * np.column_stack([np.sin(bearing), np.cos(bearing)])
    farm = replace(
        wf.load("borssele-1").with_options(directions=12),
        sites=wf.Sites(xy, "abcdef"),
        substations=[wf.Substation("substation", 0, 0)],
        turbines=3,
        min_spacing=1500,
    )
    inner = wf.evaluate(farm, layout_of(farm, a="S", b="S", c="S"))
    outer = wf.evaluate(farm, layout_of(farm, d="S", e="S", f="S"))
    result = prove(outer)
    assert result.objective == pytest.approx(1_070_862.15, abs=0.01)
    assert result.bound.proven_optimal and result.bound.lower_bound <= inner.objective
    assert prove(outer, StopAfter(0)).bound.lower_bound <= inner.objective


def test_a_first_bound_above_the_start_is_an_error_even_if_no_round_follows(brute_force, monkeypatch):
    monkeypatch.setattr(layout_solver, "open_subproblems", lambda tables, counts, target: [])
    with pytest.raises(RuntimeError, match=r"exceeds a feasible layout.*a fault in windfarm"):
        prove(brute_force(farm_for("paper", 0)).best, StopAfter(0))


def test_a_round_that_misses_the_start_is_an_error(brute_force, monkeypatch):
    monkeypatch.setattr(layout_solver.NetworkEnumerator, "best_below", lambda self, target: None)
    with pytest.raises(RuntimeError, match=r"exceeds a feasible layout.*a fault in windfarm"):
        prove(brute_force(farm_for("paper", 0)).best)


def test_upstream_losses_can_make_a_cheaper_cable_do(brute_force):
    """The optimum takes a detour, to lose what the cheap feeder cannot carry."""
    cables = [wf.Cable("cheap", 100, 500, 66, 0.4, capacity_mw=29.85), wf.Cable("dear", 900, capacity_mw=40)]
    places = {"a": (9000, 0), "b": (9500, 300), "c": (10_000, 0)}
    farm = farm_of(places, conventions="paper", cables=cables, turbines=3, wake=wf.Interference(np.zeros((3, 3))))
    farm = replace(farm, substations=[wf.Substation("substation", 0, 0, 1)])
    shortest = wf.evaluate(farm, layout_of(farm, a="S", b="a", c="b"))
    result = prove(shortest)
    assert result.objective == pytest.approx(brute_force(farm).best.objective, rel=1e-9)
    assert result.best.cable_length > shortest.cable_length and set(result.best.to_frame()["cable"]) == {"cheap"}


def test_of_tied_optima_every_start_and_number_of_threads_gives_the_same(brute_force):
    ring = {f"s{step}": 1500 * np.array([np.cos(step * np.pi / 3), np.sin(step * np.pi / 3)]) for step in range(6)}
    farm = farm_of(ring, turbines=3, cables=CABLES, wake=wf.Interference(np.zeros((6, 6))))
    starts = [brute_force(farm).best, brute_force(farm).poor]
    starts += [wf.evaluate(farm, layout_of(farm, **dict.fromkeys([*ring][step : step + 3], "S"))) for step in range(4)]
    layouts = {prove(start, jobs=jobs).layout for start, jobs in zip(starts, [1, 2, 3, 1, 2, 3], strict=True)}
    assert len(layouts) == 1


def test_a_set_too_large_to_route_leaves_a_bound_and_no_proof(brute_force, monkeypatch):
    best, _, poor = brute_force(farm_for("feeders", 0))
    monkeypatch.setattr(subset_bounds, "MAX_CABLED_TURBINES", 4)
    bound = prove(poor).bound
    assert not bound.proven_optimal and prove(poor, StopAfter(0)).bound.lower_bound < bound.lower_bound < best.objective


def test_no_subproblem_is_open_below_the_cost_of_a_turbine_alone():
    tables = tabulate_farm(farm_for("paper", 0))
    turbine_cost_per_mw = 1e7 / TURBINE.rated_mw
    assert not open_subproblems(tables, range(3, 6), turbine_cost_per_mw)
    assert len(open_subproblems(tables, range(3, 6), 2 * turbine_cost_per_mw)) == 3


def test_ctrl_c_returns_the_bound_so_far(brute_force):
    def press_ctrl_c(progress):
        raise KeyboardInterrupt

    best, _, poor = brute_force(farm_for("paper", 0))
    result = prove(poor, progress=press_ctrl_c)
    assert result.interrupted and 0 < result.bound.lower_bound < best.objective


def test_optimise_proves_the_optimum_and_reports_progress(brute_force):
    farm = farm_for("engineering", 0)
    heard = []
    result = wf.optimise(farm, exact=True, iterations=10, jobs=1, progress=heard.append)
    assert result.bound.proven_optimal and not result.interrupted
    assert result.objective == pytest.approx(brute_force(farm).best.objective, rel=1e-9)
    fractions = [progress.fraction for progress in heard]
    assert fractions == sorted(fractions) and fractions[-1] == 1 and heard[-1].layout == result.layout


def test_instance_2_is_proved_at_its_best_known_layout():
    farm = wf.load("borssele-2").with_options(directions=12)
    result = wf.optimise(farm, exact=True, iterations=1000, jobs=1)
    assert result.bound.proven_optimal and result.objective == pytest.approx(1_093_767.06, abs=0.01)


@pytest.mark.parametrize(
    ("make_farm", "reason"),
    [
        (lambda: wf.load("borssele-4"), "at most 150 candidate sites, but .* has 283"),
        (lambda: tiny_farm(0, 30), "at most 20 turbines, but farm has 30"),
        (lambda: tiny_farm(0, 30, turbines=17), "at most 16 turbines as the fewest"),
        (lambda: tiny_farm(0, 5, substations=[wf.Substation(f"S{x}", x, 0) for x in range(9)]), "8 substations"),
        (lambda: tiny_farm(0, 140, turbines=5, directions=720), "wind directions, but farm has 720"),
        (lambda: tiny_farm(0, 5, wind=None), "no wind"),
        (lambda: tiny_farm(0, 5, economics=None), "lacks the price"),
        (lambda: tiny_farm(0, 5, cable_paths="bent"), 'set cable_paths = "straight"'),
        (lambda: tiny_farm(0, 5, turbine_types=[TurbineType(name, TURBINE) for name in "ab"]), "several turbine types"),
        (
            lambda: tiny_farm(
                0, 5, substations=[wf.Substation("S", 0, 0, movable=True)], boundary=shapely.box(-2e3, -2e3, 3e3, 3e3)
            ),
            "a movable substation",
        ),
    ],
)
def test_other_farms_are_refused_before_any_search(make_farm, reason):
    with pytest.raises(wf.InputError, match=reason):
        wf.optimise(make_farm(), exact=True, progress=pytest.fail)
