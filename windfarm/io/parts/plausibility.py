"""Warnings about values that can be read, but that no real turbine, wind or farm has.

These checks are the last defence against a wrong unit or a swapped column. Each `..._warnings` function yields
messages that name the likely cause, and `windfarm.io.instance` shows them to the user. The limits are deliberately
wider than the usual ranges that the messages quote. The report on a farm's inputs also shows the summary figures that
the checks rest on, such as the mean wind speed.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import KDTree
from scipy.special import gamma

from windfarm.io.parts.turbine_curves import BETZ_LIMIT, specific_power, wind_power
from windfarm.model.arrays import Floats
from windfarm.model.cable_types import Cable
from windfarm.model.layout import Layout
from windfarm.model.turbine import Turbine
from windfarm.model.wind import Wind

MIN_TURBINES_TO_JUDGE = 8  # fewer say too little about a layout's typical spacing
MIN_CABLES_TO_JUDGE = 5  # fewer say too little about its typical cable length


def peak_power_coefficient(turbine: Turbine) -> float:
    """Return the largest share of the wind's power that the turbine extracts at any point of its power curve.

    Points below a tenth of the rated power are ignored, because near cut-in the curve's rounding dominates.
    """
    counted = (turbine.power_mw >= 0.1 * turbine.rated_mw) & (turbine.speeds > 0.1)
    coefficients = turbine.power_mw[counted] / wind_power(turbine.speeds[counted], turbine.diameter)
    return float(coefficients.max(initial=0))


def mean_speed(wind: Wind) -> float:
    """Return the mean wind speed over all directions, in m/s.

    Each sector of directions has a `frequency`, and either a Weibull distribution or a histogram of its speeds.
    """
    if wind.weibull_a is not None and wind.weibull_k is not None:
        # The mean of a Weibull distribution is A Γ(1 + 1/k). A tiny k would make Γ overflow.
        sector_means = wind.weibull_a * gamma(1 + 1 / np.maximum(wind.weibull_k, 0.1))
        return float(wind.frequency @ sector_means)
    assert wind.histogram is not None and wind.speeds is not None
    return float(wind.frequency @ wind.histogram @ wind.speeds)


def mean_turbulence(wind: Wind) -> float:
    """Return the ambient turbulence intensity at the mean wind speed."""
    # Each row holds a speed and its intensity. Further columns, if any, are for single sectors of directions.
    speeds, intensities = wind.turbulence[:, :2].T
    return float(np.interp(mean_speed(wind), speeds, intensities))


def nearest_distances(xy: Floats) -> Floats:
    """Return the distance from each position to the nearest other position, or infinity if there is no other."""
    distances, _ = KDTree(xy).query(xy, k=2)
    return distances[:, 1]  # the nearest of all is the position itself


def turbine_warnings(turbine: Turbine) -> Iterator[str]:
    """Yield warnings if a turbine's power, thrust, cut-out speed or hub height is implausible, at most one for each."""
    peak = peak_power_coefficient(turbine)
    watts_per_m2 = specific_power(turbine.rated_mw, turbine.diameter)
    if peak > BETZ_LIMIT + 0.01:
        yield f"its power coefficient reaches {peak:.2f}, above the Betz limit; is rotor_diameter the radius?"
    elif not 100 <= watts_per_m2 <= 1000:
        yield f"it makes {watts_per_m2:,.0f} W/m², not 200 to 600; is the rotor in feet, or the power in another unit?"
    elif peak < 0.15:
        yield f"its power coefficient is at most {peak:.2f}, not 0.4 to 0.5; are the speeds in km/h or knots?"

    max_thrust = turbine.thrust.max()
    thrust_at_full_power = turbine.thrust[turbine.power_mw.argmax()]
    if max_thrust < 0.55:
        yield f"its thrust coefficient is at most {max_thrust:.2f}, not about 0.8; is that column Cp, or a force in MN?"
    elif thrust_at_full_power > 1.1:
        yield "its thrust coefficient is above 1 at full power; is that column a force in MN?"

    cut_out = turbine.speeds[turbine.power_mw > 0][-1]
    if cut_out < 16:
        yield f"it stands still above {cut_out:g} m/s; does the curve stop short of the cut-out speed?"
    if turbine.hub_height is not None and not turbine.diameter / 2 <= turbine.hub_height <= 300:
        yield f"a hub at {turbine.hub_height:g} m does not suit a rotor of {turbine.diameter:g} m; is either in feet?"


def wind_warnings(wind: Wind) -> Iterator[str]:
    """Yield a warning if a wind's speeds are implausible, and another if its turbulence is."""
    speed = mean_speed(wind)
    mean_shape = None if wind.weibull_k is None else wind.frequency @ wind.weibull_k
    if mean_shape is not None and not 1 <= mean_shape <= 5:
        yield f"its Weibull shape is {mean_shape:.2g}, not about 2; are weibull_a and weibull_k swapped?"
    elif speed > 14:
        yield f"its mean speed is {speed:.1f} m/s, more than at any wind farm; are the speeds in knots, mph or km/h?"
    elif speed < 3.5:
        yield f"its mean speed is only {speed:.1f} m/s; was it measured near the surface, or is the column another?"

    turbulence = mean_turbulence(wind)
    if not 0.01 <= turbulence <= 0.35:
        yield f"its turbulence is {turbulence:.2%}, not 4% to 20%; is that a deviation in m/s, or in another unit?"


def position_warnings(xy: Floats) -> Iterator[str]:
    """Yield a warning if positions, in metres, are spread too widely to be those of one farm."""
    width = np.ptp(xy, axis=0).max()
    if width > 150_000:
        yield f"the farm is {width / 1000:,.0f} km wide; is a position mistyped, or in another UTM zone?"


def layout_warnings(layout: Layout, diameter: float | None) -> Iterator[str]:
    """Yield warnings if a layout is implausibly wide, its turbines too far apart, or its cables too long.

    `diameter` is that of the rotor, in metres, or None if it is not known. A small layout is judged only by its width.
    """
    yield from position_warnings(layout.xy)
    if len(layout) < MIN_TURBINES_TO_JUDGE:
        return
    spacing = np.median(nearest_distances(layout.xy))
    if diameter and spacing > 18 * diameter:
        yield f"the turbines are {spacing / diameter:.0f} rotor diameters apart, not 4 to 10; is the unit feet?"

    lengths = _lengths_between_turbines(layout)
    if len(lengths) < MIN_CABLES_TO_JUDGE:
        return
    length = np.median(lengths)
    if spacing > 0 and length > 3 * spacing:
        yield f"cables of {length:,.0f} m join turbines that are {spacing:,.0f} m apart; were the positions reordered?"


def _lengths_between_turbines(layout: Layout) -> list[float]:
    """Return the straight length of each cable that joins two turbines. Cables into a substation are left out."""
    positions = dict(zip(layout.sites, layout.xy, strict=True))
    cables = zip(layout.xy, layout.feeds, strict=True)  # `feeds` names the node to which each turbine's cable runs
    return [np.hypot(*(start - positions[target])) for start, target in cables if target in positions]


def price_warnings(cables: Sequence[Cable], turbines: Sequence[tuple[float, Turbine]]) -> Iterator[str]:
    """Yield warnings about prices of cables or turbines that are too low to be in euros.

    `turbines` holds the price of one turbine, and the turbine, for each turbine type.
    """
    highest_price = max((cable.cost_per_m or 0 for cable in cables), default=0)
    if 0 < highest_price < 10:
        yield f"no cable costs over €{highest_price:g} a metre; are the prices in thousands?"
    for price, turbine in turbines:
        if 0 < price < 50_000 * turbine.rated_mw:
            per_mw = price / turbine.rated_mw
            yield f"turbine_cost comes to €{per_mw:,.2f} per MW; it is in euros a turbine, not in millions or per kW"
