"""News of the runs. A notebook on its own shows it; one that the study started sends it to the study's bar."""

import json
import os
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from tqdm import auto, tqdm

CHANNEL = "WINDFARM_PROGRESS"  # the environment variable that names the file which the study is reading


def warn(message: str) -> None:
    if CHANNEL in os.environ:
        _send("warning", message)
    else:
        warnings.warn(message, stacklevel=2)


@contextmanager
def counting(wanted: int, reused: int) -> Iterator[Callable[[int], object]]:
    """Yields the function to call with each number of runs that have just been computed."""
    if CHANNEL in os.environ:
        _send("wanted", wanted)
        _send("reused", reused)
        yield lambda runs: _send("computed", runs)
    else:
        with auto.tqdm(total=wanted, initial=reused, unit=" runs", leave=False, delay=2) as bar:
            yield bar.update


def _send(kind: str, content: int | str) -> None:
    with Path(os.environ[CHANNEL]).open("ab", buffering=0) as channel:
        channel.write(json.dumps([kind, content]).encode() + b"\n")


class StageBar(tqdm):
    """The bar of one stage of the study. `runs` is how many to expect, if that is known before the notebooks say."""

    total: int

    def __init__(self, title: str, channel: BinaryIO, runs: int = 0) -> None:
        self.channel, self.unread = channel, b""
        self.runs: Counter[str] = Counter()
        interval = 0.2 if sys.stderr.isatty() else 10  # a log should not fill with bars
        super().__init__(desc=f"{title:<26}", total=runs, unit=" runs", mininterval=interval, miniters=0, smoothing=0)

    def __str__(self) -> str:
        if self.total:
            return super().__str__()
        return f"{self.desc}: [{self.format_interval(self.format_dict['elapsed'])}]"

    def catch_up(self) -> None:
        """Show what the notebooks have sent since the last call."""
        *lines, self.unread = (self.unread + self.channel.read()).split(b"\n")
        for kind, content in map(json.loads, lines):
            if kind == "warning":
                self.write(f"warning: {content}", file=sys.stderr)
            else:
                self.runs[kind] += content
        self.total = max(self.total, self.runs["wanted"])
        self.initial = self.runs["reused"]  # they took no time, so they say nothing of the time left
        if self.initial:
            self.set_postfix_str(f"{self.initial:,} reused", refresh=False)
        self.update(self.runs["reused"] + self.runs["computed"] - self.n)
