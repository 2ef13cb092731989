import signal
from pathlib import Path

import pytest


def pytest_configure():
    """A background job ignores Ctrl-C and passes that on to its children, but several tests press it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    """Start with the packaging test. It compiles afresh, and at the end it would leave the other core idle."""
    items.sort(key=lambda item: item.path.name != "test_packaging.py")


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
