"""Read a layout from a table, a map, a windIO plant or a results folder: `wf.read_layout`.

The keys `layout` and `neighbours` of an instance are read here too. Every format becomes a table with a row for each
turbine, and perhaps for each substation. A turbine's row gives its site's name, its position, and in the column `feeds`
the turbine or substation to which its cable runs. A movable substation is one that a search may place, so a layout says
where it stands. A `Plane` brings positions into the farm's coordinates, in metres. A *site* is a candidate position for
a turbine, and a *fixed* site is one on which a turbine must stand. `Points` are an `InputTable` together with the
position of each row. `COLUMN in table` says whether the table has that column under any of its usual headers, and
`gaps=True` allows empty cells.

Two points within `SAME_PLACE` (0.5 m) count as one.
"""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from windfarm.io.formats.coordinates import Plane
from windfarm.io.formats.input_file import InputFile, is_file_source
from windfarm.io.formats.tables.columns import Column
from windfarm.io.formats.tables.table import InputTable
from windfarm.io.formats.tables.units import LENGTH_UNITS
from windfarm.io.formats.text import read_text
from windfarm.io.instance.keys import is_yaml_file
from windfarm.io.messages import error_at, locate_errors, warn_at
from windfarm.io.parts.point_roles import matching_substation, split_substations
from windfarm.io.parts.points import SITE_NAME, TURBINE_TYPE, Points, check_nearby, comparable_name, read_points
from windfarm.io.parts.wkt_paths import PATH, has_bent_paths, read_paths
from windfarm.limits import MAX_TURBINES
from windfarm.model.arrays import Floats
from windfarm.model.cable_types import Cable
from windfarm.model.farm import Farm
from windfarm.model.layout import Layout
from windfarm.model.sites import MAX_COORDINATE, SAME_PLACE, Sites, Substation

# Each column has a name, and patterns for the headers under which a file may have it.
FEEDS = Column("feeds", ("feeds(into|to)?", "parent|connect(s|ed)to|to|target|next"), weight=2)
CABLE_TYPE = Column("cable_type", ("cabletype",))
SUBSTATION_XY_COLUMNS = (  # where the substation stands that a row feeds
    Column("substation_easting", ("substationeasting",), LENGTH_UNITS, low=-MAX_COORDINATE, high=MAX_COORDINATE),
    Column("substation_northing", ("substationnorthing",), LENGTH_UNITS, low=-MAX_COORDINATE, high=MAX_COORDINATE),
)
RESULT_HEADERS = {"power_mw", "load_turbines"}  # every layout that windfarm writes has one of these columns
SNAP_DISTANCE = 0.01  # metres: a turbine this near a site is on it, and was only rounded on a trip through degrees


class LayoutOptions(NamedTuple):
    """What is known of the farm for which a layout is read.

    This decides which columns count, since a column that the farm has no use for may mean something else.
    """

    sites: Sites | None = None
    substations: Sequence[Substation] = ()
    free_placement: bool = False  # turbines may stand anywhere, so only fixed ones are snapped onto sites
    cable_paths: str | None = None  # "straight" or "bent"; None where cables play no part
    type_names: Sequence[str] = ()  # of the farm's turbine types
    without_farm: bool = False  # there is no farm, so types, paths and substations are taken as the file has them

    @classmethod
    def of(cls, farm: Farm) -> "LayoutOptions":
        """Return the options for reading a layout of `farm`."""
        return cls(
            sites=farm.sites,
            substations=farm.substations,
            free_placement=farm.placement == "free",
            cable_paths=farm.cable_paths if farm.cabled else None,
            type_names=[turbine_type.name for turbine_type in farm.turbine_types],
        )


def read_layout(source: Any, farm: Farm | None = None) -> Layout:
    """Read a layout from a table, a map, a windIO file or a results folder.

    Parameters
    ----------
    source
        A DataFrame; or the path of a table (CSV or .xlsx), a map such as GeoJSON, a windIO file, or a folder that
        `wf.save` wrote. A table has a row for each turbine, with the columns `site`, `easting` and `northing` (or
        `longitude` and `latitude`), and `feeds`: the site or substation to which the turbine's cable runs. Without
        `feeds` the turbines have no cables. docs/formats.md lists the other columns.
    farm
        The farm that the layout is for. Give it to have degrees projected into its coordinate system, to let the table
        give only the names of its sites or only their positions, and to have a `type` column of your own read as its
        turbine types.

    Returns
    -------
    Layout
        The turbines and their cables. No constraint is checked: `wf.evaluate` does that.

    Examples
    --------
    A string of three turbines, given by the names of the farm's sites:

    >>> import pandas as pd
    >>> import windfarm as wf
    >>> table = pd.DataFrame({"site": ["28", "29", "30"], "feeds": ["29", "30", "substation"]})
    >>> layout = wf.read_layout(table, wf.load("borssele-1"))
    >>> layout.feeds
    ('29', '30', 'substation')
    >>> layout.xy[0].tolist()
    [489838.71, 5728429.15]
    """
    if isinstance(source, str | Path) and Path(source, "summary.json").is_file():
        return _read_results_folder(Path(source), farm)
    if farm is None:
        layout, _ = read_layout_and_substations(source, Plane(), LayoutOptions(without_farm=True))
        return layout
    # A farm without a coordinate system has none to project degrees into, so its plane refuses them.
    plane = Plane(farm.crs, has_unnamed_metres=farm.crs is None)
    layout, _ = read_layout_and_substations(source, plane, LayoutOptions.of(farm))
    return drop_unknown_cable_types(layout, farm.cables)


def _read_results_folder(folder: Path, farm: Farm | None) -> Layout:
    """Read the layout in a folder that `wf.save` wrote.

    Its layout.csv gives a movable substation's position only on the rows that feed it. The position of one that no
    turbine feeds is therefore taken from summary.json.
    """
    layout = read_layout(folder / "layout.csv", farm)
    if farm is None:
        return layout
    movable_names = {station.name for station in farm.substations if station.movable}
    if not movable_names:
        return layout
    summary_file = folder / "summary.json"
    text = read_text(summary_file)
    try:
        stations = json.loads(text).get("substations", ())
        positions = {station["name"]: (station["easting"], station["northing"]) for station in stations}
    except (ValueError, LookupError, TypeError, AttributeError):
        raise error_at(
            summary_file, "this is not a summary that windfarm wrote; give the folder's layout.csv"
        ) from None
    movable_positions = {name: position for name, position in positions.items() if name in movable_names}
    with locate_errors(summary_file):
        return replace(layout, substations=movable_positions | layout.substations)


def drop_unknown_cable_types(layout: Layout, cables: Sequence[Cable]) -> Layout:
    """Return the layout unchanged if every cable type that it names is in `cables`.

    Otherwise warn, and return it with no cable types at all, so that each cable gets the cheapest type that fits.
    Such a layout was made for another list of types, in which even a name that matches may mean a different cable.
    """
    known_names = {cable.name for cable in cables}
    unknown_names = set(layout.cables) - known_names - {""}
    if not unknown_names:
        return layout
    first = min(unknown_names)
    warn_at("layout", f"its cable type '{first}' is not the farm's, so each cable is the cheapest that fits")
    return replace(layout, cables=())


def read_layout_and_substations(
    source: Any, plane: Plane, options: LayoutOptions
) -> tuple[Layout, tuple[Substation, ...]]:
    """Read a layout, and return it with any substations that its file lists beside the turbines.

    Cables run to the farm's substations, which are in `options`, or to the file's if the farm has none. The layout
    records the position that the file gives to each movable substation. A row is a substation if the table marks it as
    one or, failing any marks, by its name. An instance that lists no substations elsewhere adopts those returned here.
    """
    if isinstance(source, Layout):
        return source, ()
    points, type_names = _read_layout_points(source, plane, options)
    # A row that has a cable is taken for a turbine, even if its name is like a substation's.
    has_cable = np.array(_feeds_column(points.table)) != ""
    points, file_substations = split_substations(points, options.substations, has_cable, type_names)
    table = points.table
    substations = options.substations or file_substations
    with locate_errors(table.name):
        names = _layout_site_names(points, options.sites)
        xy = _snap_to_sites(points.xy, options)

        # A substation in the file may be one of the farm's under another name, or a movable one in a new position.
        aliases = {}
        moved_xy = {}
        for file_station in file_substations:
            station = matching_substation(file_station, substations)
            if station is None:
                continue
            if options.substations:
                aliases[file_station.name] = station.name
            if station.movable:
                moved_xy[station.name] = np.array([file_station.easting, file_station.northing])
        substation_names = [station.name for station in substations]
        feeds = _resolve_feeds(_feeds_column(table), names + substation_names, aliases)
        moved_xy |= _read_substation_columns(table, feeds, substations, without_farm=options.without_farm)

        cable_types = table.texts(CABLE_TYPE, gaps=True) if CABLE_TYPE in table else []
        node_xy = {station.name: np.array([station.easting, station.northing]) for station in substations}
        node_xy |= moved_xy
        node_xy |= dict(zip(names, xy, strict=True))
        paths = _read_path_column(table, names, feeds, node_xy, options)
        layout = Layout(
            names,
            xy,
            feeds,
            cable_types if any(cable_types) else [],
            paths=paths,
            types=points.types(type_names),
            substations=moved_xy,
        )
    return layout, file_substations


def _read_layout_points(source: Any, plane: Plane, options: LayoutOptions) -> tuple[Points, Sequence[str]]:
    """Return a layout's table with the position of each row, and the names of the turbine types that it may use.

    Those names are the farm's. Without a farm they are the file's own, but only if windfarm wrote the file: in anyone
    else's, a column `type` may tell turbines from substations. An unread header that looks like a misspelling of a
    useful column draws a warning.
    """
    if is_file_source(source):
        source = InputFile.of(source, "layout")
    type_names = options.type_names
    if is_yaml_file(source):
        from windfarm.io.windio.sources import read_windio_layout

        source.allow_only_options()  # refuses every option, such as `sheet`, since none means anything for a plant
        # The plant becomes a table. Without a farm its positions are not converted, and its turbine types are read
        # only if windfarm wrote them, which `read_windio_layout` does even when `with_types` is false.
        if options.without_farm:
            source, type_names = read_windio_layout(source.path, None, with_types=False)
        else:
            source, _ = read_windio_layout(source.path, plane, with_types=bool(type_names))

    columns = [FEEDS, CABLE_TYPE, PATH, *SUBSTATION_XY_COLUMNS]
    if type_names or options.without_farm:
        columns.append(TURBINE_TYPE)
    points = read_points(source, "layout", plane, columns, options.sites, MAX_TURBINES)
    table = points.table

    expected_columns = [FEEDS]
    if options.cable_paths == "bent":
        expected_columns.append(PATH)
    if options.type_names:
        expected_columns.append(TURBINE_TYPE)
    table.warn_of_near_misses(*expected_columns)

    if options.without_farm and _has_windfarm_type_column(table):
        type_names = sorted(set(table.texts(TURBINE_TYPE, gaps=True)) - {""})
    return points, type_names


def _has_windfarm_type_column(table: InputTable) -> bool:
    """Say whether the table is a layout that windfarm wrote, with its turbine types in a column headed `type`."""
    type_headers = list(table.candidates(TURBINE_TYPE).values())
    return type_headers == [TURBINE_TYPE.name] and not RESULT_HEADERS.isdisjoint(table.header)


def _layout_site_names(points: Points, sites: Sites | None) -> list[str]:
    """Return a name for each turbine of a layout.

    The names are the table's own; or else the farm's, if each turbine is on a different site; or else T1, T2 and so on.
    A table that has a column `feeds` must have names of its own for that column to refer to, or it is refused.
    """
    if SITE_NAME in points.table:
        return points.names()
    if FEEDS in points.table:
        raise points.table.missing_column_error("site, which feeds refers to", SITE_NAME)
    if sites is not None:
        nearest_site, is_on_site = sites.nearest(points.xy)
        if is_on_site.all() and len(set(nearest_site)) == len(nearest_site):
            return [sites.names[site] for site in nearest_site]
    return points.names()  # for a table without names, these are T1, T2 and so on


def _snap_to_sites(turbine_xy: Floats, options: LayoutOptions) -> Floats:
    """Return a copy of the positions in which each turbine within `SNAP_DISTANCE` of a site is exactly on it.

    Positions that are all far from the farm's sites must be in other coordinates, and are refused. Under free
    placement, only fixed sites draw turbines onto them.
    """
    xy = turbine_xy.copy()
    sites = options.sites
    if sites is None:
        return xy
    check_nearby("the layout", xy, sites.xy)
    distance, nearest_site = sites.kd_tree.query(xy)
    snaps = distance < SNAP_DISTANCE
    if options.free_placement:
        snaps &= sites.fixed[nearest_site]
    xy[snaps] = sites.xy[nearest_site[snaps]]
    return xy


def _feeds_column(table: InputTable) -> list[str]:
    """Return what each row feeds, as it is written. An empty text means that the row has no cable."""
    return table.texts(FEEDS, gaps=True) if FEEDS in table else [""] * len(table)


def _resolve_feeds(feeds: list[str], node_names: list[str], aliases: dict[str, str]) -> list[str]:
    """Return `feeds` with each entry spelt as in `node_names`, which are the turbines' and the substations' names.

    An entry may be in another letter case, have 12.0 for 12, or be a key of `aliases`, which maps other names to the
    proper ones. An entry that matches nothing is kept, for `evaluate` to report.
    """
    exact = {name: name for name in node_names} | aliases
    # The plain word "substation" is always allowed: it stands for a farm's only substation.
    spellings = {"substation": "substation"} | exact
    similar = {comparable_name(spelling): name for spelling, name in spellings.items()}
    return [exact.get(entry) or similar.get(comparable_name(entry), entry) for entry in feeds]


def _read_substation_columns(
    table: InputTable, feeds: list[str], substations: Sequence[Substation], *, without_farm: bool
) -> dict[str, Floats]:
    """Return, by name, the positions that a layout's rows give to the movable substations that they feed.

    The positions are in the columns `substation_easting` and `substation_northing`, and all the rows that feed one
    substation must agree. Without a farm, whatever such a row feeds is taken for a movable substation.
    """
    movable_names = {station.name: station.name for station in substations if station.movable}  # by what a row feeds
    if movable_names and len(substations) == 1:
        movable_names.setdefault("substation", substations[0].name)
    has_columns = any(column in table for column in SUBSTATION_XY_COLUMNS)
    if not has_columns or not (movable_names or without_farm):
        return {}

    xy = np.column_stack([table.numbers(column, gaps=True) for column in SUBSTATION_XY_COLUMNS])
    is_empty = np.isnan(xy)
    positions: dict[str, Floats] = {}
    for row in np.flatnonzero(~is_empty.all(axis=1)).tolist():
        if is_empty[row].any():
            raise table.error("the cell is empty", row, SUBSTATION_XY_COLUMNS[is_empty[row].argmax()])
        name = feeds[row] if without_farm else movable_names.get(feeds[row])
        if not name:
            continue
        first_position = positions.setdefault(name, xy[row])
        distance = np.hypot(*(first_position - xy[row]))
        if distance > SAME_PLACE:
            cause = f"an earlier row puts substation '{name}' {distance:,.1f} m from here"
            raise table.error(cause, row, SUBSTATION_XY_COLUMNS[0])
    return positions


def move_substations_as_in_table(substations: Sequence[Substation], table: InputTable) -> tuple[Substation, ...]:
    """Return the substations, with each movable one in the position that a layout's table gives it, if any.

    `windfarm route` uses this, so that a saved layout is cabled to the substations where its search left them.
    """
    if not any(station.movable for station in substations):
        return tuple(substations)
    feeds = _resolve_feeds(_feeds_column(table), [station.name for station in substations], aliases={})
    positions = _read_substation_columns(table, feeds, substations, without_farm=False)
    placed = []
    for station in substations:
        if station.name in positions:
            easting, northing = positions[station.name].tolist()
            station = replace(station, easting=easting, northing=northing)
        placed.append(station)
    return tuple(placed)


def _read_path_column(
    table: InputTable, names: list[str], feeds: list[str], node_xy: dict[str, Floats], options: LayoutOptions
) -> list[Floats | None]:
    """Return the line of each row's cable, with None for a straight one; or an empty list if paths do not count.

    Paths count if the farm's cables may bend, or if there is no farm and some path bends. `node_xy` has the position of
    each turbine and substation by name. Paths that bend on a farm whose cables must be straight draw a warning.
    """
    if PATH in table and (options.cable_paths == "bent" or (options.without_farm and has_bent_paths(table))):
        return read_paths(table, names, feeds, node_xy)
    if options.cable_paths == "straight" and has_bent_paths(table):
        warn_at(table.name, 'its cables bend, but are taken as straight; to keep their paths, set cable_paths = "bent"')
    return []
