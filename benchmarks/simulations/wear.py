"""Wear rates and remaining lives. Rates are lognormal, though the model takes them as normal."""

from collections.abc import Iterator

import numpy as np

from failflow.models.wear import fit_wear
from failflow.wording import counted
from simulations import Finding, coverage, level

TITLE = "Wear"
TRIALS = 2000
QUICK_TRIALS = 200

_LIMIT = 1.5
_BENT = "The model is a straight line; `bend` warns"


def simulate(random: np.random.Generator, trials: int) -> Iterator[Finding]:
    for parts, readings, spread, error, walk, is_from_new, power in (
        (4, 3, 0.25, 0.02, 0, True, 1),
        (30, 1, 0.25, 0.02, 0, True, 1),
        (30, 4, 0.25, 0.02, 0, True, 1),
        (30, 4, 0.5, 0.1, 0.1, True, 1),
        (15, 8, 0.25, 0.005, 0.1, True, 1),
        (30, 4, 0.25, 0.02, 0, False, 1),
        (30, 4, 0.25, 0.02, 0, True, 1.3),
    ):
        size = (trials * parts, readings)
        rate, age = random.lognormal(0, spread, size[0]), np.sort(random.uniform(0.1, 0.7, size))
        true = (rate[:, None] * age) ** power + walk * (
            random.normal(size=size) * np.sqrt(np.diff(age, prepend=0))
        ).cumsum(axis=1)
        fit = fit_wear(
            age.ravel(),
            (true + random.normal(0, error, size)).ravel(),
            path=np.repeat(np.arange(size[0]), readings),
            is_from_new=is_from_new,
            group=np.arange(size[0]) // parts,
        )
        left = np.maximum(_LIMIT - true[:, -1], 1e-9)
        # A random walk with drift first reaches a level after an inverse Gaussian time.
        life = age[:, -1] + random.wald(left / rate, (left / walk) ** 2) if walk else _LIMIT ** (1 / power) / rate
        _, lower, upper = fit.age_at(_LIMIT)
        # One part of each cohort, so that the trials are independent.
        is_trial = (np.arange(size[0]) % parts == 0) & (fit.status == "ok") & (true[:, -1] < _LIMIT)
        sample = (
            f"{parts} parts with {counted(readings, 'reading')}, rates ±{spread:.0%}, "
            f"error {error / _LIMIT:.1%} of the limit"
        )
        sample += (
            ", a random walk" * bool(walk) + ", ages unknown" * (not is_from_new) + ", wear speeds up" * (power > 1)
        )
        yield coverage(
            "Life of a part", sample, ((lower <= life) & (life <= upper))[is_trial], limit=_BENT * (power > 1)
        )
        if power == 1:
            mean, is_bounded = np.exp(spread**2 / 2), ~np.isnan(fit.mean_rate_lower)
            yield coverage(
                "Mean wear rate", sample, ((fit.mean_rate_lower <= mean) & (mean <= fit.mean_rate_upper))[is_bounded]
            )
        if power == 1 and readings > 3 and is_from_new:
            yield level("Bend", sample, fit.bend != "", stated=0.01)
