"""The tests on the sides' distribution functions: Kolmogorov-Smirnov, Cramér-von Mises and Brunner-Munzel."""

from typing import ClassVar

import numpy as np
from scipy import special

from failflow.models.arrays import Floats
from failflow.models.compare.effects import chance_of_larger, gap
from failflow.models.compare.family import Outcome
from failflow.models.compare.pools import Pools, total
from failflow.models.compare.splits import Splits
from failflow.models.compare.tails import cramer_von_mises_tail, skewed_tail, skewness_matters
from failflow.models.rates.columns import ratio


class Distributions:
    """Cramér-von Mises's statistic is n_a n_b / n^2 times the sum of (F_a - F_b)^2 over the pooled values.

    At each value it takes the mean of the squares just below and at it, so ties have no preferred direction.
    """

    TESTS: ClassVar[dict[str, int]] = {"kolmogorov-smirnov": 0, "cramer-von-mises": 1, "brunner-munzel": 2}
    HAS_FAR_TAIL: ClassVar[bool] = False

    def __init__(self, pools: Pools) -> None:
        self.pools = pools
        self.pooled = pools.up_to / pools.size
        self.weight = pools.ties / 2
        self.weight[:, :-1] += pools.ties[:, 1:] / 2
        weighted = self.weight * self.pooled
        self.pooled_squares = total(weighted, self.pooled)
        self.scores = np.stack([pools.rank, pools.rank**2, weighted[:, ::-1].cumsum(axis=1)[:, ::-1]], axis=2)

    def extremeness(self, splits: Splits) -> Floats:
        size, side = self.pools.size[splits.rows], self.pools.side[splits.rows]
        other = size - side
        ranks, rank_squares, crossed = splits.sums(self.scores)
        order = splits.order_sums()
        # The weighted sum of the squares of the side's running count.
        running = side**2 * (size + 0.5) - order.weighted_ranks
        cramer = (running / side**2 - 2 * crossed / side + self.pooled_squares[splits.rows]) * side / other

        # A value's placement is the number of the other side's values below it: its rank less that within its side.
        within, within_squares = side * (side + 1) / 2, side * (side + 1) * (2 * side + 1) / 6 - order.cubes / 12
        placed = ranks - within
        own = rank_squares - order.weighted_ranks - ranks + within_squares - placed**2 / side
        others = running - order.tied_squares / 4 - (within_squares - within + side / 4)
        others -= (side * other - placed) ** 2 / other
        variance = own * side / np.maximum(side - 1, 1) + others * other / np.maximum(other - 1, 1)
        excess = (placed - side * other / 2) ** 2
        return np.array([order.gap, cramer, ratio(excess, excess + np.maximum(variance, 0), 0)])

    def outcomes(self) -> dict[str, Outcome]:
        distance = gap(self.pools)
        scaled = distance * np.sqrt(self.pools.size_a * self.pools.size_b / self.pools.size)
        return {
            "kolmogorov-smirnov": Outcome(distance, special.kolmogorov(scaled)),
            "cramer-von-mises": self._cramer_von_mises(),
            "brunner-munzel": self._brunner_munzel(),
        }

    def _cramer_von_mises(self) -> Outcome:
        """The statistic is brought to the mean and variance of its limit, 1/6 and 1/45, with the ties allowed for."""
        pools, size, pooled = self.pools, self.pools.size, self.pooled
        pairs = pools.size_a * pools.size_b
        gaps = pools.a.cumsum(axis=1) / pools.size_a - pools.b.cumsum(axis=1) / pools.size_b
        statistic = total(self.weight, gaps**2) * pairs / size**2
        mean = total(self.weight, pooled * (1 - pooled)) / (size - 1)
        untied = (size + 1) * (4 * pairs * size - 3 * (size**2 - 2 * pairs) - 2 * pairs) / (180 * size**2 * pairs)
        below, above = self.weight * pooled**2, self.weight * (1 - pooled) ** 2
        tie_factor = (
            180 * size**2 * total(above, 2 * below.cumsum(axis=1) - below) / ((size**2 - 1) * (2 * size**2 + 7))
        )
        standard = ratio(statistic - mean, np.sqrt(45 * untied * tie_factor), -1)
        return Outcome(statistic, cramer_von_mises_tail(1 / 6 + standard))

    def _brunner_munzel(self) -> Outcome:
        pools = self.pools
        chance, location = chance_of_larger(pools), pools.standard(pools.rank)
        score = total(pools.a, location) * pools.scale
        skewness = pools.mean(location**2 * location) * pools.skew
        # Sides that hardly overlap leave too little to estimate a variance from.
        is_doubtful = skewness_matters(chance.statistic, skewness) | (np.abs(chance.statistic) > 2 * np.abs(score))
        guard = np.maximum(2 * special.ndtr(-np.abs(score)), skewed_tail(score, skewness)) * is_doubtful
        return Outcome(-chance.statistic, chance.p_value, guard, np.where(pools.side > 1, "ok", "too-few-values"))
