"""Test a new product's sample against each candidate, and pool those that pass (Belousova 2023, chapter 3)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from failflow.models.analogues._power import TESTS
from failflow.models.analogues._samples import Counts, Lives, PooledEstimate, Values
from failflow.models.arrays import Floats, Strings
from failflow.models.compare import holm_p_values
from failflow.models.unsolvable import Unsolvable

Sample = TypeVar("Sample", Values, Lives, Counts)
MOST_CANDIDATES = 50
USELESS_RATIO = 100.0


@dataclass(frozen=True)
class Analogues:
    """Arrays have a value for each candidate. A verdict is ``analogue``, ``differs`` or ``cannot-tell``.

    ``ratio`` is the new product's geometric mean, hazard or rate over the candidate's. A true ratio of
    ``detectable_ratio``, or its inverse, would be found four times in five; a smaller one may well have been missed.
    ``own`` is the estimate from the new product alone, and ``pooled`` that with its analogues.
    """

    verdict: Strings
    p_value: Floats
    adjusted_p_value: Floats
    ratio: Floats
    ratio_lower: Floats
    ratio_upper: Floats
    detectable_ratio: Floats
    own: PooledEstimate
    pooled: PooledEstimate


def select_analogues(
    sample: Sample,
    candidates: Sequence[Sample],
    *,
    test: str = "cucconi",
    significance: float = 0.05,
    adjust: bool = True,
    tolerable_ratio: float = USELESS_RATIO,
    level: float = 0.9,
) -> Analogues:
    """A candidate differs where its p-value, after Holm's adjustment, is at most ``significance``.

    It is an analogue only if the test could have found a ratio of ``tolerable_ratio``. ``test`` applies to `Values`.
    """
    if not 1 <= len(candidates) <= MOST_CANDIDATES:
        raise Unsolvable("candidates", f"there are {len(candidates)}", f"Give 1 to {MOST_CANDIDATES}.")
    if test not in TESTS:
        raise Unsolvable("test", f"{test!r} is unknown", f"Use one of {', '.join(TESTS)}.")
    risk = significance / len(candidates) if adjust else significance
    p_value, ratio, lower, upper, detectable = np.array(
        [sample.against(candidate, test=test, risk=risk, level=level) for candidate in candidates]
    ).T
    adjusted = holm_p_values(p_value) if adjust else p_value
    is_blind = np.isnan(p_value) | ~(detectable <= tolerable_ratio)
    verdict = np.select([adjusted <= significance, is_blind], ["differs", "cannot-tell"], "analogue")
    lenders = [sample] + [candidates[index] for index in np.flatnonzero(verdict == "analogue").tolist()]
    own, pooled = sample.estimate([sample], level), sample.estimate(lenders, level)
    return Analogues(verdict, p_value, adjusted, ratio, lower, upper, detectable, own, pooled)
