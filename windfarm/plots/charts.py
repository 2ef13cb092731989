"""Charts of many runs. Each takes a tidy DataFrame."""

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from windfarm.plots.style import CHART_SIZE, INK, PALETTE, axes_or_new, tidy

OBJECTIVE = "Cost (€/MW)"
TURBINE_MOVES = ("LLH1", "LLH2", "LLH3", "LLH4")
MOST_POINTS = 50  # in a box; any more would hide it


def plot_boxes(runs: pd.DataFrame, by: str, value: str, ax: Axes | None = None) -> Axes:
    """A box of objectives for each group, with the runs as dots where there are few."""
    ax = axes_or_new(ax, CHART_SIZE)
    few = runs[by].value_counts().max() <= MOST_POINTS
    sns.boxplot(runs, x=by, y=value, color=PALETTE[4], linecolor=INK, width=0.6, showfliers=not few, fliersize=2, ax=ax)
    if few:
        sns.stripplot(runs, x=by, y=value, color=INK, size=3, alpha=0.6, jitter=False, ax=ax)
    if runs[by].nunique() > 2 and runs[by].str.len().max() > 4:
        for label in ax.get_xticklabels():
            label.set(rotation=30, ha="right", rotation_mode="anchor")
    ax.set_xlabel(by.capitalize())
    return _objective_axis(ax)


def plot_means(means: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """A grid of mean objectives, as the per cent by which each exceeds the lowest."""
    ax = axes_or_new(ax, CHART_SIZE)
    excess = 100 * (means / means.min(axis=None) - 1)
    sns.heatmap(excess, annot=True, fmt=".2f", cmap="Blues", cbar=False, ax=ax)
    ax.set_title("Above the best mean (%)", size="medium")
    ax.set(xlabel=str(means.columns.name).capitalize(), ylabel=str(means.index.name).capitalize())
    ax.tick_params("y", labelrotation=0)
    return ax


def plot_moves(amounts: pd.Series, label: str, ax: Axes | None = None) -> Axes:
    """A bar for each low-level heuristic: orange if it changes turbines, blue if only cables."""
    ax = axes_or_new(ax, CHART_SIZE)
    colours = [PALETTE[1] if name in TURBINE_MOVES else PALETTE[0] for name in amounts.index]
    ax.bar(amounts.index.str.removeprefix("LLH"), amounts, color=colours)
    ax.set(xlabel="Low-level heuristic (LLH)", ylabel=label)
    ax.yaxis.set_major_formatter("{x:,.10g}")
    tidy(ax)
    return ax


def plot_gains(comparison: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The gain of the simultaneous search at each count, with its interval."""
    ax = axes_or_new(ax, CHART_SIZE)
    for index, (directions, rows) in enumerate(comparison.groupby("directions")):
        x = [place + 0.16 * index - 0.08 for place in range(len(rows))]
        ax.vlines(x, rows["gain_low"], rows["gain_high"], color=PALETTE[index])
        ax.plot(x, rows["gain_percent"], "os"[index], color=PALETTE[index], label=f"{directions} directions")
        ax.set_xticks(range(len(rows)), rows["count"])
    ax.axhline(0, color=INK, linewidth=0.8)
    ax.set(xlabel="Number of turbines", ylabel="Gain over sequential (%)")
    ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    tidy(ax)
    return ax


def plot_prices(gains: pd.DataFrame, columns: tuple[str, str, str], ax: Axes | None = None) -> Axes:
    """A line for each `label`, against the factor on the price of cable. `columns` are a gain and its interval."""
    ax = axes_or_new(ax, CHART_SIZE)
    for index, (label, rows) in enumerate(gains.groupby("label", sort=False)):
        (gain, low, high), colour = (rows[name] for name in columns), PALETTE[index % len(PALETTE)]
        ax.vlines(rows["cable_price"], low, high, color=colour, linewidth=2)
        ax.fill_between(rows["cable_price"], low, high, color=colour, alpha=0.15, linewidth=0)
        ax.plot(rows["cable_price"], gain, marker="os^D"[index % 4], markersize=4, color=colour, label=label)
    ax.axhline(0, color=INK, linewidth=0.8)
    ax.set(xscale="log", xlabel="Factor on the price of cable", ylabel="Gain (%)")
    prices = gains["cable_price"].unique()
    ax.set_xticks(prices, [f"×{price:g}" for price in prices])
    ax.minorticks_off()
    tidy(ax)
    return ax


def plot_counts(runs: pd.DataFrame, value: str, ax: Axes | None = None) -> Axes:
    """Objective against the number of turbines, for layouts made at each number of directions: runs and their mean."""
    ax = axes_or_new(ax, CHART_SIZE)
    for index, (directions, rows) in enumerate(runs.groupby("directions")):
        means, colour = rows.groupby("turbines")[value].mean(), PALETTE[index]
        ax.plot(rows["turbines"], rows[value], "os"[index], color=colour, markersize=3, alpha=0.6)
        ax.plot(means, color=colour, linestyle=("-", "--")[index], label=f"Optimised for {directions} directions")
        ax.set_xticks(means.index)
    ax.set_xlabel("Number of turbines")
    return _objective_axis(ax)


def _objective_axis(ax: Axes) -> Axes:
    ax.set_ylabel(OBJECTIVE)
    ax.yaxis.set_major_formatter("{x:,.0f}")
    tidy(ax)
    return ax
