"""The long form of a file, the lines that refusals offer, and the warnings of values that no real farm has."""

import re
import tomllib

import pandas as pd
import pytest

import windfarm as wf
from windfarm.io.parts.plausibility import mean_speed

SERIES = "when,cup,flag,speed\n1,20,270,3\n2,-1,-1,3\n3,20,90,3\n4,20,90,3\n"


def test_the_long_form_overrules_every_guess(build, workbook, doubts):
    rows = [line.split(",") for line in SERIES.split()]
    options = {"columns": {"wind_speed": "cup", "direction": 3, "time": "When"}, "units": {"wind_speed": "knots"}}
    wind = {"file": workbook(**{"2023": rows[:2], "2024": rows}), "sheet": 2024, "missing": [-1], **options}
    farm = build(wind=wind)
    assert (mean_speed(farm.wind), farm.wind.frequency[9]) == pytest.approx((10, 2 / 3))  # 20 kt is in the bin of 10
    assert "1 of 4 records" in doubts()
    assert [(each.sheet, each.left_out) for each in farm.readings if each.key == "wind"] == [
        ("2024", ("when", "speed"))
    ]


def test_the_long_form_in_an_instance_file_is_relative_to_it(example):
    (example.parent / "zone.csv").write_text("a,b\n0,0\n1,0\n1,1\n")
    zone = '[{ file = "zone.csv", columns = { x = "a", y = "b" }, units = { x = "km", y = "km" } }, "exclusions.csv"]'
    before = wf.load(example).exclusions.area
    example.write_text(example.read_text().replace('"exclusions.csv"', zone))
    assert wf.load(example).exclusions.area - before == pytest.approx(5e5)


@pytest.mark.parametrize(
    ("key", "text", "figure", "right"),
    [
        ("wind", "time,wd,ws1,ws2\n1,10,8,9", lambda farm: mean_speed(farm.wind), 8),
        ("wind", "time,wd,ws\n1,10,8\n2,20,8\n3,30,bad", lambda farm: mean_speed(farm.wind), 8),
        ("wind", "time,wd,Speed at the mast\n1,10,8", lambda farm: mean_speed(farm.wind), 8),
        ("substations", "x (lokal),y\n500000,5700400", lambda farm: farm.substations[0].easting, 5e5),
    ],
)
def test_the_line_that_a_refusal_offers_mends_it(key, text, figure, right, build, write, doubts):
    with pytest.raises(wf.InputError) as refusal:
        build(**{key: write(text)})
    assert figure(build(**tomllib.loads(str(refusal.value).rpartition(", write ")[2]))) == right


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"colums": {}}, "did you mean 'columns'"),
        ({"columns": "cup"}, "columns of wind must be written like"),
        ({"columns": {"wind_sped": "cup"}}, "did you mean 'wind_speed'"),
        ({"columns": {"wind_speed": "cop"}}, "did you mean 'cup'"),
        ({"columns": {"direction": "flag"}, "units": {"wind_speed": "kg"}}, "the unit 'kg' cannot be converted"),
        ({"sheet": "2024"}, "the option sheet does not apply"),
        ({"file": 7}, "wind needs the name of a file"),
    ],
)
def test_a_faulty_long_form_is_refused(options, message, build, write):
    with pytest.raises(wf.InputError, match=re.escape(message)):
        build(wind={"file": write(SERIES)} | options)


def curve(**changes):
    return pd.DataFrame({"speed": [4, 12, 25], "power_mw": [0.5, 10, 10], "ct": [0.8, 0.8, 0.2]} | changes)


def rose(a, k):
    return pd.DataFrame({"direction": [0, 180], "frequency": 0.5, "A": a, "k": k})


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"rotor_diameter": 100}, "is rotor_diameter the radius"),
        ({"rotor_diameter": 656}, "is the rotor in feet"),
        ({"hub_height": 60}, "does not suit a rotor"),
        ({"turbine": curve(speed=[14.4, 43.2, 90])}, "km/h or knots"),
        ({"turbine": curve(ct=[0.4, 0.45, 0.05])}, "is that column Cp"),
        ({"turbine": curve(speed=[4, 12, 13])}, "stop short of the cut-out"),
        ({"wind": rose(2.2, 10)}, "swapped"),
        ({"wind": rose(20, 2)}, "in knots"),
        ({"turbulence": 0.8}, "a deviation in m/s"),
        ({"turbine_cost": 14}, "not in millions"),
        ({"cables": [{"capacity_mw": 50, "cost": 0.4}]}, "in thousands"),
        ({"sites": [(501e3, 57e5), (901e3, 57e5)]}, "another UTM zone"),
    ],
)
def test_a_value_that_no_real_farm_has_is_doubted(keys, cause, build):
    with pytest.warns(UserWarning, match=cause):
        build(**keys)
