"""Progress bars and warnings for the study's runs, each of which is one search with one seed.

A notebook that runs on its own shows them itself. A notebook that `windfarm study` started has no reader, so it
appends them to a *progress file*, which an environment variable names. The command reads that file, and shows one
bar at the terminal for each *stage*, that is, for each group of notebooks that run side by side.

Each line of the file is a JSON pair. It is either "warning" or "waiting" with a text, or one of "wanted", "reused"
(found in the store of finished runs) and "computed" with a number of runs.
"""

import json
import os
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO

from tqdm import auto, tqdm

from windfarm.waiting import send_announcements_to

PROGRESS_FILE_VARIABLE = "WINDFARM_PROGRESS"

# The seconds between two drawings of a stage's bar. A log keeps every drawing, and should not fill with them.
TERMINAL_REDRAW_SECONDS = 0.2
LOG_REDRAW_SECONDS = 10
WAIT_ENDS_SECONDS = 1  # a notebook that is still waiting says so again well within this time


def warn_user(message: str) -> None:
    """Show a warning at the terminal of `windfarm study` if that started this notebook, and otherwise here."""
    if _started_by_command():
        _append_to_progress_file("warning", message)
    else:
        warnings.warn(message, stacklevel=2)


def report_waits_to_command() -> None:
    """If `windfarm study` started this notebook, have its bar say what the notebook waits for, such as the compiler."""
    if _started_by_command():
        send_announcements_to(partial(_append_to_progress_file, "waiting"))


@contextmanager
def run_counter(wanted: int, reused: int) -> Iterator[Callable[[int], object]]:
    """Show the progress towards `wanted` runs, of which `reused` were found in the store.

    The context yields a function, which the caller calls with the size of each batch of runs that it has computed.
    """
    if _started_by_command():
        _append_to_progress_file("wanted", wanted)
        _append_to_progress_file("reused", reused)
        yield lambda runs: _append_to_progress_file("computed", runs)
    else:
        with auto.tqdm(total=wanted, initial=reused, unit=" runs", leave=False, delay=2) as bar:
            yield bar.update


def _started_by_command() -> bool:
    """Return whether `windfarm study` started this process, and so is reading a progress file."""
    return PROGRESS_FILE_VARIABLE in os.environ


def _append_to_progress_file(topic: str, content: int | str) -> None:
    """Add one line to the progress file, in a single write, so that the lines of several notebooks do not mix."""
    with Path(os.environ[PROGRESS_FILE_VARIABLE]).open("ab", buffering=0) as file:
        file.write(json.dumps([topic, content]).encode() + b"\n")


class StageBar(tqdm):
    """The progress bar of one stage, which adds up what the stage's notebooks write to the progress file.

    `progress_file` is open for reading, and the bar counts only what follows its current position. `expected_runs` is
    the bar's total, if that is known before the notebooks say how many runs they want.
    """

    total: int

    def __init__(self, title: str, progress_file: BinaryIO, expected_runs: int = 0) -> None:
        self._progress_file = progress_file
        self._unfinished_line = b""
        self._waiting_for = ""  # what a notebook last said that it was waiting for
        self._waiting_until = 0.0  # the `time.monotonic` after which that is no longer shown
        self.run_counts: Counter[str] = Counter()  # of the wanted, reused and computed runs
        super().__init__(
            desc=f"{title:<26}",
            total=expected_runs,
            unit=" runs",
            mininterval=TERMINAL_REDRAW_SECONDS if sys.stderr.isatty() else LOG_REDRAW_SECONDS,
            miniters=0,  # redraw even if no run has ended, so that the elapsed time keeps moving
            smoothing=0,  # estimate the time left from the mean speed of the whole stage
        )

    def __str__(self) -> str:
        """Return the text of the bar, or what a notebook is waiting for. With no runs to count, only the time shows."""
        if time.monotonic() < self._waiting_until:
            return f"{self.desc}: {self._waiting_for}"[: self.ncols]
        if self.total:
            return super().__str__()
        return f"{self.desc}: [{self.format_interval(self.format_dict['elapsed'])}]"

    def read_progress(self) -> None:
        """Read the lines that the notebooks have written since the last call, print any warnings, and advance."""
        # A notebook may be in the middle of writing the last line, so that line is kept for the next call.
        text = self._unfinished_line + self._progress_file.read()
        *lines, self._unfinished_line = text.split(b"\n")
        for topic, content in map(json.loads, lines):
            if topic == "warning":
                self.write(f"warning: {content}", file=sys.stderr)
            elif topic == "waiting":
                self._waiting_for = content
                self._waiting_until = time.monotonic() + WAIT_ENDS_SECONDS
            else:
                self.run_counts[topic] += content
        reused = self.run_counts["reused"]
        self.total = max(self.total, self.run_counts["wanted"])
        self.initial = reused  # reused runs took no time, so tqdm must leave them out of its estimate of the time left
        if reused:
            self.set_postfix_str(f"{reused:,} reused", refresh=False)
        self.update(reused + self.run_counts["computed"] - self.n)  # `n` is what the bar has counted so far
