from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
from scipy import optimize, stats
from simulations._repaired import Sample

from failflow.models.repair import (
    choose_repair_fit,
    failure_histories,
    fit_kijima,
    fit_power_law,
    repair_log_likelihood,
)

MODELS = ("kijima-1", "kijima-2")
either = pytest.mark.parametrize("model", MODELS)


@pytest.fixture(scope="module")
def cycles(read):
    """The off-road engines, with each preventive maintenance as a renewal."""
    found = []
    for _, events in groupby(read("off-road-engines/OREngines.csv"), key=lambda row: row[0]):
        start, ages = 0.0, []
        for _, time, kind in events:
            if kind == "-1":
                ages.append(float(time) - start)
            else:
                found.append((float(time) - start, ages))
                start, ages = float(time), []
        if ages:
            found.append((ages[-1], ages))
    assert len(found) == 191
    return found


def all_fits(histories):
    return [fit_power_law(histories), *(fit_kijima(histories, model=model) for model in MODELS)]


def draw(sample, trials=1):
    return sample.draw(np.random.default_rng(1), trials)


def plain_log_likelihood(units, model, shape, scale, q):
    total = 0
    for end, ages in units:
        virtual = 0
        for number, run in enumerate(np.diff([0, *ages, end])):
            total -= ((virtual + run) / scale) ** shape - (virtual / scale) ** shape
            if number < len(ages):
                total += np.log(shape / scale * ((virtual + run) / scale) ** (shape - 1))
            virtual = virtual + q * run if model == "kijima-1" else q * (virtual + run)
    return total


@pytest.mark.parametrize(("model", "expected"), [("kijima-1", -2.629314), ("kijima-2", -1.792142)])
def test_log_likelihood_of_two_units(from_lists, model, expected):
    histories = from_lists([(4, [1.8, 3, 3.7]), (3.5, [2.2, 3.1])])
    assert repair_log_likelihood(histories, model=model, shape=4, scale=2, q=0.5) == pytest.approx([expected], abs=1e-6)


@either
@pytest.mark.parametrize("q", [0, 0.9, 1.1])
def test_log_likelihood_of_a_long_history(from_lists, model, q):
    units = [(3, [1]), (50, np.sort(np.random.default_rng(1).uniform(0, 50, 37))), (2, [])]
    found = repair_log_likelihood(from_lists(units), model=model, shape=1.3, scale=2, q=q)
    assert found[0] == pytest.approx(plain_log_likelihood(units, model, 1.3, 2, q))


def test_halfbeak_power_law(recurrences, from_lists):
    fit = fit_power_law(from_lists(recurrences("halfbeak/halfbeak.csv")))
    assert (fit.shape[0], fit.scale[0]) == pytest.approx((2.760310, 5.447256), abs=1e-6)
    # For one unit, 2 n shape / estimate is exactly chi-square.
    exact = 2.760310 * stats.chi2.ppf([0.05, 0.95], 142) / 142
    assert (fit.shape_lower[0], fit.shape_upper[0]) == pytest.approx(exact, rel=0.01)


def test_off_road_engines(cycles, from_lists):
    histories = from_lists(cycles)
    fits = all_fits(histories)
    references = [
        (1, 2.15133, 16_777.7, -2124.5952),
        (0.444431, 2.53660, 15_515.0, -2114.5157),
        (0.510215, 2.49106, 15_625.5, -2116.6442),
    ]
    for fit, (*parameters, log_likelihood) in zip(fits, references, strict=True):
        assert (fit.q[0], fit.shape[0], fit.scale[0]) == pytest.approx(parameters, rel=1e-5)
        assert fit.log_likelihood[0] == pytest.approx(log_likelihood, abs=1e-4)
    assert choose_repair_fit(fits).tolist() == [1]
    as_new = repair_log_likelihood(histories, model="kijima-1", shape=1.97507, scale=13_994.3, q=0)
    assert as_new[0] == pytest.approx(-2146.7017, abs=1e-4)


def test_off_road_engines_as_good_as_new(cycles, from_lists):
    """With every failure a replacement, the power law is the Weibull law of the runs."""
    runs = [(run, [run]) for _, ages in cycles for run in np.diff([0, *ages])]
    runs += [(end - max(ages, default=0), []) for end, ages in cycles]
    power_law, *kijima = fits = all_fits(from_lists(runs))
    assert (power_law.shape[0], power_law.scale[0]) == pytest.approx((1.97507, 13_994.3), rel=1e-5)
    assert [fit.status[0] for fit in kijima] == ["no-repairs"] * 2
    assert choose_repair_fit(fits).tolist() == [0]


@either
def test_bounds_lie_on_the_contour_of_the_likelihood(model):
    histories = draw(Sample(40, 6, 2.5, 0.4, model))
    fit = fit_kijima(histories, model=model)
    best = {"shape": fit.shape[0], "scale": fit.scale[0], "q": fit.q[0]}

    def deviance(logs, free, held):
        values = dict(zip(free, np.exp(logs), strict=True)) | held
        return 2 * (fit.log_likelihood - repair_log_likelihood(histories, model=model, **values))[0]

    for name in best:
        free = [other for other in best if other != name]
        for end in ("lower", "upper"):
            held = {name: getattr(fit, f"{name}_{end}")[0]}
            least = optimize.minimize(deviance, np.log([best[other] for other in free]), (free, held))
            assert least.fun == pytest.approx(stats.chi2.ppf(0.9, 1) * (1 + 3 / fit.failures[0]), rel=0.04)


@either
def test_no_point_of_a_fine_grid_beats_the_fit(model):
    histories = draw(Sample(3, 12, 2.5, 0.3, model), 40)
    fit = fit_kijima(histories, model=model)
    known = ~np.isnan(fit.shape)
    assert known.sum() > 30
    shape, scale = np.nan_to_num((fit.shape, fit.scale), nan=1)
    for q in np.linspace(0, 1.5, 16) ** 2:
        for factor in (0.8, 1, 1.25):
            other = repair_log_likelihood(histories, model=model, shape=shape / factor**0.5, scale=scale * factor, q=q)
            assert (other <= fit.log_likelihood + 1e-6)[known].all()


def test_late_entry_is_exact_for_the_power_law(untidy):
    data = untidy | {"group": None}

    def loss(logs):
        shape, scale = np.exp(logs)
        expected = data["items"] * ((data["exit_age"] / scale) ** shape - (data["entry_age"] / scale) ** shape)
        return expected.sum() - np.log(shape / scale * (data["failure_age"] / scale) ** (shape - 1)).sum()

    best = optimize.minimize(loss, [0, 1], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-10})
    fit = fit_power_law(failure_histories(**data))
    assert (fit.shape[0], fit.scale[0], -fit.log_likelihood[0]) == pytest.approx((*np.exp(best.x), best.fun), rel=1e-6)


def test_items_that_share_a_history_count_as_repeats(from_lists):
    failed = [(10, [4, 7, 9]), (10, [6, 8, 9.5]), (8, [7])]
    counted = from_lists([*failed, (6, [])], items=[1, 1, 1, 3])
    for one, other in zip(all_fits(counted), all_fits(from_lists(failed + [(6, [])] * 3)), strict=True):
        assert (one.shape[0], one.log_likelihood[0]) == pytest.approx((other.shape[0], other.log_likelihood[0]))


@either
def test_late_histories_are_left_out_and_ties_merged(from_lists, model):
    units = [(10, [4, 7, 9]), (10, [6, 8, 9.5]), (8, [7])]
    plain = fit_kijima(from_lists(units), model=model)
    untidy = from_lists([(10, [4, 7, 7, 9]), *units[1:], (20, [12, 13])], entry_age=[0, 0, 0, 11])
    fit = fit_kijima(untidy, model=model)
    assert (fit.log_likelihood[0], fit.failures[0], fit.failures_left_out[0]) == (plain.log_likelihood[0], 7, 2)


@either
def test_neither_the_other_groups_nor_the_unit_of_age_matter(model):
    many = draw(Sample(10, 8, 3, 0.3, model), 6)
    rows = many.failure_group == 4
    arguments = many.exit_age[40:50], many.failure_history[rows] - 40, many.failure_age[rows]
    together, alone = fit_kijima(many, model=model), fit_kijima(failure_histories(*arguments), model=model)
    large = fit_kijima(failure_histories(arguments[0] * 1e9, arguments[1], arguments[2] * 1e9), model=model)
    for name in ("shape", "scale_upper", "q", "q_lower"):
        assert getattr(together, name)[4] == getattr(alone, name)[0]
    assert (large.shape[0], large.q[0], large.scale[0] / 1e9) == pytest.approx(
        (alone.shape[0], alone.q[0], alone.scale[0]), rel=1e-4
    )


@pytest.mark.parametrize(
    ("units", "options", "statuses"),
    [
        ([(5, [])], {}, ("no-failures", "no-failures")),
        ([(5, [1, 2])], {}, ("too-few-failures", "too-few-failures")),
        ([(9, [age]) for age in range(1, 7)], {}, ("ok", "no-repeat-failures")),
        ([(9, [3, 4, 6, 7, 8])], {"entry_age": [1]}, ("ok", "late-entry")),
        ([(5, [5])] * 6, {}, ("no-maximum", "no-repairs")),
        ([(6.5, [1, 2, 3, 4, 5, 6])], {}, ("ok", "no-maximum")),
        ([(900, [101, 102, 103])], {"entry_age": [100]}, ("no-maximum", "late-entry")),
    ],
)
def test_samples_that_support_no_estimate(from_lists, units, options, statuses):
    fits = all_fits(from_lists(units, **options))
    assert [fit.status[0] for fit in fits] == [*statuses, statuses[1]]
    assert all(np.isnan(fit.shape[0]) == (fit.status[0] != "ok") for fit in fits)
    assert choose_repair_fit(fits)[0] == (0 if statuses[0] == "ok" else -1)


@either
def test_a_constant_rate_says_nothing_of_q_even_over_a_long_history(model):
    fit = fit_kijima(draw(Sample(1, 2000)), model=model)
    assert (fit.status[0], fit.q_lower[0], fit.q_upper[0]) == ("q-not-identified", 0, np.inf)
    assert np.isnan(fit.q[0])
    assert fit.shape_lower[0] < 1 < fit.shape_upper[0]


def test_the_edge_of_the_search_is_no_estimate():
    fit = fit_kijima(draw(Sample(300, 0.5, 2, 12)), model="kijima-1")
    assert (fit.status[0], fit.q_upper[0]) == ("q-at-limit", np.inf)
    assert np.isnan([fit.q[0], fit.shape[0]]).all()
    assert 1 < fit.q_lower[0] < 5


def test_units_that_differ_do_not_pass_for_harmful_repairs():
    power_law, *kijima = all_fits(draw(Sample(200, 4, 2, frailty=1)))
    assert [fit.status[0] for fit in kijima] == ["units-differ"] * 2
    assert power_law.dispersion[0] > 2


def test_the_power_law_stands_on_a_near_tie_or_against_a_fit_to_the_lesser_part():
    power_law, first, second = all_fits(draw(Sample(60, 6, 3, 0.1)))
    assert choose_repair_fit([power_law, first, replace(second, gain=first.gain + 1e-4)])[0] == 1
    assert choose_repair_fit([power_law, replace(first, gain=np.array([2.4]))])[0] == 0
    assert choose_repair_fit([power_law, replace(first, failures_left_out=first.failures + 1)])[0] == 0
