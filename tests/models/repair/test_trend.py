import numpy as np
import pytest
from scipy import stats

from failflow.models.repair import failure_histories, laplace_test, military_handbook_test

both = pytest.mark.parametrize("test", [laplace_test, military_handbook_test])


def test_halfbeak(recurrences, from_lists):
    histories = from_lists(recurrences("halfbeak/halfbeak.csv"))
    laplace, handbook = laplace_test(histories), military_handbook_test(histories)
    assert laplace.statistic[0] == pytest.approx(7.5960, abs=5e-5)
    assert (handbook.statistic[0], handbook.degrees_of_freedom[0]) == pytest.approx((51.444, 142), abs=5e-4)
    assert handbook.poisson_p_value[0] == pytest.approx(2 * stats.chi2.cdf(51.444, 142), rel=1e-3, abs=0)
    assert laplace.trend[0] == handbook.trend[0] == "rising"


def test_each_unit_has_its_own_window_and_a_closing_failure_is_left_out():
    histories = failure_histories([10, 8, 50], [0, 0, 1, 1, 1], [6, 9, 5, 7, 8], entry_age=[0, 4, 0])
    assert laplace_test(histories).statistic[0] == pytest.approx((1 + 4 - 1 + 1) / np.sqrt((200 + 32) / 12))
    handbook = military_handbook_test(histories)
    assert handbook.statistic[0] == pytest.approx(2 * np.log(10 / 6 * 10 / 9 * 4 / 1 * 4 / 3))
    assert (handbook.degrees_of_freedom[0], handbook.failures[0], handbook.units[0]) == (8, 4, 2)


def test_a_failure_on_every_day_is_no_trend():
    histories = failure_histories([10], [0] * 10, [0.5, *range(1, 10)])
    assert laplace_test(histories, resolution=1).statistic[0] == pytest.approx(0, abs=1e-12)
    assert military_handbook_test(histories, resolution=1).statistic[0] == pytest.approx(20)


@both
def test_a_common_trend_does_not_pass_for_dispersion(test):
    ages = np.random.default_rng(1).random(600) ** np.repeat([1 / 2, 2], 300)
    found = test(failure_histories(np.ones(20), np.arange(600) // 30, ages, group=np.arange(20) // 10))
    assert found.trend.tolist() == ["rising", "falling"]


@both
def test_five_bursts_are_not_thirty_pieces_of_evidence(test):
    ages = np.add.outer([20, 60, 75, 90, 95], np.linspace(0, 0.5, 6)).ravel()
    found = test(failure_histories([100], [0] * 30, ages))
    assert found.poisson_p_value[0] < 0.05 < found.p_value[0]


@both
def test_few_failures_cannot_tell(test):
    found = test(failure_histories([10, 10], [0, 0, 0], [9.7, 9.8, 9.9], group=[0, 1]))
    assert found.trend.tolist() == ["cannot-tell"] * 2
    assert np.isnan(found.p_value).all()


@both
def test_the_unit_of_age_does_not_matter(test, untidy):
    scaled = {name: values * 1e9 if name.endswith("age") else values for name, values in untidy.items()}
    assert test(failure_histories(**scaled)).p_value == pytest.approx(test(failure_histories(**untidy)).p_value)
