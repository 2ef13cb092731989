"""The key turbine_types, and the columns that name a type."""

import re

import pandas as pd
import pytest

import windfarm as wf
from windfarm.io.instance.route_input import read_routing

CURVE = pd.DataFrame({"speed": [4, 12, 25], "power_mw": [0.5, 10, 10], "ct": [0.8, 0.8, 0.2]})
SMALL = {"name": "S", "turbine": CURVE, "rotor_diameter": 200}
LARGE = {"name": "WTG-15", "turbine": CURVE.assign(power_mw=[1, 15, 15]), "rotor_diameter": 240, "turbine_cost": 14e6}
HUBS = [SMALL | {"hub_height": 120}, LARGE | {"hub_height": 150}]
TWO = """turbine_types = [
    { name = "old", turbine = "turbine.csv", rotor_diameter = 164 },
    { name = "new", turbine = { file = "new.csv", columns = { power_mw = "yield" }, units = { power = "kW" } }, rotor_diameter = 200 },
]
"""  # noqa: E501 (TOML keeps a table on one line)


@pytest.fixture
def mixed(build):
    return lambda types=(SMALL, LARGE), **keys: build(
        **{"turbine": None, "rotor_diameter": None} | keys, turbine_types=types
    )


@pytest.fixture
def instance(example, write):
    write("speed,yield,ct\n4,500,0.8\n12,12000,0.8\n25,12000,0.2", "demo/new.csv")
    example.write_text(re.sub(r"(?m)^(turbine|rotor_diameter|hub_height) =.*\n", "", example.read_text()) + TWO)
    return example


def test_each_type_has_its_own_curve_and_price(mixed):
    farm = mixed()
    assert (farm.type_rated_mw.tolist(), farm.type_costs.tolist()) == ([10, 15], [10e6, 14e6])
    assert farm.min_spacing == 2 * 240
    assert mixed([SMALL | {"turbine_cost": 9e6}, LARGE], turbine_cost=None).type_costs.tolist() == [9e6, 14e6]


def test_a_types_file_is_relative_to_the_instance_and_takes_the_long_form(instance):
    farm = wf.load(instance)
    assert farm.type_rated_mw.tolist() == [9.5, 12]
    assert [each.file for each in farm.readings if each.key == "turbine_types"] == ["turbine.csv", "new.csv"]


@pytest.mark.parametrize(("height", "weibull_a"), [(None, 10), (60, 10 * 2**0.1)])
def test_shear_gives_each_hub_its_wind(height, weibull_a, mixed, build):
    farm = mixed(HUBS, shear=0.1, wind_height=height)
    assert farm.wind.weibull_a == pytest.approx(weibull_a)
    alone = build(turbine=LARGE["turbine"], rotor_diameter=240, hub_height=150, wind_height=height or 120, shear=0.1)
    assert [each.speed_up for each in farm.turbine_types] == pytest.approx([1, 1.25**0.1])
    assert farm.type_mean_mw[1] == pytest.approx(alone.mean_mw, rel=5e-3)


def test_hubs_that_differ_without_a_shear_draw_a_warning(mixed):
    with pytest.warns(UserWarning, match="no shear is given, so every type takes the wind at the first one's hub"):
        assert [each.speed_up for each in mixed(HUBS).turbine_types] == [1, 1]


@pytest.mark.parametrize(
    ("types", "keys", "message"),
    [
        ([SMALL], {"turbine": CURVE}, "replaces the one turbine, so remove turbine;"),
        ([SMALL], {"hub_height": 120}, "so remove hub_height"),
        ([SMALL, LARGE | {"name": "s"}], {}, "turbine type 2: an earlier type is named 'S' too"),
        ([SMALL, {"name": "x"}], {}, "turbine type 2: it needs a name and a turbine"),
        ([SMALL | {"cost": 1}], {}, "turbine type 1: unknown key 'cost'; did you mean 'turbine_cost'"),
        ([SMALL | {"rotor_diameter": None}], {}, "turbine type 1: the key rotor_diameter is missing"),
        ([SMALL | {"turbine_cost": -1}], {}, "turbine type 1: turbine_cost must be a number"),
        ([SMALL, LARGE], {"turbine_cost": None}, "type 'S' has no turbine_cost, though 'WTG-15' has one"),
        ([SMALL, HUBS[1]], {"shear": 0.1}, "type 'S' has no hub_height, and shear needs it"),
        ([SMALL | {"name": str(number)} for number in range(9)], {}, "number of turbine types .* from 0 to 8"),
    ],
)
def test_faulty_types_are_refused(types, keys, message, mixed):
    with pytest.raises(wf.InputError, match=message):
        mixed(types, **keys)


@pytest.mark.parametrize("header", ["type", "Turbine type", "Model"])
def test_a_type_is_not_taken_for_a_kind_of_point(header, mixed, write):
    """As kinds, S would be a substation, and WTG-15 the only turbine."""
    rows = "A,501000,5700000,s\nB,502000,5700000,WTG-15\nOSS,500000,5700400,substation\nMast 1,5e5,57e5,met mast"
    with pytest.warns(UserWarning, match="1 of 4 rows are left out"):
        layout = wf.read_layout(write(f"site,x,y,{header}\n{rows}"), mixed())
    assert (layout.sites, layout.types) == (("A", "B"), ("S", "WTG-15"))


def test_an_unknown_type_is_named_with_its_row(mixed, write):
    with pytest.raises(wf.InputError, match="row 3, column 'type': unknown turbine type 'V-15'; did you mean 'WTG-15'"):
        wf.read_layout(write("site,type\nA,WTG-15\nB,V-15"), mixed())


def test_without_turbine_types_the_column_only_marks_kinds(build, write, doubts):
    path = write("site,x,y,type,path\nA,501000,5700000,V164,north\nB,502000,5700000,V174,C:/b\nC,5e5,57e5,buoy,")
    for farm in (build(), None):
        assert wf.read_layout(path, farm) == wf.Layout("AB", [(501e3, 57e5), (502e3, 57e5)], ["", ""])
    assert "v164, v174 are all taken as the same turbine" in doubts()


def test_a_fixed_turbine_keeps_its_type(mixed, write):
    listed = mixed(fixed=write("x,y,type\n502000,5700000,S\n503000,5700000,WTG-15\n501000,5701000,")).sites
    assert (listed.types, listed.fixed.sum()) == (("", "S", "", "", "WTG-15"), 3)
    table = write("site,x,y,fixed,type\nA,501000,5700000,yes,WTG-15\nB,502000,5700000,no,candidate")
    assert mixed(sites=table, foundation_cost=1e6).sites.types == ("WTG-15", "")
    assert mixed(layout=write("site,type\nA,S\nB,WTG-15"), fixed=["B"]).sites.types == ("", "WTG-15", "", "")


def test_routing_takes_the_types_of_its_positions(instance, write):
    farm = read_routing(write("x,y,type\n500500,5731000,new\n503000,5731000,old"), instance=instance)
    assert farm.layout.types == ("new", "old")
