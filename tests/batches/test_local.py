"""A cohort's results do not depend on which other cohorts share its batch, nor on the process that does it."""

import multiprocessing
from itertools import chain
from types import SimpleNamespace

import duckdb
import numpy as np
import pytest

from failflow import FailflowError
from failflow.flows import run
from failflow.flows.batches import helpers, local
from failflow.flows.batches.plan import cohort_batches
from failflow.flows.steps import BATCHED_STEPS, alerts
from failflow.models.ageing import _table
from failflow.transforms.counting import spells


@pytest.fixture
def done_here(monkeypatch):
    """Makes the batches as small as they can be, and lists those that this process does."""
    batches, original = [], local._do
    monkeypatch.setattr(local, "spells_within", lambda gib: 1)
    monkeypatch.setattr(local, "_do", lambda connection, job: batches.append(job[0]) or original(connection, job))
    return batches


@pytest.fixture
def with_a_helper(monkeypatch):
    monkeypatch.setattr(run, "_LARGE_BYTES", 0)
    monkeypatch.setattr(helpers, "cores", lambda: 2)


def test_the_smallest_batches_give_the_same_results(varied, assert_as_in_one_batch, done_here, monkeypatch):
    monkeypatch.setattr(_table, "_BLOCK", 1)
    monkeypatch.setattr(spells, "_ROWS_AT_ONCE", 1)
    assert_as_in_one_batch(varied().run(steps=BATCHED_STEPS))
    # A product's seal lies between its assembly and the valve.
    assert set(done_here) == {range(4), range(4, 8), range(8, 12)}


def test_a_product_without_assemblies_may_be_split(new_fleet, request):
    random = np.random.default_rng(2)
    units = "unit_id,in_service_date\n" + "\n".join(f"{unit},2021-01-01" for unit in range(30))
    days = np.datetime64("2021-01-01") + random.integers(1000, size=150)
    claims = "unit_id,component,failure_date\n" + "\n".join(
        f"{random.integers(30)},{random.choice(list('abc'))},{day}" for day in days
    )
    query = "select failures, lower, upper from forecasts"
    whole = new_fleet().write(units=units, claims=claims).run(steps=("forecast",)).rows(query)
    batches = request.getfixturevalue("done_here")
    split = new_fleet().write(units=units, claims=claims).run(steps=("forecast",)).rows(query)
    assert len(batches) == 3
    assert split == [pytest.approx(row, rel=1e-9) for row in whole]


def test_a_helper_takes_a_share_and_ends_with_the_run(varied, assert_as_in_one_batch, done_here, with_a_helper):
    assert_as_in_one_batch(varied().run(steps=BATCHED_STEPS))
    assert set(done_here) == {range(4), range(8, 12)}
    assert multiprocessing.active_children() == []


def test_the_run_works_ahead_of_a_slow_helper(varied, assert_as_in_one_batch, done_here, with_a_helper, monkeypatch):
    submit, take_back, done_by_then = helpers.Helpers.submit, local.take_back, []

    def never_in_time(helpers, arguments):
        future = submit(helpers, arguments)
        return SimpleNamespace(done=lambda: False, exception=future.exception, result=future.result)

    monkeypatch.setattr(helpers.Helpers, "submit", never_in_time)
    monkeypatch.setattr(local, "take_back", lambda paths: done_by_then.append(len(done_here)) or take_back(paths))
    assert_as_in_one_batch(varied().run(steps=BATCHED_STEPS))
    assert done_by_then[0] == 2 * len(BATCHED_STEPS)


def test_the_run_does_a_killed_helper_s_batches(varied, assert_as_in_one_batch, done_here, with_a_helper, monkeypatch):
    original = local._do

    def killing(*arguments):
        for process in multiprocessing.active_children():
            process.kill()
        return original(*arguments)

    monkeypatch.setattr(local, "_do", killing)
    assert_as_in_one_batch(varied().run(steps=BATCHED_STEPS))
    assert range(4, 8) in done_here


@pytest.mark.parametrize("seed", range(20))
def test_batches_hold_each_cohort_once_and_keep_assemblies_whole(seed):
    random = np.random.default_rng(seed)
    cohorts, workers = int(random.integers(1, 60)), int(random.integers(1, 5))
    pairs = [
        (int(total), int(np.clip(total + random.integers(-4, 5), 0, cohorts - 1))) for total in range(0, cohorts, 9)
    ]
    with duckdb.connect() as connection:
        connection.execute(
            f"""create schema counted;
            create table counted.cohorts as from range({cohorts}) as cohorts(cohort_id);
            create table counted.cohort_sizes as select *, cohort_id * 7919 % 900 + 1 as spells from counted.cohorts;
            create table counted.members as from (values {str(pairs)[1:-1]}) as members(cohort_id, member_id)"""
        )
        batches = cohort_batches(
            connection, most=int(random.integers(500, 9000)), shares=random.uniform(0.25, 1, workers)
        )
    assert list(chain(*batches)) == list(range(cohorts))
    assert all(batches)
    assert all((total in batch) == (member in batch) for batch in batches for total, member in pairs)


def test_duckdb_gets_half_the_memory_and_spills_beyond_it(small_fleet, monkeypatch):
    found = []

    def hungry(connection, context):
        # 400 MB in a table of its own.
        connection.execute("create temp table wide as select range, hash(range) from range(25_000_000)")
        found.extend(
            connection.execute(
                "select current_setting('memory_limit'), count(*) > 0 from duckdb_temporary_files()"
            ).fetchone()
        )

    monkeypatch.setattr(alerts, "run", hungry)
    small_fleet.write("[compute]\nmemory_gib = 0.5").run(steps=("alerts",))
    assert found == ["256.0 MiB", True]
    assert not list(small_fleet.project.state.glob("draft*"))


def test_what_cannot_spill_names_the_setting(small_fleet, monkeypatch):
    monkeypatch.setattr(
        alerts, "run", lambda connection, _: connection.execute("select list(range) from range(90000000)").fetchall()
    )
    with pytest.raises(FailflowError, match=r"memory ran out\. Raise memory_gib"):
        small_fleet.write("[compute]\nmemory_gib = 0.5").run(steps=("alerts",))


def test_the_compute_settings_keep_earlier_results(small_fleet):
    small_fleet.run(steps=("rates",)).write("[compute]\nmemory_gib = 1").run()
    assert small_fleet.value("select count(*) from indicators") == 1
