"""A table from a file gives what the same table gives when typed."""

import pytest
import xlsxwriter

SPARES = 'kind = "spares"\ntime_unit = "hours"\ntarget_availability = 0.95\n'
TYPED = """parts = [
  { name = "007", policy = "periodic", period = 8760, rate = 5e-5, installed = 4, price = 100.5 },
  { name = "Привод", policy = "continuous", delivery_time = 720, rate = { shape = 2, scale = 2500 }, price = 250 },
]"""
HEADER = "name,policy,period,delivery_time,rate,rate.shape,rate.scale,installed,price"
ROWS = "007,periodic,8760,,5e-5,,,4,100.5\nПривод,continuous,,720,,2,2500,,250\n"
NETWORK = 'kind = "network"\nsource = "s"\nconsumers = ["a", "b"]\n'


def figures(result):
    return {key: value for key, value in result.items() if key not in ("assumptions", "caveats")}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (f"{HEADER}\n{ROWS}", "utf-8"),
        (f"{HEADER.upper().replace('_', ' ')}\n{ROWS}".replace("\n", "\r\n"), "utf-16"),
        (f"{HEADER}\n{ROWS}".replace(",", ";").replace("100.5", "100,5"), "cp1251"),
    ],
)
def test_rows_come_from_text_files(solve, tmp_path, text, encoding):
    (tmp_path / "parts.csv").write_bytes(text.encode(encoding))
    found = solve(SPARES + 'parts = { file = "parts.csv" }')
    assert figures(found) == figures(solve(SPARES + TYPED))
    assert "takes 2 rows from parts.csv" in found["assumptions"][-1]


def test_rows_come_from_one_sheet_under_other_headers(solve, refusal, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "parts.xlsx", {"strings_to_numbers": True}) as book:
        book.add_worksheet("old").write_column(0, 0, ["name", "x"])
        sheet = book.add_worksheet("new")
        for line, row in enumerate(f"{HEADER.replace('name', 'Part no.')},instaled\n{ROWS}".splitlines()):
            sheet.write_row(line, 0, row.split(","))
        sheet.write_string(1, 0, "007")
        sheet.write(1, 9, 3)
    found = solve(SPARES + 'parts = { file = "parts.xlsx", sheet = "new", columns = { name = "Part no." } }')
    assert figures(found) == figures(solve(SPARES + TYPED))
    assert any("not used: 'instaled'" in caveat for caveat in found["caveats"])
    assert "Set sheet to one of old, new" in refusal(SPARES + 'parts = { file = "parts.xlsx" }')
    assert "no column 'policy'" in refusal(SPARES + 'parts = { file = "parts.xlsx", sheet = "old" }')


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("720", "soon", "parts.csv, line 3, column 'delivery_time': 'soon' is no number"),
        ("250\n", "-250\n", "parts[2].price (parts.csv, line 3): -250 is not allowed"),
        (",,720,,", ",,720,1e-4,", "line 3, column 'rate.shape': another column gives rate too"),
        ("100.5\n", "100.5,1,2\n", "parts.csv, line 2"),
        (",4,", ",#N/A,", "line 2, column 'installed': it holds a spreadsheet's error"),
        (ROWS, "", "holds no rows"),
    ],
)
def test_a_mistake_names_its_line_in_the_file(refusal, tmp_path, old, new, words):
    (tmp_path / "parts.csv").write_text(f"{HEADER}\n{ROWS.replace(old, new)}", encoding="utf-8")
    assert words in refusal(SPARES + 'parts = { file = "parts.csv" }')


def test_a_missing_file_and_a_wrong_key_are_named(refusal):
    assert "line 4, parts.file: there is no file 'x.csv'" in refusal(SPARES + 'parts = { file = "x.csv" }')
    assert "Did you mean 'sheet'" in refusal(SPARES + 'parts = { file = "x.csv", sheets = "a" }')


def test_lists_of_lists_and_of_names(solve, refusal, tmp_path):
    (tmp_path / "lines.csv").write_text("from,to\ns,a\na,b\nb,s\n")
    (tmp_path / "nodes.csv").write_text("site,consumer\nnorth,a\n,b\nsouth\n")
    found = solve(
        'kind = "network"\nlines = { file = "lines.csv" }\nsource = "s"\n'
        'consumers = { file = "nodes.csv", column = "consumer" }'
    )
    assert figures(found) == figures(solve(NETWORK + 'lines = [["s", "a"], ["a", "b"], ["b", "s"]]'))
    (tmp_path / "lines.csv").write_text("from,to\ns,a\n,b\n")
    assert "line 3, column 'from': it is blank" in refusal(NETWORK + 'lines = { file = "lines.csv" }')
