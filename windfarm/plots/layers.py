"""The layers from which `farm_maps` puts a map together.

Each `draw_` function draws one layer on the axes `ax`, in metres, and returns its *handles*: the labelled matplotlib
artists that stand for the layer in the legend. A layer that the farm does not have draws nothing and returns no handle,
so a map need not ask first.

A `Network` is a layout as a graph, whose nodes are the turbines and then the substations. An *array cable* leads from
a turbine to its parent node, and goes by that turbine's index. An *export cable* leads from a substation to the
*landing*, its end on the shore. The *cable area* is where bent cables may run. A farm is `cabled` unless its objective
is the energy alone, `bent` if its cables may bend, and `mixed` if it has several types of turbine.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from shapely.plotting import patch_from_polygon

from windfarm.model.arrays import Floats
from windfarm.model.evaluation import Evaluation
from windfarm.model.farm import Farm, export_landing
from windfarm.model.network import Network
from windfarm.plots.style import ALERT, BLUE, INK, MUTED, PALETTE, YELLOW, escape_mathtext, short_label

CABLE_COLOURS = tuple(colour for colour in PALETTE if colour != ALERT)
TYPE_MARKERS = (  # for each turbine type: a marker, and the factor on its size that makes it look as large as a circle
    ("o", 1.0),
    ("*", 2.0),
    ("v", 1.3),
    ("P", 1.4),
    ("p", 1.3),
    ("X", 1.4),
    ("<", 1.3),
    (">", 1.3),
)
NAME_OUTLINE = withStroke(linewidth=2, foreground="white")  # keeps a name legible over a cable
MAX_VECTOR_SITES = 2000  # more sites than this are drawn as pixels, to keep a PDF or SVG file small

# How far a map may grow, in widths of the farm.
SURROUNDINGS_WIDTHS = 0.5  # to show a landing or a cable area
NEIGHBOUR_WIDTHS = 3  # to show neighbouring farms

# The order of the layers, from the bottom to the top.
Z_AREA = 1.0
Z_SITE = 1.25
Z_UNDER_CABLE = 1.5
Z_CABLE = 1.75
Z_TURBINE = 2.0
Z_SUBSTATION = 2.25
Z_NAME = 2.5


def draw_areas(farm: Farm, ax: Axes) -> list[Artist]:
    """Draw the farm's boundary, its exclusion zones and its cable area."""
    handles = _draw_filled_area(farm.boundary, ax, "Boundary", facecolor="#F2F7FB", edgecolor=MUTED)
    handles += _draw_filled_area(
        farm.exclusions, ax, "Exclusion zone", facecolor="#E6E1DA", edgecolor="#9A8F80", hatch="////"
    )
    handles += _draw_cable_area(farm, ax)
    return handles


def _draw_filled_area(area: shapely.Geometry | None, ax: Axes, label: str, **style: Any) -> list[Artist]:
    """Draw an area in the given matplotlib `style`, unless it is missing or empty. The map grows to show all of it."""
    if area is None or area.is_empty:
        return []
    ax.add_patch(_area_patch(area, style))
    return [Patch(label=label, **style)]


def _draw_cable_area(farm: Farm, ax: Axes) -> list[Artist]:
    """Outline the area in which bent cables may run, unless it is the boundary, which the map shows already."""
    if not farm.bent:
        return []
    area = farm.visibility_graph.area  # the farm's cable area, or one made from its boundary; None if there is no limit
    if not area or (farm.boundary and area.equals(farm.boundary)):
        return []
    style: dict[str, Any] = {"facecolor": "none", "edgecolor": BLUE, "linestyle": (0, (4, 3)), "linewidth": 0.8}
    # The area may be huge. Unlike `add_patch`, `add_artist` does not widen the map, which grows only for the near part.
    ax.add_artist(_area_patch(area, style))
    ax.update_datalim(shapely.get_coordinates(area.envelope & _surroundings(farm)))
    return [Patch(label="Cable area", **style)]


def _area_patch(area: shapely.Geometry, style: dict[str, Any]) -> Patch:
    """Convert a shapely geometry to a matplotlib patch on the lowest layer of the map."""
    # A buffer of a millimetre turns any geometry into polygons. A hole shows only if it winds against its outline.
    polygons = shapely.orient_polygons(area.buffer(1e-3))
    return patch_from_polygon(polygons, zorder=Z_AREA, **style)


def _surroundings(farm: Farm) -> shapely.Geometry:
    """Return the rectangle round a farm to which its map may grow without making the farm itself look tiny."""
    xy = np.vstack([farm.sites.xy, farm.substation_xy, shapely.get_coordinates(farm.boundary)])
    margin = SURROUNDINGS_WIDTHS * np.ptp(xy, axis=0).max()
    west, south = xy.min(axis=0) - margin
    east, north = xy.max(axis=0) + margin
    return shapely.box(west, south, east, north)


def draw_sites(farm: Farm, ax: Axes, colour: str) -> list[Artist]:
    """Draw a dot on each candidate site that can take a turbine, and a diamond round each site whose turbine is fixed.

    A farm whose turbines may stand anywhere in its boundary gets no dots.
    """
    handles: list[Artist] = []
    if farm.placement == "sites":
        xy = farm.sites.xy[farm.usable]
        size = float(np.clip(70 / np.sqrt(len(xy) or 1), 0.7, 4))  # the dots shrink, so dense sites fade to a tint
        rasterized = len(xy) > MAX_VECTOR_SITES
        ax.plot(*xy.T, "o", color=colour, markersize=size, markeredgewidth=0, zorder=Z_SITE, rasterized=rasterized)
        label = f"Candidate site ({len(xy):,})"
        handles.append(Line2D([], [], linestyle="", marker="o", markersize=3, color=colour, label=label))
    fixed_xy = farm.sites.xy[farm.sites.fixed]
    if len(fixed_xy):
        handles += ax.plot(*fixed_xy.T, "D", color=INK, fillstyle="none", markersize=9, zorder=Z_TURBINE, label="Fixed")
    return handles


def draw_turbines(farm: Farm, network: Network, ax: Axes) -> list[Artist]:
    """Draw a layout's turbines. Each turbine type has its own marker, which is the same in every layout of the farm."""
    size = float(np.clip(48 / np.sqrt(network.turbine_count), 2.5, 6.5))  # the more turbines, the smaller their markers
    style: dict[str, Any] = {"color": INK, "markeredgecolor": "white", "markeredgewidth": 0.5, "zorder": Z_TURBINE}
    turbine_xy = network.turbine_xy
    handles: list[Artist] = []
    for type_index in np.unique(network.type_indices):
        xy = turbine_xy[network.type_indices == type_index]
        marker, size_factor = TYPE_MARKERS[type_index]
        name = f"Turbine {short_label(farm.turbine_types[type_index].name)}" if farm.mixed else "Turbine"
        handles += ax.plot(*xy.T, marker, markersize=size * size_factor, label=f"{name} ({len(xy):,})", **style)
    return handles


def draw_substations(farm: Farm, substation_xy: Floats, ax: Axes) -> list[Artist]:
    """Draw the farm's substations as squares at `substation_xy`: white if they are fixed, and yellow if movable."""
    style: dict[str, Any] = {"markeredgecolor": INK, "markeredgewidth": 1.8, "markersize": 8, "zorder": Z_SUBSTATION}
    movable = np.array([substation.movable for substation in farm.substations], bool)
    handles: list[Artist] = []
    if not movable.all():
        handles += ax.plot(*substation_xy[~movable].T, "s", color="white", label="Substation", **style)
    if movable.any():
        handles += ax.plot(*substation_xy[movable].T, "s", color=YELLOW, label="Movable substation", **style)
    return handles


def draw_array_cables(evaluation: Evaluation, network: Network, ax: Axes) -> list[Artist]:
    """Draw a layout's array cables. A type has one colour in every layout of a farm, and larger types are thicker.

    A search lays only the farm's `cable_choices`, the types that no cheaper one could replace. A user's layout may name
    other types too. Those take the last colours and the thickest lines, whatever their capacity.
    """
    farm = evaluation.farm
    if not farm.cabled:
        return []
    type_of_cable = evaluation.to_frame()["cable"].to_numpy()[network.cabled_turbines]
    type_names = [cable.name for _, cable in farm.cable_choices]  # pairs of capacity and type, by rising capacity
    type_names += [cable.name for cable in farm.cables if cable.name in type_of_cable and cable.name not in type_names]
    ranks = np.linspace(0, 1, len(type_names))
    colours = CABLE_COLOURS if len(type_names) <= len(CABLE_COLOURS) else colormaps["viridis"](ranks)

    handles: list[Artist] = []
    for name, colour, rank in zip(type_names, colours, ranks, strict=False):  # there may be colours to spare
        lines = _cable_lines(network, network.cabled_turbines[type_of_cable == name])
        if lines:
            style: dict[str, Any] = {"color": colour, "linewidth": 1.3 + 1.5 * rank}
            ax.add_collection(LineCollection(lines, zorder=Z_CABLE, **style))
            handles.append(Line2D([], [], label=f"Cable {short_label(name)}", **style))
    return handles


def _cable_lines(network: Network, turbines: Iterable[int]) -> list[Floats]:
    """Return the points along the array cable of each of the `turbines` that has one."""
    lines = [network.lines[turbine] for turbine in turbines]
    return [line for line in lines if line is not None]


def draw_export_cables(farm: Farm, substation_xy: Floats, ax: Axes) -> list[Artist]:
    """Draw a straight cable from each substation to the landing. If the landing is far, the cables run off the map.

    A farm has no export cables if it has no landing, or is not `cabled`.
    """
    landing = export_landing(farm)
    if landing is None:
        return []
    style: dict[str, Any] = {"color": INK, "linestyle": "-.", "linewidth": 1.1}
    lines = [[xy, landing] for xy in substation_xy]
    ax.add_collection(LineCollection(lines, zorder=Z_UNDER_CABLE, **style), autolim=False)

    total_km = np.hypot(*(substation_xy - landing).T).sum() / 1000
    label = f"Export cable ({total_km:,.1f} km)"
    if not _surroundings(farm).covers(shapely.Point(landing)):
        return [Line2D([], [], label=f"{label}\nto a landing off the map", **style)]
    (marker,) = ax.plot(
        *landing, "H", color=MUTED, markeredgecolor=INK, markersize=9, zorder=Z_SUBSTATION, label="Landing"
    )
    return [Line2D([], [], label=label, **style), marker]


def draw_neighbours(farm: Farm, ax: Axes) -> list[Artist]:
    """Draw the turbines of neighbouring farms that are near enough not to dwarf the farm. The legend counts the rest.

    The map reaches one width of the farm beyond the nearest of them, but never more than `NEIGHBOUR_WIDTHS` widths.
    """
    xy = farm.neighbour_xy
    if not len(xy):
        return []
    distances, _ = farm.sites.kd_tree.query(xy)  # to the farm's nearest site
    farm_width = np.ptp(farm.sites.xy, axis=0).max()
    shown = distances <= min(distances.min() + farm_width, NEIGHBOUR_WIDTHS * farm_width)
    counts = f"{len(xy):,}"
    if not shown.all():
        counts += f"; {(~shown).sum():,} off the map"
    (markers,) = ax.plot(*xy[shown].T, "^", color=MUTED, markersize=5, zorder=Z_TURBINE, label=f"Neighbour ({counts})")
    return [markers]


def draw_violations(evaluation: Evaluation, network: Network, ax: Axes) -> list[Artist]:
    """Ring each turbine, substation or empty site that a broken constraint names, and highlight the cables at fault."""
    # A violation's `sites` are the names of all that it involves, substations included.
    involved = {name for violation in evaluation.violations for name in violation.sites}
    if not involved:
        return []
    faulty_lines = _cable_lines(network, _faulty_cables(evaluation, network))
    ax.add_collection(LineCollection(faulty_lines, color=ALERT, linewidth=7, alpha=0.45, zorder=Z_UNDER_CABLE))

    sites = evaluation.farm.sites
    positions = dict(zip(sites.names, sites.xy, strict=True))
    positions.update(zip(network.names, network.xy, strict=True))
    xy = np.array([positions[name] for name in involved if name in positions])
    style: dict[str, Any] = {"color": ALERT, "fillstyle": "none", "markersize": 13, "markeredgewidth": 1.6}
    return list(ax.plot(*xy.T, "o", zorder=Z_TURBINE, label="Breaks a constraint", **style))


def _faulty_cables(evaluation: Evaluation, network: Network) -> list[int]:
    """Return the turbines whose array cable breaks a constraint, which is so if one violation names both its ends.

    A violation of the spacing is left out: it names two turbines, but a cable between them is not to blame.
    """
    named_together = [set(violation.sites) for violation in evaluation.violations if violation.constraint != "spacing"]
    faulty = []
    for turbine in network.cabled_turbines:
        ends = set(network.cable_ends(turbine))
        if any(ends <= names for names in named_together):
            faulty.append(turbine)
    return faulty


def draw_names(network: Network, ax: Axes) -> None:
    """Write the name of each turbine and substation beside it. This layer has no entry in the legend."""
    for name, (x, y) in zip(network.names, network.xy, strict=True):
        ax.annotate(
            escape_mathtext(short_label(name)),
            xy=(x, y),
            xytext=(4, 4),
            textcoords="offset points",
            fontsize="x-small",
            zorder=Z_NAME,
            path_effects=[NAME_OUTLINE],
        )
