"""What is written reads back, and what `route` and `evaluate` start from."""

import csv
import io
import json

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import windfarm as wf
from windfarm.io.export import cable_schedule, cable_totals, csv_text, layout_csv
from windfarm.io.formats.geojson import to_geojson
from windfarm.io.instance.route_input import read_routing
from windfarm.io.windio import to_windio

XY = [(501e3, 57e5), (502e3, 57e5), (501e3, 5701e3), (502e3, 5701e3)]
NAMES = [
    ("<script>alert(1)</script>", "=1+1", "a_b & 50%", '@x, "y"; z'),
    ("007", "1e5", "-3", "+A"),
    ("NO", "null", "# 1", "Süd\n北"),
    ("'=1", "12", "12.0", "OSS 2"),
]
CABLES = [wf.Cable("=thin", 100, capacity_turbines=1), wf.Cable("thick", 300, capacity_turbines=2)]


@pytest.mark.parametrize("names", NAMES, ids=["markup", "numbers", "keywords", "lookalikes"])
def test_any_name_reads_back_from_every_format(names, build, two_strings, write):
    farm = build(sites=wf.Sites(XY, names), substations=[wf.Substation("=hub", 500e3, 57e5)], crs=32631, cables=CABLES)
    design = two_strings(farm)
    for name, text in {"a.csv": layout_csv(design), "a.geojson": to_geojson(design), **to_windio(design)}.items():
        assert wf.read_layout(write(text, name), farm) == design.layout, name


def test_no_exported_cell_is_a_formula(build, two_strings):
    design = two_strings(build(sites=wf.Sites(XY, NAMES[0]), cables=CABLES))
    sheets = layout_csv(design) + csv_text(cable_schedule(design)) + csv_text(cable_totals(design))
    cells = {cell for row in csv.reader(io.StringIO(sheets)) for cell in row}
    assert {"'=1+1", "'=thin", "a_b & 50%", "<script>alert(1)</script>"} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]


def test_the_schedule_and_its_totals_by_hand(build, two_strings):
    design = two_strings(build(substations=[(500e3, 57e5)]))
    schedule = pd.read_csv(io.StringIO(csv_text(cable_schedule(design))))
    assert schedule[["feeder", "from", "to", "cable", "length_m", "load_mw", "cost"]].to_numpy().tolist() == [
        [1, "A", "substation", "thick", 1000, 20, 300_000],
        [1, "B", "A", "thin", 1000, 10, 100_000],
        [2, "C", "substation", "thick", 1414.214, 20, 424_264.07],
        [2, "D", "C", "thin", 1000, 10, 100_000],
    ]
    totals = cable_totals(design).set_index("cable")[["cables", "length_m", "cost"]]
    np.testing.assert_allclose(totals.loc[["thin", "thick"]], [[2, 2000, 200_000], [2, 2414.2136, 724_264.07]])


@pytest.mark.parametrize("crs", ["EPSG:25831", "EPSG:32731", "EPSG:23031"])
def test_geojson_reads_back_within_a_centimetre(crs, build, two_strings, write):
    lease, zone = shapely.box(499e3, 5699e3, 503e3, 5702e3), shapely.box(502.2e3, 5700e3, 502.5e3, 5701e3)
    design = two_strings(build(crs=crs, boundary=lease, exclusions=zone))
    path = write(to_geojson(design), "layout.geojson")
    features = json.loads(path.read_bytes())["features"]
    degrees = np.array(
        [each["geometry"]["coordinates"] for each in features if each["properties"]["kind"] == "turbine"]
    )
    metres = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*degrees.T)
    assert np.abs(np.transpose(metres) - XY).max() < 0.01
    assert np.abs(wf.read_layout(path).xy - XY).max() < 0.01
    again = build(sites=path, substations=path, boundary=path, exclusions=path, layout=path)
    assert again.crs == crs
    assert max(again.boundary.hausdorff_distance(lease), again.exclusions.hausdorff_distance(zone)) < 0.01
    assert wf.evaluate(again).cable_cost == pytest.approx(design.cable_cost, rel=1e-6)


def test_geojson_needs_a_coordinate_system(build, two_strings):
    with pytest.raises(wf.InputError, match="names no crs"):
        to_geojson(two_strings(build()))


def test_a_layout_may_give_only_names_or_only_positions(build, write):
    farm = build()
    by_name = wf.read_layout(write("site,feeds\nB,a\nA,Substation"), farm)
    assert by_name == wf.Layout("BA", [XY[1], XY[0]], ["A", "substation"])
    assert wf.read_layout(write("x,y\n502000,5701000"), farm) == wf.Layout("D", [XY[3]], [""])


def test_numbers_as_names_survive_a_frame(build):
    frame = pd.DataFrame({"site": [1, 2], "x": [501e3, 502e3], "y": 57e5, "feeds": [None, 1]})
    assert wf.read_layout(frame, build()).feeds == ("", "1")


def test_a_turb_file_and_the_cbl_beside_it(write):
    write("7 370 99\n11\t390  99\n", "farm.cbl")
    farm = read_routing(write("0 0 -1\n1000  0 1\n2000\t500 1 \n", "farm.turb"), max_feeders=2)
    assert farm.substations == (wf.Substation("substation", 0, 0, 2),)
    assert (farm.layout.xy.tolist(), farm.clearance, farm.objective_unit) == ([[1000, 0], [2000, 500]], 0, "€")
    assert [(cable.capacity_turbines, cable.cost_per_m) for cable in farm.cables] == [(7, 370), (11, 390)]


def test_every_benchmark_instance_reads_as_numpy_reads_it(shared):
    paths = sorted(shared.glob("benchmarks/cable-routing/*.turb"))
    assert len(paths) == 10
    for path in paths:
        farm, rows = read_routing(path), np.loadtxt(path)
        assert farm.layout.xy.tolist() == rows[rows[:, 2] != -1, :2].tolist()
        assert farm.substation_xy.tolist() == rows[rows[:, 2] == -1, :2].tolist()
        cables = [[cable.capacity_turbines, cable.cost_per_m] for cable in farm.cables]
        assert cables == np.loadtxt(path.with_suffix(".cbl"), ndmin=2)[:, :2].tolist()


@pytest.mark.parametrize(
    ("text", "substations"),
    [
        ("name,x,y\nA,1000,0\nOSS-1,0,0\nB,2000,0", ()),
        ("name,x,y,kind\nA,1000,0,turbine\nHub,0,0,substation\nB,2000,0,turbine", ()),
        ("x,y,is_substation\n1000,0,no\n0,0,yes\n2000,0,no", ()),
        ("x,y\n1000,0\n2000,0", [(0, 0)]),
        ("x,y\n1000,0\n0,0\n2000,0", [(0, 0)]),
    ],
    ids=["by name", "by kind", "by flag", "given", "given and listed"],
)
def test_the_substation_among_positions(text, substations, write):
    farm = read_routing(write(text), cables=CABLES, substations=substations)
    assert (farm.substation_xy.tolist(), farm.layout.xy.tolist()) == ([[0, 0]], [[1000, 0], [2000, 0]])


def test_routing_finds_its_positions_beside_a_sheet_of_cables(workbook):
    book = workbook(turbines=[["x", "y"], [1000, 0], [2000, 0]], cables=[["from", "to"], ["T2", "T1"]])
    assert len(read_routing(book, cables=CABLES, substations=[(0, 0)]).layout) == 2


def test_routing_takes_its_rules_from_an_instance(example, write):
    farm = read_routing(write("x,y\n500500,5731000\n503000,5731000"), instance=example, max_feeders=1)
    assert (len(farm.layout), farm.clearance, farm.substations[0].max_feeders) == (2, 50, 1)
    assert farm.exclusions.equals(wf.load(example).exclusions)


@pytest.mark.parametrize(
    ("text", "cables", "message"),
    [
        ("x,y\n1000,0\n2000,0", CABLES, "no row is a substation"),
        ("name,x,y\nOSS,0,0\nA,1000,0", None, "routing needs a table of cable types"),
        ("name,x,y\nOSS,0,0\nA,1000,0\nB,1000,0", CABLES, "row 4: the site is coincident with that of row 3"),
        ("name,x,y\nOSS,0,0\nA,1000,0", [wf.Cable("a", 1, capacity_mw=40)], "the turbines' MW must be given"),
    ],
)
def test_routing_refuses_what_it_lacks(text, cables, message, write):
    with pytest.raises(wf.InputError, match=message):
        read_routing(write(text), cables=cables)
