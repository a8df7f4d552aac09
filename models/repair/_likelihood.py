"""The best shape and scale for intervals whose ages are known, as they are for the power law or for a given q.

With n failures at ages t and S = sum of items (end^shape - start^shape), the best scale has scale^shape = S / n.
What is left, n ln(shape / S) + shape sum(ln t), is concave in the shape, so a maximum is the only one.
"""

from dataclasses import dataclass

import numpy as np

from failflow.models.arrays import Floats, Integers
from failflow.models.repair._segments import starts_of

LEAST_SHAPE, GREATEST_SHAPE = 0.01, 1000.0
_MOST_STEPS = 80
_ANGLES = np.linspace(0, 2 * np.pi, 48, endpoint=False)


class Exposure:
    """Intervals in runs, one for each problem, none empty. Ages are taken against the greatest of their run."""

    def __init__(self, sizes: Integers, start: Floats, length: Floats, items: Floats) -> None:
        self.sizes, self.starts, self.items = sizes, starts_of(sizes), items
        log_end = np.log(start + length)
        self.log_top = np.maximum.reduceat(log_end, self.starts)
        self.log_end = log_end - np.repeat(self.log_top, sizes)
        is_running = start > 0
        # ln(end / start). A difference of two powers would lose a short interval at a great age.
        self.width = np.log1p(length / np.where(is_running, start, np.inf))
        self.negative_width = np.where(is_running, -self.width, -np.inf) if is_running.any() else None

    def total(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts)

    def terms(self, shape: Floats) -> tuple[Floats, Floats, Floats]:
        """Return each interval's part of S, and of its first two derivatives by the shape."""
        power = np.repeat(shape, self.sizes)
        at_end = self.items * np.exp(power * self.log_end)
        if self.negative_width is None:
            first = at_end * self.log_end
            return at_end, first, first * self.log_end
        part = -at_end * np.expm1(power * self.negative_width)
        at_start = (at_end - part) * self.width
        first = part * self.log_end + at_start
        return part, first, first * self.log_end + at_start * (self.log_end - self.width)

    def third(self, part: Floats, first: Floats, second: Floats) -> Floats:
        """Continue `terms` by one more derivative."""
        return second * self.log_end + (first - part * self.log_end) * (self.log_end - self.width) ** 2


@dataclass(frozen=True)
class Maximum:
    """Where no maximum lies between the least and the greatest shape, ``shape`` is NaN.

    The expected failures of one item are exp(log_hazard + shape (ln age - log_pivot)). At that pivot the estimates
    of ``log_hazard`` and ``shape`` are uncorrelated.
    """

    shape: Floats
    log_likelihood: Floats
    log_pivot: Floats
    log_hazard: Floats
    information: Floats  # on the shape
    power: Floats  # of the shape, in which the log-likelihood has no third derivative

    @property
    def scale(self) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(self.log_pivot - self.log_hazard / self.shape)


def maximise(exposure: Exposure, failures: Floats, log_ages: Floats, start: Floats, tolerance: float) -> Maximum:
    """Take Newton's steps in ln(shape), within a bracket, until one is below the tolerance; that one is taken too.

    ``log_ages`` is the sum of the logarithms of the failures' ages, each less ``exposure.log_top``.
    """
    shape = np.where(np.isnan(start), 1.0, start)
    low, high = np.full(shape.size, LEAST_SHAPE / 2), np.full(shape.size, GREATEST_SHAPE * 2)
    for _ in range(_MOST_STEPS):
        terms = exposure.terms(shape)
        total, first, second = (exposure.total(values) for values in terms)
        centre = first / total
        spread = second / total - centre * centre
        score = failures * (1 / shape - centre) + log_ages
        information = failures * np.maximum(1 / (shape * shape) + spread, 1e-14)
        step = score / (information * shape)
        is_found = np.abs(step) < tolerance
        is_over = is_found | (low > GREATEST_SHAPE) | (high < LEAST_SHAPE)
        if is_over.all():
            break
        low, high = np.where(score > 0, shape, low), np.where(score < 0, shape, high)
        proposed = shape * np.exp(np.minimum(np.maximum(step, -1.5), 1.5))
        shape = np.where(is_over, shape, np.where((proposed > low) & (proposed < high), proposed, np.sqrt(low * high)))
    is_found &= (shape >= LEAST_SHAPE) & (shape <= GREATEST_SHAPE)
    change = np.where(is_found, step * shape, 0)
    log_rate = np.log(failures / total)
    log_likelihood = failures * (np.log(shape) + log_rate - 1 - exposure.log_top) + (shape - 1) * log_ages
    log_rate -= change * (centre + change * spread / 2)
    skew = exposure.total(exposure.third(*terms)) / total - centre * (3 * spread + centre * centre)
    return Maximum(
        shape=np.where(is_found, shape + change, np.nan),
        log_likelihood=log_likelihood + score * change / 2,
        log_pivot=exposure.log_top + centre,
        log_hazard=log_rate + (shape + change) * centre,
        information=information,
        power=np.clip(1 - failures * (2 / (shape * shape) - shape * skew) / (3 * information), 0.1, 1),
    )


def reach(maximum: Maximum, failures: Floats, for_shape: Floats, for_hazard: Floats) -> Floats:
    """Return the least and greatest shape, then scale, on a contour of the likelihood.

    The last two arguments are the deviances allowed along each axis. In a power of the shape and the cube root of the
    hazard at the pivot, the log-likelihood is very nearly a paraboloid, so the contour needs no pass over the data.
    """
    along_shape = np.sqrt(for_shape / maximum.information) * maximum.power / maximum.shape
    along_hazard = np.sqrt(for_hazard / failures) / 3
    shape = maximum.shape * np.maximum(1 + np.cos(_ANGLES)[:, None] * along_shape, 0) ** (1 / maximum.power)
    with np.errstate(divide="ignore", over="ignore"):
        log_hazard = maximum.log_hazard + 3 * np.log(np.maximum(1 + np.sin(_ANGLES)[:, None] * along_hazard, 0))
        scale = np.exp(maximum.log_pivot - log_hazard / shape)
    return np.array([shape.min(axis=0), shape.max(axis=0), scale.min(axis=0), scale.max(axis=0)])
