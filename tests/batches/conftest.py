from datetime import date

import numpy as np
import pytest
from polars.testing import assert_frame_equal

from failflow.flows.steps import BATCHED_STEPS
from failflow.warehouse.connection import open_to_read
from failflow.warehouse.schema.steps import RESULT_VIEWS

END = np.datetime64(date(2024, 1, 1))
SETTINGS = "[fleet]\ncompare_by = ['depot', 'shift']\nrecords_from = 2019-03-01\n"
COMPONENTS = """component,parent,on_failure,failure_cost,preventive_cost
pump,drive,repair,900,200
valve,drive,replace,500,50
seal,,replace,,20"""
# Not filled by this fleet, and worked out for all cohorts together.
NOT_BATCHED = ("mode", "incidence", "regression", "effects", "warranty", "correlation")


def simulated_tables():
    """All that pools cohorts: an assembly, a shape to borrow, late reports, and a depot that one product lacks."""
    random = np.random.default_rng(1)
    units = ["unit_id,product,in_service_date,depot"]
    claims = ["claim_id,unit_id,component,failure_date,reported_date,cause,cost,shift"]
    repairs = ["claim_id,unit_id,started_at,finished_at"]
    for unit in range(124):
        product = "AB"[unit % 2] if unit < 120 else "C's"
        start = np.datetime64("2019-01-01") + random.integers(900) + (600 if unit >= 120 else 0)
        depot = ("East", "North", "South", "")[unit // 2 % 4]
        units.append(f"{unit},{product},{start},{'' if (product, depot) == ('B', 'East') else depot}")
        for component, scale in (("pump", 500), ("seal", 1100), ("valve", 700)):
            for day in start + np.cumsum(1 + (scale * random.weibull(2.5, 9)).astype(int)):
                if day < END - 2:
                    claim, reported = len(claims), min(day + random.integers(50), END - 1)
                    cause, shift = random.choice(["human", "technical"]), random.choice(["day", "night"])
                    began = reported + np.timedelta64(8, "h")
                    claims.append(f"{claim},{unit},{component},{day},{reported},{cause},{300 + claim % 7},{shift}")
                    ended = began + np.timedelta64(random.integers(20, 400), "m")
                    repairs.append(f"{claim},{unit},{began.astype('M8[m]')},{ended}")
    return {"units": "\n".join(units), "claims": "\n".join(claims), "repairs": "\n".join(repairs)}


def read_results(fleet):
    names = [view.name for view in RESULT_VIEWS if view.step in BATCHED_STEPS]
    tables = [f"results.{name}" for name in names if not any(word in name for word in NOT_BATCHED)]
    with open_to_read(fleet.project.warehouse) as connection:
        return {table: connection.sql(f"from {table}").pl() for table in (*tables, "history.closed_months")}


@pytest.fixture(scope="session")
def varied(new_fleet):
    """Writes the same simulated fleet into a new project, with the given lines under [compute]."""
    tables = simulated_tables()
    return lambda compute="": new_fleet().write(f"{SETTINGS}[compute]\n{compute}", components=COMPONENTS, **tables)


@pytest.fixture(scope="session")
def assert_as_in_one_batch(varied):
    whole = varied().run(steps=BATCHED_STEPS)
    expected = read_results(whole)
    assert [table for table, rows in expected.items() if rows.is_empty()] == []
    assert whole.value("select count(*) from life_fits where shape_source like 'borrowed%'") > 0
    assert whole.value("select min(reported_share) from monthly_rates") < 1
    # A method that draws at random, which must not depend on who shares its batch.
    assert "permutation" in whole.column("select distinct method from comparisons")

    def check(fleet):
        for table, rows in read_results(fleet).items():
            assert_frame_equal(rows, expected[table], rel_tol=1e-9, abs_tol=0)

    return check
