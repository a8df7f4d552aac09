"""Drafts for small simulated exports, loaded to see that they count what the exports hold."""

import tomllib
from datetime import date, timedelta

import numpy as np
import pytest
import xlsxwriter

from failflow.errors import FailflowError, InputError
from failflow.settings import Settings
from failflow.transforms.guessing import draft_settings
from failflow.transforms.guessing.code_words import meaning_of

UNITS = [f"K-{number:02}" for number in range(20)]


def day(number, form="%Y-%m-%d"):
    return (date(2022, 1, 13) + timedelta(int(number))).strftime(form)


def table(header, rows, separator=","):
    return "\n".join([header, *(separator.join(map(str, row)) for row in rows)])


def register(header="Serial No,Commissioned"):
    return table(header, [(unit, day(0)) for unit in UNITS])


def log(header, *cycles, start=0):
    """Sixty rows of unit and day, then a value from each cycle."""
    rows = [
        (UNITS[n % 20], day(5 + 9 * n), *(cycle[n % len(cycle)] for cycle in cycles)) for n in range(start, start + 60)
    ]
    return table(header, rows)


class Drafted:
    def __init__(self, fleet, *turned_on):
        self.draft = draft_settings(fleet.folder)
        self.text = self.draft.text
        for line in turned_on:
            assert f"\n# {line}" in self.text
            self.text = self.text.replace(f"\n# {line}", f"\n{line}")
        fleet.project.settings_file.write_text(self.text, encoding="utf-8")
        settings = Settings.model_validate(tomllib.loads(self.text))
        self.fleet, self.sources = settings.fleet, settings.sources
        self.doubts = "\n".join(doubt for _, doubt in self.draft.doubts)

    def source(self, kind):
        [source] = [source for source in self.sources if source.kind == kind]
        return source

    def columns(self, kind):
        return {name: "".join(headers) for name, headers in self.source(kind).columns.items()}


def failures(fleet):
    return fleet.run("2026-01-01").value("select count(*) from failures")


def test_german_exports_in_a_windows_code_page(fleet):
    dotted = "%d.%m.%Y"
    files = {
        "Fahrzeugliste": table(
            "Fahrzeug-Nr.;Baureihe;Inbetriebnahme;Gewährleistungsende;Werk",
            [(unit, "BR 1", day(0, dotted), day(900, dotted), "NS"[n % 2]) for n, unit in enumerate(UNITS)],
            ";",
        ),
        "Reklamationen_März_2024": table(
            "Meldungsnummer;Fahrzeug;Ausfalldatum;Bauteil;Bearbeitungsstatus;Kosten (€);km-Stand",
            [
                (f"M{n}", UNITS[n % 20], day(9 * n + 5, dotted), "Tür", status, "1.200,50", 900 * n + 500)
                for n, status in enumerate(["anerkannt", "anerkannt", "abgelehnt"] * 20)
            ],
            ";",
        ),
        "Werkstattaufträge": table(
            "Auftrag;Fahrzeug;Beginn;Ende;Maßnahme;Bauteil",
            [
                (f"A{n}", UNITS[n % 20], day(9 * n + 6, dotted), day(9 * n + 7, dotted), action, "Motor")
                for n, action in enumerate(["Austausch", "Wartung", "Inspektion"] * 10)
            ],
            ";",
        ),
    }
    for name, text in files.items():
        (fleet.project.inbox / f"{name}.csv").write_text(text, encoding="cp1252")
    Drafted(fleet)
    with pytest.raises(InputError, match="claims_stop_with_warranty"):
        fleet.run()
    drafted = Drafted(fleet, "claims_stop_with_warranty = true", "compare_by")
    assert drafted.columns("claims") == {
        "unit_id": "Fahrzeug",
        "failure_date": "Ausfalldatum",
        "claim_id": "Meldungsnummer",
        "component": "Bauteil",
        "usage": "km-Stand",
        "status": "Bearbeitungsstatus",
        "cost": "Kosten (€)",
    }
    assert drafted.source("claims").files == ("inbox/Reklamationen_*.csv",)
    assert (drafted.fleet.usage_unit, drafted.fleet.compare_by) == ("km", ("Werk",))
    assert failures(fleet) == 40 + 10


def test_a_russian_workbook_feeds_a_source_for_each_sheet(fleet):
    sheets = {
        "Парк": table("Заводской №,Модель,Дата ввода в эксплуатацию", [(unit, "ТЭ-1", day(0)) for unit in UNITS]),
        "Рекламации": log("Зав. №,Дата отказа,Узел,Решение", ["насос"], ["признана", "отклонена"]),
        "Лист3": log("Зав. №,Дата начала,Вид работ,Узел", ["ремонт", "ТО-1", "плановая замена"], ["вал"]),
        "Лист4": log("Зав. №,Дата,Наработка (моточасы)", range(100, 6100, 100)),
        "Контакты": "Имя,Телефон\nИван,123\nОльга,456",
    }
    with xlsxwriter.Workbook(fleet.project.inbox / "выгрузка.xlsx") as book:
        for name, text in sheets.items():
            sheet = book.add_worksheet(name)
            for number, line in enumerate(text.splitlines()):
                sheet.write_row(number, 0, line.split(","))
    drafted = Drafted(fleet)
    assert {source.kind: source.sheets for source in drafted.sources} == {
        "units": ("Парк",),
        "claims": ("Рекламации",),
        "repairs": ("Лист3",),
        "readings": ("Лист4",),
    }
    assert drafted.fleet.usage_unit == "hours"
    assert "Контакты" in drafted.doubts
    assert failures(fleet) == 30 + 20


def test_values_alone_show_the_register_the_unit_and_the_meter(fleet):
    fleet.write(
        a=register("P,Q"),
        b=log("X,Y,Z,W", range(130, 7930, 130), [7, 3, 9, 1, 12, 5, 15, 2, 11, 8, 4]),
        faults=log("F,G,H", ["north", "south"]),
    )
    drafted = Drafted(fleet)
    assert drafted.columns("units") == {"unit_id": "P", "in_service_date": "Q"}
    assert drafted.columns("readings") == {"unit_id": "X", "date": "Y", "usage": "Z"}
    assert drafted.columns("claims") == {"unit_id": "F", "failure_date": "G"}
    assert "'Q' is taken for" in drafted.doubts


def test_a_log_that_does_not_say_what_it_records_is_left_out(fleet):
    drafted = Drafted(fleet.write(fleet=register(), export=log("Serial No,Date")))
    assert [source.kind for source in drafted.sources] == ["units"]
    assert "export.csv is left out" in drafted.doubts


def test_monthly_distances_are_no_meter(fleet):
    drafted = Drafted(
        fleet.write(fleet=register(), mileage=log("Vehicle,Date,km", [900, 400, 700, 300, 800, 200, 600]))
    )
    assert drafted.fleet.usage_unit == "days"
    assert "'km' does not rise" in drafted.doubts


def test_a_few_untranslated_actions_fail_the_run(fleet):
    Drafted(fleet.write(fleet=register(), orders=log("Asset,Date,Action", ["inspection"] * 59 + ["Z1"])))
    with pytest.raises(FailflowError, match="rejected"):
        fleet.run()


@pytest.mark.parametrize("name", ["work_orders", "Wartung", "planned_repairs"])
def test_work_of_no_stated_kind_gives_no_figures(fleet, name):
    Drafted(fleet.write(fleet=register(), **{name: log("Asset,Date")}))
    with pytest.raises(FailflowError, match="rejected"):
        fleet.run()


def test_a_second_column_that_may_mark_planned_work_is_named(fleet):
    fleet.write(fleet=register(), orders=log("Asset,Date,Action,Planned", ["replace", "repair"], "YNN"))
    assert "whatever 'Planned' holds: 'N' (40), 'Y' (20)" in Drafted(fleet).doubts


def test_cancelled_orders_are_filtered(fleet):
    Drafted(fleet.write(fleet=register(), repair_log=log("Asset,Date,Status", ["done", "storniert", ""])))
    assert failures(fleet) == 40


def test_a_standard_header_with_other_content_is_turned_off(fleet):
    texts = [f"changed part {number}" for number in range(60)]
    drafted = Drafted(fleet.write(fleet=register(), repair_log=log("Asset,Date,Action,Usage", texts, ["city", "road"])))
    assert drafted.source("repairs").columns["usage"] == ()
    assert failures(fleet) == 60


def test_open_formats_stop_the_run_until_their_lines_are_turned_on(fleet):
    fleet.write(fleet=register(), faults="Serial No;Failed on;Cost\nK-01;03/04/2023;1,234\nK-02;05/06/2023;2,500")
    assert Drafted(fleet).doubts.count("Until then the run stops") == 2
    with pytest.raises(InputError, match="date_order"):
        fleet.run()
    Drafted(fleet, 'date_order = "mdy"', 'decimal = "."')
    assert fleet.run().rows("select month(failure_date), cost from failures order by all") == [(3, 1234), (5, 2500)]


def test_monthly_files_are_one_source_that_takes_the_next_month_too(fleet):
    header = "Serial No,Failure date,Claim No"
    fleet.write(
        fleet=register(),
        **{
            "log_2025-01": log(header, range(500, 560)),
            "log_2025-02": log(header + ",Desk", range(560, 620), "ab", start=60),
        },
    )
    assert Drafted(fleet).source("claims").files == ("inbox/log_*.csv",)
    assert failures(fleet.write(**{"log_2025-03": f"{header}\nK-01,2025-12-01,700"})) == 121


def test_an_identifier_that_restarts_in_each_file_is_not_used(fleet):
    header = "Serial No,Failure date,Claim No"
    fleet.write(fleet=register(), faults1=log(header, range(60)), faults2=log(header, [*range(1, 60), 0], start=60))
    assert "on more than one unit" in Drafted(fleet).doubts
    assert failures(fleet) == 120


def test_a_warranty_in_months_gives_its_end(fleet):
    fleet.write(fleet="Serial No,Commissioned,Warranty months\nA,2020-01-15,24\nB,2020-02-15,12\nC,2020-02-15,")
    Drafted(fleet, "claims_stop_with_warranty = true")
    ends = fleet.run().column("select warranty_end_date from units order by unit_id")
    assert ends == [date(2022, 1, 15), date(2021, 2, 15), None]


@pytest.mark.parametrize(
    ("history", "is_set", "is_marked"), [("late log", True, True), ("wear-out", False, True), ("whole", False, False)]
)
def test_records_from_is_set_only_for_a_log_that_starts_at_full_pace(fleet, history, is_set, is_marked):
    random = np.random.default_rng(1)
    days = {
        "late log": random.uniform(1815, 3000, 500),
        "wear-out": 3000 * random.uniform(size=500) ** (1 / 5),
        "whole": random.uniform(0, 3000, 500),
    }[history]
    faults = table("Serial No,Failure date", [(UNITS[n % 20], day(number)) for n, number in enumerate(days)])
    drafted = Drafted(fleet.write(fleet=register(), faults=faults))
    assert drafted.fleet.records_from == (date(2027, 1, 1) if is_set else None)
    assert ("The records start" in drafted.doubts) == is_marked


def test_unreadable_files_are_named_and_stop_nothing(small_fleet):
    for name, content in {"repairs.xlsx": b"PK\x03\x04 cut", "empty.csv": b"", "~$lock.xlsx": b"x"}.items():
        (small_fleet.project.inbox / name).write_bytes(content)
    drafted = Drafted(small_fleet)
    assert {finding.place: finding.kind for finding in drafted.draft.findings} == {
        "inbox/units.csv": "units",
        "inbox/claims.csv": "claims",
        "inbox/repairs.xlsx": None,
        "inbox/empty.csv": None,
    }
    assert "A run takes it for repairs by its name" in drafted.doubts


@pytest.mark.parametrize(
    ("field", "code", "meaning"),
    [
        ("status", "ABGELEHNT", "rejected"),
        ("status", "Отклонён", "rejected"),
        ("status", "не признана", "rejected"),
        ("status", "nicht abgelehnt", None),
        ("status", "rejected?", None),
        ("action", "Ремонт", "repair"),
        ("action", "плановый ремонт", None),
        ("action", "maintenance", None),
        ("action", "PM01", None),
    ],
)
def test_only_plain_codes_are_translated(field, code, meaning):
    assert meaning_of(field, code) == meaning
