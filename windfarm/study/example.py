"""A farm small enough to take in at a glance, for showing the constraints and the moves."""

from dataclasses import replace
from functools import cache
from itertools import product

from windfarm.model.farm import Farm
from windfarm.model.layout import Layout
from windfarm.model.sites import Sites, Substation
from windfarm.search.paper.solve import apply_move
from windfarm.study.plan import borssele

PITCH = 800.0  # metres
COLUMNS, ROWS = "abcde", "1234"
FEASIBLE = "a4>b3 b3>b2 a1>b2 b2>c1 c1>sub d4>d3 e4>d3 e2>d3 d3>sub"
FAULTY = {
    "Crossing cables": FEASIBLE.replace("a4>b3", "a4>d3").replace("d4>d3", "d4>b3"),
    "Split output": f"{FEASIBLE} b3>d3",
    "No path to the substation": FEASIBLE.replace("b3>b2", "b3>"),
}
MOVES = {
    "LLH1": "move a turbine",
    "LLH2": "remove one, add one",
    "LLH3": "remove a turbine",
    "LLH4": "add a turbine",
    "LLH5": "endpoint to endpoint",
    "LLH6": "endpoint to nearest",
    "LLH7": "swap the last two",
    "LLH8": "any turbine to any other",
    "LLH9": "split a branch",
    "LLH10": "reconnect a branch",
}
ATTEMPTS = 1_000


@cache
def small_farm() -> Farm:
    """Borssele's turbine, wind and cables on a grid whose sites are named like a chessboard's squares."""
    grid = list(product(enumerate(COLUMNS), enumerate(ROWS)))
    sites = Sites([(x * PITCH, y * PITCH) for (x, _), (y, _) in grid], [a + b for (_, a), (_, b) in grid])
    station = Substation("sub", 3.4 * PITCH, -0.7 * PITCH)
    return replace(borssele(1), name="example", sites=sites, substations=(station,), turbines=(6, 12), crs=None)


def small_layout(cables: str = FEASIBLE) -> Layout:
    """The layout whose cables are listed as "site>feeds"."""
    sites, feeds = zip(*(cable.split(">") for cable in cables.split()), strict=True)
    grid = small_farm().sites
    return Layout(sites, grid.xy[[grid.names.index(site) for site in sites]], feeds)


def after_moves() -> dict[str, Layout]:
    """What each real move makes of the small layout, with the first seed that gives a feasible outcome of its own."""
    shown: dict[str, Layout] = {}
    for name in MOVES:
        outcomes = (apply_move(small_farm(), small_layout(), name, seed) for seed in range(ATTEMPTS))
        shown[name] = next(each for each in outcomes if each is not None and each not in shown.values())
    return shown
