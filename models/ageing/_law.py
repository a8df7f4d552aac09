"""A Weibull hazard, which for repaired parts is the power law, from failures and exposure by bin of age.

Failures in a bin are Poisson counts with mean exposure x mean hazard. All groups have the same bins in terms of
age / oldest, so the likelihood of every shape on a grid is one product of matrices.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from failflow.models.ageing._table import BINS, age_edges
from failflow.models.arrays import Booleans, Floats, Integers
from failflow.models.rates.dispersion import measure_spread, spread_p_value

FEWEST_FAILURES = 5
# The standard deviation of the log shape before any data: nine shapes in ten lie between 0.27 and 3.7.
SHAPE_SPREAD = 0.8
_SEEN_SHARE = 0.99
_GRID_STEP = 0.03
_LOG_SHAPES = np.arange(-70, 131) * _GRID_STEP  # Shapes from 0.12 to 49.
EDGES = age_edges(np.ones(1))[0]
WIDTHS = np.diff(EDGES)
_MIDDLES = EDGES[:-1] + WIDTHS / 2


@dataclass(frozen=True)
class AgeingLaw:
    """One law for each group. Rates are per unit of exposure."""

    shape: Floats
    """1 where the law is not fitted."""
    is_fitted: Booleans
    failures: Floats
    known_failures: Floats
    """Those of parts of known age."""
    known_rate: Floats
    """The mean hazard over the exposure of known age."""
    unknown_rate: Floats
    """The constant hazard of parts of unknown age."""
    total_exposure: Floats
    renewed_share: Floats
    """The chance that a failed part is replaced, and not repaired."""
    removal_rate: Floats
    """(group, bin): how often parts are replaced without having failed."""
    oldest: Floats
    seen_age: Floats
    """The end of the bin up to which 99% of the exposure of known age lies."""
    age_shares: Floats
    """(group, bin): shares of the exposure of known age."""
    thinning: Floats
    """(group, bin): a factor on the bin's mean hazard, since exposure thins out within it and favours young ages."""
    shape_evidence: Floats
    """(group, grid): the penalised profile log likelihood of the log shape."""

    @property
    def hazards(self) -> Floats:
        """(group, bin): the failures that a unit of exposure in each bin is expected to bring."""
        known = (self.known_rate * self.height(self.shape))[:, None] * _mean_hazards(self.shape) * self.thinning
        return np.column_stack([known, self.unknown_rate])

    def height(self, shape: Floats) -> Floats:
        """The cumulative hazard is known_rate x oldest x height x (age / oldest)^shape."""
        mean = (self.age_shares * self.thinning * _mean_hazards(shape)).sum(axis=1)
        return 1 / np.where(mean > 0, mean, 1)

    @property
    def scale(self) -> Floats:
        """The Weibull scale; NaN without failures."""
        at_oldest = self.known_rate * self.oldest * self.height(self.shape)
        return self.oldest * np.where(at_oldest > 0, at_oldest, np.nan) ** (-1 / self.shape)

    def cumulative_hazard(self, group: Integers, entry_age: Floats, age: Floats, is_age_known: Booleans) -> Floats:
        """The failures that one part of each ``group`` is expected to bring between two ages."""
        oldest, shape = self.oldest[group], self.shape[group]
        level = (self.known_rate * self.oldest * self.height(self.shape))[group]
        start, end = (np.clip(ages / oldest, 0, 1) ** shape for ages in (entry_age, age))
        return np.where(is_age_known, level * (end - start), self.unknown_rate[group] * (age - entry_age))

    def shape_at(self, score: Floats) -> Floats:
        """The shape that lies ``score`` standard errors from the best, by the root of the likelihood ratio."""
        best, top = _peak(self.shape_evidence)
        root = np.sign(_LOG_SHAPES - best[:, None]) * np.sqrt(2 * np.maximum(top[:, None] - self.shape_evidence, 0))
        above = np.clip((root < score[:, None]).sum(axis=1), 1, len(_LOG_SHAPES) - 1)
        low, high = (root[np.arange(len(root)), place] for place in (above - 1, above))
        inside = np.clip((score - low) / np.maximum(high - low, 1e-12), 0, 1)
        return np.where(self.age_shares.any(axis=1), np.exp(_LOG_SHAPES[above - 1] + inside * _GRID_STEP), 1)


def fit_ageing(
    failures: Floats, exposure: Floats, *, oldest: Floats, renewed_share: Floats, removals: Floats | None = None
) -> AgeingLaw:
    """Fit tables of (group, bin) as `tabulate_ages` makes them, summed over periods.

    ``removals`` counts the parts that were replaced without having failed, in the same bins.
    """
    known, unknown = failures[:, :BINS].sum(axis=1), failures[:, BINS]
    lived, known_exposure = exposure[:, :BINS], exposure[:, :BINS].sum(axis=1)
    is_fitted = (known >= FEWEST_FAILURES) & (known_exposure > 0)
    shares = ratio(lived, known_exposure[:, None])

    first_shape = np.where(is_fitted, np.exp(_peak(_shape_evidence(failures[:, :BINS], shares))[0]), 1)
    thinning = _centre_over_middle(shares) ** (first_shape - 1)[:, None]
    evidence = _shape_evidence(failures[:, :BINS], shares * thinning)

    pooled_rate = ratio(known + unknown, exposure.sum(axis=1))
    # One failure's worth of the known parts' rate steadies that of the few whose age is unknown.
    unknown_rate = ratio(unknown + 1, exposure[:, BINS] + ratio(known_exposure, known))
    last_seen = np.minimum((shares.cumsum(axis=1) < _SEEN_SHARE).sum(axis=1), BINS - 1)
    removals = np.zeros_like(exposure) if removals is None else removals
    # From the last age that is well seen on, parts are removed as often as in all that tail together.
    in_tail = np.arange(BINS) >= last_seen[:, None]
    tail_rate = ratio((removals[:, :BINS] * in_tail).sum(axis=1), (lived * in_tail).sum(axis=1))
    removal_rate = ratio(removals, exposure)
    removal_rate[:, :BINS] = np.where(in_tail, tail_rate[:, None], removal_rate[:, :BINS])
    return AgeingLaw(
        shape=np.where(is_fitted, np.exp(_peak(evidence)[0]), 1),
        is_fitted=is_fitted,
        failures=known + unknown,
        known_failures=known,
        known_rate=np.where(is_fitted, ratio(known, known_exposure), pooled_rate),
        unknown_rate=np.where(is_fitted, unknown_rate, pooled_rate),
        total_exposure=exposure.sum(axis=1),
        renewed_share=renewed_share,
        removal_rate=removal_rate,
        oldest=oldest,
        seen_age=np.where(known_exposure > 0, oldest * EDGES[last_seen + 1], np.nan),
        age_shares=shares,
        thinning=thinning,
        shape_evidence=evidence,
    )


def misfit(law: AgeingLaw, failures: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """How many times more than Poisson counts the failures stray from the law: over ages, and over periods.

    Each is Pearson's statistic over its degrees of freedom, or 1 where chance explains it at the 1% level.
    """
    hazards = law.hazards
    by_age, by_period = exposure.sum(axis=1) * hazards, np.einsum("gpb,gb->gp", exposure, hazards)
    over_ages = _dispersion(failures.sum(axis=1)[:, :BINS], by_age[:, :BINS], classes=10, fitted=2)
    over_periods = _dispersion(failures.sum(axis=2), by_period, classes=16, fitted=1)
    return np.where(law.is_fitted, over_ages, 1), over_periods


def misfit_over_units(law: AgeingLaw, group: Integers, failures: Floats, hazard: Floats) -> Floats:
    """How many times more than Poisson counts the units' failures differ, or 1 where chance explains it at 1%.

    Each row is one unit of one group. ``hazard`` is what `cumulative_hazard` gives for its parts, added up.
    """
    groups = len(law.shape)
    spread = measure_spread(failures, hazard, group, groups)
    is_real = spread_p_value(spread.excess, spread.excess_variance, spread.excess_third_moment) < 0.01
    return np.where(is_real, np.maximum(ratio(np.nan_to_num(spread.variance), spread.failures), 1), 1)


def _dispersion(observed: Floats, expected: Floats, *, classes: int, fitted: int) -> Floats:
    """Neighbours are joined into classes that expect about equally many failures, and ten or more."""
    total = expected.sum(axis=1, keepdims=True)
    wanted = np.clip(total // 10, 1, classes)
    place = np.minimum(ratio(expected.cumsum(axis=1) - expected / 2, total) * wanted, wanted - 1).astype(np.int64)
    cell = (place + classes * np.arange(len(place))[:, None]).ravel()
    seen, due = (np.bincount(cell, x.ravel(), classes * len(place)).reshape(-1, classes) for x in (observed, expected))
    statistic = ratio((seen - due) ** 2, np.maximum(due, 1)).sum(axis=1)
    freedom = (due > 0).sum(axis=1) - fitted
    is_real = (freedom > 0) & (chdtrc(np.maximum(freedom, 1), statistic) < 0.01)
    return np.where(is_real, statistic / np.maximum(freedom, 1), 1)


def _mean_hazards(shape: Floats) -> Floats:
    return np.diff(EDGES ** shape[:, None], axis=1) / WIDTHS


_GRID_HAZARDS = _mean_hazards(np.exp(_LOG_SHAPES)).T
_GRID_LOG_HAZARDS = np.log(_GRID_HAZARDS)


def _shape_evidence(failures: Floats, weights: Floats) -> Floats:
    # A meter can put a failure into a bin that the readings have not reached yet. It tells nothing of the shape.
    failures = np.where(weights > 0, failures, 0)
    mean_hazard = np.maximum(weights @ _GRID_HAZARDS, 1e-300)
    profile = failures @ _GRID_LOG_HAZARDS - failures.sum(axis=1, keepdims=True) * np.log(mean_hazard)
    return profile - (_LOG_SHAPES / SHAPE_SPREAD) ** 2 / 2


def _peak(evidence: Floats) -> tuple[Floats, Floats]:
    """The place and height of the parabola through the best point of the grid and its neighbours."""
    place = np.clip(evidence.argmax(axis=1), 1, len(_LOG_SHAPES) - 2)
    left, middle, right = (evidence[np.arange(len(place)), place + side] for side in (-1, 0, 1))
    slope, bend = (right - left) / 2, np.maximum(2 * middle - left - right, 1e-12)
    shift = np.clip(slope / bend, -1, 1)
    return _LOG_SHAPES[place] + shift * _GRID_STEP, middle + slope * shift - bend * shift**2 / 2


def _centre_over_middle(shares: Floats) -> Floats:
    """The mean age within each bin over its middle, if exposure slopes there as it does between its neighbours."""
    density = shares / WIDTHS
    slope = ratio(np.gradient(density, _MIDDLES, axis=1), density)
    slope[:, 0] = 0
    return 1 + np.clip(slope * WIDTHS / 12, -0.25, 0.25) * WIDTHS / _MIDDLES


def ratio(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.zeros(np.broadcast(above, below).shape), where=below > 0)
