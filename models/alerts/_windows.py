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
# Until a group's periods show otherwise, their rates are taken to differ by about this share.
_USUAL_SPREAD = 0.1
_OUTLIER = 3.5**2


@dataclass(frozen=True)
class Excess:
    """One window of each group, against a baseline that was fitted without it."""

    observed: Floats
    expected: Floats
    by_period: Floats  # (group, period): expected without the excess
    deviance: Floats  # Twice the log of the likelihood ratio.
    effect: Floats  # The log of the rate ratio.
    dispersion: Floats
    degrees_of_freedom: Floats
    baseline: Baseline

    def p_value(self, deviance: Floats, *, dispersion: Floats | float = 1, error: Floats | float = 0) -> Floats:
        """One-sided, for this window alone. `error` is a further relative error of the expected count."""
        counting = ratio(np.maximum(self.dispersion, dispersion), deviance, np.inf)
        model = ratio(MODEL_ERROR**2 + np.square(error), np.maximum(self.effect, 0) ** 2, np.inf)
        return special.stdtr(self.degrees_of_freedom, -np.sqrt(1 / (counting + model)))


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


def measure_excess(table: Table, period_terms: Floats, window: Booleans, without: Baseline | None = None) -> Excess:
    """Fit the table with a rate ratio for the window. `without` is the fit with none, if it is at hand."""
    without = without or fit_baseline(table, period_terms)
    terms = np.concatenate([period_terms, _EFFECT_SCALE * window[:, :, None]], axis=2)
    fit = fit_baseline(table, terms, without.coefficients)
    effect = _EFFECT_SCALE * fit.coefficients[:, -1]
    by_period = fit.expected * np.exp(-effect[:, None] * window)
    failures = table.failures.sum(axis=2)
    dispersion, degrees_of_freedom = _dispersion(failures, fit, by_period, window)
    return Excess(
        observed=(failures * window).sum(axis=1),
        expected=(by_period * window).sum(axis=1),
        by_period=by_period,
        deviance=np.where(effect > 0, np.maximum(2 * (fit.objective - without.objective), 0), 0),
        effect=effect,
        dispersion=dispersion,
        degrees_of_freedom=degrees_of_freedom,
        baseline=fit,
    )


def subset(baseline: Baseline, groups: Integers | Booleans) -> Baseline:
    return Baseline(**{name: values[groups] for name, values in vars(baseline).items()})


def _dispersion(failures: Floats, fit: Baseline, expected: Floats, window: Booleans) -> tuple[Floats, Floats]:
    """The variance of the window's count as a multiple of Poisson's, from the periods outside it."""
    outside, inside = expected * ~window, expected * window
    # Pearson's statistic, except that one failure in a nearly empty period cannot dominate it.
    weight = ~window / (expected + 1)
    residual = (failures - expected) * np.sqrt(weight)
    freedom = (np.maximum(expected - (fit.influence**2).sum(axis=2), 0) * weight).sum(axis=1)
    size = ratio((outside**2).sum(axis=1), outside.sum(axis=1), 0)
    # Small counts leave little room for extra spread, so the prior counts for more there.
    prior_freedom, prior = 6 + 30 / (1 + size), 1 + _USUAL_SPREAD**2 * size

    dispersion = prior
    for _ in range(8):
        # Another problem, earlier or elsewhere, must not pass for ordinary spread.
        limit = np.sqrt(_OUTLIER * np.maximum(dispersion, 1))[:, None]
        limited = np.clip(residual, -limit, limit)
        dispersion = ((limited**2).sum(axis=1) + prior_freedom * prior) / (freedom + prior_freedom)
    extra = np.maximum(dispersion - 1, 0)
    # Neighbouring periods that err alike, as in a hard winter, add variance to a long window.
    shared = np.clip((limited[:, 1:] * limited[:, :-1]).sum(axis=1) / (freedom + prior_freedom), 0, extra)
    length = np.maximum((inside > 0).sum(axis=1), 1)
    # A spread of rates weighs more in larger counts.
    growth = np.maximum(ratio(ratio((inside**2).sum(axis=1), inside.sum(axis=1), 0), np.maximum(size, 1), 1), 1)
    return 1 + growth * (extra + 2 * shared * (1 - 1 / length)), freedom + prior_freedom
