"""Paths, types and moved substations read back from each file that holds them."""

import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
import yaml
from designs import BENT, HOSTILE, XY, every_ability, result_of, small_farm, two_strings

import windfarm as wf
from windfarm.io.export import cable_schedule, csv_text, layout_csv
from windfarm.io.formats.geojson import to_geojson
from windfarm.io.windio import to_windio

AREA = shapely.box(499e3, 5699e3, 503e3, 5703e3) - shapely.box(501e3, 5701e3, 501.5e3, 5701.5e3)
IDLE = [wf.Substation("hub", 500e3, 57e5, movable=True), wf.Substation("idle", 502e3, 5701e3, movable=True)]


def files(design, write):
    texts = {"layout.csv": layout_csv(design), "layout.geojson": to_geojson(design), **to_windio(design)}
    return {name: write(text, name) for name, text in texts.items()}


def score(design):
    assert design.feasible
    return design.lcoe or 0, design.objective, design.cable_length, design.export_cost, design.turbine_cost


@pytest.mark.parametrize("types", [("small", "large"), HOSTILE[:2], ("s", "007"), ("turbine", "mast"), ("8", "8.0")])
def test_every_file_gives_the_same_score_with_the_farm_or_without(types, write):
    design = every_ability(types, crs="EPSG:25831")
    for name, path in files(design, write).items():
        for layout in (wf.read_layout(path, design.farm), wf.read_layout(path)):
            assert score(wf.evaluate(design.farm, layout)) == pytest.approx(score(design), rel=1e-7), name
            assert name == "layout.geojson" or layout == design.layout


def test_a_substation_without_a_feeder_reads_back_from_all_but_the_table(write, tmp_path):
    first = every_ability(substations=IDLE, crs="EPSG:25831", directions=12)
    places = first.layout.substations | {"idle": (501_800, 5_701_200)}
    design = wf.evaluate(first.farm, replace(first.layout, substations=places))
    folder = wf.save(result_of(design), tmp_path / "out").parent
    for path in (folder, folder / "layout.geojson", folder / "wind_energy_system.yaml"):
        assert score(wf.evaluate(design.farm, wf.read_layout(path, design.farm))) == pytest.approx(
            score(design), rel=1e-7
        )
    assert (
        score(wf.evaluate(design.farm, wf.read_layout(folder / "layout.csv", design.farm)))
        == score(first)
        != score(design)
    )


def test_the_tables_by_hand():
    design = every_ability()
    layout, schedule = (
        pd.read_csv(io.StringIO(each)) for each in (layout_csv(design), csv_text(cable_schedule(design)))
    )
    assert layout["type"].tolist() == ["small", "large", "small", "small"]
    np.testing.assert_array_equal(layout["substation_easting"], [499_900, np.nan, 499_900, np.nan])
    assert schedule[["from", "length_m", "load_mw"]][:2].to_numpy().tolist() == [["A", 1100, 25], ["B", 1250, 15]]
    assert list(shapely.from_wkt(schedule["path"][1]).coords) == BENT and schedule["path"].count() == 1


def test_a_path_too_long_for_excel_is_written_whole_with_a_warning(write):
    design = every_ability()
    line = shapely.get_coordinates(shapely.LineString(BENT).segmentize(1))
    design = wf.evaluate(design.farm, replace(design.layout, paths=[None, line, None, None]))
    with pytest.warns(UserWarning, match="the path from B is too long for a cell in Excel"):
        assert wf.read_layout(write(layout_csv(design)), design.farm) == design.layout


def test_geojson_has_the_cable_area_and_the_export_cable(build, write):
    path = write(to_geojson(every_ability(cable_area=AREA, crs="EPSG:25831")), "layout.geojson")
    (export,) = (each["properties"] for each in json.loads(path.read_bytes())["features"] if "export" in str(each))
    assert (export["kind"], export["length_m"], export["cable_cost"]) == ("export_cable", 50e3, 50e6)
    farm = build(cable_paths="bent", cable_area=path, boundary=path, substations=path, crs=25831)
    assert farm.cable_area.hausdorff_distance(AREA) < 0.01 and farm.boundary.area == pytest.approx(9e6)
    assert farm.substations[0].movable


@pytest.mark.parametrize("changes", [{}, {"cable_area": AREA}, {"objective": "energy"}, {"conventions": "paper"}])
def test_a_plant_is_valid_and_carries_every_rule(changes, write):
    design = every_ability(sites=wf.Sites(XY, "ABCD", fixed=[0, 1, 0, 0], types=["", "large", "", ""]), **changes)
    path, farm = write(*to_windio(design).values(), "plant.yaml"), design.farm
    pytest.importorskip("windIO").validate(str(path), "plant/wind_energy_system")
    again = wf.load(path)
    assert score(wf.evaluate(again)) == pytest.approx(score(design), rel=1e-11)
    for rule in ("cable_paths", "landing", "export_cost_per_m", "max_capacity_mw", "min_turbine_power"):
        assert getattr(again, rule) == getattr(farm, rule)
    assert again.sites.types == farm.sites.types and again.substations[0].movable
    assert again.visibility_graph.area.equals(farm.visibility_graph.area)


def test_a_farm_without_a_boundary_is_given_one_that_holds_its_bends(write):
    farm = small_farm(boundary=None, cable_paths="bent")
    line = [XY[1], (501_500, 5_699_000), XY[0]]
    design = wf.evaluate(farm, replace(two_strings(farm).layout, paths=[None, line, None, None]))
    assert score(wf.evaluate(wf.load(write(*to_windio(design).values(), "plant.yaml")))) == pytest.approx(score(design))


@pytest.mark.parametrize(
    ("changes", "number"),
    [
        ({}, 1),
        ({"cable_paths": "bent"}, 2),
        ({"substations": IDLE[:1]}, 2),
        ({"landing": (4e5, 57e5), "export_cost_per_m": 900}, 2),
        ({"max_capacity_mw": 90}, 2),
        ({"min_turbine_power": 1}, 2),
    ],
)
def test_only_a_plant_that_an_older_reader_would_misread_has_the_newer_format(changes, number):
    (text,) = to_windio(two_strings(small_farm(**changes))).values()
    assert yaml.safe_load(text)["wind_farm"]["windfarm"]["format"] == number


def test_a_plant_as_base_drops_what_the_new_keys_leave_without_meaning(write):
    design = every_ability()
    path = write(*to_windio(design).values(), "plant.yaml")
    with pytest.warns(UserWarning, match="'hub' is left out"):
        assert wf.build(base=path, substations=[wf.Substation("hub", 499_700, 57e5)]).layout.paths == ()
    one = wf.build(base=path, turbine=design.farm.turbine)
    assert (one.mixed, one.layout.types) == (False, ())
    priced = wf.build(base=path, turbine_types=[{"name": "large", "turbine_cost": 15e6}])
    assert (priced.rated_mw, *priced.type_costs, priced.layout.types) == (15, 15e6, ("", "large", "", ""))
