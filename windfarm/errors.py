"""The two errors that windfarm raises on purpose, and helpers that word their messages alike throughout the package."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from math import isfinite
from numbers import Integral, Real


class InputError(ValueError):
    """A file, an argument or a setting is wrong.

    It is a `ValueError`. The `windfarm` command prints its message and exits with code 2.

    Parameters
    ----------
    *args
        The message, which says where the mistake is and what is wrong.

    Examples
    --------
    >>> import windfarm as wf
    >>> try:
    ...     wf.load("borssele-1").with_options(wake="jenson")
    ... except wf.InputError as error:
    ...     print(error)
    unknown wake 'jenson'; did you mean 'jensen'? valid: jensen, gaussian, turbopark
    """


class InfeasibleError(RuntimeError):
    """A search found no layout that meets every constraint.

    It is a `RuntimeError`. It need not mean that no such layout exists: a longer search may find one. The `windfarm`
    command prints its message and exits with code 1.

    Parameters
    ----------
    *args
        The message, which says what the search could not achieve.

    Examples
    --------
    Twenty turbines of 9.5 MW cannot deliver 189 MW here, once wakes and cables have taken their share:

    >>> from dataclasses import replace
    >>> import windfarm as wf
    >>> farm = wf.load("borssele-1").with_options(directions=12, turbines=20)
    >>> try:
    ...     wf.optimise(replace(farm, min_net_power=189), iterations=2000)
    ... except wf.InfeasibleError as error:
    ...     print(str(error).partition(" (")[0])
    no feasible layout was found
    """


def unknown(what: str, name: object, valid: Iterable[str]) -> InputError:
    """Return the error for a `name` that is not among the `valid` ones, for the caller to raise.

    `what` says what the name stands for, such as "wake". The message lists the valid names, and suggests the one that
    is spelt most like `name`, if any is close.
    """
    by_lower_case = {option.lower(): option for option in valid}
    nearest = get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.5)
    hint = f"did you mean '{by_lower_case[nearest[0]]}'? " if nearest else ""
    return InputError(f"unknown {what} '{name}'; {hint}valid: {', '.join(by_lower_case.values())}")


def check_number(name: str, value: object, low: float = 0, high: float | None = None, *, above: bool = False) -> None:
    """Raise `InputError` unless `value` is a finite number from `low` to `high`.

    With `above`, `low` itself is refused too. A boolean does not count as a number. `name` is what the message calls
    the value.
    """
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        too_low = number <= low if above else number < low
        too_high = high is not None and number > high
        if isfinite(number) and not too_low and not too_high:
            return
    limits = f"above {low:,g}" if above else f"of at least {low:,g}"
    if high is not None:
        limits += f" and at most {high:,g}"
    raise InputError(f"{name} must be a number {limits}, not {_quoted_if_text(value)}")


def check_integer(name: str, value: object, low: int = 0, high: int | None = None) -> None:
    """Raise `InputError` unless `value` is an integer from `low` to `high`.

    Neither a boolean nor a float such as 3.0 counts as an integer. `name` is what the message calls the value.
    """
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if low <= number and (high is None or number <= high):
            return
    limits = f"of at least {low:,}" if high is None else f"from {low:,} to {high:,}"
    raise InputError(f"{name} must be a whole number {limits}, not {_quoted_if_text(value)}")


def abridged_list(items: Sequence[object], limit: int, *, separator: str = ", ", before_and: str = " ") -> str:
    """Join the first `limit` items into one text, and count the others, so that a message stays short.

    `separator` stands between the items, and `before_and` between the last listed item and "and N more".

    >>> abridged_list(["A", "B", "C", "D"], 2)
    'A, B and 2 more'
    >>> abridged_list(["A", "B", "C", "D"], 3, separator="; ", before_and="; ")
    'A; B; C; and 1 more'
    """
    listed = separator.join(str(item) for item in items[:limit])
    if len(items) <= limit:
        return listed
    return f"{listed}{before_and}and {len(items) - limit:,} more"


def _quoted_if_text(value: object) -> str:
    """Return a value as a message shows it: text in quotes, so that '3' can be told from 3."""
    return repr(value) if isinstance(value, str) else str(value)
