"""Wakes beyond the paper's objective: TurbOPark, interference matrices, and the full model of annual energy.

A deficit is the share of the wind speed that a wake takes away. The source of a wake is the turbine that casts it, and
its target is a turbine that meets it. Lengths are in metres. `WakeModel` below lists every wake model.

The full model, `power_with_waked_thrust`, takes each turbine's thrust at the speed that really reaches it. It gives the
annual energy that is reported. The objective uses the simpler `paper_wakes.power_with_free_stream_thrust`.

A `Fleet` is all the turbines that cast wakes: the farm's own, and then those of neighbouring farms. `Cases` is the wind
as a grid of directions and speeds. Shear is the rise of the wind speed with height. A wake begins `MIN_DOWNSTREAM`
(1 µm) behind its source, so that turbines abreast do not interact.
*The paper* is Butterwick et al. (2023).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, get_args

import numpy as np
from numpy.typing import ArrayLike

from windfarm.errors import InputError, check_number, unknown
from windfarm.limits import MAX_MATRIX_SITES
from windfarm.model.arrays import Floats, finite_array, freeze
from windfarm.model.fleet import MIN_DOWNSTREAM, Fleet, Rotor, shear_ratios, wind_frame
from windfarm.model.paper_wakes import Gaussian, GaussianProfile, Jensen, gaussian_deficit
from windfarm.model.turbine import Turbine, TurbineType
from windfarm.model.wind import HOURS_PER_YEAR, Cases, Wind

if TYPE_CHECKING:
    from windfarm.model.farm import Farm
    from windfarm.model.network import Network


@dataclass(frozen=True)
class TurbOPark(GaussianProfile):
    """Ørsted's Gaussian wake (Nygaard et al. 2022), averaged over the rotor, with an image of it below the sea.

    The image is the wake of a mirrored turbine, which stands for the effect of the sea's surface. The wake widens with
    the turbulence, both the ambient and its own. Its own dies away downstream, so the wake widens ever more slowly and
    lasts for tens of kilometres. The method `deficit`, for a single point, is inherited from `GaussianProfile`.

    Parameters
    ----------
    decay : float
        The metres by which the wake's σ grows per metre downstream, ÷ the turbulence intensity.

    Examples
    --------
    >>> import windfarm as wf
    >>> wake = wf.TurbOPark()
    >>> wake.deficit([1000, 10_000], 0, diameter=200, thrust=0.75, turbulence=0.06).round(2).tolist()
    [0.44, 0.2]
    """

    decay: float = 0.04
    name: ClassVar[str] = "turbopark"
    of_source_wind: ClassVar[bool] = False  # under shear, a deficit is a share of the free wind at the target's hub

    def __post_init__(self) -> None:
        """Refuse a decay unless it is above 0 and at most 1."""
        check_number("the wake decay", self.decay, high=1, above=True)

    def initial_width(self, thrust: ArrayLike) -> Floats:
        """Return ε: the wake's σ at the rotor, in rotor diameters.

        Parameters
        ----------
        thrust : array_like
            The thrust coefficient, C_T. More than 0.96 counts as 0.96, as in PyWake's TurbOPark, since ε would
            otherwise grow without limit as C_T nears 1.

        Returns
        -------
        ndarray
        """
        root = np.sqrt(1 - np.minimum(thrust, 0.96))
        return 0.25 * np.sqrt((1 + root) / (2 * root))

    def frandsen(self, thrust: ArrayLike, turbulence: ArrayLike) -> tuple[Floats, Floats]:
        """Return the two coefficients of Frandsen's model of the turbulence that a wake adds.

        Parameters
        ----------
        thrust, turbulence : array_like
            The thrust coefficient, and the ambient turbulence intensity.

        Returns
        -------
        alpha, beta : ndarray
            The wake's own turbulence is the ambient ÷ (alpha + beta × diameters downstream).
        """
        ambient = np.asarray(turbulence, float)
        return 1.5 * ambient, 0.8 * ambient / np.sqrt(np.maximum(thrust, 1e-12))

    def sigma(self, downstream: ArrayLike, diameter: float, thrust: ArrayLike, turbulence: ArrayLike) -> Floats:
        """Return the standard deviation of the wake's profile: ε, plus the integral of the rate at which it widens.

        Parameters
        ----------
        downstream, diameter : array_like
            The metres behind the source, and the diameter of its rotor.
        thrust, turbulence : array_like
            The source's thrust coefficient, and the ambient turbulence intensity.

        Returns
        -------
        ndarray
            Metres.
        """
        alpha, beta = self.frandsen(thrust, turbulence)
        # The total turbulence is the ambient × √(1 + 1/u²), where u runs from alpha at the rotor to `u_here`.
        u_here = alpha + beta * np.maximum(downstream, 0) / diameter
        root_here = np.sqrt(u_here**2 + 1)
        root_at_rotor = np.sqrt(alpha**2 + 1)
        logarithm = np.log((root_here + 1) * alpha / ((root_at_rotor + 1) * u_here))
        integral = (root_here - root_at_rotor - logarithm) / beta
        return diameter * (self.initial_width(thrust) + self.decay * np.asarray(turbulence, float) * integral)

    def on_rotor(
        self,
        downstream: ArrayLike,
        crosswind: ArrayLike,
        source: Rotor,
        target: Rotor,
        thrust: ArrayLike,
        turbulence: ArrayLike,
    ) -> Floats:
        """Return the deficit that one turbine and its image below the sea cause, on average over another's rotor.

        Parameters
        ----------
        downstream, crosswind : array_like
            The metres by which the target stands behind the source, and to the side of it.
        thrust, turbulence : array_like
            The source's thrust coefficient, and the ambient turbulence intensity.
        source, target : Rotor
            The diameter and hub height of the turbine that casts the wake, and of the one that meets it.

        Returns
        -------
        ndarray
        """
        sigma = self.sigma(downstream, source.diameter, thrust, turbulence)
        radius = target.diameter / 2 / sigma
        direct = mean_over_disc(np.hypot(crosswind, source.height - target.height) / sigma, radius)
        image = mean_over_disc(np.hypot(crosswind, -source.height - target.height) / sigma, radius)
        on_axis = gaussian_deficit(downstream, 0, source.diameter, thrust, sigma)
        return on_axis * np.hypot(direct, image)  # the two merge as all wakes do, by the root of the sum of squares


def mean_over_disc(offset: Floats, radius: Floats) -> Floats:
    """Return the mean of exp(−r²/2) over a disc whose centre is at r = `offset`, to within 1e-8.

    This averages a Gaussian wake over a rotor, with all lengths in units of the wake's σ.
    With a = offset²/2 and b = radius²/2, the mean is the series Σⱼ exp(−b) bʲ/(j + 1)! × Σₖ≤ⱼ exp(−a) aᵏ/k!.
    """
    a = offset**2 / 2
    b = radius**2 / 2
    largest_b = np.max(b, initial=0)
    term_count = int(largest_b + 6 * np.sqrt(largest_b)) + 6  # the terms peak near j = b, with a spread of √b
    outer_term = np.exp(-b)
    inner_term = np.exp(-a)
    inner_sum = inner_term
    total = outer_term * inner_term
    for j in range(1, term_count):
        outer_term = outer_term * b / (j + 1)
        inner_term = inner_term * a / j
        inner_sum = inner_sum + inner_term
        total = total + outer_term * inner_sum
    return total


@dataclass(frozen=True, eq=False)
class Interference:
    """A table of the losses between a farm's sites, which stands in for a wake model. The losses add up.

    Parameters
    ----------
    loss_mw : array_like
        A turbine on site i takes `loss_mw[i, j]` MW from one on site j. The diagonal is zero.

    Examples
    --------
    >>> import windfarm as wf
    >>> wake = wf.Interference([[0, 0.4], [0.1, 0]])
    >>> wake.loss_mw.sum(axis=0).tolist()  # what each of the two sites loses, if both have a turbine
    [0.1, 0.4]
    """

    loss_mw: Floats
    name: ClassVar[str] = "interference"

    def __post_init__(self) -> None:
        """Store the matrix read-only. Refuse one that is not square, is too large, or holds an impossible loss."""
        shape = np.shape(self.loss_mw)
        if len(shape) != 2 or shape[0] != shape[1] or not 1 <= shape[0] <= MAX_MATRIX_SITES:
            raise InputError(f"an interference matrix must be square, up to {MAX_MATRIX_SITES:,} sites, not {shape}")
        matrix = freeze(self, "loss_mw", self.loss_mw)
        wrong = (matrix < 0) | np.diag(matrix.diagonal() != 0)
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            raise InputError(
                f"the interference matrix holds {matrix[row, column]:g} in row {row + 1}, column {column + 1}: "
                "a loss cannot be negative, and a turbine takes nothing from itself"
            )


def power_with_interference(farm: Farm, network: Network, matrix: Interference) -> tuple[Floats, Floats]:
    """Return each turbine's MW after an interference matrix, and its MW in each wind as [direction, turbine, speed].

    A turbine keeps its gross power, less what the others take, and never less than zero. The gross power is its mean
    output without wakes, or by the paper's conventions its nameplate. The matrix knows nothing of the wind, so the
    turbine is taken to lose the same share of its power curve in every direction and at every speed. That second result
    gives the annual energy and the cables' losses.

    `network` is the layout, of which only the turbines' positions and names are used. A turbine that stands on none of
    the farm's sites raises `InputError`. A farm with a matrix always has a single type of turbine.
    """
    sites, on_site = farm.sites.nearest(network.turbine_xy)
    if not on_site.all():
        raise InputError(f"turbine {network.names[on_site.argmin()]} is on no site of the interference matrix")
    losses = matrix.loss_mw[np.ix_(sites, sites)].sum(axis=0)
    power = np.maximum(farm.gross_mw - losses, 0)
    unwaked = np.broadcast_to(farm.turbine_curves[0].power(farm.cases.speeds), farm.cases.probability.shape)
    return power, unwaked[:, None, :] * (power / farm.gross_mw)[:, None]


# Every wake model. Add a new one here. Like `Jensen`, it needs `name`, `decay`, `of_source_wind`, `deficit`, `radius`,
# `reach` and `on_rotor`. If its profile is exactly Gaussian, a subclass of `GaussianProfile` gets the last five by
# giving `sigma`.
WakeModel = Jensen | Gaussian | TurbOPark

WAKES: dict[str, type[WakeModel]] = {model.name: model for model in get_args(WakeModel)}
Wake = WakeModel | Interference


def wake_named(name: str) -> WakeModel:
    """Return the wake model of this name, with its default settings. An unknown name raises `InputError`."""
    if name not in WAKES:
        raise unknown("wake", name, WAKES)
    return WAKES[name]()


def power_with_waked_thrust(fleet: Fleet, cases: Cases, wake: WakeModel) -> Floats:
    """Return the MW of the farm's turbines under the full model, as [direction, turbine, speed].

    The turbines are visited in downwind order, in all directions at once, so that each one's thrust follows its own
    waked inflow. The free speed alone decides whether a turbine runs, so a wake never switches one off.

    A `Gaussian` wake with no fixed `decay` grows with the turbulence. Unless its `added_turbulence` is switched off,
    the strongest wake on a rotor then adds to that turbulence (§3.4 of the paper). The ambient turbulence is each
    direction's own; the objective takes their mean.
    """
    along, across = wind_frame(fleet.xy, cases.directions)
    ambient = cases.directional_turbulence
    ratios = shear_ratios(fleet, wake)  # these make a deficit a share of the free wind at the target's hub
    widest = max(turbine.diameter for turbine in fleet.types)
    all_directions = np.arange(len(cases.directions))
    sum_of_squares = np.zeros((*along.shape, len(cases.speeds)))  # of the lost speeds, in (m/s)²
    added_turbulence = np.zeros_like(sum_of_squares)

    for sources in np.argsort(along, axis=1).T:  # the next turbine downwind, for each direction
        inflow = cases.speeds - np.sqrt(sum_of_squares[all_directions, sources])
        thrust = fleet.thrust(sources, inflow, cases.speeds)
        turbulence = np.hypot(ambient, added_turbulence[all_directions, sources])

        downstream = along - along[all_directions, sources, None]
        crosswind = across - across[all_directions, sources, None]
        # Skip the rotors that lie wholly beyond the wake's sideways reach, at every speed.
        reach = wake.reach(downstream, widest, thrust.max(axis=1)[:, None], turbulence.max(axis=1)[:, None])
        waked = (downstream > MIN_DOWNSTREAM) & (np.abs(crosswind) < reach + widest / 2)  # [direction, turbine]

        # From here on, an array has a row for each direction and turbine that is waked.
        directions, targets = np.nonzero(waked)
        downstream = downstream[waked, None]
        crosswind = crosswind[waked, None]
        source = fleet.rotor(sources[directions])
        target = fleet.rotor(targets)
        deficit = wake.on_rotor(downstream, crosswind, source, target, thrust[directions], turbulence[directions])
        ratio = ratios[fleet.type_indices[sources[directions]], fleet.type_indices[targets], None]
        sum_of_squares[waked] += (deficit * (cases.speeds * ratio)) ** 2

        if isinstance(wake, Gaussian) and wake.decay is None and wake.added_turbulence:
            radius = wake.radius(downstream, source.diameter, thrust[directions], turbulence[directions])
            off_axis = np.hypot(crosswind, source.height - target.height)
            overlap = _share_of_rotor_in_wake(off_axis, target.diameter / 2, radius)
            at_one_diameter = _crespo_hernandez(thrust, ambient)[directions]
            added = overlap * at_one_diameter * (downstream / source.diameter) ** -0.32  # Crespo and Hernández's decay
            added_turbulence[waked] = np.maximum(added_turbulence[waked], added)

    lost_speed = np.sqrt(sum_of_squares[:, : fleet.own_turbine_count])
    return fleet.power(cases.speeds - lost_speed, cases.speeds)


def _crespo_hernandez(thrust: Floats, ambient_turbulence: Floats) -> Floats:
    """Return the turbulence intensity that a wake adds one diameter downstream, after Crespo and Hernández."""
    induction = (1 - np.sqrt(1 - thrust)) / 2
    return 0.73 * induction**0.8325 * ambient_turbulence**-0.0325


def _share_of_rotor_in_wake(distance: Floats, rotor_radius: float, wake_radius: Floats) -> Floats:
    """Return the share of a rotor's disc that lies in a wake's disc, whose centre is `distance` from its own.

    The turbulence that a wake adds at a rotor is scaled by this share.
    """
    distance = np.maximum(distance, 1e-9)

    def segment_area(radius: Floats | float, other_radius: Floats | float) -> Floats:
        """Return the area that the two circles' common chord cuts off one of them. The overlap is two such pieces."""
        cosine = (distance**2 + radius**2 - other_radius**2) / (2 * distance * radius)
        half_angle = np.arccos(np.clip(cosine, -1, 1))
        return radius**2 * (half_angle - np.sin(2 * half_angle) / 2)

    overlap = segment_area(rotor_radius, wake_radius) + segment_area(wake_radius, rotor_radius)
    return overlap / (np.pi * rotor_radius**2)


def aep(
    positions: ArrayLike,
    turbine: Turbine,
    wind: Wind,
    wake: WakeModel | str,
    *,
    directions: int = 360,
    rose: str = "nearest",
) -> float:
    """Return the annual energy of turbines at any positions, after wakes and before cable losses.

    This is the full model, which also gives `Evaluation.aep_gwh`. It needs no farm.

    Parameters
    ----------
    positions : array_like
        One row of easting and northing for each turbine, in metres.
    turbine : Turbine
        The curves and rotor of all the turbines.
    wind : Wind
        The wind at hub height.
    wake : Jensen, Gaussian, TurbOPark or str
        The wake model, or its name: "jensen", "gaussian" or "turbopark".
    directions : int
        How many evenly spaced wind directions to sum over.
    rose : {"nearest", "linear"}
        Whether a direction takes the wind of its own sector, or a blend of the two nearest sectors.

    Returns
    -------
    float
        GWh a year.

    Examples
    --------
    >>> import windfarm as wf
    >>> farm = wf.load("borssele-1")
    >>> round(wf.aep([(0, 0)], farm.turbine, farm.wind, "jensen"), 1)
    40.6
    >>> round(wf.aep([(0, 0), (800, 0)], farm.turbine, farm.wind, "jensen"), 1)
    79.9
    """
    if isinstance(wake, str):
        wake = wake_named(wake)
    if not isinstance(wake, WakeModel):
        raise InputError(f"wake must be a wake model or its name ({', '.join(WAKES)}), not {type(wake).__name__}")
    if not isinstance(turbine, Turbine):
        raise InputError(f"turbine must be a Turbine, such as farm.turbine, not {type(turbine).__name__}")
    if not isinstance(wind, Wind):
        raise InputError(f"wind must be a Wind, such as farm.wind, not {type(wind).__name__}")
    xy = finite_array("positions", positions)
    if xy.ndim != 2 or xy.shape[1] != 2:
        raise InputError(f"positions must be rows of easting and northing, not an array of shape {xy.shape}")

    cases = wind.cases(directions, rose, turbine)
    fleet = Fleet(xy, [TurbineType(turbine.name, turbine)])
    mean_mw = cases.annual_mean(power_with_waked_thrust(fleet, cases, wake))
    return float(mean_mw.sum()) * HOURS_PER_YEAR / 1000
