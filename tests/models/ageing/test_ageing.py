"""The ageing models against closed forms, brute force and the exact Weibull fit."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import gamma

from failflow.models.ageing import (
    Parts,
    age_edges,
    claim_bounds,
    claim_costs,
    claims_outlook,
    fit_ageing,
    fit_errors,
    misfit,
    mix_until_limits,
    project,
    tabulate_ages,
)
from failflow.models.life import fit_weibull


def table_of(age, failed, oldest, *, is_age_known=True):
    """One group and one period."""
    zeros = np.zeros(len(age), dtype=int)
    return tabulate_ages(
        [],
        group=zeros,
        unit=zeros,
        installed_at=zeros * 1.0,
        entry_age=zeros * 1.0,
        age=np.asarray(age, dtype=float),
        count=zeros + 1.0,
        is_age_known=np.broadcast_to(is_age_known, len(age)),
        failed_in=np.where(failed, 0, -1),
        oldest=np.array([float(oldest)]),
    )


def fitted(age, failed, oldest, renewed_share=1.0, **options):
    failures, exposure = table_of(age, failed, oldest, **options)
    return fit_ageing(
        failures[:, 0], exposure[:, 0], oldest=np.array([float(oldest)]), renewed_share=np.array([renewed_share])
    )


def exact_law(shape, scale, *, renewed_share=1.0, oldest=10.0):
    law = replace(fitted([oldest], [False], oldest, renewed_share), shape=np.array([float(shape)]))
    return replace(law, known_rate=(oldest / scale) ** shape / oldest / law.height(law.shape))


def until(law, ages, left):
    ages, items = np.asarray(ages, dtype=float), np.arange(len(ages))
    left = np.broadcast_to(left, ages.shape) * 1.0
    installed_at = np.where(np.isnan(ages), np.nan, 0)
    return mix_until_limits(
        items * 0, items, items * 0 + 1.0, installed_at, usage=np.nan_to_num(ages), left=left, oldest=law.oldest
    )


def simulated_failures(shape, scale, age, left, *, renewed_share=1.0, interval=np.inf, items=100_000):
    random = np.random.default_rng(1)
    age, left, failures = np.full(items, float(age)), np.full(items, float(left)), 0
    while age.size:
        failure = scale * ((age / scale) ** shape + random.exponential(size=age.size)) ** (1 / shape)
        left = left - (np.minimum(failure, interval) - age)
        failures += ((left >= 0) & (failure < interval)).sum()
        runs_on = (failure < interval) & (random.random(age.size) > renewed_share)
        age, left = np.where(runs_on, failure, 0)[left >= 0], left[left >= 0]
    return failures / items


def test_the_table_is_the_overlap_of_spells_with_periods_and_bins():
    random = np.random.default_rng(1)
    size, oldest = 60, np.array([9.0, 12.0])
    group, unit = np.sort(random.integers(2, size=size)), random.integers(5, size=size)
    installed_at, entry_age = random.uniform(0, 3, (2, size))
    age, count, known = entry_age + random.uniform(0, 6, size), random.integers(1, 4, size), random.random(size) < 0.8
    failed_in, ends = random.integers(-1, 4, size), np.sort(random.uniform(0, 12, (3, 5)), axis=0)
    failures, exposure = tabulate_ages(
        ends,
        group=group,
        unit=unit,
        installed_at=installed_at,
        entry_age=entry_age,
        age=age,
        count=count * 1.0,
        is_age_known=known,
        failed_in=failed_in,
        oldest=oldest,
    )
    counted, lived = np.zeros((2, *exposure.shape))
    for row in range(size):
        edges = age_edges(oldest)[group[row]]
        marks = np.clip([-np.inf, *ends[:, unit[row]] - installed_at[row], np.inf], entry_age[row], age[row])
        for period in range(4):
            overlap = np.diff(np.clip(edges, marks[period], marks[period + 1])) * count[row]
            lived[group[row], period] += [*overlap, 0] if known[row] else [*overlap * 0, overlap.sum()]
        if failed_in[row] >= 0:
            counted[group[row], failed_in[row], np.searchsorted(edges, age[row]) - 1 if known[row] else -1] += count[
                row
            ]
    assert exposure == pytest.approx(lived, abs=1e-10)
    assert np.array_equal(exposure > 0, lived > 0)
    assert np.array_equal(failures, counted)


@pytest.mark.parametrize(("shape", "scale"), [(0.5, 30), (1, 5), (3, 2), (8, 0.9), (3, 0.02)])
def test_the_fit_to_bins_agrees_with_the_fit_to_exact_ages(shape, scale):
    random = np.random.default_rng(2)
    life, watched = scale * random.weibull(shape, 20_000), random.uniform(0, 1, 20_000)
    age, failed = np.minimum(life, watched), life <= watched
    law, exact = fitted(age, failed, 1), fit_weibull(age, failed)
    assert law.shape == pytest.approx(exact.shape, rel=0.02)
    assert law.scale == pytest.approx(exact.scale, rel=0.03)


def test_the_shapes_error_is_that_of_the_likelihood_ratio():
    life = 2 * np.random.default_rng(3).weibull(2, 2000)
    age, failed = np.minimum(life, 1), life <= 1
    law, exact = fitted(age, failed, 1), fit_weibull(age, failed, bounds_method="likelihood-ratio")
    bounds = [law.shape_at(np.array([score]))[0] for score in stats.norm.ppf([0.05, 0.95])]
    assert bounds == pytest.approx([exact.shape_lower[0], exact.shape_upper[0]], rel=0.01)


def test_a_few_late_failures_give_no_steep_law():
    survivors = [100] * 500
    assert fitted([97, 98, 99, 100, *survivors], np.arange(504) < 4, 100).shape == [1]
    age, failed = [70, 80, 85, 90, 95, *survivors], np.arange(505) < 5
    assert 1 < fitted(age, failed, 100).shape[0] < 0.75 * fit_weibull(age, failed).shape[0]


def test_a_bathtub_is_a_misfit_and_a_weibull_is_not():
    random = np.random.default_rng(4)
    wear = 1.2 * random.weibull(5, 5000)
    for life, strays in ((wear, False), (np.minimum(wear, 100 * random.weibull(0.5, 5000)), True)):
        age, failed = np.minimum(life, 1), life <= 1
        assert (misfit(fitted(age, failed, 1), *table_of(age, failed, 1))[0][0] > 1) == strays


@pytest.mark.parametrize("scale", [1000, 1, 0.001])
def test_a_constant_rate_is_exact_however_long_the_step(scale):
    law = exact_law(1, scale)
    assert project(law, until(law, [0, 3, 9], [5, 1.3, 40])).failures.sum() == pytest.approx(46.3 / scale)


@pytest.mark.parametrize("shape", [0.5, 2.5])
def test_repaired_parts_follow_the_power_law(shape):
    law, ages = exact_law(shape, 2, renewed_share=0), np.array([0, 1, 7])
    expected = (((ages + 4) / 2) ** shape - (ages / 2) ** shape).sum()
    assert project(law, until(law, ages, 4)).failures.sum() == pytest.approx(expected)


def test_many_renewals_reach_the_known_asymptote():
    mean, square = gamma(1 + 1 / 3), gamma(1 + 2 / 3)
    law = exact_law(3, 1)
    expected = 16 / mean + square / (2 * mean**2) - 1
    assert project(law, until(law, [0], 16)).failures.sum() == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("shape", "age", "left", "renewed_share"),
    [(0.5, 0.1, 3, 1), (2, 0, 1.3, 1), (3, 0.8, 2.5, 1), (8, 0.5, 1.1, 1), (2, 0.5, 3, 0.4)],
)
def test_renewals_agree_with_simulation(shape, age, left, renewed_share):
    law = exact_law(shape, 1, renewed_share=renewed_share)
    expected = simulated_failures(shape, 1, age, left, renewed_share=renewed_share)
    assert project(law, until(law, [age], left)).failures.sum() == pytest.approx(expected, rel=0.025)


def test_a_unit_that_enters_service_ages_from_then_on():
    law, one = exact_law(2, 1, renewed_share=0), np.zeros(1, dtype=int)
    mix = Parts(one, one, one + 1.0, unit_class=one, oldest=law.oldest).mix(
        one * 1.0, usage=one * 1.0, step=one + 2.0, exposure=np.array([[0, 1.5, 2]]), wait=one + 1.25
    )
    assert project(law, mix).failures[0] == pytest.approx([0, 1.5**2, 3.5**2 - 1.5**2])


def test_parts_of_unknown_age_keep_their_own_rate():
    age, failed = np.full(200, 10), np.arange(200) % 100 < np.repeat([10, 50], 100)
    law = fitted(age, failed, 10, 0.0, is_age_known=np.arange(200) < 100)
    mix = until(law, [np.nan] * 3, 100)
    projection = project(law, mix)
    # 50 failures in 1000, steadied by one failure in 100.
    assert projection.failures.sum() == pytest.approx(300 * 51 / 1100)
    assert fit_errors(law, mix, projection).sum(axis=2)[:, 0] == pytest.approx([0, 300 * 51 / 1100 / 51**0.5])


def test_the_share_beyond_the_ages_seen():
    law = exact_law(2, 5, renewed_share=0, oldest=10)
    projection = project(law, until(law, [8], 4))
    assert projection.beyond_seen.sum() / projection.failures.sum() == pytest.approx((144 - 100) / (144 - 64))


def bounds_of(failures, *, groups=1, costs=(0, np.nan, np.nan)):
    """Groups with unknown ages, and so with no shape to doubt, that have twice their past exposure to come."""
    counts, exposure = np.zeros((2, groups, 49))
    counts[:, -1], exposure[:, -1] = failures, 100
    ones, group = np.ones(groups), np.arange(groups)
    law = fit_ageing(counts, exposure, oldest=ones, renewed_share=ones * 0)
    mix = mix_until_limits(group, group, ones, ones * np.nan, usage=ones, left=ones * 200, oldest=ones)
    prices = claim_costs(*(ones * value for value in costs))
    return claim_bounds(claims_outlook(law, mix), prices, total=group * 0, member=group)


@pytest.mark.parametrize("failures", [0, 1, 7, 400])
def test_bounds_at_a_constant_rate_are_the_exact_poisson_prediction_limits(failures):
    bounds = bounds_of(failures)
    assert bounds.claims_lower[0] == (stats.nbinom.ppf(0.05, failures, 1 / 3) if failures else 0)
    assert bounds.claims_upper[0] == stats.nbinom.ppf(0.95, failures + 1, 1 / 3)


def test_a_total_of_like_groups_has_the_bounds_of_their_pooled_counts():
    bounds = bounds_of(3, groups=20)
    assert [bounds.claims_lower[0], bounds.claims_upper[0]] == list(stats.nbinom.ppf([0.05, 0.95], [60, 61], 1 / 3))


def test_cost_bounds_agree_with_a_simulated_compound_sum():
    random = np.random.default_rng(5)
    bounds = bounds_of(30, costs=(1e6, 100, 200**2))
    low, high = (random.gamma(random.negative_binomial(past, 1 / 3, 100_000) / 4, 400) for past in (30, 31))
    assert [np.mean(low < bounds.cost_lower), np.mean(high > bounds.cost_upper)] == pytest.approx([0.05] * 2, abs=0.01)


def test_nothing_depends_on_the_unit_of_usage_or_on_other_groups():
    random = np.random.default_rng(6)
    life, ages = random.weibull(2, (2, 60)), random.uniform(0, 1, 50)

    def upper(stretch, rows):
        tables = [table_of(np.minimum(life[row], 1) * stretch, life[row] <= 1, stretch) for row in rows]
        failures, exposure = (np.concatenate(parts)[:, 0] for parts in zip(*tables, strict=True))
        ones = np.ones(len(rows))
        law = fit_ageing(failures, exposure, oldest=ones * stretch, renewed_share=ones)
        group, unit = np.divmod(np.arange(50 * len(rows)), 50)
        usage = ages * stretch
        mix = mix_until_limits(group, unit, unit * 0 + 1.0, unit * 0.0, usage=usage, left=usage, oldest=law.oldest)
        each = np.arange(len(rows))
        return claim_bounds(claims_outlook(law, mix), claim_costs(ones, ones, ones), total=each, member=each).cost_upper

    assert upper(1, [0, 1])[1] == pytest.approx(upper(1, [1])[0], rel=1e-9)
    assert upper(1e9, [1]) == pytest.approx(upper(1, [1]), rel=0.005)
