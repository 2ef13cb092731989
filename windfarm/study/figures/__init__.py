"""The study's figures, which the notebooks show. Each function arranges plots of `windfarm.plots` in panels.

The figure numbers are those of Butterwick et al. (2023). That paper has four *instances* of the Borssele farm, of which
the last is the whole farm, and three ways to search, the *models* M1 to M3. A *move*, or *heuristic*, is one of the ten
small changes that the search makes to a layout. An *algorithm* is a *selection* method, which picks the next move, with
an *acceptance* rule, which keeps or undoes it. A *pairing* is an algorithm within a model, such as M2 SR:IE.

`results` is the folder of a study's stored runs. *Short runs* are our reruns of the paper's Tables 3–5, and *long runs*
those of Table 6. The objective is a cost in €/MW. `value` says whether runs are compared by the objective of their
"final" layout or of their "best" one.

A *sequential* method places the turbines before it routes the cables. The *energy-only* one ignores cables while it
places, and the *substation-aware* one charges each site for the cable that it will need. The *simultaneous* method does
both at once, and its saving, in per cent, is the *gain*. Stored runs of these three methods, or *sides*, give their
method in the column `side` and their number of turbines in `count`.

`schematics` holds the three drawings that show no data.
"""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from windfarm.model.design_wakes import WAKES
from windfarm.model.evaluator import evaluate
from windfarm.plots.charts import OBJECTIVE_LABEL, plot_boxes, plot_counts, plot_moves, plot_prices
from windfarm.plots.diagrams import plot_power_flow, plot_sketch, plot_wake
from windfarm.plots.farm_maps import plot_farm, plot_layout
from windfarm.plots.style import MUTED, PALETTE
from windfarm.plots.traces import draw_trace
from windfarm.study import example
from windfarm.study.contest import FARM_NAMES, METHOD_NAMES
from windfarm.study.figures.panels import new_panels
from windfarm.study.plan import WHOLE_FARM, Pairing, borssele
from windfarm.study.released_names import forward_released_names
from windfarm.study.results import Results, select
from windfarm.study.running.run_series import RESCORINGS
from windfarm.study.settings import INSTANCES

__getattr__ = forward_released_names(__name__, "gains", "means", "repeated_long_runs")

# The thrust coefficient and the turbulence intensity at which a single wake is drawn.
THRUST = 0.8
TURBULENCE = 0.1


def power_flow() -> Figure:
    """Draw a small layout, with the power that each cable carries (Figure 2)."""
    figure, (ax,) = new_panels(height=5.2)
    plot_power_flow(evaluate(example.small_farm(), example.small_layout()), ax)
    return figure


def constraints() -> Figure:
    """Draw a feasible layout beside three faulty ones (Figure 3).

    Each title lists the constraints that the evaluator finds broken, so it cannot disagree with the model.
    """
    farm = example.small_farm()
    cases = {"Feasible": example.FEASIBLE_CABLES, **example.FAULTY}
    figure, axes = new_panels(columns=4, height=2.6)
    for ax, (title, cables) in zip(axes, cases.items(), strict=True):
        layout = example.small_layout(cables)
        broken = sorted({violation.constraint for violation in evaluate(farm, layout).violations})
        # Whatever differs from the feasible layout, which is passed as `against`, is drawn in colour.
        plot_sketch(farm, layout, ax, against=example.small_layout())
        ax.set_title(f"{title}\n(breaks {', '.join(broken) or 'nothing'})", size="medium")
    return figure


def instances() -> Figure:
    """Map the candidate sites of each instance, over those of the whole farm in grey (Figure 4)."""
    all_sites = borssele(WHOLE_FARM).sites.xy
    figure, axes = new_panels(rows=2, columns=2, height=7.5)
    for ax, instance in zip(axes, INSTANCES, strict=True):
        farm = borssele(instance)
        min_turbines, max_turbines = farm.turbines
        ax.plot(*all_sites.T, ".", color=MUTED, markersize=1.5, zorder=0)
        plot_farm(farm, ax, legend=False)
        ax.set_title(f"Instance {instance}: {len(farm.sites)} sites, {min_turbines}–{max_turbines} turbines")
    return figure


def wake(name: str) -> Figure:
    """Draw the wind speed behind one turbine under the named wake model (Figures 5 and 6)."""
    figure, (ax,) = new_panels(height=2.9)
    plot_wake(WAKES[name](), THRUST, TURBULENCE, ax)
    return figure


def moves() -> Figure:
    """Draw a small layout before and after each of the ten moves, with the changes in colour (Figure 7)."""
    farm = example.small_farm()
    before = example.small_layout()
    figure, axes = new_panels(rows=5, columns=4, height=11)
    for left, right, (move, after) in zip(axes[::2], axes[1::2], example.after_moves().items(), strict=True):
        # Each sketch colours what the layout `against` lacks: on the left what goes, and on the right what comes.
        plot_sketch(farm, before, left, against=after)
        left.set_title(f"{move}: {example.MOVE_CAPTIONS[move]}", size="small", loc="left")
        plot_sketch(farm, after, right, against=before, colour=PALETTE[0])
        right.set_title("after", size="small", loc="left")
    return figure


def boxes(runs: pd.DataFrame, value: str, model: str, panels: Sequence[tuple[str, int]]) -> Figure:
    """Draw box plots of one model's short runs, with a box for each acceptance rule (Figures 10 to 14).

    `panels` gives the selection method and the instance of each panel.
    """
    figure, axes = new_panels(columns=len(panels), height=3.4)
    for ax, (selection, instance) in zip(axes, panels, strict=True):
        rows = select(runs, model=model, selection=selection, instance=instance)
        if rows.empty:
            ax.text(0.5, 0.5, "not part of this study", ha="center", color=MUTED)
            ax.set_axis_off()
        else:
            plot_boxes(rows, "acceptance", value, ax)
        ax.set_title(f"{model}, {selection}, Instance {instance}")
    return figure


def traces(results: Results, pairings: Sequence[Pairing]) -> Figure:
    """Plot the objective against the iteration in each pairing's long run (Figures 15 and 19)."""
    stored_traces = results.read("long_runs/traces")
    figure, axes = new_panels(rows=len(pairings), height=2.7 * len(pairings))
    for ax, pairing in zip(axes, pairings, strict=True):
        draw_trace(select(stored_traces, **pairing._asdict()), "€/MW", ax)
        ax.set(title=str(pairing), ylabel=OBJECTIVE_LABEL)
    return figure


def move_counts(results: Results, pairings: Sequence[Pairing], outcome: str, label: str, *, share: bool) -> Figure:
    """Draw a bar for how often each move had an outcome in each pairing's long run (Figures 16, 18 and 20).

    `outcome` is a stored count, such as "uses" or "improved", and `label` names it on the axis. With
    `share`, each bar is a percentage of the total over all the moves.
    """
    heuristics = results.read("long_runs/heuristics")
    figure, axes = new_panels(columns=len(pairings), height=3.2, sharey=True)
    for ax, pairing in zip(axes, pairings, strict=True):
        amounts = select(heuristics, **pairing._asdict()).set_index("heuristic")[outcome]
        if share:
            amounts = 100 * amounts / max(amounts.sum(), 1)
        plot_moves(amounts, label, ax)
        ax.set_title(str(pairing))
        ax.label_outer()
    return figure


def final_layouts(results: Results, pairings: Sequence[Pairing]) -> Figure:
    """Map the layout at the end of each pairing's long run, with its cost in the title (Figure 17).

    The title also gives the layout's cost under 360 wind directions, since the search normally uses only 12.
    """
    parameters = results.record("long_runs/runs")
    farm = borssele(WHOLE_FARM, parameters["wake"], parameters["directions"])
    runs = results.read("long_runs/runs")
    figure, axes = new_panels(rows=len(pairings), height=4.8 * len(pairings))
    for ax, pairing in zip(axes, pairings, strict=True):
        evaluation = evaluate(farm, results.layout("long_runs/layouts", **pairing._asdict()))
        objective_360 = select(runs, **pairing._asdict(), stage="final")["objective_360"].item()
        plot_layout(evaluation, ax)
        ax.set_title(f"{pairing}: {evaluation.objective:,.0f} €/MW ({objective_360:,.0f} with 360 directions)")
    return figure


def when_it_pays(gains: pd.DataFrame) -> Figure:
    """Plot the gain of simultaneous optimisation against the price of cable, from the rows of `contest.compare`.

    The left panel has the gain over the better sequential method, and the right one that over the
    energy-only method. The columns that end in `_low` and `_high` bound a gain's bootstrap interval.
    There is a row of panels for 360 wind directions, and one for 12 if several prices were tried with 12.
    """
    labels = gains["farm"].map(FARM_NAMES) + ", " + gains["turbines"].astype(str) + " turbines"
    labelled = gains.assign(label=labels)
    direction_counts = [360]
    if select(gains, directions=12)["cable_price"].nunique() > 1:
        direction_counts.append(12)

    figure, axes = new_panels(rows=len(direction_counts), columns=2, height=3.6 * len(direction_counts), sharey="col")
    for directions, left, right in zip(direction_counts, axes[::2], axes[1::2], strict=True):
        rows = select(labelled, directions=directions)
        plot_prices(rows, ("gain_percent", "gain_low", "gain_high"), left)
        plot_prices(rows, ("gain_over_energy", "gain_over_energy_low", "gain_over_energy_high"), right)
        left.set_title(f"{directions} directions: over the better sequential method", size="medium")
        right.set_title(f"{directions} directions: over the energy-only method", size="medium")
    axes[0].legend(frameon=False)
    return figure


def sides(runs: pd.DataFrame) -> Figure:
    """Draw box plots of the costs that the sequential and simultaneous methods reach.

    There is a row of panels for each number of wind directions, and a column for each number of turbines.
    """
    columns = runs["count"].nunique()
    figure, axes = new_panels(rows=runs["directions"].nunique(), columns=columns, height=6)
    first_column = axes[::columns]
    settings = runs.groupby(["directions", "count"], sort=False)
    for ax, ((directions, count), rows) in zip(axes, settings, strict=True):
        plot_boxes(rows.assign(method=rows["side"].map(METHOD_NAMES)), "method", "objective", ax)
        ax.set_title(f"{directions} directions, {count} turbines", size="medium")
        ax.yaxis.label.set_visible(ax in first_column)
    return figure


def best_of_sides(results: Results, directions: int, count: int) -> Figure:
    """Map the best layout that each sequential or simultaneous method found with `count` turbines.

    `directions` is the number of wind directions for which the layouts were optimised, and with which they are scored.
    """
    farm = borssele(WHOLE_FARM, results.record("extended/sides")["wake"], directions)
    methods = results.read("extended/layouts")["side"].unique()
    figure, axes = new_panels(rows=len(methods), height=4.0 * len(methods))
    for ax, method in zip(axes, methods, strict=True):
        # The stored `count` is text, since it is "free" for a run that chose its own number of turbines.
        layout = results.layout("extended/layouts", directions=directions, count=str(count), side=method)
        best = evaluate(farm, layout)
        plot_layout(best, ax)
        summary = f"{best.objective:,.0f} €/MW, {best.net_power:.1f} MW net, €{best.cable_cost:,.0f} of cable"
        ax.set_title(f"{METHOD_NAMES[method].capitalize()}: {summary}", size="medium")
    return figure


def counts(runs: pd.DataFrame) -> Figure:
    """Plot the cost of optimised layouts against their number of turbines.

    Every panel shows the same layouts, scored with another wake model or number of wind directions. `runs` has a row
    for each layout, and a column of costs, such as `jensen_360`, for each way of scoring in `RESCORINGS`.
    """
    figure, axes = new_panels(columns=len(RESCORINGS), height=3.8, sharey=True)
    for ax, (wake_name, directions) in zip(axes, RESCORINGS, strict=True):
        plot_counts(runs, f"{wake_name}_{directions}", ax)
        ax.set_title(f"Scored with {wake_name.capitalize()}, {directions} directions", size="medium")
        ax.label_outer()
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    return figure
