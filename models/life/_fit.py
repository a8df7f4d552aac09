"""The result of fitting a life law, and the choice between laws."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from failflow.models.arrays import Floats, Integers, Strings


@dataclass(frozen=True)
class LifeFit:
    """One law fitted to each group; every array has one value per group.

    The law is R(t) = exp(-(t / scale)^shape). A bound of 0 or infinity means that the data set no limit on that side.
    ``scale_at_shape_lower`` and ``scale_at_shape_upper`` are the best scales with the shape held at its bounds.
    ``failures_at_zero`` counts the failures at age 0, which are among ``failures``. ``last_age`` is the greatest age
    observed: beyond it the law is an extrapolation.
    """

    distribution: str
    parameters: int
    method: str
    bounds_method: str
    level: float
    shape: Floats
    shape_lower: Floats
    shape_upper: Floats
    scale: Floats
    scale_lower: Floats
    scale_upper: Floats
    scale_at_shape_lower: Floats
    scale_at_shape_upper: Floats
    log_likelihood: Floats
    lives: Integers
    failures: Integers
    failures_at_zero: Integers
    exposure: Floats
    last_age: Floats
    status: Strings

    @property
    def aic(self) -> Floats:
        """Akaike's criterion, 2 parameters - 2 log-likelihood. Lower is better."""
        return 2 * self.parameters - 2 * self.log_likelihood


def data_status(lives: Integers, failures: Integers, exposure: Floats) -> Strings:
    """``ok``, or the reason why no law at all can be fitted."""
    return np.select([lives == 0, exposure == 0, failures == 0], ["no-lives", "no-exposure", "no-failures"], "ok")


def choose_fit(fits: Sequence[LifeFit]) -> Strings:
    """Name, for each group, the distribution with the lowest AIC, or "" where none was fitted.

    The fits must come from the same lives. A law competes only where it has at least as many failures as parameters.
    A tie goes to the law with fewer parameters.
    """
    if not fits:
        raise ValueError("fits must hold at least one fit")
    if not all(np.array_equal(fit.failures, fits[0].failures) for fit in fits):
        raise ValueError("fits must come from the same lives, but their groups or failures differ")
    ranked = sorted(fits, key=lambda fit: fit.parameters)
    aic = np.array(
        [np.where((fit.status == "ok") & (fit.failures >= fit.parameters), fit.aic, np.inf) for fit in ranked]
    )
    names = np.array([fit.distribution for fit in ranked])
    return np.where(np.isfinite(aic.min(axis=0)), names[aic.argmin(axis=0)], "")
