import numpy as np
import pytest
from scipy import stats

from failflow.models.life import Law

LAWS = [
    (Law(2.5, 40), stats.weibull_min(2.5, scale=40)),
    (Law.constant(0.1), stats.expon(scale=10)),
    (Law(0.6, 40, "lognormal"), stats.lognorm(0.6, scale=40)),
    (Law(3, 40, "log-logistic"), stats.fisk(3, scale=40)),
    (Law(2.5, 10, "gamma"), stats.gamma(2.5, scale=10)),
]
AGES = np.array([0.01, 1, 30, 200])


@pytest.mark.parametrize(("law", "reference"), LAWS)
def test_a_law_is_scipys(law, reference):
    assert law.cumulative_hazard(AGES) == pytest.approx(-reference.logsf(AGES), rel=1e-9)
    assert law.hazard(AGES) == pytest.approx(reference.pdf(AGES) / reference.sf(AGES), rel=1e-9)
    assert law.quantile([1e-6, 0.5, 0.99]) == pytest.approx(reference.ppf([1e-6, 0.5, 0.99]), rel=1e-8)
    assert law.mean == pytest.approx(reference.mean())


def test_the_gamma_law_holds_where_its_survival_underflows():
    """At shape 2, R(t) = (1 + t) exp(-t)."""
    law, ages = Law(2, 1, "gamma"), np.array([5.0, 700, 1e5])
    assert law.cumulative_hazard(ages) == pytest.approx(ages - np.log1p(ages), rel=1e-12)
    assert law.age_at(ages - np.log1p(ages)) == pytest.approx(ages, rel=1e-9)


def test_only_the_defective_share_ever_fails():
    law, sound = Law(2, 10, "defective-weibull", 0.2), stats.weibull_min(2, scale=10)
    surviving = 1 - 0.2 * sound.cdf(AGES)
    assert law.hazard(AGES) == pytest.approx(0.2 * sound.pdf(AGES) / surviving)
    assert law.quantile([0.1, 0.3]).tolist() == [pytest.approx(sound.median()), np.inf]
    assert law.mean == np.inf


@pytest.mark.parametrize("arguments", [(0, 1), (1, np.inf), (2, 1, "exponential"), (2, 1, "weibull", 0.5), (1, 1, "x")])
def test_an_impossible_law_is_refused(arguments):
    with pytest.raises(ValueError, match=r"\w+: "):
        Law(*arguments)
