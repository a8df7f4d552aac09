"""The result of fitting a life law."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats, Integers, Strings
from failflow.models.life._laws import cumulative_hazard

LIVES = ("b10_life", "median_life", "mean_life")
# Each is a field of `LifeFit`, and so are its `_lower` and `_upper`.
FIGURES = ("shape", "scale", *LIVES, "defective_share")


@dataclass(frozen=True)
class LifeFit:
    """One law fitted to each group; every array has one value per group.

    `cumulative_hazard` evaluates the law. A bound of 0 or infinity means that the data set no limit on that side. A
    life that does not exist is NaN, and so is ``defective_share`` for all laws but one. ``scale_at_shape_lower`` and
    ``scale_at_shape_upper`` are the best scales with the shape held at its bounds, for the Weibull and its special
    cases.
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
    b10_life: Floats
    b10_life_lower: Floats
    b10_life_upper: Floats
    median_life: Floats
    median_life_lower: Floats
    median_life_upper: Floats
    mean_life: Floats
    mean_life_lower: Floats
    mean_life_upper: Floats
    defective_share: Floats
    defective_share_lower: Floats
    defective_share_upper: Floats

    @property
    def aic(self) -> Floats:
        """Akaike's criterion, 2 parameters - 2 log-likelihood. Lower is better."""
        return 2 * self.parameters - 2 * self.log_likelihood

    def cumulative_hazard(self, age: ArrayLike, group: ArrayLike = 0) -> Floats:
        """-ln R(age) under the law of the group given beside each age."""
        index = np.asarray(group)
        shape, scale, share = self.shape[index], self.scale[index], self.defective_share[index]
        return cumulative_hazard(self.distribution, age, shape=shape, scale=scale, defective_share=share)


def data_status(lives: Integers, failures: Integers, exposure: Floats) -> Strings:
    """``ok``, or the reason why no law at all can be fitted."""
    return np.select([lives == 0, exposure == 0, failures == 0], ["no-lives", "no-exposure", "no-failures"], "ok")
