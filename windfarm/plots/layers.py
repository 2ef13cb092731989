"""The layers of a map. Each function draws one, and gives its entries for the legend."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from shapely.plotting import patch_from_polygon

from windfarm.model.arrays import Floats
from windfarm.model.evaluation import Evaluation
from windfarm.model.farm import Farm
from windfarm.model.network import Network
from windfarm.plots.style import ALERT, INK, MUTED, PALETTE, shortened

CABLE_COLOURS = tuple(colour for colour in PALETTE if colour != ALERT)
TYPE_MARKERS = (
    ("o", 1.0),
    ("*", 2.0),
    ("v", 1.3),
    ("P", 1.4),
    ("p", 1.3),
    ("X", 1.4),
    ("<", 1.3),
    (">", 1.3),
)  # and sizes
REACH = 0.5  # widths of the farm by which the map grows for a landing or a cable area
NEIGHBOUR_REACH = 3  # widths of the farm
ZONE, SITE, HALO, CABLE, TURBINE, SUBSTATION, LABEL = (1 + layer / 4 for layer in range(7))  # from bottom to top


def draw_areas(farm: Farm, ax: Axes) -> Iterator[Artist]:
    areas: list[tuple[shapely.Geometry | None, str, dict[str, Any]]] = [
        (farm.boundary, "Boundary", {"facecolor": "#F2F7FB", "edgecolor": MUTED}),
        (farm.exclusions, "Exclusion zone", {"facecolor": "#E6E1DA", "edgecolor": "#9A8F80", "hatch": "////"}),
    ]
    for area, label, look in areas:
        if area is not None and not area.is_empty:
            ax.add_patch(patch_from_polygon(shapely.orient_polygons(area.buffer(1e-3)), zorder=ZONE, **look))
            yield Patch(label=label, **look)
    if farm.bent and (area := farm.ways.area) and not (farm.boundary and area.equals(farm.boundary)):
        look = {"facecolor": "none", "edgecolor": PALETTE[0], "linestyle": (0, (4, 3)), "linewidth": 0.8}
        ax.add_artist(patch_from_polygon(shapely.orient_polygons(area.buffer(1e-3)), zorder=ZONE, **look))
        ax.update_datalim(shapely.get_coordinates(area.envelope & _surroundings(farm)))
        yield Patch(label="Cable area", **look)


def _surroundings(farm: Farm) -> shapely.Geometry:
    """As far as the map may grow without dwarfing the farm."""
    xy = np.vstack([farm.sites.xy, farm.substation_xy, shapely.get_coordinates(farm.boundary)])
    margin = REACH * np.ptp(xy, axis=0).max()
    return shapely.box(*xy.min(axis=0) - margin, *xy.max(axis=0) + margin)


def draw_sites(farm: Farm, ax: Axes, colour: str) -> Iterator[Artist]:
    xy, fixed = farm.sites.xy[farm.usable], farm.sites.xy[farm.sites.fixed]
    size = float(np.clip(70 / np.sqrt(len(xy) or 1), 0.7, 4))  # dense sites fade to a tint
    if farm.placement == "sites":
        ax.plot(*xy.T, "o", color=colour, markersize=size, markeredgewidth=0, zorder=SITE, rasterized=len(xy) > 2000)
        yield Line2D(
            [], [], linestyle="", marker="o", markersize=3, color=colour, label=f"Candidate site ({len(xy):,})"
        )
    if len(fixed):
        yield from ax.plot(*fixed.T, "D", color=INK, fillstyle="none", markersize=9, zorder=TURBINE, label="Fixed")


def draw_turbines(farm: Farm, network: Network, ax: Axes) -> list[Line2D]:
    """A type keeps its marker in every layout of a farm."""
    size = float(np.clip(48 / np.sqrt(network.turbines), 2.5, 6.5))
    look: dict[str, Any] = {"color": INK, "markeredgecolor": "white", "markeredgewidth": 0.5, "zorder": TURBINE}
    handles = []
    for kind in np.unique(network.kinds):
        xy, (marker, scale) = network.xy[: network.turbines][network.kinds == kind], TYPE_MARKERS[kind]
        name = f"Turbine {shortened(farm.turbine_types[kind].name)}" if farm.mixed else "Turbine"
        handles += ax.plot(*xy.T, marker, markersize=size * scale, label=f"{name} ({len(xy):,})", **look)
    return handles


def draw_substations(farm: Farm, xy: Floats, ax: Axes) -> list[Line2D]:
    look: dict[str, Any] = {"markeredgecolor": INK, "markeredgewidth": 1.8, "markersize": 8, "zorder": SUBSTATION}
    movable, handles = np.array([each.movable for each in farm.substations], bool), []
    for shown, colour, label in ((~movable, "white", "Substation"), (movable, PALETTE[6], "Movable substation")):
        if shown.any():
            handles += ax.plot(*xy[shown].T, "s", color=colour, label=label, **look)
    return handles


def draw_export(farm: Farm, stations: Floats, ax: Axes) -> Iterator[Artist]:
    """The cable to a far landing runs off the map."""
    if farm.landing is None or not farm.cabled:
        return
    look: dict[str, Any] = {"color": INK, "linestyle": "-.", "linewidth": 1.1}
    ax.add_collection(LineCollection([[xy, farm.landing] for xy in stations], zorder=HALO, **look), autolim=False)
    near, km = (
        _surroundings(farm).covers(shapely.Point(farm.landing)),
        np.hypot(*(stations - farm.landing).T).sum() / 1000,
    )
    yield Line2D([], [], label=f"Export cable ({km:,.1f} km)" + "\nto a landing off the map" * (not near), **look)
    if near:
        yield from ax.plot(
            *farm.landing, "H", color=MUTED, markeredgecolor=INK, markersize=9, zorder=SUBSTATION, label="Landing"
        )


def draw_neighbours(farm: Farm, ax: Axes) -> list[Line2D]:
    """The map widens for those within the farm's own width of the nearest, unless that is far off."""
    xy = farm.neighbour_xy
    if not len(xy):
        return []
    distance, width = farm.sites.tree.query(xy)[0], np.ptp(farm.sites.xy, axis=0).max()
    shown = distance <= min(distance.min() + width, NEIGHBOUR_REACH * width)
    label = f"Neighbour ({len(xy):,}{f'; {(~shown).sum():,} off the map' * (not shown.all())})"
    return ax.plot(*xy[shown].T, "^", color=MUTED, markersize=5, zorder=TURBINE, label=label)


def _segments(network: Network, turbines: Any) -> list[Floats]:
    return [line for turbine in turbines if (line := network.lines[turbine]) is not None]


def draw_cables(evaluation: Evaluation, network: Network, ax: Axes) -> Iterator[Artist]:
    """A type keeps its colour in every layout of a farm, and a larger one is drawn thicker."""
    types = [cable.name for _, cable in evaluation.farm.cable_choices]
    ranks = np.linspace(0, 1, len(types))
    colours = CABLE_COLOURS if len(types) <= len(CABLE_COLOURS) else colormaps["viridis"](ranks)
    laid = evaluation.to_frame()["cable"].to_numpy()[network.cabled]
    for name, colour, rank in zip(types, colours, ranks, strict=False):
        if segments := _segments(network, network.cabled[laid == name]):
            look: dict[str, Any] = {"color": colour, "linewidth": 1.3 + 1.5 * rank}
            ax.add_collection(LineCollection(segments, zorder=CABLE, **look))
            yield Line2D([], [], label=f"Cable {shortened(name)}", **look)


def draw_violations(evaluation: Evaluation, network: Network, ax: Axes) -> Iterator[Artist]:
    sites = evaluation.farm.sites
    involved = {name for violation in evaluation.violations for name in violation.sites}
    if not involved:
        return
    place = dict(zip(sites.names, sites.xy, strict=True)) | dict(zip(network.names, network.xy, strict=True))
    groups = [set(violation.sites) for violation in evaluation.violations if violation.constraint != "spacing"]
    ends = {turbine: {network.names[turbine], network.names[network.parent[turbine]]} for turbine in network.cabled}
    faulty = [turbine for turbine, pair in ends.items() if any(pair <= group for group in groups)]
    ax.add_collection(LineCollection(_segments(network, faulty), color=ALERT, linewidth=7, alpha=0.45, zorder=HALO))
    xy = np.array([place[name] for name in involved if name in place])
    look: dict[str, Any] = {"color": ALERT, "fillstyle": "none", "markersize": 13, "markeredgewidth": 1.6}
    yield from ax.plot(*xy.T, "o", zorder=TURBINE, label="Breaks a constraint", **look)
