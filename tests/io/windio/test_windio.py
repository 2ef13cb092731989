"""windIO plants, in and out."""

import json
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

import windfarm as wf
from windfarm.cli import main
from windfarm.io.windio import to_windio

SYSTEM = "name: Two strings\nsite: !include parts/site.yaml\nwind_farm: !include parts/farm.yaml\n"
SITE = """\
name: Lease
boundaries: {polygons: [{x: [-500, 3000, 3000, -500], y: [-500, -500, 3000, 3000]}]}
energy_resource: !include resource.yaml
"""
RESOURCE = """\
name: Wind
wind_resource:
  wind_direction: [0, 180]
  wind_speed: [8, 12]
  probability: {data: [[0.1, 0.3], [0.2, 0.4]], dims: [wind_speed, wind_direction]}
"""
FARM = """\
name: Farm
layouts:
  - coordinates: {x: [1000, 2000, 0], y: [0, 0, 2500]}
turbines:
  name: Ten
  hub_height: 120
  rotor_diameter: 200
  performance:
    power_curve: {power_values: [0, 1e7, 1e7], power_wind_speeds: [4, 12, 25]}
    Ct_curve: {Ct_values: [0.8, 0.8], Ct_wind_speeds: [4, 25]}
electrical_substations:
  - electrical_substation: {coordinates: {x: [0], y: [0]}}
"""
ARRAY = """\
electrical_collection_array:
  edges: EDGES
  cables: {cable_type: [small], cross_section: [240], capacity: [45.5], cost: [300]}
"""


@pytest.fixture(scope="module")
def windio():
    return pytest.importorskip("windIO")


@pytest.fixture
def plant(write):
    def plant(system=SYSTEM, site=SITE, resource=RESOURCE, farm=FARM):
        for name, text in {"site": site, "resource": resource, "farm": farm}.items():
            write(text, f"parts/{name}.yaml")
        return write(system, "system.yaml")

    return plant


@pytest.mark.parametrize(("name", "gwh", "km"), [("Regular", 3385.51, 139.48), ("Irregular", 3429.63, 134.90)])
def test_the_iea_740_plants_score_as_published(name, gwh, km, shared, capsys):
    path = shared / f"benchmarks/iea740/ROWP_{name}_System.yaml"
    assert main(["evaluate", str(path), "--wake", "jensen", "--wake-decay", "0.05", "--rose", "linear", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["turbines"], summary["cable_cost"], summary["objective"]) == (74, None, None)
    assert [summary["aep_gwh"], summary["cable_length"] / 1000] == pytest.approx([gwh, km], abs=0.005)


def test_a_plant_in_the_current_spelling_with_nested_includes(plant, windio):
    windio.validate(str(plant()), "plant/wind_energy_system")
    farm = wf.load(plant()).with_options(directions=2)
    assert (farm.name, farm.boundary.area, farm.turbine.hub_height) == ("Two strings", 3500**2, 120)
    assert wf.evaluate(farm).aep_gwh == pytest.approx(3 * (0.4 * 5 + 0.6 * 10) * 8.76)  # no turbine shades another


@pytest.mark.parametrize(
    "edges",
    ["[[-1, 0, 0], [0, 1, 0], [2, -1, 0]]", "[[0, 3], [1, 0], [2, 3]]", "[[0, 1], [1, 2], [0, 3]]"],
    ids=["substation -1", "substation last", "substation first"],
)
def test_edges_in_any_usual_numbering(edges, plant):
    with pytest.warns(UserWarning, match="taken as MW"), pytest.warns(UserWarning, match="dollars"):
        design = wf.evaluate(wf.load(plant(farm=FARM + ARRAY.replace("EDGES", edges))))
    assert design.layout.feeds == ("substation", "T0", "substation")
    assert (design.feasible, design.cable_cost) == (True, 4500 * 300)


def test_an_instance_file_supplies_what_a_plant_lacks(plant, write):
    plant(resource="never: [opened")
    write("direction,frequency,A,k\n0,0.5,9,2\n180,0.5,9,2", "rose.csv")
    write("name,turbines,cost\nonly,3,250", "cables.csv")
    keys = 'format = 1\nbase = "system.yaml"\nwind = "rose.csv"\ncables = "cables.csv"\nturbine_cost = 1e7\npitch = 500'
    farm = wf.load(write(keys, "farm.toml"))
    assert (farm.name, farm.wind.weibull_a.tolist(), farm.cables[0].cost_per_m) == ("Two strings", [9, 9], 250)
    assert (farm.turbines, len(farm.sites)) == ((3, 3), 8 * 8 - 1)  # none on the substation


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ({"system": "name: x"}, "system.yaml: this is not a windIO"),
        ({"system": "!include system.yaml"}, "system.yaml: the file includes itself"),
        ({"system": SYSTEM.replace("farm.yaml", "gone.yaml")}, "gone.yaml: there is no such file"),
        ({"system": "wind_farm: !!python/name:os.getcwd"}, "system.yaml, line 1: this is not valid YAML"),
        ({"site": "name: a\n\tb: c"}, "site.yaml, line 2: this is not valid YAML"),
        ({"farm": FARM.replace("0, 0, 2500", "0, 0")}, "layouts.0.coordinates.y: expected a list of 3 numbers"),
        ({"farm": FARM.replace("rotor_d", "d")}, "farm.yaml, turbines: the key rotor_diameter is missing"),
        ({"farm": FARM + ARRAY.replace("EDGES", "[[0, 9]]")}, "edges: node 9 is none of the 3 turbines"),
        ({"farm": FARM + "windfarm: {format: 3}"}, "a newer windfarm wrote this"),
        ({"resource": RESOURCE.replace("[wind_speed,", "[x,")}, "probability: it varies along 'x'"),
    ],
)
def test_a_faulty_plant_names_the_file_and_the_key(part, message, plant):
    with pytest.raises(wf.InputError, match=re.escape(message)):
        wf.load(plant(**part))


def test_what_is_not_modelled_is_said(plant):
    analysis = "attributes: {analysis: {wind_deficit_model: {name: SuperGaussian}}}"
    with pytest.warns(UserWarning, match="the wake model SuperGaussian is not available"):
        assert wf.load(plant(SYSTEM + analysis)).wake == wf.Jensen()


def test_the_examples_of_the_windio_package_load(windio):
    paths = sorted(Path(windio.__file__).parent.glob("examples/plant/wind_energy_system/*.yaml"))
    assert len(paths) >= 6
    for path in paths:
        with warnings.catch_warnings(action="ignore"):
            farm, theirs = wf.load(path), windio.load_yaml(path)["wind_farm"]
        layout = theirs["layouts"][0] if isinstance(theirs["layouts"], list) else theirs["layouts"]
        assert farm.layout.xy.T.tolist() == [layout["coordinates"]["x"], layout["coordinates"]["y"]]
        assert farm.turbine.diameter == theirs["turbines"]["rotor_diameter"]
        assert 0 < farm.mean_mw <= farm.rated_mw


def test_the_iea_37_plant_scores_as_published(windio):
    path = Path(windio.__file__).parent / "examples/plant/wind_energy_system"
    keys = {"wake": "gaussian", "wake_decay": 0.0324555, "wake_epsilon": 8**-0.5, "directions": 16}
    with pytest.warns(UserWarning, match="the plant has no substation"):
        farm = wf.build(base=path / "IEA37_case_study_1_2_wind_energy_system.yaml", **keys)
    assert wf.evaluate(farm).aep_gwh == pytest.approx(366.94157, rel=1e-4)


RING = shapely.Point(502_500, 5_700_500).buffer(300, quad_segs=2) - shapely.Point(502_500, 5_700_500).buffer(99)
RATED = pd.DataFrame({"current_a": [100, 200], "voltage_kv": 66, "resistance": [0.2, 0.1], "cost": [100, 300]})
EXPORTED = {
    "plain": {},
    "losses and money": {"cables": RATED, "fixed_cost": 5e7, "discount_rate": 0.08, "foundation_cost": 3e6},
    "the paper's conventions": {"cables": RATED.assign(current_a=[200, 400]), "conventions": "paper"},
    "Gaussian": {"wake": "gaussian", "rose": "linear", "turbulence": pd.DataFrame({"ws": [5, 20], "ti": [0.12, 0.06]})},
    "Gaussian of fixed shape": {"wake": "gaussian", "wake_decay": 0.03, "wake_epsilon": 0.3},
    "a frequency table": {"wind": wf.Wind.table([0, 90, 180, 270], [6, 11], [[1, 2], [3, 4], [0, 0], [5, 6]])},
    "interference": {"interference": 0.1 * np.triu(np.ones((4, 4)), 1)},
    "no prices": {"cables": RATED.drop(columns="cost"), "turbine_cost": None},
    "every rule": {
        "crs": "EPSG:25831",
        "substations": [wf.Substation("West", 500e3, 57e5, 1), wf.Substation("North", 501e3, 5702e3)],
        "boundary": shapely.box(499e3, 5699e3, 503e3, 5703e3) - shapely.box(499.2e3, 5699.2e3, 499.5e3, 5699.5e3),
        "exclusions": RING,
        "foundation_cost": pd.DataFrame({"site": [*"ABCD"], "cost": [1e6, 2e6, 3e6, 4e6]}),
        "fixed": ["C"],
        "branching": False,
        "min_spacing": 900,
        "min_net_power": 5,
        "clearance": 40,
    },
}


@pytest.mark.parametrize("case", EXPORTED)
def test_an_export_is_valid_and_reads_back_to_the_same_score(case, build, two_strings, write, windio):
    design = two_strings(farm := build(**EXPORTED[case]))
    ((name, text),) = to_windio(design).items()
    windio.validate(str(path := write(text, name)), "plant/wind_energy_system")
    again = wf.load(path)
    ours, theirs = design.to_dict(), wf.evaluate(again).to_dict()
    assert design.feasible
    assert theirs == {key: pytest.approx(it, rel=1e-12) if isinstance(it, float) else it for key, it in ours.items()}
    for rule in ("substations", "turbines", "crs", "branching", "min_spacing", "min_net_power", "clearance"):
        assert getattr(again, rule) == getattr(farm, rule)
    assert again.sites.fixed.tolist() == farm.sites.fixed.tolist()
    if farm.exclusions:
        assert again.exclusions.equals(farm.exclusions) and again.boundary.equals(farm.boundary)


def test_new_sites_do_not_drop_an_exports_foundations_in_silence(build, two_strings, write):
    ((name, text),) = to_windio(two_strings(build(foundation_cost=3e6))).items()
    with pytest.warns(UserWarning, match="foundation_cost: this is left out"):
        assert not wf.build(base=write(text, name), pitch=500).sites.foundation_cost.any()
