"""Sites, boundaries, exclusion zones and substations, in metres or degrees."""

import json
import re

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist
from shapely.geometry import mapping

import windfarm as wf

ORIGIN = np.array([501_000, 5_700_000])
ELL = np.array([(0, 0), (4000, 0), (4000, 1000), (1000, 1000), (1000, 3000), (0, 3000)]) + ORIGIN  # 6 km²
ISLAND = np.array([(3000, 2000), (4000, 2000), (4000, 3000), (3000, 3000)]) + ORIGIN  # 1 km²
HOLE = np.array([(200, 200), (700, 200), (700, 700), (200, 700)]) + ORIGIN  # 0.25 km²
LEASE = shapely.MultiPolygon([shapely.Polygon(ELL, [HOLE]), shapely.Polygon(ISLAND)])
TO_DEGREES = pyproj.Transformer.from_crs(32631, 4326, always_xy=True).transform


def corners(**parts):
    return pd.DataFrame([(name, *xy) for name, ring in parts.items() for xy in ring], columns=["part", "x", "y"])


def in_degrees(geometry):
    return shapely.transform(geometry, TO_DEGREES, interleaved=False)


def collection(*geometries, **members):
    features = [{"type": "Feature", "properties": None, "geometry": mapping(each)} for each in geometries]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


PARTS = corners(main=ELL, island=ISLAND, reef=HOLE)
LEASES = {
    "shapely": lambda write: LEASE,
    "named parts": lambda write: write(PARTS.to_csv(index=False)),
    "parts in mixed case": lambda write: PARTS.replace({"part": {"main": "Main"}}).head(2).combine_first(PARTS),
    "merged cells": lambda write: PARTS.assign(part=PARTS.part.mask(PARTS.part.duplicated())),
    "flagged hole": lambda write: PARTS.assign(hole=PARTS.part == "reef"),
    "shuffled with an order": lambda write: PARTS.assign(order=range(14)).sample(frac=1, random_state=1),
    "closed rings": lambda write: np.vstack([[*ring, ring[0]] for ring in (ELL, ISLAND, HOLE)]),
    "several sources": lambda write: [corners(main=ELL, reef=HOLE), ISLAND.tolist()],
    "GeoJSON": lambda write: write(collection(*in_degrees(LEASE).geoms), "lease.geojson"),
    "a bare geometry": lambda write: write(json.dumps(mapping(in_degrees(LEASE))), "lease.JSON"),
    "GeoJSON in metres": lambda write: write(
        collection(LEASE, crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32631"}}), "a.geojson"
    ),
}


@pytest.mark.parametrize("form", LEASES)
def test_a_concave_boundary_in_two_parts_with_a_hole(form, build, write):
    farm = build(sites=None, boundary=LEASES[form](write), pitch=250, crs="EPSG:32631")
    assert farm.boundary.area == pytest.approx(6.75e6)
    assert farm.boundary.symmetric_difference(LEASE).area < 1


def test_a_lattice_on_a_square_can_be_counted(build):
    xy = build(sites=None, boundary=ISLAND, pitch=250).sites.xy - ISLAND[0]
    assert sorted(map(tuple, xy)) == [(x, y) for x in range(0, 1001, 250) for y in range(0, 1001, 250)]


@pytest.mark.parametrize("seed", range(6))
def test_sites_cover_any_boundary_and_keep_out_of_zones(seed, build):
    random = np.random.default_rng(seed)
    star = random.uniform(1000, 4000, 9) * np.exp(2j * np.pi * np.arange(9) / 9)
    lease = shapely.Polygon(np.column_stack([star.real, star.imag]) + ORIGIN).union(shapely.Polygon(ISLAND + 3000))
    zone, pitch = shapely.Point(ORIGIN + np.array([400, 0])).buffer(300), random.uniform(150, 400)
    xy = build(sites=None, boundary=lease, exclusions=zone, pitch=pitch).sites.xy
    points = shapely.points(xy)
    assert shapely.distance(lease, points).max() < 1e-3 and shapely.distance(zone, points).min() > 0
    assert pdist(xy).min() > pitch / 2 - 0.01
    outline = shapely.get_coordinates(lease.segmentize(50))
    assert KDTree(xy[shapely.distance(lease.boundary, points) < 1e-3]).query(outline)[0].max() < 1.5 * pitch
    anywhere = random.uniform(-4000, 7000, (2000, 2)) + ORIGIN
    assert KDTree(xy).query(anywhere[shapely.contains_xy(lease - zone, anywhere)])[0].max() < 1.5 * pitch


@pytest.mark.parametrize(
    ("longitude", "latitude", "crs"), [(3, 51.7, "EPSG:32631"), (-70.5, 41, "EPSG:32619"), (147, -38.8, "EPSG:32755")]
)
def test_degrees_are_projected_so_that_distances_hold(longitude, latitude, crs, build):
    east, north, _ = pyproj.Geod(ellps="WGS84").fwd([longitude] * 2, [latitude] * 2, [0, 90], [3000, 4000])
    farm = build(sites=pd.DataFrame({"Lat": north, "Lon": east}), substations=[{"lon": longitude, "lat": latitude}])
    assert farm.crs == crs
    assert pdist([farm.substation_xy[0], *farm.sites.xy]) == pytest.approx([3000, 4000, 5000], rel=5e-4)


def test_a_farm_may_straddle_the_date_line(build):
    sites = pd.DataFrame({"lon": [179.99, -179.99], "lat": 0})
    xy = build(sites=sites, substations=[{"lon": 180, "lat": 0.01}]).sites.xy
    assert pdist(xy) == pytest.approx([0.02 * 111_319.5], rel=2e-3)


def test_degrees_and_metres_mix_only_under_a_crs(build):
    station = [{"longitude": 3, "latitude": TO_DEGREES(500_000, 5_700_400)[1]}]
    assert build(substations=station, crs=32631).substation_xy[0] == pytest.approx([500_000, 5_700_400], abs=1e-3)
    with pytest.raises(wf.InputError, match="some positions are in degrees and some in metres"):
        build(substations=station)


def test_a_boundary_leaves_listed_sites_out_aloud(build):
    with pytest.warns(UserWarning, match="2 of 4 lie outside the boundary"):
        assert build(boundary=shapely.box(500e3, 5699e3, 501e3, 5702e3)).sites.names == ("A", "C")


def test_a_margin_widens_a_line_into_a_zone(build):
    pipeline = shapely.LineString([(502_100, 5_699_000), (502_100, 5_700_500)])
    assert build(exclusions=pipeline, exclusion_margin=150).usable.tolist() == [True, False, True, True]


def test_a_sites_table_may_hold_costs_fixed_turbines_and_substations(build, write):
    text = "name,type,x,y,Foundation cost [M€],Existing,max feeders\n"
    text += "A,WTG,1000,0,4.5,yes,\nHub,Substation,0,0,,,3\nB,WTG,2000,0,5,,\n"
    farm = build(sites=write(text), substations=None)
    assert farm.substations == (wf.Substation("Hub", 0, 0, 3),)
    assert farm.sites.names == ("A", "B")
    assert (farm.sites.foundation_cost.tolist(), farm.sites.fixed.tolist()) == ([4.5e6, 5e6], [True, False])


def test_foundation_costs_by_name_by_position_or_for_all(build):
    by_name = pd.DataFrame({"site": [*"dCBA"], "cost [k€]": [4, 3, 2, 1]})
    by_position = pd.DataFrame({"x": [500_900, 502_300], "y": 5_700_500, "cost": [1e6, 2e6]})
    for source, costs in ((by_name, [1e3, 2e3, 3e3, 4e3]), (by_position, [1e6, 2e6] * 2), (5e6, [5e6] * 4)):
        assert build(foundation_cost=source).sites.foundation_cost.tolist() == costs


def test_fixed_turbines_by_name_or_by_position(build):
    assert build(fixed=["B"]).sites.fixed.tolist() == [False, True, False, False]
    sites = build(fixed=[(501_000, 5_700_000), (503_000, 5_700_000)]).sites
    assert sites.xy[sites.fixed].tolist() == [[501_000, 5_700_000], [503_000, 5_700_000]]
    assert len(sites) == 5


def test_each_substation_has_its_own_limit_unless_one_is_set_for_all(build):
    stations = [{"name": "W", "x": 500e3, "y": 57e5, "max_feeders": 2}, {"name": "E", "x": 503e3, "y": 57e5}]
    assert [each.max_feeders for each in build(substations=stations).substations] == [2, None]
    assert [each.max_feeders for each in build(substations=stations, max_feeders=1).substations] == [1, 1]


GRID = {"sites": None, "boundary": ISLAND, "pitch": 100}
WRONG = {
    "row 4: the site is coincident with that of row 2": {"sites": "x,y\n501000,57e5\n502000,57e5\n501000.1,57e5"},
    "row 3, column 'site': 'A' repeats row 2": {"sites": "site,x,y\nA,501000,57e5\nA,502000,57e5"},
    "row 2, column 'fixed': 'perhaps' is neither yes nor no": {"sites": "x,y,fixed\n501000,57e5,perhaps"},
    "row 2, column 'x': positions such as (3, 51) look like degrees": {"boundary": "x,y\n3,51\n3.1,51\n3,51.1"},
    "rows from 2: the outline crosses itself": {"boundary": "x,y\n0,0\n900,900\n900,0\n0,900"},
    "row 2: a polygon needs three or more corners": {"exclusions": "x,y\n0,0\n900,900"},
    "there is no cost for site 'D'": {"foundation_cost": "site,cost\nA,1e6\nB,1e6\nC,1e6"},
    "row 2, column 'site': there is no site 'Z'": {"fixed": "site\nZ"},
    "the boundary lies within 4 m": {**GRID, "boundary": ELL / 1000},
    "substation 'substation' is 5,722 km from the nearest site": {"substations": [(3.0, 51.4)]},
    "are degrees given as metres, or two coordinates swapped": {"substations": [(5_700_400, 500_000)]},
    "unknown substation key 'max_feedrs'; did you mean 'max_feeders'": {
        "substations": [{"x": 500e3, "y": 57e5, "max_feedrs": 2}]
    },
    "there is no substation": {"substations": None},
    "lies in an exclusion zone": {"exclusions": shapely.Point(500_000, 5_700_400).buffer(10)},
    "a LineString has no area": {"exclusions": shapely.LineString(ELL[:2])},
    "the fixed turbine 'A' is in an exclusion zone": {"fixed": ["A"], "exclusions": shapely.Point(ORIGIN).buffer(9)},
    "are 1,000.0 m apart, but min_spacing is 1200 m": {"fixed": ["A", "B"], "min_spacing": 1200},
    "more turbines than fit: at least 5 are wanted on 4 usable sites": {"turbines": 5},
    "more turbines than fit: at least 20 are wanted, and no more than 9": {**GRID, "turbines": 20, "min_spacing": 500},
    "EPSG:3857 multiplies lengths by 1.43": {"crs": "EPSG:3857"},
    "must be in metres or degrees": {"crs": "EPSG:2263"},
    "crs 'UTM' is not a coordinate system": {"crs": "UTM"},
    "the crs is in degrees, but these positions are not": {"crs": "EPSG:4326"},
}


@pytest.mark.parametrize("message", WRONG)
def test_a_faulty_place_is_refused(message, build, write):
    keys = {
        key: write(value) if "\n" in str(value) and type(value) is str else value
        for key, value in WRONG[message].items()
    }
    with pytest.raises(wf.InputError, match=re.escape(message)):
        build(**keys)


def test_a_count_that_just_fits_is_not_refused(build):
    assert build(**GRID, turbines=9, min_spacing=500).turbines == (9, 9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"type":\n"Polygon",}', ", line 2: this is not JSON"),
        ("[1, 2]", ": this is not GeoJSON"),
        ("[" * 100_000, ": this is not GeoJSON"),
        ('{"type": "Polygon", "coordinates": [[[3, 51]]]}', ", feature 1: this is not a GeoJSON geometry"),
        ('{"type": "Point", "coordinates": [3, 51]}', ": the file holds no polygon"),
    ],
    ids=["syntax", "a list", "nesting", "one corner", "a point"],
)
def test_faulty_geojson_is_refused(text, message, build, write):
    with pytest.raises(wf.InputError, match=f"lease.geojson{message}"):
        build(boundary=write(text, "lease.geojson"))
