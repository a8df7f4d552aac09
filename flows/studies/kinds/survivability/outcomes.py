"""The figures of each layout in a survivability study."""

import math
from dataclasses import dataclass
from fractions import Fraction

from failflow.flows.studies.answer import Figure, ranged
from failflow.flows.studies.kinds.survivability.schema import Study
from failflow.flows.studies.refusal import Refusal
from failflow.flows.studies.stored_lives import Life
from failflow.models.life import Law
from failflow.models.survivability import RedundancyVector, Survival, survive_hits
from failflow.models.unsolvable import Unsolvable

_LONGEST_CURVE = 300  # Unless the study asks about more hits.


@dataclass(frozen=True)
class Outcome:
    """``chances`` holds the reliability and the failure probability without hits, if the study asks for them."""

    name: str
    vector: RedundancyVector
    with_repeats: Survival
    without_repeats: Survival
    chances: dict[str, Figure]

    @property
    def rules(self) -> dict[str, Survival]:
        return {"with repeats": self.with_repeats, "without repeats": self.without_repeats}


def outcomes(study: Study, life: Life | None) -> list[Outcome]:
    vectors = {name: layout.vector(place) for place, (name, layout) in study.layouts.items()}
    enough = max(_hits_to_destroy(vector, study) for vector in vectors.values())
    hits = max(study.hits, min(3 * enough, _LONGEST_CURVE))
    found = []
    for name, vector in vectors.items():
        try:
            repeated, single = (
                survive_hits(vector, hits, per_hit=study.per_hit, resilience=study.resilience, repeats=repeats)
                for repeats in (True, False)
            )
        except Unsolvable as error:
            cause = error.cause + f", for {name!r}" * bool(study.compare)
            raise Refusal(error.argument, cause, error.remedy, "unsolvable") from None
        found.append(Outcome(name, vector, repeated, single, _chances(vector, study, life)))
    return found


def _hits_to_destroy(vector: RedundancyVector, study: Study) -> int:
    """The fewest hits that can destroy all elements."""
    return math.ceil(vector.size * (study.resilience + 1) / study.per_hit)


def _chances(vector: RedundancyVector, study: Study, life: Life | None) -> dict[str, Figure]:
    def figures(failed: float, working: float) -> dict[str, float]:
        failure, reliability = vector.chances(failed, working)
        return {"reliability": reliability, "failure_probability": failure}

    def by_law(law: Law) -> dict[str, float]:
        hazard = float(law.cumulative_hazard([study.mission or 0])[0])
        return figures(-math.expm1(-hazard), math.exp(-hazard))

    if life:
        return ranged(by_law, life)
    if (given := study.reliability or study.failure_probability) is None:
        return {}
    # From the digits as typed: the nearest double to 0.999999999999 is off by 1e-4 of its distance from 1.
    rest = float(1 - Fraction(str(given)))
    return ranged(lambda: figures(rest, given) if study.reliability else figures(given, rest))
