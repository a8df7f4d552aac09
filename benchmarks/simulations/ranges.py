"""The ranges that studies get from the warehouse's estimates."""

from collections.abc import Iterator

import numpy as np

from failflow.models.life import Law, fit_weibull
from failflow.models.maintenance import age_replacement_cost_rate
from failflow.models.rates import rate_bounds
from failflow.models.repair import failure_histories, fit_kijima
from failflow.models.uncertainty import Uncertain, carry, kijima_contour, law_contour
from simulations import Finding, coverage

TITLE = "Ranges in studies"
TRIALS = 500
QUICK_TRIALS = 40

_TRUE = Law(2.5, 1.0)


def simulate(random: np.random.Generator, trials: int) -> Iterator[Finding]:
    def figures(law: Law) -> list[float]:
        return [law.mean, age_replacement_cost_rate(0.5, law.shape, law.scale, failure_cost=5, preventive_cost=1)]

    for size, end, sample in ((12, 1.1, "12 lives, about 9 failed"), (400, 0.3, "400 lives, about 19 failed")):
        lives = random.weibull(_TRUE.shape, (trials, size))
        ages, failed = np.minimum(lives, end), lives < end
        fit, covered = fit_weibull(ages.ravel(), failed.ravel(), group=np.repeat(np.arange(trials), size)), []
        for trial in np.flatnonzero(fit.status == "ok"):
            law = Law(fit.shape[trial], fit.scale[trial])
            lower, upper = carry(figures, Uncertain(law, law_contour(law, ages[trial], failed[trial])))
            if not np.isnan(lower).any():
                covered.append((lower <= figures(_TRUE)) & (figures(_TRUE) <= upper))
        for subject, column in zip(("Mean life", "Cost rate of an interval"), np.array(covered).T, strict=True):
            yield coverage(subject, sample, column)

    covered = []
    for counts in random.poisson([4, 10, 30], (4 * trials, 3)):
        if counts.all():
            found = rate_bounds(counts, [4, 10, 30])
            rates = (
                Uncertain(rate, tuple(ends))
                for rate, *ends in zip(found.rate, found.rate_lower, found.rate_upper, strict=True)
            )
            lower, upper = carry(lambda *rates: sum(rates), *rates)
            covered.append(lower <= 3 <= upper)
    yield coverage("Sum of three rates", "4, 10 and 30 failures expected", covered)
    yield coverage(
        "Hazard after a repair, from a Kijima fit", "40 items, about 120 failures", list(_kijima(random, trials // 2))
    )


def _kijima(random: np.random.Generator, trials: int) -> Iterator[bool]:
    def hazard(fit: tuple[Law, float]) -> float:
        return float(fit[0].hazard(1.5 * fit[1] + 0.3))

    for _ in range(trials):
        ages = np.zeros((1, 40))
        while ages[-1].min() < 2.2:
            kept = 0.4 * ages[-1]
            ages = np.vstack([ages, ages[-1] - kept + (kept**2.5 + random.exponential(size=40)) ** 0.4])
        is_seen = (ages > 0) & (ages < 2.2)
        histories = failure_histories(np.full(40, 2.2), np.nonzero(is_seen)[1], ages[is_seen])
        if (fit := fit_kijima(histories, model="kijima-1")).status[0] == "ok":
            law, q = Law(fit.shape[0], fit.scale[0]), fit.q[0]
            lower, upper = carry(hazard, Uncertain((law, q), kijima_contour(histories, model="kijima-1", law=law, q=q)))
            yield lower <= hazard((_TRUE, 0.4)) <= upper
