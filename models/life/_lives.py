"""Checks a table of lives and turns it into risk sets, from which every estimator here works."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from failflow.models.arrays import Booleans, Floats, Integers
from failflow.models.life._runs import Runs, first_rows

BLOCK_ROWS = 50_000


@dataclass(frozen=True)
class RiskSets:
    """Spans (start, age] with a constant, positive number at risk, by group and age. Failures fall at ``age``.

    The table is the same for any order of the rows and any use of counts, and so is all that is computed from it.
    """

    group: Integers
    start: Floats
    age: Floats
    at_risk: Integers
    failures: Integers
    suspensions: Integers
    first: Integers  # the first span of each group that has any

    @property
    def members(self) -> Integers:
        return self.group[self.first]

    @property
    def sizes(self) -> Integers:
        return np.diff(self.first, append=self.age.size)

    @property
    def last_age(self) -> Floats:
        return self.age[self.first + self.sizes - 1]

    def take(self, which: Integers) -> "RiskSets":
        """The members numbered ``which``, in rising order."""
        if which.size == self.first.size:
            return self
        rows, sizes = rows_of(self.sizes, which), self.sizes[which]
        group, at_risk, failures = self.group[rows], self.at_risk[rows], self.failures[rows]
        first = np.cumsum(sizes) - sizes
        return RiskSets(group, self.start[rows], self.age[rows], at_risk, failures, self.suspensions[rows], first)


@dataclass(frozen=True)
class Lives:
    """Checked rows, each with a positive count."""

    age: Floats
    failed: Booleans
    entry_age: Floats
    count: Integers
    group: Integers
    groups: int

    @cached_property
    def runs(self) -> Runs:
        return Runs(self.group, self.groups)

    def total(self, rows: Booleans | None = None) -> Integers:
        """The number of lives in the given rows, per group."""
        return self.runs.total(self.count if rows is None else self.count * rows).astype(np.int64)

    def of_groups(self, wanted: Booleans) -> "Lives":
        rows = np.flatnonzero(self.runs.spread(wanted))
        return Lives(
            self.age[rows], self.failed[rows], self.entry_age[rows], self.count[rows], self.group[rows], self.groups
        )

    def last_age(self) -> Floats:
        """The greatest age at which a life was at risk, per group; NaN for none."""
        last = self.runs.largest(self.age * (self.age > self.entry_age))
        return np.where(last > 0, last, np.nan)

    def exposure(self) -> Floats:
        """The sum of age - entry_age per group, the same to the last bit in any order of the rows."""
        rest = self.age - self.entry_age
        rest *= self.count
        unit = np.ldexp(1.0, np.frexp(self.runs.largest(rest))[1] - 1)
        digit, total = self.runs.spread(unit), np.zeros(self.groups)
        rest /= digit
        # Whole numbers of 26 bits add up without rounding, so each value is summed as three such digits.
        for place in (1, 2, 3):
            rest *= 2.0**26
            rest -= np.floor(rest, out=digit)
            total += self.runs.total(digit) * 2.0 ** (-26 * place)
        return total * unit

    def without_failures_at_zero(self) -> "Lives":
        """Move each failure at age 0 to half the smallest positive age of its group, if there is one."""
        at_zero = self.failed & (self.age == 0)
        if not at_zero.any():
            return self
        smallest = np.full(self.groups, np.inf)
        positive = self.age > 0
        np.minimum.at(smallest, self.group[positive], self.age[positive])
        moved = np.where(np.isfinite(smallest), smallest / 2, 0.0)
        return replace(self, age=np.where(at_zero, moved[self.group], self.age))

    def risk_sets(self, *, include_age_zero: bool = False) -> Iterator[RiskSets]:
        """Yield the risk sets of all groups in order, a block of whole groups at a time."""
        seen = self.age > self.entry_age
        if include_age_zero:
            seen |= self.age == 0
        rows = np.flatnonzero(seen)
        if not rows.size:
            return
        if not self.runs.is_sorted:
            rows = rows[_order_by_group(self.group[rows])]
        sizes = self.runs.total(seen).astype(np.int64)
        first = (np.cumsum(sizes) - sizes)[sizes > 0]
        cuts = first[1:][np.diff(first // BLOCK_ROWS) > 0]
        for block in np.split(rows, cuts):
            yield self._block(block)

    def _block(self, rows: Integers) -> RiskSets:
        group, count, entry_age = self.group[rows], self.count[rows], self.entry_age[rows]
        late = entry_age > 0
        first = first_rows(group)
        # Lives seen from new enter together at -1, which puts them at risk at age 0 too.
        age = np.concatenate([self.age[rows], entry_age[late], np.full(first.size, -1.0)])
        change = np.concatenate([-count, count[late], np.add.reduceat(count * ~late, first)])
        failures = np.concatenate([count * self.failed[rows], np.zeros(age.size - rows.size, np.int64)])
        group = np.concatenate([group, group[late], group[first]])

        order = np.argsort(age)
        order = order[_order_by_group(group[order])]
        age, group = age[order], group[order]
        ends = np.flatnonzero(np.append((age[1:] != age[:-1]) | (group[1:] != group[:-1]), True))
        # Each group's changes add up to zero, so one running sum serves them all.
        change = change[order]
        at_risk = np.cumsum(change)[ends[:-1]]
        left = -np.diff(np.cumsum(np.minimum(change, 0))[ends])
        failed = np.diff(np.cumsum(failures[order])[ends])
        spans = at_risk > 0
        start, end = ends[:-1][spans], ends[1:][spans]
        group = group[end]
        return RiskSets(
            group=group,
            start=np.maximum(age[start], 0.0),
            age=age[end],
            at_risk=at_risk[spans],
            failures=failed[spans],
            suspensions=(left - failed)[spans],
            first=first_rows(group),
        )


def rows_of(sizes: Integers, which: Integers) -> Integers:
    """The rows of the groups numbered ``which``, in a table whose groups follow one another with these sizes."""
    taken = sizes[which]
    rows = np.repeat(np.cumsum(sizes)[which] - np.cumsum(taken), taken)
    rows += np.arange(rows.size)
    return rows


def _order_by_group(group: Integers) -> Integers:
    offset = group - group.min()
    # NumPy sorts 16-bit keys by radix, several times faster.
    return np.argsort(offset.astype(np.uint16) if offset.max() < 2**16 else offset, kind="stable")


def check_lives(
    age: ArrayLike,
    failed: ArrayLike,
    entry_age: ArrayLike | None,
    count: ArrayLike | None,
    group: ArrayLike | None,
    groups: int | None,
) -> Lives:
    """Fill in the defaults; raise ValueError, naming the first row at fault, for what cannot be a life."""
    ages = np.asarray(age, dtype=np.float64)
    if ages.ndim != 1:
        raise ValueError("age must be a flat array")
    size = ages.size
    flags = _whole_numbers("failed", failed, size)
    entries = np.zeros(size) if entry_age is None else np.asarray(entry_age, dtype=np.float64)
    _require_size("entry_age", entries.shape, size)
    counts = np.ones(size, np.int64) if count is None else _whole_numbers("count", count, size)
    index = np.zeros(size, np.int64) if group is None else _whole_numbers("group", group, size)
    if groups is None:
        groups = 1 if group is None else int(index.max(initial=-1)) + 1
    if groups < 0:
        raise ValueError("groups must not be negative")

    _require(np.isfinite(ages) & (ages >= 0), "age must be finite and not negative")
    _require(flags <= 1, "failed must be true or false (1 or 0)")
    _require((entries >= 0) & (entries <= ages), "entry_age must lie between 0 and age")
    _require((flags == 0) | (entries < ages) | (ages == 0), "a failure must come after its entry_age")
    _require(index < groups, f"group must be below groups ({groups})")
    kept = slice(None) if counts.all() else counts > 0
    counts, index = (values[kept].astype(np.int64, copy=False) for values in (counts, index))
    return Lives(ages[kept], flags[kept].astype(bool), entries[kept], counts, index, groups)


def tail_probability(level: float) -> float:
    """The probability beyond each of two bounds."""
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, not {level}")
    return (1 - level) / 2


def _whole_numbers(name: str, values: ArrayLike, size: int) -> NDArray[Any]:
    array = np.asarray(values)
    _require_size(name, array.shape, size)
    if array.dtype.kind not in "biu":
        array = array.astype(np.float64)
        _require((np.abs(array) < 2**53) & (array == np.floor(array)), f"{name} must be a whole number")
    _require(array >= 0, f"{name} must not be negative")
    return array


def _require_size(name: str, shape: tuple[int, ...], size: int) -> None:
    if shape != (size,):
        raise ValueError(f"{name} must have one value for each of the {size} ages, but has shape {shape}")


def _require(valid: Booleans, rule: str) -> None:
    if not valid.all():
        raise ValueError(f"{rule}: see row {int(np.argmin(valid))} (counted from 0)")
