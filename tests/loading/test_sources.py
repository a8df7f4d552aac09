"""Mapping through [[sources]]."""

from datetime import date

import pytest
import xlsxwriter

from failflow import InputError

UNITS = "unit_id,in_service_date\n007,2023-01-01\n7,2023-01-01\n12E3,2023-01-01\n4021,2023-01-01"
EXPORT = """
    Serial No,When,Type,Cost,Region,Y,M
    007,15.03.2023,PM01,"90,5",NA,23,3
    12E3,01.04.2023,pm01,"100,5",EU,23,4
    7,02.11.2023,PM02,"1000,0",,23,11"""


def export(fleet, extra="", columns='unit_id = "serial_no", started_at = "When"', text=EXPORT):
    source = f"[[sources]]\nkind = 'repairs'\nfiles = 'inbox/export*.csv'\ncolumns = {{ {columns} }}\n{extra}"
    return fleet.write(source, units=UNITS, export=text)


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)


def test_all_six_kinds_load_by_their_standard_names(fleet):
    fleet.write(
        Units=" Unit Id,IN-SERVICE DATE,Depot\nA,2023-01-01,North",
        components="component,wear_limit\npad,5",
        claims_2023="unit_id,failure_date,component\nA,2023-02-01,pad",
        repairs="unit_id,started_at,component\nA,2023-02-02,pad",
        readings="unit_id,date,usage\nA,2023-02-01,100",
        measurements="unit_id,wear,usage,date,component\nA,0.5,80,,pad\nA,0.6,,,pad",
        other="a,b\n1,2",
    ).run()
    assert fleet.rows("select kind, loaded, rejected from row_account order by all") == [
        ("claims", 1, 0),
        ("components", 1, 0),
        ("measurements", 1, 1),
        ("readings", 1, 0),
        ("repairs", 1, 0),
        ("units", 1, 0),
    ]
    assert fleet.value("select attributes from units") == {"Depot": "North"}
    assert "inbox/other.csv" in fleet.notices()["file-not-loaded"]


def test_columns_and_codes_are_translated_and_identifiers_stay_as_typed(fleet):
    columns = 'unit_id = ["Machine", "serial_no"], started_at = "When", action = "Type"'
    export(
        fleet, 'codes.action = { PM01 = "repair", "*" = "service" }\ncodes.Region = { NA = "America" }', columns
    ).run()
    assert fleet.rows("select unit_id, action, cost, attributes['Region'] from repairs order by line") == [
        ("007", "repair", 90.5, "America"),
        ("12E3", "repair", 100.5, "EU"),
        ("7", "service", 1000, None),
    ]


def test_a_whole_number_that_gained_a_point_still_refers_to_its_unit_and_claim(fleet):
    fleet.write(
        units="unit_id,in_service_date\n4021,2023-01-01\n1,2023-01-01\n1.0,2023-01-01",
        claims="claim_id,unit_id,failure_date,position\n7,4021.0,2023-02-01,2\n8,1.0,2023-02-01,",
        repairs="claim_id,unit_id,started_at,position\n7.0,4021,2023-06-01,2.0",
    ).run()
    assert fleet.rows("select unit_id, position from failures order by all") == [("1.0", None), ("4021", "2")]
    assert fleet.rows("from flagged_rows") == []


def test_an_untranslated_action_is_rejected_and_not_guessed(fleet):
    export(fleet, 'codes.action = { PM01 = "repair" }', 'unit_id = "Serial No", started_at = "When", action = "Type"')
    assert "'PM02'" in fleet.run().value("select reason from rejected_rows")


@pytest.mark.parametrize(
    ("where", "lines"),
    [
        ("Cost > 95", [3, 4]),  # As text, "90,5" would be the greatest.
        ("\"When\" >= '2023-04-01'", [3, 4]),
        ("started_at between date '2023-03-01' and '2023-04-01'", [2, 3]),
        ('month("When") = 11', [4]),
        ("type = 'PM01'", [2, 3]),
        ("Region = 'NA'", [2]),
        ("Region <> 'EU' or Region is null", [2, 4]),
        ("\"Serial No\" in ('007', '12E3')", [2, 3]),
        ("\"Serial No\" like '0%' and M * 2 < Y -- a comment", [2]),
    ],
)
def test_where_compares_values_however_the_file_spells_them(fleet, where, lines):
    assert export(fleet, f"where = '''{where} '''").run().column("select line from repairs order by all") == lines


def test_derived_columns_fill_standard_ones_and_attributes_and_a_row_that_fails_is_rejected(fleet):
    derive = "[sources.derive]\nstarted_at = 'make_date(2000 + Y, M, 1)'\nseason = \"if(M > 9, 'late', 'early')\""
    export(fleet, derive, 'unit_id = "Serial No"', EXPORT + "\n    7,,,,,23,13\n    7,,,,,23,x").run()
    assert fleet.rows("select started_at::date, attributes['season'] from repairs order by line") == [
        (date(2023, 3, 1), "early"),
        (date(2023, 4, 1), "early"),
        (date(2023, 11, 1), "late"),
    ]
    assert fleet.column("select line from rejected_rows order by all") == [5, 6]


def test_derived_text_is_as_ambiguous_as_the_file_and_a_derived_number_is_not(fleet):
    text = "Serial No;When;Parts;Hours\n007;15.03.2023;1.234;1234"
    with pytest.raises(InputError, match="decimal"):
        export(fleet, "derive.cost = 'trim(Parts)'", text=text).run()
    export(fleet, "decimal = ','\nderive = { cost = 'trim(Parts)', labour_hours = 'Hours / 1000' }", text=text).run()
    assert fleet.rows("select cost, labour_hours from repairs") == [(1234, 1.234)]


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("where = \"Typ = 'PM01'\"", r"inbox/export.csv, line 1.*'Typ'.*Did you mean 'Type'"),
        ("where = 'Type = '", r"block 1 where.*not one SQL expression"),
        ("where = '1 = 1; drop table x'", "not one SQL expression"),
        ("where = 'no_such_function(Type)'", "no_such_function"),
        ("derive.note = \"(select content from read_text('failflow.toml'))\"", "derive.note"),
        ("derive = { a = 'b', b = 'a' }", "no column 'a'"),
        ("codes.Tipe = { a = 'b' }", "'Tipe'"),
        ("[fleet]\ncompare_by = ['regio']", "Did you mean 'Region'"),
    ],
)
def test_a_mistake_in_a_source_is_named(fleet, extra, message):
    with pytest.raises(InputError, match=message):
        export(fleet, extra).run()


def test_a_mapped_column_that_is_missing_stops_the_run_even_if_optional(fleet):
    with pytest.raises(InputError, match=r"no column 'Kost'.*maps to cost"):
        export(fleet, columns='unit_id = "Serial No", started_at = "When", cost = "Kost"').run()


@pytest.mark.parametrize(
    ("cells", "setting", "value", "query", "expected"),
    [
        ("03/04/2023,5", "date_order", "dmy", "select failure_date from claims", date(2023, 4, 3)),
        ('2023-04-03,"1,234"', "decimal", ",", "select cost from claims", 1.234),
    ],
)
def test_an_ambiguous_format_stops_until_the_named_setting_settles_it(
    small_fleet, cells, setting, value, query, expected
):
    with pytest.raises(InputError, match=rf"inbox/claims.csv, line 2, column .*{setting}.*\[formats\]"):
        small_fleet.write(claims=f"unit_id,failure_date,cost\nA,{cells}").run()
    assert small_fleet.write(f"[formats]\n{setting} = '{value}'").run().value(query) == expected


def test_all_sheets_that_fit_load_and_the_others_are_listed(fleet):
    workbook(
        fleet.project.inbox / "claims.xlsx",
        January=[["unit_id", "failure_date"], [4021, "2023-01-15"]],
        February=[["Cost", "Failure date", "Unit ID"], [12.5, "2023-02-15", "007"]],
        Notes=[["Who", "What"], ["me", "check"]],
    )
    fleet.write(units=UNITS).run()
    assert fleet.rows("select sheet, unit_id, cost from claims order by failure_date") == [
        ("January", "4021", None),
        ("February", "007", 12.5),
    ]
    assert "'Notes'" in fleet.notices()["sheet-skipped"]
    fleet.write("[[sources]]\nkind = 'claims'\nfiles = 'inbox/claims.xlsx'\nsheets = ['february']").run()
    assert fleet.column("select sheet from claims") == ["February"]
    with pytest.raises(InputError, match="no sheet 'March'"):
        fleet.write("[[sources]]\nkind = 'claims'\nfiles = 'inbox/claims.xlsx'\nsheets = ['March']").run()


def test_names_and_values_never_become_sql(fleet):
    name = "x'); drop table history.runs; --\""
    quoted = name.replace('"', '""')
    fleet.write(
        f"[fleet]\ncompare_by = ['''{name}''']",
        units=f'unit_id,product,in_service_date,"{quoted}"\n"{quoted}","{quoted}",2023-01-01,a\nB,"{quoted}",2023-01-01,b',
        **{"claims'; --[1]": f'unit_id,failure_date,,note,note\n"{quoted}",2023-02-01,1,2,3'},
    ).run(steps=("rates", "compare"))
    assert fleet.rows("select product, unit_id from failures") == [(name, name)]
    assert fleet.column("select distinct factor from comparisons") == [name]
    assert sorted(fleet.value("select map_values(cells) from input_rows where kind = 'claims'"))[:2] == ["1", "2"]
