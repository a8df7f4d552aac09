"""The smallest difference that a rank test would probably have found."""

from functools import cache

import numpy as np

from failflow.models.arrays import Floats

POWER = 0.8
TESTS = ("cucconi", "lepage", "mann-whitney")
_LARGEST_SAMPLE = 150
_TRIALS, _NULL_TRIALS = 1_000, 20_000


def detectable_ratio(size_a: int, size_b: int, spread: float, *, test: str, risk: float) -> float:
    """The factor between lognormal samples, of this deviation in logarithms, that is found four times in five.

    Infinity where the samples are too small for any difference to be found.
    """
    small, large = sorted((min(size_a, _LARGEST_SAMPLE), min(size_b, _LARGEST_SAMPLE)))
    # Larger samples are not simulated: the shift falls with the standard error.
    shrink = np.sqrt((1 / size_a + 1 / size_b) / (1 / small + 1 / large))
    shift = _detectable_shift(small, large, test, risk)
    return float(np.exp(min(shift * shrink * spread, 700))) if np.isfinite(shift) else np.inf


@cache
def _detectable_shift(small: int, large: int, test: str, risk: float) -> float:
    random, size = np.random.default_rng(0), small + large
    rank = np.arange(1.0, size + 1)
    both = {"cucconi": [rank**2, rank[::-1] ** 2], "lepage": [rank, np.minimum(rank, rank[::-1])]}
    scores = np.array(both.get(test, [rank])).T
    scores -= scores.mean(axis=0)
    metric = np.linalg.pinv(scores.T @ scores)

    def statistics(values: Floats) -> Floats:
        sums = (np.argsort(values, axis=1) < small) @ scores
        return np.round(((sums @ metric) * sums).sum(axis=1), 10)

    critical = np.quantile(statistics(random.random((_NULL_TRIALS, size))), 1 - risk, method="higher")
    noise = random.standard_normal((_TRIALS, size))

    def is_found(shift: float) -> bool:
        return bool((statistics(noise + shift * (rank <= small)) > critical).mean() >= POWER)

    low, high = 0.0, 16.0
    if not is_found(high):
        return np.inf
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (low, middle) if is_found(middle) else (middle, high)
    return high
