"""Any bytes give a value or an InputError, and a table reads back the same in any accepted form."""

import bz2
import csv
import gzip
import io
import lzma
import os
import re
import zipfile
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import windfarm as wf
from windfarm.io.formats import text as text_files

pytestmark = pytest.mark.usefixtures("doubts")
SEEDED = settings(
    max_examples=int(os.environ.get("WINDFARM_EXAMPLES", 15)),
    derandomize=True,
    database=None,
    deadline=5000,
    suppress_health_check=list(HealthCheck),
)


def zipped(name, data):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def as_workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


RING = "[[3.0, 51.4], [3.1, 51.4], [3.1, 51.5], [3.0, 51.5], [3.0, 51.4]]"
TURBINE = (
    "{rotor_diameter: 200, hub_height: 120, performance: {rated_power: 1e7, Cp_curve: {Cp_values: [0.4, 0.4], "
    "Cp_wind_speeds: [4, 25]}, Ct_curve: {Ct_values: [0.8, 0.2], Ct_wind_speeds: [4, 25]}}}"
)
PLANT = f"""\
site:
  boundaries: {{circle: {{center: {{x: 0, y: 0}}, radius: 1500}}}}
  energy_resource:
    wind_resource:
      wind_direction: [0, 180]
      wind_speed: [8, 12]
      probability: {{data: [[0.1, 0.3], [0.2, 0.4]], dims: [wind_speed, wind_direction]}}
      turbulence_intensity: {{data: [0.1, 0.05], dims: [wind_direction]}}
      shear: {{alpha: 0.1, h_ref: 90}}
wind_farm:
  layouts: [{{coordinates: {{x: [1000, 0], y: [0, 900]}}, turbine_identifiers: [a, b]}}]
  turbines: {TURBINE}
  electrical_substations: [{{electrical_substation: {{coordinates: {{x: [0], y: [0]}}}}}}]
  electrical_collection_array:
    edges: [[0, -1, 0], [1, -1, 0]]
    cables: {{cable_type: [0], capacity: [45], cost: [300]}}
attributes: {{analysis: {{wind_deficit_model: {{name: Jensen, wake_expansion_coefficient: {{k_a: 0.04, k_b: 0}}}}}}}}
"""
SAMPLES = {  # by key and file name
    "sites a.csv": "site,x [m],y,fixed,kind\nA,501000,5700000,1,wtg\nB,502000.5,5700000,0,wtg\nC,1,2,0,mast\n",
    "sites a.xlsx": as_workbook([["x", "y"], [501000, 5700000], [502000, 5700000]]),
    "sites a.zip": zipped("a.csv", "x,y\n501000,5700000\n502000,5700000\n"),
    "layout a.csv": "site;lat;lon;feeds\nA;51°27.0'N;3°01'E;OSS\nB;51,46;3,02;A\nOSS;51,44;3;\n",
    "layout a.turb": "500000 5700400 -1\n501000 5700000 1\n",
    "layout a.json": '{"features": [{"properties": {"name": "A"}, '
    '"geometry": {"type": "Point", "coordinates": [3, 51.4]}}]}',
    "boundary a.geojson": f'{{"crs": "EPSG:4326", "type": "Polygon", "coordinates": [{RING}]}}',
    "boundary a.csv": "part,order,x,y\na,1,500000,5699000\na,2,503000,5699000\na,3,503000,5709000\n",
    "exclusions a.kml": "<kml><Placemark><Polygon><outerBoundaryIs><LinearRing><coordinates>3.1,51.4 3.2,51.4 3.2,51.5 "
    "3.1,51.4</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></kml>",
    "turbine a.csv": "speed,power,ct\nm/s,kW,-\n4,500,0.8\n12,10000,0.75\n25,10000,0.2\n",
    "turbine a.yaml": "rotor_diameter: 200\npower_thrust_table: "
    "{wind_speed: [4, 25], power: [0.4, 0.05], thrust: [0.8, 0.1]}",
    "turbine a.wtg": '<W RotorDiameter="200"><PerformanceTable AirDensity="1.2"><StartStopStrategy LowSpeedCutIn="4"/>'
    '<DataPoint WindSpeed="3" PowerOutput="0" ThrustCoEfficient="0.8"/>'
    '<DataPoint WindSpeed="25" PowerOutput="9e6" ThrustCoEfficient="0.8"/></PerformanceTable></W>',
    "wind a.csv": "time,ws 80m,ws 100m,wd,ti\n1,7,8,270,0.1\n2,8,9,90,0.05\n3,-999,9,10,\n",
    "wind b.csv": "direction,f,A,k,ti\n0,0.5,9,2,7\n180,0.5,10,2,9\n",
    "wind c.csv": "direction,5,10\nN,5,45\nS,10,40\n",
    "wind d.csv": "wd,ws,f\n260,8,0.5\n270,9,0.25\n270,8,0.25\n",
    "wind a.csv.gz": gzip.compress(b"time,u,v\n1,3,8\n", mtime=0),
    "wind a.srw": "1,2,3\ntitle\nSpeed,Direction\nm/s,Degrees\n100,100\n8,270\n9,270\n9,10\n",
    "wind a.tab": "Mast\n54 3 100\n2 1.0 0\n25 75\n8 1000 0\n9 0 1000\n",
    "cables a.csv": "name,size,current,voltage,cost\na,3x240,480,38/66,300\n",
    "cables a.yaml": "name: a\ncurrent_capacity: 775\nrated_voltage: 66\n",
    "interference a.csv": "from,to,loss\nA,B,0.1\n",
    "load a.yaml": PLANT,
    "load a.toml": "format = 1\nturbines = 1\nsites = [[1000, 0]]\nsubstations = [{ x = 0, y = 0 }]\n"
    'crs = "EPSG:32631"\ncables = [{ turbines = 2 }]\nexclusions = { file = "none.csv", missing = [1] }\n',
}
PIECES = st.sampled_from(
    [
        *b'0 -1 99 1e999 1e-320 1e25 nan null true x , ; : " [ ] { } [] {} [[1]] - # . &a *a !!int'.split(),
        *(b"", b" ", b"\n", b"\0", b"\xff", b"9" * 400),
    ]
)


@st.composite
def damaged(draw, sample):
    """The sample with a few of its words or bytes replaced, or else any bytes at all."""
    if draw(st.integers(0, 9)) == 9:
        return draw(st.binary(max_size=200))
    parts = re.findall(rb"[\w.]+|.", sample, re.DOTALL)
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(parts) - 1))
        parts[at] = draw(PIECES | st.binary(max_size=2))
    return b"".join(parts)


@pytest.mark.parametrize("sample", SAMPLES)
@SEEDED
@given(data=st.data())
def test_any_bytes_give_a_value_or_an_input_error(sample, data, build, write):
    (key, name), content = sample.split(), SAMPLES[sample]
    path = write(data.draw(damaged(content.encode() if isinstance(content, str) else content)), name)
    with suppress(wf.InputError):
        assert isinstance(wf.load(path) if key == "load" else build(**{key: path}, crs="EPSG:32631"), wf.Farm)


NAMES = st.from_regex(r"[A-Zé海][a-zø ,;\"]{0,4}[0-9]", fullmatch=True).filter(lambda name: name[0] not in "SO")
PACKING = {".csv": bytes, ".csv.gz": gzip.compress, ".bz2": bz2.compress, ".xz": lzma.compress}
PACKING[".zip"] = lambda data: zipped("table.csv", data)


@settings(SEEDED, max_examples=3 * SEEDED.max_examples)
@given(
    sites=st.dictionaries(NAMES, st.tuples(*[st.integers(10**5, 10**9)] * 2), min_size=1, max_size=5),
    order=st.permutations(range(3)),
    header=st.sampled_from([("site", "x", "y", 1), ("Turbine ID", "Easting [km]", "Northing (km)", 1000)]),
    style=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", ",,"]),
    title=st.sampled_from([[], [["Site coordinates"], []], [["# exported"]]]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    ending=st.sampled_from([*PACKING, ".xlsx"]),
)
def test_a_table_reads_back_the_same(sites, order, header, style, title, encoding, line_end, ending, write):
    xy, (delimiter, mark) = np.array(list(sites.values())) / 100, style
    rows = [header, *([name, *point] for name, point in zip(sites, (xy / header[3]).tolist(), strict=True))]
    rows = title + [[row[at] for at in order] for row in rows]
    typed = ([f"{cell:.5f}".replace(".", mark) if isinstance(cell, float) else cell for cell in row] for row in rows)
    csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator=line_end).writerows(typed)
    data = as_workbook(rows) if ending == ".xlsx" else PACKING[ending](text.getvalue().encode(encoding))
    layout = wf.read_layout(write(data, f"table{ending}"))
    assert layout.sites == tuple(sites)
    np.testing.assert_allclose(layout.xy, xy, rtol=1e-12)


@pytest.mark.parametrize("ending", [".csv.gz", ".bz2", ".xz", ".zip", ".kmz", ".xlsx"])
def test_what_is_packed_keeps_to_the_limit_once_unpacked(ending, write, monkeypatch):
    monkeypatch.setattr(text_files, "MAX_FILE_BYTES", 10_000)
    path = write(PACKING.get(ending, PACKING[".zip"])(b"x,y\n" + b"1,2\n" * 10_000), f"big{ending}")
    with pytest.raises(wf.InputError, match="unpacked, it is larger than the limit"):
        wf.read_layout(path)


@pytest.mark.parametrize("text", ["- " * 100_000, "[a, " * 100_000, "&a [*a]"], ids=["lists", "brackets", "itself"])
def test_yaml_without_end_is_refused(text, write):
    with pytest.raises(wf.InputError, match=r"nested too deeply|more than"):
        wf.load(write(text, "plant.yaml"))
