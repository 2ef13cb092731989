"""Diagrams that explain the problem: a small layout with its power flow, and a single wake."""

import numpy as np
from matplotlib.axes import Axes

from windfarm.model.evaluation import Evaluation
from windfarm.model.farm import Farm
from windfarm.model.layout import Layout
from windfarm.model.wakes import WakeModel
from windfarm.plots.style import ALERT, CHART_SIZE, INK, MAP_SIZE, MUTED, axes_or_new

WAKE_LENGTH, WAKE_HALF_WIDTH = 15, 2.2  # rotor diameters
GAP = 0.025  # between an arrow and the places that it joins, as a share of the farm's width


def plot_sketch(
    farm: Farm, layout: Layout, ax: Axes | None = None, *, against: Layout | None = None, colour: str = ALERT
) -> Axes:
    """A small layout, with arrows that follow the power. Turbines and cables that `against` lacks are in `colour`."""
    ax, against = axes_or_new(ax, MAP_SIZE), against or layout
    place = dict(zip(layout.sites, layout.xy, strict=True))
    place |= zip((station.name for station in farm.substations), farm.substation_xy, strict=True)
    shared, gap = set(zip(against.sites, against.feeds, strict=True)), GAP * np.ptp(farm.sites.xy)
    ax.plot(*farm.sites.xy.T, ".", color=MUTED, markersize=3)
    for site, feeds in zip(layout.sites, layout.feeds, strict=True):
        ax.plot(*place[site], "o", color=INK if site in against.sites else colour, markersize=6)
        if feeds:
            step = place[feeds] - place[site]
            margin = gap * step / np.hypot(*step)
            (x, y), (dx, dy) = place[site] + margin, step - 2.6 * margin
            shade = MUTED if (site, feeds) in shared else colour
            ax.arrow(x, y, dx, dy, color=shade, width=gap / 8, head_width=gap, length_includes_head=True)
    ax.plot(*farm.substation_xy.T, "s", color="white", markeredgecolor=INK, markeredgewidth=1.8, markersize=8)
    ax.set(aspect="equal", xticks=[], yticks=[])
    ax.margins(0.08)
    ax.spines[:].set_color(MUTED)
    return ax


def plot_power_flow(evaluation: Evaluation, ax: Axes | None = None) -> Axes:
    """A sketch with each cable's type and load."""
    farm = evaluation.farm
    ax, rows = plot_sketch(farm, evaluation.layout, ax), evaluation.to_frame().set_index("site")
    for _, row in rows.iterrows():
        start = row[["easting", "northing"]].to_numpy(float)
        end = rows.loc[row["feeds"], ["easting", "northing"]] if row["feeds"] in rows.index else farm.substation_xy[0]
        x, y = (start + np.asarray(end, float)) / 2
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        ax.text(x, y, f"{row['load_mw']:.1f} MW\n{row['cable']}", ha="center", va="center", size="x-small", bbox=box)
    ax.set(xlabel="Easting (m)", xticks=np.unique(farm.sites.xy[:, 0]))
    ax.set(ylabel="Northing (m)", yticks=np.unique(farm.sites.xy[:, 1]))
    return ax


def plot_wake(wake: WakeModel, thrust: float, turbulence: float, ax: Axes | None = None) -> Axes:
    """The wind speed behind one turbine, with the wake's edge dashed."""
    ax = axes_or_new(ax, CHART_SIZE)
    x, y = np.linspace(0, WAKE_LENGTH, 601)[1:], np.linspace(-WAKE_HALF_WIDTH, WAKE_HALF_WIDTH, 401)
    speed = 1 - wake.deficit(x, y[:, None], 1.0, thrust, turbulence)
    image = ax.imshow(speed, origin="lower", extent=(0, x[-1], y[0], y[-1]), cmap="Blues_r", vmin=0.4, vmax=1)
    ax.figure.colorbar(image, ax=ax, label="Speed ÷ free stream", extend="min", shrink=0.85)
    edge = wake.radius(x, 1.0, thrust, turbulence)
    ax.plot(x, edge, x, -edge, color=INK, linestyle="--", linewidth=1)
    ax.set(xlabel="Downstream (rotor diameters)", ylabel="Crosswind (rotor diameters)")
    return ax
