"""The experiments. Each makes its runs, writes them to a folder of results, and returns them as they were written."""

from collections.abc import Sequence
from itertools import product

import pandas as pd
from filelock import FileLock

from windfarm.study import optima, paper, plan, ranking
from windfarm.study.plan import Pairing
from windfarm.study.results import Results, stamped
from windfarm.study.running.runner import Runner
from windfarm.study.series import ALL_SIDES, DesignSeries, PaperSeries
from windfarm.study.settings import VALUES, Settings
from windfarm.study.statistics import CELL, PAIRING, compare_algorithms, winners

COMMON = ("seed", "wake", "directions", "rulings")
SHORT = ("iterations", "selections", "acceptances", "moves")
BUDGETS = ("budget_12", "budget_360")
DESIGN = ["directions", "count", "side"]


def short_runs(settings: Settings, model: str, instance: int, runner: Runner, out: Results) -> pd.DataFrame:
    """Every algorithm on one instance. runs.csv keeps its other models and instances if their parameters match."""
    runs = runner.run(plan.short_series(settings, model, instance), settings.repeats)
    parameters = settings.to_dict(*COMMON, "repeats", *SHORT)
    with FileLock(runner.store.folder / "runs.lock"):  # notebooks that run side by side share the file
        if out.has("runs") and out.record("runs") == stamped(parameters):
            others = out.read("runs").query("model != @model or instance != @instance")
            runs = pd.concat([others, runs]).sort_values(CELL, kind="stable")
        out.write("runs", runs)
        out.write_record("runs", parameters)
        return out.read("runs").query("model == @model and instance == @instance").reset_index(drop=True)


def selected_pairings(runs: pd.DataFrame, value: str) -> list[Pairing]:
    """The pairings that short runs select by the rule of §5.1."""
    return [Pairing(*row) for row in winners(compare_algorithms(runs, value))[PAIRING].drop_duplicates().to_numpy()]


def long_runs(settings: Settings, selected: Sequence[Pairing], runner: Runner, out: Results) -> pd.DataFrame:
    """One run of each of the paper's pairings and of the `selected` ones: a row for each stage of each."""
    printed = paper.pairings()
    pairings = list(dict.fromkeys([*printed, *selected]))
    series = plan.long_series(settings, pairings, detail=True)
    runs = runner.run(series, 1).assign(
        iterations=[each.iterations for each in series],
        in_paper=[pairing in printed for pairing in pairings],
        selected=[pairing in selected for pairing in pairings],
    )
    out.write("long_runs/runs", _unpack(runs, "stages", [*PAIRING, "in_paper", "selected", "seed", "iterations"]))
    for name, column in (("layouts", "layout"), ("traces", "trace"), ("heuristics", "heuristics")):
        out.write(f"long_runs/{name}", _unpack(runs, column, PAIRING))
    out.write_record("long_runs/runs", settings.to_dict(*COMMON, "long_iterations", "value"))
    return out.read("long_runs/runs")


def sequential_or_simultaneous(settings: Settings, runner: Runner, out: Results) -> pd.DataFrame:
    """The energy-only side against the simultaneous one, at each fixed count and with the count free."""
    return _sides(plan.design_series(settings, [*settings.counts, None]), settings, runner, out)


def three_sides(settings: Settings, runner: Runner, out: Results) -> pd.DataFrame:
    """Both sequential sides and the simultaneous one, at each fixed count."""
    return _sides(plan.design_series(settings, settings.counts, ALL_SIDES, rescore=True), settings, runner, out)


def cable_prices(settings: Settings, runner: Runner, out: Results) -> pd.DataFrame:
    """The three sides at other prices of cable and on the second farm: the settings that `three_sides` lacks."""
    series = [each for each in plan.price_series(settings) if "farm" in each.identity]
    out.write("extended/prices", runner.run(series, settings.price_repeats).drop(columns=["seconds", "layout"]), 4)
    parameters = settings.to_dict("seed", "wake", "price_repeats", "counts", "cable_prices", *BUDGETS)
    out.write_record("extended/prices", parameters)
    return out.read("extended/prices")


def _sides(series: list[DesignSeries], settings: Settings, runner: Runner, out: Results) -> pd.DataFrame:
    """The record holds the CPU seconds that each side really took."""
    runs = runner.run(series, settings.extended_repeats)
    best = runs.loc[runs["objective"].round(2).groupby([runs[key] for key in DESIGN], sort=False).idxmin()]
    seconds = runs.groupby(DESIGN, sort=False)["seconds"].median().round(3).reset_index().to_dict("records")
    parameters = settings.to_dict("seed", "wake", "extended_repeats", "counts", *BUDGETS)
    out.write("extended/sides", runs.drop(columns=["seconds", "layout"]))
    out.write("extended/layouts", _unpack(best, "layout", DESIGN))
    out.write_record("extended/sides", parameters | {"median_seconds": seconds})
    return out.read("extended/sides")


def repeated_long_runs(settings: Settings, runner: Runner, out: Results) -> pd.DataFrame:
    """The paper's long runs with many seeds. The first repeat is the run of Table 6."""
    out.write("extended/long_runs", runner.run(plan.long_series(settings, paper.pairings()), settings.extended_repeats))
    out.write_record("extended/long_runs", settings.to_dict(*COMMON, "long_iterations", "extended_repeats"))
    return out.read("extended/long_runs")


def turbine_counts(settings: Settings, runner: Runner, out: Results) -> pd.DataFrame:
    """Our optimiser at a range of counts, with each layout scored again under other wake settings."""
    series = plan.design_series(settings, settings.curve_counts, ["simultaneous"], rescore=True)
    out.write("extended/counts", runner.run(series, settings.curve_repeats).drop(columns=["side", "seconds", "layout"]))
    out.write_record("extended/counts", settings.to_dict("seed", "wake", "curve_counts", "curve_repeats", *BUDGETS))
    return out.read("extended/counts")


def many_repeats(settings: Settings, runner: Runner, out: Results) -> pd.DataFrame:
    """The short runs with many more repeats, and the winner of each study of the usual size that they divide into."""
    out.write("extended/short_runs", runner.run(_all_short_series(settings), settings.ranking_repeats))
    out.write_record("extended/short_runs", settings.to_dict(*COMMON, *SHORT, "repeats", "ranking_repeats"))
    runs = out.read("extended/short_runs")
    named = [ranking.winners_of_studies(runs, value, settings.repeats).assign(value=value) for value in VALUES]
    out.write("extended/winners", pd.concat(named))
    return runs


def proofs(settings: Settings, runner: Runner, out: Results) -> pd.DataFrame | None:
    """The optimum of each instance that is small enough to prove. None if the study has no such instance."""
    if not (series := optima.proof_series(settings)):
        return None
    out.write("extended/optima", runner.run(series, 1).drop(columns="repeat"))
    out.write_record("extended/optima", settings.to_dict("seed", "wake", "directions"))
    return out.read("extended/optima")


def variants(settings: Settings, runner: Runner, out: Results) -> None:
    """The short runs and the paper's long ones again, with Eq. 13 as it is printed, and at 360 directions."""
    parameters = settings.to_dict(*COMMON, *SHORT, "long_iterations", "variant_repeats", "extended_repeats")
    for name, series, repeats in (
        ("extended/variant_runs", _all_short_series(settings), settings.variant_repeats),
        ("extended/variant_long_runs", plan.long_series(settings, paper.pairings()), settings.extended_repeats),
    ):
        runs = {each: runner.run([plan.variant(one, each) for one in series], repeats) for each in plan.VARIANTS}
        out.write(name, pd.concat(runs, names=["variant"]).reset_index(level="variant"))
        out.write_record(name, parameters)


def _all_short_series(settings: Settings) -> list[PaperSeries]:
    cells = product(settings.models, settings.instances)
    return [series for model, instance in cells for series in plan.short_series(settings, model, instance)]


def _unpack(runs: pd.DataFrame, column: str, keys: list[str]) -> pd.DataFrame:
    """The tables that a column holds, one below another, each led by its run's keys."""
    tables = {tuple(run[keys]): pd.DataFrame(run[column]) for _, run in runs.iterrows()}
    return pd.concat(tables, names=keys).reset_index(level=keys)
