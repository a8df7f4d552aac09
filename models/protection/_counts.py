"""How many incidents must be reckoned with."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from failflow.models.protection._sites import Sites
from failflow.models.unsolvable import Unsolvable

_MOST_EXACT, _MOST_POISSON = 1e5, 1e12  # Of the mean.


def poisson_quantile(mean: float, confidence: float) -> float:
    """The least count that a Poisson variable stays within with this probability. NaN for a mean over 1e12.

    >>> poisson_quantile(3.16455, 0.95)
    6.0
    """
    _require_confidence(confidence)
    if not 0 <= mean <= _MOST_POISSON:
        return math.nan
    low, high = -1, math.ceil(mean + _reach(mean))
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if special.pdtr(middle, mean) >= confidence else (middle, high)
    return float(high)


def incident_quantile(sites: Sites, plan: ArrayLike, confidence: float) -> float:
    """The same for a plan's sum of binomial and Poisson counts, exactly. NaN for a mean over 100,000."""
    _require_confidence(confidence)
    rows = np.asarray(plan, dtype=np.int64)
    chances = sites.probability[rows]
    if (mean := float(sites.incidents[rows].sum())) > _MOST_EXACT:
        return math.nan
    # The laws are convolved as Fourier transforms, over a window outside which nothing is left.
    first = max(math.floor(mean - _reach(mean)), 0)
    size = 2 * math.ceil(_reach(mean)) + 3
    angle = 2 * np.pi * np.arange(size // 2 + 1) / size
    sine, haversine = np.sin(angle), np.sin(angle / 2) ** 2
    random = (sites.frequency * chances).sum()
    modulus, phase = -2 * random * haversine, first * angle - random * sine
    distinct, position = np.unique(chances.ravel(), return_inverse=True)
    for chance, demands in zip(distinct, np.bincount(position, sites.demands.ravel()), strict=True):
        if demands:
            modulus += demands / 2 * np.log1p(-4 * chance * (1 - chance) * haversine)
            phase -= demands * np.arctan2(chance * sine, 1 - 2 * chance * haversine)
    within = np.cumsum(np.fft.irfft(np.exp(modulus + 1j * phase), size))
    return float(first + np.argmax(within >= confidence - 1e-10))


def _reach(mean: float) -> float:
    return 9 * math.sqrt(mean) + 25


def _require_confidence(confidence: float) -> None:
    if not 0.5 <= confidence <= 0.999999:
        raise Unsolvable("confidence", f"{confidence:g} is not allowed", "Give 0.5 to 0.999999.")
