"""What the readers tell the user: errors and warnings that say where the trouble is, and a record of each reading."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from windfarm.errors import InputError
from windfarm.model.reading import ColumnRead, Reading

ADVICE = "; to say how to read it, write "  # before a line for the instance file


class PlacedError(InputError):
    """An InputError that already names its file."""


def error_at(place: object, cause: object) -> InputError:
    return PlacedError(f"{place}: {cause}")


def warn_at(place: object, doubt: str, subject: str = "") -> None:
    """The warning also goes into the record, without any path: there `subject` stands for the place."""
    note = doubt.partition(ADVICE)[0]
    record().note(f"{subject}: {note}" if subject else note)
    warnings.warn(f"{place}: {doubt}", stacklevel=2)


def warn_of(place: object, doubts: Iterable[str]) -> None:
    for doubt in doubts:
        warn_at(place, doubt)


@contextmanager
def reading(place: object) -> Iterator[None]:
    """Name `place` in any InputError that does not name its own."""
    try:
        yield
    except PlacedError:
        raise
    except InputError as error:
        raise error_at(place, error) from None


@dataclass
class Record:
    """A `Reading` in the making."""

    key: str = ""
    file: str = ""
    sheet: str = ""
    headers: list[str] = field(default_factory=list)  # of the table; those that are never read were left out
    columns: dict[int, ColumnRead] = field(default_factory=dict)  # by position
    left_out: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        self.notes.append(text)

    def leave_out(self, things: Iterable[str]) -> None:
        self.left_out.extend(things)

    def finished(self) -> Reading:
        unread = [header for position, header in enumerate(self.headers) if header and position not in self.columns]
        left_out, notes = (tuple(dict.fromkeys(each)) for each in ([*unread, *self.left_out], self.notes))
        columns = tuple(column for _, column in sorted(self.columns.items()))
        return Reading(self.key, self.file, self.sheet, columns, left_out, notes)


_records: ContextVar[list[Record] | None] = ContextVar("records", default=None)
_current: ContextVar[Record | None] = ContextVar("current", default=None)


@contextmanager
def recording() -> Iterator[list[Record]]:
    """Gather a record for each input that is read within."""
    records: list[Record] = []
    token = _records.set(records)
    try:
        yield records
    finally:
        _records.reset(token)


@contextmanager
def input_of(key: str, source: object = None) -> Iterator[None]:
    """Whatever is read, noted or warned of within belongs to this key's record."""
    current = Record(key, Path(source).name if isinstance(source, str | PathLike) else "")
    if (records := _records.get()) is not None:
        records.append(current)
    token = _current.set(current)
    try:
        yield
    finally:
        _current.reset(token)


def record() -> Record:
    """That of the input which is being read. If there is none, one that nobody will see."""
    return _current.get() or Record()
