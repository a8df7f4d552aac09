"""The life that a share of items reaches, from a test with few failures or none (Mikhailov, 2019)."""

import math
from dataclasses import dataclass

from scipy import special

from failflow.models.demonstration._outcomes import (
    chance_for,
    hazard_of,
    require_confidence,
    require_share,
    require_whole,
)
from failflow.models.unsolvable import Unsolvable, require_positive


@dataclass(frozen=True)
class PercentileLife:
    """Each bound is one-sided. ``scale`` is the law's, which at shape 1 is the mean life.

    ``survival`` is the share that outlasts the test's duration. It rests on no law, and is NaN without ``items``.
    The last three are the paper's comparators: lives from the total exposure, NaN without it or at another shape.
    """

    life: float
    life_lower: float
    life_upper: float
    scale: float
    survival: float
    survival_lower: float
    survival_upper: float
    by_failures: float
    by_failures_plus_one: float
    by_chi_square: float


def percentile_life(
    surviving_share: float,
    confidence: float,
    *,
    failures: int,
    items: int | None = None,
    duration: float | None = None,
    exposure: float | None = None,
    withdrawn: int = 0,
    shape: float = 1.0,
) -> PercentileLife:
    """Estimate the age that ``surviving_share`` of items reach, under a Weibull law of known ``shape``.

    Either ``items`` each ran to failure or to ``duration``, or the test had a total ``exposure``. The estimate is the
    lower bound at confidence 0.5. ``withdrawn`` counts further items that left early without failing: the estimate
    and the lower bound leave them out, and the upper bound takes them as survivors, so both bounds stay safe.

    >>> found = percentile_life(0.9, 0.9, failures=0, items=1, duration=10_000)
    >>> round(found.life), round(found.life_lower)
    (1520, 458)
    """
    require_share(surviving_share=surviving_share)
    require_confidence(confidence)
    require_whole(0, failures=failures, withdrawn=withdrawn)
    if not 0.2 <= shape <= 200:
        raise Unsolvable("shape", f"{shape:g} is not allowed", "Give a Weibull shape from 0.2 to 200.")
    if exposure is not None:
        require_positive(exposure=exposure)
    if items is not None and duration is not None:
        _require_test(items, failures, withdrawn, duration, exposure)
        chances = [
            chance_for(failures, items, "binomial", 0.5),
            chance_for(failures, items, "binomial", 1 - confidence),
            chance_for(failures - 1, items + withdrawn, "binomial", confidence),
        ]
        span, hazards = duration, [hazard_of(chance) for chance in chances]
    elif items is None and exposure is not None:
        if shape != 1:
            raise Unsolvable("shape", "a total exposure says nothing of the ages", "Give items and duration instead.")
        span, chances = exposure, [math.nan] * 3
        hazards = [
            *special.gammaincinv(failures + 1, [0.5, confidence]).tolist(),
            float(special.gammainccinv(failures, confidence)) if failures else 0,
        ]
    else:
        raise Unsolvable("duration", "the test's length is missing", "Give items and duration, or else exposure.")

    allowed = -math.log(surviving_share)
    life, lower, upper = (span * (allowed / hazard) ** (1 / shape) if hazard else math.inf for hazard in hazards)
    total = exposure * allowed if exposure and shape == 1 else math.nan
    return PercentileLife(
        life=life,
        life_lower=lower,
        life_upper=upper,
        scale=span / hazards[0] ** (1 / shape),
        survival=1 - chances[0],
        survival_lower=1 - chances[1],
        survival_upper=1 - chances[2],
        by_failures=total / failures if failures else math.nan,
        by_failures_plus_one=total / (failures + 1),
        by_chi_square=total / float(special.gammaincinv(failures + 0.5, confidence)),
    )


def _require_test(items: int, failures: int, withdrawn: int, duration: float, exposure: float | None) -> None:
    require_whole(1, items=items)
    require_positive(duration=duration)
    if failures > items:
        remedy = "Correct the counts. If failed items were replaced, give exposure in place of items."
        raise Unsolvable("failures", f"{failures:,} of {items:,} items cannot fail", remedy)
    if failures == items:
        remedy = "Count the failures up to a shorter duration, or fit a law to their ages."
        raise Unsolvable("failures", "every item failed, so the counts give no estimate", remedy)
    least, most = (items - failures) * duration, (items + withdrawn) * duration
    if exposure is not None and not least * (1 - 1e-9) <= exposure <= most * (1 + 1e-9):
        cause = f"these items can only have run from {least:g} to {most:g} in all"
        raise Unsolvable("exposure", cause, "Correct it. If their durations differ, leave out items.")
