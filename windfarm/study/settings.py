"""What a study is asked to do: its settings, their defaults, and the TOML file that changes them.

`windfarm study` reads the settings from its `--config` file, and a notebook builds them from its parameters. Either
way they are checked at once, before any run starts. A *heuristic* here is a selection method, an acceptance rule or a
move. It is either built in, or a *plug-in*: a researcher's function, referred to as "file.py:name".

The *models* M1 to M3 are the paper's three ways to search, and its *instances* are parts of the Borssele farm, of which
Instance 4 is the whole. A *design method* is a way to use our own optimiser: it places turbines and routes cables
either in turn (sequential) or at once (simultaneous). *The paper* is Butterwick et al. (2023).

The *short runs* repeat every algorithm on the small instances, and the *long runs* apply a few algorithms to
Instance 4. The *extended study* adds experiments of our own, some of them on a *second farm*, an invented lease area.
"""

import tomllib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from windfarm.errors import InputError, check_integer, check_number, unknown
from windfarm.limits import MAX_DIRECTIONS
from windfarm.model.design_wakes import WAKES
from windfarm.search.paper.acceptance import ACCEPTANCES
from windfarm.search.paper.algorithm import MODELS, Rulings
from windfarm.search.paper.selection import SELECTIONS
from windfarm.study.running.plugins import Plugin

INSTANCES = (1, 2, 3, 4)  # the paper's instances of Borssele
COMPARED_VALUES = ("final", "best")  # the objectives of a run by which algorithms can be compared
TURBINE_COUNT_LIMITS = (20, 40)  # those of Instance 4
MAX_CABLE_PRICE_FACTOR = 100
MAX_REPEATS = 100_000
MAX_RUN_ITERATIONS = 10**12

REPEAT_KEYS = ("repeats", "extended_repeats", "curve_repeats", "price_repeats", "ranking_repeats", "variant_repeats")
ITERATION_KEYS = ("iterations", "long_iterations", "budget_12", "budget_360")
# The settings that list heuristics, each with the built-in names that it may hold beside plug-ins.
HEURISTIC_KEYS = {"selections": SELECTIONS, "acceptances": ACCEPTANCES, "moves": ()}
LIST_KEYS = ("models", "instances", "counts", "curve_counts", "cable_prices", *HEURISTIC_KEYS)

QUICK_STUDY_LIMITS = {
    "repeats": 4,
    "iterations": 100,
    "long_iterations": 1_000,
    "extended_repeats": 3,
    "curve_repeats": 1,
    "budget_12": 4_000,
    "budget_360": 2_000,
    "price_repeats": 1,
    "ranking_repeats": 8,
    "variant_repeats": 1,
}


@dataclass(frozen=True)
class Settings:
    """The settings of a study: the keys of a configuration file, which are also the notebooks' parameters.

    The defaults are the paper's study. Where a setting is a list, one value stands for a list of one. docs/study.md
    describes the experiments.

    Attributes
    ----------
    seed
        The master seed, from which every run's seed is derived.
    wake
        The name of the wake model.
    directions
        The number of wind directions for the paper's algorithms.
    value
        Whether runs are compared by their "final" objective, as in the paper, or by their "best".
    models, instances
        The models and the instances that the short runs cover.
    selections, acceptances
        The selection methods and the acceptance rules, as built-in names or plug-ins. Each pair is an algorithm.
    moves
        Plug-in moves, each of which adds a variant of every algorithm.
    rulings
        Keyword arguments of `Rulings`, which change our interpretation of details that the paper leaves open.
    repeats, iterations
        The number of short runs of each algorithm, and their length.
    long_iterations
        The length of a long run on Instance 4. Model M1 has half as many.
    extended_repeats
        The number of seeds for each design method in the extended study, and for its repeated long runs.
    counts
        The fixed numbers of turbines at which sequential and simultaneous design are compared.
    budget_12, budget_360
        The iterations of each design method at 12 and at 360 wind directions.
    curve_counts, curve_repeats
        The numbers of turbines, and the number of seeds, for the plot of the objective against the size of the farm.
    cable_prices, price_repeats
        Factors on the price of cable, and the number of seeds at the unusual prices and on the second farm.
    ranking_repeats
        The number of short runs of each algorithm with which the extended study ranks the algorithms.
    variant_repeats
        The number of short runs of each algorithm under each of two changes: with the paper's annealing rule
        (Eq. 13) as it is printed, and with 360 wind directions.
    """

    seed: int = 2023
    wake: str = "jensen"
    directions: int = 12
    value: str = "final"
    models: Sequence[str] = MODELS
    instances: Sequence[int] = (1, 2, 3)
    selections: Sequence[str | Plugin] = SELECTIONS
    acceptances: Sequence[str | Plugin] = ACCEPTANCES
    moves: Sequence[str | Plugin] = ()
    rulings: Mapping[str, Any] = field(default_factory=dict)
    repeats: int = 10
    iterations: int = 1_000
    long_iterations: int = 20_000
    extended_repeats: int = 30
    counts: Sequence[int] = (20, 30, 40)
    budget_12: int = 1_500_000
    budget_360: int = 400_000
    curve_counts: Sequence[int] = (20, 24, 28, 32, 36, 40)
    curve_repeats: int = 5
    cable_prices: Sequence[float] = (0.5, 1, 2, 4)
    price_repeats: int = 8
    ranking_repeats: int = 100
    variant_repeats: int = 10

    def __post_init__(self) -> None:
        """Check every setting, turn each list into a tuple, and read the plug-ins that the lists refer to."""
        self._check_single_values()
        for key in LIST_KEYS:
            object.__setattr__(self, key, _read_list(key, getattr(self, key)))  # the dataclass is frozen
        self._check_list_entries()
        _check_rulings(self.rulings)

    def _check_single_values(self) -> None:
        """Raise InputError if a setting that is one number or one name has a value that the study cannot use."""
        check_integer("seed", self.seed)
        check_integer("directions", self.directions, 1, MAX_DIRECTIONS)
        for key in REPEAT_KEYS:
            check_integer(key, getattr(self, key), 1, MAX_REPEATS)
        for key in ITERATION_KEYS:
            check_integer(key, getattr(self, key), 2, MAX_RUN_ITERATIONS)
        _check_choice("wake", self.wake, tuple(WAKES))
        _check_choice("value", self.value, COMPARED_VALUES)

    def _check_list_entries(self) -> None:
        """Raise InputError if a model, an instance, a count of turbines or a price of cable is out of range."""
        for model in self.models:
            _check_choice("model", model, MODELS)
        for instance in self.instances:
            check_integer("an instance", instance, INSTANCES[0], INSTANCES[-1])
        for count in (*self.counts, *self.curve_counts):
            check_integer("a count of turbines", count, *TURBINE_COUNT_LIMITS)
        for price in self.cable_prices:
            check_number("a factor on the price of cable", price, high=MAX_CABLE_PRICE_FACTOR, above=True)
        _check_no_duplicates("cable_prices", [float(price) for price in self.cable_prices])  # 1 and 1.0 are one price

    @classmethod
    def read(cls, path: Path) -> "Settings":
        """Return the default settings with the changes in a TOML file. Plug-ins are found relative to that file.

        Any fault in the file, such as an unknown key, raises an InputError that names the file.
        """
        try:
            given = tomllib.loads(path.read_text(encoding="utf-8-sig"))
            for key in given:
                _check_choice("key", key, _field_names(cls))
            for key in HEURISTIC_KEYS:
                if key in given:
                    given[key] = _read_list(key, given[key], path.parent)
            return cls(**given)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        except UnicodeDecodeError:
            raise InputError(f"{path}: a TOML file must be saved as UTF-8") from None
        except (tomllib.TOMLDecodeError, InputError) as error:
            raise InputError(f"{path}: {error}") from None

    def quick(self) -> "Settings":
        """Return the same study at a size that shows only that it works.

        `windfarm study --quick` uses this. Each number of repeats or iterations is capped at its entry in
        `QUICK_STUDY_LIMITS`. Of the factors on the price of cable, only 1 and the highest are kept.
        """
        sizes: dict[str, Any] = {key: min(getattr(self, key), limit) for key, limit in QUICK_STUDY_LIMITS.items()}
        prices = [price for price in self.cable_prices if price in (1, max(self.cable_prices))]
        return replace(self, **sizes, cable_prices=prices)

    @property
    def plugins(self) -> list[Plugin]:
        """The plug-ins among the selection methods, acceptance rules and moves, whose hashes a study records."""
        heuristics = [heuristic for key in HEURISTIC_KEYS for heuristic in getattr(self, key)]
        return [heuristic for heuristic in heuristics if isinstance(heuristic, Plugin)]

    def to_dict(self, *names: str) -> dict[str, Any]:
        """Return the named settings, or all of them if none is named, ready for JSON. A plug-in goes by its name.

        Each experiment stores this beside its runs, for the settings on which those runs depend.
        """
        values = {name: getattr(self, name) for name in names or _field_names(self)}
        for key in HEURISTIC_KEYS:
            if key in values:
                values[key] = [str(heuristic) for heuristic in values[key]]
        return values


def _field_names(dataclass_or_instance: Any) -> list[str]:
    return [attribute.name for attribute in fields(dataclass_or_instance)]


def _check_choice(what: str, value: object, choices: Sequence[str]) -> None:
    """Raise InputError, with the nearest spelling, if `value` is not among `choices`. The message calls it `what`."""
    if value not in choices:
        raise unknown(what, value, choices)


def _check_rulings(rulings: object) -> None:
    """Raise InputError unless `rulings` is a mapping of valid keyword arguments for `Rulings`.

    `Rulings` holds the parameters of the paper's search, such as the unit of simulated annealing, and our choices for
    details that the paper leaves open.
    """
    if not isinstance(rulings, Mapping):
        raise InputError("rulings must be a table, such as { annealing_unit = 0.01 }")
    for name in rulings:
        _check_choice("ruling", name, _field_names(Rulings))
    Rulings(**rulings)  # this checks the values


def _check_no_duplicates(key: str, entries: Sequence[object]) -> None:
    """Raise InputError if two entries of the setting `key` are written alike, since results tell them apart by name."""
    duplicates = [text for text, count in Counter(map(str, entries)).items() if count > 1]
    if duplicates:
        raise InputError(f"{key} holds '{duplicates[0]}' more than once")


def _read_list(key: str, given: object, folder: Path = Path()) -> tuple[object, ...]:
    """Return the value given for the list setting `key` as a tuple, with any plug-ins read from `folder`.

    One value stands for a list of one. No entry may occur twice, and only the list of moves may be empty.
    """
    entries = tuple(given) if isinstance(given, list | tuple | range) else (given,)
    if key in HEURISTIC_KEYS:
        entries = tuple(_read_heuristic(key, entry, folder) for entry in entries)
    if not entries and key != "moves":
        raise InputError(f"{key} cannot be empty")
    _check_no_duplicates(key, entries)
    return entries


def _read_heuristic(key: str, entry: object, folder: Path) -> str | Plugin:
    """Return one entry of the setting `key` as the checked name of a built-in heuristic, or as a plug-in.

    A plug-in's file is relative to `folder`. A plug-in with a built-in name raises InputError, because the results
    could not tell the two apart.
    """
    if isinstance(entry, Plugin):
        return entry
    built_in_names = HEURISTIC_KEYS[key]
    # The list of moves has no built-in names, so each of its entries is read as a plug-in.
    if built_in_names and ".py" not in str(entry):
        _check_choice(key.removesuffix("s"), entry, built_in_names)
        return str(entry)
    plugin = Plugin.read(str(entry), folder)
    if plugin.name in built_in_names:
        raise InputError(f"'{entry}' needs another name, since {plugin.name} is built in")
    return plugin
