import math

import numpy as np
import pytest
from scipy import stats

from failflow.models.demonstration import percentile_life
from failflow.models.unsolvable import Unsolvable


@pytest.mark.parametrize(
    ("items", "failures", "duration", "printed", "exact", "lower"),
    [
        (1, 0, 10_000, 1519, 1520.0309, 457.5749056),
        (10, 1, 10_000, 5947, 5950.8654, 2565.072484),
        (1, 0, 10, 1.519, 1.5200309, 0.4575749056),
    ],
)
def test_mikhailov_s_examples(items, failures, duration, printed, exact, lower):
    found = percentile_life(0.9, 0.9, items=items, failures=failures, duration=duration)
    assert found.life == pytest.approx(printed, rel=1e-3)  # The paper cuts -ln 0.9 to 0.1053.
    assert (found.life, found.life_lower) == pytest.approx((exact, lower), rel=5e-8)


def test_mikhailov_s_comparators():
    one = percentile_life(0.9, 0.9, failures=1, exposure=100_000)
    assert (one.by_failures, one.by_failures_plus_one) == pytest.approx((10536.0516, 5268.0258))
    none = percentile_life(0.9, 0.9, failures=0, exposure=10_000)
    assert (none.by_chi_square, none.life_lower, none.life) == pytest.approx((778.849, 457.5749056, 1520.0309))
    assert math.isnan(none.by_failures)


@pytest.mark.parametrize(
    ("items", "failures", "duration", "share", "expected"),
    [
        (20, 0, 1000, 0.95, (0.03406367108, 28853.90082, 1480.011629)),
        (5, 2, 2000, 0.9, (0.5, 2885.390082, 304.0061869)),
        (50, 3, 8760, 0.99, (0.07294975351, 115647.3635, 1162.294843)),
        (10**9, 0, 1, 0.5, (math.log(2) / 1e9, 1e9 / math.log(2), 1e9)),
    ],
)
def test_values_from_bisection_on_the_binomial_sum(items, failures, duration, share, expected):
    found = percentile_life(share, 0.9, items=items, failures=failures, duration=duration)
    assert 1 - found.survival == pytest.approx(expected[0], rel=1e-8, abs=1e-15)
    assert (found.scale, found.life) == pytest.approx(expected[1:], rel=1e-8)


def test_an_exposure_gives_the_chi_square_bounds():
    found = percentile_life(0.8, 0.95, failures=3, exposure=500)
    expected = -1000 * math.log(0.8) / stats.chi2.ppf([0.5, 0.95, 0.05], [8, 8, 6])
    assert (found.life, found.life_lower, found.life_upper) == pytest.approx(expected)


@pytest.mark.parametrize("shape", [0.5, 1, 3])
def test_each_bound_covers_at_every_scale(shape):
    counts = np.arange(12)
    found = [percentile_life(0.9, 0.9, items=12, failures=count, duration=1, shape=shape) for count in counts]
    lower, upper = np.array([(own.life_lower, own.life_upper) for own in found]).T
    law = stats.weibull_min(shape, scale=np.geomspace(0.8, 2000, 3000)[:, None])
    chances, life = stats.binom.pmf(counts, 12, law.cdf(1)), law.ppf(0.1)
    for misses in (lower > life, upper < life):
        assert 0.09 < (chances * misses).sum(axis=1).max() <= 0.1


def test_withdrawn_items_leave_both_bounds_safe():
    random, life, misses = np.random.default_rng(1), -math.log(0.9), []
    for _ in range(500):
        ages, leaving = random.exponential(size=60), random.exponential(size=60)
        failures, lasted = (ages < np.minimum(leaving, 0.5)).sum(), (np.minimum(ages, leaving) > 0.5).sum()
        test = {"items": failures + lasted, "failures": failures, "withdrawn": 60 - failures - lasted}
        found = percentile_life(0.9, 0.9, duration=0.5, **test)
        misses.append((found.life_lower > life, found.life_upper < life))
    assert (np.mean(misses, axis=0) < 0.1).all()


@pytest.mark.parametrize(
    ("changes", "argument"),
    [
        ({"failures": 5}, "failures"),
        ({"failures": 6}, "failures"),
        ({"failures": 0.5}, "failures"),
        ({"items": 0}, "items"),
        ({"duration": 0}, "duration"),
        ({"duration": None}, "duration"),
        ({"surviving_share": 90}, "surviving_share"),
        ({"confidence": 0.1}, "confidence"),
        ({"exposure": 39}, "exposure"),
        ({"exposure": 51}, "exposure"),
        ({"items": None, "exposure": 45, "shape": 2}, "shape"),
    ],
)
def test_refusals(changes, argument):
    with pytest.raises(Unsolvable) as refused:
        percentile_life(
            **{"surviving_share": 0.9, "confidence": 0.9, "items": 5, "failures": 1, "duration": 10} | changes
        )
    assert refused.value.argument == argument
