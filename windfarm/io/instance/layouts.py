"""Layout files."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from windfarm.io import windio
from windfarm.io.formats.coordinates import Plane
from windfarm.io.formats.files import File, names_file
from windfarm.io.formats.tables.columns import METRES, Column
from windfarm.io.formats.tables.table import Table
from windfarm.io.formats.text import read_text, suffix
from windfarm.io.messages import error_at, reading, warn_at
from windfarm.io.parts.paths import PATH, bends, read_paths
from windfarm.io.parts.points import NAME, TYPE, Points, check_nearby, loose, read_points, split_substations, twin_of
from windfarm.limits import MAX_TURBINES
from windfarm.model.arrays import Floats
from windfarm.model.cables import Cable
from windfarm.model.farm import Farm
from windfarm.model.layout import Layout
from windfarm.model.sites import SAME_PLACE, Sites, Substation

FEEDS = Column("feeds", ("feeds(into|to)?", "parent|connect(s|ed)to|to|target|next"), weight=2)
CABLE_TYPE = Column("cable_type", ("cabletype",))
STATION_XY = tuple(
    Column(f"substation_{axis}", (f"substation{axis}",), METRES, -1e8, 1e8) for axis in ("easting", "northing")
)
RESULTS = {"power_mw", "load_turbines"}  # every layout that windfarm writes has one of these columns
ROUNDING = 0.01  # metres: a position this near a site is that site's, after a trip through degrees


class Terms(NamedTuple):
    """What a farm makes of a layout's file. A column that it has no use for may mean something else."""

    free: bool = False  # so that turbines are not drawn onto sites
    paths: str | None = None  # "straight" or "bent"; None where cables play no part
    types: Sequence[str] = ()
    as_written: bool = False  # there is no farm, and the file must tell

    @classmethod
    def of(cls, farm: Farm) -> "Terms":
        return cls(
            farm.placement == "free",
            farm.cable_paths if farm.cabled else None,
            [kind.name for kind in farm.turbine_types],
        )


def read_layout(source: Any, farm: Farm | None = None) -> Layout:
    """Read a layout from a table (CSV, .xlsx or a DataFrame), a map such as GeoJSON, a windIO file or a results folder.

    Without a `feeds` column the turbines have no cables. Give the `farm` to have degrees projected into its
    coordinate system, to let the table give only the names of its sites or only their positions, and to have a
    `type` column of your own read as its turbine types.
    """
    if isinstance(source, str | Path) and Path(source, "summary.json").is_file():
        return _from_folder(Path(source), farm)
    if farm is None:
        return layout_and_substations(source, Plane(), (), None, Terms(as_written=True))[0]
    plane = Plane(farm.crs, unknown=farm.crs is None)
    layout, _ = layout_and_substations(source, plane, farm.substations, farm.sites, Terms.of(farm))
    return with_cables_of(farm.cables, layout)


def _from_folder(folder: Path, farm: Farm | None) -> Layout:
    """Its table has no row for a substation without a feeder, but its summary has."""
    layout, summary = read_layout(folder / "layout.csv", farm), folder / "summary.json"
    if farm is None or not (movable := {each.name for each in farm.substations if each.movable}):
        return layout
    text = read_text(summary)
    try:
        listed = {each["name"]: (each["easting"], each["northing"]) for each in json.loads(text).get("substations", ())}
    except (ValueError, LookupError, TypeError, AttributeError):
        raise error_at(summary, "this is not a summary that windfarm wrote; give the folder's layout.csv") from None
    with reading(summary):
        return replace(
            layout, substations={name: listed[name] for name in listed if name in movable} | layout.substations
        )


def with_cables_of(cables: Sequence[Cable], layout: Layout) -> Layout:
    """A layout whose cable types are from another list goes without them."""
    if foreign := sorted(set(layout.cables) - {"", *(cable.name for cable in cables)}):
        warn_at("layout", f"its cable type '{foreign[0]}' is not the farm's, so each cable is the cheapest that fits")
        return replace(layout, cables=())
    return layout


def layout_and_substations(
    source: Any, plane: Plane, substations: Sequence[Substation], sites: Sites | None, terms: Terms
) -> tuple[Layout, tuple[Substation, ...]]:
    """A layout, and any substations that its file lists beside it."""
    if isinstance(source, Layout):
        return source, ()
    points, types = _rows(source, plane, sites, terms)
    points, listed = split_substations(points, substations, np.array(_feeds(points.table)) != "", types)
    table, stations = points.table, substations or listed
    with reading(table.name):
        names, xy = _names(points, sites), points.xy.copy()
        if sites is not None:
            check_nearby("the layout", xy, sites.xy)
            distance, site = sites.tree.query(xy)
            rounded = (distance < ROUNDING) & (sites.fixed[site] | (not terms.free))
            xy[rounded] = sites.xy[site[rounded]]
        twins = {own: twin for own in listed if (twin := twin_of(own, stations))}
        aliases = {own.name: twin.name for own, twin in twins.items() if substations}
        feeds = _resolved(_feeds(table), [*names, *(station.name for station in stations)], aliases)
        moved = {twin.name: np.array([own.easting, own.northing]) for own, twin in twins.items() if twin.movable}
        moved |= _moved(table, feeds, stations, terms)
        places = {each.name: np.array([each.easting, each.northing]) for each in stations} | moved
        cables = table.texts(CABLE_TYPE, gaps=True) if CABLE_TYPE in table else []
        paths = _paths(table, names, feeds, places | dict(zip(names, xy, strict=True)), terms)
        cables = cables if any(cables) else []
        return Layout(names, xy, feeds, cables, paths=paths, types=points.types(types), substations=moved), listed


def _rows(source: Any, plane: Plane, sites: Sites | None, terms: Terms) -> tuple[Points, Sequence[str]]:
    """The table, and the turbine types that it may name."""
    source = File.of(source, "layout") if names_file(source) else source
    types = terms.types
    if suffix(source) in windio.SUFFIXES:
        source.takes_only()
        source, own = windio.read_design(source.path, None if terms.as_written else plane, typed=bool(types))
        types = own if terms.as_written else types
    columns = [FEEDS, CABLE_TYPE, PATH, *STATION_XY, *[TYPE] * (bool(types) or terms.as_written)]
    points = read_points(source, "layout", plane, columns, sites, MAX_TURBINES)
    table = points.table
    table.warn_of_near_misses(FEEDS, *[PATH] * (terms.paths == "bent"), *[TYPE] * bool(terms.types))
    if terms.as_written and [*table.candidates(TYPE).values()] == [TYPE.name] and RESULTS & set(table.header):
        types = sorted(set(table.texts(TYPE, gaps=True)) - {""})
    return points, types


def _moved(table: Table, feeds: list[str], stations: Sequence[Substation], terms: Terms) -> dict[str, Floats]:
    """The positions that rows give to the movable substations that they feed."""
    movable = {each.name: each.name for each in stations if each.movable}
    if movable and len(stations) == 1:
        movable.setdefault("substation", stations[0].name)
    if not any(column in table for column in STATION_XY) or not (movable or terms.as_written):
        return {}
    xy, moved = np.column_stack([table.numbers(column, gaps=True) for column in STATION_XY]), dict[str, Floats]()
    for row in np.flatnonzero(~np.isnan(xy).all(axis=1)).tolist():
        if np.isnan(xy[row]).any():
            raise table.error("the cell is empty", row, STATION_XY[np.isnan(xy[row]).argmax()])
        name = feeds[row] if terms.as_written else movable.get(feeds[row])
        if name and (apart := np.hypot(*(moved.setdefault(name, xy[row]) - xy[row]))) > SAME_PLACE:
            raise table.error(f"an earlier row puts substation '{name}' {apart:,.1f} m from here", row, STATION_XY[0])
    return moved


def where_written(table: Table, stations: Sequence[Substation]) -> tuple[Substation, ...]:
    """The substations, with each movable one where a layout's table has it."""
    if not any(each.movable for each in stations):
        return tuple(stations)
    moved = _moved(table, _resolved(_feeds(table), [each.name for each in stations], {}), stations, Terms())
    xy = [moved[each.name].tolist() if each.name in moved else (each.easting, each.northing) for each in stations]
    return tuple(replace(each, easting=x, northing=y) for each, (x, y) in zip(stations, xy, strict=True))


def _paths(
    table: Table, names: list[str], feeds: list[str], places: dict[str, Floats], terms: Terms
) -> list[Floats | None]:
    if PATH in table and (terms.paths == "bent" or (terms.as_written and bends(table))):
        return read_paths(table, names, feeds, places)
    if terms.paths == "straight" and bends(table):
        warn_at(table.name, 'its cables bend, but are taken as straight; to keep their paths, set cable_paths = "bent"')
    return []


def _feeds(table: Table) -> list[str]:
    return table.texts(FEEDS, gaps=True) if FEEDS in table else [""] * len(table)


def _names(points: Points, sites: Sites | None) -> list[str]:
    if NAME in points.table:
        return points.names()
    if FEEDS in points.table:
        raise points.table.missing("site, which feeds refers to", NAME)
    if sites is not None:
        site, on_site = sites.nearest(points.xy)
        if on_site.all() and len(set(site)) == len(site):
            return [sites.names[index] for index in site]
    return points.names()


def _resolved(feeds: list[str], targets: list[str], aliases: dict[str, str]) -> list[str]:
    """What each turbine feeds, allowing for another letter case and for 12 written as 12.0."""
    exact = {name: name for name in targets} | aliases
    similar = {loose(name): target for name, target in ({"substation": "substation"} | exact).items()}
    return [exact.get(fed) or similar.get(loose(fed), fed) for fed in feeds]
