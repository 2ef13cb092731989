"""The study's experiments, which the notebooks call.

Each experiment takes the study's `settings`, a `runner` that computes runs or finds them stored, and the folder of
results `out`. It writes its runs there as a table, with a *record* of the settings that they depend on. It returns the
table as read back from the file, so that a notebook shows the same rounded numbers as the report.

An *algorithm* is a selection method with an acceptance rule, a *pairing* is an algorithm in one of the models M1 to
M3, and a *series* is the runs that differ only in their seed. A design *method* is a way to use our own optimiser:
energy-only and substation-aware place turbines before they route cables, and simultaneous does both at once. The
stored tables call the method a "side".

*Short runs* are the repeated runs of the paper's Tables 3–5, and *long runs* its single runs on the whole farm. An
*instance* is one of the paper's numbered farms. A run's *final* layout is the one that it ends on, which may be worse
than the *best* that it saw, and its *trace* is the course of its search.
*The paper* is Butterwick et al. (2023).
"""

from collections.abc import Sequence
from itertools import product

import pandas as pd
from filelock import FileLock

from windfarm.study import optima, paper, plan, ranking
from windfarm.study.plan import Pairing
from windfarm.study.released_names import forward_released_names
from windfarm.study.results import Results
from windfarm.study.runner import Runner
from windfarm.study.running.run_series import ALL_METHODS, SIMULTANEOUS, DesignSeries, PaperSeries
from windfarm.study.settings import COMPARED_VALUES, Settings
from windfarm.study.statistics import MODEL_AND_ALGORITHM, MODEL_AND_INSTANCE, compare_algorithms, winners

__getattr__ = forward_released_names(__name__, "sequential_or_simultaneous")

# Groups of settings that records hold.
PAPER_RUN_SETTINGS = ("seed", "wake", "directions", "rulings")  # every run of the paper's algorithms depends on these
SHORT_RUN_SETTINGS = ("iterations", "selections", "acceptances", "moves")
BUDGET_SETTINGS = ("budget_12", "budget_360")

DESIGN_SERIES_COLUMNS = ["directions", "count", "side"]  # they tell apart the design series on the whole farm


def short_runs(settings: Settings, model: str, instance: int, runner: Runner, out: Results) -> pd.DataFrame:
    """Run every algorithm in one model on one instance, and return a row for each run.

    All models and instances share runs.csv. Its other rows are kept if the same settings and code made them.
    """
    runs = runner.run(plan.short_series(settings, model, instance), settings.repeats)
    parameters = settings.to_dict(*PAPER_RUN_SETTINGS, "repeats", *SHORT_RUN_SETTINGS)
    with FileLock(runner.store.folder / "runs.lock"):  # notebooks that run side by side share the file
        if out.was_made_with("runs", parameters):
            other_runs = out.read("runs").query("model != @model or instance != @instance")
            runs = pd.concat([other_runs, runs]).sort_values(MODEL_AND_INSTANCE, kind="stable")
        all_runs = _write_and_read_back(out, "runs", runs, parameters)
    return all_runs.query("model == @model and instance == @instance").reset_index(drop=True)


def selected_pairings(runs: pd.DataFrame, value: str) -> list[Pairing]:
    """Return the pairings that win a model and instance of the short runs, by the rule of the paper's §5.1.

    `value` names the column by which runs are compared: "final" or "best". The winner is the algorithm that beats the
    most others significantly. These pairings get a long run, as the paper's winners did.
    """
    winning_rows = winners(compare_algorithms(runs, value))
    return [Pairing(*row) for row in winning_rows[MODEL_AND_ALGORITHM].drop_duplicates().to_numpy()]


def long_runs(settings: Settings, selected: Sequence[Pairing], runner: Runner, out: Results) -> pd.DataFrame:
    """Make one long run of each of the paper's pairings, and of each pairing in `selected`.

    The returned table has three rows for each run: its initial, final and best layouts. The final layouts, the traces
    and each move's counts are written to tables of their own. `selected` is the result of `selected_pairings`, and the
    columns `in_paper` and `selected` say for which of the two reasons a pairing was run.
    """
    papers_pairings = paper.pairings()
    pairings = list(dict.fromkeys([*papers_pairings, *selected]))  # each once, in order
    all_series = plan.long_series(settings, pairings, keep_details=True)
    runs = runner.run(all_series, repeats=1).assign(
        iterations=[series.iterations for series in all_series],
        in_paper=[pairing in papers_pairings for pairing in pairings],
        selected=[pairing in selected for pairing in pairings],
    )
    stages = _stack_nested_tables(runs, "stages", [*MODEL_AND_ALGORITHM, "in_paper", "selected", "seed", "iterations"])
    out.write("long_runs/runs", stages)
    out.write("long_runs/layouts", _stack_nested_tables(runs, "layout", MODEL_AND_ALGORITHM))
    out.write("long_runs/traces", _stack_nested_tables(runs, "trace", MODEL_AND_ALGORITHM))
    out.write("long_runs/heuristics", _stack_nested_tables(runs, "heuristics", MODEL_AND_ALGORITHM))
    out.write_record("long_runs/runs", settings.to_dict(*PAPER_RUN_SETTINGS, "long_iterations", "value"))
    return out.read("long_runs/runs")


def three_sides(settings: Settings, runner: Runner, out: Results) -> pd.DataFrame:
    """Run all three design methods on the whole farm at each fixed number of turbines, and return a row for each run.

    These runs answer whether simultaneous optimisation beats sequential at the usual price of cable. Each run's layout
    is also scored under other wake settings, to show whether the answer depends on the wake model.
    """
    all_series = plan.design_series(settings, settings.counts, ALL_METHODS, rescore=True)
    return run_design_series(all_series, settings, runner, out)


def run_design_series(all_series: list[DesignSeries], settings: Settings, runner: Runner, out: Results) -> pd.DataFrame:
    """Run the series of a comparison of design methods, write "extended/sides", and return that table.

    The best layout of each series goes to "extended/layouts". The median CPU seconds of each series go in the record,
    because they differ from one study to the next, and the CSV files must not. `three_sides` shares this function
    with `sequential_or_simultaneous`, the experiment that notebooks of an earlier release call.
    """
    runs = runner.run(all_series, settings.extended_repeats)
    # Rounding, as in the table, keeps a difference in the last bit from deciding which run is best.
    rounded = runs.assign(objective=runs["objective"].round(2))
    best_runs = runs.loc[rounded.groupby(DESIGN_SERIES_COLUMNS, sort=False)["objective"].idxmin()]
    median_seconds = runs.groupby(DESIGN_SERIES_COLUMNS, sort=False)["seconds"].median().round(3)
    parameters = settings.to_dict("seed", "wake", "extended_repeats", "counts", *BUDGET_SETTINGS)
    parameters["median_seconds"] = median_seconds.reset_index().to_dict("records")
    out.write("extended/sides", runs.drop(columns=["seconds", "layout"]))
    out.write("extended/layouts", _stack_nested_tables(best_runs, "layout", DESIGN_SERIES_COLUMNS))
    out.write_record("extended/sides", parameters)
    return out.read("extended/sides")


def cable_prices(settings: Settings, runner: Runner, out: Results) -> pd.DataFrame:
    """Run the three design methods at other prices of cable and on the second farm, and return a row for each run.

    These runs show how the gain of simultaneous optimisation depends on the price of cable, and whether the gain
    carries over from Borssele, the paper's farm, to a second farm of our own.
    """
    # A series' identity is the columns that label its runs. Only Borssele at the usual price has no "farm" among them,
    # and `three_sides` makes those runs.
    all_series = [series for series in plan.price_series(settings) if "farm" in series.identity]
    runs = runner.run(all_series, settings.price_repeats).drop(columns=["seconds", "layout"])
    parameters = settings.to_dict("seed", "wake", "price_repeats", "counts", "cable_prices", *BUDGET_SETTINGS)
    # The second farm's objective is in €/MWh, a small number that needs more decimals.
    return _write_and_read_back(out, "extended/prices", runs, parameters, decimals=4)


def repeated_long_runs(settings: Settings, runner: Runner, out: Results) -> pd.DataFrame:
    """Repeat the paper's long runs with many seeds, and return a row for each. The first repeat is that of Table 6.

    The paper made each long run only once. The repeats let its findings about those runs be tested for significance.
    """
    runs = runner.run(plan.long_series(settings, paper.pairings()), settings.extended_repeats)
    parameters = settings.to_dict(*PAPER_RUN_SETTINGS, "long_iterations", "extended_repeats")
    return _write_and_read_back(out, "extended/long_runs", runs, parameters)


def turbine_counts(settings: Settings, runner: Runner, out: Results) -> pd.DataFrame:
    """Run the simultaneous method at a range of numbers of turbines, and return a row for each run.

    The report plots these runs to show how the cost per MW depends on the size of the farm. Each run's layout is also
    scored under other wake settings, which shows what a layout loses by being optimised for only 12 wind directions.
    """
    all_series = plan.design_series(settings, settings.curve_counts, [SIMULTANEOUS], rescore=True)
    runs = runner.run(all_series, settings.curve_repeats).drop(columns=["side", "seconds", "layout"])
    parameters = settings.to_dict("seed", "wake", "curve_counts", "curve_repeats", *BUDGET_SETTINGS)
    return _write_and_read_back(out, "extended/counts", runs, parameters)


def many_repeats(settings: Settings, runner: Runner, out: Results) -> pd.DataFrame:
    """Make the short runs with many more repeats, enough to rank the algorithms, and return a row for each run.

    The repeats are also split into studies of the usual size, and each study's winner goes to "extended/winners".
    That shows how far the winner of one such study can be trusted.
    """
    runs = runner.run(_all_short_series(settings), settings.ranking_repeats)
    parameters = settings.to_dict(*PAPER_RUN_SETTINGS, *SHORT_RUN_SETTINGS, "repeats", "ranking_repeats")
    runs = _write_and_read_back(out, "extended/short_runs", runs, parameters)
    winners_by_value = [
        ranking.winners_of_studies(runs, value, settings.repeats).assign(value=value) for value in COMPARED_VALUES
    ]
    out.write("extended/winners", pd.concat(winners_by_value))
    return runs


def proofs(settings: Settings, runner: Runner, out: Results) -> pd.DataFrame | None:
    """Run the exact solver on each instance that is small enough for a proof, and return a row for each optimum.

    The report measures how far the paper's algorithms end from these optima. The result is None if the settings have no
    such instance.
    """
    all_series = optima.proof_series(settings)
    if not all_series:
        return None
    runs = runner.run(all_series, repeats=1).drop(columns="repeat")
    return _write_and_read_back(out, "extended/optima", runs, settings.to_dict("seed", "wake", "directions"))


def variants(settings: Settings, runner: Runner, out: Results) -> None:
    """Make the short runs and the paper's long runs again under two variants, and write them without returning them.

    One variant takes the annealing rule, Eq. 13, as it is printed, and the other has 360 wind directions. The report
    uses these runs to show which of its verdicts depend on those two choices of ours.
    """
    parameters = settings.to_dict(
        *PAPER_RUN_SETTINGS, *SHORT_RUN_SETTINGS, "long_iterations", "variant_repeats", "extended_repeats"
    )
    for name, all_series, repeats in (
        ("extended/variant_runs", _all_short_series(settings), settings.variant_repeats),
        ("extended/variant_long_runs", plan.long_series(settings, paper.pairings()), settings.extended_repeats),
    ):
        out.write(name, _run_under_each_variant(all_series, repeats, runner))
        out.write_record(name, parameters)


def _run_under_each_variant(all_series: list[PaperSeries], repeats: int, runner: Runner) -> pd.DataFrame:
    """Run the series under each of `plan.VARIANTS`, and return one table whose first column names the variant."""
    runs_by_variant = {
        variant: runner.run([plan.under_variant(series, variant) for series in all_series], repeats)
        for variant in plan.VARIANTS
    }
    return pd.concat(runs_by_variant, names=["variant"]).reset_index(level="variant")


def _all_short_series(settings: Settings) -> list[PaperSeries]:
    """Return a series of short runs for every algorithm, in every model and on every instance of the settings."""
    return [
        series
        for model, instance in product(settings.models, settings.instances)
        for series in plan.short_series(settings, model, instance)
    ]


def _write_and_read_back(
    out: Results, name: str, runs: pd.DataFrame, parameters: dict[str, object], *, decimals: int = 2
) -> pd.DataFrame:
    """Write a table of runs and the record of its parameters, and return the table as the file holds it, rounded."""
    out.write(name, runs, decimals)
    out.write_record(name, parameters)
    return out.read(name)


def _stack_nested_tables(runs: pd.DataFrame, column: str, key_columns: list[str]) -> pd.DataFrame:
    """Stack the tables that `column` holds, one for each run, into one table that a CSV file can hold.

    Each row of the result begins with the `key_columns` of the run that it came from.
    """
    tables = {tuple(run[key_columns]): pd.DataFrame(run[column]) for _, run in runs.iterrows()}
    return pd.concat(tables, names=key_columns).reset_index(level=key_columns)
