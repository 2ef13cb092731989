"""The version, and where the shipped data and notebooks are: in the wheel, or beside the package in a checkout."""

from pathlib import Path


def _shipped(name: str) -> Path:
    package = Path(__file__).resolve().parent
    installed = package / f"_{name}"
    return installed if installed.is_dir() else package.parent / name


VERSION = "0.1.0"
DATA = _shipped("data")
NOTEBOOKS = _shipped("notebooks")
