"""The step `life` by failure mode and by attribute, from files to views."""

import csv
import shutil
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from failflow.errors import InputError
from failflow.flows.steps.life import regression

START, DAYS = date(2023, 1, 1), 365
HOSTILE = "load ~ C(x) + 'kN\""


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def write_modes(fleet, modes, units=60):
    return fleet.write(
        units=table("unit_id,in_service_date", [(unit, START) for unit in range(units)]),
        claims=table(
            "unit_id,failure_date,failure_mode",
            [(unit, START + timedelta(5 + 7 * unit), mode) for unit, mode in enumerate(modes)],
        ),
    ).run(steps=("life",))


def test_spellings_blanks_and_rare_modes(fleet):
    twice = [f"mode {number}" for number in range(7)] * 2
    write_modes(fleet, ["Seal leak", "seal  LEAK", "Seal leak", "", "", "Unknown", *twice, "a", "b", "Other"])
    assert fleet.rows("select failure_mode, failures, pooled_modes from mode_fits where failures > 2 order by all") == [
        ("Seal leak", 3, 1),
        ("other", 3, 3),
        ("unknown", 3, 1),
    ]
    assert fleet.rows("select distinct unknown_share, caveat, lives from mode_fits") == [
        (3 / 23, "many-unknown-modes", 60)
    ]
    # No life is suspended before the last failure, so each incidence is a plain share.
    assert fleet.value("select max(abs(incidence - failures / 60)) from mode_fits") < 1e-12
    assert fleet.rows("select age, at_risk from cumulative_incidence where failure_mode = 'Seal leak'") == [
        (5, 60),
        (12, 59),
        (19, 58),
    ]


def test_one_mode_and_no_setting_give_no_rows(fleet):
    write_modes(fleet, ["leak", "Leak"])
    for view in ("mode_fits", "cumulative_incidence", "life_regressions"):
        assert fleet.rows(f"from {view}") == []


@pytest.fixture(scope="module")
def regressed(new_fleet):
    random = np.random.default_rng(0)
    plant, load = random.choice([1, 2], 300, p=[0.3, 0.7]), random.integers(10, 30, 300)
    life = np.ceil(300 * random.weibull(2, 300) * np.where(plant == 1, 0.5, 1))
    units = pd.DataFrame({"unit_id": range(300), "in_service_date": START, "plant": plant, HOSTILE: load.astype(str)})
    units["product"] = np.where(units.index < 290, "pump", "fan")
    units["paint"] = random.choice(["Dark red", "Dark red", "dark  RED", "blue"], 300)
    units.loc[:6, HOSTILE] = ""
    claims = [(unit, START + timedelta(int(age))) for unit, age in enumerate(life) if age < DAYS]
    settings = f"[analysis]\nregress_on = ['plant', 'paint', '''{HOSTILE}''']"
    fleet = new_fleet().write(settings, units=units.to_csv(index=False), claims=table("unit_id,failure_date", claims))
    return fleet.run(steps=("life",))


def test_terms_are_named_and_the_true_effect_is_found(regressed):
    rows = regressed.rows(
        """select attribute, category, reference, is_numeric, is_finding, lives, lives_with_missing_values
        from life_regressions where product = 'pump' and model = 'cox'"""
    )
    assert rows == [
        ("plant", "1", "2", False, True, 283, 7),
        ("paint", "blue", "Dark red", False, False, 283, 7),
        (HOSTILE, None, None, True, False, 283, 7),
    ]
    found = regressed.rows(
        """select measure, ratio_lower, ratio_upper, q_value / p_value from life_regressions
        where product = 'pump' and attribute = 'plant' order by model"""
    )
    for (measure, lower, upper, tests), truth in zip(found, [("hazard-ratio", 4), ("time-ratio", 0.5)], strict=True):
        assert (measure, tests) == (truth[0], pytest.approx(3))
        assert lower < truth[1] < upper


def test_a_small_cohort_gets_a_status(regressed):
    assert regressed.rows(
        "select distinct status, ratio, q_value, is_finding, assumption from life_regressions where product = 'fan'"
    ) == [("too-few-failures", None, None, False, None)]


def test_a_large_run_finds_the_same_ratios_without_lifelines(regressed, fleet, monkeypatch):
    shutil.copytree(regressed.project.inbox, fleet.project.inbox, dirs_exist_ok=True)
    monkeypatch.setattr(regression, "MOST_COHORTS_FOR_LIFELINES", 0)
    fleet.write(regressed.project.settings_file.read_text("utf-8")).run(steps=("life",))
    query = "select {} from life_regressions where status = 'ok'"
    assert [run.value(query.format("distinct method")) for run in (regressed, fleet)] == ["lifelines", "newton"]
    assert fleet.column(query.format("ratio")) == pytest.approx(regressed.column(query.format("ratio")), rel=1e-4)


def test_a_mistyped_attribute_is_named(fleet):
    fleet.write(
        "[analysis]\nregress_on = 'suplier'",
        units="unit_id,in_service_date,supplier\nA,2023-01-01,X",
        claims="unit_id,failure_date\nA,2023-02-01",
    )
    with pytest.raises(InputError, match=r"regress_on: no unit has an attribute 'suplier'\. Did you mean 'supplier'"):
        fleet.run(steps=("life",))


def test_kitchener_pipe_size_agrees_with_statsmodels(fleet, public_data):
    from statsmodels.duration.hazard_regression import PHReg

    folder = public_data / "kitchener-water-mains"
    for file in folder.glob("*.csv"):
        shutil.copy(file, fleet.project.inbox)
    settings = (Path(__file__).parents[2] / "examples/kitchener-water-mains/failflow.toml").read_text("utf-8")
    fleet.write(f"{settings}\n[analysis]\nregress_on = 'PIPE_SIZE'").run("2023-01-01", ("life",))
    with (folder / "Water_Mains.csv").open(encoding="utf-8-sig") as file:
        sizes = {row["WATMAINID"]: float(row["PIPE_SIZE"]) for row in csv.DictReader(file)}
    lives = fleet.rows("select unit_id, entry_age, age, failed from lives where product = 'DI'")
    unit, entry_age, age, failed = map(np.array, zip(*lives, strict=True))
    peer = PHReg(age, np.array([[sizes[name]] for name in unit]), failed, entry=entry_age + 0.1, ties="efron").fit()
    assert fleet.rows(
        "select ln(ratio), standard_error from life_regressions where product = 'DI' and model = 'cox'"
    ) == [pytest.approx((peer.params[0], peer.bse[0]), rel=1e-5)]
