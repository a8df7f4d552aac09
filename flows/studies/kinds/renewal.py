"""Expected failures of an item that is repaired or replaced each time."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from failflow.flows.studies.answer import Answer, Curve, Listing, fields_of, number, ranged, typed
from failflow.flows.studies.inputs import (
    TYPED,
    Amount,
    BaseStudy,
    Count,
    LawInput,
    Model,
    NumberInput,
    NumberOrLink,
    Paths,
    Positive,
    Whole,
)
from failflow.flows.studies.laws import beyond_data
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import within
from failflow.flows.studies.repairs import Repair, effect_of_repair, repair_of
from failflow.models.life import Law
from failflow.models.renewal import Renewal, renewal_curve

SUBJECT = "Maintenance"
QUESTION = "How many failures will an item have by some age, when repairs are imperfect?"
KEYS = {"ages": "horizon"}
_POINTS = 40
_PATHS_FOR_RANGES = 10_000


class Study(BaseStudy):
    life: LawInput
    horizon: Positive
    model: Model = "kijima-1"
    q: NumberOrLink = NumberInput.model_validate({TYPED: 0.0})
    items: Count = 1
    compare_q: Annotated[list[Amount], Field(max_length=10)] = []
    tolerance: Annotated[float, Field(ge=1e-8, le=1e-2)] = 1e-4
    paths: Paths = 200_000
    seed: Whole = 0


def solve(study: Study, links: Links) -> Answer:
    repair = repair_of(links, study.life, study.q, study.model)
    (law, q), ages, unit = repair.value, study.horizon * np.arange(1, _POINTS + 1) / _POINTS, links.unit

    def curve(law: Law, q: float, at: Any = ages, *, is_rough: bool = False) -> Renewal:
        paths = min(study.paths, _PATHS_FOR_RANGES) if is_rough else study.paths
        tolerance = 1e-3 if is_rough else study.tolerance
        return renewal_curve(law, at, q=q, model=study.model, tolerance=tolerance, paths=paths, seed=study.seed)

    def figures(found: Renewal) -> dict[str, Any]:
        return {"expected_failures": found.expected_failures, "intensity": found.intensity}

    best = curve(law, q)
    curves = ranged(
        lambda *values: figures(curve(*Repair.of(*values), is_rough=True)), *repair.inputs, best=figures(best)
    )
    last = {name: figure[-1] for name, figure in curves.items()}
    last["fleet_failures"] = last["expected_failures"].mapped(lambda failures: failures * study.items)
    others = []
    for index, other in enumerate(study.compare_q):
        with within("compare_q", index):
            found = curve(law, other, study.horizon)
        others.append({"q": other, "expected_failures": found.expected_failures[0], "intensity": found.intensity[0]})

    per = f"per {unit.removesuffix('s') or 'unit of age'}"
    sentences = [
        f"One item is expected to fail {last['expected_failures'].told('times', digits=5)} by age "
        f"{typed(study.horizon, unit)}. It then fails at {last['intensity'].told(per)}."
    ]
    if study.items > 1:
        sentences.append(f"For {study.items:,} such items that is {last['fleet_failures'].told('failures')}.")
    tables = [
        Listing(
            "By age",
            (f"age {unit}".strip(), "expected failures", "intensity"),
            [(number(ages[at], 6), *(figure[at].told() for figure in curves.values())) for at in range(7, _POINTS, 8)],
        )
    ]
    if others:
        rows = [[number(value) for value in other.values()] for other in others]
        tables.append(Listing("At the horizon, with another q", ("q", "expected failures", "intensity"), rows))
    return Answer(
        sentences,
        {
            **fields_of(last),
            "horizon": study.horizon,
            "model": study.model,
            "q": q,
            "method": best.method,
            "expected_failures_error": best.expected_failures_error[-1],
            "intensity_error": best.intensity_error[-1],
            "curve": {"age": ages, **fields_of(curves)},
            "other_q": others,
        },
        tables,
        [
            Curve(
                "Expected failures of one item",
                f"age, {unit}" if unit else "age",
                "failures",
                ages,
                {"expected": curves["expected_failures"]},
            )
        ],
        [f"The item starts new, and repairs take no time. {effect_of_repair(q, study.model)}", _accuracy(best, study)],
        [*_oddities(law, q, study), *beyond_data("The horizon", study.horizon if q else 0, repair.last_age, unit)],
    )


def _accuracy(found: Renewal, study: Study) -> str:
    error = f"{found.expected_failures_error[-1]:.1g}"
    if found.method == "simulation":
        return f"Simulated with {found.size:,} paths and seed {study.seed}; the standard error is {error} failures."
    if found.method == "closed-form":
        return "The count is the law's cumulative hazard, which is exact."
    return f"Solved by the integral equation on {found.size:,} cells; the numerical error is about {error} failures."


def _oddities(law: Law, q: float, study: Study) -> list[str]:
    found = ["This is the mean count. A real count scatters around it, beyond any range given."] * (study.items > 1)
    if law.is_weibull and law.shape < 1 and q:
        found.append("With a shape below 1 old parts fail less, so a worse repair gives fewer failures.")
    if study.model == "kijima-2" and q > 1 and law.is_weibull and law.shape > 1:
        found.append(
            "Under model II with q above 1 an item can fail without end, so the exact mean is infinite. "
            "No simulated path did so within the horizon; the figure is for items that do not."
        )
    return found
