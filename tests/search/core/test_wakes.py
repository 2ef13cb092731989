"""Each wake kernel against the plain model, and the numerical stand-ins against the real functions."""

from dataclasses import replace

import numpy as np
import pytest
from farms import LARGE, NEIGHBOURS, SMALL, TURBINE, tiny_farm
from numba import njit
from pytest import approx

import windfarm as wf
from windfarm.model.design_wakes import TurbOPark
from windfarm.model.turbine import TurbineType
from windfarm.search.core import score
from windfarm.search.core.indexed_layout import to_layout, uncabled_layout, with_star_cables
from windfarm.search.core.problem import Problem
from windfarm.search.core.wakes import factored, gaussian, kernel
from windfarm.search.core.workspace import Workspace

WAKES = [wf.Jensen(), wf.Gaussian(), TurbOPark()]
TYPES = [
    TurbineType("small", SMALL, speed_up=0.95),
    TurbineType("usual", TURBINE),
    TurbineType("large", LARGE, speed_up=1.06),
]
ANY_LOAD = [wf.Cable("any", 100, capacity_turbines=40)]
each_wake = pytest.mark.parametrize("wake", WAKES, ids=lambda wake: wake.name)


def waked_power(problem, seed):
    """The compiled figure and the evaluator's, for twenty random sites and types."""
    tree = with_star_cables(
        problem, uncabled_layout(problem, np.random.default_rng(seed).permutation(len(problem.xy))[:20])
    )
    tree = tree._replace(type_indices=np.random.default_rng(seed).integers(len(problem.farm.type_costs), size=20))
    (workspace := Workspace(problem)).load(tree)
    return workspace.state["totals"]["power"] / 2**36, wf.evaluate(problem.farm, to_layout(problem, tree)).waked_power


@each_wake
@pytest.mark.parametrize("directions", [7, 36])
@pytest.mark.parametrize("neighbours", [(), NEIGHBOURS], ids=["alone", "beside unlike farms"])
def test_a_kernel_gives_the_plain_models_power(wake, directions, neighbours):
    problem = Problem.of(tiny_farm(directions, 40, wake=wake, directions=directions, neighbours=neighbours))
    compiled, plain = waked_power(problem, directions)
    assert compiled == approx(plain, rel=1e-6)


@each_wake
def test_the_surrogate_errs_by_a_small_part_of_the_wake_loss(wake):
    farm = wf.load("borssele-3").with_options(wake=wake, directions=360)
    beside = [replace(each, xy=each.xy + farm.sites.xy.min(axis=0) - 3000) for each in NEIGHBOURS]
    problem = Problem.of(replace(farm, neighbours=beside)).with_surrogate_wakes()
    for seed in range(2):
        estimate, plain = waked_power(problem, seed)
        assert 190 - estimate == approx(190 - plain, rel=0.03)


@each_wake
@pytest.mark.parametrize(
    "changes",
    [{"directions": 7}, {"neighbours": NEIGHBOURS}, {"conventions": "paper"}, {"turbine_types": TYPES[2:]}],
    ids=lambda changes: next(iter(changes)),
)
def test_a_kernel_gives_a_mixed_farms_power(wake, changes):
    farm = tiny_farm(1, 40, **{"wake": wake, "directions": 36, "turbine_types": TYPES, "cables": ANY_LOAD} | changes)
    compiled, plain = waked_power(Problem.of(farm), 1)
    assert compiled == approx(plain, rel=1e-6)


@each_wake
def test_the_surrogate_of_a_mixed_farm_errs_by_a_small_part_of_the_wake_loss(wake):
    farm = replace(wf.load("borssele-3").with_options(wake=wake, directions=360), turbine_types=TYPES)
    problem = Problem.of(farm).with_surrogate_wakes()
    for seed in range(2):
        gross = farm.type_gross_mw[np.random.default_rng(seed).integers(3, size=20)].sum()
        estimate, plain = waked_power(problem, seed)
        assert gross - estimate == approx(gross - plain, rel=0.03)


@pytest.mark.parametrize("directions", [7, 36])
@pytest.mark.parametrize("stand_in", [False, True])
def test_changes_of_type_and_place_leave_nothing_behind(stand_in, directions):
    problem = Problem.of(tiny_farm(2, 12, directions=directions, turbine_types=TYPES, cables=ANY_LOAD))
    problem, generator = problem.with_surrogate_wakes() if stand_in else problem, np.random.default_rng(0)
    (edited := Workspace(problem)).load(with_star_cables(problem, uncabled_layout(problem, np.arange(12))))
    s, fresh = edited.state, Workspace(problem)
    for step in range(60):
        for position, node in enumerate(1 + generator.choice(12, 2, replace=False)):
            s["touched"][position], s["is_touched"][node], s["touched_count"] = node, 1, position + 1
            s["nodes"]["type_index"][node] = generator.integers(3)
            s["nodes"]["x"][node] += generator.choice([0, 150, -150])
        score.rescore(s, edited.wakes, edited.laying, strict=False)
        score.commit(s) if step % 3 else score.rollback(s, edited.wakes)
        fresh.load(edited.current())
        assert s["totals"]["power"] == fresh.state["totals"]["power"]


def test_the_stand_ins_keep_to_their_error_bounds():
    @njit
    def stand_ins(east, north, share):
        step, way = factored.place_on_log_grid(int(2 ** (60 * share)), 5)
        bearing, arcsine = kernel.fast_bearing(east, north), kernel.arcsin_upper_bound(share)
        return bearing, arcsine, gaussian.exp_negative(50 * share**3), step, way

    east, north = np.random.default_rng(0).normal(size=(2, 5000))
    share, grid = np.linspace(0, 1, 5000), factored.log_grid(5)
    bearing, arcsine, decay, step, way = np.transpose(list(map(stand_ins, east, north, share)))
    assert np.abs(bearing - np.arctan2(east, north)).max() < kernel.BEARING_ERROR
    assert (arcsine - np.arcsin(share)).min() >= 0 and (arcsine - np.arcsin(share)).max() < 0.22
    assert np.abs(decay - np.exp(-50 * share**3)).max() < 1e-9
    assert np.interp(step + way, np.arange(len(grid)), grid) == approx(np.floor(2 ** (60 * share)), rel=1e-6)
