"""The maps of a farm, of a layout, and of a layout's wakes, for notebooks and reports.

Each map is put together from the drawing functions in `layers`, which return *handles*: the matplotlib artists that
stand for a layer in the legend. A map's data are in metres, although its ticks read in kilometres. A `Network` is a
layout as a graph, whose nodes are the turbines and then the substations.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from windfarm.errors import InputError, check_number
from windfarm.model.arrays import Floats
from windfarm.model.design_wakes import Interference
from windfarm.model.evaluation import Evaluation
from windfarm.model.farm import Farm
from windfarm.model.fleet import wind_frame
from windfarm.model.network import Network
from windfarm.plots import layers
from windfarm.plots.style import BLUE, MAP_SIZE, MUTED, add_legend_beside, axes_or_new

EMPTY_SITE_COLOUR = "#B9C1C9"
MIN_SIDE_RATIO = 0.4  # a map's shorter side ÷ its longer side, so that a single row of turbines still has a frame
WAKE_GRID_POINTS = 400  # along the longer side of a map of wakes
WAKE_GRID_MARGIN = 8  # rotor diameters of open sea round the layout on that map


def plot_farm(farm: Farm, ax: Axes | None = None, *, legend: bool = True) -> Axes:
    """Draw a map of a farm before any layout: its boundary, exclusion zones, candidate sites and substations.

    Fixed turbines, the cable area, export cables and neighbouring farms are drawn too, if the farm has them.

    Parameters
    ----------
    farm
        The farm to draw.
    ax
        The axes to draw on. By default a new figure is made.
    legend
        Whether to add a legend to the right of the map.

    Returns
    -------
    Axes
        The axes that were drawn on. Their data are in metres, although their ticks read in kilometres.

    Examples
    --------
    >>> import windfarm as wf
    >>> from windfarm.plots import plot_farm
    >>> ax = plot_farm(wf.load("borssele-1"))
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['Candidate site (55)', 'Substation']
    """
    ax = axes_or_new(ax, MAP_SIZE)
    handles = [
        *layers.draw_areas(farm, ax),
        *layers.draw_sites(farm, ax, BLUE),
        *layers.draw_substations(farm, farm.substation_xy, ax),
        *layers.draw_export_cables(farm, farm.substation_xy, ax),
        *layers.draw_neighbours(farm, ax),
    ]
    return _finish_map(ax, handles if legend else [])


def plot_layout(
    evaluation: Evaluation, ax: Axes | None = None, *, legend: bool = True, labels: bool = False, sites: bool = True
) -> Axes:
    """Draw a map of a layout on its farm, with cables coloured by type and whatever breaks a constraint highlighted.

    Parameters
    ----------
    evaluation
        A scored layout: what `evaluate` returns, or the `best` of a search's result.
    ax
        The axes to draw on. By default a new figure is made.
    legend
        Whether to add a legend to the right of the map.
    labels
        Whether to write each turbine's and substation's name beside it.
    sites
        Whether to show the candidate sites that stay empty.

    Returns
    -------
    Axes
        The axes that were drawn on. Their data are in metres, although their ticks read in kilometres.

    Examples
    --------
    >>> import windfarm as wf
    >>> from windfarm.plots import plot_layout
    >>> farm = wf.load("borssele-1").with_options(directions=12, turbines=20)
    >>> ax = plot_layout(wf.solve(farm).best, labels=True)
    >>> ax.get_legend().get_texts()[0].get_text()
    'Turbine (20)'
    >>> ax.figure.savefig("layout.png")
    """
    ax = axes_or_new(ax, MAP_SIZE)
    farm = evaluation.farm
    network = Network.of(farm, evaluation.layout)
    substation_xy = network.substation_xy  # where this layout puts them, which matters if they can move

    handles = layers.draw_turbines(farm, network, ax)
    handles += layers.draw_substations(farm, substation_xy, ax)
    handles += layers.draw_array_cables(evaluation, network, ax)
    handles += layers.draw_export_cables(farm, substation_xy, ax)
    handles += layers.draw_violations(evaluation, network, ax)
    if sites and len(farm.sites) > network.turbine_count:
        handles += layers.draw_sites(farm, ax, EMPTY_SITE_COLOUR)
    handles += layers.draw_areas(farm, ax)
    handles += layers.draw_neighbours(farm, ax)
    if labels:
        layers.draw_names(network, ax)
    return _finish_map(ax, handles if legend else [])


def plot_wake_field(evaluation: Evaluation, direction: float, speed: float, ax: Axes | None = None) -> Axes:
    """Draw a map of the wind speed at hub height in and around a layout, which shows each turbine's wake.

    The speeds come from the farm's wake model, with every turbine's thrust taken at the free wind speed, as it is when
    a layout is scored. They are speeds at points, not means over a rotor, and differences in hub height are ignored.

    Parameters
    ----------
    evaluation
        A scored layout: what `evaluate` returns, or the `best` of a search's result.
    direction
        Where the wind comes from, in degrees clockwise from north, from 0 to 360.
    speed
        The free wind speed, in m/s.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on. Their data are in metres, although their ticks read in kilometres.

    Raises
    ------
    InputError
        If the farm has no wind, or has an interference matrix, a table of losses between sites, in place of a wake
        model.

    Examples
    --------
    >>> import windfarm as wf
    >>> from windfarm.plots import plot_wake_field
    >>> farm = wf.load("borssele-1").with_options(directions=12)
    >>> ax = plot_wake_field(wf.solve(farm).best, direction=240, speed=10)
    >>> ax.get_title()
    'Wind of 10 m/s from 240°'
    """
    check_number("the wind direction", direction, high=360)
    check_number("the wind speed", speed, high=100, above=True)
    farm = evaluation.farm
    network = Network.of(farm, evaluation.layout)
    eastings, northings, wind_speeds = _wake_field(farm, network, direction, speed)

    ax = axes_or_new(ax, MAP_SIZE)
    west, east = eastings[0], eastings[-1]
    south, north = northings[0], northings[-1]
    image = ax.imshow(
        wind_speeds, origin="lower", extent=(west, east, south, north), cmap="Blues_r", vmin=speed / 2, vmax=speed
    )
    ax.figure.colorbar(image, ax=ax, label="Wind speed at hub height (m/s)", extend="min", shrink=0.8)
    layers.draw_turbines(farm, network, ax)
    layers.draw_substations(farm, network.substation_xy, ax)
    layers.draw_neighbours(farm, ax)
    ax.set(xlim=(west, east), ylim=(south, north))
    ax.set_title(f"Wind of {speed:g} m/s from {direction:g}°")
    return _finish_map(ax, handles=[])


def _finish_map(ax: Axes, handles: Sequence[Artist]) -> Axes:
    """Give a map its limits, an equal aspect, axes that read in kilometres, and a legend if there are any `handles`."""
    if not ax.images:  # a map of wakes keeps the limits of its image
        centre = ax.dataLim.get_points().mean(axis=0)
        min_side = max(ax.dataLim.size) * MIN_SIDE_RATIO
        ax.update_datalim([centre - min_side / 2, centre + min_side / 2])
        ax.autoscale_view()
    ax.set(xlabel="Easting (km)", ylabel="Northing (km)", aspect="equal")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda metres, _: f"{round(metres / 1000, 4):.10g}"))
    ax.spines[:].set_color(MUTED)
    if handles:
        add_legend_beside(ax, handles)
    return ax


def _wake_field(farm: Farm, network: Network, direction: float, speed: float) -> tuple[Floats, Floats, Floats]:
    """Compute the waked wind speed on a grid over a layout, in a free wind of `speed` m/s from `direction` degrees.

    Every turbine casts a wake, those of neighbouring farms too. Where wakes overlap, their deficits (the shares of the
    free wind speed that they take away) merge as the root of the sum of their squares.

    Return the grid's eastings, its northings, and the wind speeds as [northing, easting]. Raise `InputError` if the
    farm has no wind or no wake model.
    """
    wake = farm.wake
    if farm.turbine is None or farm.wind is None or isinstance(wake, Interference):
        raise InputError(f"{farm.name} has no wake model, and so no wake field")
    eastings, northings = _wake_grid(farm, network)
    grid_xy = np.stack(np.meshgrid(eastings, northings), axis=-1).reshape(-1, 2)

    # The fleet is the layout's turbines and the neighbours'. `wind_frame` gives metres along and across the wind from
    # the first point, so the fleet and the grid go through it together, to share that origin.
    fleet = farm.fleet(network.turbine_xy, network.type_indices)
    turbine_count = len(fleet.xy)
    points = np.vstack([fleet.xy, grid_xy])
    (along_wind,), (across_wind,) = wind_frame(points, direction)

    # `thrust` takes each turbine's inflow and then the free wind speed. As when a layout is scored, the two are equal.
    free_speed = np.array([speed])
    thrusts = fleet.thrust(np.arange(turbine_count), free_speed, free_speed)[:, 0]
    turbulence = np.interp(speed, farm.wind.turbulence[:, 0], farm.wind.turbulence[:, 1])  # rows of (speed, intensity)
    squared_deficits = np.zeros(len(points))
    for source, thrust in enumerate(thrusts):
        diameter = fleet.types[fleet.type_indices[source]].diameter
        downstream = along_wind - along_wind[source]
        crosswind = across_wind - across_wind[source]
        # `reach` is how many metres to the side the wake is felt at all, so points further out can be skipped.
        in_wake = np.abs(crosswind) < wake.reach(downstream, diameter, thrust, turbulence)
        deficits = wake.deficit(downstream[in_wake], crosswind[in_wake], diameter, thrust, turbulence)
        squared_deficits[in_wake] += deficits**2

    share_left = np.maximum(1 - np.sqrt(squared_deficits[turbine_count:]), 0)
    return eastings, northings, speed * share_left.reshape(len(northings), len(eastings))


def _wake_grid(farm: Farm, network: Network) -> tuple[Floats, Floats]:
    """Return the eastings and the northings of a grid of square cells that covers a layout and a margin round it."""
    type_count = len(farm.type_rated_mw)  # the farm's own turbine types come before those of its neighbours
    largest_diameter = max(turbine.diameter for turbine in farm.turbine_curves[:type_count])
    margin = WAKE_GRID_MARGIN * largest_diameter
    west, south = network.xy.min(axis=0) - margin
    east, north = network.xy.max(axis=0) + margin
    step = max(east - west, north - south) / WAKE_GRID_POINTS
    return np.arange(west, east, step), np.arange(south, north, step)
