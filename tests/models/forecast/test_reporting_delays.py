import numpy as np
import pytest
from scipy import stats

from failflow.models.forecast import chain_ladder, final_counts

DELAYS = np.array([0.2, 0.4, 0.25, 0.1, 0.05])


def test_shares_are_right_although_a_growing_fleet_shows_mostly_short_delays():
    triangle = 1e9 * 0.7 ** np.arange(8)[:, None] * DELAYS
    np.testing.assert_allclose(chain_ladder([triangle]).share[0], np.r_[DELAYS.cumsum(), 1, 1, 1], rtol=1e-6)


def test_growth_is_the_ratio_of_column_sums_with_one_failure_added():
    share = chain_ladder([[[5, 99, 99], [10, 6, 99], [9, 4, 2]]]).share[0]
    np.testing.assert_allclose(share, [20 / 30 * 14 / 16, 14 / 16, 1])


def test_only_the_last_twelve_months_of_reports_count():
    triangle = np.tile([800.0, 200.0], (30, 1))
    triangle[13:] = [100, 900]
    assert chain_ladder([triangle]).share[0, 0] == pytest.approx(0.8, abs=1e-3)


@pytest.mark.parametrize("evenness", [1e6, 40])
def test_variance_is_that_of_a_new_month_around_the_estimate(evenness):
    random = np.random.default_rng(0)
    early = random.beta(0.6 * evenness, 0.4 * evenness, (3000, 14))
    first = random.binomial(100, early)
    result = chain_ladder(np.stack([first, 100 - first], axis=2))
    # Left at 0 where it comes out negative, the months' own variance errs upwards.
    ratio = result.relative_variance[:, 0].mean() / np.var(early[:, 0] / result.share[:, 0])
    assert 0.9 < ratio < (1.15 if evenness < 100 else 3.5)


def test_no_reports_leave_every_month_whole():
    assert np.all(chain_ladder(np.zeros((2, 5, 3))).share == 1)


def test_final_counts_match_the_negative_binomial():
    result = final_counts([0, 7, 300, 5, 5], [0.5, 0.5, 0.8, 1, 0.05])
    np.testing.assert_allclose(result.failures, [0, 14, 375, 5, np.nan])
    reported = np.array([0, 7, 300])
    np.testing.assert_array_equal(result.upper[:3], reported + stats.nbinom.ppf(0.95, reported + 0.5, [0.5, 0.5, 0.8]))
    assert (result.lower[3], result.upper[3]) == (5, 5)


def test_misuse_is_refused():
    with pytest.raises(ValueError, match="triangle"):
        chain_ladder([[1, 2]])
    with pytest.raises(ValueError, match="between 0 and 1"):
        final_counts(3, 1.5)
