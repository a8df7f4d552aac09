"""The Weibull accelerated-life likelihood and its residuals.

The hazard in x, the standardised log age, is exp(intercept + terms · effects + steepness × x). With the best intercept
put in, the log-likelihood is concave in the effects and the steepness, with late entry too. A term's log time ratio is
minus its effect over the Weibull shape.
"""

import numpy as np
from scipy.special import exprel

from failflow.models.arrays import Floats
from failflow.models.regression._likelihood import Point, Residuals, Sample


class AcceleratedLife:
    name = "weibull-aft"

    def __init__(self, sample: Sample) -> None:
        self.sample, self.failures = sample, sample.failed.sum()
        log_ages = np.log(sample.age[sample.failed])
        self.centre = log_ages.mean()
        self.spread = log_ages.std() if np.ptp(log_ages) > 1e-9 else 1.0
        self.end = (np.log(sample.age) - self.centre) / self.spread
        with np.errstate(divide="ignore"):
            self.width = np.log1p((sample.age - sample.entry_age) / sample.entry_age) / self.spread
        self.start = np.append(np.zeros(sample.terms.shape[1]), 1.0)
        self.observed = np.column_stack([sample.terms, self.end])[sample.failed].sum(axis=0)

    def _expected(self, parameters: Floats) -> tuple[Floats, Floats, Floats, float]:
        """Each row's expected failures, the mean and variance of their x, and the best intercept."""
        integral, depth, variance = _within(parameters[-1], self.width)
        log_mass = self.sample.terms @ parameters[:-1] + parameters[-1] * self.end
        mass = self.sample.count * np.exp(log_mass - log_mass.max()) * integral
        factor = self.failures / mass.sum()
        return mass * factor, self.end - depth, variance, np.log(factor) - log_mass.max()

    def at(self, parameters: Floats) -> Point:
        # Late entries alone have a likelihood at a negative steepness too. A wall at 0 could stop the climb too soon.
        if parameters[-1] <= -100 / self.width.max():
            return Point(-np.inf, parameters, np.eye(parameters.size))
        expected, mean, variance, intercept = self._expected(parameters)
        columns = np.column_stack([self.sample.terms, mean])
        total = expected @ columns
        columns -= total / self.failures
        information = (columns.T * expected) @ columns
        information[-1, -1] += expected @ variance
        return Point(self.observed @ parameters + self.failures * intercept, self.observed - total, information)

    def residuals(self, parameters: Floats) -> Residuals:
        """The last parameter raises the hazard over the middle half of the failures: a bend that no Weibull law has."""
        terms, failed, steepness = self.sample.terms, self.sample.failed, parameters[-1]
        expected, mean, variance, _ = self._expected(parameters)
        low, high = np.quantile(self.end[failed], [0.25, 0.75])
        top = np.minimum(self.end, high)
        integral, depth, _ = _within(steepness, np.maximum(top - np.maximum(self.end - self.width, low), 0))
        middle = integral * np.exp(steepness * (top - self.end)) / _within(steepness, self.width)[0]

        def design(x: Floats, is_middle: Floats) -> Floats:
            return np.column_stack([terms, x, terms * x[:, None], is_middle])

        columns = design(mean, middle)
        centre = expected @ columns / self.failures
        columns -= centre
        # Within a row's span, x and being in the middle vary too.
        by_x = np.column_stack([0 * terms, np.ones(mean.size), terms, np.zeros(mean.size)])
        information = (columns.T * expected) @ columns + (by_x.T * (expected * variance)) @ by_x
        together = (expected * middle * (top - depth - mean)) @ by_x
        information[-1] += together
        information[:, -1] += together
        information[-1, -1] += expected @ (middle * (1 - middle))
        observed = design(self.end, 1.0 * ((self.end > low) & (self.end <= high))) - centre
        return Residuals(observed * failed[:, None] - columns * expected[:, None], information, expected)

    def log_ratios(self, parameters: Floats) -> tuple[Floats, Floats]:
        effects, steepness = parameters[:-1], parameters[-1]
        gradient = np.column_stack([-np.eye(effects.size), effects / steepness]) * self.spread / steepness
        return -effects * self.spread / steepness, gradient

    def held(self, term: int, log_ratio: float, parameters: Floats) -> tuple[Floats, Floats]:
        directions = np.eye(parameters.size)
        directions[term, -1] = -log_ratio / self.spread
        directions = np.delete(directions, term, axis=1)
        return directions @ np.delete(parameters, term), directions

    def shape(self, parameters: Floats) -> float:
        return parameters[-1] / self.spread

    def log_scale(self, parameters: Floats) -> float:
        """The x of the Weibull scale where all terms are 0."""
        return (np.log(parameters[-1]) - self._expected(parameters)[3]) / parameters[-1]


def _within(steepness: float, width: Floats) -> tuple[Floats, Floats, Floats]:
    """The integral of exp(-steepness × depth) from 0 to each width, and the mean and variance of the depth."""
    mass, depth, variance = np.ones((3, width.size)) / (np.abs(steepness) + 1e-100) ** np.array([[1], [1], [2]])
    late = np.flatnonzero(steepness * width < 50)
    width = width[late]
    rise = steepness * width
    mass[late] = width * exprel(-rise)
    is_short = np.abs(rise) < 1e-3
    long = np.where(is_short, 1, rise)
    ratio = 1 / exprel(long)
    depth[late] = width * np.where(is_short, 1 / 2 - rise / 12, (1 - ratio) / long)
    variance[late] = width**2 * np.where(is_short, 1 / 12, (1 - ratio * (ratio + long)) / long**2)
    return mass, depth, variance
