import numpy as np
import pytest
from numpy.testing import assert_allclose

from failflow.models.rates import estimate_availability, estimate_repair_times, rate_bounds, verdict

GROUPS = 4000
# Each has mean 1.
LAWS = {
    "normal": lambda random, size: random.normal(1, 0.1, size),
    "exponential": lambda random, size: random.exponential(1, size),
    "lognormal": lambda random, size: random.lognormal(-0.5, 1, size),
}


def test_worked_example_of_four_repairs():
    repairs = estimate_repair_times([2, 3, 5, 6])
    result = estimate_availability(rate_bounds([4], [100_000]), repairs, hours_per_usage=1)
    assert repairs.mean[0] == 4
    assert_allclose(result.availability, 0.99984003, atol=5e-9)
    in_days = estimate_availability(rate_bounds([4], [100_000 / 24]), repairs, hours_per_usage=24)
    assert_allclose([in_days.lower, in_days.upper], [result.lower, result.upper], rtol=1e-12)


def test_samples_without_bounds_say_why():
    repairs = estimate_repair_times([5, 0.1, 0.1, 0.1, 0, 0, 1, 2, 1, 2], group=[1, 2, 2, 2, 3, 3, 4, 4, 5, 5])
    assert repairs.status.tolist() == ["no-repairs", "one-repair", "no-spread", "no-spread", "ok", "ok"]
    assert_allclose(repairs.mean, [np.nan, 5, 0.1, 0, 1.5, 1.5])
    assert np.isnan([repairs.lower[:4], repairs.upper[:4]]).all()
    rates = rate_bounds([1, 1, 3, 2, 0, 2], 95)
    result = estimate_availability(rates, repairs, hours_per_usage=[1, 1, 1, 1, 1, np.nan])
    assert result.status.tolist() == [*repairs.status[:4], "no-failures", "unknown-pace"]
    assert_allclose(result.availability[[0, 1, 3, 4, 5]], [np.nan, 0.95, 1, np.nan, np.nan])
    assert np.isnan([result.lower, result.upper]).all()


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("size", [2, 5, 10, 30, 200])
def test_bounds_cover_the_mean_of_skewed_times(law, size):
    hours = LAWS[law](np.random.default_rng(3), GROUPS * size)
    result = estimate_repair_times(hours, group=np.arange(hours.size) // size)
    assert 0.87 < np.mean((result.lower <= 1) & (result.upper >= 1)) < 0.95


@pytest.mark.parametrize("expected", [5, 100])
def test_bounds_cover_availability(expected):
    random = np.random.default_rng(4)
    failures = random.poisson(expected, GROUPS)
    group = np.repeat(np.arange(GROUPS), failures)
    repairs = estimate_repair_times(LAWS["lognormal"](random, group.size), group=group, groups=GROUPS)
    result = estimate_availability(rate_bounds(failures, 99 * expected), repairs, hours_per_usage=1)
    assert 0.885 < np.mean(((result.lower <= 0.99) & (result.upper >= 0.99))[result.status == "ok"]) < 0.97


def test_verdicts():
    lower, upper = [10, 5, 5, 12, 5, np.nan, 1], [20, 9, 10, np.nan, np.nan, np.nan, 2]
    target = [10] * 6 + [np.nan]
    open_ = "undecided"
    assert verdict(lower, upper, target, goal="at-least").tolist() == ["met", "not-met", open_, "met", open_, open_, ""]
    assert verdict(lower, upper, target, goal="at-most").tolist() == [open_, "met", "met", "not-met", open_, open_, ""]


def test_misuse_is_named():
    with pytest.raises(ValueError, match="hours must be finite"):
        estimate_repair_times([1, np.nan])
    with pytest.raises(ValueError, match="same level"):
        estimate_availability(rate_bounds([1], [1], level=0.8), estimate_repair_times([1]), hours_per_usage=1)
    with pytest.raises(ValueError, match="goal"):
        verdict(1, 2, 3, goal="above")
