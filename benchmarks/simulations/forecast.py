"""Do forecasts, and the final counts of incomplete months, hold what then happens?"""

from collections.abc import Iterator

import numpy as np
import polars as pl

from failflow.models.forecast import forecast_failures
from simulations import Finding, coverage
from simulations._fleets import KINDS, forecast_fleets

TITLE = "Forecasts"
TRIALS = 2700
QUICK_TRIALS = 90

_NEAR = "Failures in a month, 1 to 3 ahead"
_JUMP = "The months since cannot tell it from chance"


def simulate(random: np.random.Generator, trials: int) -> Iterator[Finding]:
    yield from _fleets(random, trials)
    yield from _series(random, trials // 4)


def _fleets(random: np.random.Generator, cohorts: int) -> Iterator[Finding]:
    forecasts, recent = forecast_fleets(random, cohorts)
    inside = pl.col("actual").is_between("lower", "upper")
    # One month of each cohort, so that the trials are independent.
    turn = pl.col("component").str.extract(r"(\d+)$").cast(pl.Int64) // len(KINDS) % 3

    def covered(rows: pl.DataFrame, *conditions: pl.Expr) -> np.ndarray:
        return rows.filter(pl.col("status") == "ok", *conditions).select(inside).to_series().to_numpy()

    near, expected = pl.col("ahead") == 1 + turn, pl.col("failures")
    samples = {
        "Fleets, all cohorts": pl.lit(True),
        **{f"Fleets, {kind}": pl.col("kind") == kind for kind in KINDS},
        "Fleets 18 months old": pl.col("product") == "young",
        "Fleets, under 2 failures a month": expected < 2,
        "Fleets, 2 to 15 failures a month": expected.is_between(2, 15),
        "Fleets, over 15 failures a month": expected > 15,
    }
    for sample, rows in samples.items():
        yield coverage(_NEAR, sample, covered(forecasts, near, rows))
    for first in (4, 10):
        subject = f"Failures in a month, {first} to {first + 2} ahead"
        yield coverage(subject, "Fleets, all cohorts", covered(forecasts, pl.col("ahead") == first + turn))

    last = (pl.col("month") == pl.col("month").max()) & (pl.col("reported_share") < 0.98)
    final = pl.col("reported_share") * pl.col("actual").mean().over("product", "component")
    for sample, rows in (("under 5", final < 5), ("5 or more", final >= 5)):
        yield coverage("Final count of last month", f"Fleets, {sample} claims due by now", covered(recent, last, rows))


def _series(random: np.random.Generator, trials: int) -> Iterator[Finding]:
    """Monthly counts with no ages to go by. Each sample has its months of history and its true means."""
    month = np.arange(39)
    shape = (trials, len(month))
    season = 1 + 0.6 * np.cos(2 * np.pi * (month + random.integers(12, size=(trials, 1))) / 12)
    samples = {
        "6 months of 2 failures": (6, 2, ""),
        "18 months, rising from 1 to 5": (18, np.maximum(0.25 * month - 3.75, 0), ""),
        "36 months, rising from 2 to 5": (36, 2 + month / 12, ""),
        "36 months, falling from 8 to 4": (36, 8 * np.exp(-month / 50), ""),
        "36 months of 10, seasonal": (36, 10 * season, ""),
        "36 months of 30, good and bad months": (36, random.gamma(5, 6, shape), ""),
        "36 months of 15, wandering by 8% a month": (36, 15 * np.exp(random.normal(0, 0.08, shape).cumsum(axis=1)), ""),
        "36 months of 15, doubled 4 months ago": (36, np.where(month < 32, 15, 30), ""),
        "36 months of 15, doubled 2 months ago": (36, np.where(month < 34, 15, 30), _JUMP),
    }
    failures = np.concatenate([random.poisson(mean, shape) for _, mean, _ in samples.values()])
    exposure = np.repeat([month[:36] >= 36 - months for months, _, _ in samples.values()], trials, axis=0)
    result = forecast_failures(failures[:, :36] * exposure, exposure, np.ones((len(failures), 3)))
    inside = (result.lower <= failures[:, 36:]) & (failures[:, 36:] <= result.upper)
    one_each = inside[np.arange(len(inside)), np.arange(len(inside)) % 3].reshape(len(samples), trials)
    for (sample, (_, _, limit)), covered in zip(samples.items(), one_each, strict=True):
        yield coverage(_NEAR, f"Counts alone: {sample}", covered, limit=limit)
