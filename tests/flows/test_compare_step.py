"""The step `compare` from files to views, and the comparison of a sheet's columns."""

import shutil
from datetime import date, datetime, timedelta

import duckdb
import numpy as np
import polars as pl
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from failflow.errors import InputError
from failflow.flows.steps.compare.samples import TESTS, compare_columns
from failflow.flows.steps.context import Context
from failflow.flows.steps.running import Steps
from failflow.settings import Settings
from failflow.warehouse.results import prepare_results

START, CHANGE, AS_OF = date(2019, 1, 1), date(2022, 7, 1), date(2024, 1, 1)
UNITS = 150
RETROFIT = {"name": "retrofit", "date": CHANGE}


def failure_days(random, age_at_change, days, effect):
    """A repaired part whose intensity rises with the square of its age, times the effect from the change on."""
    age = np.arange(1, days)
    chance = 0.01 * (age / 1000) ** 2 * np.where(age >= age_at_change, effect, 1)
    return age[random.random(age.size) < chance].tolist()


def write_fleet(fleet, *, in_km=False, mean_delay=0):
    """The pump only ages. The valve's intensity halves at the change, and seals fitted from then on last longer."""
    random = np.random.default_rng(1)
    units, readings, claims = ["unit_id,in_service_date,Load,depot"], ["unit_id,date,usage"], []
    for unit in range(UNITS):
        start, depot = START + timedelta(int(random.integers(0, 1200))), ("North", "South", "West")[unit % 3]
        days, at_change = (AS_OF - start).days, (CHANGE - start).days
        units.append(f'{unit},{start},"{unit % 11},5",{depot}')
        # The pace doubles 100 days before the change, so the mean pace would cut the spells in the wrong place.
        readings += [f"{unit},{CHANGE - timedelta(100)},{max(at_change - 100, 1)}"] * (at_change > 100)
        readings.append(f"{unit},{AS_OF - timedelta(1)},{2 * days}")
        ages = {"pump": failure_days(random, at_change, days, 1), "valve": failure_days(random, at_change, days, 0.5)}
        ages["seal"], age = [], 0
        while (age := age + 1 + int(random.weibull(2) * (900 if age >= at_change else 450))) < days:
            ages["seal"].append(age)
        for component, day in ((part, start + timedelta(age)) for part in ages for age in ages[part]):
            cause = random.choice(["human", "technical", ""], p=[0.6, 0.3, 0.1] if depot == "West" else [0.2, 0.7, 0.1])
            severity = random.choice(["minor", "Minor", "major", "critical"], p=[0.5, 0.1, 0.39, 0.01])
            reported = day + timedelta(int(random.exponential(mean_delay)))
            claims += [(unit, component, day, reported, cause, severity)] * (reported < AS_OF)
    repairs = []
    for unit, component, day, *_ in claims if not mean_delay else ():
        started = datetime(day.year, day.month, day.day)
        minutes = int(random.integers(30, 120)) * (1 + (unit % 3 == 0))
        repairs.append(f"{unit},{component},{started},{started + timedelta(minutes=minutes)}")
    lines = [",".join(map(str, claim)) for claim in claims]
    return fleet.write(
        f"[fleet]\ncompare_by = ['depot']\nusage_unit = '{'km' if in_km else 'days'}'",
        components="component,on_failure,parent\npump,repair,drive\nvalve,repair,drive\nseal,replace,",
        units="\n".join(units),
        readings="\n".join(readings),
        claims="\n".join(["unit_id,component,failure_date,reported_date,cause,severity", *lines]),
        repairs="\n".join(["unit_id,component,started_at,finished_at", *repairs]),
    )


class Loaded:
    """A loaded fleet, on which the step runs with any settings."""

    def __init__(self, fleet):
        fleet.run(AS_OF.isoformat(), ("rates",))
        self.connection = duckdb.connect(shutil.copy(fleet.project.warehouse, fleet.folder / "copy.duckdb"))

    def compare(self, **settings):
        prepare_results(self.connection, keep_steps=[])
        context = Context(Settings(fleet={"compare_by": ["depot"]}, **settings), AS_OF, None)
        Steps().run("compare", self.connection, context)
        return self

    def rows(self, query):
        return self.connection.execute(query).fetchall()

    def change(self, component, measure):
        query = f"from comparisons where factor = 'retrofit' and component = '{component}' and measure = '{measure}'"
        return self.connection.sql(query).pl().row(0, named=True)


@pytest.fixture(scope="module")
def loaded(new_fleet):
    return Loaded(write_fleet(new_fleet()))


def test_ageing_neither_reads_as_a_bad_retrofit_nor_hides_a_good_one(loaded):
    # One of three 90% intervals would miss in a quarter of all fleets.
    loaded.compare(changes=[RETROFIT], analysis={"level": 0.99})
    for component, truth in (("pump", 1), ("valve", 0.5)):
        crude, equal_ages = loaded.change(component, "rate"), loaded.change(component, "intensity")
        assert crude["effect_lower"] > 1
        assert (crude["is_primary"], crude["is_finding"]) == (False, False)
        assert equal_ages["effect_lower"] < truth < equal_ages["effect_upper"]
        assert equal_ages["is_finding"] == (truth < 1)
        assert (equal_ages["group_a"], equal_ages["size_a"], equal_ages["compared_until"]) == ("after", UNITS, AS_OF)
    seal = loaded.change("seal", "life")
    assert seal["effect_lower"] < 0.25 < seal["effect_upper"] < 0.5
    assert [(seal["size_a"] + seal["size_b"],)] == loaded.rows("select count(*) from lives where component = 'seal'")
    assert loaded.change("pump", "life")["status"] == "no-exposure"
    assert loaded.change("pump", "repair_hours")["status"] == "ok"


def valves_day_by_day(loaded, since, middle, until):
    """Return the valves at risk and their failures by period, the later first, and by age in days."""
    at_risk, failed = np.zeros((2, 2, 2000))
    failures = loaded.rows(
        "select failure_date, age from counted.failures natural join counted.cohorts where component = 'valve'"
    )
    for period, (first, end) in enumerate(((middle, until), (since, middle))):
        for (start,) in loaded.rows("select in_service_date from counted.units"):
            at_risk[period, max((first - start).days, 1) : max((end - start).days, 0)] += 1
        for day, age in failures:
            failed[period, int(age)] += first <= day < end
    return at_risk, failed


def mantel_haenszel(at_risk, failed):
    both = (at_risk > 0).all(axis=0)
    failed, share = failed[:, both], at_risk[:, both] / at_risk[:, both].sum(axis=0)
    return (failed[0] @ share[1]) / (failed[1] @ share[0])


def test_before_and_after_match_a_count_day_by_day(loaded):
    loaded.compare(changes=[RETROFIT])
    at_risk, failed = valves_day_by_day(loaded, START, CHANGE, AS_OF)
    crude, row = loaded.change("valve", "rate"), loaded.change("valve", "intensity")
    # The day of entry counts as exposure, though it is no age at which these parts fail.
    exposure = np.add(at_risk.sum(axis=1), [0, UNITS])
    assert [crude["summary_a"], crude["summary_b"]] == pytest.approx(failed.sum(axis=1) / exposure)
    assert row["effect"] == pytest.approx(mantel_haenszel(at_risk, failed))
    earlier = valves_day_by_day(loaded, date(2020, 7, 1), date(2021, 7, 1), CHANGE)
    assert row["drift"] == pytest.approx(mantel_haenszel(*earlier))


def test_a_change_keeps_to_its_parts_and_says_where_it_cannot_tell(loaded):
    loaded.compare(changes=[{"name": "planned", "date": "2030-01-01", "components": ["Drive"], "products": ["fleet"]}])
    assert loaded.rows("select distinct component, status from comparisons where factor = 'planned' order by all") == [
        ("pump", "no-exposure"),
        ("valve", "no-exposure"),
    ]


def test_late_claims_do_not_flatter_the_months_after(new_fleet):
    late = Loaded(write_fleet(new_fleet(), in_km=True, mean_delay=60)).compare(
        changes=[RETROFIT, {"name": "last month", "date": "2023-12-01"}]
    )
    row = late.change("pump", "rate")
    # With these delays a month is 90% complete after 138 days.
    assert date(2023, 7, 1) <= row["compared_until"] <= date(2023, 10, 1)
    assert late.rows("select distinct status, p_value from comparisons where factor = 'last month'") == [
        ("not-yet-reported", None)
    ]
    [(failures,)] = late.rows(
        f"""select count(*) from failures
        where component = 'pump' and failure_date >= '{CHANGE}' and failure_date < '{row["compared_until"]}'"""
    )
    usage = 0
    for start, days, meters in late.rows(
        """select in_service_date, list(date - in_service_date order by date), list(usage order by date)
        from counted.readings join counted.units using (unit_id) group by unit_id, in_service_date"""
    ):
        edges = [(day - start).days for day in (CHANGE, row["compared_until"])]
        usage += np.diff(np.interp(edges, [0, *days], [0, *meters]))[0]
    assert 1.003 < row["summary_a"] / (failures / usage) < 1.04


def test_neither_a_summer_nor_an_old_export_reads_as_an_improvement(fleet):
    """Failures peak in January. The change comes in April, and the export ends with October, six weeks early."""
    random = np.random.default_rng(2)
    days = [date(2020, 1, 1) + timedelta(day) for day in range(1400)]
    chance = {day: 0.005 * np.exp(np.cos(day.timetuple().tm_yday / 58.1 - 0.25)) for day in days}
    claims = [f"{unit},{day}" for day in days for unit in np.flatnonzero(random.random(200) < chance[day])]
    fleet.write(
        "[fleet]\nrecords_from = 2020-01-01\n[[changes]]\nname = 'retrofit'\ndate = 2023-04-15",
        units="\n".join(["unit_id,in_service_date", *(f"{unit},{START - timedelta(9 * unit)}" for unit in range(200))]),
        claims="\n".join(["unit_id,failure_date", *claims]),
    ).run("2023-12-15", ("compare",))
    assert fleet.value("select effect_upper from comparisons where measure = 'rate'") < 0.6
    [(is_finding, season, until)] = fleet.rows(
        "select is_finding, season_ratio, compared_until from comparisons where measure = 'intensity'"
    )
    after = np.mean([chance[day] for day in days if date(2023, 4, 15) <= day < until])
    before = np.mean([chance[day] for day in days if day < date(2023, 4, 15)])
    assert (is_finding, season) == (False, pytest.approx(after / before, rel=0.15))
    assert date(2023, 10, 1) <= until <= date(2023, 11, 1)


def test_units_of_one_age_give_no_comparison_at_equal_ages(fleet):
    claims = "unit_id,failure_date\nA,2023-03-01\nB,2023-06-30\nA,2023-07-01\nB,2023-09-01"
    settings = "[[changes]]\nname = 'retrofit'\ndate = 2023-07-01"
    fleet.write(settings, units="unit_id,in_service_date\nA,2023-01-01\nB,2023-01-01", claims=claims)
    assert fleet.run(steps=("compare",)).rows("select measure, status, effect from comparisons order by all") == [
        ("intensity", "no-overlap", None),
        ("life", "no-exposure", None),
        ("rate", "ok", pytest.approx(181 / 184)),
    ]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"changes": [RETROFIT | {"components": ["valev"]}]}, "'valev' is no component. Did you mean 'valve'"),
        ({"changes": [RETROFIT | {"products": ["flet"]}]}, "Did you mean 'fleet'"),
        ({"changes": [RETROFIT, RETROFIT]}, "has this name"),
        ({"changes": [RETROFIT | {"name": "depot"}]}, "has this name"),
        ({"analysis": {"correlate": ["lod", "cost"]}}, "Did you mean 'Load'"),
        ({"analysis": {"correlate": ["depot", "cost"]}}, "holds text, such as 'North'"),
        ({"analysis": {"correlate": ["load", "Load"]}}, "at least two"),
    ],
)
def test_wrong_names_are_explained(loaded, settings, message):
    with pytest.raises(InputError, match=message):
        loaded.compare(**settings)


def test_the_whole_battery_adds_rows_and_no_findings(loaded):
    findings = "select component, test, group_a, group_b, p_value from comparisons where is_finding order by all"
    usual = loaded.compare(analysis={"whole_battery": False}).rows(findings)
    assert {row[1:3] for row in usual} >= {("cucconi", "North"), ("lepage", "North")}
    assert not loaded.rows("from comparisons where test = 'epps-singleton'")
    assert loaded.compare().rows(findings) == usual
    tests = loaded.rows("select test, min(q_value) < 0.01 from comparisons where measure = 'repair_hours' group by all")
    assert dict(tests) == {test: test != "ansari-bradley" for test in TESTS}


def test_mixes_match_scipy_on_the_stored_table(loaded):
    loaded.compare()
    place = "component = 'seal' and factor = 'depot' and measure"
    counts = loaded.rows(
        """select count(*) filter (cause = 'human'), count(*) filter (cause = 'technical')
        from failures where component = 'seal' group by unit_id::integer % 3 order by unit_id::integer % 3"""
    )
    stored = loaded.rows(
        f"select failures from mix_counts where {place} = 'cause' order by group_name, category_number"
    )
    assert np.array_equal(np.ravel(stored), np.ravel(counts))
    assert loaded.rows(f"select statistic, is_finding, is_ordered from mix_comparisons where {place} = 'cause'") == [
        (pytest.approx(stats.chi2_contingency(counts).statistic), True, False)
    ]
    assert loaded.rows(
        f"select distinct category_number, category from mix_counts where {place} = 'severity' order by 1"
    ) == [
        (1, "minor"),
        (2, "major + critical"),
    ]
    assert loaded.rows("select bool_or(is_finding) from mix_comparisons where measure = 'severity'") == [(False,)]


def test_correlations_match_scipy_for_the_product_and_each_component(loaded):
    loaded.compare(analysis={"correlate": ["load", "age", "failure rate"]})
    pairs = "select count(*) from correlations group by component order by component nulls first"
    assert loaded.rows(pairs) == [(3,), (2,), (2,), (2,)]
    load, age, pump, every = np.array(
        loaded.rows(
            """select unit_id::integer % 11, days, count(*) filter (component = 'pump') / days, count(component) / days
            from counted.units left join failures using (unit_id) group by unit_id, days"""
        )
    ).T
    for condition, x, y in (
        ("component = 'pump' and variable_a = 'age'", age, pump),
        ("component is null and variable_a = 'Load'", load, every),
    ):
        query = f"select pearson, p_value, spearman from correlations where {condition} and variable_b = 'failure_rate'"
        assert loaded.rows(query) == [pytest.approx((*stats.pearsonr(x, y), stats.spearmanr(x, y).statistic))]
    p_values, holm = np.array(loaded.rows("select p_value, holm_p_value from correlations where component is null")).T
    assert holm == pytest.approx(multipletests(p_values, method="holm")[1])
    assert loaded.rows("select variable_a from correlations where is_finding and component = 'pump'") == [("age",)]


def test_all_pairs_of_columns_are_compared():
    samples = {f"column {number}": np.arange(4.0 + number) + 9 * (number == 0) for number in range(5)}
    rows = compare_columns(samples | {"empty": np.array([])}, level=0.8, false_discovery_rate=0.2)
    assert rows.select("group_a", "group_b", "test").n_unique() == len(rows) == 10 * 13
    assert set(rows.filter("is_finding").select("group_a", "test").rows()) == {
        ("column 0", "cucconi"),
        ("column 0", "lepage"),
    }
    welch = rows.filter(test="welch")
    assert welch["q_value"].to_numpy() == pytest.approx(stats.false_discovery_control(welch["p_value"]))
    assert set(rows.filter(pl.col("p_value").is_null())["status"]) == {"too-few-values"}
    alone = compare_columns(samples, level=0.8, false_discovery_rate=0.2, tests=["welch"])
    assert alone["p_value"].equals(welch["p_value"])
    assert alone["is_finding"].sum() >= 4
    assert compare_columns({}, level=0.9, false_discovery_rate=0.05).schema == rows.schema
