"""The tests on the values themselves: Student's, Welch's, and that of Epps and Singleton."""

from itertools import combinations_with_replacement
from typing import ClassVar

import numpy as np
from scipy import special

from failflow.models.arrays import Floats
from failflow.models.compare.effects import means
from failflow.models.compare.family import Outcome
from failflow.models.compare.pools import Pools, quantile
from failflow.models.compare.splits import Splits, observed
from failflow.models.compare.tails import skewed_tail, skewness_matters
from failflow.models.rates.columns import ratio

_FREQUENCIES = (0.4, 0.8)
_WAVES = 2 * len(_FREQUENCIES)
_PRODUCTS = list(combinations_with_replacement(range(_WAVES), 2))
_LEAST_VARIANCE = 1e-13


class Means:
    TESTS: ClassVar[dict[str, int]] = {"student": 0, "welch": 1}
    HAS_FAR_TAIL: ClassVar[bool] = False

    def __init__(self, pools: Pools) -> None:
        self.pools = pools
        standard = pools.standard(pools.reduced)
        self.scores = np.stack([standard, standard**2], axis=2)

    def extremeness(self, splits: Splits) -> Floats:
        size, side = self.pools.size[splits.rows], self.pools.side[splits.rows]
        other = size - side
        sums, squares = splits.sums(self.scores)
        squared = sums**2
        gap = squared * (1 / side + 1 / other) ** 2
        variance = np.maximum(squares - squared / side, 0) / (side * np.maximum(side - 1, 1))
        variance += np.maximum(size - squares - squared / other, 0) / (other * np.maximum(other - 1, 1))
        # t^2 / (1 + t^2), which is finite where both sides are constant.
        return np.array([squared * self.pools.scale[splits.rows] ** 2, ratio(gap, gap + variance, 0)])

    def outcomes(self) -> dict[str, Outcome]:
        pools = self.pools
        student, welch = means(pools, pooled=True), means(pools, pooled=False)
        skewness = pools.mean(self.scores[:, :, 0] * self.scores[:, :, 1]) * pools.skew
        guard = skewed_tail(student.statistic, skewness)
        return {
            "student": Outcome(
                student.statistic, student.p_value, guard, np.where(pools.size > 2, "ok", "too-few-values")
            ),
            "welch": Outcome(
                welch.statistic,
                welch.p_value,
                np.maximum(student.p_value, guard) * skewness_matters(welch.statistic, skewness),
                np.where(pools.side > 1, "ok", "too-few-values"),
            ),
        }


class Waves:
    """Epps and Singleton compare the means of cos(t x) and sin(t x), with x in halves of the interquartile range."""

    TESTS: ClassVar[dict[str, int]] = {"epps-singleton": 0}
    HAS_FAR_TAIL: ClassVar[bool] = False

    def __init__(self, pools: Pools) -> None:
        self.pools = pools
        low, high = (quantile(pools.reduced, pools.ties, share) for share in (0.25, 0.75))
        self.has_range = high - low > 1e-100
        angle = pools.reduced * ratio(2, (high - low) * self.has_range, 0)
        raw = [wave(frequency * angle) for wave in (np.cos, np.sin) for frequency in _FREQUENCIES]
        # The statistic is the same in any basis. In one without correlations, a wave that adds nothing becomes 0.
        waves: list[Floats] = []
        rank = np.zeros_like(pools.size)
        for wave in raw:
            for earlier in waves:
                wave = wave - earlier * pools.mean(wave * earlier)
            waves.append(pools.standard(wave) * (pools.distinct > rank + 1))
            rank += waves[-1].any(axis=1, keepdims=True)
        self.rank = np.maximum(rank, 1)
        self.scores = np.stack([*waves, *(waves[one] * waves[other] for one, other in _PRODUCTS)], axis=2)
        self.totals = (pools.ties[:, None, :] @ self.scores)[:, 0].T[:, :, None]

    def extremeness(self, splits: Splits) -> Floats:
        statistic = self._statistic(splits)
        return (statistic / (statistic + self.pools.size[splits.rows]))[None]

    def _statistic(self, splits: Splits) -> Floats:
        size, side = self.pools.size[splits.rows], self.pools.side[splits.rows]
        other = size - side
        sums, totals = splits.sums(self.scores), self.totals[:, splits.rows]
        gaps = list(sums[:_WAVES])
        # The sum of each side's covariances over its size. The pool's means are 0, so the sides' sums are opposite.
        own, rest, centring = side**-2 - other**-2, other**-2, side**-3 + other**-3
        matrix = {
            (one, two): own * sums[place] + rest * totals[place] - centring * gaps[one] * gaps[two]
            for place, (one, two) in enumerate(_PRODUCTS, _WAVES)
        }
        # Elimination on all splits at once. A gap in a direction where neither side varies makes the statistic vast.
        statistic = np.zeros_like(gaps[0])
        for one in range(_WAVES):
            pivot = np.maximum(matrix[one, one], _LEAST_VARIANCE / side)
            statistic += gaps[one] ** 2 / pivot
            for two in range(one + 1, _WAVES):
                factor = matrix[one, two] / pivot
                gaps[two] = gaps[two] - factor * gaps[one]
                for three in range(two, _WAVES):
                    matrix[two, three] -= factor * matrix[one, three]
        return statistic * (1 / side + 1 / other) ** 2

    def outcomes(self) -> dict[str, Outcome]:
        pools, seen = self.pools, observed(self.pools)
        statistic = self._statistic(seen)
        statistic[statistic > 1e10] = np.inf
        correction = 1 + pools.size**-0.45 + 10.1 * (pools.size_a**-1.7 + pools.size_b**-1.7)
        statistic /= np.where(pools.size - pools.side < 25, correction, 1)
        # Estimating each side's covariance thickens the tail by about exp(W^2 / 4n). The pool's own is not estimated.
        pooled = np.square(seen.sums(self.scores)[:_WAVES]).sum(axis=0) * pools.scale**2
        guard = special.chdtrc(self.rank, pooled) * (statistic**2 / (4 * pools.side) > 0.1)
        status = np.select([pools.side < 5, ~self.has_range], ["too-few-values", "no-interquartile-range"], "ok")
        return {"epps-singleton": Outcome(statistic, special.chdtrc(self.rank, statistic), guard, status)}
