"""The Weibull likelihood with the scale maximised out, and the searches along it.

Let u = ln(age / last age), n(u) the number at risk, d the failures and k the shape. With M(k) = ∫ n(u) exp(k u) du,
the best scale has scale^k = k M(k) / d, and the log-likelihood there is, up to a constant,

    d (k mean(u of failures) - ln M(k)).

ln M is convex, so this is concave in k, with late entry too: a root of its slope is the one global maximum.
Since u <= 0, nothing overflows, and the unit of age drops out.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, gammaln

from failflow.models.arrays import Floats, Integers
from failflow.models.life._lives import RiskSets, rows_of
from failflow.models.life._points import Points
from failflow.models.life._roots import rising_root

# A bound on the shape that lies below the first of these is reported as 0. The second only closes the bracket.
SMALLEST_BOUND = 1e-6
LARGEST_BOUND = 1e12


@dataclass(frozen=True)
class Profile:
    """The spans of some groups on the axis u. Log scales are relative to each group's last age."""

    end: Floats
    at_risk: Floats
    # Both are None where all spans start at age 0.
    width: Floats | None  # infinite for a span that starts at age 0
    at_risk_by_width: Floats | None  # 0 for such a span, whose start adds nothing
    sizes: Integers
    failures: Floats
    failure_mean: Floats

    @classmethod
    def of(cls, sets: RiskSets) -> "Profile":
        end = np.log(sets.age) - np.repeat(np.log(sets.last_age), sets.sizes)
        with np.errstate(divide="ignore", over="ignore"):
            width = np.log1p((sets.age - sets.start) / np.abs(sets.start))
        failures = np.add.reduceat(sets.failures, sets.first).astype(np.float64)
        return cls(
            end=end,
            width=width,
            at_risk=sets.at_risk.astype(np.float64),
            at_risk_by_width=np.where(np.isfinite(width), sets.at_risk * width, 0.0),
            sizes=sets.sizes,
            failures=failures,
            failure_mean=np.add.reduceat(sets.failures * end, sets.first) / np.maximum(failures, 1),
        )

    @classmethod
    def from_new(cls, points: Points) -> tuple["Profile", Floats]:
        """For groups without late entry. Each one's greatest point serves as its last age, whose log comes second."""
        last = np.maximum.reduceat(points.log_age, points.first)
        end = points.log_age - np.repeat(last, points.sizes)
        lives = points.failed + points.suspended
        return cls(end, lives, None, None, points.sizes, points.failures, -last), points.centre + last

    def take(self, which: Integers) -> "Profile":
        """The groups numbered ``which``, which must be in rising order."""
        if which.size == self.sizes.size:
            return self
        rows, sizes = rows_of(self.sizes, which), self.sizes[which]
        width, by_width = (None if values is None else values[rows] for values in (self.width, self.at_risk_by_width))
        failures, failure_mean = self.failures[which], self.failure_mean[which]
        return Profile(self.end[rows], self.at_risk[rows], width, by_width, sizes, failures, failure_mean)

    def _terms(self, shape: Floats) -> tuple[Floats, Floats | float, Integers]:
        """exp(k u) at each span's end, and its relative change back to the start, free of cancellation."""
        spread = np.repeat(shape, self.sizes)
        # The floor keeps clear of subnormal numbers, which are slow.
        power = np.exp(np.maximum(spread * self.end, -600.0))
        change = -1.0 if self.width is None else np.expm1(-spread * self.width)
        return power, change, np.cumsum(self.sizes) - self.sizes

    def log_mass(self, shape: Floats) -> Floats:
        """ln M(k)."""
        power, change, first = self._terms(shape)
        return np.log(-np.add.reduceat(self.at_risk * power * change, first) / shape)

    def moments(self, shape: Floats) -> tuple[Floats, Floats]:
        """ln M(k) and its derivative, which is the mean u of the failures that shape k expects."""
        power, change, first = self._terms(shape)
        terms = self.at_risk * power * change
        total = -np.add.reduceat(terms, first)
        of_starts = 0.0 if self.at_risk_by_width is None else self.at_risk_by_width * power * (1 + change)
        moment = np.add.reduceat(of_starts - terms * self.end, first)
        return np.log(total / shape), moment / total - 1 / shape

    def height(self, shape: Floats, log_mass: Floats) -> Floats:
        """The profile log-likelihood, less its constant."""
        return self.failures * (shape * self.failure_mean - log_mass)

    def log_scale(self, shape: Floats, log_mass: Floats) -> Floats:
        return (log_mass + np.log(shape / self.failures)) / shape

    def slope(self, shape: Floats) -> Floats:
        """The derivative of the profile log-likelihood, per failure."""
        return self.failure_mean - self.moments(shape)[1]

    def best_shape(self, smallest: float, largest: float) -> Floats:
        """The maximum, for groups whose slope changes sign between the two shapes."""

        def excess(log_shape: Floats, which: Integers) -> Floats:
            part = self.take(which)
            # Linear in ln k when nearly all lives are suspended at one age, and close to it otherwise.
            return np.log(part.failure_mean / part.moments(np.exp(log_shape))[1])

        ones = np.ones(self.sizes.size)
        low, high = np.log(smallest) * ones, np.log(largest) * ones
        return np.exp(rising_root(excess, low=low, high=high, start=0.3 * ones, slope=0.7 * ones, tolerance=1e-12))

    def shape_bound(self, shape: Floats, peak: Floats, drop: Floats, floor_drop: Floats, side: int) -> Floats:
        """The shape below (side -1) or above (+1) the best at which the profile has fallen from ``peak`` by ``drop``.

        ``floor_drop`` is the fall at the smallest bound. With late entry it can be too small: the bound is then 0.
        """
        bounded = np.flatnonzero(np.isfinite(drop) & ((side > 0) | (floor_drop > drop)))
        groups, top, target = self.take(bounded), peak[bounded], np.sqrt(2 * drop[bounded])

        def excess(log_shape: Floats, which: Integers) -> Floats:
            part, trial = groups.take(which), np.exp(log_shape)
            fall = np.maximum(top[which] - part.height(trial, part.log_mass(trial)), 0)
            return side * (np.sqrt(2 * fall) - target[which])

        best = np.log(shape[bounded])
        far = np.full(bounded.size, np.log(LARGEST_BOUND if side > 0 else SMALLEST_BOUND))
        slope = 1.1 * np.sqrt(groups.failures)
        bound = np.full(shape.size, np.inf if side > 0 else 0.0)
        bound[bounded] = np.exp(
            rising_root(
                excess,
                low=np.minimum(best, far),
                high=np.maximum(best, far),
                start=best + side * target / slope,
                slope=slope,
                tolerance=1e-8,
            )
        )
        return bound

    def log_life_bound(self, lower: Floats, upper: Floats, contour: Floats, side: int, z: float | None) -> Floats:
        """The least (side -1) or greatest (+1) log life with a log-likelihood of at least ``contour``.

        The life is the age with a cumulative hazard of exp(z), so the scale for z = 0. Without z it is the mean.
        ``lower`` and ``upper`` are the shapes at which the profile meets the contour. Between them, a scale that
        expects y times the observed failures loses a further d (y - 1 - ln y), which gives the contour's two scales
        for each shape. The extreme is where the likelihood is level in the shape.
        """
        # The contour reaches shape 0 only with late entry, and the scale runs to 0 along it. The mean may run anywhere.
        bounded = np.flatnonzero(np.isfinite(contour) & ((side > 0 and z is not None) | (lower > 0)))
        groups, height = self.take(bounded), contour[bounded]
        low = np.log(np.maximum(lower[bounded], SMALLEST_BOUND))
        span = np.log(upper[bounded]) - low
        log_life = np.full(bounded.size, np.nan)

        def tilt(angle: Floats, which: Integers) -> Floats:
            # The angle takes away the square-root ends of the contour.
            part, shape = groups.take(which), np.exp(low[which] + span[which] * (1 - np.cos(angle)) / 2)
            log_mass, mean = part.moments(shape)
            slack = np.maximum(part.height(shape, log_mass) - height[which], 0) / part.failures
            log_ratio = _log_ratio(slack, -side)
            trial = part.log_scale(shape, log_mass) - log_ratio / shape
            log_life[which] = trial + (gammaln(1 + 1 / shape) if z is None else z / shape)
            pivot = digamma(1 + 1 / shape) if z is None else z
            level_term = np.expm1(log_ratio) * (1 + shape * (mean - trial) - pivot)
            shape_term = shape * (mean - part.failure_mean)
            size = np.maximum(np.hypot(level_term, shape_term), np.sqrt(1 / part.failures))
            return (level_term + shape_term) / size

        ones = np.ones(bounded.size)
        # The life is stationary at the root, so its error is of the order of the tolerance squared.
        angle = rising_root(
            tilt, low=0 * ones, high=np.pi * ones, start=(1.57 - 0.6 * side) * ones, slope=2 * ones, tolerance=1e-4
        )
        bound = np.full(lower.size, side * np.inf)
        bound[bounded] = np.where(np.isnan(angle), np.nan, log_life)
        return bound


def _log_ratio(slack: Floats, side: int) -> Floats:
    """The root v of exp(v) - 1 - v = slack with the sign of ``side``, by Newton's method on a convex function."""
    slack = np.maximum(slack, 1e-20)
    near = np.sqrt(2 * slack)
    root = np.log1p(near + slack) if side > 0 else -near - slack
    for _ in range(6):
        growth = np.expm1(root)
        root = root - (growth - root - slack) / growth
    return root
