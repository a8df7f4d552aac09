"""Read the demo's files with pandas and check its stated truth with lifelines and SciPy."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from lifelines import WeibullFitter
from scipy import stats

from failflow.demo import AS_OF, write_demo

ITEM = ["unit_id", "component", "position"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("demo")


@pytest.fixture(scope="module")
def truth(folder):
    return write_demo(folder)


@pytest.fixture(scope="module")
def files(folder, truth):
    tables = {path.stem: pd.read_csv(path) for path in (folder / "inbox").iterdir()}
    return {kind: table.set_axis(table.index + 2) for kind, table in tables.items()}  # indexed by line


@pytest.fixture(scope="module")
def units(files):
    units = files["units"].set_index("unit_id")
    start = pd.to_datetime(units.in_service_date)
    early = files["readings"].groupby("unit_id").nth(15).set_index("unit_id")  # before any meter goes wrong
    pace = early.usage / (pd.to_datetime(early.date) - start).dt.days
    end = pd.to_datetime(units.retired_date).fillna(pd.Timestamp(AS_OF))
    return units.assign(start=start, pace=pace, km=pace * (end - start).dt.days)


@pytest.fixture(scope="module")
def work(files, units):
    work = files["repairs"].join(units, on="unit_id")
    started = pd.to_datetime(work.started_at)
    return work.assign(
        at_km=work.pace * (started - work.start).dt.days,
        month=started.dt.month,
        hours=(pd.to_datetime(work.finished_at) - started).dt.total_seconds() / 3600,
        failed=work.action.isin(["replace", "repair"]),
    )


@pytest.fixture(scope="module")
def failures(files, truth, units):
    dirty = [row.line for row in truth.dirty_rows if row.file == "inbox/claims.csv"]
    return files["claims"].drop(dirty).join(units, on="unit_id")


def lives_of(component, work, units):
    ends = units.reset_index().merge(work[["position"]].drop_duplicates(), how="cross")
    ends = ends.assign(component=component, at_km=ends.km, failed=False)
    lives = pd.concat([work[work.component == component], ends], ignore_index=True)
    return lives.assign(age=lives.at_km - lives.groupby(ITEM).at_km.shift(fill_value=0))


def assert_weibull(age, failed, law):
    fit = WeibullFitter().fit(age / law.scale, failed).summary
    assert (abs(fit["coef"] - [1, law.shape]) < 3 * fit["se(coef)"]).all()
    assert fit["se(coef)"]["rho_"] < 0.06 * law.shape


@pytest.mark.parametrize("role", ["wear_out_component", "random_component", "early_component", "repaired_component"])
def test_lifelines_recovers_the_law(role, truth, work, units):
    component = getattr(truth, role)
    lives = lives_of(component, work, units)
    if truth.laws[component].repaired:
        lives = lives.groupby(ITEM).head(1)
    assert_weibull(lives.age, lives.failed, truth.laws[component])


def test_lifelines_recovers_both_causes(truth, work, units, failures):
    law = truth.laws[truth.two_cause_component]
    lives = lives_of(truth.two_cause_component, work, units)
    lives = lives.assign(failure_date=lives.started_at.str[:10]).merge(failures, "left", [*ITEM, "failure_date"])
    assert_weibull(lives.age, lives.cause == "human", law)
    expected = law.technical_rate * lives.age.sum()
    assert abs((lives.cause == "technical").sum() - expected) < 3 * np.sqrt(expected)


def test_claims_and_repairs_each_give_the_true_counts(truth, failures, work, units):
    counts = {cohort: count for cohort, count in truth.failures.items() if count}
    assert failures.groupby(["product", "component"]).size().to_dict() == counts
    assert work[work.failed].groupby(["product", "component"]).size().to_dict() == counts
    assert not failures.duplicated([*ITEM, "failure_date"]).any()
    assert work.finished_at.max() < str(AS_OF)
    for (product, _), exposure in truth.exposure.items():
        assert exposure == pytest.approx(6 * units.km[units["product"] == product].sum(), rel=1e-5)


def test_scipy_chi_square_bounds_give_the_verdicts(truth, files):
    for row in files["components"].dropna(subset="target_mtbf").itertuples():
        count, exposure = truth.failures[row.product, row.component], truth.exposure[row.product, row.component]
        lower, upper = 2 * exposure / stats.chi2.ppf([0.95, 0.05], [2 * count + 2, 2 * count])
        verdict = "met" if lower > row.target_mtbf else "not-met" if upper < row.target_mtbf else "undecided"
        assert verdict == truth.verdicts[row.component]


def test_winter_is_the_busy_season(truth, work):
    recent = work[(work.component == truth.seasonal_component) & (work.started_at >= "2024")]
    for _, cohort in recent.groupby("product"):
        assert len(cohort) > 15 * 24
        assert cohort.month.isin([12, 1, 2]).sum() > 3 * cohort.month.isin([6, 7, 8]).sum()


def test_scipy_finds_the_bad_batch_in_one_component_only(truth, failures, units):
    share = units.km[units.batch == truth.bad_batch].sum() / units.km.sum()
    for component, claims in failures.groupby("component"):
        p_value = stats.binomtest((claims.batch == truth.bad_batch).sum(), len(claims), share).pvalue
        assert p_value < 1e-20 if component == truth.bad_batch_component else p_value > 0.001


def test_one_depot_is_slow(truth, work):
    hours = work[work.component == truth.seasonal_component].groupby("depot").hours.median()
    ratios = hours[truth.slow_depot] / hours.drop(truth.slow_depot)
    assert ratios.to_numpy() == pytest.approx(truth.slow_depot_hours_factor, rel=0.1)


def test_rollers_wear_at_the_stated_rate(truth, files, units):
    first = files["measurements"].groupby(ITEM).head(1).join(units, on="unit_id")
    km = first.pace * (pd.to_datetime(first.date) - first.start).dt.days
    assert (first.wear / km).median() == pytest.approx(truth.median_wear_rate, rel=0.03)


def test_the_dirty_rows_are_where_the_truth_says(truth, files, units):
    claims, readings = files["claims"], files["readings"]
    date = pd.to_datetime(claims.failure_date, format="%Y-%m-%d", errors="coerce")
    step = readings.groupby("unit_id").usage.diff()
    spike = step > 100_000
    found = {
        "unknown-unit": ~claims.unit_id.isin(units.index),
        "unreadable-date": date.isna(),
        "before-service": date < claims.unit_id.map(units.start),
        "repeated-claim-id": claims.claim_id.duplicated(keep="last"),
        "mistyped-reading": spike,
        "replaced-meter": (step < 0) & ~spike.shift(fill_value=False),
    } | {status: claims.status == status for status in ("rejected", "cancelled", "no-fault-found")}
    assert {(row.kind, row.line) for row in truth.dirty_rows} == {
        (kind, line) for kind, rows in found.items() for line in rows.index[rows]
    }
    assert {row.kind for row in truth.dirty_rows} == set(found)
    assert len(truth.dirty_rows) < 0.02 * len(claims)


def test_the_files_repeat_and_say_that_they_are_simulated(folder, truth, tmp_path):
    assert write_demo(tmp_path) == truth
    for path in (folder / "inbox").iterdir():
        assert path.read_bytes() == (tmp_path / "inbox" / path.name).read_bytes()
    assert "simulated" in tomllib.loads((folder / "failflow.toml").read_text())["report"]["title"]
