"""A farm small enough to take in at a glance, on which notebook 01 and the figures show the constraints and moves.

Its candidate sites form a grid, and are named like the squares of a chessboard, from "a1" to "e4". A layout is written
as a list of cables: "a4>b3" means that a turbine stands at a4 and feeds the one at b3. "sub" is the substation.
A *move* is one of the ten small changes, LLH1 to LLH10, that the paper's search makes to a layout.
*The paper* is Butterwick et al. (2023).
"""

from collections.abc import Collection
from dataclasses import replace
from functools import cache

from windfarm.model.farm import Farm
from windfarm.model.layout import Layout
from windfarm.model.sites import Sites, Substation
from windfarm.search.paper.single_move import apply_move
from windfarm.study.plan import borssele

GRID_SPACING = 800.0  # metres
GRID_COLUMNS = "abcde"
GRID_ROWS = "1234"

FEASIBLE_CABLES = "a4>b3 b3>b2 a1>b2 b2>c1 c1>sub d4>d3 e4>d3 e2>d3 d3>sub"
FAULTY = {  # layouts that break a constraint, by the title of their figure
    "Crossing cables": FEASIBLE_CABLES.replace("a4>b3", "a4>d3").replace("d4>d3", "d4>b3"),
    "Split output": f"{FEASIBLE_CABLES} b3>d3",
    "No path to the substation": FEASIBLE_CABLES.replace("b3>b2", "b3>"),
}
MOVE_CAPTIONS = {  # the paper's low-level heuristics, each with a caption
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
MAX_SEEDS_PER_MOVE = 1_000


@cache
def small_farm() -> Farm:
    """Return the example farm: Borssele's turbine, wind and cables on the grid, with a substation to its south."""
    positions = {
        column + row: (column_index * GRID_SPACING, row_index * GRID_SPACING)
        for column_index, column in enumerate(GRID_COLUMNS)
        for row_index, row in enumerate(GRID_ROWS)
    }
    sites = Sites(list(positions.values()), list(positions))
    substation = Substation("sub", 3.4 * GRID_SPACING, -0.7 * GRID_SPACING)
    # `turbines` is the fewest and the most turbines allowed. The grid lies on no real map, so it has no `crs`.
    return replace(borssele(1), name="example", sites=sites, substations=(substation,), turbines=(6, 12), crs=None)


def small_layout(cables: str = FEASIBLE_CABLES) -> Layout:
    """Return the layout of the example farm that has these cables, which are written as in "a4>b3 b3>sub".

    A turbine with nothing after its ">" has no cable, and a site that begins two cables is one turbine with both. The
    layout is not checked, so it may break the constraints.
    """
    site_names, feeds = zip(*(cable.split(">") for cable in cables.split()), strict=True)
    grid = small_farm().sites
    site_indices = [grid.names.index(name) for name in site_names]
    return Layout(site_names, grid.xy[site_indices], feeds)


def after_moves() -> dict[str, Layout]:
    """Apply each of the paper's moves to the feasible example, and return the resulting layouts by the move's name.

    The figure of the moves draws these. They come from the search's own code, so the figure shows what it really does.
    """
    outcomes: dict[str, Layout] = {}
    for name in MOVE_CAPTIONS:
        outcomes[name] = _first_new_outcome(name, outcomes.values())
    return outcomes


def _first_new_outcome(name: str, already_shown: Collection[Layout]) -> Layout:
    """Apply the named move with one seed after another, and return the first feasible outcome not already shown.

    Two moves can give the same layout, and a figure that showed it twice would hide how the moves differ.
    """
    # `apply_move` gives None if the move cannot apply, or if its outcome is infeasible.
    outcomes = (apply_move(small_farm(), small_layout(), name, seed) for seed in range(MAX_SEEDS_PER_MOVE))
    return next(layout for layout in outcomes if layout is not None and layout not in already_shown)
