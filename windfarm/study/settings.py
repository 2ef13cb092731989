"""What a study is asked to do: its settings, their defaults, and the TOML file that changes them."""

import tomllib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from windfarm.errors import InputError, check_integer, check_number, unknown
from windfarm.limits import MAX_DIRECTIONS
from windfarm.model.wakes import WAKES
from windfarm.search.paper.solve import ACCEPTANCES, MODELS, SELECTIONS, Rulings
from windfarm.study.plugin_files import Plugin

INSTANCES = (1, 2, 3, 4)
VALUES = ("final", "best")
TURBINES = (20, 40)  # Instance 4's limits
MAX_PRICE = 100
MAX_REPEATS = 100_000
MAX_ITERATIONS = 10**12
REPEATS = ("repeats", "extended_repeats", "curve_repeats", "price_repeats", "ranking_repeats", "variant_repeats")
ITERATIONS = ("iterations", "long_iterations", "budget_12", "budget_360")
BUILT_IN = {"selections": SELECTIONS, "acceptances": ACCEPTANCES, "moves": ()}
QUICK = {
    **{"repeats": 4, "iterations": 100, "long_iterations": 1_000},
    **{"extended_repeats": 3, "curve_repeats": 1, "budget_12": 4_000, "budget_360": 2_000},
    **{"price_repeats": 1, "ranking_repeats": 8, "variant_repeats": 1},
}


@dataclass(frozen=True)
class Settings:
    """The keys of a configuration file, which are also the notebooks' parameters. docs/study.md describes each."""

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
        check_integer("seed", self.seed)
        check_integer("directions", self.directions, 1, MAX_DIRECTIONS)
        for name in REPEATS:
            check_integer(name, getattr(self, name), 1, MAX_REPEATS)
        for name in ITERATIONS:
            check_integer(name, getattr(self, name), 2, MAX_ITERATIONS)
        _check_choice("wake", self.wake, tuple(WAKES))
        _check_choice("value", self.value, VALUES)
        for name in ("models", "instances", "counts", "curve_counts", "cable_prices", *BUILT_IN):
            object.__setattr__(self, name, _entries(name, getattr(self, name)))
        for model in self.models:
            _check_choice("model", model, MODELS)
        for instance in self.instances:
            check_integer("an instance", instance, INSTANCES[0], INSTANCES[-1])
        for count in (*self.counts, *self.curve_counts):
            check_integer("a count of turbines", count, *TURBINES)
        for price in self.cable_prices:
            check_number("a factor on the price of cable", price, high=MAX_PRICE, above=True)
        _entries("cable_prices", [float(price) for price in self.cable_prices])  # 1 and 1.0 are one price
        _check_rulings(self.rulings)

    @classmethod
    def read(cls, path: Path) -> "Settings":
        """The defaults, changed by a TOML file. Plug-ins are found relative to the file."""
        try:
            given = tomllib.loads(path.read_text(encoding="utf-8-sig"))
            names = [each.name for each in fields(cls)]
            for key in given:
                if key not in names:
                    raise unknown("key", key, names)
            given |= {key: _entries(key, given[key], path.parent) for key in BUILT_IN if key in given}
            return cls(**given)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        except UnicodeDecodeError:
            raise InputError(f"{path}: a TOML file must be saved as UTF-8") from None
        except (tomllib.TOMLDecodeError, InputError) as error:
            raise InputError(f"{path}: {error}") from None

    def quick(self) -> "Settings":
        """The same study at a size that shows only that it works."""
        smaller: dict[str, Any] = {name: min(getattr(self, name), size) for name, size in QUICK.items()}
        prices = [price for price in self.cable_prices if price in (1, max(self.cable_prices))]
        return replace(self, **smaller, cable_prices=prices)

    @property
    def plugins(self) -> list[Plugin]:
        return [entry for name in BUILT_IN for entry in getattr(self, name) if isinstance(entry, Plugin)]

    def to_dict(self, *names: str) -> dict[str, Any]:
        """The named settings, or all of them, ready for JSON. A plug-in goes by its name."""
        values = {name: getattr(self, name) for name in names or [each.name for each in fields(self)]}
        return values | {name: list(map(str, values[name])) for name in BUILT_IN if name in values}


def _check_choice(kind: str, value: object, valid: Sequence[str]) -> None:
    if value not in valid:
        raise unknown(kind, value, valid)


def _check_rulings(given: Any) -> None:
    if not isinstance(given, Mapping):
        raise InputError("rulings must be a table, such as { annealing_unit = 0.01 }")
    for name in given:
        _check_choice("ruling", name, [each.name for each in fields(Rulings)])
    Rulings(**given)


def _entries(name: str, given: object, folder: Path = Path()) -> tuple[Any, ...]:
    """A setting that is a list, with its plug-ins read. One value stands for a list of one."""
    entries = tuple(given) if isinstance(given, list | tuple | range) else (given,)
    if name in BUILT_IN:
        entries = tuple(_heuristic(name, entry, folder) for entry in entries)
    if not entries and name != "moves":
        raise InputError(f"{name} cannot be empty")
    for entry, uses in Counter(map(str, entries)).items():
        if uses > 1:
            raise InputError(f"{name} holds '{entry}' more than once")
    return entries


def _heuristic(name: str, entry: object, folder: Path) -> str | Plugin:
    if isinstance(entry, Plugin):
        return entry
    if BUILT_IN[name] and ".py" not in str(entry):
        _check_choice(name.removesuffix("s"), entry, BUILT_IN[name])
        return str(entry)
    plugin = Plugin.read(str(entry), folder)
    if plugin.name in BUILT_IN[name]:
        raise InputError(f"'{entry}' needs another name, since {plugin.name} is built in")
    return plugin
