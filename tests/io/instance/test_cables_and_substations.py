"""The keys and columns for bent cables, movable substations and the export cable."""

import numpy as np
import pyproj
import pytest
import shapely

import windfarm as wf
from windfarm.io.instance.route_input import read_routing

LEASE = shapely.box(499_500, 5_699_500, 502_500, 5_701_500)
MOVABLE = [{"name": "hub", "x": 500_000, "y": 5_700_400, "movable": True}]
LINE = "502000 5700000, 501500 5700375, 501000 5700000"
BENT = [[502_000, 5_700_000], [501_500, 5_700_375], [501_000, 5_700_000]]


@pytest.fixture
def layout(write):
    return lambda path: write(f'site,feeds,path\nA,substation,\nB,A,"{path}"', "layout.csv")


def test_a_cable_area_is_read_like_a_boundary(build, write):
    corners = write("x,y\n499000,5699000\n503000,5699000\n503000,5702000\n499000,5702000")
    farm = build(cable_paths="Bent", cable_area=[corners, shapely.box(503e3, 5699e3, 504e3, 5700e3)])
    assert farm.bent and farm.visibility_graph.area.area == 13e6


@pytest.mark.parametrize(
    "text",
    [
        f"LINESTRING ({LINE})",
        "linestring(501000 5700000,501500 5700375,502000.2 5700000)",
        "LineString Z (502000 5700000 -30, 501500 5700375 -32, 501000 5700000 -31)",
        f"MULTILINESTRING (({LINE}))",
        "MULTILINESTRING ((502000 5700000, 501500 5700375), (501000 5700000, 501500 5700375))",
    ],
    ids=["plain", "backward and rounded", "with depths", "one piece", "two pieces"],
)
def test_a_path_as_a_gis_writes_it(text, build, layout):
    straight, bent = wf.read_layout(layout(text), build(cable_paths="bent")).paths
    assert (straight, bent.tolist()) == (None, BENT)


def test_an_empty_cell_is_straight_and_no_column_is_the_shortest_way(build, layout, write):
    farm = build(cable_paths="bent", exclusions=shapely.box(501_400, 5_699_900, 501_600, 5_700_300))
    straight = wf.evaluate(farm, wf.read_layout(layout(""), farm))
    shortest = wf.evaluate(farm, wf.read_layout(write("site,feeds\nA,substation\nB,A"), farm))
    assert [each.constraint for each in straight.violations] == ["exclusion"] and shortest.feasible
    assert shortest.cable_length - straight.cable_length == pytest.approx(2 * np.hypot(400, 100) - 800, abs=0.05)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("north", "'north' is not a line such as LINESTRING .* columns = { path = \"\" }"),
        (f"LINESTRING ({LINE}", "is not a line"),
        ("LINESTRING (502000 5700000, nan 0, 501000 5700000)", "is not a line"),
        ("LINESTRING EMPTY", "is not a line"),
        ("MULTILINESTRING ((502000 5700000, 501600 5700375), (501500 5700375, 501000 5700000))", "is not a line"),
        ("LINESTRING (502000 5700000, 501500 5700375, 501000 5700030)", "must run from B to A.* ends 30.0 m from A"),
    ],
)
def test_a_faulty_path_is_named_with_its_row(text, message, build, layout):
    with pytest.raises(wf.InputError, match=f"layout.csv, row 3, column 'path': .*{message}"):
        wf.read_layout(layout(text), build(cable_paths="bent"))


def test_a_straight_farm_leaves_paths_out_and_says_so(build, layout):
    with pytest.warns(UserWarning, match="its cables bend, but are taken as straight"):
        assert wf.read_layout(layout(f"LINESTRING ({LINE})"), build()).paths == ()


@pytest.mark.parametrize("form", ["keys", "table"])
def test_a_movable_substation_without_a_position_starts_where_it_may_stand(form, build, write):
    listed = [
        {"name": "one", "movable": True},
        {"name": "two", "movable": True},
        {"name": "old", "x": 500_500, "y": 57e5},
    ]
    table = write("name,x,y,movable\none,,,yes\ntwo,,,yes\nold,500500,5700000,no")
    farm = build(
        substations=listed if form == "keys" else table,
        boundary=LEASE,
        exclusions=LEASE.centroid.buffer(300),
        layout=write("site\nA\nB\nC\nD", "layout.csv"),
    )
    assert [each.movable for each in farm.substations] == [True, True, False]
    assert farm.substation_xy[2].tolist() == [500_500, 5_700_000]
    assert {each.constraint for each in wf.evaluate(farm).violations} == {"C3"}  # only the cables are missing


def test_a_movable_substation_takes_no_site_away(build):
    keys = {"sites": None, "boundary": LEASE, "pitch": 500}
    fixed = build(substations=[MOVABLE[0] | {"movable": False}], **keys)
    assert len(build(substations=MOVABLE, **keys).sites) == len(fixed.sites) + 1


def test_the_landing_in_metres_or_degrees(build, write):
    longitude, latitude = pyproj.Transformer.from_crs(32631, 4326, always_xy=True).transform(750e3, 57e5)
    forms = [750e3, 57e5], {"easting": 750e3, "northing": 57e5}, {"lon": longitude, "lat": latitude}
    for landing in (*forms, write("name,x [km],y [km]\nLandfall,750,5700")):
        assert build(landing=landing, export_cost_per_m=900, crs=32631).landing == pytest.approx(
            (750e3, 57e5), abs=1e-3
        )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cable_paths": "bend"}, "unknown cable_paths 'bend'; did you mean 'bent'"),
        ({"cable_area": LEASE}, 'it needs cable_paths = "bent"'),
        ({"cable_area": shapely.box(0, 0, 999, 999), "cable_paths": "bent"}, "the cable_area is 5,7.. km from"),
        ({"landing": (5e5, 57e5)}, "export_cost_per_m is missing, and landing needs it"),
        ({"export_cost_per_m": 900}, "landing is missing"),
        ({"landing": (3.1, 51.4), "export_cost_per_m": 900}, "the landing is .* km from .* are degrees given as"),
        ({"landing": [(5e5, 57e5), (6e5, 57e5)], "export_cost_per_m": 900}, "2 points, and the landing is one"),
        ({"landing": {"x": 5e5, "y": 57e5, "cost": 1}, "export_cost_per_m": 900}, "unknown landing key 'cost'"),
        ({"substations": [{"name": "hub", "movable": True}]}, "'hub' is movable, so it needs a boundary"),
        ({"substations": [{"name": "hub", "movable": False}]}, "no column for easting and northing"),
        ({"substations": [{"x": 5e5, "movable": True}], "boundary": LEASE}, "no column for northing"),
        ({"substations": [MOVABLE[0] | {"movable": "maybe"}]}, "'maybe' is neither yes nor no"),
        (
            {"substations": [{"name": "hub", "movable": True}], "boundary": LEASE, "exclusions": LEASE.buffer(1)},
            "substation 'hub' has nowhere to stand",
        ),
    ],
)
def test_a_faulty_key_is_refused(keys, message, build):
    with pytest.raises(wf.InputError, match=message):
        build(**keys)


@pytest.mark.parametrize(
    ("cells", "message"),
    [("500030,5700000", "'substation_easting': an earlier row puts substation 'hub' 30.0 m"), ("500000,", "empty")],
)
def test_rows_must_agree_where_a_substation_is(cells, message, build, write):
    path = write(f"site,feeds,substation_easting,substation_northing\nA,hub,500000,5700000\nC,hub,{cells}")
    with pytest.raises(wf.InputError, match=f"row 3, column .*{message}"):
        wf.read_layout(path, build(substations=MOVABLE, boundary=LEASE))


@pytest.mark.parametrize(
    "text",
    [
        "site,x,y,feeds,substation_easting,substation_northing\nA,500500,5731000,oss,503000,5731000",
        "site,x,y\nA,500500,5731000\nOSS,503000,5731000",
    ],
    ids=["in columns", "in a row"],
)
def test_routing_starts_a_movable_substation_where_the_positions_have_it(text, example, write):
    example.write_text(example.read_text().replace("max_feeders = 6", "max_feeders = 6, movable = true"))
    assert read_routing(write(text), instance=example).substations == (wf.Substation("OSS", 503e3, 5731e3, 6, True),)
