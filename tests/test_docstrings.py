"""Every public name has a docstring with its parameters, its result and an example, and every example is true."""

import doctest
import inspect
import re
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import windfarm as wf
from windfarm import plots

PACKAGE = Path(wf.__file__).parent
PUBLIC = {name: getattr(module, name) for module in (wf, plots) for name in module.__all__}
MODULES_WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in PACKAGE.rglob("*.py")
    if ">>>" in path.read_text(encoding="utf-8")
)


def sections(docstring):
    """Split a NumPy-style docstring into {heading: text}."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring, flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_documented(name):
    public = PUBLIC[name]
    found = sections(inspect.getdoc(public))
    assert ">>>" in found["Examples"]
    if inspect.isfunction(public):
        assert "Returns" in found
    if name.endswith("Error"):
        return
    described = found.get("Parameters", "") + found.get("Attributes", "")
    parameters = [parameter for parameter in inspect.signature(public).parameters if not parameter.startswith("_")]
    assert [parameter for parameter in parameters if not re.search(rf"\b{parameter}\b", described)] == []


@pytest.mark.parametrize("module", MODULES_WITH_EXAMPLES)
def test_the_examples_in_a_module_are_true(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    outcome = doctest.testmod(import_module(module))
    plt.close("all")
    assert outcome.attempted > 0
    assert outcome.failed == 0
