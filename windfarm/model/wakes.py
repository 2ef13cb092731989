"""Wake models: how much one turbine slows the wind at another. Lengths are in metres."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from windfarm.errors import InputError, check_number
from windfarm.limits import MAX_MATRIX_SITES
from windfarm.model.arrays import Floats, freeze

MIN_DOWNSTREAM = 1e-6  # turbines abreast of each other do not interact
GAUSSIAN_REACH = 6.5  # standard deviations; further out the deficit is below 1e-9


class Rotor(NamedTuple):
    """Numbers, or arrays that broadcast."""

    diameter: Any
    height: Any  # of the hub


class _AtHub:
    """A wake whose deficit at the hub stands for the whole rotor."""

    deficit: Any
    of_source_wind: ClassVar[bool] = True  # under shear, the deficit is a share of the free wind at the source's hub

    def on_rotor(
        self,
        downstream: ArrayLike,
        crosswind: ArrayLike,
        source: Rotor,
        target: Rotor,
        thrust: ArrayLike,
        turbulence: ArrayLike,
    ) -> Floats:
        """The share of the wind speed that the wake of `source` takes from `target`. Arguments broadcast."""
        off_axis = np.hypot(crosswind, source.height - target.height)
        return self.deficit(downstream, off_axis, source.diameter, thrust, turbulence)


@dataclass(frozen=True)
class Jensen(_AtHub):
    """The top-hat wake (Eq. 6, 7), which widens by `decay` on each side per metre downstream."""

    decay: float = 0.04
    name: ClassVar[str] = "jensen"

    def __post_init__(self) -> None:
        check_number("the wake decay", self.decay, high=1, above=True)

    def radius(
        self, downstream: ArrayLike, diameter: float, thrust: ArrayLike = 0, turbulence: ArrayLike = 0
    ) -> Floats:
        """Half the wake's width (Eq. 7)."""
        return diameter / 2 + self.decay * np.asarray(downstream, float)

    reach = radius  # how far to the side the wake is felt at all

    def deficit(
        self, downstream: ArrayLike, crosswind: ArrayLike, diameter: float, thrust: ArrayLike, turbulence: ArrayLike = 0
    ) -> Floats:
        """The share of the wind speed that is lost (Eq. 6). Arguments broadcast."""
        radius = self.radius(np.maximum(downstream, 0), diameter)
        inside = (np.asarray(downstream) > MIN_DOWNSTREAM) & (np.abs(crosswind) < radius)
        return (1 - np.sqrt(1 - np.asarray(thrust, float))) * (inside * (diameter / 2 / radius) ** 2)


class _Bell(_AtHub):
    """A wake with a Gaussian profile, whose standard deviation is `sigma`."""

    sigma: Any

    def radius(self, downstream: ArrayLike, diameter: float, thrust: ArrayLike, turbulence: ArrayLike) -> Floats:
        """Half the wake's nominal width: 2σ."""
        return 2 * self.sigma(downstream, diameter, thrust, turbulence)

    def reach(self, downstream: ArrayLike, diameter: float, thrust: ArrayLike, turbulence: ArrayLike) -> Floats:
        """How far to the side the wake is felt at all."""
        return GAUSSIAN_REACH * self.sigma(downstream, diameter, thrust, turbulence)

    def deficit(
        self, downstream: ArrayLike, crosswind: ArrayLike, diameter: float, thrust: ArrayLike, turbulence: ArrayLike
    ) -> Floats:
        """The share of the wind speed that is lost (Eq. 9). Arguments broadcast."""
        return self._at_width(
            downstream, crosswind, diameter, thrust, self.sigma(downstream, diameter, thrust, turbulence)
        )

    @staticmethod
    def _at_width(
        downstream: ArrayLike, off_axis: ArrayLike, diameter: float, thrust: ArrayLike, sigma: Floats
    ) -> Floats:
        centre = 1 - np.sqrt(np.maximum(1 - np.asarray(thrust, float) / 8 * (diameter / sigma) ** 2, 0))
        profile = np.exp(-0.5 * (np.asarray(off_axis, float) / sigma) ** 2)
        return (np.asarray(downstream) > MIN_DOWNSTREAM) * centre * profile


@dataclass(frozen=True)
class Gaussian(_Bell):
    """The wake of Bastankhah and Porté-Agel (Eq. 9, 10).

    By default the growth rate k* follows the turbulence and the initial width ε follows the thrust, after Niayifar
    and Porté-Agel. `decay` and `epsilon` fix them instead. Without `added_turbulence`, the full model too takes only
    the ambient turbulence.
    """

    decay: float | None = None
    epsilon: float | None = None
    added_turbulence: bool = True
    name: ClassVar[str] = "gaussian"

    def __post_init__(self) -> None:
        for name, value in (("the wake decay", self.decay), ("epsilon", self.epsilon)):
            if value is not None:
                check_number(name, value, high=1, above=True)

    def growth(self, turbulence: ArrayLike) -> Floats:
        """k* of Eq. 10."""
        intensity = np.asarray(turbulence, float)
        return 0.3837 * intensity + 0.003678 if self.decay is None else np.full_like(intensity, self.decay)

    def initial_width(self, thrust: ArrayLike) -> Floats:
        """ε of Eq. 10, in rotor diameters."""
        root = np.sqrt(1 - np.asarray(thrust, float))
        return 0.2 * np.sqrt((1 + root) / (2 * root)) if self.epsilon is None else np.full_like(root, self.epsilon)

    def sigma(self, downstream: ArrayLike, diameter: float, thrust: ArrayLike, turbulence: ArrayLike) -> Floats:
        """The standard deviation of the deficit's profile (Eq. 10)."""
        return self.growth(turbulence) * np.maximum(downstream, 0) + self.initial_width(thrust) * diameter


@dataclass(frozen=True)
class TurbOPark(_Bell):
    """Ørsted's Gaussian wake (Nygaard et al. 2022), averaged over the rotor, with an image of it below the sea.

    It widens by `decay` × the turbulence, of which the wake's own share dies away, so it lasts for tens of kilometres.
    """

    decay: float = 0.04
    name: ClassVar[str] = "turbopark"
    of_source_wind: ClassVar[bool] = False

    def __post_init__(self) -> None:
        check_number("the wake decay", self.decay, high=1, above=True)

    def initial_width(self, thrust: ArrayLike) -> Floats:
        """ε, in rotor diameters."""
        root = np.sqrt(1 - np.minimum(thrust, 0.96))
        return 0.25 * np.sqrt((1 + root) / (2 * root))

    def frandsen(self, thrust: ArrayLike, turbulence: ArrayLike) -> tuple[Floats, Floats]:
        """α and β: the wake's own turbulence is the ambient ÷ (α + β × diameters downstream)."""
        ambient = np.asarray(turbulence, float)
        return 1.5 * ambient, 0.8 * ambient / np.sqrt(np.maximum(thrust, 1e-12))

    def sigma(self, downstream: ArrayLike, diameter: float, thrust: ArrayLike, turbulence: ArrayLike) -> Floats:
        """The standard deviation of the deficit's profile: ε, plus the integral of the rate at which it widens."""
        alpha, beta = self.frandsen(thrust, turbulence)
        far = alpha + beta * np.maximum(downstream, 0) / diameter
        here, start = np.sqrt(far**2 + 1), np.sqrt(alpha**2 + 1)
        integral = (here - start - np.log((here + 1) * alpha / ((start + 1) * far))) / beta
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
        """The share of the wind speed that the wake of `source` takes from `target`. Arguments broadcast."""
        sigma = self.sigma(downstream, source.diameter, thrust, turbulence)
        direct, image = (
            mean_over_disc(np.hypot(crosswind, height - target.height) / sigma, target.diameter / 2 / sigma)
            for height in (source.height, -source.height)
        )
        return self._at_width(downstream, 0, source.diameter, thrust, sigma) * np.hypot(direct, image)


def mean_over_disc(offset: Floats, radius: Floats) -> Floats:
    """The mean of exp(−r²/2) over a disc whose centre is at r = `offset`, to within 1e-8.

    With a = offset²/2 and b = radius²/2 it is Σⱼ exp(−b) bʲ/(j + 1)! × Σₖ≤ⱼ exp(−a) aᵏ/k!.
    """
    a, b = offset**2 / 2, radius**2 / 2
    outer, inner = np.exp(-b), np.exp(-a)
    partial, total, most = inner, outer * inner, np.max(b, initial=0)
    for j in range(1, int(most + 6 * np.sqrt(most)) + 6):
        outer, inner = outer * b / (j + 1), inner * a / j
        partial = partial + inner
        total = total + outer * partial
    return total


@dataclass(frozen=True, eq=False)
class Interference:
    """Stands in for a wake model: a turbine on site i takes `loss_mw[i, j]` from one on site j. Losses add up."""

    loss_mw: Floats
    name: ClassVar[str] = "interference"

    def __post_init__(self) -> None:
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


WakeModel = Jensen | Gaussian | TurbOPark
Wake = WakeModel | Interference
WAKES: dict[str, type[WakeModel]] = {model.name: model for model in (Jensen, Gaussian, TurbOPark)}
