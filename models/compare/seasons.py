"""How much of a difference between two periods is owed to the seasons, and what a season ahead will bring."""

from dataclasses import replace

import numpy as np
from scipy import special

from failflow.models.arrays import Booleans, Floats
from failflow.models.compare.result import Comparisons
from failflow.models.rates.columns import ratio, tail_area

FEWEST_MONTHS = 24
FEWEST_FAILURES = 30
SEASON_LEVEL = 0.05
_WAVES = 4
# Keeps the fit finite where a period or a season has no failures.
_RIDGE = 0.01


def season_ratio(failures: Floats, exposure: Floats, share_after: Floats) -> tuple[Floats, Floats]:
    """Return the ratio of after to before that the seasons alone would give, and the variance of its log.

    The tables are by group and consecutive month, and ``share_after`` says how much of each month lies after the date.
    The log of the rate is a step at the date, a parabola in time, and waves of twelve and six months. The ratio is 1
    unless the waves stand out from the months' scatter.
    """
    result, variance = np.ones(len(failures)), np.zeros(len(failures))
    is_seen = exposure > 0
    fitted = np.flatnonzero(
        (is_seen.sum(axis=1) >= FEWEST_MONTHS)
        & ((failures * is_seen).sum(axis=1) >= FEWEST_FAILURES)
        & (exposure @ share_after > 0)
        & (exposure @ (1 - share_after) > 0)
    )
    for rows in np.array_split(fitted, 1 + fitted.size * share_after.size // 100_000):
        result[rows], variance[rows] = _fit((failures * is_seen)[rows], exposure[rows], share_after)
    return result, variance


def season_factor(failures: Floats, exposure: Floats, start: float, length: Floats) -> tuple[Floats, Floats]:
    """Return the rate over a stretch of months as a multiple of the year's, and the variance of its log.

    The tables and the model are those of `season_ratio`, with no step. The table's first month runs from 0 to 1.
    """
    result, variance = np.ones(len(failures)), np.zeros(len(failures))
    is_seen, shares = exposure > 0, (np.arange(24) + 0.5) / 24
    seen = failures * is_seen
    fitted = np.flatnonzero((is_seen.sum(axis=1) >= FEWEST_MONTHS) & (seen.sum(axis=1) >= FEWEST_FAILURES))
    for rows in np.array_split(fitted, 1 + fitted.size * failures.shape[1] // 100_000) if fitted.size else ():
        _, heights, covariance, is_shown = _fit_waves(seen[rows], exposure[rows])
        ahead = _waves(start - 0.5 + length[rows, None] * shares).transpose(1, 0, 2)
        within, year = (np.exp((waves * heights).sum(axis=1)).mean(axis=1) for waves in (ahead, _waves(12 * shares)))
        gradient = ahead.mean(axis=2)
        result[rows] = np.where(is_shown, within / year, 1)
        variance[rows] = np.einsum("gi,gij,gj->g", gradient, covariance, gradient) * is_shown
    return result, variance


def _waves(month: Floats) -> Floats:
    return np.array([wave(np.pi * month / half) for half in (6, 3) for wave in (np.cos, np.sin)])


def _fit_waves(failures: Floats, exposure: Floats, *steps: Floats) -> tuple[Floats, Floats, Floats, Booleans]:
    """The fitted counts, the waves' heights and their covariance, and whether they stand out."""
    month, weight = np.arange(exposure.shape[1], dtype=np.float64), exposure / exposure.sum(axis=1, keepdims=True)
    time = month - (weight * month).sum(axis=1, keepdims=True)
    time /= np.sqrt((weight * time**2).sum(axis=1, keepdims=True))
    design = np.stack(np.broadcast_arrays(*_waves(month), 1.0, *steps, time, time**2), axis=1)
    flat = weight * failures.sum(axis=1, keepdims=True)

    mean = (flat + failures) / 2
    for _ in range(20):
        information = (design * mean[:, None]) @ design.transpose(0, 2, 1) + _RIDGE * np.eye(design.shape[1])
        working = mean * np.log(ratio(mean, flat, 1)) + failures - mean
        slopes = np.linalg.solve(information, design @ working[:, :, None])
        mean = flat * np.exp(np.clip((design * slopes).sum(axis=1), -30, 30))

    freedom = np.count_nonzero(exposure, axis=1) - design.shape[1]
    # Months in which almost nothing is expected must not make up the scatter.
    scatter = np.maximum((ratio((failures - mean) ** 2, np.maximum(mean, 0.5))).sum(axis=1) / freedom, 1)
    covariance = np.linalg.inv(information)[:, :_WAVES, :_WAVES] * scatter[:, None, None]
    heights = slopes[:, :_WAVES]
    statistic = (heights * np.linalg.solve(covariance, heights)).sum(axis=(1, 2)) / _WAVES
    return mean, heights, covariance, special.fdtrc(_WAVES, freedom, statistic) <= SEASON_LEVEL


def _fit(failures: Floats, exposure: Floats, share_after: Floats) -> tuple[Floats, Floats]:
    mean, heights, covariance, is_shown = _fit_waves(failures, exposure, share_after)
    waves = _waves(np.arange(share_after.size, dtype=np.float64))
    sides = np.array([mean * share_after, mean * (1 - share_after)])
    sides /= sides.sum(axis=2, keepdims=True)
    without = (sides * np.exp(-(waves * heights).sum(axis=1))).sum(axis=2)
    gradient = ((sides[0] - sides[1])[:, None] * waves).sum(axis=2)
    variance = np.einsum("gi,gij,gj->g", gradient, covariance, gradient)
    return np.where(is_shown, without[1] / without[0], 1), variance * is_shown


def widened(comparisons: Comparisons, variance: Floats) -> Comparisons:
    """Allow for an error in the log of a ratio, with one ``variance`` per group, in its bounds and its p-value."""
    normal = -special.ndtri(tail_area(comparisons.level))
    extra = normal * np.sqrt(variance[comparisons.group])
    effect, lower, upper = comparisons.effect, comparisons.effect_lower, comparisons.effect_upper
    # Where the ratio is 0 or infinite, the margin is taken as that of a single failure.
    below, above = (
        np.log(np.where((low > 0) & np.isfinite(high), ratio(high, np.where(np.isinf(low), 0, low)), np.exp(normal)))
        for low, high in ((lower, effect), (effect, upper))
    )
    towards_one = np.where(effect > 1, below, above)
    score = special.ndtri(comparisons.p_value / 2) * ratio(towards_one, np.hypot(towards_one, extra), 1)
    return replace(
        comparisons,
        p_value=np.where(extra > 0, 2 * special.ndtr(score), comparisons.p_value),
        effect_lower=lower * np.exp(below - np.hypot(below, extra)),
        effect_upper=upper * np.exp(np.minimum(np.hypot(above, extra) - above, 100)),
    )
