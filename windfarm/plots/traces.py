"""The chart of how a search went, for notebooks, the design report and the study.

A *trace* is the table that a search keeps of its course. Its columns are `iteration`, `objective` (of the current
layout), `best` (so far) and `control`. The last is the value that decides whether a worse layout is accepted: the
temperature of simulated annealing, or the water level of the great deluge. It is NaN for a search that has neither.

`optimise` is windfarm's search for a whole design, and `route` its search for the cables alone. `solve` runs the
algorithms of Butterwick et al. (2023).
"""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from windfarm.model.evaluation import Solution
from windfarm.plots.style import BLUE, CHART_SIZE, ORANGE, SKY_BLUE, apply_chart_style, axes_or_new


def plot_trace(result: Solution, ax: Axes | None = None, *, control: bool = True) -> Axes:
    """Plot the objective of a search's current layout, and of its best layout so far, against the iteration.

    The chart shows whether the search had settled or was still improving when it stopped. `optimise` and `route` anneal
    several layouts at once. Their "Current" line is the lowest of those layouts' recent mean objectives, with penalties
    for broken constraints included.

    Parameters
    ----------
    result
        What `optimise`, `route` or `solve` returned.
    ax
        The axes to draw on. By default a new figure is made.
    control
        Whether to add the value that decides if a worse layout is accepted, where the search has one. The temperature
        of simulated annealing gets a second axis on the right. The water level of the great deluge, which is the
        worst objective that it accepts, shares the objective's axis.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import windfarm as wf
    >>> from windfarm.plots import plot_trace
    >>> farm = wf.load("borssele-1").with_options(directions=12)
    >>> ax = plot_trace(wf.solve(farm, acceptance="GD"))
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['Current', 'Best so far', 'Water level']
    """
    ax = axes_or_new(ax, CHART_SIZE)
    return draw_trace(result.trace, result.farm.objective_unit, ax, control=control)


def draw_trace(trace: pd.DataFrame, unit: str, ax: Axes, *, control: bool = True) -> Axes:
    """Draw the chart of `plot_trace` from a trace alone, for stored runs of which no `Solution` is kept.

    `unit` is that of the trace's objectives, and `control` is as for `plot_trace`.
    """
    iterations = trace["iteration"]
    handles = ax.plot(iterations, trace["objective"], color=SKY_BLUE, linewidth=0.8, label="Current")
    handles += ax.plot(iterations, trace["best"], color=BLUE, linewidth=1.6, label="Best so far")
    # The last point gets a dot, since a line through a single point would not show.
    ax.plot(iterations.iloc[-1:], trace["best"].iloc[-1:], "o", color=BLUE, markersize=4)
    ax.update_datalim([(0, 0)], updatey=False)  # the axis includes iteration 0
    if control and trace["control"].notna().any():
        handles += _draw_control(trace, ax)

    ax.set(xlabel="Iteration", ylabel=f"Objective ({unit})")
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter("{x:,.10g}")
    ax.legend(handles=handles, loc="upper right", fontsize="small", edgecolor="none")
    apply_chart_style(ax)
    return ax


def _draw_control(trace: pd.DataFrame, ax: Axes) -> list[Line2D]:
    """Draw a trace's water level on the objective's axis, or its temperature on a second axis, and return the line.

    A trace does not say which of the two it holds, so `control` is taken as a water level if it ever reaches the
    lowest objective. A temperature is on the scale of a change in the objective, and so lies far below.
    """
    style: dict[str, Any] = {"color": ORANGE, "linestyle": "--", "linewidth": 1.2}
    if trace["control"].max() >= trace["best"].min():
        return ax.plot(trace["iteration"], trace["control"], label="Water level", **style)
    second_axes = ax.twinx()
    lines = second_axes.plot(trace["iteration"], trace["control"], label="Temperature", **style)
    second_axes.set_ylabel("Temperature")
    second_axes.spines["top"].set_visible(False)
    return lines
