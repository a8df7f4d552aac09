"""Values of Romanov and Streltsov (2018), recomputed where the print errs."""

from dataclasses import replace

import pytest

from failflow.models.recovery import Component, improvement_gains, recovery_index
from failflow.models.unsolvable import Unsolvable

BASE = Component(life_share=0.3, replacement_factor=0.8, fitting_cost=0.5)
RECONDITIONED = {"maintainability": 0.5, "storability": 0.8, "reconditioning_cost": 0.5}
STRENGTHENED = {"maintainability": 1, "storability": 0.9, "reconditioning_cost": 0.65, "reconditioned_factor": 1.5}


@pytest.mark.parametrize(
    ("changes", "index"),
    [
        ({}, 0.145243),
        ({"life_share": 0.4}, 0.240418),
        ({"life_share": 0.5}, 0.340851),
        ({"life_share": 0.55}, 0.393964),
        ({"replacement_factor": 0.95}, 0.206965),
        ({"fitting_cost": 0.2}, 0.175192),
        (RECONDITIONED, 0.163925),
        (RECONDITIONED | {"maintainability": 1}, 0.188123),
        (RECONDITIONED | {"storability": 0.95}, 0.167976),
        (RECONDITIONED | {"reconditioning_cost": 0.2}, 0.177634),
        (RECONDITIONED | {"reconditioned_factor": 1.4}, 0.176930),
        (RECONDITIONED | {"reconditioned_factor": 2.2}, 0.190682),
        ({"fitting_cost": 0.25}, 0.169372),
        ({"life_share": 0.4, "fitting_cost": 0.2}, 0.283484),
        (RECONDITIONED | {"fitting_cost": 0.25, "storability": 0.85}, 0.197220),
        (STRENGTHENED | {"fitting_cost": 0.25}, 0.277083),
        (STRENGTHENED | {"life_share": 0.4, "fitting_cost": 0.2}, 0.429745),
        ({"life_share": 0.25, "replacement_factor": 1}, 2 / 11),
        ({"life_share": 0.25, "replacement_factor": 1 - 1e-13}, 2 / 11),
        ({"life_share": 1.2}, 1),
    ],
)
def test_the_index(changes, index):
    assert recovery_index(replace(BASE, **changes)).index == pytest.approx(index, abs=1e-6)


def test_derived_shares_and_counts():
    found = recovery_index(
        replace(BASE, fitting_cost=0.25, reconditioning_cost=0.5, reconditionings=2, recoverable_share=0.9)
    )
    names = ("replacements", "maintainability", "storability", "longevity", "reconditioned_parts", "new_parts", "index")
    expected = [3.923343, 0.617143, 0.855, 0.66936, 2.070180, 1.853163, 0.205377]
    assert [getattr(found, name) for name in names] == pytest.approx(expected, abs=1e-6)


def test_the_break_even_and_the_needed_factor_do_what_they_say():
    part = replace(BASE, reconditioning_cost=0.4, reconditionings=2)
    found = recovery_index(part)
    even = recovery_index(replace(part, reconditioned_factor=found.break_even_factor))
    assert even.cost == pytest.approx(even.cost_if_new)
    assert recovery_index(replace(part, reconditioned_factor=found.factor_needed)).new_parts == pytest.approx(
        0, abs=1e-12
    )
    assert recovery_index(replace(part, reconditionings=50)).new_parts == 0


def test_improvements_are_ranked():
    gains = improvement_gains(BASE, {"fitting_cost": 0.2, "life_share": 0.55, "replacement_factor": 0.95})
    assert list(gains) == ["life_share", "replacement_factor", "fitting_cost"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"replacement_factor": 0.7}, "never add up"), ({"maintainability": 1, "reconditionings": 1}, "given too")],
)
def test_refusals(changes, cause):
    with pytest.raises(Unsolvable, match=cause):
        recovery_index(replace(BASE, **changes))
