"""Compiled code ignores Ctrl-C and the clock, so it is run a little at a time."""

import time
from collections.abc import Iterator

CHUNK_SECONDS = 0.02


def chunks(total: float, deadline: float = float("inf")) -> Iterator[int]:
    """Iteration counts that add up to `total`, each sized to be short, ending early at a `time.monotonic` deadline."""
    size = 64
    while total > 0 and (started := time.monotonic()) < deadline:
        size = int(min(size, total))
        yield size
        total -= size
        now = time.monotonic()
        size = max(1, int(size * min(8, min(CHUNK_SECONDS, deadline - now) / max(now - started, 1e-9))))
