"""What the readers of input files tell the user: errors, warnings, and a log of each input.

Every error and warning begins with a *place*, which is anything that prints as the location of the
trouble, such as a path or "sites.csv, row 4".

A *log* lists how one input was read: its columns and units, what was left out, and what was
assumed. The code that assembles a farm opens a log with `logging_input`, and any reader that it
calls adds to `current_log()`. The farm keeps the finished logs for `windfarm check` and the report.
"""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from windfarm.errors import InputError
from windfarm.model.farm import ColumnRead, Reading

# In a message, this introduces a line that the user can paste into the instance file.
ADVICE_PREFIX = "; to say how to read it, write "


class LocatedError(InputError):
    """An `InputError` whose message already begins with its place, so that none is added again."""


def error_at(place: object, cause: object) -> InputError:
    """Return, for the caller to raise, an error that reads "place: cause"."""
    return LocatedError(f"{place}: {cause}")


def warn_at(place: object, message: str, subject: str = "") -> None:
    """Issue a warning that reads "place: message", and note the message in the current log.

    A log must hold no file's path, because the farm keeps the log, and a farm's hash must be the same on every machine.
    The note therefore leaves out the place, and also any advice that follows `ADVICE_PREFIX`. It begins with `subject`
    instead, if one is given, such as "row 4".
    """
    note = message.partition(ADVICE_PREFIX)[0]
    current_log().note(f"{subject}: {note}" if subject else note)
    warnings.warn(f"{place}: {message}", stacklevel=2)


def warn_all_at(place: object, messages: Iterable[str]) -> None:
    """Issue and log one warning about `place` for each of `messages`."""
    for message in messages:
        warn_at(place, message)


@contextmanager
def locate_errors(place: object) -> Iterator[None]:
    """Put `place` before the message of any `InputError` from the block that has no place yet."""
    try:
        yield
    except LocatedError:
        raise
    except InputError as error:
        raise error_at(place, error) from None


@dataclass
class ReadingLog:
    """The log of one input, which readers fill in as they work."""

    key: str = ""  # the instance file's key for this input, such as "wind"
    file: str = ""  # the file's name, without its folder
    sheet: str = ""  # the worksheet or map layer that was read
    headers: list[str] = field(default_factory=list)  # all of the table's headers, read or not
    columns: dict[int, ColumnRead] = field(default_factory=dict)  # those that were read, by position
    left_out: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        """Log something that the reader assumed or converted."""
        self.notes.append(text)

    def leave_out(self, descriptions: Iterable[str]) -> None:
        """Log parts of the input that were not used, such as "layer wrecks"."""
        self.left_out.extend(descriptions)

    def to_reading(self) -> Reading:
        """Return the log in the immutable form that a farm keeps, without repeated entries.

        A column that was never read is listed as left out.
        """
        unread_headers = [
            header for position, header in enumerate(self.headers) if header and position not in self.columns
        ]
        left_out = tuple(dict.fromkeys(unread_headers + self.left_out))
        notes = tuple(dict.fromkeys(self.notes))
        columns = tuple(self.columns[position] for position in sorted(self.columns))
        return Reading(self.key, self.file, self.sheet, columns, left_out, notes)


# Context variables spare every reader a log argument, and keep the logs of different threads apart.
_collected_logs: ContextVar[list[ReadingLog] | None] = ContextVar("collected_logs", default=None)
_open_log: ContextVar[ReadingLog | None] = ContextVar("open_log", default=None)


@contextmanager
def collecting_logs() -> Iterator[list[ReadingLog]]:
    """Yield a list that receives every log which `logging_input` opens inside the block."""
    logs: list[ReadingLog] = []
    token = _collected_logs.set(logs)
    try:
        yield logs
    finally:
        _collected_logs.reset(token)


@contextmanager
def logging_input(key: str, source: object = None) -> Iterator[None]:
    """Open a new log for the instance file's `key`, and make it the current log inside the block.

    `source` is the key's value. If it is a path, the log keeps the file's name.
    """
    file_name = Path(source).name if isinstance(source, str | PathLike) else ""
    log = ReadingLog(key, file_name)
    collected = _collected_logs.get()
    if collected is not None:
        collected.append(log)
    token = _open_log.set(log)
    try:
        yield
    finally:
        _open_log.reset(token)


def current_log() -> ReadingLog:
    """Return the log of the input that is being read.

    Outside `logging_input` this is a throwaway log, so a reader need not check whether one is open.
    """
    return _open_log.get() or ReadingLog()
