"""Cables that bend: their lengths, what they may not do, and when they cross."""

import io
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from farms import farm_of, layout_of
from pytest import approx

import windfarm as wf
from windfarm.model.bent_crossings import crossed_lines

S = "substation"
WALL = shapely.box(300, -400, 700, 300)
NOTCHED = shapely.box(-100, -400, 1100, 900) - WALL


def bent_farm(places, **changes):
    return farm_of(places, cable_paths="bent", wind=None, **changes)


def with_bends(farm, feeds, **bends):
    layout = layout_of(farm, **feeds)
    place = dict(zip(layout.sites, layout.xy, strict=True)) | {S: (0, 0)}
    pairs = zip(layout.sites, layout.feeds, strict=True)
    return replace(layout, paths=[[place[a], *bends[a], place[b]] if a in bends else None for a, b in pairs])


def broken(farm, layout):
    return [str(each) for each in wf.evaluate(farm, layout).violations]


@pytest.mark.parametrize("obstacle", [{"exclusions": WALL}, {"boundary": NOTCHED}, {"cable_area": NOTCHED}], ids=str)
def test_a_layout_without_paths_takes_the_shortest_ways(obstacle):
    farm = bent_farm({"a": (1000, 0), "b": (1000, 500)}, **obstacle)
    scored = wf.evaluate(farm, layout_of(farm, a="S", b="a"))
    metres = 2 * 300 * 2**0.5 + 400 + 500
    assert scored.feasible and (scored.cable_length, scored.objective) == approx((metres, 100 * metres), rel=1e-5)
    assert scored.layout.paths[0] == approx(np.array([(1000, 0), (700, 300), (300, 300), (0, 0)]), abs=0.01)
    assert scored.layout.paths[1] is None and scored.outside == ()
    assert wf.evaluate(farm, scored.layout).to_dict() == scored.to_dict()


def test_paths_are_scored_as_given():
    farm = bent_farm({"a": (1000, 0)}, exclusions=WALL)
    scored = wf.evaluate(farm, with_bends(farm, {"a": "S"}, a=[(1000, 600), (0, 600)]))
    assert scored.feasible and scored.cable_length == 2200
    assert broken(farm, with_bends(farm, {"a": "S"})) == ["exclusion: cable a → substation enters an exclusion zone"]


def test_a_cable_with_no_way_is_laid_straight_and_named():
    farm = bent_farm({"a": (1000, 0)}, cable_area=shapely.box(-100, -100, 1100, 100) - WALL)
    assert broken(farm, layout_of(farm, a="S")) == ["area: cable a → substation runs 400 m outside the cable area"]


@pytest.mark.parametrize(("north", "feasible"), [(299.1, True), (298.9, False)])
def test_the_area_has_a_metre_of_tolerance(north, feasible):
    farm = bent_farm({"a": (1000, 0)}, boundary=NOTCHED)
    assert wf.evaluate(farm, with_bends(farm, {"a": "S"}, a=[(1000, north), (0, north)])).feasible == feasible


def test_a_straight_cable_outside_the_boundary_is_noted_but_allowed():
    farm = farm_of({"a": (1000, 0), "b": (0, 800)}, boundary=NOTCHED)
    scored = wf.evaluate(farm, layout_of(farm, a="S", b="S"))
    assert scored.feasible and scored.outside == (("a → substation", approx(400)),)
    apart = replace(farm, boundary=shapely.box(500, -100, 1100, 100))
    assert wf.evaluate(apart, layout_of(farm, a="S")).outside == ()


def test_a_straight_farm_scores_a_path_but_does_not_allow_it():
    farm = farm_of({"a": (1000, 0)})
    scored = wf.evaluate(farm, with_bends(farm, {"a": "S"}, a=[(1000, 750)]))
    assert scored.cable_length == 2000 and [each.constraint for each in scored.violations] == ["path"]


def test_a_path_must_join_its_own_ends():
    farm = bent_farm({"a": (1000, 0)})
    with pytest.raises(wf.InputError, match=r"path of cable a → substation ends 3\.0 m from substation"):
        wf.evaluate(farm, replace(layout_of(farm, a="S"), paths=[[(1000, 0), (500, 50), (0, 3)]]))
    with pytest.raises(wf.InputError, match="path of the cable from a must be two or more rows"):
        replace(layout_of(farm, a="S"), paths=[[(1000, 0), (np.nan, 0)]])


def test_the_clearance_holds_along_the_whole_line():
    farm = bent_farm({"a": (1000, 0), "b": (2000, 0)}, clearance=50)
    assert broken(farm, with_bends(farm, {"a": "S", "b": "S"}, b=[(1100, 50), (900, 50)])) == []
    assert broken(farm, with_bends(farm, {"a": "S", "b": "S"}, b=[(1100, 40), (900, 40)])) == [
        "C5: cable b → substation passes 40.00 m from a, inside the clearance of 50 m"
    ]


def test_crossings_are_named():
    farm = bent_farm({"a": (1000, 0), "b": (1000, 500)})
    assert broken(farm, with_bends(farm, {"a": "S", "b": "S"}, b=[(500, -200)])) == [
        "C5: cables a → substation and b → substation cross"
    ]
    assert broken(farm, with_bends(farm, {"a": "S"}, a=[(300, 300), (700, 300)])) == [
        "C5: cable a → substation crosses itself"
    ]


@pytest.mark.parametrize("depth", [-0.005, 0, 0.9])
@pytest.mark.parametrize("paths", ["straight", "bent"])
def test_a_substation_may_stand_at_the_edge_of_a_zone(paths, depth):
    farm = farm_of({"a": (1000, 0)}, exclusions=shapely.box(-500, -500, depth, 500), cable_paths=paths)
    scored = wf.evaluate(farm, layout_of(farm, a="S"))
    assert scored.feasible and scored.cable_length == 1000


BASE = [(0, 0), (10, 0)]
LINES = {
    "touching at a bend": ([BASE, [(2, 3), (5, 0), (8, 3)]], False),
    "through a bend": ([BASE, [(2, 3), (5, 0), (8, -3)]], True),
    "along and back": ([BASE, [(2, 3), (3, 0), (6, 0), (8, 3)]], False),
    "along and over": ([BASE, [(2, 3), (3, 0), (6, 0), (8, -3)]], True),
    "along, reversing and over": ([BASE, [(2, 3), (3, 0), (6, 0), (4, 0), (5, -3)]], True),
    "together to the end": ([[(0, 5), (3, 0), (9, 1)], [(0, -5), (3, 0), (9, 1)]], False),
    "nested round a corner": ([[(0, 0), (5, 5), (10, 0)], [(1, 0), (5, 5), (9, 0)]], False),
    "swapping at a corner": ([[(0, 0), (5, 5), (9, 0)], [(1, 0), (5, 5), (10, 0)]], True),
    "nested round two": ([[(0, 0), (3, 5), (7, 5), (10, 0)], [(1, 0), (3, 5), (7, 5), (9, 0)]], False),
    "swapping between two": ([[(0, 0), (3, 5), (7, 5), (9, 0)], [(1, 0), (3, 5), (7, 5), (10, 0)]], True),
    "over the end of a string": ([BASE, [(5, 0), (5, 3)]], False),
    "past a string's turbine": ([BASE, [(3, 3), (5, 0)], [(5, 0), (7, 3)]], False),
    "through a string's turbine": ([BASE, [(3, 3), (5, 0)], [(5, 0), (7, -3)]], True),
    "beside a string": ([BASE, [(3, 3), (4, 0)], [(4, 0), (6, 0)], [(6, 0), (7, 3)]], False),
    "along a string and over": ([BASE, [(3, 3), (4, 0)], [(4, 0), (6, 0)], [(6, 0), (7, -3)]], True),
    "a star": ([BASE, [(0, 3), (0, 0)], [(0, -3), (0, 0)], [(-3, 0), (0, 0)]], False),
    "a centimetre apart": ([[(0, 0), (9000, 0)], [(0, 0), (8000, 0.01), (9500, 0.011)]], False),
    "a centimetre over": ([[(0, 0), (9000, 0)], [(0, 0), (4000, 0.01), (8000, -0.01)]], True),
    "touching itself": ([[(0, 0), (10, 0), (8, 3), (5, 0), (2, 3)]], False),
    "through itself": ([[(0, 0), (10, 0), (8, 3), (5, 0), (2, -3)]], True),
    "a repeated point": ([BASE, [(2, 3), (5, 0), (5, 0), (8, -3)]], True),
}


@pytest.mark.parametrize(("lines", "cross"), LINES.values(), ids=LINES)
def test_lines_cross_only_if_they_change_sides(lines, cross):
    generator = np.random.default_rng(0)
    for angle in [0, *generator.uniform(0, 7, 10)]:
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        moved = [np.array(line)[:: generator.choice([1, -1])] @ turn + (5e5, 6e6) for line in lines]
        assert bool(crossed_lines(moved[:: generator.choice([1, -1])])) == cross


def test_lines_in_general_position_cross_where_shapely_says():
    lines = list(np.random.default_rng(0).normal(0, 1, (40, 4, 2)).cumsum(axis=1) * 1000)
    shapes = shapely.linestrings(lines)
    cross = np.triu(shapely.intersects(shapes[:, None], shapes), 1) | np.diag(~shapely.is_simple(shapes))
    assert crossed_lines(lines) == list(map(tuple, np.argwhere(cross)))


def test_a_layout_keeps_its_paths_types_and_substations():
    plain = wf.Layout("ab", [(1000, 0), (2000, 0)], [S, "a"])
    path = [(1000, 0), (1000 / 3, 0.1 + 0.2), (5, 5)]
    full = replace(plain, paths=[path, None], types=["big", "small"], substations={S: (5, 5)})
    assert pickle.loads(pickle.dumps(full)) == full and replace(plain, paths=[None, None]) == plain
    assert all(replace(full, **{name: ()}) != full for name in ("paths", "types", "substations"))
    frame = pd.read_csv(io.StringIO(full.to_frame().to_csv(index=False)))
    assert shapely.from_wkt(frame["path"][0]).coords[:] == path and list(frame["type"]) == ["big", "small"]
    assert frame.loc[0, "substation_easting"] == 5 and frame.loc[1, ["path", "substation_northing"]].isna().all()
    assert list(plain.to_frame()) == ["site", "easting", "northing", "feeds"]
