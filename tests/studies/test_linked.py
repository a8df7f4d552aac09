"""Studies that read the warehouse, on the simulated door fleet."""

import json
import lzma
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from lifelines import WeibullFitter
from scipy.stats import weibull_min

from failflow.demo import AS_OF, write_demo
from failflow.models.life import Law
from failflow.models.renewal import solve_renewal
from failflow.reports.page import render_page
from failflow.warehouse.connection import open_to_read

BELT, LOCK, LEAF = (f'{{ from = "regional-coach/{name}" }}' for name in ("drive-belt", "lock", "leaf"))
BROKEN = {
    "no-kind": "horizon = 1",
    "old/typo": 'kind = "renewal"\nhorizon = 1\nlife = { from = "regional-coach/belt" }',
    "too-long": 'kind = "renewal"\nhorizon = 1e9\nlife = { shape = 2, scale = 1 }',
}


@pytest.fixture(scope="module")
def doors(new_fleet):
    fleet = new_fleet()
    write_demo(fleet.folder)
    readings = pl.read_csv(fleet.project.inbox / "readings.csv", infer_schema=False)
    cycles = (pl.col("usage").cast(pl.Float64, strict=False) * (0.4 + pl.int_range(pl.len()) % 7 / 1000)).cast(pl.Int64)
    readings.with_columns(cycles=cycles).write_csv(fleet.project.inbox / "readings.csv")
    (fleet.project.studies / "coach-doors.toml").unlink()  # It needs the forecasts; the demo's tests solve it.
    (fleet.project.studies / "old").mkdir()
    odd = (
        'kind = "spares"\ntitle = "<b>Привод</b>"\n[[parts]]\nname = "</td><img src=x>"\npolicy = '
        '"periodic"\nperiod = 1\nrate = 1\nstock = 2'
    )
    for name, text in (BROKEN | {"odd": odd, ".hidden": "?"}).items():
        (fleet.project.studies / f"{name}.toml").write_text(text, encoding="utf-8")
    return fleet.run(AS_OF.isoformat(), ("rates", "life", "repair", "maintenance", "wear", "studies"))


@pytest.fixture
def linked(solve, doors):
    return lambda text: solve(text, "--project", doors.folder)


def stored(doors, view, component, where="true"):
    return doors.value(
        f"select {view} from {view} where product = 'regional-coach' and component = '{component}' and {where}"
    )


def test_a_law_is_the_warehouses_and_its_range_holds_the_truth(linked, doors):
    result, fit = (
        linked(f'kind = "renewal"\nlife = {BELT}\nhorizon = 300_000'),
        stored(doors, "life_fits", "drive-belt", "chosen"),
    )
    [used] = result["estimates"]
    assert (used["origin"], used["size"], used["figures"]["shape"]) == ("life_fits", fit["failures"], fit["shape"])
    own, true = (
        solve_renewal(law, 300_000).expected_failures[0] for law in (Law(fit["shape"], fit["scale"]), Law(3, 450_000))
    )
    assert (result["expected_failures"], result["usage_unit"]) == (pytest.approx(own, rel=1e-4), "km")
    assert 0.8 * own < result["expected_failures_lower"] < true < result["expected_failures_upper"] < 1.2 * own


def test_a_rate_carries_the_bounds_of_the_indicators(linked, doors):
    result = linked(
        'kind = "renewal"\nhorizon = 1e6\nlife = { from = "regional-coach/control", constant_rate = "estimate" }'
    )
    row = stored(doors, "indicators", "control")
    found = [result[f"expected_failures{end}"] for end in ("", "_lower", "_upper")]
    assert found == pytest.approx([1e6 * row[f"rate{end}"] for end in ("", "_lower", "_upper")])


@pytest.mark.parametrize("model", ["kijima-1", "kijima-2"])
def test_a_fitted_q_comes_with_its_own_law(solve, new_fleet, model):
    random, claims = np.random.default_rng(0), ["unit_id,failure_date"]
    for unit in range(80):
        age = 0.0
        while (age := 0.6 * age + 300 * ((0.4 * age / 300) ** 3 + random.exponential()) ** (1 / 3)) < 1000:
            claims.append(f"{unit},{np.datetime64('2020-01-01') + int(age) + 1}")
    units = "unit_id,in_service_date\n" + "\n".join(f"{unit},2020-01-01" for unit in range(80))
    fleet = new_fleet().write(units=units, claims="\n".join(claims)).run("2022-09-27", ("repair",))
    link = '{ from = "fleet/unit" }'
    text = f'kind = "renewal"\nmodel = "{model}"\nlife = {link}\nq = {link}\nhorizon = 1000\npaths = 4000'
    result = solve(text, "--project", fleet.folder)
    assert result["q"] == fleet.value(f"select q from repair_fits where model = '{model}'")
    # Fitted together, the three parameters must give back the fleet's own mean count.
    seen = (len(claims) - 1) / 80
    assert 0.88 * seen < result["expected_failures_lower"] < seen < result["expected_failures_upper"] < 1.12 * seen


@pytest.mark.parametrize(
    ("laws", "component"),
    [
        (f"life = {BELT[:-1]}, distribution = 'weibull' }}\ncurrent_interval = 400_000", "drive-belt"),
        (f"human = {LOCK}\ntechnical = {LOCK}", "lock"),
    ],
)
def test_an_interval_is_the_nightly_advice_with_its_bounds(linked, doors, laws, component):
    result = linked(f'kind = "preventive-interval"\n{laws}\ncosts = {{ from = "regional-coach/{component}" }}')
    advice = stored(doors, "maintenance_advice", component)
    assert (result["service_interval"], result["saving"]) == pytest.approx(
        (advice["service_interval"], advice["saving"])
    )
    for name in ("saving_lower", "saving_upper", "saving_against_current_lower"):
        assert result.get(name) == pytest.approx(advice[name], abs=0.003)


def test_wear_out_that_is_not_shown_gets_no_interval(linked):
    result = linked(
        'kind = "preventive-interval"\nlife = { from = "regional-coach/controller" }\ncosts = { failure = 1e4, '
        "preventive = 1 }"
    )
    assert (result["reason"], result["service_interval"]) == ("wear-out-not-shown", None)


def test_a_plan_takes_its_whole_chain_from_the_warehouse(linked, doors):
    result = linked(
        'kind = "replacement-plan"\nfrom = "regional-coach/drive-belt"\nmonths = 36\nlabour_rate = '
        "60\nfailure_cost = 2200"
    )
    inputs = result["inputs"]
    assert {used["origin"] for used in result["estimates"]} >= {
        "indicators",
        "maintenance_advice",
        "repairs",
        "life_fits",
        "units",
    }
    assert inputs["repair_hours"] == stored(doors, "indicators", "drive-belt")["mttr_hours"]
    assert inputs["service_interval"] == stored(doors, "maintenance_advice", "drive-belt")["service_interval"]
    # With a failure's full cost, the cycle is the block-replacement period in months.
    block = linked(
        f'kind = "preventive-interval"\npolicy = "block"\nlife = {BELT}\ncosts = {{ failure = 2400, preventive = 300 }}'
    )
    assert result["best_cycle"] == pytest.approx(block["service_interval"] / inputs["usage_a_month"], abs=1)
    assert result["value_lower"] < result["value"] < result["value_upper"]
    repaired = linked('kind = "replacement-plan"\nfrom = "regional-coach/leaf"\nmonths = 12\nlabour_rate = 60')
    assert (repaired["schedule"], repaired["estimates"][-1]["origin"]) == ([], "repair_fits")
    assert "charged its labour only" in " ".join(repaired["caveats"])


def test_spares_turn_a_rate_per_km_into_the_fleets_demand_an_hour(linked, doors):
    part = '[[parts]]\npolicy = "continuous"\nrate = { from = "regional-coach/controller" }'
    result = linked(f'kind = "spares"\ntime_unit = "hours"\ntarget_availability = 0.95\n{part}')
    km_a_day = doors.value("select 6 * sum(pace) from units where product = 'regional-coach' and retired_date is null")
    assert result["parts"][0]["demand_rate"] == pytest.approx(
        stored(doors, "indicators", "controller")["rate"] * km_a_day / 24
    )
    assert result["cost"] == 1350 * result["stock"][0]
    assert result["availability_lower"] < 0.95 <= result["availability"] < result["availability_upper"]
    assert "can be missed" in result["caveats"][0]


def test_wear_from_the_measurements_has_the_simulated_scatter(linked):
    result = linked('kind = "wear"\ncalibration = { from = "regional-coach/guide-roller" }')
    assert result["percentiles"]["life"] == pytest.approx(2 / 2.2e-6 * np.exp([-1.645 * 0.2, 0, 1.645 * 0.2]), rel=0.03)


def test_recovery_takes_mean_lives_that_allow_for_suspensions(linked, doors):
    result = linked(
        f'kind = "component-recovery"\nlife = {BELT}\nreplacement_life = {BELT}\nmachine_life = 2e6\nfitting_cost = 60'
    )
    assert result["life_share"] == pytest.approx(weibull_min(3, scale=450_000).mean() / 2e6, rel=0.04)
    fits = []
    for is_original in (True, False):
        where = f"product = 'regional-coach' and component = 'drive-belt' and is_original = {is_original}"
        age, failed = np.array(doors.rows(f"select age, failed from lives where {where}")).T
        fits.append(WeibullFitter().fit(age / 1e5, failed))
    original, replacement = (weibull_min(fit.rho_, scale=fit.lambda_).mean() for fit in fits)
    assert result["replacement_factor"] == pytest.approx(replacement / original, rel=1e-3)
    assert result["cost"] == pytest.approx((120 + 60) * result["replacements"])


def test_a_conversion_reads_the_second_meter_and_judges_the_target(linked):
    text = (
        'kind = "usage-conversion"\nvalue = 300_000\npairs = '
        f'{{ from = "regional-coach/lock", column = "cycles" }}\nobserved = {BELT}'
    )
    result = linked(text)
    assert (result["pairs"], result["converted"]) == (160, pytest.approx(300_000 / 0.403, rel=0.01))
    assert [linked(text.replace("300_000", value))["observed"]["verdict"] for value in ("2e5", "5e5")] == [
        "met",
        "not-met",
    ]


@pytest.mark.parametrize("measure", ["life", "repair_hours", "rate"])
def test_the_same_part_of_another_product_is_an_analogue_and_another_part_is_not(linked, measure):
    others = '[candidates]\nsame = { from = "suburban-coach/controller" }\nother = { from = "regional-coach/seal" }'
    result = linked(
        f'kind = "analogues"\nmeasure = "{measure}"\nsample = {{ from = "regional-coach/controller" }}\n{others}'
    )
    assert result["analogues"] == ["same"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('life = { from = "regional-coach/drive-blet" }', "Did you mean 'regional-coach/drive-belt'"),
        ('life = { from = "lock" }', "Did you mean 'regional-coach/lock', 'suburban-coach/lock'?"),
        ('life = { from = "regional-coach/guide-roller" }', "has no usable life fit, because nothing has failed"),
        ('life = { from = "regional-coach/drive" }', "is an assembly"),
        (f'life = {BELT}\nusage_unit = "miles"', "the warehouse counts in km, but the rest of the study is in miles"),
        (f"life = {BELT}\nq = {BELT}", "q: regional-coach/drive-belt has no fitted q, because no part ran on"),
        (
            'life = { from = "regional-coach/lock", failure_mode = "rust" }',
            "Its modes are does not latch, does not release",
        ),
    ],
)
def test_a_link_without_an_estimate_is_refused_with_the_reason(refusal, doors, keys, words):
    assert words in refusal(f'kind = "renewal"\nhorizon = 1\n{keys}', "--project", doors.folder)


def test_estimates_on_earlier_records_are_refused(refusal, small_fleet):
    small_fleet.run(steps=("life",)).run("2024-02-01")
    message = refusal('kind = "renewal"\nhorizon = 1\nlife = { from = "fleet/unit" }', "--project", small_fleet.folder)
    assert "needs the step life, which was last run on earlier records" in message


def test_a_warehouse_of_the_first_release_feeds_a_study_before_any_new_run(solve, fleet):
    fleet.project.warehouse.write_bytes(
        lzma.decompress((Path(__file__).parents[1] / "warehouse/stored/format-1.duckdb.xz").read_bytes())
    )
    result = solve(
        'kind = "renewal"\nhorizon = 730\nlife = { from = "tram/pump", constant_rate = "estimate" }',
        "--project",
        fleet.folder,
    )
    assert result["expected_failures"] == pytest.approx(1)
    assert solve('kind = "renewal"\nhorizon = 730\nlife = { from = "tram/pump" }', "--project", fleet.folder)[
        "estimates"
    ]


def test_the_night_stores_each_study_and_a_broken_one_stops_nothing(doors):
    assert dict(doors.rows("select study, status from studies")) == {
        **dict.fromkeys(("belt-renewals", "depot-spares", "lock-interval", "odd"), "ok"),
        **{"no-kind": "invalid", "old/typo": "no-estimate", "too-long": "unsolvable"},
    }
    assert doors.value("select message from studies where study = 'old/typo'").startswith(
        "studies/old/typo.toml, line 3, life:"
    )
    printed = json.loads(doors.call("solve", doors.project.studies / "belt-renewals.toml", "--format", "json").stdout)
    assert json.loads(doors.value("select result from studies where study = 'belt-renewals'")) == printed
    assert doors.value("select inputs ->> 'horizon' from studies where study = 'belt-renewals'") == "1000000"
    assert doors.rows("select value, value_lower from study_figures where figure = 'expected_failures'") == [
        (printed["expected_failures"], printed["expected_failures_lower"])
    ]
    assert doors.column("select input from study_estimates where component = 'lock' order by all") == [
        "costs",
        "human",
        "technical",
    ]


def test_the_report_shows_answers_and_faults_as_text(doors):
    with open_to_read(doors.project.warehouse) as connection:
        page = render_page(connection, title="Report")
    for text in (
        "3 studies could not be solved",
        "Renew at age 2",
        "Cost against interval",
        "&lt;b&gt;Привод",
        "&lt;img src=x&gt;",
    ):
        assert text in page
    assert "<img" not in page


def test_a_fault_of_ours_is_a_status_too_and_check_names_a_wrong_key(small_fleet, monkeypatch):
    small_fleet.project.studies.mkdir()
    (small_fleet.project.studies / "a.toml").write_text('kind = "renewal"\nlife = { rate = 1 }\nhorizon = 1')
    (small_fleet.project.studies / "b.toml").write_text('kind = "renewal"\nlive = 1')
    monkeypatch.setattr("failflow.flows.studies.kinds.renewal.renewal_curve", None)
    assert small_fleet.run(steps=("studies", "rates")).column("select status from studies order by study") == [
        "failed",
        "invalid",
    ]
    checked = small_fleet.call("check")
    assert (checked.returncode, "studies/b.toml, line 2, live" in checked.stderr) == (0, True)
