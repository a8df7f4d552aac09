"""The pooled samples of many comparisons, as tables of one row per comparison and one column per distinct value."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from failflow.models.arrays import Floats, Integers
from failflow.models.compare.plan import REST, Plan
from failflow.models.rates.columns import ratio, totals

_MOST_ENTRIES = 120_000
_LEAST_WIDTH = 16


@dataclass(frozen=True)
class Pools:
    """``a`` and ``b`` say how often each side holds each value. Short rows repeat their last value, with no counts.

    Figures of a whole comparison are columns, so that they broadcast over values or over splits.
    """

    rows: Integers  # the comparisons' numbers in the plan
    values: Floats
    a: Floats
    b: Floats

    @cached_property
    def ties(self) -> Floats:
        return self.a + self.b

    @cached_property
    def up_to(self) -> Floats:
        return self.ties.cumsum(axis=1)

    @cached_property
    def rank(self) -> Floats:
        return self.up_to - (self.ties - 1) / 2

    @cached_property
    def distinct(self) -> Integers:
        return np.count_nonzero(self.ties, axis=1, keepdims=True)

    @cached_property
    def size_a(self) -> Floats:
        return total(self.a)

    @cached_property
    def size_b(self) -> Floats:
        return total(self.b)

    @cached_property
    def size(self) -> Floats:
        return self.size_a + self.size_b

    @cached_property
    def side(self) -> Floats:
        """The size of the smaller side."""
        return np.minimum(self.size_a, self.size_b)

    @cached_property
    def smaller(self) -> Floats:
        return np.where(self.size_a <= self.size_b, self.a, self.b)

    @cached_property
    def scale(self) -> Floats:
        """Turns a side's sum of a standard score into a sum with variance 1 over all splits."""
        return np.sqrt((self.size - 1) / (self.size_a * self.size_b))

    @cached_property
    def skew(self) -> Floats:
        """Turns the skewness of a score into that of its sum over the smaller side."""
        return ratio(self.size - 2 * self.side, self.size - 2, 0) * self.scale

    @cached_property
    def span(self) -> Floats:
        span = self.values[:, -1:] - self.values[:, :1]
        return np.where(span > 0, span, 1)

    @cached_property
    def reduced(self) -> Floats:
        """The values between -1 and 1, where neither their unit nor their origin costs digits."""
        return (self.values - quantile(self.values, self.ties, 0.5)) / self.span

    def mean(self, score: Floats) -> Floats:
        return total(self.ties, score) / self.size

    def standard(self, score: Floats) -> Floats:
        """Return the score with mean 0 and variance 1, or 0 where it is constant."""
        centred = score - self.mean(score)
        deviation = np.sqrt(self.mean(centred**2))
        return centred * ratio(1, deviation * (deviation > 1e-10), 0)


def total(counts: Floats, score: Floats | None = None) -> Floats:
    return (counts if score is None else counts * score).sum(axis=1, keepdims=True)


def quantile(values: Floats, counts: Floats, share: float) -> Floats:
    """Return a quantile of each row, interpolated between neighbouring values."""
    up_to = counts.cumsum(axis=1)
    position = share * (up_to[:, -1:] - 1)
    low, high = (
        np.take_along_axis(values, np.count_nonzero(up_to <= place, axis=1, keepdims=True), axis=1)
        for place in (np.floor(position), np.ceil(position))
    )
    return low + (high - low) * (position % 1)


def batches(rows: Integers, cost: Integers, most: int) -> Iterator[Integers]:
    """Yield runs of the rows whose costs add up to about ``most``."""
    if rows.size:
        yield from np.split(rows, np.flatnonzero(np.diff((np.cumsum(cost) - cost) // most)) + 1)


def each_block(plan: Plan, sample: Floats) -> Iterator[Pools]:
    """Yield all comparisons in blocks. A row's width depends on its own values alone, and so does its rounding."""
    values, place = np.unique(sample, return_inverse=True)
    cells, against_rest = plan.cell_group.size, plan.b == REST
    keys = plan.cell * values.size + place
    if against_rest.any():
        # Each whole group is one more cell, from which side a is taken away.
        keys = np.concatenate([keys, (cells + plan.cell_group[plan.cell]) * values.size + place])
    keys, counts = np.unique(keys, return_counts=True)
    starts = np.searchsorted(keys, np.arange(cells + plan.groups + 1) * values.size)
    places, lengths = keys % max(values.size, 1), np.diff(starts)
    sides = np.array([plan.a, np.where(against_rest, cells + plan.group, plan.b)])
    cost = np.maximum(lengths[sides].sum(axis=0), _LEAST_WIDTH)
    order = np.argsort(cost, kind="stable")

    for rows in batches(order, cost[order], _MOST_ENTRIES):
        cell = sides[:, rows].ravel()
        run = np.repeat(np.arange(cell.size), lengths[cell])
        entry = np.arange(run.size) + (starts[cell] - np.cumsum(lengths[cell]) + lengths[cell])[run]
        merged, slot = np.unique(run % rows.size * values.size + places[entry], return_inverse=True)
        row, value = np.divmod(merged, values.size)
        a, b = totals(slot + run // rows.size * row.size, counts[entry].astype(np.float64), 2 * row.size).reshape(2, -1)
        yield from _padded(rows, np.bincount(row), values[value], a, b - a * against_rest[rows][row])


def _padded(rows: Integers, lengths: Integers, values: Floats, a: Floats, b: Floats) -> Iterator[Pools]:
    step = 2 ** (np.log2(np.maximum(lengths, _LEAST_WIDTH)).astype(np.int64) - 1)
    widths = -(-np.maximum(lengths, _LEAST_WIDTH) // step) * step
    last = np.cumsum(lengths) - 1
    for width in np.unique(widths):
        chosen = widths == width
        entry = (last - lengths + 1)[chosen, None] + np.arange(width)
        is_real = entry <= last[chosen, None]
        entry = np.minimum(entry, last[chosen, None])
        yield Pools(rows[chosen], values[entry], a[entry] * is_real, b[entry] * is_real)
