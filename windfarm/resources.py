"""Where the shipped data and notebooks are: inside the wheel, or beside the package in a checkout."""

from pathlib import Path


def _shipped(name: str) -> Path:
    package = Path(__file__).resolve().parent
    installed = package / f"_{name}"
    return installed if installed.is_dir() else package.parent / name


DATA = _shipped("data")
NOTEBOOKS = _shipped("notebooks")
