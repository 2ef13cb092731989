"""12_from_scratch.ipynb is a second implementation of the paper, so it and the package check each other."""

import ast
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import takewhile
from types import SimpleNamespace

import nbformat
import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import chisquare

import windfarm as wf
from windfarm.resources import NOTEBOOKS
from windfarm.search.core.indexed_layout import from_layout, to_layout
from windfarm.search.core.problem import Problem
from windfarm.search.core.score import rescore, rollback
from windfarm.search.core.workspace import Workspace
from windfarm.search.paper.llh import apply_llh

CELLS = nbformat.read(NOTEBOOKS / "12_from_scratch.ipynb", as_version=4).cells
METHOD = [  # the code before the comparison with the package
    cell
    for cell in takewhile(lambda cell: not cell.source.startswith("## 3."), CELLS)
    if cell.cell_type == "code" and "picture" not in cell.metadata.get("tags", ())
]


@cache
def from_scratch(instance=1, directions=12, *, without_ties=False):
    """Return all that the notebook defines, with the package's `farm` for the same instance.

    On a lattice two turbines can be equally near a third, and the paper does not say which of them is "the nearest".
    `without_ties` moves each site by up to a millimetre, so that the question never arises.
    """
    namespace = {}
    for cell in METHOD:
        exec(cell.source, namespace)
        if "parameters" in cell.metadata.get("tags", ()):
            namespace |= {"instance": instance, "directions": directions}
    farm = wf.load(f"borssele-{instance}").with_options(directions=directions)
    if without_ties:
        xy = namespace["xy"].copy()
        xy[:-1] += np.random.default_rng(0).uniform(-0.001, 0.001, xy[:-1].shape)
        namespace |= {"xy": xy, "distance": cdist(xy, xy)}
        farm = replace(farm, sites=wf.Sites(xy[:-1], farm.sites.names))
    return SimpleNamespace(**namespace, farm=farm)


def to_package(scratch, graph):
    names = [*map(str, scratch.sites["site"]), "substation"]
    rows = [(turbine, names[parent]) for turbine, parent in graph.edges]
    rows += [(turbine, "") for turbine in scratch.turbines_of(graph) if graph.out_degree(turbine) == 0]
    turbines, feeds = zip(*rows, strict=True)
    return wf.Layout([names[turbine] for turbine in turbines], scratch.xy[list(turbines)], feeds)


def cables_of(layout):
    return frozenset(zip(layout.sites, layout.feeds, strict=True))


def feasible_layout(scratch, rng, turbines, steps=25):
    """Return the end of a random walk among the feasible layouts that have this many turbines."""
    graph = None
    while graph is None or scratch.objective(graph) == np.inf:
        graph = scratch.star(rng.choice(scratch.SUBSTATION, turbines, replace=False))
    for _ in range(steps):
        changed = graph.copy()
        try:
            scratch.pick([scratch.llh6, scratch.llh8], rng)(changed, rng)
        except scratch.CannotApplyError:
            continue
        if scratch.objective(changed) < np.inf:
            graph = changed
    return graph


def random_layout(scratch, rng):
    """Return a layout with a few cables that lead anywhere or nowhere, and perhaps too many turbines or too few."""
    turbines = scratch.pick([scratch.FEWEST, int(rng.integers(scratch.FEWEST, scratch.MOST)), scratch.MOST], rng)
    graph = feasible_layout(scratch, rng, turbines, steps=10)
    for _ in range(rng.integers(3)):
        scratch.pick([scratch.llh3, scratch.llh4], rng)(graph, rng)
    if rng.random() < 0.3:  # gather the whole farm onto one cable, which may overload it
        first, *others = graph.predecessors(scratch.SUBSTATION)
        for turbine in others:
            scratch.reconnect(graph, turbine, first)
    for turbine in rng.choice(scratch.turbines_of(graph), rng.integers(3), replace=False).tolist():
        graph.remove_edge(turbine, scratch.parent_of(graph, turbine))
        if rng.random() < 0.9:
            graph.add_edge(turbine, scratch.pick([node for node in graph if node != turbine], rng))
    return graph


def test_the_method_takes_only_its_data_from_the_package():
    nodes = [node for cell in METHOD for node in ast.walk(ast.parse(cell.source))]
    imports = [ast.unparse(node) for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    assert [line for line in imports if "windfarm" in line] == [
        "from windfarm.resources import DATA",
        "from windfarm.study.parameters import check_parameters",
    ]


@pytest.mark.parametrize(("instance", "directions"), [(1, 12), (2, 360), (3, 40), (4, 12)])
def test_the_objective_and_the_broken_constraints_are_the_evaluators(instance, directions):
    scratch, rng = from_scratch(instance, directions), np.random.default_rng(instance)
    seen = set()
    for _ in range(60):
        graph = random_layout(scratch, rng)
        expected = wf.evaluate(scratch.farm, to_package(scratch, graph))
        broken = set(scratch.broken_constraints(graph))
        assert broken == {violation.constraint for violation in expected.violations}
        if graph.in_degree(scratch.SUBSTATION) > 0:  # otherwise no power arrives to divide by
            assert scratch.cost_per_mw(graph) == pytest.approx(expected.objective, rel=1e-9)
        assert scratch.objective(graph) == (
            pytest.approx(expected.objective, rel=1e-9) if expected.feasible else np.inf
        )
        seen |= broken or {"nothing"}
    assert seen >= {"nothing", "C1", "C2", "C3", "C5"}


def test_a_second_cable_out_of_a_turbine_breaks_c4_in_both():
    scratch = from_scratch()
    graph = feasible_layout(scratch, np.random.default_rng(1), 5)
    turbine = next(each for each in scratch.turbines_of(graph) if not graph.has_edge(each, scratch.SUBSTATION))
    graph.add_edge(turbine, scratch.SUBSTATION)
    violations = wf.evaluate(scratch.farm, to_package(scratch, graph)).violations
    assert "C4" in set(scratch.broken_constraints(graph)) & {violation.constraint for violation in violations}


class EveryDraw:
    """Stands in for a random generator. It gives the scripted draws, and then asks for a longer script."""

    class OutOfDrawsError(Exception):
        pass

    def __init__(self, script):
        self.script = list(script)

    def integers(self, options):
        if not self.script:
            raise self.OutOfDrawsError(options)
        return self.script.pop(0)


def chance_of_each_outcome(scratch, move, graph, script=()):
    """Follow every draw that a move can make. An outcome is a set of cables, or None if the layout stays as it is."""
    changed = graph.copy()
    try:
        move(changed, EveryDraw(script))
    except scratch.CannotApplyError:
        return Counter({None: 1.0})
    except EveryDraw.OutOfDrawsError as error:
        (options,) = error.args
        chances = Counter()
        for draw in range(options):
            for outcome, chance in chance_of_each_outcome(scratch, move, graph, (*script, draw)).items():
                chances[outcome] += chance / options
        return chances
    if scratch.objective(changed) == np.inf or nx.utils.graphs_equal(changed, graph):
        return Counter({None: 1.0})
    return Counter({cables_of(to_package(scratch, changed)): 1.0})


def count_compiled_outcomes(farm, layout, number, tries):
    """Apply a compiled move to the same layout many times, and count the outcomes, which are named as above."""
    workspace = Workspace(Problem.of(farm))
    workspace.seed(np.random.default_rng(0))
    workspace.load(from_layout(workspace.problem, layout))
    counts = Counter()
    for _ in range(tries):
        outcome = None
        if (
            apply_llh(workspace.state, number, wf.Rulings.radius)
            and rescore(workspace.state, workspace.wakes, workspace.laying, strict=True) < np.inf
        ):
            outcome = cables_of(to_layout(workspace.problem, workspace.current()))
        counts[None if outcome == cables_of(layout) else outcome] += 1
        rollback(workspace.state, workspace.wakes)
    return counts


@pytest.mark.parametrize("number", range(1, 11), ids="LLH{}".format)
def test_a_move_has_the_compiled_moves_outcomes_with_the_same_chances(number):
    scratch, rng = from_scratch(without_ties=True), np.random.default_rng(number)
    changes = 0
    for turbines, steps in ((scratch.FEWEST, 25), (7, 3), (scratch.MOST, 15)):  # a short walk leaves lone turbines
        graph = feasible_layout(scratch, rng, turbines, steps)
        chances = chance_of_each_outcome(scratch, scratch.MOVES[number - 1], graph)
        tries = max(300, round(12 / min(chances.values())))  # enough to meet the rarest outcome a dozen times
        compiled = count_compiled_outcomes(scratch.farm, to_package(scratch, graph), number, tries)
        assert set(compiled) == set(chances)
        if len(chances) > 1:
            expected = [tries * chance for chance in chances.values()]
            assert chisquare([compiled[outcome] for outcome in chances], expected).pvalue > 1e-4
        changes += len(chances.keys() - {None})
    assert changes > 0


@pytest.mark.parametrize("selection", ["SS", "BC1", "BC2", "BC3", "BC4"])
def test_the_compiled_selection_method_always_picks_a_move_with_the_highest_score(selection):
    scratch, compiled = from_scratch(), wf.built_in(selection)
    records, choices = [], []

    def watched(search, rng):
        if search.last_move is None:
            records.append(scratch.Record(range(len(search.moves)), 0.01 * search.initial))
        else:
            records[-1].add(search.last_move, search.last_gain)
        choices.append((compiled(search, rng), scratch.best_moves(selection, records[-1])))
        return choices[-1][0]

    wf.solve(scratch.farm, selection=watched, acceptance="GD", iterations=500)
    assert [choice for choice, best in choices if choice not in best] == []
    assert sum(len(best) == 1 for _, best in choices) > 50


@pytest.mark.parametrize("acceptance", ["OI", "IE", "GD", "SA"])
def test_an_acceptance_rule_agrees_with_the_compiled_one(acceptance):
    scratch, compiled = from_scratch(), wf.built_in(acceptance)
    verdicts = []

    def watched(search, rng):
        progress = search.iteration / search.iterations
        ours = scratch.ACCEPTS[acceptance](search.candidate, search.current, search.initial, progress, rng)
        verdicts.append((ours, compiled(search, rng)))
        return verdicts[-1][1]

    wf.solve(scratch.farm, acceptance=watched, iterations=4_000)
    ours, theirs = np.array(verdicts).T
    assert 0 < theirs.sum() < len(theirs)
    if acceptance == "SA":  # each draws its own random number, so they agree only on average
        assert abs(ours.sum() - theirs.sum()) < 4 * np.sqrt((ours != theirs).sum())
    else:
        assert (ours == theirs).all()
