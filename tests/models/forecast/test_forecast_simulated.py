"""Choice and coverage on simulated series. With `pytest -s` this prints the table in the docs."""

import numpy as np
import pytest

from failflow.models.forecast import forecast_failures

SERIES = 500


def simulate(kind, months, count):
    random = np.random.default_rng(2024)
    month = np.arange(months + 36)
    exposure = np.ones((SERIES, len(month)))
    season = 1 + 0.6 * np.cos(2 * np.pi * (month + random.integers(12, size=(SERIES, 1))) / 12)
    rate = {
        "constant": 1,
        "seasonal": season,
        "rising": 0.5 + month / 60,
        "falling": 1.6 * np.exp(-month / 50),
        "overdispersed": random.gamma(5, 1 / 5, exposure.shape),
    }[kind]
    return random.poisson(count * rate * exposure), exposure


@pytest.mark.parametrize("count", [5, 30])
@pytest.mark.parametrize("months", [36, 60])
@pytest.mark.parametrize("kind", ["constant", "seasonal", "rising", "falling", "overdispersed"])
def test_ninety_percent_intervals_cover_and_the_right_method_is_chosen(kind, months, count):
    failures, exposure = simulate(kind, months, count)
    past, actual = slice(months), failures[:, months:]
    result = forecast_failures(
        failures[:, past], exposure[:, past], exposure[:, months:], items=1000 * exposure[:, past]
    )

    covered = (result.lower <= actual) & (actual <= result.upper)
    constant = np.mean(result.method == "constant-rate")
    naive_error = np.abs(failures[:, months - 12 : months - 9] - actual[:, :3]).mean()
    share = np.abs(result.failures - actual)[:, :3].mean() / naive_error
    print(
        f"\n| {kind} | {months} | {count} | {1 - constant:.0%} | {share:.2f} "
        f"| {covered[:, :3].mean():.0%} | {covered[:, 3:12].mean():.0%} | {covered[:, 24:].mean():.0%} |"
    )

    # Whole-number bounds on two or three failures a month cannot be as tight as their level.
    assert 0.87 <= covered[:, :3].mean() <= (0.95 if actual[:, :3].mean() > 3 else 0.97)
    assert share < 1
    if kind in ("constant", "overdispersed"):
        assert constant > 0.94
    elif kind == "seasonal" or count == 30:
        assert constant < 0.15


@pytest.mark.parametrize("months_ago", [2, 4, 8])
def test_bounds_mostly_hold_after_the_rate_has_just_doubled(months_ago):
    mean = np.where(np.arange(51) < 48 - months_ago, 15, 30)
    failures = np.random.default_rng(0).poisson(mean, (SERIES, 51))
    result = forecast_failures(failures[:, :48], np.ones((SERIES, 48)), np.ones((SERIES, 3)))
    covered = np.mean((result.lower <= failures[:, 48:]) & (failures[:, 48:] <= result.upper))
    print(f"\ndoubled {months_ago} months ago: forecast {result.failures.mean():.0f}, covered {covered:.0%}")
    assert covered > 0.7
