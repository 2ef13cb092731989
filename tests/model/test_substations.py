"""Movable substations and the export cable."""

from dataclasses import replace

import pytest
import shapely
from farms import farm_of, layout_of
from pytest import approx

import windfarm as wf

S = "substation"
MOVABLE = {
    "substations": [wf.Substation(S, 1000, 0, movable=True), wf.Substation("east", 2000, 900)],
    "boundary": shapely.box(0, -1000, 3000, 1000),
    "exclusions": shapely.box(2500, -900, 2900, -500),
}


def placed(at, **changes):
    farm = farm_of({"a": (1000, 0)}, **MOVABLE | changes)
    return wf.evaluate(farm, replace(layout_of(farm, a="S"), substations={S: at}))


def test_cables_and_the_export_cable_run_from_where_the_layout_puts_it():
    exported = {"landing": (2000, 4900), "export_cost_per_m": 700}
    export = 700 * (4000 + (1600**2 + 4100**2) ** 0.5)
    scored, without = placed((400, 800), **exported), placed((400, 800))
    assert scored.feasible and (scored.cable_cost, scored.export_cost) == approx((1e5, export))
    assert scored.to_dict()["substations"][0] == {"name": S, "easting": 400, "northing": 800}
    assert scored.objective / without.objective == approx(1 + export / (1e7 + 1e5)) == scored.lcoe / without.lcoe
    assert placed((400, 800), wind=None, **exported).objective == approx(1e5 + export)


@pytest.mark.parametrize(
    ("at", "message"),
    [
        ((-20, 0), "is 20 m outside the boundary"),
        ((2600, -600), "stands in an exclusion zone"),
        ((1000, 150), "is 150.0 m from a, less than 160.0 m"),
        ((2000, 800), "is 100.0 m from east, less than 160.0 m"),
    ],
)
def test_where_it_may_not_stand(at, message):
    assert [each.message for each in placed(at).violations if each.constraint == S] == [f"substation {S} {message}"]


def test_its_start_may_be_anywhere():
    in_the_zone = [wf.Substation(S, 2600, -600, movable=True)]
    assert placed((1000, 160), substations=in_the_zone).feasible and placed((1000, 160)).farm.usable.all()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"boundary": None}, "substation 'substation' is movable, so it needs a boundary"),
        ({"substations": [wf.Substation(S, 0, 0)]}, r"moves substation 'substation' by 500\.0 m, but it is not mov"),
        ({"substations": [wf.Substation("west", 0, 0)]}, "places a substation 'substation', but the farm has west"),
        ({"landing": (0, 0)}, "landing needs export_cost_per_m"),
        ({"export_cost_per_m": 5}, "export_cost_per_m needs a landing"),
        ({"landing": (0,), "export_cost_per_m": 5}, "landing must be an easting and a northing"),
    ],
)
def test_errors_name_the_cause(changes, cause):
    with pytest.raises(wf.InputError, match=cause):
        placed((500, 0), **changes)


def test_a_search_may_move_a_substation_only_if_there_are_cables():
    farm = farm_of({"a": (1000, 0)}, **MOVABLE)
    assert farm.movable_substations == (0,)
    assert replace(farm, substations=farm.substations[::-1]).movable_substations == (1,)
    assert replace(farm, objective="energy").movable_substations == ()
