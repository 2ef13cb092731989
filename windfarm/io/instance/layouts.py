"""Layout files."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from windfarm.io import windio
from windfarm.io.formats.coordinates import Plane
from windfarm.io.formats.files import File, names_file
from windfarm.io.formats.tables.columns import Column
from windfarm.io.formats.tables.table import Table
from windfarm.io.formats.text import suffix
from windfarm.io.messages import reading, warn_at
from windfarm.io.parts.points import NAME, Points, check_nearby, read_points, same_place, split_substations
from windfarm.limits import MAX_TURBINES
from windfarm.model.cables import Cable
from windfarm.model.farm import Farm
from windfarm.model.layout import Layout
from windfarm.model.sites import Sites, Substation

FEEDS = Column("feeds", ("feeds(into|to)?", "parent|connect(s|ed)to|to|target|next"), weight=2)
CABLE_TYPE = Column("cable_type", ("cabletype",))
ROUNDING = 0.01  # metres: a position this near a site is that site's, after a trip through degrees


def read_layout(source: Any, farm: Farm | None = None) -> Layout:
    """Read a layout from a table (CSV, .xlsx or a DataFrame), a map such as GeoJSON, or a windIO file.

    Without a `feeds` column the turbines have no cables. Give the `farm` to have degrees projected into its
    coordinate system, and to let the table give only the names of its sites or only their positions.
    """
    if farm is None:
        return layout_and_substations(source, Plane(), (), None)[0]
    plane = Plane(farm.crs, unknown=farm.crs is None)
    layout, _ = layout_and_substations(source, plane, farm.substations, farm.sites, free=farm.placement == "free")
    return with_types_of(farm.cables, layout)


def with_types_of(cables: Sequence[Cable], layout: Layout) -> Layout:
    """A layout whose cable types are from another list goes without them."""
    if foreign := sorted(set(layout.cables) - {"", *(cable.name for cable in cables)}):
        warn_at("layout", f"its cable type '{foreign[0]}' is not the farm's, so each cable is the cheapest that fits")
        return without_types(layout)
    return layout


def without_types(layout: Layout) -> Layout:
    return Layout(layout.sites, layout.xy, layout.feeds)


def layout_and_substations(
    source: Any, plane: Plane, substations: Sequence[Substation], sites: Sites | None, *, free: bool = False
) -> tuple[Layout, tuple[Substation, ...]]:
    """A layout, and any substations that its file lists beside it. `free` turbines are not drawn onto sites."""
    if isinstance(source, Layout):
        return source, ()
    source = File.of(source, "layout") if names_file(source) else source
    if suffix(source) in windio.SUFFIXES:
        source.takes_only()
        source = windio.read_design(source.path, plane)
    points = read_points(source, "layout", plane, [FEEDS, CABLE_TYPE], sites, MAX_TURBINES)
    points.table.warn_of_near_misses(FEEDS)
    points, listed = split_substations(points, substations, np.array(_feeds(points.table)) != "")
    with reading(points.table.name):
        names, xy = _names(points, sites), points.xy.copy()
        if sites is not None:
            check_nearby("the layout", xy, sites.xy)
            distance, site = sites.tree.query(xy)
            rounded = (distance < ROUNDING) & (sites.fixed[site] | (not free))
            xy[rounded] = sites.xy[site[rounded]]
        aliases = {own.name: twin.name for own in listed if (twin := same_place(own, substations))}
        targets = [*names, *(station.name for station in substations or listed)]
        types = points.table.texts(CABLE_TYPE, gaps=True) if CABLE_TYPE in points.table else []
        return Layout(names, xy, _resolved(_feeds(points.table), targets, aliases), types if any(types) else ()), listed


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

    def loose(name: str) -> str:
        return name.casefold().removesuffix(".0")

    exact = {name: name for name in targets} | aliases
    similar = {loose(name): target for name, target in ({"substation": "substation"} | exact).items()}
    return [exact.get(fed) or similar.get(loose(fed), fed) for fed in feeds]
