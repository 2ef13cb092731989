"""`evaluate` names each broken constraint, and the turbines or cables involved."""

import pytest
import shapely
from farms import TURBINE, farm_of, layout_of

import windfarm as wf
from windfarm.model.fleet import Neighbour

PLACES = {"a": (1000, 0), "b": (2000, 0), "c": (1000, 1000), "d": (0, 1000)}
PAIR = {"a": "S", "b": "a"}
S = "substation"
CASES = [
    ("C1", set(), PAIR, {"turbines": (3, 4)}),
    ("C2", {"a", S}, PAIR, {"cables": [wf.Cable("one", 1, capacity_turbines=1)]}),
    ("C3", {"a", "b"}, {"a": "b", "b": "a", "d": "S"}, {}),
    ("C3", {"a"}, {"a": "nowhere"}, {}),
    ("C5", {"c", S, "d", "a"}, {"a": "S", "c": "S", "d": "a"}, {}),
    ("C5", {"b", S, "a"}, {"a": "S", "b": "S"}, {}),
    ("spacing", {"a", "b"}, PAIR, {"min_spacing": 1001}),
    ("exclusion", {"b", "a"}, PAIR, {"exclusions": shapely.box(1400, -50, 1500, 50)}),
    ("feeders", {S, "a", "d"}, {"a": "S", "d": "S"}, {"substations": [wf.Substation(S, 0, 0, 1)]}),
    ("branching", {"a", "b", "c"}, PAIR | {"c": "a"}, {"branching": False}),
    ("fixed", {"d"}, PAIR, {"sites": wf.Sites(list(PLACES.values()), PLACES, fixed=[0, 0, 0, 1])}),
    ("net_power", set(), PAIR, {"min_net_power": 19}),
]


def broken(farm, layout):
    return [(each.constraint, set(each.sites)) for each in wf.evaluate(farm, layout).violations]


@pytest.mark.parametrize(("constraint", "sites", "feeds", "changes"), CASES, ids=[case[0] for case in CASES])
def test_one_broken_constraint(constraint, sites, feeds, changes):
    farm = farm_of(PLACES, **changes)
    assert broken(farm, layout_of(farm, **feeds)) == [(constraint, sites)]


def test_a_split_output_and_a_turbine_off_the_sites():
    farm = farm_of(PLACES)
    assert broken(farm, wf.Layout("acc", [(1000, 0), (1000, 1000), (1000, 1000)], [S, "a", S])) == [
        ("C4", {"c", "a", S})
    ]
    assert broken(farm, wf.Layout("a", [(1200, 0)], [S])) == [("site", {"a"})]


def test_limits_may_be_met_exactly():
    along_the_edge = shapely.box(1400, 0, 1500, 50)
    farm = farm_of(PLACES, min_spacing=1000, exclusions=along_the_edge, cables=[wf.Cable("two", 1, capacity_mw=20)])
    assert broken(farm, layout_of(farm, **PAIR)) == []


def test_clearance_zero_allows_overlaps():
    farm = farm_of(PLACES, clearance=0)
    assert broken(farm, layout_of(farm, a="S", b="S")) == []


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"turbines": 5}, "more turbines than fit"),
        (
            {"turbines": 4, "min_spacing": 500, "neighbours": [Neighbour([(2300, 0)], TURBINE)]},
            "'b' is .* too near a neighbour's turbine",
        ),
        ({"turbines": (3, 2)}, "cannot be more than the most"),
        ({"cables": [wf.Cable("thread", 1, capacity_mw=9)]}, "no cable carries one turbine of 10 MW"),
        ({"exclusions": shapely.box(-5, -5, 5, 5)}, "lies in an exclusion zone"),
        ({"directions": 10**6}, "directions must be a whole number from 1 to 1,440"),
        ({"rose": "liner"}, "did you mean 'linear'"),
        ({"min_spacing": float("nan")}, "min_spacing must be a number"),
        ({"wake": wf.Interference([[0.0]])}, "1 rows for 4 sites"),
    ],
)
def test_an_impossible_farm_is_refused(changes, cause):
    with pytest.raises(wf.InputError, match=cause):
        farm_of(PLACES, **changes)


def test_a_cable_type_that_the_layout_names_is_scored_as_given():
    cables = [wf.Cable("one", 100, capacity_turbines=1), wf.Cable("two", 300, capacity_turbines=2)]
    farm = farm_of(PLACES, cables=cables)
    pair = layout_of(farm, **PAIR)

    def typed(*names):
        return wf.evaluate(farm, wf.Layout(pair.sites, pair.xy, pair.feeds, names))

    assert [typed(*names).cable_cost for names in (("two", "two"), ("", ""), ("one", ""))] == [6e5, 4e5, 2e5]
    assert [str(each) for each in typed("one", "").violations] == [
        "C2: cable a → substation carries 2 turbines, but its type, 'one', carries only 1"
    ]


def test_a_turbine_on_a_substation_is_named():
    layout = wf.Layout(["a"], [(0, 0)], [S])
    assert broken(farm_of({"a": (0, 0)}, layout=layout), layout) == [("site", {"a", S})]
