"""Figures. Each function takes `ax` and returns it, and none changes matplotlib's settings."""

from windfarm.plots.maps import plot_farm, plot_layout, plot_trace, plot_wake_field

__all__ = ["plot_farm", "plot_layout", "plot_trace", "plot_wake_field"]
