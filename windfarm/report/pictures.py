"""The pictures of a design, as the bytes of PNG files, for its report, its results folder and the notebook explorer.

They are drawn without pyplot, so they need no screen and do not appear in a notebook of their own accord. An
`Evaluation` is a layout that has been scored on its farm, and a `Solution` is a finished search.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from windfarm.model.evaluation import Evaluation, Solution
from windfarm.model.farm import Farm
from windfarm.model.wind import Wind
from windfarm.plots import plot_farm, plot_layout, plot_trace, plot_wake_field, style
from windfarm.report.facts import is_routing
from windfarm.report.page import png_bytes

MAX_LABELLED_TURBINES = 60  # the names of more turbines than this would hide the map


def sites_png(farm: Farm, *, dpi: int = 150) -> bytes:
    """Draw the map of a farm and its candidate sites, which the explorer shows before there is any layout."""
    figure, ax = style.detached_axes(style.MAP_SIZE)
    plot_farm(farm, ax)
    return png_bytes(figure, dpi)


def map_png(evaluation: Evaluation, *, labels: bool = True, dpi: int = 150) -> bytes:
    """Draw the map of a layout. With `labels` its turbines and substations are named, unless there are too many."""
    figure, ax = style.detached_axes(style.MAP_SIZE)
    plot_layout(evaluation, ax, labels=labels and evaluation.turbines <= MAX_LABELLED_TURBINES)
    return png_bytes(figure, dpi)


def wake_png(evaluation: Evaluation, direction: float, speed: float, *, dpi: int = 120) -> bytes:
    """Draw the map of a layout's wakes in a wind of `speed` m/s from `direction` degrees."""
    figure, ax = style.detached_axes(style.MAP_SIZE)
    plot_wake_field(evaluation, direction, speed, ax)
    return png_bytes(figure, dpi)


def trace_png(result: Solution) -> bytes:
    """Draw the chart of a search's current and best objective against the iteration."""
    figure, ax = style.detached_axes(style.CHART_SIZE)
    plot_trace(result, ax, control=False)  # without the annealing temperature or the great deluge's water level
    if is_routing(result):  # the turbines were given, so the search minimised only the cables' cost
        ax.set_ylabel("Cable cost (€)")
    return png_bytes(figure)


def resource_png(farm: Farm) -> bytes:
    """Draw a farm's wind rose beside the power curve of each of its turbine types. The farm must have a wind."""
    assert farm.wind is not None
    figure = Figure(figsize=style.CHART_SIZE, layout="constrained")
    left = figure.add_subplot(1, 2, 1, axes_class=PolarAxes)
    right = figure.add_subplot(1, 2, 2)
    assert isinstance(left, PolarAxes)
    _draw_wind_rose(farm.wind, left)
    _draw_power_curves(farm, right)
    return png_bytes(figure)


def _draw_wind_rose(wind: Wind, ax: PolarAxes) -> None:
    """Draw a bar for each sector of the compass, as long as the per cent of the year that the wind blows from there."""
    bar_width = 1.85 * np.pi / len(wind.sectors)  # a little less than the sector, to leave a gap
    ax.bar(np.radians(wind.sectors), wind.frequency * 100, bar_width, color=style.SKY_BLUE)
    ax.set(theta_zero_location="N", theta_direction=-1, axisbelow=True, rlabel_position=135)
    ax.set_thetagrids(range(0, 360, 90), ["N", "E", "S", "W"])
    ax.set_title("Where the wind comes from (% of the year)", fontsize="medium")
    rings = MaxNLocator(4).tick_values(0, wind.frequency.max() * 100)
    ax.set_yticks(rings[1:])  # without the one at zero
    ax.tick_params(axis="y", labelsize="small")
    ax.grid(color=style.FAINT)


def _draw_power_curves(farm: Farm, ax: Axes) -> None:
    """Draw the power of each of a farm's turbine types against the wind speed, with a legend if there are several."""
    assert farm.turbine is not None
    turbines = [turbine_type.turbine for turbine_type in farm.turbine_types] or [farm.turbine]
    lines = []
    for turbine, colour in zip(turbines, style.PALETTE, strict=False):
        lines += ax.plot(turbine.speeds, turbine.power_mw, color=colour)
    title = "Power curve"
    if farm.mixed:
        title = "Power curves"
        names = [style.escape_mathtext(style.short_label(turbine_type.name)) for turbine_type in farm.turbine_types]
        ax.legend(lines, names, loc="lower right", frameon=False, fontsize="small")
    ax.set(xlabel="Wind speed (m/s)", ylabel="Power (MW)", xlim=0, ylim=0)
    ax.set_title(title, fontsize="medium")
    style.apply_chart_style(ax)


def typical_wind(evaluation: Evaluation) -> tuple[float, float]:
    """Return the wind in which to picture a layout's wakes, as a direction in degrees and a speed in m/s.

    It is the farm's commonest direction, and the commonest speed from there at which the turbines run. The farm
    must have a wind.
    """
    wind = evaluation.farm.wind
    assert wind is not None
    direction = float(wind.sectors[wind.frequency.argmax()])
    cases = evaluation.farm.cases  # the evenly spaced directions and the speeds over which the energy is summed
    direction_count = len(cases.directions)
    nearest_direction = round(direction * direction_count / 360) % direction_count
    # `probability` is that of each speed, given the direction. The cases leave out speeds at which no turbine runs.
    speed = float(cases.speeds[cases.probability[nearest_direction].argmax()])
    return direction, speed
