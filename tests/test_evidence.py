"""The quick part of the simulations behind docs/evidence.md."""

import pytest
import simulations
from simulations import Finding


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
