"""The life laws as rows: from a table of lives, and from files to views."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from scipy import stats

from failflow.flows.steps.life.fits import fit_lives

START = date(2015, 1, 1)


def fitted(failures, suspensions, count=1, method="maximum-likelihood", **options):
    """The rows of one sample, by law. `count` repeats each suspension."""
    lives = pl.DataFrame(
        [(0, age, True, 0.0, 1) for age in failures] + [(0, age, False, 0.0, count) for age in suspensions],
        schema={"cohort_id": int, "age": float, "failed": bool, "entry_age": float, "count": int},
        orient="row",
    )
    return {row["distribution"]: row for row in fit_lives(lives, 1, level=0.9, method=method, **options).to_dicts()}


def chosen(rows):
    return [name for name, row in rows.items() if row["chosen"]]


def test_no_maximum_gives_no_shape_for_any_law_that_has_one():
    rows = fitted([900], [400, 650, 800])
    for name in ("weibull", "lognormal", "log-logistic"):
        assert (rows[name]["status"], rows[name]["shape"], rows[name]["b10_life"]) == ("no-maximum", None, None)
    assert (chosen(rows), rows["exponential"]["fit_verdict"]) == (["exponential"], "too-few-failures")


@pytest.mark.parametrize(
    ("failures", "suspended", "count", "shape"),
    [([12e3, 31e3, 58e3], 6e4, 5000, 1.30243), ([1.2e9, 3.1e9, 5.8e9], 6e9, 20, 1.34213), ([12] * 3, 24, 40, 1.48145)],
)
def test_hard_samples_keep_their_shape_and_mark_what_lies_beyond_them(failures, suspended, count, shape):
    row = fitted(failures, [suspended], count)["weibull"]
    assert row["shape"] == pytest.approx(shape, abs=5e-6)
    assert row["median_life_is_beyond_data"]
    assert row["b10_life_is_beyond_data"] == (3 / (count + 3) < 0.1)


def test_dead_on_arrival_counts_in_every_law():
    rows = fitted([0, 120, 340, 560], [700]).values()
    assert {(row["failures"], row["failures_at_zero"]) for row in rows} == {(4, 1)}


def test_a_small_bad_batch_is_a_share_and_has_no_mean_life():
    rows = fitted([1, 2, 4, 7, 15, 40], [1000], 2000)
    row = rows["defective-weibull"]
    assert chosen(rows) == ["defective-weibull"]
    assert 0.001 < row["defective_share_lower"] < row["defective_share"] < row["defective_share_upper"] < 0.007
    assert row["defective_share"] == pytest.approx(6 / 2006)
    assert {row[life] for row in rows.values() for life in ("b10_life", "mean_life", "mean_life_lower")} == {None}


def test_no_failures_give_lower_bounds_and_no_fit():
    rows = fitted([], [100, 200, 300], assumed_shape=np.array([2.0]))
    assert {(row["status"], row["scale"], row["chosen"]) for row in rows.values()} == {("no-failures", None, False)}
    assert rows["exponential"]["mean_life_lower"] == pytest.approx(600 / np.log(20))
    assert rows["weibayes"]["b10_life_lower"] == pytest.approx(np.sqrt(140_000 / np.log(20) * -np.log(0.9)))


def test_each_method_gives_its_own_numbers_under_its_own_name():
    likeliest, ranked = (
        fitted([10, 20, 90], [], method=name)["weibull"] for name in ("maximum-likelihood", "rank-regression")
    )
    line = stats.linregress(np.log(-np.log1p(-np.array([0.7, 1.7, 2.7]) / 3.4)), np.log([10, 20, 90]))
    assert likeliest["shape"] == pytest.approx(stats.weibull_min.fit([10, 20, 90], floc=0)[0], rel=1e-4)
    assert ranked["shape"] == pytest.approx(1 / line.slope)
    assert (likeliest["method"], ranked["method"]) == ("maximum-likelihood", "rank-regression")
    assert (ranked["bounds_method"], ranked["level"]) == ("adjusted-likelihood-ratio", 0.9)


def test_cautious_bounds_do_not_rest_on_a_constant_rate_that_was_merely_not_rejected():
    rows = fitted([10, 20, 90], [])
    row, rivals = rows["exponential"], [rows[name] for name in ("exponential", "weibull", "lognormal", "log-logistic")]
    assert row["chosen"]
    assert row["b10_life_cautious_lower"] == min(rival["b10_life_lower"] for rival in rivals) < row["b10_life_lower"]
    assert row["b10_life_cautious_upper"] == max(rival["b10_life_upper"] for rival in rivals) > row["b10_life_upper"]
    assert rows["weibull"]["b10_life_cautious_lower"] is None
    row = fitted([900], [400, 650, 800])["exponential"]
    assert (row["mean_life_cautious_lower"], row["mean_life_cautious_upper"]) == (0, None)


def test_no_cohort_gives_no_rows():
    lives = pl.DataFrame(schema={"cohort_id": int, "age": float, "failed": bool, "entry_age": float, "count": int})
    assert fit_lives(lives, 0, level=0.9, method="rank-regression").is_empty()


@pytest.fixture(scope="module")
def products(new_fleet):
    """Two old products have pumps that wear out alike, and seals that do not. Three others have next to no failures."""
    units = [(f"{product}{number}", product, 3000) for product in ("old", "older") for number in range(40)]
    units += [(f"new{number}", "new", age) for number, age in enumerate([100, 300, 300, 400, 500])]
    units += [("next", "next", 200), ("other", "other", 200)]
    shapes = {("old", "pump"): 2.8, ("older", "pump"): 3.2, ("old", "seal"): 1.5, ("older", "seal"): 6}
    claims = [("new1", 300, "pump"), ("new2", 300, "pump"), ("new4", 500, "pump")] + [
        (f"{product}{number}", int(stats.weibull_min.ppf((number + 0.5) / 40, shape, scale=900)), part)
        for (product, part), shape in shapes.items()
        for number in range(40)
    ]
    fleet = new_fleet().write(
        '[analysis]\nweibayes_shapes = { "other/pump" = 1.5, "belt" = 4, "next/belt" = 2, "pmup" = 3 }',
        components="component,on_failure\npump,repair\nseal,repair\nbelt,repair",
        units="unit_id,product,in_service_date,retired_date\n"
        + "".join(f"{unit},{product},{START},{START + timedelta(age)}\n" for unit, product, age in units),
        claims="unit_id,failure_date,component\n"
        + "".join(f"{unit},{START + timedelta(age)},{part}\n" for unit, age, part in claims),
    )
    return fleet.run(steps=("life",))


def test_weibayes_takes_the_closest_setting_or_borrows_from_products_that_agree(products):
    query = "select product || '/' || component, (shape, shape_source, chosen) from life_fits where distribution = "
    rows, own = dict(products.rows(query + "'weibayes'")), dict(products.rows(query + "'weibull'"))
    borrowed = pytest.approx(np.sqrt(own["old/pump"][0] * own["older/pump"][0]))
    assert rows["new/pump"] == (borrowed, "borrowed from old, older (80 failures)", True)
    assert rows["next/pump"] == (borrowed, "borrowed from old, older (80 failures)", False)
    assert rows["other/pump"] == (1.5, 'the setting weibayes_shapes, "other/pump"', False)
    assert (rows["next/belt"][0], rows["new/belt"][0]) == (2, 4)
    assert not {"old/pump", "new/seal"} & set(rows)
    assert '"pmup"' in products.notices()["unknown-weibayes-key"]


def test_plot_positions_follow_johnson_and_benard(products):
    """Among 5 lives, one suspended first: the ranks are 1.2 and 2.4, and after another suspension 4.2."""
    query = "select adjusted_rank, failed_share, weibull_y from probability_plots where product = 'new' order by age"
    ranks = np.array([1.8, 4.2])
    shares = (ranks - 0.3) / 5.4
    assert np.array(products.rows(query)) == pytest.approx(np.c_[ranks, shares, stats.gumbel_l.ppf(shares)])


def test_the_curve_holds_the_chosen_law(products):
    query = """select age, shape, scale, fitted_survival from survival_curves join life_fits using (product, component)
        where chosen and component = 'pump' and distribution in ('weibull', 'weibayes')"""
    age, shape, scale, survival = np.array(products.rows(query)).T
    assert survival == pytest.approx(stats.weibull_min.sf(age, shape, scale=scale))


def test_with_late_entry_the_law_and_the_positions_start_where_the_curve_does(fleet):
    fleet.write(
        "[fleet]\nrecords_from = 2023-01-01\n[analysis]\nlife_method = 'rank-regression'\nweibayes_shapes = {'*' = 2}",
        units="unit_id,in_service_date\nA,2022-01-01\nB,2022-01-01\nC,2022-01-01\nD,2022-01-01",
        claims="unit_id,failure_date\nA,2023-06-01\nB,2023-11-01",
    ).run(steps=("life",))
    positions = fleet.rows("select adjusted_rank, failed_share, method from probability_plots order by age")
    assert positions == [(None, pytest.approx(share), "kaplan-meier") for share in (1 / 8, 3 / 8)]
    law = stats.weibull_min(2, scale=fleet.value("select scale from life_fits where chosen and shape = 2"))
    age, survival = np.array(fleet.rows("select age, fitted_survival from survival_curves")).T
    assert survival == pytest.approx(law.sf(age) / law.sf(365))
    assert "rank-regression" not in fleet.column("select method from life_fits")
