"""Each low-level heuristic reaches exactly the layouts that its description allows, listed here by hand."""

import pytest
from farms import farm_of, feeds_of, layout_of

from windfarm.search.paper.single_move import apply_move

#        x  y               The substation S is at the origin; x and y are free sites.
#     e        c            Cables: c → b → a → S, and e → d → S.
#     d      b
#     S   a
PLACES = {
    "a": (1000, 100),
    "b": (2000, 700),
    "c": (2300, 2000),
    "d": (100, 1200),
    "e": (-100, 2300),
    "x": (600, 3300),
    "y": (2000, 3400),
}
START = {"a": "S", "b": "a", "c": "b", "d": "S", "e": "d"}


def changed(without="", **feeds):
    return frozenset({site: fed for site, fed in (START | feeds).items() if site not in without}.items())


def outcomes(move, start=START, places=PLACES, draws=150, **changes):
    farm = farm_of(places, **changes)
    reached = (apply_move(farm, layout_of(farm, **start), move, seed) for seed in range(draws))
    return {frozenset(feeds_of(layout).items()) for layout in reached if layout is not None}


REMOVALS = [changed("a", b="S"), changed("b", c="a"), changed("c"), changed("d", e="S"), changed("e")]
EXPECTED = {
    "LLH1": [changed("e", x="d"), changed("c", y="b")],  # 1,221 m and 1,432 m; no other pair is within 1,500 m
    "LLH2": [
        *(removal | {("x", "e")} for removal in REMOVALS[:4]),
        changed("e", x="c"),  # 2,140 m; d is 2,159 m away
        *(removal | {("y", "c")} for removal in REMOVALS if removal != changed("c")),
        changed("c", y="e"),
    ],
    "LLH3": REMOVALS,
    "LLH4": [changed(x="e"), changed(y="c")],
    "LLH5": [changed(c="e"), changed(e="c")],
    "LLH6": [changed(c="a"), changed(e="c")],
    "LLH7": [changed(c="a", b="c"), changed(e="S", d="e")],
    "LLH8": [
        *(changed(**{site: fed}) for site, others in (("a", "de"), ("b", "de"), ("c", "ade")) for fed in others),
        *(changed(**{site: fed}) for site in "de" for fed in "abc"),
    ],
    "LLH9": [changed(b="S"), changed(c="S"), changed(e="S")],
}


@pytest.mark.parametrize("move", EXPECTED)
def test_a_move_reaches_what_it_should(move):
    assert outcomes(move) == set(EXPECTED[move])


def test_llh10_reverses_the_path_to_the_nearest_turbine():
    assert outcomes("LLH10", START | {"c": "S", "b": "c", "a": "b"}) == {changed()}
    assert outcomes("LLH10") == set()


def test_only_llh2_changes_sites_at_a_fixed_count():
    assert outcomes("LLH3", turbines=5, draws=10) == outcomes("LLH4", turbines=5, draws=10) == set()
    assert outcomes("LLH2", turbines=5) == set(EXPECTED["LLH2"])


def test_an_infeasible_outcome_is_discarded():
    assert outcomes("LLH8", branching=False) == {
        changed(a="e"),
        changed(b="e"),
        changed(c="e"),
        changed(d="c"),
        changed(e="c"),
    }
