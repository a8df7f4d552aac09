"""The run finds what was put into the simulated fleet."""

import os

import pytest
from scipy import integrate, optimize
from scipy.stats import weibull_min

from failflow.demo import AS_OF, write_demo
from failflow.flows.steps import STEPS
from failflow.warehouse.schema import RESULT_VIEWS


@pytest.fixture(scope="module")
def demo(new_fleet):
    fleet = new_fleet()
    fleet.truth = write_demo(fleet.folder)
    return fleet.run(AS_OF.isoformat(), STEPS)


def of(demo, view, columns, component, condition="true"):
    rows = demo.rows(f"select {columns} from {view} where component = '{component}' and {condition}")
    assert len(rows) >= len(demo.truth.products)
    return rows


def shapes(demo, component):
    return of(demo, "life_fits", "shape_lower, shape, shape_upper", component, "distribution = 'weibull'")


def test_failures_and_exposure_are_the_simulated_ones(demo):
    rows = demo.rows("select product, component, failures, exposure from indicators where not is_total")
    assert {(product, component): failures for product, component, failures, _ in rows} == demo.truth.failures
    assert {row[:2]: row[3] for row in rows} == pytest.approx(demo.truth.exposure, rel=1e-4)


def test_verdicts(demo):
    for component, verdict in demo.truth.verdicts.items():
        assert set(of(demo, "indicators", "mtbf_verdict", component)) == {(verdict,)}


def test_wear_out_is_found_and_its_advice_is_nearly_as_cheap_as_the_true_optimum(demo):
    component = demo.truth.wear_out_component
    truth = demo.truth.laws[component]
    for lower, shape, _ in shapes(demo, component):
        assert lower > 2
        assert shape == pytest.approx(truth.shape, rel=0.1)
    law = weibull_min(truth.shape, scale=truth.scale)
    for policy, interval, failure, preventive in of(
        demo, "maintenance_advice", "policy, service_interval, failure_cost, preventive_cost", component
    ):

        def cost(age, failure=failure, preventive=preventive):
            return (failure * law.cdf(age) + preventive * law.sf(age)) / integrate.quad(law.sf, 0, age)[0]

        best = optimize.minimize_scalar(cost, bounds=(truth.scale / 20, truth.scale * 2), method="bounded")
        assert policy == "preventive"
        assert cost(interval) < 1.01 * best.fun


def test_random_and_early_failures_run_to_failure(demo):
    for lower, _, upper in shapes(demo, demo.truth.random_component):
        assert lower < 1 < upper
    for _, shape, upper in shapes(demo, demo.truth.early_component):
        assert upper < 1
        assert shape == pytest.approx(demo.truth.laws[demo.truth.early_component].shape, rel=0.15)
    for component in (demo.truth.random_component, demo.truth.early_component):
        assert set(of(demo, "maintenance_advice", "policy, service_interval", component)) == {("run-to-failure", None)}


def test_two_causes_and_minimal_repair_get_their_own_models(demo):
    component = demo.truth.two_cause_component
    assert set(of(demo, "maintenance_advice", "model, policy", component)) == {("two-cause-independent", "preventive")}
    assert set(of(demo, "maintenance_options", "model", component)) == {
        ("age-replacement",),
        ("two-cause-independent",),
        ("two-cause-conditional",),
    }
    assert set(of(demo, "maintenance_advice", "model", demo.truth.repaired_component)) == {("minimal-repair",)}


def test_the_season_is_forecast(demo):
    for product in demo.truth.products:
        rows = demo.rows(
            "select month(month), rate, method from forecasts "
            f"where product = '{product}' and component = '{demo.truth.seasonal_component}' order by rate"
        )
        assert "holt-winters" in rows[-1][2] or "seasonal" in rows[-1][2]
        assert abs(rows[-1][0] - demo.truth.peak_month) <= 1
        assert rows[-1][1] > 2 * rows[0][1]
    assert set(of(demo, "forecasts", "method", demo.truth.random_component)) == {("constant-rate",)}
    assert demo.value("select bool_and(0 <= lower and lower <= upper and failures >= 0) from forecasts")


WORSE = "if(effect > 1, group_a, group_b)"


@pytest.mark.parametrize("test", ["cucconi", "lepage"])
def test_the_slow_depot_is_found(demo, test):
    slow = demo.truth.slow_depot
    rows = demo.rows(
        f"""select '{slow}' in (group_a, group_b), is_finding, {WORSE} from comparisons
        where factor = 'depot' and test = '{test}' and least(size_a, size_b) >= 30"""
    )
    assert {(is_finding, worse) for has_slow, is_finding, worse in rows if has_slow} == {(True, slow)}
    assert sum(is_finding for has_slow, is_finding, _ in rows if not has_slow) <= 0.05 * len(rows)


@pytest.mark.parametrize("test", ["log-rank", "two-rates"])
def test_the_bad_batch_is_found_in_its_own_component(demo, test):
    strongest = demo.rows(
        f"""select arg_min(component, p_value), arg_min({WORSE}, p_value), min(q_value) < 1e-6
        from comparisons where factor = 'batch' and test = '{test}' group by product"""
    )
    assert strongest == [(demo.truth.bad_batch_component, demo.truth.bad_batch, True)] * 2


def test_dirty_rows_and_no_others_are_set_aside_or_flagged(demo):
    found = demo.rows(
        """select file, line, if(rule = 'status', 'not-a-failure', outcome) from input_rows
        where outcome <> 'loaded' and not (kind = 'repairs' and rule = 'status')
        union all select file, line, 'flagged' from flagged_rows"""
    )
    assert sorted(found) == sorted((row.file, row.line, row.fate) for row in demo.truth.dirty_rows)


def test_the_report_names_the_findings(demo):
    page = demo.project.report.read_text()
    attention = page[: page.index('id="indicators"')]
    truth = demo.truth
    for name in (truth.wear_out_component, truth.early_component, truth.slow_depot, truth.bad_batch):
        assert name in attention


def test_the_same_inputs_give_the_same_results_to_the_last_digit(demo, new_fleet):
    again = new_fleet()
    write_demo(again.folder)
    # As on a fast disk, where all files get one time.
    for path in again.project.inbox.iterdir():
        os.utime(path, (1e9, 1e9))
    again.run(AS_OF.isoformat(), STEPS[:-1])
    for view in (*(view.name for view in RESULT_VIEWS if view.is_public), "lives"):
        assert again.rows(f"from {view} order by all") == demo.rows(f"from {view} order by all")
