"""The maximum of the likelihood, and the places where its profiles have fallen by a set amount."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from failflow.models.arrays import Floats, Integers
from failflow.models.inspected._likelihood import Likelihood
from failflow.models.life._roots import rising_root

# The limits of ln steepness, and of the distance of a log age from the failures.
FLATTEST, STEEPEST = np.log(1e-3), np.log(1e4)
FARTHEST = 500.0
_FLAT = 1e-7


class NoEstimate(Exception):
    """Its argument is the status."""


@dataclass(frozen=True)
class Peak:
    offset: float
    log_steepness: float
    height: float
    information: Floats  # in offset and ln steepness


def _root(
    function: Callable[[Floats, Integers], Floats],
    low: Floats | float,
    high: Floats | float,
    start: Floats,
    slope: Floats | float,
    tolerance: float,
) -> Floats:
    """A root, or the end of the bracket that it lies beyond. The arcsinh tames hazards that grow exponentially."""
    zero = np.zeros(start.size)
    return rising_root(
        lambda x, which: np.arcsinh(function(x, which)),
        low=zero + low,
        high=zero + high,
        start=start,
        slope=zero + slope,
        tolerance=tolerance,
    )


def _best_offset(likelihood: Likelihood, log_steepness: Floats) -> Floats:
    steepness = np.exp(log_steepness)
    guess = likelihood.guess_offset(steepness)
    # On this axis the bracket can close, though a steep law's offset is too large for such fine steps.
    reach = np.arcsinh(60 + 2 * np.abs(guess) + steepness * _width(likelihood))

    def fall(distance: Floats, which: Integers) -> Floats:
        return -likelihood.at(guess[which] + np.sinh(distance), steepness[which])[1] / likelihood.failures

    return guess + np.sinh(_root(fall, -reach, reach, np.zeros(guess.size), 1.0, 1e-11))


def _width(likelihood: Likelihood) -> float:
    ends = np.concatenate([likelihood.survived.end, likelihood.failed.end, likelihood.exact.end])
    return float(np.ptp(ends))


def _ridge(likelihood: Likelihood, log_steepness: Floats) -> Floats:
    return likelihood.at(_best_offset(likelihood, log_steepness), np.exp(log_steepness))


def find_peak(likelihood: Likelihood) -> Peak:
    """Raise NoEstimate unless there is a maximum, with no slope and a fall in every direction."""
    has_shape = likelihood.law.parameters == 2
    first_failure = np.concatenate([likelihood.failed.end, likelihood.exact.end]).min()
    # Where one age of failure would explain every row, the likelihood rises towards the law with no scatter.
    if likelihood.survived.end.max(initial=-np.inf) <= (first_failure + 1e-12 if has_shape else -np.inf):
        raise NoEstimate("no-maximum")
    log_steepness = _best_log_steepness(likelihood) if has_shape else np.zeros(1)
    offset = _best_offset(likelihood, log_steepness)
    if not np.isfinite(offset + log_steepness).all():
        raise NoEstimate("not-converged")

    step = 1e-5
    around = likelihood.at(
        offset + np.array([0, step, -step, 0, 0, -30]), np.exp(log_steepness + np.array([0, 0, 0, step, -step, 0]))
    )
    # Late entries may show only the far tail of a law, which then looks the same for every small scale.
    if abs(offset / np.exp(log_steepness)) > FARTHEST or around[0, 5] > around[0, 0] - _FLAT:
        raise NoEstimate("scale-out-of-range")
    size = likelihood.law.parameters
    information = ((around[1:, [2, 4]] - around[1:, [1, 3]]) / (2 * step))[:size, :size]
    information = (information + information.T) / 2
    slope = around[1 : 1 + size, 0]
    if np.linalg.eigvalsh(information)[0] <= 0 or slope @ np.linalg.solve(information, slope) > 1e-7:
        raise NoEstimate("not-converged")
    return Peak(offset.item(), log_steepness.item(), around[0, 0], information)


def _best_log_steepness(likelihood: Likelihood) -> Floats:
    low, start, high = FLATTEST, 0.0, STEEPEST
    # Only late entry can give the profile more than one hill, or leave it level as the steepness grows.
    grid = np.linspace(FLATTEST, STEEPEST, 22 if likelihood.has_late_entry else 1)
    heights = np.nan_to_num(_ridge(likelihood, grid)[0], nan=-np.inf)
    if likelihood.has_late_entry:
        low, start, high = grid[(np.argmax(heights) + np.arange(-1, 2)).clip(0, grid.size - 1)]
    found = _root(
        lambda x, _: -_ridge(likelihood, x)[2] / likelihood.failures, low, high, np.array([start]), 1.0, 1e-10
    )
    if np.isfinite(found).all():
        height = _ridge(likelihood, found)[0, 0]
        if height < heights[0] + _FLAT:
            raise NoEstimate("shape-runs-to-zero")
        if height < heights[-1] + _FLAT or found > STEEPEST - 1e-6:
            raise NoEstimate("no-maximum")
    return found


def _depth(peak: Peak, height: Floats) -> Floats:
    """The root of twice the fall, which is nearly straight in the parameter and so quick to solve for."""
    return np.sqrt(2 * np.maximum(peak.height - height, 0))


def steepness_bounds(likelihood: Likelihood, peak: Peak, falls: Floats) -> Floats:
    """The lower and upper bound, for a fall each; 0 or infinity where the profile does not fall so far."""
    side, target = np.array([-1.0, 1.0]), np.sqrt(2 * falls)
    deepest = np.append(_depth(peak, _ridge(likelihood, np.array([FLATTEST]))[0]), np.inf)
    bounded = np.flatnonzero(deepest > target)
    error = np.sqrt(np.linalg.inv(peak.information)[1, 1])
    bounds = side * np.inf
    side, target = side[bounded], target[bounded]
    bounds[bounded] = _root(
        lambda x, which: side[which] * (_depth(peak, _ridge(likelihood, x)[0]) - target[which]),
        np.where(side < 0, FLATTEST, peak.log_steepness),
        np.where(side < 0, peak.log_steepness, STEEPEST),
        peak.log_steepness + side * target * error,
        1 / error,
        1e-6,
    )
    return np.where(bounds > STEEPEST - 1e-6, np.inf, np.exp(bounds))


def log_ages(likelihood: Likelihood, peak: Peak, fall: float) -> Floats:
    """The x of the scale, B10, median and mean life, a row each: the estimate, its lower and its upper bound."""
    law, steepness = likelihood.law, np.exp(peak.log_steepness)
    has_mean = steepness > law.mean_needs_steepness
    # Two problems for each age, one for each side.
    kind = np.repeat(np.arange(4 if has_mean else 3), 2)
    side, is_mean = np.resize([-1.0, 1.0], kind.size), kind == 3
    quantile = np.array([0, law.quantile(0.1), law.quantile(0.5), 0])[kind]
    flattest = np.full(kind.size, FLATTEST, dtype=np.float64)
    flattest[is_mean] = np.log(max(law.mean_needs_steepness, np.exp(FLATTEST)))

    def z_of(log_steepness: Floats, which: Integers) -> tuple[Floats, Floats]:
        """The z of each age, and its slope in ln steepness."""
        z, slope, means = quantile[which], np.zeros(which.size), is_mean[which]
        spread = np.exp(-log_steepness[means])
        log_mean, rise = law.log_mean(spread)
        z[means], slope[means] = log_mean / spread, log_mean / spread - rise
        return z, slope

    z, z_slope = z_of(np.full(kind.size, peak.log_steepness), np.arange(kind.size))
    estimate = (peak.offset + z) / steepness
    # With the age held, the offset moves by `drift` for each step in ln steepness.
    drift = steepness * estimate - z_slope
    gradient = np.array([np.ones(kind.size), -drift])[: law.parameters] / steepness
    covariance = np.linalg.solve(peak.information, gradient)
    error = np.sqrt((gradient * covariance).sum(axis=0))
    target = np.sqrt(2 * fall)
    best = np.full(kind.size, peak.log_steepness)
    if law.parameters == 2 and np.isfinite(fall):
        best += (side * target * covariance[1] / error).clip(-1, 1)
    direction = np.array([drift, np.ones(kind.size)])[: law.parameters]
    sharpness = np.sqrt((direction * (peak.information @ direction)).sum(axis=0))

    def held(age: Floats, log_steepness: Floats, which: Integers) -> tuple[Floats, Floats]:
        z, z_slope = z_of(log_steepness, which)
        stretch = np.exp(log_steepness)
        height, by_offset, by_steepness = likelihood.at(stretch * age - z, stretch)
        # The slope in ln steepness fades towards steepness 0, where it must not pass for a root.
        return height, (by_steepness + by_offset * (stretch * age - z_slope)) * np.maximum(steepness / stretch, 1)

    def excess(distance: Floats, which: Integers) -> Floats:
        age = estimate[which] + side[which] * error[which] * np.sinh(distance)
        if law.parameters == 2:
            best[which] = _root(
                lambda x, part: -held(age[part], x, which[part])[1] / sharpness[which[part]],
                flattest[which],
                STEEPEST,
                best[which],
                sharpness[which],
                1e-4,
            )
        return _depth(peak, held(age, best[which], which)[0]) - target

    bounds = side * np.inf
    if np.isfinite(fall):
        farthest = np.arcsinh(FARTHEST / error)
        distance = _root(excess, 0.0, farthest, np.full(kind.size, np.arcsinh(target)), np.hypot(1, target), 1e-6)
        # A bound that only the limits of the search hold back is no bound.
        is_open = (distance > farthest - 1e-6) | (best < flattest + 1e-9)
        bounds = np.where(is_open, bounds, estimate + side * error * np.sinh(distance))
    rows = np.column_stack([estimate[::2], bounds.reshape(-1, 2)])
    return rows if has_mean else np.vstack([rows, [np.inf, np.nan, np.inf]])
