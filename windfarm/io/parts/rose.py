"""From directions, speeds and frequencies to a Wind, whichever format they came in."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from windfarm.errors import InputError
from windfarm.io.messages import record, warn_at
from windfarm.limits import MAX_DIRECTIONS, MAX_SPEEDS
from windfarm.model.arrays import Floats, Ints
from windfarm.model.energy import HOURS_PER_YEAR
from windfarm.model.wind import Wind

SECTORS = 36  # into which a series is counted, and of which a single direction fills one
WHOLES = np.array([1, 100, 1000, HOURS_PER_YEAR])  # what frequencies add up to


class Climate(NamedTuple):
    """A wind as its file has it."""

    wind: Wind
    height: float | None = None  # m
    shear: float | None = None  # as stated
    fitted_shear: float | None = None  # between two heights of a series
    buoy: bool = False  # which measures a few metres above the sea


def from_weibull(
    place: object, direction: Floats, frequency: Floats, a: Floats, k: Floats, sectors: int = SECTORS
) -> Wind:
    frequency = _without_closing_sector(place, direction, frequency)
    _check_total(place, frequency)
    if direction.tolist() == [0] and sectors > 1:  # the usual way to give one curve for the whole compass
        warn_at(place, "its one sector, at 0°, is spread all round; for a north wind, list the empty sectors too")
        sectors = 1
    centres, sector = _sectors(place, direction, sectors)
    weights = frequency + 1e-12 * (frequency == 0)
    for index in np.flatnonzero(np.bincount(sector) > 1):
        same = (sector == index) & ((frequency > 0) | (frequency[sector == index].sum() == 0))
        if np.ptp(a[same]) or np.ptp(k[same]):
            listed = " and ".join(f"{each:g}" for each in direction[same][:2])
            raise InputError(f"{listed} are one direction, but have different Weibull curves; keep one of them")
    order = np.argsort(weights)  # so that a sector's heaviest row is the last to be assigned
    scale, shape = np.full(len(centres), a.mean()), np.full(len(centres), k.mean())
    scale[sector[order]], shape[sector[order]] = a[order], k[order]
    return Wind.weibull(centres, np.bincount(sector, frequency, len(centres)), scale, shape)


def from_cases(place: object, direction: Floats, speed: Floats, frequency: Floats, sectors: int = SECTORS) -> Wind:
    """Cases of one direction and speed add up."""
    speeds, column = np.unique(speed, return_inverse=True)
    if (count := len(np.unique(direction % 360))) > MAX_DIRECTIONS or len(speeds) > MAX_SPEEDS:
        raise InputError(
            f"{count:,} directions and {len(speeds):,} speeds are too many for a frequency table "
            f"({MAX_DIRECTIONS:,} and {MAX_SPEEDS}); a time series has no frequency column"
        )
    frequency = _without_closing_sector(place, direction, frequency)
    _check_total(place, frequency)
    centres, sector = _sectors(place, direction, sectors)
    joint = np.zeros((len(centres), len(speeds)))
    np.add.at(joint, (sector, column), frequency)
    return Wind.table(centres, speeds, joint)


def from_series(place: object, direction: Floats, speed: Floats, sectors: int = SECTORS) -> Wind:
    """Records with a gap, as NaN, are left out."""
    whole = ~np.isnan(direction + speed)
    if whole.mean() < 0.5:
        raise InputError("most records lack a direction or a speed")
    if not whole.all():
        warn_at(place, f"{(~whole).sum():,} of {len(whole):,} records lack a direction or a speed, and are left out")
    if _are_radians(direction[whole]) and len(np.unique(direction[whole])) > 20:
        warn_at(place, "every direction is below 2π, so they may be in radians; they are taken as degrees")
    record().note(f"a time series of {whole.sum():,} records, counted into {sectors} sectors and bins of 1 m/s")
    return Wind.series(direction[whole], speed[whole], sectors=sectors)


def with_turbulence(wind: Wind, direction: Floats, speed: Floats, intensity: Floats, weights: Floats) -> Wind:
    """The mean intensity at each speed, and each sector's own where they differ, from cases or records."""
    speeds, row = np.unique(speed, return_inverse=True)
    count, weights = len(wind.sectors), weights + 1e-12
    sector = np.floor((direction - wind.sectors[0]) * count / 360 + 0.5).astype(int) % count
    totals, sums = np.zeros((2, len(speeds), count))
    np.add.at(totals, (row, sector), weights)
    np.add.at(sums, (row, sector), weights * (intensity - intensity[0]))  # so that a constant stays exact
    mean = sums.sum(axis=1) / totals.sum(axis=1)
    own = np.divide(sums, totals, out=np.tile(mean[:, None], count), where=totals > 0)
    columns = [mean, own] if np.ptp(own, axis=1).max() > 1e-9 else [mean]
    return replace(wind, turbulence=np.column_stack([speeds, np.column_stack(columns) + intensity[0]]))


def with_recorded_turbulence(wind: Wind, direction: Floats, speed: Floats, intensity: Floats) -> Wind | None:
    """None if no record of the series tells of it. In a calm, loggers write 0 or over 100%."""
    if not (known := ~np.isnan(direction + speed) & (intensity > 0) & (intensity < 1)).any():
        return None
    return with_turbulence(wind, direction[known], speed[known].round(), intensity[known], np.ones(known.sum()))


def faster(wind: Wind, factor: float) -> Wind:
    """The same wind with every speed multiplied by `factor`."""
    if wind.weibull_a is not None:
        return replace(wind, weibull_a=wind.weibull_a * factor)
    assert wind.speeds is not None
    return replace(wind, speeds=wind.speeds * factor)


def _sectors(place: object, direction: Floats, sectors: int) -> tuple[Floats, Ints]:
    """Centres all round the compass, and the sector of each direction. Those that are not listed are empty."""
    listed, index = np.unique(direction % 360, return_inverse=True)
    if np.array_equal(listed, (np.arange(12) * 30 / 22.5).round() * 22.5):  # twelve, named N, NNE, ENE, E and so on
        listed = np.arange(0, 360, 30, dtype=np.float64)
    if len(listed) > 1 and np.abs(listed - listed[0] - np.arange(len(listed)) * 360 / len(listed)).max() <= 0.51:
        return listed, index
    count = sectors if len(listed) == 1 else round(360 / max(np.diff(listed, append=listed[0] + 360).min(), 0.1))
    steps = (listed - listed[0]) * count / 360
    numbered = len(listed) > 1 and (
        _are_radians(listed) or np.array_equal(listed, np.arange(len(listed)) + (listed[0] > 0))
    )
    if numbered or count > MAX_DIRECTIONS or np.abs(steps - steps.round()).max() * 360 / count > min(0.51, 36 / count):
        shown = ", ".join(f"{centre:g}" for centre in listed[:18])
        raise InputError(
            f"the wind rose's sectors must be evenly spaced round the compass, not at {shown}; "
            "give each one's centre in degrees"
        )
    named = f"{listed[0]:g}° is" if len(listed) == 1 else f"{len(listed)} directions are"
    doubt = f"only {named} listed, so sectors are taken as {360 / count:g}° wide, and the others as empty"
    if count > 1:
        warn_at(place, doubt + "; wind_sectors = 1 spreads the wind all round" * (len(listed) == 1))
    return listed[0] + np.arange(count) * 360 / count, steps.round().astype(int)[index] % count


def _are_radians(direction: Floats) -> bool:
    return bool(np.abs(direction).max() <= 2 * np.pi + 0.01)


def _without_closing_sector(place: object, direction: Floats, frequency: Floats) -> Floats:
    """A rose that lists both 0 and 360 either splits that sector or repeats it. Its total tells which."""
    closing = direction == direction.min() + 360
    if not closing.any():
        return frequency
    both, opening = f"{direction.min():g} and {direction.max():g}", direction == direction.min()
    misfit, misfit_without = (
        np.abs(total / WHOLES - 1).min() for total in (frequency.sum(), frequency[~closing].sum())
    )
    repeated = misfit_without < misfit and np.isclose(frequency[closing].sum(), frequency[opening].sum())
    warn_at(
        place, f"{both} are one direction, so " + ("it is counted once" if repeated else "their frequencies are added")
    )
    return frequency * ~closing if repeated else frequency


def _check_total(place: object, frequency: Floats) -> None:
    """Frequencies are rescaled, so a total that is none of the usual ones may hide a missing row or a slip."""
    total = frequency.sum()
    counts = (frequency % 1 == 0).all() and not 70 < total < 130
    if total and np.abs(total / WHOLES - 1).min() > 0.02 and not counts:
        warn_at(place, f"the frequencies add up to {total:.4g}, not to 1 or 100; they are scaled to fill the year")
