"""Real studies, run through the command. The two that many tests read are made once, whatever the number of workers."""

import os
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile

import psutil
import pytest
from filelock import FileLock

TIMEOUT_SECONDS = 400  # it only keeps a fault from hanging the suite
SMALL_CONFIG = Path(__file__).with_name("small") / "study.toml"


class StudyProcess:
    """A `windfarm study` process, in a process group of its own as at a terminal."""

    def __init__(self, out, *options, config=SMALL_CONFIG, environment=None, **popen):
        self.log = TemporaryFile()  # noqa: SIM115
        self.descendants = set()
        command = [sys.executable, "-m", "windfarm", "study", "--out", out, *map(str, options)]
        if config:
            command += ["--config", config]
        self.process = psutil.Popen(
            command,
            env=os.environ | (environment or {}),
            stdout=self.log,
            stderr=self.log,
            start_new_session=True,
            **popen,
        )

    @property
    def output(self):
        """All that the study has printed so far."""
        return os.pread(self.log.fileno(), 10**6, 0).decode()

    def until(self, reached):
        """Wait for a condition while the study runs, and note every process that it starts."""
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while True:
            with suppress(psutil.NoSuchProcess):
                self.descendants |= set(self.process.children(recursive=True))
            if reached():
                return self
            assert (self.process.returncode is None and time.monotonic() < deadline) or reached(), self.output
            self.process.poll()
            time.sleep(0.1)

    def ends_with(self, code):
        """Wait for the study to end, and check its exit code, and that it leaves no traceback and no process."""
        self.until(lambda: self.process.poll() is not None)
        assert self.process.returncode == code, self.output
        assert "Traceback" not in self.output
        deadline = time.monotonic() + (60 if code == -signal.SIGKILL else 0)  # a killed study cannot tidy up first
        while self.survivors() and time.monotonic() < deadline:
            time.sleep(0.1)
        assert self.survivors() == []
        return self

    def kill(self):
        """Kill the study's main process alone, and check that its kernels and workers end by themselves."""
        self.process.kill()
        return self.ends_with(-signal.SIGKILL)

    def survivors(self):
        """List the kernels and workers that are still alive. A resource tracker is neither, and ends after them."""
        alive = []
        for process in self.descendants:
            with suppress(psutil.NoSuchProcess):
                if process.is_running() and (command := process.cmdline()) and "resource_tracker" not in str(command):
                    alive.append(process)
        return alive

    def close(self):
        """Kill whatever is left of the study."""
        for process in (self.process, *self.survivors()):
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.log.close()


@pytest.fixture
def start():
    """A function that starts a study, of `small/study.toml` unless told otherwise. Each is killed after the test."""
    started = []

    def start(*arguments, **options):
        started.append(StudyProcess(*arguments, **options))
        return started[-1]

    yield start
    for study in started:
        study.close()


def _made_once(factory, name, *options, **settings):
    """Return the folder of a finished study, which is run by the first of the test processes to ask for it."""
    root = factory.getbasetemp()
    out = (root.parent if "PYTEST_XDIST_WORKER" in os.environ else root) / name
    with FileLock(f"{out}.lock"):
        if not (out / "report.html").exists():
            study = StudyProcess(out, *options, **settings)
            try:
                study.ends_with(0)
            finally:
                study.close()
    return out


@pytest.fixture(scope="session")
def quick(tmp_path_factory):
    """The folder of `windfarm study --quick --extended`."""
    return _made_once(tmp_path_factory, "quick étude {1}", "--quick", "--extended", "--jobs", 2, config=None)


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """The folder of an unbroken, extended study of `small/study.toml`, on one core."""
    return _made_once(tmp_path_factory, "small", "--extended", "--jobs", 1)


@pytest.fixture(scope="session")
def published():
    """A function that reads the files of a study, leaving out its private folder."""

    def published(folder, pattern="*"):
        paths = {path.relative_to(folder).as_posix(): path for path in folder.rglob(pattern) if path.is_file()}
        return {name: path.read_bytes() for name, path in paths.items() if not name.startswith((".study", ".git/"))}

    return published
