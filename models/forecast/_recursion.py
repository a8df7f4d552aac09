"""The plain Holt-Winters recursion and the Kaplan-Meier objective of Belousova (2023, section 4.3)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats


@dataclass(frozen=True)
class HoltWinters:
    """One run of the plain recursion. Leading axes are those of the input; months are the last axis."""

    fitted: Floats
    """One-month-ahead rates, from the first month of the second season on."""
    forecast: Floats
    squared_error: Floats
    """Mean squared difference of the fitted and the observed rates."""
    kaplan_meier_error: Floats
    """Mean squared difference of the survival curves of the fitted and the observed rates."""


def surviving_share(failures_per_item: Floats) -> Floats:
    """A month's Kaplan-Meier factor, 1 - d/R.

    Repaired items can fail more than once a month, which would make it negative. So above d/R = 1/2 it
    goes on as the exponential with the same value and slope.
    """
    share = 1 - failures_per_item
    steep = failures_per_item > 0.5
    share[steep] = 0.5 * np.exp(1 - 2 * failures_per_item[steep])
    return share


def holt_winters(
    rate: ArrayLike,
    *,
    level_smoothing: float,
    trend_smoothing: float,
    season_smoothing: float,
    season: int = 12,
    horizon: int = 3,
    usage_per_item: ArrayLike = 1.0,
) -> HoltWinters:
    """Run multiplicative Holt-Winters with given constants k, b, q on one series, or on each row of a matrix.

        L[t] = k Y[t] / S[t-s] + (1 - k) (L[t-1] + T[t-1])
        T[t] = b (L[t] - L[t-1]) + (1 - b) T[t-1]
        S[t] = q Y[t] / L[t] + (1 - q) S[t-s]
        forecast[t+p] = (L[t] + p T[t]) S[t+p-s]

    L starts as the first season's mean, T as the step to the second season's mean divided by s, and S as the
    first season divided by L. The survival curve is the running product of 1 - Y * `usage_per_item`.

    This is the textbook form, for checking figures: rates must be positive, and a falling trend can take the
    forecast below zero. Use `forecast_failures` on field data.
    """
    observed = np.asarray(rate, dtype=np.float64)
    if season < 2 or horizon < 1:
        raise ValueError("season must be at least 2 and horizon at least 1")
    if observed.ndim == 0 or observed.shape[-1] < 2 * season:
        raise ValueError(f"rate must hold two seasons, which is {2 * season} months")
    if not np.all(np.isfinite(observed) & (observed > 0)):
        raise ValueError("rate must be positive and finite; forecast_failures takes series with zero months")
    if not all(0 <= constant <= 1 for constant in (level_smoothing, trend_smoothing, season_smoothing)):
        raise ValueError("smoothing constants must lie between 0 and 1")
    usage = np.broadcast_to(np.asarray(usage_per_item, dtype=np.float64), observed.shape)[..., season:]
    if not np.all(np.isfinite(usage) & (usage >= 0)):
        raise ValueError("usage_per_item must be finite and not negative")

    months = observed.shape[-1]
    level = observed[..., :season].mean(axis=-1)
    trend = (observed[..., season : 2 * season].mean(axis=-1) - level) / season
    factors = observed[..., :season] / level[..., None]
    fitted = np.empty_like(observed[..., season:])
    for month in range(season, months):
        value, factor, previous = observed[..., month], factors[..., month % season], level
        fitted[..., month - season] = (level + trend) * factor
        level = level_smoothing * value / factor + (1 - level_smoothing) * (level + trend)
        trend = trend_smoothing * (level - previous) + (1 - trend_smoothing) * trend
        factors[..., month % season] = season_smoothing * value / level + (1 - season_smoothing) * factor

    ahead = np.arange(1, horizon + 1)
    curve = np.cumprod(surviving_share(observed[..., season:] * usage), axis=-1)
    fitted_curve = np.cumprod(surviving_share(fitted * usage), axis=-1)
    return HoltWinters(
        fitted=fitted,
        forecast=(level[..., None] + ahead * trend[..., None]) * factors[..., (months + ahead - 1) % season],
        squared_error=np.mean((fitted - observed[..., season:]) ** 2, axis=-1),
        kaplan_meier_error=np.mean((fitted_curve - curve) ** 2, axis=-1),
    )
