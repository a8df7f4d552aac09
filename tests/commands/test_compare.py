"""`failflow compare`."""

import pytest

from failflow import InputError

# Of 6,435 splits, 53 give as large a Cucconi statistic and 45 as large a Lepage statistic.
UNEVEN = "North,South\n1.2,0.6\n1.9,1.0\n2.3,3.9\n2.4,4.4\n2.8,5.2\n3.1,6.8\n3.3,7.5\n,9.1\n"


def p_values(rows):
    return {row["test"]: row["p_value"] for row in rows}


@pytest.mark.parametrize(
    "content",
    [
        UNEVEN,
        "Repair hours\n\n" + UNEVEN.replace(",", ";").replace(".", ","),
        "No,South,North\n1,0.6,1.2\n2,1,1.9\n3,3.9,2.3\n4,4.4,2.4\n5,5.2,2.8\n6,6.8,3.1\n7,7.5,3.3\n8,9.1",
        UNEVEN.replace("\n,", "\nNA,").encode("utf-16"),
    ],
)
def test_columns_of_unequal_length_give_the_exact_p_values(on_sheet, content):
    rows, errors = on_sheet("compare", content)
    assert len(rows) == 13
    assert {row["method"] for row in rows} == {"exact"}
    assert (p_values(rows)["cucconi"], p_values(rows)["lepage"]) == pytest.approx((53 / 6435, 45 / 6435))
    assert all(row["effect_lower"] <= row["effect"] <= row["effect_upper"] for row in rows)
    assert "Rejected" not in errors


def test_text_among_numbers_is_named_and_a_column_of_text_is_skipped(on_sheet):
    rows, errors = on_sheet("compare", "a,b,who\n1,4,x\n2,n/a,y\n3,five,z\n2,6,w\n", "--tests", "Welch")
    assert [(row["size_a"], row["size_b"], row["effect"]) for row in rows] == [(4, 2, -3)]
    assert "line 4: b holds 'five'" in errors
    assert "'who' holds text" in errors


def test_all_pairs_are_compared_and_a_pair_without_an_answer_gets_a_status(on_sheet):
    rows, _ = on_sheet("compare", "a,b,=c,empty\n1,1,2,\n1,1,3,\n", "--tests", "cucconi")
    statuses = {(row["group_a"], row["group_b"]): row["status"] for row in rows}
    assert statuses == {("a", "b"): "no-spread", ("a", "=c"): "ok", ("b", "=c"): "ok"}
    text, errors = on_sheet("compare", None, output="table")
    assert "0 of 3 pairs shown to differ" in text
    assert "'empty' holds no value" in errors
    assert ",'=c," in on_sheet("compare", None, output="csv")[0]


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("a,b\n1,x\n2,y\n", (), "only 'a' holds numbers"),
        ("a,a\n1,2\n3,4\n", (), "both called 'a'"),
        (UNEVEN, ("--tests", "cuconi"), "Did you mean 'cucconi'"),
        (UNEVEN, ("--column", "Nort"), "Did you mean 'North'"),
    ],
)
def test_a_sheet_or_a_flag_that_cannot_be_used_is_refused(on_sheet, content, flags, message):
    with pytest.raises(InputError, match=message):
        on_sheet("compare", content, *flags)
