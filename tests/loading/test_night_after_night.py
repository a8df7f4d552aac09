"""Exports arrive, overlap, get corrected and get archived."""

import shutil
from datetime import date, timedelta

import pytest

from failflow import InputError
from failflow.flows import receiving
from failflow.flows.forgetting import withdraw
from failflow.project import Project

FAILURES = "select count(*) from failures"
PLAIN = "unit_id,failure_date,cost\n"
NO_MERGING = "[fleet]\nmerge_same_day = false\n"


def test_unchanged_files_are_not_read_again(small_fleet, monkeypatch):
    small_fleet.run()
    read = []
    original = receiving._Inbox._read
    monkeypatch.setattr(receiving._Inbox, "_read", lambda inbox, name: read.append(name) or original(inbox, name))
    small_fleet.write(claims_more=PLAIN + "A,2023-06-01,1").run()
    assert read == ["inbox/claims_more.csv"]
    assert small_fleet.value(FAILURES) == 3


def test_changed_settings_apply_to_rows_whose_files_are_gone(small_fleet):
    small_fleet.run().remove("units", "claims")
    small_fleet.write("[[sources]]\nkind = 'claims'\nfiles = 'inbox/claims*'\nwhere = \"claim_id = 'C2'\"").run()
    assert small_fleet.column("select claim_id from claims") == ["C2"]


def test_changed_reading_settings_read_the_file_again(small_fleet):
    (small_fleet.project.inbox / "claims.csv").write_bytes(
        "unit_id,failure_date,description\nA,2023-03-01,příčka".encode("cp1250")
    )
    small_fleet.write("[formats]\nencoding = 'cp1252'").run()
    small_fleet.write("[formats]\nencoding = 'cp1250'").run()
    assert small_fleet.column("select description from claims") == ["příčka"]


def test_a_file_sent_again_under_any_name_changes_nothing(small_fleet):
    small_fleet.run().write(claims_fix="claim_id,unit_id,failure_date,status\nC1,A,2023-03-01,rejected").run()
    before = small_fleet.rows("from row_account order by all")
    shutil.copy(small_fleet.project.inbox / "claims.csv", small_fleet.project.inbox / "claims (copy).csv")
    assert small_fleet.run().rows("from row_account order by all") == before
    assert small_fleet.value(FAILURES) == 1


def test_overlapping_exports_count_a_row_once_and_keep_true_repeats(small_fleet):
    small_fleet.write(NO_MERGING, claims=PLAIN + "A,2023-01-15,1\nA,2023-02-15,2\nA,2023-02-15,2").run()
    small_fleet.write(
        claims_next="Cost;Failure Date;Unit ID\n2,0;15.02.2023;A\n2,0;15.02.2023;A\n3,5;15.03.2023;A"
    ).run()
    assert small_fleet.column("select cost from failures order by all") == [1, 2, 2, 3.5]


@pytest.mark.parametrize("settings", ["", "[[sources]]\nkind='claims'\nfiles='inbox/claims*'\nwhere=\"status='open'\""])
def test_a_claim_rejected_next_week_stops_counting_with_its_repair(small_fleet, settings):
    header = "claim_id,unit_id,failure_date,status\n"
    repairs = "claim_id,unit_id,started_at\nC1,A,2023-03-02"
    assert (
        small_fleet.write(settings, claims=header + "C1,A,2023-03-01,open", repairs=repairs).run().value(FAILURES) == 1
    )
    small_fleet.write(claims_0=header + "C1,A,2023-03-01,rejected").run()
    assert small_fleet.value(FAILURES) == 0
    assert small_fleet.rows(
        "select outcome, cells['status'] from input_rows where kind = 'claims' order by file_id"
    ) == [
        ("superseded", "open"),
        ("filtered", "rejected"),
    ]


def test_an_unreadable_version_takes_nothing_away_and_its_correction_clears_it(small_fleet):
    header = "claim_id,unit_id,failure_date\n"
    small_fleet.run().write(claims_1=header + "C1,A,someday").run()
    assert (small_fleet.value(FAILURES), small_fleet.value("select count(*) from rejected_rows")) == (2, 1)
    small_fleet.write(claims_2=header + "C1,A,2023-03-09").run()
    assert (small_fleet.value(FAILURES), small_fleet.value("select count(*) from rejected_rows")) == (2, 0)


def test_a_rejected_row_loads_when_its_unit_arrives(small_fleet):
    small_fleet.write(claims_new=PLAIN + "N,2023-06-01,1").run().remove("claims_new")
    assert small_fleet.value(FAILURES) == 2
    assert small_fleet.write(units_new="unit_id,in_service_date\nN,2023-05-01").run().value(FAILURES) == 3


def test_a_half_copied_file_heals_when_the_copy_ends(small_fleet):
    whole = PLAIN + "A,2023-01-15,1\nA,2023-02-15,1234\nA,2023-03-15,3\n"
    (small_fleet.project.inbox / "claims.csv").write_text(whole[: whole.index("34")])
    small_fleet.run().write(claims=whole).run()
    assert small_fleet.column("select cost from failures order by all") == [1, 3, 1234]


def test_a_row_edited_in_place_is_pointed_out_until_the_user_decides(small_fleet):
    small_fleet.write(claims=PLAIN + "A,2023-01-15,1\nA,2023-02-15,2").run()
    small_fleet.write(claims=PLAIN + "A,2023-01-15,1\nA,2023-02-16,2").run()
    assert small_fleet.value(FAILURES) == 3
    assert "forget --earlier inbox/claims.csv" in small_fleet.notices()["vanished-rows"]
    small_fleet.write("[[sources]]\nkind = 'claims'\nfiles = 'inbox/claims.csv'\ncomplete = true").run()
    assert small_fleet.value(FAILURES) == 2
    assert "vanished-rows" not in small_fleet.notices()


def test_a_rolling_export_keeps_its_history_without_a_warning(small_fleet):
    small_fleet.write(claims=PLAIN + "A,2023-01-15,1\nA,2023-02-15,2").run()
    small_fleet.write(claims=PLAIN + "A,2023-02-15,2\nA,2023-03-15,3").run()
    assert small_fleet.value(FAILURES) == 3
    assert "vanished-rows" not in small_fleet.notices()


def test_kept_rows_that_no_longer_fit_are_a_warning_and_stop_nothing(small_fleet):
    small_fleet.run()
    source = "[[sources]]\nkind = 'claims'\nfiles = 'inbox/claims.csv'\ncolumns.unit_id = {}"
    small_fleet.write(source.format("'Serial'"), claims="Serial,failure_date\nA,2023-07-01").run()
    assert small_fleet.value(FAILURES) == 1
    assert "missing-column" in small_fleet.notices()
    assert small_fleet.write(source.format("['Serial', 'unit_id']")).run().value(FAILURES) == 3


@pytest.mark.parametrize(("bad", "warns"), [(5, False), (6, True)])
def test_over_five_percent_rejected_is_a_warning_or_a_failure(small_fleet, bad, warns):
    small_fleet.write(claims=PLAIN + "Z,2023-12-30,1\n" * bad + "A,2023-12-30,1\n" * (100 - bad)).run()
    assert ("rejected-rows" in small_fleet.notices()) == warns
    small_fleet.write("[checks]\nfail_on = ['rejected-rows']")
    if warns:
        with pytest.raises(InputError, match=r"6 of 100 rows"):
            small_fleet.run()
        small_fleet.remove("claims")
    assert ("rejected-earlier" in small_fleet.run().notices()) == warns


def test_a_source_that_falls_silent_is_a_warning_or_a_failure(small_fleet):
    weekly = "".join(f"A,{date(2023, 1, 2) + timedelta(weeks=week)},1\n" for week in range(20))  # To May 15.
    assert "silent-source" not in small_fleet.write(claims=PLAIN + weekly).run("2023-05-29").notices()
    assert "stop on 2023-05-15" in small_fleet.run("2023-05-30").notices()["silent-source"]
    with pytest.raises(InputError, match="silent-source"):
        small_fleet.write("[checks]\nfail_on = 'silent-source'").run("2023-05-30")


def test_a_file_that_is_renamed_and_then_edited_is_still_one_file(small_fleet):
    small_fleet.write(claims=PLAIN + "A,2023-01-15,1\nA,2023-02-15,2").run()
    (small_fleet.project.inbox / "claims.csv").rename(small_fleet.project.inbox / "claims_log.csv")
    small_fleet.run().write(claims_log=PLAIN + "A,2023-01-15,1\nA,2023-02-16,2").run()
    assert "forget --earlier inbox/claims_log.csv" in small_fleet.notices()["vanished-rows"]
    small_fleet.write("[[sources]]\nkind = 'claims'\nfiles = 'inbox/claims*'\ncomplete = true").run()
    assert small_fleet.value(FAILURES) == 2
    withdraw(small_fleet.project, "claims_log.csv", earlier=True)
    assert small_fleet.write("").run().value(FAILURES) == 2


def test_replacements_that_may_be_mistakes_are_pointed_out(small_fleet):
    kinds = {"reused-claim-id", "register-lost-values", "look-alike-claims"}
    small_fleet.write(units_1="unit_id,in_service_date,retired_date\nC,2023-01-01,2023-05-01")
    assert not kinds & set(small_fleet.write(claims_1=PLAIN + "A,2023-06-01,").run().notices())
    small_fleet.write(
        units_2="unit_id,in_service_date\nC,2023-01-01",
        claims_2=PLAIN + "A,2023-06-01,50",
        claims_south="claim_id,unit_id,failure_date\nC1,B,2023-08-01",
    )
    assert kinds <= set(small_fleet.run().notices())


def test_names_that_cannot_be_stored_are_refused_with_a_remedy(small_fleet):
    (small_fleet.project.inbox / "claims_\udccf.csv").write_text(PLAIN)
    with pytest.raises(InputError, match="not in UTF-8"):
        small_fleet.run()
    with pytest.raises(InputError, match="Rename the folder"):
        Project.existing(small_fleet.folder.rename(small_fleet.folder.with_name("why?")))
