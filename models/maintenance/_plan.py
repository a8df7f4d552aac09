"""In which months to replace a part, by dynamic programming (Belousova 2023, section 5.4)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Booleans, Floats, Integers
from failflow.models.unsolvable import Unsolvable, require_positive

MOST_MONTHS = 600


@dataclass(frozen=True)
class ReplacementPlan:
    """``values[n - 1, t]`` is the most that n months can gain from age t, and ``replaces`` says whether to begin anew.

    ``schedule`` numbers, from 1, the months at whose start the part is replaced. ``value`` is the gain of that, and
    ``value_if_kept`` that of never replacing. ``cycle_gains[L - 1]`` is the monthly gain of replacing every L months.
    ``best_cycle`` is the best L, or None where the last of the gains, held for good, is at least as much.
    """

    values: Floats
    replaces: Booleans
    schedule: Integers
    value: float
    value_if_kept: float
    cycle_gains: Floats
    best_cycle: int | None


def replacement_plan(gains: ArrayLike, *, price: float, months: int, age: int = 0) -> ReplacementPlan:
    """Solve f_n(t) = max(g(t) + f_(n-1)(t + 1), g(0) - price + f_(n-1)(1)), with f_0 = 0. On a tie, keep.

    ``gains`` holds g, the income less the upkeep of a month, by age in months from 0. The last holds at all later ages.

    >>> replacement_plan([10, 8, 1], price=5, months=6).schedule
    array([3, 5])
    """
    given = np.atleast_1d(np.asarray(gains, dtype=np.float64))
    require_positive(price=price, or_zero=True)
    if given.ndim > 1 or not given.size or not np.isfinite(given).all():
        raise Unsolvable("gains", "each must be a finite number", "Give one for each age, from 0.")
    for name, value, least in (("months", months, 1), ("age", age, 0)):
        if not least <= value <= MOST_MONTHS:
            raise Unsolvable(name, f"{value:,} is out of range", f"Give {least} to {MOST_MONTHS} months.")
    ages = np.arange(max(given.size, age + 1, 2))
    gain, older = given[np.minimum(ages, given.size - 1)], np.minimum(ages + 1, ages[-1])
    tie = 1e-12 * (np.abs(gain).max() + price)
    values, replaces = np.zeros((months + 1, ages.size)), np.zeros((months, ages.size), dtype=bool)
    for left in range(months):
        keep, replace = gain + values[left, older], gain[0] - price + values[left, 1]
        replaces[left] = replace > keep + tie * (left + 1)
        values[left + 1] = np.maximum(keep, replace)

    schedule, now = [], age
    for month in range(1, months + 1):
        if replaces[months - month, now]:
            schedule.append(month)
            now = 0
        now = older[now]
    cycle_gains = (np.cumsum(gain) - price) / (ages + 1)
    best = int(np.argmax(cycle_gains >= cycle_gains.max() - tie))
    return ReplacementPlan(
        values=values[1:],
        replaces=replaces,
        schedule=np.array(schedule, dtype=np.int64),
        value=float(values[months, age]),
        value_if_kept=float(gain[np.minimum(age + np.arange(months), ages[-1])].sum()),
        cycle_gains=cycle_gains,
        best_cycle=best + 1 if cycle_gains[best] > gain[-1] + tie else None,
    )


def monthly_upkeep(
    failures: ArrayLike,
    *,
    usage_a_month: float,
    labour_rate: float,
    repair_hours: float,
    service_hours: float = 0.0,
    service_interval: float = np.inf,
    failure_cost: float = 0.0,
) -> Floats:
    """The cost of each month of age, from the failures expected in it: labour for repairs and for preventive visits.

    ``failure_cost`` is what a failure costs beyond its labour.
    """
    visits = usage_a_month / service_interval
    repairs = np.asarray(failures, dtype=np.float64) * (labour_rate * repair_hours + failure_cost)
    return visits * labour_rate * service_hours + repairs
