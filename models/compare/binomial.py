"""How a number of failures splits between two sides. Counts need not be whole."""

import numpy as np
from scipy import special

from failflow.models.arrays import Floats
from failflow.models.rates.columns import ratio


def binomial_p_value(count_a: Floats, count_b: Floats, expected_a: Floats, expected_b: Floats) -> Floats:
    """Return twice the smaller binomial tail, when the counts should be in the proportion of the expected values."""
    share_a, share_b = ratio(expected_a, expected_a + expected_b), ratio(expected_b, expected_a + expected_b)
    high = np.where(count_a > 0, special.betainc(count_a, count_b + 1, share_a), 1)
    low = np.where(count_b > 0, special.betainc(count_b, count_a + 1, share_b), 1)
    return np.minimum(2 * np.minimum(high, low), 1)


def odds_bounds(count_a: Floats, count_b: Floats, tail: float) -> tuple[Floats, Floats]:
    """Return Clopper-Pearson bounds on the ratio of the two counts' means."""

    def lower(top: Floats, bottom: Floats) -> Floats:
        share = np.where(top > 0, special.betaincinv(top, bottom + 1, tail), 0)
        return ratio(share, 1 - share, np.inf)

    return lower(count_a, count_b), ratio(1, lower(count_b, count_a), np.inf)
