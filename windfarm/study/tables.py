"""The study's tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from windfarm.study import paper
from windfarm.study.markup import Table
from windfarm.study.results import select
from windfarm.study.series import RESCORINGS
from windfarm.study.statistics import ALGORITHM, CELL, CONFIDENCE, COUNTS, PAIRING, winners

Columns = Mapping[str, tuple[str, str]]  # a column of the data → its heading and its format ("" for text)

EUROS = ",.0f"
ASTERISK = "An asterisk (*) marks a winner that rests on costs below the theoretical minimum."
PAIRING_COLUMNS = {"model": ("Model", ""), "algorithm": ("Algorithm", "")}
SHORT_COLUMNS = {
    "avg": ("Mean", EUROS),
    "std": ("SD", EUROS),
    "min": ("Lowest", EUROS),
    **{name: (sign, "d") for name, sign in zip(COUNTS, "><≥≤", strict=True)},
}
LONG_COLUMNS = {
    "stage": ("Stage", ""),
    "objective": ("Cost (€/MW)", EUROS),
    "turbine_cost": ("Turbine cost (€)", EUROS),
    "cable_cost": ("Cable cost (€)", EUROS),
    "initial_power_mw": ("Power without wakes (MW)", ".1f"),
    "net_power_mw": ("Net power (MW)", ".2f"),
    "iterations": ("Iterations", ",d"),
}
RESCORED_COLUMN = {"objective_360": ("Our cost, rescored with 360 directions", EUROS)}


def short_runs(comparison: pd.DataFrame, model: str) -> Table:
    """Table 3, 4 or 5."""
    data = _by_algorithm(select(comparison, model=model))[[*CELL, *ALGORITHM, *SHORT_COLUMNS]]
    best = data.groupby("instance").transform
    marks = {name: data[name] == best("min")[name] for name in ("avg", "std", "min")}
    marks["sig_better"] = (data["sig_better"] == best("max")["sig_better"]) & (data["sig_better"] > 0)
    caption = (
        f"Table {paper.TABLE_OF[model]}. The short runs of {model}: the mean cost in €/MW, its standard deviation (SD) "
        "and the lowest cost. Each algorithm is tested against the others, and wins if its mean cost is lower. Four "
        "columns count the algorithm's significant wins (>), significant losses (<), non-significant wins (≥) and "
        "non-significant losses (≤). The best mean, SD, lowest cost and number of significant wins are in bold."
    )
    return _instances_across(caption, data, data, SHORT_COLUMNS, marks)


def with_paper(comparison: pd.DataFrame) -> pd.DataFrame:
    """Our means and minima beside the paper's, with a flag on each of its values that lies below the floor."""
    keys, floor = [*CELL, *ALGORITHM], paper.objective_floor()
    printed = paper.short_results().rename(columns={"avg": "paper_avg", "min": "paper_min"})
    both = comparison[[*keys, "avg", "min"]].merge(printed[[*keys, "paper_avg", "paper_min"]], on=keys)
    return both.assign(
        difference_percent=100 * (both["avg"] / both["paper_avg"] - 1),
        paper_avg_below_floor=both["paper_avg"] < floor,
        paper_min_below_floor=both["paper_min"] < floor,
    )


def short_runs_beside_paper(comparison: pd.DataFrame, model: str) -> Table:
    data = _by_algorithm(select(with_paper(comparison), model=model))
    flags = np.where(data["paper_min_below_floor"], "*", "")
    text = data.assign(
        paper_avg=[f"{mean:{EUROS}}{flag}" for mean, flag in zip(data["paper_avg"], flags, strict=True)],
        difference_percent=data["difference_percent"].mask(data["paper_min_below_floor"]),
    )
    columns = {"avg": ("Ours", EUROS), "paper_avg": ("Paper", "s"), "difference_percent": ("Difference (%)", "+z.1f")}
    caption = f"Our mean cost in {model}, in €/MW, beside that of the paper's Table {paper.TABLE_OF[model]}."
    if data["paper_min_below_floor"].any():
        caption += " An asterisk (*) marks an entry with at least one run below the theoretical minimum."
    return _instances_across(caption, data, text, columns, {})


def significance(comparison: pd.DataFrame) -> Table:
    """For each model and instance: the winner by §5.1, and the significant differences with and without Holm."""
    counts = comparison.groupby(CELL).agg(
        pairs=("avg", lambda means: len(means) * (len(means) - 1) // 2),
        significant=("sig_better", "sum"),
        after_holm=("holm_better", "sum"),
    )
    printed = paper.short_results()
    data = counts.assign(
        paper_significant=printed.groupby(CELL)["sig_better"].sum().astype("Int64"),
        winner=algorithm_names(winners(comparison).set_index(CELL)),
        paper_winner=algorithm_names(winners(printed).set_index(CELL)),
    ).reset_index()
    columns = {
        **{"model": ("Model", ""), "instance": ("Instance", "d"), "pairs": ("Pairs", "d")},
        **{"significant": ("Significant in our runs", "d"), "after_holm": ("After Holm's correction", "d")},
        **{"paper_significant": ("Significant in the paper", "d")},
        **{"winner": ("Winner in our runs", ""), "paper_winner": ("Winner in the paper's table", "")},
    }
    caption = f"How many pairs of algorithms differ significantly, and the winner by the paper's rule. {ASTERISK}"
    return plain_table(caption, data, columns, text=with_asterisks(data))


def with_asterisks(rows: pd.DataFrame) -> pd.DataFrame:
    """Mark the `paper_winner` of each model and instance whose printed results lie below the lower bound."""
    printed = paper.short_results()
    impossible = printed.loc[printed["min"] < paper.objective_floor(), CELL]
    marked = pd.MultiIndex.from_frame(rows[CELL]).isin(pd.MultiIndex.from_frame(impossible))
    return rows.assign(paper_winner=rows["paper_winner"] + np.where(marked, " *", ""))


def long_runs(runs: pd.DataFrame, value: str, caption: str, *, rescored: bool = False) -> Table:
    """Table 6, for any set of long runs. Its `final` rows are `best` ones if that is the value asked for."""
    columns = LONG_COLUMNS | (RESCORED_COLUMN if rescored else {})
    data = runs[runs["stage"].isin(["initial", value])].sort_values("model", kind="stable")[[*PAIRING, *columns]]
    ends = data[data["stage"] == value].groupby("model").transform
    better = {"objective": "min", "cable_cost": "min", "net_power_mw": "max"}
    marks = {name: data[name] == ends(how)[name].reindex(data.index) for name, how in better.items()}
    return plain_table(f"{caption} The best result of each model is in bold.", data, PAIRING_COLUMNS | columns, marks)


def long_runs_beside_paper(runs: pd.DataFrame, value: str) -> Table:
    ours, printed = select(runs, stage=value), select(paper.long_results(), stage="final")
    printed = printed.assign(turbines=(printed["initial_power_mw"] / paper.turbine_mw()).round().astype(int))
    kept = ["objective", "turbines", "cable_cost", "net_power_mw"]
    printed = printed[PAIRING + kept].rename(columns={name: f"paper_{name}" for name in kept})
    data = ours[[*PAIRING, *kept, *RESCORED_COLUMN]].merge(printed)
    data["difference_percent"] = 100 * (data["objective"] / data["paper_objective"] - 1)
    columns = {
        **PAIRING_COLUMNS,
        **{"objective": LONG_COLUMNS["objective"], "paper_objective": ("Paper's cost", EUROS)},
        **{"difference_percent": ("Difference (%)", "+z.2f"), **RESCORED_COLUMN},
        **{"turbines": ("Turbines", "d"), "paper_turbines": ("Paper's turbines", "d")},
        **{"cable_cost": LONG_COLUMNS["cable_cost"], "paper_cable_cost": ("Paper's cable cost", EUROS)},
        **{"net_power_mw": LONG_COLUMNS["net_power_mw"], "paper_net_power_mw": ("Paper's net power", ".2f")},
    }
    caption = "Our long runs beside those of the paper's Table 6, with one run of each algorithm."
    return plain_table(caption, data, columns)


def claims(data: pd.DataFrame) -> Table:
    columns = {"finding": ("The paper finds", ""), "verdict": ("Verdict", ""), "evidence": ("What our runs show", "")}
    return plain_table(
        "The paper's findings, tested on our runs.", data, columns, {"verdict": data["verdict"] == "holds"}
    )


def sensitivity(verdicts: pd.DataFrame, variants: pd.DataFrame) -> Table:
    """The verdicts again, a column for each variant of the study."""
    wide = verdicts.join(variants.pivot(index="finding", columns="variant", values="verdict"), "finding")
    names = list(variants["variant"].unique())
    columns = {
        "finding": ("The paper finds", ""),
        "verdict": ("Verdict", ""),
        **{name: (f"With {name}", "") for name in names},
    }
    marks = {name: wide[name] != wide["verdict"] for name in names}
    caption = "The verdicts when one thing is changed. Those that differ from the first column of verdicts are in bold."
    return plain_table(caption, variants, columns, marks, wide)


def sides(comparison: pd.DataFrame) -> Table:
    """Energy-only against simultaneous."""
    intervals = zip(comparison["gain_low"], comparison["gain_high"], strict=True)
    columns = {
        **{"directions": ("Directions", "d"), "count": ("Count", "")},
        **{"sequential": ("Sequential (€/MW)", EUROS), "simultaneous": ("Simultaneous (€/MW)", EUROS)},
        **{"gain_percent": ("Gain (%)", "z.2f"), "interval": (f"{CONFIDENCE:.0%} interval", "")},
        **{"gain_euros": ("Gain (€)", EUROS), "effect_size": ("A", ".2f"), "p_holm": ("p (Holm)", ".2g")},
    }
    text = comparison.assign(interval=[f"{low:z.2f} to {high:z.2f}" for low, high in intervals])
    caption = "Mean objectives. A is the chance that a simultaneous run beats a sequential one."
    return plain_table(caption, comparison, columns, text=text)


def effort(record: dict[str, Any]) -> Table:
    """The iterations that each side was given, and the seconds that it took."""
    seconds = pd.DataFrame(record["median_seconds"])
    data = seconds.pivot_table("seconds", ["directions", "count"], "side", sort=False).reset_index()
    data["iterations"] = [record[f"budget_{directions}"] for directions in data["directions"]]
    columns = {
        **{"directions": ("Directions", "d"), "count": ("Count", ""), "iterations": ("Iterations", ",d")},
        **{side: (f"{side.capitalize()} (s)", ".2f") for side in seconds["side"].unique()},
    }
    return plain_table(
        "The effort of each method: its iterations, and the median seconds of a run on one core.", data, columns
    )


def repeated_long_runs(runs: pd.DataFrame, value: str) -> Table:
    groups = runs.groupby(PAIRING, sort=False)
    printed = select(paper.long_results(), stage="final").set_index(PAIRING)["objective"]
    data = groups[value].agg(avg="mean", std="std", min="min").assign(turbines=groups["turbines"].mean(), paper=printed)
    data["runs_below_paper"] = [int((sample < printed[pairing]).sum()) for pairing, sample in groups[value]]
    data = data.reset_index()
    columns = {
        **PAIRING_COLUMNS,
        **{name: SHORT_COLUMNS[name] for name in ("avg", "std", "min")},
        "turbines": ("Mean number of turbines", ".1f"),
        "paper": ("The paper's run", EUROS),
        "runs_below_paper": ("Our runs that beat the paper's", "d"),
    }
    caption = f"The cost in €/MW when each of the paper's long runs is made {runs['repeat'].max()} times."
    return plain_table(caption, data, columns, {name: data[name] == data[name].min() for name in ("avg", "min")})


def rescored(runs: pd.DataFrame) -> Table:
    scores = {f"{wake}_{count}": (f"{wake.capitalize()} wake, {count} directions", EUROS) for wake, count in RESCORINGS}
    groups = runs.assign(infeasible=~runs.filter(like="_feasible").all(axis="columns")).groupby(
        ["turbines", "directions"]
    )
    data = groups[list(scores)].mean().assign(infeasible=groups["infeasible"].sum()).reset_index()
    marks = {name: data[name] == data.groupby("turbines")[name].transform("min") for name in scores}
    columns = {"turbines": ("Turbines", "d"), "directions": ("Directions in the search", "d"), **scores}
    caption = (
        "The mean cost in €/MW of layouts that were optimised for 12 or for 360 wind directions, scored in three ways. "
        "The last column counts the layouts in which, under any of the three, a cable carries too much power."
    )
    return plain_table(caption, data, columns | {"infeasible": ("Overloaded", "d")}, marks)


def algorithm_names(rows: pd.DataFrame) -> pd.Series:
    return rows["selection"] + ":" + rows["acceptance"]


def _by_algorithm(rows: pd.DataFrame) -> pd.DataFrame:
    """In the order of the paper's files: each algorithm's instances together."""
    return rows.iloc[np.argsort(pd.factorize(algorithm_names(rows))[0], kind="stable")].reset_index(drop=True)


def plain_table(
    caption: str,
    data: pd.DataFrame,
    columns: Columns,
    marks: Mapping[str, pd.Series] | None = None,
    text: pd.DataFrame | None = None,
) -> Table:
    """A table with a row for each of the data's. `text` stands in for the data in what is shown."""
    rows = data if text is None else text
    if "algorithm" in columns and "algorithm" not in rows:
        rows = rows.assign(algorithm=algorithm_names(rows))
    shown = pd.DataFrame({heading: rows[name] for name, (heading, _) in columns.items()})
    bold = pd.DataFrame(marks or {}, rows.index).reindex(columns=list(columns), fill_value=False).to_numpy(bool)
    return Table(caption, data, shown, {heading: spec for heading, spec in columns.values() if spec}, bold)


def algorithms_by_cell(caption: str, data: pd.DataFrame, wide: pd.DataFrame, spec: str, bold: pd.DataFrame) -> Table:
    """Tabulate `wide`, which has a row for each algorithm and a column for each model and instance."""
    headings = [(model, f"Instance {instance}") for model, instance in wide.columns]
    return _by_algorithm_rows(caption, data, wide.set_axis(headings, axis="columns"), [spec] * len(headings), bold)


def _instances_across(
    caption: str, data: pd.DataFrame, text: pd.DataFrame, columns: Columns, marks: Mapping[str, pd.Series]
) -> Table:
    """A table with a row for each algorithm, and `columns` once for each instance."""
    algorithm = algorithm_names(text)
    cells, bold, specs = {}, {}, []
    for instance, rows in text.groupby("instance"):
        for name, (heading, spec) in columns.items():
            key = (f"Instance {instance}", heading)
            cells[key] = rows[name].set_axis(algorithm[rows.index])
            if name in marks:
                bold[key] = marks[name][rows.index].set_axis(algorithm[rows.index])
            specs.append(spec)
    wide = pd.DataFrame(cells, index=algorithm.unique())
    is_bold = pd.DataFrame({key: bold.get(key, False) for key in cells}, index=wide.index).eq(True)
    return _by_algorithm_rows(caption, data, wide, specs, is_bold)


def _by_algorithm_rows(
    caption: str, data: pd.DataFrame, wide: pd.DataFrame, specs: list[str], bold: pd.DataFrame
) -> Table:
    """Make a table of a frame whose index names algorithms, and whose columns are pairs of headings."""
    shown = pd.DataFrame({("", "Algorithm"): wide.index.to_series(), **dict(wide.items())})
    formats = dict(zip(wide.columns, specs, strict=True))
    return Table(caption, data, shown, formats, np.pad(bold.to_numpy(bool), ((0, 0), (1, 0))))
