"""The paper's methods: whatever the moves do, the compiled score is the plain evaluator's and the layout is sound."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from farms import farm_of, faults, hard_farm, layout_of, tiny_farm
from pytest import approx

import windfarm as wf

WANDER = wf.Rulings(annealing_unit=1e6, placement_effort=2)  # SA then accepts nearly every feasible move


def assert_sound(run, tolerance=1e-6):
    compiled = [run.trace["objective"].iloc[0], run.trace["objective"].iloc[-1], run.trace["best"].iloc[-1]]
    for score, scored in zip(compiled, (run.initial, run.final, run.best), strict=True):
        assert score == approx(scored.objective, rel=tolerance)
        assert scored.feasible
        assert faults(run.farm, scored.layout) == []


@pytest.mark.parametrize("directions", [1, 7, 12, 90])
@pytest.mark.parametrize("wake", ["jensen", "gaussian"])
@pytest.mark.parametrize("instance", ["borssele-1", "borssele-4"])
def test_a_random_walk_on_borssele(instance, wake, directions):
    farm = wf.load(instance).with_options(wake=wake, directions=directions, rose="linear" if directions == 90 else None)
    for seed, iterations in enumerate([30, 2000]):
        run = wf.solve(farm, acceptance="SA", iterations=iterations, seed=seed, rulings=WANDER)
        assert_sound(run)
    assert run.heuristics["accepted"].min() > 0


@pytest.mark.parametrize("seed", range(6))
def test_a_random_walk_among_crowded_turbines(seed):
    matrix = np.random.default_rng(seed).uniform(0, 0.2, (40, 40)) * (1 - np.eye(40))
    wake = [wf.Jensen(0.3), wf.Gaussian(), wf.Interference(matrix)][seed % 3]
    farm = tiny_farm(seed, 40, conventions="paper", turbines=(1, 20), wake=wake, directions=35 + seed)
    assert_sound(wf.solve(farm, acceptance="SA", iterations=3000, seed=seed, rulings=WANDER))


@pytest.mark.parametrize("seed", range(4))
def test_a_random_walk_under_every_constraint(seed):
    run = wf.solve(
        hard_farm(seed), model=f"M{2 + seed % 2}", acceptance="SA", iterations=3000, seed=seed, rulings=WANDER
    )
    assert_sound(run, tolerance=1e-4)  # the search estimates engineering losses
    assert run.final.layout != run.initial.layout


def test_the_models_start_and_move_as_the_paper_says():
    farm = wf.load("borssele-1").with_options(directions=12)
    runs = {model: wf.solve(farm, model=model, iterations=500) for model in ("M1", "M2", "M3")}
    assert all(set(run.initial.layout.feeds) == {"substation"} for run in runs.values())
    assert runs["M1"].initial.layout == runs["M3"].initial.layout
    assert runs["M1"].initial.turbines == farm.turbines[1]
    assert runs["M1"].final.layout.sites == runs["M1"].initial.layout.sites
    assert list(runs["M1"].heuristics.index) == [f"LLH{number}" for number in range(5, 11)]
    assert [run.heuristics["uses"].sum() for run in runs.values()] == [500] * 3
    assert runs["M2"].heuristics["improved"].sum() == (runs["M2"].trace["objective"].diff() < 0).sum()
    counts = {wf.solve(farm, iterations=0, seed=seed).initial.turbines for seed in range(40)}
    assert counts == set(range(farm.turbines[0], farm.turbines[1] + 1))


@pytest.mark.parametrize("model", ["M1", "M2"])
@pytest.mark.parametrize("selection", ["SR", wf.built_in("SR")], ids=["compiled", "python"])
def test_an_inactive_move_uses_up_its_iteration_and_never_applies(model, selection):
    farm = wf.load("borssele-1").with_options(directions=12)
    inactive = ["LLH2", "LLH3", "LLH5", "LLH10"]
    rulings = replace(WANDER, inactive_moves=inactive)
    run = wf.solve(farm, model=model, selection=selection, acceptance="SA", iterations=2000, rulings=rulings)
    moves = run.heuristics
    assert moves["uses"].sum() == 2000 and moves["uses"].min() > 100
    never_applied = moves.index[moves["inapplicable"] == moves["uses"]]
    assert list(never_applied) == [name for name in inactive if name in moves.index]
    assert run.final.turbines >= run.initial.turbines
    assert_sound(run)


def test_inactive_moves_are_checked_and_their_order_does_not_matter():
    assert wf.Rulings(inactive_moves=["LLH10", "LLH2"]) == wf.Rulings(inactive_moves=("LLH2", "LLH10", "LLH2"))
    assert wf.Rulings(inactive_moves="LLH10").inactive_moves == ("LLH10",)
    with pytest.raises(wf.InputError, match="unknown inactive move 'llh3'; did you mean 'LLH3'"):
        wf.Rulings(inactive_moves=["llh3"])
    with pytest.raises(wf.InputError, match="inactive_moves must be a list of names"):
        wf.Rulings(inactive_moves=3)


def test_algorithm_1_finds_the_most_power_on_a_tiny_farm():
    farm = tiny_farm(3, 6, turbines=(1, 3), wake=wf.Jensen(0.2))
    every = (layout_of(farm, **dict.fromkeys(sites, "S")) for sites in combinations(farm.sites.names, 3))
    most = max(wf.evaluate(farm, layout).waked_power for layout in every)
    assert wf.solve(farm, model="M1", iterations=0).initial.waked_power == approx(most)


def test_a_seed_repeats_whatever_ran_before():
    farm = wf.load("borssele-3").with_options(directions=12)
    first, other, again = (wf.solve(farm, selection="SS", acceptance="SA", seed=seed) for seed in (5, 6, 5))
    assert first.trace.equals(again.trace)
    assert first.layout == again.layout != other.layout


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"selection": "BC5"}, "unknown selection method"),
        ({"model": "m2"}, "did you mean 'M2'"),
        ({"seed": -1}, "seed"),
        ({"rulings": {"radious": 900}}, "unknown setting in rulings 'radious'; did you mean 'radius'"),
        ({"rulings": 900}, "rulings must be a Rulings or a dict"),
        ({"moves": 3}, "moves must be a list of functions"),
        ({"moves": "LLH1"}, "moves must be"),
    ],
)
def test_a_wrong_argument_is_refused(options, cause):
    with pytest.raises(wf.InputError, match=cause):
        wf.solve(tiny_farm(0, 3), **options)


@pytest.mark.parametrize("search", [wf.solve, wf.optimise, wf.route, wf.evaluate])
def test_a_farms_name_in_place_of_the_farm_is_refused(search):
    with pytest.raises(wf.InputError, match="farm must be a Farm, as `load` and `build` return, not a str"):
        search("borssele-1")


@pytest.mark.parametrize(
    ("search", "argument"), [(wf.optimise, "start"), (wf.route, "positions"), (wf.evaluate, "layout")]
)
def test_a_file_name_in_place_of_a_layout_is_refused(search, argument):
    with pytest.raises(wf.InputError, match=f"{argument} must be a Layout"):
        search(tiny_farm(0, 3), **{argument: "layout.csv"})


def test_rulings_may_be_a_dict_as_in_the_notebooks():
    farm, settings = tiny_farm(0, 12), {"radius": 700, "inactive_moves": ["LLH2"]}
    run = wf.solve(farm, rulings=settings)
    assert run.heuristics.equals(wf.solve(farm, rulings=wf.Rulings(**settings)).heuristics)
    assert not run.heuristics.equals(wf.solve(farm).heuristics)


def test_one_site():
    assert wf.solve(farm_of({"a": (500, 0)}), model="M3").layout.feeds == ("substation",)


class TestPlainPython:
    farm = tiny_farm(1, 25, turbines=(4, 10), conventions="paper")

    def test_a_python_rule_that_copies_a_built_in_one_gives_the_same_run(self):
        ours = wf.solve(self.farm, acceptance=lambda search, _: search.candidate <= search.current)
        assert ours.trace["objective"].equals(wf.solve(self.farm, acceptance="IE").trace["objective"])

    @pytest.mark.parametrize(
        ("answer", "applies"), [(False, False), (np.False_, False), (True, True), (np.True_, True), (None, True)]
    )
    def test_a_move_that_answers_false_is_undone(self, answer, applies):
        def feed_the_substation(draft, generator):
            draft.connect(generator.choice(draft.turbines), "substation")
            return answer

        name = "feed_the_substation"
        run = wf.solve(self.farm, selection=lambda *_: name, moves=feed_the_substation, iterations=20)
        assert run.heuristics.loc[name, "inapplicable"] == (0 if applies else 20)

    def test_a_selection_method_sees_the_counts(self):
        def least_used(search, _):
            return search.moves[search.uses.argmin()]

        run = wf.solve(self.farm, selection=least_used, iterations=200)
        assert (run.method, list(run.heuristics["uses"])) == ("M2 least_used:IE", [20] * 10)

    def test_an_object_starts_afresh_in_each_run(self):
        class Rota:
            turn = 0

            def __call__(self, search, generator):
                self.turn += 1
                return self.turn % 10

        rota = Rota()
        assert (
            wf.solve(self.farm, selection=rota, iterations=33).layout
            == wf.solve(self.farm, selection=Rota, iterations=33).layout
        )
        assert rota.turn == 0

    @pytest.mark.parametrize("seed", range(4))
    def test_reckless_edits_never_spoil_the_layout(self, seed):
        def reckless(draft, generator):
            for _ in range(generator.integers(1, 5)):
                if not draft.turbines:
                    return
                turbine, site = generator.choice(draft.turbines), generator.choice(draft.free_sites)
                node = generator.choice([*draft.turbines, *draft.substations])
                edits = [(draft.connect, turbine, node), (draft.relocate, turbine, site), (draft.add, site, node)]
                edit, *arguments = [*edits, (draft.remove, turbine)][generator.integers(4)]
                edit(*arguments)

        farm = replace(self.farm, turbines=(1, 8))
        run = wf.solve(farm, selection=lambda *_: "reckless", acceptance=lambda *_: True, moves=[reckless], seed=seed)
        assert_sound(run)
        assert run.heuristics.loc["reckless", ["accepted", "infeasible"]].min() > 50

    @pytest.mark.parametrize(
        ("options", "cause"),
        [
            ({"selection": lambda *_: 10}, "unknown move from selection method"),
            ({"acceptance": lambda *_: None}, "must return True or False, not None"),
            ({"moves": [lambda draft, _: draft.remove("s99")]}, "'s99', which is not the name of a usable site"),
        ],
    )
    def test_a_mistake_is_named(self, options, cause):
        with pytest.raises(wf.InputError, match=cause):
            wf.solve(self.farm, **options)
