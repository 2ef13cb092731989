"""The study's tables: our versions of the paper's Tables 3–6, and the tables that compare ours with the paper's.

The notebooks call these functions with stored runs, and show the `Table` that comes back. A `comparison`
is the result of `statistics.compare_algorithms`, with a row for each model, instance and algorithm.
`value` names the objective by which runs are compared, "final" or "best". The *lower bound* is the
lowest cost that the paper's model allows, which some of the paper's printed results are below.

In a `comparison`, `sig_better` and `sig_worse` count an algorithm's significant wins and losses against the others, and
`holm_better` counts the wins that stay significant after Holm's correction. The builders `plain_table` and
`table_by_instance` keep `data` for the table's CSV file, and show `text`, where that is given, in its place.

The *models* M1 to M3 are the paper's three ways to search, and an *algorithm* is a selection method with
an acceptance rule. An *instance* is one of the paper's four test farms. *Short runs* are those of Tables 3–5, and
*long runs* those of Table 6. An argument `runs` always holds our own runs. A long run has a row for each *stage*: its
"initial", "final" and "best" layouts. *The paper* is Butterwick et al. (2023).
"""

import numpy as np
import pandas as pd

from windfarm.study import paper
from windfarm.study.claims.verdicts import HOLDS
from windfarm.study.markup import Table
from windfarm.study.released_names import forward_released_names
from windfarm.study.results import select
from windfarm.study.running.run_series import RESCORINGS
from windfarm.study.statistics import (
    MODEL_AND_ALGORITHM,
    MODEL_AND_INSTANCE,
    SHORT_RUN_KEYS,
    algorithm_names,
    winners,
)
from windfarm.study.tables.building import EUROS, TableColumn, plain_table, table_by_instance

__getattr__ = forward_released_names(__name__, "effort", "sides")

ASTERISK_NOTE = "An asterisk (*) marks a winner that rests on costs below the theoretical minimum."
NAME_COLUMNS = {"model": TableColumn("Model"), "algorithm": TableColumn("Algorithm")}
VERDICT_COLUMNS = {"finding": TableColumn("The paper finds"), "verdict": TableColumn("Verdict")}
SUMMARY_COLUMNS = {
    "avg": TableColumn("Mean", EUROS),
    "std": TableColumn("SD", EUROS),
    "min": TableColumn("Lowest", EUROS),
}
WIN_AND_LOSS_COLUMNS = {
    "sig_better": TableColumn(">", "d"),
    "sig_worse": TableColumn("<", "d"),
    "better": TableColumn("≥", "d"),
    "worse": TableColumn("≤", "d"),
}
LONG_RUN_COLUMNS = {
    "stage": TableColumn("Stage"),
    "objective": TableColumn("Cost (€/MW)", EUROS),
    "turbine_cost": TableColumn("Turbine cost (€)", EUROS),
    "cable_cost": TableColumn("Cable cost (€)", EUROS),
    "initial_power_mw": TableColumn("Power without wakes (MW)", ".1f"),
    "net_power_mw": TableColumn("Net power (MW)", ".2f"),
    "iterations": TableColumn("Iterations", ",d"),
}
RESCORED_COST_COLUMN = TableColumn("Our cost, rescored with 360 directions", EUROS)


def short_runs(comparison: pd.DataFrame, model: str) -> Table:
    """Tabulate the short runs of one model, as the paper's Table 3, 4 or 5 does."""
    columns = SUMMARY_COLUMNS | WIN_AND_LOSS_COLUMNS
    data = _grouped_by_algorithm(select(comparison, model=model))[[*SHORT_RUN_KEYS, *columns]]

    instances = data.groupby("instance")
    bold = {name: data[name] == instances[name].transform("min") for name in SUMMARY_COLUMNS}
    wins = data["sig_better"]
    bold["sig_better"] = (wins == instances["sig_better"].transform("max")) & (wins > 0)

    caption = (
        f"Table {paper.TABLE_OF[model]}. The short runs of {model}: the mean cost in €/MW, its standard deviation (SD) "
        "and the lowest cost. Each algorithm is tested against the others, and wins if its mean cost is lower. Four "
        "columns count the algorithm's significant wins (>), significant losses (<), non-significant wins (≥) and "
        "non-significant losses (≤). The best mean, SD, lowest cost and number of significant wins are in bold."
    )
    return table_by_instance(caption, data, columns, bold=bold, text=data)


def with_paper(comparison: pd.DataFrame) -> pd.DataFrame:
    """Return our means and minima beside the paper's, for the algorithms that both have run.

    `difference_percent` is how far our mean lies above the paper's. The two columns that end in
    `below_floor` flag the paper's values that lie below the lower bound.
    """
    ours = comparison[[*SHORT_RUN_KEYS, "avg", "min"]]
    printed = paper.short_results()[[*SHORT_RUN_KEYS, "avg", "min"]]
    both = ours.merge(printed.rename(columns={"avg": "paper_avg", "min": "paper_min"}), on=SHORT_RUN_KEYS)
    lower_bound = paper.objective_floor()
    return both.assign(
        difference_percent=100 * (both["avg"] / both["paper_avg"] - 1),
        paper_avg_below_floor=both["paper_avg"] < lower_bound,
        paper_min_below_floor=both["paper_min"] < lower_bound,
    )


def short_runs_beside_paper(comparison: pd.DataFrame, model: str) -> Table:
    """Tabulate our mean costs in one model beside the paper's.

    Where the paper has a run below the lower bound, its mean gets an asterisk and no difference is shown.
    """
    data = _grouped_by_algorithm(select(with_paper(comparison), model=model))
    impossible = data["paper_min_below_floor"]
    asterisks = np.where(impossible, "*", "")
    text = data.assign(
        paper_avg=[f"{mean:{EUROS}}{asterisk}" for mean, asterisk in zip(data["paper_avg"], asterisks, strict=True)],
        difference_percent=data["difference_percent"].mask(impossible),
    )
    columns = {
        "avg": TableColumn("Ours", EUROS),
        "paper_avg": TableColumn("Paper", "s"),
        "difference_percent": TableColumn("Difference (%)", "+z.1f"),
    }
    caption = f"Our mean cost in {model}, in €/MW, beside that of the paper's Table {paper.TABLE_OF[model]}."
    if impossible.any():
        caption += " An asterisk (*) marks an entry with at least one run below the theoretical minimum."
    return table_by_instance(caption, data, columns, bold={}, text=text)


def significance(comparison: pd.DataFrame) -> Table:
    """Tabulate how many pairs of algorithms differ significantly, and which algorithm wins by the rule of §5.1.

    By that rule, the winner beats the most others significantly. There is a row for each model and
    instance, with our results beside the paper's.
    """
    # A pair that differs significantly has one winner, so summing the algorithms' wins counts such pairs.
    counts = comparison.groupby(MODEL_AND_INSTANCE).agg(
        pairs=("avg", lambda means: len(means) * (len(means) - 1) // 2),
        significant=("sig_better", "sum"),
        after_holm=("holm_better", "sum"),
    )
    printed = paper.short_results()
    data = counts.assign(
        paper_significant=printed.groupby(MODEL_AND_INSTANCE)["sig_better"].sum().astype("Int64"),
        winner=algorithm_names(winners(comparison).set_index(MODEL_AND_INSTANCE)),
        paper_winner=algorithm_names(winners(printed).set_index(MODEL_AND_INSTANCE)),
    ).reset_index()
    columns = {
        "model": TableColumn("Model"),
        "instance": TableColumn("Instance", "d"),
        "pairs": TableColumn("Pairs", "d"),
        "significant": TableColumn("Significant in our runs", "d"),
        "after_holm": TableColumn("After Holm's correction", "d"),
        "paper_significant": TableColumn("Significant in the paper", "d"),
        "winner": TableColumn("Winner in our runs"),
        "paper_winner": TableColumn("Winner in the paper's table"),
    }
    caption = f"How many pairs of algorithms differ significantly, and the winner by the paper's rule. {ASTERISK_NOTE}"
    return plain_table(caption, data, columns, text=with_asterisks(data))


def with_asterisks(rows: pd.DataFrame) -> pd.DataFrame:
    """Add an asterisk to the `paper_winner` of each model and instance that has results below the lower bound.

    The asterisk refers the reader to `ASTERISK_NOTE`, which the table's caption should include.
    """
    impossible = pd.MultiIndex.from_frame(paper.entries_below_lower_bound()[MODEL_AND_INSTANCE])
    marked = pd.MultiIndex.from_frame(rows[MODEL_AND_INSTANCE]).isin(impossible)
    return rows.assign(paper_winner=rows["paper_winner"] + np.where(marked, " *", ""))


def long_runs(runs: pd.DataFrame, value: str, caption: str, *, rescored: bool = False) -> Table:
    """Tabulate the start and the end of some long runs, as the paper's Table 6 does.

    The end is the stage that `value` names. With `rescored`, a last column gives the cost of each
    layout under 360 wind directions. `caption` says which runs these are, and gains a sentence on the bold type.
    """
    columns = dict(LONG_RUN_COLUMNS)
    if rescored:
        columns["objective_360"] = RESCORED_COST_COLUMN
    stages = runs[runs["stage"].isin(["initial", value])]
    data = stages.sort_values("model", kind="stable")[[*MODEL_AND_ALGORITHM, *columns]]

    ends = data[data["stage"] == value].groupby("model")
    bold = {}
    for name, best in {"objective": "min", "cable_cost": "min", "net_power_mw": "max"}.items():
        best_of_model = ends[name].transform(best).reindex(data.index)  # missing in the initial rows
        bold[name] = data[name] == best_of_model

    caption = f"{caption} The best result of each model is in bold."
    return plain_table(caption, data, NAME_COLUMNS | columns, bold=bold)


def long_runs_beside_paper(runs: pd.DataFrame, value: str) -> Table:
    """Tabulate the ends of our long runs beside those of the paper's Table 6."""
    printed = select(paper.long_results(), stage="final")
    # The paper gives no number of turbines, but its power without wakes is that number times the rated power.
    printed = printed.assign(turbines=(printed["initial_power_mw"] / paper.turbine_mw()).round().astype(int))
    compared = ["objective", "turbines", "cable_cost", "net_power_mw"]
    printed = printed[MODEL_AND_ALGORITHM + compared].rename(columns={name: f"paper_{name}" for name in compared})

    ours = select(runs, stage=value)[[*MODEL_AND_ALGORITHM, *compared, "objective_360"]]
    data = ours.merge(printed)
    data["difference_percent"] = 100 * (data["objective"] / data["paper_objective"] - 1)
    columns = NAME_COLUMNS | {
        "objective": LONG_RUN_COLUMNS["objective"],
        "paper_objective": TableColumn("Paper's cost", EUROS),
        "difference_percent": TableColumn("Difference (%)", "+z.2f"),
        "objective_360": RESCORED_COST_COLUMN,
        "turbines": TableColumn("Turbines", "d"),
        "paper_turbines": TableColumn("Paper's turbines", "d"),
        "cable_cost": LONG_RUN_COLUMNS["cable_cost"],
        "paper_cable_cost": TableColumn("Paper's cable cost", EUROS),
        "net_power_mw": LONG_RUN_COLUMNS["net_power_mw"],
        "paper_net_power_mw": TableColumn("Paper's net power", ".2f"),
    }
    caption = "Our long runs beside those of the paper's Table 6, with one run of each algorithm."
    return plain_table(caption, data, columns)


def repeated_long_runs(runs: pd.DataFrame, value: str) -> Table:
    """Summarise each of the paper's long runs over many seeds, and count our runs that beat the paper's one.

    Here `runs` has a single row for each run, not one for each stage, with its cost in the column that `value` names.
    """
    algorithms = runs.groupby(MODEL_AND_ALGORITHM, sort=False)
    printed = select(paper.long_results(), stage="final").set_index(MODEL_AND_ALGORITHM)["objective"]
    data = algorithms[value].agg(avg="mean", std="std", min="min")
    data = data.assign(
        turbines=algorithms["turbines"].mean(),
        paper=printed,
        runs_below_paper=[int((costs < printed[pairing]).sum()) for pairing, costs in algorithms[value]],
    ).reset_index()
    columns = {
        **NAME_COLUMNS,
        **SUMMARY_COLUMNS,
        "turbines": TableColumn("Mean number of turbines", ".1f"),
        "paper": TableColumn("The paper's run", EUROS),
        "runs_below_paper": TableColumn("Our runs that beat the paper's", "d"),
    }
    bold = {name: data[name] == data[name].min() for name in ("avg", "min")}
    caption = f"The cost in €/MW when each of the paper's long runs is made {runs['repeat'].max()} times."
    return plain_table(caption, data, columns, bold=bold)


def claims(data: pd.DataFrame) -> Table:
    """Tabulate the verdicts of `claims.judge` on the paper's findings, with the evidence for each."""
    columns = VERDICT_COLUMNS | {"evidence": TableColumn("What our runs show")}
    bold = {"verdict": data["verdict"] == HOLDS}
    return plain_table("The paper's findings, tested on our runs.", data, columns, bold=bold)


def sensitivity(verdicts: pd.DataFrame, variants: pd.DataFrame) -> Table:
    """Tabulate our `verdicts` beside those under each variant of the study, which `claims.sensitivity` gives.

    A variant repeats the study with one thing changed, such as the number of wind directions. `verdicts` has a row for
    each finding, and `variants` a row for each finding and variant.
    """
    by_variant = variants.pivot(index="finding", columns="variant", values="verdict")
    text = verdicts.join(by_variant, on="finding")
    names = variants["variant"].unique()
    columns = VERDICT_COLUMNS | {name: TableColumn(f"With {name}") for name in names}
    bold = {name: text[name] != text["verdict"] for name in names}
    caption = "The verdicts when one thing is changed. Those that differ from the first column of verdicts are in bold."
    return plain_table(caption, variants, columns, bold=bold, text=text)


def rescored(runs: pd.DataFrame) -> Table:
    """Tabulate what optimised layouts cost when they are scored again with other wakes and wind directions.

    For each way of scoring, `runs` has columns such as `jensen_360` and `jensen_360_feasible`. The
    table has a row for each number of turbines and each number of directions that the search used.
    """
    score_columns = {
        f"{wake}_{directions}": TableColumn(f"{wake.capitalize()} wake, {directions} directions", EUROS)
        for wake, directions in RESCORINGS
    }
    always_feasible = runs.filter(like="_feasible").all(axis="columns")
    groups = runs.assign(infeasible=~always_feasible).groupby(["turbines", "directions"])
    data = groups[list(score_columns)].mean().assign(infeasible=groups["infeasible"].sum()).reset_index()
    columns = {
        "turbines": TableColumn("Turbines", "d"),
        "directions": TableColumn("Directions in the search", "d"),
        **score_columns,
        "infeasible": TableColumn("Overloaded", "d"),
    }
    bold = {name: data[name] == data.groupby("turbines")[name].transform("min") for name in score_columns}
    caption = (
        "The mean cost in €/MW of layouts that were optimised for 12 or for 360 wind directions, scored in three ways. "
        "The last column counts the layouts in which, under any of the three, a cable carries too much power."
    )
    return plain_table(caption, data, columns, bold=bold)


def _grouped_by_algorithm(rows: pd.DataFrame) -> pd.DataFrame:
    """Bring each algorithm's rows together, as in the paper's files. Algorithms keep their order of appearance."""
    algorithm_numbers, _ = pd.factorize(algorithm_names(rows))
    return rows.iloc[np.argsort(algorithm_numbers, kind="stable")].reset_index(drop=True)
