"""How much more the units' failure counts differ than Poisson counts with one rate would."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from failflow.models.arrays import Floats, Integers
from failflow.models.rates.columns import ratio, totals

# The spread counts as shown when its one-sided p-value is at most this.
SPREAD_LEVEL = 0.05


@dataclass(frozen=True)
class Spread:
    """Per stratum, over the units with exposure. The last three fields add up over independent strata."""

    units: Integers
    failures: Floats
    concentration: Floats  # sum of the squared shares of exposure
    variance: Floats  # of the total count; NaN with fewer than two units
    degrees_of_freedom: Floats  # of that variance
    excess: Floats
    excess_variance: Floats
    excess_third_moment: Floats


def measure_spread(failures: Floats, exposure: Floats, stratum: Integers, strata: int) -> Spread:
    """Measure the spread between the units of each stratum.

    With r failures and a unit's share p of the exposure, the variance of the total is the sum of
    (y - r p)^2 / (1 - p), whose mean is r for Poisson counts. Unlike Pearson's statistic it does not divide by
    r p, so one failure on a barely used unit cannot dominate it.

    Given r, Poisson counts are multinomial. ``excess`` sums [a = b] - p_a - p_b + sum(p^2) over all ordered pairs
    of failures, on units a and b. Its mean is then 0, and its next two moments are known exactly.
    """
    exposed = exposure > 0
    if not exposed.all():
        failures, exposure, stratum = failures[exposed], exposure[exposed], stratum[exposed]

    def total(values: Floats) -> Floats:
        return totals(stratum, values, strata)

    units = np.bincount(stratum, minlength=strata)
    count = total(failures)
    share = exposure / total(exposure)[stratum]
    square = share * share
    second, third, fourth = total(square), total(square * share), total(square * square)
    residual = (failures - count[stratum] * share) ** 2
    remainder = np.maximum(1 - share, 1e-6)  # the floor keeps rounding out where one unit is nearly all
    weight = square / remainder
    # Satterthwaite's rule, which gives units - 1 for equal exposures and less for unequal ones.
    freedom = ratio(1, second + total(weight) ** 2 - total(weight * weight), 1)

    pairs = np.where(units > 1, count * (count - 1), 0)
    triangle = third - 3 * fourth + 3 * second * third - second**3
    cube = second + 3 * second**2 - 6 * third + 10 * fourth - 12 * second * third + 4 * second**3
    excess = total(residual) - count * (1 + second) + 2 * total(failures * share)
    return Spread(
        units=units,
        failures=count,
        concentration=second,
        variance=np.where(units > 1, total(residual / remainder), np.nan),
        degrees_of_freedom=np.clip(freedom, 1, np.maximum(units - 1, 1)),
        excess=np.where(pairs > 0, excess, 0),
        excess_variance=2 * pairs * np.maximum(second - 2 * third + second**2, 0),
        excess_third_moment=pairs * (8 * (count - 2) * triangle + 4 * cube),
    )


def spread_p_value(excess: Floats, variance: Floats, third_moment: Floats) -> Floats:
    """Return the upper tail of the excess, from a shifted and scaled Poisson law with the same three moments.

    That law is the limit for sparse counts, where the excess counts the pairs of failures that share a unit, and
    it tends to the normal law for many busy units. The result is NaN where the excess cannot vary.
    """
    deviation = np.sqrt(np.where(variance > 1e-12, variance, np.nan))
    mean = np.maximum(third_moment / deviation**3, 1e-3) ** -2
    # One more pair adds 2 to the excess; half of that is the correction for continuity.
    seen = mean + (excess - 1) / deviation * np.sqrt(mean)
    return special.gammainc(np.maximum(seen, 1e-300), mean)


def few_units_factor(degrees_of_freedom: Floats, tail: float) -> Floats:
    """Return (t / z)^2, by which a variance grows because it is itself estimated."""
    return (special.stdtrit(degrees_of_freedom, tail) / special.ndtri(tail)) ** 2
