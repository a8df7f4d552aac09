"""The edge of the confidence region of one life law, and of one Kijima model."""

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats
from failflow.models.life import Law
from failflow.models.repair import Histories
from failflow.models.repair._fit import allowed_deviance
from failflow.models.repair._histories import take
from failflow.models.repair._intervals import Kijima, split_at_failures
from failflow.models.uncertainty._contour import allowed_drop, likelihood_contour


def law_contour(
    law: Law,
    age: ArrayLike,
    failed: ArrayLike,
    *,
    entry_age: ArrayLike = 0.0,
    count: ArrayLike = 1.0,
    level: float = 0.9,
) -> tuple[Law | None, ...]:
    """Return laws of the family of ``law``, which was fitted to these lives, for the ``edge`` of an `Uncertain`."""
    ages, events, entries, counts = np.broadcast_arrays(age, np.asarray(failed, dtype=bool), entry_age, count)
    ages = np.where(events & (ages == 0), ages[ages > 0].min() / 2, ages)
    late, failures = entries > 0, float(counts[events].sum())
    has_share = law.distribution == "defective-weibull"
    family = "weibull" if law.distribution == "exponential" else law.distribution
    # With few failures the scale lies far beyond the data, on a long bent ridge. At their own ages the ridge is short.
    pivot = float(np.average(np.log(ages[events]), weights=counts[events]))

    def steepness(shape: float) -> float:
        return 1 / shape if family == "lognormal" else 1.0 if family == "gamma" else shape

    def law_at(point: Floats) -> Law:
        shape = float(np.exp(np.clip(point[0], -30, 30)))
        scale = float(np.exp(np.clip(pivot - point[1] / steepness(shape), -600, 600)))
        # The share reaches 1 and turns back, so that the region may hold the plain Weibull law.
        return Law(shape, scale, family, float(np.exp(-min(point[2] ** 2, 600))) if has_share else 1.0)

    def log_likelihood(point: Floats) -> float:
        trial = law_at(point)
        exposed = counts @ trial.cumulative_hazard(ages) - counts[late] @ trial.cumulative_hazard(entries[late])
        return float(counts[events] @ trial.log_hazard(ages[events]) - exposed)

    start = [np.log(law.shape), (pivot - np.log(law.scale)) * steepness(law.shape)]
    start += [np.sqrt(-np.log(law.defective_share))] * has_share
    points = likelihood_contour(log_likelihood, start, drop=float(allowed_drop(failures, level)))
    return tuple(None if np.isnan(point).any() else law_at(point) for point in points)


def kijima_contour(
    histories: Histories, *, model: Kijima, law: Law, q: float, group: int = 0, level: float = 0.9
) -> tuple[tuple[Law, float] | None, ...]:
    """Return pairs of a Weibull law and q around the fit to one group's histories that are seen from new."""
    rows = np.flatnonzero((histories.group == group) & (histories.entry_age == 0) & (histories.exit_age > 0))
    intervals = split_at_failures(take(histories, rows, np.zeros(rows.size, dtype=np.int64), 1))
    failed = intervals.failed > 0
    pivot = float(np.log((intervals.virtual_age(model, np.array([q])) + intervals.length)[failed]).mean())

    def fit_at(point: Floats) -> tuple[Law, float]:
        shape = float(np.exp(np.clip(point[0], -30, 30)))
        return Law(shape, float(np.exp(np.clip(pivot - point[1] / shape, -600, 600)))), float(point[2] ** 2)

    def log_likelihood(point: Floats) -> float:
        trial, kept = fit_at(point)
        start = intervals.virtual_age(model, np.array([kept]))
        end = start + intervals.length
        exposed = intervals.items @ (trial.cumulative_hazard(end) - trial.cumulative_hazard(start))
        return float(trial.log_hazard(end[failed]).sum() - exposed)

    drop = float(allowed_deviance((1 - level) / 2, np.asarray(failed.sum(), dtype=np.float64), 3)) / 2
    start = [np.log(law.shape), (pivot - np.log(law.scale)) * law.shape, np.sqrt(q)]
    points = likelihood_contour(log_likelihood, start, drop=drop)
    return tuple(None if np.isnan(point).any() else fit_at(point) for point in points)
