import numpy as np
import pytest
from scipy import stats

from failflow.models.analogues import Counts, Lives, Values, select_analogues
from failflow.models.compare import compare_samples

NEW = np.array([1.2, 1.9, 2.3, 2.4, 2.8, 3.1, 3.3])
WIDE = np.array([0.6, 1.0, 3.9, 4.4, 5.2, 6.8, 7.5, 9.1])


@pytest.mark.parametrize(("test", "splits"), [("cucconi", 53), ("lepage", 45)])
def test_p_values_are_those_of_full_enumeration_and_only_analogues_are_pooled(test, splits):
    alike = np.array([1.3, 2.0, 2.2, 2.5, 2.7, 3.0, 3.4])
    found = select_analogues(Values(NEW), [Values(WIDE), Values(alike)], test=test)
    assert found.verdict.tolist() == ["differs", "analogue"]
    assert (found.p_value[0], found.adjusted_p_value[0]) == pytest.approx((splits / 6435, 2 * splits / 6435))
    assert (found.pooled.value, found.pooled.size, found.own.value) == pytest.approx(
        (np.mean([NEW, alike]), 14, NEW.mean())
    )
    interval = stats.ttest_ind(np.log(NEW), np.log(alike), equal_var=False).confidence_interval(0.9)
    assert (found.ratio_lower[1], found.ratio_upper[1]) == pytest.approx(np.exp(interval))


def test_a_test_that_could_find_nothing_accepts_nothing():
    assert select_analogues(Values(NEW[:2]), [Values(NEW[2:5] * 50)]).verdict == ["cannot-tell"]
    assert select_analogues(Values(NEW), [Values(NEW * 1.01)], tolerable_ratio=1.1).verdict == ["cannot-tell"]
    assert select_analogues(Counts(np.zeros(1), np.ones(1)), [Counts(np.zeros(1), np.ones(1))]).verdict == [
        "cannot-tell"
    ]


def test_the_detectable_ratio_is_found_four_times_in_five():
    random = np.random.default_rng(0)

    def sample(size):
        values = random.normal(size=size)
        return Values(np.exp(0.4 * (values - values.mean()) / values.std(ddof=1)))

    [ratio] = select_analogues(sample(12), [sample(25)]).detectable_ratio
    label = np.tile(np.repeat([0, 1], [12, 25]), 300)
    values = random.lognormal(0, 0.4, label.size) * np.where(label == 0, ratio, 1)
    tests = compare_samples(values, label=label, group=np.repeat(np.arange(300), 37), tests=["cucconi"])
    assert (tests.p_value <= 0.05).mean() == pytest.approx(0.8, abs=0.07)


def test_suspensions_are_not_dropped():
    """The new product has run a short time, so its failures are all young though its law is the same."""
    random = np.random.default_rng(1)
    young, old = (
        Lives(np.minimum(life, end), life < end, np.zeros(300), np.ones(300))
        for life, end in ((100 * random.weibull(2, 300), end) for end in (30, 300))
    )
    assert select_analogues(Values(young.age[young.failed]), [Values(old.age[old.failed])]).verdict == ["differs"]
    found = select_analogues(young, [old])
    assert found.verdict == ["analogue"]
    assert found.pooled.lower < stats.weibull_min(2, scale=100).ppf(0.1) < found.pooled.upper
    events = (young.failed.sum() + (old.age < 30).sum()) / 4
    assert found.detectable_ratio == pytest.approx([np.exp(2.80 / np.sqrt(events))], rel=0.01)


def test_rates_get_the_conditional_binomial_test():
    new, *others = (
        Counts(np.array([failures]), np.array([exposure])) for failures, exposure in ((5, 1e3), (40, 9e3), (90, 3e3))
    )
    found = select_analogues(new, others)
    assert found.verdict.tolist() == ["analogue", "differs"]
    assert (found.pooled.value, found.p_value[1]) == pytest.approx((45 / 1e4, 2 * stats.binom.cdf(5, 95, 0.25)))
