"""Pearson's and Spearman's correlations."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from failflow.models.arrays import Floats, Integers, Strings
from failflow.models.rates.columns import amounts, group_index, ratio, row_count, tail_area, totals


@dataclass(frozen=True)
class Coefficients:
    coefficient: Floats
    lower: Floats
    upper: Floats
    p_value: Floats


@dataclass(frozen=True)
class Correlations:
    """One value per group. ``robust`` is Pearson's coefficient again, with bounds and a p-value that assume less."""

    size: Integers
    pearson: Coefficients
    robust: Coefficients
    spearman: Coefficients
    status: Strings
    level: float


def judge_correlation(coefficient: ArrayLike, size: ArrayLike, *, level: float = 0.9) -> Coefficients:
    """Judge Pearson's r of n pairs: t = r sqrt((n - 2) / (1 - r^2)) on n - 2 degrees of freedom, and Fisher's bounds.

    Fewer than three pairs give NaN, and three give the bounds -1 and 1.
    """
    value, pairs = np.broadcast_arrays(np.asarray(coefficient, dtype=np.float64), amounts("size", size, whole=True))
    if (np.abs(value) > 1).any():
        raise ValueError("coefficient must lie between -1 and 1")
    value = np.where(pairs >= 3, value, np.nan)
    p_value = special.betainc(np.maximum(pairs - 2, 1) / 2, 0.5, (1 - value) * (1 + value))
    margin = -special.ndtri(tail_area(level)) * np.sqrt(ratio(1, pairs - 3, np.inf))
    return Coefficients(value, *_around(value, margin), p_value)


def correlate(
    x: ArrayLike, y: ArrayLike, *, group: ArrayLike | None = None, groups: int | None = None, level: float = 0.9
) -> Correlations:
    """Correlate x and y within each group, leaving out rows where either is NaN.

    Pearson's p-value and bounds assume normal values. The robust ones take the larger of that error and the
    jackknife's, so that neither one outlier nor a spread of y that changes with x makes a finding. Spearman's variance
    of Fisher's z is (1 + r^2 / 2) / (n - 3). Statuses: ``too-few-values`` (under three), ``no-spread``.
    """
    tail = tail_area(level)
    first, second = np.asarray(x, dtype=np.float64), np.asarray(y, dtype=np.float64)
    index, groups = group_index(group, groups, row_count(x=first, y=second))
    if np.isinf(first).any() or np.isinf(second).any():
        raise ValueError("x and y must be finite, or NaN where missing")
    known = ~np.isnan(first + second)
    index, size = index[known], np.bincount(index[known], minlength=groups)
    (one, one_rank), (other, other_rank) = (_standard(values[known], index, size) for values in (first, second))

    def coefficient(left: Floats, right: Floats) -> Floats:
        lengths = totals(index, left**2, groups) * totals(index, right**2, groups)
        return np.clip(ratio(totals(index, left * right, groups), np.sqrt(lengths)), -1, 1)

    pearson = judge_correlation(coefficient(one, other), size, level=level)
    ranks = judge_correlation(coefficient(one_rank, other_rank), size, level=level)
    margin = -special.ndtri(tail) * np.sqrt(ratio(1 + ranks.coefficient**2 / 2, size - 3, np.inf))
    # No p-value is below the chance of the two orders that agree or disagree entirely.
    p_value = np.maximum(ranks.p_value, 2 * np.exp(-special.gammaln(np.maximum(size, 2) + 1)))
    return Correlations(
        size=size,
        pearson=pearson,
        robust=_jackknife(one, other, index, size, pearson, tail),
        spearman=Coefficients(ranks.coefficient, *_around(ranks.coefficient, margin), p_value),
        status=np.select([size < 3, np.isnan(pearson.coefficient)], ["too-few-values", "no-spread"], "ok"),
        level=level,
    )


def _standard(values: Floats, index: Integers, size: Integers) -> tuple[Floats, Floats]:
    """Return the values and their mid-ranks, centred in each group. The values' squares add up to 1."""
    order = np.argsort(values)
    # NumPy sorts 16-bit integers in linear time.
    order = order[np.argsort(index[order].astype(np.uint16 if size.size < 2**16 else np.int64), kind="stable")]
    rising, owner, starts = values[order], index[order], np.cumsum(size) - size
    tie = np.cumsum((np.diff(rising, prepend=np.nan) != 0) | (np.diff(owner, prepend=-1) != 0)) - 1
    ties = np.bincount(tie)
    rank = np.empty_like(values)
    rank[order] = (np.cumsum(ties) - ties / 2)[tie] - (starts + size / 2)[owner]

    low, high = rising[starts[index]], rising[(starts + size - 1)[index]]
    # Values that differ by rounding alone are constant.
    varies = high - low > 1e-13 * np.maximum(np.abs(low), np.abs(high))
    reduced = ratio(values - low, (high - low) * varies, 0)
    reduced -= ratio(totals(index, reduced, size.size), size)[index]
    return ratio(reduced, np.sqrt(totals(index, reduced**2, size.size))[index], 0), rank * varies


def _fisher(coefficient: Floats) -> Floats:
    return np.arctanh(np.clip(coefficient, -1 + 1e-15, 1 - 1e-15))


def _around(coefficient: Floats, margin: Floats) -> tuple[Floats, Floats]:
    lower, upper = np.tanh(_fisher(coefficient) - margin), np.tanh(_fisher(coefficient) + margin)
    return np.minimum(lower, coefficient), np.maximum(upper, coefficient)


def _jackknife(x: Floats, y: Floats, index: Integers, size: Integers, plain: Coefficients, tail: float) -> Coefficients:
    """Leave out each pair in turn. The degrees of freedom fall where a few pairs make up the variance."""
    groups, weight = size.size, ratio(size, size - 1, 0)[index]
    left_x, left_y = 1 - weight * x**2, 1 - weight * y**2
    # Without this pair, x or y would be constant: all rests on it.
    is_sole = np.minimum(left_x, left_y) < 1e-12
    without = ratio(plain.coefficient[index] - weight * x * y, np.sqrt(left_x * left_y * ~is_sole), 0)
    shift = _fisher(np.where(np.abs(without) > 1 - 1e-12, np.sign(without), without))
    shift = (shift - ratio(totals(index, shift, groups), size)[index]) ** 2
    squares = totals(index, shift, groups)
    freedom = np.clip(ratio(3 * squares**2, totals(index, shift**2, groups), np.inf), 1, np.maximum(size - 2, 1))
    error = np.where(
        totals(index, is_sole.astype(np.float64), groups) > 0, np.inf, np.sqrt(squares * ratio(size - 1, size, 0))
    )
    p_value = 2 * special.stdtr(freedom, -ratio(np.abs(_fisher(plain.coefficient)), error, np.inf))
    lower, upper = _around(plain.coefficient, -special.stdtrit(freedom, tail) * error)
    return Coefficients(
        plain.coefficient,
        np.minimum(lower, plain.lower),
        np.maximum(upper, plain.upper),
        np.maximum(p_value, plain.p_value),
    )
