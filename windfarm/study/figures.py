"""The study's figures, each assembled from panels. The numbers in the docstrings are the paper's."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from windfarm.model.evaluation import evaluate
from windfarm.model.wakes import WAKES
from windfarm.plots.charts import OBJECTIVE, plot_boxes, plot_counts, plot_gains, plot_means, plot_moves, plot_prices
from windfarm.plots.diagrams import plot_power_flow, plot_sketch, plot_wake
from windfarm.plots.maps import draw_trace, plot_farm, plot_layout
from windfarm.plots.style import MUTED, PALETTE
from windfarm.study import contest, example, paper
from windfarm.study.plan import WHOLE_FARM, Pairing, borssele
from windfarm.study.results import Results, select
from windfarm.study.series import RESCORINGS
from windfarm.study.settings import INSTANCES
from windfarm.study.statistics import PAIRING

WIDTH = 9.0  # inches
THRUST, TURBULENCE = 0.8, 0.1  # of the single wakes


def power_flow() -> Figure:
    """Figure 2."""
    figure, (ax,) = _panels(1, 1, 5.2)
    plot_power_flow(evaluate(example.small_farm(), example.small_layout()), ax)
    return figure


def constraints() -> Figure:
    """Figure 3. Each title gives the constraints that the evaluator finds broken."""
    farm, (figure, axes) = example.small_farm(), _panels(1, 4, 2.6)
    for ax, (title, cables) in zip(axes, {"Feasible": example.FEASIBLE, **example.FAULTY}.items(), strict=True):
        layout = example.small_layout(cables)
        broken = sorted({violation.constraint for violation in evaluate(farm, layout).violations})
        plot_sketch(farm, layout, ax, against=example.small_layout())
        ax.set_title(f"{title}\n(breaks {', '.join(broken) or 'nothing'})", size="medium")
    return figure


def instances() -> Figure:
    """Figure 4."""
    figure, axes = _panels(2, 2, 7.5)
    whole = borssele(WHOLE_FARM).sites.xy
    for ax, instance in zip(axes, INSTANCES, strict=True):
        farm = borssele(instance)
        ax.plot(*whole.T, ".", color=MUTED, markersize=1.5, zorder=0)
        plot_farm(farm, ax, legend=False)
        ax.set_title("Instance {}: {} sites, {}–{} turbines".format(instance, len(farm.sites), *farm.turbines))
    return figure


def wake(name: str) -> Figure:
    """Figures 5 and 6."""
    figure, (ax,) = _panels(1, 1, 2.9)
    plot_wake(WAKES[name](), THRUST, TURBULENCE, ax)
    return figure


def moves() -> Figure:
    """Figure 7."""
    farm, before, (figure, axes) = example.small_farm(), example.small_layout(), _panels(5, 4, 11)
    for left, right, (name, after) in zip(axes[::2], axes[1::2], example.after_moves().items(), strict=True):
        summary = example.MOVES[name]
        plot_sketch(farm, before, left, against=after).set_title(f"{name}: {summary}", size="small", loc="left")
        plot_sketch(farm, after, right, against=before, colour=PALETTE[0]).set_title("after", size="small", loc="left")
    return figure


def boxes(runs: pd.DataFrame, value: str, model: str, panels: Sequence[tuple[str, int]]) -> Figure:
    """Figures 10 to 14: a panel for each selection method and instance."""
    figure, axes = _panels(1, len(panels), 3.4)
    for ax, (selection, instance) in zip(axes, panels, strict=True):
        rows = select(runs, model=model, selection=selection, instance=instance)
        if rows.empty:
            ax.text(0.5, 0.5, "not part of this study", ha="center", color=MUTED)
            ax.set_axis_off()
        else:
            plot_boxes(rows, "acceptance", value, ax)
        ax.set_title(f"{model}, {selection}, Instance {instance}")
    return figure


def means(runs: pd.DataFrame, value: str) -> Figure:
    """Every algorithm of one model and instance."""
    grid = runs.pivot_table(value, "acceptance", "selection", sort=False)
    figure, (ax,) = _panels(1, 1, 1.2 + 0.45 * len(grid))
    plot_means(grid, ax)
    return figure


def traces(results: Results, pairings: Sequence[Pairing]) -> Figure:
    """Figures 15 and 19."""
    stored, (figure, axes) = results.read("long_runs/traces"), _panels(len(pairings), 1, 2.7 * len(pairings))
    for ax, pairing in zip(axes, pairings, strict=True):
        draw_trace(select(stored, **pairing._asdict()), "€/MW", ax).set(title=str(pairing), ylabel=OBJECTIVE)
    return figure


def move_counts(results: Results, pairings: Sequence[Pairing], outcome: str, label: str, *, share: bool) -> Figure:
    """Figures 16, 18 and 20: how often each heuristic had an outcome, as a count or as a share in per cent."""
    stored, (figure, axes) = results.read("long_runs/heuristics"), _panels(1, len(pairings), 3.2, sharey=True)
    for ax, pairing in zip(axes, pairings, strict=True):
        counts = select(stored, **pairing._asdict()).set_index("heuristic")[outcome]
        plot_moves(100 * counts / max(counts.sum(), 1) if share else counts, label, ax).set_title(str(pairing))
        ax.label_outer()
    return figure


def final_layouts(results: Results, pairings: Sequence[Pairing]) -> Figure:
    """Figure 17."""
    record, (figure, axes) = results.record("long_runs/runs"), _panels(len(pairings), 1, 4.8 * len(pairings))
    farm, runs = borssele(WHOLE_FARM, record["wake"], record["directions"]), results.read("long_runs/runs")
    for ax, pairing in zip(axes, pairings, strict=True):
        evaluation = evaluate(farm, results.layout("long_runs/layouts", **pairing._asdict()))
        fine = select(runs, **pairing._asdict(), stage="final")["objective_360"].item()
        plot_layout(evaluation, ax).set_title(
            f"{pairing}: {evaluation.objective:,.0f} €/MW ({fine:,.0f} with 360 directions)"
        )
    return figure


def gains(comparison: pd.DataFrame) -> Figure:
    """Simultaneous against sequential, with the intervals."""
    figure, (ax,) = _panels(1, 1, 3.4)
    plot_gains(comparison, ax)
    return figure


def when_it_pays(gains: pd.DataFrame) -> Figure:
    """The gain over each sequential method against the price of cable, from `contest.compare`.

    There is a row of panels for each number of wind directions at which several prices were tried.
    """
    labelled = gains.assign(label=gains["farm"].map(contest.FARMS) + ", " + gains["turbines"].astype(str) + " turbines")
    resolutions = [360, 12] if select(gains, directions=12)["cable_price"].nunique() > 1 else [360]
    figure, axes = _panels(len(resolutions), 2, 3.6 * len(resolutions), sharey="col")
    for directions, left, right in zip(resolutions, axes[::2], axes[1::2], strict=True):
        rows = select(labelled, directions=directions)
        plot_prices(rows, ("gain_percent", "gain_low", "gain_high"), left)
        plot_prices(rows, ("gain_over_energy", "gain_over_energy_low", "gain_over_energy_high"), right)
        left.set_title(f"{directions} directions: over the better sequential method", size="medium")
        right.set_title(f"{directions} directions: over the energy-only method", size="medium")
    axes[0].legend(frameon=False)
    return figure


def sides(runs: pd.DataFrame) -> Figure:
    """Every run of each method, with a panel for each number of directions and of turbines."""
    cells = runs.groupby(["directions", "count"], sort=False)
    figure, axes = _panels(runs["directions"].nunique(), runs["count"].nunique(), 6)
    for ax, ((directions, count), rows) in zip(axes, cells, strict=True):
        plot_boxes(rows.assign(method=rows["side"].map(contest.NAMES)), "method", "objective", ax)
        ax.set_title(f"{directions} directions, {count} turbines", size="medium")
        ax.yaxis.label.set_visible(ax in axes[:: runs["count"].nunique()])
    return figure


def best_of_sides(results: Results, directions: int, count: int) -> Figure:
    """The best layout of each side."""
    farm = borssele(WHOLE_FARM, results.record("extended/sides")["wake"], directions)
    stored = results.read("extended/layouts")["side"].unique()
    figure, axes = _panels(len(stored), 1, 4.0 * len(stored))
    for ax, side in zip(axes, stored, strict=True):
        best = evaluate(farm, results.layout("extended/layouts", directions=directions, count=str(count), side=side))
        figures = f"{best.objective:,.0f} €/MW, {best.net_power:.1f} MW net, €{best.cable_cost:,.0f} of cable"
        plot_layout(best, ax).set_title(f"{contest.NAMES[side].capitalize()}: {figures}", size="medium")
    return figure


def repeated_long_runs(runs: pd.DataFrame, value: str) -> Figure:
    """The paper's long runs over many seeds, with its own single runs marked."""
    figure, (ax,) = _panels(1, 1, 4)
    plot_boxes(runs.assign(pairing=[str(Pairing(*row)) for row in runs[PAIRING].to_numpy()]), "pairing", value, ax)
    printed = select(paper.long_results(), stage="final")["objective"]
    ax.plot(range(len(printed)), printed, "D", color=PALETTE[1], markeredgecolor="white", zorder=5, label="The paper")
    ax.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1))
    return figure


def counts(runs: pd.DataFrame) -> Figure:
    """Objective against turbine count, a panel for each way of scoring the same layouts."""
    figure, axes = _panels(1, len(RESCORINGS), 3.8, sharey=True)
    for ax, (name, directions) in zip(axes, RESCORINGS, strict=True):
        plot_counts(runs, f"{name}_{directions}", ax)
        ax.set_title(f"Scored with {name.capitalize()}, {directions} directions", size="medium")
        ax.label_outer()
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    return figure


def _panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(WIDTH, height), layout=ConstrainedLayoutEngine(h_pad=0.08))
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)
