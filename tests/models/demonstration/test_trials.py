import math
from itertools import count

import numpy as np
import pytest
from scipy import stats

from failflow.models.demonstration import judge_trials, pass_probability, plan_trials
from failflow.models.unsolvable import Unsolvable


def added(items, first, second=0, **options):
    return judge_trials(items, first, 0.9, plan="addition", added_failures=second, **options)


def outcomes(items):
    return [(first, second) for first in range(items + 1) for second in range(first + 1)]


def chances(items, p):
    """The paper's P(k, m), for each outcome."""
    return np.array(
        [math.comb(items, k) * math.comb(k, m) * p ** (k + m) * (1 - p) ** (items - m) for k, m in outcomes(items)]
    )


def test_mikhailov_s_examples():
    four, three = added(4, 1), added(3, 1)
    assert (four.reliability, three.reliability) == (0.8, 0.75)
    assert (four.centred, three.centred) == pytest.approx((0.687, 0.616), abs=2e-3)
    assert (four.centred, three.centred) == pytest.approx((0.686190, 0.614272), abs=1e-6)
    assert [judge_trials(items, 0, 0.9).reliability for items in (4, 3)] == pytest.approx([0.963, 0.951], abs=5e-4)
    lives = [10_000 * own.mean_life for own in (four, judge_trials(5, 1, 0.9), judge_trials(4, 0, 0.9), added(4, 0))]
    assert lives == pytest.approx([44_814, 44_814, 78_304, 78_304], abs=1)


def test_the_paper_s_failure_free_figures_are_those_of_one_item_more():
    assert [added(items, 0).reliability for items in (3, 4, 5)] == pytest.approx([0.793701, 0.840896, 0.870551])


def test_mikhailov_s_unbiased_tables():
    for items, table in ((2, [0, 1 / 2, 2 / 3, 5 / 6, 1]), (3, [0, 1 / 3, 1 / 2, 9 / 14, 65 / 84, 75 / 84, 1])):
        for first, second in outcomes(items):
            assert 1 - added(items, first, second).unbiased == pytest.approx(table[first + second])


def test_mikhailov_s_bias_and_error_of_the_estimates():
    nodes, weights = np.polynomial.legendre.leggauss(21)
    p, measures = (nodes + 1) / 2, []
    for items in range(4, 11):
        found, law = [added(items, *outcome) for outcome in outcomes(items)], chances(items, p)
        estimates = 1 - np.array([(own.by_ratio, own.reliability, own.centred, own.unbiased) for own in found]).T
        errors = estimates[:, :, None] - p
        measures.append(np.array([(errors * law).sum(axis=1) ** 2, (errors**2 * law).sum(axis=1)]) @ weights / 2)
    bias, error = np.mean(measures, axis=0)
    assert (*bias[:2], *error[:2]) == pytest.approx([0.000219, 0.000805, 0.0186, 0.0164], rel=5e-3)
    assert (bias[2], error[2]) == pytest.approx((0.00151888, 0.0164553), rel=1e-5)  # Printed: 0.00229 and 0.0205.
    assert bias[3] < 1e-25


def test_values_from_enumeration():
    found = added(6, 2, 1)
    assert (found.by_ratio, found.centred, found.reliability_lower) == pytest.approx((0.625, 0.602430402, 0.362085718))
    assert 1 - added(4, 1).reliability_lower == pytest.approx(0.583890375)
    passing = [pass_probability(0.8, 4, allowed_failures=failures, plan="addition") for failures in range(4)]
    assert np.diff(passing, prepend=0) == pytest.approx([0.4096, 0.32768, 0.180224, 0.0622592])
    assert chances(4, 0.2) @ [1 - added(4, *outcome).by_ratio for outcome in outcomes(4)] == pytest.approx(0.173869714)


def test_the_paper_s_bound_from_both_stages_would_not_cover():
    law = chances(6, 0.52)
    below = [law @ [k <= first and m <= second for k, m in outcomes(6)] for first, second in outcomes(6)]
    assert law @ (np.array(below) >= 0.1) == pytest.approx(0.859, abs=5e-4)
    assert law @ [added(6, *outcome).reliability_lower <= 0.48 for outcome in outcomes(6)] >= 0.9


def test_binomial_bounds_are_scipy_s():
    for failures in range(8):
        found, expected = judge_trials(7, failures, 0.95), stats.binomtest(7 - failures, 7).proportion_ci(0.9)
        assert (found.reliability_lower, found.reliability_upper) == pytest.approx(expected)


def test_each_bound_with_addition_covers_at_every_reliability():
    p = np.linspace(0.001, 0.999, 999)
    found = [added(6, *outcome) for outcome in outcomes(6)]
    lower, upper = np.array([(own.reliability_lower, own.reliability_upper) for own in found]).T[:, :, None]
    for misses in (lower > 1 - p, upper < 1 - p):
        assert 0.098 < (chances(6, p) * misses).sum(axis=0).max() <= 0.1


def test_the_verdict_follows_the_bounds():
    seen = set()
    for outcome in outcomes(5):
        own = added(5, *outcome, required=0.55)
        seen.add(own.verdict)
        assert (own.verdict == "met") == (own.reliability_lower >= 0.55)
        assert (own.verdict == "not-met") == (own.reliability_upper < 0.55)
    assert seen == {"met", "not-met", "undecided"}


def test_plans_are_the_least_that_enumeration_finds_and_a_pass_demonstrates():
    random = np.random.default_rng(3)
    for _ in range(25):
        reliability, confidence, allowed = random.uniform(0.1, 0.8), random.uniform(0.5, 0.95), int(random.integers(4))
        risks = {
            "binomial": lambda n, p=1 - reliability, c=allowed: stats.binom.cdf(c, n, p),
            "addition": lambda n, p=1 - reliability, c=allowed: chances(n, p) @ [sum(own) <= c for own in outcomes(n)],
        }
        for name, risk in risks.items():
            plan = plan_trials(reliability, confidence, allowed_failures=allowed, plan=name)
            assert plan.items == next(items for items in count(1) if risk(items) <= 1 - confidence)
            assert plan.consumer_risk == pytest.approx(risk(plan.items))
            first = min(allowed, plan.items)
            options = {"plan": name, "added_failures": allowed - first, "required": reliability}
            assert judge_trials(plan.items, first, confidence, **options).verdict == "met"


@pytest.mark.parametrize(
    ("reliability", "confidence", "items"),
    [(0.9, 0.9, 22), (0.95, 0.95, 59), (0.99, 0.95, 299), (0.1, 0.99, 2), (0.8, 0.5904, 4), (0.999999, 0.9, 2302584)],
)
def test_success_runs_and_exact_ties(reliability, confidence, items):
    assert plan_trials(reliability, confidence).items == items
    assert judge_trials(items, 0, confidence, required=reliability).verdict == "met"
    one_failure = [
        plan_trials(reliability, confidence, allowed_failures=1, plan=name) for name in ("binomial", "addition")
    ]
    assert one_failure[0].items == one_failure[1].items + 1 == one_failure[1].most_items


def test_where_every_item_fails_only_the_upper_bound_is_above_0():
    found = added(3, 3, 3)
    assert (found.reliability, found.centred, found.reliability_lower, found.mean_life) == (0, 0, 0, 0)
    assert found.reliability_upper == pytest.approx(1 - 0.1 ** (1 / 6))


@pytest.mark.parametrize(
    ("call", "argument"),
    [
        (lambda: added(4, 5), "failures"),
        (lambda: added(4, 1, 2), "added_failures"),
        (lambda: added(10**6, 2001), "failures"),
        (lambda: judge_trials(4, 1, 0.9, added_failures=1), "added_failures"),
        (lambda: plan_trials(1, 0.9), "reliability"),
        (lambda: plan_trials(1 - 1e-10, 0.9), "reliability"),
        (lambda: plan_trials(0.9, 90), "confidence"),
        (lambda: plan_trials(0.9, 0.9, plan="sequential"), "plan"),
        (lambda: pass_probability(90, 3), "reliability"),
    ],
)
def test_refusals(call, argument):
    with pytest.raises(Unsolvable) as refused:
        call()
    assert refused.value.argument == argument
