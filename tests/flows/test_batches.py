"""A cohort's results do not depend on which other cohorts share its batch."""

from datetime import date

import numpy as np

from failflow.flows.steps import batches, compare, forecast
from failflow.flows.steps.context import Context
from failflow.models.ageing import _table
from failflow.settings_file import read_settings
from failflow.warehouse.connection import open_to_write
from failflow.warehouse.results import prepare_results

AS_OF = "2024-01-01"


def written(fleet):
    """Two products, an assembly, units of unknown age, and units without a depot."""
    random = np.random.default_rng(1)
    units, claims = ["unit_id,product,in_service_date,depot"], ["unit_id,component,failure_date"]
    for unit in range(90):
        start = np.datetime64("2019-01-01") + random.integers(1200)
        units.append(f"{unit},{'AB'[unit % 2]},{start},{('North', 'South', '')[unit % 3]}")
        first = max(start, np.datetime64("2020-01-01"))
        for component in ("pump", "seal", "valve"):
            days = random.choice((date.fromisoformat(AS_OF) - first.item()).days, random.poisson(2), replace=False)
            claims += [f"{unit},{component},{first + day}" for day in days]
    return fleet.write(
        "[fleet]\ncompare_by = ['depot']\nrecords_from = 2020-01-01",
        components="component,parent\npump,drive\nvalve,drive\nseal,",
        units="\n".join(units),
        claims="\n".join(claims),
    )


def results(fleet):
    with open_to_write(written(fleet).run(AS_OF).project.warehouse) as connection:
        context = Context(read_settings(fleet.project.settings_file), date.fromisoformat(AS_OF), fleet.folder)
        prepare_results(connection, keep_steps=[])
        forecast.run(connection, context)
        compare.run(connection, context)
        tables = ("counted.age_table", "results.forecasts", "results.comparisons")
        return len(batches.cohort_batches(connection)), [connection.sql(f"from {name}").pl() for name in tables]


def test_small_batches_give_the_same_results(new_fleet, monkeypatch):
    count, together = results(new_fleet())
    monkeypatch.setattr(batches, "_SPELLS_AT_ONCE", 1)
    monkeypatch.setattr(_table, "_BLOCK", 1)
    more, apart = results(new_fleet())
    assert count == 1 < more
    for one, other in zip(together, apart, strict=True):
        assert len(one)
        assert one.equals(other)
