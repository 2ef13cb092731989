"""Reading maps from GIS programs: GeoJSON, shapefiles, GeoPackages and KML, perhaps zipped.

The readers of areas and of points call `read_features`. A *feature* is a geometry with named
properties, and a *layer* is a named set of features; a file may hold several layers. A shapefile
keeps part of its data in *sidecar* files of the same name, such as lease.prj beside lease.shp.

A map's *role* is what it is read for: "boundary", "cable_area", "exclusion", or any other word for
points. All formats but GeoJSON are read by the GDAL library, through the optional package pyogrio.

The user names a layer with the file's option `sheet`. The *log* records how an input was read, for
`windfarm check` to show.
"""

import re
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from windfarm.errors import InputError
from windfarm.io.formats.coordinates import Plane
from windfarm.io.formats.geojson import GEOJSON_SUFFIXES, Feature, project_features, read_geojson
from windfarm.io.formats.input_file import InputFile
from windfarm.io.formats.tables.sheets import choose_sheet
from windfarm.io.formats.text import read_archive, read_bytes, suffix
from windfarm.io.messages import current_log, error_at, locate_errors

# How a file of each format must begin. GDAL picks a format by a file's content and not by its
# name, and some of its other formats would make it fetch data from elsewhere.
_FORMAT_SIGNATURES = {
    ".shp": rb"\x00\x00\x27\x0a",
    ".gpkg": rb"SQLite format 3\x00",
    ".kml": rb"(?!.*<OGR)(?!.*<!ENTITY).{0,2000}?<(\w+:)?kml\b",
}
_SIDECAR_SUFFIXES = (".shx", ".dbf", ".prj", ".cpg")
_OUTLINE_ROLES = ("boundary", "cable_area")
_POINT_DIMENSION = 0
_LINE_DIMENSION = 1
_POLYGON_DIMENSION = 2


class _MapLayer(NamedTuple):
    """A layer's features, still in the coordinate system that the file states, if it states one."""

    features: list[Feature]
    crs: str | None

    def has_dimension(self, *dimensions: int) -> bool:
        """Return whether any feature has one of these dimensions: 0 for a point, 2 for a polygon."""
        return any(shapely.get_dimensions(feature.geometry) in dimensions for feature in self.features)


def is_map(source: object) -> bool:
    """Return whether `source` is a file with a map's extension, or a zip archive that holds a map.

    The readers of areas and of points pass such a file to `read_features`, and read any other as a table.
    """
    if suffix(source) == ".zip":
        return any(suffix(name) in _FORMAT_SIGNATURES for name in read_archive(InputFile.of(source).path))
    return suffix(source) in (*GEOJSON_SUFFIXES, *_FORMAT_SIGNATURES, ".kmz")


def read_features(file: InputFile, plane: Plane, role: str) -> list[Feature]:
    """Return the features that a map offers for `role`, converted by `plane` to the farm's metres.

    The layers that were read, and those that were left out, are logged.
    """
    if suffix(file) in GEOJSON_SUFFIXES:
        return _read_geojson_features(file, plane, role)
    layers = _read_layers(file)
    chosen = _choose_layers(file, layers, role)
    current_log().sheet = ", ".join(chosen)
    current_log().leave_out(f"layer {name}" for name in layers if name not in chosen)
    features = []
    with locate_errors(file):
        for name in chosen:
            features += project_features(layers[name].features, plane, layers[name].crs)
    return features


def _read_geojson_features(file: InputFile, plane: Plane, role: str) -> list[Feature]:
    """Return a GeoJSON file's features for `role`.

    A design that windfarm wrote holds a whole farm in one file, so an area is taken only from the
    features whose property `kind` is that role or is absent. The option `sheet` is refused, because
    GeoJSON has no layers. The other options serve the reader of points, which treats the features'
    properties as the columns of a table.
    """
    file.allow_only_options("columns", "units", "missing")
    features, is_saved_design = read_geojson(file.path, plane)
    if is_saved_design and role in (*_OUTLINE_ROLES, "exclusion"):
        current_log().note(f"this is a design that windfarm wrote, so only its features of kind {role} are read")
        return [feature for feature in features if feature.properties.get("kind", role) == role]
    return features


def _choose_layers(file: InputFile, layers: dict[str, _MapLayer], role: str) -> list[str]:
    """Return the names of the layers to read for `role`.

    Exclusion zones come from every layer, unless the user names one. Anything else comes from one
    layer, which the user must name if several could serve.
    """
    if role == "exclusion":
        suitable = list(layers)
        if suitable and file.sheet is None:
            return suitable
    elif role in _OUTLINE_ROLES:
        outlines = [name for name, layer in layers.items() if layer.has_dimension(_LINE_DIMENSION, _POLYGON_DIMENSION)]
        with_area = [name for name in outlines if any(feature.geometry.area for feature in layers[name].features)]
        suitable = with_area or outlines  # Lines serve only where there is no polygon.
    else:
        suitable = [name for name, layer in layers.items() if layer.has_dimension(_POINT_DIMENSION)]
    return [choose_sheet(file, suitable, list(layers), noun="layer")]


def _read_layers(file: InputFile) -> dict[str, _MapLayer]:
    """Return, by name, each layer with features in a map or in an archive of maps.

    GDAL is given only temporary copies of the files, so that the limit on a file's size holds. A
    layer whose name is already taken has a number added to it. Raises an `InputError` if pyogrio is
    not installed or a map cannot be read.
    """
    try:
        import pyogrio  # noqa: F401
    except ImportError:
        raise error_at(file, "this needs the gis extra: pip install 'windfarm[gis]'; or save it as GeoJSON") from None
    contents = _read_map_files(file.path)
    map_names = [name for name in contents if suffix(name) in _FORMAT_SIGNATURES]
    layers: dict[str, _MapLayer] = {}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for number, name in enumerate(map_names):
            if not re.match(_FORMAT_SIGNATURES[suffix(name)], contents[name], re.DOTALL):
                raise error_at(file, f"{name} is not what its ending says")
            copy = Path(folder, f"{number}{suffix(name)}")
            _write_with_sidecars(contents, name, copy)
            if suffix(name) == ".shp" and not copy.with_suffix(".shx").exists():
                raise error_at(file, f"a shapefile needs its .shx, .dbf and .prj files beside {name}")
            try:
                titled_layers = _layers_of_copy(copy, name)
            except Exception as error:  # GDAL and GEOS raise errors of many classes.
                cause = str(error).replace(str(copy), name)
                raise error_at(file, f"this is not a map that can be read: {cause}") from None
            for title, layer in titled_layers:
                unique_title = f"{title} ({len(layers) + 1})" if title in layers else title
                layers[unique_title] = layer
    return layers


def _read_map_files(path: Path) -> dict[str, bytes]:
    """Return, by name, the content of every file in an archive, or of one map and its sidecars."""
    if suffix(path) in (".zip", ".kmz"):
        return read_archive(path)
    contents = {path.name: read_bytes(path)}
    if suffix(path) == ".shp":
        upper_case_suffixes = tuple(ending.upper() for ending in _SIDECAR_SUFFIXES)
        for ending in _SIDECAR_SUFFIXES + upper_case_suffixes:
            with suppress(InputError):  # Not every sidecar need exist.
                contents[path.stem + ending] = read_bytes(path.with_suffix(ending))
    return contents


def _write_with_sidecars(contents: dict[str, bytes], name: str, copy: Path) -> None:
    """Write the file `name` from `contents` to the path `copy`, and its sidecars beside that copy.

    Only a shapefile has sidecars, so names are compared without an ending as long as ".shp".
    """
    stem = name[: -len(".shp")].lower()
    for other_name, data in contents.items():
        is_sidecar = suffix(other_name) in _SIDECAR_SUFFIXES and other_name[: -len(".shx")].lower() == stem
        if other_name == name or is_sidecar:
            copy.with_suffix(suffix(other_name)).write_bytes(data)


def _layers_of_copy(copy: Path, original_name: str) -> list[tuple[str, _MapLayer]]:
    """Return the title and the content of each layer that has features, in the copy of a map.

    Where GDAL names a layer after the copy, the layer gets the name of the original file instead.
    """
    import pyogrio

    layers = []
    for index, (title, geometry_type) in enumerate(pyogrio.list_layers(copy)):
        if geometry_type is None:  # a plain table
            continue
        if suffix(original_name) == ".shp" or title == copy.stem:
            title = Path(original_name).stem
        layer = _read_layer(copy, index)
        if layer.features:
            layers.append((title, layer))
    return layers


def _read_layer(path: Path, index: int) -> _MapLayer:
    """Read one layer of a map through GDAL, without heights.

    The features are numbered from 1, for messages. A missing geometry becomes an empty one, which
    `project_features` later logs and leaves out.
    """
    import pyogrio

    metadata, _, binary_geometries, field_values = pyogrio.raw.read(path, layer=index, force_2d=True)
    features = []
    for row, geometry in enumerate(np.atleast_1d(shapely.from_wkb(binary_geometries))):
        properties = {name: values[row] for name, values in zip(metadata["fields"], field_values, strict=True)}
        features.append(Feature(row + 1, geometry or shapely.Point(), properties))
    return _MapLayer(features, metadata["crs"])
