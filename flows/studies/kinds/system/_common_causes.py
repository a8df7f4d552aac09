"""What the common causes do to the system."""

from dataclasses import replace

import numpy as np

from failflow.flows.studies.answer import Answer, Listing, number
from failflow.flows.studies.kinds.system._inputs import Case
from failflow.models.unsolvable import Unsolvable
from failflow.wording import listed

_BETAS = (0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5)


def tell_common_causes(case: Case, mission: float, answer: Answer) -> None:
    answer.result["common_causes"] = None
    if not case.causes:
        return

    def failure_at(beta: float) -> float:
        try:
            causes = [replace(cause, beta=beta) for cause in case.causes]
            return case._replace(causes=causes).system().chances([mission])[0][0]
        except Unsolvable:
            return np.nan

    sweep, failure = [failure_at(beta) for beta in _BETAS], answer.result["failure_probability"]
    ratio = failure / sweep[0] if sweep[0] else np.nan
    answer.result["common_causes"] = {
        "groups": [{key: getattr(cause, key) for key in ("name", "beta", "convention")} for cause in case.causes],
        "failure_probability_without": sweep[0],
        "ratio": ratio,
        "sweep": {"beta": _BETAS, "failure_probability": sweep},
    }
    if ratio > 1 + 1e-9:
        answer.sentences.append(f"Common causes make a failure {number(ratio, 3)} times as likely.")
    elif ratio < 1 - 1e-9:
        answer.caveats.append(
            f"Common causes make the system look better: without them it fails with {number(sweep[0])}. "
            "In a series they merge failures; do not count on that."
        )
    for convention in dict.fromkeys(cause.convention for cause in case.causes):
        groups = [f"{own.name} (beta {number(own.beta, 3)})" for own in case.causes if own.convention == convention]
        answer.assumptions.append(
            f"The {convention} convention holds, and is admissible, for {listed(groups)}. "
            "A member's law includes its common cause."
        )
    rows = [
        (number(beta), "not admissible" if np.isnan(chance) else number(chance))
        for beta, chance in zip(_BETAS, sweep, strict=True)
    ]
    answer.tables.append(Listing("With another beta in every group", ("beta", "failure probability"), rows))
