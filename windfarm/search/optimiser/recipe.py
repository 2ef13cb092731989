"""What the optimiser is told: its budget, and the settings that were tuned once for all farms."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

CABLE_MOVES = {"rehang": 50, "eject": 6, "ruin": 4}
TURBINE_MOVES = {"shift": 40, "jump": 15, "slide": 5}
COUNT_MOVES = {"grow": 2, "shrink": 2}
OTHER_MOVES = {"relay": 0.5, "retype": 10, "resite": 4}

Report = Callable[[float], None]  # is told what fraction of a task is done


def part_of(report: Report, start: float, end: float) -> Report:
    return lambda fraction: report(start + fraction * (end - start))


@dataclass(frozen=True)
class Recipe:
    """The optimiser's settings. Temperatures and penalties are in units of `Population.unit`."""

    shares: Mapping[str, float] = field(default_factory=lambda: CABLE_MOVES | TURBINE_MOVES | COUNT_MOVES | OTHER_MOVES)
    hottest: float = 0.4  # where a random start begins
    coldest: float = 0.02
    warm: float = 0.1  # where a given start begins
    mobility: float = 0.03  # a random start is heated beyond `hottest` until this share of shifts are improvements
    heating: float = 1.5  # by this factor a stage
    most_heatings: int = 7
    stages: int = 60
    fewest_stages: int = 12  # for a budget in seconds on a farm that is slow to score
    effort: float = 1000  # iterations a chain, per square of the turbine count
    most_chains: int = 64
    lowest_penalty: float = 0.3
    penalty_rise: float = 1.04
    penalty_fall: float = 0.98
    screen_margin: float = 1.5  # standard errors; infinite for no screen
    polish_share: float = 0.04  # of the time, for the end of a search that has a surrogate, or anything continuous
    polish_heat: tuple[float, float] = (0.01, 1e-5)  # from and to
    energy_unit: float = 0.005  # the least `unit`, as a share of what one turbine's energy is worth
    # Routing bent cables:
    harvest_every: int = 12  # iterations a turbine, between notes of a chain's branches
    recombining: float = 0.0  # the share of the budget that goes on putting those together
    rounds: int = 5
    mending_heat: float = 0.08  # where a round begins, from a new combination
    exploring_heat: float = 0.18  # or from the best layout, if there is none
    reheating: float = 2.2  # a factor on that, after each round that gains nothing
    # Free placement:
    lattice_share: float = 0.2  # of the budget, at most
    most_lattices: int = 300  # tried for each entrant
    race_effort: float = 5000  # iterations of the whole budget for each entrant, per turbine
    cabled_effort: float = 4  # a factor on that
    most_entrants: int = 384
    race_stages: int = 21  # in a round
    mildest_heat: float = 0.5
    fiercest_heat: float = 20


BENT_ROUTING = Recipe(
    shares={**Recipe().shares, "rehang": 15, "eject": 4, "ruin": 8, "relay": 0.25},
    hottest=0.3,
    coldest=0.045,
    effort=900,
    recombining=0.45,
    polish_share=0.01,
)


class Budget(NamedTuple):
    """One of the two is infinite."""

    seconds: float = math.inf
    iterations: float = math.inf

    def split(self, share: float) -> tuple["Budget", "Budget"]:
        """A share of it, and the rest."""
        if math.isfinite(self.seconds):
            return Budget(seconds=self.seconds * share), Budget(seconds=self.seconds * (1 - share))
        part = int(self.iterations * share)
        return Budget(iterations=part), Budget(iterations=self.iterations - part)
