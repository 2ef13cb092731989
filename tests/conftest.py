import signal
from pathlib import Path

import pytest

STUDIES = ("small", "quick")  # the fixtures in study/conftest.py that run a whole study


def pytest_configure():
    """A background job ignores Ctrl-C and passes that on to its children, but several tests press it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)  # so that xdist sees the marks
def pytest_collection_modifyitems(items):
    """Group the tests for the processes of `make test`, so that none makes or waits for what another has.

    The tests that read one finished study stay together, and start first because they take longest. Any other test
    stays with the rest of its file.
    """

    def study_of(item):
        return next((study for study in STUDIES if study in item.fixturenames), None)

    for item in items:
        item.add_marker(pytest.mark.xdist_group(study_of(item) or item.path.stem))
    items.sort(key=lambda item: (*STUDIES, None).index(study_of(item)))


@pytest.fixture(scope="session")
def shared():
    """The folder beside the repository whose `benchmarks/` holds other people's files, which are never committed.

    A test that asks for this fixture is skipped where that folder is absent, as it is on a fresh clone. Inputs that
    were made for this project belong in the repository instead, like those in `tests/io/cases`.
    """
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "benchmarks").is_dir():
        pytest.skip("needs other people's files, which are not in the repository, from ../shared/benchmarks")
    return folder
