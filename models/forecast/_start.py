"""Start values of the season and the trend, from all the months before an origin."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from failflow.models.arrays import Floats
from failflow.models.forecast._history import ratio

_PASSES = 3
_SMALLEST_FACTOR = 0.005
# Harmonics in bands, each with the multiple of the noise power below which it is dropped.
# Fast waves are less often real than the yearly one, so they need more evidence.
_BANDS = ((slice(1, 2), 1.0), (slice(2, 3), 1.5), (slice(3, None), 1.5))
_SLOPE_EVIDENCE = 2.0


@dataclass(frozen=True)
class Start:
    """What the months before one origin say about each series."""

    factors: Floats
    """(season, series), with mean 1; row 0 is the first month after the origin."""
    factor_variance: Floats
    """Variance of a factor, averaged over the season."""
    trend: Floats
    """Change of the rate per month."""
    trend_variance: Floats
    mean_rate: Floats

    @cached_property
    def terms(self) -> Floats:
        """The season in the additive form."""
        return (self.factors - 1) * self.mean_rate


def start_values(failures: Floats, exposure: Floats, season: int) -> Start:
    """Fit failures = exposure * year's level * drift within the year * month's factor to (months, series) matrices.

    Years are counted back from the origin. Sums of failures are divided by sums of exposure, so a month
    weighs what its exposure does. Factors and trend are then shrunk by the share of them that is noise.
    """
    failures, exposure = _by_year(failures, season), _by_year(exposure, season)
    year_failures, month_failures = failures.sum(axis=1), failures.sum(axis=0)
    place_in_year = ((np.arange(season) - (season - 1) / 2) / season)[:, None]
    observed = exposure > 0

    factors, drift = np.ones_like(month_failures), np.ones_like(month_failures)
    dispersion = np.ones(failures.shape[2])
    for _ in range(_PASSES):
        year_exposure = (exposure * (drift * factors)).sum(axis=1)
        slope, _ = _yearly_slope(year_failures, year_exposure, dispersion)
        drift = np.exp(slope * place_in_year)
        levels = ratio(year_failures, (exposure * (drift * factors)).sum(axis=1))
        baseline = exposure * drift * levels[:, None]
        month_baseline = baseline.sum(axis=0)
        factors = ratio(month_failures, month_baseline, 1.0)

    expected = baseline * factors
    cells = observed.sum(axis=(0, 1))
    freedom = np.maximum(cells - observed.any(axis=1).sum(axis=0) - observed.any(axis=0).sum(axis=0) + 1, 0)
    pearson = cells * ratio(((failures - expected) ** 2).sum(axis=(0, 1)), expected.sum(axis=(0, 1)))
    # Two made-up Poisson months steady the estimate while there is hardly more than one season.
    dispersion = np.maximum((pearson + 2) / (freedom + 2), 1)

    factors, factor_variance = _shrink_factors(month_failures, month_baseline, dispersion)
    year_exposure = (exposure * factors).sum(axis=1)
    slope, slope_variance = _yearly_slope(year_failures, year_exposure, dispersion)
    slope *= np.maximum(1 - _SLOPE_EVIDENCE * ratio(slope_variance, slope**2, 1.0), 0)
    # The lower of the two rates reads a rise as a straight line and a fall as a decay: the milder of each.
    pooled = ratio(year_failures.sum(axis=0), year_exposure.sum(axis=0))
    monthly = np.minimum(pooled, ratio(year_failures[-1], year_exposure[-1])) / season
    return Start(factors, factor_variance, slope * monthly, np.minimum(slope_variance, 1) * monthly**2, pooled)


def _by_year(values: Floats, season: int) -> Floats:
    padding = np.zeros((-len(values) % season, values.shape[1]))
    return np.concatenate([padding, values]).reshape(-1, season, values.shape[1])


def _yearly_slope(failures: Floats, exposure: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
    """Weighted least-squares slope of the log rate per year, within ±1, and its variance."""
    expected = exposure * ratio(failures.sum(axis=0), exposure.sum(axis=0))
    log_rate = np.log((failures + 0.5) / (expected + 0.5))
    year = np.arange(-len(failures), 0.0)[:, None]
    total = expected.sum(axis=0)
    year = year - ratio((expected * year).sum(axis=0), total)
    information = (expected * year**2).sum(axis=0)
    slope = ratio((expected * year * log_rate).sum(axis=0), information + 1)
    residual = log_rate - ratio((expected * log_rate).sum(axis=0), total) - slope * year
    # A level that wanders from year to year is weaker evidence of a trend than its counts suggest.
    scatter = (expected * residual**2).sum(axis=0) / np.maximum((expected > 0).sum(axis=0) - 2, 1)
    return np.clip(slope, -1, 1), np.maximum(dispersion, scatter) / (information + 1)


def _shrink_factors(failures: Floats, baseline: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
    """Keep of each band of harmonics the share of its power that is not noise (James-Stein).

    This is done on Anscombe's square-root scale, where peaks and troughs are equally noisy and no factor is 0.
    """
    season = len(failures)
    # A calendar month that was hardly observed stays near 1, however wild its rate.
    support = np.maximum(baseline, 0.5 * baseline.mean(axis=0))
    waves = np.fft.rfft(np.sqrt((failures + support - baseline + 3 / 8) / (support + 3 / 8)), axis=0)
    noise = dispersion * (ratio(baseline, support) / (4 * (support + 3 / 8))).sum(axis=0)
    variance = np.zeros_like(noise)
    for band, evidence in _BANDS:
        if len(waves[band]):
            power = (np.abs(waves[band]) ** 2).mean(axis=0)
            kept = np.maximum(1 - evidence * ratio(noise, power, 1.0), 0)
            waves[band] *= kept
            variance += 8 * len(waves[band]) * kept * noise / season**2
    factors = np.maximum(np.fft.irfft(waves, season, axis=0) ** 2, _SMALLEST_FACTOR)
    return factors / factors.mean(axis=0), variance
