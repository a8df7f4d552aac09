import numpy as np
import polars as pl
import pytest
from scipy.stats import multivariate_normal

from failflow.models.wear import Scatter, duty_wear, fit_wear, mode_loads, scattered_loads, screen_readings
from failflow.models.wear._filter import run_filter

SHARES = [0.15, 0.25, 0.10, 0.10, 0.15, 0.25]
EXCAVATOR = {
    "pressure": 1.05,
    "pressure_variation": 1.8,
    "pressure_frequency": 1.07,
    "rubbing_path": 7.5,
    "digging_time": 3600,
    "dulling": 1.11,
    "wear_resistance": 1.55,
    "temperature_factor": 1.3,
    "friction": [0.25, 0.30, 0.25, 0.50, 0.35, 0.30],
    "abrasiveness": [0.7, 1.66, 1.0, 1.0, 1.2, 6.6],
}


def test_the_duty_of_gadolina_by_direct_arithmetic():
    found = duty_wear(mode_loads(EXCAVATOR), SHARES, wear_limit=0.15, coefficient=8.1e-8)
    assert 1000 * found.rates == pytest.approx([0.7205549, 2.0504932, 1.0293641, 2.0587282, 1.7293316, 8.1525635])
    assert (1000 * found.mean_rate, found.life, found.wear_shares[-1]) == pytest.approx(
        (3.2270564, 46.481989, 0.6315789)
    )


def test_a_calibration_gives_back_its_life():
    found = duty_wear(mode_loads(EXCAVATOR), SHARES, wear_limit=0.15, observed_rate=0.15 / 50)
    assert (1e8 * found.coefficient, found.life) == pytest.approx((7.5300823, 50))


@pytest.mark.parametrize(
    ("scatter", "percentiles"),
    [
        ({"pressure": Scatter(0.1, "normal")}, [6.955862, 9.694624]),
        ({"pressure": Scatter(0.1), "dulling": Scatter(0.2), "wear_resistance": Scatter(0.15)}, [5.201638, 12.61333]),
    ],
)
def test_sampled_coefficients_have_their_closed_form_percentiles(scatter, percentiles):
    loads = scattered_loads(EXCAVATOR, scatter, draws=200_000, random=np.random.default_rng(0))
    found = duty_wear(loads, SHARES, wear_limit=0.15, observed_rate=3.2270564e-3)
    assert 1e8 * np.percentile(found.coefficient, [5, 95]) == pytest.approx(percentiles, rel=0.01)


def test_a_wide_normal_scatter_stays_positive_and_says_what_it_lost():
    scatter = Scatter(1, "normal")
    assert scatter.draw(np.random.default_rng(0), (10_000,)).min() >= 0.01
    assert scatter.cut_off == pytest.approx(0.161, abs=0.001)


def test_the_filter_gives_the_likelihood_of_the_full_covariance_matrix():
    age, wear, share = np.array([0.2, 0.5, 0.5, 1.4]), np.array([0.3, 0.4, 0.7, 1.9]), 0.3
    sums = run_filter(age, wear, np.array([4]), np.array([True]), np.array([[share]]))
    covariance = share * np.minimum.outer(age, age) + (1 - share) * np.eye(4)
    for rate in (0, 1.2):
        squares = sums.wear_wear - 2 * rate * sums.age_wear + rate**2 * sums.age_age
        found = -(squares + sums.log_determinant + 4 * np.log(2 * np.pi)) / 2
        assert found[0, 0] == pytest.approx(multivariate_normal(rate * age, covariance).logpdf(wear))
        level = rate * age[-1] + share * age @ np.linalg.solve(covariance, wear - rate * age)
        assert (sums.level + rate * sums.lag)[0, 0] == pytest.approx(level)


def test_the_lasers_first_half_foresees_when_they_fail(public_data):
    lasers = pl.read_csv(public_data / "gaas-lasers/gaaslaser.csv")
    early = lasers.filter(pl.col("hours") <= 2000)
    fit = fit_wear(early["hours"], early["increase"], path=early["unit"] - 101)
    _, lower, upper = fit.age_at(10)
    # Each was first found over the limit at these hours, 250 after the reading before.
    for unit, found_at in ((110, 3500), (106, 3750), (101, 4000)):
        assert lower[unit - 101] < found_at
        assert upper[unit - 101] > found_at - 250
    chance = fit.chance_beyond(lasers.filter(hours=4000)["increase"].to_numpy(), 4000)
    assert ((chance > 0.05) & (chance < 0.95)).sum() >= 11


def paths(seed=0, *, parts=40, offset=0.0, power=1.0, error=0.03):
    random = np.random.default_rng(seed)
    age, rates = np.sort(random.uniform(100, 1000, (parts, 5))), 1e-3 * random.lognormal(0, 0.2, parts)
    wear = offset + (rates[:, None] * age) ** power + random.normal(0, error, age.shape)
    return age.ravel(), wear.ravel(), np.repeat(np.arange(parts), 5), rates


def test_a_weak_path_borrows_and_a_strong_one_does_not():
    age, wear, path, rates = paths()
    age, wear, path = np.append(age, [10, 900]), np.append(wear, [0.05, 1.35]), np.append(path, [40, 41])
    fit = fit_wear(age, wear, path=path, group=np.zeros(43, int))
    assert fit.own_rate[40:42] == pytest.approx([5e-3, 1.5e-3])
    assert fit.rate[40:] == pytest.approx([rates.mean(), 1.5e-3, rates.mean()], rel=0.04)
    assert (fit.rate_spread[0], fit.reading_error[0]) == pytest.approx((rates.std(), 0.03), rel=0.15)


def test_units_order_and_other_groups_change_nothing():
    age, wear, path, _ = paths()
    alone = fit_wear(age, wear, path=path)
    other_age, other_wear, other_path, _ = paths(1, parts=7, error=0.2)
    together = fit_wear(
        np.append(other_age, 1e3 * age[::-1]),
        np.append(other_wear, 1e-4 * wear[::-1]),
        path=np.append(other_path, 7 + path[::-1]),
        group=np.repeat([0, 2], [7, 40]),
    )
    assert np.array(together.age_at(2e-4))[:, 7:] == pytest.approx(1e3 * np.array(alone.age_at(2)), rel=1e-6)
    assert together.group_status.tolist() == ["ok", "too-few-readings", "ok"]


def test_the_bounds_of_a_life_are_where_its_chance_has_their_tails():
    age, wear, path, _ = paths()
    fit = fit_wear(age, wear, path=path)
    for at, chance in zip(fit.age_at(2), (0.5, 0.05, 0.95), strict=True):
        assert fit.chance_beyond(2, at) == pytest.approx(np.full(40, chance))


@pytest.mark.parametrize(
    ("options", "starts_at_zero", "bend"),
    [({}, True, ""), ({"offset": 0.2}, False, ""), ({"power": 2}, False, "accelerates")],
)
def test_running_in_and_a_bend_are_noticed(options, starts_at_zero, bend):
    age, wear, path, rates = paths(**options)
    fit = fit_wear(age, wear, path=path)
    assert (fit.starts_at_zero[0], fit.bend[0]) == (starts_at_zero, bend)
    assert bend or fit.mean_rate[0] == pytest.approx(rates.mean(), rel=0.03)


def test_readings_that_fall_or_are_too_few_give_no_life():
    age, wear, path, _ = paths()
    for fit, status in (
        (fit_wear(age, 5 - wear, path=path), "no-wear-shown"),
        (fit_wear([1, 2], [1, 2], path=[0, 0]), "too-few-readings"),
    ):
        assert set(fit.status) == {status}
        assert np.isnan(fit.age_at(10)).all()


def test_screening_tells_noise_from_slips_replacements_and_jumps():
    age, wear, path, _ = paths()
    assert (np.diff(wear)[np.diff(path) == 0] < 0).any()
    wear[2] *= 10
    wear[8:10] -= wear[7] + 0.3
    wear[14] += 3
    found = screen_readings(age, wear, path=path, is_from_new=np.ones(40, bool), group=np.zeros(40, int), limit=1.5)
    assert [np.flatnonzero(flags).tolist() for flags in vars(found).values()] == [[2], [8], [14]]
