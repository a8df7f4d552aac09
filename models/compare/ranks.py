"""The tests whose statistics follow from sums of rank scores."""

from typing import ClassVar

import numpy as np
from scipy import special

from failflow.models.arrays import Floats
from failflow.models.compare.family import Outcome
from failflow.models.compare.pools import Pools, total
from failflow.models.compare.splits import Splits
from failflow.models.compare.tails import skewed_tail, tail_p_values
from failflow.models.rates.columns import ratio


class RankScores:
    """With z(s) the standardised sum of a score s of the mid-ranks r, all use z(r), z(r^2) and z(|r - mean|)."""

    TESTS: ClassVar[dict[str, int]] = {
        "cucconi": 0,
        "podgor-gastwirth": 0,
        "lepage": 1,
        "mann-whitney": 2,
        "wilcoxon": 2,
        "kruskal-wallis": 2,
        "ansari-bradley": 3,
    }
    HAS_FAR_TAIL: ClassVar[bool] = True

    def __init__(self, pools: Pools) -> None:
        self.pools = pools
        self.location = location = pools.standard(pools.rank)
        square = location**2
        self.skewness = pools.mean(square * location)
        # r^2 and (n + 1 - r)^2 span the same plane as r and r^2, and this basis of it does not divide by 1 - c^2.
        # With two distinct values, a second score is constant or a copy of the first.
        self.curve = pools.standard(square - location * self.skewness) * (pools.distinct > 2)
        self.spread = pools.standard(-np.abs(location))
        self.scores = np.stack([score * pools.scale for score in (location, self.curve, self.spread)], axis=2)

    def extremeness(self, splits: Splits) -> Floats:
        location, curve, spread = np.square(splits.sums(self.scores))
        return np.array([(location + curve) / 2, location + spread, location, spread])

    def outcomes(self) -> dict[str, Outcome]:
        pools = self.pools
        location, curve, spread = (total(pools.a, self.scores[:, :, score]) for score in range(3))
        cucconi = self._two_scores(location**2 + curve**2, self.curve, np.zeros_like(curve))
        correlation = pools.mean(self.location * self.spread)
        lepage = self._two_scores(
            location**2 + spread**2, pools.standard(self.spread - correlation * self.location), correlation
        )
        is_flat = (np.count_nonzero(pools.a, axis=1) + np.count_nonzero(pools.b, axis=1) == 2)[:, None]
        return {
            "cucconi": Outcome(cucconi.statistic / 2, cucconi.textbook, cucconi.guard),
            "lepage": lepage,
            "podgor-gastwirth": self._regression(cucconi),
            **self._rank_sum(location),
            "ansari-bradley": Outcome(
                total(pools.a, np.minimum(pools.rank, pools.size + 1 - pools.rank)),
                _normal(spread),
                skewed_tail(spread, pools.mean(self.spread**2 * self.spread) * pools.skew),
                np.select([pools.side < 2, is_flat], ["too-few-values", "no-spread"], "ok"),
            ),
        }

    def _two_scores(self, statistic: Floats, second: Floats, correlation: Floats) -> Outcome:
        """``second`` is the second score without its part along the first."""
        first, mean, square = self.location, self.pools.mean, second**2
        moments = np.hstack([self.skewness, mean(first**2 * second), mean(first * square), mean(square * second)])
        normal, guarded = tail_p_values(statistic[:, 0], correlation[:, 0], moments, self.pools.skew[:, 0])
        return Outcome(statistic, normal[:, None], guarded[:, None])

    def _regression(self, squares: Outcome) -> Outcome:
        """Regress the side on r and r^2. The share explained is twice Cucconi's statistic over n - 1."""
        size, terms = self.pools.size, np.clip(self.pools.distinct - 1, 1, 2)
        explained, freedom = squares.statistic / (size - 1), np.maximum(size - 1 - terms, 1)
        statistic = ratio(explained * freedom / terms, (1 - explained) * (explained < 1 - 1e-12), np.inf)
        status = np.where(size > terms + 1, "ok", "too-few-values")
        return Outcome(statistic, special.fdtrc(terms, freedom, statistic), squares.guard, status)

    def _rank_sum(self, score: Floats) -> dict[str, Outcome]:
        """Three names for one test. Their large-sample forms differ in the corrections for continuity and ties."""
        pools = self.pools
        pairs = pools.size_a * pools.size_b
        larger = total(pools.a, pools.rank) - pools.size_a * (pools.size_a + 1) / 2
        excess = larger - pairs / 2
        untied = excess / np.sqrt(pairs * (pools.size + 1) / 12)
        continuous = score * np.maximum(1 - ratio(0.5, np.abs(excess), 1), 0)
        guard = skewed_tail(score, self.skewness * pools.skew)
        return {
            "mann-whitney": Outcome(larger, _normal(continuous), guard),
            "wilcoxon": Outcome(untied, _normal(untied), guard),
            "kruskal-wallis": Outcome(score**2, _normal(score), guard),
        }


def _normal(score: Floats) -> Floats:
    return 2 * special.ndtr(-np.abs(score))
