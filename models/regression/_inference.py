"""Bounds and tests at the maximum of a regression, allowing for lives that share a unit."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr, stdtrit

from failflow.models.arrays import Floats, Integers
from failflow.models.life._roots import rising_root
from failflow.models.regression._likelihood import Model, Residuals, Sample, climb

# Below this many degrees of freedom, a term's effect cannot be told from that of the one or two units that carry it.
LEAST_FREEDOM = 1.5
_FARTHEST = 200.0  # standard errors


@dataclass(frozen=True)
class Inference:
    """A value for each term, on the log scale. ``checks`` has the p-values of the parameters that break the model."""

    estimate: Floats
    lower: Floats
    upper: Floats
    error: Floats
    p_value: Floats
    checks: Floats


def infer(model: Model, sample: Sample, parameters: Floats, tail: float) -> Inference:
    """Likelihood-ratio bounds and tests. The deviance is divided by the factor by which units inflate the variance."""
    residuals, size = model.residuals(parameters), parameters.size
    covariance = np.linalg.inv(residuals.information[:size, :size])
    estimate, gradient = model.log_ratios(parameters)
    terms = estimate.size
    # As columns: how the scores move each estimate, and each check's score less the part that the fit absorbs.
    checks = residuals.information.shape[0] - size
    moves = np.vstack([covariance @ gradient.T, np.zeros((checks, terms))])
    departures = np.vstack([-covariance @ residuals.information[:size, size:], np.eye(checks)])
    weights = np.hstack([moves, departures])
    variance = (weights * (residuals.information @ weights)).sum(axis=0)
    variance[terms:][variance[terms:] <= 1e-9 * np.diag(residuals.information)[size:].clip(1)] = np.nan
    scores = residuals.scores @ weights

    inflation, freedom = np.ones(variance.size), np.full(variance.size, np.inf)
    if sample.unit is not None:
        robust, freedom = _between_units(sample, sample.unit, residuals, scores)
        # With few failures the sandwich is itself noisy, so it may only widen.
        inflation = np.maximum(robust / variance, 1)
    # Few failures inflate a deviance. This is Bartlett's factor for a normal regression with as many points.
    failures = sample.failed.sum()
    scale = np.sqrt(inflation * failures / (failures - terms - 1.5))
    freedom[freedom < LEAST_FREEDOM] = np.nan

    peak = model.at(parameters).height
    error = np.sqrt(variance[:terms])

    def depth(term: int, log_ratio: float) -> float:
        # Start where a quadratic likelihood would have its maximum.
        shift = moves[:size, term] * np.clip((log_ratio - estimate[term]) / error[term], -3, 3) / error[term]
        start = parameters + shift
        # A steepness, which follows the terms, must stay positive.
        start[terms:] = np.maximum(start[terms:], parameters[terms:] / 2)
        height = climb(model, *model.held(term, log_ratio, start), tolerance=1e-4)[1].height
        return np.sqrt(2 * max(peak - height, 0))

    known = np.flatnonzero(~np.isnan(freedom[:terms]))
    term, side = np.repeat(known, 2), np.resize([-1.0, 1.0], 2 * known.size)
    target = -stdtrit(freedom[term], tail) * scale[term]

    def excess(distance: Floats, which: Integers) -> Floats:
        places = estimate[term[which]] + side[which] * error[term[which]] * distance
        return np.array([depth(*problem) for problem in zip(term[which].tolist(), places, strict=True)]) - target[which]

    ones = np.ones(term.size)
    distance = rising_root(excess, low=0 * ones, high=_FARTHEST * ones, start=target, slope=ones, tolerance=1e-4)
    bounds, p_value = np.full((terms, 2), np.nan), np.full(terms, np.nan)
    distance[~(distance < _FARTHEST - 1e-6)] = np.inf
    bounds[known] = (estimate[term] + side * error[term] * distance).reshape(-1, 2)
    p_value[known] = 2 * stdtr(freedom[known], -np.array([depth(int(one), 0.0) for one in known]) / scale[known])
    departure = scores[:, terms:].sum(axis=0) / (np.sqrt(variance) * scale)[terms:]
    return Inference(
        estimate=np.where(np.isnan(p_value), np.nan, estimate),
        lower=bounds[:, 0],
        upper=bounds[:, 1],
        error=error * np.sqrt(inflation[:terms]),
        p_value=p_value,
        checks=2 * stdtr(freedom[terms:], -np.abs(departure)),
    )


def _between_units(sample: Sample, unit: Integers, residuals: Residuals, scores: Floats) -> tuple[Floats, Floats]:
    """The sandwich variance of each column of scores, and its degrees of freedom.

    The fit leans towards a unit that carries much of a term, which hides part of its residual; leverage restores that.
    The degrees of freedom are the effective number of units that carry a term, less one.
    """
    expected = residuals.expected
    centred = sample.terms - expected @ sample.terms / expected.sum()
    influence = centred @ np.linalg.pinv((centred.T * expected) @ centred)

    def by_unit(columns: Floats) -> Floats:
        return np.array([np.bincount(unit, column) for column in columns.T])

    leverage = np.bincount(unit, expected * (1 / expected.sum() + (influence * centred).sum(axis=1)))
    terms = centred.shape[1]
    # A term's check rests on the same units as the term, and a check of the law on all units.
    carried = np.column_stack([influence**2, influence**2, np.ones(expected.size)])[:, : scores.shape[1]]
    shares = by_unit(carried * expected[:, None])
    freedom = shares.sum(axis=1) ** 2 / (shares**2).sum(axis=1) - 1
    # A check's scores add up to the departure that it tests, which is no part of their scatter.
    totals = by_unit(scores)
    totals -= shares * (totals.sum(axis=1) / shares.sum(axis=1))[:, None]
    variance = totals**2 @ (1 / (1 - leverage.clip(0, 0.99)))
    # Nothing shows the scatter of a unit that alone fixes a term.
    is_alone = (shares[:terms] @ (leverage > 0.99)) > 0.1 * shares[:terms].sum(axis=1)
    freedom[: 2 * terms][np.tile(is_alone, 2)] = 0
    return variance, freedom
