"""Grubbs's tests, for one outlying score and for two at one end."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from failflow.models.arrays import Floats, Integers
from failflow.models.unsolvable import Unsolvable

MOST_EXPERTS = 50
_DRAWS = 100_000


@dataclass(frozen=True)
class Screening:
    """``significance`` holds for each end, or for both together if ``two_sided``.

    A score stays unless it is ``least_gap`` points or more from the mean of the others.
    """

    significance: float = 0.05
    two_sided: bool = False
    least_gap: float = 0.0
    passes: int = 1
    remove_pairs: bool = False

    def __post_init__(self) -> None:
        for name, low, high in (("significance", 0.001, 0.2), ("least_gap", 0, 9), ("passes", 0, MOST_EXPERTS)):
            if not low <= getattr(self, name) <= high:
                raise Unsolvable(name, f"{getattr(self, name):g} is not allowed", f"Give {low} to {high}.")

    @property
    def tail(self) -> float:
        return self.significance / (1 + self.two_sided)


@dataclass(frozen=True)
class Screened:
    """One factor of one mode. The statistics are those of all its scores, and NaN where there is no test.

    ``removed`` and ``suspected`` are positions among the scores; the second is a pair that stands out, but stays.
    """

    scores: Floats
    mean: float
    deviation: float
    highest_statistic: float
    lowest_statistic: float
    critical_value: float
    pair_ratio: float
    pair_critical_value: float
    removed: tuple[int, ...]
    suspected: tuple[int, ...]
    kept: Floats

    @property
    def screened_mean(self) -> float:
        return float(self.kept.mean())


def screen_scores(scores: ArrayLike, screening: Screening | None = None) -> Screened:
    """Test scores from 1 to 10 for outliers. NaN stands for an expert who gave none.

    >>> screen_scores([5, 5, 6, 6, 5, 5, 8, 6]).removed
    (6,)
    """
    rule, values = screening or Screening(), np.asarray(scores, dtype=np.float64)
    left = np.flatnonzero(~np.isnan(values))
    given = values.ravel()[left]
    if values.ndim != 1 or not 1 <= given.size <= MOST_EXPERTS:
        raise Unsolvable("scores", f"a factor has {given.size} scores", f"Give a list of 1 to {MOST_EXPERTS}.")
    if not ((given >= 1) & (given <= 10)).all():
        raise Unsolvable("scores", "a score is off the scale", "Give scores from 1 to 10.")
    removed: list[int] = []
    suspected: list[int] = []
    for _ in range(rule.passes):
        if not (found := _single(values[left], rule)).size:
            found = _pair(values[left], rule)
            if not (found.size and rule.remove_pairs):
                suspected = left[found].tolist()
                break
        removed += left[found].tolist()
        left = np.delete(left, found)
    size, mean = given.size, float(given.mean())
    deviation = float(given.std(ddof=1)) if size > 1 else math.nan
    scale = deviation if size >= 3 and np.ptp(given) else math.nan
    has_pairs = size >= 5 and np.ptp(given) > 0
    return Screened(
        scores=values,
        mean=mean,
        deviation=deviation,
        highest_statistic=float(given.max() - mean) / scale,
        lowest_statistic=float(mean - given.min()) / scale,
        critical_value=_critical_value(size, rule.tail) if size >= 3 else math.nan,
        pair_ratio=_worst_pair(given)[0] if has_pairs else math.nan,
        pair_critical_value=_pair_critical_value(size, rule.tail) if has_pairs else math.nan,
        removed=tuple(removed),
        suspected=tuple(suspected),
        kept=values[left],
    )


def _single(scores: Floats, rule: Screening) -> Integers:
    """Equal scores share their fate. Of two ends that are as far out the low one goes, which errs towards risk."""
    if scores.size >= 3 and np.ptp(scores):
        mean = scores.mean()
        extreme = scores.max() if scores.max() - mean > mean - scores.min() + 1e-9 else scores.min()
        is_far = abs(extreme - scores[scores != extreme].mean()) >= rule.least_gap - 1e-9
        if is_far and abs(extreme - mean) / scores.std(ddof=1) >= _critical_value(scores.size, rule.tail):
            return np.flatnonzero(scores == extreme)
    return np.zeros(0, dtype=np.int64)


def _pair(scores: Floats, rule: Screening) -> Integers:
    """Two of four are no minority, and two that tie with a third are no pair."""
    if scores.size >= 5 and np.ptp(scores):
        ratio, pair = _worst_pair(scores)
        rest = np.delete(scores, pair)
        is_far = np.abs(scores[pair] - rest.mean()).min() >= rule.least_gap - 1e-9
        if is_far and not np.isin(scores[pair], rest).any() and ratio <= _pair_critical_value(scores.size, rule.tail):
            return np.sort(pair)
    return np.zeros(0, dtype=np.int64)


def _worst_pair(scores: Floats) -> tuple[float, Integers]:
    """The share of the sum of squares that is left without the two lowest or the two highest."""
    order = np.argsort(scores)
    low, high = (
        float(scores[rest].var() * rest.size / (scores.var() * scores.size)) for rest in (order[2:], order[:-2])
    )
    return (high, order[-2:]) if high < low - 1e-12 else (low, order[:2])


def _critical_value(size: int, tail: float) -> float:
    student = special.stdtrit(size - 2, tail / size)
    return (size - 1) / math.sqrt(size) * math.sqrt(student**2 / (size - 2 + student**2))


@lru_cache(maxsize=256)
def _pair_critical_value(size: int, tail: float) -> float:
    """It has no closed form, so normal samples are simulated. Each gives a ratio at both ends."""
    samples = np.sort(np.random.default_rng(size).standard_normal((_DRAWS, size)))
    rests = np.array([samples[:, 2:].var(axis=1), samples[:, :-2].var(axis=1)])
    return float(np.quantile(rests / samples.var(axis=1), tail)) * (size - 2) / size
