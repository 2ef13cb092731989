"""Empty figures of the report's width, for the study's figures to draw in."""

from typing import Literal

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

FIGURE_WIDTH = 9.0  # inches


def new_panels(
    *, height: float, rows: int = 1, columns: int = 1, sharey: bool | Literal["col"] = False
) -> tuple[Figure, list[Axes]]:
    """Return a figure that is `height` inches tall, and its grid of panels as a flat list, row by row.

    With `sharey` True all the panels have the same y axis, and with "col" those of each column do.
    """
    figure = Figure(figsize=(FIGURE_WIDTH, height), layout=ConstrainedLayoutEngine(h_pad=0.08))
    return figure, list(figure.subplots(rows, columns, squeeze=False, sharey=sharey).flat)
