"""Pearson's test of whether the labels of a group share one mix of categories, such as causes or severities."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from failflow.models.arrays import Floats, Integers, Strings
from failflow.models.compare.merging import merge_neighbours, merge_rarest
from failflow.models.compare.plan import distinct
from failflow.models.compare.tables import small_table_p_value
from failflow.models.rates.columns import amounts, codes, group_index, ratio, row_count, tail_area, totals
from failflow.models.rates.dispersion import SPREAD_LEVEL

LEAST_EXPECTED = 5


@dataclass(frozen=True)
class MixCells:
    """The merged tables, one row per label and column, empty cells included. Columns count through all groups."""

    group: Integers
    label: Integers
    column: Integers
    count: Integers
    expected: Floats
    residual: Floats  # count less expected, in standard deviations
    share: Floats  # of the label's count
    share_lower: Floats
    share_upper: Floats


@dataclass(frozen=True)
class Mixes:
    """One value per group, apart from the last three fields. ``effect`` is Cramér's V, from 0 to 1."""

    size: Integers
    labels: Integers
    columns: Integers
    statistic: Floats
    degrees_of_freedom: Integers
    least_expected: Floats
    design_effect: Floats
    p_value: Floats
    large_sample_p_value: Floats
    method: Strings
    effect: Floats
    effect_lower: Floats
    effect_upper: Floats
    status: Strings
    level: float
    cells: MixCells
    # Each category that a group holds, and the column that it went into.
    category: Integers
    category_column: Integers


@dataclass(frozen=True)
class _Tables:
    """A line is one label of one group."""

    line_group: Integers
    line_total: Floats
    column_group: Integers
    column_total: Floats
    size: Floats
    line: Integers  # per cell
    column: Integers
    count: Floats


def compare_mixes(
    category: ArrayLike,
    *,
    label: ArrayLike,
    count: ArrayLike | None = None,
    unit: ArrayLike | None = None,
    ordered: bool = False,
    group: ArrayLike | None = None,
    groups: int | None = None,
    level: float = 0.9,
    seed: int = 0,
) -> Mixes:
    """Test each group's table of labels by categories with the sum of (O - E)^2 / E, without Yates's correction.

    Categories are merged until every E is at least 5 or two are left: neighbours if ``ordered``, else the rarest. A
    label with a count under 10 cannot reach that, and does not drive the merging while there are larger ones. Where
    an E stays under 5 the p-value is ``exact`` (2 by 2) or by ``permutation``. Where the rows of one ``unit`` are
    shown to be alike, the statistic is divided by the design effect (``unit-robust``).

    Statuses: ``no-failures``, ``one-group`` (a single label), ``one-category``.
    """
    tail = tail_area(level)
    weights = np.ones(np.shape(category)) if count is None else amounts("count", count, whole=True)
    rows = row_count(count=weights)
    index, groups = group_index(group, groups, rows)
    kept = weights > 0
    index, weights = index[kept], weights[kept]
    line_group, line_label, line = _pairs(index, codes("label", label, rows)[kept])
    kind_group, kind_category, kind = _pairs(index, codes("category", category, rows)[kept])
    size, line_total = totals(index, weights, groups), totals(line, weights, line_group.size)

    smallest = np.full(groups, np.inf)
    np.minimum.at(smallest, line_group, np.where(line_total >= 2 * LEAST_EXPECTED, line_total, np.inf))
    least = np.where(np.isfinite(smallest), LEAST_EXPECTED * size / smallest, np.inf)
    merged = (merge_neighbours if ordered else merge_rarest)(kind_group, totals(kind, weights, kind_group.size), least)
    column_group = kind_group[np.unique(merged, return_index=True)[1]]
    labels, columns = np.bincount(line_group, minlength=groups), np.bincount(column_group, minlength=groups)

    widths = columns[line_group]
    offset = np.cumsum(widths) - widths - (np.cumsum(columns) - columns)[line_group]
    cell, cell_line = offset[line] + merged[kind], np.repeat(np.arange(line_group.size), widths)
    tables = _Tables(
        *(line_group, line_total, column_group, totals(merged[kind], weights, column_group.size), size),
        *(cell_line, np.arange(cell_line.size) - offset[cell_line], totals(cell, weights, cell_line.size)),
    )
    cell_group = line_group[cell_line]
    expected = line_total[cell_line] * tables.column_total[tables.column] / size[cell_group]
    statistic = totals(cell_group, (tables.count - expected) ** 2 / expected, groups)
    least_expected = np.full(groups, np.inf)
    np.minimum.at(least_expected, cell_group, expected)
    status = np.select([size == 0, labels < 2, columns < 2], ["no-failures", "one-group", "one-category"], "ok")
    ok, freedom = status == "ok", np.maximum(labels - 1, 0) * np.maximum(columns - 1, 0)

    textbook = np.where(ok, special.chdtrc(np.maximum(freedom, 1), statistic), np.nan)
    is_small = ok & (least_expected < LEAST_EXPECTED)
    p_value = textbook.copy()
    for table in np.flatnonzero(is_small):
        margins = _margin(line_group, line_total, table), _margin(column_group, tables.column_total, table)
        p_value[table] = small_table_p_value(*margins, statistic[table], seed)
    design = np.ones(groups)
    if unit is not None:
        design = _design_effect(tables, cell, codes("unit", unit, rows)[kept], weights)
    adjusted = np.where(ok, statistic / design, np.nan)
    method = np.select(
        [~ok, design > 1, is_small & (freedom == 1), is_small],
        ["", "unit-robust", "exact", "permutation"],
        "large-sample",
    )
    effect, lower, upper = _cramers_v(adjusted, freedom, size / design * (np.minimum(labels, columns) - 1), tail)
    return Mixes(
        size=size.astype(np.int64),
        labels=labels,
        columns=columns,
        statistic=np.where(ok, statistic, np.nan),
        degrees_of_freedom=freedom,
        least_expected=np.where(ok, least_expected, np.nan),
        design_effect=np.where(ok, design, np.nan),
        p_value=np.where(design > 1, np.maximum(p_value, special.chdtrc(freedom, adjusted)), p_value),
        large_sample_p_value=textbook,
        method=method,
        effect=effect,
        effect_lower=lower,
        effect_upper=upper,
        status=status,
        level=level,
        cells=_cells(tables, line_label, expected, design, tail),
        category=kind_category,
        category_column=merged,
    )


def _pairs(first: Integers, second: Integers) -> tuple[Integers, Integers, Integers]:
    """Return the two parts of each distinct pair, in order, and each row's pair."""
    seconds, place = distinct(second)
    keys, pair = distinct(first * seconds.size + place)
    return keys // max(seconds.size, 1), seconds[keys % max(seconds.size, 1)], pair


def _margin(owner: Integers, total: Floats, table: np.int64) -> Integers:
    """Sorted, so that the draws do not depend on how labels and categories are named."""
    return np.sort(total[slice(*np.searchsorted(owner, [table, table + 1]))]).astype(np.int64)


def _design_effect(tables: _Tables, cell: Integers, unit: Integers, weights: Floats) -> Floats:
    """Return Rao and Scott's first-order factor, or 1 where the units within labels are not shown to differ.

    The test measures each unit against its own label's mix. The factor measures it against the group's, as under the
    null hypothesis, so one unit that keeps failing in one way cannot make a finding.
    """
    groups, lines = tables.size.size, tables.line_group.size
    cluster_line, _, cluster = _pairs(tables.line[cell], unit)
    part_cluster, part_cell, part = _pairs(cluster, cell)
    held, failures = totals(part, weights, part_cell.size), totals(cluster, weights, cluster_line.size)
    size, total = tables.size[tables.line_group], tables.line_total
    pooled, own = tables.column_total[tables.column] / size[tables.line], tables.count / total[tables.line]

    # Sums over each line of (held - failures * share)^2 / pooled, multiplied out so that empty parts need no rows.
    squares = totals(cluster_line, failures**2, lines)
    plain = totals(tables.line[part_cell], held**2 / pooled[part_cell], lines)
    crossed = totals(tables.line[part_cell], held * failures[part_cluster] * (own / pooled)[part_cell], lines)
    within = plain - 2 * crossed + squares * totals(tables.line, own**2 / pooled, lines)
    usual = ratio(total**2 - squares, total - 1, 0) * totals(tables.line, own * (1 - own) / pooled, lines)

    freedom = np.bincount(tables.column_group, minlength=groups) - 1
    pairs = totals(tables.line_group, (squares - total) * (usual > 0), groups)
    score = ratio(totals(tables.line_group, within - usual, groups), np.sqrt(2 * np.maximum(freedom, 0) * pairs), 0)
    each = ratio(plain - squares, ratio(total * size - squares, size - 1) * freedom[tables.line_group], 1)
    weight = 1 - total / size
    design = ratio(totals(tables.line_group, weight * each, groups), totals(tables.line_group, weight, groups), 1)
    return np.where(special.ndtr(-score) <= SPREAD_LEVEL, np.maximum(design, 1), 1)


def _cramers_v(statistic: Floats, freedom: Integers, most: Floats, tail: float) -> tuple[Floats, Floats, Floats]:
    """Invert the noncentral chi-square law. A statistic below its mean is luck, and does not narrow the upper bound."""

    def bound(seen: Floats, below: float) -> Floats:
        centre = np.zeros_like(seen)
        moved = special.chdtr(freedom, seen) > below
        # Far out the law is normal, and the inversion slow.
        is_far = seen > 1e4 + 100 * freedom
        near, far = moved & ~is_far, moved & is_far
        centre[near] = special.chndtrinc(seen[near], freedom[near], below)
        centre[far] = (np.sqrt(seen[far] - freedom[far] + 1) - special.ndtri(below)) ** 2
        return np.where(np.isnan(seen), np.nan, np.sqrt(np.minimum(ratio(centre, most), 1)))

    effect = np.sqrt(np.minimum(ratio(statistic, most), 1))
    return effect, bound(statistic, 1 - tail), np.maximum(bound(np.maximum(statistic, freedom), tail), effect)


def _cells(tables: _Tables, line_label: Integers, expected: Floats, design: Floats, tail: float) -> MixCells:
    group, total = tables.line_group[tables.line], tables.line_total[tables.line]
    variance = expected * (1 - total / tables.size[group]) * (1 - expected / total) * design[group]
    held, others = tables.count / design[group], (total - tables.count) / design[group]
    return MixCells(
        group=group,
        label=line_label[tables.line],
        column=tables.column,
        count=tables.count.astype(np.int64),
        expected=expected,
        residual=ratio(tables.count - expected, np.sqrt(np.maximum(variance, 0))),
        share=tables.count / total,
        share_lower=np.where(held > 0, special.betaincinv(held, others + 1, tail), 0),
        share_upper=np.where(others > 0, special.betaincinv(held + 1, others, 1 - tail), 1),
    )
