"""A failure rate above what age and season explain: find it, and follow it from night to night."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.alerts._baseline import Baseline, Table, blocks, fit_baseline
from failflow.models.alerts._windows import FEWEST_FAILURES, Excess, measure_excess, scan, subset, window_mask
from failflow.models.arrays import Booleans, Floats, Integers, Strings
from failflow.models.rates.columns import amounts, ratio

# All in months.
_LEAST_BASELINE = 3
_LATEST_END = 3  # A new alert's window ends in the last month or in one of so many before it,
_OLDEST_START = 24  # and starts no earlier than this.
_SETTLED = 36  # A rise that lasts this long is the new baseline.
_RELAPSE = 6  # A rise that returns within this time is the same problem.

# A month of nightly looks at all windows gives a false alert about as often as this many independent tests.
# benchmarks/alerts.py shows the outcome.
_LOOKS = 12
_WITHDRAWN_ABOVE = 0.02  # for the window alone
_END_EVIDENCE = 7.0  # deviance
_WORTH_A_TEST = 5.0  # deviance
_DRIFT_A_YEAR = 0.05


@dataclass(frozen=True)
class KnownRises:
    """The rises of earlier nights. Months are columns of tonight's arrays, and may be negative."""

    group: Integers
    first: Integers
    last: Integers
    is_ongoing: Booleans


@dataclass(frozen=True)
class Rises:
    """One row for each rise. `known` is its row in the known rises, or -1 for a new one."""

    group: Integers
    known: Integers
    first: Integers
    last: Integers
    is_ongoing: Booleans
    observed: Floats
    expected: Floats
    p_value: Floats  # About the chance that a healthy group shows as much in a month of nightly looks.


@dataclass(frozen=True)
class RateWatch:
    rises: Rises
    season: Floats  # (group, month of the year): factors with a mean of 1, January first
    status: Strings  # `ok`, `few-failures` or `short-history`


def watch_rates(
    failures: ArrayLike,
    exposure: ArrayLike,
    ages: ArrayLike,
    *,
    first_month: int,
    level: float,
    error: ArrayLike = 0,
    clustering: ArrayLike = 1,
    known: KnownRises | None = None,
) -> RateWatch:
    """Follow the known rises, and look for new ones.

    Args:
        failures: (group, month, bin of age). The last month may be in progress.
        exposure: The same cells. Where reports come late, multiply it by the share that is in.
        ages: (group, bin): a typical age, or NaN for the bin of unknown ages.
        first_month: The calendar month of the first column, 1 for January.
        level: The false alerts a month that one group may raise.
        error: (group, month): the relative standard error of the exposure, such as that of a reported share.
        clustering: For each group, the mean size of the incident that a failure belongs to.
        known: The rises that earlier calls found.
    """
    counts, usage = amounts("failures", failures), amounts("exposure", exposure)
    if counts.ndim != 3 or counts.shape != usage.shape or not all(counts.shape[1:]):
        raise ValueError(f"failures and exposure must both be (group, month, bin), not {counts.shape}, {usage.shape}")
    groups, months, bins = counts.shape
    table = Table(counts, usage, np.broadcast_to(np.asarray(ages, dtype=np.float64), (groups, bins)))
    errors = np.broadcast_to(amounts("error", error), (groups, months))
    clusters = np.broadcast_to(amounts("clustering", clustering), groups)
    none = np.zeros(0, dtype=np.int64)
    known = known or KnownRises(none, none, none, none.astype(bool))
    usable, earliest, latest = _recall(known, groups, months)
    calendar = _Calendar(first_month, months)

    found = [Rises(none, none, none, none, none.astype(bool), *np.zeros((3, 0)))]
    season = np.ones((groups, 12))
    has_failures = counts.sum(axis=(1, 2)) >= FEWEST_FAILURES
    tested = np.flatnonzero(has_failures)
    for block in blocks(len(tested), months * max(bins, 32)):
        group = tested[block]
        watch = _Watch(
            table[group].only(usable[group]), calendar, errors[group], clusters[group], earliest[group], level
        )
        followed = np.flatnonzero(latest[group] >= 0)
        if followed.size:
            rows = latest[group[followed]]
            watch.follow(followed, rows, np.maximum(known.first[rows], 0), known.last[rows])
        watch.search()
        season[group] = watch.season
        found += [Rises(**{**vars(rises), "group": group[rises.group]}) for rises in watch.found]

    columns = {name: np.concatenate([vars(rises)[name] for rises in found]) for name in vars(found[0])}
    order = np.lexsort((columns["first"], columns["group"]))
    has_history = (usage.any(axis=2) & usable).sum(axis=1) > _LEAST_BASELINE
    status = np.select([~has_failures, ~has_history], ["few-failures", "short-history"], "ok")
    return RateWatch(Rises(**{name: values[order] for name, values in columns.items()}), season, status)


def _recall(known: KnownRises, groups: int, months: int) -> tuple[Booleans, Integers, Integers]:
    """For each group: the months that may be used, the first in which a new rise may start, and the rise to follow."""
    now = months - 1
    is_old = known.first < now - _SETTLED
    is_open = ~is_old & (known.is_ongoing | (known.last >= now - _RELAPSE))
    order = np.flatnonzero(is_open)[np.argsort(known.first[is_open], kind="stable")]
    latest = np.full(groups, -1)
    latest[known.group[order]] = order
    is_past = latest[known.group] != np.arange(len(known.group))

    is_settled = is_old & known.is_ongoing & (known.last - known.first >= _OLDEST_START)
    left_out = window_mask(
        np.where(is_settled, 0, known.first), np.where(is_settled, known.first - 1, known.last), months
    )
    unusable, earliest = np.zeros((groups, months), dtype=bool), np.zeros(groups, dtype=np.int64)
    np.logical_or.at(unusable, known.group[is_past], left_out[is_past])
    np.maximum.at(earliest, known.group[is_past], known.last[is_past] + 1)
    return ~unusable, earliest, latest


class _Calendar:
    """The terms of a month: a season that is mostly one wave a year, and a slow drift."""

    def __init__(self, first_month: int, months: int) -> None:
        angle = 2 * np.pi / 12 * np.subtract.outer(np.arange(12), np.arange(12))
        self.year = np.linalg.cholesky(0.5**2 * np.cos(angle) + 0.25**2 * np.cos(2 * angle) + 0.1**2 * np.eye(12))
        month = np.arange(months)
        drift = _DRIFT_A_YEAR * (month - month[-1]) / 12
        self.shared = np.column_stack([self.year[(month + first_month - 1) % 12], drift])

    def terms(self, groups: int) -> Floats:
        return np.broadcast_to(self.shared, (groups, *self.shared.shape))

    def season(self, coefficients: Floats) -> Floats:
        """From coefficients that end with this calendar's."""
        factors = np.exp(coefficients[:, -13:-1] @ self.year.T)
        return factors / factors.mean(axis=1, keepdims=True)


class _Watch:
    """One night's work on a block of groups."""

    def __init__(
        self, table: Table, calendar: _Calendar, error: Floats, clustering: Floats, earliest: Integers, level: float
    ) -> None:
        self.table, self.calendar, self.error, self.earliest, self.level = table, calendar, error, earliest, level
        self.clustering = clustering
        groups, self.months = error.shape
        self.now = self.months - 1
        self.usable = np.ones(error.shape, dtype=bool)
        self.is_free = np.ones(groups, dtype=bool)
        self.season = np.ones((groups, 12))
        self.found: list[Rises] = []
        # The followed rise that a hit would continue, with its first and last month.
        self.relapse = np.full((3, groups), -1)

    def follow(self, group: Integers, known: Integers, first: Integers, last_known: Integers) -> None:
        """Keep each rise's first month, and see whether it has ended."""
        table, terms = self.table[group], self.calendar.terms(len(group))
        without = fit_baseline(table, terms)
        last = self._last_month(table, without, first)
        excess = measure_excess(table, terms, window_mask(first, last, self.months), without)
        p_value = self._p_value(excess, group, first, last)
        stands, is_ongoing = p_value <= _WITHDRAWN_ABOVE, last == self.now

        self._add(group, known, first, last, is_ongoing, excess, p_value, stands)
        self.is_free[group[stands & is_ongoing]] = False
        self.usable[group[stands]] = ~window_mask(first, last, self.months)[stands]
        self.earliest[group[stands]] = last[stands] + 1
        self.relapse[:, group] = known, first, np.where(stands, last, last_known)

    def search(self) -> None:
        group = np.flatnonzero(self.is_free)
        # A step long ago is no news, and the months before it are no baseline. Those groups get a second search.
        if group.size and (again := self._search(group, may_cut=True)).size:
            self._search(again, may_cut=False)

    def _search(self, group: Integers, *, may_cut: bool) -> Integers:
        table = self.table[group].only(self.usable[group])
        without = fit_baseline(table, self.calendar.terms(len(group)))
        self.season[group] = self.calendar.season(without.coefficients)

        firsts, lasts = np.triu_indices(self.months)
        firsts, lasts = firsts[lasts >= self.now - _LATEST_END], lasts[lasts >= self.now - _LATEST_END]
        is_exposed = table.exposure.sum(axis=2) > 0
        may_start = is_exposed & (is_exposed.cumsum(axis=1) > _LEAST_BASELINE)
        may_start &= is_exposed[:, -1 - _LATEST_END :].any(axis=1, keepdims=True)
        gain = scan(table, without, firsts, lasts) * may_start[:, firsts] * (firsts >= self.earliest[group, None])
        is_recent = firsts >= self.now - _OLDEST_START

        def test(rows: Integers, window: Integers) -> tuple[Integers, Integers, Excess, Floats]:
            first, last = firsts[window[rows]], lasts[window[rows]]
            mask = window_mask(first, last, self.months)
            excess = measure_excess(table[rows], self.calendar.terms(len(rows)), mask, subset(without, rows))
            return first, last, excess, self._p_value(excess, group[rows], first, last)

        best = gain.argmax(axis=1)
        cut = np.flatnonzero(may_cut & ~is_recent[best] & (gain.max(axis=1) > _WORTH_A_TEST))
        if cut.size:
            first, _, _, p_value = test(cut, best)
            # A loose level: on a night when the step just failed a strict one, its later part could pass for news.
            cut, first = cut[p_value <= 0.001], first[p_value <= 0.001]
            self.usable[group[cut]] &= np.arange(self.months) >= first[:, None]
            gain[cut] = 0

        gain *= is_recent
        rows = np.flatnonzero(gain.max(axis=1) > _WORTH_A_TEST)
        if rows.size:
            first, last, excess, p_value = test(rows, gain.argmax(axis=1))
            is_hit = p_value * _LOOKS <= self.level
            known, known_first, known_last = self.relapse[:, group[rows]]
            is_relapse = is_hit & (known >= 0) & (first <= known_last + _RELAPSE)
            # The months after the best window may be too few to show that the rise is over.
            is_ongoing = is_hit.copy()
            if (hits := rows[is_hit]).size:
                is_ongoing[is_hit] = self._last_month(table[hits], subset(without, hits), first[is_hit]) == self.now
            new = np.full(len(rows), -1)
            self._add(group[rows], new, first, last, is_ongoing, excess, p_value, is_hit & ~is_relapse)
            if is_relapse.any():
                parts = (group[rows], known, known_first, last, is_ongoing, p_value)
                self._resume(*(part[is_relapse] for part in parts))
        return group[cut]

    def _resume(
        self, group: Integers, known: Integers, first: Integers, last: Integers, is_ongoing: Booleans, p_value: Floats
    ) -> None:
        """Stretch known rises over their return. The quiet months between them do not make the return less sure."""
        self.found = [
            Rises(**{name: values[~np.isin(rises.known, known)] for name, values in vars(rises).items()})
            for rises in self.found
        ]
        last = np.maximum(last, first)
        mask = window_mask(first, last, self.months)
        excess = measure_excess(self.table[group], self.calendar.terms(len(group)), mask)
        self._add(group, known, first, last, is_ongoing, excess, p_value, np.ones(len(group), dtype=bool))

    def _last_month(self, table: Table, without: Baseline, first: Integers) -> Integers:
        """The last month so far, unless the rise fits clearly better with an earlier end."""
        now = np.full(len(first), self.now)
        lasting = measure_excess(table, self.calendar.terms(len(first)), window_mask(first, now, self.months), without)
        has_begun = np.arange(self.months) >= first[:, None]
        seen, due = ((values * has_begun).cumsum(axis=1) for values in (table.failures.sum(axis=2), lasting.by_period))
        # Each end gets its own ratio: that of all months so far is diluted, and would draw a spike out.
        effect = np.log(np.maximum(seen / np.maximum(due, 1e-9), 1.1))
        last = np.where(has_begun, seen * effect - due * np.expm1(effect), -np.inf).argmax(axis=1)
        # The latest month alone never ends a rise: its claims may come in one batch.
        rows = np.flatnonzero(last < self.now - 1)
        if rows.size:
            window = window_mask(first[rows], last[rows], self.months)
            ended = measure_excess(table[rows], self.calendar.terms(len(rows)), window, subset(without, rows))
            is_over = rows[ended.deviance - lasting.deviance[rows] > _END_EVIDENCE * ended.dispersion]
            now[is_over] = last[is_over]
        # A fleet that has left service shows no fall.
        last_exposed = self.now - (table.exposure.sum(axis=2) > 0)[:, ::-1].argmax(axis=1)
        return np.where(last_exposed < self.now - _LATEST_END, np.minimum(now, last_exposed), now)

    def _p_value(self, excess: Excess, group: Integers, first: Integers, last: Integers) -> Floats:
        inside = excess.by_period * window_mask(first, last, self.months)
        error = ratio((inside * self.error[group]).sum(axis=1), excess.expected, 0)
        # Half a failure less is the correction for continuity.
        return excess.p_value(excess.deviance - excess.effect, clustering=self.clustering[group], error=error)

    def _add(
        self,
        group: Integers,
        known: Integers,
        first: Integers,
        last: Integers,
        is_ongoing: Booleans,
        excess: Excess,
        p_value: Floats,
        keep: Booleans,
    ) -> None:
        figures = (excess.observed[keep], excess.expected[keep], np.minimum(p_value[keep] * _LOOKS, 1))
        self.found.append(Rises(group[keep], known[keep], first[keep], last[keep], is_ongoing[keep], *figures))
        self.season[group[keep]] = self.calendar.season(excess.baseline.coefficients[keep, :-1])
