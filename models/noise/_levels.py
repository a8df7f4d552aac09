"""A-weighted levels from octave bands, and their mean over a day. Decibels add as energies."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats
from failflow.models.unsolvable import Unsolvable, require_positive

OCTAVES = (31.5, 63.0, 125.0, 250.0, 500.0, 1000.0, 2000.0, 4000.0, 8000.0)
_NEEDED = set(OCTAVES[1:])  # The A-weighting takes 39 dB off the lowest band, and many meters leave it out.
_ROUNDING = 1.0  # Bands and a reading in whole decibels are each up to half of one off.
_LEAST_LEVEL, _MOST_LEVEL = -30, 194  # At 194 dB the sound's pressure equals the air's.
_SHIFT_HOURS = 8


@dataclass(frozen=True)
class Level:
    """In dB(A). The bounds are the least and greatest values that the inputs allow, and not confidence bounds."""

    value: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Spectrum:
    """``from_bands`` is None without bands. ``agrees`` says whether the reading fits them, if there are both."""

    overall: Level
    from_bands: Level | None = None
    agrees: bool | None = None


def overall_level(levels: Mapping[float, float], *, reading: float | None = None, uncertainty: float = 0) -> Spectrum:
    """Return the A-weighted level, from unweighted ``levels`` by octave, a meter's A-weighted ``reading``, or both.

    A reading that fits the bands is preferred. If it does not, the higher counts and the bounds cover both.
    ``uncertainty`` is the most by which a measurement may be off, in decibels.

    >>> round(overall_level({1000: 80, 2000: 78.8}).overall.value, 1)
    83.0
    """
    require_positive(or_zero=True, uncertainty=uncertainty)
    _require_levels("levels", *levels.values())
    read = None
    if reading is not None:
        _require_levels("reading", reading)
        read = Level(reading, reading - uncertainty, reading + uncertainty)
    if not levels:
        if read is None:
            raise Unsolvable("levels", "nothing is measured", "Give levels by band, a reading in dB(A), or both.")
        return Spectrum(read)
    if unknown := [band for band in levels if band not in OCTAVES]:
        remedy = f"Use {', '.join(f'{band:g}' for band in OCTAVES)}."
        raise Unsolvable("bands", f"{unknown[0]:g} Hz is not the centre of an octave", remedy)
    # An octave's sound may lie anywhere between its edges. The middle column is its centre.
    steps = np.array([OCTAVES.index(band) - OCTAVES.index(1000) for band in levels])
    weights = _a_weight(1000 * 10 ** (0.3 * (steps[:, None] + np.linspace(-0.5, 0.5, 21))))
    value, lower, upper = (
        _added(np.array(list(levels.values())) + weight)
        for weight in (weights[:, 10].round(1), weights.min(axis=1), weights.max(axis=1))
    )
    bands = Level(value, lower - uncertainty, upper + uncertainty if set(levels) >= _NEEDED else math.inf)
    if read is None:
        return Spectrum(bands, bands)
    if read.upper + _ROUNDING >= bands.lower and read.lower - _ROUNDING <= bands.upper:
        return Spectrum(read, bands, agrees=True)
    either = Level(max(value, read.value), min(bands.lower, read.lower), max(bands.upper, read.upper))
    return Spectrum(either, bands, agrees=False)


def noise_exposure(levels: Sequence[Level], hours: Sequence[float]) -> tuple[Level, Floats]:
    """Return the steady level that holds a day's sound energy in eight hours, and each part's share of that energy."""
    times = np.asarray(hours, dtype=np.float64)
    if times.shape != (len(levels),) or not (times >= 0).all():
        raise Unsolvable("hours", "they do not give a time for each level", "Give each one 0 hours or more.")
    if not 0 < times.sum() <= 24 + 1e-9:
        raise Unsolvable("hours", f"the hours add up to {times.sum():g}", "Give those of one day: over 0, up to 24.")
    spent = np.flatnonzero(times)
    ends = np.array([(level.value, level.lower, level.upper) for level in levels])[spent].T
    ends = ends + 10 * np.log10(times[spent] / _SHIFT_HOURS)
    # Rounding must not put eight hours at the limit over it.
    daily, shares = Level(*(round(_added(end), 10) for end in ends)), np.zeros(times.size)
    shares[spent] = 10 ** ((ends[0] - daily.value) / 10)
    return daily, shares


def _added(levels: ArrayLike) -> float:
    per_decibel = math.log(10) / 10
    return float(np.logaddexp.reduce(np.asarray(levels) * per_decibel) / per_decibel)


def _a_weight(hertz: Floats) -> Floats:
    def response(square: Floats) -> Floats:
        middle = np.sqrt((square + 107.65265**2) * (square + 737.86223**2))
        return square**2 / ((square + 20.598997**2) * middle * (square + 12194.217**2))

    return 20 * np.log10(response(hertz**2) / response(np.array(1e6)))


def _require_levels(name: str, *levels: float) -> None:
    for level in levels:
        if not _LEAST_LEVEL <= level <= _MOST_LEVEL:
            raise Unsolvable(name, f"{level:g} dB is no sound in air", f"Give {_LEAST_LEVEL} to {_MOST_LEVEL} dB.")
