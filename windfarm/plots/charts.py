"""The charts that compare many runs of a search. `windfarm.study.figures` arranges them into the study's figures.

The study is our reproduction of the paper's experiments. A *low-level heuristic* (LLH) is one kind of change that the
paper's search makes to a layout.

A table of `runs` has a row for each run. The objective is the paper's: capital cost per MW of net power, so lower is
better. A *gain* is the per cent by which the simultaneous search, which places turbines and routes cables at once,
beats a baseline such as the sequential search, which does one after the other. Each function draws on the axes `ax`,
or on a new figure, and returns the axes. *The paper* is Butterwick et al. (2023).
"""

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from windfarm.plots.style import BLUE, CHART_SIZE, INK, ORANGE, PALETTE, SKY_BLUE, apply_chart_style, axes_or_new

OBJECTIVE_LABEL = "Cost (€/MW)"
TURBINE_HEURISTICS = ("LLH1", "LLH2", "LLH3", "LLH4")  # the paper's other low-level heuristics change only cables
MAX_DOTS_PER_BOX = 50  # any more would hide the box
SERIES_MARKERS = ("o", "s", "^", "D")
SERIES_LINE_STYLES = ("-", "--")


def plot_boxes(runs: pd.DataFrame, by: str, value: str, ax: Axes | None = None) -> Axes:
    """Draw a box plot of the objectives in the column `value`, with a box for each name in the column `by`.

    If no box has many runs, every run is also drawn as a dot.
    """
    ax = axes_or_new(ax, CHART_SIZE)
    show_dots = runs[by].value_counts().max() <= MAX_DOTS_PER_BOX
    sns.boxplot(
        runs, x=by, y=value, color=SKY_BLUE, linecolor=INK, width=0.6, showfliers=not show_dots, fliersize=2, ax=ax
    )
    if show_dots:
        sns.stripplot(runs, x=by, y=value, color=INK, size=3, alpha=0.6, jitter=False, ax=ax)
    names_would_overlap = runs[by].nunique() > 2 and runs[by].str.len().max() > 4
    if names_would_overlap:
        for label in ax.get_xticklabels():
            label.set(rotation=30, ha="right", rotation_mode="anchor")
    ax.set_xlabel(by.capitalize())
    return _finish_objective_chart(ax)


def plot_moves(amounts: pd.Series, label: str, ax: Axes | None = None) -> Axes:
    """Draw a bar for each of the paper's low-level heuristics: orange if it changes turbines, blue if only cables.

    `amounts` gives the height of each bar by a name such as "LLH1", and `label` says what the heights measure,
    such as how often a run used each heuristic.
    """
    ax = axes_or_new(ax, CHART_SIZE)
    colours = [ORANGE if name in TURBINE_HEURISTICS else BLUE for name in amounts.index]
    ax.bar(amounts.index.str.removeprefix("LLH"), amounts, color=colours)
    ax.set(xlabel="Low-level heuristic (LLH)", ylabel=label)
    ax.yaxis.set_major_formatter("{x:,.10g}")
    apply_chart_style(ax)
    return ax


def plot_prices(gains: pd.DataFrame, columns: tuple[str, str, str], ax: Axes | None = None) -> Axes:
    """Plot a gain and its confidence interval against the factor by which the price of cable was multiplied.

    `gains` has that factor in its column `cable_price`. One line is drawn for each name in its column `label`.
    `columns` names three more of its columns: the gain, and the lower and the upper end of the gain's interval.
    """
    ax = axes_or_new(ax, CHART_SIZE)
    for series, (label, rows) in enumerate(gains.groupby("label", sort=False)):
        gain, low, high = (rows[name] for name in columns)
        colour = PALETTE[series % len(PALETTE)]
        marker = SERIES_MARKERS[series % len(SERIES_MARKERS)]
        ax.vlines(rows["cable_price"], low, high, color=colour, linewidth=2)
        ax.fill_between(rows["cable_price"], low, high, color=colour, alpha=0.15, linewidth=0)
        ax.plot(rows["cable_price"], gain, marker=marker, markersize=4, color=colour, label=label)
    ax.axhline(0, color=INK, linewidth=0.8)
    ax.set(xscale="log", xlabel="Factor on the price of cable", ylabel="Gain (%)")
    prices = gains["cable_price"].unique()
    ax.set_xticks(prices, [f"×{price:g}" for price in prices])
    ax.minorticks_off()
    apply_chart_style(ax)
    return ax


def plot_counts(runs: pd.DataFrame, value: str, ax: Axes | None = None) -> Axes:
    """Plot the objectives in the column `value` against the number of turbines: runs as dots, their means as a line.

    The column `directions` says how many wind directions a run was optimised for. Each of its values, of which there
    may be two at most, gets its own colour and line.
    """
    ax = axes_or_new(ax, CHART_SIZE)
    for series, (directions, rows) in enumerate(runs.groupby("directions")):
        colour = PALETTE[series]
        means = rows.groupby("turbines")[value].mean()
        label = f"Optimised for {directions} directions"
        ax.plot(rows["turbines"], rows[value], SERIES_MARKERS[series], color=colour, markersize=3, alpha=0.6)
        ax.plot(means, color=colour, linestyle=SERIES_LINE_STYLES[series], label=label)
        ax.set_xticks(means.index)
    ax.set_xlabel("Number of turbines")
    return _finish_objective_chart(ax)


def _finish_objective_chart(ax: Axes) -> Axes:
    """Label a chart's vertical axis as the objective, in whole euros per MW, and apply the shared style."""
    ax.set_ylabel(OBJECTIVE_LABEL)
    ax.yaxis.set_major_formatter("{x:,.0f}")
    apply_chart_style(ax)
    return ax
