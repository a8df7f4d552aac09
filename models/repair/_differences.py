"""The difference between the mean cumulative functions of two sets of units, and a test of it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from failflow.models.arrays import Booleans, Floats, Integers, Strings
from failflow.models.compare.plan import REST, plan_comparisons
from failflow.models.rates.columns import amounts, ratio, row_count, tail_area, totals
from failflow.models.repair._histories import Histories, extreme, rows_of, take
from failflow.models.repair._mean_cumulative import BLOCK_ROWS
from failflow.models.repair._segments import Columns, blocks, joined, ranks
from failflow.models.repair._timeline import Timeline, accumulate, bounds, lay_out

AGES = 4
LEAST_UNITS = 2
# The rest of each label is a curve of its own, which costs a pass over the whole group.
MOST_LABELS = 50
# The ages shown end where a side has fewer than this share of its units left: beyond, the curves are mostly noise.
THIN_SHARE = 0.1
_BY_AGE = ("age", "mean_a", "mean_b", "difference", "standard_error", "lower", "upper")


@dataclass(frozen=True)
class MeanCumulativeDifferences:
    """One row for each comparison. The fields from ``age`` to ``upper`` have a column for each age.

    Only failures at ages where both sides have a unit at risk count, so the means run from ``from_age``. The test
    is of the whole curves; its ``statistic`` is a normal score, positive where side a fails more. ``label_b`` is
    `failflow.models.compare.REST` for all other labels. ``status`` is ``ok``, ``too-few-units``, ``too-many-values``,
    ``no-common-ages`` or ``no-failures``.
    """

    group: Integers
    label_a: Integers
    label_b: Integers
    units_a: Integers
    units_b: Integers
    from_age: Floats
    age: Floats
    mean_a: Floats
    mean_b: Floats
    difference: Floats
    standard_error: Floats
    lower: Floats
    upper: Floats
    statistic: Floats
    p_value: Floats
    status: Strings
    level: float


def compare_mean_cumulative(
    histories: Histories,
    *,
    label: ArrayLike,
    ages: ArrayLike | None = None,
    pairs_up_to: int = 4,
    level: float = 0.9,
) -> MeanCumulativeDifferences:
    """Compare the labels within each group: in pairs, or each against the rest where there are over ``pairs_up_to``.

    ``label`` has an integer for each history, in the order given to `failure_histories`; a negative one leaves it
    out. Without ``ages``, four are spread evenly over the range that both sides cover well. An age outside the
    common range gets NaN.
    """
    tail = tail_area(level)
    labels = np.asarray(label)
    if labels.shape != histories.row.shape:
        raise ValueError(f"label must have one value for each of the {histories.row.size} histories")
    wanted = None if ages is None else amounts("ages", ages)
    width = AGES if wanted is None else row_count(ages=wanted)
    labels = labels[histories.row]
    kept = np.flatnonzero((labels >= 0) & (histories.exit_age > histories.entry_age))
    plan = plan_comparisons(labels[kept], histories.group[kept], histories.groups, kept.size, pairs_up_to)
    cell = np.full(labels.size, -1)
    cell[kept] = plan.cell
    cell_units = np.bincount(plan.cell, minlength=plan.cell_group.size)
    units_a, units_b = (side.astype(np.int64) for side in plan.sides(cell_units.astype(np.float64)))
    place = np.empty_like(cell_units)
    place[np.lexsort((-cell_units, plan.cell_group))] = ranks(np.bincount(plan.cell_group))
    status = np.select(
        [np.minimum(units_a, units_b) < LEAST_UNITS, (plan.b == REST) & (place[plan.a] >= MOST_LABELS)],
        ["too-few-units", "too-many-values"],
        "ok",
    )
    made, group = np.flatnonzero(status == "ok"), plan.group
    parts = []
    for block in blocks((histories.group_sizes + histories.group_failures)[group[made]], 2 * BLOCK_ROWS):
        which = made[block]
        rows, comparison = rows_of(histories, group[which])
        own, b = cell[rows], plan.b[which][comparison]
        is_a = own == plan.a[which][comparison]
        used = np.flatnonzero((own >= 0) & (is_a | (own == b) | (b == REST)))
        parts.append(_compare(take(histories, rows[used], comparison[used], which.size), is_a[used], wanted, tail))
    found = joined(parts)
    status[made] = found.pop("status")
    columns = {}
    for name, values in found.items():
        columns[name] = np.full((status.size, width) if name in _BY_AGE else status.size, np.nan)
        columns[name][made] = values
        columns[name][status != "ok"] = np.nan
    label_b = np.where(plan.b == REST, REST, plan.cell_label[plan.b])
    return MeanCumulativeDifferences(
        group, plan.cell_label[plan.a], label_b, units_a, units_b, **columns, status=status, level=level
    )


def _compare(histories: Histories, is_a: Booleans, wanted: Floats | None, tail: float) -> Columns:
    """Each group of the histories is one comparison."""
    both, size = lay_out(histories), histories.groups
    slots, sides = both.slots, (both.of_units(is_a), both.of_units(~is_a))
    is_common = (sides[0].items_at_risk > 0) & (sides[1].items_at_risk > 0)

    def of_sides(function: np.ufunc, values: Floats) -> list[Floats]:
        return [extreme(function, histories.group[side], values[side], size) for side in (is_a, ~is_a)]

    start = np.maximum(*of_sides(np.fmin, histories.entry_age))
    end = np.minimum(*of_sides(np.fmax, histories.exit_age))
    if wanted is None:
        shown_end = _well_covered_until(sides, start, end)
        age = shown_end[:, None] - (shown_end - start)[:, None] * np.arange(AGES)[::-1] / AGES
    else:
        age = np.tile(wanted, (size, 1))
    slot = slots.locate(np.repeat(np.arange(size), age.shape[1]), age.ravel())
    curves = []
    for side, members in zip(sides, (is_a, ~is_a), strict=True):
        sums = accumulate(side, is_common[side.failure_slot].astype(np.float64)).at(slot)
        # Before the first common failure, all of the side's items stand in for those at risk.
        items = np.repeat(totals(histories.group[members], side.items, size), age.shape[1])
        curves.append((sums, *bounds(sums, 1 / np.where(is_common[slot], side.items_at_risk[slot], items), tail)))
    (a, a_lower, a_upper), (b, b_lower, b_upper) = curves
    difference = a.mean - b.mean
    by_age = {
        "mean_a": a.mean,
        "mean_b": b.mean,
        "difference": difference,
        "standard_error": np.sqrt(a.variance + b.variance),
        "lower": difference - np.hypot(a.mean - a_lower, b_upper - b.mean),
        "upper": difference + np.hypot(a_upper - a.mean, b.mean - b_lower),
    }
    is_inside = (age > start[:, None]) & (age <= end[:, None])
    statistic, p_value = _test(histories, both, sides[0], is_a, is_common)
    return {
        "from_age": start,
        "age": age,
        **{name: np.where(is_inside, values.reshape(age.shape), np.nan) for name, values in by_age.items()},
        "statistic": statistic,
        "p_value": p_value,
        "status": np.select([end <= start, np.isnan(p_value)], ["no-common-ages", "no-failures"], "ok"),
    }


def _well_covered_until(sides: tuple[Timeline, Timeline], start: Floats, end: Floats) -> Floats:
    """Return ``end``, or, if failures come after a side has thinned out, the last failure age before that."""
    slots, size = sides[0].slots, end.size
    is_thick = slots.age > start[slots.group]
    for side in sides:
        most = extreme(np.fmax, slots.group, side.units_at_risk, size)
        is_thick &= side.units_at_risk >= np.maximum(THIN_SHARE * most, LEAST_UNITS)[slots.group]
    last_thick = extreme(np.fmax, slots.group[is_thick], slots.age[is_thick], size)
    return np.where(last_thick < extreme(np.fmax, slots.group, slots.age, size), last_thick, end)


def _test(
    histories: Histories, both: Timeline, side_a: Timeline, is_a: Booleans, is_common: Booleans
) -> tuple[Floats, Floats]:
    """Refer side a's share of the failures to a binomial law, with both counts divided by their dispersion.

    The score is a's failures less those expected from its share of the items at risk. Its variance is the larger of
    two: the robust one, which fails when a small side happens to have no failure, and one from the pooled spread
    between units, which fails when the sides are spread unequally.
    """
    slots, size, unit, slot = both.slots, histories.groups, both.failure_unit, both.failure_slot
    counted = is_common[slot].astype(np.float64)
    failures = slots.total(slot, counted)
    share = ratio(side_a.items_at_risk, both.items_at_risk, 0)
    step = ratio(failures, both.items_at_risk, 0)

    def residuals(weight: Floats) -> Floats:
        expected = slots.running(weight * step)
        seen = totals(unit, counted * weight[slot], is_a.size)
        return seen - both.items * (expected[both.leaves] - expected[both.enters])

    def per_comparison(values: Floats) -> Floats:
        return totals(slots.group, values, size)

    plain = residuals(np.ones(share.size))
    robust = totals(histories.group, (is_a * plain - residuals(share)) ** 2, size)
    leverage = per_comparison(failures * ratio(both.squares_at_risk, both.items_at_risk**2, 0))
    total = per_comparison(failures)
    spread = ratio(np.maximum(totals(histories.group, plain * plain, size), 2 * leverage), total - leverage)
    variance = np.maximum(robust, spread * per_comparison(failures * share * (1 - share)))
    chance = ratio(per_comparison(failures * share), total)
    observed = totals(histories.failure_group, counted * is_a[unit], size)
    dispersion = ratio(variance, total * chance * (1 - chance))
    on_a, on_b = observed / dispersion, (total - observed) / dispersion
    # The correction for continuity is half a failure, which gives the exact binomial tails at a dispersion of 1.
    half = 0.5 / np.maximum(dispersion, 1)
    more = np.where(on_a > 0, special.betainc(on_a + 0.5 - half, on_b + 0.5 + half, chance), 1)
    fewer = np.where(on_b > 0, special.betainc(on_b + 0.5 - half, on_a + 0.5 + half, 1 - chance), 1)
    p_value = np.where(total > 0, np.minimum(2 * np.minimum(more, fewer), 1), np.nan)
    return ratio(observed - total * chance, np.sqrt(variance)), p_value
