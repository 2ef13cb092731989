"""windIO plants with several turbine types."""

from collections import Counter
from pathlib import Path

import pytest
import yaml

import windfarm as wf

LAYOUT = {"coordinates": {"x": [1000, 2000, 3000], "y": [0, 0, 0]}}
STATION = {"electrical_substations": {"electrical_substation": {"coordinates": {"x": [0], "y": [0]}}}}
RESOURCE = {"wind_direction": [0, 180], "wind_speed": [8], "probability": {"data": [1, 0]}}


def turbine(mw, hub=120, name="Same"):
    curves = {
        "power_curve": {"power_values": [0, mw * 1e6, mw * 1e6], "power_wind_speeds": [4, 12, 25]},
        "Ct_curve": {"Ct_values": [0.8, 0.8], "Ct_wind_speeds": [4, 25]},
    }
    return {"name": name, "hub_height": hub, "rotor_diameter": 200, "performance": curves}


@pytest.fixture
def load(write):
    def load(farm, **resource):
        site = {"energy_resource": {"wind_resource": RESOURCE | resource}}
        return wf.load(write(yaml.safe_dump({"site": site, "wind_farm": farm}), "plant.yaml")).with_options(
            directions=2
        )

    return load


def test_the_layouts_numbers_choose_the_types_and_shear_their_winds(load):
    types = {3: turbine(10), 5: turbine(12, hub=150), 7: turbine(9, name="unused")}
    farm = STATION | {"layouts": LAYOUT | {"turbine_types": [5, 3, 5]}, "turbine_types": types}
    design = wf.evaluate(load(farm, shear={"alpha": 0.2, "h_ref": 120}))
    assert design.layout.types == ("Same (5)", "Same", "Same (5)") and len(design.farm.turbine_types) == 2
    assert design.aep_gwh == pytest.approx((10 * 4 / 8 + 2 * 12 * (8 * 1.25**0.2 - 4) / 8) * 8.76)


def test_a_plant_that_uses_one_of_its_types_is_not_mixed(load):
    farm = STATION | {
        "layouts": LAYOUT | {"turbine_types": [1, 1, 1]},
        "turbine_types": {0: turbine(10), 1: turbine(12)},
    }
    assert (load(farm).turbine_types, load(farm).rated_mw) == ((), 12)


def test_farms_of_different_turbines_are_one_mixed_farm(load):
    second = {"layouts": {"coordinates": {"x": [4000], "y": [0]}}, "turbines": turbine(12, name="New")}
    with pytest.warns(UserWarning, match="read as one"):
        assert load([STATION | {"layouts": LAYOUT, "turbines": turbine(10)}, second]).layout.types == ("Same",) * 3 + (
            "New",
        )


@pytest.mark.parametrize(
    ("numbers", "message"),
    [(None, "must give one for each of the 3"), ([0, 1], "must give one for each"), ([0, 1, 2], "uses type 2")],
)
def test_a_layout_must_say_which_type_each_turbine_is(numbers, message, load):
    with pytest.raises(wf.InputError, match=f"plant.yaml, wind_farm.*{message}"):
        load(
            STATION
            | {"layouts": LAYOUT | {"turbine_types": numbers}, "turbine_types": {0: turbine(10), 1: turbine(12)}}
        )


def test_the_mixed_example_of_the_windio_package(doubts):
    path = Path(pytest.importorskip("windIO").__file__).parent / "examples/plant/plant_wind_farm/multiple_types.yaml"
    design = wf.evaluate(wf.load(path))
    rotors = {each.name: each.turbine.diameter for each in design.farm.turbine_types}
    assert Counter(rotors[name] for name in design.to_frame()["type"]) == {198: 16, 240: 9}
    with pytest.raises(wf.InputError, match="the plant mixes 2 turbine types; name it as base"):
        wf.build(turbine=path)
