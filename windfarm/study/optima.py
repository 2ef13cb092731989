"""The optimal layouts of the smallest instances, and how far the paper's algorithms end from them."""

from dataclasses import dataclass

import pandas as pd

from windfarm.model.wakes import TurbOPark
from windfarm.search.optimiser.optimise import optimise
from windfarm.study.markup import Table, markdown_text, span
from windfarm.study.plan import borssele
from windfarm.study.series import Row, Series
from windfarm.study.settings import Settings
from windfarm.study.statistics import ALGORITHM, CELL
from windfarm.study.tables import EUROS, algorithm_names, plain_table

INSTANCES = (1, 2)
ITERATIONS = 300_000  # of the search whose answer the proof starts from


@dataclass(frozen=True, kw_only=True)
class ProofSeries(Series):
    """The exact solver on one instance. If its time runs out, the run keeps the best layout that it found."""

    instance: int

    @property
    def identity(self) -> Row:
        return {"instance": self.instance}

    def measure(self, seed: int) -> Row:
        provable = not isinstance(self.farm.wake, TurbOPark)
        result = optimise(self.farm, exact=provable, iterations=self.iterations, seed=seed, jobs=1)
        if result.interrupted:
            raise KeyboardInterrupt
        proven = result.bound is not None and bool(result.bound.proven_optimal)
        return {"objective": result.objective, "turbines": result.best.turbines, "proven_optimal": proven}


def proof_series(settings: Settings) -> list[ProofSeries]:
    farms = {
        each: borssele(each, settings.wake, settings.directions) for each in INSTANCES if each in settings.instances
    }
    return [ProofSeries(farm=farms[each], instance=each, iterations=ITERATIONS, seed=settings.seed) for each in farms]


def gaps(runs: pd.DataFrame, optima: pd.DataFrame, value: str) -> pd.DataFrame:
    """By how much each algorithm's mean exceeds the best layout of its instance, and how many of its runs reach it."""
    best = optima[["instance", "objective", "proven_optimal"]].rename(columns={"objective": "optimum"})
    runs = runs.merge(best)
    rows = (
        runs.assign(reached=runs[value] <= runs["optimum"] + 0.01)
        .groupby([*CELL, *ALGORITHM, "optimum", "proven_optimal"], sort=False, as_index=False)
        .agg(avg=(value, "mean"), reached=("reached", "sum"), runs=("reached", "size"))
    )
    return rows.assign(above_optimum_percent=100 * (rows["avg"] / rows["optimum"] - 1))


def finding(gaps: pd.DataFrame) -> str:
    best, places = gaps.nsmallest(1, "above_optimum_percent"), gaps.groupby("instance")["optimum"].first()
    values = " and ".join(f"{optimum:{EUROS}} €/MW on Instance {instance}" for instance, optimum in places.items())
    return (
        f"**The algorithms' means lie {span(gaps['above_optimum_percent'], 'z.1f')}% above the {_target(gaps)}** "
        f"({values}). The nearest is {best['model'].item()} {markdown_text(algorithm_names(best).item())} on Instance "
        f"{best['instance'].item()}. Of {gaps['runs'].sum():,} runs, {gaps['reached'].sum():,} reach it."
    )


def table(gaps: pd.DataFrame) -> Table:
    text = gaps.assign(algorithm=algorithm_names(gaps), cell=gaps["model"] + " I" + gaps["instance"].astype(str))
    wide = text.pivot(index="algorithm", columns="cell", values="above_optimum_percent")
    wide = wide.loc[wide.mean(axis="columns").sort_values(kind="stable").index].reset_index()
    columns = {"algorithm": ("Algorithm", ""), **{cell: (cell, "z.2f") for cell in wide.columns[1:]}}
    marks = {cell: wide[cell] == wide[cell].min() for cell in wide.columns[1:]}
    caption = (
        f"How far each algorithm's mean lies above the {_target(gaps)}, in per cent. M1 keeps the turbines that "
        "Algorithm 1 places, usually the most allowed, so part of its distance is beyond the reach of its moves."
    )
    return plain_table(caption, gaps, columns, marks, wide)


def _target(gaps: pd.DataFrame) -> str:
    return "proved optimum" if gaps["proven_optimal"].all() else "best layout found, which is not proved optimal"
