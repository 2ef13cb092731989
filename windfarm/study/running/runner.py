"""Computing the runs that the store lacks: in this process, on this machine's cores, or on a Dask cluster."""

import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import joblib
import pandas as pd

from windfarm.errors import InputError, check_integer
from windfarm.study.running.processes import local_workers
from windfarm.study.running.progress import counting, warn
from windfarm.study.running.store import Store, hide_from_git
from windfarm.study.series import Row, Series, code_version, run_batch

Batch = tuple[Series, list[int]]

PRIVATE = ".study"  # the folder, inside the results, that holds the store
SOLO_SECONDS = 2.0  # about what other processes take to start, which little work is not worth
IN_FLIGHT = 1_024  # batches handed out at once
CONNECT_SECONDS = 10


class Runner:
    """Makes runs and stores each batch as it ends, so that asking again computes only what is missing."""

    def __init__(
        self, out: str | Path, *, store: str | Path | None = None, jobs: int | None = 1, scheduler: str | None = None
    ) -> None:
        self.jobs, self.scheduler = job_count(jobs), scheduler
        self.store = Store(Path(store or Path(out, PRIVATE, "runs")))
        hide_from_git(self.store.folder)

    def run(self, plan: Sequence[Series], repeats: int) -> pd.DataFrame:
        """A row for each repeat of each series, in the plan's order."""
        wanted = range(1, repeats + 1)
        rows = {series: self.store.read(series) for series in plan}
        batches = _batches({series: [each for each in wanted if each not in rows[series]] for series in plan})
        total, missing = len(plan) * repeats, sum(len(batch) for _, batch in batches)
        with counting(total, total - missing) as advance, closing(self._compute(batches)) as finished:
            for series, new in finished:
                self.store.write(series, new)
                rows[series] |= {row["repeat"]: row for row in new}
                advance(len(new))
        return pd.DataFrame(series.identity | rows[series][repeat] for series in plan for repeat in wanted)

    def _compute(self, batches: deque[Batch]) -> Generator[tuple[Series, list[Row]], None, None]:
        began, count = time.monotonic(), len(batches)
        while batches and not self.scheduler:
            spent, left = time.monotonic() - began, len(batches)
            much_left = spent * left >= 3 * SOLO_SECONDS * (count - left)  # at the pace so far
            if self.jobs > 1 and left > 1 and spent >= SOLO_SECONDS and much_left:
                break
            series, repeats = batches.popleft()
            yield series, run_batch(series, repeats, code_version())
        if batches:
            with self._executor(len(batches)) as executor:
                yield from _share_out(batches, executor)

    @contextmanager
    def _executor(self, batches: int) -> Iterator[Executor]:
        if self.scheduler is None:
            with local_workers(min(self.jobs, batches)) as executor:
                yield executor
        else:
            with connect(self.scheduler) as client:
                if not client.nthreads():
                    warn(f"the scheduler at {self.scheduler} has no workers yet; waiting for one")
                yield client.get_executor(pure=False)


def job_count(jobs: int | None) -> int:
    """`jobs`, checked, or else the number of cores that this process may use."""
    if jobs is None:
        return joblib.cpu_count()
    check_integer("jobs", jobs, 1, 1_024)
    return jobs


def connect(scheduler: str) -> Any:
    """A client of the Dask scheduler at this address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask; install windfarm with its `dask` extra") from None
    if not scheduler.strip():
        raise InputError("the scheduler's address is empty")
    try:
        return Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None


def _batches(missing: dict[Series, list[int]]) -> deque[Batch]:
    """Early repeats first, so that series which are compared meet the same load on the machine."""
    batches = [
        (series, repeats[start : start + series.batch_size])
        for series, repeats in missing.items()
        for start in range(0, len(repeats), series.batch_size)
    ]
    return deque(sorted(batches, key=lambda batch: batch[1][0]))


def _share_out(batches: deque[Batch], executor: Executor) -> Iterator[tuple[Series, list[Row]]]:
    running: dict[Future[list[Row]], Series] = {}
    while batches or running:
        while batches and len(running) < IN_FLIGHT:
            series, repeats = batches.popleft()
            running[executor.submit(run_batch, series, repeats, code_version())] = series
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            yield running.pop(future), future.result()
