"""Stretches of running between failures, and the virtual age at which each starts."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats, Integers
from failflow.models.rates.columns import amounts, totals
from failflow.models.repair._histories import Histories
from failflow.models.repair._segments import ranges, ranks, running_sum, starts_of

Kijima = Literal["kijima-1", "kijima-2"]


@dataclass(frozen=True)
class Intervals:
    """The intervals of each history in order, one group after another. None has zero length."""

    sizes: Integers  # per group
    start: Floats  # the real age
    length: Floats
    previous_length: Floats  # 0 in a history's first interval
    failed: Floats  # 1 or 0
    items: Floats
    rank: Integers  # the repairs before it

    def of_groups(self, which: Integers) -> "Intervals":
        rows = ranges(starts_of(self.sizes)[which], self.sizes[which])
        columns = {name: column[rows] for name, column in vars(self).items() if name != "sizes"}
        return Intervals(self.sizes[which], **columns)

    def virtual_age(self, model: Kijima, q: Floats) -> Floats:
        """``q`` has a value for each group."""
        factor = np.repeat(q, self.sizes)
        if model == "kijima-1":
            return factor * self.start
        return running_sum(factor * self.previous_length, self.rank, factor)


def split_at_failures(histories: Histories) -> Intervals:
    """Cut histories that are seen from new. Failures of one history at one age become one."""
    if ((histories.items > 1) & (histories.failures > 0)).any():
        raise ValueError("a Kijima model needs to know which item failed: a history with failures must have 1 item")
    history = np.repeat(np.arange(histories.group.size), histories.failures + 1)
    end, failed = histories.exit_age[history], np.zeros(history.size)
    place = np.arange(histories.failure_age.size) + histories.failure_history
    end[place], failed[place] = histories.failure_age, 1
    start = np.where(np.diff(history, prepend=-1) > 0, 0, np.roll(end, 1))
    kept = np.flatnonzero(end - start > 1e-12 * end)
    history, length = history[kept], (end - start)[kept]
    rank = ranks(np.bincount(history))
    sizes = np.bincount(histories.group[history], minlength=histories.groups)
    previous = np.where(rank > 0, np.roll(length, 1), 0)
    return Intervals(sizes, start[kept], length, previous, failed[kept], histories.items[history], rank)


def check_model(model: str) -> None:
    if model not in ("kijima-1", "kijima-2"):
        raise ValueError(f"model must be 'kijima-1' or 'kijima-2', but is {model!r}")


def repair_log_likelihood(
    histories: Histories, *, model: Kijima, shape: ArrayLike, scale: ArrayLike, q: ArrayLike
) -> Floats:
    """Return each group's log-likelihood under given parameters; NaN for a group with late entry.

    With ``q`` = 1, either model is the power law.
    """
    check_model(model)
    shapes, scales, qs = (
        np.broadcast_to(amounts(name, values), histories.groups)
        for name, values in (("shape", shape), ("scale", scale), ("q", q))
    )
    if not (shapes.all() and scales.all()):
        raise ValueError("shape and scale must be above 0")
    intervals = split_at_failures(histories)
    group = np.repeat(np.arange(histories.groups), intervals.sizes)
    power, unit = shapes[group], scales[group]
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        start = intervals.virtual_age(model, qs)
        log_end = np.log((start + intervals.length) / unit)
        hazard = np.exp(power * log_end) * -np.expm1(-power * np.log1p(intervals.length / start))
        terms = intervals.failed * (np.log(power / unit) + (power - 1) * log_end) - intervals.items * hazard
    is_late = totals(histories.group, histories.entry_age, histories.groups) > 0
    return np.where(is_late, np.nan, totals(group, terms, histories.groups))
