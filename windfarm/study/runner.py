"""`Runner`, which gives a notebook the runs that it asks for, and computes only those that are not yet stored.

A *run* is one search for a wind farm's layout, from one seed. A *series* is the runs that differ only in their seed,
and a *repeat* is the number of one of them, from 1. A *batch* is some repeats of one series, about a second of work,
which are computed and stored together. Batches are computed in this process, on this machine's other cores, or on a
Dask cluster, with the same results.
"""

import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import joblib
import pandas as pd

from windfarm.errors import InputError, check_integer
from windfarm.study.running.processes import local_workers
from windfarm.study.running.progress import run_counter, warn_user
from windfarm.study.running.run_series import RunRow, RunSeries, code_version, run_batch
from windfarm.study.running.store import WORK_FOLDER, RunStore, create_git_ignored_folder

if TYPE_CHECKING:
    from distributed import Client

WORKER_START_SECONDS = 2.0  # about the time that worker processes take to start
MAX_SUBMITTED_BATCHES = 1_024  # that the workers have been given and have not yet returned
MAX_LOCAL_WORKERS = 1_024
DASK_CONNECT_SECONDS = 10


class _Batch(NamedTuple):
    """Some repeats of one series, which are yet to be computed."""

    series: RunSeries
    repeats: list[int]


_FinishedBatch = tuple[RunSeries, list[RunRow]]


class Runner:
    """Makes runs, and stores each batch as it ends, so that asking again computes only what is missing.

    Parameters
    ----------
    out
        The folder of results. The runs are stored in its subfolder ".study/runs", which git ignores.
    store
        Another folder in which to store the runs.
    jobs
        The number of processes to use on this machine. None means one for each core.
    scheduler
        The address of a Dask scheduler. If it is given, that scheduler's workers make all the runs.
    """

    def __init__(
        self,
        out: str | Path,
        *,
        store: str | Path | None = None,
        jobs: int | None = 1,
        scheduler: str | None = None,
    ) -> None:
        self.jobs = job_count(jobs)
        self.scheduler = scheduler
        self.store = RunStore(Path(store or Path(out, WORK_FOLDER, "runs")))
        create_git_ignored_folder(self.store.folder)

    def run(self, plan: Sequence[RunSeries], repeats: int) -> pd.DataFrame:
        """Return a table with a row for each of the first `repeats` runs of each series, in the order of `plan`.

        Stored runs are reused. The others are computed and stored, under a progress bar. A row begins with its series'
        `identity`, the columns that tell that series from the others. The row goes on with the run's `repeat`, its
        `seed` and its outcome.
        """
        wanted = range(1, repeats + 1)
        rows = {series: self.store.read(series) for series in plan}
        missing = {series: [repeat for repeat in wanted if repeat not in rows[series]] for series in plan}
        batches = _split_into_batches(missing)
        total_runs = len(plan) * repeats
        reused_runs = total_runs - sum(len(batch.repeats) for batch in batches)
        # Closing the generator ends the worker processes at once if this loop is left by an error.
        with run_counter(total_runs, reused_runs) as count_runs, closing(self._compute(batches)) as finished:
            for series, new_rows in finished:
                self.store.write(series, new_rows)
                rows[series] |= {row["repeat"]: row for row in new_rows}
                count_runs(len(new_rows))
        return pd.DataFrame(series.identity | rows[series][repeat] for series in plan for repeat in wanted)

    def _compute(self, batches: deque[_Batch]) -> Generator[_FinishedBatch, None, None]:
        """Compute every batch, and yield each one's series and rows as it ends.

        Without a Dask scheduler the work begins in this process, because a little work is done before worker
        processes could start. Workers take over the rest once they are worth starting.
        """
        started = time.monotonic()
        batches_done = 0
        while batches and not self.scheduler:
            if self.jobs > 1 and _worth_starting_workers(time.monotonic() - started, batches_done, len(batches)):
                break
            series, repeats = batches.popleft()
            # `run_batch` takes the hash of this code so that a worker with other code can refuse the batch.
            yield series, run_batch(series, repeats, code_version())
            batches_done += 1
        if batches:
            with self._executor(len(batches)) as executor:
                yield from _compute_on_workers(batches, executor)

    @contextmanager
    def _executor(self, batch_count: int) -> Iterator[Executor]:
        """Yield an executor on the Dask cluster if there is one, or else on at most `batch_count` local processes."""
        if self.scheduler is None:
            with local_workers(min(self.jobs, batch_count)) as executor:
                yield executor
        else:
            with connect_to_dask(self.scheduler) as client:
                # `nthreads` has an entry for each worker of the cluster.
                if not client.nthreads():
                    warn_user(f"the scheduler at {self.scheduler} has no workers yet; waiting for one")
                # With `pure=False`, Dask treats every task as new, and does not hash its arguments to find a repeat.
                yield client.get_executor(pure=False)


def job_count(jobs: int | None) -> int:
    """Return the number of processes to use: `jobs`, or all the cores if it is None. A bad value raises InputError."""
    if jobs is None:
        return joblib.cpu_count()
    check_integer("jobs", jobs, 1, MAX_LOCAL_WORKERS)
    return jobs


def connect_to_dask(scheduler: str) -> "Client":
    """Return a client of the Dask scheduler at the address `scheduler`, or raise an InputError that says why not."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask; install windfarm with its `dask` extra") from None
    if not scheduler.strip():
        raise InputError("the scheduler's address is empty")
    try:
        return Client(scheduler, timeout=DASK_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None


def _split_into_batches(missing: dict[RunSeries, list[int]]) -> deque[_Batch]:
    """Split each series' missing repeats into batches, and return all the batches with the earliest repeats first.

    That order interleaves the series, so that series whose times are compared meet the same load on the machine.
    """
    batches = [
        _Batch(series, repeats[start : start + series.batch_size])
        for series, repeats in missing.items()
        for start in range(0, len(repeats), series.batch_size)
    ]
    return deque(sorted(batches, key=lambda batch: batch.repeats[0]))


def _worth_starting_workers(seconds_spent: float, batches_done: int, batches_left: int) -> bool:
    """Return whether enough work is left to repay the time that worker processes take to start.

    This process first works alone for `WORKER_START_SECONDS`, to learn how long a batch takes. Workers are then worth
    starting if two or more batches are left, and those would take at least three times `WORKER_START_SECONDS`.
    """
    if batches_left <= 1 or seconds_spent < WORKER_START_SECONDS:
        return False
    # The time left is estimated as seconds_spent / batches_done * batches_left. The test avoids the division.
    return seconds_spent * batches_left >= 3 * WORKER_START_SECONDS * batches_done


def _compute_on_workers(batches: deque[_Batch], executor: Executor) -> Iterator[_FinishedBatch]:
    """Hand the batches to an executor, a limited number at a time, and yield each one's series and rows as it ends."""
    submitted: dict[Future[list[RunRow]], RunSeries] = {}
    while batches or submitted:
        while batches and len(submitted) < MAX_SUBMITTED_BATCHES:
            series, repeats = batches.popleft()
            # A worker refuses the batch unless its own code has the same `code_version`.
            submitted[executor.submit(run_batch, series, repeats, code_version())] = series
        for future in wait(submitted, return_when=FIRST_COMPLETED).done:
            yield submitted.pop(future), future.result()
