import numpy as np
import pytest
from scipy import integrate, stats

from failflow.models.normality import check_normality, panel_errors
from failflow.models.unsolvable import Unsolvable

EVEN = np.arange(1, 22)


def check(sample, false_alarm=0.05, **options):
    return check_normality(sample, false_alarm, **{"draws": 1000} | options)


@pytest.mark.parametrize(
    ("sample", "expected", "vote"),
    [
        (EVEN, (4.64033764, 20.1970433, 0.00207794), "normal"),
        (7.7 + 0.1 * EVEN[::-1], (4.64033764, 20.1970433, 0.00207794), "normal"),
        (EVEN**2, (10.91122044, 19.05034875, 0.00592065), "uniform"),
    ],
)
def test_the_three_statistics_with_values_on_the_bins_edges(sample, expected, vote):
    found = check(sample, draws=10_000)
    assert [voter.statistic for voter in found.voters] == pytest.approx(expected, abs=1e-7)
    assert (found.vote, [voter.rejects for voter in found.voters]) == (vote, [vote == "uniform"] * 3)


def test_the_vote_at_the_paper_s_size_gains_nothing():
    """Against a separate simulation of 300,000 samples."""
    found = check(EVEN, draws=100_000)
    tests = (*found.voters, found.range_test)
    assert [own.threshold for own in tests] == pytest.approx([4.91, 19.89, 0.00422, 3.43], rel=0.02)
    assert found.voters[1].threshold == pytest.approx(19.89, abs=0.02)
    for errors in ([own.false_alarm for own in tests], [own.miss for own in tests]):
        assert errors == pytest.approx([0.277, 0.294, 0.341, 0.170], abs=0.005)
    assert (found.vote_false_alarm, found.vote_miss) == pytest.approx((0.286, 0.295), abs=0.005)
    assert (found.unanimous_false_alarm, found.unanimous_miss) == pytest.approx((0.137, 0.167), abs=0.005)
    assert found.undecided == pytest.approx(1 / 3, abs=0.02)
    assert found.correlations[np.triu_indices(3, 1)] == pytest.approx([-0.64, 0.54, -0.68], abs=0.02)


@pytest.mark.parametrize("size", [6, 11, 12, 21, 150])
def test_the_verdict_is_scipy_s_shapiro_wilk(size):
    random = np.random.default_rng(size)
    for sample in (random.normal(size=size), random.exponential(size=size)):
        found, expected = check(sample), stats.shapiro(sample)
        assert (found.statistic, found.p_value) == pytest.approx(tuple(expected), rel=1e-5)
        assert found.verdict == ("rejected" if expected.pvalue <= 0.05 else "not-rejected")


@pytest.mark.parametrize(
    ("alternative", "law"), [("laplace", stats.laplace), ("exponential", stats.expon), ("log-weibull", stats.gumbel_l)]
)
def test_the_power_and_the_range_s_errors_hold_on_other_samples(alternative, law):
    found = check(EVEN, alternative=alternative, calibration="false-alarm", draws=10_000)
    samples = law.rvs(size=(800, 21), random_state=4)
    assert found.power == pytest.approx(np.mean([stats.shapiro(own).pvalue <= 0.05 for own in samples]), abs=0.05)
    assert [own.false_alarm for own in (*found.voters, found.range_test)] == pytest.approx([0.05] * 4, abs=0.01)
    is_above = np.ptp(samples, axis=1) / samples.std(axis=1, ddof=1) > found.range_test.threshold
    assert found.range_test.miss == pytest.approx(np.mean(is_above != found.range_test.rejects_above), abs=0.05)


def test_rounding_does_not_make_a_normal_sample_rejected():
    samples = np.random.default_rng(2).normal(size=(60, 30)).round()
    found = [check(sample) for sample in samples]
    assert np.mean([own.p_value <= 0.05 for own in found]) > 0.5
    assert np.mean([own.verdict == "rejected" for own in found]) <= 0.05
    assert {own.vote for own in found} == {"cannot-tell"}


def test_ties_do_not_hide_a_plain_departure():
    assert check(np.random.default_rng(2).lognormal(1, 1, size=100).round()).verdict == "rejected"


def test_a_wild_value_votes_against_normality_where_its_bin_s_probability_underflows():
    found = check(np.append(np.random.default_rng(0).normal(size=2500), 1e9))
    assert (found.voters[0].statistic, found.voters[0].rejects, found.verdict) == (np.inf, True, "rejected")


@pytest.mark.parametrize(
    ("tests", "error", "printed", "exact"),
    [
        (3, 0.312, 0.138, 0.1392101931),
        (3, 0.141, 0.0404, 0.0419612582),
        (10, 0.141, 0.01, 0.0109591603),
        (100, 0.141, 0.0009, 0.0010691001),
    ],
)
def test_the_paper_s_forecasts_are_those_of_all_tests_being_wrong(tests, error, printed, exact):
    found = panel_errors(tests, error, 0.645)
    assert found.all_wrong == pytest.approx(exact, abs=1e-9)
    assert found.all_wrong == pytest.approx(printed, abs=0.002)
    assert found.majority_error > 2 * printed


def test_the_majority_s_error():
    assert panel_errors(3, 0.312, 0.645).majority_error == pytest.approx(0.2923015264, abs=1e-9)
    assert panel_errors(3, 0.312, 0).majority_error == pytest.approx(0.231289344, abs=1e-9)
    assert panel_errors(3, 0.5, 0.5).all_wrong == pytest.approx(0.25, abs=1e-12)
    assert panel_errors(4, 0.2, 0).majority_error == pytest.approx(stats.binom.pmf([2, 3, 4], 4, 0.2) @ [0.5, 1, 1])
    many = panel_errors(999, 0.312, 0.645)
    assert many.majority_error == pytest.approx(many.majority_limit, abs=2e-4)


def test_the_sharpest_panel_agrees_with_an_integral_over_the_median_score():
    def integrand(share):
        shared = (stats.norm.ppf(0.1) - 0.1 * stats.norm.ppf(share)) / 0.99**0.5
        return stats.beta.pdf(share, 500, 500) * stats.norm.cdf(shared)

    expected = integrate.fixed_quad(integrand, 0.35, 0.65, n=100)[0]
    assert panel_errors(999, 0.1, 0.99).majority_error == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("call", "argument"),
    [
        (lambda: check([3.3] * 21), "sample"),
        (lambda: check(EVEN[:5]), "sample"),
        (lambda: check([*EVEN, np.nan]), "sample"),
        (lambda: check(np.arange(5001)), "sample"),
        (lambda: check(EVEN, 5), "false_alarm"),
        (lambda: check(EVEN, alternative="normal"), "alternative"),
        (lambda: check(EVEN, draws=10**7), "draws"),
        (lambda: check(EVEN, 0.001, calibration="false-alarm"), "draws"),
        (lambda: panel_errors(3, 0.3, 1), "correlation"),
        (lambda: panel_errors(3, 30, 0.5), "error"),
    ],
)
def test_refusals(call, argument):
    with pytest.raises(Unsolvable) as refused:
        call()
    assert refused.value.argument == argument
