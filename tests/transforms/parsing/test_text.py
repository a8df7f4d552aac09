import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from failflow.transforms.parsing import clean_text, fold_name

quick = settings(derandomize=True, deadline=None, database=None)


@pytest.mark.parametrize(
    "spellings",
    [
        (" Unit Id", "UNIT-ID", "unit_id", "UnitId", "\ufeffunit\u00a0id", "Unit\nID:", "ｕｎｉｔ id"),
        ("Größe", "GRÖSSE", "Gro\u0308ße"),
        ("Учёт ТО", "учет_то"),
        ("PM01", "pm-01", "PM 01"),
        ("-1", "−1"),
    ],
)
def test_spellings_of_one_name_share_a_key(spellings):
    assert len(set(map(fold_name, spellings))) == 1


def test_different_codes_stay_apart():
    codes = ["1.5", "15", "1-5", "1/5", ".5", "5", "-1", "1", "01", "A+", "A-", "A", "<5", ">5", "-", "?", "й", "и"]
    assert len(set(map(fold_name, codes))) == len(codes)


@quick
@given(st.lists(st.text("abzäßдё", min_size=1), min_size=1), st.sampled_from([" ", "_", "-", "", ". ", "\u00a0"]))
def test_case_and_spacing_never_matter(words, gap):
    assert fold_name(f" {gap.join(words).upper()} ") == fold_name("_".join(words))


@quick
@given(st.decimals(-99, 99, places=2), st.decimals(-999, 999, places=1))
def test_different_numbers_stay_apart(one, other):
    assert fold_name(str(one)) != fold_name(str(other))


def test_clean_text():
    values = pl.Series("a", ["\u00a0007\u200b", " ", None, "n/a", "NULL", "Н/Д", "a  B", "None", "-1", "#DIV/0!"])
    assert clean_text(values).to_list() == ["007", None, None, None, None, None, "a  B", "None", "-1", "#DIV/0!"]
    assert clean_text(pl.Series(["xxx", "NA", ""]), {"XXX"}).to_list() == [None, "NA", None]
    assert clean_text(pl.Series(["Tu\u0308r\u00a012", "m²"])).to_list() == ["Tür 12", "m²"]
    assert clean_text(pl.Series([None])).dtype == pl.String
