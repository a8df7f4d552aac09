"""Interval-censored fits against lifelines, closed forms, and a likelihood written with scipy.stats."""

from dataclasses import asdict

import numpy as np
import pytest
from scipy import optimize, stats

from failflow.models.inspected import fit_inspected
from failflow.models.life import fit_weibull

LAWS = {"weibull": stats.weibull_min, "lognormal": stats.lognorm, "log-logistic": stats.fisk}
EVERY_LAW = [*LAWS, "exponential"]
AGES = ("scale", "b10_life", "median_life", "mean_life")


def inspected(seed, size=60, late=False):
    """Exact, left-censored and interval-censored failures, and suspensions."""
    random = np.random.default_rng(seed)
    life, every = 100 * random.weibull(2.2, size), random.choice([25.0, 40.0], size)
    entry = every * random.integers(0, 2, size) * late
    end = entry + every * random.integers(1, 5, size)
    failed, exact = life <= end, random.random(size) < 0.2
    age = np.where(failed, np.where(exact, life, np.ceil(life / every) * every), end)
    rows = {"last_good_age": np.where(exact, age, age - every), "age": age, "failed": failed, "entry_age": entry}
    return {name: values[life > entry] for name, values in rows.items()}


def log_likelihood(law, shape, scale, last_good_age, age, failed, entry_age):
    shape, scale = np.asarray(shape)[..., None], np.asarray(scale)[..., None]
    survival = [law.sf(ages, shape, scale=scale) for ages in (last_good_age, age, entry_age)]
    chance = np.where(last_good_age == age, law.pdf(age, shape, scale=scale), survival[0] - survival[1])
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(np.where(failed, chance, survival[1]) / survival[2]).sum(axis=-1)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("distribution", EVERY_LAW)
def test_agrees_with_lifelines(distribution):
    import lifelines

    rows = inspected(1, late=True)
    count = 1 + np.arange(rows["age"].size) % 3
    fitter = getattr(lifelines, distribution.title().replace("-", "").replace("normal", "Normal") + "Fitter")()
    fitter.fit_interval_censoring(
        np.where(rows["failed"], rows["last_good_age"], rows["age"]),
        np.where(rows["failed"], rows["age"], np.inf),
        entry=rows["entry_age"],
        weights=count,
    )
    fit = fit_inspected(**rows, count=count, distribution=distribution)
    assert fit.log_likelihood == pytest.approx(fitter.log_likelihood_, abs=1e-5)
    assert fit.aic == pytest.approx(fitter.AIC_, abs=1e-4)
    assert [fit.b10_life, fit.median_life] == pytest.approx([fitter.percentile(0.9), fitter.percentile(0.5)], rel=1e-3)


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("distribution", LAWS)
def test_each_bound_lies_where_the_profile_has_fallen_by_the_chi_square_quantile(distribution, late):
    rows, law = inspected(2, size=25, late=late), LAWS[distribution]
    fit = asdict(fit_inspected(**rows, distribution=distribution, bounds_method="likelihood-ratio"))
    assert log_likelihood(law, fit["shape"], fit["scale"], **rows) == pytest.approx(fit["log_likelihood"])
    cut = fit["log_likelihood"] - stats.chi2.ppf(0.9, 1) / 2
    shapes = np.geomspace(fit["shape_lower"], fit["shape_upper"], 401)
    for shape in shapes[[0, -1]]:
        heights = log_likelihood(law, shape, fit["scale"] * np.geomspace(0.5, 2, 2001), **rows)
        assert np.nanmax(heights) == pytest.approx(cut, abs=1e-4)
    for name, in_scales in zip(
        AGES, (np.ones(401), law.ppf(0.1, shapes), law.median(shapes), law.mean(shapes)), strict=True
    ):
        assert fit[f"{name}_lower"] < fit[name] < fit[f"{name}_upper"]
        for bound in (fit[f"{name}_lower"], fit[f"{name}_upper"]):
            assert np.nanmax(log_likelihood(law, shapes, bound / in_scales, **rows)) == pytest.approx(cut, abs=1e-4)
    assert fit["mean_life"] == pytest.approx(law.mean(fit["shape"], scale=fit["scale"]))


def test_two_inspections_fix_the_law_in_closed_form():
    fit = fit_inspected([0, 10, 20], [10, 20, 20], [1, 1, 0], count=[10, 30, 60])
    assert fit.shape == pytest.approx(np.log2(np.log(0.6) / np.log(0.9)))
    assert fit.b10_life == pytest.approx(10)
    assert (fit.lives, fit.failures, fit.last_age) == (100, 40, 20)
    assert np.isnan(fit.fit_p_value)


def test_one_inspection_fixes_an_exponential_law():
    fit = fit_inspected([0, 0], [10, 10], [1, 0], count=[3, 97], distribution="exponential")
    assert (fit.shape, fit.scale) == pytest.approx((1, -10 / np.log(0.97)))
    chance = -np.expm1(-10 / np.array([fit.scale_lower, fit.scale_upper]))
    falls = stats.binom.logpmf(3, 100, 0.03) - stats.binom.logpmf(3, 100, chance)
    assert falls == pytest.approx([stats.chi2.ppf(0.9, 1) / 2] * 2, abs=1e-5)


@pytest.mark.parametrize(
    ("age", "count", "shape"),
    [([12000, 31000, 58000, 60000], [1, 1, 1, 5000], 1.30243), ([1.2e9, 3.1e9, 5.8e9, 6e9], [1, 1, 1, 20], 1.34213)],
)
def test_exact_ages_give_the_ordinary_fit(age, count, shape):
    fit, ordinary = fit_inspected(age, age, [1, 1, 1, 0], count=count), fit_weibull(age, [1, 1, 1, 0], count=count)
    assert fit.shape == pytest.approx(shape, abs=1e-5)
    for name in ("shape_lower", "shape_upper", "scale", "scale_lower", "scale_upper", "log_likelihood"):
        assert getattr(fit, name) == pytest.approx(getattr(ordinary, name)[0], rel=1e-4)


def test_a_failure_at_age_zero_counts():
    age, failed = [0, 120, 340, 560, 700], [1, 1, 1, 1, 0]
    fit = fit_inspected(age, age, failed)
    assert (fit.failures, fit.failures_at_zero) == (4, 1)
    assert fit.shape == pytest.approx(fit_weibull([60, *age[1:]], failed).shape[0])


@pytest.mark.parametrize("distribution", EVERY_LAW)
@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_unit_order_and_counts_do_not_matter(distribution, unit):
    rows = inspected(3, late=True)
    count = np.arange(rows["age"].size) % 3
    order = np.random.default_rng(0).permutation(np.repeat(np.arange(count.size), count))
    other = {name: values[order] * (1 if name == "failed" else unit) for name, values in rows.items()}
    first = asdict(fit_inspected(**rows, count=count, distribution=distribution))
    second = asdict(fit_inspected(**other, distribution=distribution))
    for end in ("", "_lower", "_upper"):
        assert second["shape" + end] == pytest.approx(first["shape" + end], rel=1e-6)
        assert [second[name + end] / unit for name in AGES] == pytest.approx([first[name + end] for name in AGES], 1e-5)


@pytest.mark.parametrize("distribution", LAWS)
@pytest.mark.parametrize("steepness", [0.2, 400])
@pytest.mark.parametrize("failing", [1e-4, 0.99])
def test_expected_counts_give_back_their_law(distribution, steepness, failing):
    shape = 1 / steepness if distribution == "lognormal" else steepness
    cuts = np.append(0, LAWS[distribution].ppf(failing * np.arange(1, 6) / 5, shape, scale=5e4))
    count = np.round(1e9 * np.append(np.full(5, failing / 5), 1 - failing))
    fit = fit_inspected(cuts, [*cuts[1:], cuts[-1]], [1] * 5 + [0], count=count, distribution=distribution)
    assert (fit.shape, fit.scale, fit.fit_p_value) == pytest.approx((shape, 5e4, 1), rel=1e-5)
    assert fit.scale_lower < fit.scale < fit.scale_upper


@pytest.mark.parametrize("distribution", LAWS)
@pytest.mark.parametrize(
    ("good", "age", "failed", "status"),
    [
        ([], [], [], "no-lives"),
        ([0], [0], [1], "no-exposure"),
        ([0, 0], [5, 9], [0, 0], "no-failures"),
        ([10, 10, 0], [20, 20, 15], [1, 1, 0], "no-maximum"),
        ([0, 10], [10, 20], [1, 1], "no-maximum"),
        ([0, 0], [10, 10], [1, 0], "no-maximum"),
        ([900, 0], [900, 800], [1, 0], "no-maximum"),
        ([0, 0, 0], [10, 10, 30], [1, 1, 0], "shape-runs-to-zero"),
        ([0, 0, 0, 0], [10, 10, 30, 30], [1, 0, 1, 0], "shape-runs-to-zero"),
    ],
)
def test_no_estimate_has_a_reason(distribution, good, age, failed, status):
    fit = fit_inspected(good, age, failed, distribution=distribution)
    assert fit.status == status
    assert np.isnan([fit.shape, fit.scale, fit.b10_life_lower, fit.mean_life, fit.aic]).all()


def test_failures_that_hardly_rise_with_age_set_no_lower_limit_on_the_shape():
    fit = fit_inspected([0] * 4, [10, 10, 30, 30], [1, 0, 1, 0], count=[4, 16, 6, 14])
    assert (fit.status, fit.shape_lower, fit.b10_life_lower, fit.median_life_upper) == ("ok", 0, 0, np.inf)


def test_a_heavy_tail_has_no_mean():
    fit = fit_inspected([0, 1, 0], [1, 100, 100], [1, 1, 0], count=[30, 30, 40], distribution="log-logistic")
    assert fit.shape < 1
    assert fit.mean_life == np.inf


@pytest.mark.parametrize("is_one_shot", [False, True])
def test_the_fit_is_judged_by_the_least_pearson_sum(is_one_shot):
    age, failures, trials = np.arange(1.0, 6), np.array([210, 370, 560, 640, 800]), np.full(5, 9000)
    start = 0 * age if is_one_shot else age - 1
    survivors = trials - failures
    if not is_one_shot:
        survivors -= np.append(trials[1:] - 1000 * np.arange(1, 5), 0) + 1000 * np.arange(5)
        trials = trials - 1000 * np.arange(5)
    fit = fit_inspected([*start, *age], [*age, *age], [1] * 5 + [0] * 5, count=[*failures, *survivors])

    def pearson(law):
        chance = -np.expm1((start / law[1]) ** law[0] - (age / law[1]) ** law[0])
        return np.sum((failures - trials * chance) ** 2 / (trials * chance * (1 - chance)))

    least = optimize.minimize(pearson, [fit.shape, fit.scale], method="Nelder-Mead").fun
    assert stats.chi2.isf(fit.fit_p_value, 3) == pytest.approx(least, rel=0.01)


def test_mixed_schedules_are_not_judged():
    assert np.isnan(fit_inspected(**inspected(4, size=500)).fit_p_value)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"last_good_age": [0, 30]}, "between 0 and age: see row 1"),
        ({"last_good_age": [np.nan, 0]}, "see row 0"),
        ({"last_good_age": [0]}, "one value for each"),
        ({"distribution": "gamma"}, "one of weibull"),
    ],
)
def test_wrong_arguments_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        fit_inspected(**{"last_good_age": [0, 10], "age": [10, 20], "failed": [1, 1]} | changes)
