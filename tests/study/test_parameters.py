"""Refusing a misspelt parameter of a notebook."""

from types import SimpleNamespace

import papermill.parameterize
import pytest

from windfarm import InputError
from windfarm.study import parameters


def check_after(monkeypatch, *cells):
    """Call `check_parameters` as a notebook would that declares `repeats` and has then run `cells`."""
    history = ["", "repeats = 10", *cells, "check_parameters()"]
    monkeypatch.setattr(parameters, "get_ipython", lambda: SimpleNamespace(user_ns={"In": history}))
    parameters.check_parameters()


def test_the_check_follows_papermills_wording(monkeypatch):
    monkeypatch.setattr(papermill.parameterize, "translate_parameters", lambda *_: "# Injected\nprobe = 0\n")
    check_after(monkeypatch, "# Injected\nrepeats = 2")
    with pytest.raises(InputError, match="did you mean 'repeats'"):
        check_after(monkeypatch, "# Injected\nrepeets = 2")


def test_a_users_own_cell_may_set_anything(monkeypatch):
    check_after(monkeypatch, "# Mine\nscale = 2")
    with pytest.raises(InputError, match="unknown parameter 'scale'"):
        check_after(monkeypatch, "# Parameters\nscale = 2")
