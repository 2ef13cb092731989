"""What the exact router's bound covers, where cables bend or an export cable is priced."""

import math
import threading
from dataclasses import replace

import pandas as pd
import pytest
import shapely
from farms import TURBINE, every_tree, farm_of, layout_of, tiny_farm
from pytest import approx

import windfarm as wf
from windfarm.model.turbine import TurbineType
from windfarm.search.exact import cable_arcs, cable_milp

PAIRS = [wf.Cable("pair", 100, capacity_turbines=2)]
BENT = {"wind": None, "cable_paths": "bent"}


def prove(farm, layout):
    """Return the exact router's result, as if the search had found `layout`."""
    start = wf.evaluate(farm, layout)
    assert start.feasible
    found = wf.Result("given", 1, 0, 0, start, start, start, pd.DataFrame(), pd.DataFrame())
    return cable_milp.improve(found, 60, threading.Event(), False, 0.25)


def test_the_bound_is_the_cheapest_tree_of_shortest_paths():
    farm = tiny_farm(3, 4, cables=PAIRS, exclusions=shapely.box(150, -700, 250, 900), **BENT)
    trees = (feeds for feeds, carried in every_tree(farm.sites.names, ["S"]) if max(carried.values()) <= 2)
    scored = [wf.evaluate(farm, layout_of(farm, **feeds)) for feeds in trees]
    scored.sort(key=lambda evaluation: evaluation.objective)
    dearest_feasible = [evaluation for evaluation in scored if evaluation.feasible][-1]
    result = prove(farm, dearest_feasible.layout)
    assert result.objective == approx(scored[0].objective)
    assert result.bound.lower_bound == approx(scored[0].objective)
    assert any(path is not None for path in result.layout.paths)
    assert result.bound.paths == "any" and str(result.bound).endswith("with cables of any path: proven optimal")


def test_a_network_that_needs_a_detour_leaves_a_gap():
    farm = farm_of({"a": (1000, 0), "b": (2000, 0)}, cables=[wf.Cable("one", 1, capacity_turbines=1)], **BENT)
    detour = replace(layout_of(farm, a="S", b="S"), paths=[None, [(2000, 0), (1000, 750), (0, 0)]])
    result = prove(farm, detour)
    assert result.layout == detour and result.bound.lower_bound == approx(3000) and result.bound.gap == approx(1 / 7)


def test_a_simplified_outline_does_not_raise_the_bound():
    farm = farm_of({"a": (2000, 0)}, exclusions=shapely.Point(1000, 0).buffer(600, quad_segs=400), **BENT)
    round_a_circle = 2 * 800 + 2 * 600 * 0.6435011  # two tangents, and two arcs of asin(0.6) radians
    assert 2000 <= prove(farm, layout_of(farm, a="S")).bound.lower_bound / 100 <= round_a_circle


def test_the_bound_lets_a_cable_stray_a_metre_outside_the_area():
    notched = shapely.box(-500, -500, 2500, 1500) - shapely.box(900, -500, 1100, 1000)
    farm = farm_of({"a": (2000, 0)}, cable_area=notched, **BENT)
    usual = layout_of(farm, a="S")
    straying = wf.evaluate(farm, replace(usual, paths=[[(2000, 0), (1099.01, 999.01), (900.99, 999.01), (0, 0)]]))
    bound = prove(farm, usual).bound
    assert straying.feasible and bound.lower_bound <= straying.objective
    assert bound.lower_bound == approx(100 * (2 * math.hypot(901, 999) + 198), rel=1e-9)
    assert not bound.proven_optimal


def test_the_bound_lets_a_cable_pass_outside_a_zone_that_ends_at_the_edge_of_the_area():
    area = shapely.box(-500, -100, 2500, 1500)
    farm = farm_of({"a": (2000, 0)}, cable_area=area, exclusions=shapely.box(900, -100, 1100, 1000), **BENT)
    usual = layout_of(farm, a="S")
    along_the_edge = wf.evaluate(farm, replace(usual, paths=[[(2000, 0), (1100, -100), (900, -100), (0, 0)]]))
    bound = prove(farm, usual).bound
    assert along_the_edge.feasible and bound.lower_bound <= along_the_edge.objective
    assert bound.lower_bound == approx(100 * (2 * math.hypot(900, 100) + 200), rel=1e-8)


@pytest.mark.parametrize("cable_paths", ["straight", "bent"])
def test_the_papers_losses_can_make_a_cheaper_cable_do_without_wind(cable_paths):
    """The link loses 0.1 MW, so the cheap feeder carries both turbines of 10 MW."""
    cables = [wf.Cable("cheap", 100, 500, 66, 0.4, capacity_mw=19.95), wf.Cable("dear", 900, capacity_mw=40)]
    places = {"a": (3000, 0), "b": (3000, 1000)}
    farm = farm_of(places, cables=cables, conventions="paper", wind=None, cable_paths=cable_paths)
    result = prove(farm, layout_of(farm, a="S", b="S"))
    assert (result.objective, result.bound.lower_bound) == approx((400_000, 400_000))


def test_a_bound_above_a_feasible_network_is_an_error(monkeypatch):
    monkeypatch.setattr(cable_arcs, "_min_bent_lengths", lambda farm, xy, straight, is_arc: straight + 0.01)
    farm = farm_of({"a": (2000, 0)}, **BENT)
    with pytest.raises(
        RuntimeError, match=r"200,001 exceeds a feasible layout, which scores 200,000.*fault in windfarm"
    ):
        prove(farm, layout_of(farm, a="S"))


def test_the_export_cable_is_a_constant():
    farm = farm_of({"a": (1000, 0), "b": (1000, 500)}, wind=None, landing=(0, -3000), export_cost_per_m=1000)
    result = prove(farm, layout_of(farm, a="S", b="S"))
    assert (result.objective, result.bound.lower_bound) == approx((3.15e6, 3.15e6))
    assert str(result.bound) == "at least 3,150,000.00 with straight cables: proven optimal"


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"turbine_types": [TurbineType(name, TURBINE) for name in "ab"]}, "several turbine types"),
        ({"substations": [wf.Substation("hub", 0, 0, movable=True)]}, "the movable substation 'hub'"),
    ],
)
def test_what_it_does_not_cover_is_refused(changes, reason):
    with pytest.raises(wf.InputError, match=reason):
        cable_milp.check_supported(tiny_farm(0, 4, boundary=shapely.box(-2e3, -2e3, 3e3, 3e3), **changes))
