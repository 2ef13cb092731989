from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """Other people's files, which are read in place and never committed."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the third-party benchmark files are not in ../shared")
    return folder
