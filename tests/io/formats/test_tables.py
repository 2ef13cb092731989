"""A table as people really save it gives the values of a clean one, or a message that says where and why."""

import locale
import re
import zipfile

import numpy as np
import pandas as pd
import pytest

import windfarm as wf
from windfarm.io.parts.cable_tables import read_cables
from windfarm.io.parts.turbine_curves import read_turbine
from windfarm.io.parts.wind_tables import read_wind

CLEAN = "site,easting,northing\nSüd,501000.5,5700000\nB,502000,5701000.25\n"
XY = [[501000.5, 5700000], [502000, 5701000.25]]
BODY = CLEAN.partition("\n")[2]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED_FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 big-endian without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";"),
    "semicolons and decimal commas": GERMAN,
    "a sep= line": "sep=;\n" + GERMAN,
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', GERMAN).replace(";", ","),
    "thousands with commas": 'site,x,y\nSüd,"501,000.5","5,700,000"\nB,"502,000","5,701,000.25"\n',
    "thousands with points": "site;x;y\nSüd;501.000,5;5.700.000\nB;502.000;5.701.000,25\n",
    "thousands with spaces": "site;x;y\nSüd;501\xa0000,5;5 700 000\nB;502\u202f000;5 701 000,25\n",
    "exponents": "site,x,y\nSüd,5.010005E+05,5.7e6\nB,5.02e5,5.70100025e6\n",
    "capitals": "SITE,EASTING,Northing\n" + BODY,
    "column order": "northing,site,easting\n5700000,Süd,501000.5\n5701000.25,B,502000\n",
    "x and y": "id,x,y\n" + BODY,
    "units in the header": "Turbine ID,Easting [m],Northing (m)\n" + BODY,
    "the system in the header": "Name,X_UTM31N,Y coordinate (ETRS89)\n" + BODY,
    "kilometres": "site,x_km,y [km]\nSüd,501.0005,5700\nB,502,5701.00025\n",
    "a row of units": "site,x,y\n,km,[km]\nSüd,501.0005,5700\nB,502,5701.00025\n",
    "a row of units that repeats the header": "site,x [m],y [m]\n-,m,m\n" + BODY,
    "a row of dashes for units": "site,x,y\n-,-,[-]\n" + BODY,
    "units in the cells": "site,x,y\nSüd,501000.5 m,5700 km\nB,502000 m,5701000.25 m\n",
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,\n  \n"),
    "a title": "Site list, revision 3\nExported,2024-05-01\n\n" + CLEAN,
    "a title with commas over semicolons": "Sites, north, east, final\n" + GERMAN,
    "comments": "# from the survey\n" + CLEAN + "# end\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "other columns": "site,x,y,depth,notes\nSüd,501000.5,5700000,31,\nB,502000,5701000.25,,soft clay\n",
    "pandas' index": ",site,x,y\n0,Süd,501000.5,5700000\n1,B,502000,5701000.25\n",
}


def assert_clean(source):
    """Assert that `source` reads as the same two turbines as the table `CLEAN`."""
    layout = wf.read_layout(source)
    assert layout.sites == ("Süd", "B")
    np.testing.assert_allclose(layout.xy, XY, rtol=0, atol=1e-6)


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_a_saved_table_reads_as_a_clean_one(form, write):
    assert_clean(write(SAVED_FORMS[form]))


@pytest.mark.parametrize(
    ("name", "page"),
    [("Süd Ærø", "cp1252"), ("Северная", "cp1251"), ("海上风电场", "gbk")],
    ids=lambda x: x.isascii() and x,
)
def test_a_code_page_is_guessed_with_a_warning(name, page, write):
    with pytest.warns(UserWarning, match=f"table.csv: the file is not UTF-8, so it was read as {page}"):
        layout = wf.read_layout(write(CLEAN.replace("Süd", name).encode(page)))
    assert (layout.sites[0], layout.xy.tolist()) == (name, XY)


@pytest.mark.parametrize(("name", "page"), [("Łeba", "cp1250"), ("タービン", "cp932")], ids=["Polish", "Japanese"])
def test_the_machines_own_code_page_comes_first(name, page, write, monkeypatch):
    monkeypatch.setattr(locale, "getencoding", lambda: page)
    with pytest.warns(UserWarning, match=page):
        assert wf.read_layout(write(CLEAN.replace("Süd", name).encode(page))).sites[0] == name


def test_a_workbook_is_searched_for_the_table(workbook):
    rows = [["Survey of 2024"], [], [None, "Site", "X [m]", "Y [m]"], [None, "Süd\xa0", *XY[0]], [None, "B", *XY[1]]]
    assert_clean(workbook(Notes=[["Read me", "first"]], Sites=rows))


def test_one_of_several_sheets_must_be_named(workbook):
    header = ["site", "x", "y"]
    path = workbook(Old=[header, ["A", 1000, 2000]], New=[header, ["Süd", *XY[0]], ["B", *XY[1]]])
    assert_clean(f"{path}#New")
    with pytest.raises(wf.InputError, match=r"any of the sheets Old, New may be meant; name one: book.xlsx#Old"):
        wf.read_layout(path)
    with pytest.raises(wf.InputError, match="did you mean 'New'"):
        wf.read_layout(f"{path}#Nwe")


def test_a_fault_in_a_workbook_names_the_sheet_and_its_own_row(workbook):
    path = workbook(Sites=[["Title"], [], ["site", "x", "y"], ["A", 1000, 2000], ["B", "#REF!", 2000]])
    with pytest.raises(wf.InputError, match=r"book.xlsx, sheet 'Sites', row 5, column 'x': '#REF!' is not a number"):
        wf.read_layout(path)


def test_a_frame_may_hold_the_names_in_its_index():
    assert_clean(pd.DataFrame(XY, pd.Index(["Süd", "B"], name="site"), ["x", "y"]))


def test_a_row_of_totals_is_left_out_with_a_warning(write):
    with pytest.warns(UserWarning, match="row 4: this looks like a row of totals"):
        assert_clean(write(CLEAN + "Total,1003000.5,11401000.25\n"))


MESSAGE_BY_FAULTY_TABLE = {
    "site,x,y\nA,1000,2000\n\nB,,3000\n": "row 4, column 'x': the cell is empty",
    "site,x,y\nA,1000,2000\nB,3000\n": "row 3, column 'y': the cell is empty",
    "site,x,y\nA,1000,2000\n,3000,3000\n": "row 3, column 'site': the cell is empty",
    "Title\nsite,x,y\nA,1OOO,2000\n": "row 3, column 'x': '1OOO' cannot be read",
    "site,x,y\nA,tbd,2000\n": "row 2, column 'x': 'tbd' is not a number",
    "site,x,y\nA,nan,2000\n": "row 2, column 'x': 'nan' is not a number",
    "site,x,y\nA,1e999,2000\n": "row 2, column 'x': 1e999 is out of range",
    "site,x,y\nA,1000,5,2000,5\n": "row 2: it has 5 cells under a header of 3",
    "site;x;y\nA;501.250;700.500\n": "row 2, column 'x': '501.250' may mean 501.25 or 501250",
    'site,x,y\nA,"1,250",2000\n': "row 2, column 'x': '1,250' may mean 1.25 or 1250",
    "site,x [mi],y\nA,1000,2000\n": "column 'x [mi]': the unit 'mi' cannot be converted",
    "site,x [m],y\nA,1 km,2000\n": "row 2, column 'x [m]': '1 km' is not in the unit that the header gives",
    "site,x [m],y\n,km,m\nA,1000,2000\n": "cannot be converted for easting",
    "site,x,easting,y\nA,1000,1500,2000\n": "the columns 'x' and 'easting' could both be easting",
    "site,x,depth\nA,1000,20\n": "row 1: there is no column for northing; the header has: site, x, depth",
    "1000,2000\n3000,4000\n": "row 1: there is no column for easting and northing",
    'site,x,y\n"A,1000,2000\nB,3000,4000\n': "row 2: a quotation mark is never closed",
    "site,x,y\nA,3.05,51.71\nB,3.06,51.72\n": "row 2, column 'x': positions such as (3.05, 51.71) look like degrees",
    "site,lon,lat\nA,501000,5700000\n": "row 2, column 'lon': 501000 is out of range for longitude",
    "site,x,y\n": "there are no rows below the header",
    " \n": "the file is empty",
    "\x01\x02\x03\x04" * 20: "this is not a text file",
}


@pytest.mark.parametrize("text", MESSAGE_BY_FAULTY_TABLE, ids=MESSAGE_BY_FAULTY_TABLE.values())
def test_a_fault_names_the_file_the_place_and_the_cause(text, write):
    path = write(text)
    with pytest.raises(wf.InputError, match=f"^{re.escape(str(path))}.*{re.escape(MESSAGE_BY_FAULTY_TABLE[text])}"):
        wf.read_layout(path)


def test_files_that_are_no_tables_are_refused(write, tmp_path):
    with zipfile.ZipFile(tmp_path / "zip.xlsx", "w") as archive:
        archive.writestr("notes.txt", "no sheets")
    for path, cause in {
        tmp_path / "absent.csv": "there is no such file",
        tmp_path: "it cannot be read",
        write(CLEAN, "old.xls"): "save it as CSV",
        write(CLEAN, "renamed.xlsx"): "not a workbook",
        tmp_path / "zip.xlsx": "not a workbook",
    }.items():
        with pytest.raises(wf.InputError, match=f"{path.name}: .*{cause}"):
            wf.read_layout(path)


@pytest.mark.parametrize(
    "text",
    [
        "wind_speed,power_mw,thrust_coefficient\n4,0.5,0.8\n12,10,0.75\n25,10,0.2",
        "Wind Speed [m/s],Power [kW],Cp [-],Thrust [kN],Ct [-]\n4,500,0.4,9,0.8\n12,10000,0.4,9,0.75\n25,10000,0,9,0.2",
        "v;P (W);Ct (%)\n25;10.000.000;20\n4;500.000;80\n12;10.000.000;75",
        "ws,power,ct\n4,500,0.8\n12,10000,0.75\n25,10000,0.2",
        "speed (km/h),power,ct\n14.4,0.5,0.8\n43.2,10,0.75\n90,10,0.2",
        "speed,power,ct\nm/s,kW,-\n4,500,0.8\n12,10000,0.75\n25,10000,0.2",
    ],
    ids=["MW", "kW", "W, per cent and unsorted", "kW unmarked", "km/h", "row of units"],
)
def test_a_turbine_curve_in_any_unit(text, write):
    turbine = read_turbine(write(text), 200)
    expected = [[4, 12, 25], [0.5, 10, 10], [0.8, 0.75, 0.2]]
    np.testing.assert_allclose([turbine.speeds, turbine.power_mw, turbine.thrust], expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("speed,power_kw,ct\n4,0.5,0.8\n12,10,0.7", "row 3, column 'power_kw': a rotor of 200 m cannot make 0.01 MW"),
        ("speed,power,ct\n4,0.5,0.8\n4,10,0.7", "row 3, column 'speed': '4' repeats row 2"),
        ("speed,power,thrust\n4,0.5,220\n12,10,1500", "row 2, column 'thrust': 220 is out of range"),
        ("speed,power,cp\n4,0.5,0.4\n12,10,0.4", "no column for thrust_coefficient"),
    ],
)
def test_an_implausible_curve_is_refused(text, message, write):
    with pytest.raises(wf.InputError, match=re.escape(message)):
        read_turbine(write(text), 200)


@pytest.mark.parametrize(
    "text",
    [
        "name,current_a,voltage_kv,resistance_ohm_per_km,cost_per_m\nCu,590,66,0.063,520",
        "Type;Ampacity [kA];Voltage [V];R [mΩ/km];Price [k€/km]\nCu;0,59;66000;63;520",
        "Cable,Rating (A),kV,AC resistance (Ω/m),Cost per km (EUR)\nCu,590,66,0.000063,520000",
        "name,current,voltage,resistance,cost per m\nCu,590 A,66 kV,0.063,€520",
        "name,current_a,voltage_kv,resistance_ohm_per_km,cost_per_m\n-,A,kV,Ω/km,€/m\nCu,590,66,0.063,520",
    ],
    ids=["plain", "other units", "per km", "units in cells", "row of units"],
)
def test_a_cable_list_in_any_unit(text, write):
    (cable,) = read_cables(write(text))
    assert cable.name == "Cu"
    figures = [cable.current_a, cable.voltage_kv, cable.resistance_ohm_per_km, cable.cost_per_m]
    assert figures == pytest.approx([590, 66, 0.063, 520])


def test_each_cable_needs_only_one_kind_of_capacity(write):
    cables = read_cables(write("Capacity [kW],max turbines,cost\n45000,,200\n,7,300"))
    assert [cable.carries_mw(10, "engineering") for cable in cables] == [45, 70]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,mw,price\na,40,200\nb,80,-300", "row 3, column 'price': cost_per_m cannot be negative, as -300 is"),
        ("name,mw,price [$/m]\na,40,200", "the unit 'usd/m' cannot be converted"),
        ("name,mw,price\na,40,200000", "row 2, column 'price': 200000 is out of range"),
        ("name,capacity,price\na,40,200", "no column for a capacity with its unit"),
        ("name,turbines,price\na,4.5,200", "row 2, column 'turbines': 4.5 is not a whole number"),
        ("name,mw,price\na,40,200\na,80,300", "row 3, column 'name': 'a' repeats row 2"),
        ("name,current_a,price\na,400,200", "row 2: cable 'a' needs a capacity"),
    ],
)
def test_a_faulty_cable_list_is_refused(text, message, write):
    with pytest.raises(wf.InputError, match=f"table.csv.*{re.escape(message)}"):
        read_cables(write(text))


def test_a_misspelt_optional_column_draws_a_warning(write):
    with pytest.warns(UserWarning, match="column 'cots_per_m' is not read; if it is meant as cost_per_m"):
        assert read_cables(write("name,mw,cots_per_m\na,40,200"))[0].cost_per_m is None


def test_a_grid_whose_last_column_has_no_label_is_refused(write):
    grid = "direction/speed,4,8,\nN,1,2,\nE,1,2,\nS,2,2,\nW,1,1,3"
    with pytest.raises(wf.InputError, match=r"table.csv.*column 4.*the cell is empty"):
        read_wind(write(grid))
