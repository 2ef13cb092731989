"""The built-in rules as Python functions."""

from dataclasses import replace

import pandas as pd
import pytest

import windfarm as wf

FARM = wf.load("borssele-1").with_options(directions=12)
PAIRINGS = [("SR", "SA"), ("SS", "GD"), ("BC1", "OI"), ("BC2", "SA"), ("BC3", "IE"), ("BC4", "GD")]


@pytest.mark.parametrize(("selection", "acceptance"), PAIRINGS)
def test_a_function_gives_the_same_run_as_its_name(selection, acceptance):
    shared = {"iterations": 400, "rulings": wf.Rulings(memory=3, deluge_end=0.9, annealing_unit=0.02)}
    named = wf.solve(FARM, selection=selection, acceptance=acceptance, **shared)
    called = wf.solve(FARM, selection=wf.built_in(selection), acceptance=wf.built_in(acceptance), **shared)
    assert (called.method, called.final.layout) == (named.method, named.final.layout)
    pd.testing.assert_frame_equal(called.heuristics, named.heuristics)
    assert called.trace["objective"].equals(named.trace["objective"])


def test_a_wrapped_deluge_follows_the_search_that_it_is_handed():
    deluge, seen = wf.built_in("GD"), []

    def restarting(search, rng):
        verdict = deluge(replace(search, iteration=search.iteration % 100, iterations=100), rng)
        level = search.initial * (1 - 0.25 * (search.iteration % 100) / 100)
        assert verdict == (search.candidate < search.current or search.candidate <= level)
        seen.append(verdict and search.candidate > search.current and search.iteration >= 900)
        return verdict

    wf.solve(FARM, acceptance=restarting, iterations=1000)
    assert any(seen)  # the plain deluge takes nothing worse that late


def test_a_wrong_name_or_role_is_refused():
    with pytest.raises(wf.InputError, match="did you mean 'GD'"):
        wf.built_in("gd")
    with pytest.raises(wf.InputError, match="GD is an acceptance rule"):
        wf.solve(FARM, selection=wf.built_in("GD"))
    with pytest.raises(wf.InputError, match="SR must return True or False"):
        wf.solve(FARM, acceptance=wf.built_in("SR"))
