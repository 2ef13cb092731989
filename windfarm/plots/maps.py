"""A farm, a layout and its wakes as maps, and a search as a curve. Map data are in metres; the ticks read in km."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator
from shapely.plotting import patch_from_polygon

from windfarm.errors import InputError, check_number
from windfarm.model.arrays import Floats
from windfarm.model.energy import wind_frame
from windfarm.model.evaluation import Evaluation
from windfarm.model.farm import Farm
from windfarm.model.network import Network
from windfarm.model.solution import Solution
from windfarm.model.wakes import Interference
from windfarm.plots import style
from windfarm.plots.style import ALERT, INK, MUTED, PALETTE, axes_or_new, literal, shortened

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
THINNEST = 0.4  # a map's shorter side as a share of its longer, so that one row of turbines still has a frame
FIELD_POINTS = 400  # along the longer side of a wake field
FIELD_MARGIN = 8  # rotor diameters of open sea round it
OUTLINE = withStroke(linewidth=2, foreground="white")  # keeps a name legible over a cable
ZONE, SITE, HALO, CABLE, TURBINE, SUBSTATION, LABEL = (1 + layer / 4 for layer in range(7))  # from bottom to top


def plot_farm(farm: Farm, ax: Axes | None = None, *, legend: bool = True) -> Axes:
    """The boundary, exclusion zones, candidate sites and substations."""
    ax = axes_or_new(ax, style.MAP_SIZE)
    handles = [
        *_draw_areas(farm, ax),
        *_draw_sites(farm, ax, PALETTE[0]),
        *_draw_substations(farm, farm.substation_xy, ax),
    ]
    handles += [*_draw_export(farm, farm.substation_xy, ax), *_draw_neighbours(farm, ax)]
    return _finish_map(ax, handles if legend else [])


def plot_layout(
    evaluation: Evaluation, ax: Axes | None = None, *, legend: bool = True, labels: bool = False, sites: bool = True
) -> Axes:
    """A layout on its farm, with cables coloured by type and whatever breaks a constraint highlighted.

    `labels` names the turbines and substations; `sites` shows the candidate sites that stay empty.
    """
    ax, farm = axes_or_new(ax, style.MAP_SIZE), evaluation.farm
    network = Network.of(farm, evaluation.layout)
    stations = network.xy[network.turbines :]
    handles = [
        *_draw_turbines(farm, network, ax),
        *_draw_substations(farm, stations, ax),
        *(_draw_cables(evaluation, network, ax) if farm.cabled else ()),
        *_draw_export(farm, stations, ax),
        *_draw_violations(evaluation, network, ax),
        *(_draw_sites(farm, ax, "#B9C1C9") if sites and len(farm.sites) > network.turbines else ()),
        *_draw_areas(farm, ax),
        *_draw_neighbours(farm, ax),
    ]
    if labels:
        look: dict[str, Any] = {"fontsize": "x-small", "zorder": LABEL, "path_effects": [OUTLINE]}
        for name, (x, y) in zip(network.names, network.xy, strict=True):
            ax.annotate(literal(shortened(name)), (x, y), (4, 4), textcoords="offset points", **look)
    return _finish_map(ax, handles if legend else [])


def plot_wake_field(evaluation: Evaluation, direction: float, speed: float, ax: Axes | None = None) -> Axes:
    """The wind speed at hub height under the search model, in a wind of `speed` m/s from `direction` degrees."""
    check_number("the wind direction", direction, high=360)
    check_number("the wind speed", speed, high=100, above=True)
    network = Network.of(evaluation.farm, evaluation.layout)
    x, y, field = _wake_field(evaluation.farm, network, direction, speed)
    ax = axes_or_new(ax, style.MAP_SIZE)
    extent = (x[0], x[-1], y[0], y[-1])
    image = ax.imshow(field, origin="lower", extent=extent, cmap="Blues_r", vmin=speed / 2, vmax=speed)
    ax.figure.colorbar(image, ax=ax, label="Wind speed at hub height (m/s)", extend="min", shrink=0.8)
    _draw_turbines(evaluation.farm, network, ax)
    _draw_substations(evaluation.farm, network.xy[network.turbines :], ax)
    _draw_neighbours(evaluation.farm, ax)
    ax.set(xlim=extent[:2], ylim=extent[2:])
    ax.set_title(f"Wind of {speed:g} m/s from {direction:g}°")
    return _finish_map(ax, [])


def plot_trace(result: Solution, ax: Axes | None = None, *, control: bool = True) -> Axes:
    """The current and the best objective by iteration, and with `control` the water level or the temperature."""
    return draw_trace(result.trace, result.farm.objective_unit, axes_or_new(ax, style.CHART_SIZE), control=control)


def draw_trace(trace: pd.DataFrame, unit: str, ax: Axes, *, control: bool = True) -> Axes:
    """`plot_trace` for a trace that was stored as a table."""
    iteration, level = trace["iteration"], trace["control"]
    handles = [
        *ax.plot(iteration, trace["objective"], color=PALETTE[4], linewidth=0.8, label="Current"),
        *ax.plot(iteration, trace["best"], color=PALETTE[0], linewidth=1.6, label="Best so far"),
    ]
    ax.plot(iteration.iloc[-1:], trace["best"].iloc[-1:], "o", color=PALETTE[0], markersize=4)  # may be the only point
    ax.update_datalim([(0, 0)], updatey=False)
    if control and level.notna().any():
        look: dict[str, Any] = {"color": PALETTE[1], "linestyle": "--", "linewidth": 1.2}
        if level.max() >= trace["best"].min():  # only a water level lies as high as the objective
            handles += ax.plot(iteration, level, label="Water level", **look)
        else:
            twin = ax.twinx()
            handles += twin.plot(iteration, level, label="Temperature", **look)
            twin.set_ylabel("Temperature")
            twin.spines["top"].set_visible(False)
    ax.set(xlabel="Iteration", ylabel=f"Objective ({unit})")
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter("{x:,.10g}")
    ax.legend(handles=handles, loc="upper right", fontsize="small", edgecolor="none")
    style.tidy(ax)
    return ax


def _finish_map(ax: Axes, handles: list[Artist]) -> Axes:
    if not ax.images:
        centre, least = ax.dataLim.get_points().mean(axis=0), max(ax.dataLim.size) * THINNEST
        ax.update_datalim([centre - least / 2, centre + least / 2])
        ax.autoscale_view()
    ax.set(xlabel="Easting (km)", ylabel="Northing (km)", aspect="equal")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda metres, _: f"{round(metres / 1000, 4):.10g}"))
    ax.spines[:].set_color(MUTED)
    if handles:
        style.legend_beside(ax, handles)
    return ax


def _draw_areas(farm: Farm, ax: Axes) -> Iterator[Artist]:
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


def _draw_sites(farm: Farm, ax: Axes, colour: str) -> Iterator[Artist]:
    xy, fixed = farm.sites.xy[farm.usable], farm.sites.xy[farm.sites.fixed]
    size = float(np.clip(70 / np.sqrt(len(xy) or 1), 0.7, 4))  # dense sites fade to a tint
    if farm.placement == "sites":
        ax.plot(*xy.T, "o", color=colour, markersize=size, markeredgewidth=0, zorder=SITE, rasterized=len(xy) > 2000)
        yield Line2D(
            [], [], linestyle="", marker="o", markersize=3, color=colour, label=f"Candidate site ({len(xy):,})"
        )
    if len(fixed):
        yield from ax.plot(*fixed.T, "D", color=INK, fillstyle="none", markersize=9, zorder=TURBINE, label="Fixed")


def _draw_turbines(farm: Farm, network: Network, ax: Axes) -> list[Line2D]:
    """A type keeps its marker in every layout of a farm."""
    size = float(np.clip(48 / np.sqrt(network.turbines), 2.5, 6.5))
    look: dict[str, Any] = {"color": INK, "markeredgecolor": "white", "markeredgewidth": 0.5, "zorder": TURBINE}
    handles = []
    for kind in np.unique(network.kinds):
        xy, (marker, scale) = network.xy[: network.turbines][network.kinds == kind], TYPE_MARKERS[kind]
        name = f"Turbine {shortened(farm.turbine_types[kind].name)}" if farm.mixed else "Turbine"
        handles += ax.plot(*xy.T, marker, markersize=size * scale, label=f"{name} ({len(xy):,})", **look)
    return handles


def _draw_substations(farm: Farm, xy: Floats, ax: Axes) -> list[Line2D]:
    look: dict[str, Any] = {"markeredgecolor": INK, "markeredgewidth": 1.8, "markersize": 8, "zorder": SUBSTATION}
    movable, handles = np.array([each.movable for each in farm.substations], bool), []
    for shown, colour, label in ((~movable, "white", "Substation"), (movable, PALETTE[6], "Movable substation")):
        if shown.any():
            handles += ax.plot(*xy[shown].T, "s", color=colour, label=label, **look)
    return handles


def _draw_export(farm: Farm, stations: Floats, ax: Axes) -> Iterator[Artist]:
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


def _draw_neighbours(farm: Farm, ax: Axes) -> list[Line2D]:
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


def _draw_cables(evaluation: Evaluation, network: Network, ax: Axes) -> Iterator[Artist]:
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


def _draw_violations(evaluation: Evaluation, network: Network, ax: Axes) -> Iterator[Artist]:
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


def _wake_field(farm: Farm, network: Network, direction: float, speed: float) -> tuple[Floats, Floats, Floats]:
    """A grid's eastings and northings, and the wind speed as [northing, easting]."""
    turbine, wake = farm.turbine, farm.wake
    if turbine is None or farm.wind is None or isinstance(wake, Interference):
        raise InputError(f"{farm.name} has no wake model, and so no wake field")
    margin = FIELD_MARGIN * max(each.diameter for each in farm.turbine_kinds[: len(farm.type_rated_mw)])
    low, high = network.xy.min(axis=0) - margin, network.xy.max(axis=0) + margin
    x, y = (np.arange(start, stop, (high - low).max() / FIELD_POINTS) for start, stop in zip(low, high, strict=True))
    fleet = farm.fleet(network.xy[: network.turbines], network.kinds)
    count = len(fleet.xy)
    points = np.vstack([fleet.xy, np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)])
    (along,), (across,) = wind_frame(points, direction)
    thrusts = fleet.thrust(np.arange(count), np.array([speed]), np.array([speed]))[:, 0]
    turbulence = np.interp(speed, *farm.wind.turbulence.T[:2])
    squares = np.zeros(len(points))
    for source, thrust in enumerate(thrusts):
        diameter = fleet.types[fleet.kind[source]].diameter
        downstream, crosswind = along - along[source], across - across[source]
        hit = np.abs(crosswind) < wake.reach(downstream, diameter, thrust, turbulence)
        squares[hit] += wake.deficit(downstream[hit], crosswind[hit], diameter, thrust, turbulence) ** 2
    return x, y, speed * np.maximum(1 - np.sqrt(squares[count:]), 0).reshape(len(y), len(x))
