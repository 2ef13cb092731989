"""Figures of a farm, of a layout and of a search.

`plot_farm` maps a farm before any turbine is placed, `plot_layout` maps the turbines and their cables,
`plot_wake_field` maps the wind speed among them, and `plot_trace` shows how a search's objective changed.

Each function draws on the matplotlib axes `ax`, or on a new figure if none are given, and returns the axes. None of
them changes matplotlib's settings.
"""

from windfarm.plots.farm_maps import plot_farm, plot_layout, plot_wake_field
from windfarm.plots.traces import plot_trace

__all__ = ["plot_farm", "plot_layout", "plot_trace", "plot_wake_field"]
