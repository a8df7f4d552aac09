"""The exponential law: a constant failure rate."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv

from failflow.models.life._fit import LifeFit, data_status
from failflow.models.life._lives import check_lives, tail_probability


def fit_exponential(
    age: ArrayLike,
    failed: ArrayLike,
    *,
    entry_age: ArrayLike | None = None,
    count: ArrayLike | None = None,
    group: ArrayLike | None = None,
    groups: int | None = None,
    level: float = 0.9,
) -> LifeFit:
    """Fit R(t) = exp(-t / scale) to each group by maximum likelihood: scale = exposure / failures.

    With d failures the bounds are chi-square bounds on 2d + 2 (lower) and 2d (upper) degrees of freedom. A group with
    exposure and no failures has no fit, but keeps ``scale_lower``. The shape and its bounds are 1.
    A failure at age 0 is moved as in `fit_weibull`, so that the two likelihoods are of the same data.

    >>> fit_exponential([10, 20, 90], [True, True, False]).scale
    array([60.])
    """
    tail = tail_probability(level)
    rows = check_lives(age, failed, entry_age, count, group, groups)
    lives, failures = rows.total(), rows.total(rows.failed)
    moved = rows.without_failures_at_zero()
    exposure = moved.exposure()

    status = data_status(lives, failures, exposure)
    counted = np.where(status == "ok", failures, np.nan)
    scale = exposure / counted
    shape = np.where(status == "ok", 1.0, np.nan)
    return LifeFit(
        distribution="exponential",
        parameters=1,
        method="maximum-likelihood",
        bounds_method="chi-square",
        level=level,
        shape=shape,
        shape_lower=shape.copy(),
        shape_upper=shape.copy(),
        scale=scale,
        scale_lower=np.where(exposure > 0, exposure / gammaincinv(failures + 1, 1 - tail), np.nan),
        scale_upper=exposure / gammaincinv(counted, tail),
        scale_at_shape_lower=scale.copy(),
        scale_at_shape_upper=scale.copy(),
        log_likelihood=-counted * (np.log(scale) + 1),
        lives=lives,
        failures=failures,
        failures_at_zero=rows.total(rows.failed & (rows.age == 0)),
        exposure=exposure,
        last_age=moved.last_age(),
        status=status,
    )
