import numpy as np
import pytest
from scipy import stats

from failflow.models.compare.seasons import season_factor
from failflow.models.spares import lead_time_demand, stock_for_service


@pytest.mark.parametrize(
    ("shape", "usage", "interval"),
    [(3, 10, np.inf), (3, 250, np.inf), (0.6, 30, np.inf), (1, 5000, np.inf), (3, 20, 80), (3, 130, 80)],
)
def test_demand_is_the_mean_of_simulated_futures(shape, usage, interval):
    random = np.random.default_rng(0)
    ages, usages = random.uniform(0, 79, 200), usage * random.uniform(0.8, 1.2, 200)
    hazard = (ages / 100) ** shape + random.standard_exponential((400, 200))
    when, used = np.minimum(100 * hazard ** (1 / shape), interval) - ages, 0
    while (is_within := when < usages).any():
        used += is_within.sum() / 400
        when += np.minimum(100 * random.weibull(shape, when.shape), interval)
    found = lead_time_demand(ages, usages, shape=shape, scale=100, service_interval=interval)
    assert found.planned + found.random == pytest.approx([used], rel=0.02)
    assert found.planned == (interval - ages <= usages).sum()


def test_groups_counts_and_a_factor():
    found = lead_time_demand(
        [5, 90], [10, 10], shape=1, scale=[100, 50, 1], count=[3, 2], group=[0, 1], service_interval=80, factor=2
    )
    assert found.random == pytest.approx([0.6, 0.8, 0])
    assert found.overdue.tolist() == [0, 2, 0]


@pytest.mark.parametrize("mean", [0, 0.02, 3.3, 800])
@pytest.mark.parametrize("variance", [0, 0.3])
def test_the_stock_is_scipys_quantile(mean, variance):
    law = stats.nbinom(1 / variance, 1 / (1 + mean * variance)) if variance else stats.poisson(mean)
    found, counts = stock_for_service([mean], planned=4, relative_variance=variance), np.arange(20_000)
    spare = max(law.ppf(0.95), 0)
    assert found.stock == [4 + spare]
    assert found.service_level == pytest.approx([law.cdf(spare)], rel=1e-5)
    assert found.fill_rate == pytest.approx(
        [1 - np.maximum(counts - spare, 0) @ law.pmf(counts) / (mean + 4)], rel=1e-5
    )


def test_a_season_is_found_with_its_phase_and_a_trend_is_none():
    months, random = np.arange(60) + 0.5, np.random.default_rng(0)
    rates = np.array([1 + 0.7 * np.cos(2 * np.pi * (months - 0.5) / 12), 0.5 + months / 60])
    failures, exposure = random.poisson(400 * rates).astype(float), np.ones((2, 60))
    for start, length, factor in ((60, 1, 1.7), (66, 1, 0.31), (63, 12, 1)):
        assert season_factor(failures, exposure, start, np.full(2, length))[0] == pytest.approx([factor, 1], abs=0.06)
