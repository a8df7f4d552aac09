"""The laws, as functions of z = steepness × ln(age / scale). The steepness is the shape, or 1 / σ for a lognormal."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, erfcx, expit, gammaln, log_expit, log_ndtr, logit, ndtri

from failflow.models.arrays import Floats

Pair = tuple[Floats, Floats]


@dataclass(frozen=True)
class Law:
    """Each function that returns a pair gives a value and its derivative."""

    log_cumulative_hazard: Callable[[Floats], Pair]
    log_hazard: Callable[[Floats], Pair]
    quantile: Callable[[float], float]
    log_mean: Callable[[Floats], Pair]  # ln(mean / scale), of 1 / steepness
    mean_needs_steepness: float = 0.0
    parameters: int = 2


def _straight(z: Floats) -> Pair:
    return z, np.ones_like(z)


def _weibull_mean(spread: Floats) -> Pair:
    return gammaln(1 + spread), digamma(1 + spread)


def _weibull_quantile(share: float) -> float:
    return float(np.log(-np.log1p(-share)))


def _normal_log_hazard(z: Floats) -> Pair:
    # Below -8 survival is 1 to the last digit, and further down erfcx overflows.
    value = np.where(z < -8, -(z**2 + np.log(2 * np.pi)) / 2, np.log(np.sqrt(2 / np.pi) / erfcx(z.clip(-8) / 2**0.5)))
    return value, np.exp(value) - z


def _normal_log_cumulative_hazard(z: Floats) -> Pair:
    value = np.log(-log_ndtr(-z.clip(-8)))
    value[z < -8] = log_ndtr(z[z < -8])
    return value, np.exp(_normal_log_hazard(z)[0] - value)


def _logistic_log_cumulative_hazard(z: Floats) -> Pair:
    near = z.clip(-36)
    hazard = -log_expit(-near)
    return np.log(hazard) + (z - near), expit(near) / hazard


def _logistic_mean(spread: Floats) -> Pair:
    return gammaln(1 + spread) + gammaln(1 - spread), digamma(1 + spread) - digamma(1 - spread)


LAWS = {
    "weibull": Law(_straight, _straight, _weibull_quantile, _weibull_mean),
    "exponential": Law(_straight, _straight, _weibull_quantile, _weibull_mean, parameters=1),
    "lognormal": Law(_normal_log_cumulative_hazard, _normal_log_hazard, ndtri, lambda spread: (spread**2 / 2, spread)),
    "log-logistic": Law(
        _logistic_log_cumulative_hazard, lambda z: (log_expit(z), expit(-z)), logit, _logistic_mean, 1 + 1e-6
    ),
}
