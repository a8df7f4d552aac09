import numpy as np
import pytest
from scipy import stats

from failflow.models.alerts import KnownRises, alert_level, watch_rates
from failflow.models.alerts._baseline import Table, fit_baseline

LEVEL = 2e-4


def watch(counts, exposure=1.0, known=None, **options):
    """Series of parts of unknown age."""
    counts = np.atleast_2d(counts)[:, :, None]
    exposure = np.broadcast_to(exposure, counts.shape[:2])[:, :, None]
    if known:
        known = KnownRises(*(np.array([value]) for value in (0, *known)))
    return watch_rates(counts, exposure, np.nan, first_month=1, level=LEVEL, known=known, **options)


def spans(result):
    return list(zip(result.rises.first, result.rises.last, result.rises.is_ongoing, strict=True))


def test_the_baseline_is_poisson_regression_where_failures_are_many():
    import statsmodels.api as sm

    random = np.random.default_rng(1)
    ages, term = np.array([1.0, 2, 4, 8]), random.normal(size=12)
    exposure = random.uniform(1e4, 1e5, (12, 4))
    counts = random.poisson(exposure * ages**0.8 * np.exp(0.3 * term)[:, None])
    ours = fit_baseline(Table(counts[None] * 1.0, exposure[None], ages[None]), term[None, :, None])
    design = np.column_stack([np.tile(np.eye(4), (12, 1)), np.repeat(term, 4)])
    theirs = sm.GLM(counts.ravel(), design, sm.families.Poisson(), exposure=exposure.ravel()).fit()
    assert ours.hazard[0] == pytest.approx(np.exp(theirs.params[:4]), rel=1e-4)
    assert ours.coefficients[0, -1] == pytest.approx(theirs.params[-1], rel=1e-4)
    assert np.sqrt(ours.last_variance[0]) == pytest.approx(theirs.bse[-1], rel=1e-3)


def test_a_spike_is_no_surer_than_the_binomial_test_that_knows_there_is_no_season():
    rises = watch([2] * 47 + [20]).rises
    assert (rises.first[0], rises.observed[0]) == (47, 20)
    assert rises.expected[0] == pytest.approx(2, rel=0.1)
    assert stats.binom.sf(19, 114, 1 / 48) < rises.p_value[0] < LEVEL


def test_a_modest_rise_is_caught_by_lasting():
    assert spans(watch([40] * 47 + [64])) == []
    assert spans(watch([40] * 38 + [64] * 10)) == [(38, 47, True)]


def test_the_month_in_progress_counts_by_its_exposure():
    assert spans(watch([30] * 37)) == []
    assert spans(watch([30] * 37, [1] * 36 + [0.1])) == [(36, 36, True)]


def test_a_known_season_is_no_rise_but_its_winter_in_july_is():
    year = np.rint(60 * (1 + 0.7 * np.cos(np.arange(12) * np.pi / 6)))
    result = watch(np.append(np.tile(year, 3), year[0]))
    assert spans(result) == []
    assert result.season[0] == pytest.approx(year / year.mean(), rel=0.1)
    assert spans(watch([*np.tile(year, 3), *year[:6], year[0]])) == [(42, 42, True)]


def test_ageing_is_no_rise_but_a_step_on_top_of_it_is():
    ages = np.arange(40) + 0.5
    exposure, counts = np.eye(40)[None], np.diag(np.rint(ages**3 / 300))[None]
    assert spans(watch_rates(counts, exposure, ages, first_month=1, level=LEVEL)) == []
    counts[0, -2:] *= 3
    assert spans(watch_rates(counts, exposure, ages, first_month=1, level=LEVEL)) == [(38, 39, True)]


def test_what_makes_a_count_less_telling_is_allowed_for():
    steady = [50] * 47 + [130]
    assert spans(watch(steady)) == [(47, 47, True)]
    assert (
        spans(watch([*np.random.default_rng(2).poisson(50 * np.random.default_rng(3).lognormal(0, 0.4, 47)), 130]))
        == []
    )
    assert spans(watch(steady, error=[0] * 47 + [0.4])) == []
    assert spans(watch(steady, clustering=6)) == []


def test_old_problems_are_no_news_and_hide_no_new_one():
    old_spike, old_step = [20] * 20 + [120] + [20] * 27, [20] * 12 + [60] * 36
    assert spans(watch([old_spike, old_step])) == []
    assert spans(watch([[*old_spike, 100], [*old_step, 200]])) == [(48, 48, True)] * 2


def test_a_known_rise_keeps_its_first_month_until_it_ends_or_returns():
    before = [20] * 30 + [60] * 5
    going = watch(before, known=(29, 32, True))
    assert (spans(going), list(going.rises.known)) == ([(29, 34, True)], [0])
    assert spans(watch(before + [20] * 3, known=(30, 35, True))) == [(30, 34, False)]
    assert spans(watch(before + [20] * 4 + [90], known=(30, 34, False))) == [(30, 39, True)]
    anew = watch(before + [20] * 12 + [90], known=(30, 34, False))
    assert (spans(anew), list(anew.rises.known)) == ([(47, 47, True)], [-1])


def test_a_rise_ends_when_its_fleet_leaves_service():
    counts, exposure = [20] * 30 + [90] * 3 + [0] * 8, [1] * 33 + [0] * 8
    assert spans(watch(counts, exposure)) == []
    assert spans(watch(counts, exposure, known=(30, 33, True))) == [(30, 32, False)]


def test_a_rise_is_withdrawn_with_its_records_and_settles_after_three_years():
    assert spans(watch([20] * 35, known=(30, 34, True))) == []
    assert spans(watch([20] * 10 + [60] * 38, known=(10, 46, True))) == []


def test_neither_the_unit_nor_other_groups_matter():
    random = np.random.default_rng(5)
    exposure, ages = random.uniform(0.5, 1, (4, 40, 6)), np.arange(1, 7.0)
    counts = random.poisson(exposure * ages * np.where(np.arange(40) > 35, 3, 1)[:, None])
    together = watch_rates(counts, exposure, ages, first_month=3, level=LEVEL).rises
    alone = watch_rates(counts[2:3], exposure[2:3] * 1e9, ages * 1e9, first_month=3, level=LEVEL).rises
    assert list(together.group) == [0, 1, 2, 3]
    assert (alone.expected[0], alone.p_value[0]) == pytest.approx(
        (together.expected[2], together.p_value[2]), rel=1e-6, abs=0
    )


def test_groups_that_cannot_be_tested_get_a_status():
    result = watch([[0] * 6, [0, 0, 0, 1, 1, 90], [1] * 6], [[1] * 6, [0, 0, 0, 1, 1, 1], [1] * 6])
    assert (list(result.status), spans(result)) == (["few-failures", "short-history", "ok"], [])
    with pytest.raises(ValueError, match="group, month, bin"):
        watch_rates([1, 2], [1, 1], 1, first_month=1, level=LEVEL)


def test_the_levels_add_up_to_the_budget_in_a_large_fleet_and_to_less_in_a_small_one():
    kinds = ("rate-rise", "bad-batch", "bad-unit", "target-at-risk")
    assert sum(1000 * alert_level(kind, 1000, 0.5) for kind in kinds) == pytest.approx(0.5)
    assert sum(alert_level(kind, 1, 0.5) for kind in kinds) == pytest.approx(0.01)
