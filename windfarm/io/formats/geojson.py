"""GeoJSON, in and out."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import mapping, shape

from windfarm.errors import InputError
from windfarm.io.formats.coordinates import WGS84, Plane, in_degree_range, transform
from windfarm.io.formats.text import read_text
from windfarm.io.messages import error_at, reading
from windfarm.model.evaluation import Evaluation
from windfarm.model.network import Network

SUFFIXES = (".geojson", ".json")
DECIMALS = 9  # of a degree: a tenth of a millimetre
CABLE_FIELDS = ("site", "feeds", "cable", "length_m", "load_turbines", "load_mw", "loss_mw", "cable_cost")
TURBINE_FIELDS = ("site", "feeds", "power_mw")


class Feature(NamedTuple):
    number: int  # from 1, in the file's order
    geometry: shapely.Geometry
    properties: dict[str, Any]


def read_features(path: Path, plane: Plane) -> list[Feature]:
    """Every feature that has a geometry, in the plane's metres."""
    try:
        document = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise error_at(f"{path}, line {error.lineno}", f"this is not JSON: {error.msg}") from None
    except RecursionError:
        raise error_at(path, "this is not GeoJSON: it is nested too deeply") from None
    if not isinstance(document, dict) or not isinstance(listed := document.get("features", [document]), list):
        raise error_at(path, "this is not GeoJSON: it holds no feature or geometry")
    features = [_feature(path, number, item) for number, item in enumerate(listed, 1)]
    features = [feature for feature in features if not feature.geometry.is_empty]
    if not features:
        raise error_at(path, "the file holds no geometry")
    with reading(path):
        shapes = shapely.transform([feature.geometry for feature in features], lambda xy: _place(xy, document, plane))
    return [feature._replace(geometry=moved) for feature, moved in zip(features, shapes, strict=True)]


def _feature(path: Path, number: int, item: Any) -> Feature:
    try:
        geometry = item.get("geometry", item)
        with np.errstate(invalid="ignore"):
            geometry = shapely.Point() if geometry is None else shape(geometry)
        if not np.isfinite(shapely.get_coordinates(geometry)).all():
            raise ValueError("a coordinate is not a number")
        return Feature(number, geometry, dict(item.get("properties") or {}))
    except (AttributeError, LookupError, TypeError, ValueError, ShapelyError) as error:
        raise error_at(f"{path}, feature {number}", f"this is not a GeoJSON geometry ({error})") from None


def _place(xy: np.ndarray, document: dict[str, Any], plane: Plane) -> np.ndarray:
    """The standard says WGS 84, but GIS programs also write a `crs` member, or metres without one."""
    if named := document.get("crs"):
        try:
            source = named if isinstance(named, str) else named["properties"]["name"]
        except (KeyError, TypeError):
            raise InputError("its crs member has no name") from None
        return plane.project(xy, source)
    return plane.project(xy, laid_out_in=document.get("projected_crs")) if in_degree_range(xy) else plane.place(xy)


def to_geojson(evaluation: Evaluation) -> str:
    """Turbines, substations, cables, boundary and exclusion zones in WGS 84, told apart by the property `kind`."""
    crs = evaluation.farm.crs
    if crs is None:
        raise InputError(f"GeoJSON needs a coordinate system, and {evaluation.farm.name} names no crs")
    kinds, shapes, properties = zip(*_parts(evaluation), strict=True)
    degrees = shapely.transform(shapes, lambda xy: transform(xy, crs, WGS84).round(DECIMALS))
    features = (
        {"type": "Feature", "properties": {"kind": kind, **fields}, "geometry": mapping(geometry)}
        for kind, geometry, fields in zip(kinds, shapely.orient_polygons(degrees), properties, strict=True)
    )
    lines = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in features)
    return f'{{"type": "FeatureCollection", "projected_crs": {json.dumps(crs)}, "features": [\n{lines}\n]}}\n'


def _parts(evaluation: Evaluation) -> Iterator[tuple[str, shapely.Geometry, dict[str, Any]]]:
    farm, frame = evaluation.farm, evaluation.to_frame()
    network = Network.of(farm, evaluation.layout)
    for kind, area in (("boundary", farm.boundary), ("exclusion", farm.exclusions)):
        if area is not None and not area.is_empty:
            yield kind, area, {}
    cables = frame.filter(CABLE_FIELDS).to_dict("records")
    for turbine in network.cabled:
        yield "cable", shapely.LineString(network.xy[[turbine, network.parent[turbine]]]), cables[turbine]
    for point, fields in zip(network.xy, frame.filter(TURBINE_FIELDS).to_dict("records"), strict=False):
        yield "turbine", shapely.Point(point), fields
    for station in farm.substations:
        yield "substation", shapely.Point(station.easting, station.northing), {"site": station.name}
