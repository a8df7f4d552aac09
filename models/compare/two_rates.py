"""The test of two failure rates."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from failflow.models.arrays import Booleans, Floats
from failflow.models.compare.binomial import binomial_p_value, odds_bounds
from failflow.models.compare.plan import Plan, plan_comparisons
from failflow.models.compare.result import Comparisons, tabulate
from failflow.models.rates.columns import amounts, ratio, row_count, tail_area, totals
from failflow.models.rates.dispersion import SPREAD_LEVEL, Spread, few_units_factor, measure_spread, spread_p_value


def compare_rates(
    failures: ArrayLike,
    exposure: ArrayLike,
    *,
    label: ArrayLike,
    group: ArrayLike | None = None,
    groups: int | None = None,
    pairs_up_to: int = 4,
    level: float = 0.9,
) -> Comparisons:
    """Compare failure rates (test ``two-rates``) from one row per unit, units without failures included.

    Given the failures of both sides, those of side a are binomial with its share of the exposure; the p-value is
    twice the smaller tail (``exact``). Where the units within a group's labels differ more than Poisson counts,
    all its comparisons are ``unit-robust``: each side's rate is taken as gamma-distributed with the measured
    variance, and the p-value is never below the exact one.

    The statistic is side a's failures less those expected, in standard deviations. Sizes are units with exposure,
    summaries are rates and the effect is their ratio. Statuses: ``no-exposure`` on a side, ``no-failures`` on both.
    """
    tail = tail_area(level)
    count, usage = amounts("failures", failures, whole=True), amounts("exposure", exposure)
    plan = plan_comparisons(label, group, groups, row_count(failures=count, exposure=usage), pairs_up_to)
    cells = plan.cell_group.size
    spread = measure_spread(count, usage, plan.cell, cells)
    cell_usage = totals(plan.cell, usage, cells)
    shown, frailty, freedom = _spread_within_labels(plan, spread)

    # In what follows, the first axis is the side.
    seen = np.array(plan.sides(totals(plan.cell, count, cells)))
    used = np.array(plan.sides(cell_usage))
    share = ratio(used, used.sum(axis=0))
    expected = share * seen.sum(axis=0)
    concentration = ratio(plan.sides(spread.concentration * cell_usage**2), used**2)
    own = np.fmax(ratio(plan.sides(np.fmax(spread.variance, spread.failures)), seen), 1)
    # A side with few failures says little about its own spread, so the whole group's sets a floor.
    pooled = frailty * concentration
    null_dispersion = np.where(shown, np.fmax(1 + pooled * expected, 1 + (own - 1) * ratio(expected, seen)), 1)
    widening = np.where(shown, np.fmax(own, 1 + pooled * seen) * few_units_factor(freedom, tail), 1)

    exact = binomial_p_value(seen[0], seen[1], used[0], used[1])
    robust = _gamma_p_value(seen, expected, null_dispersion, freedom)
    variance = (expected * null_dispersion * share[::-1] ** 2).sum(axis=0)
    rates = ratio(seen, used)
    lower, upper = odds_bounds(seen[0] / widening[0], seen[1] / widening[1], tail)
    offset = ratio(used[1] * widening[0], np.where(used[1] > 0, used[0] * widening[1], 0))
    return tabulate(
        plan,
        tests=("two-rates",),
        statistic=ratio(seen[0] - expected[0], np.sqrt(variance)),
        p_value=np.where(shown, np.maximum(robust, exact), exact),
        large_sample_p_value=special.chdtrc(1, ratio((seen[0] - expected[0]) ** 2, expected[0] * share[1])),
        method=np.where(shown, "unit-robust", "exact"),
        sizes=plan.sides(spread.units.astype(np.float64)),
        summaries=(rates[0], rates[1]),
        effect_names=("rate-ratio",),
        effects=(ratio(rates[0], rates[1], np.inf), lower * offset, upper * offset),
        status=np.select([(used <= 0).any(axis=0), seen.sum(axis=0) == 0], ["no-exposure", "no-failures"], "ok"),
        level=level,
    )


def _spread_within_labels(plan: Plan, spread: Spread) -> tuple[Booleans, Floats, Floats]:
    """Return, per comparison, whether its group's units differ within labels, the squared coefficient of variation
    of their rates, and the degrees of freedom of that estimate."""

    def total(values: Floats) -> Floats:
        return totals(plan.cell_group, np.where(spread.units > 1, values, 0), plan.groups)[plan.group]

    p_value = spread_p_value(total(spread.excess), total(spread.excess_variance), total(spread.excess_third_moment))
    weight = spread.failures * np.maximum(spread.failures - 1, 0) * spread.concentration
    frailty = np.maximum(ratio(total(spread.variance - spread.failures), total(weight), 0), 0)
    freedom = ratio(total(weight) ** 2, total(weight**2 / spread.degrees_of_freedom), 1)
    return p_value <= SPREAD_LEVEL, frailty, freedom


def _gamma_p_value(seen: Floats, expected: Floats, dispersion: Floats, freedom: Floats) -> Floats:
    """Return the two-sided p-value of a ratio of gamma variables, eased as Student's t eases the normal law."""
    shape = expected / dispersion
    gap = seen - expected
    corrected = (expected + np.sign(gap) * np.maximum(np.abs(gap) - 0.5, 0)) / dispersion
    split = ratio(corrected, corrected.sum(axis=0))
    smaller = special.betainc(shape, shape[::-1], split).min(axis=0)
    return 2 * special.stdtr(freedom, special.ndtri(smaller))
