import numpy as np
import pytest
from scipy.special import gammainc

from failflow.models.life import Law
from failflow.models.renewal import renewal_curve, simulate_renewal, solve_renewal
from failflow.models.unsolvable import Unsolvable

# q, then M(2), M(3), w(3) at shape 4 and scale 2, then M(1), M(2), w(2) at shape 0.8 and scale 0.5.
POWER_SERIES = [
    (0, 0.644599, 1.191169, 0.425570, 2.023548, 3.814659, 1.777044),
    (0.25, 0.665809, 1.420979, 0.761414, 1.861803, 3.344418, 1.420027),
    (0.5, 0.717884, 1.929982, 1.501610, 1.805714, 3.196151, 1.319466),
    (1, 1, 5.0625, 6.75, 1.741101, 3.031433, 1.212573),
    (1.5, 1.736700, 14.182665, 22.322728, 1.700346, 2.930343, 1.149181),
]


@pytest.mark.parametrize("row", POWER_SERIES, ids=lambda row: f"q={row[0]}")
def test_model_one_matches_a_45_digit_power_series(row):
    for law, ages, expected in ((Law(4, 2), [2, 3], row[1:4]), (Law(0.8, 0.5), [1, 2], row[4:])):
        found = solve_renewal(law, ages, q=row[0])
        assert found.expected_failures == pytest.approx(expected[:2], rel=1e-4)
        assert found.intensity[1] == pytest.approx(expected[2], rel=1e-3)


def test_long_horizons_reach_the_asymptote():
    found = solve_renewal(Law(4, 2), 20)
    assert found.expected_failures == pytest.approx([10.57198], rel=1e-4)
    assert found.intensity == pytest.approx([0.551631], rel=1e-3)


def test_the_grid_is_refined_where_a_fixed_one_gives_694_for_625():
    assert solve_renewal(Law(4, 2), 10, q=1).expected_failures == pytest.approx([625], rel=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_whole_curves_meet_the_tolerance_on_random_gamma_laws(seed):
    """The sum of n gamma lives is gamma, so M is a series of incomplete gamma functions."""
    random = np.random.default_rng(seed)
    shape = np.exp(random.uniform(np.log(0.25), np.log(20)))
    ages = shape * random.uniform(0.5, 12) * np.arange(1, 21) / 20
    orders = shape * np.arange(1, 400)[:, None]
    exact = gammainc(orders, ages).sum(axis=0)
    intensity = (gammainc(orders, ages * (1 + 1e-6)) - gammainc(orders, ages * (1 - 1e-6))).sum(axis=0) / (2e-6 * ages)
    found = solve_renewal(Law(shape, 1, "gamma"), ages)
    assert found.expected_failures == pytest.approx(exact, rel=1e-4)
    assert found.intensity == pytest.approx(intensity, rel=1e-3)
    assert np.abs(found.expected_failures - exact).max() <= 2 * found.expected_failures_error.max()


@pytest.mark.parametrize(
    "law", [Law(0.5, 3, "lognormal"), Law(3, 2, "log-logistic"), Law(2, 1, "defective-weibull", 0.6)]
)
def test_the_equation_agrees_with_a_simulation_for_any_law(law):
    simulated = simulate_renewal(law, [2, 6], q=0.3, model="kijima-1", paths=50_000)
    error = solve_renewal(law, [2, 6], q=0.3).expected_failures - simulated.expected_failures
    assert (np.abs(error) < 4 * simulated.expected_failures_error).all()


@pytest.mark.parametrize("q", [0, 0.4, 3])
def test_a_constant_rate_ignores_q(q):
    assert solve_renewal(Law(1, 2), [1, 500], q=q).intensity == pytest.approx([0.5, 0.5], rel=1e-4)


def test_model_two_matches_millions_of_paths_and_repeats_with_its_seed():
    found = simulate_renewal(Law(4, 2), [6, 3], q=0.5)
    assert found.expected_failures == pytest.approx([4.966, 1.768], abs=0.004)
    assert simulate_renewal(Law(0.8, 0.5), 2, q=0.5).expected_failures == pytest.approx([3.289], abs=0.005)
    assert np.array_equal(found.intensity, simulate_renewal(Law(4, 2), [6, 3], q=0.5).intensity)


def test_the_standard_error_is_the_scatter_between_seeds():
    runs = [simulate_renewal(Law(4, 2), 3, q=0.5, paths=1000, seed=seed) for seed in range(200)]
    scatter = np.std([run.expected_failures for run in runs])
    assert scatter == pytest.approx(np.mean([run.expected_failures_error for run in runs]), rel=0.15)


@pytest.mark.parametrize("age", [1e-3, 0.01, 0.2])
def test_rare_failures_are_resolved(age):
    found = simulate_renewal(Law(4, 2), age, q=0.5, paths=1000)
    assert found.expected_failures == pytest.approx([(age / 2) ** 4], rel=1e-3)


@pytest.mark.parametrize(
    ("options", "argument"),
    [
        ({"ages": 200, "q": 0.9}, "ages"),
        ({"ages": 1e300, "q": 1}, "ages"),
        ({"ages": [1, -1], "q": 0}, "ages"),
        ({"ages": 3, "q": -0.1}, "q"),
        ({"ages": 10, "q": 1.5, "model": "kijima-2"}, "q"),
        ({"ages": 2000, "q": 0.5, "model": "kijima-2"}, "paths"),
    ],
)
def test_what_cannot_be_computed_is_refused(options, argument):
    with pytest.raises(Unsolvable) as refusal:
        renewal_curve(Law(4, 2), **options)
    assert refusal.value.argument == argument


def test_an_unsettled_result_is_not_returned(monkeypatch):
    monkeypatch.setattr("failflow.models.renewal._equation._MOST_CELLS", 512)
    with pytest.raises(Unsolvable, match="has not settled"):
        solve_renewal(Law(4, 2), 10, q=1)
