"""Bounds on the warranty claims and cost still to come, for one cohort and for a total."""

from dataclasses import dataclass

import numpy as np

from failflow.models.ageing import (
    claim_bounds,
    claim_costs,
    claims_outlook,
    fit_ageing,
    misfit,
    misfit_over_units,
    mix_until_limits,
    tabulate_ages,
)
from simulations import coverage

TITLE = "Warranty forecasts"
TRIALS = 1000
QUICK_TRIALS = 60

_MONTHS = 36  # The warranty's date limit. Usage is in months at the usual pace.
_USAGE_LIMIT = 40


@dataclass(frozen=True)
class Case:
    """Units were delivered evenly over the last `history` months. The scale gives about `failures` so far."""

    sample: str
    shape: float
    failures: float
    units: int = 300
    history: int = 24
    is_repaired: bool = False
    members: int = 1
    unit_spread: float = 0.0
    """The standard deviation of the logarithm of a factor on each unit's hazard."""


CASES = (
    Case("Constant rate, about 100 failures", 1, 100),
    Case("Wear-out (shape 3), about 50 failures", 3, 50),
    Case("Wear-out (shape 2), about 8 failures in 300 units", 2, 8),
    Case("Early failures (shape 0.5), about 20 failures", 0.5, 20),
    Case("Repaired, shape 1.5, about 200 failures in 40 units", 1.5, 200, units=40, is_repaired=True),
    Case(
        "Repaired, shape 1.5, 40 units whose rates differ widely", 1.5, 200, units=40, is_repaired=True, unit_spread=0.7
    ),
    Case("Shape 1.5, about 30 failures, 9 of 36 months seen", 1.5, 30, history=9),
    Case("Shape 1.5, about 2 failures, often none", 1.5, 2),
    Case("Total of 10 cohorts, shape 1.5, about 60 failures each", 1.5, 60, units=200, members=10),
    Case("Total of 20 cohorts, shape 2, about 4 failures each", 2, 4, units=50, members=20),
)


def simulate(random, trials):
    for case in CASES:
        claims, cost, bounds = _trials(random, case, trials if case.members == 1 else trials // 3)
        yield coverage(
            "Warranty claims", case.sample, (bounds.claims_lower <= claims) & (claims <= bounds.claims_upper)
        )
        is_priced = np.isfinite(cost)
        covered = (bounds.cost_lower <= cost) & (cost <= bounds.cost_upper)
        yield coverage("Warranty cost", case.sample, covered[is_priced])


def _trials(random, case, trials):
    """Return the claims and cost that came in each trial, and their bounds. All trials share the units."""
    pace = random.lognormal(0, 0.3, case.units)
    months = random.uniform(0, case.history, case.units)
    usage = pace * months
    end = np.maximum(np.minimum(pace * _MONTHS, _USAGE_LIMIT), usage)
    scale = ((usage**case.shape).sum() / case.failures) ** (1 / case.shape)
    groups = trials * case.members
    group, unit = np.divmod(np.arange(groups * case.units), case.units)

    item, start, installed_at = np.arange(len(unit)), np.zeros(len(unit)), np.zeros(len(unit))
    factor = random.lognormal(-(case.unit_spread**2) / 2, case.unit_spread, len(unit))
    spells, to_come = [], []
    while item.size:
        born = np.zeros(len(item)) if case.is_repaired else start
        hazard = ((start - born) / scale) ** case.shape + random.exponential(1 / factor[item])
        failure, now = born + scale * hazard ** (1 / case.shape), usage[unit[item]]
        seen = start < now
        installed_at[item[seen]] = born[seen]
        spells.append(np.stack([item, born, start, np.minimum(failure, now), failure <= now])[:, seen])
        goes_on = failure <= end[unit[item]]
        to_come.append(group[item[goes_on & (failure > now)]])
        item, start = item[goes_on], failure[goes_on]
    spells = np.concatenate(spells, axis=1)
    item, born, start, stop, failed = spells[:, np.argsort(spells[0], kind="stable")]
    item, failed, to_come = item.astype(int), failed > 0, np.concatenate(to_come)

    oldest = np.full(groups, usage.max())
    ends = np.arange(3, case.history, 3)
    when = case.history - months[unit[item]] + stop / pace[unit[item]]
    failures, exposure = tabulate_ages(
        (pace * np.maximum(months - (case.history - month), 0) for month in ends),
        group=group[item],
        unit=unit[item],
        installed_at=born,
        entry_age=start - born,
        age=stop - born,
        count=np.ones(len(item)),
        is_age_known=np.ones(len(item), dtype=bool),
        failed_in=np.where(failed, np.searchsorted(ends, when), -1),
        oldest=oldest,
    )
    renewed_share = np.full(groups, float(not case.is_repaired))
    law = fit_ageing(failures.sum(axis=1), exposure.sum(axis=1), oldest=oldest, renewed_share=renewed_share)
    mix = mix_until_limits(group, unit, np.ones(len(unit)), installed_at, usage=usage, left=end - usage, oldest=oldest)
    hazard = law.cumulative_hazard(group[item], start - born, stop - born, np.ones(len(item), dtype=bool))
    over_units = misfit_over_units(law, group, *(np.bincount(item, values, len(unit)) for values in (failed, hazard)))
    outlook = claims_outlook(law, mix, misfit=misfit(law, failures, exposure), over_units=over_units)

    past = group[item[failed]]
    paid, count = random.lognormal(5, 0.8, len(past)), np.bincount(past, minlength=groups)
    mean = np.bincount(past, paid, groups) / np.maximum(count, 1)
    costs = claim_costs(count, mean, np.bincount(past, (paid - mean[past]) ** 2, groups) / np.maximum(count - 1, 1))
    trial = np.arange(groups) // case.members
    bounds = claim_bounds(outlook, costs, total=trial, member=np.arange(groups))

    # Only cohorts with a known cost count towards a cost.
    due = random.lognormal(5, 0.8, len(to_come)) * (count > 0)[to_come]
    cost = np.where(np.bincount(trial, count) > 0, np.bincount(trial[to_come], due, trials), np.nan)
    return np.bincount(trial[to_come], minlength=trials), cost, bounds
