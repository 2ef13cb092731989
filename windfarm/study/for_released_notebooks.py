"""What only the notebooks of earlier releases use. Skip this file if you want to understand the study.

Users keep copies of released notebooks, and those must go on running. Each function below is reached
by the path in the heading above it, as in `figures.means`, through `released_names`. Today's notebooks
and the rest of the package use none of them, and nothing new should.

The first release compared simultaneous optimisation with one sequential method, which places turbines
for energy alone. `contest` has the fairer comparison. In stored runs, `side` is the method, and `count`
is the number of turbines, or "free" if the search chose it. A *gain* is what the simultaneous method
saves. `value` says whether runs are compared by the objective of their "final" or their "best" layout.

An *algorithm* is one of the paper's methods of selecting a move, with one of its rules for accepting
the move. A *model* (M1, M2 or M3) says how a run starts and whether its turbines may change, and a
`Pairing` is an algorithm in one model. The paper's Table 6 has one *long run* on the whole farm for each
of seven pairings, which this study repeats. An *instance* is one of the paper's four farms.
*The paper* is Butterwick et al. (2023).
"""

from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from windfarm.plots.charts import plot_boxes
from windfarm.plots.style import INK, PALETTE, apply_chart_style
from windfarm.study import paper, plan
from windfarm.study.experiments import run_design_series
from windfarm.study.figures.panels import new_panels
from windfarm.study.markup import Table, format_range, listed, markdown_text
from windfarm.study.plan import Pairing
from windfarm.study.results import Results, select
from windfarm.study.runner import Runner
from windfarm.study.settings import Settings
from windfarm.study.statistics import (
    CONFIDENCE,
    MODEL_AND_ALGORITHM,
    SIGNIFICANCE,
    gain_interval,
    gain_percent,
    holm,
    mann_whitney,
)
from windfarm.study.tables.building import EUROS, TableColumn, plain_table

# Reached through windfarm.study.experiments


def sequential_or_simultaneous(settings: Settings, runner: Runner, out: Results) -> pd.DataFrame:
    """Run the energy-only and simultaneous methods at each fixed number of turbines, and with the number free.

    `settings` gives the numbers of turbines and the budgets, and `runner` makes the runs or finds them stored. The runs
    are written to the folder `out`, and returned as they were written.
    """
    # A count of None leaves the number of turbines free.
    series = plan.design_series(settings, [*settings.counts, None])
    return run_design_series(series, settings, runner, out)


# Reached through windfarm.study.statistics


def compare_sides(runs: pd.DataFrame) -> pd.DataFrame:
    """Compare the simultaneous method with the energy-only one, for each number of directions and of turbines.

    Positive gains favour the simultaneous method. The gain in euros is the saving per MW, multiplied by
    the simultaneous farm's net power. `gain_low` and `gain_high` bound the gain's bootstrap interval, and
    `effect_size` is the chance that a simultaneous run beats a sequential one. `p` comes from the Mann–Whitney test,
    and `p_holm` has Holm's correction over all the rows.
    """
    rows = []
    for (directions, count), setting_runs in runs.groupby(["directions", "count"], sort=False):
        sequential = select(setting_runs, side="sequential")
        simultaneous = select(setting_runs, side="simultaneous")
        sequential_mean = sequential["objective"].mean()
        simultaneous_mean = simultaneous["objective"].mean()
        p_value, effect_size = mann_whitney(simultaneous["objective"], sequential["objective"])
        gain_low, gain_high = gain_interval(sequential["objective"], simultaneous["objective"])
        rows.append(
            {
                "directions": directions,
                "count": count,
                "sequential": sequential_mean,
                "simultaneous": simultaneous_mean,
                "sequential_turbines": sequential["turbines"].mean(),
                "simultaneous_turbines": simultaneous["turbines"].mean(),
                "gain_percent": gain_percent(sequential_mean, simultaneous_mean),
                "gain_low": gain_low,
                "gain_high": gain_high,
                "gain_euros": (sequential_mean - simultaneous_mean) * simultaneous["net_power_mw"].mean(),
                "effect_size": effect_size,
                "p": p_value,
            }
        )
    comparison = pd.DataFrame(rows)
    return comparison.assign(p_holm=holm(comparison["p"]))


# Reached through windfarm.study.findings


def fixed_counts(sides: pd.DataFrame) -> str:
    """Say which method is better when the number of turbines is fixed, from the rows of `compare_sides`."""
    fixed = sides[sides["count"] != "free"]
    significant = fixed["p_holm"] <= SIGNIFICANCE
    wins = (significant & (fixed["gain_percent"] > 0)).sum()
    losses = (significant & (fixed["gain_percent"] < 0)).sum()
    if wins == len(fixed):
        verdict = "Simultaneous optimisation beats sequential."
    elif losses == len(fixed):
        verdict = "Sequential optimisation beats simultaneous."
    elif wins or losses:
        verdict = "Whether simultaneous optimisation beats sequential depends on the setting."
    else:
        verdict = "These runs do not separate simultaneous optimisation from sequential."

    savings = []
    for directions, rows in fixed.groupby("directions"):
        percent = format_range(rows["gain_percent"], "z.2f")
        millions = format_range(rows["gain_euros"] / 1e6, "z.1f")
        savings.append(f"{percent}% ({millions} million euros) at {directions} directions")
    return (
        f"**{verdict}** With the number of turbines fixed and equal iterations, the simultaneous search's gain in "
        f"mean cost per MW is {' and '.join(savings)}. After Holm's correction it is significantly better in {wins} of "
        f"{len(fixed)} settings, and worse in {losses}. This sequential side places turbines for energy alone."
    )


def free_count(sides: pd.DataFrame) -> str:
    """Say what the gain is when each method chooses its number of turbines, from the rows of `compare_sides`."""
    free = select(sides, count="free")
    if free.empty:
        return "**The count was not left free in these runs.**"
    sequential_size = format_range(free["sequential_turbines"], ".3g")
    simultaneous_size = format_range(free["simultaneous_turbines"], ".3g")
    sizes = (
        f"the sequential side builds {sequential_size} turbines on average and the simultaneous side "
        f"{simultaneous_size}"
    )
    if sequential_size != simultaneous_size:
        sizes += ", so this gain mixes the method with the size of the farm"
    return f"**With the count free, the gain is {format_range(free['gain_percent'], 'z.2f')}%.** There {sizes}."


def changed_verdicts(verdicts: pd.DataFrame, variants: pd.DataFrame) -> str:
    """Say how many of our verdicts on the paper's findings change under each variant of the study.

    A verdict says whether a finding holds in our runs. A variant repeats the study with one thing changed, such as the
    number of wind directions. `verdicts` has a row for each finding, and `variants` has one for each finding under each
    variant.
    """
    usual_verdicts = variants["finding"].map(verdicts.set_index("finding")["verdict"])
    changed = (variants["verdict"] != usual_verdicts).groupby(variants["variant"], sort=False).sum()
    counts = listed(f"{count} with {variant}" for variant, count in changed.items())
    return f"Of the {len(verdicts)} verdicts, the number that change is {counts}."


def best_long_run(long_runs: pd.DataFrame, value: str) -> str:
    """Name our best long run and the paper's, with the cost and the number of turbines of each.

    `long_runs` has a row for each *stage* of each of our runs: its "initial", "final" and "best" layouts.
    """
    ours = select(long_runs, stage=value).nsmallest(1, "objective").iloc[0]
    printed = select(paper.long_results(), stage="final").nsmallest(1, "objective").iloc[0]
    our_name = markdown_text(Pairing(*ours[MODEL_AND_ALGORITHM]))
    printed_name = markdown_text(Pairing(*printed[MODEL_AND_ALGORITHM]))
    # The paper gives no number of turbines, but its power without wakes is that number times the rated power.
    printed_turbines = printed["initial_power_mw"] / paper.turbine_mw()
    return (
        f"**Our best long run is {our_name}, at {ours['objective']:,.0f} €/MW** with {ours['turbines']} turbines. "
        f"The paper's is {printed_name}, at {printed['objective']:,.0f} €/MW with {printed_turbines:.0f} turbines."
    )


# Reached through windfarm.study.tables


def sides(comparison: pd.DataFrame) -> Table:
    """Tabulate the rows of `compare_sides`."""
    columns = {
        "directions": TableColumn("Directions", "d"),
        "count": TableColumn("Count"),
        "sequential": TableColumn("Sequential (€/MW)", EUROS),
        "simultaneous": TableColumn("Simultaneous (€/MW)", EUROS),
        "gain_percent": TableColumn("Gain (%)", "z.2f"),
        "interval": TableColumn(f"{CONFIDENCE:.0%} interval"),
        "gain_euros": TableColumn("Gain (€)", EUROS),
        "effect_size": TableColumn("A", ".2f"),
        "p_holm": TableColumn("p (Holm)", ".2g"),
    }
    intervals = zip(comparison["gain_low"], comparison["gain_high"], strict=True)
    text = comparison.assign(interval=[f"{low:z.2f} to {high:z.2f}" for low, high in intervals])
    caption = "Mean objectives. A is the chance that a simultaneous run beats a sequential one."
    return plain_table(caption, comparison, columns, text=text)


def effort(record: dict[str, Any]) -> Table:
    """Tabulate each method's iterations and seconds, from the `record` that is stored with the methods' runs."""
    seconds = pd.DataFrame(record["median_seconds"])
    data = seconds.pivot_table("seconds", ["directions", "count"], "side", sort=False).reset_index()
    # The record's "budget_12" and "budget_360" are a run's iterations at those numbers of wind directions.
    data["iterations"] = [record[f"budget_{directions}"] for directions in data["directions"]]
    columns = {
        "directions": TableColumn("Directions", "d"),
        "count": TableColumn("Count"),
        "iterations": TableColumn("Iterations", ",d"),
    }
    for method in seconds["side"].unique():
        columns[method] = TableColumn(f"{method.capitalize()} (s)", ".2f")
    caption = "The effort of each method: its iterations, and the median seconds of a run on one core."
    return plain_table(caption, data, columns)


# Reached through windfarm.study.figures


def means(runs: pd.DataFrame, value: str) -> Figure:
    """Draw a heat map of how far each algorithm's mean lies above the best, for runs of one model and instance."""
    grid = runs.pivot_table(value, "acceptance", "selection", sort=False)
    excess_percent = 100 * (grid / grid.min(axis=None) - 1)
    figure, (ax,) = new_panels(height=1.2 + 0.45 * len(grid))
    sns.heatmap(excess_percent, annot=True, fmt=".2f", cmap="Blues", cbar=False, ax=ax)
    ax.set_title("Above the best mean (%)", size="medium")
    ax.set(xlabel="Selection", ylabel="Acceptance")
    ax.tick_params("y", labelrotation=0)
    return figure


def gains(comparison: pd.DataFrame) -> Figure:
    """Plot the gain and its interval at each number of turbines, from the rows of `compare_sides`."""
    markers = ("o", "s")
    figure, (ax,) = new_panels(height=3.4)
    for index, (directions, rows) in enumerate(comparison.groupby("directions")):
        # The points for 12 and for 360 directions stand a little to either side of their tick.
        x = [tick + 0.16 * index - 0.08 for tick in range(len(rows))]
        ax.vlines(x, rows["gain_low"], rows["gain_high"], color=PALETTE[index])
        ax.plot(x, rows["gain_percent"], markers[index], color=PALETTE[index], label=f"{directions} directions")
        ax.set_xticks(range(len(rows)), rows["count"])
    ax.axhline(0, color=INK, linewidth=0.8)
    ax.set(xlabel="Number of turbines", ylabel="Gain over sequential (%)")
    ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    apply_chart_style(ax)
    return figure


def repeated_long_runs(runs: pd.DataFrame, value: str) -> Figure:
    """Draw box plots of our repeats of the paper's long runs, over many seeds, and mark the paper's own results."""
    names = [str(Pairing(*row)) for row in runs[MODEL_AND_ALGORITHM].to_numpy()]
    printed = select(paper.long_results(), stage="final")["objective"]
    figure, (ax,) = new_panels(height=4)
    plot_boxes(runs.assign(pairing=names), "pairing", value, ax)
    # The runs were made in the order of the paper's Table 6, so each of its results falls on the matching box.
    ax.plot(range(len(printed)), printed, "D", color=PALETTE[1], markeredgecolor="white", zorder=5, label="The paper")
    ax.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1))
    return figure
