"""The wind at hub height, and how it is spread over the directions that a model uses."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from windfarm.errors import InputError
from windfarm.limits import MAX_DIRECTIONS, MAX_SPEEDS
from windfarm.model.arrays import Floats, freeze
from windfarm.model.turbine import Turbine

ROSES = ("nearest", "linear")
DEFAULT_TURBULENCE = 0.07


class Cases(NamedTuple):
    """The wind as a grid of cases."""

    directions: Floats  # degrees, where the wind comes from, clockwise from north
    speeds: Floats  # m/s
    frequency: Floats  # of each direction; sums to 1
    probability: Floats  # [direction, speed]: of each speed, given the direction
    turbulence: Floats  # ambient intensity at each speed
    directional_turbulence: Floats  # [direction, speed]: the same, before it is averaged over the directions

    @property
    def weights(self) -> Floats:
        """The share of the year in each [direction, speed]."""
        return self.frequency[:, None] * self.probability


@dataclass(frozen=True, eq=False)
class Wind:
    """Evenly spaced sectors, each with a frequency and either a Weibull curve or a histogram of speeds.

    Build one with `weibull`, `table` or `series`. Their `turbulence` is one intensity, or rows of (speed, intensity).
    """

    sectors: Floats  # centres in degrees, rising
    frequency: Floats  # sums to 1
    weibull_a: Floats | None
    weibull_k: Floats | None
    speeds: Floats | None
    histogram: Floats | None  # [sector, speed]; each row sums to 1
    turbulence: Floats  # rows of (speed, intensity), perhaps followed by each sector's own intensity

    def __post_init__(self) -> None:
        centres = freeze(self, "sectors", self.sectors) % 360
        if centres.ndim != 1 or not 1 <= len(centres) <= MAX_DIRECTIONS:
            raise InputError(f"a wind rose needs from 1 to {MAX_DIRECTIONS:,} sectors, not {centres.size:,}")
        order = np.argsort(centres)
        centres = freeze(self, "sectors", centres[order])
        for field in ("frequency", "weibull_a", "weibull_k", "histogram"):
            if (given := getattr(self, field)) is not None:
                values = freeze(self, field, given)
                if values.shape[:1] != centres.shape:
                    raise InputError(f"the wind rose has {len(centres)} sectors, but not as many values of {field}")
                if values.min() < 0 or (field.startswith("weibull") and values.min() == 0):
                    raise InputError(f"the wind rose's {field} cannot be {values.min():g}")
                freeze(self, field, values[order])
        if np.abs(centres - centres[0] - np.arange(len(centres)) * 360 / len(centres)).max() > 0.51:
            listed = ", ".join(f"{centre:g}" for centre in centres[:18])
            raise InputError(f"the wind rose's sectors must be evenly spaced round the compass, not at {listed}")
        if self.frequency.sum() == 0:
            raise InputError("the wind rose's frequencies are all zero")
        freeze(self, "frequency", self.frequency / self.frequency.sum())
        if self.speeds is not None and freeze(self, "speeds", self.speeds).size > MAX_SPEEDS:
            raise InputError(f"a wind table may have {MAX_SPEEDS} speeds at most, not {self.speeds.size:,}")
        given = freeze(self, "turbulence", self.turbulence)
        rows = np.array([[0.0, float(given)]]) if given.ndim == 0 else given
        shaped = rows.ndim == 2 and rows.shape[1] in (2, 2 + len(centres)) and len(rows)
        if not shaped or rows[:, 1:].min() <= 0 or rows[:, 1:].max() >= 1:
            raise InputError("turbulence must be one intensity or rows of (speed, intensity), each between 0 and 1")
        if rows.shape[1] > 2:
            rows = rows[:, [0, 1, *(2 + order)]]
        freeze(self, "turbulence", rows[np.argsort(rows[:, 0])])

    @classmethod
    def weibull(
        cls,
        directions: ArrayLike,
        frequency: ArrayLike,
        a: ArrayLike,
        k: ArrayLike,
        turbulence: ArrayLike = DEFAULT_TURBULENCE,
    ) -> "Wind":
        """Sectors with a Weibull scale `a` (m/s) and shape `k`. Frequencies are scaled to sum to 1."""
        centres, shares, scale, shape = (np.asarray(values) for values in (directions, frequency, a, k))
        return cls(centres, shares, scale, shape, None, None, np.asarray(turbulence))

    @classmethod
    def table(
        cls, directions: ArrayLike, speeds: ArrayLike, frequency: ArrayLike, turbulence: ArrayLike = DEFAULT_TURBULENCE
    ) -> "Wind":
        """How often each [direction, speed] occurs. The whole table is scaled to sum to 1."""
        centres, bins, joint = (np.asarray(values, float) for values in (directions, speeds, frequency))
        if joint.shape != (centres.size, bins.size):
            raise InputError(f"a wind table must be {centres.size} directions × {bins.size} speeds, not {joint.shape}")
        if (joint < 0).any() or (bins < 0).any():
            raise InputError("a wind table cannot hold a negative frequency or speed")
        order = np.argsort(bins)
        histogram = _conditional(joint)[:, order]
        return cls(centres, joint.sum(axis=1), None, None, bins[order], histogram, np.asarray(turbulence))

    @classmethod
    def series(
        cls, directions: ArrayLike, speeds: ArrayLike, turbulence: ArrayLike = DEFAULT_TURBULENCE, sectors: int = 36
    ) -> "Wind":
        """Equally weighted records, counted into `sectors` sectors and bins of 1 m/s centred on whole speeds."""
        angle, speed = np.asarray(directions, float), np.asarray(speeds, float)
        if angle.shape != speed.shape or not speed.size or not np.isfinite([angle, speed]).all():
            raise InputError("a wind series needs a direction and a speed in every record")
        if speed.min() < 0 or speed.max() > 100:
            raise InputError(f"wind speeds must lie between 0 and 100 m/s, not {speed.min():g} to {speed.max():g}")
        speed_bin = np.floor(speed + 0.5).astype(int)
        counts = np.zeros((sectors, speed_bin.max() + 1))
        np.add.at(counts, (np.floor(angle * sectors / 360 + 0.5).astype(int) % sectors, speed_bin), 1)
        return cls.table(np.arange(sectors) * 360 / sectors, np.arange(counts.shape[1]), counts, turbulence)

    def cases(self, directions: int, rose: str, turbine: Turbine, others: tuple[Turbine, ...] = ()) -> Cases:
        """Spread the sectors over `directions` directions, evenly spaced from north.

        Weibull curves are counted into bins of ±0.5 m/s about whole speeds; a histogram keeps its own speeds.
        Speeds at which all the turbines stand still are left out.
        """
        blend, share = self._spread(directions, rose)
        frequency, turbines = share @ self.frequency, (turbine, *others)
        if self.weibull_a is not None and self.weibull_k is not None:
            speeds = np.arange(1.0, max(each.speeds[-1] for each in turbines) + 1)
            a, k = (blend @ self.weibull_a)[:, None], (blend @ self.weibull_k)[:, None]
            probability = np.exp(-(((speeds - 0.5) / a) ** k)) - np.exp(-(((speeds + 0.5) / a) ** k))
        else:
            assert self.speeds is not None and self.histogram is not None
            speeds = self.speeds
            probability = _conditional(share * self.frequency) @ self.histogram
        runs = np.any([each.runs(speeds) for each in turbines], axis=0)
        speeds, probability = speeds[runs], probability[:, runs]
        turbulence, *by_sector = (np.interp(speeds, self.turbulence[:, 0], each) for each in self.turbulence.T[1:])
        directional = blend @ np.array(by_sector) if by_sector else np.tile(turbulence, (directions, 1))
        return Cases(np.arange(directions) * 360 / directions, speeds, frequency, probability, turbulence, directional)

    def _spread(self, directions: int, rose: str) -> tuple[Floats, Floats]:
        """Two [direction, sector] matrices: whose curve a direction takes, and its share of each sector's frequency."""
        count = len(self.sectors)
        position = (np.arange(directions) * 360 / directions - self.sectors[0]) * count / 360
        rows, blend = np.arange(directions), np.zeros((directions, count))
        if rose == "linear":
            below = np.floor(position).astype(int)
            np.add.at(blend, (rows, below % count), 1 - (position - below))
            np.add.at(blend, (rows, (below + 1) % count), position - below)
        else:  # a direction on a sector's edge goes to the next sector clockwise
            blend[rows, np.floor(position + 0.5 + 1e-9).astype(int) % count] = 1
        share = blend.copy()
        missed = np.flatnonzero(blend.sum(axis=0) < 1e-9)  # with few directions; their wind must not vanish
        share[np.floor(self.sectors[missed] * directions / 360 + 0.5).astype(int) % directions, missed] = 1
        return blend, share / share.sum(axis=0)


def _conditional(joint: Floats) -> Floats:
    total = joint.sum(axis=1, keepdims=True)
    return joint / np.where(total > 0, total, 1)
