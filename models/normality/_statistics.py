"""The statistics of Ivanov, Kuprianov and Tureev (2019), for many samples at once."""

import numpy as np
from scipy import special

from failflow.models.arrays import Floats
from failflow.models.normality._shapiro_wilk import weights

NAMES = ("chi-square", "shapiro-wilk", "cramer-von-mises", "range")
_BINS = 5
# The paper takes the tabulated weights for its 21 values. They differ from Royston's in the third digit.
_TABULATED = np.array([0.4643, 0.3185, 0.2578, 0.2119, 0.1736, 0.1399, 0.1092, 0.0804, 0.0530, 0.0263])


def statistics(samples: Floats) -> Floats:
    """Give one row for each of `NAMES`, and a last one with the usual W. Each row of ``samples`` is one sample."""
    size = samples.shape[1]
    values = np.sort(samples, axis=1)
    values = (values - values[:, :1]) / (values[:, -1:] - values[:, :1])
    mean, spread = values.mean(axis=1, keepdims=True), values.std(axis=1, keepdims=True)
    scores = (values - mean) / spread

    edges = np.linspace(0, 1, _BINS + 1)
    # Bins are closed on the left, also where rounding puts a value just below an edge.
    below = np.stack([(values < edge - 1e-12).sum(axis=1) for edge in edges[1:-1]], axis=1)
    shares = np.diff(below, axis=1, prepend=0, append=size) / size
    ends = (edges - mean) / spread
    # From the nearer tail, since far bins would vanish in a difference of numbers near 1.
    expected = np.abs(np.where(ends[:, :-1] > 0, np.diff(special.ndtr(-ends)), np.diff(special.ndtr(ends))))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        chi_square = size * np.where(shares > 0, (shares - expected) ** 2 / expected, expected).sum(axis=1)

    squared = (scores @ weights(size)) ** 2
    tabulated = (scores @ np.concatenate([-_TABULATED, [0], _TABULATED[::-1]])) ** 2 if size == 21 else squared
    distance = ((np.arange(1, size) / size - special.ndtr(scores[:, :-1])) ** 2 * np.diff(values)).sum(axis=1)
    return np.array([chi_square, tabulated, distance, np.sqrt(1 - 1 / size) / spread[:, 0], squared / size])
