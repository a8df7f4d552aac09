"""Limited reports, revisions, and what a failure leaves behind."""

import gzip
import shutil
import zipfile
from datetime import date, timedelta
from pathlib import Path

import pytest
from pypdf import PdfReader

from failflow import FailflowError, InputError
from failflow.flows.periodic import issuing
from failflow.flows.periodic.request import FORMATS, NoRecords, PeriodNotOver, Request
from failflow.flows.periodic.scope import Scope
from failflow.flows.steps import STEPS

ANALYSES = STEPS[:-1]
ACME = {"where": (("customer", "ACME"),)}
CLAIMS = "claim_id,unit_id,failure_date\nC1,A,2023-03-01\nC2,B,2023-12-20"


def test_a_customer_s_report_is_that_of_a_project_with_nobody_else_s_rows(customers, issue, sheets):
    fleet = customers(steps=())
    settings = fleet.project.settings_file.read_text("utf-8")
    change = '[[changes]]\nname = "globex refit"\ndate = 2022-01-01\nproducts = "globex-bus"'
    fleet.write(
        f'{settings}\nshared_studies = "ours"\n{change}',
        claims_globex="claim_id,unit_id,component,failure_date\nX,globex-20,globex-lamp,2023-01-01\nY,globex-99,a,2023-01-01",
    )
    fleet.project.studies.mkdir()
    for name in ("ours", "globex"):
        (fleet.project.studies / f"{name}.toml").write_text('kind = "renewal"\nlife = { rate = 1 }\nhorizon = 1')
    before = fleet.run().project.warehouse.read_bytes()
    page, pdf, book = issue(fleet, "2023", FORMATS, **ACME).paths
    assert (page.name, fleet.project.warehouse.read_bytes()) == ("2023_customer-acme.html", before)

    with zipfile.ZipFile(book) as parts:
        texts = [parts.read(name).decode(errors="replace") for name in parts.namelist()]
    texts += [page.read_text("utf-8"), *(own.extract_text() for own in PdfReader(pdf).pages)]
    assert not any("globex" in text.lower() for text in texts)

    ours, alone = sheets(book), sheets(issue(customers(lambda row: "globex" not in str(row)), "2023").paths[0])
    assert [row["study"] for row in ours["studies"]] == ["ours"]
    compared = alone.keys() - {"Summary", "Contents", "Columns", "files", "settings", "notices"}
    assert compared > {"period_indicators", "life_fits", "forecasts", "work_list", "wear_parts", "row_account"}
    for name in compared:
        assert ours[name] == [pytest.approx(row) if name == "life_fits" else row for row in alone[name]], name


@pytest.fixture
def two(fleet):
    return fleet.write(
        units="unit_id,in_service_date,customer\nA,2023-01-01,Acme\nB,2023-01-01,../=1+1\nC,2023-02-31,Acme",
        claims=CLAIMS,
    ).run(steps=ANALYSES)


def test_a_claim_that_moved_to_another_customer_does_not_come_back(two, issue, sheets):
    two.write(claims_2="claim_id,unit_id,failure_date\nC1,B,2023-03-01").run()
    found = sheets(issue(two, "2023", **ACME).paths[0])
    assert found["period_indicators"][0]["failures"] == 0
    assert [(row["file"], row["line"]) for row in found["input_rows"]] == [("inbox/units.csv", 4)]


def test_a_scope_s_forecasts_are_scored_in_its_later_reports(two, issue, sheets):
    issue(two, "2023-10", as_of=date(2023, 11, 1), **ACME)
    scores = sheets(issue(two, **ACME).paths[0])["forecast_scores"]
    assert sorted((row["as_of"].month, row["month"].month) for row in scores) == [(11, 11), (11, 12)]


def test_file_names_are_safe_and_tell_scopes_apart(names):
    values = (*names, "a b", "a-b", "a/b", "../..", "x" * 300, "x" * 301)
    suffixes = {Scope.of(Request(where=(("customer", value),))).suffix for value in values}
    assert len(suffixes) == len(values)
    assert all(len(own) < 80 and own.replace("-", "").replace("_", "").isalnum() for own in suffixes)


def test_late_claims_change_nothing_that_was_issued(two, issue, sheets):
    [first] = issue(two).paths
    as_issued = first.read_bytes()
    two.write(claims_late="claim_id,unit_id,failure_date\nC3,A,2023-12-05").run("2024-02-01", ANALYSES)
    first.unlink()
    again = issue(two, "2023-12")
    assert (again.paths, again.is_new, first.read_bytes()) == ((first,), False, as_issued)
    assert "counts 1 failure in the period; the records now hold 2" in again.notes[0]
    assert "The report on December 2023 counted 1; the records" in sheets(issue(two).paths[0])["Summary"]

    [second] = issue(two, "2023-12", revise=True).paths
    assert (second.name, first.read_bytes()) == ("2023-12.r2.xlsx", as_issued)
    assert "The one before counted 1 failure in the period, and this one 2" in sheets(second)["Summary"]
    assert (issue(two, "2023-12").paths, issue(two, "2023-12", revision=1).paths) == ((second,), (first,))

    first.write_bytes(b"edited")
    copy = issue(two, "2023-12", revision=1)
    assert (first.read_bytes(), copy.paths[0].read_bytes()) == (b"edited", as_issued)
    assert "was edited" in copy.notes[1]
    shutil.rmtree(two.folder / "issued")
    assert issue(two, "2023-12").revision == 3


def test_an_old_period_knows_nothing_of_later_failures(two, issue, sheets):
    found = sheets(issue(two, "2023-Q1").paths[0])
    assert [row["failures"] for row in found["life_fits"]][:1] == [1]
    assert "up to the start of 2023-04-01" in found["Summary"]


def test_an_incomplete_period_is_marked_and_then_completed(two, issue, sheets):
    two.run("2023-12-15", ANALYSES)
    with pytest.raises(PeriodNotOver, match="end with 2023-12-14"):
        issue(two, "2023-12", allow_incomplete=False)
    assert "this report is incomplete" in sheets(issue(two, "2023-12").paths[0])["Summary"]
    assert issue(two, "2023-12").revision == 1
    assert issue(two.run(steps=ANALYSES), "2023-12").revision == 2


def test_a_wrong_request_is_refused_and_leaves_no_file(two, issue, monkeypatch):
    for period, options, error, words in (
        ("2022-12", {}, NoRecords, "no unit was observed in December 2022. Choose one from 2023-01 to 2023-12"),
        ("2024-01", {}, PeriodNotOver, "January 2024 has not begun"),
        (None, {"where": (("customer", "Acne"),)}, InputError, "Did you mean 'Acme'"),
        (None, {"where": (("custommer", "Acme"),)}, InputError, "Did you mean 'customer'"),
        (None, {"product": "tram"}, InputError, "--product: no unit's product is 'tram'"),
        (None, {"where": (("customer", "Acme"), ("unit_id", "B"))}, InputError, "no unit has customer Acme and"),
        (None, {"revision": 2}, InputError, "has no revision 2"),
        (None, {"as_of": date(2024, 6, 1)}, InputError, "the last run ends earlier"),
    ):
        with pytest.raises(error, match=words):
            issue(two, period, **options)
    (two.folder / "logo.png").write_text("no picture")
    for name, words in (("logo.png", "no whole PNG"), ("other.png", "there is no file")):
        with pytest.raises(InputError, match=words):
            issue(two.write(f'[report]\nlogo = "{name}"'))

    synced = []

    def full_disk(descriptor):
        synced.append(descriptor)
        if len(synced) == 2:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(issuing.os, "fsync", full_disk)
    with pytest.raises(FailflowError, match="No space left"):
        issue(two.write(""))
    assert [path for folder in ("reports", "issued") for path in (two.folder / folder).glob("*")] == []


def test_the_command_prints_the_path(two):
    done = two.call("report", "--where", "customer=../=1+1", "--format", "XLSX")
    path = Path(done.stdout.strip())
    assert (done.returncode, path.parent, path.is_file()) == (0, two.folder / "reports", True)
    for flags, words in ((("--format", "docx"), "html, pdf, xlsx"), (("--period", "May"), "2025-11")):
        refused = two.call("report", *flags)
        assert (refused.returncode, refused.stdout, words in refused.stderr) == (2, "", True)


def test_a_record_of_the_first_format_is_written_in_every_format(fleet, issue, sheets):
    """The record is of the simulated fleet of two customers, and is never made anew."""
    record = fleet.folder / "issued" / "2023.json.gz"
    shutil.copytree(Path(__file__).parent / "stored", record.parent)
    page, pdf, book = issue(fleet, "2023", FORMATS).paths
    for text in (page.read_text("utf-8"), PdfReader(pdf).pages[0].extract_text(), sheets(book)["Summary"]):
        assert "Five things to do first" in text
    content = gzip.decompress(record.read_bytes())
    record.write_bytes(gzip.compress(content.replace(b'"format":1', b'"format":99', 1)))
    with pytest.raises(InputError, match="newer failflow"):
        issue(fleet, "2023")
    record.write_bytes(b"cut")
    with pytest.raises(FailflowError, match="damaged"):
        issue(fleet, "2023")


def test_a_limited_report_keeps_what_only_the_whole_fleet_shows(fleet, issue, sheets):
    """Acme's fan has no meter and never failed. The claims stop in September."""
    days = [date(2023, 1, 1) + timedelta(7 * week) for week in range(38)]
    fleet.write(
        '[fleet]\nusage_unit = "km"\n[analysis]\nweibayes_shapes = { "fan/globex-blade" = 2 }\n'
        '[[changes]]\nname = "refit at Globex"\ndate = 2023-06-01\nproducts = "pump"',
        units="unit_id,product,in_service_date,customer\n"
        "A,pump,2023-01-01,Acme\nB,fan,2023-01-01,Acme\nC,fan,2023-01-01,Globex",
        readings="unit_id,date,usage\nA,2024-01-01,365\nC,2024-01-01,3650",
        claims="unit_id,component,failure_date\nA,seal,2023-08-08\n"
        + "\n".join(f"C,globex-blade,{day}" for day in days),
    ).run(steps=ANALYSES)
    found = sheets(issue(fleet, "2023-Q4", **ACME).paths[0])
    rows = [(row["product"], row["component"], row["exposure"]) for row in found["history_indicators"]]
    assert rows == [("fan", "unit", 3650), ("pump", "seal", 365)]
    assert "Some exports of failures stop" in found["Summary"]
    assert "globex" not in str(found).lower()
    assert "because some records of failures stop early" in sheets(issue(fleet, "2023-Q4").paths[0])["Summary"]
