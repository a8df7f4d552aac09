import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from failflow.models.compare import compare_rates
from failflow.models.compare.seasons import season_ratio, widened

pytestmark = pytest.mark.filterwarnings("error")

MONTH = np.arange(40)
AFTER = (MONTH >= 36) * 1.0


def test_a_season_is_told_from_a_step_and_a_trend():
    season, rest = np.exp(0.6 * np.cos(np.pi * MONTH / 6)), 1e4 * np.exp(0.03 * MONTH - AFTER)
    exposure = np.ones((4, 40))
    exposure[3, :20] = 0
    ratio, variance = season_ratio(np.array([season * rest, rest, 0 * rest, season * rest]), exposure, AFTER)
    truth = np.average(season, weights=rest * AFTER) / np.average(season, weights=rest * (1 - AFTER))
    assert_allclose(ratio, [truth, 1, 1, 1], rtol=1e-4)
    assert (variance > 0).tolist() == [True, False, False, False]


def test_sparse_and_lopsided_months_give_finite_figures():
    failures = np.zeros((3, 40))
    failures[0, 5], failures[1, ::12], failures[2, :36] = 500, 40, 3
    assert np.isfinite(np.log(season_ratio(failures, np.ones((3, 40)), AFTER)[0])).all()


def test_widening_adds_a_variance_to_that_of_the_log():
    plain = compare_rates([21000, 20000, 0, 9, 5, 1, 9, 0], np.ones(8), label=[0, 1] * 4, group=np.arange(8) // 2)
    result = widened(plain, np.array([2e-4, 0.1, 0, 0.1]))
    error = np.sqrt(1 / 21000 + 1 / 20000 + 2e-4)
    assert result.effect_lower[0] == pytest.approx(1.05 * np.exp(stats.norm.ppf(0.05) * error), rel=1e-4)
    assert result.p_value[0] == pytest.approx(2 * stats.norm.sf(np.log(1.05) / error), rel=0.05)
    assert (result.effect_lower[1], result.effect_upper[1] > plain.effect_upper[1]) == (0, True)
    assert result.effect_lower[3] == pytest.approx(1 / result.effect_upper[1])
    assert (result.p_value[2], result.effect_upper[2]) == (plain.p_value[2], plain.effect_upper[2])
