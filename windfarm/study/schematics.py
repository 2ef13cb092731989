"""Our own drawings of the ideas in the paper's Figures 1, 8 and 9. They show no data."""

from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from windfarm.errors import unknown
from windfarm.plots.style import ALERT, FAINT, INK, MUTED, PALETTE

Point = tuple[float, float]

BLUE, ORANGE, SKY = PALETTE[0], PALETTE[1], PALETTE[4]
SEA, LAND = "#EAF4FB", "#E9E4D4"
HUB_HEIGHT, BLADE_LENGTH = 0.75, 0.36  # in the units of the farm's drawing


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

    Examples
    --------
    >>> from windfarm.study import schematic
    >>> figure = schematic("farm")
    """
    drawings = {"farm": _farm, "placement": _placement_moves, "search": _search_loop}
    if name not in drawings:
        raise unknown("schematic", name, drawings)
    return drawings[name]()


def _farm() -> Figure:
    figure, ax = _canvas(width=12, height=5.2)
    ax.set_facecolor(SEA)
    ax.fill([10.9, 10.6, 10.95, 10.7, 12, 12], [0, 1.8, 3.4, 5.2, 5.2, 0], color=LAND)

    def site(column: int, row: int) -> Point:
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
        _arrow(ax, turbine, target, color=ORANGE, linewidth=2, shrinkB=7)
        _turbine(ax, *turbine)

    x, y = site(0, 1)
    hub = y + HUB_HEIGHT
    wake_top = hub + np.array([BLADE_LENGTH, 0.55])
    wake_bottom = hub - np.array([BLADE_LENGTH, 0.55])
    ax.fill_between([x, x + 4.2], wake_bottom, wake_top, color=SKY, alpha=0.3, linewidth=0)
    for height in (hub - 0.3, hub, hub + 0.3):
        _arrow(ax, (0.2, height), (1.05, height), color=BLUE)
    ax.plot(*substation, "s", color="white", markeredgecolor=INK, markeredgewidth=2, markersize=13, zorder=5)
    ax.plot([substation[0], 10.65], [substation[1], 2.05], color=MUTED, linewidth=3, linestyle=(0, (3, 1)))

    labels = {
        "wind": (0.6, 3.05),
        "wake: slower wind": (3.3, hub),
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


def _turbine(ax: Axes, x: float, y: float) -> None:
    """Draw a tower that stands at (x, y), and its three blades."""
    hub = y + HUB_HEIGHT
    ax.plot([x, x], [y, hub], color=INK, linewidth=2, zorder=4)
    ax.plot(x, y, "o", color=INK, markersize=5, zorder=4)
    for angle in np.radians([80, 200, 320]):
        tip_x = x + BLADE_LENGTH * np.cos(angle)
        tip_y = hub + BLADE_LENGTH * np.sin(angle)
        ax.plot([x, tip_x], [hub, tip_y], color=INK, linewidth=1.5, zorder=4)


def _placement_moves() -> Figure:
    start = {(0, 0), (0, 3), (2, 1), (2, 2), (4, 0)}
    outcomes = {
        "The current turbines": start,
        "Swap one site for another": start - {(2, 2)} | {(4, 3)},
        "Remove a turbine": start - {(2, 2)},
        "Add a turbine": start | {(4, 3)},
    }
    figure = Figure(figsize=(9, 2.2), layout="constrained")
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


def _search_loop() -> Figure:
    figure, ax = _canvas(width=12, height=4.3)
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
    boxes = {}
    for step, (text, centre) in steps.items():
        is_question = text.endswith("?")
        look = {"boxstyle": "round,pad=0.6", "facecolor": FAINT if is_question else SEA, "edgecolor": MUTED}
        boxes[step] = ax.text(*centre, text, color=INK, ha="center", va="center", bbox=look).get_bbox_patch()
    for source, target, answer in (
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
    ):
        start, end = steps[source][1], steps[target][1]
        _arrow(ax, start, end, color=INK, patchA=boxes[source], patchB=boxes[target])
        if answer:
            x, y = np.mean([start, end], axis=0)
            white = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            ax.text(x, y, answer, color=BLUE, ha="center", va="center", bbox=white, zorder=5)
    return figure


def _canvas(width: float, height: float) -> tuple[Figure, Axes]:
    """Return a figure with one set of bare axes, which run from 0 to `width` and from 0 to `height`."""
    figure = Figure(figsize=(9, 9 * height / width), layout="constrained")
    ax = figure.subplots()
    ax.set(xlim=(0, width), ylim=(0, height), aspect="equal", xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    return figure, ax


def _arrow(ax: Axes, start: Point, end: Point, **look: Any) -> None:
    ax.annotate("", end, start, arrowprops={"arrowstyle": "-|>", "mutation_scale": 14, **look})
