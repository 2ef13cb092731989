"""The optimiser's settings, with a class for each of its algorithms. They were tuned once, for all farms.

Every algorithm runs *chains* of simulated annealing, in *stages* that each have one temperature. Temperatures and
penalties are multiples of `Population.temperature_scale`, which is what a typical move changes the objective by on the
farm in hand.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

# How often each move is drawn, relative to the others that apply. These are the names that `Result.heuristics` shows.
CABLE_MOVES = {"rehang": 50, "eject": 6, "ruin": 4}
TURBINE_MOVES = {"shift": 40, "jump": 15, "slide": 5}
COUNT_MOVES = {"grow": 2, "shrink": 2}
OTHER_MOVES = {"relay": 0.5, "retype": 10, "resite": 4}
MOVE_WEIGHTS = CABLE_MOVES | TURBINE_MOVES | COUNT_MOVES | OTHER_MOVES


@dataclass(frozen=True)
class AnnealingParams:
    """The settings of every chain, however the budget is spent."""

    move_weights: Mapping[str, float] = field(default_factory=MOVE_WEIGHTS.copy)
    energy_scale: float = 0.005  # the least temperature scale, as a share of what one turbine's energy is worth
    warm_temperature: float = 0.1  # at which a chain begins if the user gave its layout
    min_stages: int = 12  # for a budget in seconds, on a farm that is slow to score
    min_penalty: float = 0.3  # for one violation
    penalty_rise: float = 1.04  # a factor on the penalty of a constraint while it is broken
    penalty_fall: float = 0.98  # and while it holds
    screen_margin: float = 1.5  # standard errors by which a move's wake estimate may be wrong; infinite for no screen


@dataclass(frozen=True)
class CoolingParams:
    """The settings of one long cooling, which is how turbines on sites and straight cables are searched."""

    initial_temperature: float = 0.4
    final_temperature: float = 0.02
    stages: int = 60
    min_improving_share: float = 0.03  # a random start is heated until this share of its turbine shifts improve it
    heating_factor: float = 1.5  # on the temperature, for each stage of heating
    max_heating_stages: int = 7
    chain_effort: float = 1000  # the iterations that one chain needs, for each square of the turbine count
    max_chains: int = 64


@dataclass(frozen=True)
class RaceParams:
    """The settings of the race among many short chains, which is how freely placed turbines are searched.

    Each chain, or *entrant*, starts from turbines on a lattice. Only the best entrants go on to the next round.
    """

    lattice_share: float = 0.2  # of the budget, at most, that goes on finding lattices to start from
    max_lattices: int = 300  # that are tried for each entrant
    entrant_effort: float = 5000  # iterations of the whole budget for each entrant and each turbine
    cable_effort_factor: float = 4  # on that, if the turbines have cables
    max_entrants: int = 384
    stages: int = 21  # in a round
    min_temperature: float = 0.5  # the entrants' initial temperatures are spread between these two
    max_temperature: float = 20


@dataclass(frozen=True)
class RecombinationParams:
    """The settings of the rounds that combine branches from different chains, which end a search for bent cables.

    A *branch* is all the turbines and cables that hang from one cable into a substation.
    """

    share: float = 0.45  # of the budget
    rounds: int = 5
    harvest_every: int = 12  # iterations for each turbine, between notes of a chain's branches
    repair_temperature: float = 0.08  # at which a round begins from a new combination
    exploring_temperature: float = 0.18  # at which it begins from the best layout, if no combination was cheaper
    reheating_factor: float = 2.2  # on that, after each round that gains nothing


@dataclass(frozen=True)
class PolishParams:
    """The settings of the nearly cold end of a search that has used a surrogate wake, or has chosen coordinates.

    A *surrogate* is a fast approximation of the wake model.
    """

    share: float = 0.04  # of the time
    stages: int = 8
    initial_temperature: float = 0.01
    final_temperature: float = 1e-5


@dataclass(frozen=True)
class OptimiserParams:
    """All the settings of one search."""

    annealing: AnnealingParams = AnnealingParams()
    cooling: CoolingParams = CoolingParams()
    race: RaceParams = RaceParams()
    recombination: RecombinationParams | None = None  # None for a search that does not recombine
    polish: PolishParams = PolishParams()


BENT_ROUTING = OptimiserParams(
    annealing=AnnealingParams(move_weights=MOVE_WEIGHTS | {"rehang": 15, "eject": 4, "ruin": 8, "relay": 0.25}),
    cooling=CoolingParams(initial_temperature=0.3, final_temperature=0.045, chain_effort=900),
    recombination=RecombinationParams(),
    polish=PolishParams(share=0.01),
)
