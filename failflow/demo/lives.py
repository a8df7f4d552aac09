"""Simulate when the parts of a fleet fail and are renewed. Days are counted from 1970-01-01."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from failflow.models.arrays import Floats, Integers

YEAR_DAYS = 365.2425
COLDEST_DAY = 14  # 15 January


def day_number(day: date) -> int:
    return (day - date(1970, 1, 1)).days


@dataclass(frozen=True)
class Fleet:
    """Units that each run a steady `pace` a day, from `first_day` up to but not including `end_day`."""

    unit_id: pl.Series
    first_day: Integers
    end_day: Integers
    pace: Floats

    def meter(self, unit: Integers, day: Integers) -> Integers:
        """What the meter of each `unit` (an index into the fleet) shows on `day`."""
        return np.rint(self.pace[unit] * (day - self.first_day[unit])).astype(np.int64)


@dataclass(frozen=True)
class Law:
    """How a part fails: survival is exp(-(age / scale)^shape - technical_rate * age).

    With a `technical_rate`, the Weibull term stands for human causes. With a `season`, a part ages 1 + season times as
    fast in mid-January and 1 - season times as fast in mid-July. A `repaired` part keeps its age after a failure.
    """

    shape: float
    scale: float
    technical_rate: float = 0.0
    season: float = 0.0
    repaired: bool = False


def simulate_events(
    random: np.random.Generator,
    fleet: Fleet,
    unit: Integers,
    law: Law,
    *,
    hazard_factor: Floats | None = None,
    service_interval: float | None = None,
) -> pl.DataFrame:
    """The failures and preventive replacements of items; `unit` says which unit holds each item.

    A row has `item`, `unit`, `day`, `failed` and `human`. Events fall on whole days, never on an item's first day and
    never two on one day, so the records that they become can be counted in only one way. `hazard_factor` multiplies
    each item's Weibull hazard. A part that reaches the age `service_interval` is replaced.
    """
    calendar = np.arange(fleet.first_day.min(), fleet.end_day.max() + 1)
    angular_speed = 2 * np.pi / YEAR_DAYS
    ageing_clock = calendar + law.season * np.sin(angular_speed * (calendar - COLDEST_DAY)) / angular_speed
    factor = np.ones(unit.size) if hazard_factor is None else hazard_factor

    item = np.arange(unit.size)
    day = fleet.first_day[unit]
    age = np.zeros(unit.size)
    rounds = []
    while item.size:
        hazard = (age / law.scale) ** law.shape + random.exponential(size=item.size) / factor[item]
        to_weibull = law.scale * hazard ** (1 / law.shape) - age
        to_failure = to_weibull
        if law.technical_rate:
            to_failure = np.minimum(to_weibull, random.exponential(1 / law.technical_rate, item.size))
        to_event = to_failure if service_interval is None else np.minimum(to_failure, service_interval - age)
        failed = to_event == to_failure
        human = (to_event == to_weibull) & (law.technical_rate > 0)

        clock = ageing_clock[day - calendar[0]] + to_event / fleet.pace[unit[item]]
        day = np.maximum(np.rint(np.interp(clock, ageing_clock, calendar)).astype(np.int64), day + 1)
        age = np.where(failed & law.repaired, age + to_event, 0.0)
        seen = day < fleet.end_day[unit[item]]
        item, day, age = item[seen], day[seen], age[seen]
        rounds.append((item, unit[item], day, failed[seen], human[seen]))
    columns = (np.concatenate(parts) for parts in zip(*rounds, strict=True))
    return pl.DataFrame(dict(zip(("item", "unit", "day", "failed", "human"), columns, strict=True)))
