import math

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from failflow.transforms.parsing import AmbiguousFormat, parse_numbers

quick = settings(derandomize=True, deadline=None, database=None, max_examples=80)


def parse(texts, **options):
    return parse_numbers(pl.Series(texts, dtype=pl.String), **options).to_list()


@pytest.mark.parametrize(
    ("text", "number"),
    [
        *((text, 1234.5) for text in ("1234,5", "1.234,50", "1,234.50", "1\u202f234,5", "1’234.50", "+1234.5")),
        *((text, 1234.5) for text in ("$1,234.50", "1.234,50 €", "EUR 1234,5", "1 234,50 руб.", "Fr. 1'234.50")),
        *((text, -12.5) for text in ("(12.50)", "($12.50)", "$(12.50)", "−12,5", "12,5-", "-$12.50", "€ -12,50")),
        ("12,34,567.5", 1234567.5),
        ("1.234.567", 1234567),
        ("－１２．５", -12.5),
        ("1,5E-3", 0.0015),
        ("0,123", 0.123),
        ("1234.567", 1234.567),
        (",5", 0.5),
        ("12,-", 12),
        ("$ -", 0),
        ("007", 7),
    ],
)
def test_spellings(text, number):
    assert parse([text, None]) == [number, None]


@pytest.mark.parametrize(
    "text",
    [
        *("inf", "nan", "1e999", "PM01", "12 km", "5%", "1 2", "1,2,3", "02.01.2024", "1-2", "--1", "(-1)", "(1"),
        *("1$2", "$", "#DIV/0!", "1_000", "0x10", "Rs.500", ".", "1:30"),
    ],
)
def test_unreadable(text):
    assert parse([text, "2"]) == [None, 2]


@pytest.mark.parametrize("texts", [["5", "1,234"], ["5", "1.234", "2.500"], ["2.5", "1,5", "3.5"]])
def test_doubt_names_the_setting_and_an_example(texts):
    with pytest.raises(AmbiguousFormat, match="decimal =") as raised:
        parse(texts)
    assert raised.value.index == 1


def test_the_column_the_setting_or_the_separator_settles_doubt():
    assert parse(["1,234", "2,5"]) == [1.234, 2.5]
    assert parse(["1,234", "2.5"]) == [1234, 2.5]
    assert parse(["1.234", "2.5"], decimal=",") == [1234, None]
    assert parse(["1.234"], separator=",") == [1.234]
    assert parse(["1.234", "2,5"], separator=",") == [1234, 2.5]
    for text, separator in (("1,234", ","), ("1.234", ";")):
        with pytest.raises(AmbiguousFormat):
            parse([text], separator=separator)


def test_a_typo_neither_stops_nor_decides():
    assert parse(["2.5"] * 1000 + ["2,5"])[-2:] == [2.5, None]
    assert parse(["2500"] * 1000 + ["2.500"])[-2:] == [2500, None]
    for mark in ".,":
        with pytest.raises(AmbiguousFormat):
            parse([f"1{mark}234"] * 1000 + [f"1{mark}23"])


def test_stored_numbers_beside_text():
    assert parse(["1.234", "2.5", "1,5", "1.000,5", "1e-7"], native=True) == [1.234, 2.5, 1.5, 1000.5, 1e-7]
    assert parse(["1.234", "2.500"], native=True, decimal=",") == [1.234, 2500]
    with pytest.raises(AmbiguousFormat):
        parse(["2.5", "1,234"], native=True)


def test_currencies_must_agree():
    assert parse(["$5", "6 USD", "7"]) == [5, 6, 7]
    with pytest.raises(AmbiguousFormat, match="different currencies"):
        parse(["$5", "6 €"])


def test_empty_columns():
    assert (parse([]), parse([None]), parse(["x"])) == ([], [None], [None])


@quick
@given(
    st.lists(st.decimals(-(10**7), 10**7, places=3), min_size=1, max_size=4),
    st.sampled_from([("", "."), (",", "."), (".", ","), (" ", ","), ("'", "."), ("\u00a0", ",")]),
    st.sampled_from(["{}", "${}", "{} €"]),
    st.sampled_from([0, 2, 3]),
)
def test_formatted_numbers_are_read_right_or_refused(numbers, marks, dress, places):
    translation = str.maketrans({",": marks[0], ".": marks[1]})
    texts = [dress.format(f"{number:,.{places}f}".translate(translation)) for number in numbers]
    expected = [float(round(number, places)) for number in numbers]
    assert parse(texts, decimal=marks[1]) == expected
    try:
        found = parse(texts)
    except AmbiguousFormat:
        assert places != 2
    else:
        assert found == expected


@quick
@given(st.text("0123456789.,-+e ()$", max_size=8))
def test_a_word_in_the_column_changes_no_other_value(text):
    text = text.strip() or None
    alone = parse([text], decimal=".")
    assert parse([text, "word"], decimal=".") == [*alone, None]
    assert alone[0] is None or math.isfinite(alone[0])
