"""The three kinds of sample. Each has its own test, its own power and its own estimate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from failflow.models.analogues._power import POWER, detectable_ratio
from failflow.models.arrays import Booleans, Floats, Integers
from failflow.models.compare import Comparisons, compare_lives, compare_rates, compare_samples
from failflow.models.life import fit_weibull
from failflow.models.rates import estimate_rates, estimate_repair_times


class Difference(NamedTuple):
    """The ratio is the new product's over the candidate's."""

    p_value: float
    ratio: float
    ratio_lower: float
    ratio_upper: float
    detectable_ratio: float


class PooledEstimate(NamedTuple):
    value: float
    lower: float
    upper: float
    size: int


@dataclass(frozen=True)
class Values:
    """Positive values, none of them censored, such as repair hours. The estimate is their mean."""

    values: Floats

    @property
    def size(self) -> int:
        return len(self.values)

    def against(self, other: Self, *, test: str, risk: float, level: float) -> Difference:
        values, label = _joined([self, other], "values"), _labels(self.size, other.size)
        if not (values > 0).all():
            raise ValueError("values must be above 0")
        # Ranks are the same in logarithms, and the difference of their means is a ratio.
        found = compare_samples(np.log(values), label=label, tests=(test, "welch"), level=level, stop_early=False)
        [own], [welch] = (np.flatnonzero(found.test == name) for name in (test, "welch"))
        ratio, lower, upper = np.exp([found.effect[welch], found.effect_lower[welch], found.effect_upper[welch]])
        squares = sum(np.log(sample.values).var() * sample.size for sample in (self, other))
        spread = np.sqrt(squares / max(values.size - 2, 1))
        detectable = detectable_ratio(self.size, other.size, spread, test=test, risk=risk)
        return Difference(found.p_value[own], ratio, lower, upper, detectable)

    @classmethod
    def estimate(cls, samples: Sequence[Self], level: float) -> PooledEstimate:
        found = estimate_repair_times(_joined(samples, "values"), level=level)
        return PooledEstimate(found.mean[0], found.lower[0], found.upper[0], int(found.repairs[0]))


@dataclass(frozen=True)
class Lives:
    """Failures and suspensions, for the log-rank test. The estimate is the Weibull B10 life."""

    age: Floats
    failed: Booleans
    entry_age: Floats
    count: Floats

    @property
    def size(self) -> int:
        return int(self.count[self.failed].sum())

    def against(self, other: Self, *, test: str, risk: float, level: float) -> Difference:
        columns: dict[str, Any] = {
            name: _joined([self, other], name) for name in ("age", "failed", "entry_age", "count")
        }
        found = compare_lives(**columns, label=_labels(len(self.age), len(other.age)), level=level)
        # Each failure would have fallen to a side in proportion to its lives at risk.
        ages, failures = columns["age"][columns["failed"] > 0], columns["count"][columns["failed"] > 0]
        own, theirs = self._at_risk(ages), other._at_risk(ages)
        return _from_counts(found, float((failures * own * theirs / np.maximum(own + theirs, 1) ** 2).sum()), risk)

    def _at_risk(self, ages: Floats) -> Floats:
        def before(values: Floats) -> Floats:
            order = np.argsort(values)
            return np.append(0, np.cumsum(self.count[order]))[np.searchsorted(values[order], ages)]

        return before(self.entry_age) - before(self.age)

    @classmethod
    def estimate(cls, samples: Sequence[Self], level: float) -> PooledEstimate:
        age, failed, entry_age, count = (_joined(samples, name) for name in ("age", "failed", "entry_age", "count"))
        fit = fit_weibull(age, failed, entry_age=entry_age, count=count, level=level)
        return PooledEstimate(fit.b10_life[0], fit.b10_life_lower[0], fit.b10_life_upper[0], int(fit.failures[0]))


@dataclass(frozen=True)
class Counts:
    """Failures and exposure, in total or by unit, for the test of two rates. The estimate is the rate."""

    failures: Floats
    exposure: Floats

    @property
    def size(self) -> int:
        return int(self.failures.sum())

    def against(self, other: Self, *, test: str, risk: float, level: float) -> Difference:
        failures, exposure = (_joined([self, other], name) for name in ("failures", "exposure"))
        found = compare_rates(failures, exposure, label=_labels(len(self.failures), len(other.failures)), level=level)
        share = self.exposure.sum() / exposure.sum()
        widening = max(estimate_rates(side.failures, side.exposure).widening[0] for side in (self, other))
        return _from_counts(found, failures.sum() * share * (1 - share) / widening, risk)

    @classmethod
    def estimate(cls, samples: Sequence[Self], level: float) -> PooledEstimate:
        found = estimate_rates(_joined(samples, "failures"), _joined(samples, "exposure"), level=level)
        return PooledEstimate(found.rate[0], found.rate_lower[0], found.rate_upper[0], int(found.failures[0]))


def _from_counts(found: Comparisons, information: float, risk: float) -> Difference:
    """Schoenfeld's formula, from the variance of one side's failures were the sides alike."""
    with np.errstate(divide="ignore", over="ignore"):
        detectable = np.exp((ndtri(POWER) - ndtri(risk / 2)) / np.sqrt(np.float64(information)))
    return Difference(found.p_value[0], found.effect[0], found.effect_lower[0], found.effect_upper[0], detectable)


def _joined(samples: Sequence[object], name: str) -> Floats:
    return np.concatenate([getattr(sample, name) for sample in samples])


def _labels(first: int, second: int) -> Integers:
    return np.repeat([0, 1], [first, second])
