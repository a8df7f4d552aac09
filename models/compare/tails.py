"""Large-sample p-values, and guards for their far tails."""

import numpy as np
from scipy import special

from failflow.models.arrays import Booleans, Floats

_ANGLES = (np.arange(32) + 0.5) * np.pi / 32


def tail_p_values(statistic: Floats, correlation: Floats, moments: Floats, skew: Floats) -> tuple[Floats, Floats]:
    """Return the large-sample p-value of a sum of two squared standard scores, and one that allows for skewness.

    For normal scores with correlation c, the tail is the mean over all directions of exp(-R^2 / 2), where
    R^2 = statistic / (1 + c cos 2 angle); with c = 0 that is the chi-square tail. The guard puts in place of
    R^2 / 2 the exponent of a Poisson tail as skewed as the most skewed direction, which has skewness g:
    ((1 + gR) log(1 + gR) - gR) / g^2. It is halved, as the opposite direction has a lighter tail than the normal.

    ``moments`` holds the means of x^3, x^2 y, x y^2 and y^3 of the two scores made uncorrelated, and ``skew``
    turns a score's skewness into that of its sum over a side.
    """
    normal, guarded = np.empty_like(statistic), np.empty_like(statistic)
    cosine, sine = np.cos(_ANGLES), np.sin(_ANGLES)
    powers = np.array([cosine**3, 3 * cosine**2 * sine, 3 * cosine * sine**2, sine**3])
    for begin in range(0, statistic.size, 4096):
        rows = slice(begin, begin + 4096)
        worst = np.abs((moments[rows, :, None] * powers).sum(axis=1)).max(axis=1)
        skewness = np.maximum(worst * skew[rows], 1e-6)[:, None]
        squared = statistic[rows, None] / (1 + correlation[rows, None] * np.cos(_ANGLES))
        reach = skewness * np.sqrt(squared)
        normal[rows] = np.exp(-squared / 2).mean(axis=1)
        guarded[rows] = np.exp((reach - (1 + reach) * np.log1p(reach)) / skewness**2).mean(axis=1) / 2
    return normal, guarded


def skewed_tail(score: Floats, skewness: Floats) -> Floats:
    """Return the heavier tail of a standard score, taken to be as skewed as a Poisson count."""
    slant = np.maximum(np.abs(skewness), 1e-4)
    reach = slant * np.minimum(np.abs(score), 1e6)
    return special.ndtr(-np.sqrt(2 * np.maximum((1 + reach) * np.log1p(reach) - reach, 0)) / slant)


def skewness_matters(score: Floats, skewness: Floats) -> Booleans:
    """Say where skewness spoils the tail of a statistic whose sides each estimate their own variance.

    The first term that the normal law leaves out of the log of that tail is skewness z^3 / 3.
    """
    return np.abs(skewness) * np.minimum(np.abs(score), 1e6) ** 3 / 3 > 0.5


def cramer_von_mises_tail(statistic: Floats) -> Floats:
    """Return the limiting tail by Smirnov's alternating series of integrals, which keeps its digits far out.

    Term k is 2 / pi times the integral of exp(-x u^2 / 2) / sqrt(-u sin u) from (2k - 1) pi to 2k pi. The substitution
    of a cosine takes away the poles at both ends.
    """
    terms = np.arange(16)[:, None]
    points = np.pi * (2 * terms + 1.5 - np.cos(_ANGLES) / 2)
    weights = (-1.0) ** terms * np.sin(_ANGLES) / np.sqrt(-points * np.sin(points)) * np.pi / _ANGLES.size
    # Below 0.004 the tail is 1 to twelve digits.
    exponent = np.maximum(statistic, 0.004) * (points.ravel() ** 2 / 2)
    return np.minimum((np.exp(-np.minimum(exponent, 700)) * weights.ravel()).sum(axis=1, keepdims=True), 1)
