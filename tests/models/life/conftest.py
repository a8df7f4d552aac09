import csv
from datetime import date

import numpy as np
import polars as pl
import pytest


def first_breaks(folder):
    """Each pipe's age in years at its first break of 1997 to 2022. Two that broke on the first day are left out."""

    def read(name, column):
        day = pl.col(column).str.head(10).str.to_date("%Y/%m/%d", strict=False)
        return pl.read_csv(folder / name, infer_schema=False).with_columns(day.alias(column))

    start, end, laid = date(1997, 1, 1), date(2023, 1, 1), pl.col("INSTALLATION_DATE")
    pipes = read("Water_Mains.csv", "INSTALLATION_DATE").filter(laid < end).select(laid, ASSETID="WATMAINID")
    breaks = (
        read("Water_Main_Breaks.csv", "INCIDENT_DATE")
        .filter(pl.col("INCIDENT_DATE").is_between(start, end, "left"), BREAK_TYPE="MAIN", STATUS="REPAIR COMPLETED")
        .join(pipes, on="ASSETID")
        .filter(pl.col("INCIDENT_DATE") > laid)
        .group_by("ASSETID")
        .agg(broke=pl.min("INCIDENT_DATE"))
    )
    lives = pipes.join(breaks, on="ASSETID", how="left").select(
        age=(pl.col("broke").fill_null(end) - laid).dt.total_days() / 365.25,
        failed=pl.col("broke").is_not_null(),
        entry_age=(start - laid).dt.total_days().clip(0) / 365.25,
    )
    return {column.name: column.to_numpy() for column in lives.filter(pl.col("age") > pl.col("entry_age"))}


def first_engines(folder):
    last = pl.read_csv(folder / "odometers.csv").group_by("bus").agg(pl.max("odometer"))
    buses = pl.read_csv(folder / "buses.csv").join(last, on="bus")
    replaced = buses["repl1_odometer"].to_numpy()
    return {"age": np.where(replaced > 0, replaced, buses["odometer"]), "failed": replaced > 0}


@pytest.fixture(scope="session")
def published(public_data):
    """Public sets of lives, as keyword arguments for the estimators."""

    def columns(name):
        with (public_data / name).open() as file:
            rows = list(csv.DictReader(file))
        return {key: np.array([row[key] for row in rows]) for key in rows[0]}

    shock = columns("shock-absorbers/shockabsorber.csv")
    cage = columns("bearing-cage/bearingcage.csv")
    breaker = columns("circuit-breakers/circuit_breaker.csv")
    engines = pl.read_csv(public_data / "off-road-engines/OREngines.csv").sort("Time").unique("System", keep="first")
    lasers = (
        pl.read_csv(public_data / "gaas-lasers/gaaslaser.csv", infer_schema_length=None)
        .group_by("unit")
        .agg(slope=pl.col("increase").dot("hours") / pl.col("hours").dot("hours"))
    )
    return {
        "kitchener-water-mains": first_breaks(public_data / "kitchener-water-mains"),
        "madison-buses": first_engines(public_data / "madison-buses"),
        "off-road-engines": {"age": engines["Time"].to_numpy(), "failed": engines["Type"].to_numpy() == -1},
        "gaas-lasers": {"age": 10 / lasers["slope"].to_numpy(), "failed": np.ones(15, bool)},
        "shock-absorbers": {"age": shock["miles"].astype(float), "failed": shock["event"] != "Censored"},
        "bearing-cage": {
            "age": cage["hours"].astype(float),
            "failed": cage["event"] != "Censored",
            "count": cage["count"].astype(int),
        },
        "circuit-breakers": {
            "age": breaker["time"].astype(float),
            "failed": breaker["event"].astype(float),
            "entry_age": breaker["entry"].astype(float),
        },
    }


@pytest.fixture(scope="session")
def simulate():
    """Draws Weibull lives of scale 1 with suspensions, a share of which enter late."""

    def draw(seed, size, shape=2.0, late=0.4):
        random = np.random.default_rng(seed)
        entry_hazard = random.uniform(0, 0.8, size) * (random.random(size) < late)
        life, end = entry_hazard + random.exponential(size=size), entry_hazard + random.uniform(0.05, 2, size)
        return {
            "age": np.minimum(life, end) ** (1 / shape),
            "failed": life <= end,
            "entry_age": entry_hazard ** (1 / shape),
        }

    return draw
