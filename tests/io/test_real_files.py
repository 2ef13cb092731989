"""Other people's files, as they published them. Each figure is worked out here without windfarm's readers."""

import re
from math import pi

import numpy as np
import openpyxl
import pandas as pd
import pytest
import yaml
from scipy.special import gamma

import windfarm as wf
from windfarm.io.parts.plausibility import mean_speed

pytestmark = pytest.mark.usefixtures("doubts")


@pytest.fixture
def real(shared):
    return shared / "benchmarks/real-files"


NDBC = {"sep": r"\s+", "skiprows": [1], "na_values": ["MM", 999]}
SERIES = {  # how pandas reads it, and the columns for a hub at 100 m
    "ard/open-meteo-56*": ({"skiprows": 3}, "wind_speed_100m (m/s)", "wind_direction_100m (°)"),
    "h2integrate/open-meteo*": ({"skiprows": 3}, "wind_speed_100m (m/s)", "wind_direction_100m (°)"),
    "h2integrate/*60min_100m.srw": ({"skiprows": [0, 1, 3, 4]}, "Speed", "Direction"),
    "h2integrate/*80m_100m.srw": ({"skiprows": [0, 1, 3, 4]}, "Speed.1", "Direction.1"),
    "brightwind/campbell*": ({"skiprows": [0, 2, 3]}, "Spd80mN", "Dir78mS"),
    "brightwind/demo_data2.csv": ({}, "Spd80mN", "Dir78mS"),
    "brightwind/demo_floating*": ({}, "Spd_50m", "Dir_50m"),
    "brightwind/windographer*": ({"skiprows": 12, "sep": "\t"}, "Spd80mN", "Dir78mS"),
    "foxes/*.gz": ({}, "ws", "wd"),
    "ndbc/46097.txt": (NDBC, "WSPD", "WDIR"),
    "ndbc/*qc.txt": (NDBC, "WSPD", "WDIR"),
}


@pytest.mark.parametrize("pattern", SERIES)
def test_a_series_has_the_speeds_and_directions_that_pandas_finds(pattern, real, build):
    (path,), (options, *columns) = real.glob(pattern), SERIES[pattern]
    speed, direction = pd.read_csv(path, **options)[columns].dropna().to_numpy().T
    wind = build(wind=path, hub_height=100).wind
    assert mean_speed(wind) == pytest.approx(np.floor(speed + 0.5).mean())
    assert wind.frequency == pytest.approx(np.histogram((direction + 5) % 360, 36, (0, 360))[0] / len(speed))


def plain_yaml(path):
    return yaml.safe_load(path.read_text().replace("!include", ""))


def test_roses_have_their_mean_speeds(real, build):
    tab = np.loadtxt(real / "foxes/winds100.tab", skiprows=4)
    shares = np.loadtxt(real / "foxes/winds100.tab", skiprows=3, max_rows=1)
    ard = plain_yaml(real / "ard/data/windIO-plant_wind-resource_wrg-example.yaml")
    joint = np.array(ard["probability"]["data"])
    iea = plain_yaml(real / "iea2200/energy_resource.yaml")["wind_resource"]
    f, a, k = (np.array(iea[name]["data"]) for name in ("sector_probability", "weibull_a", "weibull_k"))
    for name, mean in {
        "foxes/winds100.tab": (tab[:, 0] - 0.5) @ tab[:, 1:] @ shares / 1e5,
        "ard/data/windIO-plant_wind-resource_wrg-example.yaml": joint.sum(axis=0) @ ard["wind_speed"] / joint.sum(),
        "iea2200/site.yaml": f @ (a * gamma(1 + 1 / k)) / f.sum(),
        "floris/wind_rose.csv": 8.25,
        "floris/wind_ti_rose.csv": 8.25,
        "windio/timeseries_vertical_variation.yaml": (7 + 6 + 3) / 3,
    }.items():
        assert mean_speed(build(wind=real / name, hub_height=100).wind) == pytest.approx(mean, rel=1e-4), name


def test_a_netcdf_series_has_its_mean_speed(real, build):
    with pytest.importorskip("netCDF4").Dataset(path := real / "foxes/windio_timeseries_5000.nc") as dataset:
        assert mean_speed(build(wind=path).wind) == pytest.approx(np.floor(dataset["wind_speed"][:] + 0.5).mean())


@pytest.mark.parametrize(
    ("name", "rated_mw", "diameter"),
    [
        ("floris/iea_15MW.yaml", 15, 242.24),
        ("floris/nrel_5MW.yaml", 5, 125.88),
        ("floris/nrel_5MW_v3.yaml", 5, 126),
        ("foxes/DTU_10MW_turbine.yaml", 10, 178.3),
        ("iea2200/turbines.yaml", 22, 284),
        ("ard/data/windIO-plant_turbine_IEA-22MW-284m-RWT.yaml", 22, 284),
        ("ard/data/windIO-plant_turbine_IEA-3.4MW-130m-RWT.yaml", 3.4, 130),
        ("iea15/IEA-15-240-RWT_tabular.xlsx", 15, 240),
    ],
)
def test_a_reference_turbine_has_its_nameplate(name, rated_mw, diameter, real, build):
    turbine = build(turbine=real / name, rotor_diameter=240 if "xlsx" in name else None).turbine
    assert (turbine.rated_mw, turbine.diameter) == pytest.approx((rated_mw, diameter), rel=0.005)


def test_a_curve_of_power_coefficients_passes_through_its_points(real, build):
    curve = plain_yaml(path := real / "windio/IEA37_15MW_turbine.yaml")["performance"]["Cp_curve"]
    speeds = np.array(curve["Cp_wind_speeds"])
    by_hand = 1.225 / 2 * pi * 120**2 * speeds**3 * curve["Cp_values"] / 1e6
    assert build(turbine=path, rotor_diameter=None).turbine.power(speeds) == pytest.approx(by_hand)


@pytest.mark.parametrize("name", ["Vestas V112-3.0 MW.wtg", "NEG-Micon-2750.wtg"])
def test_a_wasp_turbine_is_pywakes(name, build):
    path = f"{pytest.importorskip('py_wake.examples.data').example_data_path}/{name}"
    theirs = pytest.importorskip("py_wake.wind_turbines").WindTurbines.from_WAsP_wtg(path)
    ours, speeds = build(turbine=path, rotor_diameter=None).turbine, np.arange(4.5, 25)
    assert (ours.diameter, ours.hub_height) == (theirs.diameter(), theirs.hub_height())
    assert ours.power(speeds) * 1e6 == pytest.approx(theirs.power(speeds))
    assert ours.thrust_coefficient(speeds) == pytest.approx(theirs.ct(speeds))


@pytest.mark.parametrize(
    ("name", "count"), [("Anholt", 111), ("DanTysk", 80), ("Horns Rev 1", 80), ("BIG Ronne Bank North", 27)]
)
def test_one_workbook_gives_a_whole_farm(name, count, real, build):
    path = real / f"wesl/{name}.xlsx"
    sheets = {
        key: {"file": path, "sheet": f"Sheet{at}"} for at, key in enumerate(("boundary", "substations", "layout"), 1)
    }
    farm, book = build(sites=None, turbines=None, pitch=2000, **sheets), openpyxl.load_workbook(path, data_only=True)
    corners, _, turbines = ([row[:2] for row in list(sheet.values)[2:] if row[0]] for sheet in book.worksheets[:3])
    assert (len(farm.layout), list(map(tuple, farm.layout.xy))) == (count, turbines)
    assert set(farm.boundary.exterior.coords) == set(corners)


def test_a_cable_of_orbit(real, build):
    (cable,) = build(cables=real / "orbit/XLPE_630mm_66kV.yaml").cables
    assert cable == wf.Cable("XLPE_630mm_66kV", 650, 775, 66, 0.04, size_mm2=630)


def test_the_three_farms_of_iea_2200_are_one(real, doubts):
    cost = 0
    for each in plain_yaml(real / "iea2200/wind_farm.yaml"):
        turbines, station = each["layouts"][0], each["electrical_substations"][0]["electrical_substation"]
        xy = np.column_stack([turbines["coordinates"][axis] + station["coordinates"][axis] for axis in "xy"])
        array = each["electrical_collection_array"]
        cost += sum(np.hypot(*(xy[a] - xy[b])) * array["cables"]["cost"][kind] for a, b, kind in array["edges"])
    design = wf.evaluate(wf.load(real / "iea2200/wind_energy_system.yaml").with_options(directions=12))
    assert (design.turbines, len(design.farm.substations), design.cable_cost) == (100, 3, pytest.approx(cost))
    assert "were the positions reordered?" in doubts()  # its edges do not fit its coordinates


@pytest.mark.parametrize(
    ("name", "count", "rated_mw"),
    [("ard/02_offshore_fixed/inputs/windio.yaml", 25, 22), ("foxes/windio_inputs.yaml", 5, 10)],
)
def test_a_plant_loads(name, count, rated_mw, real):
    farm = wf.load(real / name)
    assert (len(farm.layout), round(farm.rated_mw)) == (count, rated_mw)


def test_the_plant_of_ard_has_its_gross_power(real):
    wind = plain_yaml(real / "ard/data/windIO-plant_wind-resource_wrg-example.yaml")
    curve = plain_yaml(real / "ard/data/windIO-plant_turbine_IEA-22MW-284m-RWT.yaml")["performance"]["Cp_curve"]
    speeds, shares = np.array(wind["wind_speed"]), np.sum(wind["probability"]["data"], axis=0)
    cp = np.interp(speeds, curve["Cp_wind_speeds"], curve["Cp_values"], left=0, right=0)
    power = np.minimum(1.225 / 2 * pi * 142**2 * speeds**3 * cp / 1e6, 22)
    design = wf.evaluate(wf.load(real / "ard/02_offshore_fixed/inputs/windio.yaml").with_options(directions=12))
    assert design.gross_power == pytest.approx(25 * power @ shares / shares.sum())


def test_the_plant_of_foxes_has_its_gross_power(real):
    curve = plain_yaml(real / "foxes/DTU_10MW_turbine.yaml")["performance"]["power_curve"]
    with pytest.importorskip("netCDF4").Dataset(real / "foxes/windio_timeseries_5000.nc") as dataset:
        speeds = np.floor(dataset["wind_speed"][:] + 0.5)
    watts = np.interp(speeds, curve["power_wind_speeds"], curve["power_values"], left=0, right=0)
    design = wf.evaluate(wf.load(real / "foxes/windio_inputs.yaml").with_options(directions=36))
    assert design.gross_power == pytest.approx(5 * watts.mean() / 1e6)


@pytest.mark.parametrize(
    ("key", "name", "cause"),
    [
        ("wind", "floris/wrg_test.wrg", "a WAsP resource grid"),
        ("wind", "gwa/gwa3_gwc_test_file.lib", "a WAsP generalised climate"),
        ("wind", "windpowerlib/weather.csv", "no column for direction"),
        ("turbine", "turbine-models/2020ATB_NREL_Reference_15MW_240.csv", "no column for thrust_coefficient"),
        ("layout", "wesl/DanTysk.xlsx", "any of the sheets Sheet1, Sheet2, Sheet3"),
    ],
)
def test_a_refusal_gives_the_true_cause(key, name, cause, real, build):
    with pytest.raises(wf.InputError, match=re.escape(cause)):
        build(**{key: real / name})
