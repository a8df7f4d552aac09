"""What both renewal solvers take and give."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats
from failflow.models.unsolvable import Unsolvable, require_positive

MOST_FAILURES = 10_000


@dataclass(frozen=True)
class Renewal:
    """One item that starts new; every array has a value for each of ``ages``.

    The errors are absolute. Under ``integral-equation`` they estimate the numerical error, on a grid of ``size``
    cells. Under ``simulation`` they are standard errors, from ``size`` paths.
    """

    ages: Floats
    expected_failures: Floats
    intensity: Floats
    expected_failures_error: Floats
    intensity_error: Floats
    method: str
    size: int


def checked_ages(ages: ArrayLike, q: float) -> Floats:
    values = np.atleast_1d(np.asarray(ages, dtype=np.float64))
    require_positive(q=q, or_zero=True)
    if values.ndim > 1 or not values.size or not (np.isfinite(values) & (values > 0)).all():
        raise Unsolvable("ages", "each must be a finite number above 0", "Give one age, or a list of them.")
    return values


def too_many_failures() -> Unsolvable:
    return Unsolvable(
        "ages",
        f"one item would fail more than {MOST_FAILURES:,} times by then, which is the limit",
        "Shorten the horizon, and check that it is in the unit of the life law.",
    )
