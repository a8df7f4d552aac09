import io
import struct
import subprocess
import sys
import zipfile
from datetime import UTC, date, datetime, time
from decimal import Decimal

import openpyxl
import polars as pl
import pytest
import xlsxwriter

from failflow.errors import InputError
from failflow.transforms.parsing import AmbiguousFormat, parse_numbers
from failflow.transforms.reading import ReadOptions, check_size, read_file


def xlsx(*sheets, corner=(0, 0), **options):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"default_date_format": "dd.mm.yyyy hh:mm", **options}) as book:
        for rows in sheets:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                for column, value in enumerate(row):
                    place = (corner[0] + number, corner[1] + column)
                    if isinstance(value, str) and value.startswith("#"):
                        sheet.write_formula(*place, "=1/0", None, value)
                    else:
                        sheet.write(*place, value)
    return stream.getvalue()


def ods(rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces} xmlns:calcext="calcext"><office:body><office:spreadsheet>'
            f'<table:table table:name="Claims">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return stream.getvalue()


def ods_row(*cells, repeats=1):
    return f'<table:table-row table:number-rows-repeated="{repeats}">{"".join(cells)}</table:table-row>'


def ods_text(text):
    return f'<table:table-cell office:value-type="string"><text:p>{text}</text:p></table:table-cell>'


def xls(numbers):
    """One column of numbers in the 1997 format: a sector table, a directory, then the workbook's records."""

    def record(kind, data=b""):
        return struct.pack("<2H", kind, len(data)) + data

    def entry(name, kind, start, size):
        name = name.encode("utf-16-le")
        return struct.pack("<64sHB49xII4x", name, len(name) + 2, kind, start, size)

    def begin(kind):
        return record(0x809, struct.pack("<2H12x", 0x600, kind))

    stream = begin(5) + record(0x85, struct.pack("<I4B", 37, 0, 0, 1, 0) + b"A") + record(0xA) + begin(0x10)
    stream += b"".join(record(0x203, struct.pack("<3Hd", row, 0, 0, value)) for row, value in enumerate(numbers))
    stream += record(0xA)
    count, end, free = -(-len(stream) // 512), 0xFFFFFFFE, 0xFFFFFFFF
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack("<16x5H10x", 0x3E, 3, 0xFFFE, 9, 6)
    header += struct.pack("<117I", 1, 1, 0, 4096, end, 0, end, 0, 0, *[free] * 108)
    table = struct.pack("<128I", 0xFFFFFFFD, end, *range(3, count + 2), end, *[free] * (126 - count))
    directory = (entry("Root Entry", 5, end, 0) + entry("Workbook", 2, 2, len(stream))).ljust(512, b"\0")
    return header + table + directory + stream.ljust(count * 512, b"\0")


def parquet(frame):
    stream = io.BytesIO()
    frame.write_parquet(stream)
    return stream.getvalue()


def cells(sheet):
    return sheet.rows.drop("skipped", "fault").rows()


@pytest.mark.parametrize("date_1904", [False, True])
def test_workbook_cells_keep_their_value_and_row_number(date_1904):
    rows = [
        ["Claims"],
        ["unit", "date", "cost"],
        [4021, date(2024, 1, 2), 1234.5],
        [],
        ["007", datetime(2024, 1, 2, 3, 4, 5), 0.1 + 0.2],
        ["A-17", "02.01.2024", "1,5"],
        [5, "#REF!", 2.5e-10],
        ["Total", None, "#DIV/0!"],
    ]
    (sheet,) = read_file(xlsx(rows, corner=(2, 1), date_1904=date_1904), "a.xlsx")
    assert (sheet.name, sheet.header, sheet.header_line, sheet.native) == ("Sheet1", ("unit", "date", "cost"), 4, True)
    assert cells(sheet) == [
        (5, "4021", "2024-01-02", "1234.5"),
        (7, "007", "2024-01-02 03:04:05", "0.3"),
        (8, "A-17", "02.01.2024", "1,5"),
        (9, "5", "#REF!", "2.5e-10"),
        (10, "Total", None, "#DIV/0!"),
    ]
    assert sheet.rows["skipped"].to_list() == [None] * 4 + ["totals row"]


def test_every_sheet_with_content_is_read():
    sheets = read_file(xlsx([["a", "b"], [1, time(8, 30)]], [], [["c"]]), "a.xlsx")
    assert [(sheet.name, sheet.header, cells(sheet)) for sheet in sheets] == [
        ("Sheet1", ("a", "b"), [(2, "1", "08:30:00")]),
        ("Sheet3", ("c",), []),
    ]


def test_header_line_spares_a_cover_sheet():
    content = xlsx([["Cover"]], [["x", "y"], ["a", "b"], [1, 2]])
    assert [sheet.header for sheet in read_file(content, "a.xlsx", ReadOptions(header_line=2))] == [
        ("Cover",),
        ("a", "b"),
    ]
    with pytest.raises(InputError, match="header_line"):
        read_file(content, "a.xlsx", ReadOptions(header_line=9))


@pytest.mark.parametrize("indent", [0, 2])
def test_a_formula_without_a_saved_result_does_not_vanish(indent):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in (["unit", "cost"], ["U1", "=2*3"], ["U2", 5], [None, "=B2"]):
        book.active.append([None] * indent + row)
    book.save(stream)
    (sheet,) = read_file(stream.getvalue(), "a.xlsx")
    assert sheet.rows["cell_2"].to_list() == ["#FORMULA NOT CALCULATED", "5", "#FORMULA NOT CALCULATED"]


def test_text_is_not_taken_for_a_stored_fraction():
    (stored,) = read_file(xlsx([["wear"], [1.234], ["1,5"]]), "a.xlsx")
    assert parse_numbers(stored.rows["cell_1"], native=stored.native).to_list() == [1.234, 1.5]
    (mixed,) = read_file(xlsx([["wear", "km"], [1.234, "1.234"]]), "a.xlsx")
    assert parse_numbers(mixed.rows["cell_1"], native=mixed.native).to_list() == [1.234]
    with pytest.raises(AmbiguousFormat):
        parse_numbers(mixed.rows["cell_2"], native=mixed.native)


def test_ods():
    number = '<table:table-cell office:value-type="float" office:value="4021"/>'
    day = '<table:table-cell office:value-type="date" office:date-value="2024-01-02"/>'
    error = '<table:table-cell office:value-type="string" office:string-value="" calcext:value-type="error"/>'
    blank = '<table:table-cell table:number-columns-repeated="1024"/>'
    header = ods_row(ods_text("unit"), ods_text("date"))
    rows = (
        ods_row(blank)
        + header
        + ods_row(number, day, repeats=2)
        + ods_row(number, error)
        + ods_row(blank, repeats=10**6)
    )
    (sheet,) = read_file(ods(rows), "a.ods")
    assert cells(sheet) == [(3, "4021", "2024-01-02"), (4, "4021", "2024-01-02"), (5, "4021", "#ERROR!")]


def test_xls_is_read_whole_or_refused():
    content = xls(range(300))
    assert read_file(content, "a.xls")[0].rows["cell_1"].to_list() == [str(number) for number in range(1, 300)]
    for size in range(8, len(content) - 512, 211):
        for half_copied in (content[:size], content[:size].ljust(len(content), b"\0")):
            with pytest.raises(InputError, match="cut short"):
                read_file(half_copied, "a.xls")


def test_xls_with_a_cell_outside_the_sheet_is_refused():
    last_cell = struct.pack("<4H", 0x203, 14, 299, 0)
    with pytest.raises(InputError, match="damaged"):
        read_file(xls(range(300)).replace(last_cell, last_cell[:-1] + b"\x01"), "a.xls")


def test_parquet():
    frame = pl.DataFrame(
        {
            "unit": [4021.0, float("nan")],
            "cost": [Decimal("100.00"), Decimal("2.50")],
            "day": [date(2024, 1, 2), None],
            "at": [datetime(2024, 1, 2, 3, 4, 5, tzinfo=UTC), None],
            "tags": [["a"], None],
            "text": ["", "007"],
        }
    )
    (sheet,) = read_file(parquet(frame), "a.parquet")
    assert (sheet.header, sheet.native) == (tuple(frame.columns), True)
    assert cells(sheet) == [
        (1, "4021", "100", "2024-01-02", "2024-01-02 03:04:05+00:00", '["a"]', None),
        (2, None, "2.5", None, None, None, "007"),
    ]


def test_json_lines():
    text = (
        '{"unit": 4021.0, "cost": 1.234}\n\n{"unit": "007", "part": {"id": 12345678901234567890}}\n{"unit": "U\n[1]\n'
    )
    (sheet,) = read_file(text.encode(), "a.jsonl")
    assert (sheet.header, sheet.native) == (("unit", "cost", "part.id"), True)
    assert cells(sheet)[:3] == [
        (1, "4021", "1.234", None),
        (3, "007", None, "12345678901234567890"),
        (4, '{"unit": "U', None, None),
    ]
    assert sheet.rows["fault"].is_not_null().to_list() == [False, False, True, True]


def test_content_outranks_a_wrong_suffix():
    assert read_file(b"a\tb\n1\t2\n", "export.XLS")[0].header == ("a", "b")
    assert read_file(xlsx([["a", "b"]]), "export.csv")[0].header == ("a", "b")
    with pytest.raises(InputError, match="web page"):
        read_file(b"<html><table></table></html>", "export.xls")


@pytest.mark.parametrize("name", ["a.xlsx", "a.ods", "a.parquet"])
def test_a_file_cut_anywhere_is_refused(name):
    content = {
        "a.xlsx": xlsx([["a"], [1]]),
        "a.ods": ods(ods_row(ods_text("a"))),
        "a.parquet": parquet(pl.DataFrame({"a": [1]})),
    }[name]
    for size in range(1, len(content) - 1, len(content) // 25):
        for half_copied in (content[:size], content[:size].ljust(len(content), b"\0")):
            with pytest.raises(InputError, match="cut short"):
                read_file(half_copied, name)


def test_a_flipped_byte_never_changes_a_workbook_in_silence():
    content = xlsx([["unit", "cost"], *([f"U{number}", number] for number in range(30))])
    expected = cells(read_file(content, "a.xlsx")[0])
    for position in range(0, len(content), 53):
        try:
            (sheet,) = read_file(
                content[:position] + bytes([content[position] ^ 8]) + content[position + 1 :], "a.xlsx"
            )
        except InputError:
            continue
        assert cells(sheet) == expected


def test_file_size_limit():
    check_size(2**30, "a.csv")
    with pytest.raises(InputError, match="limit of 1 GiB"):
        check_size(2**30 + 1, "a.csv")


CAPPED_READER = """
import resource, sys
from pathlib import Path
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
from failflow.errors import InputError
from failflow.transforms.reading import read_file
for path in sorted(Path(sys.argv[1]).iterdir()):
    try:
        read_file(path.read_bytes(), path.name)
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is Linux's")
def test_files_past_a_limit_are_refused_within_a_gibibyte(tmp_path):
    small = zipfile.ZipFile(io.BytesIO(xlsx([["unit"], [None, "stray"]])))
    for corner in ("XFD1048576", "SG1000000"):
        with zipfile.ZipFile(tmp_path / f"{corner}.xlsx", "w") as archive:
            for member in small.namelist():
                archive.writestr(member, small.read(member).replace(b'r="B2"', f'r="{corner}"'.encode()))
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w") as archive:
        archive.writestr("xl/sharedStrings.xml", "")
        archive.infolist()[0].file_size = 2**30 + 1
    wide = '<table:table-cell table:number-columns-repeated="1000" office:value-type="float" office:value="1"/>'
    (tmp_path / "repeated.ods").write_bytes(ods(ods_row(wide, repeats=10**6)))
    (tmp_path / "wide.csv").write_text("a," * 2000 + "a\n")
    (tmp_path / "hollow.csv").write_text("a," * 999 + "a\n" + "1\n" * 300_000)
    (tmp_path / "long.csv").write_text("a,b\n1," + "x" * 1_000_001 + "\n")
    (tmp_path / "one-line.csv").write_text("a," * 10_000_000)
    (tmp_path / "keys.jsonl").write_text("".join(f'{{"key{number}": 1}}\n' for number in range(2001)))
    pl.DataFrame({f"c{number}": [1] for number in range(2001)}).write_parquet(tmp_path / "wide.parquet")

    command = [sys.executable, "-c", CAPPED_READER, tmp_path]
    run = subprocess.run(command, capture_output=True, text=True, check=True, env={"POLARS_MAX_THREADS": "2"})
    refusals = run.stdout.splitlines()
    assert len(refusals) == len(list(tmp_path.iterdir()))
    assert all("limit" in refusal for refusal in refusals)
