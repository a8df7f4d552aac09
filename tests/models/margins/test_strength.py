"""Load against strength."""

import itertools
import math

import numpy as np
import pytest
from scipy import optimize, special, stats

from failflow.models.margins import HumanError, Quantity, allowed_probability, required_margin, stress_strength
from failflow.models.unsolvable import Unsolvable

LAWS = ("normal", "lognormal", "weibull", "gumbel")
LOAD = Quantity(1, 0.2)


@pytest.mark.parametrize(
    ("strength", "load", "probability"),
    [
        (Quantity(1.5, 0.1), LOAD, 0.0227501319),
        (Quantity(2, 0.1), LOAD, 2.03476009e-4),
        (Quantity(2, 0.1, "lognormal"), Quantity(1, 0.2, "lognormal"), 7.0677771e-4),
        (Quantity(3, 0.05), Quantity(1, 0.1), 6.707301e-29),
    ],
)
def test_reference_probabilities(strength, load, probability):
    assert stress_strength(strength, load).failure_probability == pytest.approx(probability, 1e-7, 0)


def test_reference_margins_and_errors():
    assert [required_margin(Quantity(1, 0.1), LOAD, p) for p in (1e-5, 1e-6)] == pytest.approx([2.29987827, 2.53478433])
    assert allowed_probability(significance=0.5, years=100, people=50, human_factor=10) == pytest.approx(1e-5)
    found = stress_strength(Quantity(2, 0.1), LOAD, error=HumanError(0.01, 0.05))
    assert (found.failure_probability, found.error_share) == pytest.approx((7.01441249e-4, 0.712818))


def scipy_law(name, mean, variation):
    if name == "weibull":
        shape = optimize.brentq(
            lambda k: special.gamma(1 + 2 / k) / special.gamma(1 + 1 / k) ** 2 - 1 - variation**2, 0.2, 500
        )
        law = stats.weibull_min(shape, scale=mean / special.gamma(1 + 1 / shape))
    elif name == "lognormal":
        law = stats.lognorm(math.sqrt(math.log1p(variation**2)), scale=mean / math.hypot(1, variation))
    else:
        family = stats.norm if name == "normal" else stats.gumbel_r
        scale = mean * variation / family.std()
        law = family(mean - scale * family.mean(), scale)
    assert (law.mean(), law.std()) == pytest.approx((mean, mean * variation))
    return law


@pytest.mark.parametrize(("first", "second"), list(itertools.product(LAWS, LAWS)))
def test_every_pair_of_laws_against_a_dense_grid(first, second):
    x = np.linspace(-3, 12, 30_001)
    for margin, own, other in ((2.5, 0.08, 0.15), (1.3, 0.3, 0.02), (2, 0.01, 0.3)):
        with np.errstate(over="ignore"):
            expected = np.trapezoid(scipy_law(first, margin, own).cdf(x) * scipy_law(second, 1, other).pdf(x), x)
        strength, load = Quantity(margin, own, first), Quantity(1, other, second)
        assert stress_strength(strength, load).failure_probability == pytest.approx(expected, 1e-6, 0)
        assert required_margin(strength, load, expected) == pytest.approx(margin, 1e-6)


@pytest.mark.parametrize("law", LAWS)
def test_one_side_without_scatter(law):
    fixed_load = stress_strength(Quantity(2, 0.2, law), Quantity(1, 0))
    fixed_strength = stress_strength(Quantity(2, 0), Quantity(1, 0.2, law))
    assert fixed_load.failure_probability == pytest.approx(scipy_law(law, 2, 0.2).cdf(1), 1e-8, 0)
    assert fixed_strength.failure_probability == pytest.approx(scipy_law(law, 1, 0.2).sf(2), 1e-8, 0)


@pytest.mark.parametrize("variation", [0.02, 0.3, 3])
def test_two_weibull_laws_of_one_shape_have_a_closed_form(variation):
    shape = scipy_law("weibull", 1, variation).args[0]
    found = stress_strength(Quantity(5, variation, "weibull"), Quantity(1, variation, "weibull"))
    assert found.failure_probability == pytest.approx(1 / (1 + 5**shape), 1e-8, 0)


def test_no_scatter_is_a_plain_comparison():
    assert [stress_strength(Quantity(n, 0), Quantity(1, 0)).failure_probability for n in (0.9, 1, 1.1)] == [1, 0, 0]
    assert required_margin(Quantity(5, 0), Quantity(1, 0), 1e-6) == 1


def test_the_required_margin_allows_for_the_floor():
    error = HumanError(0.1, 0.004, 0.001)
    margin = required_margin(Quantity(1, 0.1), LOAD, 6e-4, error=error)
    assert 0.9 * stats.norm.sf((margin - 1) / math.hypot(0.2, 0.1 * margin)) + 5e-4 == pytest.approx(6e-4)


@pytest.mark.parametrize(("first", "second"), [(5, 50), (10, None)])
def test_the_bound_covers(first, second):
    draws = 400 if second else 1000
    random, truth, covered = np.random.default_rng(3), stats.norm.sf(1 / math.hypot(0.2, 0.2)), 0
    for _ in range(draws):
        sides = []
        for mean, size in ((2, first), (1, second)):
            x = random.normal(mean, 0.2, size or 2)
            sides.append(Quantity(x.mean(), x.std(ddof=1) / x.mean(), sample_size=size) if size else LOAD)
        covered += stress_strength(*sides).failure_bound >= truth
    assert 0.88 < covered / draws < 0.94


@pytest.mark.parametrize(("size", "factor"), [(10, 3.981), (30, 3.064), (100, 2.684)])
def test_against_a_fixed_load_the_bound_inverts_the_tabled_tolerance_factor(size, factor):
    found = stress_strength(Quantity(2, 0.5 / factor, sample_size=size), Quantity(1, 0), confidence=0.95)
    assert found.failure_bound == pytest.approx(0.01, 2e-3)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: required_margin(Quantity(1, 0.25), LOAD, 1e-5), "below zero with probability 3.167e-05"),
        (lambda: required_margin(Quantity(1, 0.25), Quantity(1, 0.2, "gumbel"), 1e-5), "below zero"),
        (lambda: required_margin(Quantity(1, 3, "weibull"), LOAD, 1e-9), "no margin up to"),
        (lambda: required_margin(Quantity(1, 0.1), LOAD, 5e-4, error=HumanError(0.01, 0.05)), "human error alone"),
        (lambda: required_margin(Quantity(1, 0.1), LOAD, 0.5), "less than 0.5"),
        (lambda: Quantity(1, 0.1, "beta"), "unknown"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(Unsolvable, match=words):
        call()
