"""The log-rank test on lives with suspensions, late entry and ties."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from failflow.models.arrays import Floats, Integers
from failflow.models.compare.binomial import binomial_p_value, odds_bounds
from failflow.models.compare.plan import REST, plan_comparisons
from failflow.models.compare.result import Comparisons, tabulate
from failflow.models.rates.columns import amounts, codes, ratio, row_count, tail_area, totals

# The chi-square form needs at least this many expected failures on each side.
FEWEST_EXPECTED = 5
# The most numbers in a table of comparisons by ages: few enough to stay in the cache.
BLOCK = 16_000


@dataclass(frozen=True)
class _Lives:
    """One group's lives, sorted by cell. A life is at risk at the failure ages numbered first to last - 1."""

    ages: int
    first: Integers
    last: Integers
    count: Floats  # times the relative risk
    failures: Floats
    cell: Integers
    starts: Integers


def compare_lives(
    age: ArrayLike,
    failed: ArrayLike,
    *,
    label: ArrayLike,
    entry_age: ArrayLike | None = None,
    count: ArrayLike | None = None,
    relative_risk: ArrayLike | None = None,
    unit: ArrayLike | None = None,
    overdispersed: ArrayLike | None = None,
    group: ArrayLike | None = None,
    groups: int | None = None,
    pairs_up_to: int = 4,
    level: float = 0.9,
) -> Comparisons:
    """Compare lives by the ``log-rank`` test: (O - E)^2 / V, with the hypergeometric variance.

    A life is at risk while entry_age < t <= age; a failure at age 0 is set against all lives that enter at 0.
    Only failures at ages when both sides are at risk count. Where few are expected on a side, or skewness spoils
    the chi-square tail, the p-value is a binomial bound (``conservative``). ``overdispersed`` holds one flag per
    group; in those groups the variance is summed over each ``unit`` and is never below V (``unit-robust``).
    ``relative_risk`` is a known factor on a life's recorded hazard, such as the share of failures yet reported.

    Sizes are lives, summaries are failures observed over expected, and the effect is the Mantel-Haenszel hazard
    ratio. Statuses: ``no-failures``; ``no-overlap`` when no failure age can tell the sides apart.
    """
    tail = tail_area(level)
    exits, events = amounts("age", age), amounts("failed", failed, whole=True)
    entries = np.zeros_like(exits) if entry_age is None else amounts("entry_age", entry_age)
    weights = np.ones_like(exits) if count is None else amounts("count", count, whole=True)
    risks = np.ones_like(exits) if relative_risk is None else amounts("relative_risk", relative_risk)
    rows = row_count(age=exits, failed=events, entry_age=entries, count=weights, relative_risk=risks)
    if not risks.all():
        raise ValueError("relative_risk must be above 0")
    if (events > 1).any():
        raise ValueError("failed must be true or false; give repeated lives in count")
    if (entries > exits).any() or ((entries == exits) & (exits > 0) & (events > 0)).any():
        raise ValueError("entry_age must not lie after age, and must lie before the age of a failure")
    events = events * weights
    plan = plan_comparisons(label, group, groups, rows, pairs_up_to)
    units = None if unit is None else codes("unit", unit, rows)
    flags = np.zeros(plan.groups, dtype=bool) if overdispersed is None else np.asarray(overdispersed, dtype=bool)
    if flags.shape != (plan.groups,) or (units is None and overdispersed is not None):
        raise ValueError(f"overdispersed needs unit, and one flag for each of the {plan.groups} groups")
    robust = flags[plan.group]

    sums = np.zeros((9, plan.a.size))
    for made, chosen, starts, a, b in plan.each_group():
        # With the least risk as the unit, a life weighs 1 or more, as the correction for ties needs.
        at_risk = weights[chosen] if relative_risk is None else weights[chosen] * risks[chosen] / risks[chosen].min()
        lives = _index_ages(exits[chosen], entries[chosen], at_risk, events[chosen], starts)
        clusters = None
        if units is not None and robust[made.start]:
            clusters = np.unique(units[chosen], return_inverse=True)[1]
        step = max(BLOCK // (lives.ages + 1), 1)
        whole = _risk_table(lives, 0, starts.size - 1, merged=True) if b[0] == REST else None
        for begin in range(0, a.size if lives.ages else 0, step):
            block = slice(begin, begin + step)
            sums[:, made][:, block] = _log_rank_sums(lives, a[block], b[block], whole, clusters)

    seen, expected, crossed, (variance, untied, clustered) = sums[:2], sums[2:4], sums[4:6], sums[6:]
    dispersion = np.fmax(ratio(clustered, variance), 1)
    gap = seen[0] - expected[0]
    statistic = ratio(gap**2, variance * dispersion)
    chi_square = special.chdtrc(1, statistic)
    # The first term that the normal law leaves out of the log of the tail is skewness z^3 / 6.
    skewness = ratio(expected[1] - expected[0], expected.sum(axis=0) * np.sqrt(variance / dispersion))
    doubtful = (expected.min(axis=0) < FEWEST_EXPECTED * dispersion) | (
        skewness * np.sign(gap) * statistic**1.5 / 6 > np.log(2)
    )
    bound = binomial_p_value(seen[0] / dispersion, seen[1] / dispersion, expected[0], expected[1])
    failures = plan.sides(totals(plan.cell, events, plan.cell_group.size))
    return tabulate(
        plan,
        tests=("log-rank",),
        statistic=statistic,
        p_value=np.where(doubtful, bound, chi_square),
        large_sample_p_value=special.chdtrc(1, statistic * dispersion),
        method=np.select([robust, doubtful], ["unit-robust", "conservative"], "large-sample"),
        sizes=plan.sides(totals(plan.cell, weights, plan.cell_group.size)),
        summaries=(ratio(seen[0], expected[0]), ratio(seen[1], expected[1])),
        effect_names=("hazard-ratio",),
        effects=_hazard_ratio(seen, expected, crossed, untied, dispersion, tail),
        status=np.select([failures[0] + failures[1] == 0, variance <= 0], ["no-failures", "no-overlap"], "ok"),
        level=level,
    )


def _index_ages(age: Floats, entry_age: Floats, count: Floats, failures: Floats, starts: Integers) -> _Lives:
    ages = np.unique(age[failures > 0])
    first = np.zeros(age.size, dtype=np.int64)
    late = entry_age > 0
    first[late] = np.searchsorted(ages, entry_age[late], side="right")
    cell = np.repeat(np.arange(starts.size - 1), starts[1:] - starts[:-1])
    return _Lives(ages.size, first, np.searchsorted(ages, age, side="right"), count, failures, cell, starts)


def _risk_table(lives: _Lives, low: int, high: int, *, merged: bool = False) -> Floats:
    """Return the lives at risk and the failures, by cell from low to high - 1 and by failure age."""
    rows = slice(lives.starts[low], lives.starts[high])
    width, cells = lives.ages + 1, 1 if merged else high - low
    offset = 0 if merged else (lives.cell[rows] - low) * width
    last, count = lives.last[rows] + offset, lives.count[rows]
    change = totals(lives.first[rows] + offset, count, cells * width) - totals(last, count, cells * width)
    failures = totals(last, lives.failures[rows], cells * width)
    return np.array([change.cumsum().reshape(cells, width)[:, :-1], failures.reshape(cells, width)[:, 1:]])


def _log_rank_sums(lives: _Lives, a: Integers, b: Integers, whole: Floats | None, clusters: Integers | None) -> Floats:
    """Return, per comparison: observed, expected and Mantel-Haenszel sums of each side, then three variances."""
    low = a[0]
    table = _risk_table(lives, low, max(a[-1], b.max()) + 1)
    risk_a, failures_a = side_a = table[:, a - low]
    risk_b, failures_b = table[:, b - low] if whole is None else whole - side_a
    # Running sums of weights leave crumbs where no life is left.
    both = (risk_a > 0.5) & (risk_b > 0.5)
    failures_a, failures_b = failures_a * both, failures_b * both
    risk, failures = np.where(both, risk_a + risk_b, 2), failures_a + failures_b
    share_a, share_b = risk_a / risk, risk_b / risk
    untied = failures * share_a * share_b
    terms = [
        *(failures_a, failures_b),
        *(failures * share_a, failures * share_b),
        *(failures_a * share_b, failures_b * share_a),
        *(untied * np.maximum(risk - failures, 0) / (risk - 1), untied),
    ]
    sums = np.zeros((9, a.size))
    sums[:8] = [term.sum(axis=1) for term in terms]
    if clusters is not None:
        for row in range(a.size):
            weight = np.array([share_b[row], -share_a[row]]) * both[row]
            sums[8, row] = _clustered_variance(lives, clusters, a[row], b[row], weight, failures[row] / risk[row])
    return sums


def _clustered_variance(lives: _Lives, clusters: Integers, a: int, b: int, weight: Floats, hazard: Floats) -> float:
    """Return the sum over units of the square of each unit's part in O - E, under the null hypothesis."""
    at_failure = np.zeros((2, lives.ages + 1))
    at_failure[:, 1:] = weight
    running = np.zeros((2, lives.ages + 1))
    running[:, 1:] = (weight * hazard).cumsum(axis=1)
    offset = (lives.cell != a) * (lives.ages + 1)
    last = lives.last + offset
    expected = running.take(last) - running.take(lives.first + offset)
    residual = lives.failures * at_failure.take(last) - lives.count * expected
    if b != REST:
        residual *= (lives.cell == a) | (lives.cell == b)
    return float(np.square(np.bincount(clusters, residual)).sum())


def _hazard_ratio(
    seen: Floats, expected: Floats, crossed: Floats, untied: Floats, dispersion: Floats, tail: float
) -> tuple[Floats, Floats, Floats]:
    """Return the Mantel-Haenszel ratio, with binomial bounds on counts shrunk to match the variance of its log.

    Unlike a normal interval, these also exist when one side has no failures.
    """
    both = (seen > 0).all(axis=0)
    effect = ratio(crossed[0], crossed[1], np.inf)
    shrink = np.fmin(ratio(seen.sum(axis=0) * crossed.prod(axis=0), seen.prod(axis=0) * untied), 1) / dispersion
    offset = np.where(both, ratio(crossed[0] * seen[1], crossed[1] * seen[0]), ratio(expected[1], expected[0]))
    lower, upper = odds_bounds(seen[0] * shrink, seen[1] * shrink, tail)
    return effect, lower * offset, upper * offset
