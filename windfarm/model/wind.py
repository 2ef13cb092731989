"""The wind at hub height, and how it is spread over the directions that a model uses.

A wind rose divides the compass into evenly spaced sectors, each with a frequency and a distribution of speeds. Energy
is summed over a grid of cases, each one direction at one speed, and there may be more or fewer directions than
sectors. A direction is where the wind comes from, in degrees clockwise from north. Speeds are in m/s.

`freeze(self, field, value)` stores a read-only copy of `value` in a field of a frozen dataclass, and returns that copy.
It raises `InputError` for anything but finite numbers.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from windfarm.errors import InputError, check_integer, unknown
from windfarm.limits import MAX_DIRECTIONS, MAX_SPEEDS
from windfarm.model.arrays import Floats, Ints, freeze
from windfarm.model.turbine import Turbine

HOURS_PER_YEAR = 8760
ROSES = ("nearest", "linear")  # the ways to interpolate between sectors
DEFAULT_TURBULENCE = 0.07
SECTOR_TOLERANCE = 0.51  # degrees by which a sector's centre may be off, since files round it to a whole degree


class Cases(NamedTuple):
    """The wind as a grid of directions and speeds. Speeds at which no turbine runs are left out."""

    directions: Floats
    speeds: Floats
    frequency: Floats  # of each direction; sums to 1
    probability: Floats  # [direction, speed]: of each speed, given the direction; a row may sum to less than 1
    turbulence: Floats  # the ambient intensity at each speed
    directional_turbulence: Floats  # [direction, speed]: the same, before it is averaged over the directions

    @property
    def weights(self) -> Floats:
        """The share of the year in each [direction, speed]. In the rest of the year, no turbine runs."""
        return self.frequency[:, None] * self.probability

    def annual_mean(self, by_case: Floats) -> Floats:
        """Return each turbine's mean over the year, of a quantity that is given as [direction, turbine, speed].

        The weights may sum to less than 1, since the speeds at which no turbine runs are left out. The quantity counts
        as zero at those speeds, which is right for a power or a cable's loss.
        """
        return np.einsum("dts,ds->t", by_case, self.weights)


@dataclass(frozen=True, eq=False)
class Wind:
    """A wind rose: evenly spaced sectors, each with a frequency and either a Weibull curve or a histogram of speeds.

    Build one with `Wind.weibull`, `Wind.table` or `Wind.series`.

    Attributes
    ----------
    sectors : ndarray
        The centre of each sector, rising: where the wind comes from, in degrees clockwise from north.
    frequency : ndarray
        The share of the year in each sector.
    weibull_a, weibull_k : ndarray or None
        Each sector's Weibull scale, in m/s, and shape.
    speeds, histogram : ndarray or None
        In place of Weibull curves: speeds in m/s, and their probabilities as [sector, speed]. Each row sums to 1.
    turbulence : ndarray
        Rows of a speed and its turbulence intensity. Each sector's own intensity may follow in further columns.

    Examples
    --------
    >>> import windfarm as wf
    >>> wind = wf.Wind.weibull([0, 90, 180, 270], frequency=[1, 1, 2, 4], a=[8, 9, 10, 11], k=[2, 2, 2, 2])
    >>> wind.frequency.tolist()
    [0.125, 0.125, 0.25, 0.5]
    """

    sectors: Floats
    frequency: Floats
    weibull_a: Floats | None
    weibull_k: Floats | None
    speeds: Floats | None
    histogram: Floats | None
    turbulence: Floats

    def __post_init__(self) -> None:
        """Check the rose, sort its sectors, and scale its frequencies to sum to 1."""
        centres = freeze(self, "sectors", self.sectors) % 360
        if centres.ndim != 1 or not 1 <= len(centres) <= MAX_DIRECTIONS:
            raise InputError(f"a wind rose needs from 1 to {MAX_DIRECTIONS:,} sectors, not {centres.size:,}")
        order = np.argsort(centres)
        freeze(self, "sectors", centres[order])
        for field in ("frequency", "weibull_a", "weibull_k", "histogram"):
            if getattr(self, field) is not None:
                self._freeze_by_sector(field, order)
        _check_evenly_spaced(self.sectors)
        if self.frequency.sum() == 0:
            raise InputError("the wind rose's frequencies are all zero")
        freeze(self, "frequency", self.frequency / self.frequency.sum())
        self._freeze_speeds()
        self._freeze_turbulence(order)

    def _freeze_by_sector(self, field: str, order: Ints) -> None:
        """Check a field that has a value or a row for each sector, and store it read-only, sorted like the sectors.

        `order` holds the indices that sort the sectors by direction. Nothing may be negative, and a Weibull parameter
        may not be zero either.
        """
        values = freeze(self, field, getattr(self, field))
        dimensions = 2 if field == "histogram" else 1
        if values.ndim != dimensions or len(values) != len(order):
            raise InputError(f"the wind rose has {len(order)} sectors, but not as many values of {field}")
        if values.min() < 0 or (field.startswith("weibull") and values.min() == 0):
            raise InputError(f"the wind rose's {field} cannot be {values.min():g}")
        freeze(self, field, values[order])

    def _freeze_speeds(self) -> None:
        """Store the histogram's speeds, and check that the rose has either a histogram or both Weibull parameters."""
        if self.speeds is not None and freeze(self, "speeds", self.speeds).size > MAX_SPEEDS:
            raise InputError(f"a wind table may have {MAX_SPEEDS} speeds at most, not {self.speeds.size:,}")
        if self.weibull_a is not None and self.weibull_k is not None:
            return
        if self.speeds is None or self.histogram is None or self.histogram.shape[1:] != self.speeds.shape:
            raise InputError("a wind needs both Weibull parameters, or a histogram with a column for each speed")
        if (self.speeds < 0).any():
            raise InputError("a wind table cannot hold a negative frequency or speed")

    def _freeze_turbulence(self, order: Ints) -> None:
        """Check the turbulence, and store it as rows of (speed, intensity) by rising speed.

        The intensity is that of all directions together. If each sector's own intensity follows in a further column,
        those columns are sorted like the sectors, by the indices `order`.
        """
        rows = freeze(self, "turbulence", self.turbulence)
        if rows.ndim == 0:  # one intensity for all speeds
            rows = np.array([[0.0, float(rows)]])
        is_table = rows.ndim == 2 and len(rows) > 0 and rows.shape[1] in (2, 2 + len(order))
        if not is_table or rows[:, 1:].min() <= 0 or rows[:, 1:].max() >= 1:
            raise InputError("turbulence must be one intensity or rows of (speed, intensity), each between 0 and 1")
        if rows.shape[1] > 2:
            rows = np.hstack([rows[:, :2], rows[:, 2:][:, order]])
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
        """Make a wind from a Weibull curve for each sector.

        Parameters
        ----------
        directions : array_like
            The sectors' evenly spaced centres: where the wind comes from, in degrees clockwise from north.
        frequency : array_like
            How often the wind is in each sector. The values are scaled to sum to 1.
        a, k : array_like
            Each sector's Weibull scale, in m/s, and shape.
        turbulence : float or array_like
            One turbulence intensity, or rows of (speed, intensity).

        Returns
        -------
        Wind
        """
        return cls(
            sectors=np.asarray(directions),
            frequency=np.asarray(frequency),
            weibull_a=np.asarray(a),
            weibull_k=np.asarray(k),
            speeds=None,
            histogram=None,
            turbulence=np.asarray(turbulence),
        )

    @classmethod
    def table(
        cls, directions: ArrayLike, speeds: ArrayLike, frequency: ArrayLike, turbulence: ArrayLike = DEFAULT_TURBULENCE
    ) -> "Wind":
        """Make a wind from a table of how often each direction and speed occur together.

        Parameters
        ----------
        directions : array_like
            The sectors' evenly spaced centres: where the wind comes from, in degrees clockwise from north.
        speeds : array_like
            In m/s.
        frequency : array_like
            A row for each direction and a column for each speed. The whole table is scaled to sum to 1.
        turbulence : float or array_like
            One turbulence intensity, or rows of (speed, intensity).

        Returns
        -------
        Wind
        """
        centres = np.asarray(directions, float)
        bins = np.asarray(speeds, float)
        joint = np.asarray(frequency, float)
        if joint.shape != (centres.size, bins.size):
            raise InputError(f"a wind table must be {centres.size} directions × {bins.size} speeds, not {joint.shape}")
        if (joint < 0).any() or (bins < 0).any():
            raise InputError("a wind table cannot hold a negative frequency or speed")
        order = np.argsort(bins)
        return cls(
            sectors=centres,
            frequency=joint.sum(axis=1),
            weibull_a=None,
            weibull_k=None,
            speeds=bins[order],
            histogram=_normalised_rows(joint)[:, order],
            turbulence=np.asarray(turbulence),
        )

    @classmethod
    def series(
        cls, directions: ArrayLike, speeds: ArrayLike, turbulence: ArrayLike = DEFAULT_TURBULENCE, sectors: int = 36
    ) -> "Wind":
        """Make a wind by counting equally weighted records into sectors, and into bins centred on whole m/s.

        Parameters
        ----------
        directions, speeds : array_like
            For each record: where the wind comes from, in degrees clockwise from north, and its speed in m/s.
        turbulence : float or array_like
            One turbulence intensity, or rows of (speed, intensity).
        sectors : int
            How many sectors to count into. The first is centred on north.

        Returns
        -------
        Wind
        """
        check_integer("the number of sectors", sectors, 1, MAX_DIRECTIONS)
        angle = np.asarray(directions, float)
        speed = np.asarray(speeds, float)
        if angle.shape != speed.shape or not speed.size or not np.isfinite([angle, speed]).all():
            raise InputError("a wind series needs a direction and a speed in every record")
        if speed.min() < 0 or speed.max() > 100:
            raise InputError(f"wind speeds must lie between 0 and 100 m/s, not {speed.min():g} to {speed.max():g}")
        speed_bin = np.floor(speed + 0.5).astype(int)
        counts = np.zeros((sectors, speed_bin.max() + 1))
        np.add.at(counts, (_nearest_direction(angle, sectors), speed_bin), 1)
        return cls.table(_even_directions(sectors), np.arange(counts.shape[1]), counts, turbulence)

    def cases(self, directions: int, rose: str, turbine: Turbine, others: tuple[Turbine, ...] = ()) -> Cases:
        """Spread the sectors over a grid of directions and speeds, for summing energy.

        Weibull curves are counted into bins of ±0.5 m/s about whole speeds, and a histogram keeps its own speeds.
        With fewer directions than sectors, a direction takes the mixture of the sectors that it stands for. The energy
        before wakes is then the same as over the sectors themselves, but wake losses still depend on the directions.

        Parameters
        ----------
        directions : int
            How many directions, evenly spaced from north.
        rose : {"nearest", "linear"}
            Whether a direction takes the wind of its own sector, or a blend of the two nearest sectors.
        turbine : Turbine
            Speeds at which it stands still are left out.
        others : tuple of Turbine
            The farm's other types of turbine. A speed is kept if any of these runs at it.

        Returns
        -------
        Cases
            A named tuple of arrays. Its `weights` are the share of the year in each [direction, speed]. They sum to
            less than 1 if speeds are left out.
        """
        check_integer("directions", directions, 1, MAX_DIRECTIONS)
        if rose not in ROSES:
            raise unknown("rose", rose, ROSES)
        turbines = (turbine, *others)
        blend = self._interpolation_weights(directions, rose)
        share = self._frequency_shares(blend)
        merges_sectors = directions < len(self.sectors)

        speeds, histogram = self._histogram(top_speed=max(curve.speeds[-1] for curve in turbines))
        # Blend the Weibull parameters, or else mix the sectors' histograms by the wind that each gives the direction.
        if self.weibull_a is not None and self.weibull_k is not None and not merges_sectors:
            probability = _weibull_bins(blend @ self.weibull_a, blend @ self.weibull_k, speeds)
        else:
            probability = _normalised_rows(share * self.frequency) @ histogram
        runs = np.any([curve.runs(speeds) for curve in turbines], axis=0)
        speeds = speeds[runs]

        table_speeds, *columns = self.turbulence.T
        turbulence, *by_sector = (np.interp(speeds, table_speeds, column) for column in columns)
        directional = blend @ np.array(by_sector) if by_sector else np.tile(turbulence, (directions, 1))
        if by_sector and merges_sectors:  # weigh each sector by how often it has the speed, wherever any has it
            joint = self.frequency[:, None] * histogram[:, runs]
            weight = share @ joint
            np.divide(share @ (joint * by_sector), weight, out=directional, where=weight > 0)

        return Cases(
            directions=_even_directions(directions),
            speeds=speeds,
            frequency=share @ self.frequency,
            probability=probability[:, runs],
            turbulence=turbulence,
            directional_turbulence=directional,
        )

    def _histogram(self, top_speed: float) -> tuple[Floats, Floats]:
        """Return speeds, and their probabilities as [sector, speed]. Weibull curves are binned up to `top_speed`."""
        if self.weibull_a is not None and self.weibull_k is not None:
            speeds = np.arange(1.0, top_speed + 1)
            return speeds, _weibull_bins(self.weibull_a, self.weibull_k, speeds)
        assert self.speeds is not None and self.histogram is not None
        return self.speeds, self.histogram

    def _interpolation_weights(self, directions: int, rose: str) -> Floats:
        """Return, as [direction, sector], the weights with which a direction blends the sectors. Rows sum to 1."""
        sector_count = len(self.sectors)
        position = (_even_directions(directions) - self.sectors[0]) * sector_count / 360  # in sectors, from the first
        rows = np.arange(directions)
        blend = np.zeros((directions, sector_count))
        if rose == "linear":
            below = np.floor(position).astype(int)
            np.add.at(blend, (rows, below % sector_count), 1 - (position - below))
            np.add.at(blend, (rows, (below + 1) % sector_count), position - below)
        else:  # a direction on a sector's edge goes to the next sector clockwise
            nearest = np.floor(position + 0.5 + 1e-9).astype(int)
            blend[rows, nearest % sector_count] = 1
        return blend

    def _frequency_shares(self, blend: Floats) -> Floats:
        """Return, as [direction, sector], each direction's share of each sector's frequency. Columns sum to 1.

        A sector is shared in proportion to the interpolation weights `blend`. With few directions a sector may have
        no weight at all. Its wind must not vanish, so all of it goes to the nearest direction.
        """
        share = blend.copy()
        skipped = np.flatnonzero(blend.sum(axis=0) < 1e-9)
        share[_nearest_direction(self.sectors[skipped], len(blend)), skipped] = 1
        return share / share.sum(axis=0)


def _even_directions(count: int) -> Floats:
    """Return `count` directions in degrees, evenly spaced from north."""
    return np.arange(count) * 360 / count


def _nearest_direction(degrees: Floats, count: int) -> Ints:
    """Return, for each angle, the index of the nearest of `count` directions that are evenly spaced from north."""
    return np.floor(degrees * count / 360 + 0.5).astype(int) % count


def _check_evenly_spaced(centres: Floats) -> None:
    """Refuse rising sector centres that do not divide the compass evenly.

    `Wind.cases` finds a direction's sector by assuming that all sectors are equally wide.
    """
    if np.abs(centres - centres[0] - _even_directions(len(centres))).max() > SECTOR_TOLERANCE:
        listed = ", ".join(f"{centre:g}" for centre in centres[:18])
        raise InputError(f"the wind rose's sectors must be evenly spaced round the compass, not at {listed}")


def _weibull_bins(scale: Floats, shape: Floats, speeds: Floats) -> Floats:
    """Return the probability of a wind within 0.5 m/s of each speed, as [Weibull curve, speed]."""

    def probability_above(speed: Floats) -> Floats:
        return np.exp(-((speed / scale[:, None]) ** shape[:, None]))

    return probability_above(speeds - 0.5) - probability_above(speeds + 0.5)


def _normalised_rows(table: Floats) -> Floats:
    """Scale each row to sum to 1. A row of zeros stays as it is.

    This turns the frequencies of a sector or a direction into probabilities within it. One with no wind has none.
    """
    total = table.sum(axis=1, keepdims=True)
    return table / np.where(total > 0, total, 1)
