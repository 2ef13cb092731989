"""The last net: a value that no real turbine, wind or farm has draws a warning that names the likely cause."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import KDTree
from scipy.special import gamma

from windfarm.io.parts.turbines import BETZ, specific_power, wind_power
from windfarm.model.arrays import Floats
from windfarm.model.cables import Cable
from windfarm.model.layout import Layout
from windfarm.model.turbine import Turbine
from windfarm.model.wind import Wind


def peak_power_coefficient(turbine: Turbine) -> float:
    """At the curve's own points, but for those near cut-in, where rounding rules."""
    working = (turbine.power_mw >= 0.1 * turbine.rated_mw) & (turbine.speeds > 0.1)
    return float((turbine.power_mw[working] / wind_power(turbine.speeds[working], turbine.diameter)).max(initial=0))


def mean_speed(wind: Wind) -> float:
    if wind.weibull_a is not None and wind.weibull_k is not None:
        return float(wind.frequency @ (wind.weibull_a * gamma(1 + 1 / np.maximum(wind.weibull_k, 0.1))))
    assert wind.histogram is not None and wind.speeds is not None
    return float(wind.frequency @ wind.histogram @ wind.speeds)


def mean_turbulence(wind: Wind) -> float:
    """At the mean speed."""
    return float(np.interp(mean_speed(wind), wind.turbulence[:, 0], wind.turbulence[:, 1]))


def nearest_distances(xy: Floats) -> Floats:
    """From each of two or more positions to the nearest other."""
    return KDTree(xy).query(xy, k=2)[0][:, 1]


def of_turbine(turbine: Turbine) -> Iterator[str]:
    peak, density = peak_power_coefficient(turbine), specific_power(turbine.rated_mw, turbine.diameter)
    if peak > BETZ + 0.01:
        yield f"its power coefficient reaches {peak:.2f}, above the Betz limit; is rotor_diameter the radius?"
    elif not 100 <= density <= 1000:
        yield f"it makes {density:,.0f} W/m², not 200 to 600; is the rotor in feet, or the power in another unit?"
    elif peak < 0.15:
        yield f"its power coefficient is at most {peak:.2f}, not 0.4 to 0.5; are the speeds in km/h or knots?"
    if (thrust := turbine.thrust.max()) < 0.55:
        yield f"its thrust coefficient is at most {thrust:.2f}, not about 0.8; is that column Cp, or a force in MN?"
    elif turbine.thrust[turbine.power_mw.argmax()] > 1.1:
        yield "its thrust coefficient is above 1 at full power; is that column a force in MN?"
    if (last := turbine.speeds[turbine.power_mw > 0][-1]) < 16:
        yield f"it stands still above {last:g} m/s; does the curve stop short of the cut-out speed?"
    if turbine.hub_height is not None and not turbine.diameter / 2 <= turbine.hub_height <= 300:
        yield f"a hub at {turbine.hub_height:g} m does not suit a rotor of {turbine.diameter:g} m; is either in feet?"


def of_wind(wind: Wind) -> Iterator[str]:
    speed = mean_speed(wind)
    if wind.weibull_k is not None and not 1 <= (shape := wind.frequency @ wind.weibull_k) <= 5:
        yield f"its Weibull shape is {shape:.2g}, not about 2; are weibull_a and weibull_k swapped?"
    elif speed > 14:
        yield f"its mean speed is {speed:.1f} m/s, more than at any wind farm; are the speeds in knots, mph or km/h?"
    elif speed < 3.5:
        yield f"its mean speed is only {speed:.1f} m/s; was it measured near the surface, or is the column another?"
    if not 0.01 <= (turbulence := mean_turbulence(wind)) <= 0.35:
        yield f"its turbulence is {turbulence:.2%}, not 4% to 20%; is that a deviation in m/s, or in another unit?"


def of_positions(xy: Floats) -> Iterator[str]:
    if (width := np.ptp(xy, axis=0).max()) > 150_000:
        yield f"the farm is {width / 1000:,.0f} km wide; is a position mistyped, or in another UTM zone?"


def of_layout(layout: Layout, diameter: float | None) -> Iterator[str]:
    yield from of_positions(layout.xy)
    if len(layout) < 8:
        return
    spacing, place = np.median(nearest_distances(layout.xy)), dict(zip(layout.sites, layout.xy, strict=True))
    if diameter and spacing > 18 * diameter:
        yield f"the turbines are {spacing / diameter:.0f} rotor diameters apart, not 4 to 10; is the unit feet?"
    lengths = [np.hypot(*(xy - place[fed])) for xy, fed in zip(layout.xy, layout.feeds, strict=True) if fed in place]
    if len(lengths) > 4 and (length := np.median(lengths)) > 3 * spacing > 0:
        yield f"cables of {length:,.0f} m join turbines that are {spacing:,.0f} m apart; were the positions reordered?"


def of_prices(cables: Sequence[Cable], turbines: Sequence[tuple[float, Turbine]]) -> Iterator[str]:
    if 0 < (price := max((cable.cost_per_m or 0 for cable in cables), default=0)) < 10:
        yield f"no cable costs over €{price:g} a metre; are the prices in thousands?"
    for per_mw in (cost / turbine.rated_mw for cost, turbine in turbines if 0 < cost < 50_000 * turbine.rated_mw):
        yield f"turbine_cost comes to €{per_mw:,.2f} per MW; it is in euros a turbine, not in millions or per kW"
