"""The three forms of wind."""

import re
from math import pi, sqrt

import numpy as np
import pytest

import windfarm as wf
from windfarm.io.parts import wind_tables

ROSES = {
    "plain": "direction,frequency,weibull_a,weibull_k\n0,0.1,8,2\n90,0.2,9,2.1\n180,0.3,10,2.2\n270,0.4,11,2.3",
    "per cent, unsorted": "k;A [m/s];Freq [%];Sector [°]\n2,3;11;40;270\n2;8;10;360\n2,2;10;30;180\n2,1;9;20;90",
    "per cent unmarked": "wd,f,A,k\n0,10,8,2\n90,20,9,2.1\n180,30,10,2.2\n-90,40,11,2.3",
    "compass points": "sector,share,scale,shape\nN,10%,8,2\nE,20%,9,2.1\ns,30%,10,2.2\nW,40%,11,2.3",
    "ranges": "direction,hours,c,k\n315-45,876,8,2\n45-135,1752,9,2.1\n135-225,2628,10,2.2\n225-315,3504,11,2.3",
    "numbered sectors": "sector,angle,f,A,k\n1,0,10,8,2\n2,90,20,9,2.1\n3,180,30,10,2.2\n4,270,40,11,2.3",
}
JOINT = [[0.05, 0.05], [0.15, 0.05], [0.1, 0.2], [0, 0.4]]  # north, east, south and west, at 5 and 10 m/s
RECORDS = [(0, 5), (355, 10.2), *[(80, 4.6)] * 3, (100, 10), *[(180, 5.4)] * 2, *[(170, 9.5)] * 4, *[(270, 10)] * 8]
TABLES = {
    "long": "dir,speed,probability\n270,10,.4\n0,5,.05\n0,10,.05\n90,5,.15\n90,10,.05\n180,5,.1\n180,10,.2",
    "speeds across": "direction,5,10\n0,5,5\n90,15,5\n180,10,20\n270,0,40",
    "directions across": "Wind climate\nspeed,N,E,S,W\n4.5-5.5,5,15,10,0\n9.5-10.5,5,5,20,40",
    "degrees across": ";0;90;180;270\n10;0,05;0,05;0,2;0,4\n5;0,05;0,15;0,1;0",
    "totals beside": "direction,5 m/s,10 m/s,Total\n0,5,5,10\n90,15,5,20\n180,10,20,30\n270,0,40,40",
    "km/h": "direction / speed (km/h),18,36\n0,5,5\n90,15,5\n180,10,20\n270,0,40",
    "series": "Timestamp,WD_100m_avg,WS_100m_avg\n"
    + "".join(f"2024-01-01 {hour}:00,{direction},{speed}\n" for hour, (direction, speed) in enumerate(RECORDS)),
    "series without times": "direction,speed\n" + "".join(f"{direction},{speed}\n" for direction, speed in RECORDS),
}


def read_wind(source, **options):
    return wind_tables.read_wind(source, **options).wind


def assert_joint(wind):
    joint = wind.frequency[:, None] * wind.histogram
    assert wind.sectors.tolist() == [0, 90, 180, 270]
    np.testing.assert_allclose(joint[:, np.isin(wind.speeds.round(9), [5, 10])], JOINT)


@pytest.mark.parametrize("form", ROSES)
def test_weibull_sectors(form, write):
    wind = read_wind(write(ROSES[form]))
    expected = [[0, 90, 180, 270], [0.1, 0.2, 0.3, 0.4], [8, 9, 10, 11], [2, 2.1, 2.2, 2.3]]
    np.testing.assert_allclose([wind.sectors, wind.frequency, wind.weibull_a, wind.weibull_k], expected)


def test_a_mean_speed_and_a_shape_give_the_scale(write):
    wind = read_wind(write("direction,frequency,mean speed,k\n0,0.5,10,2\n180,0.5,10,1"))
    assert wind.weibull_a == pytest.approx([20 / sqrt(pi), 10])


@pytest.mark.parametrize("form", TABLES)
def test_frequency_tables_and_series(form, write):
    assert_joint(read_wind(write(TABLES[form]), sectors=4))


def test_a_table_away_from_the_corner_of_a_sheet(workbook):
    rows = [[None, None, direction, *row] for direction, row in zip("NESW", JOINT, strict=True)]
    assert_joint(read_wind(workbook(Wind=[["Climate"], [], [None, None, None, 5, 10], *rows])))


def test_cells_shown_as_per_cent(workbook):
    rows = [["direction", "f [%]", "A", "k", "TI [%]"], [0, 0.25, 9, 2, 0.08], [180, 0.75, 9, 2, 0.08]]
    wind = read_wind(workbook(dict.fromkeys(["B2", "B3", "E2", "E3"], "0%"), Rose=rows))
    assert [*wind.frequency, wind.turbulence[0, 1]] == pytest.approx([0.25, 0.75, 0.08])


def test_gaps_in_a_series_are_counted_aloud(write):
    with pytest.warns(UserWarning, match="row 22: 2 of 22 records lack a direction or a speed"):
        assert_joint(read_wind(write(TABLES["series"] + "2024-01-02,,7\n2024-01-03,90,NaN\n"), sectors=4))


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("direction,f,A,k\n0,0.3,8,2\n180,0.5,9,2", "add up to 0.8"),
        ("direction,f,speed\n0,0.5,8\n180,0.5,9", "each direction has one speed"),
        ("direction,5,10\n0,30,70\n180,60,40", "each direction adds up to a whole by itself"),
    ],
)
def test_a_doubtful_wind_is_read_with_a_warning(text, doubt, write):
    with pytest.warns(UserWarning, match=doubt):
        assert read_wind(write(text)).frequency.sum() == pytest.approx(1)


WRONG = {
    "direction,f,A,k\n90,.5,8,2\n90,.5,9,2": "row 3, column 'direction': '90' repeats row 2",
    "wd,ws,f\n90,8,.5\n90,8,.5": "row 3, column 'wd': '90' repeats row 2, at the same speed",
    "direction,f,A,k\n0,.5,8,2\n1.57,.2,9,2\n3.14,.3,9,2": "give each one's centre in degrees",
    "direction,f,A,k\n0,.5,8,2\n90,.2,9,2\n200,.3,9,2": "evenly spaced round the compass",
    "sector,f,A,k\n1,.5,8,2\n2,.5,9,2": "evenly spaced round the compass",
    "direction,f,A,k\n0,-.5,8,2\n180,.5,9,2": "row 2, column 'f': frequency cannot be negative",
    "direction,f,A\n0,.5,8\n180,.5,9": "no column for weibull_k",
    "direction,speed\n0,5\n0,10\n180,5\n180,10": "no column for frequency",
    "direction,speed,how often\n0,5,.5\n180,8,.5": "no column for frequency",
    "time,direction,speed\n1,10,8\n2,20,-7": "row 3, column 'speed': wind_speed cannot be negative",
    "time,direction,speed\n1,10,8\n2,777,9": "row 3, column 'direction': 777 is out of range",
    "time,direction,ws1,ws2\n1,10,8,9": "'ws1' and 'ws2' could both be wind_speed",
    "time,u10,v100\n1,3,8": "u and v are not at the same height",
    "time,speed\n1,8": "no column for direction",
    "direction,5,10\n0,5,\n180,10,20": "row 2, column '10': the cell is empty",
}


@pytest.mark.parametrize("text", WRONG, ids=WRONG.values())
def test_a_faulty_wind_is_refused(text, write):
    with pytest.raises(wf.InputError, match=f"table.csv.*{re.escape(WRONG[text])}"):
        read_wind(write(text))


def test_the_forms_give_the_mean_power_of_a_hand_calculation(build, write):
    by_hand = 0.3 * (0.5 + 9.5 / 8) + 0.7 * (0.5 + 9.5 * 6 / 8)  # at 5 and 10 m/s, on a ramp from 4 to 12
    for form in ("long", "speeds across", "series"):
        assert build(wind=write(TABLES[form])).mean_mw == pytest.approx(by_hand)


def test_shear_brings_the_wind_to_the_hub(build):
    assert build(hub_height=160, wind_height=10, shear=0.125).wind.weibull_a == pytest.approx([10 * sqrt(2)] * 4)
    with pytest.warns(UserWarning, match="no shear is given"):
        assert build(hub_height=160, wind_height=10).wind.weibull_a == pytest.approx([10] * 4)


def test_turbulence_by_speed(build, write):
    farm = build(turbulence=write("speed,TI\n20,6\n5,12"))
    np.testing.assert_allclose(farm.wind.turbulence, [[5, 0.12], [20, 0.06]])
