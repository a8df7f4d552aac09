import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from numpy.testing import assert_allclose

from failflow.models.life import kaplan_meier


@pytest.mark.parametrize(
    ("name", "ages", "expected"),
    [
        ("shock-absorbers", [10e3, 15e3, 20e3, 25e3], [0.945046, 0.827294, 0.783752, 0.538830]),
        ("bearing-cage", [500, 1000, 1500, 2000], [0.997367, 0.994549, 0.991732, 0.944506]),
        ("circuit-breakers", [20, 40, 50, 60], [0.980695, 0.923745, 0.835707, 0.722357]),
    ],
)
def test_public_data_match_lifelines_and_surpyval(published, name, ages, expected):
    curve = kaplan_meier(**published[name])
    assert_allclose(curve.survival[np.searchsorted(curve.age, ages, side="right") - 1], expected, atol=5e-7)


@pytest.mark.parametrize("seed", range(4))
def test_curve_and_bounds_match_lifelines_with_ties_and_late_entry(simulate, seed):
    rows = simulate(seed, 120)
    age, entry_age = np.ceil(rows["age"] * 20), np.floor(rows["entry_age"] * 20)
    curve = kaplan_meier(age, rows["failed"], entry_age=entry_age, level=0.8)
    peer = KaplanMeierFitter(alpha=0.2).fit(age, rows["failed"], entry=entry_age)
    assert_allclose(curve.survival, peer.survival_function_.loc[curve.age].iloc[:, 0], atol=1e-12)
    alive = curve.survival > 0
    assert_allclose(np.c_[curve.lower, curve.upper][alive], peer.confidence_interval_.loc[curve.age[alive]], atol=1e-9)
    assert curve.at_risk.tolist() == [((entry_age < step) & (step <= age)).sum() for step in curve.age]


def test_a_life_is_not_at_risk_at_its_entry_age():
    assert kaplan_meier([5, 8, 9], [1, 1, 0], entry_age=[0, 0, 5]).survival.tolist() == [0.5, 0.25]


def test_a_failure_at_age_zero_is_a_step_at_zero():
    curve = kaplan_meier([0, 120, 340, 560, 700], [1, 1, 1, 1, 0])
    assert curve.age.tolist() == [0, 120, 340, 560]
    assert_allclose(curve.survival, [0.8, 0.6, 0.4, 0.2])


def test_survival_zero_claims_no_certainty():
    curve = kaplan_meier([1, 2, 3, 7], [1, 1, 1, 1], group=[0, 0, 0, 1])
    assert curve.survival[2:].tolist() == curve.lower[2:].tolist() == [0, 0]
    assert curve.upper[2:].tolist() == [curve.upper[1], 1]
    assert curve.caveat.tolist() == ["", ""]


@pytest.mark.parametrize(
    ("age", "failed", "entry_age", "count", "caveat", "caveat_age"),
    [
        ([3, 9], [1, 0], [1, 2], [1, 50], "", np.nan),
        ([3, 9], [1, 0], [1, 3], [1, 50], "early-zero", 3),
        ([2, 3, 9], [1, 0, 0], [1, 1, 5], [1, 50, 50], "risk-set-gap", 3),
        ([2, 3, 9], [1, 0, 0], [1, 1, 3], [1, 2, 50], "thin-risk-set", 2),
        ([2, 3, 9], [1, 1, 0], [1, 1, 1], [1, 1, 1], "", np.nan),
    ],
)
def test_late_entry_caveats(age, failed, entry_age, count, caveat, caveat_age):
    # A second, large group must not count as later lives of the first.
    group = [0] * len(age) + [1]
    curve = kaplan_meier([*age, 20], [*failed, 0], entry_age=[*entry_age, 12], count=[*count, 99], group=group)
    assert curve.caveat.tolist() == [caveat, ""]
    assert_allclose(curve.caveat_age, [caveat_age, np.nan])
    assert curve.first_entry_age.tolist() == [1, 12]
    assert curve.last_age.tolist() == [9, 20]


def test_bounds_cover_the_true_survival(simulate):
    curve = kaplan_meier(**simulate(5, 2000 * 60), group=np.repeat(np.arange(2000), 60))
    step = np.searchsorted(curve.group * 10 + curve.age, np.arange(2000) * 10 + 0.8) - 1
    truth = np.exp(-(0.8**2))
    assert 0.88 < np.mean((curve.lower[step] <= truth) & (truth <= curve.upper[step])) < 0.93
