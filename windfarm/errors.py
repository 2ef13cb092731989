"""The errors that windfarm raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches
from math import isfinite
from numbers import Integral, Real


class InputError(ValueError):
    """A file, argument or setting is wrong. The message names the place and the cause."""


class InfeasibleError(RuntimeError):
    """The search found no layout that meets every constraint."""


def unknown(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a name that is not one of `valid`, with the nearest one that is."""
    spelling = {option.lower(): option for option in valid}
    nearest = get_close_matches(str(name).lower(), spelling, n=1, cutoff=0.5)
    hint = f"did you mean '{spelling[nearest[0]]}'? " if nearest else ""
    return InputError(f"unknown {kind} '{name}'; {hint}valid: {', '.join(spelling.values())}")


def check_number(name: str, value: object, low: float = 0, high: float | None = None, *, above: bool = False) -> None:
    """Refuse anything but a finite number from `low` (or strictly `above` it) to `high`."""
    if isinstance(value, Real) and not isinstance(value, bool) and isfinite(number := float(value)):
        too_low = number <= low if above else number < low
        if not too_low and (high is None or number <= high):
            return
    limits = f"{'above' if above else 'of at least'} {low:,g}" + ("" if high is None else f" and at most {high:,g}")
    raise InputError(f"{name} must be a number {limits}, not {_shown(value)}")


def check_integer(name: str, value: object, low: int = 0, high: int | None = None) -> None:
    """Refuse anything but a whole number from `low` to `high`."""
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not (whole and low <= (number := int(str(value))) and (high is None or number <= high)):
        limits = f"of at least {low:,}" if high is None else f"from {low:,} to {high:,}"
        raise InputError(f"{name} must be a whole number {limits}, not {_shown(value)}")


def _shown(value: object) -> str:
    return repr(value) if isinstance(value, str) else str(value)
