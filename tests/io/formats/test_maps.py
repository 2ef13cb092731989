"""Positions and areas are read as charts and GIS programs give them, in any coordinate system."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Transformer

import windfarm as wf
from windfarm.io.formats.geojson import to_geojson
from windfarm.io.instance.route_input import read_routing

UTM = "EPSG:32631"
LEASE = shapely.box(499_500, 5_699_500, 503_000, 5_702_000)


def converted(shape, source, target):
    """Return `shape` converted from the coordinate system `source` to `target`."""
    return shapely.transform(shape, Transformer.from_crs(source, target, always_xy=True).transform, interleaved=False)


def geojson_text(*features):
    """Return GeoJSON text for pairs of a shape and its properties."""
    listed = [{"properties": fields, "geometry": shapely.geometry.mapping(shape)} for shape, fields in features]
    return json.dumps({"type": "FeatureCollection", "features": listed})


def write_layer(path, shape, crs, **options):
    """Save a shape that is in UTM metres as a layer of a map in the system `crs`."""
    wkb = np.array([converted(shape, UTM, crs).wkb], object)
    pytest.importorskip("pyogrio").raw.write(path, wkb, [], [], crs=crs, geometry_type=shape.geom_type, **options)


@pytest.mark.parametrize(
    ("name", "crs"), [("a.shp", "EPSG:23031"), ("a.gpkg", "EPSG:3857"), ("a.kml", "EPSG:4326"), ("a.shp.zip", UTM)]
)
def test_a_boundary_is_read_from_each_gis_format(name, crs, build, tmp_path):
    write_layer(tmp_path / name.removesuffix(".zip"), LEASE, crs, driver="KML" if name == "a.kml" else None)
    if name.endswith(".zip"):
        parts = list(tmp_path.iterdir())
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for part in parts:
                archive.write(part, f"lease/{part.name}")
    assert build(boundary=tmp_path / name, crs=UTM).boundary.hausdorff_distance(LEASE) < 0.05


def test_a_boundary_needs_its_layer_named_but_every_layer_excludes(build, tmp_path):
    path, zones = tmp_path / "a.gpkg", [shapely.box(x, 5_701_500, x + 100, 5_701_600) for x in (501e3, 502e3)]
    for layer, zone in zip(("wreck", "reef"), zones, strict=True):
        write_layer(path, zone, UTM, layer=layer)
    assert build(exclusions=path, crs=UTM).exclusions.area == pytest.approx(2e4)
    assert build(exclusions={"file": path, "sheet": "reef"}, crs=UTM).exclusions.equals(zones[1])
    with pytest.raises(wf.InputError, match="any of the layers wreck, reef"):
        build(boundary=path, crs=UTM)


def test_a_map_whose_content_is_not_of_its_extension_is_refused(build, write):
    pytest.importorskip("pyogrio")
    with pytest.raises(wf.InputError, match="is not what its ending says"):
        build(boundary=write("<OGRVRTDataSource><kml/></OGRVRTDataSource>", "a.kml"))


@pytest.mark.parametrize("kind", ["cable", "boundary", "turbine", "substation"])
def test_a_zone_of_any_kind_excludes(kind, build, write):
    zone = shapely.box(501e3, 5_701_500, 501_100, 5_701_600)
    assert build(exclusions=write(geojson_text((zone, {"kind": kind})), "z.geojson")).exclusions.equals(zone)


@pytest.mark.parametrize(
    "marks",
    [{"kind": ["WTG", "WTG", "anchor"]}, {"type": ["V164", "V164", "Met mast"]}, {"name": ["A", "B", "LiDAR 1"]}],
)
def test_a_point_that_is_something_else_is_no_turbine(marks):
    with pytest.warns(UserWarning, match="1 of 3 rows are left out"):
        assert len(wf.read_layout(pd.DataFrame({"x": [1e3, 2e3, 3e3], "y": 0} | marks))) == 2


@pytest.mark.parametrize("kinds", [["1", "2"], ["fixed", "floating"], ["turbine", "existing"]])
def test_rows_of_different_kinds_of_turbine_are_all_kept(kinds):
    with pytest.warns(UserWarning, match="all taken as the same turbine"):
        assert len(wf.read_layout(pd.DataFrame({"x": [1e3, 2e3], "y": 0, "type": kinds}))) == 2


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon\n54°30.75'N,03°15.000'W",
        "lat;lon\nN 54° 30′ 45″;W 3° 15′ 0″",
        "lat;lon\n54 30 45;-3:15",
        "lat,lon\n54.5125N,3.25 W",
        "Latitude (N),Longitude (W)\n54.5125,3.25",
        "Latitude (N),Longitude (W)\n54°30.75',3°15'W",
    ],
)
def test_degrees_are_read_in_each_notation(text, write):
    expected = converted(shapely.Point(-3.25, 54.5125), "EPSG:4326", "EPSG:32630")
    assert wf.read_layout(write(text)).xy[0] == pytest.approx([expected.x, expected.y], abs=1e-3)


@pytest.mark.parametrize("text", ["lat,lon\n3°15'W,54°30'N", "lat,lon\n54°75'N,3°W", "lat,lon (W)\n54,-3"])
def test_impossible_degrees_are_refused(text, write):
    with pytest.raises(wf.InputError, match="row 2"):
        wf.read_layout(write(text))


@pytest.mark.parametrize("form", ["map", "table"])
def test_a_long_edge_follows_its_parallel(form, build, write):
    lease = shapely.box(2.7, 51.4, 3.3, 51.5)
    corners = pd.DataFrame(lease.exterior.coords, columns=["lon", "lat"])
    source = write(geojson_text((lease, {})), "a.geojson") if form == "map" else corners
    middle = converted(shapely.Point(3, 51.4), "EPSG:4326", UTM)
    assert build(boundary=source, crs=UTM).boundary.exterior.distance(middle) < 0.1  # the chord is 40 m away


def test_degrees_score_the_same_in_any_crs(build, doubts):
    def energy(**keys):
        layout = pd.DataFrame({"lon": 3, "lat": 51.7 + 0.008 * np.arange(4)})
        wind = wf.Wind.weibull(np.arange(0, 360, 10), [1] + [0] * 35, [10] * 36, [2] * 36)
        places = {"sites": None, "layout": layout, "substations": [{"lon": 3, "lat": 51.69}]}
        return wf.evaluate(build(**places, wind=wind, directions=360, **keys)).aep_gwh

    assert energy(crs="EPSG:3035") == pytest.approx(energy(crs=UTM), rel=0.002)
    assert energy(crs="EPSG:3035", north="grid") > 1.05 * energy(crs=UTM)
    assert doubts() == ""
    build(crs="EPSG:25831", sites=[(700e3, 57e5), (701e3, 57e5)], substations=[(699e3, 57e5)])
    assert "true north is 2.25° west of grid north" in doubts()  # 2.88° of longitude × sin 51.4°


def test_a_design_is_cut_at_the_antimeridian_and_reads_back(write):
    lease = shapely.MultiPolygon([shapely.box(179.98, -17.02, 180, -17), shapely.box(-180, -17.02, -179.98, -17)])
    write(geojson_text((lease, {})), "lease.geojson")
    keys = 'boundary = "lease.geojson"\nsubstations = [{ lon = 179.995, lat = -17.01 }]\ncables = [{ turbines = 8 }]'
    positions = write("site,lon,lat\nA,-179.99,-17.005")
    farm = read_routing(positions, instance=write(f"format = 1\n{keys}", "farm.toml"))  # with no pitch or turbine
    layout = wf.Layout(["A"], farm.layout.xy, ["substation"])
    text = to_geojson(wf.evaluate(farm, layout))
    boundary, cable, *_ = (shapely.geometry.shape(feature["geometry"]) for feature in json.loads(text)["features"])
    assert (boundary.area, cable.length) == pytest.approx((lease.area, np.hypot(0.015, 0.005)), rel=1e-4)
    assert wf.read_layout(write(text, "out.geojson"), farm).xy == pytest.approx(layout.xy, abs=0.01)
