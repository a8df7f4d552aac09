"""Royston's approximations for the Shapiro-Wilk test, for 6 to 5,000 values.

SciPy's test has the same, but it neither gives its weights nor takes thousands of samples quickly.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike
from scipy import special

from failflow.models.arrays import Floats

LEAST_SIZE, MOST_SIZE = 6, 5_000
_LAST = (0, 0.221157, -0.147981, -2.07119, 4.434685, -2.706056)
_LAST_BUT_ONE = (0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633)


def weights(size: int) -> Floats:
    """For the sorted sample. They add up to 0, and their squares to 1."""
    scores = special.ndtri((np.arange(size) + 0.625) / (size + 0.25))
    ends = scores[-2:] / np.linalg.norm(scores) + [polyval(size**-0.5, terms) for terms in (_LAST_BUT_ONE, _LAST)]
    inner = scores[2:-2] / np.linalg.norm(scores[2:-2]) * np.sqrt(1 - 2 * ends @ ends)
    return np.concatenate([-ends[::-1], inner, ends])


def p_values(statistic: ArrayLike, size: int) -> Floats:
    misfit = np.log(np.maximum(1 - np.asarray(statistic), 1e-300))
    if size <= 11:
        misfit = -np.log(0.459 * size - 2.273 - misfit)
        mean = polyval(size, (0.544, -0.39978, 0.025054, -6.714e-4))
        log_spread = polyval(size, (1.3822, -0.77857, 0.062767, -0.0020322))
    else:
        mean = polyval(np.log(size), (-1.5861, -0.31082, -0.083751, 0.0038915))
        log_spread = polyval(np.log(size), (-0.4803, -0.082676, 0.0030302))
    return special.ndtr((mean - misfit) / np.exp(log_spread))


def greatest_with_ties(ordered: Floats) -> float:
    """The greatest W of any sample with these ties: equal values cannot follow their unequal weights."""
    _, starts, counts = np.unique(ordered, return_index=True, return_counts=True)
    return float((np.add.reduceat(weights(ordered.size), starts) ** 2 / counts).sum())
