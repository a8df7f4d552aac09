import csv

import numpy as np
import pytest


@pytest.fixture(scope="session")
def published(public_data):
    """Three public sets of lives, as keyword arguments for the estimators."""

    def columns(name):
        with (public_data / name).open() as file:
            rows = list(csv.DictReader(file))
        return {key: np.array([row[key] for row in rows]) for key in rows[0]}

    shock = columns("shock-absorbers/shockabsorber.csv")
    cage = columns("bearing-cage/bearingcage.csv")
    breaker = columns("circuit-breakers/circuit_breaker.csv")
    return {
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
