"""The description of the study's runs, and the code that makes one.

A *run* is one search from one seed. A *series* is the set of runs that differ only in their seed, and each of those
runs is a *repeat*, numbered from 1. A series object holds everything that its runs need, so it can be sent to any
machine. `windfarm.study.plan` lists the series of each experiment, and `windfarm.study.runner` has them computed.

This file's text is part of `code_version`, so after any edit here the stored runs are computed afresh.
*The paper* is Butterwick et al. (2023).
"""

import hashlib
import json
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from windfarm.model.evaluation import Evaluation
from windfarm.model.evaluator import evaluate, evaluate_unchecked
from windfarm.model.farm import Farm
from windfarm.search.optimiser.optimise import optimise
from windfarm.search.optimiser.sequential import ProxyCableCost, sequential, substation_aware
from windfarm.search.paper.algorithm import Algorithm, Rulings
from windfarm.search.paper.solve import evaluate_each, run_algorithm, solve
from windfarm.search.result import Result
from windfarm.study.running.plugins import Plugin

RunRow = dict[str, Any]  # one run's row in a table of results, or some columns of that row

# The design methods that the study compares, as the column "side" of the results spells them.
ENERGY_ONLY = "sequential"  # places turbines for energy alone, and then routes the cables
SUBSTATION_AWARE = "substation-aware"  # does the same, but charges each site an estimate of its cable's cost
SIMULTANEOUS = "simultaneous"  # places turbines and routes cables in one search
TWO_METHODS = (ENERGY_ONLY, SIMULTANEOUS)
ALL_METHODS = (ENERGY_ONLY, SUBSTATION_AWARE, SIMULTANEOUS)

MAIN_FARM = "borssele-4"
# The wake models, each with a number of wind directions, under which a finished layout can be scored again.
RESCORINGS = (("jensen", 12), ("jensen", 360), ("gaussian", 360))
TRACE_INTERVALS = 500  # a stored trace is thinned to so many intervals, and so has one point more

# A batch is the repeats that are computed and stored together. These two limits make it about a second of work.
MAX_BATCH_ITERATIONS = 200_000
MAX_BATCH_RUNS = 100

SEED_HEX_DIGITS = 12  # 48 bits: enough never to recur, and few enough to survive a spreadsheet
FINGERPRINT_HEX_DIGITS = 24


@dataclass(frozen=True, kw_only=True)
class RunSeries(ABC):
    """The runs that differ only in their seed. A subclass says which search they make.

    The number of repeats is no part of a series, so raising that number leaves the stored repeats valid.

    Attributes
    ----------
    farm
        The farm to design.
    iterations
        The length of each run.
    seed
        The study's master seed, from which each repeat's seed is derived.
    """

    farm: Farm
    iterations: int
    seed: int

    @property
    @abstractmethod
    def identity(self) -> RunRow:
        """The columns that tell this series from the other series of its experiment, and decide its seeds.

        Series that differ only in a setting, such as their iterations, share their seeds.
        """

    @abstractmethod
    def measure(self, seed: int) -> RunRow:
        """Make one run from `seed`, and return the columns that hold its outcome."""

    def run(self, repeat: int) -> RunRow:
        """Make the run numbered `repeat`, and return its number, its seed and its outcome.

        The seed depends only on the master seed, the identity and `repeat`, so the outcome is the same whichever
        process makes the run, and in whatever order.
        """
        seed = int(digest([self.seed, self.identity, repeat])[:SEED_HEX_DIGITS], base=16)
        return {"repeat": repeat, "seed": seed} | self.measure(seed)

    @property
    def batch_size(self) -> int:
        """The number of repeats to compute and store together: roughly a second of work, but at least one run.

        Sending single short runs to a worker would cost more than making them, and a long batch is lost to a kill.
        """
        return max(1, min(MAX_BATCH_RUNS, MAX_BATCH_ITERATIONS // self.iterations))

    @cached_property
    def fingerprint(self) -> str:
        """The hash under which this series' runs are stored.

        It changes with the parameters, the farm's data, a plug-in's text, and the code that makes a run.
        """
        return digest([self, code_version()])[:FINGERPRINT_HEX_DIGITS]


@dataclass(frozen=True, kw_only=True)
class PaperSeries(RunSeries):
    """Runs of one hyper-heuristic: one of the paper's, or one with parts that a researcher wrote.

    Attributes
    ----------
    model
        The paper's kind of search. "M1" places the turbines for power and then changes only cables. "M2" changes both
        from a random start, and "M3" changes both from the start of M1.
    instance
        The number of the Borssele instance that `farm` is.
    selection, acceptance
        The method that selects moves and the rule that accepts them, each as a built-in name or a plug-in.
    move
        A researcher's move, which is used beside the paper's moves.
    rulings
        Our interpretation of the details that the paper leaves open.
    keep_top_moves
        Whether a run names the move that was used most often and the move that improved the layout most often.
    keep_details
        Whether a run keeps its costs and power, its final layout, its trace and each move's counts.
    """

    model: str
    instance: int
    selection: str | Plugin
    acceptance: str | Plugin
    move: Plugin | None = None
    rulings: Rulings = field(default_factory=Rulings)
    keep_top_moves: bool = False
    keep_details: bool = False

    @property
    def identity(self) -> RunRow:
        """The model, instance and algorithm. An extra move joins the selection method's name, as in "SR+nudge"."""
        selection = f"{self.selection}+{self.move}" if self.move else str(self.selection)
        return {
            "model": self.model,
            "instance": self.instance,
            "selection": selection,
            "acceptance": str(self.acceptance),
        }

    def measure(self, seed: int) -> RunRow:
        """Run the hyper-heuristic from `seed`, and return its objectives and whatever else the series keeps."""
        algorithm = Algorithm.of(
            model=self.model,
            selection=_name_or_function(self.selection),
            acceptance=_name_or_function(self.acceptance),
            moves=[self.move.load()] if self.move else [],
            rulings=self.rulings,
        )
        if not self.keep_top_moves and not self.keep_details:
            # In a short run, building the tables that `solve` returns would take longer than the search.
            # `evaluate_unchecked` saves more time by checking no constraint, since feasibility is not stored.
            layouts, _ = run_algorithm(self.farm, algorithm, self.iterations, seed)
            return _objective_columns(*evaluate_each(self.farm, layouts, evaluate_unchecked))
        result = solve(self.farm, **algorithm._asdict(), iterations=self.iterations, seed=seed)
        row = _objective_columns(result.initial, result.final, result.best)
        if self.keep_top_moves:
            # `result.heuristics` has a row for each move, labelled with its name, such as "LLH1".
            row["most_uses"] = result.heuristics["uses"].idxmax()
            row["most_improved"] = result.heuristics["improved"].idxmax()
        if self.keep_details:
            row |= _detail_columns(result)
        return row


@dataclass(frozen=True, kw_only=True)
class DesignSeries(RunSeries):
    """Runs of our own optimiser on one core, which places turbines and routes cables together or in turn.

    Attributes
    ----------
    method
        One of `ALL_METHODS`.
    charges
        What the substation-aware method charges a site for its likely cable, or None for the other methods.
    cable_price
        The factor on the usual prices of cable. It is only a label, because `farm` already has the changed prices.
    rescore
        Whether each run's layout is also scored under every wake setting of `RESCORINGS`.
    """

    method: str
    charges: ProxyCableCost | None = None
    cable_price: float = 1.0
    rescore: bool = False

    @property
    def identity(self) -> RunRow:
        """The wind directions, number of turbines and method, and the farm and cable price if either is unusual.

        The main farm at the usual price goes unnamed, so that such a run has the same seed in every experiment.
        """
        # "count" is "free" if the search may choose the number of turbines between the farm's limits.
        min_turbines, max_turbines = self.farm.turbines
        identity = {
            "directions": self.farm.directions,
            "count": str(min_turbines) if min_turbines == max_turbines else "free",
            "side": self.method,
        }
        if self.farm.name == MAIN_FARM and self.cable_price == 1:
            return identity
        return {"farm": self.farm.name, "cable_price": self.cable_price} | identity

    def measure(self, seed: int) -> RunRow:
        """Design the farm from `seed`, and return the best layout, its costs and power, and the CPU seconds taken."""
        started = time.process_time()
        result = self._design(seed)
        # The optimiser catches Ctrl-C, and returns the best layout that it had found until then.
        if result.interrupted:
            raise KeyboardInterrupt  # half a run must never be stored as a whole one
        row = _cost_and_power_columns(result.best)
        row["seconds"] = time.process_time() - started
        row["layout"] = _layout_table(result.best)
        if self.rescore:
            for wake, directions in RESCORINGS:
                rescored = evaluate(self.farm.with_options(wake=wake, directions=directions), result.layout)
                row[f"{wake}_{directions}"] = rescored.objective
                row[f"{wake}_{directions}_feasible"] = rescored.feasible
        return row

    def _design(self, seed: int) -> Result:
        """Run the series' design method once. Only the substation-aware method has `charges`."""
        if self.charges is not None:
            return substation_aware(self.farm, self.charges, iterations=self.iterations, seed=seed)
        if self.method == ENERGY_ONLY:
            return sequential(self.farm, iterations=self.iterations, seed=seed, jobs=1)
        return optimise(self.farm, iterations=self.iterations, seed=seed, jobs=1)


def run_batch(series: RunSeries, repeats: list[int], sender_version: str) -> list[RunRow]:
    """Make the given repeats of a series, and return a row for each. This is the task that a worker is sent.

    `sender_version` is the `code_version()` of the process that asks. A worker with other code refuses, since its
    runs would be stored as if the sender's code had made them.
    """
    if sender_version != code_version():
        raise RuntimeError("a worker runs other code than the study does; install the same windfarm on every machine")
    return [series.run(repeat) for repeat in repeats]


@cache
def code_version() -> str:
    """Return a hash of the source code that decides a run's outcome: the model, the search and this file."""
    package = Path(__file__).resolve().parents[2]
    sources = [package / "limits.py", *sorted(package.glob("model/**/*.py")), *sorted(package.glob("search/**/*.py"))]
    return digest([source.read_text(encoding="utf-8") for source in [*sources, Path(__file__)]])


def digest(value: object) -> str:
    """Return the SHA-256 of plain data, dataclasses and arrays, in hexadecimal. It is the same on every machine."""
    return hashlib.sha256(json.dumps(value, default=_as_json_data, sort_keys=True).encode()).hexdigest()


def _as_json_data(value: object) -> object:
    """Convert a dataclass, a geometry, bytes or an array, which `json` cannot write, to data that it can.

    `digest` gives this function to `json`, so that a whole series, with its farm and plug-ins, can be hashed.
    """
    if is_dataclass(value):
        attributes = {attribute.name: getattr(value, attribute.name) for attribute in fields(value)}
        return [type(value).__name__, attributes]
    if isinstance(value, shapely.Geometry):
        return value.wkt
    if isinstance(value, bytes):
        return value.hex()
    return np.asarray(value).tolist()


def _name_or_function(heuristic: str | Plugin) -> object:
    """Return a heuristic in the form that `solve` takes: a built-in one as its name, and a plug-in freshly loaded."""
    return heuristic.load() if isinstance(heuristic, Plugin) else heuristic


def _objective_columns(initial: Evaluation, final: Evaluation, best: Evaluation) -> RunRow:
    """Return the objectives of a run's initial, final and best layouts, and the final number of turbines."""
    return {
        "initial": initial.objective,
        "final": final.objective,
        "best": best.objective,
        "turbines": final.turbines,
    }


def _cost_and_power_columns(evaluation: Evaluation) -> RunRow:
    """Return a layout's objective, its number of turbines, and the costs and powers that lie behind the objective."""
    return {
        "objective": evaluation.objective,
        "turbines": evaluation.turbines,
        "turbine_cost": evaluation.turbine_cost,
        "cable_cost": evaluation.cable_cost,
        "initial_power_mw": evaluation.gross_power,  # the paper's name for the power before wakes
        "net_power_mw": evaluation.net_power,
    }


def _layout_table(evaluation: Evaluation) -> dict[str, list]:
    """Return the evaluated layout as a list for each column, which can be stored as JSON."""
    return evaluation.layout.to_frame().to_dict("list")


def _detail_columns(result: Result) -> RunRow:
    """Return four columns that describe a run in detail, each of which holds a whole table.

    "stages" has the costs and power of the initial, final and best layouts, with each layout's objective at 360 wind
    directions, which shows how much of the result is owed to a search with fewer directions. "layout" is the final
    layout, and "trace" is the thinned course of the search. "heuristics" counts how often each move was used, was
    accepted and improved the layout.
    """
    farm_360 = result.farm.with_options(directions=360)
    evaluations = {"initial": result.initial, "final": result.final, "best": result.best}
    stages = []
    for stage, evaluation in evaluations.items():
        objective_360 = evaluate(farm_360, evaluation.layout).objective
        stages.append({"stage": stage, **_cost_and_power_columns(evaluation), "objective_360": objective_360})
    evenly_spaced = np.linspace(0, len(result.trace) - 1, TRACE_INTERVALS + 1)
    trace_rows = np.unique(evenly_spaced.round().astype(int))
    return {
        "stages": stages,
        "layout": _layout_table(result.final),
        "trace": result.trace.iloc[trace_rows].to_dict("list"),
        "heuristics": result.heuristics.reset_index(names="heuristic").to_dict("list"),
    }
