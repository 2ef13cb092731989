"""The series that each experiment consists of."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from windfarm.errors import InputError
from windfarm.io.instance.loading import load
from windfarm.model.farm import Farm
from windfarm.resources import DATA
from windfarm.search.optimiser.sequential import Charges
from windfarm.search.paper.solve import Rulings
from windfarm.study.series import ALL_SIDES, AWARE, SIDES, DesignSeries, PaperSeries
from windfarm.study.settings import Settings

WHOLE_FARM = 4  # the instance of the long runs and of the extended study
RESOLUTIONS = (12, 360)  # wind directions: those of the replication, and those that a designer should use
CHARGES = DATA / "study" / "charges.csv"  # benchmarks/tune_sequential.py tunes them
INACTIVE_MOVES = ("LLH2", "LLH3", "LLH10")  # they never improve a layout in the paper's Figure 20
INACTIVE_FOLDER = "inactive_moves"  # in a study's folder: the same runs again, with those three moves inactive
VARIANTS = AS_PRINTED, AT_360 = "Eq. 13 as printed", "360 directions"
PRINTED_UNIT = 1e-6  # of the initial objective: about 1 €/MW, the unit of Eq. 13 as it is printed


class Pairing(NamedTuple):
    """An algorithm within a model."""

    model: str
    selection: str
    acceptance: str

    def __str__(self) -> str:
        return f"{self.model} {self.selection}:{self.acceptance}"


@cache
def borssele(instance: int, wake: str = "jensen", directions: int = 12, turbines: int | None = None) -> Farm:
    return load(f"borssele-{instance}").with_options(wake=wake, directions=directions, turbines=turbines)


@cache
def lease(wake: str = "jensen", directions: int = 360) -> Farm:
    """The second farm: a small lease round its substation, under engineering conventions."""
    return load(DATA / "study" / "lease.toml").with_options(wake=wake, directions=directions)


def at_cable_price(farm: Farm, factor: float) -> Farm:
    """The farm with every cable's price multiplied by `factor`."""
    if factor == 1:
        return farm
    return replace(
        farm, cables=tuple(replace(each, cost_per_m=factor * (each.cost_per_m or 0)) for each in farm.cables)
    )


def tuned_charges(farm: Farm, cable_price: float) -> Charges:
    """Those of the nearest setting that was tuned: first by the number of turbines, and then by the price."""
    rows = pd.read_csv(CHARGES)
    rows = rows[(rows["farm"] == farm.name) & (rows["directions"] == farm.directions)]
    apart = np.abs(np.log(rows["cable_price"] / cable_price)), np.abs(rows["turbines"] - farm.turbines[0])
    nearest: Any = rows[list(Charges._fields)].to_dict("records")[np.lexsort(apart)[0]]
    return Charges(**nearest)


def with_inactive_moves(rulings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the rulings of the study's second interpretation: the given ones, with `INACTIVE_MOVES` inactive too."""
    names = [*Rulings(**rulings).inactive_moves, *INACTIVE_MOVES]
    return {**rulings, "inactive_moves": list(Rulings(inactive_moves=names).inactive_moves)}


def short_series(settings: Settings, model: str, instance: int) -> list[PaperSeries]:
    """Every algorithm on one instance. Each extra move makes a variant of every one, such as SR+nudge:IE."""
    farm = borssele(instance, settings.wake, settings.directions)
    shared: dict[str, Any] = {"farm": farm, "iterations": settings.iterations, "seed": settings.seed}
    shared["rulings"] = Rulings(**settings.rulings)
    moves: list[Any] = [None, *settings.moves]
    return [
        PaperSeries(**shared, model=model, instance=instance, selection=selection, acceptance=acceptance, move=move)
        for move, selection, acceptance in product(moves, settings.selections, settings.acceptances)
    ]


def long_series(settings: Settings, pairings: Iterable[Pairing], *, detail: bool = False) -> list[PaperSeries]:
    """Pairings on the whole farm. As in the paper, M1 has half the iterations, since it has fewer moves."""
    built_in = replace(settings, selections=Settings.selections, acceptances=Settings.acceptances, moves=())
    known = {
        Pairing(model, series.identity["selection"], series.identity["acceptance"]): series
        for source, model in product((built_in, settings), Settings.models)
        for series in short_series(source, model, WHOLE_FARM)
    }
    plan = []
    for pairing in pairings:
        if pairing not in known:
            raise InputError(f"{pairing} uses a plug-in; give it in selections, acceptances or moves")
        iterations = settings.long_iterations // (2 if pairing.model == "M1" else 1)
        plan.append(replace(known[pairing], iterations=iterations, leaders=True, detail=detail))
    return plan


def variant(series: PaperSeries, name: str) -> PaperSeries:
    """The series under one of `VARIANTS`, with the same seeds. One that the variant cannot affect is left as it is."""
    if name == AT_360:
        return replace(series, farm=borssele(series.instance, series.farm.wake.name, 360))
    if series.acceptance in ("OI", "IE", "GD"):
        return series
    return replace(series, rulings=replace(series.rulings, annealing_unit=PRINTED_UNIT))


def design_series(
    settings: Settings, counts: Sequence[int | None], sides: Sequence[str] = SIDES, *, rescore: bool = False
) -> list[DesignSeries]:
    """Our optimiser on the whole farm at 12 and 360 directions. A count of None leaves the number of turbines free."""
    return [
        replace(_design(settings, borssele(WHOLE_FARM, settings.wake, directions, count), side), rescore=rescore)
        for directions, count, side in product(RESOLUTIONS, counts, sides)
    ]


def price_series(settings: Settings) -> list[DesignSeries]:
    """Plan every method at each price of cable, on Borssele at each count and on the second farm.

    Each farm is planned twice: with 12 wind directions and with 360.
    """
    farms = []
    for directions in RESOLUTIONS:
        farms += [borssele(WHOLE_FARM, settings.wake, directions, count) for count in settings.counts]
        farms.append(lease(settings.wake, directions))
    combinations = product(farms, settings.cable_prices, ALL_SIDES)
    return [_design(settings, farm, side, float(price)) for farm, price, side in combinations]


def _design(settings: Settings, farm: Farm, side: str, cable_price: float = 1.0) -> DesignSeries:
    return DesignSeries(
        farm=at_cable_price(farm, cable_price),
        iterations=settings.budget_12 if farm.directions == 12 else settings.budget_360,
        seed=settings.seed,
        side=side,
        charges=tuned_charges(farm, cable_price) if side == AWARE else None,
        cable_price=cable_price,
    )
