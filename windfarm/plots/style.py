"""The colours, sizes and finishing touches that all figures share.

They are applied to each figure and never to matplotlib's global settings, so a user's own figures keep their look.
"""

from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay distinct under every common form of colour blindness.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
SKY_BLUE = "#56B4E9"
VERMILION = "#D55E00"
YELLOW = "#F0E442"
BLACK = "#000000"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY_BLUE, VERMILION, YELLOW, BLACK)

ALERT = VERMILION  # for what must catch the eye, such as a broken constraint
INK = "#22282E"  # nearly black, for turbines and outlines
MUTED = "#8A949E"  # a middle grey, for what is only context
FAINT = "#E3E7EB"  # a light grey, for grid lines

MAP_SIZE = (8.0, 6.0)  # inches
CHART_SIZE = (8.0, 3.4)
MAX_LABEL_LENGTH = 28  # characters


def escape_mathtext(text: object) -> str:
    """Escape the dollar signs in a text, so that matplotlib does not read `$…$` in a name as a formula."""
    return str(text).replace("$", r"\$")


def short_label(name: str) -> str:
    """Return a name, cut short with an ellipsis if it is too long for a legend or a map."""
    if len(name) <= MAX_LABEL_LENGTH:
        return name
    return f"{name[: MAX_LABEL_LENGTH - 1]}…"


def axes_or_new(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """Return `ax`, or if that is None, the axes of a new pyplot figure of `size` inches."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    _, new_axes = plt.subplots(figsize=size, layout="constrained")
    return new_axes


def detached_axes(size: tuple[float, float]) -> tuple[Figure, Axes]:
    """Return a new figure of `size` inches and its axes, made without pyplot, for a picture that goes to a file.

    Such a figure needs no screen, does not appear in a notebook, and may be drawn on any thread.
    """
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots()


def apply_chart_style(ax: Axes) -> None:
    """Put a faint grid behind a chart's data, and remove the top and the right of its frame."""
    ax.grid(color=FAINT, linewidth=0.6)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)


def add_legend_beside(ax: Axes, handles: Sequence[Artist]) -> None:
    """Add a legend of the labelled artists `handles` to the right of the axes, where it hides nothing."""
    labels = [escape_mathtext(handle.get_label()) for handle in handles]
    ax.legend(handles, labels, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")
