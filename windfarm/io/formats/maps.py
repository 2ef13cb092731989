"""The features of a map: GeoJSON, or through pyogrio a shapefile, GeoPackage or KML, perhaps zipped."""

import re
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from windfarm.errors import InputError
from windfarm.io.formats import geojson
from windfarm.io.formats.coordinates import Plane
from windfarm.io.formats.files import File
from windfarm.io.formats.geojson import Feature
from windfarm.io.formats.tables.sheets import chosen_sheet
from windfarm.io.formats.text import read_archive, read_bytes, suffix
from windfarm.io.messages import error_at, reading, record

BEGINNINGS = {  # GDAL goes by a file's content, and some of its other formats fetch from elsewhere
    ".shp": rb"\x00\x00\x27\x0a",
    ".gpkg": rb"SQLite format 3\x00",
    ".kml": rb"(?!.*<OGR)(?!.*<!ENTITY).{0,2000}?<(\w+:)?kml\b",
}
OUTLINES = ("boundary", "cable_area")
SIDECARS = (".shx", ".dbf", ".prj", ".cpg")


def is_map(source: object) -> bool:
    if suffix(source) == ".zip":
        return any(suffix(name) in BEGINNINGS for name in read_archive(File.of(source).path))
    return suffix(source) in (*geojson.SUFFIXES, *BEGINNINGS, ".kmz")


def read_features(file: File, plane: Plane, kind: str) -> list[Feature]:
    """Those of a boundary, a cable_area, an exclusion or, for any other `kind`, points.

    Where several layers could serve, the user must name one; but every layer excludes. Of a design that windfarm
    wrote, only the features of that kind make an area.
    """
    if suffix(file) in geojson.SUFFIXES:
        file.takes_only("columns", "units", "missing")
        features, ours = geojson.read_geojson(file.path, plane)
        if ours and kind in (*OUTLINES, "exclusion"):
            record().note(f"this is a design that windfarm wrote, so only its features of kind {kind} are read")
            return [each for each in features if each.properties.get("kind", kind) == kind]
        return features
    layers = _layers(file)
    fitting = [
        name
        for name, (features, _) in layers.items()
        if kind == "exclusion"
        or any(shapely.get_dimensions(each.geometry) in ((1, 2) if kind in OUTLINES else (0,)) for each in features)
    ]
    if kind in OUTLINES:  # lines serve only where there is no polygon
        fitting = [name for name in fitting if any(each.geometry.area for each in layers[name][0])] or fitting
    if kind != "exclusion" or file.sheet is not None or not fitting:
        fitting = [chosen_sheet(file, fitting, list(layers), "layer")]
    record().sheet = ", ".join(fitting)
    record().leave_out(f"layer {name}" for name in layers if name not in fitting)
    with reading(file):
        return [feature for name in fitting for feature in geojson.placed(layers[name][0], plane, layers[name][1])]


def _layers(file: File) -> dict[str, tuple[list[Feature], Any]]:
    """The features and the coordinate system of each layer. GDAL sees only copies, which keep to the size limit."""
    try:
        import pyogrio
    except ImportError:
        raise error_at(file, "this needs the gis extra: pip install 'windfarm[gis]'; or save it as GeoJSON") from None
    files = _files(file)
    layers: dict[str, tuple[list[Feature], Any]] = {}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for number, name in enumerate(name for name in files if suffix(name) in BEGINNINGS):
            if not re.match(BEGINNINGS[suffix(name)], files[name], re.DOTALL):
                raise error_at(file, f"{name} is not what its ending says")
            copy, shapefile = Path(folder, f"{number}{suffix(name)}"), suffix(name) == ".shp"
            for other, data in files.items():
                if other == name or (suffix(other) in SIDECARS and other[:-4].lower() == name[:-4].lower()):
                    copy.with_suffix(suffix(other)).write_bytes(data)
            if shapefile and not copy.with_suffix(".shx").exists():
                raise error_at(file, f"a shapefile needs its .shx, .dbf and .prj files beside {name}")
            try:
                for index, (layer, geometry) in enumerate(pyogrio.list_layers(copy)):
                    title = Path(name).stem if shapefile or layer == copy.stem else layer
                    if (
                        geometry is not None
                        and (found := _layer(pyogrio.raw.read(copy, layer=index, force_2d=True)))[0]
                    ):
                        layers[title + f" ({len(layers) + 1})" * (title in layers)] = found
            except Exception as error:  # GDAL's and GEOS's, of many classes
                cause = str(error).replace(str(copy), name)
                raise error_at(file, f"this is not a map that can be read: {cause}") from None
    return layers


def _files(file: File) -> dict[str, bytes]:
    path = file.path
    if suffix(path) in (".zip", ".kmz"):
        return read_archive(path)
    files = {path.name: read_bytes(path)}
    for ending in (*SIDECARS, *map(str.upper, SIDECARS)) if suffix(path) == ".shp" else ():
        with suppress(InputError):
            files[path.stem + ending] = read_bytes(path.with_suffix(ending))
    return files


def _layer(read: tuple[Any, ...]) -> tuple[list[Feature], Any]:
    about, _, geometries, values = read
    features = [
        Feature(
            row + 1,
            shape or shapely.Point(),
            {name: each[row] for name, each in zip(about["fields"], values, strict=True)},
        )
        for row, shape in enumerate(np.atleast_1d(shapely.from_wkb(geometries)))
    ]
    return features, about["crs"]
