"""`failflow fit`, on sheets as people save them."""

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from lifelines import WeibullFitter
from scipy import stats

from failflow import InputError, open_project

TIED = "age,failed,count\n12,1,3\n24,0,40\n"  # Shape 1.48145, scale 140.389.


def law(rows, name="weibull"):
    [row] = [row for row in rows if row["distribution"] == name]
    return row


def sheet(failed, suspended):
    return "age,failed\n" + "".join(f"{age},{flag}\n" for ages, flag in ((failed, 1), (suspended, 0)) for age in ages)


@pytest.mark.parametrize(
    ("failed", "suspended", "shape"),
    [([12000, 31000, 58000], [60000] * 5000, 1.30243), ([1.2e9, 3.1e9, 5.8e9], [6e9] * 20, 1.34213)],
)
def test_heavy_censoring_and_large_ages(on_sheet, failed, suspended, shape):
    assert law(on_sheet("fit", sheet(failed, suspended))[0])["shape"] == pytest.approx(shape, abs=5e-6)


@pytest.mark.parametrize(
    "content",
    [
        TIED,
        "Life test of 2024\n\n Age ;FAILED;Count\n12,0;ja;3\n24,0;nein;40\nSumme;;43\n".encode("cp1252"),
        "age\tfailed\tcount\r\n12\tF\t3\r\n24\tS\t40\r\n".encode("utf-16"),
        "age,failed,count\n12,T,3\n24,F,40",
        "age;failed;count\n12;ИСТИНА;3\n24;ЛОЖЬ;40\n".encode("cp1251"),
        "age,failed,count,entry_age\n12,1.0,3,\n24,0.0,40,0\n5,1,0,\n",
    ],
)
def test_every_form_gives_the_same_fit(on_sheet, content):
    rows, errors = on_sheet("fit", content)
    assert (law(rows)["shape"], law(rows)["scale"]) == pytest.approx((1.48145, 140.389), rel=4e-6)
    assert "Rejected" not in errors


def test_sheets_of_a_workbook_are_one_sample_unless_one_is_named(on_sheet):
    with xlsxwriter.Workbook("lives.xlsx") as book:
        for name, rows in {"Failed": [(12, True, 3)], "Running": [(24, False, 40)]}.items():
            table = book.add_worksheet(name)
            for line, row in enumerate([("age", "failed", "count"), *rows]):
                table.write_row(line, 0, row)
        book.add_worksheet("Notes").write_column(0, 0, ["remark", "none"])
    rows, errors = on_sheet("fit", None, name="lives.xlsx")
    assert law(rows)["shape"] == pytest.approx(1.48145, abs=5e-6)
    assert "'Notes': skipped" in errors
    assert law(on_sheet("fit", None, "--sheet", "running", name="lives.xlsx")[0])["status"] == "no-failures"


def test_bad_rows_are_named_by_line_and_counted_in_the_result(on_sheet):
    rows, errors = on_sheet("fit", "age,failed,entry_age\n-30,1,\n40,1,\n90,0,\n50,0,60\nabout 7,1,\n8,maybe,\n")
    for expected in (
        "line 2: age is negative",
        "line 5: entry_age is after age",
        "line 6: age holds",
        "line 7: failed",
    ):
        assert expected in errors
    exponential = law(rows, "exponential")
    assert (exponential["scale"], exponential["lives"], exponential["rejected_rows"]) == (130, 2, 4)


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("hours,failed\n1,1\n", (), "no column 'age'"),
        ("age\n1\n2\n", (), "no column 'failed'"),
        ("age,failed\n", (), "no rows"),
        ("", (), "empty"),
        (None, (), "cannot be read"),
        ("age,failed\n-1,1\n", (), "every row is rejected"),
        ("age,failed\n1,F\n2,F\n", (), "line 2, column 'failed': F may mean"),
        ("age;failed\n1,234;1\n2,500;0\n", (), 'line 2, column \'age\'.* Set --decimal "." or --decimal "," to'),
        (TIED, ("--decimal", "x"), "--decimal"),
        (TIED, ("--level", "90"), "--level"),
        (TIED, ("--by-mode",), "failure_mode"),
    ],
)
def test_a_sheet_that_cannot_be_used_is_refused(on_sheet, content, flags, message):
    with pytest.raises(InputError, match=message):
        on_sheet("fit", content, *flags)


def test_a_sample_without_an_estimate_gets_a_status_and_exit_status_0(fleet):
    (fleet.folder / "lives.csv").write_text(sheet([900], [400, 650, 800]))
    done = fleet.call("fit", "lives.csv")
    assert done.returncode == 0
    assert "no-maximum" in done.stdout


def test_no_failures_give_a_lower_bound_and_no_fit(on_sheet):
    rows, _ = on_sheet("fit", sheet([], [100, 200, 300]), "--weibayes-shape", "2")
    assert [row["scale"] for row in rows] == [None] * len(rows)
    assert law(rows, "exponential")["scale_lower"] == pytest.approx(600 / -np.log(0.05))
    assert law(rows, "weibayes")["scale_lower"] == pytest.approx((140_000 / -np.log(0.05)) ** 0.5)
    assert "at least 200" in on_sheet("fit", None, output="table")[0]


def test_a_small_bad_batch_is_told_as_one(on_sheet):
    text, _ = on_sheet("fit", sheet([1, 2, 4, 7, 15, 40], [1000] * 2000), output="table")
    assert "About 0.30% are defective" in text
    assert "× 10" not in text


def test_a_constant_rate_that_is_merely_not_rejected_does_not_narrow_the_lives(on_sheet):
    text, _ = on_sheet("fit", sheet([12000, 31000, 58000], [60000] * 5000), output="table")
    assert "B10 life 11,000,000 (230,000 to no limit)" in text


def test_method_form_and_kind_of_bounds_stand_beside_the_figure(on_sheet):
    likeliest = law(on_sheet("fit", sheet([10, 20, 90], []))[0])
    assert (likeliest["method"], likeliest["formula"]) == ("maximum-likelihood", "R(t) = exp(−(t / scale)^shape)")
    assert "likelihood-ratio" in likeliest["bounds_method"]
    assert likeliest["shape"] == pytest.approx(stats.weibull_min.fit([10, 20, 90], floc=0)[0], rel=1e-4)
    ranked = law(on_sheet("fit", None, "--method", "rank-regression")[0])
    positions = np.log(-np.log(1 - (np.arange(1, 4) - 0.3) / 3.4))
    assert ranked["method"] == "rank-regression"
    assert ranked["shape"] == pytest.approx(1 / np.polyfit(positions, np.log([10, 20, 90]), 1)[0])


def test_groups_stay_text_and_apart(on_sheet):
    rows, _ = on_sheet("fit", "age,failed,group\n10,1,007\n30,1,7\n50,1,NA\n70,1,na\n90,1,\n")
    means = {row["group"]: row["scale"] for row in rows if row["distribution"] == "exponential"}
    assert means == pytest.approx({"007": 10, "7": 30, "NA": 60, None: 90})


def test_each_mode_takes_the_others_as_suspensions(on_sheet):
    rows, _ = on_sheet("fit", "age,failed,failure_mode\n10,1,leak\n20,1,Leak\n30,1,crack\n40,0,\n", "--by-mode")
    means = {row["failure_mode"]: row["scale"] for row in rows if row["distribution"] == "exponential"}
    assert means == pytest.approx({"leak": 50, "crack": 100})


def test_circuit_breakers_enter_late(on_sheet, public_data):
    breakers = pl.read_csv(public_data / "circuit-breakers/circuit_breaker.csv")
    rows, _ = on_sheet("fit", breakers.rename({"time": "age", "event": "failed", "entry": "entry_age"}).write_csv())
    assert (law(rows)["shape"], law(rows)["scale"]) == pytest.approx((3.72675, 81.1473), rel=2e-6)


def by_lifelines(last_good, age, count):
    fit = WeibullFitter().fit_interval_censoring(np.maximum(last_good, 1e-9), np.array(age, float), weights=count)
    return pytest.approx((fit.rho_, fit.lambda_), rel=1e-3)


def test_inspected_failures_agree_with_lifelines(on_sheet):
    rows, _ = on_sheet("fit", "last_good_age,age,failed,count\n0,10,1,4\n10,20,1,15\n20,30,1,21\n,30,0,60\n")
    assert (law(rows)["shape"], law(rows)["scale"]) == by_lifelines(
        [0, 10, 20, 30], [10, 20, 30, np.inf], [4, 15, 21, 60]
    )
    assert law(rows)["chosen"]


@pytest.mark.parametrize(
    "table",
    [
        "month,shipped,2024-02,2024-03,2024-04,Total\n2024-01,100,3,8,12,23\n2024-02,120,,4,9,13\n2024-03,90,,,,0\n",
        "Monat;items;1;2;3\nJanuar 2024;100;3;8;12\nFebruar 2024;120;4;9;\nMärz 2024;90;0;;\n",
        """
        in_service_month,items,months_in_service,failures
        2024-01-01,100,1,3
        2024-01-01,100,2,8
        2024-01-01,100,3,12
        2024-02-01,120,1,4
        2024-02-01,120,2,9
        2024-03-01,90,1,0
        """,
    ],
)
def test_a_nevada_table_in_each_layout(on_sheet, table):
    rows, errors = on_sheet("fit", table)
    expected = by_lifelines([0, 1, 2, 1, 2, 3], [1, 2, 3, np.inf, np.inf, np.inf], [7, 17, 12, 90, 107, 77])
    assert (law(rows)["shape"], law(rows)["scale"]) == expected
    assert (law(rows)["lives"], law(rows)["failures"]) == (310, 36)
    assert "Ages are in months, from the end" in errors


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2024-01,5,3,3", "line 2: its returns exceed its items"),
        ("2024-03,50,1,1", "line 2: it has returns before its month"),
        ("2024-01,50,1,two", "line 2: 2024-03 holds 'two'"),
        ("2023-10,50,1,1", "line 2: its first months in service are missing"),
        ("soon,50,1,1", "line 2: month holds 'soon'"),
    ],
)
def test_a_nevada_table_that_contradicts_itself_is_refused(on_sheet, rows, message):
    with pytest.raises(InputError, match=message):
        on_sheet("fit", f"month,items,2024-02,2024-03\n{rows}\n2024-01,70,1,2\n")


def test_the_nevada_view_gives_the_law_of_the_exact_ages(on_sheet, fleet):
    """6,000 pumps of shape 2 and scale 900 days, of which every third is retired after 400 days."""
    random = np.random.default_rng(0)
    start = np.datetime64("2021-01-01") + random.integers(0, 900, 6000)
    lives = pl.DataFrame(
        {
            "unit_id": np.arange(6000),
            "in_service_date": start,
            "retired_date": np.where(np.arange(6000) % 3, np.datetime64("NaT", "D"), start + 400),
            "failure_date": start + (900 * random.weibull(2, 6000)).astype(int),
        }
    )
    claims = lives.filter(pl.col("failure_date") <= pl.col("retired_date").fill_null(pl.date(2024, 1, 14)))
    fleet.write(units=lives.drop("failure_date").write_csv(), claims=claims["unit_id", "failure_date"].write_csv())
    rows, errors = on_sheet("fit", open_project(fleet.run("2024-01-15").folder).polars("nevada").write_csv())
    assert "from the middle" in errors
    assert law(rows)["group"] == "fleet/unit"
    exact = WeibullFitter().fit(*zip(*fleet.rows("select age / 30.4375, failed from lives"), strict=True))
    assert (law(rows)["shape"], law(rows)["scale"]) == pytest.approx((exact.rho_, exact.lambda_), rel=0.01)


@pytest.mark.parametrize(("entry_age", "is_warned"), [(0, False), (60, True)])
def test_lives_that_all_enter_late_say_that_young_ages_are_unseen(on_sheet, entry_age, is_warned):
    rows = "".join(f"{age},1,{entry_age}\n" for age in range(70, 200, 10))
    text, _ = on_sheet("fit", f"age,failed,entry_age\n{rows}", output="table")
    assert ("few or no lives were seen while young" in text) == is_warned
