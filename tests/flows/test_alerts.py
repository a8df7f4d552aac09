"""The step `alerts` on a simulated fleet in which each product hides one problem, or none."""

from datetime import date, timedelta

import numpy as np
import pytest

START, AS_OF = date(2020, 1, 1), date(2024, 1, 16)
DAYS = (date(2024, 7, 1) - START).days
STEPS = ("rates", "forecast", "alerts")
ODD_NAME = "o'brien; --"


def number(day):
    return (day - START).days


def since(first, factor, until=date.max):
    return lambda unit, day, age: np.where((day >= number(first)) & (day < number(until)), factor, 1)


def built_in(unit, *months):
    return np.isin(unit // 10, months)


# The factor of a part's rate. Ten units are built each month from January 2020, and a repair resets no age.
PRODUCTS = {
    "healthy": lambda unit, day, age: 1 + 0.7 * np.cos(2 * np.pi * day / 365.25),
    "rising": since(date(2023, 10, 1), 3),
    "spike": since(date(2023, 11, 1), 6, date(2023, 12, 1)),
    "long-ago": since(date(2022, 3, 1), 4, date(2022, 6, 1)),
    "batch": lambda unit, day, age: np.where(built_in(unit, 7, 8), 5, 1),
    "late-batch": lambda unit, day, age: np.where(built_in(unit, 12) & (day >= number(date(2023, 9, 1))), 60, 1),
    ODD_NAME: lambda unit, day, age: np.where(unit == 33, 25, 1),
    "lemon": lambda unit, day, age: np.where(unit == 5, 12, 1),
    "wearing": lambda unit, day, age: 6 * (age / 1200) ** 3,
}


def write_fleet(fleet):
    random = np.random.default_rng(4)
    unit, day = np.arange(240)[:, None], np.arange(DAYS)
    built = [date(2020 + index // 120, index // 10 % 12 + 1, 5) for index in range(240)]
    first = np.array([number(made) for made in built])[:, None] + random.integers(5, 20, unit.shape)
    units, claims = ["unit_id,product,in_service_date,Build Date"], ["unit_id,component,failure_date"]
    for product, factor in PRODUCTS.items():
        for index, made in enumerate(built):
            text = f"{made:%d.%m.%Y}" if product == "batch" else ""
            units.append(f"{product}-{index},{product},{START + timedelta(int(first[index, 0]))},{text}")
        rate = factor(unit, day, np.maximum(day - first, 0)) / 600 * (day > first)
        for component in ("pump", "valve") if product == "lemon" else ("pump",):
            for index, failed in zip(*np.nonzero(random.random(rate.shape) < rate), strict=True):
                claims.append(f"{product}-{index},{component},{START + timedelta(int(failed))}")
    targets = {"rising": 400, "wearing": 250, "healthy": 520, "batch": 2000}
    components = ["product,component,parent,target_mtbf", "lemon,valve,system,", "wearing,system,,250"]
    components += [f"{product},pump,system,{targets.get(product, '')}" for product in PRODUCTS]
    tables = {"units": units, "claims": claims, "components": components}
    settings = '[fleet]\non_failure = "repair"\n[formats]\ndate_order = "dmy"'
    return fleet.write(settings, **{name: "\n".join(lines) for name, lines in tables.items()})


def alerts(fleet):
    names = fleet.column("select column_name from (describe alerts)")
    return [dict(zip(names, row, strict=True)) for row in fleet.rows("from alerts")]


@pytest.fixture(scope="module")
def nights(new_fleet):
    """The alerts of successive runs, by product."""
    fleet, found = write_fleet(new_fleet()), {}
    for name, as_of, steps in (
        ("first", AS_OF, STEPS),
        ("again", AS_OF, ("alerts",)),
        ("stale", AS_OF + timedelta(1), ("alerts",)),
        ("later", date(2024, 4, 1), STEPS),
    ):
        rows = alerts(fleet.run(str(as_of), steps))
        for row in rows:
            row["rows"] = fleet.rows(row["query"])
        found[name] = {row["product"]: row for row in rows}
        assert len(found[name]) == len(rows), "\n".join(row["message"] for row in rows)
        found[f"{name} checks"] = dict(
            fleet.rows("select product, status from alert_checks where kind = 'target-at-risk' and component = 'pump'")
        )
    return found


def test_each_problem_is_one_alert_of_its_kind(nights):
    assert {
        product: (row["kind"], row["component"]) for product, row in nights["first"].items() if product != "lemon"
    } == {
        "rising": ("rate-rise", "pump"),
        "spike": ("rate-rise", "pump"),
        "batch": ("bad-batch", "pump"),
        "late-batch": ("bad-batch", "pump"),
        ODD_NAME: ("bad-unit", "pump"),
        "wearing": ("target-at-risk", "pump"),
    }
    assert all(row["is_new"] and row["first_raised"] == AS_OF for row in nights["first"].values())


def test_a_rise_is_dated_and_sized(nights):
    rise = nights["first"]["rising"]
    assert (rise["month"], rise["to_month"], rise["is_ongoing"]) == (date(2023, 10, 1), date(2024, 1, 1), True)
    assert rise["expected"] == pytest.approx(240 * (AS_OF - rise["month"]).days / 600, rel=0.25)
    assert f"had {len(rise['rows'])} failures from October 2023 to January 2024" in rise["message"]


def test_neighbouring_months_are_one_batch_dated_by_the_attribute(nights):
    batch = nights["first"]["batch"]
    assert (batch["production_month"], batch["last_production_month"]) == (date(2020, 8, 1), date(2020, 9, 1))
    assert (batch["production_basis"], batch["units"]) == ("Build Date", 20)
    assert batch["ratio"] == pytest.approx(5, rel=0.2)
    assert nights["first"]["late-batch"]["production_basis"] == "in_service_date"


def test_the_alert_that_explains_another_says_so(nights):
    assert "rate-rise" in nights["first"]["late-batch"]["explains"]
    assert nights["first checks"]["batch"] == "already-not-met"


def test_a_unit_that_is_bad_throughout_is_one_alert(nights):
    lemon, single = nights["first"]["lemon"], nights["first"][ODD_NAME]
    assert (lemon["kind"], lemon["unit_id"], lemon["components"]) == ("bad-unit", "lemon-5", 2)
    assert (single["unit_id"], single["components"]) == (f"{ODD_NAME}-33", 1)


@pytest.mark.parametrize("night", ["first", "later"])
def test_the_query_gives_the_rows_that_were_counted(nights, night):
    for row in nights[night].values():
        found = sum(month[3] for month in row["rows"]) if row["kind"] == "target-at-risk" else len(row["rows"])
        assert found == pytest.approx(row["observed"])


def test_a_repeated_run_gives_the_same_rows(nights):
    assert nights["again"] == nights["first"]


def test_a_lasting_problem_keeps_its_identity(nights):
    def identities(night):
        return {name: (row["alert_id"], row["month"], row["first_raised"]) for name, row in nights[night].items()}

    assert identities("later") == identities("first")
    assert not any(row["is_new"] for night in ("stale", "later") for row in nights[night].values())
    assert nights["later"]["rising"]["observed"] > nights["first"]["rising"]["observed"]
    assert [name for name, row in nights["later"].items() if not row["is_ongoing"]] == ["spike"]
    spike = nights["later"]["spike"]
    assert spike["from_month"] == spike["to_month"] == date(2023, 11, 1)


def test_a_stale_forecast_is_not_used(nights):
    assert set(nights["stale"]) == set(nights["first"]) - {"wearing"}
    assert set(nights["stale checks"].values()) == {"stale-forecast"}


@pytest.mark.parametrize(
    "tables",
    [
        {"units": "unit_id,in_service_date\nA,2023-01-01"},
        {
            "units": "unit_id,in_service_date,build_date\nA,2023-12-31,unknown",
            "claims": "unit_id,failure_date\nA,2023-12-31",
        },
        {"claims": "unit_id,failure_date\n" + "\n".join(f"{unit},2023-0{m}-01" for unit in "ABC" for m in range(1, 9))},
        {"units": "unit_id,in_service_date\nA,2023-01-01", "components": "product,component\nother,pump"},
    ],
    ids=["no failures", "one day", "no register", "no cohort"],
)
def test_a_degenerate_fleet_gets_no_alert(fleet, tables):
    assert alerts(fleet.write(**tables).run(steps=("alerts",))) == []


@pytest.mark.parametrize(("extra", "alerts"), [(0, []), (60, ["rate-rise"])])
def test_with_no_register_the_end_of_the_records_is_no_rise(fleet, extra, alerts):
    """Simulated: 80 units fail 20 times a month. Each is seen only up to its last failure, so the exposure dwindles."""
    random = np.random.default_rng(5)
    days = np.datetime64("2021-01-01") + np.append(random.integers(1095, size=720), random.integers(1035, 1095, extra))
    claims = "\n".join(f"U{random.integers(80)},{day}" for day in days)
    fleet.write(claims=f"unit_id,failure_date\n{claims}").run(steps=("rates", "alerts"))
    assert fleet.column("select kind from alerts where is_ongoing") == alerts
