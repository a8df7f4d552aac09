"""Age replacement under any life law, by quadrature."""

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats
from failflow.models.life import Law
from failflow.models.maintenance._optimum import MINIMUM_SAVING, LawOptimum, never_renew, troughs_between
from failflow.models.unsolvable import require_positive

_HAZARDS = np.exp(np.concatenate([np.arange(-36, -4, 1.0), np.arange(-4, 3.7, 0.1)]))
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


def age_replacement_of(law: Law, *, failure_cost: float, preventive_cost: float) -> LawOptimum:
    """As `age_replacement`, for one law of any family. Its hazard may rise and then fall, as the lognormal's does.

    >>> round(age_replacement_of(Law(2.5, 1000), failure_cost=5, preventive_cost=1).service_interval, 3)
    493.047
    """
    require_positive(failure_cost=failure_cost, preventive_cost=preventive_cost)
    steady, cycle = failure_cost / law.mean, _Cycle(law, failure_cost, preventive_cost)
    if preventive_cost >= failure_cost:
        return never_renew(steady, "preventive-not-cheaper")
    if not (np.diff(law.log_hazard(cycle.ends)) > 1e-12).any():
        return never_renew(steady, "no-wear-out")
    slopes = cycle.slope(cycle.ends)
    panel = np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] >= 0))
    low = cycle.ends[panel]
    rises = troughs_between(
        lambda rise, which: cycle.slope(low[which] * np.exp(rise)),
        ends=(np.zeros(panel.size), np.log(cycle.ends[panel + 1]) - np.log(low)),
        slopes=(slopes[panel], slopes[panel + 1]),
    )
    troughs = low * np.exp(rises)
    rate, interval = min(zip(cycle.rates(troughs).tolist(), troughs.tolist(), strict=True), default=(np.inf, np.nan))
    if not rate <= (1 - MINIMUM_SAVING) * steady:
        return never_renew(steady, "negligible-saving")
    return LawOptimum("preventive", interval, rate, steady, 1 - rate / steady, "")


def cost_rates_of(law: Law, intervals: ArrayLike, *, failure_cost: float, preventive_cost: float) -> Floats:
    """The cost rate of `age_replacement_of` at finite intervals."""
    return _Cycle(law, failure_cost, preventive_cost).rates(np.atleast_1d(np.asarray(intervals, dtype=np.float64)))


class _Cycle:
    def __init__(self, law: Law, failure_cost: float, preventive_cost: float) -> None:
        self.law, self.preventive, self.extra = law, preventive_cost, failure_cost - preventive_cost
        # Panels end at fixed shares of those that can fail, so they suit any shape.
        hazards = _HAZARDS if law.defective_share == 1 else -np.log1p(law.defective_share * np.expm1(-_HAZARDS))
        ends = law.age_at(hazards)
        self.ends = np.unique(ends[(ends > 1e-300) & (ends < 1e300)])
        self.lived = np.cumsum(np.append(self.ends[0], self._between(self.ends[:-1], self.ends[1:])))

    def rates(self, ages: Floats) -> Floats:
        return self._cost(ages) / self._length(ages)

    def slope(self, ages: Floats) -> Floats:
        """The derivative of the log cost rate by the log of a cycle's mean length."""
        return self.extra * self.law.hazard(ages) * self._length(ages) / self._cost(ages) - 1

    def _cost(self, ages: Floats) -> Floats:
        return self.preventive - self.extra * np.expm1(-self.law.cumulative_hazard(ages))

    def _length(self, ages: Floats) -> Floats:
        panel = np.maximum(np.searchsorted(self.ends, ages) - 1, 0)
        return np.where(ages <= self.ends[0], ages, self.lived[panel] + self._between(self.ends[panel], ages))

    def _between(self, low: Floats, high: Floats) -> Floats:
        span = np.log(high) - np.log(low)
        ages = np.exp(np.log(low)[:, None] + span[:, None] * (_NODES + 1) / 2)
        return (ages * np.exp(-self.law.cumulative_hazard(ages))) @ _WEIGHTS * span / 2
