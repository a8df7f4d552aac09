"""The Kaplan-Meier survival curve, with the signs that late entry has made it unreliable."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from failflow.models.arrays import Floats, Integers, Strings
from failflow.models.life._fit import data_status
from failflow.models.life._lives import Lives, RiskSets, check_lives, tail_probability

THIN_RISK_SET = 10


@dataclass(frozen=True)
class SurvivalCurves:
    """Survival just after each failure age.

    ``group`` to ``upper`` are rows, sorted by group and age. ``lives`` to ``status`` have one value per group.
    A curve is conditional on survival to ``first_entry_age`` and says nothing beyond ``last_age``. ``caveat`` is "" or
    the first of these that applies, and ``caveat_age`` the age from which it does:

    - ``early-zero``: all lives at risk failed, so the curve is 0, yet others were seen alive later;
    - ``risk-set-gap``: no life was at risk over a span of ages, where the curve assumes that none would have failed;
    - ``thin-risk-set``: a step rests on fewer than 10 lives, and at least twice as many were at risk later.
    """

    group: Integers
    age: Floats
    at_risk: Integers
    failures: Integers
    survival: Floats
    lower: Floats
    upper: Floats
    lives: Integers
    first_entry_age: Floats
    last_age: Floats
    caveat: Strings
    caveat_age: Floats
    status: Strings
    bounds_method: str
    level: float


def kaplan_meier(
    age: ArrayLike,
    failed: ArrayLike,
    *,
    entry_age: ArrayLike | None = None,
    count: ArrayLike | None = None,
    group: ArrayLike | None = None,
    groups: int | None = None,
    level: float = 0.9,
) -> SurvivalCurves:
    """Estimate each group's survival as the product of 1 - failures / at_risk over its failure ages.

    A life is at risk while entry_age < t <= age; a failure at age 0 is a step at 0 among the lives seen from new.
    Bounds are pointwise, from Greenwood's variance of ln(-ln survival). At survival 0 that variance does not exist:
    the lower bound is 0 and the upper one keeps its last value, since survival cannot rise.
    A group with the status ``no-lives``, ``no-exposure`` or ``no-failures`` has no rows.

    >>> kaplan_meier([5, 8, 9], [True, True, False], entry_age=[0, 0, 5]).survival
    array([0.5 , 0.25])
    """
    rows = check_lives(age, failed, entry_age, count, group, groups)
    return survival_curves(rows, rows.risk_sets(include_age_zero=True), level)


def survival_curves(rows: Lives, blocks: Iterable[RiskSets], level: float) -> SurvivalCurves:
    """From the risk sets of these rows, age 0 included. The blocks may come in any order."""
    quantile = -ndtri(tail_probability(level))
    first_entry_age, last_age = np.full((2, rows.groups), np.nan)
    caveat_ages = np.full((3, rows.groups), np.inf)
    observed = np.zeros(rows.groups)
    counts, curves = [np.empty((3, 0), np.int64)], [np.empty((4, 0))]
    for sets in blocks:
        members = sets.members
        first_entry_age[members], last_age[members] = sets.start[sets.first], sets.last_age
        observed[members] = np.add.reduceat(sets.at_risk, sets.first)
        caveat_ages[:, members] = _caveat_ages(sets)
        steps = np.flatnonzero(sets.failures)
        counts.append(np.array([sets.group[steps], sets.at_risk[steps], sets.failures[steps]]))
        curves.append(np.array([sets.age[steps], *_curve(counts[-1], quantile)]))

    whole, figures = np.concatenate(counts, axis=1), np.concatenate(curves, axis=1)
    if (np.diff(whole[0]) < 0).any():
        order = np.argsort(whole[0], kind="stable")
        whole, figures = whole.take(order, axis=1), figures.take(order, axis=1)
    (step_group, at_risk, failures), (step_age, survival, lower, upper) = whole, figures
    applies = list(np.isfinite(caveat_ages))
    lives = rows.total()
    return SurvivalCurves(
        group=step_group,
        age=step_age,
        at_risk=at_risk,
        failures=failures,
        survival=survival,
        lower=lower,
        upper=upper,
        lives=lives,
        first_entry_age=first_entry_age,
        last_age=last_age,
        caveat=np.select(applies, ["early-zero", "risk-set-gap", "thin-risk-set"], ""),
        caveat_age=np.select(applies, list(caveat_ages), np.nan),
        status=data_status(lives, rows.total(rows.failed), observed),
        bounds_method="greenwood-log-log",
        level=level,
    )


def _curve(counts: Integers, quantile: float) -> tuple[Floats, Floats, Floats]:
    group, at_risk, failures = counts
    survivors = (at_risk - failures).astype(np.float64)
    survival = survivors / at_risk
    variance = failures / (at_risk * np.maximum(survivors, 1))
    first = np.flatnonzero(np.diff(group, prepend=-1))
    # Group by group: one running sum over all would let rounding pass from each group to the next.
    for factors, terms in zip(np.split(survival, first[1:]), np.split(variance, first[1:]), strict=True):
        np.multiply.accumulate(factors, out=factors)
        np.add.accumulate(terms, out=terms)

    alive = survival > 0
    hazard = -np.log(np.where(alive, survival, np.nan))
    spread = np.exp(quantile * np.sqrt(variance) / hazard)
    lower = np.where(alive, np.exp(-hazard * spread), 0.0)
    upper = np.where(alive, np.exp(-hazard / spread), 1.0)
    source = np.where(alive, np.arange(group.size), 0)
    source[first] = first
    return survival, lower, upper[np.maximum.accumulate(source)]


def _caveat_ages(sets: RiskSets) -> Floats:
    """Per group, the first age of an early zero, of a gap and of a thin risk set; infinity for none."""
    followed = np.append(sets.group[1:] == sets.group[:-1], False)
    early_zero = followed & (sets.failures == sets.at_risk)
    gap = followed & (np.roll(sets.start, -1) > sets.age)
    # The offset keeps the running maximum, taken from the right, from reaching into the group before.
    offset = sets.group * (2 * THIN_RISK_SET + 1)
    most_later = np.maximum.accumulate((np.minimum(sets.at_risk, 2 * THIN_RISK_SET) - offset)[::-1])[::-1] + offset
    thin = (sets.failures > 0) & (sets.at_risk < THIN_RISK_SET) & (most_later >= 2 * sets.at_risk)
    return np.array(
        [np.minimum.reduceat(np.where(sign, sets.age, np.inf), sets.first) for sign in (early_zero, gap, thin)]
    )
