"""The package's version, and the folders of the data and the notebooks that are shipped with it."""

from pathlib import Path


def _shipped_folder(name: str) -> Path:
    """Return where the repository's folder `name` is on this installation.

    A wheel carries the folder inside the package, with an underscore before its name. In a checkout of the repository
    the folder lies beside the package.
    """
    package = Path(__file__).resolve().parent
    in_wheel = package / f"_{name}"
    return in_wheel if in_wheel.is_dir() else package.parent / name


VERSION = "0.1.0"
DATA = _shipped_folder("data")
NOTEBOOKS = _shipped_folder("notebooks")
