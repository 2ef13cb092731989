"""Each field of windIO's plant schema is used, warned of or known not to matter."""

import copy
from math import pi
from pathlib import Path

import pytest
import yaml

import windfarm as wf
from windfarm.io.windio import to_windio
from windfarm.io.windio.fields import SECTIONS

CURVES = {
    "power_curve": {"power_values": [0, 1e7, 1e7], "power_wind_speeds": [4, 12, 25]},
    "Ct_curve": {"Ct_values": [0.8, 0.8], "Ct_wind_speeds": [4, 25]},
}
RESOURCE = {"wind_direction": [0, 90, 180, 270], "wind_speed": [8], "probability": {"data": [0, 0, 0, 1]}}
PLANT = {
    "site": {"energy_resource": {"wind_resource": RESOURCE}},
    "wind_farm": {
        "layouts": {"coordinates": {"x": [1000, 2000, 3000], "y": [0, 0, 0]}},
        "turbines": {"hub_height": 120, "rotor_diameter": 200, "performance": CURVES},
        "electrical_substations": {"electrical_substation": {"coordinates": {"x": [0], "y": [0]}}},
        "electrical_collection_array": {"edges": [[0, -1], [1, 0], [2, 1]], "cables": {"turbines_supplied": [1, 3]}},
    },
}
MODEL = "attributes.analysis.wind_deficit_model"


@pytest.fixture
def load(write):
    def load(**fields):
        plant = copy.deepcopy(PLANT)
        for path, value in fields.items():
            *parents, key = path.split(".")
            node = plant
            for parent in parents:
                node = node.setdefault(parent, {})
            node[key] = value
        return wf.load(write(yaml.safe_dump(plant), "plant.yaml")).with_options(directions=4)

    return load


def schema_fields(folder, node, path=()):
    """The path of each field, down to those that are not read any further."""
    if (name := node.get("$ref", "").strip("./#")) in (
        "site.yaml",
        "wind_farm.yaml",
        "turbine.yaml",
        "energy_resource.yaml",
    ):
        node = yaml.safe_load((folder / name).read_text())
    elif name.endswith("electrical_substation"):
        node = yaml.safe_load((folder / "wind_farm.yaml").read_text())["definitions"]["electrical_substation"]
    for variant in (node.get("items"), *node.get("oneOf", ()), *node.get("anyOf", ())):
        if isinstance(variant, dict):
            yield from schema_fields(folder, variant, path)
    for key, child in node.get("properties", {}).items():
        if key == "electrical_substation":
            yield from schema_fields(folder, child, (*path, key))
        elif isinstance(child, dict):
            yield (*path, key)
            if key in (*SECTIONS, "electrical_substations"):
                yield from schema_fields(folder, child, (*path, key))


def test_no_field_of_the_schema_is_dropped_in_silence(load, doubts):
    folder = Path(pytest.importorskip("windIO").__file__).parent / "schemas/plant"
    fields = set(schema_fields(folder, yaml.safe_load((folder / "wind_energy_system.yaml").read_text())))
    assert len(fields) > 110
    for path in sorted(fields):
        section, name = SECTIONS[path[-2] if path[1:] else "system"], ".".join(path)
        if path[-1] in section.used.split() or (path[-1] == "name" and "name" in section.harmless):
            continue
        farm = load(**{name: "unheard of"})
        if path[-1] in section.harmless.split():
            assert name in farm.readings[0].left_out
        else:
            assert f"plant.yaml, {name}: " in doubts()


@pytest.mark.parametrize("spelling", [{"k_a": 0.075, "k_b": 0}, {"k_a": 0, "k_b": 0.075}, {"k_b": 0.075}, {"k": 0.075}])
def test_a_constant_wake_growth_in_either_spelling(spelling, load):
    assert load(**{f"{MODEL}.wake_expansion_coefficient": spelling}).wake == wf.Jensen(0.075)


@pytest.mark.parametrize("keys", [("k_a", "k_b"), ("k_b", "k_a")])
def test_growth_with_turbulence_in_either_spelling(keys, load):
    def wake(*line):
        growth = dict(zip(keys, line, strict=True))
        return load(**{MODEL: {"name": "Bastankhah2014", "wake_expansion_coefficient": growth}}).wake

    assert wake(0.003678, 0.3837) == wf.Gaussian()
    with pytest.warns(UserWarning, match="held at k = 0.045"):
        assert wake(0.01, 0.5).decay == pytest.approx(0.01 + 0.5 * 0.07)


def test_without_a_turbulence_model_wakes_grow_by_the_ambient_alone(load, write):
    design = wf.evaluate(
        load(**{f"{MODEL}.name": "Bastankhah2014", "attributes.analysis.turbulence_model.name": "None"})
    )
    fixed = design.farm.with_options(wake=wf.Gaussian(0.003678 + 0.3837 * 0.07))
    assert design.aep_gwh == pytest.approx(wf.evaluate(fixed).aep_gwh)
    (text,) = to_windio(design).values()
    assert "swap k_a and k_b" in text
    assert wf.load(write(text, "again.yaml")).wake == design.farm.wake


def test_turbopark_is_read_and_written(load, write):
    farm = load(**{MODEL: {"name": "TurbOPark", "wake_expansion_coefficient": {"k_a": 0.06}, "ceps": 0.25}})
    again = wf.load(write(*to_windio(wf.evaluate(farm)).values(), "again.yaml"))
    assert (farm.wake.name, farm.wake.decay, again.wake) == ("turbopark", 0.06, farm.wake)


def test_the_power_coefficient_is_interpolated(load):
    performance = {"Ct_curve": CURVES["Ct_curve"], "Cp_curve": {"Cp_values": [0.3, 0.5], "Cp_wind_speeds": [4, 24]}}
    farm = load(**{"wind_farm.turbines.performance": performance | {"rated_power": 1e7, "generator_efficiency": 0.9}})
    assert farm.mean_mw == pytest.approx(1.225 / 2 * pi * 100**2 * 8**3 * 0.34 * 0.9 / 1e6)


@pytest.mark.parametrize(("types", "heavy"), [([0, 1], 1), ([1, 2], 2), (["thin", "thick"], "thick"), (["a", "b"], 1)])
def test_an_edge_keeps_its_own_cable_type(types, heavy, load, doubts):
    cables = {"cable_type": types, "turbines_supplied": [1, 3], "cost": [200, 500]}
    array = {"edges": [[0, -1, heavy], [1, 0, heavy], [2, 1, heavy]], "cables": cables}
    assert wf.evaluate(load(**{"wind_farm.electrical_collection_array": array})).cable_cost == 3000 * 500
    array["edges"][0][2] = 7
    with pytest.raises(wf.InputError, match=r"cable type \w is none of the 2"):
        load(**{"wind_farm.electrical_collection_array": array})
