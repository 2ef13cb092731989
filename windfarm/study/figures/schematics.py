"""Our own drawings of the ideas in the paper's Figures 1, 8 and 9.

The report shows them through `schematic`. They hold no data: every coordinate was chosen for its looks.
The paper's *Algorithm 1* is the local search that places turbines before any cable is laid. Its main search is a
*selection hyper-heuristic*, which at each iteration chooses one of several simple moves to try on the layout.
*The paper* is Butterwick et al. (2023).
"""

from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from windfarm.errors import unknown
from windfarm.plots.style import ALERT, BLUE, FAINT, INK, MUTED, ORANGE, SKY_BLUE
from windfarm.study.figures.panels import FIGURE_WIDTH

Point = tuple[float, float]

SEA = "#EAF4FB"
LAND = "#E9E4D4"

# The size of a turbine, in the units of the farm's drawing.
HUB_HEIGHT = 0.75
BLADE_LENGTH = 0.36


def schematic(name: str) -> Figure:
    """Draw one of the report's explanatory figures.

    Parameters
    ----------
    name
        "farm" for the parts of a wind farm (Figure 1), "placement" for the moves of Algorithm 1 (Figure 8), or "search"
        for the loop of a selection hyper-heuristic (Figure 9).

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, as wide as the report.

    Examples
    --------
    >>> from windfarm.study import schematic
    >>> schematic("placement").axes[1].get_title()
    'Swap one site for another'
    """
    drawings = {"farm": _draw_farm, "placement": _draw_placement_moves, "search": _draw_search_loop}
    if name not in drawings:
        raise unknown("schematic", name, drawings)
    return drawings[name]()


def _draw_farm() -> Figure:
    """Draw and label the parts of an offshore wind farm: its sites, turbines, cables, substation and a wake."""
    figure, ax = _blank_canvas(width=12, height=5.2)
    ax.set_facecolor(SEA)
    ax.fill([10.9, 10.6, 10.95, 10.7, 12, 12], [0, 1.8, 3.4, 5.2, 5.2, 0], color=LAND)

    def site(column: int, row: int) -> Point:
        """Return the position of a candidate site, on a grid that is slanted to suggest depth."""
        return 1.3 + 1.1 * column + 0.35 * row, 0.7 + 1.0 * row

    for column, row in product(range(6), range(4)):
        ax.plot(*site(column, row), ".", color=MUTED, markersize=5)
    substation = (8.8, 1.9)
    feeds = {  # each turbine, and the place to which its cable runs
        site(0, 3): site(3, 3),
        site(3, 3): site(5, 2),
        site(5, 2): substation,
        site(0, 1): site(2, 0),
        site(2, 0): site(4, 0),
        site(3, 1): site(4, 0),
        site(4, 0): substation,
    }
    for turbine, target in feeds.items():
        _draw_arrow(ax, turbine, target, color=ORANGE, linewidth=2, shrinkB=7)
        _draw_turbine(ax, *turbine)

    upwind_x, upwind_y = site(0, 1)
    hub_y = upwind_y + HUB_HEIGHT
    _draw_wind_and_wake(ax, upwind_x, hub_y)

    # The substation, and its dashed cable to the shore.
    ax.plot(*substation, "s", color="white", markeredgecolor=INK, markeredgewidth=2, markersize=13, zorder=5)
    ax.plot([substation[0], 10.65], [substation[1], 2.05], color=MUTED, linewidth=3, linestyle=(0, (3, 1)))

    labels = {
        "wind": (0.6, 3.05),
        "wake: slower wind": (3.3, hub_y),
        "turbine": (1.5, 4.3),
        "cable": (4.0, 3.9),
        "empty candidate site": (1.4, 0.4),
        "substation": (8.9, 1.35),
        "to shore": (9.8, 2.3),
        "land": (11.4, 2.6),
    }
    for text, place in labels.items():
        ax.text(*place, text, color=INK, ha="center", va="center")
    return figure


def _draw_wind_and_wake(ax: Axes, hub_x: float, hub_y: float) -> None:
    """Draw the wind as arrows that blow from the left at a turbine's hub, and the widening wake behind it."""
    half_widths = np.array([BLADE_LENGTH, 0.55])  # at the rotor, and at the wake's far end
    ax.fill_between(
        [hub_x, hub_x + 4.2], hub_y - half_widths, hub_y + half_widths, color=SKY_BLUE, alpha=0.3, linewidth=0
    )
    for y in (hub_y - 0.3, hub_y, hub_y + 0.3):
        _draw_arrow(ax, (0.2, y), (1.05, y), color=BLUE)


def _draw_turbine(ax: Axes, x: float, y: float) -> None:
    """Draw a tower that stands at (x, y), and its three blades."""
    hub_y = y + HUB_HEIGHT
    ax.plot([x, x], [y, hub_y], color=INK, linewidth=2, zorder=4)
    ax.plot(x, y, "o", color=INK, markersize=5, zorder=4)
    for angle in np.radians([80, 200, 320]):
        tip_x = x + BLADE_LENGTH * np.cos(angle)
        tip_y = hub_y + BLADE_LENGTH * np.sin(angle)
        ax.plot([x, tip_x], [hub_y, tip_y], color=INK, linewidth=1.5, zorder=4)


def _draw_placement_moves() -> Figure:
    """Draw five turbines on a grid of sites, and the three changes that the paper's Algorithm 1 tries on them.

    A new turbine is blue, and a cross marks one that was removed.
    """
    start = {(0, 0), (0, 3), (2, 1), (2, 2), (4, 0)}
    outcomes = {
        "The current turbines": start,
        "Swap one site for another": (start - {(2, 2)}) | {(4, 3)},
        "Remove a turbine": start - {(2, 2)},
        "Add a turbine": start | {(4, 3)},
    }
    figure = Figure(figsize=(FIGURE_WIDTH, 2.2), layout="constrained")
    for ax, (title, turbines) in zip(figure.subplots(1, 4), outcomes.items(), strict=True):
        for site in product(range(5), range(4)):
            if site in turbines:
                ax.plot(*site, "o", color=INK if site in start else BLUE, markersize=9)
            elif site in start:
                ax.plot(*site, "x", color=ALERT, markersize=9, markeredgewidth=2.5)
            else:
                ax.plot(*site, ".", color=MUTED, markersize=3)
        ax.set(aspect="equal", xticks=[], yticks=[])
        ax.set_title(title, size="medium")
        ax.margins(0.15)
        ax.spines[:].set_color(MUTED)
    return figure


def _draw_search_loop() -> Figure:
    """Draw the flow chart of a selection hyper-heuristic: select a move, apply it, and keep or undo the change."""
    figure, ax = _blank_canvas(width=12, height=4.3)
    steps = {  # the text of each box, and its centre
        "start": ("Build a\nstarting layout", (1.3, 3.5)),
        "select": ("The selection method\npicks a move", (4.3, 3.5)),
        "apply": ("Apply the move to\nthe current layout", (7.5, 3.5)),
        "feasible": ("Are all the\nconstraints met?", (10.6, 3.5)),
        "accept": ("Does the acceptance\nrule keep the change?", (10.6, 0.7)),
        "undo": ("Undo the change", (7.5, 2.1)),
        "keep": ("Keep the change", (7.5, 0.7)),
        "again": ("Are any\niterations left?", (4.3, 0.7)),
        "stop": ("Report the\ncurrent layout", (1.3, 0.7)),
    }
    arrows = (  # from which box to which, and the answer that is written on the arrow
        ("start", "select", ""),
        ("select", "apply", ""),
        ("apply", "feasible", ""),
        ("feasible", "accept", "yes"),
        ("feasible", "undo", "no"),
        ("accept", "undo", "no"),
        ("accept", "keep", "yes"),
        ("undo", "again", ""),
        ("keep", "again", ""),
        ("again", "select", "yes"),
        ("again", "stop", "no"),
    )

    boxes = {}
    for step, (text, centre) in steps.items():
        is_question = text.endswith("?")
        style = {"boxstyle": "round,pad=0.6", "facecolor": FAINT if is_question else SEA, "edgecolor": MUTED}
        boxes[step] = ax.text(*centre, text, color=INK, ha="center", va="center", bbox=style).get_bbox_patch()
    for source, target, answer in arrows:
        _, start = steps[source]
        _, end = steps[target]
        _draw_arrow(ax, start, end, color=INK, patchA=boxes[source], patchB=boxes[target])
        if answer:
            x, y = np.mean([start, end], axis=0)
            background = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            ax.text(x, y, answer, color=BLUE, ha="center", va="center", bbox=background, zorder=5)
    return figure


def _blank_canvas(width: float, height: float) -> tuple[Figure, Axes]:
    """Return a figure with one set of bare axes, which run from 0 to `width` and from 0 to `height`."""
    figure = Figure(figsize=(FIGURE_WIDTH, FIGURE_WIDTH * height / width), layout="constrained")
    ax = figure.subplots()
    ax.set(xlim=(0, width), ylim=(0, height), aspect="equal", xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    return figure, ax


def _draw_arrow(ax: Axes, start: Point, end: Point, **style: object) -> None:
    """Draw an arrow from `start` to `end`. `style` holds further `arrowprops` for matplotlib."""
    ax.annotate("", end, start, arrowprops={"arrowstyle": "-|>", "mutation_scale": 14, **style})
