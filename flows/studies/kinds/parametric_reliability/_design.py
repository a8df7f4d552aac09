"""The design estimate, and the gaps in the list of parameters behind it."""

import math
from typing import Any

from failflow.flows.studies.answer import Answer, Listing, number, typed
from failflow.flows.studies.chances import complement_text
from failflow.flows.studies.kinds.parametric_reliability._records import measured_wear
from failflow.flows.studies.kinds.parametric_reliability._schema import LIMITS, SCATTER, ParameterInput, Study
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import within
from failflow.models.margins import (
    Parameter,
    ParameterMargin,
    ParametricReliability,
    WorstCase,
    parametric_reliability,
    success_run,
)
from failflow.wording import counted, listed

_LEAST = 1e-300  # Smaller tails underflow, and must not read as a certainty.


def add_design(answer: Answer, study: Study, links: Links) -> None:
    given = [_parameter(study, index, links) for index in range(len(study.parameters))]
    limited = [index for index, one in enumerate(study.parameters) if one.given(*LIMITS, "from")]
    found = parametric_reliability(
        [given[index] for index in limited], mission=study.mission, confidence=study.confidence
    )
    margins = dict(zip(limited, found.parameters, strict=True))
    rows = [_row(one, margins.get(index)) for index, one in enumerate(study.parameters)]
    rows.sort(key=_rank)
    guarded = {study.parameters[index].guards for index in limited}
    unguarded = [cause for cause in dict.fromkeys(study.causes) if cause not in guarded]
    unlimited = [row["name"] for row in rows if row["status"] == "no-limit"]
    crossing = [row["name"] for row in rows if row["status"] == "beyond-limits"]
    sampled = sum(not math.isnan(own.failure_bound) for own in found.parameters)
    failure, is_told = found.failure_probability, not math.isnan(found.failure_probability)

    answer.result.update(
        {name: value for name, value in vars(found).items() if name != "parameters"},
        weakest=rows[0]["name"] if is_told or crossing else None,
        trials_to_show=success_run(failure, study.confidence) if failure < 1 else None,
        parameters=rows,
        unguarded_causes=unguarded,
    )
    if crossing:
        answer.sentences.append(
            f"The design fails in the worst case, which crosses a limit of {listed(crossing)}. "
            "No reliability can be told, because a worst case has no probability."
        )
    elif not is_told:
        answer.sentences.append(
            "Every worst case lies within its limits. That is a margin by design, and no measured probability."
            if limited
            else "No reliability can be told, because no parameter has a limit."
        )
    else:
        _tell_estimate(answer, study, found, rows, sampled)
    if study.target and is_told:
        _judge(answer, study.target, found, is_sampled=sampled > 0)
    if gaps := [counted(len(own), noun) for own, noun in ((unguarded, "cause"), (unlimited, "parameter")) if own]:
        answer.sentences.append(f"The review is incomplete: it leaves out {' and '.join(gaps)}.")
    answer.caveats.extend(
        f"{text}: {listed(names, 20)}."
        for text, names in (("No parameter with a limit guards", unguarded), ("These have no limit", unlimited))
        if names
    )
    answer.tables.append(_listing(rows, has_bounds=sampled > 0))
    answer.caveats.append("Only the listed parameters count. Unlisted causes and faults of manufacture may dominate.")


def _parameter(study: Study, index: int, links: Links) -> Parameter | WorstCase:
    one = study.parameters[index]
    with within("parameters", index):
        if one.cohort and study.mission:
            return measured_wear(links, ("parameters", index, "from"), one.cohort, one.upper_limit, study.mission)
        values = {name: getattr(one, name) for name in one.given(*LIMITS, *SCATTER, "least", "greatest")}
        return WorstCase(**values) if one.mean is None else Parameter(**values)


def _row(one: ParameterInput, own: ParameterMargin | None) -> dict[str, Any]:
    if own is None:
        status, own = "no-limit", ParameterMargin(math.inf, math.inf)
    elif one.least is None:
        status = "estimated"
    else:
        least = min(own.lower_margin, own.upper_margin)
        status = "within-limits" if least > 0 else "on-limit" if least == 0 else "beyond-limits"
    return {
        "name": one.name,
        "guards": one.guards,
        "status": status,
        "reliability": 1 - own.failure_probability,
    } | vars(own)


def _rank(row: dict[str, Any]) -> tuple[float, ...]:
    order = ("beyond-limits", "estimated", "on-limit", "within-limits", "no-limit").index(row["status"])
    if row["status"] != "estimated":
        return (order,)
    return order, -row["failure_probability"], min(row["lower_margin"], row["upper_margin"])


def _tell_estimate(
    answer: Answer, study: Study, found: ParametricReliability, rows: list[dict[str, Any]], sampled: int
) -> None:
    estimated = sum(row["status"] == "estimated" for row in rows)
    first = f"The design estimate of reliability is {_reliability(found.failure_probability)}"
    if sampled:
        answer.result["level"] = study.confidence
        least = complement_text(max(found.failure_bound, _LEAST), 4)
        first += f"; with {100 * study.confidence:g}% confidence it is at least {least}"
        answer.assumptions.append(
            "Confidence bounds are one-sided. That of the whole design holds under any dependence, and is cautious."
        )
    answer.sentences.append(f"{first}.")
    if estimated > 1:
        chance = _chance(rows[0]["failure_probability"])
        answer.sentences.append(f"The weakest parameter is {rows[0]['name']}, whose chance of failing is {chance}.")
        answer.assumptions.append(
            "The parameters are independent. Under any dependence the estimate lies between "
            f"{_reliability(found.greatest_failure_probability)} and {_reliability(found.least_failure_probability)}."
        )
    if any(one.mean is not None for one in study.parameters):
        answer.assumptions.append("Typed parameters are normal, also far into the tails, where no sample can show it.")
    if exact := estimated - sampled:
        answer.assumptions.append(
            f"Mean and deviation count as exact for {counted(exact, 'parameter')} with no sample_size."
        )
    if study.mission and any(one.drift or one.drift_deviation for one in study.parameters):
        answer.assumptions.append(
            f"Drift is steady over the mission of {typed(study.mission, study.usage_unit or '')}."
        )
    if any(row["status"] in ("within-limits", "on-limit") for row in rows):
        answer.assumptions.append("A worst case within its limits is taken never to fail.")
    if math.isfinite(trials := answer.result["trials_to_show"] or math.inf):
        answer.caveats.append(
            f"An estimate is no demonstration. To show it with {100 * study.confidence:g}% confidence would take "
            f"a run of {number(trials)} without a failure."
        )


def _judge(answer: Answer, target: float, found: ParametricReliability, *, is_sampled: bool) -> None:
    meets, is_safe = (chance < 1 - target for chance in (found.failure_probability, found.failure_bound))
    answer.result.update(estimate_meets_target=meets, bound_meets_target=is_safe)
    if is_sampled:
        doubt = ", and so does its bound" if is_safe else ", but its bound does not" * meets
    else:
        doubt = ", but may miss it if the parameters are dependent" * (meets and not is_safe)
    answer.sentences.append(f"The estimate {'meets' if meets else 'misses'} the target of {target!r}{doubt}.")


def _listing(rows: list[dict[str, Any]], *, has_bounds: bool) -> Listing:
    def margin(row: dict[str, Any], side: str) -> str:
        unit = " deviations" * (row["status"] == "estimated")
        return f"{number(row[side], 3)}{unit}" if math.isfinite(row[side]) else ""

    headings = ("parameter", "lower margin", "upper margin", "chance of failing", *["at most"] * has_bounds)
    cells = [
        (
            row["name"],
            margin(row, "lower_margin"),
            margin(row, "upper_margin"),
            _chance(row["failure_probability"]) or row["status"].replace("-", " "),
            _chance(row["failure_bound"]),
        )[: len(headings)]
        for row in rows
    ]
    return Listing("Parameters, weakest first", headings, cells)


def _chance(chance: float) -> str:
    return "" if math.isnan(chance) else f"under {_LEAST}" if chance < _LEAST else number(chance)


def _reliability(failure: float) -> str:
    return f"over 1 - {_LEAST}" if failure < _LEAST else complement_text(failure, 4)
