"""Units that fail more than their peers, beyond the ordinary spread between units."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from failflow.models.alerts._batches import CANDIDATE_LEVEL
from failflow.models.alerts._windows import FEWEST_FAILURES, MODEL_ERROR
from failflow.models.arrays import Floats, Integers
from failflow.models.rates.columns import amounts, group_index, ratio, row_count, totals

# The variances of the units' own rate factors that are weighed. The prior is even on the log scale up to about 0.5.
_SPREADS = 0.01 * 1.5 ** np.arange(17)
_PRIOR = 1 / (1 + (_SPREADS / 0.5) ** 1.5)
_FEWEST_UNITS = 3
_MOST_CANDIDATES = 25
_MOST_SET_ASIDE = 4
_SET_ASIDE_BELOW = 0.001


@dataclass(frozen=True)
class BadUnits:
    """One row for each unit with a p-value of at most 0.2."""

    unit: Integers  # Its row in the arguments.
    expected: Floats  # At its peers' rate.
    p_value: Floats  # Corrected for the number of units in its group.


def find_bad_units(
    observed: ArrayLike, expected: ArrayLike, *, group: ArrayLike | None = None, groups: int | None = None
) -> BadUnits:
    """Test each unit's failures against the others' in its group. `expected` counts only in proportion."""
    counts, weights = amounts("observed", observed, whole=True), amounts("expected", expected)
    index, groups = group_index(group, groups, row_count(observed=counts, expected=weights))
    counts = counts * (weights > 0)
    units = totals(index, (weights > 0).astype(np.float64), groups)

    # Spread only makes a count less surprising, so the Poisson law can pick the candidates.
    rows = np.flatnonzero((counts >= FEWEST_FAILURES) & (units >= _FEWEST_UNITS)[index])
    owner = index[rows]
    others = ratio(
        totals(index, counts, groups)[owner] - counts[rows] + 0.5, totals(index, weights, groups)[owner] - weights[rows]
    )
    plain = special.gammainc(counts[rows], others * weights[rows]) * units[owner]
    order = np.lexsort((-counts[rows], plain, owner))
    rows, owner, plain = rows[order], owner[order], plain[order]
    rank = np.arange(len(rows)) - np.searchsorted(owner, owner)
    # A few bad units must not hide each other by passing for ordinary spread.
    is_aside = (rank == 0) | ((plain <= _SET_ASIDE_BELOW) & (rank < np.minimum(units[owner] / 50 + 1, _MOST_SET_ASIDE)))
    is_candidate = (plain <= CANDIDATE_LEVEL) & (rank < _MOST_CANDIDATES)
    is_peer = np.isin(index, owner[is_candidate]) & (weights > 0)
    is_peer[rows[is_aside]] = False
    rows, owner = rows[is_candidate], owner[is_candidate]

    peer, peer_counts, peer_weights = index[is_peer], counts[is_peer], weights[is_peer]
    failures, total = totals(peer, peer_counts, groups) + 0.5, totals(peer, peer_weights, groups)
    rate = ratio(failures, total, 0)
    concentration = ratio(totals(peer, peer_weights**2, groups), total**2, 1)
    posterior = _spread_posterior(peer_counts, rate[peer] * peer_weights, peer, groups)[owner]

    mean = rate[owner] * weights[rows]
    # The spread is measured as that of a gamma law, and then given the longer tail of a lognormal one.
    spread = 1.4 * _SPREADS
    variance = spread * (1 + concentration[owner, None]) + 1 / failures[owner, None] + MODEL_ERROR**2
    tails = _poisson_lognormal_tail(counts[rows, None], np.log(mean)[:, None] - np.log1p(_SPREADS) / 2, variance)
    p_value = (posterior * tails).sum(axis=1) * units[owner]
    keep = np.flatnonzero(p_value <= CANDIDATE_LEVEL)
    keep = keep[np.argsort(rows[keep])]
    return BadUnits(rows[keep], mean[keep], p_value[keep])


def _spread_posterior(counts: Floats, mean: Floats, group: Integers, groups: int) -> Floats:
    """(group, spread), from the negative binomial likelihood of the counts."""
    whole = counts.astype(np.int64)
    log_posterior = np.tile(np.log(_PRIOR), (groups, 1))
    for column, spread in enumerate(_SPREADS):
        rising = np.append(0, np.log1p(spread * np.arange(whole.max(initial=0))).cumsum())
        terms = rising[whole] - (counts + 1 / spread) * np.log1p(spread * mean)
        log_posterior[:, column] += totals(group, terms, groups)
    return special.softmax(log_posterior, axis=1) if groups else log_posterior


def _poisson_lognormal_tail(count: Floats, centre: Floats, variance: Floats) -> Floats:
    """P(N >= count), where N is Poisson and the log of its mean is normal. It is 1 where that is over about a half.

    This is the chance that a log-gamma variable plus a normal one stays below `centre`: a saddlepoint gives it.
    """
    low, high = np.full(variance.shape, -12.0), np.broadcast_to(np.log(count), variance.shape)
    for _ in range(36):
        middle = (low + high) / 2
        shape = np.exp(middle)
        is_above = special.digamma(shape) + variance * (shape - count) > centre
        low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
    tilt = shape - count
    gain = tilt * centre - special.gammaln(shape) + special.gammaln(count) - variance * tilt**2 / 2
    root = np.sqrt(2 * np.maximum(gain, 1e-12))
    wald = np.maximum(-tilt, 1e-12) * np.sqrt(special.polygamma(1, shape) + variance)
    return np.where(root > 0.1, special.ndtr(-root - np.log(wald / root) / root), 1)
