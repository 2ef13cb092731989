"""The package works when it is installed: outside the checkout, read-only, and in a folder with an awkward name."""

import ast
import json
import os
import shutil
import subprocess
import sys
import tomllib
import venv
from importlib.metadata import packages_distributions
from pathlib import Path

import pandas as pd
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from windfarm.search.core import cache

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
SOURCES = ("pyproject.toml", "README.md", "LICENSE", ".gitignore", "windfarm", "data", "notebooks")
AWKWARD = "parc éolien (côte) n° 2"
# Permissions do not bind root unless it gives up the right to override them.
UNPRIVILEGED = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if os.geteuid() == 0 else []


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def files_in(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """The working tree as a wheel and as a git URL, each of which pip can install."""
    folder = tmp_path_factory.mktemp("repository")
    for name in SOURCES:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false")
    for step in (["init"], ["add", "."], ["commit", "--message", "The working tree"]):
        run(*git, *step, cwd=folder)
    (folder / "notebooks/my-design").mkdir()
    (folder / "notebooks/my-design/layout.csv").write_text("What a notebook writes beside itself is not shipped.")
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", cwd=folder)
    return {"wheel": next(folder.glob("dist/*.whl")), "git": f"git+{folder.as_uri()}"}


def install_alone(source, target):
    """Install the package without its dependencies, which this environment then lends it."""
    options = ("--no-deps", "--no-build-isolation", "--no-index", "--no-compile", "--target", target)
    run(sys.executable, "-m", "pip", "install", *options, source)
    return target / "windfarm"


def use_read_only(python, command, package, folder, environment, *lines):
    """Design the example farm and run any further `lines`, in an empty folder and with the package read-only."""
    folder.mkdir()

    def as_user(*words):
        return run(*UNPRIVILEGED, *words, cwd=folder, env=environment)

    run("chmod", "-R", "a-w", package)
    try:
        where = "import os, windfarm as w; print(w.__path__[0], os.access(w.__path__[0], os.W_OK))"
        assert as_user(python, "-c", where).strip() == f"{package} False"
        for line in ("init demo", "optimise demo/farm.toml --out demo/out --seconds 1", *lines):
            as_user(command, *line.split())
    finally:
        run("chmod", "-R", "u+w", package)
    assert json.loads((folder / "demo/out/summary.json").read_bytes())["feasible"]
    assert "<img" in (folder / "demo/out/report.html").read_text("utf-8")


def test_a_wheel_and_a_git_url_install_the_same_working_package(sources, tmp_path):
    from_wheel, from_git = (install_alone(source, tmp_path / f"{AWKWARD} {name}") for name, source in sources.items())
    assert files_in(from_wheel) == files_in(from_git)
    assert files_in(from_wheel / "_data") == files_in(ROOT / "data")
    assert files_in(from_wheel / "_notebooks").keys() == {path.name for path in ROOT.glob("notebooks/*.ipynb")}
    # The machine code does not depend on where the package is. So the installed copy can take most of it from this
    # machine's cache, and has to compile only the two units that are left out here.
    left_out = ("_push_apart-*", "_move_spaced_to_front-*")
    cache_folder = shutil.copytree(
        cache.root(), tmp_path / "cache", ignore=shutil.ignore_patterns(*left_out, "*.tmp.*")
    )
    environment = os.environ | {"PYTHONPATH": str(from_wheel.parent), "NUMBA_CACHE_DIR": str(cache_folder)}
    use_read_only(sys.executable, from_wheel.parent / "bin/windfarm", from_wheel, tmp_path / AWKWARD, environment)
    assert [len(list(cache_folder.glob(f"{name}/*.nbc"))) for name in left_out] == [1, 1]


@pytest.mark.install
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_works_in_a_new_environment(sources, source, tmp_path):
    home = tmp_path / f"{AWKWARD} environment"
    venv.create(home, with_pip=True)
    run(home / "bin/python", "-m", "pip", "install", "--constraint", ROOT / "constraints.txt", sources[source])
    environment = os.environ | {"PYTHONPATH": "", "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    package = next(home.glob("lib/*/site-packages/windfarm"))
    folder = tmp_path / AWKWARD
    use_read_only(home / "bin/python", home / "bin/windfarm", package, folder, environment, "study --quick")
    assert pd.read_csv(folder / "results/runs.csv").groupby(["model", "instance"]).ngroups == 9
    assert "<img" in (folder / "results/report.html").read_text("utf-8")


def requirements(*extras):
    groups = [PROJECT["dependencies"], *(PROJECT["optional-dependencies"][extra] for extra in extras)]
    return [Requirement(text) for group in groups for text in group]


def test_everything_that_the_package_imports_is_a_dependency():
    imported = set()
    for path in ROOT.glob("windfarm/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
                imported |= {name.split(".")[0] for name in names}
    declared = {
        canonicalize_name(name) for each in requirements("dask", "gis", "netcdf") for name in (each.name, *each.extras)
    }
    providers = packages_distributions()
    foreign = imported - sys.stdlib_module_names - {"windfarm"}
    assert [name for name in foreign if declared.isdisjoint(map(canonicalize_name, providers.get(name, [name])))] == []


def test_every_dependency_is_pinned_to_a_version_that_it_allows():
    lines = (ROOT / "constraints.txt").read_text("utf-8").splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    for requirement in requirements(*PROJECT["optional-dependencies"]):
        if requirement.name != PROJECT["name"]:
            assert pins[canonicalize_name(requirement.name)] in requirement.specifier
