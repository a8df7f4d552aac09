"""Failures and exposure by period and by bin of the part's age."""

from collections.abc import Iterable

import numpy as np

from failflow.models.arrays import Booleans, Floats, Integers

BINS = 48
_BLOCK = 1 << 14  # Spells at a time, so that the many passes over them stay in the processor's cache.


def age_edges(oldest: Floats) -> Floats:
    """``[group, BINS + 1]``. Edges grow as squares: the first bin spans 0.04% of ``oldest``, the last 4%."""
    return np.asarray(oldest)[:, None] * (np.arange(BINS + 1) / BINS) ** 2


def age_bins(age: Floats, oldest: Floats, is_age_known: Booleans) -> Integers:
    """The bin of each event. One on an edge ends the bin below it, where its exposure lies."""
    bins = np.clip(np.ceil(np.sqrt(age / oldest) * BINS - 1e-9).astype(np.int64) - 1, 0, BINS - 1)
    return np.where(is_age_known, bins, BINS)


def tabulate_ages(
    usage_at_ends: Iterable[Floats],
    *,
    group: Integers,
    unit: Integers,
    installed_at: Floats,
    entry_age: Floats,
    age: Floats,
    count: Floats,
    is_age_known: Booleans,
    failed_in: Integers,
    oldest: Floats,
) -> tuple[Floats, Floats]:
    """Return failures and exposure as ``[group, period, bin]``, with a last, further bin for unknown ages.

    A spell runs from ``entry_age`` to ``age`` in a part that was installed when its ``unit`` had the usage
    ``installed_at``. Spells are sorted by group. ``usage_at_ends`` yields all units' usage at the end of each period
    but the last, which takes what is left. ``failed_in`` is the period of the failure that ends a spell, or -1.
    """
    groups = len(oldest)
    # On this scale the edges are the squares of whole numbers.
    stretch = (BINS**2 / oldest)[group]
    first_of_block = group[np.arange(len(group)) // _BLOCK * _BLOCK]
    first_bin = (2 * (group - first_of_block) + ~is_age_known) * BINS
    start, stop = entry_age * stretch, age * stretch
    widths = 2.0 * np.arange(BINS) + 1

    def lived_until(usage: Floats) -> Floats:
        """Exposure by bin if every part had been watched from age 0 to where it stands within its spell."""
        parts, inside = np.zeros((2, 2 * groups * BINS))
        for first in range(0, len(group), _BLOCK):
            rows = slice(first, first + _BLOCK)
            reached = usage.take(unit[rows])
            reached -= installed_at[rows]
            reached *= stretch[rows]
            np.minimum(np.maximum(reached, start[rows], out=reached), stop[rows], out=reached)
            root = np.sqrt(reached)
            np.minimum(np.floor(root, out=root), BINS - 1, out=root)
            low, high = 2 * BINS * group[first], 2 * BINS * (group[rows][-1] + 1)
            cell = root.astype(np.int64)
            cell += first_bin[rows]
            reached -= np.square(root, out=root)
            reached *= count[rows]
            parts[low:high] += np.bincount(cell, count[rows], high - low)
            inside[low:high] += np.bincount(cell, reached, high - low)
        parts = parts.reshape(groups, 2, BINS)
        beyond = parts.sum(axis=2, keepdims=True) - parts.cumsum(axis=2)
        return beyond * widths + inside.reshape(groups, 2, BINS)

    never = np.full(unit.max(initial=0) + 1, np.inf)
    before = lived_until(-never)
    periods = []
    for usage in _followed_by(usage_at_ends, never):
        lived = lived_until(usage)
        gained = lived - before
        gained[gained < 1e-13 * lived] = 0  # Rounding, and no exposure.
        periods.append(np.column_stack([gained[:, 0], gained[:, 1].sum(axis=1)]) * (oldest / BINS**2)[:, None])
        before = lived
    exposure = np.stack(periods, axis=1)

    failed = failed_in >= 0
    bins = age_bins(age[failed], oldest[group[failed]], is_age_known[failed])
    cell = (group[failed] * len(periods) + failed_in[failed]) * (BINS + 1) + bins
    failures = np.bincount(cell, count[failed], exposure.size).astype(np.float64)
    return failures.reshape(exposure.shape), exposure


def _followed_by(arrays: Iterable[Floats], last: Floats) -> Iterable[Floats]:
    yield from arrays
    yield last
