"""The warehouse's format, its migrations and its declared views."""

import lzma
from pathlib import Path

import duckdb
import pytest

from failflow import FailflowError, InputError
from failflow.flows.steps import STEPS
from failflow.warehouse import connection, migrations, publishing
from failflow.warehouse.connection import FORMAT_VERSION, open_to_read, open_to_write
from failflow.warehouse.schema import VIEWS

# One warehouse of each format, written by the release that introduced it. Never write one again.
STORED = Path(__file__).parent / "stored"
COLUMNS = "select table_name, column_name, data_type from duckdb_columns() where database_name = 'warehouse'"


@pytest.fixture
def next_format(monkeypatch):
    """Pretend to be the next release, with the migration that the test gives."""
    for module in (connection, migrations, publishing):
        monkeypatch.setattr(module, "FORMAT_VERSION", FORMAT_VERSION + 1)
    return lambda migration: monkeypatch.setitem(migrations.MIGRATIONS, FORMAT_VERSION, migration)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_warehouse_opens_whole_and_keeps_its_views(fleet, new_fleet, version):
    fleet.project.warehouse.write_bytes(lzma.decompress((STORED / f"format-{version}.duckdb.xz").read_bytes()))
    kept = "select file, line, outcome, cells, loaded_at from input_rows order by file_id, line"
    figures = "select product, component, failures, exposure from indicators order by all"
    public = f"{COLUMNS} and schema_name = 'main'"
    before = {query: fleet.rows(query) for query in (kept, figures, public)}
    fleet.run(steps=STEPS[:-1])
    assert fleet.rows(kept) == before[kept]
    assert fleet.rows(figures) == before[figures] == [("tram", "pump", 2, 1460)]
    assert set(fleet.rows(public)) >= set(before[public])

    # A change to the durable tables that came without a migration shows here.
    fresh = new_fleet().write(units="unit_id,in_service_date\nA,2023-01-01").run()
    durable = f"{COLUMNS} and schema_name in ('history', 'received') and table_name not like 'rows_%' order by all"
    assert fleet.rows(durable) == fresh.rows(durable)


def test_a_migration_runs_after_a_backup(small_fleet, request):
    old = small_fleet.run().project.warehouse.read_bytes()
    request.getfixturevalue("next_format")(
        lambda draft: draft.execute("alter table history.format add mark int default 7")
    )
    assert small_fleet.run().rows("from history.format") == [(FORMAT_VERSION + 1, 7)]
    assert (small_fleet.folder / f"warehouse.format-{FORMAT_VERSION}.backup.duckdb").read_bytes() == old
    assert small_fleet.value("select count(*) from failures") == 2


def test_a_migration_that_fails_changes_nothing(small_fleet, request):
    old = small_fleet.run().project.warehouse.read_bytes()
    request.getfixturevalue("next_format")(
        lambda draft: draft.execute("delete from received.files; select error('no')")
    )
    with pytest.raises(duckdb.Error):
        small_fleet.run()
    assert small_fleet.project.warehouse.read_bytes() == old


def test_a_newer_format_is_refused_untouched(small_fleet):
    with open_to_write(small_fleet.run().project.warehouse) as editor:
        editor.execute("update history.format set version = version + 1")
    newer = small_fleet.project.warehouse.read_bytes()
    for arguments in (("run",), ("check",), ("forget", "claims.csv"), ("sql", "select 1"), ("status",)):
        refused = small_fleet.call(*arguments)
        assert refused.returncode == 2
        assert "Upgrade failflow" in refused.stderr
    assert small_fleet.project.warehouse.read_bytes() == newer


def test_a_file_that_is_not_ours_is_left_alone(small_fleet):
    duckdb.connect(small_fleet.project.warehouse).close()
    with pytest.raises(InputError, match="not a failflow warehouse"):
        small_fleet.run()
    small_fleet.project.warehouse.write_bytes(b"not a database" * 1000)
    with pytest.raises(FailflowError, match="cannot be opened"):
        small_fleet.run()
    assert small_fleet.project.warehouse.read_bytes() == b"not a database" * 1000


def test_every_view_can_be_read_and_every_column_has_a_comment(small_fleet):
    with open_to_read(small_fleet.run(steps=STEPS[:-1]).project.warehouse) as reader:
        for name in VIEWS:
            reader.execute(f"from {name}").fetchall()
        comments = reader.execute(
            "select table_name, comment from duckdb_columns() "
            "where database_name = 'warehouse' and schema_name = 'main'"
        ).fetchall()
    assert {name for name, _ in comments} == set(VIEWS)
    assert all(comment for _, comment in comments)
