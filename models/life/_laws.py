"""The life laws, each as a standard law of z = steepness · ln(age / scale).

The steepness is the shape, except for the lognormal, where it is 1 / shape.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, log_ndtr, ndtri

from failflow.models.arrays import Floats, Strings

FAILED_SHARES = (0.1, 0.5)  # of the B10 life and the median
_LARGEST_Z = 200.0


class Curve(NamedTuple):
    """A function of z, with its first two derivatives."""

    value: Floats
    slope: Floats
    bend: Floats | float


def _extreme_value(z: Floats, _: Floats | None) -> tuple[Curve, Curve]:
    power = np.exp(np.clip(z, -600, _LARGEST_Z))
    return Curve(z - power, 1 - power, -power), Curve(power, power, power)


def _normal(z: Floats, _: Floats | None) -> tuple[Curve, Curve]:
    log_density, hazard = -0.5 * (z * z + np.log(2 * np.pi)), -log_ndtr(-z)
    # Far out, the difference of the two logarithms has no digits left, and the rate is z + 1 / z.
    rate = np.where(z < 1e3, np.exp(np.clip(log_density + hazard, -600, 10)), z + 1 / np.maximum(z, 1))
    return Curve(log_density, -z, -1.0), Curve(hazard, rate, rate * (rate - z))


def _logistic(z: Floats, _: Floats | None) -> tuple[Curve, Curve]:
    small = np.exp(-np.minimum(np.abs(z), 600))
    hazard, large = np.maximum(z, 0) + np.log1p(small), 1 / (1 + small)
    rate, density = np.where(z > 0, large, small * large), small * large * large
    return Curve(z - 2 * hazard, 1 - 2 * rate, -2 * density), Curve(hazard, rate, density)


def _defective(z: Floats, log_share: Floats | None) -> tuple[Curve, Curve]:
    assert log_share is not None
    power = np.exp(np.clip(z, -600, _LARGEST_Z))
    hazard = -np.log1p(np.exp(log_share) * np.expm1(-power))
    log_density = log_share + z - power
    rate = np.exp(np.maximum(log_density + hazard, -300))
    return Curve(log_density, 1 - power, -power), Curve(hazard, rate, rate * (1 - power + rate))


# Each gives the log density and the cumulative hazard, from z and the logarithm of the defective share.
STANDARD_LAWS: dict[str, Callable[[Floats, Floats | None], tuple[Curve, Curve]]] = {
    "exponential": _extreme_value,
    "weibull": _extreme_value,
    "weibayes": _extreme_value,
    "lognormal": _normal,
    "log-logistic": _logistic,
    "defective-weibull": _defective,
}


def steepness_of(distribution: str, shape: Floats) -> Floats:
    """Also the way back, from steepness to shape."""
    with np.errstate(divide="ignore"):
        return 1 / shape if distribution == "lognormal" else shape


def standard_quantile(distribution: str, failed: ArrayLike) -> Floats:
    """The z by which this share has failed; for the defective law, this share of the defective."""
    share = np.asarray(failed, dtype=np.float64)
    if distribution == "lognormal":
        return np.asarray(ndtri(share))
    return np.log(share / (1 - share)) if distribution == "log-logistic" else np.log(-np.log1p(-share))


def log_life_factors(distribution: str, steepness: Floats) -> Floats:
    """ln(life / scale) of the B10 life, the median and the mean, as three rows. NaN where there is no mean."""
    if distribution == "lognormal":
        mean = 0.5 / steepness**2
    elif distribution == "log-logistic":
        mean = -np.log(np.sinc(1 / np.where(steepness > 1, steepness, np.nan)))
    else:
        mean = gammaln(1 + 1 / steepness)
    return np.vstack([standard_quantile(distribution, FAILED_SHARES)[:, None] / steepness, mean])


def cumulative_hazard(
    distribution: str | Strings, age: ArrayLike, *, shape: ArrayLike, scale: ArrayLike, defective_share: ArrayLike = 1.0
) -> Floats:
    """-ln R(age) of any fitted law, from the columns of `life_fits`. All arguments broadcast, ``distribution`` too.

    ``defective_share`` is read for ``defective-weibull`` only. A law without a fit, or named "", gives NaN.

    >>> cumulative_hazard("weibull", [50, 200], shape=2, scale=100).round(6)
    array([0.25, 4.  ])
    """
    names = np.asarray(distribution)
    numbers = (np.asarray(values, dtype=np.float64) for values in (age, shape, scale, defective_share))
    _, ages, shapes, scales, shares = np.broadcast_arrays(names, *numbers)
    if (ages < 0).any():
        raise ValueError("age must not be negative")
    hazard, is_known = np.full(ages.shape, np.nan), names == ""
    for name in STANDARD_LAWS:
        is_law = names == name
        is_known = is_known | is_law
        rows = np.broadcast_to(is_law, ages.shape)
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            z = steepness_of(name, shapes[rows]) * (np.log(ages[rows]) - np.log(scales[rows]))
            if name == "lognormal":
                hazard[rows] = -log_ndtr(-z)
            elif name == "log-logistic":
                hazard[rows] = np.logaddexp(0, z)
            elif name == "defective-weibull":
                hazard[rows] = -np.log1p(shares[rows] * np.expm1(-np.exp(z)))
            else:
                hazard[rows] = np.exp(z)
    if not np.all(is_known):
        raise ValueError(f"distribution must be one of {', '.join(STANDARD_LAWS)}")
    return hazard
