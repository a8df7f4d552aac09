"""The quick part of the simulations behind docs/evidence.md."""

import advice
import numpy as np
import pytest
import simulations
from simulations import Finding
from simulations._advised import advised_fleet


@pytest.mark.parametrize("name", simulations.names())
def test_intervals_cover_and_tests_hold_their_level(name):
    findings = simulations.findings(name, quick=True)
    assert findings
    assert [finding for finding in findings if not finding.holds and not finding.limit] == []


@pytest.mark.parametrize(
    ("kind", "stated", "hits", "holds"),
    [
        ("coverage", 0.9, 900, True),
        ("coverage", 0.9, 800, False),
        ("level", 0.05, 50, True),
        ("level", 0.05, 110, False),
    ],
)
def test_a_method_that_errs_twice_as_often_as_it_states_is_caught(kind, stated, hits, holds):
    assert Finding(kind, "", "", stated, hits, 1000).holds == holds


def test_following_the_advice_costs_less_than_today_and_little_more_than_the_optimum():
    cohorts, _ = advised_fleet(np.random.default_rng(2), 30, ("weibull",))
    *_, (_, _, costs) = advice.compare(cohorts)
    assert costs["optimum"] - 0.01 < costs["advice"] < costs["optimum"] + 0.02 < min(costs["today"], 1) - 0.05
