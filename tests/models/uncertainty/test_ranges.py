import numpy as np
import pytest
from scipy import stats

from failflow.models.life import Law, fit_lognormal, fit_weibull
from failflow.models.repair import failure_histories, fit_kijima
from failflow.models.uncertainty import (
    Uncertain,
    carry,
    kijima_contour,
    law_contour,
    likelihood_contour,
    weibull_contours,
)
from failflow.models.uncertainty._lognormal import lognormal_contours
from failflow.models.unsolvable import Unsolvable


def lives(seed, size=300, end=60):
    random = np.random.default_rng(seed)
    life, entry = 100 * random.weibull(2.2, size), random.uniform(0, 20, size) * (random.random(size) < 0.3)
    seen = life > entry
    return np.minimum(life, end)[seen], (life < end)[seen], entry[seen]


def test_a_normal_likelihood_has_its_ellipse():
    covariance, centre = np.array([[4, 1.9], [1.9, 1]]) / 100, np.array([0.3, -1])
    points = likelihood_contour(stats.multivariate_normal(centre, covariance).logpdf, [0, 0], drop=2)
    for direction in ([1, 0], [0, 1], [1, -2]):
        reach = 2 * np.sqrt(direction @ covariance @ direction)
        assert ((points - centre) @ direction).max() == pytest.approx(reach, rel=0.015)


def test_a_direction_without_a_limit_is_marked():
    points = likelihood_contour(lambda point: -(point[0] ** 2) - min(point[1], 0) ** 2, [0, 0], drop=2)
    assert 0 < np.isnan(points[:, 0]).sum() < len(points) / 2


@pytest.mark.parametrize(("fitter", "name"), [(fit_weibull, "weibull"), (fit_lognormal, "lognormal")])
@pytest.mark.parametrize("end", [15, 60, 400])
def test_a_life_carried_around_the_contour_gets_its_profile_bounds(fitter, name, end):
    age, failed, entry = lives(1, 600, end)
    entry = np.minimum(entry, 10)
    fit = fitter(age, failed, entry_age=entry)
    law = Law(fit.shape[0], fit.scale[0], name)
    found = carry(lambda law: law.quantile(0.1), Uncertain(law, law_contour(law, age, failed, entry_age=entry)))
    bounds = np.log([fit.b10_life_lower[0], fit.b10_life_upper[0]] / fit.b10_life[0])
    assert np.log(found / fit.b10_life[0]) == pytest.approx(bounds, rel=0.04)


def test_the_batched_contours_give_the_same_bounds_or_wider_ones():
    samples = [lives(seed, size) for seed, size in enumerate((100, 300, 3000))]
    age, failed, entry = map(np.concatenate, zip(*samples, strict=True))
    group = np.repeat([0, 1, 3], [len(sample[0]) for sample in samples])
    fit = fit_weibull(age, failed, entry_age=entry, group=group)
    shapes, scales = weibull_contours(fit, age, failed, entry_age=entry, count=np.ones(age.size), group=group)
    b10 = np.log(scales * (-np.log(0.9)) ** (1 / shapes) / fit.b10_life)
    widths = np.array([b10.min(axis=0), b10.max(axis=0)]) / np.log(
        [fit.b10_life_lower, fit.b10_life_upper] / fit.b10_life
    )
    # Twelve points fall short of an ellipse by up to 1 - cos(15°). With few failures the shape's own bounds are wider.
    assert widths[:, 3] == pytest.approx([1, 1], abs=0.04)
    assert (widths[:, :2] > 0.96).all()
    assert np.isnan(shapes[:, 2]).all()


def test_the_batched_lognormal_ellipse_gives_the_profile_bounds():
    age, failed, entry = lives(0, 3000)
    fit = fit_lognormal(age, failed, entry_age=entry)
    shapes, scales = lognormal_contours(
        fit, age, failed, entry_age=entry, count=np.ones(age.size), group=np.zeros(age.size, int)
    )
    for name, lives_around in (("b10_life", scales * np.exp(stats.norm.ppf(0.1) * shapes)), ("median_life", scales)):
        best, lower, upper = (getattr(fit, name + end)[0] for end in ("", "_lower", "_upper"))
        assert np.array([lives_around.min(), lives_around.max()]) - best == pytest.approx(
            [lower - best, upper - best], rel=0.05
        )


def test_the_kijima_contour_reaches_the_bounds_of_q():
    random, history, ages = np.random.default_rng(2), [], []
    for item in range(150):
        age = 0.0
        while (age := age * 0.6 + ((0.4 * age) ** 3 + random.exponential()) ** (1 / 3)) < 3:
            history.append(item)
            ages.append(age)
    histories = failure_histories(np.full(150, 3.0), history, ages)
    fit = fit_kijima(histories, model="kijima-1")
    qs = [q for _, q in kijima_contour(histories, model="kijima-1", law=Law(fit.shape[0], fit.scale[0]), q=fit.q[0])]
    assert [min(qs), max(qs)] - fit.q == pytest.approx([fit.q_lower[0], fit.q_upper[0]] - fit.q, rel=0.08)


def test_independent_estimates_add_in_squares_and_one_used_twice_does_not():
    first, second = (Uncertain(1.0, (np.exp(-spread), np.exp(spread))) for spread in (0.3, 0.4))
    assert np.log(carry(lambda a, b: a * b, first, second)) == pytest.approx([-0.5, 0.5])
    assert np.log(carry(lambda a, b: a * b, first, first)) == pytest.approx([-0.6, 0.6])
    assert carry(lambda a, b: a + b, Uncertain(0.0, (-3, 3)), Uncertain(0.0, (-4, 4))) == pytest.approx((-5, 5))
    assert carry(lambda a: a, Uncertain(1.0)) is None


def test_a_cost_written_as_a_negative_gain_keeps_its_sign():
    first, second = (Uncertain(1.0, (np.exp(-spread), np.exp(2 * spread))) for spread in (3, 4))
    assert carry(lambda a, b: -a * b, first, second) == pytest.approx(-np.exp([10, -5]))


def test_an_open_or_unsolvable_edge_leaves_no_range():
    def fragile(value):
        if value > 2:
            raise Unsolvable("value", "too great", "")
        return value

    assert np.isnan(carry(fragile, Uncertain(1.0, (0.5, 3.0)))).all()
    assert np.isnan(carry(fragile, Uncertain(1.0, (0.5, None)))).all()
