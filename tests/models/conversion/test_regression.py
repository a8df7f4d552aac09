import re

import numpy as np
import pytest
import statsmodels.api as statsmodels

from failflow.models.conversion import convert_usage
from failflow.models.unsolvable import Unsolvable


def test_the_routes_of_belousova_and_bulatov(public_data):
    text = (public_data.parent / "methods/usage-unit-conversion-regression.md").read_text("utf-8")
    cycles, km = np.array(re.findall(r"\((\d\d), (\d+\.\d+)\)", text), dtype=float).T
    found = convert_usage(cycles, km, 300_000, level=0.95)
    expected = {
        "pairs": 27,
        "dropped": 9,
        "slope": 2.3868411,
        "intercept": 1.274780,
        "correlation": 0.917142,
        "t_statistic": 11.505704,
        "f_statistic": 132.38123,
        "t_critical": 2.059539,
        "f_critical": 4.241699,
        "variance_ratio": 2.583638,
        "variance_critical": 3.787044,
        "converted": 716_053.6,
        "converted_lower": 587_889.3,
        "converted_upper": 844_218.0,
        "through_origin": 729_577.4,
        "through_origin_lower": 678_671.2,
        "through_origin_upper": 780_483.7,
        "by_ratio": 732_236.8,
        "extrapolation": 300_000 / 47,
    }
    assert {name: getattr(found, name) for name in expected} == pytest.approx(expected, rel=1e-6)


def test_a_small_case_by_hand():
    found = convert_usage(range(1, 7), [3, 5, 8, 8, 12, 13], 100, level=0.95)
    assert (found.slope, found.intercept, found.t_statistic) == pytest.approx((71 / 35, 16 / 15, 10.108533))
    bounds = (found.converted_lower, found.converted_upper, found.mean_lower, found.mean_upper)
    assert bounds == pytest.approx((150.09756, 257.75006, 150.14805, 257.69957))


@pytest.mark.parametrize("pairs", [6, 7, 20, 31])
def test_random_pairs_match_statsmodels(pairs):
    random = np.random.default_rng(pairs)
    x = np.sort(random.uniform(10, 50, pairs))
    y = 2.4 * x * random.lognormal(0, 0.2, pairs)
    found, fit = convert_usage(x, y, 30), statsmodels.OLS(y, statsmodels.add_constant(x)).fit()
    assert (found.converted_lower, found.converted_upper) == pytest.approx(
        fit.get_prediction([1, 30]).conf_int(obs=True, alpha=0.1)[0]
    )
    assert (found.p_value, found.extrapolation) == (pytest.approx(fit.f_pvalue), 1)
    side = (pairs - found.dropped) // 2
    low, high = (statsmodels.OLS(y[rows], fit.model.exog[rows]).fit().ssr for rows in (slice(side), slice(-side, None)))
    assert found.variance_ratio == pytest.approx(high / low)


def test_a_perfect_line_has_no_variance_test():
    found = convert_usage(np.arange(1, 9), 0.1 * np.arange(1, 9), 20)
    assert (found.t_statistic, found.converted_upper) == (np.inf, pytest.approx(2))
    assert np.isnan(found.variance_ratio)


@pytest.mark.parametrize(
    ("x", "options", "cause"),
    [
        ([1, 2], {}, "at least 3"),
        ([4] * 5, {}, "same value"),
        (range(9), {"dropped": 2}, "equal groups"),
        (range(9), {"dropped": 5}, "equal groups"),
    ],
)
def test_refusals(x, options, cause):
    with pytest.raises(Unsolvable, match=cause):
        convert_usage(x, np.arange(len(x)) ** 2, 10, **options)
