import csv

import numpy as np
import pytest

from failflow.models.repair import failure_histories


@pytest.fixture(scope="session")
def read(public_data):
    def rows(name):
        with (public_data / name).open(encoding="utf-8") as file:
            return list(csv.reader(file))[1:]

    return rows


@pytest.fixture(scope="session")
def from_lists():
    """Make histories from (exit age, failure ages) pairs."""

    def histories(units, **options):
        failures = [(number, age) for number, (_, ages) in enumerate(units) for age in ages]
        return failure_histories(
            [end for end, _ in units], [unit for unit, _ in failures], [age for _, age in failures], **options
        )

    return histories


@pytest.fixture(scope="session")
def recurrences(read):
    """Read a file of unit, age and event as (exit age, failure ages) pairs."""

    def units(name):
        rows = [(unit, float(age), event.lower()) for unit, age, event in read(name)]
        return [
            (end, [age for other, age, event in rows if other == unit and event in ("replacement", "report")])
            for unit, end, event in rows
            if event == "end"
        ]

    return units


@pytest.fixture
def untidy():
    """Arguments for three groups in no order, with ties, late entries and units of several items."""
    random = np.random.default_rng(3)
    entry = random.integers(1, 12, 60) * (random.random(60) < 0.5)
    leaves = entry + random.integers(1, 15, 60)
    unit = random.choice(60, 150, p=random.dirichlet(np.ones(60)))
    return {
        "exit_age": leaves * 1.0,
        "failure_history": unit,
        "failure_age": random.integers(entry[unit] + 1, leaves[unit] + 1) * 1.0,
        "entry_age": entry * 1.0,
        "items": random.integers(1, 4, 60),
        "group": random.integers(3, size=60),
    }
