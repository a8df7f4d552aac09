"""Points around the edge of a likelihood-ratio region."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from failflow.models.arrays import Floats
from failflow.models.rates.columns import tail_area

_FARTHEST = 30.0  # From the maximum, in any parameter. They are logarithms, so nothing real lies beyond.


def allowed_drop(failures: ArrayLike, level: float) -> Floats:
    """The fall of the log-likelihood at a life's bounds in `life_fits`: Student's t for so many failures."""
    freedom = np.maximum(np.asarray(failures, dtype=np.float64) - 1, 1)
    return (freedom + 1) / 2 * np.log1p(special.stdtrit(freedom, tail_area(level)) ** 2 / freedom)


def likelihood_contour(log_likelihood: Callable[[Floats], float], start: ArrayLike, *, drop: float) -> Floats:
    """Return points, one a row, at which the log-likelihood of two or three parameters is ``drop`` below its peak.

    The parameters must be free of limits and of order 1, as logarithms are. ``start`` lies near the peak. Directions
    are spread evenly once the region is made round. A row is NaN where the region does not end in that direction.
    """
    from scipy.optimize import brentq, minimize

    def depth(point: Floats) -> float:
        with np.errstate(all="ignore"):
            height = log_likelihood(point)
        return -height if np.isfinite(height) else 1e300

    origin = np.asarray(start, dtype=np.float64)
    simplex = np.vstack([origin, origin + 0.01 * np.eye(origin.size)])
    peak = minimize(depth, origin, method="Nelder-Mead", options={"initial_simplex": simplex, "fatol": 1e-4})
    curvatures, axes = np.linalg.eigh(_hessian(depth, peak.x))
    steps = _directions(origin.size) * np.sqrt(2 * drop / np.maximum(curvatures, 0.1)) @ axes.T

    def excess(distance: float, step: Floats) -> float:
        # The root of the fall is nearly straight.
        return float(np.sqrt(np.clip(depth(peak.x + distance * step) - peak.fun, 0, 100 * drop)) - np.sqrt(drop))

    points = np.full(steps.shape, np.nan)
    for row, step in enumerate(steps):
        near, far = 0.0, 1.3
        while far * np.abs(step).max() < _FARTHEST:
            if excess(far, step) > 0:
                points[row] = peak.x + brentq(excess, near, far, args=(step,), xtol=1e-3) * step
                break
            near, far = far, 1.6 * far
    return points


def _hessian(function: Callable[[Floats], float], point: Floats, step: float = 1e-3) -> Floats:
    moves = step * np.eye(point.size)
    corners = ((1, 1), (1, -1), (-1, 1), (-1, -1))
    return np.array(
        [[sum(a * b * function(point + a * row + b * column) for a, b in corners) for column in moves] for row in moves]
    ) / (4 * step**2)


def _directions(dimensions: int) -> Floats:
    if dimensions == 2:
        angle = np.arange(24) * np.pi / 12
        return np.column_stack([np.cos(angle), np.sin(angle)])
    if dimensions != 3:
        raise ValueError(f"a contour takes two or three parameters, not {dimensions}")
    # A Fibonacci lattice on the sphere.
    number = np.arange(60) + 0.5
    height, angle = 1 - number / 30, np.pi * (1 + np.sqrt(5)) * number
    return np.column_stack([np.sqrt(1 - height**2) * np.cos(angle), np.sqrt(1 - height**2) * np.sin(angle), height])
