"""Simulated error rates of the Weibull bounds. Run this file as a script for the table in docs/methods/life.md."""

import numpy as np
import pytest

from failflow.models.life import fit_weibull

DESIGNS = [
    "3 lives, all failed",
    "10 lives, all failed",
    "50 lives, stopped at the 3rd failure",
    "50 lives of mixed ages, about 5 failures",
    "50 late entries, about 5 failures",
    "100 lives of mixed ages, about 37 failures",
]


def fit_samples(design, samples, **options):
    """Fit samples of true shape 1 and scale 1. A power of age gives any other law, with the same error rates."""
    random, number = np.random.default_rng(1), DESIGNS.index(design)
    life = random.exponential(size=(samples, int(design.split()[0])))
    spread = random.random(life.shape)
    watched = [np.inf, np.inf, np.sort(life)[:, 2:3], 0.21 * spread, 0.105, spread][number]
    entry_age = 2 * spread * ("late" in design)
    age = entry_age + np.minimum(life, watched)
    group = np.repeat(np.arange(samples), life.shape[1])
    return fit_weibull(age.ravel(), (life <= watched).ravel(), entry_age=entry_age.ravel(), group=group, **options)


def rates(fit):
    """Among the fitted samples: false wear-out, and coverage of the shape and of the scale."""
    outcomes = [
        fit.shape_lower > 1,
        (fit.shape_lower <= 1) & (fit.shape_upper >= 1),
        (fit.scale_lower <= 1) & (fit.scale_upper >= 1),
    ]
    return [outcome[fit.status == "ok"].mean() for outcome in outcomes]


@pytest.mark.parametrize("design", DESIGNS)
def test_wear_out_holds_its_level_and_bounds_cover(design):
    samples = 3000
    false_wear_out, shape_coverage, scale_coverage = rates(fit_samples(design, samples))
    assert false_wear_out < 0.05 + 3 * np.sqrt(0.05 * 0.95 / samples)
    assert 0.9 - 3 * np.sqrt(0.9 * 0.1 / samples) < shape_coverage < 0.96
    # The scale's cut is approximate: it falls short by two points where a test stops at an early failure.
    assert 0.865 < scale_coverage < 0.97


if __name__ == "__main__":
    for name in DESIGNS:
        plain = rates(fit_samples(name, 20_000, bounds_method="likelihood-ratio"))[0]
        print(f"| {name} |", *(f"{rate:.1%} |" for rate in [plain, *rates(fit_samples(name, 20_000))]))
