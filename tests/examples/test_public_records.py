"""The examples' settings on the public records. Expected values were computed from the files, apart from failflow."""

import csv
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from failflow.flows.steps import STEPS

EXAMPLES = Path(__file__).parents[2] / "examples"


def example(new_fleet, public_data, name, *files):
    fleet = new_fleet()
    shutil.copy(EXAMPLES / name / "failflow.toml", fleet.folder)
    for file in files:
        shutil.copy(public_data / name / file, fleet.project.inbox)
    return fleet


@pytest.fixture(scope="module")
def kitchener(new_fleet, public_data):
    fleet = example(new_fleet, public_data, "kitchener-water-mains", "Water_Mains.csv", "Water_Main_Breaks.csv")
    return fleet.run("2023-01-01", STEPS)


@pytest.fixture(scope="module")
def madison(new_fleet, public_data):
    return example(new_fleet, public_data, "madison-buses", "buses.csv", "odometers.csv").run("1985-08-01", STEPS)


@pytest.fixture(scope="module")
def excavators(new_fleet, public_data):
    return example(new_fleet, public_data, "excavator-work-orders", "excavators.csv").run(None, STEPS)


def test_kitchener_failures_and_exposure(kitchener):
    for view in ("indicators", "monthly_rates", "unit_exposure"):
        assert kitchener.rows(f"select sum(failures), sum(exposure) from {view}") == [(1943, 108_152_994)]
    by_material = dict(kitchener.rows("select product, failures from indicators"))
    assert [by_material[material] for material in ("CI", "DI", "PVC")] == [1354, 508, 54]
    assert kitchener.value("select count(distinct unit_id) from failures") == 1003


def test_kitchener_accounts_for_every_other_row(kitchener):
    assert kitchener.rows(
        "select kind, rows, loaded, filtered + superseded + rejected from row_account order by all"
    ) == [
        ("claims", 2766, 1965, 801),
        ("units", 15903, 15761, 142),
    ]
    rules = dict(kitchener.rows("select rule, count(*) from input_rows where kind = 'claims' group by rule"))
    assert rules["where"] == 2766 - 2706
    assert rules["before-records"] + rules["after-run"] == 2706 - 2693
    assert kitchener.value("select sum(merged) from failures") == 1965 - 1943


def test_kitchener_forecast_peaks_in_winter(kitchener):
    for which in ("true", "product = 'CI'"):
        months = dict(kitchener.rows(f"select month(month), sum(failures) from forecasts where {which} group by all"))
        assert max(months, key=months.get) in (1, 2)
        assert months[1] > 2 * months[5]


def test_kitchener_lives_enter_late_and_give_the_reference_fit(kitchener):
    from failflow.models.life import fit_weibull

    # The reference leaves out the two pipes that broke on the first day of the records.
    entry, age, failed = zip(
        *kitchener.rows("select entry_age, age, failed from lives where age - entry_age > 0.5"), strict=True
    )
    assert (len(age), sum(failed)) == (15759, 1001)
    fit = fit_weibull(age, failed, entry_age=entry)
    assert (fit.shape[0], fit.scale[0] / 365.25) == pytest.approx((2.29539, 110.933), rel=1e-5)


def test_kitchener_compares_each_of_many_pipe_sizes_with_the_rest(kitchener):
    assert kitchener.column("select distinct group_b from comparisons where product = 'CI'") == ["rest"]
    assert kitchener.column("select distinct test from comparisons order by all") == ["log-rank", "two-rates"]


def test_madison_gives_the_published_engine_mileages(madison):
    assert madison.rows("select sum(failures), sum(exposure) from indicators") == [(124, pytest.approx(46_979_777))]
    found = madison.rows("select product, count(*), avg(age) from lives where failed group by product order by product")
    published = {
        "a452372": (19, 186_700),
        "a452374": (7, 150_785),
        "a530872": (27, 208_962),
        "a530874": (11, 245_290),
        "a530875": (33, 257_336),
        "t8h203": (27, 199_733),
    }
    assert {product: (replacements, int(miles)) for product, replacements, miles in found} == published


def test_madison_first_engines_give_the_reference_fit(madison):
    from failflow.models.life import fit_weibull

    fit = fit_weibull(*zip(*madison.rows("select age, failed from lives where is_original"), strict=True))
    assert (fit.shape[0], fit.scale[0]) == pytest.approx((3.86074, 267_629), rel=1e-5)


def test_madison_tables_can_be_made_from_the_original_files(public_data, tmp_path):
    folder = public_data / "madison-buses"
    subprocess.run(
        [sys.executable, EXAMPLES / "madison-buses/reshape.py", folder / "original"], cwd=tmp_path, check=True
    )
    for name in ("buses.csv", "odometers.csv"):
        ours, theirs = (
            sorted(csv.reader(path.read_text().splitlines())) for path in (tmp_path / "inbox" / name, folder / name)
        )
        assert ours == theirs


def test_excavators_without_a_register(excavators):
    assert excavators.rows("select unit_id, count(*) from failures group by all order by all") == list(
        zip("ABCDE", (130, 527, 621, 1128, 596), strict=True)
    )
    assert excavators.value("select sum(exposure) from indicators") == 11_957
    assert excavators.rows("select rows, rejected from row_account") == [(5485, 1)]
    assert excavators.value("select line from rejected_rows") == 3454  # An unquoted comma shifts its fields.
    assert {"no-register", "old-records"} <= excavators.notices().keys()
    assert "overstated" in excavators.project.report.read_text()
