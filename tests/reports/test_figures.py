import math

import numpy as np
import pytest

from failflow.reports.figures import as_given, estimate, expected_count, percent, rate_unit


@pytest.mark.parametrize(
    ("figures", "text"),
    [
        ((25_000, 10_924.8, 73_189.4), "25,000 (11,000 to 73,000)"),
        ((306_987, 295_480, 319_020), "307,000 (295,000 to 319,000)"),
        ((0.9317, 0.7069, 1.152), "0.93 (0.71 to 1.15)"),
        ((99.96321, 99.96218, 99.96433), "99.9632 (99.9622 to 99.9643)"),
        ((5.41e7, 2.832e6, 7.615e15), "54,000,000 (2,800,000 to 7.6 × 10¹⁵)"),
        ((1.197, 0, None), "1.2 (0 to no limit)"),
        ((0, 0, 0.4375), "0 (0 to 0.44)"),
        ((math.inf, 2.286, math.inf), "at least 2.3"),
        ((4.0812, None, None), "4.08"),
    ],
)
def test_digits_follow_the_bounds(figures, text):
    assert str(estimate(*figures)) == text


def test_a_bound_is_never_rounded_onto_or_across_what_it_is_judged_by():
    assert estimate(1.9, 1.004, 2.9, apart_from=1).bounds == "1.004 to 2.9"
    random = np.random.default_rng(1)
    for _ in range(500):
        value = 10 ** random.uniform(-2, 8)
        lower, upper = value * random.uniform(0.1, 1), value * random.uniform(1, 5)
        target = lower * (1 + random.normal() * 1e-3)
        written = estimate(value, lower, upper, apart_from=target).bounds.split(" to ")[0]
        assert (float(written.replace(",", "")) > target) == (lower > target)


def test_small_and_large_shares_and_counts_do_not_read_as_none_or_all():
    assert [percent(share) for share in (0, 0.0003, 0.587, 0.998, 1)] == ["0%", "0.03%", "59%", "over 99%", "100%"]
    assert [expected_count(count) for count in (0, 0.01, 5.37, 1234.5)] == ["0", "under 0.1", "5.4", "1,234"]


def test_a_target_keeps_its_digits():
    assert [as_given(target) for target in (498_527_216, 2.5, 400_000.0)] == ["498,527,216", "2.5", "400,000"]


def test_rates_get_a_readable_unit():
    assert rate_unit(0.3, "days") == (1, "per day")
    assert rate_unit(3e-6, "km") == (1e6, "per million km")
