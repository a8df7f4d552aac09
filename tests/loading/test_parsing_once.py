"""A kept file is parsed again only when that could give other rows."""

from datetime import datetime

import duckdb
import pytest

from failflow import InputError
from failflow.flows.forgetting import withdraw
from failflow.transforms.staging import memos, stage
from failflow.transforms.staging.one_file import FileStaging
from failflow.warehouse import cells

CLAIMS = "claim_id,unit_id,component,failure_date,Work Shop\n"
SOURCE = "[[sources]]\nkind = 'claims'\nfiles = 'inbox/claims*'\n"


@pytest.fixture
def parsed(monkeypatch):
    """Returns the names of the files that were parsed since its last call."""
    names, original = [], FileStaging.run
    monkeypatch.setattr(FileStaging, "run", lambda own, feeds: names.append(own.version.file) or original(own, feeds))

    def since():
        found = [name.removeprefix("inbox/").removesuffix(".csv") for name in names]
        names.clear()
        return found

    return since


def everything(fleet):
    return [fleet.rows(f"from {view} order by all") for view in ("claims", "failures", "input_rows", "notices")]


def test_only_new_files_are_parsed_and_the_result_is_that_of_parsing_all(small_fleet, parsed):
    small_fleet.write(claims=CLAIMS + "1,A,Door,2023-03-01,x\n2,B,Door,2023-04-01,y\n3,B,Door,never,y").run()
    assert parsed() == ["units", "claims"]
    # It corrects a claim, outvotes the spelling of the component, and spells the attribute otherwise.
    later = "".join(f"{claim},A,door,2023-0{claim}-02,z\n" for claim in (2, 4, 5, 6))
    small_fleet.remove("claims").write(claims_2=CLAIMS.replace("Work Shop", "workshop") + later).run()
    assert parsed() == ["claims_2"]
    assert small_fleet.rows("select distinct component, map_keys(attributes) from claims") == [("door", ["Work Shop"])]

    night_by_night = everything(small_fleet)
    with duckdb.connect(small_fleet.project.warehouse) as connection:
        connection.execute("drop schema staged cascade")
    assert everything(small_fleet.run()) == night_by_night
    assert parsed() == ["units", "claims", "claims_2"]


def test_a_change_is_parsed_from_the_first_file_that_it_bears_on(small_fleet, parsed, monkeypatch):
    small_fleet.write(readings="unit_id,date,usage\nA,2023-06-01,5").run()
    parsed()
    small_fleet.write(SOURCE + "where = \"claim_id = 'C1'\"").run()
    assert parsed() == ["claims", "readings"]
    withdraw(small_fleet.project, "readings.csv", earlier=False)
    small_fleet.run()
    assert parsed() == ["readings"]
    assert small_fleet.rows("select count(*) from failures union all select count(*) from readings") == [(1,), (0,)]
    monkeypatch.setattr(memos, "_code", lambda: "another release")
    small_fleet.run()
    assert parsed() == ["units", "claims", "readings"]


def test_an_expression_that_reads_the_clock_is_worked_out_every_night(small_fleet, parsed):
    small_fleet.write(SOURCE + "where = 'failure_date < current_date'").run().run()
    assert parsed() == ["units", "claims", "claims"]
    small_fleet.write(SOURCE + "where = \"claim_id <> 'current'\"").run().run()
    assert parsed() == ["claims"]


def test_a_repair_gets_its_duration_once_its_end_has_come(small_fleet, parsed, monkeypatch):
    def hours_on(day):
        clock = type("Clock", (), {"now": staticmethod(lambda: datetime.fromisoformat(day))})
        monkeypatch.setattr(stage, "datetime", clock)
        return small_fleet.run().column("select hours from repairs order by line"), "repairs" in parsed()

    small_fleet.write(repairs="unit_id,started_at,finished_at\nA,2023-03-01,2023-03-11\nB,2023-03-01,9999-12-31")
    assert hours_on("2023-03-05") == ([None, None], True)
    assert hours_on("2023-03-09") == ([None, None], False)
    assert hours_on("2023-03-10") == ([240, None], True)


def test_a_file_that_returns_to_the_inbox_is_checked_as_one_there(small_fleet):
    path = small_fleet.run().project.inbox / "claims.csv"
    content = path.read_bytes()
    small_fleet.remove("claims").write(SOURCE + "columns = { cost = 'Amount' }").run()
    path.write_bytes(content)
    with pytest.raises(InputError, match="no column 'Amount'"):
        small_fleet.run()


def test_a_later_file_may_fill_a_column_that_none_has_so_far(small_fleet):
    small_fleet.run().write(claims_2="claim_id,unit_id,failure_date,cost,Shop\nC3,A,2023-05-01,7,x").run()
    assert small_fleet.rows("select cost, attributes from claims order by claim_id") == [
        (None, {}),
        (None, {}),
        (7, {"Shop": "x"}),
    ]


def test_sheets_too_large_to_hold_are_kept_and_parsed_alike(new_fleet, monkeypatch):
    def loaded():
        fleet = new_fleet().write(units="unit_id,in_service_date\nA,2023-01-01", claims=CLAIMS + "1,A,b,2023-03-01,\n2")
        return fleet.run().rows("select * exclude (loaded_at) from input_rows order by all"), fleet.rows("from claims")

    held = loaded()
    monkeypatch.setattr(cells, "MOST_WAITING_BYTES", 0)
    assert loaded() == held
    assert [len(rows) for rows in held] == [3, 1]
