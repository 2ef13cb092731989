import signal
from pathlib import Path

import pytest


def pytest_configure():
    """A background job ignores Ctrl-C and passes that on to its children, but several tests press it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared():
    """Other people's files, which are read in place and never committed."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the third-party benchmark files are not in ../shared")
    return folder
