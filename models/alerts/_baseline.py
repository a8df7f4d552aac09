"""The baseline of a table of failures by period and age: a Poisson regression with smooth terms.

A period is a calendar month or a production month. The log rate of a cell is a term of its age plus a term of its
period. Columns are scaled so that each coefficient has a standard normal prior, which keeps what the data cannot tell,
such as an age or a season not seen before, uncertain instead of zero.
"""

from dataclasses import dataclass

import numpy as np

from failflow.models.arrays import Booleans, Floats, Integers
from failflow.models.rates.columns import ratio

# Shares of the greatest age at which the curve of log rate against log age may bend.
_EARLY_BENDS = np.array([1 / 128, 1 / 32, 1 / 8])
_LATE_BENDS = np.arange(2, 10) / 10
_MOST_STEPS = 60
_BLOCK_CELLS = 400_000


@dataclass(frozen=True)
class Table:
    """Arrays of (group, period, bin of age). `ages` is (group, bin): a typical age, or NaN where it is unknown."""

    failures: Floats
    exposure: Floats
    ages: Floats

    def __getitem__(self, groups: Integers | Booleans | slice) -> "Table":
        return Table(self.failures[groups], self.exposure[groups], self.ages[groups])

    def only(self, periods: Booleans) -> "Table":
        """Keep these periods of each group. A failure in a period or at an age with no exposure has no rate."""
        exposure = self.exposure * periods[:, :, None]
        is_exposed = exposure.any(axis=2, keepdims=True) & exposure.any(axis=1, keepdims=True)
        return Table(self.failures * is_exposed, exposure, self.ages)


@dataclass(frozen=True)
class Baseline:
    coefficients: Floats  # (group, term): those of age, then those of the period
    objective: Floats  # The log posterior, up to a constant of the table.
    hazard: Floats  # (group, bin)
    expected: Floats  # (group, period)
    # (group, period, term): how the fit's error moves `expected`. Its rows' inner products are covariances.
    influence: Floats
    last_variance: Floats  # Of the last coefficient.


def blocks(groups: int, cells: int) -> list[slice]:
    size = max(1, _BLOCK_CELLS // max(cells, 1))
    return [slice(start, min(start + size, groups)) for start in range(0, groups, size)]


def fit_baseline(table: Table, period_terms: Floats, start: Floats | None = None) -> Baseline:
    """Find the posterior mode by Newton's method. `period_terms` is (group, period, term)."""
    age_terms = _age_terms(table)
    by_age, by_period = table.failures.sum(axis=1), table.failures.sum(axis=2)
    crude = ratio(by_age.sum(axis=1) + 0.5, table.exposure.sum(axis=(1, 2)), 0)
    exposure = table.exposure * crude[:, None, None]
    seen = np.concatenate([_times(by_age, age_terms), _times(by_period, period_terms)], axis=1)
    split, terms = age_terms.shape[2], seen.shape[1]

    def factors(rows: Integers | slice, values: Floats) -> tuple[Floats, Floats]:
        of_age = (age_terms[rows] @ values[:, :split, None])[..., 0]
        of_period = (period_terms[rows] @ values[:, split:, None])[..., 0]
        return np.exp(np.minimum(of_age, 100)), np.exp(np.minimum(of_period, 100))

    def objective(rows: Integers | slice, values: Floats) -> Floats:
        of_age, of_period = factors(rows, values)
        total = (_times(of_period, exposure[rows]) * of_age).sum(axis=1)
        return ((seen[rows] - values / 2) * values).sum(axis=1) - total

    def derivatives(rows: Integers | slice, values: Floats) -> tuple[Floats, Floats, Floats]:
        of_age, of_period = factors(rows, values)
        cells = exposure[rows] * of_age[:, None, :] * of_period[:, :, None]
        ages, periods, expected = age_terms[rows], period_terms[rows], cells.sum(axis=2)
        slopes = np.concatenate([cells @ ages, periods * expected[:, :, None]], axis=2)
        curvature = np.empty((len(values), terms, terms))
        curvature[:, split:] = periods.mT @ slopes
        curvature[:, :split, split:] = curvature[:, split:, :split].mT
        curvature[:, :split, :split] = ages.mT @ (ages * cells.sum(axis=1)[:, :, None])
        return expected, slopes, curvature + np.eye(terms)

    coefficients = np.zeros_like(seen)
    if start is not None:
        coefficients[:, : start.shape[1]] = start
    best = objective(slice(None), coefficients)
    active = np.arange(len(seen))
    for _ in range(_MOST_STEPS):
        if not active.size:
            break
        _, slopes, curvature = derivatives(active, coefficients[active])
        gradient = seen[active] - slopes.sum(axis=1) - coefficients[active]
        step = np.linalg.solve(curvature, gradient[..., None])[..., 0]
        # Newton's method squares the error, so the step after one this small would change nothing that matters.
        is_moving = (gradient * step).sum(axis=1) > 1e-3
        waiting = active
        for _ in range(30):
            tried = objective(waiting, coefficients[waiting] + step)
            is_better = tried >= best[waiting] - 1e-9
            coefficients[waiting[is_better]] += step[is_better]
            best[waiting[is_better]] = tried[is_better]
            waiting, step = waiting[~is_better], step[~is_better] / 2
            if not waiting.size:
                break
        active = active[is_moving]

    expected, slopes, curvature = derivatives(slice(None), coefficients)
    root = np.linalg.inv(np.linalg.cholesky(curvature)).mT
    hazard = factors(slice(None), coefficients)[0] * crude[:, None]
    return Baseline(coefficients, best, hazard, expected, slopes @ root, root[:, -1, -1] ** 2)


def _age_terms(table: Table) -> Floats:
    """A Weibull law that may bend, with a rate of their own for the youngest parts and for those of unknown age."""
    is_known = table.exposure.any(axis=1) & (table.ages > 0)
    ages = np.where(is_known, table.ages, 0)
    share = np.where(is_known, ratio(ages, ages.max(axis=1, keepdims=True), 1), 1)
    log_age = np.log(share)[:, :, None]
    of_known = np.concatenate(
        [
            2.0 * log_age,
            0.5 * np.minimum(log_age - np.log(_EARLY_BENDS), 0),
            1.0 * np.maximum(log_age - np.log(_LATE_BENDS), 0),
            1.5 * (is_known.cumsum(axis=1) == 1)[:, :, None],
        ],
        axis=2,
    )
    is_known = is_known[:, :, None]
    return np.concatenate([np.full_like(log_age, 10.0), 5.0 * ~is_known, of_known * is_known], axis=2)


def _times(rows: Floats, matrices: Floats) -> Floats:
    return (rows[:, None, :] @ matrices)[:, 0]
