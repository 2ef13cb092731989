"""Read just one thing from a windIO file: a layout, a turbine or a wind.

`wf.read_layout`, and an instance's keys `layout`, `turbine` and `wind`, come here when they name such a file. The file
may hold that one thing or a whole plant. A `DocumentNode` is a value in its YAML document, and is false if the value is
absent. The user may name a file with options for the table reader, such as `columns`. They mean nothing for a windIO
file, so `allow_only_options()` refuses them. A `Sheet` is a table's raw rows, ready for the table reader, and a
`Climate` is a wind together with the height and the shear that its file states.
"""

from os import PathLike
from pathlib import Path

import numpy as np

from windfarm.io.formats.coordinates import Plane
from windfarm.io.formats.document import DocumentNode, open_document
from windfarm.io.formats.input_file import InputFile
from windfarm.io.formats.tables.rows import Sheet
from windfarm.io.formats.text import suffix
from windfarm.io.parts.rose import Climate
from windfarm.io.parts.wind_tables import read_wind
from windfarm.io.windio.plant import Plant
from windfarm.io.windio.plant_layout import plant_layout_table, read_plant_paths
from windfarm.io.windio.plant_turbines import read_plant_turbine, type_name_of_each_turbine
from windfarm.io.windio.plant_wind import read_plant_climate
from windfarm.model.turbine import Turbine


def read_windio_layout(path: Path, plane: Plane | None, *, with_types: bool) -> tuple[Sheet, list[str]]:
    """Return a plant's layout as a table, and the sorted names of the turbine types in that table.

    `plane` converts positions to the coordinate system of the farm for which the layout is read. They are left as they
    are if `plane` is None, or if the plant states no system of its own. The turbines' types are read only if
    `with_types` asks for them, or if windfarm wrote the plant from a farm that had types. A layout that is read without
    a farm has no other list of valid types than the names returned here.

    A plant's `extension` is what windfarm adds to a plant that it writes. The lines of any bent cables come from there.
    """
    plant = Plant(open_document(path))
    type_names = []
    if with_types or "turbine_types" in plant.extension:
        type_names = type_name_of_each_turbine(plant.farms)
    if plant.crs is None:
        plane = None
    table = plant_layout_table(plant, plane, type_names, read_plant_paths(plant))
    return table, sorted(set(type_names))


def read_windio_turbine(source: str | PathLike[str]) -> Turbine | None:
    """Return the turbine in a YAML file that is a windIO turbine, or a plant with one type; None for any other YAML.

    None lets the caller try the file as a FLORIS turbine. A windIO file that has no curves, no turbine or several types
    is refused. A plant with several types can instead be read whole, through an instance's key `base`.
    """
    document = open_document(Path(source))
    if "components" in document:
        raise document.error(
            "this windIO file describes blades and tower, and has no curves; give the plant's turbine file"
        )
    if not any(key in document for key in ("performance", "wind_farm", "layouts")):
        return None
    InputFile.of(source).allow_only_options()
    if "performance" in document:
        return read_plant_turbine(document)
    turbine_types = Plant(document).turbine_types
    if not turbine_types:
        raise document.error("the plant has no turbines")
    if len(turbine_types) > 1:
        raise document.error(
            f"the plant mixes {len(turbine_types)} turbine types; name it as base, or give one turbine's file"
        )
    return turbine_types[0].turbine


def read_windio_climate(source: str | PathLike[str], sectors: int, wanted_height: float | None) -> Climate:
    """Return the wind in a windIO resource, site or system, or in a netCDF file.

    A netCDF file is taken for a windIO resource, unless it lacks windIO's `wind_direction` or the user has named its
    columns. It is then read as a table of one place's time series. A series is counted into `sectors` sectors, and of
    several heights the nearest to `wanted_height` is read. If that is None, a table is read at its greatest height,
    and a windIO resource at the height nearest to the mean of its heights.
    """
    node = open_document(Path(source))
    file = InputFile.of(source, "wind")
    if suffix(source) == ".nc" and ("wind_direction" not in node or file.columns):
        return read_wind(_netcdf_series_table(node, file), sectors, wanted_height)
    file.allow_only_options()
    for key in ("site", "energy_resource", "wind_resource"):  # descend from whichever of these levels the file holds
        node = node.get(key) or node
    return read_plant_climate(node, sectors, wanted_height)


def _netcdf_series_table(dataset: DocumentNode, file: InputFile) -> Sheet:
    """Return a table with a column for each time series in a netCDF dataset, such as ERA5's u100 and v100.

    A shorter variable, such as the one latitude, is left out.
    """
    variables = {name: np.squeeze(variable["data"]) for name, variable in dataset.value.items()}
    if not variables or any(data.ndim > 1 for data in variables.values()):
        raise dataset.error("expected the time series of one place and level; cut one point out of a grid")
    length = max(data.size for data in variables.values())
    columns = {name: np.atleast_1d(data).tolist() for name, data in variables.items() if data.size == length}
    return Sheet.of(file, list(columns), zip(*columns.values(), strict=True), "record")
