"""`failflow sql` and the Python API."""

import csv
import json
import os

import duckdb
import pytest

import failflow

NAME = "=1+1 [bold]Привод\x1b[31m"


@pytest.fixture(scope="module")
def loaded(new_fleet):
    return (
        new_fleet()
        .write(
            units=f"unit_id,product,in_service_date,depot\n007,{NAME},2023-01-01,North", claims="unit_id,failure_date"
        )
        .run(steps=("rates",))
    )


def test_json_is_a_list_of_row_objects(loaded):
    query = "select unit_id, product, in_service_date, attributes, 1.5, 'inf'::double as x, null as x from units"
    assert json.loads(loaded.call("sql", query, "--format", "json").stdout) == [
        {
            "unit_id": "007",
            "product": NAME,
            "in_service_date": "2023-01-01",
            "attributes": {"depot": "North"},
            "1.5": 1.5,
            "x": None,
            "x_7": None,
        }
    ]
    assert json.loads(loaded.call("sql", "from failures", "--format", "json").stdout) == []


def test_json_stays_valid_on_a_narrow_terminal(loaded):
    query = "select '2 × Привод 🚋' as name"
    printed = loaded.call("sql", query, "--format", "json", env=os.environ | {"PYTHONIOENCODING": "ascii"}).stdout
    assert json.loads(printed) == [{"name": "2 × Привод 🚋"}]


def test_text_stays_text_in_csv_and_on_the_terminal(loaded):
    query = "select product, -1.5 as number, '-2' as text from units"
    rows = list(csv.reader(loaded.call("sql", query, "--format", "csv").stdout.splitlines()))
    assert rows == [["product", "number", "text"], [f"'{NAME}", "-1.5", "-2"]]
    assert "=1+1 [bold]Привод\\x1b[31m" in loaded.call("sql", query).stdout


def test_a_long_table_says_that_it_is_cut(loaded):
    assert "first 1,000 rows" in loaded.call("sql", "from range(1001)").stderr
    assert len(loaded.call("sql", "from range(25000)", "--format", "csv").stdout.splitlines()) == 25_001


def test_a_mistyped_view_gets_near_matches(loaded):
    failed = loaded.call("sql", "select * from indicator")
    assert failed.returncode == 2
    assert "Did you mean 'indicators'?" in failed.stderr


@pytest.mark.parametrize(
    "query",
    [
        "delete from history.runs",
        "drop view units",
        "create table mine as select 1",
        "select 1; delete from history.runs",
        "explain analyze delete from history.runs",
        "copy (select 1) to 'warehouse.duckdb'",
        "explain analyze copy (select 1) to 'warehouse.duckdb'",
        "attach 'other.duckdb'",
        "from read_text('inbox/units.csv')",
        "set enable_external_access = true",
        "",
    ],
)
def test_a_query_cannot_change_the_warehouse_or_reach_files(loaded, query, monkeypatch):
    monkeypatch.chdir(loaded.folder)
    before = {path: path.read_bytes() for path in loaded.folder.glob("*.*") if path.is_file()}
    with pytest.raises(failflow.InputError):
        failflow.open_project().polars(query)
    assert {path: path.read_bytes() for path in loaded.folder.glob("*.*") if path.is_file()} == before


def test_the_api_returns_frames_also_beside_a_connection_of_the_user(loaded):
    with duckdb.connect(loaded.project.warehouse, read_only=True):
        warehouse = failflow.open_project(loaded.folder)
        assert warehouse.pandas("indicators")["exposure"].tolist() == [365]
        assert warehouse.polars("select unit_id from units where product = ?", [NAME]).rows() == [("007",)]
        assert warehouse.polars("pivot units on unit_id using count(*) group by product").rows() == [(NAME, 1)]


def test_an_open_project_sees_the_next_run(small_fleet):
    warehouse = failflow.open_project(small_fleet.run().folder)
    assert len(warehouse.polars("failures")) == 2
    small_fleet.write(claims_more="unit_id,failure_date\nA,2023-07-01").run()
    assert len(warehouse.polars("failures")) == 3
