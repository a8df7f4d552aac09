"""Control of the false-discovery rate over many tests."""

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats


def q_values(p_values: ArrayLike) -> Floats:
    """Return Benjamini-Hochberg q-values. A NaN stays NaN and does not count as a test.

    This is ``scipy.stats.false_discovery_control``, without the cost of importing ``scipy.stats``.
    """
    values = np.asarray(p_values, dtype=np.float64)
    known = ~np.isnan(values)
    tested = values[known]
    if ((tested < 0) | (tested > 1)).any():
        raise ValueError("p-values must lie between 0 and 1")
    order = np.argsort(-tested)
    adjusted = np.empty_like(tested)
    adjusted[order] = np.minimum.accumulate(tested[order] * tested.size / np.arange(tested.size, 0, -1))
    result = np.full(values.shape, np.nan)
    result[known] = adjusted
    return result
