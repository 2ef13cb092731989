"""Proves the optimal layouts of the smallest instances, and says how far the paper's algorithms end from them.

The extended study runs `proof_series`, and the report shows the rest. An algorithm's *gap* is the per
cent by which the mean cost of its short runs lies above the optimum of the instance. If the proof does
not finish, the best layout that was found stands in for the optimum, and the text says so.

The `gaps` that `finding` and `table` take are the result of the function `gaps`. An *algorithm* is a selection method
with an acceptance rule, and runs within one of the paper's three ways to search, the *models* M1 to M3. An *instance*
is one of the paper's four versions of the Borssele farm. The *short runs* are our reruns of the paper's experiment
that tries every algorithm on the small instances. The paper's *Algorithm 1* places turbines for their power alone.

A *series* describes runs for the study's `Runner`, which calls `measure` to make each run and stores the result.
*The paper* is Butterwick et al. (2023).
"""

from dataclasses import dataclass

import pandas as pd

from windfarm.model.design_wakes import TurbOPark
from windfarm.search.optimiser.optimise import optimise
from windfarm.study.markup import Table, format_range, listed
from windfarm.study.plan import borssele
from windfarm.study.running.run_series import RunRow, RunSeries
from windfarm.study.settings import Settings
from windfarm.study.statistics import MODEL_AND_INSTANCE, SHORT_RUN_KEYS, algorithm_names
from windfarm.study.tables.building import EUROS, table_by_model_and_instance

PROVABLE_INSTANCES = (1, 2)  # those that are small enough for the exact solver
ITERATIONS_BEFORE_PROOF = 300_000  # of the search whose answer the proof starts from
STORED_PRECISION = 0.01  # €/MW; a run that ends this close to the optimum has reached it


@dataclass(frozen=True, kw_only=True)
class ProofSeries(RunSeries):
    """A run of the exact solver on one instance. If a minute is not enough, the run keeps the best layout found."""

    instance: int

    @property
    def identity(self) -> RunRow:
        """The column that tells this proof from the others in the table of optima, and decides its seed."""
        return {"instance": self.instance}

    def measure(self, seed: int) -> RunRow:
        """Optimise the instance, and return the best layout's objective, its size and whether it is proved optimal.

        Under the TurbOPark wake no proof is tried. An interrupted search raises KeyboardInterrupt.
        """
        provable = not isinstance(self.farm.wake, TurbOPark)  # the exact solver does not cover that wake
        result = optimise(self.farm, exact=provable, iterations=self.iterations, seed=seed, jobs=1)
        if result.interrupted:
            raise KeyboardInterrupt  # half a run must never be stored as a whole one
        # `result.bound` is what the exact solver established, and is None if that solver was not run.
        proven = result.bound is not None and bool(result.bound.proven_optimal)
        return {"objective": result.objective, "turbines": result.best.turbines, "proven_optimal": proven}


def proof_series(settings: Settings) -> list[ProofSeries]:
    """Return a series for each of the study's instances that is small enough for a proof. Nothing is run yet."""
    return [
        ProofSeries(
            farm=borssele(instance, settings.wake, settings.directions),
            instance=instance,
            iterations=ITERATIONS_BEFORE_PROOF,
            seed=settings.seed,
        )
        for instance in PROVABLE_INSTANCES
        if instance in settings.instances
    ]


def gaps(runs: pd.DataFrame, optima: pd.DataFrame, value: str) -> pd.DataFrame:
    """Return each algorithm's gap (`above_optimum_percent`), and how many of its `runs` have `reached` the optimum.

    `optima` holds the results of the proofs, and `value` names the column of `runs` to compare with
    them. There is a row for each model and algorithm on each instance that `optima` covers.
    """
    optima = optima[["instance", "objective", "proven_optimal"]].rename(columns={"objective": "optimum"})
    runs = runs.merge(optima)
    runs["reached"] = runs[value] <= runs["optimum"] + STORED_PRECISION
    algorithms = runs.groupby([*SHORT_RUN_KEYS, "optimum", "proven_optimal"], sort=False, as_index=False)
    rows = algorithms.agg(avg=(value, "mean"), reached=("reached", "sum"), runs=("reached", "size"))
    return rows.assign(above_optimum_percent=100 * (rows["avg"] / rows["optimum"] - 1))


def finding(gaps: pd.DataFrame) -> str:
    """Say in Markdown what each optimum costs, and how far above it the algorithms end."""
    optima = gaps.groupby("instance")["optimum"].first()
    costs = listed(f"{optimum:{EUROS}} €/MW on Instance {instance}" for instance, optimum in optima.items())
    gap_range = format_range(gaps["above_optimum_percent"], "z.1f")
    return (
        f"The {_name_of_optimum(gaps)} costs {costs}. **On average, an algorithm's short runs end "
        f"{gap_range}% above it**, depending on the algorithm, model and instance. "
        f"Of the {gaps['runs'].sum():,} runs, {gaps['reached'].sum():,} reach it."
    )


def table(gaps: pd.DataFrame) -> Table:
    """Tabulate the gaps, with the algorithm that is nearest to the optima on average at the top."""
    named = gaps.assign(algorithm=algorithm_names(gaps))
    wide = named.pivot(index="algorithm", columns=MODEL_AND_INSTANCE, values="above_optimum_percent")
    nearest_first = wide.mean(axis="columns").sort_values(kind="stable").index
    wide = wide.loc[nearest_first]
    caption = (
        f"How far each algorithm's mean cost lies above the {_name_of_optimum(gaps)}, in per cent. The nearest in each "
        "column is in bold. M1 cannot change the turbines that Algorithm 1 places, so its moves cannot close the whole "
        "gap."
    )
    return table_by_model_and_instance(caption, gaps, wide, "z.2f", is_bold=wide == wide.min())


def _name_of_optimum(gaps: pd.DataFrame) -> str:
    """Return what the report calls the optimum. It is "proved" only if the proof finished on every instance."""
    return "proved optimum" if gaps["proven_optimal"].all() else "best layout found (not proved optimal)"
