import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from failflow.models.programme import Growth, expected_confidence, programme_cost, units_to_build
from failflow.models.unsolvable import Unsolvable

CURVES = {"components": Growth(40, 0.8, 0.5), "production": Growth(20, 0.85, 0.8), "development": Growth(2, 0.7, 0.3)}


@pytest.mark.parametrize(
    ("needed", "guarantee", "reliability", "units"),
    [
        (10, 0.9, 0.9, 13),
        (100, 0.9, 0.9, 116),
        (1000, 0.9, 0.9, 1125),
        (3, 0.95, 0.8, 6),
        (7, 0.999, 1, 7),
        (1, 0.99, 0.9, 2),
        (1, 0.91, 0.7, 2),
        (2, 0.49, 0.7, 2),
    ],
)
def test_units_to_build_and_exact_ties(needed, guarantee, reliability, units):
    found = units_to_build(needed, guarantee, reliability)
    assert found.units == units
    assert found.achieved_guarantee == pytest.approx(stats.binom.sf(needed - 1, units, reliability))
    assert stats.binom.sf(needed - 1, units, found.least_reliability) == pytest.approx(guarantee)


def test_the_optimum_that_a_fine_grid_confirms():
    found = programme_cost(10, 0.9, **CURVES)
    assert (found.units, found.development_units) == (14, 4)
    assert (found.total_cost, found.reliability) == pytest.approx((1234.92092, 0.8148658))
    assert (found.component_cost, found.production_cost) == pytest.approx((45.161, 23.446), abs=0.01)
    assert (found.randomness_share, found.reliability_share) == pytest.approx((0.09600, 0.32096), abs=1e-5)
    assert (found.cost_per_needed, found.relative_cost) == pytest.approx((123.492092, 123.492092 / 60))
    assert found.runner_up == pytest.approx((15, 4, 1235.48184))
    assert found.nearby_costs[np.isin(found.nearby_units, (14, 15))] == pytest.approx([1234.92092, 1235.48184])


def bought(curve, spent):
    return 1 - (1 - curve.reliability) * np.exp(-curve.growth * (spent - curve.least))


@pytest.mark.parametrize("seed", range(30))
def test_the_optimum_keeps_the_guarantee_and_no_point_of_a_grid_is_cheaper(seed):
    random = np.random.default_rng(seed)
    needed, guarantee = int(random.integers(1, 25)), random.uniform(0.6, 0.999)
    starts = np.minimum(random.uniform(0.6, 1.08, 3), 1)
    one, other = (Growth(random.uniform(5, 40), start, 10 ** random.uniform(-1.7, 0.3)) for start in starts[:2])
    development = Growth(int(random.integers(3)), starts[2], random.uniform(0.05, 1))
    found = programme_cost(needed, guarantee, components=one, production=other, development=development)

    spent = found.component_cost, found.production_cost, found.development_units
    reliability = math.prod(map(bought, (one, other, development), spent))
    assert all(own >= curve.least for own, curve in zip(spent, (one, other, development), strict=True))
    assert stats.binom.sf(needed - 1, found.units, reliability) >= guarantee - 1e-9
    assert found.total_cost == pytest.approx(sum(spent[:2]) * (found.units + spent[2]))

    first, second, developed = np.ix_(
        *(curve.least + np.linspace(0, 2.6, 90) ** 2 / curve.growth for curve in (one, other)),
        development.least + np.arange(30),
    )
    grid = bought(one, first) * bought(other, second) * bought(development, developed)
    sufficient = stats.beta.ppf(guarantee, needed, np.arange(1, 400))
    totals = (first + second) * (needed + np.searchsorted(-sufficient, -grid) + developed)
    assert found.total_cost * (1 - 1e-12) <= totals.min() < found.total_cost * 1.01


def test_perfect_units_need_no_spares():
    found = programme_cost(5, 0.99, **{name: replace(curve, reliability=1) for name, curve in CURVES.items()})
    assert (found.units, found.development_units, found.total_cost, found.achieved_guarantee) == (5, 2, 420, 1)


def test_cover_for_randomness_shrinks_with_the_programme():
    shares = [programme_cost(needed, 0.9, **CURVES).randomness_share for needed in (10, 100, 1000, 100_000)]
    assert shares == sorted(shares, reverse=True)


def test_expected_confidence():
    found = [expected_confidence(*case) for case in ((0.9, 1, 0.5), (0.95, 10, 0.8), (1, 10, 0.8))]
    assert found == pytest.approx([0.7, 0.7912142120, 1 - 0.8**11], rel=1e-9)
    failures = np.arange(301)
    expected = stats.binom.pmf(failures, 300, 0.002) @ stats.binom.sf(failures, 301, 0.01)
    assert expected_confidence(0.998, 300, 0.99) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("call", "argument"),
    [
        (lambda: units_to_build(10, 1, 0.9), "guarantee"),
        (lambda: units_to_build(10, 0.9, 0), "reliability"),
        (lambda: units_to_build(10, 0.9, 1e-9), "reliability"),
        (lambda: expected_confidence(0.9, 10**6, 0.8), "trials"),
        (lambda: programme_cost(10**6, 0.9, **CURVES), "needed"),
        (lambda: programme_cost(10**5, 0.9, **CURVES | {"development": Growth(0, 1e-6, 1e-20)}), "needed"),
        (lambda: programme_cost(10, 0.9, **CURVES | {"development": Growth(0.5, 0.7, 1)}), "development.least"),
        (lambda: programme_cost(10, 0.9, **CURVES | {"production": Growth(20, 85, 1)}), "production.reliability"),
        (lambda: programme_cost(10, 0.9, **CURVES | {"production": Growth(20, 0.8, 1e20)}), "production.growth"),
    ],
)
def test_refusals(call, argument):
    with pytest.raises(Unsolvable) as refused:
        call()
    assert refused.value.argument == argument


def test_the_margin_for_ties_does_not_erode_the_guarantee_of_hopeless_units():
    found = programme_cost(40, 0.5, **CURVES | {"components": Growth(40, 1e-6, 1e-25)})
    assert found.achieved_guarantee >= 0.5 - 1e-9
