"""A series: the repeats of one kind of run. It holds all that they need, so it can be sent to any machine."""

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

from windfarm.model.evaluation import Evaluation, evaluate, unchecked
from windfarm.model.farm import Farm
from windfarm.search.core.compiler import code_hash
from windfarm.search.optimiser.optimise import optimise
from windfarm.search.optimiser.sequential import Charges, sequential, substation_aware
from windfarm.search.paper.solve import Rulings, evaluate_each, search, solve
from windfarm.search.result import Result
from windfarm.study.plugin_files import Plugin

Row = dict[str, Any]

SIDES = ("sequential", "simultaneous")
AWARE = "substation-aware"  # the stronger sequential side; "sequential" places for energy alone
ALL_SIDES = (SIDES[0], AWARE, SIDES[1])
MAIN_FARM = "borssele-4"
RESCORINGS = (("jensen", 12), ("jensen", 360), ("gaussian", 360))
STAGES = ("initial", "final", "best")
TRACE_POINTS = 500
BATCH_ITERATIONS = 200_000  # with BATCH_RUNS, about a second of work
BATCH_RUNS = 100


@dataclass(frozen=True, kw_only=True)
class Series(ABC):
    """`seed` is the master seed. Repeats are numbered from 1, and how many there are is no part of a series."""

    farm: Farm
    iterations: int
    seed: int

    @property
    @abstractmethod
    def identity(self) -> Row:
        """The columns that tell this series from the others of its experiment."""

    @abstractmethod
    def measure(self, seed: int) -> Row:
        """Make one run, and return what is kept of it."""

    def run(self, repeat: int) -> Row:
        """One repeat. Its seed has 48 bits: enough never to recur, and few enough to survive a spreadsheet."""
        seed = int(digest([self.seed, self.identity, repeat])[:12], 16)
        return {"repeat": repeat, "seed": seed} | self.measure(seed)

    @property
    def batch_size(self) -> int:
        return max(1, min(BATCH_RUNS, BATCH_ITERATIONS // self.iterations))

    @cached_property
    def fingerprint(self) -> str:
        """Changes with the parameters, the farm's data, a plug-in's text, and the code that makes a run."""
        return digest([self, code_version()])[:24]


@dataclass(frozen=True, kw_only=True)
class PaperSeries(Series):
    """One of the paper's algorithms, or a researcher's.

    With `leaders` a run names the moves that did most, and with `detail` it keeps its layouts, trace and counts.
    """

    model: str
    instance: int
    selection: str | Plugin
    acceptance: str | Plugin
    move: Plugin | None = None
    rulings: Rulings = field(default_factory=Rulings)
    leaders: bool = False
    detail: bool = False

    @property
    def identity(self) -> Row:
        selection = f"{self.selection}+{self.move}" if self.move else str(self.selection)
        acceptance = str(self.acceptance)
        return {"model": self.model, "instance": self.instance, "selection": selection, "acceptance": acceptance}

    def measure(self, seed: int) -> Row:
        options: dict[str, Any] = {
            **{"model": self.model, "selection": _loaded(self.selection), "acceptance": _loaded(self.acceptance)},
            **{"moves": [self.move.load()] if self.move else [], "rulings": self.rulings},
            **{"iterations": self.iterations, "seed": seed},
        }
        if not self.leaders and not self.detail:
            return _objectives(*evaluate_each(self.farm, search(self.farm, **options)[0], unchecked))
        result = solve(self.farm, **options)
        row = _objectives(result.initial, result.final, result.best)
        if self.leaders:
            row |= {f"most_{outcome}": result.heuristics[outcome].idxmax() for outcome in ("uses", "improved")}
        return row | _detail(result) if self.detail else row


@dataclass(frozen=True, kw_only=True)
class DesignSeries(Series):
    """Our own optimiser on one core, placing and routing together or one after the other."""

    side: str
    charges: Charges | None = None  # of the substation-aware side
    cable_price: float = 1.0  # the factor that the farm's cable prices already include
    rescore: bool = False

    @property
    def identity(self) -> Row:
        low, high = self.farm.turbines
        identity = {"directions": self.farm.directions, "count": str(low) if low == high else "free", "side": self.side}
        usual = self.farm.name == MAIN_FARM and self.cable_price == 1  # such a run is the same in every experiment
        return identity if usual else {"farm": self.farm.name, "cable_price": self.cable_price} | identity

    def measure(self, seed: int) -> Row:
        began = time.process_time()
        if self.charges is not None:
            result = substation_aware(self.farm, self.charges, iterations=self.iterations, seed=seed)
        else:
            method: Any = sequential if self.side == "sequential" else optimise
            result = method(self.farm, iterations=self.iterations, seed=seed, jobs=1)
        if result.interrupted:
            raise KeyboardInterrupt  # half a run must never be stored as a whole one
        row = _figures(result.best) | {"seconds": time.process_time() - began, "layout": _layout(result.best)}
        for wake, directions in RESCORINGS if self.rescore else ():
            rescored = evaluate(self.farm.with_options(wake=wake, directions=directions), result.layout)
            row |= {f"{wake}_{directions}": rescored.objective, f"{wake}_{directions}_feasible": rescored.feasible}
        return row


def run_batch(series: Series, repeats: list[int], version: str) -> list[Row]:
    """Some repeats of a series. `version` is the sender's `code_version()`."""
    if version != code_version():
        raise RuntimeError("a worker runs other code than the study does; install the same windfarm on every machine")
    return [series.run(repeat) for repeat in repeats]


@cache
def code_version() -> str:
    """A hash of the model, the search and this file."""
    return digest([code_hash(), Path(__file__).read_text(encoding="utf-8")])


def digest(value: object) -> str:
    """The SHA-256 of plain data, dataclasses and arrays, which is the same on every machine."""
    return hashlib.sha256(json.dumps(value, default=_plain, sort_keys=True).encode()).hexdigest()


def _plain(value: Any) -> object:
    if is_dataclass(value):
        return [type(value).__name__, {each.name: getattr(value, each.name) for each in fields(value)}]
    if isinstance(value, shapely.Geometry):
        return value.wkt
    return value.hex() if isinstance(value, bytes) else np.asarray(value).tolist()


def _loaded(heuristic: str | Plugin) -> Any:
    return heuristic.load() if isinstance(heuristic, Plugin) else heuristic


def _objectives(initial: Evaluation, final: Evaluation, best: Evaluation) -> Row:
    return {"initial": initial.objective, "final": final.objective, "best": best.objective, "turbines": final.turbines}


def _figures(evaluation: Evaluation) -> Row:
    return {
        "objective": evaluation.objective,
        "turbines": evaluation.turbines,
        "turbine_cost": evaluation.turbine_cost,
        "cable_cost": evaluation.cable_cost,
        "initial_power_mw": evaluation.gross_power,  # the paper's name for the power before wakes
        "net_power_mw": evaluation.net_power,
    }


def _layout(evaluation: Evaluation) -> Row:
    return evaluation.layout.to_frame().to_dict("list")


def _detail(result: Result) -> Row:
    kept = np.unique(np.linspace(0, len(result.trace) - 1, TRACE_POINTS + 1).round().astype(int))
    fine = result.farm.with_options(directions=360)
    return {
        "stages": [
            {"stage": stage} | _figures(each) | {"objective_360": evaluate(fine, each.layout).objective}
            for stage, each in ((stage, getattr(result, stage)) for stage in STAGES)
        ],
        "layout": _layout(result.final),
        "trace": result.trace.iloc[kept].to_dict("list"),
        "heuristics": result.heuristics.reset_index(names="heuristic").to_dict("list"),
    }
