"""Rank regression: a straight line through the probability plot."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from failflow.models.arrays import Booleans, Floats, Integers
from failflow.models.life._fit import FIGURES, LifeFit
from failflow.models.life._laws import log_life_factors, standard_quantile, steepness_of
from failflow.models.life._lives import RiskSets
from failflow.models.life._sample import LARGEST_LOG_SCALE, Sample

STRAIGHT_LAWS = ("weibull", "lognormal", "log-logistic")
# More failures than this at one age are drawn as this many points, evenly spread over their ranks.
_MOST_TIED_POINTS = 1000


@dataclass(frozen=True)
class _Plot:
    """One row for each point; ``number`` counts the groups of a block from 0."""

    number: Integers
    log_age: Floats
    position: Floats
    weight: Floats


def by_rank_regression(sample: Sample, fit: LifeFit) -> tuple[LifeFit, Booleans]:
    """Put the regression of log age on the standard quantile in place of the estimates, and say for which groups.

    Adjusted ranks do not exist with late entry, nor a line through one age: such groups keep their estimates. A line
    has no bounds of its own, so the likelihood's stay, widened where they would not hold it.
    """
    steepness, log_scale = np.full((2, sample.groups), np.nan)
    if fit.distribution in STRAIGHT_LAWS:
        for sets in sample.risk_sets((fit.status == "ok") & ~sample.has_late_entry):
            steepness[sets.members], log_scale[sets.members] = _line(fit.distribution, _plot(sets, sample))
    is_ranked = np.abs(log_scale) < LARGEST_LOG_SCALE
    with np.errstate(over="ignore"):
        lives = np.exp(log_scale + log_life_factors(fit.distribution, steepness))
        estimates = [steepness_of(fit.distribution, steepness), np.exp(log_scale), *lives]
    changes: dict[str, Any] = {}
    for name, estimate in zip(FIGURES, estimates, strict=False):
        changes[name] = np.where(is_ranked, estimate, getattr(fit, name))
        for end, widest in ((f"{name}_lower", np.minimum), (f"{name}_upper", np.maximum)):
            changes[end] = np.where(is_ranked, widest(getattr(fit, end), estimate), getattr(fit, end))
    return replace(fit, **changes), is_ranked


def _plot(sets: RiskSets, sample: Sample) -> _Plot:
    """Johnson's adjusted ranks as Benard's median ranks. A failure among n at risk leaves n / (n + 1) of the ranks."""
    steps = np.flatnonzero(sets.failures)
    group, failures, room = sets.group[steps], sets.failures[steps], sets.at_risk[steps] + 1.0
    first = np.flatnonzero(np.diff(group, prepend=-1))
    own = np.log1p(-failures / room)
    # Group by group: one running sum over all would let rounding pass from each group to the next.
    log_left = np.concatenate([np.cumsum(part) for part in np.split(own, first[1:])]) - own

    points = np.minimum(failures, _MOST_TIED_POINTS)
    step = np.repeat(np.arange(steps.size), points)
    weight = (failures / points)[step]
    order = (np.arange(step.size) - (np.cumsum(points) - points)[step] + 0.5) * weight + 0.5
    lives = sample.lives[group[step]]
    rank = -(lives + 1) * np.expm1(log_left[step] + np.log1p(-order / room[step]))
    number = np.searchsorted(sets.members, group)[step]
    return _Plot(number, np.log(sets.age[steps])[step], (rank - 0.3) / (lives + 0.4), weight)


def _line(distribution: str, plot: _Plot) -> tuple[Floats, Floats]:
    """Steepness and log scale; NaN where all failures are at one age."""

    def mean(values: Floats) -> Floats:
        return np.bincount(plot.number, plot.weight * values) / np.bincount(plot.number, plot.weight)

    z = standard_quantile(distribution, plot.position)
    mean_z, mean_age = mean(z), mean(plot.log_age)
    z, age = z - mean_z[plot.number], plot.log_age - mean_age[plot.number]
    steepness = mean(z * z) / np.where(mean(np.abs(age)) > 1e-9, mean(z * age), np.nan)
    return steepness, mean_age - mean_z / steepness
