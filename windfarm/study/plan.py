"""The series that each experiment consists of."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any, NamedTuple

from windfarm.errors import InputError
from windfarm.io.instance.loading import load
from windfarm.model.farm import Farm
from windfarm.study.series import SIDES, DesignSeries, PaperSeries
from windfarm.study.settings import Settings

WHOLE_FARM = 4  # the instance of the long runs and of the extended study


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


def short_series(settings: Settings, model: str, instance: int) -> list[PaperSeries]:
    """Every algorithm on one instance. Each extra move makes a variant of every one, such as SR+nudge:IE."""
    farm = borssele(instance, settings.wake, settings.directions)
    shared: dict[str, Any] = {"farm": farm, "iterations": settings.iterations, "seed": settings.seed}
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
        plan.append(replace(known[pairing], iterations=iterations, detail=detail))
    return plan


def design_series(
    settings: Settings, counts: Sequence[int | None], sides: Sequence[str] = SIDES, *, rescore: bool = False
) -> list[DesignSeries]:
    """Our optimiser on the whole farm at 12 and 360 directions. A count of None leaves the number of turbines free."""
    return [
        DesignSeries(
            farm=borssele(WHOLE_FARM, settings.wake, directions, count),
            iterations=budget,
            seed=settings.seed,
            side=side,
            rescore=rescore,
        )
        for directions, budget in ((12, settings.budget_12), (360, settings.budget_360))
        for count, side in product(counts, sides)
    ]
