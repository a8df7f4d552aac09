"""The steps `maintenance` and `spares`, from files, with each cohort as a trial."""

from collections.abc import Iterator

import numpy as np

from simulations import Finding, coverage
from simulations._advised import LEAD_TIME_DAYS, UNITS, advised_fleet

TITLE = "Savings and spares"
TRIALS = 400
QUICK_TRIALS = 40


def simulate(random: np.random.Generator, trials: int) -> Iterator[Finding]:
    cohorts, _ = advised_fleet(random, trials, ("weibull", "lognormal", "repaired"))
    for family, lives in (
        ("weibull", "Weibull lives"),
        ("lognormal", "Lognormal lives"),
        ("repaired", "Minimal repair"),
    ):
        for product, units in UNITS.items():
            some = [cohort for cohort in cohorts if (cohort.family, cohort.product) == (family, product)]
            sample = f"{lives}, {units} parts for up to 4 years"
            for name, subject in (
                ("saving", "Saving against running to failure"),
                ("saving_against_current", "Saving against today"),
            ):
                covered = []
                for cohort in (cohort for cohort in some if cohort.advice[f"{name}_lower"] is not None):
                    other = cohort.interval if name != "saving" else cohort.advice["saving_horizon"] or np.inf
                    true = 1 - cohort.cost_rate(cohort.advised) / cohort.cost_rate(other)
                    covered.append(
                        cohort.advice[f"{name}_lower"] - 1e-4 <= true <= cohort.advice[f"{name}_upper"] + 1e-4
                    )
                if covered:
                    yield coverage(subject, sample, covered)
            if family != "repaired":
                is_enough = [
                    sum(cohort.future(random, cohort.interval, LEAD_TIME_DAYS))
                    <= cohort.stock["stock"] + cohort.stock["overdue"]
                    for cohort in some
                ]
                yield coverage("Stock, against the demand of a lead time", sample, is_enough, stated=0.95)
