"""The look that all figures share. It is applied to each figure, never to matplotlib's global settings."""

from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay distinct under every common form of colour blindness.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#000000")
ALERT = PALETTE[5]
INK = "#22282E"
MUTED = "#8A949E"
FAINT = "#E3E7EB"
MAP_SIZE = (8.0, 6.0)  # inches
CHART_SIZE = (8.0, 3.4)


def literal(text: object) -> str:
    """Text that matplotlib shows as it stands, rather than reading `$…$` as a formula."""
    return str(text).replace("$", r"\$")


def shortened(name: str) -> str:
    return name if len(name) <= 28 else f"{name[:27]}…"


def axes_or_new(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """The given axes, or those of a new pyplot figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=size, layout="constrained")[1]


def detached_axes(size: tuple[float, float]) -> tuple[Figure, Axes]:
    """A figure that pyplot knows nothing of: it needs no screen, shows in no notebook, and any thread may draw it."""
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots()


def tidy(ax: Axes) -> None:
    """A faint grid behind the data, and no box."""
    ax.grid(color=FAINT, linewidth=0.6)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)


def legend_beside(ax: Axes, handles: Sequence[Artist]) -> None:
    """A legend to the right of the axes, where it hides nothing."""
    labels = [literal(handle.get_label()) for handle in handles]
    ax.legend(handles, labels, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")
