import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from failflow.errors import InputError
from failflow.transforms.reading import ReadOptions, read_file

HEADER = ("unit", "date", "text", "cost")
TOP = "unit,date,text,cost\n"
GOOD = "U1,2024-01-02,leak,5\n"


def read(text, **options):
    (sheet,) = read_file(text.encode(), "claims.csv", ReadOptions(**options))
    return sheet


def cells(sheet):
    return sheet.rows.drop("skipped", "fault").rows()


def marked(sheet, column):
    return dict(sheet.rows.drop_nulls(column).select("line", column).iter_rows())


@pytest.mark.parametrize("separator", [",", ";", "\t", "|"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("last_end", [True, False])
def test_separators_line_ends_and_quoted_breaks(separator, end, last_end):
    text = TOP + GOOD + '\nU2,2024-01-03,"two\nlines",6\nU3,2024-01-04,"",7' + "\n" * last_end
    sheet = read(text.replace(",", separator).replace("\n", end))
    assert (sheet.header, sheet.separator, sheet.native) == (HEADER, separator, False)
    assert cells(sheet) == [
        (2, "U1", "2024-01-02", "leak", "5"),
        (4, "U2", "2024-01-03", "two\nlines", "6"),
        (6, "U3", "2024-01-04", None, "7"),
    ]
    assert marked(sheet, "fault") == marked(sheet, "skipped") == {}


@settings(derandomize=True, deadline=None, max_examples=120, database=None)
@given(
    st.lists(st.lists(st.text('ab ",;\n\té', max_size=6), min_size=2, max_size=2), max_size=6),
    st.sampled_from(",;\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.booleans(),
)
def test_reads_back_what_the_csv_module_writes(records, separator, quoting, with_broken_row):
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=separator, quoting=quoting, lineterminator="\n")
    writer.writerow(["unit", "first", "second"])
    expected = []
    for number, record in enumerate(records):
        expected.append((stream.getvalue().count("\n") + 1, f"U{number}", *(cell or None for cell in record)))
        writer.writerow([f"U{number}", *record])
    if with_broken_row:
        writer.writerow(["U99", *"abcdef"])
    sheet = read(stream.getvalue())
    assert sheet.header == ("unit", "first", "second")
    assert cells(sheet)[: len(records)] == expected
    assert len(marked(sheet, "fault")) == with_broken_row


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(st.text('ab1 ",=\\', max_size=12), st.text('ab1 ",=\\', max_size=12))
def test_broken_rows_leave_their_neighbours_alone(first, second):
    sheet = read(f"{TOP}{GOOD}U2,2024-01-03,{first},6\n{GOOD}U4,2024-01-04,{second},8\n{GOOD}", separator=",")
    assert sheet.rows["line"].to_list() == [2, 3, 4, 5, 6]
    assert cells(sheet)[::2] == [(line, "U1", "2024-01-02", "leak", "5") for line in (2, 4, 6)]
    assert set(marked(sheet, "fault")) <= {3, 5}


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(st.text('a1 ",;\t\r\n=#-\u00a0\u200b', max_size=25))
def test_any_text_is_read_or_refused(text):
    try:
        sheets = read_file(text.encode(), "any.csv")
    except InputError:
        return
    for sheet in sheets:
        assert sheet.rows.width == len(sheet.header) + 3
        assert sheet.rows["line"].is_unique().all()
        assert (sheet.rows["line"] > sheet.header_line).all()


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ('5" pipe', '5" pipe'),
        ('pipe 5"', 'pipe 5"'),
        ('"A" side', '"A" side'),
        ('"5" pipe, bent"', '5" pipe, bent'),
        ('"5\\" pipe"', '5" pipe'),
        (' "a, b"', "a, b"),
        ('="007"', "007"),
        ('"=""007"""', "007"),
    ],
)
def test_stray_quotes(written, meant):
    sheet = read(TOP + f"U2,2024-01-03,{written},6\n" * 2 + GOOD)
    assert [row[3:] for row in cells(sheet)] == [(meant, "6"), (meant, "6"), ("leak", "5")]
    assert marked(sheet, "fault") == {}


@pytest.mark.parametrize(
    ("broken", "cause"),
    [
        ("U2,2024-01-03,won,t go,6", "more fields"),
        ("U2,2024-01-03,a,b,c,d,6", "more fields"),
        ('U2,2024-01-03,"open,6', "never closed"),
    ],
)
@pytest.mark.parametrize("later", ["leak", '"quoted"', 'pipe 5"'])
def test_a_broken_row_is_marked_and_keeps_its_text(broken, cause, later):
    sheet = read(f"{TOP}{broken}\n{GOOD}U3,2024-01-04,{later},7\n")
    assert list(marked(sheet, "fault")) == [2]
    assert cause in marked(sheet, "fault")[2]
    assert ",".join(cells(sheet)[0][1:]) == broken
    assert [row[:2] for row in cells(sheet)] == [(2, "U2"), (3, "U1"), (4, "U3")]


def test_a_shifted_row_is_found_despite_trailing_separators():
    sheet = read("unit,text,cost,\nU1,leak,5,\nU2,won,t go,6,\nU3,leak,7,side note\n")
    assert list(marked(sheet, "fault")) == [3]


@pytest.mark.parametrize("text", ["a,b,,\n1,2,,\n", "a,b\n1,2,\n", "a,b\n1,2,,,,\n", "a,b,\n1,2"])
def test_trailing_separators(text):
    sheet = read(text)
    assert (sheet.header, sheet.rows.rows()) == (("a", "b"), [(2, "1", "2", None, None)])


@pytest.mark.parametrize("last", ["U", "U2,2024-0", 'U2,2024-01-03,"half a te'])
def test_a_last_line_cut_short_is_a_fault(last):
    assert list(marked(read(TOP + GOOD + last), "fault")) == [3]


def test_a_short_last_line_is_whole_where_others_are_short_too():
    assert marked(read(TOP + GOOD + "U2,2024-01-03\nU3,2024-01-04"), "fault") == {}


@pytest.mark.parametrize(
    "title",
    [
        "Claims\n",
        "Claims report,,,\n,,,\n",
        "Claims, north depot\n",
        "Claims, north, all units, all parts\n\n",
        "Exported:,2024-05-01\nRows:,2\n\n",
        "Customer,ACME\nDate,2024-05-01\n",
        "Vehicle,,Failure,\n",
        "# made by a script, version 2\n",
        "\n\n",
        "sep=,\n",
    ],
)
def test_titles_above_the_header(title):
    sheet = read(title + TOP + GOOD + GOOD)
    assert (sheet.header, sheet.header_line) == (HEADER, title.count("\n") + 1)
    assert sheet.rows["line"].to_list() == [sheet.header_line + 1, sheet.header_line + 2]


@pytest.mark.parametrize(
    ("text", "header"),
    [
        ("2023,2024\n1,2\n3,4\n", ("2023", "2024")),
        ("depot,2023,2024\nnorth,1,2\nsouth,x,y\neast,1,2\nwest,1,2\n", ("depot", "2023", "2024")),
        (",unit,cost\n0,U1,5\n1,U2,6\n", ("", "unit", "cost")),
        ("unit,unit,\nU1,a,b\n", ("unit", "unit", "")),
        ("component,parent,product\nmotor,,door\nseal,leaf,door\n", ("component", "parent", "product")),
        ("unit,date\nU1,unknown\nU2,2024-01-02\n", ("unit", "date")),
        ("unit,date\n\nU1,unknown\nU2,2024-01-02\n", ("unit", "date")),
        ("unit, date\nU1,unknown\nU2,2024-01-02\n", ("unit", "date")),
        ("age,cost\nkm,EUR\n1,2\n3,4\n", ("age", "cost")),
        ("age\n1,5\n2\n2,25\n", ("age",)),
        ("age in km\n1,5\n2\n", ("age in km",)),
        ("Пробег, км;Цена, руб\n1,5;2,5\n", ("Пробег, км", "Цена, руб")),
        ("unit,parts\nU1,a;b;c\nU2,a;b;d\n", ("unit", "parts")),
        ("age failed\n100 1\n250 0\n", ("age", "failed")),
        ('"unit\nid",cost\nU1,5\n', ("unit\nid", "cost")),
        ("# of doors,cost\n1,5\n", ("# of doors", "cost")),
        ("unit;cost\n", ("unit", "cost")),
    ],
)
def test_unusual_first_lines_are_still_the_header(text, header):
    sheet = read(text)
    assert (sheet.header, sheet.header_line) == (header, 1)
    assert marked(sheet, "fault") == {}


@pytest.mark.parametrize("broken", ["", 'U0,2024-01-02,"open,5\r\n'])
def test_line_numbers_in_a_file_of_many_blocks(broken):
    sheet = read(TOP + broken + 'U1,2024-01-02,"a ""b""\r\nc",5\r\n' * 20_000)
    whole = sheet.rows.tail(20_000)
    assert whole["line"].to_list() == list(range(2 + bool(broken), 40_002, 2))
    assert whole["cell_3"].unique().to_list() == ['a "b"\nc']
    assert list(marked(sheet, "fault")) == [2] * bool(broken)


def test_settings_replace_detection():
    sheet = read("a,b\nc~d\n1~2\n", separator="~", header_line=2)
    assert (sheet.header, cells(sheet)) == (("c", "d"), [(3, "1", "2")])


@pytest.mark.parametrize("options", [{"separator": "ab"}, {"header_line": 9}, {"header_line": 0}, {"encoding": "x"}])
def test_wrong_settings_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        read(TOP + GOOD, **options)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("Total,,,10", "totals row"),
        (',,Итого:,"1 234,50"', "totals row"),
        ("Summe,,,10 €", "totals row"),
        ("U1 Total,,,10", "totals row"),
        ("Unit,Date,Text,Cost", "repeated header"),
        ("----,----,----,----", "ruled line"),
        ("Exported on 2024-05-01 by SAP", "footer note"),
        ("\nAll costs are net of tax", "footer note"),
        ("(2 rows affected)", "footer note"),
        ("Total,2024-01-03,leak,5", None),
        ("Total,03.01.2024,,5", None),
        ("Total loss,,,5", None),
        ("SUM-1,,,5", None),
        ("Bus 12", None),
        ("U2", None),
        ("unit,2024-01-03,text,5", None),
        ("Source 4,2024-01-03", None),
    ],
)
def test_rows_that_are_no_records(line, reason):
    sheet = read(f"{TOP}{GOOD}{GOOD}{line}\n")
    assert sheet.rows["skipped"].to_list() == [None, None, reason]


def test_a_row_of_units_is_skipped():
    assert marked(read(f"{TOP},dd.mm.yyyy,,[EUR]\n{GOOD}"), "skipped") == {2: "units of measure"}
    assert marked(read("unit,size\nD,M\nH,L\n"), "skipped") == {}


def test_zeros_that_pad_a_field_are_dropped():
    assert cells(read("unit,cost\nU1\0\0,5\n")) == [(2, "U1", "5")]


def test_a_group_called_total_is_kept():
    assert marked(read("group,age\nShell,5\nTotal,6\nTotal,7\n"), "skipped") == {}
    assert marked(read("group,age\nShell,5\nEsso,6\nTotal,11\n"), "skipped") == {4: "totals row"}


@pytest.mark.parametrize("content", [b"", b"\xef\xbb\xbf", b" \r\n\r\n", b",,\n,,\n"])
def test_an_empty_file_gives_no_sheets(content):
    assert read_file(content, "empty.csv") == []


@pytest.mark.parametrize(
    ("path", "shape"),
    [
        ("excavator-work-orders/excavators.csv", (5485, 5)),
        ("excavator-work-orders/excavators-cleaned.csv", (5485, 16)),
        ("kitchener-water-mains/Water_Mains.csv", (15903, 28)),
        ("kitchener-water-mains/Water_Main_Breaks.csv", (2766, 49)),
    ],
)
def test_public_files_read_as_with_the_csv_module(public_data, path, shape):
    content = (public_data / path).read_bytes()
    (sheet,) = read_file(content, path)
    header, *records = csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=None))
    assert (sheet.rows.height, len(sheet.header)) == shape
    assert list(sheet.header) == header
    assert [[cell or "" for cell in row[1:]] for row in cells(sheet)] == records
    assert marked(sheet, "fault") == marked(sheet, "skipped") == {}
