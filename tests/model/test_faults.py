"""The checks in tests/farms.py, on which the tests of the searches rely, see what they are meant to see."""

from dataclasses import replace

import pytest
import shapely
from farms import cable_area, farm_of, faults, free_farm, hard_farm, layout_of, with_rules

import windfarm as wf


@pytest.mark.parametrize(("amperes", "broken"), [(600, []), (594, []), (590, ["load"])])
def test_the_papers_loads_are_checked_after_losses(amperes, broken):
    """Three turbines abreast make 30 MW. Two cables lose 0.18 MW each at 600 A, so the third needs 593 A at 50 kV."""
    farm = farm_of(
        {"a": (1000, 0), "b": (2000, 0), "c": (3000, 0)},
        wind=wf.Wind.table([0], [8], [[1]]),
        directions=1,
        conventions="paper",
        cables=[wf.Cable("only", 100, amperes, 50, 0.5)],
    )
    layout = layout_of(farm, a="S", b="a", c="b")
    assert faults(farm, layout) == broken
    assert wf.evaluate(farm, layout).feasible == (not broken)


def test_a_bent_cable_outside_the_boundary_is_a_fault():
    farm = farm_of({"a": (1000, 0)}, boundary=shapely.box(-100, -100, 1100, 100), cable_paths="bent")
    for north, broken in ((99, []), (101, ["area"])):
        assert faults(farm, replace(layout_of(farm, a="S"), paths=[[(1000, 0), (500, north), (0, 0)]])) == broken


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("make_farm", [hard_farm, free_farm])
def test_the_checks_and_the_model_agree_on_the_cable_area(make_farm, seed):
    farm = with_rules(make_farm(seed), ["bent"])
    far_away = replace(farm, substations=[wf.Substation("far", -3000, 800)])
    for each in (farm, far_away):
        ours, theirs = cable_area(each), each.visibility_graph.area
        assert ours.buffer(0.01).covers(theirs) and theirs.buffer(0.01).covers(ours)
