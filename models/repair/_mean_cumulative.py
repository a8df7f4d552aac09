"""The mean cumulative function of failures or of their cost."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats, Integers, Strings
from failflow.models.rates.columns import ratio, tail_area, totals
from failflow.models.repair._histories import Histories, take_groups
from failflow.models.repair._segments import Columns, blocks, joined
from failflow.models.repair._timeline import Sums, Timeline, accumulate, bounds, lay_out

BLOCK_ROWS = 50_000
LEAST_COSTED_SHARE = 0.5


@dataclass(frozen=True)
class MeanCumulative:
    """Step functions per installed item, with a row for each distinct failure age of each group.

    ``standard_error`` is Lawless and Nadeau's, with each history as a cluster. ``method`` is ``unit-robust``, or
    ``poisson`` while every failure so far came with one unit at risk; there is then no standard error.
    ``unobserved`` is the length of the ages below this one at which no unit was at risk: their failures are missing.

    The cost fields are NaN without costs, and where ``costed_share``, the share of the group's failures that have a
    cost, is under a half.
    """

    group: Integers
    age: Floats
    units_at_risk: Integers
    items_at_risk: Integers
    failures: Integers
    mean: Floats
    standard_error: Floats
    lower: Floats
    upper: Floats
    cost: Floats
    cost_standard_error: Floats
    cost_lower: Floats
    cost_upper: Floats
    costed_share: Floats
    unobserved: Floats
    method: Strings
    level: float


def mean_cumulative(histories: Histories, *, cost: ArrayLike | None = None, level: float = 0.9) -> MeanCumulative:
    """Estimate the mean number of failures, and their cost, that one item has had by each age.

    ``cost`` has a value for each failure, in the order given to `failure_histories`. A NaN takes the mean of the
    group's known costs, and the error of that mean is added to the variance.

    >>> from failflow.models.repair import failure_histories
    >>> mean_cumulative(failure_histories([10, 10, 10], [0, 0], [1, 2])).mean.round(3)
    array([0.333, 0.667])
    """
    tail = tail_area(level)
    costs = np.full(histories.failure_age.size, np.nan) if cost is None else np.asarray(cost, dtype=np.float64)
    if costs.shape != histories.failure_age.shape or np.isinf(costs).any():
        raise ValueError(f"cost must hold a finite number or NaN for each of the {histories.failure_age.size} failures")
    parts = []
    for which in blocks(histories.group_sizes + histories.group_failures, BLOCK_ROWS):
        block = take_groups(histories, which)
        part = _curves(block, costs[block.failure_row], tail)
        parts.append(part | {"group": which[part["group"]]})
    columns = joined(parts)
    method = np.where(np.isnan(columns["standard_error"]), "poisson", "unit-robust")
    return MeanCumulative(**columns, method=method, level=level)


def _curves(histories: Histories, cost: Floats, tail: float) -> Columns:
    line = lay_out(histories)
    shown = np.flatnonzero(line.slots.rank)
    group, age, items = line.slots.group[shown], line.slots.age[shown], line.items_at_risk[shown]
    counts = accumulate(line, np.ones(cost.size)).at(shown)
    is_alone = counts.shortfall > (1 - 1e-9) * counts.poisson_variance
    lower, upper = bounds(counts, 1 / items, tail)

    share = ratio(totals(histories.failure_group, np.isfinite(cost) * 1.0, histories.groups), histories.group_failures)
    costs = np.full((4, shown.size), np.nan)
    if (share >= LEAST_COSTED_SHARE).any():
        sums, dear = _cost_sums(histories, line, cost, shown, counts.mean)
        error = np.where(is_alone, np.nan, np.sqrt(sums.variance))
        found = sums.mean, error, *bounds(sums, dear[group] / items, tail)
        costs = np.where(share[group] >= LEAST_COSTED_SHARE, found, np.nan)
        costs[2:, sums.mean < 0] = np.nan
    return {
        "group": group,
        "age": age,
        "units_at_risk": line.units_at_risk[shown].astype(np.int64),
        "items_at_risk": items.astype(np.int64),
        "failures": np.bincount(line.failure_slot, minlength=line.slots.age.size)[shown],
        "mean": counts.mean,
        "standard_error": np.where(is_alone, np.nan, np.sqrt(counts.variance)),
        "lower": lower,
        "upper": upper,
        **dict(zip(("cost", "cost_standard_error", "cost_lower", "cost_upper"), costs, strict=True)),
        "costed_share": share[group],
        "unobserved": _unobserved(histories, line)[shown],
    }


def _cost_sums(
    histories: Histories, line: Timeline, cost: Floats, shown: Integers, mean_count: Floats
) -> tuple[Sums, Floats]:
    """Return the sums of the costs, and for each group the cost of a dear failure that may have been missed."""
    group, groups, slots = histories.failure_group, histories.groups, line.slots
    is_known = np.isfinite(cost)
    known = np.where(is_known, cost, 0)
    number = totals(group, is_known * 1.0, groups)
    mean = ratio(totals(group, known, groups), number, 0)
    filled = np.where(is_known, cost, mean[group])
    sums = accumulate(line, filled).at(shown)
    if not is_known.all():
        mean_variance = ratio(totals(group, (filled - mean[group]) ** 2, groups), number * (number - 1), 0)
        missing = slots.running(ratio(slots.total(line.failure_slot, ~is_known * 1.0), line.items_at_risk, 0))[shown]
        # The mean is made of the known costs, so its error goes with theirs.
        extra = mean_variance[slots.group[shown]] * missing * (2 * mean_count - missing)
        growth = 1 + ratio(extra, sums.poisson_variance, 0)
        sums = Sums(sums.mean, sums.variance + extra, sums.poisson_variance * growth, sums.shortfall * growth)
    # A sample that has missed the dear failures also looks too even. With a coefficient of variation c, the upper
    # tail of a lognormal law is governed by costs of mean (1 + c^2)^2; the last factor is capped against outliers.
    size = ratio(totals(group, np.abs(known), groups), number, 0)
    spread = ratio(totals(group, known * known, groups), number * size * size, 1)
    spread = 1 + (spread - 1) * ratio(number, number - 1, 1)
    return sums, size * spread * np.minimum(spread, 4)


def _unobserved(histories: Histories, line: Timeline) -> Floats:
    """With entries and exits each in order, nobody is at risk between the k-th exit and a later (k + 1)-th entry."""
    if not histories.entry_age.any():
        return np.zeros(line.slots.age.size)
    group = histories.group
    entries = histories.entry_age[np.lexsort((histories.entry_age, group))]
    exits = histories.exit_age[np.lexsort((histories.exit_age, group))]
    gap = entries - np.where(np.diff(group, prepend=-1) > 0, 0, np.roll(exits, 1))
    closed = np.flatnonzero(gap > 0)
    lengths = line.slots.total(line.slots.locate(group[closed], entries[closed]), gap[closed])
    return line.slots.running(np.where(line.slots.rank > 0, np.roll(lengths, 1), 0))
