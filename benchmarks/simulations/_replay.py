"""Simulate cohorts, and show them to the alert models as successive nightly runs would. A month has 30 days."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gamma

from failflow.flows.steps.age_table import RECENT_MONTHS
from failflow.flows.steps.alerts.rises import typical_ages
from failflow.models.ageing import age_edges, tabulate_ages
from failflow.models.alerts import BadUnits, Batches, KnownRises, find_bad_batches, find_bad_units, watch_rates
from failflow.models.arrays import Booleans, Floats, Integers

MONTH = 30
_TURN = 2 * np.pi / (12 * MONTH)


@dataclass(frozen=True)
class Cohorts:
    """Items, each in a unit of its own, and their spells. Both are in the order of their cohorts."""

    groups: int
    months: int
    group: Integers
    first_day: Floats
    pace: Floats
    item: Integers
    installed: Floats
    start: Floats
    end: Floats
    failed: Booleans

    def table(self, days: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """Failures and exposure before the first day, between the days and after the last, with the bins' ages."""
        pace, oldest = self.pace[self.item], np.zeros(self.groups)
        np.maximum.at(oldest, self.group, self.pace * (self.months * MONTH - self.first_day))
        failures, exposure = tabulate_ages(
            (self.pace * (day - self.first_day) for day in days),
            group=self.group[self.item],
            unit=self.item,
            installed_at=pace * (self.installed - self.first_day[self.item]),
            entry_age=pace * (self.start - self.installed),
            age=pace * (self.end - self.installed),
            count=np.ones(len(pace)),
            is_age_known=np.ones(len(pace), dtype=bool),
            failed_in=np.where(self.failed, np.searchsorted(days, self.end), -1),
            oldest=oldest,
        )
        return failures, exposure, typical_ages(age_edges(oldest))

    def until(self, month: int) -> "Cohorts":
        kept, day = self.start < month * MONTH, month * MONTH
        spells = {name: getattr(self, name)[kept] for name in ("item", "installed", "start")}
        end = self.end[kept]
        return replace(self, months=month, end=np.minimum(end, day), failed=self.failed[kept] & (end <= day), **spells)

    def search(self, level: float, season: Floats | None = None) -> tuple[Batches, BadUnits]:
        """Batches by the month of delivery, and units. `season` is what `watch_rates` found."""
        pace, weight = self.pace[self.item], 1.0
        if season is not None:
            running, group = season.cumsum(axis=1) - season, self.group[self.item]

            def total(day: Floats) -> Floats:
                month = (day // MONTH).astype(np.int64)
                inside = season[group, month % 12] * (day / MONTH - month)
                return month // 12 * 12 + running[group, month % 12] + inside

            weight = (total(self.end + 0.01) - total(self.start)) * MONTH / (self.end + 0.01 - self.start)
        found = find_bad_batches(
            pace * (self.end - self.installed),
            self.failed,
            unit=self.item,
            month=np.where(self.first_day < self.months * MONTH, self.first_day // MONTH, -1),
            level=level,
            entry_age=pace * (self.start - self.installed),
            weight=weight,
            group=self.group,
            groups=self.groups,
        )
        observed = np.bincount(self.item, self.failed, len(self.group))
        return found.batches, find_bad_units(observed, found.expected, group=self.group, groups=self.groups)


def simulate_cohorts(
    random: np.random.Generator,
    first_day: Floats,
    months: int,
    *,
    shape: ArrayLike,
    scale: ArrayLike,
    pace: ArrayLike = 1.0,
    season: ArrayLike = 0.0,
    factor: ArrayLike = 1.0,
    calendar: ArrayLike = 1.0,
    background: float = 0.0,
    repaired: bool = False,
) -> Cohorts:
    """Weibull parts that age faster in winter, as in the benchmark fleet.

    `first_day` is (cohort, item), and the laws, `pace` and `factor` are broadcast to it. `factor` multiplies an item's
    hazard, and `calendar`, of (cohort, month), that of a month. `background` is a constant hazard beside the Weibull.
    """
    groups, items = first_day.shape
    shape, scale, pace, season, factor = (
        np.broadcast_to(values, first_day.shape).ravel() for values in (shape, scale, pace, season, factor)
    )
    calendar = np.broadcast_to(calendar, (groups, months))
    group, last_day = np.repeat(np.arange(groups), items), months * MONTH
    # Failures are drawn at each cohort's highest calendar factor, and thinned.
    highest = calendar.max(axis=1)[group]
    item = np.arange(groups * items)
    day, age = first_day.ravel().astype(np.float64), np.zeros(groups * items)
    installed, start, rounds = day.copy(), day.copy(), []
    while item.size:
        speed = factor[item] * highest[item]
        hazard = (age / scale[item]) ** shape[item] + random.exponential(size=item.size) / speed
        further = np.maximum(scale[item] * hazard ** (1 / shape[item]) - age, 0)
        if background:
            further = np.minimum(further, random.exponential(size=item.size) / (background * speed))
        day, age = _later(day, further / pace[item], season[item], last_day), age + further
        is_over = day >= last_day
        month = np.minimum(day // MONTH, months - 1).astype(np.int64)
        failed = ~is_over & (random.random(item.size) * highest[item] < calendar[group[item], month])
        ends = failed | is_over
        rounds.append((item[ends], installed[ends], start[ends], np.minimum(day, last_day)[ends], failed[ends]))
        start = np.where(failed, day, start)
        if not repaired:
            installed, age = start, age * ~failed
        item, day, age, installed, start = (values[~is_over] for values in (item, day, age, installed, start))
    spells = [np.concatenate(parts) for parts in zip(*rounds, strict=True)]
    order = np.argsort(spells[0], kind="stable")
    return Cohorts(groups, months, group, first_day.ravel(), pace, *(values[order] for values in spells))


def scale_for(failures_per_item: float, shape: float, days: Floats) -> float:
    """The Weibull scale at which items that run for these days fail about so often."""
    by_hazard = (np.mean(days**shape) / failures_per_item) ** (1 / shape)
    by_mean_life = days.mean() / failures_per_item / gamma(1 + 1 / shape)
    return min(by_hazard, by_mean_life) if shape > 1 else max(by_hazard, by_mean_life)


def _later(day: Floats, ageing: Floats, season: Floats, last_day: int) -> Floats:
    """The day by which a part has aged so many days more. Winter is in the middle of the first month."""
    result = np.minimum(day + ageing, 2.0 * last_day + 360) + 1e-6
    rows = np.flatnonzero(season)
    reach = season[rows] / _TURN
    goal = result[rows] + reach * np.sin(_TURN * (day[rows] - 15))
    guess = goal
    for _ in range(7):
        angle = _TURN * (guess - 15)
        guess = guess - (guess + reach * np.sin(angle) - goal) / (1 + season[rows] * np.cos(angle))
    result[rows] = np.maximum(guess, day[rows] + 1e-6)
    return result


class RiseReplay:
    """Runs `watch_rates` night after night, with the memory that the step keeps."""

    def __init__(self, cohorts: Cohorts, level: float) -> None:
        self.cohorts, self.level = cohorts, level
        self.failures, self.exposure, self.ages = cohorts.table(MONTH * np.arange(1, cohorts.months))
        self.known: list[list[int]] = []  # group, first month, last month, whether it goes on
        self.raised: list[tuple[int, int]] = []  # group, day
        self.season = np.ones((cohorts.groups, 12))

    def month(self, month: int, *, nights: int = MONTH, groups: Integers | None = None) -> None:
        """Look on so many nights of this month. To save time, most nights skip the cohorts that are far from alarm."""
        days = month * MONTH + np.arange(nights + 1) * MONTH // nights
        failures, exposure = (values[:, 1:-1].cumsum(axis=1) for values in self.cohorts.table(days)[:2])
        start = max(month - RECENT_MONTHS, 0)

        def watch(group: Integers, night: int, level: float, known: KnownRises | None = None):
            tables = (
                np.concatenate([whole[group, start:month], partial[group, night, None]], axis=1)
                for whole, partial in ((self.failures, failures), (self.exposure, exposure))
            )
            return watch_rates(*tables, self.ages[group], first_month=start % 12 + 1, level=level, known=known)

        group = np.arange(self.cohorts.groups) if groups is None else groups
        if nights >= 10:
            near = [np.array([row[0] for row in self.known], dtype=np.int64)]
            for night in (nights // 2 - 1, nights - 1):
                screened = watch(group, night, 0.3)
                near.append(group[screened.rises.group])
                self.season[group] = screened.season
            group = np.intersect1d(group, np.concatenate(near))
        for night in range(nights if group.size else 0):
            rows = [row for row in self.known if row[0] in group]
            owner, first, last, is_ongoing = np.array(rows, dtype=np.int64).reshape(-1, 4).T
            known = KnownRises(np.searchsorted(group, owner), first - start, last - start, is_ongoing > 0)
            rises = watch(group, night, self.level, known).rises
            for index, row in enumerate(rises.known):
                state = [group[rises.group[index]], start + rises.first[index], start + rises.last[index]]
                state.append(rises.is_ongoing[index])
                if row >= 0:
                    rows[row][2:] = state[2:]
                else:
                    self.known.append(state)
                    self.raised.append((state[0], days[night + 1]))
