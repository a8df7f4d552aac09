"""The choice between the laws, the test of fit, and rank regression."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

from failflow.models.life import _lives, fit_laws
from failflow.models.life._fit import FIGURES


def watched(life, longest, seed=0):
    """Each row of lives is a sample, suspended at random ages."""
    end = np.random.default_rng(seed).uniform(0, longest, life.shape)
    group = np.repeat(np.arange(len(life)), life.shape[1])
    return {"age": np.minimum(life, end).ravel(), "failed": (life <= end).ravel(), "group": group}


@pytest.mark.parametrize(
    ("name", "law", "size"),
    [
        ("exponential", stats.expon(), 60),
        ("weibull", stats.weibull_min(2), 60),
        ("lognormal", stats.lognorm(0.8), 800),
        ("log-logistic", stats.fisk(3), 800),
    ],
)
def test_the_true_law_is_mostly_chosen_and_fits(name, law, size):
    laws = fit_laws(**watched(law.rvs((60, size), random_state=1), 4))
    assert np.mean(laws.chosen == name) > 0.75
    assert np.mean(laws.goodness[name].verdict == "fits") > 0.93
    assert laws.no_law_fits.mean() < 0.05


@pytest.mark.parametrize("kind", ["mixture", "bathtub"])
def test_no_law_fits_a_mixture_or_a_bathtub(kind):
    random, size = np.random.default_rng(2), (30, 300)
    mixture = np.where(random.random(size) < 0.3, 0.3 * random.weibull(3, size), random.weibull(4, size))
    bathtub = np.minimum(5 * random.weibull(0.5, size), random.weibull(5, size))
    laws = fit_laws(**watched(mixture if kind == "mixture" else bathtub, 3))
    assert laws.no_law_fits.mean() > 0.9
    assert np.median(laws.goodness["weibull"].misfit) > 0.3


@pytest.mark.parametrize("rounded", [np.ceil, np.round, np.floor])
def test_whole_years_reject_the_wrong_law_only(rounded):
    rows = watched(5 * np.random.default_rng(3).weibull(1.6, (20, 3000)), 12)
    laws = fit_laws(**rows | {"age": rounded(rows["age"])})
    assert laws.has_heavy_ties.all()
    assert np.mean(laws.goodness["weibull"].verdict == "fits") >= 0.9
    assert (laws.goodness["exponential"].verdict == "does-not-fit").all()


def test_a_rejected_defective_share_is_not_chosen_however_likely(published):
    laws = fit_laws(**published["kitchener-water-mains"])
    assert max(laws.fits, key=lambda name: laws.fits[name].log_likelihood[0]) == "defective-weibull"
    assert laws.no_law_fits[0]
    assert laws.chosen[0] != "defective-weibull"


def test_many_dead_on_arrival_are_a_misfit_and_not_rounding():
    random = np.random.default_rng(4)
    rows = watched(500 * random.weibull(3, (1, 2000)) * (random.random((1, 2000)) > 0.1), 1000)
    assert fit_laws(**rows | {"age": np.ceil(rows["age"])}).no_law_fits.all()


def test_the_statistic_matches_a_direct_minimisation(simulate):
    rows = simulate(5, 90)
    laws, ages = fit_laws(**rows), np.sort(rows["age"][rows["failed"]])
    cells = int(1.2 * ages.size**0.4)
    observed = np.bincount(((np.arange(ages.size) + 0.5) * cells / ages.size).astype(int))
    edges = np.r_[0, ages[np.cumsum(observed)[:-1] - 1], np.inf][:, None]

    def chi_square(logs):
        shape, scale = np.exp(logs)
        reached = (np.clip(edges, rows["entry_age"], rows["age"]) / scale) ** shape
        roots = np.cbrt(np.diff(reached.sum(axis=1)) / observed)
        return (9 * observed * (roots - 1 + 1 / (9 * observed)) ** 2).sum()

    least = optimize.minimize(chi_square, [0.7, 0], method="Nelder-Mead").fun
    # The product averages the number at risk over short pieces of age.
    assert laws.goodness["weibull"].p_value[0] == pytest.approx(stats.chi2.sf(least, cells - 2), abs=0.01)


def test_the_size_of_a_misfit_does_not_grow_with_the_sample():
    ages = stats.gamma.ppf((np.arange(4000) + 0.5) / 4000, 2)
    laws = fit_laws(np.r_[ages, ages], np.ones(8000), group=np.repeat([0, 1], 4000), count=np.repeat([5, 10], 4000))
    test = laws.goodness["weibull"]
    assert test.verdict.tolist() == ["does-not-fit"] * 2
    assert test.misfit[0] == pytest.approx(test.misfit[1], rel=0.05)
    assert 0.03 < test.misfit[0] < 0.15


def test_an_assumed_shape_is_chosen_for_few_failures_unless_they_contradict_it():
    samples = [[80, 95, 110], [1, 30, 900], np.linspace(60, 130, 12)]
    group = np.repeat(np.arange(3), [3, 3, 12])
    laws = fit_laws(np.concatenate(samples), np.ones(18), group=group, assumed_shape=5)
    assert laws.chosen.tolist() == ["weibayes", "weibull", "weibull"]


@pytest.mark.parametrize(
    ("name", "paper"), [("weibull", stats.gumbel_l), ("lognormal", stats.norm), ("log-logistic", stats.logistic)]
)
def test_rank_regression_matches_johnsons_procedure_row_by_row(name, paper):
    lives = [(10, 0), (30, 1), (30, 1), (30, 0), (45, 0), (49, 1), (82, 1), (90, 1), (90, 1), (96, 0), (100, 0)]
    rank, points = 0.0, []
    for place, (age, failed) in enumerate(lives):
        if failed:
            rank += (len(lives) + 1 - rank) / (len(lives) - place + 1)
            points.append((paper.ppf((rank - 0.3) / (len(lives) + 0.4)), np.log(age)))
    line = stats.linregress(*zip(*points, strict=True))
    laws = fit_laws(*zip(*lives, strict=True), method="rank-regression")
    fit, shape = laws.fits[name], line.slope if name == "lognormal" else 1 / line.slope
    assert_allclose([fit.shape[0], fit.scale[0]], [shape, np.exp(line.intercept)])
    assert_allclose(fit.b10_life, np.exp(line.intercept + line.slope * paper.ppf(0.1)))
    assert (laws.methods[name], laws.methods["exponential"]) == ("rank-regression", "maximum-likelihood")


def test_rank_regression_gives_way_to_the_likelihood_with_late_entry_or_one_failure_age():
    rows = {
        "age": [5, 8, 9, 12, 24],
        "failed": [1, 1, 0, 1, 0],
        "entry_age": [0, 0, 5, 0, 0],
        "count": [1, 1, 1, 3, 40],
    }
    laws = fit_laws(**rows, group=[0, 0, 0, 1, 1], method="rank-regression")
    assert laws.methods["weibull"].tolist() == ["maximum-likelihood"] * 2
    assert laws.fits["weibull"].shape[1] == pytest.approx(1.48145, abs=5e-6)


def test_a_verdict_depends_on_neither_the_other_groups_nor_the_unit(simulate, monkeypatch):
    monkeypatch.setattr(_lives, "BLOCK_ROWS", 500)
    samples = [simulate(seed, size, late=late) for seed, (size, late) in enumerate([(300, 0), (90, 0.5), (400, 0)])]
    samples[2]["age"] = np.round(5 * samples[2]["age"])
    rows = {name: np.concatenate([sample[name] for sample in samples])[::-1] for name in samples[0]}
    together = fit_laws(**rows, group=np.repeat([2, 1, 0], [400, 90, 300]))
    for number, sample in enumerate(samples):
        alone = fit_laws(**sample)
        scaled = fit_laws(sample["age"] * 1e9, sample["failed"], entry_age=sample["entry_age"] * 1e9)
        for name, test in alone.goodness.items():
            assert_array_equal(together.goodness[name].p_value[number], test.p_value[0])
            assert_allclose(scaled.goodness[name].p_value, test.p_value, rtol=1e-6)


def test_awkward_samples_all_end_in_ordered_bounds_or_a_reason():
    random, size, groups = np.random.default_rng(0), 1500, 300
    group = random.integers(0, groups, size)
    age = np.exp(random.normal(size=size).round(1) * 10 ** random.uniform(-3, 1, groups)[group])
    entry_age = age * random.random(size) ** (10 ** random.uniform(-5, 1, groups)[group]) * (group % 3 > 0)
    count = 10 ** random.integers(0, 4, size)
    laws = fit_laws(age, random.random(size) < 0.6, entry_age=entry_age, count=count, group=group, assumed_shape=2)
    for fit in laws.fits.values():
        assert_array_equal(np.isfinite(fit.scale), fit.status == "ok")
        assert np.mean(fit.status == "not-converged") < 0.01
        for name in FIGURES:
            lower, estimate, upper = (getattr(fit, name + end) for end in ("_lower", "", "_upper"))
            assert not ((lower > estimate) | (estimate > upper)).any()
