"""GeoJSON, in and out."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.errors import ShapelyError
from shapely.geometry import mapping, shape

from windfarm.errors import InputError
from windfarm.io.formats.coordinates import WGS84, Plane, in_degree_range, unwrapped
from windfarm.io.formats.text import read_text
from windfarm.io.messages import error_at, reading, record
from windfarm.model.evaluation import Evaluation
from windfarm.model.network import Network

SUFFIXES = (".geojson", ".json")
OUR_MEMBER = "projected_crs"  # names the system in which a design of ours was laid out
DECIMALS = 9  # of a degree: a tenth of a millimetre
CABLE_FIELDS = ("site", "feeds", "cable", "length_m", "load_turbines", "load_mw", "loss_mw", "cable_cost")
TURBINE_FIELDS = ("site", "type", "feeds", "power_mw")


class Feature(NamedTuple):
    number: int  # from 1, in the file's order
    geometry: shapely.Geometry
    properties: dict[str, Any]


def read_geojson(path: Path, plane: Plane) -> tuple[list[Feature], bool]:
    """Every feature that has a geometry, in the plane's metres, and whether windfarm wrote the file."""
    try:
        document = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise error_at(f"{path}, line {error.lineno}", f"this is not JSON: {error.msg}") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise error_at(path, "this is not GeoJSON: it is nested too deeply, or a number is too long") from None
    if not isinstance(document, dict) or not isinstance(listed := document.get("features", [document]), list):
        raise error_at(path, "this is not GeoJSON: it holds no feature or geometry")
    features = [_feature(path, number, item) for number, item in enumerate(listed, 1)]
    with reading(path):
        return placed(features, plane, _named_crs(document), document.get(OUR_MEMBER)), OUR_MEMBER in document


def placed(features: list[Feature], plane: Plane, crs: Any, laid_out_in: Any = None) -> list[Feature]:
    """Features in the plane's metres. Without a `crs` they are in WGS 84, or else in those metres already."""
    record().leave_out(f"feature {each.number} (no geometry)" for each in features if each.geometry.is_empty)
    features = [feature for feature in features if not feature.geometry.is_empty]
    if not features:
        raise InputError("the file holds no geometry")

    def place(xy: np.ndarray) -> np.ndarray:
        if not (np.abs(xy) <= 1e8).all():
            raise InputError("a coordinate is not a number, or is too large for a place on Earth")
        return (
            plane.project(xy, crs or WGS84, laid_out_in=laid_out_in) if crs or in_degree_range(xy) else plane.place(xy)
        )

    shapes = shapely.transform([feature.geometry for feature in features], place)
    return [feature._replace(geometry=moved) for feature, moved in zip(features, shapes, strict=True)]


def _feature(path: Path, number: int, item: Any) -> Feature:
    try:
        geometry = item.get("geometry", item)
        with np.errstate(invalid="ignore"):
            geometry = shapely.Point() if geometry is None else shape(geometry)
        if not np.isfinite(shapely.get_coordinates(geometry)).all():
            raise ValueError("a coordinate is not a number")
        return Feature(number, geometry, dict(item.get("properties") or {}))
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError, RecursionError, ShapelyError) as error:
        raise error_at(f"{path}, feature {number}", f"this is not a GeoJSON geometry ({error})") from None


def _named_crs(document: dict[str, Any]) -> Any:
    """The standard says WGS 84, but GIS programs also write a `crs` member."""
    named = document.get("crs")
    try:
        return named["properties"]["name"] if named and not isinstance(named, str) else named
    except (KeyError, TypeError):
        raise InputError("its crs member has no name") from None


def to_geojson(evaluation: Evaluation) -> str:
    """Turbines, substations, cables and areas in WGS 84, told apart by the property `kind`."""
    crs = evaluation.farm.crs
    if crs is None:
        raise InputError(f"GeoJSON needs a coordinate system, and {evaluation.farm.name} names no crs")
    kinds, shapes, properties = zip(*_parts(evaluation), strict=True)
    degrees = shapely.transform(
        [_cut(each) for each in shapely.transform(shapes, unwrapped(crs))], lambda xy: xy.round(DECIMALS)
    )
    features = (
        {"type": "Feature", "properties": {"kind": kind, **fields}, "geometry": mapping(geometry)}
        for kind, geometry, fields in zip(kinds, shapely.orient_polygons(degrees), properties, strict=True)
    )
    lines = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in features)
    return f'{{"type": "FeatureCollection", "{OUR_MEMBER}": {json.dumps(crs)}, "features": [\n{lines}\n]}}\n'


def _cut(shape: shapely.Geometry) -> shapely.Geometry:
    """In two, if it crosses the antimeridian (RFC 7946, §3.1.9)."""
    west, _, east, _ = shape.bounds
    if east <= 180:
        return shape
    if west >= 180:
        return translate(shape, -360)
    halves = shape & shapely.box(0, -90, 180, 90), translate(shape & shapely.box(180, -90, 360, 90), -360)
    parts = [
        part for part in shapely.get_parts(halves) if shapely.get_dimensions(part) == shapely.get_dimensions(shape)
    ]
    return shapely.MultiPolygon(parts) if shape.area else shapely.MultiLineString(parts)


def _parts(evaluation: Evaluation) -> Iterator[tuple[str, shapely.Geometry, dict[str, Any]]]:
    farm, frame = evaluation.farm, evaluation.to_frame()
    network = Network.of(farm, evaluation.layout)
    for kind, area in (("boundary", farm.boundary), ("cable_area", farm.cable_area), ("exclusion", farm.exclusions)):
        if area is not None and not area.is_empty:
            yield kind, area, {}
    cables = frame.filter(CABLE_FIELDS).to_dict("records")
    for turbine in network.cabled:
        yield "cable", shapely.LineString(network.lines[turbine]), cables[turbine]
    for point, fields in zip(network.xy, frame.filter(TURBINE_FIELDS).to_dict("records"), strict=False):
        yield "turbine", shapely.Point(point), fields
    for station, point in zip(farm.substations, network.xy[network.turbines :], strict=True):
        yield (
            "substation",
            shapely.Point(point),
            {"site": station.name} | ({"movable": True} if station.movable else {}),
        )
        if farm.landing is not None and farm.cabled:
            line = shapely.LineString([point, farm.landing])
            yield (
                "export_cable",
                line,
                {"site": station.name, "length_m": line.length, "cable_cost": line.length * farm.export_cost_per_m},
            )
