import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from failflow.models.compare import compare_lives


def by_brute_force(age, failed, entry_age, in_a, unit):
    """Return the plain statistic, the unit-robust one and the Mantel-Haenszel ratio."""
    variance, part, crossed = 0, np.zeros(age.size), np.zeros(2)
    for moment in np.unique(age[failed]):
        at_risk, failing = (entry_age < moment) & (moment <= age), failed & (age == moment)
        risk, failures, share = at_risk.sum(), failing.sum(), in_a[at_risk].mean()
        variance += failures * share * (1 - share) * (risk - failures) / max(risk - 1, 1)
        part += (in_a - share) * (failing - at_risk * failures / risk)
        crossed += [(failing & in_a).sum() * (1 - share), (failing & ~in_a).sum() * share]
    clustered = max(variance, np.sum(np.bincount(unit, part) ** 2))
    return part.sum() ** 2 / variance, part.sum() ** 2 / clustered, crossed[0] / crossed[1]


def test_madison_buses_match_lifelines_and_scipy(public_data):
    with (public_data / "madison-buses/odometers.csv").open() as file:
        last = {(row["file"], row["bus"]): float(row["odometer"]) for row in csv.DictReader(file)}
    with (public_data / "madison-buses/buses.csv").open() as file:
        buses = [row for row in csv.DictReader(file) if row["file"] in ("t8h203", "a530875")]
    replaced = np.array([float(bus["repl1_odometer"]) for bus in buses])
    age = np.where(replaced > 0, replaced, [last[bus["file"], bus["bus"]] for bus in buses])
    result = compare_lives(age, replaced > 0, label=[bus["file"] == "a530875" for bus in buses])
    assert_allclose([result.statistic[0], result.p_value[0]], [3.44560, 0.06342], atol=5e-6)
    assert result.method[0] == "large-sample"


@pytest.mark.parametrize("labels", [2, 4, 7])
def test_late_entry_ties_counts_and_units_match_brute_force(labels):
    random = np.random.default_rng(labels)
    entry_age = random.integers(0, 12, 200) * (random.random(200) < 0.6)
    age, failed = entry_age + random.integers(1, 15, 200), random.random(200) < 0.6
    count, unit = random.integers(0, 4, 200), random.integers(0, 40, 200)
    label = unit % labels
    options = {"label": label, "entry_age": entry_age, "count": count}
    plain = compare_lives(age, failed, **options)
    robust = compare_lives(age, failed, unit=unit, overdispersed=[True], **options)
    for row, (a, b) in enumerate(zip(plain.label_a, plain.label_b, strict=True)):
        lives = np.repeat(np.arange(200), count * ((label == a) | (label == b) | (b == -1)))
        expected = by_brute_force(age[lives], failed[lives], entry_age[lives], label[lives] == a, unit[lives])
        assert_allclose([plain.statistic[row], robust.statistic[row], plain.effect[row]], expected)
        assert plain.size_a[row] + plain.size_b[row] == lives.size


def test_one_failure_with_a_hundredth_expected_is_no_strong_finding():
    result = compare_lives([5, 9], [True, False], count=[1, 99], label=[0, 1])
    assert_allclose([result.statistic[0], result.summary_a[0], result.p_value[0]], [99, 100, 0.02])
    assert result.method[0] == "conservative"
    assert 1 < result.effect_lower[0] < result.effect_upper[0] == np.inf


def test_the_far_tail_of_a_small_side_follows_the_binomial_law():
    result = compare_lives([1, 2, 1, 2], [1, 0, 1, 0], count=[28, 972, 972, 98_028], label=[0, 0, 1, 1])
    assert_allclose(result.p_value, 2 * stats.binom.sf(27, 1000, 0.01))
    assert result.p_value[0] > stats.hypergeom.sf(27, 100_000, 1000, 1000) > stats.chi2.sf(result.statistic[0], 1)


def test_a_relative_risk_weighs_as_so_many_survivors():
    age, failed, label = [1, 2, 3, 2, 3], [1, 0, 0, 1, 0], [0, 0, 0, 1, 1]
    weighted = compare_lives(age, failed, label=label, count=[1, 9, 5, 1, 20], relative_risk=[0.4, 0.8, 0.8, 0.4, 0.4])
    counted = compare_lives(age, failed, label=label, count=[1, 18, 10, 1, 20])
    assert_allclose([weighted.statistic, weighted.effect], [counted.statistic, counted.effect])


def test_a_failure_at_age_zero_counts():
    assert_allclose(compare_lives([0, 4, 5], [1, 0, 0], label=[0, 1, 1]).summary_a, 3)


def test_statuses():
    result = compare_lives([1, 2, 1, 5], [0, 0, 1, 1], entry_age=[0, 0, 0, 1], label=[0, 1, 0, 1], group=[0, 0, 1, 1])
    assert result.status.tolist() == ["no-failures", "no-overlap"]
    assert np.isnan([result.p_value, result.effect]).all()


def simulate(size_a, size_b, end, *, hazard_ratio=1, lives_per_unit=1, robust=False):
    random = np.random.default_rng(7)
    size = (size_a + size_b) * lives_per_unit
    row = np.arange(1500 * size)
    label, unit = row % size >= size_a * lives_per_unit, row // lives_per_unit
    frailty = random.exponential(1, row.size)[unit] if lives_per_unit > 1 else 1
    life = random.exponential(1, row.size) / np.where(label, 1, hazard_ratio) / frailty
    entry_age = random.random(row.size) * end / 2
    options = {"unit": unit, "overdispersed": np.full(1500, robust), "entry_age": entry_age}
    return compare_lives(entry_age + np.minimum(life, end), life < end, label=label, group=row // size, **options)


@pytest.mark.parametrize(("size_a", "size_b", "end"), [(2, 200, 0.05), (10, 10, 1), (30, 300, 0.3), (80, 80, 1)])
def test_level(size_a, size_b, end):
    p_value = simulate(size_a, size_b, end).p_value
    assert np.mean(p_value <= 0.05) < 0.067
    assert np.mean(p_value <= 0.001) < 0.004


def test_bounds_cover_the_hazard_ratio():
    result = simulate(40, 120, 0.5, hazard_ratio=3)
    assert 0.88 < np.mean((result.effect_lower <= 3) & (result.effect_upper >= 3)) < 0.96


def test_level_with_frail_units_needs_the_robust_variance():
    assert np.mean(simulate(15, 30, 1, lives_per_unit=6).p_value <= 0.05) > 0.15
    assert 0.02 < np.mean(simulate(15, 30, 1, lives_per_unit=6, robust=True).p_value <= 0.05) < 0.067


@pytest.mark.parametrize(
    ("options", "message"),
    [({"entry_age": [3, 0]}, "entry_age"), ({"overdispersed": [True]}, "needs unit"), ({"count": [1, -1]}, "count")],
)
def test_misuse_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        compare_lives([1, 2], [1, 0], label=[0, 1], **options)
