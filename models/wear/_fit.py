"""Each part's wear rate, and when it will reach a limit."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr, stdtrit

from failflow.models.arrays import Booleans, Floats, Integers, Strings
from failflow.models.rates.columns import amounts, codes, group_index, ratio, row_count, tail_area, totals
from failflow.models.wear._lines import bends, fit_lines, shows_offset
from failflow.models.wear._pooling import pool

FEWEST_INCREMENTS = 3
FEWEST_LENDERS = 3


@dataclass(frozen=True)
class WearFit:
    """A path is the readings of one part. Where its ``status`` is not ``ok``, it has at most ``own_rate``.

    ``rate`` borrows from the group as far as the path's own readings are few or noisy; ``own_rate`` is their plain
    least-squares slope, through 0 where the path starts there. ``wear`` is the true wear at ``last_age``.

    The arrays from ``mean_rate`` on have a value for each group. ``rate_spread`` is the standard deviation between
    parts, and ``reading_error`` that of one reading. ``bend`` is ``accelerates``, ``slows`` or empty.
    """

    readings: Integers
    last_age: Floats
    wear: Floats
    own_rate: Floats
    rate: Floats
    rate_lower: Floats
    rate_upper: Floats
    status: Strings
    mean_rate: Floats
    mean_rate_lower: Floats
    mean_rate_upper: Floats
    rate_spread: Floats
    reading_error: Floats
    starts_at_zero: Booleans
    bend: Strings
    group_status: Strings
    level: float
    _variance: Floats  # The wear a usage x after `last_age` has this variance: the factors of 1, x and x².
    _freedom: Floats

    def wear_at(self, age: ArrayLike) -> Floats:
        return self.wear + self.rate * (np.asarray(age) - self.last_age)

    def chance_beyond(self, limit: ArrayLike, age: ArrayLike) -> Floats:
        """The chance that each path is at or over the limit at an age from ``last_age`` on."""
        run = np.maximum(np.asarray(age) - self.last_age, 0)
        variance = self._variance[0] + run * (self._variance[1] + run * self._variance[2])
        return stdtr(self._freedom, (self.wear + self.rate * run - limit) / np.sqrt(np.maximum(variance, 1e-300)))

    def age_at(self, limit: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """The median age at which each path reaches the limit, and its bounds. Infinity means that it may never.

        None is earlier than ``last_age``.
        """
        left, size = np.asarray(limit) - self.wear, stdtrit(self._freedom, tail_area(self.level)) ** 2
        # The bounds are where (rate x - left)² equals so many variances: a x² - 2 b x + c = 0.
        a = self.rate**2 - size * self._variance[2]
        b = self.rate * left + size * self._variance[1] / 2
        c = left**2 - size * self._variance[0]
        with np.errstate(divide="ignore", invalid="ignore"):
            far = b + np.sqrt(np.maximum(b**2 - a * c, 0))
            median = np.where(left <= 0, 0, np.where(self.rate > 0, left / self.rate, np.inf))
            is_reached = (self.rate > 0) | (a < 0)
            lower = np.where((left <= 0) | (c <= 0), 0, np.where(is_reached & (far > 0), c / far, np.inf))
            upper = np.where((left <= 0) & (c >= 0), 0, np.where((a > 0) & (self.rate > 0), far / a, np.inf))
        runs = median, np.minimum(lower, median), np.maximum(upper, median)
        median, lower, upper = (self.last_age + np.where(np.isnan(left), np.nan, run) for run in runs)
        return median, lower, upper


def fit_wear(
    age: ArrayLike,
    wear: ArrayLike,
    *,
    path: ArrayLike,
    is_from_new: ArrayLike = True,
    is_typical: ArrayLike = True,
    group: ArrayLike | None = None,
    groups: int | None = None,
    level: float = 0.9,
) -> WearFit:
    """Fit wear = rate × age + a random walk + a reading error, with rates that vary between the parts of a group.

    ``age``, ``wear`` and ``path`` (numbered from 0) describe the readings. ``is_from_new``, ``is_typical`` and
    ``group`` have a value for each path, also for one without readings. A path whose part was not seen from new has
    ages from any origin, and a starting wear of its own. One that is not typical borrows but does not lend.

    A group's status is ``ok``, ``too-few-readings`` or ``no-wear-shown``; a path's also ``no-readings``.
    """
    ages, values, tail = amounts("age", age), np.asarray(wear, dtype=np.float64), tail_area(level)
    index = codes("path", path, row_count(age=ages, wear=values))
    if not np.isfinite(values).all():
        raise ValueError("wear must be finite")
    paths = int(np.size(group)) if group is not None else max(int(index.max(initial=-1)) + 1, np.size(is_from_new))
    member, groups = group_index(group, groups, paths)
    from_new, lends = (np.broadcast_to(np.asarray(flags, dtype=bool), paths) for flags in (is_from_new, is_typical))
    # A 0 at age 0 is a definition and no reading: it would pass for one without error.
    rows = np.flatnonzero(~(from_new[index] & (ages == 0) & (values == 0)))
    rows = rows[np.lexsort((ages[rows], index[rows]))]
    ages, values, index = ages[rows], values[rows], index[rows]
    sizes = np.bincount(index, minlength=paths)
    last_age, first_age = np.zeros((2, paths))
    last_age[sizes > 0], first_age[sizes > 0] = (ages[np.cumsum(sizes)[sizes > 0] - k] for k in (1, sizes[sizes > 0]))
    origin = np.where(from_new, 0, first_age)
    span = last_age - origin
    age_unit = ratio(totals(member, span, groups), totals(member, (span > 0) * 1.0, groups), 1)
    wear_unit = ratio(totals(member[index], np.abs(values), groups), totals(member, sizes * 1.0, groups), 1)
    wear_unit = np.where(wear_unit > 0, wear_unit, 1)
    ages, values = (ages - origin[index]) / age_unit[member[index]], values / wear_unit[member[index]]

    lines = fit_lines(ages, values, index, paths)
    starts_at_zero = ~shows_offset(lines, from_new & lends, member, groups)
    is_anchored = from_new & starts_at_zero[member]
    own_rate = np.where(is_anchored, lines.slope_from_zero, lines.slope)
    found = pool(ages, values, sizes, is_anchored, member, groups, lends)
    increments = totals(member, lends * np.maximum(sizes - ~is_anchored, 0), groups)
    lenders = totals(member, lends * ~np.isnan(own_rate) * 1.0, groups)
    freedom = np.maximum(increments - 1, 1)
    student = -stdtrit(freedom, tail)
    group_status = np.select(
        [(increments < FEWEST_INCREMENTS) | (lenders == 0), found.mean_rate <= 1e-9],
        ["too-few-readings", "no-wear-shown"],
        "ok",
    )
    can_borrow = lenders[member] >= FEWEST_LENDERS
    status = np.select(
        [group_status[member] != "ok", (sizes == 0) & ~(is_anchored & can_borrow), np.isnan(own_rate) & ~can_borrow],
        [group_status[member], "no-readings", "too-few-readings"],
        "ok",
    )
    size, speed = np.where(status == "ok", wear_unit[member], np.nan), wear_unit / age_unit
    margin, per_age = student[member] * np.sqrt(found.rate_variance), 1 / age_unit[member]
    mean_margin = np.where(lenders >= FEWEST_LENDERS, student * np.sqrt(found.mean_rate_variance), np.nan)
    known = np.where(group_status == "ok", 1, np.nan)
    variance = found.level_variance, 2 * found.covariance + found.walk_variance[member], found.rate_variance
    return WearFit(
        readings=sizes,
        last_age=last_age,
        wear=found.level * size,
        own_rate=own_rate * speed[member],
        rate=found.rate * size * per_age,
        rate_lower=(found.rate - margin) * size * per_age,
        rate_upper=(found.rate + margin) * size * per_age,
        status=status,
        mean_rate=found.mean_rate * speed * known,
        mean_rate_lower=(found.mean_rate - mean_margin) * speed * known,
        mean_rate_upper=(found.mean_rate + mean_margin) * speed * known,
        rate_spread=np.where(lenders >= FEWEST_LENDERS, np.sqrt(found.between_variance), np.nan) * speed * known,
        reading_error=np.sqrt(found.error_variance) * wear_unit * known,
        starts_at_zero=starts_at_zero,
        bend=bends(ages, values, sizes, lends, member, groups),
        group_status=group_status,
        level=level,
        _variance=np.array([factor * size**2 * per_age**power for power, factor in enumerate(variance)]),
        _freedom=freedom[member],
    )
