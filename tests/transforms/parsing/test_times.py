from datetime import datetime, timedelta

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from failflow.transforms.parsing import AmbiguousFormat, parse_times

quick = settings(derandomize=True, deadline=None, database=None, max_examples=60)
DAY = datetime(2024, 3, 15)


def table(texts, **options):
    found = parse_times(pl.Series(texts, dtype=pl.String), **options)
    assert found.schema == {"local": pl.Datetime("us"), "offset_minutes": pl.Int32}
    return found


def parse(texts, **options):
    return table(texts, **options)["local"].to_list()


@pytest.mark.parametrize(
    "text",
    [
        *("2024-03-15", "2024/3/15", "2024.03.15", "20240315", "15032024", "15.03.2024", "15.3.24", "15/03/24"),
        *("3/15/2024", "15-Mar-24", "15MAR2024", "March 15th, 2024", "Friday, 15 March 2024", "Fr., 15. März 2024"),
        *("15 марта 2024 г.", "15.03.2024г.", "45366", "2024-03-14 24:00", "3/15/2024 12:00 AM", "15. 3. 2024"),
    ],
)
def test_spellings_of_a_day(text):
    assert parse([text, None]) == [DAY, None]


@pytest.mark.parametrize(
    ("text", "offset"),
    [
        *((text, None) for text in ("2024-03-15T18:00:00", "3/15/2024 6:00\u202fPM", "15 Mar 2024, 6 p.m.")),
        *((text, None) for text in ("45366.75", "45366,749999999", "20240315180000", "Fri Mar 15 18:00:00 2024")),
        *((text, None) for text in ("15.03.2024 um 18:00 Uhr", "15.03.2024 18.00", "18:00 15.03.2024")),
        ("2024/03/15 18:00:00+00", 0),
        ("2024-03-15T18:00:00.000Z", 0),
        ("2024-03-15 18:00-03:30", -210),
        ("Fri, 15 Mar 2024 18:00:00 +0530", 330),
        ("2024-03-15 18:00 UTC+10", 600),
        ("15.03.2024 18:00 MSK", 180),
    ],
)
def test_spellings_of_a_time(text, offset):
    assert table([text]).rows() == [(DAY.replace(hour=18), offset)]


@pytest.mark.parametrize("text", ["1977-05", "05/1977", "May 1977", "май 1977", "05.1977"])
def test_a_month_means_its_first_day(text):
    assert parse([text]) == [datetime(1977, 5, 1)]


@pytest.mark.parametrize(
    "text",
    [
        *("2019", "2019.5", "0", "202403", "2024-02-30", "31/31/2024", "0024-03-15", "2024-03-15 25:00", "18:00"),
        *("2024-03-15 13:00 PM", "Monday 15 March 2024", "15 March", "U-15-03-2024", "2024-03-15 18:00 CST", "soon"),
        *("2024-03-15 18:61", "2024-03-15 18:00+25", "15/03/202", "2024-03-15 1"),
    ],
)
def test_unreadable(text):
    assert parse([text, "2024-03-15"]) == [None, DAY]


def test_two_digit_years_pivot_at_50():
    for options in ({}, {"date_format": "%d.%m.%y"}):
        assert [day.year for day in parse(["15.03.49", "15.03.50"], **options)] == [2049, 1950]


@pytest.mark.parametrize(
    "texts",
    [
        ["01/01/2025", "03/04/2025"],
        ["13/01/2025", "01/13/2025", "14/01/2025"],
        ["13.01.2025", "03/04/2025"],
        [None, "24/01/13", "24/02/27"],
        [None, "24-01-13"],
    ],
)
def test_doubt_names_the_settings_and_an_example(texts):
    with pytest.raises(AmbiguousFormat, match=r"date_order.*date_format") as raised:
        parse(texts)
    assert raised.value.index == 1


def test_the_column_or_a_setting_settles_doubt():
    assert parse(["03/04/2025", "13/04/2025"])[0] == datetime(2025, 4, 3)
    assert parse(["03/04/2025", "04/13/2025"])[0] == datetime(2025, 3, 4)
    assert parse(["03/04/2025", "13/04/2025"], date_order="mdy") == [datetime(2025, 3, 4), None]
    assert parse(["24/03/15"], date_order="ymd") == [DAY]
    assert parse(["2019", "x"], date_format="%Y") == [datetime(2019, 1, 1), None]
    assert parse(["2024-15-03", "24-15-03"], date_format="%Y-%d-%m") == [DAY, None]
    with pytest.raises(AmbiguousFormat, match="no pattern"):
        parse(["15.03.2024"], date_format="dd.mm.yyyy")


def test_a_typo_neither_stops_nor_decides():
    assert parse(["15/03/2024"] * 1000 + ["03/15/2024"])[-2:] == [DAY, None]
    assert parse(["2024-03-15"] * 1000 + ["03/04/2024", "20243"])[-3:] == [DAY, None, None]
    with pytest.raises(AmbiguousFormat):
        parse(["01/02/2024"] * 1000 + ["01/22/2024"])


def test_stored_dates_beside_text():
    for options in ({}, {"date_format": "%d.%m.%Y"}):
        assert parse(["2024-03-15", "02.01.2024"], native=True, **options) == [DAY, datetime(2024, 1, 2)]


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    with pytest.raises(AmbiguousFormat, match="swapped"):
        parse([f"2024-0{day}-03" for day in range(1, 8)] + ["13/03/2024", "14/03/2024"], native=True)


def test_year_day_month_is_refused():
    with pytest.raises(AmbiguousFormat, match="%Y-%d-%m"):
        parse([f"2024-{day}-03" for day in range(10, 20)])


def test_empty_columns():
    assert (parse([]), parse([None]), parse(["x"]), parse([], date_format="%Y")) == ([], [None], [None], [])


PATTERNS = {
    "%Y-%m-%dT%H:%M:%S.%f": None,
    "%Y%m%d": None,
    "%d/%m/%Y %H:%M": "dmy",
    "%m/%d/%Y %I:%M:%S %p": "mdy",
    "%d.%m.%y": "dmy",
    "%m/%d/%y": "mdy",
    "%d-%m-%y": "dmy",
    "%d-%b-%y": None,
    "%A, %B %d, %Y": None,
}


@quick
@given(
    st.lists(st.datetimes(datetime(1950, 1, 1), datetime(2049, 12, 31)), min_size=1, max_size=5),
    st.sampled_from(sorted(PATTERNS)),
)
def test_formatted_times_read_as_with_strptime_or_are_refused(moments, pattern):
    texts = [moment.strftime(pattern) for moment in moments]
    expected = [
        datetime.strptime(text, pattern).replace(year=moment.year) for text, moment in zip(texts, moments, strict=True)
    ]
    assert parse(texts, date_order=PATTERNS[pattern]) == parse(texts, date_format=pattern) == expected
    try:
        found = parse(texts)
    except AmbiguousFormat:
        assert PATTERNS[pattern]
    else:
        assert found == expected


@quick
@given(st.integers(10_000 * 86_400, 79_999 * 86_400))
def test_serials_count_days_from_the_end_of_1899(seconds):
    assert parse([repr(seconds / 86_400)]) == [datetime(1899, 12, 30) + timedelta(seconds=seconds)]


@quick
@given(st.text("0129-/.: Tapmz+٣²", max_size=20))
def test_any_text_gives_one_row(text):
    assert parse([text, "2024-03-15"], date_order="dmy")[1:] == [DAY]
