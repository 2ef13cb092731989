"""The pictures of a design, as PNG files."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from windfarm.model.evaluation import Evaluation
from windfarm.model.farm import Farm
from windfarm.model.solution import Solution
from windfarm.plots.maps import plot_farm, plot_layout, plot_trace, plot_wake_field
from windfarm.plots.style import CHART_SIZE, FAINT, MAP_SIZE, PALETTE, detached_axes, literal, shortened, tidy
from windfarm.report.facts import is_routing
from windfarm.report.page import png_bytes

MOST_LABELS = 60  # more turbines' names than this hide the map


def sites_png(farm: Farm, *, dpi: int = 150) -> bytes:
    figure, ax = detached_axes(MAP_SIZE)
    plot_farm(farm, ax)
    return png_bytes(figure, dpi)


def map_png(evaluation: Evaluation, *, labels: bool = True, dpi: int = 150) -> bytes:
    figure, ax = detached_axes(MAP_SIZE)
    plot_layout(evaluation, ax, labels=labels and evaluation.turbines <= MOST_LABELS)
    return png_bytes(figure, dpi)


def wake_png(evaluation: Evaluation, direction: float, speed: float, *, dpi: int = 120) -> bytes:
    figure, ax = detached_axes(MAP_SIZE)
    plot_wake_field(evaluation, direction, speed, ax)
    return png_bytes(figure, dpi)


def trace_png(result: Solution) -> bytes:
    figure, ax = detached_axes(CHART_SIZE)
    plot_trace(result, ax, control=False)
    if is_routing(result):
        ax.set_ylabel("Cable cost (€)")
    return png_bytes(figure)


def resource_png(farm: Farm) -> bytes:
    """The wind rose beside each type's power curve."""
    wind = farm.wind
    assert wind is not None and farm.turbine is not None
    figure = Figure(figsize=CHART_SIZE, layout="constrained")
    rose, curve = figure.add_subplot(121, axes_class=PolarAxes), figure.add_subplot(122)
    assert isinstance(rose, PolarAxes)
    rose.bar(np.radians(wind.sectors), wind.frequency * 100, 1.85 * np.pi / len(wind.sectors), color=PALETTE[4])
    rose.set(theta_zero_location="N", theta_direction=-1, axisbelow=True, rlabel_position=135)
    rose.set_thetagrids(range(0, 360, 90), ["N", "E", "S", "W"])
    rose.set_title("Where the wind comes from (% of the year)", fontsize="medium")
    rose.set_yticks(MaxNLocator(4).tick_values(0, wind.frequency.max() * 100)[1:])
    rose.tick_params(axis="y", labelsize="small")
    rose.grid(color=FAINT)
    turbines = [kind.turbine for kind in farm.turbine_types] or [farm.turbine]
    lines = [
        curve.plot(each.speeds, each.power_mw, color=colour)[0] for each, colour in zip(turbines, PALETTE, strict=False)
    ]
    if farm.mixed:
        names = [literal(shortened(kind.name)) for kind in farm.turbine_types]
        curve.legend(lines, names, loc="lower right", frameon=False, fontsize="small")
    curve.set(xlabel="Wind speed (m/s)", ylabel="Power (MW)", xlim=0, ylim=0)
    curve.set_title(f"Power curve{'s' * farm.mixed}", fontsize="medium")
    tidy(curve)
    return png_bytes(figure)


def typical_wind(evaluation: Evaluation) -> tuple[float, float]:
    """The commonest direction, and the commonest speed from there at which the turbines run."""
    wind, cases = evaluation.farm.wind, evaluation.farm.cases
    assert wind is not None
    direction = float(wind.sectors[wind.frequency.argmax()])
    row = round(direction * len(cases.directions) / 360) % len(cases.directions)
    return direction, float(cases.speeds[cases.probability[row].argmax()])
