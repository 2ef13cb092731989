"""Every attribute and method that a class in `wf` had in a release still answers, under the same name.

members.json lists them by release and class, as `dir` and `dataclasses.fields` gave them there, without the names that
begin with an underscore. A method has the names of its parameters, and an attribute has null. Never edit a release's
entry.
"""

import inspect
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from farms import CABLES, TURBINE, TYPES, WIND, farm_of, layout_of

import windfarm as wf
from windfarm.model.former_names import FORMER_NAMES

RELEASED = json.loads(Path(__file__).with_name("members.json").read_bytes())
PLACES = {"a": (1000, 0), "b": (2000, 0)}


@pytest.fixture(scope="module")
def instances():
    """One object of each public class, by the name of the class."""
    farm = farm_of(PLACES)
    scored = wf.evaluate(farm, layout_of(farm, a="S", b="a"))
    result = wf.Result("none", 0, 0, 0.0, scored, scored, scored, pd.DataFrame(), pd.DataFrame())
    parts = [farm.sites, farm.substations[0], farm.economics, CABLES[0], TURBINE, WIND]
    wakes = [wf.Jensen(), wf.Gaussian(), wf.TurbOPark(), wf.Interference([[0.0]])]
    return {type(each).__name__: each for each in [farm, scored, scored.layout, result, wf.Rulings(), *parts, *wakes]}


@pytest.mark.parametrize(("release", "cls"), [(release, cls) for release in RELEASED for cls in RELEASED[release]])
def test_every_released_member_answers(instances, release, cls):
    for name, parameters in RELEASED[release][cls].items():
        member = getattr(instances[cls], name)
        if parameters is None:
            assert not inspect.isroutine(member), name
        else:
            assert list(inspect.signature(member).parameters)[: len(parameters)] == parameters, name


def test_a_former_name_gives_the_same_value_but_is_not_advertised(instances):
    objects = instances | {"VisibilityGraph": instances["Farm"].visibility_graph}
    for cls, names in FORMER_NAMES.items():
        for former, present in names.items():
            assert np.array_equal(getattr(objects[cls], former), getattr(objects[cls], present)), former
            assert former not in dir(objects[cls])


def test_a_name_that_never_existed_is_still_an_error(instances):
    with pytest.raises(AttributeError, match="'Farm' object has no attribute 'turbnes'"):
        instances["Farm"].turbnes  # noqa: B018


def test_a_fleet_takes_its_types_by_the_released_keyword():
    farm = farm_of(PLACES, turbine_types=TYPES)
    assert list(farm.fleet(farm.sites.xy, kinds=np.array([2, 1])).type_indices) == [2, 1]
