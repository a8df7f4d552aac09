"""Whether a small sample may be treated as normal."""

from dataclasses import asdict
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from failflow.flows.studies.answer import Answer, Listing, number
from failflow.flows.studies.demonstrating import amount_text, exact_percent
from failflow.flows.studies.inputs import BaseStudy, Count, Link, Name, Number, Table, Whole
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import Refusal, within
from failflow.models.normality import Normality, Voter, check_normality, panel_errors
from failflow.reports.figures import percent
from failflow.settings import AnyCase
from failflow.wording import counted

SUBJECT = "Demonstration"
QUESTION = "May this sample be treated as normal?"
_LEAST, _MOST = 6, 5_000
# The view of each column, and its values from the latest back.
_COLUMNS = {
    "repair_hours": ("failures", "repair_hours", "order by failure_date desc, unit_id, value"),
    "cost": ("failures", "cost", "order by failure_date desc, unit_id, value"),
    "forecast_error": (
        "forecast_scores",
        "error",
        "and months_ahead = 1 and not is_replay "
        "qualify row_number() over (partition by month order by as_of) = 1 order by month desc",
    ),
}
_LABELS = {
    "chi-square": "chi-square",
    "shapiro-wilk": "Shapiro-Wilk, n × W",
    "cramer-von-mises": "Cramér-von Mises variant",
    "range": "range / deviation (no vote)",
}


class Records(Link):
    column: Name
    latest: Annotated[Count, Field(ge=_LEAST, le=_MOST)] | None = None


class Panel(Table):
    tests: Count
    error: Number
    correlation: Number


class Study(BaseStudy):
    sample: list[Number] | None = None
    records: Records | None = None
    logarithm: bool = False
    false_alarm: Number
    alternative: Annotated[Literal["uniform", "laplace", "exponential", "log-weibull"], AnyCase] = "uniform"
    calibration: Annotated[Literal["equal-error", "false-alarm"], AnyCase] = "equal-error"
    draws: Count | None = None
    seed: Whole = 0
    panel: Panel | None = None

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if len(self.given("sample", "records")) != 1:
            raise Refusal("sample", "the study needs either sample or records", "Give one of the two.")
        if self.records and self.records.column not in _COLUMNS:
            remedy = f"Use {', '.join(_COLUMNS)}. Lives are censored, so see the tests of fit in life_fits."
            raise Refusal("records.column", f"{self.records.column!r} is no complete sample in the records", remedy)
        if self.logarithm and self.records and self.records.column == "forecast_error":
            raise Refusal("logarithm", "forecast errors may be negative", "Remove it.")
        for index, value in enumerate(self.sample or ()):
            if self.logarithm and value <= 0:
                raise Refusal(("sample", index), f"{value:g} has no logarithm", "Correct it, or remove logarithm.")
        return self


def solve(study: Study, links: Links) -> Answer:
    with within("panel"):
        panel = study.panel and panel_errors(**study.panel.model_dump())
    values = _recorded(study.records, study.logarithm, links) if study.records else study.sample or []
    with within(keys={"sample": "records"} if study.records else None):
        found = check_normality(
            np.log(values) if study.logarithm else values,
            study.false_alarm,
            alternative=study.alternative,
            calibration=study.calibration,
            draws=study.draws,
            seed=study.seed,
        )
    rows = [_row(voter, found, study.alternative) for voter in found.voters]
    rows += [
        (
            "majority",
            "",
            "",
            found.vote.replace("-", " "),
            _error(found.vote_false_alarm, found),
            _error(found.vote_miss, found),
        ),
        (
            f"all three ({percent(found.undecided)} undecided)",
            *[""] * 3,
            _error(found.unanimous_false_alarm, found),
            _error(found.unanimous_miss, found),
        ),
        _row(found.range_test, found, study.alternative),
    ]
    headings = ("test", "statistic", "rejects", "says", "false alarms", "misses")
    tables = [Listing(f"The vote: normal or {study.alternative}", headings, rows)]
    if panel and study.panel:
        errors = {
            "the majority is wrong": panel.majority_error,
            "all are wrong": panel.all_wrong,
            "the majority is wrong, with ever more tests": panel.majority_limit,
        }
        title = f"A panel of {counted(study.panel.tests, 'test')}"
        tables.append(
            Listing(title, ("event", "probability"), [(name, number(own, 3)) for name, own in errors.items()])
        )
    assumptions = [
        "The values are independent, and the sample is complete: none is censored or cut off.",
        f"Thresholds come from {found.draws:,} simulated samples of each law, with seed {study.seed}, and the error "
        f"rates from as many more. Each rate is within {number(100 * found.margin, 2)} points, with 95% confidence.",
    ]
    result = asdict(found) | {"panel": panel and asdict(panel)}
    return Answer(_sentences(study, found), result, tables, [], assumptions, _caveats(study, found))


def _recorded(records: Records, logarithm: bool, links: Links) -> list[float]:
    cohort = links.cohort("records", records.cohort, has_usage=False)
    view, column, rest = _COLUMNS[records.column]
    query = f"select {column} as value from {view} where product = ? and component = ? and {column} is not null {rest}"
    values = [row["value"] for row in links.rows(query, cohort["product"], cohort["component"])]
    if logarithm and (lost := sum(value <= 0 for value in values)):
        links.caveats.append(f"Left out, for lack of a logarithm: {counted(lost, 'value')} of 0 or less.")
        values = [value for value in values if value > 0]
    values = values[: records.latest]
    if not _LEAST <= len(values) <= _MOST:
        cause = f"{cohort['name']} has {counted(len(values), 'value')} of {records.column}"
        remedy = f"The test needs {_LEAST}." if len(values) < _LEAST else f"Set latest, to {_MOST:,} at most."
        raise Refusal("records", cause, remedy, "no-estimate")
    description = f"{'the latest ' * bool(records.latest)}{len(values):,} values of {records.column}"
    links.note_records("records", cohort, view, description, len(values))
    return values


def _error(share: float, found: Normality) -> str:
    """No error in so many draws bounds the rate at 3 / draws, with 95% confidence."""
    return percent(share) if share else f"under {percent(3 / found.draws)}"


def _row(voter: Voter, found: Normality, alternative: str) -> tuple[str, ...]:
    return (
        _LABELS[voter.name],
        number(voter.statistic),
        f"{'above' if voter.rejects_above else 'below'} {number(voter.threshold)}",
        alternative if voter.rejects else "normal",
        _error(voter.false_alarm, found),
        _error(voter.miss, found),
    )


def _sentences(study: Study, found: Normality) -> list[str]:
    subject = f"the {found.size:,} {'logarithms' if study.logarithm else 'values'}"
    # Far in the tail, the approximation gives digits that mean nothing.
    p_value = "p < 0.0001" if found.p_value < 1e-4 else f"p = {amount_text(found.p_value, study.false_alarm)}"
    test = f"at the {exact_percent(study.false_alarm)} level (Shapiro-Wilk W = {number(found.statistic)}, {p_value})"
    sentences = [
        {
            "rejected": f"No: {subject} depart from a normal law {test}.",
            "cannot-tell": f"Cannot tell: {subject} depart from a normal law {test}, but ties alone could do that.",
            "not-rejected": f"Nothing shows that {subject} depart from a normal law {test}. That is no proof: at this "
            f"size the test misses {_error(1 - found.power, found)} of {study.alternative} samples.",
        }[found.verdict]
    ]
    if not found.has_heavy_ties:
        sentences.append(
            f"Made to choose between normal and {study.alternative}, the vote of three tests picks {found.vote}; "
            f"it is wrong for {_error(found.vote_false_alarm, found)} of normal samples "
            f"and {_error(found.vote_miss, found)} of {study.alternative} ones."
        )
    return sentences


def _caveats(study: Study, found: Normality) -> list[str]:
    caveats = []
    if found.has_heavy_ties:
        caveats.append("Many values are tied, so the vote is withheld and p is too small. Use unrounded values.")
    elif study.calibration == "equal-error":
        caveats.append(
            f"The vote is no significance test. It calls a sample of any third law normal or {study.alternative}."
        )
    if found.verdict == "rejected" and found.size > 300:
        caveats.append("With so many values, even a departure too small to matter is shown.")
    return [*caveats, "No test of a sample vouches for the tails beyond its own range."]
