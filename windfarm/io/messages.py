"""Errors and warnings that say where in the input the trouble is."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from windfarm.errors import InputError


class PlacedError(InputError):
    """An InputError that already names its file."""


def error_at(place: object, cause: object) -> InputError:
    return PlacedError(f"{place}: {cause}")


def warn_at(place: object, doubt: str) -> None:
    warnings.warn(f"{place}: {doubt}", stacklevel=2)


@contextmanager
def reading(place: object) -> Iterator[None]:
    """Name `place` in any InputError that does not name its own."""
    try:
        yield
    except PlacedError:
        raise
    except InputError as error:
        raise error_at(place, error) from None
