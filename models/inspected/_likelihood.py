"""The likelihood of exact failures, failures within an interval, and spans survived.

A law is z = steepness × x − offset, where x is the log age less the failures' mean log age. So nothing here depends on
the unit. Without late entry the log-likelihood is concave in offset and steepness.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from failflow.models.arrays import Floats
from failflow.models.inspected._laws import Law
from failflow.models.life._lives import Lives

# Ages that differ by a smaller share are one age: the difference of their hazards would be mostly rounding.
NARROWEST = 1e-8
_LARGEST_LOG_HAZARD = 200.0


@dataclass(frozen=True)
class Spans:
    """Distinct spans (start, end] of x, with the number of lives in each. A span from new starts at -infinity."""

    start: Floats
    end: Floats
    count: Floats

    @classmethod
    def of(cls, start: Floats, end: Floats, count: Floats) -> "Spans":
        order = np.lexsort((end, start))
        start, end = start[order], end[order]
        first = np.flatnonzero(np.append(True, (start[1:] != start[:-1]) | (end[1:] != end[:-1]))[: start.size])
        return cls(start[first], end[first], np.add.reduceat(count[order], first))

    def log_hazard(self, law: Law, offset: Floats, steepness: Floats) -> tuple[Floats, Floats, Floats]:
        """The log of the hazard within each span, and its slopes in offset and steepness; a row for each law."""
        offset, steepness = offset[:, None], steepness[:, None]
        value, slope = law.log_cumulative_hazard(steepness * self.end - offset)
        by_offset, by_steepness = -slope, slope * self.end
        late = slice(np.searchsorted(self.start, -np.inf, "right"), None)
        if (start := self.start[late]).size:
            before, slope = law.log_cumulative_hazard(steepness * start - offset)
            share = -np.expm1(np.minimum(before - value[:, late], -1e-100))
            slope *= 1 - share
            value[:, late] += np.log(share)
            by_offset[:, late] = (by_offset[:, late] + slope) / share
            by_steepness[:, late] = (by_steepness[:, late] - slope * start) / share
        return np.minimum(value, _LARGEST_LOG_HAZARD), by_offset, by_steepness


@dataclass(frozen=True)
class Likelihood:
    law: Law
    centre: float
    exact: Spans  # Only their ends count.
    failed: Spans
    survived: Spans
    constant: float
    has_late_entry: bool
    is_one_shot: bool  # No failed life was seen working after its entry.

    @classmethod
    def of(cls, law: Law, rows: Lives, last_good_age: Floats) -> "Likelihood":
        count = rows.count.astype(np.float64)
        with np.errstate(divide="ignore"):
            entry, good, end = np.log([rows.entry_age, last_good_age, rows.age])
        ends = Spans.of(end[rows.failed], end[rows.failed], count[rows.failed])
        centre = float(ends.count @ ends.end / ends.count.sum())
        exact = rows.failed & (good > end - NARROWEST)
        narrow = exact & (last_good_age < rows.age)
        constant = count[narrow] @ np.log(rows.age - last_good_age, where=narrow, out=np.zeros(end.size))[narrow]
        exact_ends, *spans = (
            Spans.of(start[which] - centre, stop[which] - centre, count[which])
            for start, stop, which in (
                (end, end, exact),
                (good, end, rows.failed & ~exact),
                (entry, good, good > entry + NARROWEST),
            )
        )
        constant -= exact_ends.count @ (exact_ends.end + centre)
        is_one_shot = bool((good == entry)[rows.failed].all())
        return cls(
            law, centre, exact_ends, spans[0], spans[1], float(constant), rows.entry_age.any().item(), is_one_shot
        )

    @property
    def failures(self) -> float:
        return float(self.exact.count.sum() + self.failed.count.sum())

    def at(self, offset: Floats, steepness: Floats) -> Floats:
        """Three rows: the log-likelihood less `constant`, its slope in the offset, and that in ln steepness."""
        total = np.zeros((3, offset.size))
        if self.survived.count.size:
            value, *slopes = self.survived.log_hazard(self.law, offset, steepness)
            hazard = np.exp(value)
            total -= np.array([hazard, hazard * slopes[0], hazard * slopes[1]]) @ self.survived.count
        if self.failed.count.size:
            value, *slopes = self.failed.log_hazard(self.law, offset, steepness)
            hazard = np.exp(value)
            log_chance = value + np.log(exprel(-hazard))
            weight = np.exp(value - hazard - log_chance)
            total += np.array([log_chance, weight * slopes[0], weight * slopes[1]]) @ self.failed.count
        total[2] *= steepness
        if self.exact.count.size:
            stretched = steepness[:, None] * self.exact.end
            value, slope = self.law.log_hazard(stretched - offset[:, None])
            total += np.array([value + np.log(steepness)[:, None], -slope, 1 + slope * stretched]) @ self.exact.count
        return total

    def guess_offset(self, steepness: Floats) -> Floats:
        """A first guess, which is right for a Weibull law with exact failures and no late entry."""
        ends = np.concatenate([self.survived.end, self.failed.end, self.exact.end])
        counts = np.concatenate([self.survived.count, self.failed.count / 2, self.exact.count * 1e-9])
        mass = np.exp(steepness[:, None] * (ends - ends.max())) @ counts
        return steepness * ends.max() + np.log(mass / self.failures)
