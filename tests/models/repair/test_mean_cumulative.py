from collections import defaultdict
from datetime import date

import numpy as np
import pytest
from scipy import stats

from failflow.models.compare import REST
from failflow.models.repair import compare_mean_cumulative, failure_histories, mean_cumulative


def at(curve, ages):
    rows = np.searchsorted(curve.age, ages, side="right") - 1
    return curve.mean[rows], curve.standard_error[rows]


def by_definition(data, kept, amount, ages):
    """The mean and the Lawless-Nadeau error from a table of units by ages."""
    watched = (data["entry_age"][:, None] < ages) & (ages <= data["exit_age"][:, None]) & kept[:, None]
    items, table = watched * data["items"][:, None], np.zeros(watched.shape)
    for unit, age, value in zip(data["failure_history"], data["failure_age"], amount, strict=True):
        table[unit] += value * (ages == age) * kept[unit]
    step = table.sum(axis=0) / items.sum(axis=0)
    influence = np.cumsum((table - items * step) / items.sum(axis=0), axis=1)
    return np.cumsum(step), np.sqrt((influence**2).sum(axis=0))


@pytest.mark.parametrize(
    ("name", "ages", "means", "errors"),
    [
        ("valve-seats/valveseat.csv", (100, 300, 500, 653), (0.146341, 0.463415, 0.808537, 1.542688),
         (0.055199, 0.109607, 0.149255, 0.311656)),
        ("braking-grids/grids1.csv", (200, 300, 400), (0.133333, 0.333333, 0.666667), (0.087771, 0.121716, 0.153960)),
        ("braking-grids/grids2.csv", (200, 300, 400), (0.777778, 1.222222, 1.444444), (0.148148, 0.185185, 0.211144)),
    ],
)  # fmt: skip
def test_reference_curves(recurrences, from_lists, name, ages, means, errors):
    found = at(mean_cumulative(from_lists(recurrences(name))), ages)
    np.testing.assert_allclose(found, (means, errors), atol=1e-6)


def test_madison_buses(read, from_lists):
    last = {(file, bus): float(miles) for file, bus, _, miles in read("madison-buses/odometers.csv")}
    buses = [
        (last[row[0], row[1]], [float(miles) for miles in (row[6], row[9]) if miles != "0"])
        for row in read("madison-buses/buses.csv")
    ]
    means, errors = at(mean_cumulative(from_lists(buses)), (100_000, 200_000, 300_000))
    assert means == pytest.approx((0.006250, 0.290665, 0.823823), abs=1e-6)
    assert errors[1:] == pytest.approx((0.037819, 0.046355), abs=1e-6)


def test_excavators(public_data, from_lists):
    orders, failures = defaultdict(set), defaultdict(set)
    for line in (public_data / "excavator-work-orders/excavators.csv").read_text().splitlines()[1:]:
        day, asset, *_, kind, _ = line.split(",")
        orders[asset].add(date.fromisoformat(day).toordinal())
        if kind == "PM01":
            failures[asset].add(date.fromisoformat(day).toordinal())
    units = [
        (max(days) - min(days), [day - min(days) for day in failures[asset] - {min(days)}])
        for asset, days in orders.items()
    ]
    found = at(mean_cumulative(from_lists(units)), (365, 730, 1460))
    np.testing.assert_allclose(found, ((78.6, 183.2, 374.8), (22.1135, 47.4244, 73.6974)), atol=1e-4)


def test_a_unit_that_enters_late_does_not_dilute_earlier_failures():
    curve = mean_cumulative(failure_histories([10, 10], [0], [2], entry_age=[0, 5]))
    assert (curve.mean[0], curve.method[0]) == (1, "poisson")
    assert np.isnan(curve.standard_error[0])


def test_one_unit_with_all_the_failures():
    curve = mean_cumulative(failure_histories([10] * 3, [0] * 4, [1, 2, 3, 4]))
    assert curve.standard_error[-1] == pytest.approx(1.0887, abs=5e-5)


def test_counts_and_costs_match_the_definition(untidy):
    cost = np.random.default_rng(1).lognormal(0, 1, 150) * 1e6 ** untidy["group"][untidy["failure_history"]][::-1]
    curves = mean_cumulative(failure_histories(**untidy), cost=cost)
    for group in range(3):
        rows = curves.group == group
        arguments = untidy, untidy["group"] == group
        np.testing.assert_allclose(
            (curves.mean[rows], curves.standard_error[rows]), by_definition(*arguments, np.ones(150), curves.age[rows])
        )
        np.testing.assert_allclose(
            (curves.cost[rows], curves.cost_standard_error[rows]), by_definition(*arguments, cost, curves.age[rows])
        )


def test_a_group_of_huge_costs_leaves_the_next_its_digits():
    histories = failure_histories([9] * 4, [0, 1, 2, 2, 3], [1, 2, 1, 2, 3], group=[0, 0, 1, 1])
    curves = mean_cumulative(histories, cost=[1e17, 3e17, 0.25, 0.5, 1])
    assert curves.cost[2:].tolist() == [0.125, 0.375, 0.875]


def test_bounds_for_one_unit_are_those_of_a_poisson_count():
    curve = mean_cumulative(failure_histories([30], [0] * 20, np.arange(1, 21)))
    count = np.arange(5, 21)
    assert curve.lower[4:] == pytest.approx(stats.chi2.ppf(0.05, 2 * count) / 2, rel=0.005)
    assert curve.upper[4:] == pytest.approx(stats.chi2.ppf(0.95, 2 * count + 2) / 2, rel=0.005)


def test_units_that_agree_still_leave_doubt():
    curve = mean_cumulative(failure_histories([9] * 5, range(5), [4] * 5))
    assert curve.standard_error[0] == pytest.approx(0, abs=1e-7)
    assert curve.lower[0] < 0.05**0.2 < 1 < curve.upper[0]  # Five of five allow a chance of 0.55.


def test_missing_costs_take_the_mean_unless_most_are_missing():
    histories = failure_histories([9, 9], [0, 1, 0], [1, 2, 3])
    partly, whole = (mean_cumulative(histories, cost=[10, 30, last]) for last in (np.nan, 20))
    assert partly.cost.tolist() == whole.cost.tolist() == [5, 20, 30]
    assert partly.cost_standard_error[-1] > whole.cost_standard_error[-1]
    mostly = mean_cumulative(histories, cost=[10, np.nan, np.nan])
    assert np.isnan(mostly.cost).all()
    assert mostly.costed_share[0] == pytest.approx(1 / 3)


def test_ages_that_nobody_was_seen_at_are_measured():
    histories = failure_histories([5, 6, 12], [0, 1, 2], [3, 6, 11], entry_age=[2, 4, 9])
    assert mean_cumulative(histories).unobserved.tolist() == [2, 2, 5]


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([5], [0], [6]), {}, "outside its history"),
        (([5], [0], [2]), {"entry_age": [2]}, "outside its history"),
        (([5], [1], [2]), {}, "only 1"),
        (([5], [], []), {"entry_age": [6]}, "after its exit"),
        (([-5], [], []), {}, "not negative"),
        (([5], [], []), {"items": [0]}, "1 or more"),
    ],
)
def test_impossible_histories_are_refused(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        failure_histories(*arguments, **options)


def test_the_two_batches_of_braking_grids_differ(recurrences, from_lists):
    first, second = recurrences("braking-grids/grids1.csv"), recurrences("braking-grids/grids2.csv")
    histories, label = from_lists(first + second), [0] * len(first) + [1] * len(second)
    found = compare_mean_cumulative(histories, label=label, ages=[200, 400, 600])
    assert found.difference[0, :2] == pytest.approx((0.133333 - 0.777778, 0.666667 - 1.444444), abs=2e-6)
    assert found.standard_error[0, :2] == pytest.approx(np.hypot((0.087771, 0.153960), (0.148148, 0.211144)), abs=2e-6)
    assert (found.upper[0, :2] < 0).all()
    assert np.isnan(found.difference[0, 2])  # The second batch was watched for 511 days at most.
    assert found.statistic[0] < 0
    assert 415 <= compare_mean_cumulative(histories, label=label).age.max() <= 511


def test_many_labels_are_each_compared_with_the_rest(untidy):
    data = untidy | {"group": None, "entry_age": np.zeros(60)}
    label = np.arange(60) % 6 - 1
    found = compare_mean_cumulative(failure_histories(**data), label=label, ages=[7])
    assert (found.label_a.tolist(), set(found.label_b)) == ([0, 1, 2, 3, 4], {REST})
    a, b = (by_definition(data, side, np.ones(150), np.arange(1, 8)) for side in (label == 0, label > 0))
    assert found.difference[0, 0] == pytest.approx(a[0][-1] - b[0][-1])
    assert found.standard_error[0, 0] == pytest.approx(np.hypot(a[1][-1], b[1][-1]))


def test_failures_at_ages_that_one_side_never_saw_do_not_count():
    histories = failure_histories([10] * 4, [0, 0, 1, 0, 2], [1, 2, 3, 7, 8], entry_age=[0, 0, 5, 5])
    found = compare_mean_cumulative(histories, label=[0, 0, 1, 1], ages=[9])
    assert (found.from_age[0], found.mean_a[0, 0], found.mean_b[0, 0], found.p_value[0]) == (5, 0.5, 0.5, 1)


def test_rare_failures_are_tested_as_a_binomial_share():
    histories = failure_histories(np.ones(4000), [0, 1, 2, 3, 2000, 2001], np.linspace(0.1, 0.9, 6))
    found = compare_mean_cumulative(histories, label=(np.arange(4000) >= 1000) * 1)
    # Most failures on the smaller side make the robust variance the larger: 4 (3/4)^2 + 2 (1/4)^2.
    assert found.statistic[0] == pytest.approx(2.5 / np.sqrt(2.375), rel=0.002)
    found = compare_mean_cumulative(histories, label=np.isin(np.arange(4000), range(4, 1904)) * 1)
    assert found.p_value[0] == pytest.approx(2 * stats.binom.cdf(0, 6, 0.475), rel=0.01)


def test_comparisons_that_cannot_be_made_say_why():
    histories = failure_histories(
        [5, 5, 5, 5, 5, 9, 9, 5, 5, 5, 5],
        [0, 3],
        [1, 1],
        entry_age=[0, 0, 0, 0, 0, 6, 6, 0, 0, 0, 0],
        group=[0] * 3 + [1] * 4 + [2] * 4,
    )
    found = compare_mean_cumulative(histories, label=[0, 0, 1, 0, 0, 1, 1, 0, 0, 1, 1])
    assert found.status.tolist() == ["too-few-units", "no-common-ages", "no-failures"]
    assert np.isnan(found.difference).all()
    many = compare_mean_cumulative(failure_histories([2] * 104, [0], [1]), label=np.arange(104) // 2)
    assert many.status.tolist() == ["ok"] * 50 + ["too-many-values"] * 2
