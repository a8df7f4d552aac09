"""Control of false findings over many tests."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats


def q_values(p_values: ArrayLike) -> Floats:
    """Return Benjamini-Hochberg q-values. A NaN stays NaN and does not count as a test.

    This is ``scipy.stats.false_discovery_control``, without the cost of importing ``scipy.stats``.
    """
    return _adjusted(
        p_values,
        lambda rising: np.minimum.accumulate((rising * rising.size / np.arange(1, rising.size + 1))[::-1])[::-1],
    )


def holm_p_values(p_values: ArrayLike) -> Floats:
    """Return Holm's p-values, which bound the chance of any false finding. A NaN stays NaN and does not count."""
    return _adjusted(
        p_values, lambda rising: np.maximum.accumulate(np.minimum(rising * np.arange(rising.size, 0, -1), 1))
    )


def _adjusted(p_values: ArrayLike, rule: Callable[[Floats], Floats]) -> Floats:
    values = np.asarray(p_values, dtype=np.float64)
    known = ~np.isnan(values)
    tested = values[known]
    if ((tested < 0) | (tested > 1)).any():
        raise ValueError("p-values must lie between 0 and 1")
    order = np.argsort(tested)
    adjusted = np.empty_like(tested)
    adjusted[order] = rule(tested[order])
    result = np.full(values.shape, np.nan)
    result[known] = adjusted
    return result
