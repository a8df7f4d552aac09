"""Large-sample p-values of the rank statistics, and a guard for their far tail."""

import numpy as np

from failflow.models.arrays import Floats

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
