"""Does the advice pay? python benchmarks/advice.py

A simulated fleet runs for four years, and failflow advises from those records. The same fleet then runs twelve more
under each policy. The exit status is 1 if the advice costs more than running to failure or than today's practice.
"""

import sys
from collections.abc import Iterator

import numpy as np
from simulations._advised import PERIOD_DAYS, UNITS, Cohort, advised_fleet

FUTURE_DAYS = 4383
POLICIES = ("today", "advice", "optimum")


def relative_costs(cohort: Cohort, seed: int) -> list[float]:
    """Each policy's cost in the years that follow, and last that of running to failure. All share their luck."""
    costs = []
    for interval in (cohort.interval, cohort.advised, cohort.best, np.inf):
        failures, renewals = cohort.future(np.random.default_rng(seed), interval, FUTURE_DAYS)
        costs.append((failures * cohort.failure_cost + renewals) / cohort.cost_rate(np.inf))
    return costs


def compare(cohorts: list[Cohort]) -> Iterator[tuple[str, list[Cohort], dict[str, float]]]:
    """Cohorts count alike, whatever their costs."""
    for family in dict.fromkeys(cohort.family for cohort in cohorts):
        for product, units in UNITS.items():
            some = [cohort for cohort in cohorts if (cohort.family, cohort.product) == (family, product)]
            *costs, never = np.sum([relative_costs(cohort, seed) for seed, cohort in enumerate(some)], axis=0)
            yield f"{family}, {units} parts", some, dict(zip(POLICIES, np.array(costs) / never, strict=True))


def main() -> int:
    cohorts, work = advised_fleet(np.random.default_rng(1), 200, ("weibull", "lognormal"))
    print("Cost over twelve years, with running to failure as 100. Harmed: the advice costs over 5% more than that.")
    print(f"{'':22}{'failures':>9}{'advised':>9}{'today':>8}{'advice':>8}{'optimum':>9}{'harmed':>8}")
    pays = True
    for name, some, costs in compare(cohorts):
        failures = np.median([cohort.advice["failures"] for cohort in some])
        advised = np.mean([cohort.advice["policy"] == "preventive" for cohort in some])
        harmed = np.mean([cohort.cost_rate(cohort.advised) > 1.05 * cohort.cost_rate(np.inf) for cohort in some])
        today, advice, optimum = (100 * costs[policy] for policy in POLICIES)
        print(f"{name:22}{failures:9.0f}{advised:9.0%}{today:8.1f}{advice:8.1f}{optimum:9.1f}{harmed:8.1%}")
        pays &= advice < min(100, today)
    for family in ("weibull", "lognormal"):
        stated = true = 0.0
        for cohort in (cohort for cohort in cohorts if cohort.family == family):
            due = work.filter(product=cohort.product, component=cohort.name)
            ages = due["age"].to_numpy()
            stated += due["failure_chance"].sum()
            true += (1 - cohort.law.sf(ages + PERIOD_DAYS) / cohort.law.sf(ages)).sum()
        print(
            f"Work list, {family}: {stated:,.0f} failures stated for the next period, and {true:,.0f} truly expected."
        )
    return int(not pays)


if __name__ == "__main__":
    sys.exit(main())
