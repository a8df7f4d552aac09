"""Failures that have happened and are not reported yet.

A long delay can only be seen in an old month, so the delays on record are too short. The chain ladder, which is the
reverse-time product-limit estimator on whole months, compares each month only with older ones at the same age.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats
from failflow.models.forecast._history import ratio
from failflow.models.forecast._intervals import count_bounds

_RECENT_MONTHS = 12
_LEAST_SHARE = 0.1


@dataclass(frozen=True)
class ReportedShares:
    share: Floats
    """(groups, age): the share of a month's failures that is reported at that age."""
    relative_variance: Floats
    """Of one month's own share around `share`: the error of the estimate, and how much months differ."""
    failures_used: Floats
    """For each group, the failures reported in the last twelve months."""


@dataclass(frozen=True)
class FinalCounts:
    """What a month's count will come to. NaN where under a tenth of it is expected to be in."""

    failures: Floats
    lower: Floats
    upper: Floats


def chain_ladder(triangle: ArrayLike) -> ReportedShares:
    """Estimate how complete each recent month is, from the reports of the last twelve months.

    `triangle[group, age, delay]` counts the failures of the month that is now `age` months old which became known
    when it was `delay` months old. Cells with `delay` above `age` are ignored. Nothing comes after the last delay.

    >>> chain_ladder([[[30, 0], [59, 20]]]).share
    array([[0.75, 1.  ]])
    """
    counts = np.asarray(triangle, dtype=np.float64)
    if counts.ndim != 3 or not np.all(np.isfinite(counts) & (counts >= 0)):
        raise ValueError("triangle must hold counts by group, age and delay")
    groups, ages, delays = counts.shape
    months_ago = np.arange(ages)[:, None] - np.arange(delays)
    recent = (months_ago >= 0) & (months_ago < _RECENT_MONTHS)
    new, known = counts * recent, np.cumsum(counts, axis=2) * recent
    all_new, all_known = new.sum(axis=1), known.sum(axis=1)
    # One more failure below the line makes the growth nearly unbiased, and finite where nothing came earlier.
    growth = all_new / (all_known - all_new + 1)

    # How much the months differ beyond chance, as the correlation of two failures of one month (beta-binomial).
    hazard = ratio(all_new, all_known)[:, None]
    noise = known * hazard * (1 - hazard) * (1 - ratio(known, all_known[:, None]))
    excess = ((new - known * hazard) ** 2 - noise).sum(axis=(1, 2))
    correlation = np.clip(ratio(excess, (noise * np.maximum(known - 1, 0)).sum(axis=(1, 2))), 0, 1)[:, None]
    uneven = 1 + ratio((known**2).sum(axis=1), all_known**2)
    variance = growth * (1 / (all_known + 1) + correlation * uneven)

    def still_to_come(values: Floats) -> Floats:
        later = np.zeros((groups, max(ages, delays)))
        later[:, : delays - 1] = np.cumsum(values[:, :0:-1], axis=1)[:, ::-1]
        return later[:, :ages]

    return ReportedShares(np.exp(-still_to_come(np.log1p(growth))), still_to_come(variance), all_new.sum(axis=1))


def final_counts(
    reported: ArrayLike, share: ArrayLike, relative_variance: ArrayLike = 0.0, *, level: float = 0.9
) -> FinalCounts:
    """Scale up the `reported` failures of months that are `share` complete. The bounds are whole numbers."""
    count, share, doubt = np.broadcast_arrays(
        *(np.asarray(v, np.float64) for v in (reported, share, relative_variance))
    )
    if not (np.all((count >= 0) & (share >= 0) & (share <= 1) & (doubt >= 0)) and 0 < level < 1):
        raise ValueError("reported and relative_variance must not be negative; share and level lie between 0 and 1")
    told = share >= _LEAST_SHARE
    share = np.where(told, share, 1.0)
    # The rest is negative binomial, with Jeffreys' half failure.
    rest = (count + 0.5) * (1 - share) / share
    lower, upper = count_bounds(rest, rest / share + doubt * ((count + 0.5) / share) ** 2, level)
    final = count / share
    bounds = np.minimum(count + lower, np.floor(final)), np.maximum(count + upper, np.rint(final))
    return FinalCounts(*(np.where(told, values, np.nan) for values in (final, *bounds)))
