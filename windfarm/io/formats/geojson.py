"""Reading and writing GeoJSON (RFC 7946), the plain-text format for maps.

A map is a list of *features*, each a geometry (a point, line or polygon) with named properties.
`read_geojson` returns them in the farm's metres, to which a `Plane` converts them. `to_geojson`
writes a design for its results folder. A *crs* is a coordinate system; GeoJSON's standard one is
WGS 84, in longitude and latitude.

The *log* records how an input was read, for `windfarm check` to show.
"""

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
from windfarm.io.formats.coordinates import WGS84, Plane, continuous_degrees_converter, in_degree_range
from windfarm.io.formats.text import read_text
from windfarm.io.messages import current_log, error_at, locate_errors
from windfarm.model.arrays import Floats
from windfarm.model.evaluation import Evaluation
from windfarm.model.farm import export_landing
from windfarm.model.network import Network
from windfarm.model.sites import MAX_COORDINATE

GEOJSON_SUFFIXES = (".geojson", ".json")

# Only files that windfarm wrote have this key. It names the system in which the design was laid out.
_DESIGN_CRS_KEY = "projected_crs"
_DEGREE_DECIMALS = 9  # a tenth of a millimetre
# "site" names a turbine, and "feeds" names the turbine or substation to which its cable runs.
_CABLE_PROPERTIES = ("site", "feeds", "cable", "length_m", "load_turbines", "load_mw", "loss_mw", "cable_cost")
_TURBINE_PROPERTIES = ("site", "type", "feeds", "power_mw")


class Feature(NamedTuple):
    """One geometry of a map, with its properties."""

    number: int  # from 1, in the file's order
    geometry: shapely.Geometry
    properties: dict[str, Any]


def read_geojson(path: Path, plane: Plane) -> tuple[list[Feature], bool]:
    """Return the features that have a geometry, in metres, and whether windfarm wrote the file.

    The file may hold a collection of features, one feature, or one bare geometry. A file that windfarm
    wrote holds a whole design, from which the caller must pick the features of the kind that it wants.
    """
    document = _load_json(path)
    items = document.get("features", [document]) if isinstance(document, dict) else None
    if not isinstance(items, list):
        raise error_at(path, "this is not GeoJSON: it holds no feature or geometry")
    features = [_parse_feature(path, number, item) for number, item in enumerate(items, 1)]
    with locate_errors(path):
        features = project_features(features, plane, _stated_crs(document), document.get(_DESIGN_CRS_KEY))
    return features, _DESIGN_CRS_KEY in document


def project_features(features: list[Feature], plane: Plane, crs: Any, laid_out_in: Any = None) -> list[Feature]:
    """Convert features from `crs` to the farm's metres. Those without a geometry are logged and left out.

    If `crs` is None, coordinates that could be degrees are taken as WGS 84, and others as the farm's
    metres. `laid_out_in` is the system in which a saved design was made, which `plane` adopts if it
    has none yet. Raises an `InputError` if no feature has a geometry, or a coordinate is impossible.
    """
    empty = [feature for feature in features if feature.geometry.is_empty]
    current_log().leave_out(f"feature {feature.number} (no geometry)" for feature in empty)
    features = [feature for feature in features if not feature.geometry.is_empty]
    if not features:
        raise InputError("the file holds no geometry")

    def to_metres(xy: Floats) -> Floats:
        """Convert the vertices of all the features at once, so that one guess at their system holds for all."""
        if not (np.abs(xy) <= MAX_COORDINATE).all():
            raise InputError("a coordinate is not a number, or is too large for a place on Earth")
        if crs or in_degree_range(xy):
            return plane.project(xy, crs or WGS84, laid_out_in=laid_out_in)
        return plane.convert_xy(xy)  # unchanged, or refused if the plane expects positions in degrees

    geometries = shapely.transform([feature.geometry for feature in features], to_metres)
    return [feature._replace(geometry=geometry) for feature, geometry in zip(features, geometries, strict=True)]


def _load_json(path: Path) -> Any:
    """Parse a JSON file, and raise an `InputError` that names the file if that fails."""
    text = read_text(path)
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise error_at(f"{path}, line {error.lineno}", f"this is not JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise error_at(path, "this is not GeoJSON: it is nested too deeply, or a number is too long") from None


def _parse_feature(path: Path, number: int, item: Any) -> Feature:
    """Make a `Feature` from the JSON of a feature or a bare geometry. A null geometry becomes empty."""
    try:
        geometry_json = item.get("geometry", item)
        with np.errstate(invalid="ignore"):
            geometry = shapely.Point() if geometry_json is None else shape(geometry_json)
        if not np.isfinite(shapely.get_coordinates(geometry)).all():
            raise ValueError("a coordinate is not a number")
        return Feature(number, geometry, dict(item.get("properties") or {}))
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError, RecursionError, ShapelyError) as error:
        raise error_at(f"{path}, feature {number}", f"this is not a GeoJSON geometry ({error})") from None


def _stated_crs(document: dict[str, Any]) -> Any:
    """Return the name of the coordinate system in the document's `crs` member, if it has one.

    The standard allows only WGS 84, but GIS programs also write other systems and name them there.
    """
    member = document.get("crs")
    if not member or isinstance(member, str):
        return member
    try:
        return member["properties"]["name"]
    except (KeyError, TypeError):
        raise InputError("its crs member has no name") from None


def to_geojson(evaluation: Evaluation) -> str:
    """Return a design as GeoJSON text in WGS 84, with one feature on each line.

    The features are areas, cables, turbines, substations and export cables, told apart by their property `kind`.
    Raises an `InputError` if the farm has no crs, since its metres then cannot be turned into degrees.
    """
    crs = evaluation.farm.crs
    if crs is None:
        raise InputError(f"GeoJSON needs a coordinate system, and {evaluation.farm.name} names no crs")
    geometries, properties = zip(*_design_features(evaluation), strict=True)
    # For a farm that straddles 180°, this conversion lets longitudes run on past 180, so that shapes stay whole.
    in_degrees = shapely.transform(geometries, continuous_degrees_converter(crs))
    cut = [_cut_at_antimeridian(geometry) for geometry in in_degrees]
    rounded = shapely.transform(cut, lambda xy: xy.round(_DEGREE_DECIMALS))
    oriented = shapely.orient_polygons(rounded)  # The standard wants outlines anticlockwise.
    features = (
        {"type": "Feature", "properties": feature_properties, "geometry": mapping(geometry)}
        for geometry, feature_properties in zip(oriented, properties, strict=True)
    )
    lines = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in features)
    return f'{{"type": "FeatureCollection", "{_DESIGN_CRS_KEY}": {json.dumps(crs)}, "features": [\n{lines}\n]}}\n'


def _cut_at_antimeridian(geometry: shapely.Geometry) -> shapely.Geometry:
    """Bring a geometry whose longitudes may run on past 180° into the range from -180° to 180°.

    One that crosses that meridian is cut in two there, as RFC 7946 asks in §3.1.9.
    """
    west, _, east, _ = geometry.bounds
    if east <= 180:
        return geometry
    if west >= 180:
        return translate(geometry, -360)
    before_meridian = geometry & shapely.box(0, -90, 180, 90)
    beyond_meridian = translate(geometry & shapely.box(180, -90, 360, 90), -360)
    # Where the geometry only touches the meridian, the cut leaves a stray point or line to drop.
    dimension = shapely.get_dimensions(geometry)
    all_parts = shapely.get_parts([before_meridian, beyond_meridian])
    parts = [part for part in all_parts if shapely.get_dimensions(part) == dimension]
    return shapely.MultiPolygon(parts) if geometry.area else shapely.MultiLineString(parts)


def _design_features(evaluation: Evaluation) -> Iterator[tuple[shapely.Geometry, dict[str, Any]]]:
    """Yield the geometry, in metres, and the properties of everything on a design's map."""
    farm = evaluation.farm
    frame = evaluation.to_frame()  # one row for each turbine, with the cable that leaves it
    network = Network.of(farm, evaluation.layout)

    areas = {"boundary": farm.boundary, "cable_area": farm.cable_area, "exclusion": farm.exclusions}
    for kind, area in areas.items():
        if area is not None and not area.is_empty:
            yield area, {"kind": kind}

    cable_rows = frame.filter(_CABLE_PROPERTIES).to_dict("records")
    for turbine in network.cabled_turbines:
        yield shapely.LineString(network.lines[turbine]), {"kind": "cable", **cable_rows[turbine]}

    # The network lists the turbines' positions first, and then those of the substations.
    turbine_rows = frame.filter(_TURBINE_PROPERTIES).to_dict("records")
    for point, row in zip(network.xy, turbine_rows, strict=False):
        yield shapely.Point(point), {"kind": "turbine", **row}

    landing = export_landing(farm)  # where the cables from the substations come ashore, or None
    for substation, point in zip(farm.substations, network.substation_xy, strict=True):
        properties: dict[str, Any] = {"kind": "substation", "site": substation.name}
        if substation.movable:
            properties["movable"] = True
        yield shapely.Point(point), properties
        if landing is not None:
            line = shapely.LineString([point, landing])
            cost = line.length * farm.export_cost_per_m
            yield line, {"kind": "export_cable", "site": substation.name, "length_m": line.length, "cable_cost": cost}
