"""One wind, place or curve, in the many ways that people write it."""

import pytest

import windfarm as wf
from windfarm.io.formats.document import DocumentNode
from windfarm.io.parts.plausibility import mean_speed
from windfarm.io.parts.wind_tables import read_wind
from windfarm.io.windio.plant_wake import read_wake

pytestmark = pytest.mark.usefixtures("doubts")
TWELVE = "N NNE ENE E ESE SSE S SSW WSW W WNW NNW"
BINS = "7.5 0 0 0 0\n8.5 1000 1000 1000 1000\n"
CURVE = "speed,power,ct\n4,500,.8\n12,10000,.7\n25,10000,.1\n"


def figures(climate):
    return mean_speed(climate.wind), climate.wind.sectors[climate.wind.frequency.argmax()], climate.height


@pytest.mark.parametrize(
    "text",
    [
        "time,Wind Direction (deg) at 100m (corrected),Horizontal Wind Speed (m/s) at 100m\n1,270,8",
        "time,Wind Speed at 100 meters (m/s),Wind Direction at 100 meters [degree true]\n1,8,270",
        "time,Speed 328 ft,Direction 328 ft\n1,8,270",
        "TimeStamp,MeanWindSpeedUID_100.0m,DirectionUID_100.0m\n1,8,270",
        "time,height,ws,wd\n1,50,6,250\n1,100,8,270\n2,50,6,250\n2,100,8,270",
        "time,u100,v100,ws10,wd10\n1,8,0,6,250",
        "Time,10 m,,100 m,\n,Speed,Direction,Speed,Direction\n1,6,250,8,270",
        "Wind at 100 m\nYYYYMMDD,M(m/s),D(deg)\n20200101,8,270",
        "speed at 100 m,0,90,180,270\n7,1,1,1,47\n9,1,1,1,47",
        "sector,frequency,A_10m,k_10m,A_100m,k_100m\n90,10,5,2,8,1\n270,90,5,2,8,1\nAll,100,5,2,8,1",
    ],
)
def test_a_wind_keeps_its_height(text, write):
    assert figures(read_wind(write(text), height=110)) == pytest.approx((8, 270, 100))


@pytest.mark.parametrize("gap", ["9,-1", "9,-9", "9,-99.9", "9,990", "9,VRB", "-9.9,0", "-8888,0", "#VALUE!,0", "99,0"])
def test_a_gap_is_left_out(gap, write, doubts):
    climate = read_wind(write(f"time,ws [km/h],wd\n1,28.8,270\n2,28.8,270\n3,{gap}"))
    assert (figures(climate), "1 of 3 records" in doubts()) == ((8, 270, None), True)


def test_a_negative_direction_among_others_is_no_gap(write):
    assert mean_speed(read_wind(write("time,ws,wd\n1,6,-1\n2,8,-90\n3,10,170")).wind) == pytest.approx(8)


def test_heights_of_waves_choose_no_rows(write):
    climate = read_wind(write("time,height,ws,wd\n1,1.2,6,270\n2,1.2,8,270\n3,2.5,10,270"))
    assert figures(climate) == pytest.approx((8, 270, None))


@pytest.mark.parametrize("label", ["{1}", "{0} {1}"])
def test_twelve_compass_points_are_30_degrees_apart(label, write, doubts):
    rows = "".join(f"{label.format(*each)},9,2,{100 / 12}\n" for each in enumerate(TWELVE.split()))
    wind = read_wind(write("Sector,A-parameter,k-parameter,Frequency\n" + rows)).wind
    assert (wind.sectors.tolist(), doubts()) == (list(range(0, 360, 30)), "")


@pytest.mark.parametrize(
    "text",
    [
        f"55 7 100\n4 1.0 0.0\n10 10 10 70\n{BINS}".replace(" ", ","),
        f"55 7 100\n4 1.0 0.0\n10 10 10 70\n{BINS}\x1a",
        f"55 7 100\n4 1.0 0.0 1\n10 10 10 70\n{BINS}",
        "55 7 100\n4 1.0 0.0 -1\n7.5 0 0 0 0\n8.5 10 10 10 70\n",
    ],
)
def test_a_wasp_table_in_its_variants(text, write):
    assert figures(read_wind(write("Mast 1\n" + text, "mast.tab"))) == pytest.approx((8, 270, 100))


@pytest.mark.parametrize("note", ["Confidential", "Cut-out: 25 m/s", "\nRotor diameter,200\nAir density,1.225"])
def test_notes_below_a_curve_are_left_out(note, write, build, doubts):
    assert build(turbine=write(CURVE + note)).turbine.speeds.tolist() == [4, 12, 25]
    assert "looks like a note" in doubts()


def test_a_substation_below_numbered_turbines_is_no_note(write, build):
    sites = write("id,x,y\n1,501000,5700000\n2,502000,5700000\n\nSubstation,500000,5700000")
    assert build(sites=sites, substations=None, turbines=2).substations[0].easting == 500_000


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon\n54-30.0N,003-30.0W",
        "Lat deg,Lat min,Lon deg,Lon min\n54,30,-3,30",
        "Latitude,N/S,Longitude,E/W\n54.5,N,3.5,W",
        "lat,min,sec,hemisphere,lon,min,sec,hemisphere\n54,29,60,N,3,30,0,W",
    ],
)
def test_an_angle_in_parts(text, write, build):
    farm = build(sites=write(text), substations=[{"lon": -3.4, "lat": 54.5}], turbines=1)
    assert (farm.crs, farm.sites.xy[0].round().tolist()) == ("EPSG:32630", [467_619, 6_039_269])


@pytest.mark.parametrize(
    ("column", "marks"),
    [
        ("description", ("near a wreck", "", "Met Mast")),
        ("type", ("V164", "V164", "Meteorological tower")),
        ("structure", ("Turbine", "Turbine", "Buoy")),
    ],
)
def test_a_mast_is_no_turbine(column, marks, build):
    sites = {"site": [*"ABM"], "x": [501e3, 502e3, 503e3], "y": [57e5] * 3, column: marks}
    assert list(build(sites=sites, turbines=2).sites.names) == ["A", "B"]


@pytest.mark.parametrize("column", ["Description", "power"])
def test_a_substation_by_its_description(column, build):
    sites = {"site": [*"ABZ"], "x": [501e3, 502e3, 503e3], "y": [57e5] * 3, column: ["generator", "", "Substation"]}
    assert [each.name for each in build(sites=sites, substations=None, turbines=2).substations] == ["Z"]


def test_a_cable_as_its_data_sheet_has_it(write, build):
    text = "Type,Size,Voltage U0/U (Um),Rating (A),Price (€/m)\nA,3Cx240 Al,36/66 (72.5) kV,500,300"
    assert build(cables=write(text)).cables == (wf.Cable("A", 300, 500, 66, size_mm2=240),)


def test_a_curve_for_thin_air_draws_a_warning(write, build, doubts):
    points = "".join(f'<DataPoint WindSpeed="{v}" PowerOutput="9e6" ThrustCoEfficient=".8"/>' for v in (12, 25))
    text = f'<W RotorDiameter="200"><PerformanceTable AirDensity="1.0">{points}</PerformanceTable></W>'
    build(turbine=write(text, "high.wtg"))
    assert "air of 1 kg/m³" in doubts()


@pytest.mark.parametrize("turbulence", ["None", {"name": "none"}])
def test_a_wake_model_in_short(turbulence, tmp_path):
    model = {"name": "Bastankhah2014", "wake_expansion_coefficient": 0.05}
    analysis = DocumentNode({"wind_deficit_model": model, "turbulence_model": turbulence}, tmp_path)
    keys = read_wake(analysis, DocumentNode(None, tmp_path), 0.07)
    assert (keys["wake"].added_turbulence, keys["wake_decay"]) == (False, 0.05)


def test_a_turn_that_the_directions_cannot_follow_draws_a_warning(build, doubts):
    sites = {"lon": [3, 3.02], "lat": [51.7, 51.7]}
    build(sites=sites, substations=[{"lon": 3, "lat": 51.68}], crs="EPSG:3035", turbines=2, directions=36)
    assert "36 directions are too few" in doubts()  # a turn of 5.5° becomes one of 10°
