"""Records of masts, lidars, buoys and reanalyses, and roses that are not quite whole."""

import gzip

import numpy as np
import pytest

import windfarm as wf
from windfarm.io.parts.plausibility import mean_speed
from windfarm.io.windio import to_windio

PREAMBLE = "".join(f"Sensor {number}:\tcup\n" for number in range(150))
LOGGERS = {  # 8 m/s from the west at 100 m
    "NRG": PREAMBLE + "Timestamp\tCh1_Anem_100.00m_N_Avg_m/s\tCh1_Anem_100.00m_N_SD_m/s\tCh13_Vane_98.00m_Avg_Deg\n"
    "2024-01-01 00:00\t8\t1\t270",
    "WindCube": "Timestamp;40m Wind Speed (m/s);100m Wind Speed (m/s);100m Wind Speed max (m/s);"
    "100m Wind Direction (°)\n1;6;8;11;270",
    "ZX": "Time and Date,Wind Direction (deg) at 100m,Horizontal Wind Speed (m/s) at 100m,"
    "Vertical Wind Speed (m/s) at 100m\n1,270,8,0.1",
    "Campbell": "TOA5,site\nTIMESTAMP,Spd100mS,Spd100mSStd,Dir98m\nTS,Metres/Second,Metres/Second,Deg\n,Avg,Std,WVc\n"
    "1,8,1,270",
    "a row of heights": "time,wind_speed,wind_speed,wind_direction\nheight,10,100,100\n1,6,8,270\n2,6,8,270",
    "ERA5": "valid_time,latitude,longitude,u10,v10,u100,v100\n2024-01-01,54,3,1,1,8,0",
    "MERRA-2": "time,U100M,V100M,T2M\n1,8,0,280",
    "Open-Meteo": "latitude,longitude\n54,3\n\ntime,wind_speed_100m (km/h),wind_direction_100m (°)\n1,28.8,270",
    "gzip": gzip.compress(b"time,wd,ws\n1,270,8"),
}


@pytest.mark.parametrize("maker", LOGGERS)
def test_a_loggers_file(maker, build, write):
    wind = build(wind=write(LOGGERS[maker]), hub_height=100).wind
    assert (mean_speed(wind), wind.sectors[wind.frequency.argmax()]) == (8, 270)


def test_a_reanalysis_in_netcdf(build, tmp_path):
    with pytest.importorskip("netCDF4").Dataset(tmp_path / "era5.nc", "w") as dataset:
        dataset.createDimension("valid_time", 2)
        dataset.createDimension("latitude", 1)
        for name, values in {"u100": [0, 0], "v100": [7, 9]}.items():
            dataset.createVariable(name, float, ("valid_time", "latitude"))[:] = values
    wind = build(wind=tmp_path / "era5.nc").wind
    assert (mean_speed(wind), wind.sectors[wind.frequency.argmax()]) == (8, 180)


@pytest.mark.parametrize("gap", ["-999,-999", "999,99.0", "MM,MM", "90,9999", "-99,8", "90,-9999.9", "90,9.9e36"])
def test_the_usual_codes_are_gaps(gap, build, write):
    with pytest.warns(UserWarning, match="1 of 3 records"):
        wind = build(wind=write(f"time,wd,ws\n1,99,8\n2,{gap}\n3,99,8")).wind
    assert (mean_speed(wind), wind.frequency[10]) == (8, 1)


def test_a_height_in_the_header_is_sheared_or_warned_of(build, write):
    path = write("time,WS10M,WS50M,WD50M\n1,5,7,200")
    assert mean_speed(build(wind=path, hub_height=150, shear=0.11).wind) == pytest.approx(7 * 3**0.11)
    assert mean_speed(build(wind=path, hub_height=150, shear=0.11, wind_height=10).wind) == pytest.approx(5 * 15**0.11)
    with pytest.warns(UserWarning, match=f"at 50 m .* 150 m hub.* fit shear = {np.log(7 / 5) / np.log(5):.2f}"):
        build(wind=path, hub_height=150)


@pytest.mark.parametrize(
    ("rows", "doubt", "shares"),
    [
        ("270,8,1", "only 270° is listed", {270: 1}),
        ("330,8,.5\n0,8,.25\n60,8,.25", "30° wide", {330: 0.5, 0: 0.25, 60: 0.25}),
        ("0,8,.25\n180,8,.5\n360,8,.25", "frequencies are added", {0: 0.5, 180: 0.5}),
        ("0,8,.25\n180,8,.75\n360,8,.25", "counted once", {0: 0.25, 180: 0.75}),
    ],
)
def test_a_rose_that_is_not_once_round_the_compass(rows, doubt, shares, build, write):
    with pytest.warns(UserWarning, match=doubt):
        wind = build(wind=write(f"wd,ws,f\n{rows}")).wind
    assert {at: share for at, share in zip(wind.sectors, wind.frequency, strict=True) if share} == shares


def test_turbulence_by_direction_counts_and_reads_back(build, write, doubts):
    def energy(*intensities):
        rows = "".join(f"{90 * at},10,{each},0.25\n" for at, each in enumerate(intensities))
        farm = build(wind=write(f"wd,ws,ti,f\n{rows}"), wake="gaussian", directions=4)
        return wf.evaluate(farm, wf.Layout("AB", farm.sites.xy[:2], ["substation", "A"]))

    varying = energy(0.14, 0.04, 0.14, 0.04)  # the pair stands in line only for east and west winds
    assert "varies by direction" in doubts()
    assert varying.aep_gwh == pytest.approx(energy(*[0.04] * 4).aep_gwh)
    assert varying.net_power == pytest.approx(energy(*[0.09] * 4).net_power)
    again = wf.evaluate(wf.load(write(*to_windio(varying).values(), "plant.yaml")))
    assert (again.aep_gwh, again.net_power) == pytest.approx((varying.aep_gwh, varying.net_power))


def test_a_wasp_table_has_a_factor_and_an_offset(build, write):
    wind = build(wind=write("\n54 3 100\n2 2.0 15\n25 75\n4 1000 0\n5 0 1000\n", "mast.tab"), hub_height=100).wind
    assert (wind.sectors.tolist(), mean_speed(wind)) == ([15, 195], 0.25 * 7 + 0.75 * 9)
    assert mean_speed(build(wind=write("wd\tws\tf\n0\t8\t.5\n180\t8\t.5", "tabs.tab")).wind) == 8


def test_an_empty_sector_does_not_turn_a_wasp_tables_shares_into_counts(build, write):
    """The flag after the offset allows counts, but every sector that has any wind adds up to 1000."""
    text = "Mast\n54 3 100\n3 1.0 0 -1\n25 75 0\n4 1000 0 0\n5 0 1000 0\n"
    assert build(wind=write(text, "mast.tab"), hub_height=100).wind.frequency.tolist() == [0.25, 0.75, 0]
