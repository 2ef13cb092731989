"""The plan of the study: its farms, and the series of runs that each experiment consists of.

A *series* describes the runs that differ only in their seed. This file only lists series, and
`windfarm.study.experiments` has them computed. There are two sorts:

- runs of the paper's hyper-heuristics, where an *algorithm* is a selection method with an acceptance rule. The short
  runs try every algorithm on the small instances, and the long runs try a few on the whole farm;
- runs of our own optimiser, which compare three design *methods*: energy-only and substation-aware, which both place
  turbines before they route cables, and simultaneous.

The paper has three *models*. M1 places the turbines for power, and then changes only the cables. M2 and
M3 change turbines and cables together: M2 starts from random sites, and M3 from a placement like M1's.
A *pairing* is an algorithm in one model. *Rulings* are our choices for details that the paper leaves open. A *plug-in*
is a heuristic that a researcher wrote. The substation-aware method *charges* each site for the cable that it will need.
*The paper* is Butterwick et al. (2023).
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from windfarm.errors import InputError
from windfarm.io.load import load
from windfarm.model.farm import Farm
from windfarm.resources import DATA
from windfarm.search.optimiser.sequential import ProxyCableCost
from windfarm.search.paper.algorithm import Rulings
from windfarm.study.running.run_series import ALL_METHODS, SUBSTATION_AWARE, TWO_METHODS, DesignSeries, PaperSeries
from windfarm.study.settings import Settings

WHOLE_FARM = 4  # the instance of the long runs and of the extended study
RESOLUTIONS = (12, 360)  # wind directions: those of the replication, and those that a designer should use
CHARGES = DATA / "study" / "charges.csv"  # of the substation-aware method; benchmarks/tune_sequential.py tunes them

# The study interprets the paper twice: with all moves active, and with these three inactive.
INACTIVE_MOVES = ("LLH2", "LLH3", "LLH10")  # they never improve a layout in the paper's Figure 20
INACTIVE_FOLDER = "inactive_moves"  # the subfolder of a study's results that holds the second interpretation

# The variants are two changes to our assumptions, under which the paper's findings are judged again.
AS_PRINTED = "Eq. 13 as printed"
AT_360 = "360 directions"
VARIANTS = (AS_PRINTED, AT_360)
PRINTED_ANNEALING_UNIT = 1e-6  # as a share of the initial objective: about 1 €/MW, the unit of Eq. 13 as it is printed
RULES_WITHOUT_ANNEALING = ("OI", "IE", "GD")  # the built-in acceptance rules that do not use Eq. 13


class Pairing(NamedTuple):
    """A model (M1, M2 or M3) paired with an algorithm. It prints as in "M2 SR:IE"."""

    model: str
    selection: str
    acceptance: str

    def __str__(self) -> str:
        return f"{self.model} {self.selection}:{self.acceptance}"


@cache
def borssele(instance: int, wake: str = "jensen", directions: int = 12, turbines: int | None = None) -> Farm:
    """Return the paper's Instance 1, 2, 3 or 4 of the Borssele farm, under a wake model and a number of directions.

    Instances 1 to 3 are the small ones, and Instance 4 is the whole farm. `turbines` fixes the number of turbines, and
    None leaves it free between the instance's limits.
    """
    return load(f"borssele-{instance}").with_options(wake=wake, directions=directions, turbines=turbines)


@cache
def lease(wake: str = "jensen", directions: int = 360) -> Farm:
    """Return the study's second farm: a small leased area round its substation.

    It shows whether the results at Borssele carry over to a farm that is modelled as an engineer would model it, with
    three-phase cables and a cost in €/MWh.
    """
    return load(DATA / "study" / "lease.toml").with_options(wake=wake, directions=directions)


def at_cable_price(farm: Farm, factor: float) -> Farm:
    """Return the farm with every cable's price multiplied by `factor`.

    The study uses this to find how the gain of simultaneous optimisation depends on the price of cable. A cable that
    has no price counts as free.
    """
    if factor == 1:
        return farm
    cables = tuple(replace(cable, cost_per_m=factor * (cable.cost_per_m or 0)) for cable in farm.cables)
    return replace(farm, cables=cables)


def tuned_charges(farm: Farm, cable_price: float) -> ProxyCableCost:
    """Return the tuned parameters of the substation-aware method for a farm and a factor on the price of cable.

    They come from the nearest case that was tuned for this farm and its wind directions. The number of turbines
    decides which case is nearest, and the ratio of the prices breaks a tie. The farm must be Instance 4 or the lease,
    at 12 or 360 directions, since no other has been tuned.
    """
    tuned = pd.read_csv(CHARGES)
    tuned = tuned[(tuned["farm"] == farm.name) & (tuned["directions"] == farm.directions)]
    price_distance = np.abs(np.log(tuned["cable_price"] / cable_price))
    # `farm.turbines` holds the fewest and the most turbines allowed, which are equal if the number is fixed.
    turbine_distance = np.abs(tuned["turbines"] - farm.turbines[0])
    nearest = np.lexsort((price_distance, turbine_distance))[0]  # lexsort sorts by its last key first
    parameters: Any = tuned[list(ProxyCableCost._fields)].to_dict("records")[nearest]
    return ProxyCableCost(**parameters)


def with_inactive_moves(rulings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments of `Rulings` for the second interpretation: `rulings`, with `INACTIVE_MOVES` added.

    An inactive move uses up an iteration, but never changes the layout.
    """
    names = [*Rulings(**rulings).inactive_moves, *INACTIVE_MOVES]
    in_order = Rulings(inactive_moves=names).inactive_moves  # each name once, in the paper's order
    return {**rulings, "inactive_moves": list(in_order)}


def short_series(settings: Settings, model: str, instance: int) -> list[PaperSeries]:
    """Return a series of short runs for every algorithm of the settings, in one model on one instance.

    Each plug-in move of the settings adds another version of every algorithm, with a name such as SR+nudge:IE.
    """
    farm = borssele(instance, settings.wake, settings.directions)
    rulings = Rulings(**settings.rulings)
    extra_moves: list[Any] = [None, *settings.moves]  # `Settings` has made a plug-in of each
    return [
        PaperSeries(
            farm=farm,
            iterations=settings.iterations,
            seed=settings.seed,
            model=model,
            instance=instance,
            selection=selection,
            acceptance=acceptance,
            move=move,
            rulings=rulings,
        )
        for move, selection, acceptance in product(extra_moves, settings.selections, settings.acceptances)
    ]


def long_series(settings: Settings, pairings: Iterable[Pairing], *, keep_details: bool = False) -> list[PaperSeries]:
    """Return a series of long runs on the whole farm for each pairing.

    As in the paper, M1 has half the iterations, since it has fewer moves. With `keep_details`, each run keeps its
    layout, its trace and each move's counts. A pairing with a plug-in that the settings lack raises InputError.
    """
    available = _whole_farm_series_by_pairing(settings)
    plan = []
    for pairing in pairings:
        if pairing not in available:
            raise InputError(f"{pairing} uses a plug-in; give it in selections, acceptances or moves")
        iterations = settings.long_iterations // 2 if pairing.model == "M1" else settings.long_iterations
        # `keep_top_moves` stores the most used and the most improving move, to check the paper's claims about them.
        plan.append(replace(available[pairing], iterations=iterations, keep_top_moves=True, keep_details=keep_details))
    return plan


def _whole_farm_series_by_pairing(settings: Settings) -> dict[Pairing, PaperSeries]:
    """Return a series of short runs on the whole farm for every pairing that a long run may be asked for.

    Those are the settings' own algorithms and all the built-in ones, in every model, because the paper's pairings get
    their long runs even if the settings leave them out of the short runs.
    """
    defaults = Settings()
    built_in = replace(settings, selections=defaults.selections, acceptances=defaults.acceptances, moves=())
    return {
        # `identity` gives the names as the results spell them, such as "SR+nudge" with a plug-in move.
        Pairing(model, series.identity["selection"], series.identity["acceptance"]): series
        for source, model in product((built_in, settings), defaults.models)
        for series in short_series(source, model, WHOLE_FARM)
    }


def under_variant(series: PaperSeries, variant: str) -> PaperSeries:
    """Return the series with the change that one of `VARIANTS` makes, and with the same seeds.

    A series that the variant cannot affect is returned as it is, so that its stored runs are reused. Eq. 13 is
    the paper's rule for simulated annealing. We normally measure a worsening there in a much larger unit, which we
    calibrated on the paper's results, and the variant `AS_PRINTED` undoes that calibration.
    """
    if variant == AT_360:
        return replace(series, farm=borssele(series.instance, series.farm.wake.name, 360))
    if series.acceptance in RULES_WITHOUT_ANNEALING:
        return series
    return replace(series, rulings=replace(series.rulings, annealing_unit=PRINTED_ANNEALING_UNIT))


def design_series(
    settings: Settings,
    counts: Sequence[int | None],
    methods: Sequence[str] = TWO_METHODS,
    *,
    rescore: bool = False,
) -> list[DesignSeries]:
    """Return a series for each design method and number of turbines, on the whole farm at 12 and at 360 directions.

    A count of None leaves the number of turbines free. With `rescore`, each run's layout is also scored under Jensen's
    wake at 12 and at 360 directions and under the Gaussian wake at 360, to show how much its cost depends on these.
    """
    plan = []
    for directions, count, method in product(RESOLUTIONS, counts, methods):
        farm = borssele(WHOLE_FARM, settings.wake, directions, count)
        plan.append(_one_design_series(settings, farm, method, rescore=rescore))
    return plan


def price_series(settings: Settings) -> list[DesignSeries]:
    """Return a series for every design method at each price of cable, on Borssele at each count and on the lease.

    The counts are the numbers of turbines in `settings.counts`, and the prices are the factors in
    `settings.cable_prices`. Each farm is planned twice: with 12 wind directions and with 360.
    """
    farms = []
    for directions in RESOLUTIONS:
        farms += [borssele(WHOLE_FARM, settings.wake, directions, count) for count in settings.counts]
        farms.append(lease(settings.wake, directions))
    return [
        _one_design_series(settings, farm, method, cable_price=float(price))
        for farm, price, method in product(farms, settings.cable_prices, ALL_METHODS)
    ]


def _one_design_series(
    settings: Settings, farm: Farm, method: str, *, cable_price: float = 1.0, rescore: bool = False
) -> DesignSeries:
    """Return the series of one design method on a farm, with the iterations that suit the farm's wind directions.

    `farm` has the usual prices of cable, and the series has them multiplied by `cable_price`. With `rescore`, each
    run's layout is also scored under the wake models and directions that `design_series` lists.
    """
    return DesignSeries(
        farm=at_cable_price(farm, cable_price),
        iterations=settings.budget_12 if farm.directions == 12 else settings.budget_360,
        seed=settings.seed,
        method=method,
        charges=tuned_charges(farm, cable_price) if method == SUBSTATION_AWARE else None,
        cable_price=cable_price,
        rescore=rescore,
    )
