"""The next-check adviser, against cases worked out separately and against planted faults."""

import math
from dataclasses import replace

import numpy as np
import pytest

from failflow.models.diagnostics import Check, locate_faults
from failflow.models.unsolvable import Unsolvable

RUN = [Check("first", "abce", "failed"), Check("second", "cd", "passed")]
ENOUGH = {"mission_probability": 0.95, "required_probability": 0.95}


def test_suspects_and_useful_checks():
    found = locate_faults(RUN + [Check(covers, covers) for covers in ("ab", "be", "abde", "d")], "e")
    assert (found.decision, found.suspects, found.next_checks) == ("test", tuple("abe"), ())
    assert [check.name for check in found.useful_checks] == ["ab", "be"]


def test_the_risk_of_false_rejection():
    checks = [
        Check("ab", "ab", None, 0.01, 0.3, 0.5),
        Check("be", "be", None, 0.02, 0, 1e-4),
        Check("d", "d", tester_rate=9),
    ]
    found = locate_faults(RUN + checks, "e", time=20)
    assert [check.risk for check in found.useful_checks] == pytest.approx([0.0105994004, 0.02], abs=1e-10)
    assert found.next_checks == ("ab",)
    assert locate_faults(RUN + checks, "e").next_checks == ()


def test_the_chance_of_staying_mixed_follows_from_the_rates_or_the_coverage():
    checks = [Check("all", "abef", "failed"), *(Check(covers, covers, None, 0.01) for covers in ("ab", "ae", "a"))]
    plain = [check.still_mixed for check in locate_faults(checks, "ef").useful_checks]
    assert plain == pytest.approx([0, 1, math.nan], nan_ok=True)
    found = locate_faults(checks, "ef", rates=dict(zip("abef", (1, 2, 3, 4), strict=True)))
    assert (*found.shares, found.useful_checks[2].still_mixed) == pytest.approx((0.1, 0.2, 0.3, 0.4, 0.9))


@pytest.mark.parametrize(
    ("more", "mission", "decision"),
    [
        ([Check("x", "ab", "passed")], ENOUGH, "abort"),
        ([Check("x", "ab", "failed")], ENOUGH, "continue"),
        ([Check("x", "ab", "failed")], {}, "unresolved"),
        ([Check("x", "ab", "failed"), Check("y", "a")], ENOUGH | {"mission_probability": 0.94}, "test"),
        ([], ENOUGH, "unresolved"),
        ([Check("x", "abe", "passed")], ENOUGH, "contradictory"),
        ([Check("x", "a", "failed"), Check("y", "b", "failed")], ENOUGH, "contradictory"),
    ],
)
def test_decisions(more, mission, decision):
    assert locate_faults(RUN + more, "e", **mission).decision == decision


@pytest.mark.parametrize("seed", range(30))
def test_following_the_advice_keeps_a_planted_fault_and_never_continues_with_an_emergency_one(seed):
    random, names = np.random.default_rng(seed), list("abcdefgh")
    fault = names[seed % 8]
    checks = {"all": Check("all", names, "failed")}
    checks |= {str(at): Check(str(at), list(random.choice(names, 3)), None, random.random(), 0) for at in range(6)}

    def results(name, only_run):
        return [name in check.covers for check in checks.values() if check.result or not only_run]

    while True:
        found = locate_faults(list(checks.values()), "abc", **ENOUGH)
        assert set(found.suspects) == {name for name in names if results(name, True) == results(fault, True)}
        assert tuple(name for name in names if results(name, False) == results(fault, False)) in found.groups
        if found.decision != "test":
            break
        check = checks[found.next_checks[0]]
        checks[check.name] = replace(check, result="failed" if fault in check.covers else "passed")
    assert found.decision in ("unresolved", "abort" if fault in "abc" else "continue")


@pytest.mark.parametrize(
    ("checks", "words"),
    [
        (RUN[1:], "none has failed"),
        ([*RUN, Check("x", "a", "ok")], "no result"),
        ([*RUN, Check("x", "a", false_rejection=2)], "no probability"),
        ([*RUN, Check("x", "a", tester_rate=-1)], "tester_rate"),
    ],
)
def test_refusals(checks, words):
    with pytest.raises(Unsolvable, match=words):
        locate_faults(checks, "e")
