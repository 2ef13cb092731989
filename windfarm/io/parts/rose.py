"""Build a `Wind` from arrays of directions, speeds and frequencies, whichever file format they came from.

The readers of wind tables and of windIO files both end here, so both get the same checks and warnings.

- A wind *rose* divides the compass into equal *sectors*. A direction is where the wind comes from, in degrees
  clockwise from north, and a sector is known by the direction of its centre.
- A *flow case* is one direction and one speed, with a frequency. A *record* is one measurement of a time series.
- `place` is the file, or the part of one, that a warning names.
- `sectors` is the number of sectors to use where the data do not imply one.
- A Weibull *curve* is the distribution of the wind's speed within one sector.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from windfarm.errors import InputError
from windfarm.io.messages import current_log, warn_at
from windfarm.limits import MAX_DIRECTIONS, MAX_SPEEDS
from windfarm.model.arrays import Floats, Ints
from windfarm.model.wind import HOURS_PER_YEAR, Wind

DEFAULT_SECTORS = 36  # a time series is counted into this many, and a rose of a single direction fills one of them
USUAL_TOTALS = np.array([1, 100, 1000, HOURS_PER_YEAR])  # of frequencies: fractions, per cent, per mille and hours
CENTRE_TOLERANCE = 0.51  # degrees by which a sector's centre may be off, since files round centres to whole degrees
TINY_WEIGHT = 1e-12  # stands in for a frequency of zero


class Climate(NamedTuple):
    """A wind as its file gives it, with what the file says about bringing it to the turbine's hub height."""

    wind: Wind
    height: float | None = None  # in metres, at which the speeds hold
    shear: float | None = None  # the exponent of the power law of speed with height, if the file states one
    fitted_shear: float | None = None  # that exponent as fitted between two heights of a time series
    buoy: bool = False  # whether the file comes from a buoy, which measures a few metres above the sea


def from_weibull(
    place: object, direction: Floats, frequency: Floats, a: Floats, k: Floats, sectors: int = DEFAULT_SECTORS
) -> Wind:
    """Build a wind from rows that each give a direction, its frequency, and a Weibull scale `a` (m/s) and shape `k`.

    Rows for the same sector, such as 0° and 360°, must have the same curve. A sector that no row lists has no wind.
    The exception is a single row at 0°, which is spread over the whole compass, with a warning.
    """
    frequency = _without_repeated_sector(place, direction, frequency)
    _warn_of_unusual_total(place, frequency)
    if direction.tolist() == [0] and sectors > 1:  # the usual way to give one curve for the whole compass
        warn_at(place, "its one sector, at 0°, is spread all round; for a north wind, list the empty sectors too")
        sectors = 1
    centres, sector_of_row = _assign_sectors(place, direction, sectors)
    _check_one_curve_per_sector(sector_of_row, direction, frequency, a, k)

    # An unlisted sector needs some valid curve, and gets the mean. Rows are assigned from the least frequent to the
    # most, so that where several share a sector, the most frequent one has the last word.
    scale = np.full(len(centres), a.mean())
    shape = np.full(len(centres), k.mean())
    order = np.argsort(np.where(frequency == 0, TINY_WEIGHT, frequency))
    scale[sector_of_row[order]] = a[order]
    shape[sector_of_row[order]] = k[order]
    sector_frequency = np.bincount(sector_of_row, weights=frequency, minlength=len(centres))
    return Wind.weibull(centres, sector_frequency, scale, shape)


def _check_one_curve_per_sector(
    sector_of_row: Ints, direction: Floats, frequency: Floats, a: Floats, k: Floats
) -> None:
    """Raise InputError if rows that fall into the same sector differ in their Weibull scale `a` or shape `k`.

    A row with a frequency of zero is ignored, unless all the rows of its sector have that frequency.
    """
    for sector in np.flatnonzero(np.bincount(sector_of_row) > 1):
        rows = sector_of_row == sector
        if frequency[rows].sum() != 0:
            rows &= frequency > 0
        if np.ptp(a[rows]) or np.ptp(k[rows]):
            listed = " and ".join(f"{degrees:g}" for degrees in direction[rows][:2])
            raise InputError(f"{listed} are one direction, but have different Weibull curves; keep one of them")


def from_cases(
    place: object, direction: Floats, speed: Floats, frequency: Floats, sectors: int = DEFAULT_SECTORS
) -> Wind:
    """Build a wind from a list of flow cases. The frequencies of cases with the same direction and speed add up.

    Raises InputError if there are too many distinct directions or speeds, or if the directions fit no rose.
    Frequencies with an unusual total, and sectors that have to be guessed, draw warnings.
    """
    speeds, speed_of_case = np.unique(speed, return_inverse=True)
    direction_count = len(np.unique(direction % 360))
    if direction_count > MAX_DIRECTIONS or len(speeds) > MAX_SPEEDS:
        raise InputError(
            f"{direction_count:,} directions and {len(speeds):,} speeds are too many for a frequency table "
            f"({MAX_DIRECTIONS:,} and {MAX_SPEEDS}); a time series has no frequency column"
        )
    frequency = _without_repeated_sector(place, direction, frequency)
    _warn_of_unusual_total(place, frequency)
    centres, sector_of_case = _assign_sectors(place, direction, sectors)
    joint_frequency = np.zeros((len(centres), len(speeds)))
    np.add.at(joint_frequency, (sector_of_case, speed_of_case), frequency)
    return Wind.table(centres, speeds, joint_frequency)


def from_series(place: object, direction: Floats, speed: Floats, sectors: int = DEFAULT_SECTORS) -> Wind:
    """Build a wind by counting the records of a time series into sectors and speed bins of 1 m/s.

    Records whose direction or speed is NaN are left out with a warning, or refused if they are the majority.
    Directions that look like radians draw a warning too, but are still taken as degrees.
    """
    complete = ~np.isnan(direction + speed)
    if complete.mean() < 0.5:
        raise InputError("most records lack a direction or a speed")
    if not complete.all():
        gap_count = (~complete).sum()
        warn_at(place, f"{gap_count:,} of {len(complete):,} records lack a direction or a speed, and are left out")
    direction = direction[complete]
    speed = speed[complete]
    if _could_be_radians(direction) and len(np.unique(direction)) > 20:  # a few small values may be chance
        warn_at(place, "every direction is below 2π, so they may be in radians; they are taken as degrees")
    current_log().note(f"a time series of {len(speed):,} records, counted into {sectors} sectors and bins of 1 m/s")
    return Wind.series(direction, speed, sectors=sectors)


def with_turbulence(wind: Wind, direction: Floats, speed: Floats, intensity: Floats, weights: Floats) -> Wind:
    """Return `wind` with its turbulence intensity averaged from flow cases or records, which have the given weights.

    Each case or record has a `direction`, a `speed` and an `intensity`. The wind's new turbulence table has a row for
    each distinct speed, which holds that speed and the mean intensity at it. If the intensity varies with direction,
    the row goes on with the mean in each sector. A sector without data at that speed gets the mean over all sectors.
    """
    speeds, speed_index = np.unique(speed, return_inverse=True)
    sector_count = len(wind.sectors)
    sector_index = np.floor((direction - wind.sectors[0]) * sector_count / 360 + 0.5).astype(int) % sector_count
    weights = weights + TINY_WEIGHT  # so that a speed which never occurs still has a mean

    # Differences from the first intensity are averaged, so that a constant intensity suffers no rounding error.
    reference = intensity[0]
    total_weights = np.zeros((len(speeds), sector_count))
    weighted_sums = np.zeros((len(speeds), sector_count))
    np.add.at(total_weights, (speed_index, sector_index), weights)
    np.add.at(weighted_sums, (speed_index, sector_index), weights * (intensity - reference))
    by_speed = weighted_sums.sum(axis=1) / total_weights.sum(axis=1)
    by_sector = np.tile(by_speed[:, None], sector_count)
    np.divide(weighted_sums, total_weights, out=by_sector, where=total_weights > 0)

    columns = [speeds, by_speed + reference]
    varies_with_direction = np.ptp(by_sector, axis=1).max() > 1e-9
    if varies_with_direction:
        columns.append(by_sector + reference)
    return replace(wind, turbulence=np.column_stack(columns))


def with_recorded_turbulence(wind: Wind, direction: Floats, speed: Floats, intensity: Floats) -> Wind | None:
    """Return `wind` with the mean turbulence of a time series at each whole m/s, or None if no record has any.

    Only intensities strictly between 0 and 1 count, because in a calm loggers write 0 or over 100%.
    """
    usable = ~np.isnan(direction + speed) & (intensity > 0) & (intensity < 1)
    if not usable.any():
        return None
    return with_turbulence(wind, direction[usable], speed[usable].round(), intensity[usable], np.ones(usable.sum()))


def scale_speeds(wind: Wind, factor: float) -> Wind:
    """Return the same wind with every speed multiplied by `factor`, as is needed to bring it to another height."""
    if wind.weibull_a is not None:
        return replace(wind, weibull_a=wind.weibull_a * factor)
    assert wind.speeds is not None
    return replace(wind, speeds=wind.speeds * factor)


def _assign_sectors(place: object, direction: Floats, sectors: int) -> tuple[Floats, Ints]:
    """Return the centres of a rose that goes all round the compass, and the index of each direction's sector in it.

    If the distinct directions are evenly spaced all round, they are the centres. Otherwise the file is taken to have
    left out its empty sectors, and `_complete_rose` puts those back with a warning, or raises InputError.
    """
    listed, index_in_listed = np.unique(direction % 360, return_inverse=True)
    # Twelve sectors of 30° are often named by the nearest of the sixteen compass points: N, NNE, ENE, E and so on.
    twelve_centres = np.arange(0, 360, 30, dtype=np.float64)
    if np.array_equal(listed, (twelve_centres / 22.5).round() * 22.5):
        listed = twelve_centres
    even_offsets = np.arange(len(listed)) * 360 / len(listed)
    if len(listed) > 1 and np.abs(listed - listed[0] - even_offsets).max() <= CENTRE_TOLERANCE:
        return listed, index_in_listed
    centres, sector_of_listed = _complete_rose(place, listed, sectors)
    return centres, sector_of_listed[index_in_listed]


def _complete_rose(place: object, listed: Floats, sectors: int) -> tuple[Floats, Ints]:
    """Fit a whole rose to some of its centres, and return all its centres and the index of each `listed` one.

    `listed` is sorted. The smallest gap in it is taken as the width of a sector; a single direction is taken as one
    of `sectors` sectors. The user is warned of that guess. Directions that fit no such rose raise InputError.
    So do radians and sector numbers, which might otherwise pass for a few narrow sectors near north.
    """
    if len(listed) == 1:
        count = sectors
    else:
        smallest_gap = np.diff(listed, append=listed[0] + 360).min()
        count = round(360 / max(smallest_gap, 0.1))  # a gap of 0.1° already gives too many sectors, refused below
    offsets = (listed - listed[0]) * count / 360  # in sectors from the first, so whole numbers if the rose fits
    misfit_degrees = np.abs(offsets - offsets.round()).max() * 360 / count
    tolerance = min(CENTRE_TOLERANCE, 36 / count)  # at most a tenth of a sector
    if _look_like_radians_or_sector_numbers(listed) or count > MAX_DIRECTIONS or misfit_degrees > tolerance:
        shown = ", ".join(f"{centre:g}" for centre in listed[:18])
        raise InputError(
            f"the wind rose's sectors must be evenly spaced round the compass, not at {shown}; "
            "give each one's centre in degrees"
        )
    if count > 1:
        guess = f"so sectors are taken as {360 / count:g}° wide, and the others as empty"
        if len(listed) == 1:
            warn_at(place, f"only {listed[0]:g}° is listed, {guess}; wind_sectors = 1 spreads the wind all round")
        else:
            warn_at(place, f"only {len(listed)} directions are listed, {guess}")
    return listed[0] + np.arange(count) * 360 / count, offsets.round().astype(int) % count


def _look_like_radians_or_sector_numbers(listed: Floats) -> bool:
    """Return whether two or more sorted directions look like radians, or like sector numbers from 0 or from 1."""
    if len(listed) < 2:
        return False
    first_number = 1 if listed[0] > 0 else 0
    return _could_be_radians(listed) or np.array_equal(listed, first_number + np.arange(len(listed)))


def _could_be_radians(direction: Floats) -> bool:
    """Return whether no direction exceeds 2π, allowing for rounding."""
    return bool(np.abs(direction).max() <= 2 * np.pi + 0.01)


def _without_repeated_sector(place: object, direction: Floats, frequency: Floats) -> Floats:
    """Return the frequencies, with those at 360° set to zero if they only repeat those at 0°.

    A rose that lists its first direction again a full turn later either splits that sector in two or repeats it to
    close the circle. It is a repeat if the two frequencies are equal, and the total is nearer to a usual one without
    the second. A warning says which was assumed.
    """
    opening = direction == direction.min()
    closing = direction == direction.min() + 360
    if not closing.any():
        return frequency
    total_fits_better_without = _total_misfit(frequency[~closing].sum()) < _total_misfit(frequency.sum())
    both = f"{direction.min():g} and {direction.max():g}"
    if total_fits_better_without and np.isclose(frequency[closing].sum(), frequency[opening].sum()):
        warn_at(place, f"{both} are one direction, so it is counted once")
        return np.where(closing, 0.0, frequency)
    warn_at(place, f"{both} are one direction, so their frequencies are added")
    return frequency


def _total_misfit(total: float) -> float:
    """Return the relative difference between a total of frequencies and the nearest of the `USUAL_TOTALS`."""
    return np.abs(total / USUAL_TOTALS - 1).min()


def _warn_of_unusual_total(place: object, frequency: Floats) -> None:
    """Warn if the frequencies add up to more than 2% away from every usual total.

    Frequencies are rescaled to fill the year, which would otherwise hide a missing row or a slip. Whole numbers are
    taken as counts, which may have any total, unless their total is near enough to 100 to suggest per cent.
    """
    total = frequency.sum()
    are_counts = (frequency % 1 == 0).all() and not 70 < total < 130
    if total and _total_misfit(total) > 0.02 and not are_counts:
        warn_at(place, f"the frequencies add up to {total:.4g}, not to 1 or 100; they are scaled to fill the year")
