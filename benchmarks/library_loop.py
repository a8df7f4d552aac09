"""The baseline: pandas, then lifelines, statsmodels and SciPy for one cohort after another.

It reads a project written by fleet.py and checks no rows. All records are prepared, but only a seeded sample of
cohorts is analysed. The JSON that it prints has `skipped_seconds`, the estimated time of the other cohorts.
"""

import argparse
import json
import time
import warnings
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from lifelines import ExponentialFitter, KaplanMeierFitter, WeibullFitter
from lifelines.exceptions import ConvergenceError
from lifelines.statistics import logrank_test
from scipy import integrate, optimize, special, stats
from statsmodels.tsa.holtwinters import ExponentialSmoothing

COHORT = ["product", "component"]
FEWEST_FAILURES = 3


class Meters:
    """Usage on any date: 0 at entry, linear between readings, and at the unit's mean pace after the last."""

    def __init__(self, units: pd.DataFrame, readings: pd.DataFrame, as_of: pd.Timestamp) -> None:
        last = readings.sort_values("date").groupby("unit").last().reindex(units.index)
        pace = last.usage / (last.date - units.in_service_date).dt.days
        pace = pace.fillna(pace.groupby(units["product"]).transform("median"))
        self.final = pace * (as_of - units.in_service_date).dt.days
        start = pd.DataFrame({"unit": units.index, "date": units.in_service_date, "usage": 0.0})
        end = start.assign(date=as_of, usage=self.final)
        knots = pd.concat([start, readings[start.columns], end]).sort_values(["unit", "date"])
        self.keys, self.usage = self._key(knots.unit, knots.date), knots.usage.to_numpy()

    @staticmethod
    def _key(unit: pd.Series, date: pd.Series) -> np.ndarray:
        # Laying the units end to end on one axis lets a single interpolation serve them all.
        return unit.to_numpy() * 100_000 + date.to_numpy().astype("datetime64[D]").astype(np.int64)

    def on(self, unit: pd.Series, date: pd.Series) -> np.ndarray:
        return np.interp(self._key(unit, date), self.keys, self.usage)


def prepare(inbox: Path, as_of: pd.Timestamp) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """From the files to the catalogue, the lives, and each product's exposure by month."""
    catalogue = pd.read_csv(inbox / "components.csv")
    units = pd.read_csv(inbox / "units.csv", parse_dates=["in_service_date"])
    units["unit"] = units.index
    readings = pd.read_csv(inbox / "readings.csv", parse_dates=["date"]).merge(units[["unit_id", "unit"]])
    claims = pd.read_csv(inbox / "claims.csv", parse_dates=["failure_date"])
    repairs = pd.read_csv(
        inbox / "repairs.csv",
        usecols=["claim_id", "started_at", "finished_at"],
        parse_dates=["started_at", "finished_at"],
    )
    meters = Meters(units, readings[readings.date < as_of], as_of)

    repairs["hours"] = (repairs.finished_at - repairs.started_at).dt.total_seconds() / 3600
    counted = ~claims.status.isin(["rejected", "cancelled", "no-fault-found"]) & (claims.failure_date < as_of)
    failures = claims[counted].merge(units).merge(repairs[["claim_id", "hours"]], how="left")
    failures["usage"] = failures.usage.fillna(pd.Series(meters.on(failures.unit, failures.failure_date)))
    failures = failures.assign(failed=True, month=failures.failure_date.dt.to_period("M"))

    columns = ["unit", *COHORT, "depot", "usage", "failed"]
    survivors = units.assign(usage=meters.final, failed=False).merge(catalogue[COHORT])
    failures = failures.sort_values("failure_date")[[*columns, "month", "hours"]]
    lives = pd.concat([failures, survivors[columns]], ignore_index=True)
    lives["age"] = lives.usage - lives.groupby(["unit", "component"]).usage.shift(fill_value=0)

    months = pd.period_range(units.in_service_date.min(), as_of - pd.Timedelta(days=1), freq="M")
    edges = [*months.start_time, as_of]
    usage = np.column_stack([meters.on(units.unit, units.in_service_date.clip(lower=edge)) for edge in edges])
    exposure = pd.DataFrame(np.diff(usage), columns=months).groupby(units["product"]).sum()
    return catalogue.set_index(COHORT), lives[lives.age > 0], exposure


def indicators(lives: pd.DataFrame, target_mtbf: float) -> dict[str, Any]:
    failures, exposure = int(lives.failed.sum()), lives.age.sum()
    lower = 2 * exposure / stats.chi2.ppf(0.95, 2 * failures + 2)
    upper = 2 * exposure / stats.chi2.ppf(0.05, 2 * failures) if failures else np.inf
    verdict = "met" if lower >= target_mtbf else "not-met" if upper < target_mtbf else "undecided"
    return {"failures": failures, "exposure": exposure, "mttr_hours": lives.hours.mean(), "verdict": verdict}


def life_fits(lives: pd.DataFrame) -> dict[str, Any]:
    curve = KaplanMeierFitter(alpha=0.1).fit(lives.age, lives.failed)
    result = {"last_survival": curve.survival_function_.iloc[-1, 0]}
    if lives.failed.sum() < FEWEST_FAILURES:
        return result
    # lifelines converges sooner and more often on ages near 1.
    typical_age = lives.age.mean()
    try:
        exponential = ExponentialFitter(alpha=0.1).fit(lives.age / typical_age, lives.failed)
        weibull = WeibullFitter(alpha=0.1).fit(lives.age / typical_age, lives.failed)
    except ConvergenceError:
        return result
    return result | {
        "shape": weibull.rho_,
        "shape_lower": weibull.rho_ - stats.norm.ppf(0.95) * np.sqrt(weibull.variance_matrix_.loc["rho_", "rho_"]),
        "scale": weibull.lambda_ * typical_age,
        "chosen": "weibull" if weibull.AIC_ < exponential.AIC_ else "exponential",
    }


def forecast(lives: pd.DataFrame, exposure: pd.Series) -> list[float]:
    """Failures in each of the next three months, from one Holt-Winters fit with no backtest and no interval."""
    exposure = exposure[exposure > 0]
    failures = lives.month.value_counts().reindex(exposure.index, fill_value=0)
    # The rate per current month's exposure is a number that the optimiser handles well.
    rate = (failures / exposure * exposure.iloc[-1]).to_numpy()
    if len(rate) < 24 or failures.sum() < FEWEST_FAILURES:
        return [failures.sum() / exposure.sum() * exposure.iloc[-1]] * 3
    fit = ExponentialSmoothing(rate, trend="add", seasonal="add", seasonal_periods=12).fit()
    return fit.forecast(3).clip(0).tolist()


def cucconi_and_lepage(first: np.ndarray, second: np.ndarray) -> list[float]:
    """Large-sample p-values, from scores of the mid-ranks."""
    rank = stats.rankdata(np.concatenate([first, second]))
    reverse = rank.size + 1 - rank

    def standardised(score: np.ndarray) -> float:
        spread = np.sqrt(first.size * second.size * score.var() / (rank.size - 1))
        return (score[: first.size].sum() - first.size * score.mean()) / spread

    up, down, correlation = standardised(rank**2), standardised(reverse**2), np.corrcoef(rank**2, reverse**2)[0, 1]
    cucconi = (up**2 + down**2 - 2 * correlation * up * down) / (2 * (1 - correlation**2))
    lepage = standardised(rank) ** 2 + standardised(np.minimum(rank, reverse)) ** 2
    return [np.exp(-cucconi), stats.chi2.sf(lepage, 2)]


def depot_p_values(lives: pd.DataFrame) -> list[float]:
    p_values = []
    for first, second in combinations([depot for _, depot in lives.groupby("depot")], 2):
        hours = first.hours.dropna().to_numpy(), second.hours.dropna().to_numpy()
        if min(map(len, hours)) >= FEWEST_FAILURES:
            p_values += cucconi_and_lepage(*hours)
        if failures := int(first.failed.sum() + second.failed.sum()):
            share = first.age.sum() / (first.age.sum() + second.age.sum())
            p_values.append(stats.binomtest(int(first.failed.sum()), failures, share).pvalue)
            p_values.append(logrank_test(first.age, second.age, first.failed, second.failed).p_value)
    return [p_value for p_value in p_values if np.isfinite(p_value)]


def best_interval(shape: float, scale: float, failure_cost: float, preventive_cost: float) -> float | None:
    """The age of replacement with the least cost per unit of usage, or None if it saves under 0.1%."""

    def survival(age: float) -> float:
        return np.exp(-(age**shape))

    def cost_rate(age: float) -> float:
        cost = failure_cost - (failure_cost - preventive_cost) * survival(age)
        return cost / integrate.quad(survival, 0, age)[0]

    best = optimize.minimize_scalar(cost_rate, bounds=(1e-3, 5), method="bounded")
    run_to_failure = failure_cost / special.gamma(1 + 1 / shape)
    return scale * best.x if best.fun < 0.999 * run_to_failure else None


def analyse(lives: pd.DataFrame, entry: pd.Series, exposure: pd.Series) -> dict[str, Any]:
    result = indicators(lives, entry.target_mtbf) | life_fits(lives)
    if result.get("shape_lower", 0) > 1:
        result["service_interval"] = best_interval(
            result["shape"], result["scale"], entry.failure_cost, entry.preventive_cost
        )
    return result | {"forecast": forecast(lives, exposure), "p_values": depot_p_values(lives)}


def sample_cohorts(failures: pd.Series, count: int, seed: int) -> list[tuple[str, str]]:
    """One cohort from each of `count` equal bands of failure counts, since big cohorts take longer."""
    random = np.random.default_rng(seed)
    bands = np.array_split(np.argsort(failures.to_numpy(), kind="stable"), min(count, len(failures)))
    return [failures.index[random.choice(band)] for band in bands]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("project", type=Path)
    parser.add_argument("--as-of", type=pd.Timestamp, required=True)
    parser.add_argument("--sample", type=int, default=40, help="how many cohorts to analyse")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    warnings.simplefilter("ignore")  # lifelines and statsmodels warn on most sparse cohorts

    catalogue, lives, exposure = prepare(options.project / "inbox", options.as_of)
    cohorts = lives.groupby(COHORT)
    sample = sample_cohorts(cohorts.failed.sum(), options.sample, options.seed)

    def analyse_cohort(cohort: tuple[str, str]) -> dict[str, Any]:
        result = analyse(cohorts.get_group(cohort), catalogue.loc[cohort], exposure.loc[cohort[0]])
        return dict(zip(COHORT, cohort, strict=True)) | result

    # The first call pays for lazy imports and pandas' group index, which must not be scaled up.
    analyse_cohort(sample[len(sample) // 2])
    started = time.perf_counter()
    results = [analyse_cohort(cohort) for cohort in sample]
    seconds_per_cohort = (time.perf_counter() - started) / len(sample)
    q_values = stats.false_discovery_control([p_value for result in results for p_value in result.pop("p_values")])
    summary = {
        "cohorts": cohorts.ngroups,
        "seconds_per_cohort": seconds_per_cohort,
        "skipped_seconds": seconds_per_cohort * (cohorts.ngroups - len(sample) - 1),
        "differences_found": int((q_values < 0.05).sum()),
        "sample": results,
    }
    print(json.dumps(summary))


if __name__ == "__main__":
    main()
