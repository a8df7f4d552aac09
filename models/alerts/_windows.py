"""Find the run of periods whose failures most exceed the baseline, and test it."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from failflow.models.alerts._baseline import Baseline, Table, fit_baseline
from failflow.models.arrays import Booleans, Floats, Integers
from failflow.models.rates.columns import ratio

FEWEST_FAILURES = 3
# No baseline is right to better than this share, however many failures it rests on.
MODEL_ERROR = 0.05
_EFFECT_SCALE = 5.0
# The shares by which the rates of healthy periods may differ, and their weights before a group's periods are seen.
_SPREADS = np.array([0, 0.02, 0.04, 0.06, 0.08, 0.1, 0.125, 0.15, 0.2, 0.25, 0.3, 0.375, 0.45, 0.55, 0.7, 1, 1.4])
_PRIOR = np.array([20, 10, 10, 8, 8, 7, 7, 7, 6, 5, 4, 3, 2, 1, 0.5, 0.1, 0.02])
_OUTLIER = 3.5**2


@dataclass(frozen=True)
class Excess:
    """One window of each group, against a baseline that was fitted without it."""

    observed: Floats
    expected: Floats
    by_period: Floats  # (group, period): expected without the excess
    deviance: Floats  # Twice the log of the likelihood ratio.
    effect: Floats  # The log of the rate ratio.
    spread_weight: Floats  # (group, spread): the posterior of the spread between periods
    spread_share: Floats  # The part of one period's variance that is left in the log of the window's rate ratio.
    baseline: Baseline

    @property
    def dispersion(self) -> Floats:
        """The variance of a period's count, as a multiple of Poisson's."""
        size = ratio((self.by_period**2).sum(axis=1), self.by_period.sum(axis=1), 0)
        return 1 + size * (self.spread_weight @ _SPREADS**2)

    def p_value(self, deviance: Floats, *, clustering: Floats | float = 1, error: Floats | float = 0) -> Floats:
        """One-sided, for this window alone, and averaged over the spreads that the other periods allow.

        `clustering` multiplies the variance of counting. `error` is a further relative error of the expected count.
        """
        counting = ratio(np.maximum(clustering, 1), deviance, np.inf)[:, None]
        of_rates = (MODEL_ERROR**2 + np.square(error) + self.spread_share * np.log1p(_SPREADS**2)[:, None]).T
        noise = counting + ratio(of_rates, np.maximum(self.effect, 0)[:, None] ** 2, np.inf)
        return (self.spread_weight * special.ndtr(-np.sqrt(1 / noise))).sum(axis=1)


def window_mask(first: Integers, last: Integers, periods: int) -> Booleans:
    period = np.arange(periods)
    return (period >= first[:, None]) & (period <= last[:, None])


def window_sums(values: Floats, first: Integers, last: Integers) -> Floats:
    """Sum (group, period, ...) over windows that all groups share."""
    running = np.concatenate([np.zeros_like(values[:, :1]), values.cumsum(axis=1)], axis=1)
    return running[:, last + 1] - running[:, first]


def scan(table: Table, baseline: Baseline, first: Integers, last: Integers) -> Floats:
    """(group, window): about the deviance that each window would gain from a higher rate of its own.

    The baseline was fitted to the window too, and so has taken up part of its excess. The count is therefore held
    against the binomial law with its mean and its remaining variance.
    """
    observed = window_sums(table.failures.sum(axis=2), first, last)
    expected = window_sums(baseline.expected, first, last)
    influence = window_sums(baseline.influence, first, last)
    taken = np.clip(ratio(np.einsum("gwt,gwt->gw", influence, influence), expected, 1), 1e-9, 1 - 1e-9)
    expected = np.maximum(expected, 1e-12)
    others = expected / taken - expected
    others_seen = np.maximum(others + expected - observed, 0)
    deviance = 2 * (special.kl_div(observed, expected) + special.kl_div(others_seen, others))
    deviance /= 1 + MODEL_ERROR**2 * expected * (1 - taken)
    return np.where((observed > expected) & (observed >= FEWEST_FAILURES), deviance, 0)


def measure_excess(
    table: Table, period_terms: Floats, window: Booleans, without: Baseline | None = None, most_spread: float = np.inf
) -> Excess:
    """Fit the table with a rate ratio for the window. `without` is the fit with none, if it is at hand.

    A spread between periods of more than `most_spread` does not count as healthy.
    """
    without = without or fit_baseline(table, period_terms)
    terms = np.concatenate([period_terms, _EFFECT_SCALE * window[:, :, None]], axis=2, dtype=np.float64)
    fit = fit_baseline(table, terms, without.coefficients)
    effect = _EFFECT_SCALE * fit.coefficients[:, -1]
    by_period = fit.expected * np.exp(-effect[:, None] * window)
    failures = table.failures.sum(axis=2)
    spread_weight, spread_share = _spread(failures, fit, by_period, window, most_spread)
    return Excess(
        observed=(failures * window).sum(axis=1),
        expected=(by_period * window).sum(axis=1),
        by_period=by_period,
        deviance=np.where(effect > 0, np.maximum(2 * (fit.objective - without.objective), 0), 0),
        effect=effect,
        spread_weight=spread_weight,
        spread_share=spread_share,
        baseline=fit,
    )


def subset(baseline: Baseline, groups: Integers | Booleans) -> Baseline:
    return Baseline(**{name: values[groups] for name, values in vars(baseline).items()})


def _spread(failures: Floats, fit: Baseline, expected: Floats, window: Booleans, most: float) -> tuple[Floats, Floats]:
    """How much the rates of the periods outside the window differ, and how much that weighs in the window."""
    # Pearson's statistic, except that one failure in a nearly empty period cannot dominate it.
    weight = ~window / (expected + 1)
    residual = (failures - expected) * np.sqrt(weight)
    left = np.maximum(expected - (fit.influence**2).sum(axis=2), 0) * weight
    freedom = left.sum(axis=1)
    size = ratio((left * expected).sum(axis=1), freedom, 0)

    usual = 1 + 0.2**2 * size
    for _ in range(8):
        # Another problem, earlier or elsewhere, must not pass for ordinary spread.
        limit = np.sqrt(_OUTLIER * np.maximum(usual, 1))[:, None]
        limited = np.clip(residual, -limit, limit)
        squares = (limited**2).sum(axis=1)
        usual = (squares + usual) / (freedom + 1)
    dispersion = 1 + size[:, None] * _SPREADS**2
    log_likelihood = -(freedom[:, None] * np.log(dispersion) + squares[:, None] / dispersion) / 2
    posterior = special.softmax(np.where(most >= _SPREADS, log_likelihood + np.log(_PRIOR), -np.inf), axis=1)

    inside = expected * window
    concentration = ratio((inside**2).sum(axis=1), inside.sum(axis=1) ** 2, 1)
    # Neighbouring periods that err alike, as in a hard winter, do not average out in a long window.
    alike = (limited[:, 1:] * limited[:, :-1]).sum(axis=1) / (freedom + 1)
    correlation = np.clip(alike / np.maximum(usual - 1, 0.5), 0, 1)
    # The baseline rests on periods that vary too. The variance of the effect tells how few they are.
    fitted = (fit.expected * window).sum(axis=1)
    of_baseline = np.maximum(_EFFECT_SCALE**2 * fit.last_variance - ratio(1, fitted, np.inf), 0)
    return posterior, concentration * (1 + 2 * correlation * (1 - concentration)) + np.minimum(of_baseline * size, 1)
