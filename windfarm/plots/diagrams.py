"""The study's diagrams that explain the problem: a sketch of a small layout, its power flow, and a single wake.

In a layout, each turbine *feeds* one other turbine or a substation, to which its cable carries the power. Each
function draws on the axes `ax`, or on a new figure if that is None, and returns the axes.
"""

import numpy as np
from matplotlib.axes import Axes

from windfarm.model.arrays import Floats
from windfarm.model.design_wakes import WakeModel
from windfarm.model.evaluation import Evaluation
from windfarm.model.farm import Farm
from windfarm.model.layout import Layout
from windfarm.plots.style import ALERT, CHART_SIZE, INK, MAP_SIZE, MUTED, axes_or_new

WAKE_VIEW_LENGTH = 15  # rotor diameters that the diagram of a wake shows downstream
WAKE_VIEW_HALF_WIDTH = 2.2  # and to each side
ARROW_GAP = 0.025  # between an arrow's tail and its turbine, as a share of the farm's width


def plot_sketch(
    farm: Farm, layout: Layout, ax: Axes | None = None, *, against: Layout | None = None, colour: str = ALERT
) -> Axes:
    """Sketch a small layout, with each cable as an arrow in the direction that the power flows.

    To show what a change did, pass the other layout as `against`. The turbines and cables of `layout` that `against`
    lacks are drawn in `colour`.
    """
    ax = axes_or_new(ax, MAP_SIZE)
    against = against or layout
    unchanged_cables = set(zip(against.sites, against.feeds, strict=True))
    positions = dict(zip(layout.sites, layout.xy, strict=True))
    for substation, xy in zip(farm.substations, farm.substation_xy, strict=True):
        positions[substation.name] = xy
    gap = ARROW_GAP * np.ptp(farm.sites.xy)

    ax.plot(*farm.sites.xy.T, ".", color=MUTED, markersize=3)
    for site, target in zip(layout.sites, layout.feeds, strict=True):
        ax.plot(*positions[site], "o", color=INK if site in against.sites else colour, markersize=6)
        if target:  # a turbine without a cable feeds ""
            cable_colour = MUTED if (site, target) in unchanged_cables else colour
            _draw_shortened_arrow(ax, positions[site], positions[target], gap, cable_colour)
    ax.plot(*farm.substation_xy.T, "s", color="white", markeredgecolor=INK, markeredgewidth=1.8, markersize=8)
    ax.set(aspect="equal", xticks=[], yticks=[])
    ax.margins(0.08)
    ax.spines[:].set_color(MUTED)
    return ax


def _draw_shortened_arrow(ax: Axes, start: Floats, end: Floats, gap: float, colour: str) -> None:
    """Draw an arrow that begins `gap` metres after `start` and stops 1.6 gaps before `end`, clear of both markers."""
    step = end - start
    gap_vector = gap * step / np.hypot(*step)
    x, y = start + gap_vector
    dx, dy = step - 2.6 * gap_vector
    ax.arrow(x, y, dx, dy, color=colour, width=gap / 8, head_width=gap, length_includes_head=True)


def plot_power_flow(evaluation: Evaluation, ax: Axes | None = None) -> Axes:
    """Sketch a small layout that has one substation, and write each cable's load and type at its middle.

    The axes have a tick at every site's easting and northing, which suits a few sites on a grid.
    """
    farm = evaluation.farm
    ax = plot_sketch(farm, evaluation.layout, ax)
    turbines = evaluation.to_frame().set_index("site")
    turbine_xy = dict(zip(turbines.index, turbines[["easting", "northing"]].to_numpy(float), strict=True))
    background = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    for site, row in turbines.iterrows():
        end = turbine_xy.get(row["feeds"], farm.substation_xy[0])  # what is not a turbine is the substation
        x, y = (turbine_xy[site] + end) / 2
        label = f"{row['load_mw']:.1f} MW\n{row['cable']}"
        ax.text(x, y, label, ha="center", va="center", size="x-small", bbox=background)
    ax.set(xlabel="Easting (m)", xticks=np.unique(farm.sites.xy[:, 0]))
    ax.set(ylabel="Northing (m)", yticks=np.unique(farm.sites.xy[:, 1]))
    return ax


def plot_wake(wake: WakeModel, thrust: float, turbulence: float, ax: Axes | None = None) -> Axes:
    """Map the wind speed behind one turbine as a share of the free wind, with the wake's edge dashed.

    `thrust` is the turbine's thrust coefficient, and `turbulence` is the ambient turbulence intensity. A Gaussian
    wake has no true edge, so its dashes lie two standard deviations from the axis.
    """
    ax = axes_or_new(ax, CHART_SIZE)
    diameter = 1.0  # so that all lengths are in rotor diameters
    downstream = np.linspace(0, WAKE_VIEW_LENGTH, 601)[1:]  # the wake begins just behind the rotor
    crosswind = np.linspace(-WAKE_VIEW_HALF_WIDTH, WAKE_VIEW_HALF_WIDTH, 401)
    relative_speed = 1 - wake.deficit(downstream, crosswind[:, None], diameter, thrust, turbulence)

    extent = (0, downstream[-1], crosswind[0], crosswind[-1])
    image = ax.imshow(relative_speed, origin="lower", extent=extent, cmap="Blues_r", vmin=0.4, vmax=1)
    ax.figure.colorbar(image, ax=ax, label="Speed ÷ free stream", extend="min", shrink=0.85)
    radius = wake.radius(downstream, diameter, thrust, turbulence)
    ax.plot(downstream, radius, downstream, -radius, color=INK, linestyle="--", linewidth=1)
    ax.set(xlabel="Downstream (rotor diameters)", ylabel="Crosswind (rotor diameters)")
    return ax
