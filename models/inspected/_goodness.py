"""Pearson's test of a fitted law, on grouped data."""

import numpy as np
from scipy.special import chdtrc

from failflow.models.arrays import Floats
from failflow.models.inspected._likelihood import Likelihood, Spans
from failflow.models.inspected._profile import Peak

# Neighbouring ages are pooled until the variance of their failures reaches this.
LEAST_VARIANCE = 5.0
MOST_CLASSES = 20


def goodness_of_fit(likelihood: Likelihood, peak: Peak) -> float:
    """The p-value, or NaN where the rows are not grouped or the failures fill too few classes."""
    found = None if likelihood.exact.count.size else _life_table(likelihood) or _single_inspections(likelihood)
    if found is None:
        return np.nan
    trials, failures = found
    log_hazard, *slopes = (
        row[0] for row in trials.log_hazard(likelihood.law, np.array([peak.offset]), np.exp([peak.log_steepness]))
    )
    hazard = np.exp(log_hazard)
    expected = trials.count * -np.expm1(-hazard)
    rise = trials.count * np.exp(log_hazard - hazard)
    order = np.argsort(log_hazard if likelihood.is_one_shot else trials.end, kind="stable")
    columns = np.array([expected * np.exp(-hazard), failures - expected, rise * slopes[0], rise * slopes[1]])[:, order]
    first = _classes(columns[0])
    parameters = likelihood.law.parameters
    if len(first) <= parameters:
        return np.nan
    pooled = np.add.reduceat(columns, first, axis=1)
    residual, *directions = pooled[1:] / np.sqrt(pooled[0])
    # The law was fitted before pooling. Without what a refit would remove, the sum is chi-square again.
    design = np.transpose(directions[:parameters])
    residual = residual - design @ np.linalg.lstsq(design, residual)[0]
    return float(chdtrc(len(first) - parameters, residual @ residual))


def _life_table(likelihood: Likelihood) -> tuple[Spans, Floats] | None:
    """Cut the ages wherever a row starts or ends. If no failure spans a cut, each piece is a binomial trial."""
    failed, survived = likelihood.failed, likelihood.survived
    ages = np.concatenate([failed.start, failed.end, survived.start, survived.end])
    _, first, place = np.unique(ages.round(9), return_index=True, return_inverse=True)
    cuts = ages[first]
    start, end, entry, leaving = np.split(place, np.cumsum([failed.end.size, failed.end.size, survived.end.size]))
    if (end - start != 1).any():
        return None
    failures = np.bincount(start, failed.count, cuts.size - 1).astype(np.float64)
    change = np.bincount(entry, survived.count, cuts.size) - np.bincount(leaving, survived.count, cuts.size)
    return Spans(cuts[:-1], cuts[1:], np.cumsum(change)[:-1] + failures), failures


def _single_inspections(likelihood: Likelihood) -> tuple[Spans, Floats] | None:
    """Where each life is looked at once, its whole span is one trial."""
    if not likelihood.is_one_shot:
        return None
    failed, survived = likelihood.failed, likelihood.survived
    start, end = np.append(failed.start, survived.start), np.append(failed.end, survived.end)
    trials = Spans.of(start, end, np.append(failed.count, survived.count))
    return trials, Spans.of(start, end, np.append(failed.count, 0 * survived.count)).count


def _classes(variance: Floats) -> list[int]:
    """The first trial of each class."""
    running = np.append(0, np.cumsum(variance))
    least = max(LEAST_VARIANCE, running[-1] / (2 * MOST_CLASSES))
    first = [0]
    while True:
        following = int(np.searchsorted(running, running[first[-1]] + max(least, running[-1] / MOST_CLASSES)))
        if following >= variance.size or running[-1] - running[following] < least:
            return first
        first.append(following)
