"""A farm, a layout and its wakes as maps, and a search as a curve. Map data are in metres; the ticks read in km."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator

from windfarm.errors import InputError, check_number
from windfarm.model.arrays import Floats
from windfarm.model.energy import wind_frame
from windfarm.model.evaluation import Evaluation
from windfarm.model.farm import Farm
from windfarm.model.network import Network
from windfarm.model.solution import Solution
from windfarm.model.wakes import Interference
from windfarm.plots import layers, style
from windfarm.plots.style import MUTED, PALETTE, axes_or_new, literal, shortened

THINNEST = 0.4  # a map's shorter side as a share of its longer, so that one row of turbines still has a frame
FIELD_POINTS = 400  # along the longer side of a wake field
FIELD_MARGIN = 8  # rotor diameters of open sea round it
OUTLINE = withStroke(linewidth=2, foreground="white")  # keeps a name legible over a cable


def plot_farm(farm: Farm, ax: Axes | None = None, *, legend: bool = True) -> Axes:
    """The boundary, exclusion zones, candidate sites and substations."""
    ax = axes_or_new(ax, style.MAP_SIZE)
    handles = [
        *layers.draw_areas(farm, ax),
        *layers.draw_sites(farm, ax, PALETTE[0]),
        *layers.draw_substations(farm, farm.substation_xy, ax),
    ]
    handles += [*layers.draw_export(farm, farm.substation_xy, ax), *layers.draw_neighbours(farm, ax)]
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
        *layers.draw_turbines(farm, network, ax),
        *layers.draw_substations(farm, stations, ax),
        *(layers.draw_cables(evaluation, network, ax) if farm.cabled else ()),
        *layers.draw_export(farm, stations, ax),
        *layers.draw_violations(evaluation, network, ax),
        *(layers.draw_sites(farm, ax, "#B9C1C9") if sites and len(farm.sites) > network.turbines else ()),
        *layers.draw_areas(farm, ax),
        *layers.draw_neighbours(farm, ax),
    ]
    if labels:
        look: dict[str, Any] = {"fontsize": "x-small", "zorder": layers.LABEL, "path_effects": [OUTLINE]}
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
    layers.draw_turbines(evaluation.farm, network, ax)
    layers.draw_substations(evaluation.farm, network.xy[network.turbines :], ax)
    layers.draw_neighbours(evaluation.farm, ax)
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
