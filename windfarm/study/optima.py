"""The optimal layouts of the smallest instances, and how far the paper's algorithms end from them."""

from dataclasses import dataclass

import pandas as pd

from windfarm.model.wakes import TurbOPark
from windfarm.search.optimiser.optimise import optimise
from windfarm.study.markup import Table, listed, span
from windfarm.study.plan import borssele
from windfarm.study.series import Row, Series
from windfarm.study.settings import Settings
from windfarm.study.statistics import ALGORITHM, CELL
from windfarm.study.tables import EUROS, algorithm_names, algorithms_by_cell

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
    """Say how far the algorithms end from the optimum."""
    optima = gaps.groupby("instance")["optimum"].first()
    values = listed(f"{optimum:{EUROS}} €/MW on Instance {instance}" for instance, optimum in optima.items())
    return (
        f"The {_target(gaps)} costs {values}. **On average, an algorithm's short runs end "
        f"{span(gaps['above_optimum_percent'], 'z.1f')}% above it**, depending on the algorithm, model and instance. "
        f"Of the {gaps['runs'].sum():,} runs, {gaps['reached'].sum():,} reach it."
    )


def table(gaps: pd.DataFrame) -> Table:
    """Tabulate the gaps, with the algorithm that is nearest on average at the top."""
    named = gaps.assign(algorithm=algorithm_names(gaps))
    wide = named.pivot(index="algorithm", columns=CELL, values="above_optimum_percent")
    wide = wide.loc[wide.mean(axis="columns").sort_values(kind="stable").index]
    caption = (
        f"How far each algorithm's mean cost lies above the {_target(gaps)}, in per cent. The nearest in each column "
        "is in bold. M1 cannot change the turbines that Algorithm 1 places, so its moves cannot close the whole gap."
    )
    return algorithms_by_cell(caption, gaps, wide, "z.2f", wide == wide.min())


def _target(gaps: pd.DataFrame) -> str:
    return "proved optimum" if gaps["proven_optimal"].all() else "best layout found (not proved optimal)"
